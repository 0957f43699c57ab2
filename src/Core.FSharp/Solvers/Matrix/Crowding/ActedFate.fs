// What becomes of a population with actions from its own start. Releases and quotas make no homogeneous map, so the path
// itself is followed: until it repeats, or in random years for a time average over independent paths.
namespace PopFun.Core

/// One model with actions. `rare` is the growth rate of a rare population, and `isMere` says that no rate is ever above
/// that of a rare one.
[<Sealed>]
type internal ActedFate(settings: Settings, model: LinearModel, rare: Lazy<Estimate>, isMere: Lazy<bool>) =
    /// An orbit may span so many cycles.
    [<Literal>]
    static let LongestOrbit = 16

    [<Literal>]
    static let Replicates = 32

    static let undecided (cause: string) : Answer<'T> =
        Answer.missing "undecided" (cause + " Ask for the key risk, with `Below` and `Until`.")

    let actions, start = model.Actions, lazy (MatrixSimulation.projected model)
    let isDiscrete = model.Dynamics.Succession |> Option.exists _.IsDiscrete
    let repeats = actions.Actions |> Array.filter _.Every.IsSome
    let isFed, isCrowded =
        Array.exists (fun (own: TimedAction) -> own.IsRelease) repeats, model.Variation |> Option.exists _.IsCrowded
    let isRandom = MatrixSimulation.isRandom model
    let sign = lazy (Criticality.verdict rare.Value)

    /// The time of one advance, and the advances after which the rates and the actions repeat.
    let span, cycle =
        let length = model.Dynamics.Succession |> Option.bind _.CycleLength
        match model.Dynamics.Succession with
        | _ when isDiscrete -> 1.0, int (min 1e6 (StepShares.commonSteps (int (defaultArg length 1.0)) actions))
        | Some(Succession.Periodic periodic) when repeats.Length > 0 ->
            ActionPeriod.common (if periodic.IsConstant then None else length) actions
            |> Result.defaultValue periodic.Period,
            1
        | _ -> defaultArg length 1.0, 1

    let first = int (min 1e7 (ceil (actions.LastChange / span / float cycle))) * cycle
    let most = int (min 2e5 (Work.Budget / (1e3 + 20.0 * float model.Start.Population.Length ** 2.0)))
    let scale =
        actions.Actions
        |> Array.fold (fun largest own -> max largest own.Amount) (Vec.sum model.Start.Population)
    let sizesOf (path: Path) : float[] =
        path.Sizes |> Array.map (fun size -> Path.Unscale(size, path.Exponent))

    /// Moves a path on from one count of advances by some more, and gives `read` of it after each.
    let along (path: Path) (from: int) (count: int) (read: int -> float) : float[] =
        Vec.init count (fun index ->
            Stop.spend (float (100 + path.Sizes.Length * path.Sizes.Length))
            path.Advance(float (from + index) * span, float (from + index + 1) * span)
            read (from + index + 1))

    let skip (path: Path) (from: int) (count: int) : unit = along path from count (fun _ -> 0.0) |> ignore

    let totals (counted: int -> int[]) (path: Path) (from: int) (count: int) : float[] =
        along path from count (fun time -> Path.Unscale(path.Total(counted time), path.Exponent))

    let isUnbounded (total: float) : bool =
        total > 1e60 * scale || not isCrowded && total > 1e9 * scale && sign.Value.IsGrows

    /// The fate of the one path, the advances that it has made, and those of its orbit.
    let ending () : PathFate * Path * int * int =
        let path = start.Value(RandomStream(0UL, "paths", 0L))
        let isSame (one: float[]) (other: float[]) =
            Array.forall2 (fun size own -> abs (size - own) <= 1e-13 * size + 1e-16 * Vec.sum one) one other
        let rec follow (time: int) (recent: float[] list) (highest: float) =
            let sizes = sizesOf path
            let total = Vec.sum sizes
            match List.tryFindIndex (isSame sizes) recent with
            | _ when not isFed && (total = 0.0 || total < 1e-12 * highest && sign.Value.IsDeclines) ->
                PathFate.DiesOut, path, time, 0
            | _ when isUnbounded total -> PathFate.GrowsWithoutLimit, path, time, 0
            | Some back -> PathFate.Cycles, path, time, (back + 1) * cycle
            | None when time - first > most -> PathFate.Fluctuates, path, time, 0
            | None ->
                skip path time cycle
                follow (time + cycle) (List.truncate LongestOrbit (sizes :: recent)) (max highest total)
        skip path 0 first
        follow first [] 0.0

    let isDoomed = lazy (not isFed && isMere.Value && sign.Value.IsDeclines)

    let outlookOf (fate: PathFate) (sizes: float[]) (size: Answer<Estimate>) : Outlook = {
        Start = 0.0
        Counted = []
        Fate = fate
        Size = size
        Period = if fate.IsCycles then sizes.Length else 0
        Range =
            if sizes.Length > 1 && not fate.IsSettles then
                Some(Array.min sizes, Array.max sizes)
            else
                None
        IsMereCrowding = isMere.Value
    }

    let certain (fate: PathFate) : Outlook =
        outlookOf fate [||] (Known(Estimate.exact Method.Structure (if fate.IsDiesOut then 0.0 else infinity)))

    let unknown (cause: string) : Outlook = outlookOf PathFate.Undecided [||] (undecided cause)
    let unsettled = "The path from the start does not settle, and it may yet die out."

    let ofOnePath (counted: int -> int[]) : Outlook =
        match ending () with
        | PathFate.Cycles, path, time, length ->
            // As long again shows how far the orbit still moves.
            let early, wait = totals counted path time length, (time - first) / length * length
            skip path (time + length) wait
            let late = totals counted path (time + length + wait) length
            let mean = Array.average late
            let size =
                Known(Estimate.deterministic Method.FixedPoint mean (abs (mean - Array.average early) + 1e-11 * mean))
            let isLevel = Array.max late - Array.min late <= 1e-10 * mean
            outlookOf
                (if mean = 0.0 then PathFate.DiesOut
                 elif isLevel then PathFate.Settles
                 else PathFate.Cycles)
                late
                size
        | PathFate.Fluctuates, path, time, _ ->
            let sizes = totals counted path time (max 1 (most / Replicates / cycle) * cycle * Replicates)
            let means = Array.splitInto Replicates sizes |> Array.map Array.average
            let tally, rises =
                Tally.ofValues means, Array.pairwise means |> Array.countBy (fun (one, other) -> one < other)
            if rises.Length = 1 || not (isFed || sign.Value.IsGrows) then
                unknown unsettled
            else
                let error = Tally.halfWidth tally + (Array.max sizes - Array.min sizes) / float (sizes.Length / cycle)
                outlookOf
                    PathFate.Fluctuates
                    sizes
                    (Known { Estimate.exact Method.Sampling tally.Mean with Error = error })
        | fate, _, _, _ -> certain fate

    /// Each round doubles the length of the paths, and takes the mean of their later halves.
    let ofRandomYears (aim: MeanAim) (counted: int -> int[]) : Outlook =
        let paths =
            Array.init Replicates (fun index -> start.Value(RandomStream(settings.Seed, "long run", int64 index)))
        let meansOver (from: int) (count: int) =
            Work.map settings Replicates (fun index -> Array.average (totals counted paths[index] from count))
        let rec refine (time: int) (length: int) (earlier: Tally) =
            let tally, ends = Tally.ofValues (meansOver time length), paths |> Array.map (sizesOf >> Vec.sum)
            let error, shift = Tally.halfWidth tally, abs (tally.Mean - earlier.Mean)
            let isSteady = shift <= error + Tally.halfWidth earlier && error <= 0.2 * tally.Mean
            let isSpent = 2 * length * Replicates > 4 * most && not aim.Insists || length > 100_000_000 / Replicates
            if not isFed && Vec.sum ends = 0.0 then
                certain PathFate.DiesOut
            elif Array.forall isUnbounded ends then
                certain PathFate.GrowsWithoutLimit
            elif not isFed && Array.contains 0.0 ends then
                unknown "Paths from the start end in different ways, by chance."
            elif
                isSteady
                && (isSpent || error <= max aim.Enough (if aim.Insists then 0.0 else aim.Share * tally.Mean))
            then
                outlookOf
                    PathFate.Fluctuates
                    [||]
                    (Known { Estimate.exact Method.Sampling tally.Mean with Error = error + 0.25 * shift })
            elif isSpent || not (System.Double.IsFinite error) then
                unknown "Paths from the start change too slowly to give their mean."
            else
                refine (time + length) (2 * length) tally
        let length = (255 / cycle + 1) * cycle
        meansOver 0 (first + length) |> ignore
        refine (first + 2 * length) (2 * length) (Tally.ofValues (meansOver (first + length) length))

    let isLeftToChance =
        lazy
            (isRandom
             && not isFed
             && (Array.exists (fun (own: TimedAction) -> own.IsQuota) repeats || not sign.Value.IsGrows))

    let byChance =
        "In random years a run of bad ones can take this population to a size from which it declines, so its fate is a matter of chance."

    member _.IsRandom: bool = isRandom

    /// Whether the path from the start lasts for ever.
    member _.Persists: Answer<bool> =
        match (if isDoomed.Value || isRandom then None else Some(ending ())) with
        | None when isDoomed.Value -> Known false
        | None -> if isLeftToChance.Value then undecided byChance else Known true
        | Some(PathFate.Fluctuates, _, _, _) when not (isFed || sign.Value.IsGrows) -> undecided unsettled
        | Some(PathFate.Cycles, path, time, length) ->
            Known(Vec.sum (along path time length (fun _ -> Vec.sum path.Sizes)) > 0.0)
        | Some(fate, _, _, _) -> Known(not fate.IsDiesOut)

    /// What becomes of the total of the stages that `counted` gives at each step.
    member _.Outlook(aim: MeanAim, counted: int -> int[]) : Outlook =
        if isDoomed.Value then certain PathFate.DiesOut
        elif isLeftToChance.Value then unknown byChance
        elif isRandom then ofRandomYears aim counted
        else ofOnePath counted

[<RequireQualifiedAccess>]
module internal ActedFate =
    /// So many of the longest intervals between actions are followed, twice over.
    [<Literal>]
    let private Rounds = 100.0

    /// Whether the numbers that are taken again and again empty a small population that would last without them. In a
    /// random environment, most of a few paths decide.
    let canEmpty (settings: Settings) (model: LinearModel) : bool =
        let repeating = model.Actions.Repeating 0.0
        let quotas = repeating.Actions |> Array.filter _.IsQuota
        let trace = lazy (1e-100 * (quotas |> Array.map _.Amount |> Array.min))
        let isDiscrete = model.Dynamics.Succession |> Option.exists _.IsDiscrete
        // The logs of the total halfway and at the end, and the least total in between.
        let follow (schedule: ActionSchedule) (index: int) =
            let every = repeating.Actions |> Array.choose _.Every
            let half, step =
                Array.max every * max 1.0 (min Rounds (floor (1e4 * Array.min every / Array.max every))),
                Array.max every
            let small = {
                model with
                    Actions = schedule
                    Start = {
                        model.Start with
                            Population = model.Start.Population |> Array.map (fun _ -> trace.Value)
                    }
            }
            let path = MatrixSimulation.projected small (RandomStream(settings.Seed, "quota", int64 index))
            let rec logs (time: float) (until: float) (least: float) =
                let own = log (Vec.sum path.Sizes) + path.Exponent * log 2.0
                if time >= until - 1e-9 * step then
                    own, least
                else
                    let next = if isDiscrete then time + 1.0 else schedule.Stop(time, until)
                    path.Advance(time, next)
                    logs next until (min least own)
            fst (logs 0.0 half 0.0), logs half (2.0 * half) 0.0
        let isEmptied (index: int) =
            let halfway, (last, least) = follow repeating index
            let _, (spared, _) = follow (repeating.Where(_.IsQuota >> not)) index
            (least = -infinity || last < halfway && last < log trace.Value) && spared > last + 1.0
        let count = if MatrixSimulation.isRandom model then 9 else 1
        quotas.Length > 0 && 2 * (Seq.init count isEmptied |> Seq.filter id |> Seq.length) > count
