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

[<Literal>]
let private Paths = 32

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

/// The mean rate over paths of twice `half` steps. A drift between the halves shows a start that is not yet forgotten.
let private sample (settings: Settings) (projected: Projected) (half: int) (birthFactor: float) : Estimate =
    let start = stepper settings projected birthFactor
    let whole (steps: int) =
        steps * (if projected.Succession.IsCycle then projected.Map.Rare.Steps.Length else 1)
    let path (index: int) =
        let random = RandomStream(settings.Seed, "ratios", int64 index)
        // Without chance, paths part through their starts and through where their averages begin.
        let shares =
            ref (Vec.shares (projected.Shares |> Array.map (fun share -> share * (1.0 + 1e-6 * random.NextDouble()))))
        let step = start random
        let mean (steps: int) =
            let mutable sum = 0.0
            for _ in 1..steps do
                let struct (growth, next) = step shares.Value
                sum <- sum + growth
                shares.Value <- next
            sum / float steps
        let early = mean (whole (64 + half / 4 + 7 * index))
        let first = mean (whole half)
        (if early = -infinity then early else first), mean (whole half)
    let halves = Work.map settings Paths path
    let rate, drift =
        halves |> Array.map (fun (a, b) -> 0.5 * (a + b)) |> Tally.ofValues,
        halves |> Array.map (fun (a, b) -> a - b) |> Tally.ofValues
    if halves |> Array.exists (fun (a, b) -> a + b = -infinity) then
        Estimate.exact Method.Structure -infinity
    else
        {
            Value = rate.Mean
            Error = Tally.halfWidth rate + 2.0 * max 0.0 (abs drift.Mean - Tally.halfWidth drift) + Same
            Method = Method.Sampling
            Converged = true
        }

/// The half lengths of paths, round by round, each with the work of all so far.
let private lengths (projected: Projected) : (int * float) list = [
    let perStep =
        projected.Map.Cost
        * float (if projected.Succession.IsCycle then projected.Map.Rare.Steps.Length else 1)
    for doublings in 7..28 -> 1 <<< doublings, 4.5 * float Paths * perStep * float (1 <<< doublings)
]

/// r with all births multiplied by a factor.
let rounds (settings: Settings) (projected: Projected) (birthFactor: float) : Round<Estimate> seq =
    Seq.delay (fun () ->
        match settle projected birthFactor with
        | Some(rate, _) -> Work.finished rate
        | None ->
            seq {
                for half, spent in lengths projected ->
                    { Result = sample settings projected half birthFactor; Spent = spent }
            })

/// How far the log of the factor on births is searched.
[<Literal>]
let private Farthest = 60.0

/// A better root, from the line through two rates of the same paths on either side of the last one.
let private closer (rate: float -> Estimate) (last: Estimate) : Estimate =
    let reach = Math.Clamp(last.Error, 1e-4, 0.2)
    let low, high = rate (last.Value - reach), rate (last.Value + reach)
    let slope = (high.Value - low.Value) / (2.0 * reach)
    let shift = -0.5 * (low.Value + high.Value) / slope
    if slope > 0.0 && Double.IsFinite shift then
        {
            high with
                Value = last.Value + shift
                Error = max low.Error high.Error / slope + (abs shift + reach) ** 2.0
        }
    else
        last

/// R0: the divisor of all births at which the projected population neither grows nor declines.
let r0 (settings: Settings) (model: LinearModel) (projected: Projected) : Answer<Round<Estimate> seq> =
    let rough (logFactor: float) =
        (Seq.head (rounds settings projected (exp logFactor))).Result
    let divisor (root: Estimate) = Estimate.exponential { root with Value = -root.Value }
    let finer (last: Round<Estimate>) (half: int, spent: float) = {
        Result = closer (exp >> sample settings projected half) last.Result
        Spent = 2.0 * spent
    }
    match (if model.BirthsNamed then Some(Root.ofIncreasing rough 0.0 0.5 Farthest) else None) with
    | None -> Reproduction.unnamed ()
    | Some(Error last) when last.At > 0.0 ->
        Known(Work.finished { last.Height with Value = 0.0; Error = exp -Farthest })
    | Some(Error last) -> Reproduction.immortal "the population" "R0" last.Height
    // Where some never die, r comes to rest at zero as births vanish.
    | Some(Ok found) when not (Criticality.verdict (rough (found.Root.Value - 5.0))).IsDeclines ->
        Reproduction.immortal "the population" "R0" (rough -Farthest)
    | Some(Ok found) when found.Root.Method.IsSampled ->
        Known(Seq.scan finer { Result = found.Root; Spent = 0.0 } (lengths projected) |> Work.mapRounds divisor)
    | Some(Ok found) -> Known(Work.finished (divisor found.Root))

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
