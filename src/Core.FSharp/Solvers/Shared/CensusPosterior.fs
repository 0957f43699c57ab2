/// The rates that a census leaves possible. Fates have a Dirichlet posterior with Jeffreys's prior on death and on each
/// transition that was seen in any step, so that 5 survivors of 5 leave doubt. Offspring are resampled as observed, with
/// the same weights as the fates (the Bayesian bootstrap of Rubin 1981).
[<RequireQualifiedAccess>]
module internal PopFun.Core.CensusPosterior

/// Jeffreys's prior is worth half an individual.
[<Literal>]
let private Prior = 0.5

/// The Bayesian bootstrap of a small sample is too narrow for a mean, as a normal interval is beside Student's.
/// Weights for offspring are drawn as if there were this many individuals fewer, but at least half of them.
[<Literal>]
let private Fewer = 4.0

/// The rates of each stage in all steps together.
let private usualRates (census: CensusCounts) : StageRates[] =
    Array.init census.Stages.Length (CensusCounts.pooled census >> CensusCounts.observed census)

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
    for kind, stage in Array.indexed census.Newborn do
        if usual |> Array.exists (fun rates -> rates.Offspring[kind] > 0.0) then
            reach stage
    [
        for stage in 1 .. isReached.Length - 1 do
            if isReached[stage - 1] && not isReached[stage] then
                reach stage
                stage
    ]

/// `weigh` gives the weight of so many individuals. `usual` is the stage's rates in all steps together.
let private rates
    (weigh: float -> float)
    (isPossible: bool[])
    (usual: StageRates)
    (groups: CensusGroup[])
    : StageRates =
    let survival = isPossible |> Array.map (fun possible -> if possible then weigh Prior else 0.0)
    let mutable dead = weigh Prior
    let breeds = Vec.maxAbs usual.Offspring > 0.0
    let kept = if breeds then max 0.5 (1.0 - Fewer / CensusCounts.size groups) else 1.0
    // A small sample misses the long tail of offspring, so the prior's parent is as fertile as the best that was seen.
    // In a year when none were seen, it has the usual number.
    let mutable parents = weigh (kept * Prior)
    let offspring =
        groups
        |> Array.fold (fun most group -> Array.map2 max most group.Offspring) usual.Offspring
        |> Vec.scale parents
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
        { step with Stages = Array.map (Array.map scaled) step.Stages }

/// The blueprint of a census with each individual's weight given by a function. The first two arguments do the shared work.
let private reweighed (census: CensusCounts) (blueprint: Blueprint) : (float -> float) -> Blueprint =
    let usual = usualRates census
    let possible = usual |> Array.map (_.Survival >> Array.map (fun share -> share > 0.0))
    for stage in unreached census usual do
        possible[stage - 1][stage] <- true
    fun weigh ->
        let matrices =
            { census with Steps = Array.map (withRecruits weigh) census.Steps }
            |> CensusCounts.matrices (fun stage -> rates weigh possible[stage] usual[stage])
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
        fun index -> weighed (Draw.gamma (RandomStream(seed, "census", int64 index))))

/// The model at the mean of the posterior. Unlike the counts themselves, it has no year in which all must die.
let mean (blueprint: Blueprint) : Blueprint option =
    blueprint.Census |> Option.map (fun census -> reweighed census blueprint id)

/// What the counts cannot show.
let remarks (census: CensusCounts) : Warning list =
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
        if census.Newborn.Length > 0 && usual |> Array.forall (fun rates -> Vec.maxAbs rates.Offspring = 0.0) then
            {
                Code = "no-offspring"
                Message = "No offspring were seen, so no draw has any births. The ranges may be far too low."
            }
    ]
