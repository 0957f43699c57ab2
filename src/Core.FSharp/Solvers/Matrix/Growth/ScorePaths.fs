/// The growth of a rare population along sampled paths of its scores, where too many are autocorrelated for a chain on
/// nodes. Each path has an antithetic twin (Hammersley & Morton 1956), which cancels the first-order effect of each score.
[<RequireQualifiedAccess>]
module internal PopFun.Core.ScorePaths

/// Moves shares through a step's seasons, and gives the log of their growth.
let private through (birthFactor: float) (seasons: Season[]) (shares: float[] ref) : float =
    for season in seasons do
        let next = Dense.apply season.Survival shares.Value
        Vec.add birthFactor (Dense.apply season.Births shares.Value) next
        shares.Value <- next
    log (Vec.normalise shares.Value)

let walk (model: LinearModel) (variation: Variation) (from: float[]) : GrowthWalk =
    let typical, cycle =
        match model.Dynamics.Succession with
        | Some(Succession.Random(years, chain)) -> StepSampler.ofYears years chain model.Start, 1
        | Some(Succession.Cycle seasons) -> StepSampler.ofCycle seasons model.Start, seasons.Length
        | Some(Succession.Periodic _ | Succession.Switched _)
        | None -> invalidArg (nameof model) "Only discrete time has laws."
    let sampler =
        StepSampler.positionedSampler
            id
            (StepSampler.varying (Some { variation with Ceilings = [||] }) typical model.Start)
    let width, laws = model.Start.Population.Length, variation.Laws.Length
    let cost = 600.0 + 200.0 * float laws + float (laws * laws) + 8.0 * float width * float width
    let lasting, stages = model.Actions.Lasting 0.0, Succession.stagesFrom model.Start model.Dynamics.Succession.Value
    let twin (birthFactor: float) (random: RandomStream) =
        let position, shares = StepPosition(), ref (Vec.shares from)
        let next = sampler position random
        shares,
        fun (levels: float[]) ->
            position.Steer levels
            let growth = through birthFactor (next (fun _ -> 0.0)).Prepared shares
            if lasting.IsEmpty then
                growth
            else
                let due = lasting.Due(float (position.Step - 1), float position.Step)
                ActionEffects.applyAll lasting stages[position.Step % stages.Length] due shares.Value
                growth + log (Vec.normalise shares.Value)
    let start (birthFactor: float) (random: RandomStream) : SharePath =
        let (shares, first), (_, second) = twin birthFactor random, twin birthFactor random
        {
            Step =
                fun () ->
                    Stop.spend (2.0 * cost)
                    let levels = Vec.init (laws + 1) (fun _ -> random.NextDouble())
                    0.5
                    * (first levels + second (levels |> Array.map (fun level -> 1.0 - 0.5 * Estimate.Epsilon - level)))
            LogShares = fun () -> Array.map log shares.Value
        }
    {
        Start = start
        Cycle =
            int (min 1e6 (StepShares.commonSteps (int (Variation.cycleLength (Some variation) (float cycle))) lasting))
        Cost = 2.0 * cost
    }
