/// r and R0 where rates depend on the ratios of sizes, by projecting the population's shares. In a fixed cycle they are
/// followed until they repeat (Brent 1980). Where they never do, and in random years, r is the mean over many paths,
/// with each year's own effect as a control variate.
[<RequireQualifiedAccess>]
module internal PopFun.Core.RatioGrowth

open System

/// A model with its map, and the shares from which it is projected.
[<NoEquality; NoComparison>]
type Projected = {
    Map: RatioMap
    Succession: Succession
    Start: Start
    Shares: float[]
    Environment: DiscreteEnvironment
} with

    member this.IsStochastic: bool =
        this.Succession.IsStochastic && this.Map.Rare.Steps.Length > 1 || this.Map.Rare.HasLaws

/// None unless the model's rates depend on ratios. Without a population of its own it starts with some in every stage.
let tryOfModel (model: LinearModel) : Projected option =
    let create (variation: Variation) (ratios: RatioRates) (succession: Succession) (typical: DiscreteEnvironment) =
        let map, sizes = RatioMap(variation, ratios), model.Start.Population
        let isGiven = model.Blueprint.Start.Population.IsSome && Vec.sum sizes > 0.0
        Some {
            Map = map
            Succession = succession
            Start = model.Start
            Shares = Vec.shares (if isGiven then sizes else Vec.ones sizes.Length)
            Environment = StepSampler.varying (Some map.Rare) typical model.Start
        }
    match model.Variation, model.Dynamics.Succession with
    | Some({ Ratios = Some ratios } as variation), Some(Succession.Cycle seasons as cycle) ->
        create variation ratios cycle (StepSampler.ofCycle seasons model.Start)
    | Some({ Ratios = Some ratios } as variation), Some(Succession.Random(years, chain) as random) ->
        create variation ratios random (StepSampler.ofYears years chain model.Start)
    | _ -> None

/// Shares that differ by less than this part of themselves are the same.
[<Literal>]
let private Same = 1e-13

/// A stage that is dying out never repeats, and soon has no effect.
let private repeats (within: float) (earlier: float[]) (later: float[]) : bool =
    Array.forall2 (fun old own -> abs (old - own) <= within * own || own < old && old < 1e-30) earlier later

/// The rate per step of shares that come to repeat, with the shares where they stand still from cycle to cycle.
let settle (projected: Projected) (birthFactor: float) : (Estimate * float[] option) option =
    let map, length = projected.Map, float projected.Map.Rare.Steps.Length
    let cycle (shares: float[]) =
        map.Cycle(defaultArg projected.Start.Environment 0, birthFactor, shares)
    let most = max 256.0 (min 131072.0 (0.3 * Work.Budget / (map.Cost * length)))
    let rec follow (saved: float[]) (shares: float[]) (growth: float) (lag: float) (reach: float) =
        let struct (own, next) = cycle shares
        if own = -infinity then
            Some(Estimate.exact Method.Structure -infinity, None)
        elif repeats Same saved next then
            let rate = (growth + own) / (lag * length)
            // The slower the shares settled, the further they may still have to go.
            let error = Same * (2.0 + reach / (8.0 * lag)) + 4.0 * Estimate.Epsilon * abs rate
            let found = { Value = rate; Error = error; Method = Method.Projection; Converged = true }
            Some(found, (if repeats 1e-10 shares next then Some next else None))
        elif lag < reach then
            follow saved next (growth + own) (lag + 1.0) reach
        elif reach < 0.5 * most then
            follow next next 0.0 1.0 (2.0 * reach)
        else
            None
    if projected.IsStochastic then
        None
    else
        follow projected.Shares projected.Shares 0.0 1.0 1.0

/// The effect of each kind of year on the log of the size long afterwards, less the mean effect.
let private effects (settings: Settings) (projected: Projected) (chain: Chain) (birthFactor: float) : float[] =
    let sampler, found = ChainSampler chain, Array.zeroCreate<float> chain.Stationary.Length
    let run (shares: float[]) (years: int[]) =
        let advance (sum: float, now: float[]) (year: int) =
            let struct (own, next) = projected.Map.Step(year, birthFactor, now)
            sum + own, next
        Array.fold advance (0.0, shares) years
    let random, pilots = RandomStream(settings.Seed, "ratio effects", 0L), max 1 (min 32 (400 / found.Length))
    let draw (count: int) =
        Array.scan (fun last _ -> sampler.Next(random, last)) 0 (Array.zeroCreate<int> count)
    for _ in 1..pilots do
        let shares, later = snd (run projected.Shares (draw 64)), draw 16
        for year in 0 .. found.Length - 1 do
            found[year] <- found[year] + fst (run shares (Array.append [| year |] later)) / float pilots
    let mean = Vec.dot chain.Stationary found
    found |> Array.map (fun effect -> if Double.IsFinite mean then effect - mean else 0.0)

/// Starts paths, each of which gives a step's log growth, less any control, and the next shares.
let private stepper
    (settings: Settings)
    (projected: Projected)
    (birthFactor: float)
    : RandomStream -> float[] -> struct (float * float[]) =
    let map = projected.Map
    match projected.Succession with
    | Succession.Random(_, chain) when not map.Rare.HasLaws ->
        let sampler, control = ChainSampler chain, effects settings projected chain birthFactor
        fun random ->
            let year = ref (random.Choose(chain.Stationary, 1.0))
            fun shares ->
                year.Value <- sampler.Next(random, year.Value)
                let struct (growth, next) = map.Step(year.Value, birthFactor, shares)
                struct (growth - control[year.Value], next)
    | _ ->
        let start = StepSampler.crowdedSampler id projected.Environment
        fun random ->
            let next = start random
            fun shares -> map.Through((next (Vec.dot shares)).Prepared, birthFactor, shares)

let private walk (settings: Settings) (projected: Projected) : GrowthWalk =
    let start (birthFactor: float) =
        let steps = stepper settings projected birthFactor
        fun (random: RandomStream) ->
            // Without chance, paths part through their starts.
            let shares =
                ref (
                    Vec.shares (projected.Shares |> Array.map (fun share -> share * (1.0 + 1e-6 * random.NextDouble())))
                )
            let step = steps random
            {
                SharePath.Step =
                    fun () ->
                        let struct (growth, next) = step shares.Value
                        shares.Value <- next
                        growth
                SharePath.LogShares = fun () -> [||]
            }
    {
        Start = start
        Cycle = if projected.Succession.IsCycle then projected.Map.Rare.Steps.Length else 1
        Cost = projected.Map.Cost
    }

/// r with all births multiplied by a factor.
let rounds (settings: Settings) (projected: Projected) (birthFactor: float) : Round<Estimate> seq =
    Seq.delay (fun () ->
        match settle projected birthFactor with
        | Some(rate, _) -> Work.finished rate
        | None -> SampledGrowth.rounds settings (walk settings projected) birthFactor)

/// R0: the divisor of all births at which the projected population neither grows nor declines.
let r0 (settings: Settings) (model: LinearModel) (projected: Projected) : Answer<Round<Estimate> seq> =
    if model.BirthsNamed then
        SampledGrowth.r0 settings (walk settings projected) (rounds settings projected)
    else
        Reproduction.unnamed ()

/// The ordinary model that has the rates of the stable population, where there is one with some in every stage.
let frozen (model: LinearModel) (projected: Projected) : LinearModel option =
    match projected.Succession, settle projected 1.0 with
    | Succession.Cycle typical, Some(_, Some stable) when Array.min stable > 1e-30 ->
        let seasons, first = Array.copy typical, defaultArg projected.Start.Environment 0
        let advance (shares: float[]) (offset: int) =
            let season = (first + offset) % seasons.Length
            seasons[season] <- projected.Map.SeasonsAt(season, shares)[0]
            let struct (_, next) = projected.Map.Step(season, 1.0, shares)
            next
        Seq.fold advance stable (seq { 0 .. seasons.Length - 1 }) |> ignore
        Some { model with Dynamics = Dynamics.Matrices(Succession.Cycle seasons); Variation = None }
    | _ -> None
