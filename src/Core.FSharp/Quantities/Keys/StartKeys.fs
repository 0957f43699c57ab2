/// The growth of a rare infection at the start, where the uninfected have not settled: today's immunity, or a rollout.
[<RequireQualifiedAccess>]
module internal PopFun.Core.StartKeys

/// A start is worth telling apart if it moves r by this share of the rate of new infections.
[<Literal>]
let private Noticeable = 0.01

let unsettled: Context -> UnsettledStart option =
    Context.shared (fun context -> UnsettledStart.ofModel context.LongRun)

let private heldRate: Context -> Answer<Estimate> =
    Context.shared (fun context ->
        let held (start: UnsettledStart) =
            UnsettledStart.held context.LongRun start (DiseaseFreeState.startOf start.System)
        match unsettled context |> Option.map held with
        | None -> Inapplicable
        | Some(Error problems) ->
            Answer.missing
                "unsettled-start"
                ("The infection has no growth rate with the uninfected at their starting sizes. "
                 + problems.Head.Cause)
        | Some(Ok linear) ->
            let settings = context.Settings
            let solver = GrowthSolver.ofModel settings linear
            let rounds =
                match ReachKeys.partOf context |> Option.bind (fun _ -> solver.Reached.Value) with
                | Some part -> part.Rounds settings
                | None -> solver.Rounds settings 1.0
            Known(ReachKeys.settled context rounds))

/// The growth among the hosts on their way from the start. A first round is close enough for that.
let outlook (longRun: Context -> Estimate) (context: Context) (start: UnsettledStart) : HostOutlook =
    let settings = { context.Settings with Tolerance = None; Report = ignore }
    let held (sizes: float[]) =
        match UnsettledStart.held context.LongRun start sizes with
        | Ok linear -> (Seq.head ((GrowthSolver.ofModel settings linear).Rounds settings 1.0)).Result.Value
        | Error _ -> -infinity
    { HostOutlook.LongRun = lazy (longRun context); HostOutlook.Held = held }

let areOpposite (one: Estimate) (other: Estimate) : bool =
    match Criticality.verdict one, Criticality.verdict other with
    | Verdict.Grows, Verdict.Declines
    | Verdict.Declines, Verdict.Grows -> true
    | _ -> false

/// r at the start, where that is clearly not the long run's. `longRun` is asked only if the start is unsettled.
let distinctRate (longRun: Context -> Estimate) (context: Context) : Estimate option =
    let margin = lazy (let rate = longRun context in abs rate.Value - rate.Error)
    let noticeable (start: UnsettledStart) = Noticeable * start.Flows.Pace.Value
    let isFar (start: UnsettledStart) =
        4.0 * UnsettledStart.drift start 0.0 (DiseaseFreeState.startOf start.System) >
            max 0.0 (min (noticeable start) margin.Value)
    let isDistinct (start: UnsettledStart) (held: Estimate) =
        let rate = longRun context
        areOpposite held rate || abs (held.Value - rate.Value) > noticeable start + held.Error + rate.Error
    if UnsettledStart.isWithin margin context.LongRun then
        None
    else
        unsettled context
        |> Option.filter isFar
        |> Option.bind (fun start -> heldRate context |> Answer.toOption |> Option.filter (isDistinct start))

/// Whether r has the other sign with the uninfected held at their starting sizes, or in the stages that the start leads to.
let dependsOnStart (longRun: Context -> Estimate) (context: Context) : bool =
    distinctRate longRun context |> Option.exists (fun held -> areOpposite held (longRun context))
    || ReachKeys.confined longRun context
       |> Option.exists (fun (own, _) -> areOpposite own (LawRefinement.estimate false longRun context))

/// The warning that the outbreak at hand, which has this rate, goes the other way than the long run.
let reversal (held: Estimate) : Warning = {
    Code = "depends-on-start"
    Message =
        "With the uninfected at their starting sizes the infection "
        + (if held.Value > 0.0 then "grows" else "declines")
        + " (r = "
        + held.Rounded 4
        + "). r and R0 are those of the disease-free state, which is reached only after many generations."
        + " For an outbreak now, ask for startGrowthRate, effectiveR or outbreakProbability."
}

/// Tells the reader of a key of the long run that the outbreak at hand goes the other way.
let remarks (longRun: Context -> Estimate) (context: Context) : Warning list = [
    match ReachKeys.confined longRun context with
    | Some(_, missed) -> ReachKeys.warning missed
    | None ->
        for held in Option.toList (distinctRate longRun context) do
            if areOpposite held (longRun context) then
                reversal held
]

let hasFlows (linear: LinearModel) : bool = linear.Blueprint.Compartments.IsSome

/// An overview gives it only where it differs from r.
let row (longRun: Context -> Estimate) : Definition =
    let compute (context: Context) =
        if context.Options.IsOverview then
            distinctRate longRun context
            |> Option.orElseWith (fun () -> ReachKeys.confined longRun context |> Option.map fst)
            |> Option.fold (fun _ -> Known) Inapplicable
        elif not (ReachKeys.canBeConfined context.Model.Blueprint) then
            Inapplicable
        elif (unsettled context).IsSome then
            heldRate context
        else
            Known(ReachKeys.rate longRun context)
    Definition.number
        "startGrowthRate"
        "the growth rate at the start"
        "r of the stages that the start leads to, with the uninfected held at their starting sizes unless they settle within a few generations"
        compute
    |> Definition.requiring "compartments, or a population under `initial` and no `sizes`"
    |> Definition.withPlainElasticity
    |> Definition.offeredWhere (_.Blueprint >> ReachKeys.canBeConfined)
