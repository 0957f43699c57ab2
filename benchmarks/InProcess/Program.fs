/// Times parts of the library inside one process, on one thread, and prints seconds for the benchmark scripts.
module PopFun.Benchmarks

open System.Diagnostics
open PopFun.Core

let private once (work: unit -> 'T) : float =
    let watch = Stopwatch.StartNew()
    work () |> ignore
    watch.Elapsed.TotalSeconds

let private fastest (work: unit -> 'T) : float = List.init 5 (fun _ -> once work) |> List.min

let private stepSeconds (model: Model) : float list =
    let lineage = (Decomposition.all model.Dynamics.Succession.Value).Head
    match lineage.At 1.0 with
    | Linear.RandomProduct walk as linear ->
        let paths = Process.ofLineage 0.0 lineage.Cohort linear
        let controls = ControlVariates.create walk paths.Values
        let lanes =
            Array.init 32 (fun index -> ControlVariates.lane paths (RandomStream(1UL, "benchmark", int64 index)))
        let steps = int (1e7 / ControlVariates.cost controls)
        let tables = KernelTables(controls, Kernel.fastest controls)
        [ fastest (fun () -> Kernel.run tables steps 0 lanes) / float (32 * steps) ]
    | _ -> []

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
    | "step" -> stepSeconds model
    | "growth" -> [ once (fun () -> GrowthRate.estimate settings model) ]
    | "reproduction" -> reproductionSeconds settings model
    | _ -> [
        fastest (fun () -> GrowthRate.estimate settings model)
        fastest (fun () -> Sensitivity.run settings Target.GrowthRate model)
      ]
    |> List.iter (printfn "%g")
    0
