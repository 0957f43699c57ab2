/// The derivatives of r, lambda and R0 where growth is known only along paths. The moved models follow the same random
/// numbers, so the error is that of their difference, and far under that of r over the step.
[<RequireQualifiedAccess>]
module internal PopFun.Core.WalkedSlope

[<Literal>]
let private Step = 1e-5

/// The error and the work at which each derivative is left, unless a tolerance is given.
[<Literal>]
let private UsualError = 1e-3

[<Literal>]
let private MostWork = 1e9

/// The difference in r between two walks, each with its factor on births, over `width`.
let private between
    (settings: Settings)
    (width: float)
    (upper: GrowthWalk, upperFactor: float)
    (lower: GrowthWalk, lowerFactor: float)
    : Estimate =
    let above, below = upper.Start upperFactor, lower.Start lowerFactor
    let start (random: RandomStream) : SharePath =
        let index = int64 (1e15 * random.NextDouble())
        let stream () = RandomStream(settings.Seed, "paired shares", index)
        let high, low = above (stream ()), below (stream ())
        { Step = (fun () -> (high.Step() - low.Step()) / width); LogShares = high.LogShares }
    let error, work = settings.Tolerance |> Option.fold (fun _ aim -> aim, infinity) (UsualError, MostWork)
    let found =
        SampledGrowth.rounds settings { upper with Start = (fun _ -> start); Cost = upper.Cost + lower.Cost } 1.0
        |> Work.upTo settings error work
    { found with Error = found.Error + 10.0 * Step * abs found.Value + 1e-9 }

/// The derivative of r at a factor on births, from one side where the model has only one.
let private ofRate (settings: Settings) (birthFactor: float) (at: float -> GrowthWalk option) : Estimate option =
    let side (step: float) = at step |> Option.map (fun walk -> step, walk)
    match Seq.choose side [ Step; -Step; 0.0 ] |> Seq.truncate 2 |> List.ofSeq with
    | [ (high, upper); (low, lower) ] when upper.Cycle = lower.Cycle ->
        Some(between settings (high - low) (upper, birthFactor) (lower, birthFactor))
    | _ -> None

/// With S the derivative of r at the critical model and D that in the log of births, ∂R0 = R0 S / D.
let private ofR0 (settings: Settings) (walk: GrowthWalk) (r0: Estimate) (slope: Estimate) : Estimate =
    let inBirths = between settings (2.0 * Step) (walk, exp Step / r0.Value) (walk, exp -Step / r0.Value)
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
        (Context.growthSolver (context.OfModel(context.Settings, model))).Walk
    let along (birthFactor: float) (convert: Estimate -> Estimate) (at: float -> Model option) =
        ofRate settings birthFactor (at >> Option.bind walkOf)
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
