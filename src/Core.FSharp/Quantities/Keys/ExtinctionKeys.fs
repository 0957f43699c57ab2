/// The keys of extinction. All of them concern the stages that the start can reach.
[<RequireQualifiedAccess>]
module internal PopFun.Core.ExtinctionKeys

let private ofLinear (context: Context) (times: float list) (model: LinearModel) : ExtinctionParts =
    let settings = context.Settings
    match model.Dynamics with
    | Dynamics.Matrices succession when context.Written.Actions.HasLasting ->
        MatrixExtinction.parts settings times (DecomposedModel.create model succession)
    | Dynamics.Matrices _ ->
        MatrixExtinction.parts settings times { (Context.growthSolver context).Classes.Value with Model = model }
    | Dynamics.RandomPeriods periods -> RandomPeriodExtinction.parts settings times model periods
    | Dynamics.Ages aged -> AgeExtinction.parts settings times aged model.Start
    | Dynamics.Pulses pulsed -> PulseExtinction.parts settings times pulsed model.Start

/// With flows, the uninfected are followed from their start.
let parts: Context -> ExtinctionParts =
    Context.shared (fun written ->
        let context = Context.rescaled written
        let model = StableStart.inWholeNumbers context.Written
        let fromStart (settled: ExtinctionParts) (start: UnsettledStart) =
            let outlook = StartKeys.outlook GrowthKeys.growthRate context start
            UnsettledParts.parts context.Settings context.Options.Times model.Start.Population outlook settled start
        StartKeys.unsettled context
        |> Option.fold
            fromStart
            (ActedExtinction.parts context.Settings (ofLinear context) context.Options.Times model))

let outline (context: Context) : ExtinctionResult = (parts context).Outline.Value

let private judged (pick: ExtinctionParts -> Lazy<Answer<Estimate>>) (context: Context) : Answer<Estimate> =
    (pick (parts context)).Value |> Answer.map (Work.judge context.Settings)

let survival (context: Context) : Survival list =
    let point (time: float) (chance: Estimate) = { Time = time; Probability = Work.judge context.Settings chance }
    List.map2 point context.Options.Times (parts context).Survival.Value

/// Every size is held to the limits before the first is solved.
let truncations: Context -> Result<Truncation list, Problem list> =
    Context.shared (fun context ->
        let create (size: int) =
            Truncated.switched "`Truncations`" context.Linear.Dynamics
            |> Result.bind (fun switched ->
                Truncated.create size switched (StableStart.inWholeNumbers context.Linear).Start)
        let solve (equation: Truncated) =
            Truncated.rate context.Settings equation
            |> Result.map (fun rate -> { Size = equation.Size; Rate = rate })
        Problem.traverse create context.Options.Truncations |> Result.bind (Problem.traverse solve))

let private faults (context: Context) : Problem list =
    Requests.ofExtinction { Times = context.Options.Times; Truncations = context.Options.Truncations }
    @ Requests.ofIndividuals "extinction" (StableStart.inWholeNumbers (Context.rescaled context).Linear)

let private remarks: Context -> Warning list =
    Context.shared (fun context -> [
        yield! (Context.rescaled context).Linear.Notes
        yield! (outline context).Warnings
        yield! StartKeys.remarks GrowthKeys.growthRate context
        match context.LongRun.System with
        | WrittenSystem.Flows system ->
            for start in Result.toList (SettledStart.ofModel context.LongRun system) do
                yield! SettledStart.notes start.System
        | WrittenSystem.Stages _
        | WrittenSystem.History _ -> ()
    ])

/// A row about individuals that needs no more than the rate of decay does.
let private ofIndividuals (row: Definition) : Definition = Definition.refusedBy faults row

/// A row about individuals that follows them from the start, which a large pulsed population may put out of reach.
let fromStart (row: Definition) : Definition =
    row
    |> ofIndividuals
    |> Definition.refusedBy (parts >> _.Problems.Value)
    |> Definition.remarking remarks

let private regimeName (regime: Regime) : string =
    match regime with
    | Regime.Supercritical -> "supercritical"
    | Regime.Critical -> "critical"
    | Regime.WeaklySubcritical -> "weakly-subcritical"
    | Regime.IntermediatelySubcritical -> "intermediately-subcritical"
    | Regime.StronglySubcritical -> "strongly-subcritical"
    | Regime.Regulated -> "regulated"
    | Regime.Undecided -> "undecided"

/// The regime that the key of that name has given.
let regimeNamed (word: string) : Regime option =
    [
        Regime.Supercritical
        Regime.Critical
        Regime.WeaklySubcritical
        Regime.IntermediatelySubcritical
        Regime.StronglySubcritical
        Regime.Regulated
        Regime.Undecided
    ]
    |> List.tryFind (regimeName >> (=) word)

let ofSurvival (points: Survival list) : ResultValue =
    let item (point: Survival) =
        ResultValue.OfFields [ "time", ResultValue.Of point.Time; "probability", ResultValue.Of point.Probability ]
    let entry (point: Survival) =
        ResultEntry("survival", "the chance of being alive at " + Show.number point.Time, point.Probability).AtPoint
            point.Time
    ResultValue.OfItems(List.map item points).WithEntries(fun () -> List.map entry points)

let private ofTruncations (cuts: Truncation list) : ResultValue =
    let item (cut: Truncation) =
        ResultValue.OfFields [ "size", ResultValue.Of cut.Size; "rate", ResultValue.Of cut.Rate ]
    let entry (cut: Truncation) =
        ResultEntry("truncation", "the rate of the truncation at " + string<int> cut.Size, cut.Rate)
            .AtPoint(float cut.Size)
    ResultValue.OfItems(List.map item cuts).WithEntries(fun () -> List.map entry cuts)

let private ofQuasiStationary (settled: QuasiStationary) : ResultValue =
    let entries () = [
        ResultEntry("quasiStationaryMean", "the quasi-stationary mean", settled.Mean)
        for size, chance in List.indexed settled.Law do
            ResultEntry("quasiStationaryLaw", "the quasi-stationary law", chance).AtPoint(float size)
    ]
    ResultValue.OfFields([ "mean", ResultValue.Of settled.Mean; "law", ResultValue.OfNumbers settled.Law ]).WithEntries
        entries

let private ofOutcome: Definition list = [
    Definition.number
        "extinctionProbability"
        "the probability of extinction"
        "The chance that the starting individuals and their descendants all die out"
        (judged _.Probability)
    |> Definition.leading
    |> fromStart

    Definition.number
        "emergenceProbability"
        "the probability of emergence"
        "The chance that the starting individuals leave descendants for ever, with its own digits however small it is"
        (judged _.Emergence)
    |> Definition.derived
    |> fromStart

    Definition.number
        "extinctionRate"
        "the rate of decay"
        "The rate at which the chance of being alive falls in the long run"
        (judged _.Rate)
    |> Definition.requiring "extinction to be certain"
    |> Definition.leading
    |> Definition.byFormula Target.ExtinctionRate
    |> Definition.withPlainElasticity
    |> ofIndividuals
    |> Definition.remarking (fun context -> if context.Linear.Dynamics.IsPulses then [] else remarks context)

    Definition.number "theta" "theta" "The order of the moment that attains the rate of decay" (outline >> _.Theta)
    |> Definition.requiring "a population without crowding whose growth rate is negative"
    |> Definition.derived
    |> fromStart

    Definition.word
        "regime"
        "the regime"
        "supercritical, critical, regulated, undecided, or how strongly subcritical"
        (outline >> _.Regime >> regimeName >> Known)
    |> fromStart
]

/// `extinction` gives the growth rates of what the start can reach, under the names of those of the whole model.
let private ofReached: Definition list =
    [
        Definition.number "growthRate" "the growth rate" "" (outline >> _.GrowthRate >> Known)
        Definition.number "meanGrowthRate" "the growth rate of the mean" "" (outline >> _.MeanGrowthRate >> Known)
    ]
    |> List.map (Definition.derived >> fromStart)

let private ofTiming: Definition list =
    [
        Definition.number "meanTime" "the mean time" "The mean time to extinction" (parts >> _.MeanTime.Value)
        |> Definition.requiring "to know whether extinction is certain"

        Definition.nested
            "survival"
            "the chance of being alive"
            "The chance that anyone is alive at each of `Times`"
            (survival >> ofSurvival >> Known)
        |> Definition.leading

        Definition.nested
            "truncations"
            "the truncations"
            "The rates of decay of the master equation, cut off at the sizes of `Truncations`"
            (truncations >> Result.defaultValue [] >> ofTruncations >> Known)
        |> ofIndividuals
        |> Definition.refusedBy (truncations >> Problem.listed)

        Definition.nested
            "quasiStationary"
            "the quasi-stationary law"
            "Pulses: the law of the size, given that anyone is alive"
            (parts >> _.QuasiStationary.Value >> Answer.map ofQuasiStationary)
        |> Definition.requiring "birth pulses with crowding, under which extinction is certain"

        Definition.number
            "probabilityBound"
            "the bound on the probability"
            "Pulses: a bound on the probability of extinction (Nagaev et al. 1999)"
            (outline >> _.ProbabilityBound)
        |> Definition.requiring "birth pulses with crowding, under which the population may escape extinction"
        |> Definition.derived
    ]
    |> List.map fromStart

let rows: Definition list = ofOutcome @ ofTiming

/// What `extinction` gives.
let overview: Definition list = ofOutcome @ ofReached @ ofTiming
