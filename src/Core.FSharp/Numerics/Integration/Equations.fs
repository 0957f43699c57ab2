namespace PopFun.Core

/// A span of time on which some equations are smooth in t. They may jump at its ends.
[<Struct>]
type internal SmoothSpan(from: float, until: float) =
    member _.From: float = from
    member _.Until: float = until

    /// A time of the stretch, kept off its ends.
    member _.Inside(time: float) : float = Segment.OffEnds(from, until, abs until, time)

/// dy/dt = f(t, y), for sizes that are not negative.
[<AbstractClass>]
type internal Equations() =
    /// The share of the largest size under which an integrator at first keeps no digits.
    static member LeastFloor: float = 1e-25

    abstract Slope: time: float * state: float[] * slope: float[] -> unit
    abstract Jacobian: time: float * state: float[] -> Matrix

    /// Fills in the size of each component under which its error is absolute and not relative.
    abstract Floors: state: float[] * share: float * floors: float[] -> unit

    default _.Floors(state: float[], share: float, floors: float[]) : unit =
        System.Array.Fill(floors, share * Vec.maxAbs state + 1e-290)
