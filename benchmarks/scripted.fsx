// The seconds that one call of the sampler takes in `dotnet fsi`, compilation included.
#load "../examples/PopFun.fsx"

open PopFun.Core

let model =
    System.IO.File.ReadAllText fsi.CommandLineArgs[1]
    |> ModelFile.parse
    |> Result.toOption
    |> Option.get
let watch = System.Diagnostics.Stopwatch.StartNew()
GrowthRate.estimate { Settings.within (float fsi.CommandLineArgs[2]) with Threads = 1 } model
|> ignore
printfn $"%f{watch.Elapsed.TotalSeconds}"
