namespace PopFun.Core

/// Ends the paths of a full model that cannot be followed further.
[<Sealed>]
type internal UnfollowedException(problem: Problem) =
    inherit System.Exception(problem.Cause)
    member _.Problem: Problem = problem

/// The highest that the total of some compartments has been on a path, and when.
[<Sealed>]
type internal PeakRecord(compartments: int[], start: float[]) =
    let mutable height = compartments |> Array.sumBy (Array.get start)
    let mutable time = 0.0
    // The first and last times at which the total was as high as the peak.
    let mutable first = 0.0
    let mutable last = 0.0

    /// A total within this share of the peak cannot be told from it.
    static member Level: float = 1e-10

    member _.Compartments: int[] = compartments
    member _.Height: float = height

    /// After the start.
    member _.Time: float = time

    /// How far from `Time` the total came as high, to within rounding.
    member _.Spread: float = max (time - first) (last - time)

    member _.Note(total: float, now: float) : unit =
        if total > height * (1.0 + PeakRecord.Level) then
            first <- now
        if total >= height * (1.0 - PeakRecord.Level) then
            last <- now
        if total > height * (1.0 + 8.0 * Estimate.Epsilon) then
            height <- total
            time <- now

/// One path of a full model, which also keeps the record of its epidemic, and of so many `tallies` of flows.
/// `start` holds its sizes after the actions of that time.
[<AbstractClass>]
type internal EpidemicPath(system: CompartmentSystem, course: EnvironmentCourse, tallies: int, start: float[]) =
    inherit Path(start)

    let infected, others = PeakRecord(system.Infected, start), ResizeArray<PeakRecord>()

    /// How far it has come, after the start.
    member val Time: float = 0.0 with get, set

    /// The peak of all the infected.
    member _.InfectedPeak: PeakRecord = infected

    /// Those that `Watch` has begun.
    member _.OtherPeaks: ResizeArray<PeakRecord> = others

    /// The most that were infected at once.
    member _.Peak: float = infected.Height

    /// When that was, after the start.
    member _.PeakTime: float = infected.Time

    /// Keeps the peak of some compartments. Ask before the path moves.
    member _.Watch(compartments: int[]) : PeakRecord =
        if System.Linq.Enumerable.SequenceEqual(compartments, system.Infected) then
            infected
        else
            others.Add(PeakRecord(compartments, start))
            others[others.Count - 1]

    /// What has passed along one of the tallies since the start.
    abstract Tally: index: int -> float

    /// The sum of the new infections.
    member val Infections: float = 0.0 with get, set

    /// Set by a path that has nothing more to record, and then moves no further.
    member val IsFinished: bool = false with get, set

    /// Moves through a stretch that begins at `elapsed` after the start.
    abstract Cross: stretch: RateSpan * elapsed: float -> unit

    /// Applies the actions that have these positions in the schedule.
    abstract Act: due: int[] -> unit

    member private this.Follow(time: float) : unit =
        while this.Time < time && not this.IsFinished do
            let left = time - this.Time
            let struct (stretch, length) = course.Next left
            if stretch.Until > stretch.From then
                this.Cross(stretch, this.Time)
            this.Time <- if length >= left then time else this.Time + length

    /// Moves on to any later time after the start, and through the actions of that time.
    member this.AdvanceTo(time: float) : unit =
        while this.Time < time && not this.IsFinished do
            let from, stop = this.Time, system.Actions.Stop(this.Time, time)
            this.Follow stop
            if not (system.Actions.IsEmpty || this.IsFinished) then
                match system.Actions.Due(from, stop) with
                | [||] -> ()
                | due ->
                    this.Act due
                    for record in Seq.append [ infected ] others do
                        record.Note(this.Total record.Compartments, stop)

    override this.Remember() : float[] = Array.append (course.Remember()) [| this.Time |]

    override this.Recall(memory: float[]) : unit =
        course.Recall memory
        this.Time <- Array.last memory

    override this.Advance(_: float, until: float) : unit =
        let before = Vec.init tallies this.Tally
        this.AdvanceTo until
        this.Flows <- Vec.init tallies (fun index -> this.Tally index - before[index])
