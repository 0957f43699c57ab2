/// Transitions with a trait: the theorems for kernels, closed forms, and the messages.
module PopFun.Tests.KernelKeyTests

open FsCheck.FSharp
open PopFun.Core
open PopFun.Tests
open PopFun.Tests.Reading
open Xunit

let private settings: Settings = { Settings.defaults with Threads = 1 }
let private parsed (text: string) : Model = ok (ModelFile.parse text)
let private ask (question: Question) (text: string) : Answers = ok (Answers.ask settings question (parsed text))
let private number (key: string) (text: string) : Estimate = known ((ask (Question.ofKey key) text).Number key)

/// A survival, a fertility, the slope of growth and its spread.
let private lives: FsCheck.Arbitrary<float * float * float * float> =
    Gen.choose (0, 100)
    |> Gen.map (fun draw -> float draw / 100.0)
    |> Gen.four
    |> Gen.map (fun (a, b, c, d) -> 0.1 + 0.8 * a, 0.2 + b, 0.3 + 0.6 * c, 0.06 + 0.2 * d)
    |> Arb.fromGen

/// A life on a trait from 0 to 1, written in units in which that is `shift + scale * u`.
let private sized
    (survival: float, births: float, slope: float, sd: float)
    (shift: float, scale: float)
    (more: string)
    : string =
    $"trait: {{name: z, min: {shift}, max: {shift + scale}{more}}}
parameters: {{u: (z - {shift}) / {scale}}}
transitions:
- {{survival: {survival} * plogis(4 * u), next: {{law: normal, mean: {shift} + {scale} * (0.3 + {slope} * u), sd: {scale * sd}}}}}
- {{births: {births} * u^2, next: {{law: normal, mean: {shift + 0.2 * scale}, sd: {0.1 * scale}}}}}"

[<Theory>]
[<InlineData("{law: normal, mean: 0.2 + 0.7 * z, sd: 0.1}")>]
[<InlineData("{law: normal, mean: z + 0.05, sd: 0.3 * z}")>]
[<InlineData("{law: lognormal, meanlog: -1 + z, sdlog: 0.3}")>]
[<InlineData("{law: gamma, mean: 0.2 + 0.5 * z, sd: 0.15}")>]
[<InlineData("{law: beta, mean: 0.3 + 0.4 * z, sd: 0.1}")>]
[<InlineData("{law: uniform, min: z - 0.2, max: z + 0.4}")>]
[<InlineData("{values: [0.25, 0.5 * z]}")>]
let ``rates that ignore the trait give the model of one stage`` (law: string) =
    let text =
        $"trait: {{name: z, min: 0, max: 1}}\ntransitions: [{{survival: 0.6, next: {law}}}, {{births: 0.5, next: {{law: uniform, min: 0.1, max: 0.3}}}}]"
    let found = ask (Question.withKeys [ "lambda"; "r0"; "lifeExpectancy" ] Question.analysis) text
    for key, truth in [ "lambda", 1.1; "r0", 1.25; "lifeExpectancy", 2.5 ] do
        honest 1e-10 truth (known (found.Number key))

[<Fact>]
let ``an affine change of the trait changes nothing`` () =
    forMost 5 lives (fun life ->
        provided true (fun () ->
            for key in [ "growthRate"; "r0" ] do
                agree (number key (sized life (0.0, 1.0) "")) (number key (sized life (300.0, 64.0) ""))))

[<Fact>]
let ``keeping the evicted never lowers r`` () =
    forMost 5 lives (fun life ->
        provided true (fun () ->
            let rate (kind: string) =
                number "growthRate" (sized life (0.0, 1.0) (", eviction: " + kind))
            atMost (rate "lost") (rate "truncate")
            atMost (rate "lost") (rate "edge")))

[<Fact>]
let ``a fine midpoint rule comes to the chosen mesh`` () =
    let rate (more: string) =
        (number "growthRate" (sized (0.8, 1.0, 0.6, 0.1) (0.0, 1.0) (", eviction: lost" + more))).Value
    near 1e-7 ((4.0 * rate ", mesh: 200" - rate ", mesh: 100") / 3.0) (rate "")

/// With survival exp(-z^2 / 2) and a normal step, the stable density is normal, and its variance v solves v = v / (1 + v) + sd^2.
[<Fact>]
let ``stabilising selection has its closed form`` () =
    let text =
        "trait: {name: z, min: -7, max: 7}\ntransitions: [{births: 2 * exp(-z^2 / 2), next: {law: normal, mean: z, sd: 0.5}}]"
    let variance = (0.25 + sqrt (0.0625 + 1.0)) / 2.0
    honest 1e-9 (2.0 / sqrt (1.0 + variance)) (number "lambda" text)
    near 1e-9 0.0 (number "meanTrait" text).Value
    for point in (known (ask (Question.ofKey "traitProfile") text).["traitProfile"]).Items.Value do
        let field (name: string) =
            (List.find (fst >> (=) name) point.Fields.Value |> snd).Number.Value
        near 1e-6 (Quantile.normalDensity (field "at" / sqrt variance) / sqrt variance) (field "density")

/// The reproductive value is proportional to exp(z), whose mean over a uniform step is known.
[<Fact>]
let ``a uniform law whose ends move is integrated closely`` () =
    let text =
        "trait: {name: z, min: -2, max: 2}\ntransitions: [{births: exp(z / 2), next: {law: uniform, min: z / 2 - 0.5, max: z / 2 + 0.5}}]"
    honest 1e-7 (2.0 * sinh 0.5) (number "lambda" text)

[<Fact>]
let ``a start whose trait is drawn dies out as the mean of its traits do`` () =
    let dying (start: string) =
        (number "extinctionProbability" (sized (0.9, 2.0, 0.6, 0.1) (0.0, 1.0) "" + "\ninitial: " + start)).Value
    let mixture = 0.25 * dying "{trait: 0.2}" + 0.75 * dying "{trait: 0.9}"
    near 1e-8 (mixture ** 3.0) (dying "{population: [3], trait: {values: [0.2, 0.9], chances: [0.25, 0.75]}}")

let private thistle: string =
    "stages: [seeds, plants]
trait: {name: z, min: 0, max: 1, stages: [plants], eviction: edge}
initial: {population: {plants: 10}, trait: 0.5}
transitions:
- {from: plants, to: plants, survival: 0.5, next: {law: normal, mean: 0.4 + 0.5 * z, sd: 0.1}}
- {from: plants, to: seeds, births: 3, by: dying, chance: 0.25}
- {from: seeds, to: plants, survival: 0.2, next: {law: normal, mean: 0.3, sd: 0.1}}"

[<Fact>]
let ``results are by stage, and are those of the stages alone where the trait changes no rate`` () =
    let plain =
        "stages: [seeds, plants]
initial: {population: {plants: 10}}
transitions:
- {from: plants, to: plants, survival: 0.5}
- {from: plants, to: seeds, births: 3, by: dying, chance: 0.25}
- {from: seeds, to: plants, survival: 0.2}"
    for key in [ "stableStructure"; "reproductiveValue"; "newborns"; "elasticityMatrix" ] do
        let entries (text: string) = (known (ask (Question.ofKey key) text).[key]).Entries
        same (entries plain |> List.map _.Stage) (entries thistle |> List.map _.Stage)
        List.iter2
            (fun (one: ResultEntry) (other: ResultEntry) -> near 1e-9 one.Value other.Value)
            (entries plain)
            (entries thistle)
    near 1e-9 (number "extinctionProbability" plain).Value (number "extinctionProbability" thistle).Value
    let last (text: string) =
        List.last
            (ok (Simulation.run settings { Simulation.standard with Until = 5.0; Count = [ "plants" ] } (parsed text)))
                .Series
    same [ "seeds"; "plants" ] (List.map fst (last thistle).Stages)
    near 1e-9 (last plain).Mean (last thistle).Mean

/// Half survive; of those who die, two fifths leave a Poisson number with the mean 4.
[<Fact>]
let ``only the chosen share breeds`` () =
    let found = number "extinctionProbability" "transitions: [{survival: 0.5}, {births: 0.8, by: dying, chance: 0.2}]"
    honest 1e-9 (Seq.fold (fun q _ -> 0.5 * q + 0.3 + 0.2 * exp (4.0 * (q - 1.0))) 0.0 (seq { 1..500 })) found

[<Fact>]
let ``an environment's value reaches the parameters that are defined from it`` () =
    let text =
        "parameters: {luck: 0, s: plogis(luck)}
transitions: [{survival: s}, {births: s}]
environments: {wet: {parameters: {luck: 1}}, dry: {parameters: {luck: -1}}}
switching: independent"
    honest 1e-12 (0.5 * log (4.0 / (1.0 + exp 1.0) / (1.0 + exp -1.0))) (number "growthRate" text)
    let found = ok (Sensitivity.run settings Target.GrowthRate (parsed text))
    near 1e-7 1.0 (found.Parameters |> List.find (fst >> (=) "s") |> snd).Value.Elasticity

[<Fact>]
let ``a kernel that is built in code is that of its file, and is written as one`` () =
    let normal (mean: string) = RateLaw.normal 0.0 0.1 |> RateLaw.withField "mean" mean
    let built =
        Draft.discrete
        |> Draft.withTrait (ModelTrait.create "z" 0.0 1.0)
        |> Draft.withTransition (
            ModelTransition.survival "0.8 * plogis(4 * z)" |> ModelTransition.withNext (normal "0.3 + 0.6 * z")
        )
        |> Draft.withTransition (ModelTransition.births "z^2" |> ModelTransition.withNext (normal "0.2"))
        |> Draft.model
        |> ok
    agree (number "r0" (sized (0.8, 1.0, 0.6, 0.1) (0.0, 1.0) "")) (known (ok (Answers.number settings "r0" built)))
    let written (model: Model) = ModelWriter.write (Family.ofModel model).Prepared
    same (written (parsed thistle)) (written (parsed (written (parsed thistle))))
    same (number "extinctionProbability" thistle) (number "extinctionProbability" (written (parsed thistle)))

[<Theory>]
[<InlineData("{survival: 0.5, next: {law: normal, mean: z, sd: 0.3 - 0.1 * z}}", "sd|negative|at z = 3.")>]
[<InlineData("{births: 1, next: {law: normal, mean: 20, sd: 1}}", "misses the newborns|z = 20")>]
[<InlineData("{survival: 0.5, next: {law: normal, mean: z, sd: 0.0001}}", "too narrow|at z = ")>]
[<InlineData("{survival: 2 - z}", "negative|at z = 2.")>]
[<InlineData("{births: 1}", "Newborns have no z")>]
[<InlineData("{births: 1, by: survivors, chance: z / 4, next: {values: [1]}}", "over the share who survive|at z = ")>]
let ``an impossible kernel is refused at its trait`` (transition: string, words: string) =
    ModelFile.parse $"trait: {{name: z, min: 0, max: 4}}\ntransitions: [{transition}]"
    |> Result.bind (Answers.number settings "lambda")
    |> refused words

[<Fact>]
let ``a survival over one and a tight range are noted`` () =
    let notes (text: string) = (ask (Question.ofKey "lambda") text).Warnings
    let excess =
        notes
            "trait: {name: z, min: 0, max: 4}\ntransitions: [{survival: z / 2, next: {law: normal, mean: 2, sd: 0.2}}]"
    Assert.Contains("at z = 2.06", (excess |> List.find (fun note -> note.Code = "survival-above-one")).Message)
    Assert.Contains("eviction", codes (notes (sized (0.9, 1.0, 0.9, 0.1) (0.0, 1.0) "")))
    Assert.DoesNotContain("eviction", codes (notes (sized (0.9, 1.0, 0.9, 0.1) (0.0, 1.0) ", eviction: truncate")))

[<Fact>]
let ``the band of a slow tree gives what its whole matrix does`` () =
    let tree =
        parsed
            "trait: {name: d, min: 1, max: 100, eviction: lost, mesh: 520}
transitions:
- {survival: 0.98 * plogis(1.5 + 0.3 * d), next: {law: normal, mean: d + 0.7 * (1 - d / 95), sd: 0.35}}
- {births: 3 * plogis(-6 + 0.15 * d), next: {law: normal, mean: 2, sd: 0.4}}"
    let rate (view: Result<LinearModel, Problem list>) =
        (Seq.head ((GrowthSolver.ofModel settings (ok view)).Rounds settings 0.5)).Result
    Assert.True((linearOf tree).States.Value.Band.IsSome)
    honest 1e-11 (rate (KernelView.at 0 tree)).Value (rate (KernelView.banded 0 tree))

[<Fact>]
let ``the curves beside a drawn kernel are a density and values whose mean is one`` () =
    let field (name: string) (value: ResultValue) = List.find (fst >> (=) name) value.Fields.Value |> snd
    let found = ask (Question.ofKey "traitKernel") (sized (0.8, 1.0, 0.5, 0.1) (0.0, 1.0) "")
    let stage = (field "stages" (known found["traitKernel"])).Items.Value.Head
    let curve (name: string) = (field name stage).Items.Value |> List.map _.Number.Value
    near 1e-3 1.0 (List.average (curve "density"))
    near 1e-3 1.0 (List.map2 (*) (curve "density") (curve "reproductiveValue") |> List.average)

/// The rates ignore the trait, so r is the mean of the log of their sum.
[<Fact>]
let ``the first round of a kernel with year effects is within its error`` () =
    let text =
        "trait: {name: z, min: 0, max: 1}
varying: {good: {law: normal, mean: 0, sd: 0.8}, lush: {law: normal, mean: 0, sd: 0.1}}
transitions:
- {survival: 0.5 * exp(-good^2), next: {law: normal, mean: 0.5 * z + lush, sd: 0.3}}
- {births: 0.7 * exp(-good^2), next: {law: normal, mean: 0.2, sd: 0.3}}"
    let row, rough = Catalogue.ofTarget Target.GrowthRate, Refinement.bounded Refinement.FirstAim settings
    let context = Evaluation.context rough (Question.ofKey row.Name) Effort.FirstRound [ row ] (parsed text)
    let found = known (ok (Evaluation.number context row))
    near (found.Error + 1e-9) (log 1.2 - 0.64) found.Value
    Assert.InRange(found.Error, 0.0, 0.01)
