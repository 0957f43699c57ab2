// Long sojourns in one environment with constant rates. Small survival probabilities follow the linearised backward
// equation, solved by a matrix exponential or repeated squaring (Moler & Van Loan 2003), and in a supercritical
// environment the others converge to its fixed point. Switching between these regimes is PopFun's own method.
namespace PopFun.Core

open System
open System.Collections.Generic

/// Propagates survival probabilities backwards by a span, in place. Not thread-safe.
type internal PropagateBack = float -> SurvivalProbabilities -> unit

/// An environment whose rates do not depend on time.
[<NoEquality; NoComparison>]
type internal ConstantEnvironment = {
    /// The stages that can be present.
    Stages: int[]
    /// The growth rate of the linearised equation, which is that of the mean.
    Rate: float
    /// The fastest rate, and 1 in discrete time.
    Speed: float
    /// Rounds a span down to one that can be taken.
    Whole: float -> float
    /// The log of the largest probability for which the linearisation is accurate.
    LogLinear: float
    /// Solves the linearised equation over a span, normalises the result to a sum of 1, and returns the log of its
    /// growth.
    Propagate: float -> float[] -> float
    /// A span after which any probabilities that are not small have reached the fixed point, and that point.
    Limit: Lazy<(float * SurvivalProbabilities) option>
}

[<RequireQualifiedAccess>]
module internal ConstantEnvironment =
    /// A stage with a smaller probability at the fixed point is taken to die out surely.
    [<Literal>]
    let private Negligible = 1e-25

    /// A probability counts as small if its log is more than this under `LogLinear`.
    [<Literal>]
    let private Margin = 14.0

    let private logLargest (survival: SurvivalProbabilities) : float =
        log (Vec.maxAbs survival.Chances) + survival.LogScale

    /// Scales the probabilities so that the log of the largest is `level`.
    let setLevel (level: float) (survival: SurvivalProbabilities) : unit =
        let largest = Vec.maxAbs survival.Chances
        if level = -infinity || largest = 0.0 then
            Array.Clear survival.Chances
            survival.Rescalings <- 0.0
        else
            survival.Rescalings <- max 0.0 (ceil ((-level - 430.0) / log 1e100))
            Vec.divide largest survival.Chances
            Vec.divide (exp (survival.LogScale - level)) survival.Chances
            survival.Rescale()

    /// The generating functions are monotone, so once the lowest and the highest start agree, so do all between.
    let private limit
        (width: int)
        (longest: float)
        (accuracy: float)
        (constant: ConstantEnvironment)
        (propagateBack: PropagateBack)
        =
        let low, high = SurvivalProbabilities width, SurvivalProbabilities width
        for stage in constant.Stages do
            low.Chances[stage] <- exp (min constant.LogLinear 0.0 - Margin)
            high.Chances[stage] <- 1.0
        let agree (lower: float) (upper: float) =
            upper < Negligible || abs (upper - lower) <= 0.01 * accuracy * upper
        let rec extend (elapsed: float) =
            let span = 1.0 / constant.Speed + constant.Whole(0.3 * elapsed + 3.0 / constant.Rate)
            if elapsed + span > longest then
                None
            else
                propagateBack span low
                propagateBack span high
                if Array.forall2 agree low.Chances high.Chances then
                    Some(elapsed + span, high)
                else
                    extend (elapsed + span)
        if constant.Rate > 0.0 then extend 0.0 else None

    /// Only births make the generating functions nonlinear, and the linear range shrinks as the growth rate nears zero.
    let private logLinear (lives: LifeRules[]) (accuracy: float) (nearness: float) : float =
        let hasBirths (fate: Fate) =
            fate.Brood.Length > 0 || fate.Outcomes |> Array.exists (fun outcome -> outcome.Litters.Length > 0)
        if lives |> Array.exists (fun life -> Array.exists hasBirths life.Fates) then
            log (0.01 * accuracy * Math.Clamp(nearness, 1e-30, 1.0))
        else
            infinity

    let private stagesOf (reached: bool[]) : int[] =
        Array.init reached.Length id |> Array.filter (Array.get reached)

    let private withLimit
        (width: int)
        (longest: float)
        (accuracy: float)
        (newPropagator: unit -> PropagateBack)
        (constant: ConstantEnvironment)
        = { constant with Limit = lazy (limit width longest accuracy constant (newPropagator ())) }

    /// An environment of continuous time. `means` is the transposed mean matrix.
    let ofRates
        (life: LifeRules)
        (reached: bool[])
        (means: Matrix)
        (speed: float)
        (accuracy: float)
        (newPropagator: unit -> PropagateBack)
        : ConstantEnvironment =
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
            Propagate = fun span chances -> advancer.Value span chances
            Limit = lazy None
        }
        |> withLimit life.Width (1e14 / speed) accuracy newPropagator

    /// A kind of year whose seasons have these `lives`.
    let ofYear
        (lives: LifeRules[])
        (reached: bool[])
        (means: Matrix)
        (width: int)
        (accuracy: float)
        (newPropagator: unit -> PropagateBack)
        : ConstantEnvironment =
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
            Propagate = Propagator.powers 64 own
            Limit = lazy None
        }
        |> withLimit width 3e4 accuracy newPropagator

    /// Whether a sojourn of any length can be crossed in few steps of discrete time.
    let isQuick (constant: ConstantEnvironment) : bool =
        constant.LogLinear = infinity || constant.Rate < -1e-3 || constant.Limit.Value.IsSome

    /// Solves the linearised equation over as much of `span` as it stays accurate, and returns that length.
    let private linearJump (constant: ConstantEnvironment) (span: float) (survival: SurvivalProbabilities) : float =
        let room = constant.LogLinear - logLargest survival
        let rec attempt (tried: float) =
            if tried * constant.Speed < 2.0 then
                0.0
            else
                let chances = constant.Stages |> Array.map (Array.get survival.Chances)
                let before = log (Vec.normalise chances) + survival.LogScale
                let growth = constant.Propagate tried chances
                let level = before + growth + log (Vec.maxAbs chances)
                if level > constant.LogLinear + 2.0 then
                    attempt (constant.Whole(0.5 * tried))
                else
                    constant.Stages |> Array.iteri (fun index stage -> survival.Chances[stage] <- chances[index])
                    setLevel level survival
                    tried
        if constant.Rate <= 0.0 then (if room >= 0.0 then attempt span else 0.0)
        elif room > 1.0 then attempt (min span (constant.Whole(room / constant.Rate)))
        else 0.0

    /// The fixed point, if the probabilities are sure to reach it within `span`.
    let private tryLimit (constant: ConstantEnvironment) (span: float) (survival: SurvivalProbabilities) =
        let least = exp (min constant.LogLinear 0.0 - Margin)
        let isAbove (point: SurvivalProbabilities) =
            Array.forall2 (fun own fixedAt -> own >= least || fixedAt < Negligible) survival.Chances point.Chances
        match
            (if span * constant.Rate > 10.0 && survival.Rescalings = 0.0 then
                 constant.Limit.Value
             else
                 None)
        with
        | Some(needed, point) when span >= needed && isAbove point -> Some point
        | _ -> None

    /// `propagateBack`, with long spans crossed by the linearisation or the fixed point.
    let accelerated (constant: ConstantEnvironment) (propagateBack: PropagateBack) : PropagateBack =
        // Many particles arrive at the fixed point of another environment and decay from it alike, so the result is
        // cached.
        let decays = Dictionary<float[], SurvivalProbabilities>(HashIdentity.Structural)
        let decay (span: float) (survival: SurvivalProbabilities) =
            match decays.TryGetValue survival.Chances with
            | true, known -> survival.CopyFrom known
            | _ ->
                if decays.Count >= 64 then
                    decays.Clear()
                let start, reached = Vec.copy survival.Chances, SurvivalProbabilities survival.Chances.Length
                propagateBack span survival
                reached.CopyFrom survival
                decays[start] <- reached
        let least = 16.0 / constant.Speed
        let cross (span: float) (survival: SurvivalProbabilities) =
            let mutable left = span
            let mutable stride = least
            while left > 0.0 && logLargest survival > -infinity do
                let jumped = linearJump constant left survival
                let toLinear =
                    constant.Whole(least + max 0.0 (logLargest survival - constant.LogLinear) / -constant.Rate)
                match tryLimit constant (left - jumped) survival with
                | Some point ->
                    survival.CopyFrom point
                    left <- 0.0
                | None when jumped > 0.0 -> left <- left - jumped
                | None when constant.Rate < 0.0 && toLinear < left && survival.Rescalings = 0.0 ->
                    decay toLinear survival
                    left <- left - toLinear
                | None ->
                    stride <- if left * abs constant.Rate < 40.0 then left else min left (4.0 * stride)
                    propagateBack stride survival
                    left <- left - stride
        fun span survival ->
            if span * constant.Speed < 2.0 || span <= least && logLargest survival > constant.LogLinear then
                propagateBack span survival
            else
                for stage in 0 .. survival.Chances.Length - 1 do
                    if Array.BinarySearch(constant.Stages, stage) < 0 then
                        survival.Chances[stage] <- 0.0
                cross span survival
