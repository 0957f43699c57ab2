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
    /// The fastest rate at which the environments differ. A switch's time matters down to its inverse.
    Contrast: float
}

/// The part of a span that lies in one slice, with the point in the period at which it begins.
[<RequireQualifiedAccess>]
type internal SpanPiece = { Slice: int; Phase: float; From: float; Until: float }

/// A span of time, cut at the slices of the period, with a clock in each environment that ticks at the bound on its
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

    /// The expected number of ticks between two times.
    member _.Hazard(environment: int, from: float, until: float) : float =
        let mutable sum = 0.0
        for piece in pieces do
            sum <-
                sum
                + switching.MostLeaving[piece.Slice][environment]
                  * max 0.0 (min until piece.Until - max from piece.From)
        sum

    /// The time by which a hazard has built up.
    member _.After(environment: int, from: float, hazard: float) : float =
        let mutable left = hazard
        let mutable time = from
        for piece in pieces do
            let bound, first = switching.MostLeaving[piece.Slice][environment], max from piece.From
            if left > 0.0 && bound > 0.0 && first < piece.Until then
                time <- min piece.Until (first + left / bound)
                left <- left - bound * (piece.Until - first)
        min time span

/// Draws the switches of spans that are known to have one. A span is drawn either by its true law, or by one that
/// favours whatever is rare and may matter: further switches, unlikely targets, and very short or long stays.
[<Sealed>]
type internal SpanSampler(switches: Switches, clock: SwitchClock, uniforms: LatticeUniforms, isFavouring: bool) =
    let switching, sojourns = switches.Switching, ResizeArray<struct (int * float * float)>()
    let mutable ticks = 0.0
    let mutable logOdds = 0.0

    /// The time of a tick that is known to come, which has this `chance`. The favouring law has a `spread` share lie
    /// evenly over the time that is left, and over the logs of the distances from its two ends.
    let timeOfTick (present: int) (now: float) (chance: float) (spread: float) (uniform: float) : float =
        let natural (share: float) = clock.After(present, now, -Precise.log1p(-share * chance))
        if spread = 0.0 then
            natural uniform
        else
            let left, finest = clock.Span - now, 1.0 / switches.Contrast
            let decades = Precise.log1p (left / finest)
            let graded (share: float) = min left (finest * Precise.expm1 (share * decades))
            let part = (uniform - (1.0 - spread)) / spread
            let time =
                if not isFavouring then natural uniform
                elif part < 0.0 then natural (uniform / (1.0 - spread))
                elif part < 0.6 then now + graded (part / 0.6)
                elif part < 0.8 then now + left * (part - 0.6) / 0.2
                else max now (clock.Span - graded ((1.0 - part) / 0.2))
            let even =
                (0.6 / (time - now + finest) + 0.2 / (max 0.0 (clock.Span - time) + finest)) / decades + 0.2 / left
            let logDensity = log (clock.Bound(present, time) / chance) - clock.Hazard(present, now, time)
            logOdds <- logOdds + log ((1.0 - spread) * exp logDensity + spread * even) - logDensity
            time

    /// The environment after a tick. It is the same one where the rates are under their bound.
    let target (present: int) (time: float) : int =
        // A tick that leaves no choice must not use up a side of the lattice.
        if switching.First.Length = 2 && switching.Table.IsEndless then
            1 - present
        else
            let chances = Dense.row present (clock.Rates time) |> Array.map (max 0.0)
            let unused = clock.Bound(present, time) - Vec.sum chances
            chances[present] <- if unused > Chain.Rounding * Vec.sum chances then unused else 0.0
            if Vec.normalise chances = 0.0 then
                present
            else
                let favoured = BackwardSampler.Favouring(chances, 0.6)
                let next =
                    Cumulative.pick (Cumulative.sums (if isFavouring then favoured else chances)) (uniforms.Next())
                logOdds <- logOdds + log (favoured[next] / chances[next])
                next

    /// Each environment, with the times at which it is entered and left, for all the spans so far.
    member _.Sojourns: ResizeArray<struct (int * float * float)> = sojourns

    member _.Ticks: float = ticks

    /// Of the last span: the log of its chance under the favouring law over its true chance.
    member _.LogOdds: float = logOdds

    /// Draws a span, and returns the environment at its end.
    member _.Draw(first: int) : int =
        logOdds <- 0.0
        let mutable present = first
        let mutable now = 0.0
        let mutable earlier = 0
        while now < infinity do
            Stop.spend 200.0
            let hazard, uniform = clock.Hazard(present, now, clock.Span), uniforms.Next()
            let isSharp = (clock.Span - now) * switches.Contrast > 5.0
            let chance = -Precise.expm1(-hazard)
            let favoured =
                if hazard = 0.0 || logOdds = infinity then 0.0
                elif clock.Hazard(present, 0.0, clock.Span) < 0.05 then 0.3
                elif isSharp then min chance 0.85
                else chance
            let drawn =
                if earlier = 0 then 1.0
                elif isFavouring then favoured
                else chance
            if uniform >= drawn then
                logOdds <- logOdds + (if favoured = chance then 0.0 else Precise.log1p -favoured + hazard)
                sojourns.Add(struct (present, now, clock.Span))
                now <- infinity
            else
                logOdds <- logOdds + (if earlier = 0 then 0.0 else log (favoured / chance))
                let spread = if isSharp then 0.8 / (1.0 + 0.5 * float earlier) else 0.0
                let time = timeOfTick present now chance spread (uniform / drawn)
                let until = min clock.Span (switches.Effective time)
                sojourns.Add(struct (present, now, until))
                present <- target present time
                now <- until
                earlier <- earlier + 1
                ticks <- ticks + 1.0
        present

/// A history of one span: the environment after it, its weight, and the places of its first and last sojourns.
[<Struct; RequireQualifiedAccess>]
type private SwitchingHistory = { Next: int; LogWeight: float; First: int; Last: int }

/// Splits each span on its first switch. To have none has a known chance, and the rest is drawn given one, however rare.
/// Spans that the favouring law makes far likelier are left to it, and the others to the true law, whose equal weights
/// add no noise (Veach & Guibas 1995).
/// `rewind` takes a lineage back through an environment, from a time in the period and by a span.
[<Sealed>]
type internal SojournSampler
    (switches: Switches, rewind: int -> float -> Rewind, spent: unit -> float, random: RandomStream) =
    inherit BackwardSampler(random)
    let mutable ticks = 0.0

    /// The part of a span's chance that the favouring law accounts for.
    let favouredPart (logOdds: float) : float = Math.Clamp((logOdds - log 3.0) / log 10.0, 0.0, 1.0)

    /// Adds up to `count` histories that switch, by one of the two laws.
    member private this.Switch
        (state: int, clock: SwitchClock, isFavouring: bool, count: int, later: Histories[], earlier: Histories)
        : unit =
        let spans, kept = SpanSampler(switches, clock, this.Uniforms, isFavouring), ResizeArray<SwitchingHistory>()
        let logChance = log (-Precise.expm1(-clock.Hazard(state, 0.0, clock.Span)) / float count)
        this.Uniforms.Shake()
        for index in 0 .. count - 1 do
            this.Uniforms.Begin index
            let first = spans.Sojourns.Count
            let next = spans.Draw state
            let part = favouredPart spans.LogOdds
            let logWeight = if isFavouring then log part - spans.LogOdds else log (1.0 - part)
            if logWeight > -infinity then
                kept.Add {
                    Next = next
                    LogWeight = logChance + logWeight
                    First = first
                    Last = spans.Sojourns.Count - 1
                }
        ticks <- ticks + spans.Ticks
        let carry (index: int) (lineage: SurvivalProbabilities) =
            for place in kept[index].Last .. -1 .. kept[index].First do
                let struct (environment, from, until) = spans.Sojourns[place]
                if until > from then
                    rewind environment (clock.Beginning + until) (until - from) lineage
        this.Join(
            Array.init kept.Count (fun index -> kept[index].Next),
            Vec.init kept.Count (fun index -> kept[index].LogWeight),
            later,
            earlier,
            carry
        )

    override this.Retreat(state, time, span, size, later, earlier) =
        let clock = SwitchClock(switches.Switching, switches.Origin + time - span, span)
        let hazard = clock.Hazard(state, 0.0, span)
        let staying =
            if hazard = 0.0 then
                size
            else
                max 1 (int (float size * Math.Clamp(0.6 * exp -hazard, 0.15, 0.4)))
        let stay (index: int) (logLater: float) =
            let own = earlier.Extend(later[state], index, logLater - hazard)
            for ending in 0 .. earlier.Ends - 1 do
                rewind state (clock.Beginning + span) span (earlier.Lineage(own, ending))
        later[state].Draw(staying, random, stay)
        if hazard > 0.0 then
            this.Switch(state, clock, true, (2 * (size - staying)) / 3, later, earlier)
            this.Switch(state, clock, false, size - max staying earlier.Count, later, earlier)

    override _.Spent = spent () + 1000.0 * ticks
