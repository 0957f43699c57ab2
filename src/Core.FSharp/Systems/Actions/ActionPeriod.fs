namespace PopFun.Core

/// The period with which shares repeat in continuous time, and their places in it.
[<RequireQualifiedAccess>]
module internal ActionPeriod =
    /// The most times at which something is done in one period of a long run.
    [<Literal>]
    let private MostTimes = 2_000.0

    let private divides (part: float) (whole: float) : bool =
        let ratio = whole / part
        ratio > 0.5 && abs (ratio - round ratio) <= 1e-13 * ratio

    let private refusal (action: TimedAction) (cause: string) (remedy: string) : Problem =
        Problem.at action.Place cause (remedy + " `simulate` and the keys of paths, such as risk, follow it as it is.")
        |> Problem.coded "no-long-run"

    /// The time after which the rates, with their `period` if they have one, and all the actions of a schedule repeat.
    let common (period: float option) (schedule: ActionSchedule) : Result<float, Problem> =
        let repeats =
            schedule.Actions
            |> Array.choose (fun action -> action.Every |> Option.map (fun every -> action, every))
        let unfit (action: TimedAction, every: float) (other: string) =
            refusal
                action
                ("It repeats every "
                 + Show.number every
                 + ", which is out of step with "
                 + other
                 + ", so there is no long run.")
                "Give an `every` that divides the period or is a multiple of it, such as 365 / 52 for a week."
        let longest = Array.append (Array.map snd repeats) (Option.toArray period) |> Array.max
        let isInStep (length: float) =
            repeats |> Array.forall (fun (_, every) -> divides every length)
        let isOutOfStep (length: float) (_: TimedAction, every: float) =
            not (divides every length || divides length every)
        match period |> Option.bind (fun length -> Array.tryFind (isOutOfStep length) repeats) with
        | Some stray -> Error(unfit stray ("the period " + Show.number period.Value))
        | None ->
            match seq { for turns in 1..400 -> float turns * longest } |> Seq.tryFind isInStep with
            | None -> Error(unfit (Array.find (isOutOfStep longest) repeats) "the other actions")
            | Some length when
                repeats
                |> Array.exists (fun (action, every) -> float action.Times.Length * length / every > MostTimes)
                ->
                Error(
                    refusal
                        (fst (Array.minBy snd repeats))
                        ("It is done over "
                         + Show.number MostTimes
                         + " times in a period, which is past the limit for a long run.")
                        "Write what is done all the time as a rate."
                )
            | Some length -> Ok length

    /// Why shares that span several recorded periods have no long run.
    let pastDrawnPeriod (shares: ActionSchedule) : Problem =
        refusal
            (shares.Actions |> Array.maxBy _.Every)
            "The long run is not worked out for shares that repeat more slowly than the periods that are drawn."
            "Give an `every` that divides the period."

    /// The points of a period at which some lasting shares are due, in order, each with their positions. Paths start at the
    /// point `start`.
    let jumps (shares: ActionSchedule) (start: float, period: float) : (float * int[])[] =
        let following (time: float) =
            let stop = shares.Stop(time, period)
            let phase = (start + stop) % period
            let isOnEdge = min phase (period - phase) <= 1e-12 * period
            if time < period then
                Some(((if isOnEdge then 0.0 else phase), shares.Due(time, stop)), stop)
            else
                None
        Array.unfold following 0.0 |> Array.filter (fun (_, due) -> due.Length > 0) |> Array.sortBy fst

    /// A period cut at some more points.
    let cut (points: float[]) (period: CutPeriod) : CutPeriod =
        let margin = 1e-12 * period.Length
        CutPeriod [|
            for piece in period.Pieces do
                let inside =
                    points |> Array.filter (fun point -> point > piece.From + margin && point < piece.Until - margin)
                for from, until in Array.pairwise (Array.concat [ [| piece.From |]; inside; [| piece.Until |] ]) ->
                    { piece with From = from; Until = until }
        |]

/// The shares that repeat in flows, at their points of a period. Paths start at the point `start`.
[<Sealed>]
type internal FlowPulses(actions: ActionSchedule, start: float, period: float) =
    let shares = actions.Lasting 0.0
    let points, due = Array.unzip (ActionPeriod.jumps shares (start, period))

    member _.Shares: ActionSchedule = shares
    member _.Period: float = period

    /// The pulses of some of the actions.
    member _.Where(isKept: TimedAction -> bool) : FlowPulses = FlowPulses(actions.Where isKept, start, period)

    /// A calendar cut at them, or the period alone where there is none.
    member _.Cut(calendar: CutPeriod option) : CutPeriod =
        ActionPeriod.cut points (calendar |> Option.defaultWith (fun () -> CutPeriod.between [| 0.0; period |]))

    /// Applies those that are due at a point of the period to the sizes of the states with these names.
    member _.Jump(names: string[], point: float, sizes: float[]) : unit =
        let found = System.Array.BinarySearch(points, point - 1e-12 * period)
        let mutable index = if found >= 0 then found else ~~~found
        while index < points.Length && points[index] <= point + 1e-12 * period do
            ActionEffects.applyAll shares names due[index] sizes
            index <- index + 1
