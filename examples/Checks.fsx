// What the example scripts share: reading a built-in model, and stopping at a wrong number.
#load "PopFun.fsx"

open System.IO
open PopFun.Core

let valid (result: Result<'T, Problem list>) : 'T =
    result
    |> Result.defaultWith (fun problems -> failwith (String.concat "\n" (List.map string<Problem> problems)))

let known (answer: Answer<'T>) : 'T =
    Answer.toOption answer |> Option.defaultWith (fun () -> failwith $"%A{answer}")

let example (name: string) : Family =
    File.ReadAllText(Path.Combine(__SOURCE_DIRECTORY__, "models", name + ".yaml"))
    |> ModelFile.parseFamily
    |> valid

let check (name: string) (expected: float) (within: float) (found: float) : unit =
    printfn $"%-58s{name} %12.6g{found}   expected %g{expected}"
    if not (abs (found - expected) <= within) then
        failwith $"{name} is {found}, not {expected}."
