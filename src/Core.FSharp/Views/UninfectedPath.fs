namespace PopFun.Core

open System

/// The path of the compartments that are not infected, with the infected held at zero, from some sizes at the system's
/// starting date. Its times count from the start. It is followed as far as `Reach` asks, and may then be read by any thread.
[<Sealed>]
type internal UninfectedPath(system: CompartmentSystem, start: float[], tolerance: float) =
    /// The most polynomials that are kept, one for each step and compartment.
    [<Literal>]
    static let MostPanels = 1_000_000

    /// A larger size would overflow in a product of two.
    [<Literal>]
    static let Unbounded = 1e140

    let equations, calendar = DiseaseFreeState.equations system
    let ode, state =
        lazy (NonlinearRadau(start.Length, tolerance)),
        Vec.copy (
            ActionEffects.atStart
                (system.Actions.Where _.IsLasting)
                (Array.map (Array.get system.Names) system.Uninfected)
                start
        )
    let edges, panels = ResizeArray [ 0.0 ], ResizeArray<float[][]>()
    let jump = CompartmentSystem.jump system system.Uninfected
    let mutable phase = system.Start.Time
    let mutable reached = 0.0
    let mutable isLost = false

    let cross (environment: int) (from: float) (until: float) : unit =
        let record (_: float) (last: float) =
            edges.Add(reached + (last - from))
            panels.Add(Array.init start.Length ode.Value.Panel)
        let isFollowed = ode.Value.Advance(equations[environment], from, until, state, record)
        isLost <- not (isFollowed && Vec.maxAbs state < Unbounded) || panels.Count * start.Length > MostPanels
        if not isLost then
            reached <- reached + (until - from)

    let crossPiece (period: CutPeriod) : unit =
        let piece = period.Pieces |> Array.find (fun piece -> piece.Until > phase)
        cross piece.Environment phase piece.Until
        phase <- if piece.Until >= period.Length then 0.0 else piece.Until
        jump phase state

    /// Follows the path up to a time. False where it grows without bound, or takes too many steps.
    member _.Reach(time: float) : bool =
        while start.Length > 0 && reached < time && not isLost do
            match calendar with
            | Some period -> crossPiece period
            | None -> cross 0 0.0 (max (time - reached) (0.01 * time))
        start.Length = 0 || reached >= time

    /// Fills in the sizes at a time that has been reached.
    member _.Read(time: float, sizes: float[]) : unit =
        if panels.Count = 0 then
            start.CopyTo(sizes, 0)
        else
            let found = edges.BinarySearch time
            let step = Math.Clamp((if found >= 0 then found else ~~~found - 1), 0, panels.Count - 1)
            let width = max 1e-300 (edges[step + 1] - edges[step])
            let point, own = Math.Clamp(2.0 * (time - edges[step]) / width - 1.0, -1.0, 1.0), panels[step]
            for index in 0 .. sizes.Length - 1 do
                sizes[index] <- max 0.0 (Chebyshev.at own[index] point)

    member this.At(time: float) : float[] =
        let sizes = Array.zeroCreate start.Length
        this.Read(time, sizes)
        sizes
