/// Pulsed models for tests: written out, and generated.
module internal PopFun.Tests.PulseModels

open FsCheck.FSharp
open PopFun.Core

let parse (interval: float) (mortality: string) (offspring: string) (start: int) =
    let text =
        $"time: pulsed\ninterval: {interval}\nmortality: \"{mortality}\"\noffspring: {offspring}\ninitial: {{population: [{start}]}}"
    let model = ModelFile.parse text |> ok
    match model.Dynamics with
    | Dynamics.Pulses pulsed -> pulsed, model.Start
    | _ -> failwith "The model is not pulsed."

let poisson (mean: float) = $"{{law: poisson, mean: {mean}}}"

/// Extinction asked of dynamics and a start that no file describes.
let extinctionOf (times: float list) (dynamics: Dynamics) (start: Start) =
    let model = Build.pulsed 1.0 "1" (Litter.Fixed 2) |> ok
    Extinction.run Settings.defaults { Times = times; Truncations = [] } {
        model with
            Written = lazy WrittenSystem.Stages { linearOf model with Dynamics = dynamics; Start = start }
    }

let tryExtinction (times: float list) (model: Pulsed, start: Start) = extinctionOf times (Dynamics.Pulses model) start

let extinction (times: float list) (model: Pulsed * Start) = tryExtinction times model |> ok

let paths (until: int) = { Simulation.standard with Until = until; Paths = 4000 }

let simulate (request: SimulationRequest) (model: Pulsed, start: Start) =
    PulseSimulation.run Settings.defaults request model start |> ok

let private hundredths (low: int) (high: int) =
    Gen.choose (low, high) |> Gen.map (fun count -> float count / 100.0)

/// A model without its mortality.
type Breeding = {
    Interval: float
    Offspring: string
    Start: int
} with

    member this.With(mortality: string) = parse this.Interval mortality this.Offspring this.Start

    member this.Threshold = PulseGrowth.breakEven (fst (this.With "1"))

/// Laws of every kind, with a mean above 1.
let breeding =
    gen {
        let! mean = hundredths 150 300
        let! barren = hundredths 0 30
        let! offspring =
            Gen.elements [
                poisson mean
                $"{{law: geometric, mean: {mean}}}"
                $"{{law: negative-binomial, mean: {mean}, dispersion: 2.5}}"
                $"{{table: [{barren}, 0.2, {0.5 - barren}, 0.3]}}"
                "{table: [0, 0, 1]}"
            ]
        let! interval = Gen.elements [ 0.5; 0.7; 1.0; 2.0 ]
        let! start = Gen.choose (1, 6)
        return { Interval = interval; Offspring = offspring; Start = start }
    }

/// Mortalities that rise without bound.
let crowding =
    gen {
        let! alone = hundredths 5 80
        let! slope = hundredths 6 30
        return!
            Gen.elements [
                $"{alone} + {slope} * x"
                $"{alone} + {slope} * x^2 / 10"
                $"{alone} + {slope} * floor(x / 2)"
            ]
    }

let share = hundredths 10 70
