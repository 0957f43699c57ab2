// Nagaev, Nedorezov & Vakhtel (1999): deaths in continuous time, faster when crowded, and births at pulses.
// Run with `dotnet fsi examples/nagaev-1999.fsx` after `dotnet build`.
#load "PopFun.fsx"

open PopFun.Core

let orFail result =
    result |> Result.defaultWith (fun (problems: Problem list) -> failwithf "%A" problems)

let value (answer: Answer<Estimate>) = (Answer.toOption answer).Value.Value

let check (claim: string) (holds: bool) =
    if holds then printfn "  %s" claim else failwith claim

/// Three individuals with geometric litters of mean 2, so that the theorems' threshold is log 2.
let model (mortality: string) =
    $"time: pulsed\ninterval: 1\nmortality: {mortality}\noffspring: {{law: geometric, mean: 2}}\ninitial: {{population: [3]}}"
    |> ModelFile.parse
    |> orFail

let extinction (mortality: string) =
    model mortality |> Extinction.run Settings.defaults { Extinction.standard with Times = [ 1.0 .. 10.0 ] } |> orFail

printfn "The lemma: constant mortality gives a Galton-Watson process."
// With these litters, s = f(s) exp(-μ) + 1 - exp(-μ) has the root 3/2 - exp(-μ).
let root (mortality: float) = 1.5 - exp -mortality
let constant = value (extinction "0.3").Probability
check $"q = %.10f{constant}, the cube of the smallest root" (abs (constant - root 0.3 ** 3.0) < 1e-12)

printfn "Theorem 1: the limit of the mortality decides."
let escaping = extinction "0.1 + 0.4 * x / (x + 5)"
let chance, bound = value escaping.Probability, value escaping.ProbabilityBound
check $"limit 0.5: q = %.6f{chance}, under the bound %.6f{bound}" (chance < bound && abs (bound - root 0.5 ** 3.0) < 1e-12)
let doomed = extinction "0.1 + 0.8 * x / (x + 5)"
check $"limit 0.9: q = 1, after %.2f{value doomed.MeanTime} cycles on average" (value doomed.Probability = 1.0)
check "limit log 2: undecided" ((extinction "log(2) * x / (x + 5)").Regime = Regime.Undecided)

printfn "Theorem 2: more mortality gives smaller sizes."
let isRarer (harsh: Survival) (mild: Survival) = harsh.Probability.Value < mild.Probability.Value
check "the harsher model is less often alive, at every pulse" (List.forall2 isRarer doomed.Survival escaping.Survival)

printfn "The paper's open question: is the deterministic path the mean?"
let series =
    (model "0.3 + 0.02 * x" |> Simulation.run Settings.defaults { Simulation.standard with Until = 200 } |> orFail).Series

for time in [ 1; 5; 20; 200 ] do
    let row = series[time]
    check $"t = %3d{time}: deterministic %5.2f{row.Deterministic.Value}, mean %5.2f{row.Mean}" (row.Mean < row.Deterministic.Value)

printfn "How long certain extinction takes."
for crowding in [ 0.04; 0.02; 0.01; 0.005; 0.002 ] do
    let result = extinction $"0.3 + {crowding} * x"
    let size = (Answer.toOption result.QuasiStationary).Value.Mean.Value
    check $"near %5.1f{size} individuals: %.4g{value result.MeanTime} cycles" (value result.Rate < 0.0)
