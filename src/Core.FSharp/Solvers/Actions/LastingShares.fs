/// The long run of a linear model with shares that repeat: the one place that chooses how they enter its matrices.
[<RequireQualifiedAccess>]
module internal PopFun.Core.LastingShares

/// Whether the shares are left for the ordinary models that stand in for laws or a period, or for the solver of sites.
let private isDeferred (model: LinearModel) : bool =
    model.Sites.IsSome
    || model.Variation
       |> Option.exists (fun found -> found.Ratios.IsNone && (found.HasLaws || found.HasTrend))

/// Whether time is changed to make room for the shares, so that only what concerns whole periods keeps its meaning.
let changesTime (model: LinearModel) : bool =
    model.Actions.HasLasting && not (model.Dynamics.Succession |> Option.exists _.IsDiscrete)

/// The result has no actions, and no crowding either. It unwinds with an impossible rate where there is no long run.
let enter (model: LinearModel) : ActedModel =
    if not model.Actions.HasLasting || isDeferred model then
        ActedModel.Of model
    else
        let shares = model.Actions.Lasting 0.0
        let projected (variation: Variation) =
            variation.Ratios
            |> Option.map (fun ratios -> {
                variation with
                    Ratios = Some { ratios with RareSteps = StepShares.ofFormulas shares model ratios.RareSteps }
            })
        let lasting = {
            model with
                Actions = model.Actions.Where _.IsLasting
                Variation = Option.bind projected model.Variation
        }
        let acted =
            match model.Dynamics with
            | Dynamics.Matrices(Succession.Cycle seasons) -> StepShares.ofCycle shares lasting seasons
            | Dynamics.Matrices(Succession.Random(years, chain)) -> StepShares.ofChain shares lasting (years, chain)
            | Dynamics.Matrices(Succession.Periodic periodic) -> InsertedShares.ofPeriodic shares lasting periodic
            | Dynamics.Matrices(Succession.Switched switched) -> InsertedShares.ofSwitched shares lasting switched
            | Dynamics.RandomPeriods periods -> InsertedShares.ofPeriods shares lasting periods
            | Dynamics.Ages _
            | Dynamics.Pulses _ -> invalidArg (nameof model) "Ages and pulses have no actions."
        { acted with Linear = { acted.Linear with Actions = ActionSchedule.None } }

/// The model with its shares in its matrices, or why it has no long run.
let linear (model: LinearModel) : Result<LinearModel, Problem list> = Variation.attempt (fun () -> (enter model).Linear)
