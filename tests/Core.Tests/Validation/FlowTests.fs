/// The front end for compartment models: its theorems, and what it refuses.
module PopFun.Tests.FlowTests

open FsCheck.FSharp
open PopFun.Core
open PopFun.Tests.Reading
open Xunit

let flows (compartments: string) (infected: string) (listed: string list) : string =
    $"time: continuous\ncompartments: {{{compartments}}}\ninfected: [{infected}]\nflows:\n"
    + String.concat "" [ for flow in listed -> "- {" + flow + "}\n" ]

let modelOf (text: string) : Model = ok (ModelFile.parse text)

let asked (question: Question) (key: string) (model: Model) : Estimate =
    known (
        (ok (Answers.ask { Settings.defaults with Threads = 1 } (Question.withKeys [ key ] question) model)).Number key
    )

let number (key: string) (model: Model) : Estimate = asked (Question.ofKey key) key model

/// R0 of a model that opens.
let longRun (text: string) = Answers.number Settings.defaults "r0" (modelOf text)

let private elasticity (key: string) (name: string) (model: Model) : float =
    let found = ok (Sensitivity.ask Settings.defaults (Question.ofKey key) model)
    (found.Parameters |> List.find (fst >> (=) name) |> snd).Value.Elasticity

/// The rates of an SEIR model, as the text of its parameters.
let private rates: FsCheck.Arbitrary<string> =
    let between (low: int) (high: int) =
        Gen.choose (low, high) |> Gen.map (fun value -> float value / 10.0)
    gen {
        let! beta, latent, recovery = Gen.zip3 (between 2 60) (between 5 40) (between 5 30)
        let! mu, covered, swing = Gen.zip3 (between 1 5) (between 0 8) (Gen.elements [ 0.0; 0.4; 0.9 ])
        let season = if swing = 0.0 then "1" else $"1 + {swing} * cos(2 * pi * t)"
        return
            $"period: 1\nparameters:\n  beta: {beta}\n  latent: {latent}\n  recovery: {recovery}\n  mu: {mu}\n  covered: {covered}\n  season: {season}\n"
    }
    |> Arb.fromGen

let private seir (sizes: string) (force: string) : string =
    flows sizes "E, I" [
        "to: S, rate: mu * (S + E + I + R) * (1 - covered)"
        "to: R, rate: mu * (S + E + I + R) * covered"
        $"from: S, to: E, rate: 'beta * season * S * {force}'"
        "from: E, to: I, each: latent"
        "from: I, to: R, each: recovery"
        "from: [S, E, I, R], each: mu"
    ]

let private mixed: string = seir "S: 700, E: 0, I: 1, R: 300" "I / (S + E + I + R)"

[<Fact>]
let ``a model and its hand-made linearisation agree`` () =
    forMost 5 rates (fun parameters ->
        let byHand =
            "time: continuous\ninitial: {population: [0, 1]}\nenvironments:\n  e:\n    births: [[0, beta * season * (1 - covered)], [0, 0]]\n    losses: [[latent + mu, 0], [-latent, recovery + mu]]\n"
        let derived, written = modelOf (mixed + parameters), modelOf (byHand + parameters)
        for key in [ "growthRate"; "r0"; "extinctionProbability" ] do
            near 1e-9 (number key written).Value (number key derived).Value
        for name in [ "beta"; "mu" ] do
            near 1e-6 (elasticity "r0" name written) (elasticity "r0" name derived)
        Checked)

[<Fact>]
let ``R0 and typeR0 are on the same side of 1, and between hosts and vectors one is the square of the other`` () =
    let vectors =
        flows "Sv: 3, Iv: 0, Sh: 1, Ih: 0" "Iv, Ih" [
            "to: Sv, rate: mu * season"
            "from: Sv, to: Iv, rate: beta * Sv * Ih"
            "from: [Sv, Iv], each: mu"
            "from: Sh, to: Ih, rate: (1 - covered) * Sh * Iv / 4"
            "from: Ih, to: Sh, each: recovery"
        ]
    forMost 12 rates (fun parameters ->
        let model = modelOf (vectors + parameters)
        let whole, ofHosts =
            number "r0" model, asked (Question.ofKey "typeR0" |> Question.withType [ "Ih" ]) "typeR0" model
        near (1e-8 * ofHosts.Value) (whole.Value * whole.Value) ofHosts.Value
        provided (abs (whole.Value - 1.0) > 1e-6) (fun () -> same (whole.Value > 1.0) (ofHosts.Value > 1.0)))

[<Fact>]
let ``identical groups change nothing`` () =
    let grouped =
        seir "S: [70, 210, 420], E: 0, I: [0.1, 0.3, 0.6], R: [30, 90, 180]" "mix(C, I / (S + E + I + R))"
        + "groups: [a, b, c]\n"
    let early = Question.ofKey "peak" |> Question.withUntil 5
    forMost 5 rates (fun parameters ->
        let one = modelOf (mixed + parameters)
        let three = modelOf (grouped + parameters + "  C: [[0.5, 0.25, 0.25], [0.1, 0.9, 0], [0.2, 0.2, 0.6]]\n")
        for key in [ "growthRate"; "r0"; "peak"; "infections" ] do
            agree (asked early key one) (asked early key three)
        Checked)

[<Fact>]
let ``the full model's early growth is r`` () =
    forMost 12 rates (fun parameters ->
        let model = modelOf (seir "S: 1 - covered, E: 0, I: 1e-22, R: covered" "I / (S + E + I + R)" + parameters)
        let request = { Simulation.standard with Until = 12; Count = [ "E"; "I" ] }
        let series = (ok (Simulation.run Settings.defaults request model)).Series
        provided (series[12].Mean < 1e-8) (fun () ->
            near 1e-4 (number "growthRate" model).Value (series[12].LogMean - series[11].LogMean)))

let private sis: string list = [ "from: S, to: I, rate: S * I / 1000"; "from: I, to: S, each: 0.2" ]

[<Theory>]
[<InlineData("from: I, rate: 'min(0.6 * I, 10)'", 0.25)>]
[<InlineData("from: I, rate: 'max(0.6 * I, 0.2 * I)'", 0.25)>]
[<InlineData("from: S, to: I, rate: S * I^1.1", 1.0)>]
[<InlineData("from: S, to: I, rate: 'if(I > 0, S * (1 - exp(-I / 1000)), 0)'", 2.0)>]
[<InlineData("from: S, to: I, rate: 'if(I >= 50, 0, S * tanh(I / 500))'", 3.0)>]
[<InlineData("from: S, to: I, rate: S * ln(1 + abs(I) / 1000) / (1 + I)", 2.0)>]
let ``corners and curves are differentiated from the side of the infected`` (flow: string) (r0: float) =
    honest 1e-12 r0 (number "r0" (modelOf (flows "S: 200, I: 1" "I" (flow :: sis))))

[<Fact>]
let ``individuals follow the flows where the matrices would mislead`` () =
    // A case sheds a geometric number of doses, and each dose makes a geometric number of cases.
    let shedding =
        modelOf (
            flows "S: 200, I: 1, W: 0" "I, W" [
                "from: S, to: I, rate: S * W / 100"
                "to: W, rate: I, new: false"
                "from: [I, W], each: 1"
            ]
        )
    honest 1e-12 2.0 (number "r0" shedding)
    honest 1e-12 0.75 (number "extinctionProbability" shedding)
    // To count the end of latency as the birth changes R0 to its root, and no chance.
    let latency (mark: string) =
        modelOf (
            flows "S: 1, E: 0, I: 1" "E, I" [
                "from: S, to: E, rate: 4 * S * I"
                "from: E, to: I, each: 3" + mark
                "from: I, each: 1"
            ]
        )
    honest 1e-12 2.0 (number "r0" (latency ", new: true"))
    honest 1e-12 0.25 (number "extinctionProbability" (latency ", new: true"))

let private grouped (more: string) : string =
    flows "S: [250, 750], I: 0" "I" [
        "from: S, to: I, rate: 'q * S * mix(contacts, I / N)'"
        "from: I, to: S, each: recovery"
    ]
    + "groups: [child, adult]\nparameters:\n  q: 0.04\n  N: S + I\n  recovery: [0.25, 0.2]\n"
    + more

[<Fact>]
let ``a labelled contact matrix is put in the order of the groups, and tables have elasticities`` () =
    let model =
        ok (
            readWith ReadOptions.none [ file "c.csv" ",adult,child\nadult,5,1\nchild,3,8" ] [
                file "m.yaml" (grouped "  contacts: {file: c.csv}")
            ]
        )
    same [ "I child"; "I adult" ] (stagesOf model)
    honest 1e-12 1.48 (number "r0" model)
    for name, expected in [ "q", 1.0; "contacts", 1.0; "recovery", -1.0; "N", -1.0 ] do
        near 1e-9 expected (elasticity "r0" name model)

[<Fact>]
let ``an environment's value has a name of its own, and the file is written back with it`` () =
    let text =
        grouped
            "  contacts: [[8, 3], [1, 5]]\nenvironments:\n  term: {duration: 3, parameters: {q: 2 * q, recovery: [1, 2]}}\n  rest: {}\nswitching: cycle"
    let family = ModelFile.parseFamily text |> Result.bind (Family.set "term.q" 0.3) |> ok
    let model, again = ok (Family.model family), modelOf (ModelFile.write family)
    same (Description.ofModel model) (Description.ofModel again)
    agree (number "r0" (modelOf (text.Replace("2 * q", "0.3")))) (number "r0" again)
    near 1e-8 1.0 (elasticity "r0" "q" model + elasticity "r0" "term.q" model)

[<Fact>]
let ``a comparison goes through the disease-free state, and refuses a list`` () =
    let compare (name: string) (text: string) =
        Compare.parameters Settings.defaults (Question.ofKey "r0") [ name, 0.5 ] (ok (ModelFile.parseFamily text))
    let parameters = "parameters: {beta: 4, latent: 1, recovery: 1, mu: 1, covered: 0, season: 1}"
    let found = ok (compare "covered" (mixed + parameters))
    near 1e-9 -0.5 found.Difference.Value
    refused "no straight line" (compare "recovery" (grouped "  contacts: 1"))

[<Fact>]
let ``flows that are built in code are the same model`` () =
    let built =
        Draft.continuous
        |> Draft.withGroups [ "child"; "adult" ]
        |> Draft.withCompartment "S" [ 250.0; 750.0 ]
        |> Draft.withCompartment "I" [ 0.0 ]
        |> Draft.withInfected [ "I" ]
        |> Draft.withContacts "contacts" (Matrix.ofRows [ [ 8.0; 3.0 ]; [ 1.0; 5.0 ] ])
        |> Draft.withByGroup "recovery" [ 0.25; 0.2 ]
        |> Draft.withFlow (ModelFlow.between "S" "I" "0.04 * S * mix(contacts, I / (S + I))")
        |> Draft.withFlow (ModelFlow.fromEach [ "I" ] "recovery")
    honest 1e-12 1.48 (number "r0" (ok (Draft.model built)))

[<Theory>]
[<InlineData("from: S, to: Sick, rate: S * I", "no compartment 'Sick'")>]
[<InlineData("rate: 1", "names no compartment")>]
[<InlineData("from: S, to: S, rate: S", "to itself")>]
[<InlineData("from: [S, R], rate: 1", "cannot be shared")>]
[<InlineData("to: S, each: 1", "no `from`")>]
[<InlineData("from: S, to: R, rate: 5", "drain an empty compartment")>]
[<InlineData("from: R, rate: S * I", "drain an empty compartment")>]
[<InlineData("from: I, to: R, each: -0.1", "can be negative")>]
[<InlineData("from: S, to: I, rate: -S * I", "is negative")>]
[<InlineData("from: S, to: R, each: 1, new: true", "marked `new`")>]
[<InlineData("from: S, to: I, rate: 'S * mix(1, I)'", "the model has none")>]
let ``a faulty flow is refused at its place`` (flow: string) (words: string) =
    let result = ModelFile.parse (flows "S: 200, I: 1, J: 0, R: 0" "I, J" (flow :: sis))
    refused words result
    refused "(flows" result

[<Theory>]
[<InlineData("from: S, to: I, each: 0.001", "not zero at the disease-free state")>]
[<InlineData("from: R, to: I, each: 0.1", "not listed as infected")>]
[<InlineData("from: S, to: I, rate: S * I^0.97", "no linearisation")>]
[<InlineData("from: S, to: J, rate: 'S * min(I, J)'", "no linearisation")>]
[<InlineData("from: S, to: J, rate: S * sqrt(I * J)", "no linearisation")>]
let ``flows with no long run refuse R0 at their place, and still have paths`` (flow: string) (words: string) =
    let text = flows "S: 200, I: 1, J: 0, R: 0" "I, J" (flow :: sis)
    refused (words + "|(flows|`simulate`") (longRun text)
    same [ "no-long-run" ] (codes (Description.ofModel (modelOf text)).Warnings)
    Assert.InRange((asked (Question.ofKey "peak" |> Question.withUntil 2) "peak" (modelOf text)).Value, 1.0, 201.0)

[<Theory>]
[<InlineData("contacts: [[8, 3, 1], [1, 5, 1], [1, 1, 1]]", "3 rows and 3 columns, for 2 groups")>]
[<InlineData("contacts: [1, 2, 3]", "3 numbers, for 2 groups")>]
[<InlineData("contacts: {child: 1}", "'adult' has no value")>]
[<InlineData("contacts: 2 * contacts", "circle")>]
[<InlineData("contacts: 1\n  S: 2", "both a compartment and a parameter")>]
let ``a faulty parameter by group is refused`` (line: string) (words: string) =
    refused words (ModelFile.parse (grouped ("  " + line)))

[<Fact>]
let ``a matrix outside mix, and too many compartments, are refused`` () =
    refused
        "first argument of mix"
        (ModelFile.parse ((grouped "  contacts: [[8, 3], [1, 5]]").Replace("mix(contacts, I / N)", "contacts * I")))
    let many = String.concat ", " [ for group in 1..1001 -> $"g{group}" ]
    refused
        "2,002 compartments, over the limit of 2,000"
        (ModelFile.parse (flows "S: 1, I: 1" "I" sis + $"groups: [{many}]"))

[<Theory>]
[<InlineData("{beta: 3}", true)>]
[<InlineData("{beta: 2 * beta}", false)>]
[<InlineData("{}", false)>]
let ``setting a parameter that every environment replaces is refused`` (wet: string) (isIgnored: bool) =
    let family =
        flows "S: 1, I: 1" "I" [ "from: S, to: I, rate: beta * S * I"; "from: I, each: 1" ]
        + "parameters: {beta: 2}\nswitching: cycle\nenvironments:\n  dry: {duration: 1, parameters: {beta: 1}}\n"
        + $"  wet: {{duration: 1, parameters: {wet}}}"
        |> ModelFile.parseFamily
        |> ok
    match Family.set "beta" 5.0 family |> Result.bind Family.model with
    | Error _ as found ->
        Assert.True isIgnored
        Assert.Contains("dry.beta, wet.beta", problems found)
    | Ok changed ->
        Assert.False isIgnored
        Assert.True((number "r0" changed).Value > (number "r0" (ok (Family.model family))).Value)
