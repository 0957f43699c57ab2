/// The keys of growth: r, R0, the mean's rates, the moments, and what follows from them.
[<RequireQualifiedAccess>]
module internal PopFun.Core.GrowthKeys

/// One of the rates that may be sampled.
[<RequireQualifiedAccess>]
type private Rate =
    | Growth
    | Moment of order: float
    | R0

let private meanR0: Context -> Answer<Estimate> =
    Context.shared (fun context -> (Context.growthSolver context).MeanR0())

let private r0Rounds: Context -> Answer<Round<Estimate> seq> =
    Context.shared (fun context ->
        match (Context.growthSolver context).ByChance, (Context.growthSolver context).SampledR0 with
        | Some random, _ -> random.R0 context.Settings (lazy (meanR0 context))
        | None, Some rounds -> rounds ()
        | None, None -> meanR0 context |> Answer.map Work.finished)

let private nameOf (rate: Rate) : string =
    match rate with
    | Rate.Growth -> "growth rate"
    | Rate.Moment order -> "moment of order " + Show.number order
    | Rate.R0 -> "R0"

/// The rates that the question has announced, refined side by side. None stands for one that was stopped at once.
let private announced: Context -> (Rate * Estimate option) list =
    Context.shared (fun context ->
        let settings, solver = context.Settings, Context.growthSolver context
        let tasks = [
            for random in Option.toList solver.ByChance do
                if context.Needs Need.GrowthRate then
                    Rate.Growth, solver.Rounds settings 1.0
                if context.Needs Need.Moments then
                    for order in List.distinct context.Options.Moments do
                        Rate.Moment order, random.Moment settings order
                if context.Needs Need.R0 then
                    for rounds in Context.attempt "R0" r0Rounds context |> Answer.toOption |> Option.toList do
                        Rate.R0, rounds
        ]
        Work.settleAll settings id [ for rate, rounds in tasks -> nameOf rate, rounds ]
        |> List.zip (List.map fst tasks))

let private settled (context: Context) (rate: Rate) (rounds: Round<Estimate> seq) : Estimate =
    match context.Effort with
    | Effort.FirstRound -> Work.judge context.Settings (Seq.head rounds).Result
    | Effort.Full ->
        match announced context |> List.tryFind (fst >> (=) rate) with
        | Some(_, Some estimate) -> Work.judge context.Settings estimate
        | Some(_, None) -> raise (StoppedException())
        | None -> Work.settle context.Settings (nameOf rate) rounds

let growthRate: Context -> Estimate =
    Context.shared (fun context ->
        settled context Rate.Growth ((Context.growthSolver context).Rounds context.Settings 1.0))

let r0: Context -> Answer<Estimate> =
    Context.shared (fun context -> r0Rounds context |> Answer.map (settled context Rate.R0))

let meanGrowthRate: Context -> Estimate =
    Context.shared (fun context ->
        match (Context.growthSolver context).ByChance with
        | Some random -> Work.judge context.Settings (random.Mean())
        | None -> growthRate context)

let moments: Context -> Moment list =
    Context.shared (fun context ->
        let rateAt (order: float) =
            match (Context.growthSolver context).ByChance with
            | Some random -> settled context (Rate.Moment order) (random.Moment context.Settings order)
            | None ->
                let rate = growthRate context
                if System.Double.IsInfinity rate.Value then
                    rate
                else
                    Work.judge context.Settings (Estimate.scale order rate)
        [ for order in context.Options.Moments -> { Order = order; Rate = rateAt order } ])

/// Why a moment cannot have this order.
let orderFault (order: float) : string option =
    if order >= 0.0 && order <= 100.0 then
        None
    else
        Some("The order " + Show.number order + " is not between 0 and 100.")

let private growthRateRow: Definition =
    Definition.number
        "growthRate"
        "the growth rate"
        "r, the almost sure rate of growth in the long run, per step or unit of time"
        (growthRate >> Known)
    |> Definition.leading
    |> Definition.needing [ Need.GrowthRate ]
    |> Definition.byFormula Target.GrowthRate
    |> Definition.withPlainElasticity

let private r0Row: Definition =
    Definition.number "r0" "R0" "The number by which all births must be divided to make r zero" r0
    |> Definition.leading
    |> Definition.needing [ Need.R0 ]
    |> Definition.byFormula Target.R0

let private observedYears: Context -> ObservedYears option =
    Context.shared (fun context -> ObservedYears.ofBlueprint context.Linear.Blueprint)

/// The ranges that `Uncertainty` draws for the years alone, here from Student's quantiles themselves.
let bootstrap: Context -> Answer<BootstrapRanges> =
    Context.shared (fun context ->
        match context.Options.Bootstrap, observedYears context with
        | Some count, Some written ->
            let smooth = Jackknife.smoothed (Known(growthRate context)) written
            let years = defaultArg smooth written
            let rangeOf (row: Definition) (found: Answer<Estimate>) =
                let solve (model: Model) (settings: Settings) (effort: Effort) =
                    Context(settings, context.Question, row.Needs, effort, model, None)
                    |> Context.attempt row.Label row.Compute
                    |> Answer.map _.Estimate.Value
                (if smooth.IsSome then Jackknife.centre context.Settings years solve else found)
                |> Answer.toOption
                |> Option.map (fun centre ->
                    match Jackknife.error context.Settings years (Definition.boundsOf row) solve with
                    | Some error -> Jackknife.range years error centre.Value
                    | None -> raise (StoppedException()))
            match rangeOf growthRateRow (Known(growthRate context)) with
            | Some rate -> Known { Resamples = count; GrowthRate = rate; R0 = rangeOf r0Row (r0 context) }
            | None -> raise (StoppedException())
        | _ -> Inapplicable)

let private bootstrapFaults (context: Context) : Problem list = [
    match context.Options.Bootstrap with
    | Some count when count < 1 || count > 1_000_000 ->
        Problem.at
            "`Bootstrap`"
            (string<int> count + " is not between 1 and 1000000.")
            "Give a number of resamples such as 1000."
    | Some _ when (observedYears context).IsNone -> ObservedYears.refusal "`Bootstrap`"
    | _ -> ()
]

let private generationTime (context: Context) : Answer<Estimate> =
    let rough (birthFactor: float) =
        (Seq.head ((Context.growthSolver context).Rounds { context.Settings with Tolerance = None } birthFactor)).Result
    r0 context |> Answer.bind (GenerationTime.estimate rough (growthRate context))

/// An overview has no time to refine four more rates.
let private generationInterval (context: Context) : Answer<Estimate> =
    let settings = context.Settings
    let rate (birthFactor: float) =
        let rounds = (Context.growthSolver context).Rounds settings birthFactor
        if context.Effort.IsFull && not context.Options.IsOverview then
            Work.settle settings "generation interval" rounds
        else
            (Seq.head rounds).Result
    r0 context |> Answer.bind (GenerationTime.interval rate)

let private cycleGrowth (context: Context) : Answer<Estimate> =
    match (Context.growthSolver context).CycleLength with
    | Some length -> Known(Estimate.exponential (Estimate.scale length (growthRate context)))
    | None -> Inapplicable

/// A model with `sizes` or a ceiling. It needs little more than the sign of r, so a rough one serves unless r is asked for.
let crowded: Context -> CrowdedPopulation option =
    Context.shared (fun context ->
        let rate = LawRefinement.estimate false growthRate
        let withEffort (effort: Effort) =
            rate (context.With({ context.Settings with Tolerance = None; Report = ignore }, effort, Some []))
        let rare () =
            if context.Needs Need.GrowthRate then
                rate context
            else
                let rough = withEffort Effort.FirstRound
                if abs rough.Value > 2.0 * rough.Error then rough else withEffort Effort.Full
        CrowdedPopulation.ofModel context.Settings (lazy (rare ())) context.Written)

/// A population that is not crowded, but from which a number is taken again and again.
let underQuota (context: Context) : ActedFate option =
    let model = context.Written
    if Blueprint.hasQuota context.Model.Blueprint && not (CrowdedPopulation.isCrowded model) then
        Some(ActedFate(context.Settings, model, lazy (LawRefinement.estimate false growthRate context), lazy true))
    else
        None

let private verdict (context: Context) : Verdict =
    let ofRare = Criticality.verdict (LawRefinement.estimate false growthRate context)
    let canBeEmptied () =
        ofRare.IsGrows
        && not context.Model.Actions.IsEmpty
        && ActedFate.canEmpty context.Settings context.Written
    if
        crowded context |> Option.exists _.DependsOnStart
        || canBeEmptied ()
        || StartKeys.dependsOnStart growthRate context
    then
        Verdict.DependsOnStart
    else
        ofRare

let verdictName (verdict: Verdict) : string =
    match verdict with
    | Verdict.Grows -> "grows"
    | Verdict.Declines -> "declines"
    | Verdict.Critical -> "critical"
    | Verdict.Undecided -> "undecided"
    | Verdict.DependsOnStart -> "depends-on-start"

let private ofMoments (found: Moment list) : ResultValue =
    let entry (moment: Moment) =
        ResultEntry("moment", "the moment of order " + Show.number moment.Order, moment.Rate).AtPoint moment.Order
    let item (moment: Moment) =
        ResultValue.OfFields [ "order", ResultValue.Of moment.Order; "rate", ResultValue.Of moment.Rate ]
    ResultValue.OfItems(List.map item found).WithEntries(fun () -> List.map entry found)

let private ofRanges (ranges: BootstrapRanges) : ResultValue =
    let pair (low: float, high: float) = ResultValue.OfNumbers [ low; high ]
    let ends (name: string) (label: string) (low: float, high: float) = [
        ResultEntry(name + "Low", "the low end of " + label, low)
        ResultEntry(name + "High", "the high end of " + label, high)
    ]
    let value =
        ResultValue.OfFields [
            "growthRate", pair ranges.GrowthRate
            "r0", ranges.R0 |> Option.map pair |> Option.defaultValue ResultValue.Nothing
            "resamples", ResultValue.Of ranges.Resamples
        ]
    value.WithEntries(fun () ->
        ends "growthRate" "r" ranges.GrowthRate @ List.collect (ends "r0" "R0") (Option.toList ranges.R0))

/// What the reader of any rate of growth should know of the model.
let remarks: Context -> Warning list =
    Context.shared (fun context ->
        let ofRates () =
            Remarks.ofRates (growthRate context) (meanGrowthRate context)
        let misleading = if context.Needs Need.Verdict then Stop.attempt context.Settings ofRates else None
        defaultArg misleading []
        @ context.Linear.Notes
        @ (Context.growthSolver context).Remarks()
        @ StartKeys.remarks growthRate context)

let rows: Definition list =
    [
        growthRateRow

        Definition.number
            "lambda"
            "lambda"
            "exp(r), the factor of growth per step or unit of time"
            (growthRate >> Estimate.exponential >> Known)
        |> Definition.derived
        |> Definition.needing [ Need.GrowthRate ]
        |> Definition.byFormula Target.Lambda

        r0Row

        Definition.word
            "verdict"
            "the verdict"
            "grows, declines, critical, undecided or depends-on-start"
            (verdict >> verdictName >> Known)
        |> Definition.basedOn Basis.Pooled
        |> Definition.needing [ Need.GrowthRate; Need.Verdict ]

        Definition.number
            "meanGrowthRate"
            "the growth rate of the mean"
            "The rate of growth of the expected population"
            (meanGrowthRate >> Known)
        |> Definition.byFormula Target.MeanGrowthRate
        |> Definition.withPlainElasticity

        Definition.number
            "meanR0"
            "the R0 of the mean"
            "R*, the divisor of all births that stops the expected population from growing"
            (fun context -> meanR0 context |> Answer.map (Work.judge context.Settings))
        |> Definition.byFormula Target.MeanR0

        Definition.number
            "breakEven"
            "the change in births that breaks even"
            "1 / R0 - 1: the share by which all births must change to make r zero"
            (r0 >> Answer.bind GenerationTime.breakEven)
        |> Definition.requiring "an R0 above zero"
        |> Definition.within -1.0 infinity
        |> Definition.derived
        |> Definition.needing [ Need.R0 ]

        Definition.number "generationTime" "the generation time" "log R0 / r, or its limit" generationTime
        |> Definition.derived
        |> Definition.needing [ Need.GrowthRate; Need.R0 ]

        Definition.number
            "generationInterval"
            "the generation interval"
            "The mean age of parents when births are divided by R0"
            generationInterval
        |> Definition.derived
        |> Definition.needing [ Need.R0 ]
        |> Definition.offeredWhere StartKeys.hasFlows

        StartKeys.row growthRate

        Definition.nested
            "moments"
            "the moments"
            "The growth rates of the expected powers of the size, at the orders of `Moments`"
            (moments >> ofMoments >> Known)
        |> Definition.leading
        |> Definition.needing [ Need.Moments ]
        |> Definition.refusedBy (fun context -> [
            for cause in List.choose orderFault context.Options.Moments ->
                Problem.at "`Moments`" cause "Give orders such as 0.5,2."
        ])

        Definition.nested
            "bootstrap"
            "the ranges of r and R0"
            "95% ranges of r and R0 from the fewness of the years, with `Bootstrap`"
            (bootstrap >> Answer.map ofRanges)
        |> Definition.requiring "independent years, and `Bootstrap`"
        |> Definition.refusedBy bootstrapFaults
        |> Definition.remarking (fun context ->
            context.Options.Bootstrap
            |> Option.bind (fun _ -> observedYears context)
            |> Option.toList
            |> List.collect ObservedYears.remarks)

        Definition.number
            "cycleGrowth"
            "the growth per cycle"
            "The factor of growth over one whole cycle or period"
            cycleGrowth
        |> Definition.requiring "a cycle or a period, which a random environment does not have"
        |> Definition.derived
        |> Definition.byFormula Target.CycleGrowth
    ]
    |> List.map (Definition.remarking remarks)
