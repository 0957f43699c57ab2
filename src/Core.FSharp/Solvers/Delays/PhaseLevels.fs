/// Which levels of phases a question about a model with delays is asked of.
[<RequireQualifiedAccess>]
module internal PopFun.Core.PhaseLevels

/// Paths are followed at least up to this level, 32 phases for a fixed delay. Fewer may all damp an oscillation away.
[<Literal>]
let LeastForPaths = 7

/// Without a tolerance, refinement goes to no more states than this.
[<Literal>]
let private UsualStates = 700

/// Nor further than where the states times the fastest rate times the length of all paths is this: about a second.
[<Literal>]
let private UsualWork = 5e6

/// The length of the phases, as a share of that at the first level.
let steps (levels: int[]) : float[] = [| for level in levels -> 1.0 / float (PhaseChain.resolution level) |]

/// The least resolution at which the phases carry the seasons through each delay. A chain of n phases damps a wave
/// by exp(-(ω τ)² / 2n), and levels that all lose it would agree on the wrong answer. A wide law loses it anyway.
let private resolving (delays: Delays) : float =
    let needed (period: float) (own: DelayedState) =
        let angle (time: float) = System.Math.Tau * time / (own.Pace * period)
        let spread (law: Distribution<float>) =
            if law.IsListed then
                0.0
            else
                0.5 * (Distribution.quantile law 1.0 - Distribution.quantile law -1.0)
        if PhaseChain.needsGrid own.Laws && own.Laws |> Array.exists (fun law -> angle (spread law) < 4.0) then
            angle own.Typical ** 2.0 / 8.0
        else
            0.0
    CompartmentSystem.seasonalPeriod delays.Written
    |> Option.fold (fun _ period -> delays.States |> Array.map (needed period) |> Array.max) 0.0

/// Whether a level is too coarse to end on. Near a resonance with the seasons, coarse levels agree better than they should.
let isCoarse (isSampled: bool) (delays: Delays) (level: int) : bool =
    float (PhaseChain.resolution level) < (if isSampled then 24.0 else 96.0) * resolving delays

let private fitting (delays: Delays) : int[] =
    [| 0 .. PhaseChain.LastLevel |] |> Array.takeWhile (fun level -> DelayRules.fits level delays)

let private seasonal (delays: Delays) : int[] =
    let least = resolving delays
    fitting delays |> Array.filter (fun level -> float (PhaseChain.resolution level) >= least)

/// A warning where no levels within the limit carry the seasons through the delays.
let unresolved (delays: Delays) : Warning option =
    if (seasonal delays).Length >= DelayRules.FewestLevels then
        None
    else
        Some {
            Code = "not-converged"
            Message =
                "A delay lasts so many periods that its phases smooth the seasons away, and the error does not cover that. Give it a law with a spread, or write it as a rate."
        }

/// The rising levels. Where each is dear, `isSparing` doubles the phases from one to the next.
let rungs (isSparing: bool) (delays: Delays) : int[] =
    let all = if (unresolved delays).IsNone then seasonal delays else fitting delays
    let doubled = all |> Array.filter (fun level -> level % 2 = 1)
    if isSparing && doubled.Length >= DelayRules.FewestLevels then doubled else all

/// Whether a level is within the usual effort, for paths whose lengths add up to `span`. The long run has none.
let isAffordable (span: float) (delays: Delays) (level: int) : bool =
    let size = Phasing.size level delays
    let fastest () =
        delays.States
        |> Array.map (fun own -> own.Pace * Array.max (PhaseChain.at level own.Laws).Rates)
        |> Array.max
    size <= UsualStates && (span = 0.0 || float size * fastest () * span <= UsualWork)

/// The finest level up to `most` that is affordable, for work that is done at one level only.
let single (most: int) (span: float) (delays: Delays) : int =
    let all = fitting delays |> Array.filter (fun level -> level <= most)
    all
    |> Array.findBack (fun level -> level < DelayRules.FewestLevels || isAffordable span delays level)
