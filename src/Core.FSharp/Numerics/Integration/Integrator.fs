namespace PopFun.Core

open System

/// Steps of nonlinear equations by the cheaper method: explicit ones until stability holds them back for long
/// (Hairer & Wanner 1996, section IV.2), and then Radau's for as long as those are much longer.
[<Sealed>]
type internal Integrator(size: int, tolerance: float) =
    /// An explicit step that is longer than this over the fastest rate is limited by stiffness.
    [<Literal>]
    static let StiffStep = 2.0

    /// So many slight steps in a row show that rounding holds them back.
    [<Literal>]
    static let Patience = 1000

    let dormandPrince, radau = DormandPrince(size, tolerance), lazy (NonlinearRadau(size, tolerance))
    let before = Array.zeroCreate<float> size
    let panels = lazy (Array.init size (fun _ -> Array.zeroCreate<float> 10))
    // A factorisation costs by the cube of the size, so a large system keeps to explicit steps for longer.
    let stiffStepsAllowed = 30 + size * size / 50
    let mutable isStiff = false
    let mutable wasImplicit = false
    let mutable contrarySteps = 0
    let mutable slightSteps = 0
    let mutable hasPanels = false
    let mutable floorShare = Equations.LeastFloor

    let chooseMethod (span: float) (left: float) : unit =
        let length = span * dormandPrince.Stiffness
        let isContrary = if isStiff then length < 5.0 * StiffStep else length > StiffStep
        contrarySteps <- if isContrary then contrarySteps + 1 else max 0 (contrarySteps - 2)
        if contrarySteps > stiffStepsAllowed && (isStiff || left > 20.0 * span) then
            isStiff <- not isStiff
            contrarySteps <- 0
            dormandPrince.Restart()
            radau.Value.Propose(4.0 * span)

    /// Where many steps change no size by much, rounding in a rate hides the digits of a size that has all but vanished.
    let relaxIfStalled (state: float[]) : unit =
        let mutable isSlight = true
        for i in 0 .. size - 1 do
            isSlight <- isSlight && abs (state[i] - before[i]) <= 1e-3 * abs before[i]
        slightSteps <- if isSlight then slightSteps + 1 else 0
        if slightSteps = Patience then
            floorShare <- min 1e-6 (1e4 * floorShare)
            slightSteps <- 0

    /// Whether stiffness never leads to implicit steps, which are dear where the equations are many.
    member val StaysExplicit: bool = false with get, set

    /// To be called when the state or the equations were changed between two steps.
    member _.Restart() : unit = dormandPrince.Restart()

    /// Takes one step from `time` towards `until`, and gives its end; or NaN where the solution cannot be followed.
    member this.Step(equations: Equations, stretch: SmoothSpan, time: float, until: float, state: float[]) : float =
        Array.Copy(state, before, size)
        hasPanels <- false
        let mutable reached = nan
        if not isStiff then
            reached <- dormandPrince.Step(equations, stretch, time, until, floorShare, state)
        wasImplicit <- Double.IsNaN reached
        if wasImplicit then
            reached <- radau.Value.Step(equations, stretch, time, until, floorShare, state)
        if reached < until && contrarySteps < 30 then
            relaxIfStalled state
        if not this.StaysExplicit then
            chooseMethod (reached - time) (stretch.Until - reached)
        reached

    /// Puts back the state from before the last step.
    member _.Undo(state: float[]) : unit =
        Array.Copy(before, state, size)
        dormandPrince.Restart()

    /// True only where the total of some components did not turn in the last step.
    member _.IsMonotone(components: int[]) : bool = not wasImplicit && dormandPrince.IsMonotone components

    /// Each component over the last step, as Chebyshev coefficients.
    member _.Panels(equations: Equations) : float[][] =
        if not hasPanels then
            hasPanels <- true
            if wasImplicit then
                for i in 0 .. size - 1 do
                    panels.Value[i] <- radau.Value.Panel i
            else
                dormandPrince.Interpolate(equations, panels.Value)
        panels.Value
