/// The derivatives of r, lambda and R0 where growth is known only along paths. The moved models follow the same random
/// numbers, so the error is that of their difference, and far under that of r over the step.
[<RequireQualifiedAccess>]
module internal PopFun.Core.WalkedSlope

/// The error and the work at which each derivative is left, unless a tolerance is given.
[<Literal>]
let private UsualError = 1e-3

[<Literal>]
let private MostWork = 1e9

/// A weighted sum of r over some walks, each with its factor on births. By the rule of three, jumps that no step met may
/// add up to `jump` / steps.
let private combined (settings: Settings) (jump: float) (terms: (float * GrowthWalk * float)[]) : Estimate =
    let used = terms |> Array.filter (fun (weight, _, _) -> weight <> 0.0)
    let weights, walks, factors = Array.unzip3 used
    let starters = Array.map2 (fun (walk: GrowthWalk) factor -> walk.Start factor) walks factors
    let start (random: RandomStream) : SharePath =
        let index = int64 (1e15 * random.NextDouble())
        let paths = starters |> Array.map (fun own -> own (RandomStream(settings.Seed, "paired shares", index)))
        {
            Step =
                fun () -> Array.fold2 (fun sum weight (path: SharePath) -> sum + weight * path.Step()) 0.0 weights paths
            LogShares = paths[0].LogShares
        }
    let error, work = settings.Tolerance |> Option.fold (fun _ aim -> aim, infinity) (UsualError, MostWork)
    let cost = walks |> Array.sumBy _.Cost
    SampledGrowth.rounds settings { walks[0] with Start = (fun _ -> start); Cost = cost } 1.0
    |> Seq.map (fun round ->
        let unseen = 3.0 * jump * cost / (0.4 * round.Spent) + 10.0 * Stencil.Tiny * abs round.Result.Value + 1e-9
        { round with Result.Error = round.Result.Error + unseen })
    |> Work.upTo settings error work

/// The derivative of r at a factor on births, from one side where the model has only one.
let private ofRate
    (settings: Settings)
    (birthFactor: float)
    (hasJumps: bool)
    (at: float -> GrowthWalk option)
    : Estimate option =
    Stencil.tryOf hasJumps at
    |> Option.filter (fun stencil -> stencil.Points |> Array.forall (fun walk -> walk.Cycle = stencil.Points[0].Cycle))
    |> Option.map (fun stencil ->
        let sum (jump: float) (weights: float[]) =
            combined settings jump (Array.map2 (fun weight walk -> weight, walk, birthFactor) weights stencil.Points)
        if hasJumps then
            let found = sum (1.0 / stencil.Reach) stencil.Weights
            { found with Error = found.Error + abs (sum 0.0 stencil.Bias).Value }
        else
            sum 0.0 stencil.Weights)

/// With S the derivative of r at the critical model and D that in the log of births, ∂R0 = R0 S / D.
let private ofR0 (settings: Settings) (walk: GrowthWalk) (r0: Estimate) (slope: Estimate) : Estimate =
    let inBirths =
        combined settings 0.0 [|
            for side in [ -1.0; 1.0 ] -> 0.5 * side / Stencil.Tiny, walk, exp (side * Stencil.Tiny) / r0.Value
        |]
    let scaled = Estimate.scale (r0.Value / inBirths.Value) slope
    let doubt = inBirths.Error / inBirths.Value + 3.0 * r0.Error / r0.Value
    { scaled with Error = scaled.Error + doubt * abs scaled.Value }

/// The derivative along a line of models. None unless the key is one of the three, and comes from a walk.
let slope
    (context: Context)
    (row: Definition)
    (value: Estimate)
    (tolerance: float option)
    : ((float -> Model option) -> Estimate option) option =
    let settings = { context.Settings with Tolerance = tolerance }
    let walkOf (model: Model) =
        if context.IsOfSites then
            model.Sites |> Option.bind (fun linear -> (GrowthSolver.ofModel context.Settings linear).Walk)
        else
            (Context.growthSolver (context.OfModel(context.Settings, model))).Walk
    let along (birthFactor: float) (convert: Estimate -> Estimate) (at: float -> Model option) =
        ofRate settings birthFactor (RateJumps.areMoved context.Model at) (at >> Option.bind walkOf)
        |> Option.map convert
        |> Option.filter (_.Value >> System.Double.IsFinite)
    let isPlain = row.View.IsLinear && not context.Model.HasTrait && context.Model.Delays.IsNone
    row.Formula
    |> Option.filter (fun _ -> isPlain && value.Method.IsSampled)
    |> Option.bind (fun target ->
        match target, (Context.growthSolver context).Walk with
        | Target.GrowthRate, Some _ -> Some(along 1.0 id)
        | Target.Lambda, Some _ -> Some(along 1.0 (Estimate.scale value.Value))
        | Target.R0, Some walk when value.Value > 0.0 -> Some(along (1.0 / value.Value) (ofR0 settings walk value))
        | _ -> None)
