namespace PopFun.Core

/// The random numbers of one step of a particle filter. Each path's are uniform and independent, but the first few
/// of all paths together form a shifted lattice, which covers the possibilities evenly.
[<Sealed>]
type internal LatticeUniforms(random: RandomStream) =
    let strides = [|
        0.6180339887498949
        0.4142135623730951
        0.7320508075688772
        0.1622776601683795
        0.6055512754639891
    |]
    let shifts = Array.zeroCreate<float> strides.Length
    let mutable path = 0.0
    let mutable used = 0

    member _.Shake() : unit =
        for index in 0 .. shifts.Length - 1 do
            shifts[index] <- random.NextDouble()

    member _.Begin(index: int) : unit =
        path <- float index
        used <- 0

    member _.Next() : float =
        used <- used + 1
        if used <= strides.Length then
            let point = shifts[used - 1] + path * strides[used - 1]
            point - floor point
        else
            random.NextDouble()

/// Takes the histories of one state of the environment a span further back. One serves one particle filter.
[<AbstractClass>]
type internal BackwardSampler(random: RandomStream) =
    member val Uniforms: LatticeUniforms = LatticeUniforms random

    /// Writes into `earlier` up to `size` histories of the span that begins in `state` and ends at `time` after the
    /// start. Each goes on as one of `later`, which holds those of every state at that time.
    abstract Retreat:
        state: int * time: float * span: float * size: int * later: Histories[] * earlier: Histories -> unit

    abstract Spent: float

    /// Joins each of some drawn spans to a later history of the state in which it ends, and gives `carry` the index of
    /// the span with each lineage to take back through it. Both come in order, so together they form a lattice.
    member _.Join
        (
            ends: int[],
            logWeights: float[],
            later: Histories[],
            earlier: Histories,
            carry: int -> SurvivalProbabilities -> unit
        ) : unit =
        for state, spans in Array.init ends.Length id |> Array.groupBy (Array.get ends) do
            let next, logCount = ref (random.Next spans.Length), log (float spans.Length)
            let take (index: int) (logWeight: float) =
                let span = spans[next.Value % spans.Length]
                next.Value <- next.Value + 1
                let own = earlier.Extend(later[state], index, logWeight + logWeights[span] + logCount)
                for ending in 0 .. earlier.Ends - 1 do
                    carry span (earlier.Lineage(own, ending))
            later[state].Draw(spans.Length, random, take)

    /// Chances with which to draw, which give all that is possible at least about `floor` times an equal share.
    static member Favouring(weights: float[], floor: float) : float[] =
        let least = floor * Vec.sum weights / float weights.Length
        Vec.shares (weights |> Array.map (fun weight -> if weight > 0.0 then max weight least else 0.0))

/// One way in which a step of discrete time can go: a year, and the state after it.
[<Struct>]
type internal Link = { Chance: float; Year: int; Next: int }

/// The links of one state, with the chances of drawing them and their running totals.
[<NoEquality; NoComparison>]
type internal Links = { All: Link[]; Chances: float[]; Totals: float[] }

/// One year at a time. Where a state has few links, each gets histories of its own, so that none is left to chance.
/// `tilts` say how much each year is worth by the importance.
[<Sealed>]
type internal YearSampler
    (links: Lazy<Links>[], tilts: float[], rewinds: Rewind[], spent: unit -> float, random: RandomStream) =
    inherit BackwardSampler(random)

    let everyLink (all: Link[]) (size: int) (later: Histories[]) (earlier: Histories) : unit =
        let worths =
            Histories.SharesOf(
                all |> Array.map (fun link -> log (link.Chance * tilts[link.Year]) + later[link.Next].LogValue)
            )
        let quotas = worths |> Array.map (fun worth -> 0.7 * worth + 0.3 / float all.Length) |> Cumulative.sums
        let given (count: int) =
            if count = 0 then
                0
            else
                count + int (round (float (size - all.Length) * quotas[count - 1]))
        for place in 0 .. all.Length - 1 do
            let link = all[place]
            let logChance = log link.Chance
            let take (index: int) (logWeight: float) =
                let own = earlier.Extend(later[link.Next], index, logWeight + logChance)
                for ending in 0 .. earlier.Ends - 1 do
                    rewinds[link.Year] 1.0 (earlier.Lineage(own, ending))
            later[link.Next].Draw(given (place + 1) - given place, random, take)

    override this.Retreat(state, _, _, size, later, earlier) =
        let own = links[state].Value
        if 4 * own.All.Length <= size then
            everyLink own.All size later earlier
        else
            this.Uniforms.Shake()
            let draw (index: int) =
                this.Uniforms.Begin index
                Cumulative.pick own.Totals (this.Uniforms.Next())
            let drawn = Array.init size draw
            this.Join(
                drawn |> Array.map (fun link -> own.All[link].Next),
                drawn |> Array.map (fun link -> log (own.All[link].Chance / own.Chances[link] / float size)),
                later,
                earlier,
                fun index -> rewinds[own.All[drawn[index]].Year] 1.0
            )

    override _.Spent = spent ()
