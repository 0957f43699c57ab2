/// The quantities that can be differentiated, and their differences in a parameter where no formula applies.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Quantity

let private entropy (subject: Subject) : Answer<Estimate> = (Demography.ofSubject None subject).Entropy

let value (settings: Settings) (target: Target) (subject: Subject) : Answer<Estimate> =
    let rate () =
        Growth.rounds settings 1.0 subject |> Work.settle settings "growth rate"
    match target, subject.Model.Dynamics with
    | Target.GrowthRate, _ -> Known(rate ())
    | Target.Lambda, _ -> Known(Estimate.exponential (rate ()))
    | Target.CycleGrowth, _ ->
        if Growth.isRandom subject.Model then
            Inapplicable
        else
            Growth.perCycle subject.Model (rate ())
    | Target.R0, _ -> Reproduction.settle settings subject
    | Target.Entropy, _ -> entropy subject
    | Target.MeanGrowthRate, _ -> Known(Growth.mean subject)
    | Target.MeanR0, _ -> Reproduction.ofMean subject
    | Target.ExtinctionRate, Dynamics.Pulsed model -> PulseExtinction.rate settings model subject.Model.Start
    | Target.ExtinctionRate, Dynamics.Aged _ ->
        let growth = rate ()
        if (Growth.verdict growth).IsGrows then Outlook.noDecay () else Known growth
    | Target.ExtinctionRate, _ -> (Decay.ofModel settings subject.Model).Rate

/// The derivative as parameter `name` moves from its `definition` by multiples of `change`; NaN where the model
/// or the quantity does not exist on both sides.
let difference
    (settings: Settings)
    (target: Target)
    (isSampled: bool)
    (model: Model)
    (name: string)
    (definition: Expr)
    (change: Expr)
    : Estimate =
    let height (step: float) =
        match model.Redefine name (Expr.add definition (Expr.multiply (Expr.Number step) change)) with
        | Ok moved -> value settings target (Growth.subject moved) |> Answer.toOption
        | Error _ -> None
        |> Option.defaultValue (Estimate.exact Method.Differences nan)
    (if isSampled then [ 0.04; 0.004 ] else [ 2e-3; 1e-5 ])
    |> Seq.map (Slope.central height)
    |> Seq.tryFind (fun slope -> System.Double.IsFinite slope.Value)
    |> Option.defaultValue (Estimate.exact Method.Differences nan)
