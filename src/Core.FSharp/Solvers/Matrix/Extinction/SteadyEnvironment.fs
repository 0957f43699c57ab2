namespace PopFun.Core

open System
open System.Collections.Generic

/// Carries a lineage back by a span, one step of the solver after another. One serves one thread.
type internal Rewind = float -> SurvivalProbabilities -> unit

/// An environment whose rates do not change, so that a long stay in it can be crossed in a few leaps: small chances
/// move linearly, by powers of one matrix, and growing ones end at a fixed point.
[<NoEquality; NoComparison>]
type internal SteadyEnvironment = {
    /// The stages that can be there.
    Stages: int[]
    /// The rate at which small chances grow.
    Rate: float
    /// The fastest rate, and 1 in discrete time.
    Speed: float
    /// Rounds a span down to one that can be taken.
    Whole: float -> float
    /// The log of the largest chance that still moves linearly.
    LogLinear: float
    /// Moves chances linearly by a span, leaves their sum at 1, and returns the log of its growth.
    Leap: float -> float[] -> float
    /// A span that takes any chances that are not small to their fixed point, with that point.
    Limit: Lazy<(float * SurvivalProbabilities) option>
}

[<RequireQualifiedAccess>]
module internal SteadyEnvironment =
    /// A chance at the fixed point that is smaller belongs to a stage whose line cannot last.
    [<Literal>]
    let private Negligible = 1e-25

    /// Chances that are not small lie at most this far under the linear range, in logs.
    [<Literal>]
    let private Margin = 14.0

    let private logLargest (lineage: SurvivalProbabilities) : float =
        log (Vec.maxAbs lineage.Chances) + lineage.LogScale

    /// Scales chances so that the log of the largest is `level`.
    let setLevel (level: float) (lineage: SurvivalProbabilities) : unit =
        let largest = Vec.maxAbs lineage.Chances
        if level = -infinity || largest = 0.0 then
            Array.Clear lineage.Chances
            lineage.Lifts <- 0.0
        else
            lineage.Lifts <- max 0.0 (ceil ((-level - 430.0) / log 1e100))
            Vec.divide largest lineage.Chances
            Vec.divide (exp (lineage.LogScale - level)) lineage.Chances
            lineage.Settle()

    /// The generating functions keep order, so once the lowest and the highest start agree, so do all between.
    let private limit (width: int) (longest: float) (accuracy: float) (steady: SteadyEnvironment) (rewind: Rewind) =
        let low, high = SurvivalProbabilities width, SurvivalProbabilities width
        for stage in steady.Stages do
            low.Chances[stage] <- exp (min steady.LogLinear 0.0 - Margin)
            high.Chances[stage] <- 1.0
        let agree (lower: float) (upper: float) =
            upper < Negligible || abs (upper - lower) <= 0.01 * accuracy * upper
        let rec extend (elapsed: float) =
            let span = 1.0 / steady.Speed + steady.Whole(0.3 * elapsed + 3.0 / steady.Rate)
            if elapsed + span > longest then
                None
            else
                rewind span low
                rewind span high
                if Array.forall2 agree low.Chances high.Chances then
                    Some(elapsed + span, high)
                else
                    extend (elapsed + span)
        if steady.Rate > 0.0 then extend 0.0 else None

    /// Births are what makes the generating functions bend, and they bend sooner the nearer growth is to zero.
    let private logLinear (lives: LifeRules[]) (accuracy: float) (nearness: float) : float =
        let gives (fate: Fate) =
            fate.Brood.Length > 0 || fate.Outcomes |> Array.exists (fun outcome -> outcome.Litters.Length > 0)
        if lives |> Array.exists (fun life -> Array.exists gives life.Fates) then
            log (0.01 * accuracy * Math.Clamp(nearness, 1e-30, 1.0))
        else
            infinity

    let private stagesOf (reached: bool[]) : int[] =
        Array.init reached.Length id |> Array.filter (Array.get reached)

    let private withLimit
        (width: int)
        (longest: float)
        (accuracy: float)
        (newRewind: unit -> Rewind)
        (steady: SteadyEnvironment)
        = { steady with Limit = lazy (limit width longest accuracy steady (newRewind ())) }

    /// `means` is the transposed matrix of the means.
    let ofRates
        (life: LifeRules)
        (reached: bool[])
        (means: Matrix)
        (speed: float)
        (accuracy: float)
        (newRewind: unit -> Rewind)
        : SteadyEnvironment =
        let stages = stagesOf reached
        let own = Dense.select stages stages means
        let rate = if stages.Length = 0 then 0.0 else (Perron.spectralBound own).Value
        let advancer = lazy (Exponential.advancer own)
        {
            Stages = stages
            Rate = rate
            Speed = speed
            Whole = id
            LogLinear = logLinear [| life |] accuracy (abs rate / speed)
            Leap = fun span chances -> advancer.Value span chances
            Limit = lazy None
        }
        |> withLimit life.Width (1e14 / speed) accuracy newRewind

    /// Multiplies by whole powers of a matrix, from its repeated squares.
    let private powers (matrix: Matrix) : float -> float[] -> float =
        let square (power: Matrix, logScale: float) =
            let product = Dense.multiply power power
            let largest = max 1e-300 (Vec.maxAbs product.Cells)
            Dense.scale (1.0 / largest) product, 2.0 * logScale + log largest
        let squares = Array.create 64 (lazy (matrix, 0.0))
        for level in 1 .. squares.Length - 1 do
            squares[level] <- lazy (square squares[level - 1].Value)
        let rec leap (level: int) (chances: float[]) : float =
            Stop.spend 100.0
            let power, logScale = squares[level].Value
            let image = Dense.apply power chances
            let total = Vec.normalise image
            if total > Exponential.LeastImage || level = 0 || Vec.sum chances = 0.0 then
                image.CopyTo(chances, 0)
                log total + logScale
            else
                // The chances lie in stages that fall far behind the slowest to die.
                leap (level - 1) chances + leap (level - 1) chances
        let rec power (steps: float) (chances: float[]) (growth: float) : float =
            if steps < 1.0 then
                growth
            else
                let level = Math.ILogB steps
                power (steps - Math.ScaleB(1.0, level)) chances (growth + leap level chances)
        fun steps chances -> power steps chances 0.0

    /// The same for a kind of year, whose seasons have these `lives`.
    let ofYear
        (lives: LifeRules[])
        (reached: bool[])
        (means: Matrix)
        (width: int)
        (accuracy: float)
        (newRewind: unit -> Rewind)
        : SteadyEnvironment =
        let stages = stagesOf reached
        let own = Dense.select stages stages means
        let rate =
            if stages.Length = 0 then
                -700.0
            else
                max -700.0 (log (max 0.0 (Perron.spectralBound own).Value))
        {
            Stages = stages
            Rate = rate
            Speed = 1.0
            Whole = floor
            LogLinear = logLinear lives accuracy (abs rate / max 1.0 (Dense.norm own))
            Leap = powers own
            Limit = lazy None
        }
        |> withLimit width 3e4 accuracy newRewind

    /// Whether a stay of any length takes few steps of discrete time.
    let isQuick (steady: SteadyEnvironment) : bool =
        steady.LogLinear = infinity || steady.Rate < -1e-3 || steady.Limit.Value.IsSome

    /// Leaps as far towards `span` as the chances stay linear, and returns how far that is.
    let private leap (steady: SteadyEnvironment) (span: float) (lineage: SurvivalProbabilities) : float =
        let room = steady.LogLinear - logLargest lineage
        let rec attempt (tried: float) =
            if tried * steady.Speed < 2.0 then
                0.0
            else
                let chances = steady.Stages |> Array.map (Array.get lineage.Chances)
                let before = log (Vec.normalise chances) + lineage.LogScale
                let growth = steady.Leap tried chances
                let level = before + growth + log (Vec.maxAbs chances)
                if level > steady.LogLinear + 2.0 then
                    attempt (steady.Whole(0.5 * tried))
                else
                    steady.Stages |> Array.iteri (fun index stage -> lineage.Chances[stage] <- chances[index])
                    setLevel level lineage
                    tried
        if steady.Rate <= 0.0 then (if room >= 0.0 then attempt span else 0.0)
        elif room > 1.0 then attempt (min span (steady.Whole(room / steady.Rate)))
        else 0.0

    /// The fixed point, where `span` is sure to take the lineage there.
    let private tryLimit (steady: SteadyEnvironment) (span: float) (lineage: SurvivalProbabilities) =
        let least = exp (min steady.LogLinear 0.0 - Margin)
        let isAbove (point: SurvivalProbabilities) =
            Array.forall2 (fun own fixedAt -> own >= least || fixedAt < Negligible) lineage.Chances point.Chances
        match (if span * steady.Rate > 10.0 && lineage.Lifts = 0.0 then steady.Limit.Value else None) with
        | Some(needed, point) when span >= needed && isAbove point -> Some point
        | _ -> None

    /// Makes `rewind` quick over long spans.
    let leaping (steady: SteadyEnvironment) (rewind: Rewind) : Rewind =
        // Many histories come from the fixed point of another environment, and fall from it in the same way.
        let falls = Dictionary<float[], SurvivalProbabilities>(HashIdentity.Structural)
        let fall (span: float) (lineage: SurvivalProbabilities) =
            match falls.TryGetValue lineage.Chances with
            | true, known -> lineage.CopyFrom known
            | _ ->
                if falls.Count >= 64 then
                    falls.Clear()
                let start, reached = Vec.copy lineage.Chances, SurvivalProbabilities lineage.Chances.Length
                rewind span lineage
                reached.CopyFrom lineage
                falls[start] <- reached
        let least = 16.0 / steady.Speed
        let cross (span: float) (lineage: SurvivalProbabilities) =
            let mutable left = span
            let mutable stride = least
            while left > 0.0 && logLargest lineage > -infinity do
                let leapt = leap steady left lineage
                let toLinear = steady.Whole(least + max 0.0 (logLargest lineage - steady.LogLinear) / -steady.Rate)
                match tryLimit steady (left - leapt) lineage with
                | Some point ->
                    lineage.CopyFrom point
                    left <- 0.0
                | None when leapt > 0.0 -> left <- left - leapt
                | None when steady.Rate < 0.0 && toLinear < left && lineage.Lifts = 0.0 ->
                    fall toLinear lineage
                    left <- left - toLinear
                | None ->
                    stride <- if left * abs steady.Rate < 40.0 then left else min left (4.0 * stride)
                    rewind stride lineage
                    left <- left - stride
        fun span lineage ->
            if span * steady.Speed < 2.0 || span <= least && logLargest lineage > steady.LogLinear then
                rewind span lineage
            else
                for stage in 0 .. lineage.Chances.Length - 1 do
                    if Array.BinarySearch(steady.Stages, stage) < 0 then
                        lineage.Chances[stage] <- 0.0
                cross span lineage
