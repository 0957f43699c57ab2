// Nagaev, Nedorezov & Vakhtel (1999): deaths in continuous time, faster when crowded, and births at pulses.
#load "Checks.fsx"

open PopFun.Core
open Checks

let value (answer: Answer<Estimate>) = (known answer).Value

let claim (text: string) (holds: bool) =
    if holds then printfn $"{text}" else failwith $"It is not true that {text}."

/// Three individuals with geometric litters of mean 2, so that the theorems' threshold is log 2.
let model (mortality: string) =
    ModelFile.parse
        $"time: pulsed\ninterval: 1\nmortality: {mortality}\n\
          offspring: {{law: geometric, mean: 2}}\ninitial: {{population: [3]}}"
    |> valid

let extinction (mortality: string) =
    let request = { Extinction.standard with Times = [ 1.0 .. 10.0 ] }
    model mortality |> Extinction.run Settings.defaults request |> valid

// The lemma: constant mortality gives a Galton-Watson process. With these litters,
// s = f(s) exp(-μ) + 1 - exp(-μ) has the root 3/2 - exp(-μ), and three lineages must all end.
let galtonWatson (mortality: float) = (1.5 - exp -mortality) ** 3.0

check "Lemma: q at a constant mortality of 0.3" (galtonWatson 0.3) 1e-12 (value (extinction "0.3").Probability)

// Theorem 1: the limit of the mortality decides.
let escaping = extinction "0.1 + 0.4 * x / (x + 5)"
let doomed = extinction "0.1 + 0.8 * x / (x + 5)"
let chance = value escaping.Probability

check "Theorem 1: q for a limit of 0.9" 1.0 0.0 (value doomed.Probability)
check "Theorem 1: the bound on q for a limit of 0.5" (galtonWatson 0.5) 1e-12 (value escaping.ProbabilityBound)
claim $"Theorem 1: q itself, %.6f{chance}, is under the bound" (chance < galtonWatson 0.5)
claim "Theorem 1: a limit of log 2 is undecided" (extinction "log(2) * x / (x + 5)").Regime.IsUndecided

// Theorem 2: more mortality gives smaller sizes.
let isRarer (harsh: Survival) (mild: Survival) = harsh.Probability.Value < mild.Probability.Value

claim "Theorem 2: the harsher model is less often alive" (List.forall2 isRarer doomed.Survival escaping.Survival)

// The paper's open question: with crowding, is the deterministic path the mean?
let paths =
    model "0.3 + 0.02 * x"
    |> Simulation.run Settings.defaults { Simulation.standard with Until = 200 }
    |> valid

for time in [ 1; 5; 20; 200 ] do
    let mean, deterministic = paths.Series[time].Mean, paths.Series[time].Deterministic.Value
    claim $"At time {time} the mean, %.2f{mean}, is under the deterministic %.2f{deterministic}" (mean < deterministic)

// How long certain extinction takes.
for crowding in [ 0.04; 0.02; 0.01; 0.005; 0.002 ] do
    let result = extinction $"0.3 + {crowding} * x"
    let size, time = (known result.QuasiStationary).Mean.Value, value result.MeanTime
    claim
        $"Near %.0f{size} individuals, extinction is certain and takes %.4g{time} cycles"
        (value result.Probability = 1.0)
