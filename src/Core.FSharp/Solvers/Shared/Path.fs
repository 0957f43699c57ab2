namespace PopFun.Core

open System

/// The times at which paths are reported: 0, the multiples of a step, and a last time.
[<Sealed>]
type internal ReportTimes(until: float, step: float) =
    let last = if until > 0.0 then max 1 (int (ceil (until / step - 1e-9))) else 0
    let digits = 14.0 - ceil (log10 until)
    let isRounded = not (Double.IsInteger step) && digits >= 0.0 && digits <= 15.0

    new(request: SimulationRequest) = ReportTimes(request.Until, request.Step)

    /// The index of the last time. That of the start is 0.
    member _.Last: int = last

    /// Rounded to 14 digits of the last time, so that three steps of 0.1 are 0.3.
    member _.At(index: int) : float =
        if index >= last then until
        elif isRounded then Math.Round(float index * step, int digits)
        else float index * step

    member _.IndexOf(time: float) : int = if time >= until then last else int (round (time / step))

/// All that the future of a path depends on, besides its random numbers.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal PathState = { Sizes: float[]; Exponent: float; Memory: float[] }

/// One path of a population, which moves from each reported time to the next.
[<AbstractClass>]
type internal Path(start: float[]) =
    /// By stage, in units of 2^Exponent. Entries past the present season's stages are ignored.
    member val Sizes: float[] = Array.copy start with get, set

    /// A whole number, so that rescaling never rounds.
    member val Exponent: float = 0.0 with get, set

    /// The least counted total that was seen between the reported times.
    member val Lowest: float = infinity with get, set

    /// The least counted total of each group at the reported times that were watched.
    member val LowestByGroup: float[] = Array.Empty() with get, set

    /// What passed along each of the named flows in the last advance.
    member val Flows: float[] = Array.Empty() with get, set

    /// Whether a release may come, so that its environment must go on while it is empty.
    member val AwaitsRelease: bool = false with get, set

    /// Where a path of individuals without flows is to count its births.
    member val Births: BirthCount voption = ValueNone with get, set

    /// Whether it has all the births that were asked for.
    member this.HasEnoughBirths: bool = this.Births.IsSome && this.Births.Value.IsOver

    member this.NoteBirths(stage: int, count: float) : unit =
        if this.Births.IsSome then
            this.Births.Value.Add(stage, count)

    /// Moves on from one time after the start to a later one. In discrete time that is one step.
    abstract Advance: from: float * until: float -> unit

    /// What its future depends on besides its sizes. Where it has an environment, that comes first.
    abstract Remember: unit -> float[]

    default _.Remember() : float[] = Array.Empty()

    /// Takes on what a path of the same model remembered, once it has that path's sizes.
    abstract Recall: memory: float[] -> unit

    default _.Recall(_: float[]) : unit = ()

    /// Offers uniform numbers for the environments of the next advance, in place of its own. They may be left unused.
    abstract Steer: levels: float[] -> unit

    default _.Steer(_: float[]) : unit = ()

    member this.State: PathState = { Sizes = Vec.copy this.Sizes; Exponent = this.Exponent; Memory = this.Remember() }

    /// Goes on from the state of a path of the same model, with its own random numbers.
    member this.Restore(state: PathState) : unit =
        state.Sizes.CopyTo(this.Sizes, 0)
        this.Exponent <- state.Exponent
        this.Recall state.Memory

    /// Multiplies the population by e^logFactor, and keeps `Sizes` well inside the range of a double.
    member this.Rescale(logFactor: float) : unit =
        let sizes = this.Sizes
        if logFactor = -infinity then
            Array.Clear sizes
        elif logFactor <> 0.0 then
            let doublings = Math.Round(logFactor / log 2.0)
            Vec.divide (exp (Math.Clamp(doublings * log 2.0 - logFactor, -1.0, 1.0))) sizes
            this.Exponent <- this.Exponent + doublings
        let total = Vec.sum sizes
        if total > 1e30 || total < 1e-30 && total > 0.0 then
            let doublings = Math.ILogB total
            for stage in 0 .. sizes.Length - 1 do
                sizes[stage] <- Math.ScaleB(sizes[stage], -doublings)
            this.Exponent <- this.Exponent + float doublings

    /// The total of some stages, in units of 2^Exponent.
    member this.Total(stages: int[]) : float =
        let sizes = this.Sizes
        let mutable total = 0.0
        let mutable at = 0
        // Many are summed in fours, so that few additions wait for the last.
        while stages.Length >= 64 && at + 3 < stages.Length do
            total <-
                total
                + ((sizes[stages[at]] + sizes[stages[at + 1]]) + (sizes[stages[at + 2]] + sizes[stages[at + 3]]))
            at <- at + 4
        for rest in at .. stages.Length - 1 do
            total <- total + sizes[stages[rest]]
        total

    /// size * 2^exponent, which may be 0 or infinite.
    static member Unscale(size: float, exponent: float) : float =
        if exponent = 0.0 then
            size
        else
            Math.ScaleB(size, int (Math.Clamp(exponent, -5000.0, 5000.0)))

/// The groups that have counted stages. At the index of each reported time, each has its states and their names.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal CountedGroups = {
    Names: string[]
    States: int -> int[][]
    Stages: int -> string list[]
    /// Whether nothing happens between the reported times, so that they show each group's least total.
    IsStepwise: bool
}

/// The stages at the index of each reported time, which differ among rectangular seasons; those of them that count; and
/// the names of flows.
[<NoEquality; NoComparison>]
type internal CountedStages = {
    Names: int -> string[]
    Counted: int -> int[]
    FlowNames: string[]
    Groups: Lazy<CountedGroups>
}
