/// Times parts of the library inside one process, on one thread, and prints seconds for the benchmark scripts.
module PopFun.Benchmarks

open System.Diagnostics
open PopFun.Core

let private once (work: unit -> 'T) : float =
    let watch = Stopwatch.StartNew()
    work () |> ignore
    watch.Elapsed.TotalSeconds

let private fastest (work: unit -> 'T) : float = List.init 5 (fun _ -> once work) |> List.min

/// The seconds of a multiply-add in the mixture's product, for 32 members of the model's size.
let private productSeconds (model: Model) : float list =
    let size, kernels = (Outline.ofModel model).StageNames.Length, Kernels.widest ()
    let members, states, products = Dense.zeros 32 size, Tile.create size, Tile.create 32
    let repeats = 400_000 / size
    let multiply () =
        for _ in 1..repeats do
            kernels.Multiply(members, 0, 32, states, products, true)
    [ fastest multiply / float (repeats * 32 * size * Tile.Lanes) ]

/// A run of r for the critical model, and a search for R0 to the error that such a run gives it.
let private reproductionSeconds (settings: Settings) (model: Model) : float list =
    let r0 = (ReproductionNumber.estimate Settings.defaults model |> Answer.toOption).Value.Value
    let at (divisor: float) =
        (GrowthRate.dividingBirths (Settings.within 1e-6) divisor model).Value
    let slope = (at (0.99 * r0) - at (1.01 * r0)) / (0.02 * r0)
    let matched = {
        settings with
            Tolerance = settings.Tolerance |> Option.map (fun tolerance -> tolerance / slope)
    }
    [
        once (fun () -> GrowthRate.dividingBirths settings r0 model)
        once (fun () -> ReproductionNumber.estimate matched model)
    ]

[<EntryPoint>]
let main (arguments: string[]) : int =
    let model = (System.IO.File.ReadAllText arguments[1] |> ModelFile.parse |> Result.toOption).Value
    let settings = {
        Settings.defaults with
            Threads = 1
            Tolerance = Array.tryItem 2 arguments |> Option.map float
    }
    match arguments[0] with
    | "product" -> productSeconds model
    | "reproduction" -> reproductionSeconds settings model
    | _ -> [
        fastest (fun () -> GrowthRate.estimate settings model)
        fastest (fun () -> Sensitivity.run settings Target.GrowthRate model)
      ]
    |> List.iter (printfn "%g")
    0
