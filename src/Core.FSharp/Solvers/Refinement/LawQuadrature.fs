namespace PopFun.Core

open System

/// One ordinary model that stands in for a model with laws, and how closely to solve it.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal StandIn = {
    Settings: Settings
    Effort: Effort
    Linear: LinearModel
    Resolution: Resolution
    Nodes: LawNode[][]
}

/// Some stand-ins, whose answers together give one with an error that covers the laws.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal LawStage =
    /// Lists are their own nodes.
    | Exact of Lazy<StandIn>
    /// Two of Gauss's rules. `misfit` is the relative error of the finer one in the mean of a rate.
    | Nested of coarse: Lazy<StandIn> * fine: Lazy<StandIn> * misfit: float
    /// Independently scrambled Sobol sets, and a bound on the effect of a condition that they hardly meet.
    | Scrambled of sets: Lazy<StandIn> list * missed: Lazy<float option>

    /// The finest is the last.
    member this.StandIns: Lazy<StandIn> list =
        match this with
        | Exact only -> [ only ]
        | Nested(coarse, fine, _) -> [ coarse; fine ]
        | Scrambled(sets, _) -> sets

/// Makes one estimate from those of a stage's stand-ins, given whether its errors go with its size.
type internal Pool = bool -> Estimate list -> Estimate

/// The finer and finer stand-ins of one model with laws.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal LawQuadrature = {
    Settings: Settings
    Effort: Effort
    Linear: LinearModel
    /// The same with its period unrolled, which is what the plan and the nodes are of.
    Unrolled: Unrolled
    Plan: NodePlan
    /// What underflow may add to r.
    Underflow: float
    /// Empty where the scores are autocorrelated, and Gauss's rules cannot serve.
    Stages: Lazy<LawStage list>
    /// The furthest stage that any answer has needed.
    Reached: int ref
}

/// Gaussian quadrature (Golub & Welsch 1969) or randomised quasi-Monte Carlo (Owen 1997) over a model's laws. The gap
/// between two of Gauss's rules, or the spread of scrambled sets, is added to the error, and the nodes are refined while
/// that is what keeps the error large.
[<RequireQualifiedAccess>]
module internal LawQuadrature =
    [<Literal>]
    let private Sets = 8

    /// What an exact solver's answer aims at without a tolerance.
    [<Literal>]
    let private ExactAim = 1e-7

    /// Without a tolerance, an answer of which the laws leave more than this in doubt has not converged.
    [<Literal>]
    let private Doubtful = 1e-2

    /// A chain on nodes that misses its laws by more than this is worse than paths of the scores.
    [<Literal>]
    let private RoughChain = 3e-4

    let private standIn
        (aimed: Settings * Effort)
        (model: LinearModel, plan: NodePlan)
        (share: float)
        (resolution: Resolution)
        : Lazy<StandIn> =
        lazy
            (let (settings, wanted), nodes = aimed, LawNodes.create plan resolution
             let seed, effort =
                 match resolution with
                 | Resolution.Gauss _ -> settings.Seed, wanted
                 // Each set has its own paths, so that their spread shows that noise too.
                 | Resolution.Sobol(_, seed, set) ->
                     RandomStream(seed, "sets", int64 set).NextBits(),
                     (if settings.Tolerance.IsSome then wanted else Effort.FirstRound)
             let inner = {
                 settings with
                     Tolerance = Option.map ((*) share) settings.Tolerance
                     Seed = seed
                     Report = ignore
             }
             {
                 Settings = inner
                 Effort = effort
                 Linear = NodeModel.create model plan nodes
                 Resolution = resolution
                 Nodes = nodes
             })

    let private scrambled
        (settings: Settings)
        (plan: NodePlan)
        (at: float -> Resolution -> Lazy<StandIn>)
        : LawStage list =
        let most = Math.Clamp(int (Math.Log2(NodeModel.room plan / float plan.Used.Length)), 4, 12)
        let first = min most (if Work.aim settings >= 1e-3 then 8 else 10)
        let sets (bits: int) (count: int) =
            List.init count (fun set -> at 1.0 (Resolution.Sobol(bits, settings.Seed, set)))
        let stage (own: Lazy<StandIn> list) =
            LawStage.Scrambled(own, lazy (NodeModel.missedSwitch plan own.Head.Value.Nodes))
        let finest = sets most (8 * Sets)
        let later = [ for count in [ Sets; 2 * Sets; 4 * Sets; 8 * Sets ] -> stage (List.take count finest) ]
        let all = [ for bits in first..2 .. most - 1 -> stage (sets bits Sets) ] @ later
        if settings.Tolerance.IsSome then all else [ all.Head ]

    /// Where it `isSparing`, the first rule that will do is judged against a coarser one before a finer one is built.
    let private stagesOf
        (settings: Settings)
        (isSparing: bool)
        (plan: NodePlan)
        (at: float -> Resolution -> Lazy<StandIn>)
        : LawStage list =
        let ones = Array.create plan.Cuts.Length 1
        if LawNodes.isExact plan && LawNodes.size plan ones <= NodeModel.room plan then
            [ LawStage.Exact(at 1.0 (Resolution.Gauss ones)) ]
        else
            let rules = NodeModel.gaussRules plan
            let pairs =
                rules
                |> List.map (fun (counts, misfit) -> at (1.0 / 3.0) (Resolution.Gauss counts), misfit)
                |> List.pairwise
            // Rules that are too coarse for the aim are not worth solving.
            let first = pairs |> List.tryFindIndex (fun ((_, misfit), _) -> misfit <= Work.aim settings)
            match pairs with
            | _ when
                Variation.isAutocorrelated plan.Variation
                && pairs |> List.forall (fun (_, (_, misfit)) -> misfit > RoughChain)
                  ->
                  []
            | [] -> scrambled settings plan at
            | _ when
                first.IsNone
                && snd (fst (List.last pairs)) > 1e-3
                && plan.Cuts.Length > 1
                && not (Variation.isAutocorrelated plan.Variation)
                ->
                scrambled settings plan at
            | _ ->
                let index = defaultArg first (pairs.Length - 1)
                [
                    if isSparing then
                        let coarser = fst rules[index] |> Array.map (fun count -> max 1 (2 * count / 3))
                        LawStage.Nested(
                            at (1.0 / 3.0) (Resolution.Gauss coarser),
                            fst (fst pairs[index]),
                            snd rules[index]
                        )
                    for (coarse, _), (fine, misfit) in List.skip index pairs do
                        LawStage.Nested(coarse, fine, misfit)
                ]

    let create (settings: Settings) (effort: Effort) (model: LinearModel) (variation: Variation) : LawQuadrature =
        let unrolled = Unrolled.create model variation
        let plan = LawNodes.plan unrolled.Variation
        // Each node of a kernel is a large matrix, and a first round is one of many.
        let isSparing = effort.IsFirstRound && model.States.IsSome
        {
            Settings = settings
            Effort = effort
            Linear = model
            Unrolled = unrolled
            Plan = plan
            Underflow = NodeModel.underflow plan
            Stages = lazy (stagesOf settings isSparing plan (standIn (settings, effort) (unrolled.Linear, plan)))
            Reached = ref 0
        }

    /// The pooled estimate, and the part of its error that finer nodes would lessen.
    let private pooled
        (settings: Settings)
        (underflow: float)
        (stage: LawStage)
        (isRelative: bool)
        (found: Estimate list)
        : Estimate * float =
        let last = List.last found
        let scale = if isRelative then abs last.Value else 1.0
        let own = found |> List.averageBy _.Error
        let value, ofLaws, error, method =
            match stage with
            | LawStage.Exact _ -> last.Value, 0.0, last.Error, last.Method
            | _ when
                found
                |> List.forall (fun each ->
                    each.Value = last.Value && (each.Method.IsStructure || Double.IsInfinity each.Value))
                ->
                last.Value, 0.0, last.Error, last.Method
            | _ when not (found |> List.forall (_.Value >> Double.IsFinite)) ->
                last.Value, infinity, last.Error, last.Method
            | LawStage.Nested(_, _, misfit) ->
                let gap = abs (last.Value - found.Head.Value)
                last.Value,
                gap + misfit * scale,
                last.Error,
                (if last.Method.IsSampled then last.Method else Method.Collocation)
            | LawStage.Scrambled _ ->
                let tally = Tally.ofValues [| for each in found -> each.Value |]
                tally.Mean,
                Tally.halfWidth tally,
                (if last.Method.IsSampled then own / sqrt tally.Count else own),
                Method.Sampling
        let missed =
            match stage with
            | LawStage.Scrambled(_, bound) -> bound.Value
            | _ -> None
        let unseen =
            if Double.IsFinite value && not method.IsStructure then
                scale * (underflow + defaultArg missed 0.0)
            else
                0.0
        let total = ofLaws + unseen + error
        // A stand-in is held to a share of the tolerance, and may miss that alone.
        let isSound (each: Estimate) =
            each.Converged
            || settings.Tolerance
               |> Option.exists (fun tolerance -> each.Error > tolerance / 3.0 && total <= tolerance)
        let isSettled = ofLaws + unseen <= Doubtful * max 1.0 (abs value) && missed.IsNone
        let isConverged = isSettled && List.forall isSound (if stage.IsScrambled then found else [ last ])
        { Value = value; Error = total; Method = method; Converged = isConverged },
        (if stage.IsNested && ofLaws <= 2.0 * own then 0.0 else ofLaws)

    /// Solves stand-ins and combines their answers, stage after stage. A key that the tolerance does not hold stays at
    /// the stage that others have reached.
    let refine (laws: LawQuadrature) (isHeld: bool) (solve: StandIn -> 'T) (combine: Pool -> 'T list -> 'U) : 'U =
        let settings, all, reached = laws.Settings, laws.Stages.Value, laws.Reached
        let solved = Collections.Generic.Dictionary<Lazy<StandIn>, 'T>(HashIdentity.Reference)
        let answer (own: Lazy<StandIn>) =
            if not (solved.ContainsKey own) then
                solved[own] <- solve own.Value
            solved[own]
        let at (stage: LawStage) =
            let unfinished = ResizeArray<Estimate>()
            let pool (isRelative: bool) (found: Estimate list) =
                let estimate, ofLaws = pooled settings laws.Underflow stage isRelative found
                let usual =
                    if estimate.Method.IsSampled then
                        Work.DefaultAim
                    else
                        ExactAim * max 1.0 (abs estimate.Value)
                let aim =
                    defaultArg
                        settings.Tolerance
                        (if isRelative then min usual (Doubtful * abs estimate.Value) else usual)
                if
                    ofLaws > 0.0 && estimate.Error > aim && not (laws.Effort.IsFirstRound && estimate.Method.IsSampled)
                then
                    unfinished.Add estimate
                estimate
            let result = combine pool (List.map answer stage.StandIns)
            result, Seq.tryHead unfinished
        let mayUse (index: int) = index < all.Length && not (settings.ShouldStop())
        if isHeld then
            Ladder.climb settings "the laws" reached mayUse (fun index -> at all[index]) 0
        else
            fst (at all[reached.Value])
