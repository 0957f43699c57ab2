namespace PopFun.Core

open System

/// One path of a population, which moves from each whole time to the next.
[<AbstractClass>]
type internal Path(start: float[]) =
    /// By stage, in units of 2^Exponent. Entries past the present season's stages are ignored.
    member val Sizes: float[] = Array.copy start with get, set

    /// A whole number, so that rescaling never rounds.
    member val Exponent: float = 0.0 with get, set

    /// The least counted total that was seen between whole times.
    member val Lowest: float = infinity with get, set

    /// Moves on by one unit of time, from the given one.
    abstract Advance: time: int -> unit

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
        for stage in stages do
            total <- total + sizes[stage]
        total

    /// size * 2^exponent, which may be 0 or infinite.
    static member Unscale(size: float, exponent: float) : float =
        if exponent = 0.0 then
            size
        else
            Math.ScaleB(size, int (Math.Clamp(exponent, -5000.0, 5000.0)))

/// The stages at each whole time, which differ among rectangular seasons, and those of them that count.
[<NoEquality; NoComparison>]
type internal CountedStages = { Names: int -> string[]; Counted: int -> int[] }
