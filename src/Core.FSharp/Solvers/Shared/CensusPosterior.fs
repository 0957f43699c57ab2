/// The rates that a census leaves possible. Fates have a Dirichlet posterior with Jeffreys's prior on death and on each
/// transition that was seen in any step, so that 5 survivors of 5 leave doubt. Offspring are resampled as observed, with
/// the same weights as the fates (the Bayesian bootstrap of Rubin 1981).
///
/// A census by year is hierarchical: the rates of all years together are drawn so, and are the prior of each year's own.
[<RequireQualifiedAccess>]
module internal PopFun.Core.CensusPosterior

/// Jeffreys's prior is worth half an individual.
[<Literal>]
let private Prior = 0.5

/// The Bayesian bootstrap of a small sample is too narrow for a mean, as a normal interval is beside Student's.
/// Weights for offspring are drawn as if there were this many individuals fewer, but at least half of them.
[<Literal>]
let private Fewer = 4.0

/// The share of draws in which the years hardly borrow from each other. Borrowing as `YearlySpread` says smooths real bad
/// years away, so r is too high; not borrowing takes the luck of a few individuals for bad years, so r is too low. A sparse
/// census cannot tell which holds, so its range covers both.
[<Literal>]
let private ApartShare = 0.4

/// Individuals that are imagined, and counted with those that were seen.
[<NoEquality; NoComparison>]
type private Imagined = {
    /// How many go to each stage.
    Moved: float[]
    Dead: float
    Parents: float
    /// Per head of those parents.
    Born: float[]
}

/// The rates of a stage in all steps together. Births are those of the parents whose offspring were counted.
let private ofAllSteps (ratesOf: CensusGroup[] -> StageRates) (census: CensusCounts) (stage: int) : StageRates =
    let traced = CensusCounts.pooled census stage
    let together = ratesOf traced
    let born (kind: int) (ofTraced: float) =
        match CensusCounts.pooledParents census stage kind with
        | [||] -> 0.0
        | counted when counted.Length = traced.Length && traced |> Array.forall _.IsCounted[kind] -> ofTraced
        | counted -> (ratesOf counted).Offspring[kind]
    { together with Offspring = Array.mapi born together.Offspring }

let private usualRates (census: CensusCounts) : StageRates[] =
    Array.init census.Stages.Length (ofAllSteps (CensusCounts.observed census) census)

/// The stages that no newborn could reach by the moves that were seen. Someone is in them, so a small census has missed
/// a move, and without it R0 would be 0 in every draw. It is taken to be that from the stage before.
let private unreached (census: CensusCounts) (usual: StageRates[]) : int list =
    let isReached = Array.create census.Stages.Length false
    let rec reach (stage: int) =
        if not isReached[stage] then
            isReached[stage] <- true
            for next in 0 .. isReached.Length - 1 do
                if usual[stage].Survival[next] > 0.0 then
                    reach next
            for from, next in census.OtherMoves do
                if from = Some stage then
                    reach next
    census.OtherMoves |> List.filter (fst >> Option.isNone) |> List.iter (snd >> reach)
    for kind, stage in Array.indexed census.Newborn do
        if usual |> Array.exists (fun rates -> rates.Offspring[kind] > 0.0) then
            reach stage
    [
        for stage in 1 .. isReached.Length - 1 do
            if
                isReached[stage - 1]
                && not isReached[stage]
                && List.forall (CensusCounts.isFollowed census) [ stage - 1; stage ]
            then
                reach stage
                stage
    ]

let private isBarren (usual: StageRates) : bool = Vec.maxAbs usual.Offspring = 0.0

/// The stage that may have had offspring which were never seen.
let private lastFollowed (census: CensusCounts) : int =
    Array.init census.Stages.Length id |> Array.findBack (CensusCounts.isFollowed census)

/// Jeffreys's prior for each stage.
let private jeffreys (census: CensusCounts) (usual: StageRates[]) : Imagined[] =
    let missed, last = unreached census usual, lastFollowed census
    let ofStage (stage: int) (own: StageRates) = {
        Moved =
            own.Survival
            |> Array.mapi (fun next share ->
                if share > 0.0 || next = stage + 1 && List.contains next missed then Prior else 0.0)
        Dead = Prior
        Parents = Prior
        Born =
            if stage = last && Array.forall isBarren usual then
                // No births in a sample do not show that there are none. This is the prior of a Poisson count.
                Vec.ones own.Offspring.Length
            else
                // A small sample misses the long tail of offspring, so this parent is as fertile as the best that was seen.
                CensusCounts.pooled census stage
                |> Array.fold (fun most group -> Array.map2 max most group.Offspring) own.Offspring
    }
    Array.mapi ofStage usual

/// `weigh` gives the weight of so many individuals.
let private rates (weigh: float -> float) (breeds: bool) (prior: Imagined) (groups: CensusGroup[]) : StageRates =
    let survival = Array.map weigh prior.Moved
    let mutable dead = weigh prior.Dead
    let kept = if breeds then max 0.5 (1.0 - Fewer / CensusCounts.size groups) else 1.0
    let mutable parents = weigh (kept * prior.Parents)
    let offspring = Vec.scale parents prior.Born
    for group in groups do
        let asParent = weigh (kept * group.Count)
        let weight = asParent + (if kept < 1.0 then weigh ((1.0 - kept) * group.Count) else 0.0)
        parents <- parents + asParent
        Vec.add asParent group.Offspring offspring
        match group.Fate with
        | Some fate -> survival[fate] <- survival[fate] + weight
        | None -> dead <- dead + weight
    Vec.divide (dead + Vec.sum survival) survival
    Vec.divide parents offspring
    { Survival = survival; Offspring = offspring }

/// Newcomers are a Poisson count, whose doubt all their parents share.
let private withRecruits (weigh: float -> float) (step: CensusStep) : CensusStep =
    let factor (recruits: float option) =
        match recruits with
        | Some count when count > 0.0 -> weigh (count + Prior) / count
        | _ -> 1.0
    if Array.forall Option.isNone step.Recruits then
        step
    else
        let factors = Array.map factor step.Recruits
        let scaled (group: CensusGroup) = { group with Offspring = Array.map2 (*) factors group.Offspring }
        {
            step with
                Stages = Array.map (Array.map scaled) step.Stages
                Untraced = Array.map (Array.map scaled) step.Untraced
        }

/// The prior of one year: so many individuals, for fates and for offspring, with the rates of all years. Their offspring
/// vary as the mean of so many would.
let private borrowed
    (weigh: float -> float)
    (dispersion: float)
    (forFates: float, forOffspring: float)
    (pooled: StageRates)
    : Imagined =
    let shape = (forOffspring + 1.0) * Vec.sum pooled.Offspring / dispersion
    {
        Moved = Vec.scale forFates pooled.Survival
        Dead = forFates * (1.0 - Vec.sum pooled.Survival)
        Parents = forOffspring
        Born = Vec.scale (if shape > 0.0 then weigh shape / shape else 1.0) pooled.Offspring
    }

/// The matrices of a census, given the weight of any number of individuals, and how many a year borrows by some chances.
/// The first argument does the shared work.
let private matricesOf (census: CensusCounts) : (float -> float) -> (float[] -> float) -> (Matrix * Matrix)[] =
    let usual = usualRates census
    let priors, spreads = jeffreys census usual, Array.init usual.Length (YearlySpread.ofStage census)
    fun weigh borrow ->
        let counts = { census with Steps = Array.map (withRecruits weigh) census.Steps }
        let ofStage (stage: int) =
            let own, spread = rates weigh (not (isBarren usual[stage])), spreads[stage]
            if not (CensusCounts.isFollowed census stage) then
                fun (groups: CensusGroup[]) -> if groups.Length = 0 then usual[stage] else own priors[stage] groups
            elif census.Steps.Length = 1 then
                own priors[stage]
            else
                let pooled = ofAllSteps (own priors[stage]) counts stage
                let weights = borrow spread.OfFates, borrow spread.OfOffspring
                fun groups -> own (borrowed weigh spread.Dispersion weights pooled) groups
        CensusCounts.matrices (Array.get (Array.init usual.Length ofStage)) counts

/// The same as a blueprint. Each group has a posterior of its own.
let private reweighed
    (census: CensusCounts)
    (blueprint: Blueprint)
    : (float -> float) -> (float[] -> float) -> Blueprint =
    let parts = Array.map matricesOf (CensusCounts.parts census)
    fun weigh borrow ->
        let matrices = parts |> Array.map (fun part -> part weigh borrow)
        match blueprint.Body with
        | Body.Matrices plan -> {
            blueprint with
                Body = Body.Matrices { plan with Environments = Blueprint.ofCensus census matrices }
          }
        | _ -> blueprint

/// The numbered draws of a model that has a census.
let draws (seed: uint64) (blueprint: Blueprint) : (int -> Blueprint) option =
    blueprint.Census
    |> Option.map (fun census ->
        let weighed = reweighed census blueprint
        fun index ->
            let random = RandomStream(seed, "census", int64 index)
            let borrow = if random.NextDouble() < ApartShare then (fun _ -> Prior) else YearlySpread.draw random
            weighed (fun count -> if count > 0.0 then Draw.gamma random count else 0.0) borrow)

/// The model in which each year borrows one individual from the others. Unlike the counts themselves, it has no year in
/// which all must die.
let mean (blueprint: Blueprint) : Blueprint option =
    blueprint.Census |> Option.map (fun census -> reweighed census blueprint id (fun _ -> 1.0))

let private remarksOn (census: CensusCounts) : Warning list =
    let usual = usualRates census
    let moves = [
        for stage in unreached census usual -> "from " + census.Stages[stage - 1] + " to " + census.Stages[stage]
    ]
    [
        if not moves.IsEmpty then
            {
                Code = "unseen-transition"
                Message =
                    "The moves that were seen do not lead from birth to every stage. The draws also allow a move "
                    + Say.list moves
                    + "."
            }
        if census.Newborn.Length > 0 && Array.forall isBarren usual then
            {
                Code = "no-offspring"
                Message =
                    "No offspring were seen. The draws allow as many as could have been missed by chance, from parents in the last stage, "
                    + census.Stages[lastFollowed census]
                    + "."
            }
    ]

/// What the counts cannot show.
let remarks (census: CensusCounts) : Warning list =
    CensusCounts.parts census |> Seq.collect remarksOn |> Seq.distinctBy _.Code |> List.ofSeq
