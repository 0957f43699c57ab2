/// Extinction in the age model, a general branching process with Poisson births (Crump & Mode 1968; Jagers 1975). The
/// survival probability is followed back a period at a time on ever finer meshes, and extrapolated to distant times;
/// the extrapolation is PopFun's own.
[<RequireQualifiedAccess>]
module internal PopFun.Core.AgeExtinction

/// The number of quadrature points that one answer may evaluate on one mesh.
[<Literal>]
let private MostVisits = 4e7

[<NoEquality; NoComparison>]
type private Question = {
    Settings: Settings
    AgeRates: AgeRates
    Growth: Estimate
    Founders: float
    Born: float
} with

    /// The time over which the exponential trend of the survival probability is close to a polynomial.
    member this.Smooth: float = if this.Growth.Value > -infinity then 4.0 / abs this.Growth.Value else infinity

    member this.Span: float =
        defaultArg this.AgeRates.Period (min this.AgeRates.Oldest (max this.Smooth (0.01 * this.AgeRates.Oldest)))

    /// The periods after which the founder is long dead, and a trend can be trusted.
    member this.Warmup: float = 2.0 * ceil (this.AgeRates.Oldest / this.Span) + 2.0

/// Ever finer meshes of the period that ends `gap` after the start.
let private meshes (question: Question) (gap: float) : BirthTimeMesh seq =
    let isTooCoarse (mesh: BirthTimeMesh) =
        question.Growth.Value < 0.0 && mesh.Span > 2.0 * question.Smooth * float mesh.Panels
    // Each run passes over a mesh many times, so where even the first is large, lower orders come before it.
    let withCheaper (level: int) (mesh: BirthTimeMesh) = [
        if level = 0 && BirthTimeMesh.points mesh > 1e5 then
            for order in 2 .. mesh.Basis.Order - 1 do
                {
                    mesh with
                        Basis = GaussRule.ofOrder order
                        Rule = GaussRule.ofOrder (min order mesh.Rule.Order)
                }
        mesh
    ]
    BirthTimeMesh.ofPeriod
        question.AgeRates
        question.Span
        (question.Span + AgeRates.phase question.Span (question.Born + gap))
    |> Seq.skipWhile isTooCoarse
    |> Seq.mapi withCheaper
    |> Seq.concat

/// The survival probability. Without seasons an earlier birth is the same as a later horizon, so one run serves all
/// horizons, and this is its mean over a span of them.
let private termOfMeanTime (question: Question) (mesh: BirthTimeMesh) (chance: float) (atNodes: float[]) : float =
    let anyone = Precise.anyOf question.Founders
    if question.AgeRates.Period.IsSome then
        anyone chance
    else
        Vec.dot (Vec.init atNodes.Length mesh.Weight) (Array.map anyone atNodes) / mesh.Span

/// Follows the survival probability for at most `periods` more, until a prediction stops changing, and returns that
/// with its error. `predict` is given the periods done, their sum, the latest of them and the trend.
let private predicted
    (question: Question)
    (budget: float)
    (periods: float)
    (predict: float -> float -> float -> TailExtrapolation -> float)
    (mesh: BirthTimeMesh)
    (gap: float)
    : float * float =
    use chances = (AgeSurvival.chances mesh gap).GetEnumerator()
    let growth =
        if question.Growth.Value = -infinity then
            -700.0
        else
            question.Growth.Value * question.Span
    let most = budget / BirthTimeMesh.points mesh
    let rec follow (finished: float) (total: float) (before: float) (check: float) (earlier: float) =
        chances.MoveNext() |> ignore
        let chance, atNodes = chances.Current
        let term = termOfMeanTime question mesh chance atNodes
        let sum = total + term
        let guess () =
            predict finished sum term (TailExtrapolation.fit growth before chance)
        if finished >= periods then
            guess (), 0.0
        elif finished > 0.0 && question.Settings.ShouldStop() then
            guess (), infinity
        elif finished < check then
            follow (finished + 1.0) sum chance check earlier
        else
            let value = guess ()
            let change = abs (value - earlier)
            if change <= 1e-11 * value && (value > 0.0 || chance < 1e-9) || change < infinity && finished > most then
                value, 4.0 * change
            else
                follow (finished + 1.0) sum chance (ceil (1.5 * check)) value
    follow 0.0 0.0 1.0 question.Warmup infinity

/// Refines a positive number on the meshes that the budget allows, where each level costs `marches` backward runs.
let private refined
    (question: Question)
    (marches: int -> float)
    (solve: int -> BirthTimeMesh -> float * float)
    (meshes: BirthTimeMesh seq)
    : Estimate =
    let isAffordable (level: int, mesh: BirthTimeMesh) =
        let cost = marches level * BirthTimeMesh.points mesh * 1.5 * question.Warmup
        cost <= MostVisits * (if level < 2 then 10.0 else 1.0)
        && (level = 0 || not (question.Settings.ShouldStop()))
    let distance (_, (first: float, _)) (_, (second: float, _)) =
        if first = second then 0.0 else abs (first - second) / max first second
    let next (previous: (int * (float * float)) option) (mesh: BirthTimeMesh) =
        let level = previous |> Option.map (fun (last, _) -> last + 1) |> Option.defaultValue 0
        let found = solve level mesh
        if previous.IsSome && snd found = infinity then None else Some(level, found)
    match
        meshes
        |> Seq.indexed
        |> Seq.takeWhile isAffordable
        |> Seq.map snd
        |> BirthTimeMesh.converge 1e-9 distance next
    with
    | Some((_, (value, error)), gap) -> Estimate.deterministic Method.Collocation value (error + (gap + 1e-12) * value)
    | None -> Estimate.deterministic Method.Collocation 0.0 infinity

/// The survival probability at `time`, which may be infinite.
let private survival (question: Question) (time: float) : Estimate =
    let periods = max 0.0 (ceil (time / question.Span - 1e-12) - 1.0)
    let gap =
        if periods < 1e15 then
            min question.Span (time - periods * question.Span)
        else
            question.Span
    let predict (finished: float) (_: float) (_: float) (extrapolation: TailExtrapolation) =
        TailExtrapolation.after (periods - finished) extrapolation
    if time = 0.0 then
        Estimate.exact Method.Structure (min 1.0 question.Founders)
    else
        let one =
            meshes question gap
            |> refined question (fun _ -> 1.0) (fun _ mesh -> predicted question MostVisits periods predict mesh gap)
        let drift =
            if question.Growth.Value < 0.0 then
                one.Value * question.Growth.Error * min time 1e300
            else
                0.0
        let value = Precise.anyOf question.Founders one.Value
        let lowest, highest = max 0.0 (one.Value - one.Error - drift), one.Value + one.Error + drift
        let error =
            max (Precise.anyOf question.Founders highest - value) (value - Precise.anyOf question.Founders lowest)
        Estimate.deterministic one.Method value (error + Estimate.Epsilon * value)

/// Times within one period after the start, with their weights in an integral over it.
let private horizons (question: Question) (level: int) : (float * float)[] =
    let edges =
        match Seq.tryHead (meshes question 0.0) with
        | Some first when first.Panels <= 16 -> first.Edges |> Array.map (fun edge -> edge - first.Edges[0])
        | _ -> [| 0.0; 0.5 * question.Span; question.Span |]
    let rule = GaussRule.ofOrder (3 + 2 * level)
    [|
        if question.AgeRates.Period.IsNone then
            question.Span, question.Span
        else
            for from, until in Array.pairwise edges do
                for node in 0 .. rule.Order - 1 do
                    from + (until - from) * rule.Nodes[node], (until - from) * rule.Weights[node]
    |]

/// One run backwards gives the horizons that are whole periods apart, so the integral needs those of one period.
let private meanTime (question: Question) : Answer<Estimate> =
    let predict (_: float) (sum: float) (latest: float) (extrapolation: TailExtrapolation) =
        if extrapolation.Chance > 0.0 then
            sum + latest * (TailExtrapolation.remainder extrapolation / extrapolation.Chance)
        else
            sum
    let integrate (level: int) (_: BirthTimeMesh) =
        let gaps = horizons question level
        let ofHorizon (index: int) =
            let gap, weight = gaps[index]
            match meshes question gap |> Seq.truncate (level + 1) |> Seq.tryLast with
            | Some mesh ->
                let value, error = predicted question (3.0 * MostVisits / float gaps.Length) infinity predict mesh gap
                weight * value, weight * error
            | None -> 0.0, infinity
        let parts = Work.map question.Settings gaps.Length ofHorizon
        Array.sumBy fst parts, Array.sumBy snd parts
    let found =
        meshes question 0.0
        |> refined question (fun level -> float (horizons question level).Length) integrate
    if found.Error < infinity then
        Known found
    else
        Answer.missing
            "too-large"
            "The mean time was not found within the limit of work: a life spans too many changes of the rates."

let parts (settings: Settings) (times: float list) (model: Aged) (start: Start) : ExtinctionParts =
    let question = {
        Settings = settings
        AgeRates = AgeRates.ofModel model
        Growth = AgeGrowth.growthRate 1.0 model
        Founders = start.Population[0]
        Born = start.Time
    }
    let outline = ExtinctionSummary.outline question.Growth
    let certain = ExtinctionSummary.partsOf (lazy outline)
    let emergence =
        lazy
            (if outline.Regime.IsSupercritical then
                 Known(survival question infinity)
             else
                 certain.Emergence.Value)
    {
        certain with
            Probability = lazy (Answer.map ExtinctionSummary.complement emergence.Value)
            Emergence = emergence
            MeanTime = lazy (if outline.Regime.IsStronglySubcritical then meanTime question else outline.MeanTime)
            Survival = lazy (List.map (survival question) times)
    }
