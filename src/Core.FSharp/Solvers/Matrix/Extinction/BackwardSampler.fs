// Proposals for the backward particle filter: stratified sampling where transitions are few, and otherwise a randomly
// shifted lattice (Cranley & Patterson 1976) along the sorted particles, as in sequential quasi-Monte Carlo (Gerber &
// Chopin 2015).
namespace PopFun.Core

/// The uniforms of one step of a particle filter. Each particle's are independent, but across the particles the first
/// five form a randomly shifted Kronecker lattice.
[<Sealed>]
type internal LatticeUniforms(random: RandomStream) =
    let generators = [|
        0.6180339887498949
        0.4142135623730951
        0.7320508075688772
        0.1622776601683795
        0.6055512754639891
    |]
    let shifts = Array.zeroCreate<float> generators.Length
    let mutable path = 0.0
    let mutable used = 0

    member _.Reshift() : unit =
        for index in 0 .. shifts.Length - 1 do
            shifts[index] <- random.NextDouble()

    member _.Begin(index: int) : unit =
        path <- float index
        used <- 0

    member _.Next() : float =
        used <- used + 1
        if used <= generators.Length then
            let point = shifts[used - 1] + path * generators[used - 1]
            point - floor point
        else
            random.NextDouble()

/// Propagates the particles of one state of the environment back by a span. Each filter has its own instance.
[<AbstractClass>]
type internal BackwardSampler(random: RandomStream) =
    member val Uniforms: LatticeUniforms = LatticeUniforms random

    /// Writes into `earlier` up to `size` particles for the span that begins in `state` and ends at `time` after the
    /// start. Each continues as a particle of `later`, which holds those of every state at that time.
    abstract StepBack:
        state: int * time: float * span: float * size: int * later: ParticleSet[] * earlier: ParticleSet -> unit

    abstract Spent: float

    /// Pairs each drawn span with a resampled particle of the state in which it ends, and calls `carry` with the span's
    /// index and each vector to propagate back through it. Both are taken in order, so the pairs form a lattice.
    member _.Join
        (
            ends: int[],
            logWeights: float[],
            later: ParticleSet[],
            earlier: ParticleSet,
            carry: int -> SurvivalProbabilities -> unit
        ) : unit =
        for state, spans in Array.init ends.Length id |> Array.groupBy (Array.get ends) do
            let next, logCount = ref (random.Next spans.Length), log (float spans.Length)
            let take (index: int) (logWeight: float) =
                let span = spans[next.Value % spans.Length]
                next.Value <- next.Value + 1
                let own = earlier.Extend(later[state], index, logWeight + logWeights[span] + logCount)
                for terminal in 0 .. earlier.Terminals - 1 do
                    carry span (earlier.Survival(own, terminal))
            later[state].Draw(spans.Length, random, take)

    /// A defensive proposal: in proportion to `weights`, but every possible outcome gets at least about `floor` times
    /// an equal share.
    static member Defensive(weights: float[], floor: float) : float[] =
        let least = floor * Vec.sum weights / float weights.Length
        Vec.shares (weights |> Array.map (fun weight -> if weight > 0.0 then max weight least else 0.0))

/// A transition of discrete time: its probability, its year, and the state after it.
[<Struct>]
type internal YearTransition = { Chance: float; Year: int; Next: int }

/// The transitions from one state, with their proposal probabilities and the cumulative sums of those.
[<NoEquality; NoComparison>]
type internal YearTransitions = { All: YearTransition[]; Chances: float[]; Totals: float[] }

/// Steps back one year at a time. Where a state has few transitions, each is a stratum with particles of its own.
/// `tilts` are the factors by which the years change the importance function.
[<Sealed>]
type internal YearSampler
    (
        transitions: Lazy<YearTransitions>[],
        tilts: float[],
        propagators: PropagateBack[],
        spent: unit -> float,
        random: RandomStream
    ) =
    inherit BackwardSampler(random)

    let stratified (all: YearTransition[]) (size: int) (later: ParticleSet[]) (earlier: ParticleSet) : unit =
        let importances =
            ParticleSet.SharesOf(
                all
                |> Array.map (fun transition ->
                    log (transition.Chance * tilts[transition.Year]) + later[transition.Next].LogValue)
            )
        let quotas = importances |> Array.map (fun share -> 0.7 * share + 0.3 / float all.Length) |> Cumulative.sums
        let given (count: int) =
            if count = 0 then
                0
            else
                count + int (round (float (size - all.Length) * quotas[count - 1]))
        for place in 0 .. all.Length - 1 do
            let transition = all[place]
            let logChance = log transition.Chance
            let take (index: int) (logWeight: float) =
                let own = earlier.Extend(later[transition.Next], index, logWeight + logChance)
                for terminal in 0 .. earlier.Terminals - 1 do
                    propagators[transition.Year] 1.0 (earlier.Survival(own, terminal))
            later[transition.Next].Draw(given (place + 1) - given place, random, take)

    override this.StepBack(state, _, _, size, later, earlier) =
        let own = transitions[state].Value
        if 4 * own.All.Length <= size then
            stratified own.All size later earlier
        else
            this.Uniforms.Reshift()
            let draw (index: int) =
                this.Uniforms.Begin index
                Cumulative.pick own.Totals (this.Uniforms.Next())
            let drawn = Array.init size draw
            this.Join(
                drawn |> Array.map (fun transition -> own.All[transition].Next),
                drawn
                |> Array.map (fun transition -> log (own.All[transition].Chance / own.Chances[transition] / float size)),
                later,
                earlier,
                fun index -> propagators[own.All[drawn[index]].Year] 1.0
            )

    override _.Spent = spent ()
