[<RequireQualifiedAccess>]
module PopFun.Core.GrowthRate

let dividingBirths (settings: Settings) (divisor: float) (model: Model) : Estimate =
    if not (divisor > 0.0 && System.Double.IsFinite divisor) then
        invalidArg (nameof divisor) "The divisor of births must be positive and finite."
    let divided (context: Context) =
        (Context.growthSolver context).Rounds context.Settings (1.0 / divisor)
        |> Work.settle context.Settings "growth rate"
        |> Known
    let row =
        Definition.number "growthRate" "the growth rate" "" divided
        |> Definition.leading
        |> Definition.withPlainElasticity
    let context = Evaluation.context settings (Question.ofKey row.Name) Effort.Full [ row ] model
    match RandomHostKeys.resolve context row with
    | random when random.View.IsRandomHosts -> {
        random with
            Compute = RandomHostKeys.dividingBirths divisor >> Answer.map ResultValue.Of
      }
    | _ -> row
    |> Evaluation.number context
    |> Result.defaultValue Inapplicable
    |> Answers.orUnknown

let estimate (settings: Settings) (model: Model) : Estimate =
    Answers.ofTarget settings Target.GrowthRate model |> Answers.orUnknown

let refine (settings: Settings) (model: Model) : Estimate seq =
    Seq.delay (fun () ->
        let varies = model.Variation |> Option.exists (fun found -> found.HasLaws || found.HasTrend)
        match Stop.attempt settings (fun () -> LinearView.ofModel model) with
        | Some(Ok linear) when not (varies || model.HasTrait || model.Delays.IsSome || model.Sites.IsSome) ->
            (GrowthSolver.ofModel settings linear).Rounds settings 1.0
        | _ -> Work.finished (estimate settings model))
    |> Work.untilStopped settings
    |> Seq.map (_.Result >> Work.judge settings)

let ofMean (settings: Settings) (model: Model) : Estimate =
    Answers.ofTarget settings Target.MeanGrowthRate model |> Answers.orUnknown
