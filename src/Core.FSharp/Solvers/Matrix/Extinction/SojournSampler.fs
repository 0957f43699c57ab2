// The particle filter's proposal in continuous time, and for slow chains of years. Switches are drawn by thinning
// (Lewis & Shedler 1979), stratified on whether a span has any, and by multiple importance sampling from the nominal
// distribution and a biased one (Veach & Guibas 1995).
namespace PopFun.Core

open System

/// The switches of an environment, in continuous time or in a slow chain of years.
[<NoEquality; NoComparison>]
type internal Switches = {
    Switching: Switching
    /// The point in the period at the start.
    Origin: float
    /// When a switch that is drawn at a time takes effect: at once, or with the next year.
    Effective: float -> float
    /// The largest difference between the environments' rates. The time of a switch matters down to its inverse.
    RateDifference: float
}

/// The part of a span that lies in one slice, with the point in the period at which it begins.
[<RequireQualifiedAccess>]
type internal SpanPiece = { Slice: int; Phase: float; From: float; Until: float }

/// The Poisson process of candidate switches over a span, whose rate in each environment and slice is the bound on the
/// rate of leaving. Times count from the beginning of the span.
[<Sealed>]
type internal SwitchClock(switching: Switching, beginning: float, span: float) =
    let pieces =
        let found, passed = ResizeArray<SpanPiece>(), ref 0.0
        Timetable.forward switching.Table beginning span (fun slice from until ->
            found.Add { Slice = slice; Phase = from; From = passed.Value; Until = passed.Value + until - from }
            passed.Value <- passed.Value + until - from)
        found.ToArray()

    let pieceAt (time: float) =
        let mutable index = 0
        while index < pieces.Length - 1 && pieces[index].Until <= time do
            index <- index + 1
        pieces[index]

    member _.Beginning: float = beginning
    member _.Span: float = span
    member _.Bound(environment: int, time: float) : float = switching.MostLeaving[(pieceAt time).Slice][environment]

    member _.Rates(time: float) : Matrix =
        let piece = pieceAt time
        switching.At piece.Slice (piece.Phase + time - piece.From)

    /// The cumulative hazard: the expected number of candidate switches between two times.
    member _.Hazard(environment: int, from: float, until: float) : float =
        let mutable sum = 0.0
        for piece in pieces do
            sum <-
                sum
                + switching.MostLeaving[piece.Slice][environment]
                  * max 0.0 (min until piece.Until - max from piece.From)
        sum

    /// The inverse of `Hazard`: the time at which the cumulative hazard since `from` reaches a value.
    member _.After(environment: int, from: float, hazard: float) : float =
        let mutable left = hazard
        let mutable time = from
        for piece in pieces do
            let bound, first = switching.MostLeaving[piece.Slice][environment], max from piece.From
            if left > 0.0 && bound > 0.0 && first < piece.Until then
                time <- min piece.Until (first + left / bound)
                left <- left - bound * (piece.Until - first)
        min time span

/// Draws the switches of a span, conditional on at least one candidate. It uses the nominal distribution, or a biased
/// one that favours further switches, unlikely targets, and very short or long sojourns.
[<Sealed>]
type internal SpanSampler(switches: Switches, clock: SwitchClock, uniforms: LatticeUniforms, isBiased: bool) =
    let switching, sojourns = switches.Switching, ResizeArray<struct (int * float * float)>()
    let mutable events = 0.0
    let mutable logRatio = 0.0

    /// The time of the next candidate, conditional on there being one, which has the probability `chance`. The biased
    /// distribution puts a share `spread` on a mixture that is uniform in the remaining time and in the logs of the
    /// distances from its ends.
    let timeOfEvent (present: int) (now: float) (chance: float) (spread: float) (uniform: float) : float =
        let nominal (share: float) = clock.After(present, now, -Precise.log1p(-share * chance))
        if spread = 0.0 then
            nominal uniform
        else
            let left, finest = clock.Span - now, 1.0 / switches.RateDifference
            let decades = Precise.log1p (left / finest)
            let graded (share: float) = min left (finest * Precise.expm1 (share * decades))
            let part = (uniform - (1.0 - spread)) / spread
            let time =
                if not isBiased then nominal uniform
                elif part < 0.0 then nominal (uniform / (1.0 - spread))
                elif part < 0.6 then now + graded (part / 0.6)
                elif part < 0.8 then now + left * (part - 0.6) / 0.2
                else max now (clock.Span - graded ((1.0 - part) / 0.2))
            let even =
                (0.6 / (time - now + finest) + 0.2 / (max 0.0 (clock.Span - time) + finest)) / decades + 0.2 / left
            let logDensity = log (clock.Bound(present, time) / chance) - clock.Hazard(present, now, time)
            logRatio <- logRatio + log ((1.0 - spread) * exp logDensity + spread * even) - logDensity
            time

    /// The environment after a candidate switch. It is unchanged if thinning rejects the candidate.
    let target (present: int) (time: float) : int =
        // A switch with only one target must not use up a dimension of the lattice.
        if switching.First.Length = 2 && switching.Table.IsEndless then
            1 - present
        else
            let chances = Dense.row present (clock.Rates time) |> Array.map (max 0.0)
            let unused = clock.Bound(present, time) - Vec.sum chances
            chances[present] <- if unused > Chain.Rounding * Vec.sum chances then unused else 0.0
            if Vec.normalise chances = 0.0 then
                present
            else
                let biased = BackwardSampler.Defensive(chances, 0.6)
                let next = Cumulative.pick (Cumulative.sums (if isBiased then biased else chances)) (uniforms.Next())
                logRatio <- logRatio + log (biased[next] / chances[next])
                next

    /// Each environment, with the times at which it is entered and left, for all the spans so far.
    member _.Sojourns: ResizeArray<struct (int * float * float)> = sojourns

    member _.Events: float = events

    /// The log likelihood ratio of the last span: biased over nominal.
    member _.LogRatio: float = logRatio

    /// Draws a span, and returns the environment at its end.
    member _.Draw(first: int) : int =
        logRatio <- 0.0
        let mutable present = first
        let mutable now = 0.0
        let mutable earlier = 0
        while now < infinity do
            Stop.spend 200.0
            let hazard, uniform = clock.Hazard(present, now, clock.Span), uniforms.Next()
            let isSharp = (clock.Span - now) * switches.RateDifference > 5.0
            let chance = -Precise.expm1(-hazard)
            let biased =
                if hazard = 0.0 || logRatio = infinity then 0.0
                elif clock.Hazard(present, 0.0, clock.Span) < 0.05 then 0.3
                elif isSharp then min chance 0.85
                else chance
            let drawn =
                if earlier = 0 then 1.0
                elif isBiased then biased
                else chance
            if uniform >= drawn then
                logRatio <- logRatio + (if biased = chance then 0.0 else Precise.log1p -biased + hazard)
                sojourns.Add(struct (present, now, clock.Span))
                now <- infinity
            else
                logRatio <- logRatio + (if earlier = 0 then 0.0 else log (biased / chance))
                let spread = if isSharp then 0.8 / (1.0 + 0.5 * float earlier) else 0.0
                let time = timeOfEvent present now chance spread (uniform / drawn)
                let until = min clock.Span (switches.Effective time)
                sojourns.Add(struct (present, now, until))
                present <- target present time
                now <- until
                earlier <- earlier + 1
                events <- events + 1.0
        present

/// The path of one span: the environment after it, its weight, and the indices of its first and last sojourns.
[<Struct; RequireQualifiedAccess>]
type private SwitchingPath = { Next: int; LogWeight: float; First: int; Last: int }

/// The probability of no switch in a span is exact. The other paths are sampled conditional on at least one. Paths that
/// are far likelier under the biased distribution are assigned to it, and the rest to the nominal one, whose equal
/// weights add no variance. `propagateBack` takes an environment, the time in the period at which the span ends, and
/// the span.
[<Sealed>]
type internal SojournSampler
    (switches: Switches, propagateBack: int -> float -> PropagateBack, spent: unit -> float, random: RandomStream) =
    inherit BackwardSampler(random)
    let mutable events = 0.0

    /// The weight of the biased distribution in multiple importance sampling: 0 up to a likelihood ratio of 3, and 1
    /// from 30 on.
    let biasedShare (logRatio: float) : float = Math.Clamp((logRatio - log 3.0) / log 10.0, 0.0, 1.0)

    /// Adds up to `count` particles that switch, from one of the two distributions.
    member private this.Switch
        (state: int, clock: SwitchClock, isBiased: bool, count: int, later: ParticleSet[], earlier: ParticleSet)
        : unit =
        let spans, kept = SpanSampler(switches, clock, this.Uniforms, isBiased), ResizeArray<SwitchingPath>()
        let logChance = log (-Precise.expm1(-clock.Hazard(state, 0.0, clock.Span)) / float count)
        this.Uniforms.Reshift()
        for index in 0 .. count - 1 do
            this.Uniforms.Begin index
            let first = spans.Sojourns.Count
            let next = spans.Draw state
            let part = biasedShare spans.LogRatio
            let logWeight = if isBiased then log part - spans.LogRatio else log (1.0 - part)
            if logWeight > -infinity then
                kept.Add {
                    Next = next
                    LogWeight = logChance + logWeight
                    First = first
                    Last = spans.Sojourns.Count - 1
                }
        events <- events + spans.Events
        let carry (index: int) (survival: SurvivalProbabilities) =
            for place in kept[index].Last .. -1 .. kept[index].First do
                let struct (environment, from, until) = spans.Sojourns[place]
                if until > from then
                    propagateBack environment (clock.Beginning + until) (until - from) survival
        this.Join(
            Array.init kept.Count (fun index -> kept[index].Next),
            Vec.init kept.Count (fun index -> kept[index].LogWeight),
            later,
            earlier,
            carry
        )

    override this.StepBack(state, time, span, size, later, earlier) =
        let clock = SwitchClock(switches.Switching, switches.Origin + time - span, span)
        let hazard = clock.Hazard(state, 0.0, span)
        let staying =
            if hazard = 0.0 then
                size
            else
                max 1 (int (float size * Math.Clamp(0.6 * exp -hazard, 0.15, 0.4)))
        let stay (index: int) (logLater: float) =
            let own = earlier.Extend(later[state], index, logLater - hazard)
            for terminal in 0 .. earlier.Terminals - 1 do
                propagateBack state (clock.Beginning + span) span (earlier.Survival(own, terminal))
        later[state].Draw(staying, random, stay)
        if hazard > 0.0 then
            this.Switch(state, clock, true, (2 * (size - staying)) / 3, later, earlier)
            this.Switch(state, clock, false, size - max staying earlier.Count, later, earlier)

    override _.Spent = spent () + 1000.0 * events
