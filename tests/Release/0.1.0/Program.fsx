// A program written against version 0.1.0. Never edit it. Its answers are closed forms.
// It builds records field by field and matches every case, so a new field or case stops it from compiling.
open PopFun.Core

let valid result =
    match result with
    | Ok value -> value
    | Error(problems: Problem list) -> failwith $"%A{problems}"

let known answer =
    match answer with
    | Known value -> value
    | Missing { Code = code; Message = message } -> failwith $"{code}: {message}"
    | Inapplicable -> failwith "There is no such quantity."

let check claim holds =
    if not holds then
        failwith $"Not so: %s{claim}"

let close expected actual =
    check $"{actual} is {expected}" (abs (expected - actual) < 1e-7)

// With no annotation, so that a new record with a field of this name cannot take its place unseen.
let near expected { Value = value; Converged = converged } =
    check "it converged" converged
    close expected value

let isSampled method =
    match method with
    | Method.Sampling
    | Method.WeightedPaths -> true
    | Method.Structure
    | Method.ClosedForm
    | Method.PerronRoot
    | Method.Eigenvalues
    | Method.Floquet
    | Method.Collocation
    | Method.GeneratingFunctions
    | Method.Truncation
    | Method.Differences -> false

let grows verdict =
    match verdict with
    | Verdict.Grows -> true
    | Verdict.Declines
    | Verdict.Critical
    | Verdict.Undecided -> false

let isSubcritical regime =
    match regime with
    | Regime.WeaklySubcritical
    | Regime.IntermediatelySubcritical
    | Regime.StronglySubcritical -> true
    | Regime.Supercritical
    | Regime.Critical
    | Regime.Regulated
    | Regime.Undecided -> false

/// For births at rate 1 and deaths at rate 2.
let expected target =
    match target with
    | Target.GrowthRate
    | Target.MeanGrowthRate
    | Target.ExtinctionRate -> -1.0
    | Target.Lambda
    | Target.CycleGrowth -> exp -1.0
    | Target.R0
    | Target.MeanR0 -> 0.5
    | Target.Entropy -> 0.0

let meanOf litter =
    match litter with
    | Litter.Fixed(count = count) -> float count
    | Litter.Table chances -> chances |> List.mapi (fun count chance -> float count * chance) |> List.sum
    | Litter.Poisson mean
    | Litter.Geometric mean
    | Litter.NegativeBinomial(mean, _) -> mean

let firstCell rates =
    match rates with
    | VitalRates.Whole matrix -> matrix[0, 0]
    | VitalRates.Split(births, survival) -> births[0, 0] + survival[0, 0]

let lengthOf axis =
    match axis with
    | Axis.Evenly(count = count) -> count
    | Axis.Listed(_, values) -> values.Length

let isRandom switching =
    match switching with
    | FileSwitching.Independent -> true
    | FileSwitching.Cycle -> false

let settings = {
    Tolerance = None
    Seed = 3UL
    Threads = 1
    ShouldStop = (fun () -> false)
    Report = ignore
}
let mine = { Value = 1.25; Error = 0.0; Method = Method.ClosedForm; Converged = true }
check "rounding" (mine.Rounded 3 = "1.25" && mine.Method.Name = "closed-form" && not mine.Method.IsSampled)
check "problems" (string<Problem> { Place = "a"; Cause = "b"; Remedy = "c" } = "a: b c")
check "answers" (Known 1 |> Answer.map ((+) 1) |> Answer.bind Known |> Answer.toOption = Some 2)

// Models made in code.
let scalar births other =
    VitalRates.Split(Matrix.ofRows [ [ births ] ], Matrix.init 1 1 (fun _ _ -> other))

let good, bad = scalar 1.5 0.5, scalar 0.25 0.5
let years = [ "good", good; "bad", bad ]
let sticky = Matrix.ofArray (array2D [ [ 0.9; 0.1 ]; [ 0.1; 0.9 ] ])
let rate model = model |> valid |> GrowthRate.estimate settings

for model in
    [
        Build.cycle years
        Build.independent [ 0.5; 0.5 ] years
        Build.markovByRows sticky years |> Result.bind (Build.startingIn "bad")
        Build.markovByColumns sticky years
    ] do
    near (log (firstCell good * firstCell bad) / 2.0) (rate model)

let random = Build.independent [] years |> valid
near (log 1.375) (GrowthRate.ofMean Settings.defaults random)
near (log 1.5 / 2.0) (GrowthRate.refine (Settings.within 1e-9) random |> Seq.head)
near (log 2.28125) (Moments.rate settings 2.0 random |> known)
near 1.75 (ReproductionNumber.ofMean settings random |> known)
near 1.0 (rate (Build.continuous good))
near 0.0625 (rate (Build.continuousCycle [ "a", 1.0, good; "b", 3.0, bad ] |> Result.bind (Build.startingAt 0.5)))
near 0.375 (rate (Build.continuousMarkov (Matrix.ofRows [ [ 0.0; 1.0 ]; [ 1.0; 0.0 ] ]) years))

for litter in [ Litter.Fixed 2; Litter.Table [ 0.5; 0.5 ]; Litter.Poisson 2.0; Litter.NegativeBinomial(3.0, 1.0) ] do
    near (log (meanOf litter) - 0.5) (rate (Build.pulsed 1.0 "0.5" litter))

let aged = Build.age None 2.0 "1" "1" |> valid
near (1.0 - exp -2.0) (ReproductionNumber.estimate settings aged |> known)
near (exp -1.0) ((RenewalKernel.ofModel aged |> valid) 0.0 1.0)
check "ages" (Outline.ofModel aged).HasAges

// The eigenvalues are 2 and -1.
let leslie =
    Build.constant (VitalRates.Whole(Matrix.ofRows [ [ 1.0; 4.0 ]; [ 0.5; 0.0 ] ]))
    |> Result.bind (Build.withStages [ "young"; "old" ])
    |> Result.bind (Build.withBirths [ "young" ] [])
    |> Result.bind (Build.withPopulation [ 4.0; 1.0 ])
    |> valid

let analysis =
    Analysis.run settings { Moments = [ 2.0 ]; Phases = None; Bootstrap = None; Details = true } leslie
    |> valid

near 2.0 analysis.Lambda
near 3.0 (known analysis.R0)
near 2.0 (known analysis.DampingRatio)
near (log 4.0) analysis.Moments.Head.Rate
close 0.8 (known analysis.Structure).Head.Shares.Head
check "it grows" (grows analysis.Verdict && not (isSampled analysis.Lambda.Method))
near 0.0 (GrowthRate.dividingBirths settings 3.0 leslie)
close 1.0 (List.sum (Genealogy.chains leslie |> known).Head.Shares)
close 4.0 (Description.ofModel leslie).Environments.Head.Matrices.Head.Values[0, 1]
near (log 2.0) (leslie |> Build.family |> ModelFile.write |> ModelFile.parse |> rate)

let sensitivity = Sensitivity.run settings Target.Lambda leslie |> valid
close 1.0 (sensitivity.Ranking |> List.sumBy _.Derivative.Elasticity)
close (2.0 / 3.0) sensitivity.Environments.Head.Tables.Head[0, 0].Value.Sensitivity

let paths = {
    Until = 3
    Paths = 10
    Individuals = false
    Below = None
    Count = [ "young" ]
    Generations = None
}
close 32.0 (List.last (Simulation.run settings paths leslie |> valid).Series).Mean
close 40.0 (Simulation.run settings { Simulation.standard with Until = 3 } leslie |> valid).Series[3].Mean

// Births at rate b and deaths at rate 2.
let family =
    ModelFile.parseFamily "time: continuous\nparameters: {b: 1}\nenvironments: {e: {births: b, losses: 2}}"
    |> valid

let declining = Family.model family |> valid
let alive = 1.0 / (2.0 * exp 1.0 - 1.0)
let extinction = Extinction.run settings { Times = [ 1.0 ]; Truncations = [ 1 ] } declining |> valid
check "it declines" (isSubcritical extinction.Regime && Family.parameters family = [ ("b", Some 1.0) ])
near (log 2.0) (known extinction.MeanTime)
near alive extinction.Survival.Head.Probability
near -1.0 (Extinction.rate settings declining |> valid |> known)
near -3.0 (MasterEquation.rate settings 1 declining |> valid)
close (1.0 - alive) (MasterEquation.sizeLaw settings 40 1.0 declining |> valid).Chances.Head
close -2.0 ((MasterEquation.momentMatrix 2 declining |> valid).ToArray()[0, 0])
near 2.0 (Family.set "b" 4.0 family |> Result.bind Family.model |> rate)
near 2.0 (Threshold.find settings "b" (Some(0.5, 5.0)) family |> valid).Threshold

let request = {
    Quantities = [ Target.GrowthRate; Target.Lambda; Target.R0; Target.MeanR0; Target.ExtinctionRate ]
    Analysis = Some Analysis.standard
    Extinction = Some Extinction.standard
    Shard = { Index = 1; Count = 1 }
    BeginRow = fun () -> fun () -> false
}

for axis in [ Axis.Listed("b", [ 1.0 ]); Axis.Evenly("b", 1.0, 1.5, 2) ] do
    let rows = Sweep.run settings request [ axis ] family |> valid |> List.ofSeq
    let findings = valid rows.Head.Outcome
    check "the rows" (rows.Length = lengthOf axis && rows.Head.Key = [ ("b", 1.0) ] && findings.Quantities.Length = 5)
    for target, answer in findings.Quantities do
        near (expected target) (known answer)

// Files.
let bytes (text: string) = System.Text.Encoding.UTF8.GetBytes text

let reading = {
    Switching = Some FileSwitching.Independent
    Weights = [ 0.5; 0.5 ]
    BirthRows = [ "1" ]
    BirthColumns = []
    Transpose = false
    Initial = []
}

let files = [ { Name = "a.csv"; Bytes = bytes "2\n" }; { Name = "b.csv"; Bytes = bytes "8\n" } ]
let fromFiles = Input.read reading (fun _ -> Error []) files |> Result.bind Family.model
near (log 4.0) (rate fromFiles)
check "it is random" ((Outline.ofModel (valid fromFiles)).IsRandom = isRandom reading.Switching.Value)
check "the limit" (Input.checkSize "a.csv" (int64 Input.MaxBytes + 1L) |> Result.isError)

let table = { Read = ReadOptions.none; Where = [ "id!=b" ]; GroupBy = []; ClonalIsSurvival = false }
let lines = bytes "id,a11,a12,a21,a22\na,1,4,0.5,0\nb,0,1,1,0\n"

let batch =
    Batch.run settings (Rows.only [ Target.Lambda ]) (fun () ->
        MatrixTable.read table "t.csv" (new System.IO.MemoryStream(lines)))

near 2.0 ((batch |> valid |> Seq.exactlyOne).Outcome |> valid |> _.Quantities.Head |> snd |> known)
printfn "All answers are right."
