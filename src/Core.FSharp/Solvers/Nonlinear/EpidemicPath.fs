namespace PopFun.Core

/// Ends the paths of a full model that cannot be followed further.
[<Sealed>]
type internal UnfollowedException(problem: Problem) =
    inherit System.Exception(problem.Cause)
    member _.Problem: Problem = problem

/// One path of a full model, which also keeps the record of its epidemic.
[<AbstractClass>]
type internal EpidemicPath(system: CompartmentSystem, course: EnvironmentCourse) =
    inherit Path(system.Start.Population)

    /// How far it has come, after the start.
    member val Time: float = 0.0 with get, set

    /// The most that were infected at once.
    member val Peak: float = system.Infected |> Array.sumBy (Array.get system.Start.Population) with get, set

    /// When that was, after the start.
    member val PeakTime: float = 0.0 with get, set

    /// The sum of the new infections.
    member val Infections: float = 0.0 with get, set

    /// Set by a path that has nothing more to record, and then moves no further.
    member val IsFinished: bool = false with get, set

    /// Moves through a stretch that begins at `elapsed` after the start.
    abstract Cross: stretch: RateSpan * elapsed: float -> unit

    /// Moves on to any later time after the start.
    member this.AdvanceTo(time: float) : unit =
        while this.Time < time && not this.IsFinished do
            let left = time - this.Time
            let struct (stretch, length) = course.Next left
            if stretch.Until > stretch.From then
                this.Cross(stretch, this.Time)
            this.Time <- if length >= left then time else this.Time + length

    override this.Advance(time: int) : unit = this.AdvanceTo(float (time + 1))
