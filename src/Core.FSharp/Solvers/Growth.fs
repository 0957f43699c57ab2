namespace PopFun.Core

/// A model with its structure worked out, once for all the questions that are asked of it.
[<NoEquality; NoComparison>]
type internal Subject = { Model: Model; Lineages: LineageClass list }

/// r, the mean's rate and the moments, for every kind of model.
[<RequireQualifiedAccess>]
module internal Growth =
    let subject (model: Model) : Subject = { Model = model; Lineages = Decomposition.all model.Dynamics }

    let isRandom (model: Model) : bool = model.Dynamics.IsRandom || model.Dynamics.IsSwitched

    /// r with all births multiplied by a positive factor.
    let rounds (settings: Settings) (birthFactor: float) (subject: Subject) : Round<Estimate> seq =
        match subject.Model.Dynamics with
        | Dynamics.Aged model -> Work.finished (AgeGrowth.growthRate birthFactor model)
        | Dynamics.Pulsed model ->
            let rate = PulseGrowth.growthRate model
            Work.finished { rate with Value = rate.Value + log birthFactor / model.Interval }
        | _ -> Exponent.ofAll settings birthFactor subject.Lineages

    /// r from the first round alone, as searches need it.
    let rough (settings: Settings) (birthFactor: float) (subject: Subject) : Estimate =
        (Seq.head (rounds settings birthFactor subject)).Result

    let mean (subject: Subject) : Estimate =
        if isRandom subject.Model then
            Exponent.meanOfAll 1.0 (LineageClass.ofMean subject.Model.Start subject.Lineages)
        else
            rough Settings.defaults 1.0 subject

    /// Λ(order). With a fatal run Λ jumps at 0, and order 0 gives its limit from above.
    let moment (settings: Settings) (order: float) (subject: Subject) : Round<Estimate> seq =
        let lineages = LineageClass.ofMean subject.Model.Start subject.Lineages
        if isRandom subject.Model && (order > 0.0 || (LineageClass.lasting lineages).IsEmpty) then
            lineages |> List.map (Exponent.moment settings (max order 1e-13)) |> Exponent.largest -infinity
        else
            let rate =
                if order = 0.0 && isRandom subject.Model then
                    Estimate.exact Method.Structure 0.0
                else
                    mean subject
            Work.finished (if System.Double.IsInfinity rate.Value then rate else Estimate.scale order rate)

    let verdict (rate: Estimate) : Verdict =
        if abs rate.Value > rate.Error + 4.0 * Estimate.Epsilon then
            if rate.Value > 0.0 then Verdict.Grows else Verdict.Declines
        elif rate.Error <= (if rate.Method.IsSampled then 1e-12 else 1e-8) then
            Verdict.Critical
        else
            Verdict.Undecided

    /// The length of a whole cycle or period; none in a random environment.
    let period (model: Model) : float option =
        match model.Dynamics with
        | Dynamics.Cycle seasons -> Some(float seasons.Length)
        | Dynamics.Periodic periodic -> Some periodic.Period
        | Dynamics.Aged aged -> Some(defaultArg aged.Period 1.0)
        | Dynamics.Pulsed pulsed -> Some pulsed.Interval
        | Dynamics.Random _
        | Dynamics.Switched _ -> None

    let perCycle (model: Model) (rate: Estimate) : Answer<Estimate> =
        match period model with
        | Some length -> Known(Estimate.exponential (Estimate.scale length rate))
        | None -> Inapplicable

    /// The lineages whose rates cannot be told from the largest, that one first, each with its rate.
    let leaders
        (rate: LineageClass -> Estimate)
        (lineages: LineageClass list)
        : (LineageClass * Estimate) list * float =
        match
            lineages
            |> List.map (fun lineage -> lineage, rate lineage)
            |> List.sortByDescending (fun (_, own) -> own.Value)
        with
        | [] -> [], infinity
        | (_, top) :: _ as ranked ->
            let tied, behind = ranked |> List.partition (fun (_, own) -> top.Value - own.Value <= top.Error + own.Error)
            tied, (if behind.IsEmpty then infinity else top.Value - (snd behind.Head).Value)
