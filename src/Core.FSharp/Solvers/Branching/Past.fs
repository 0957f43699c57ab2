namespace PopFun.Core

/// The random numbers of one step of a swarm. Each path's are uniform and independent, but the first few
/// of all paths together form a shifted lattice, which covers the possibilities evenly.
[<Sealed>]
type internal Dice(random: RandomStream) =
    let strides = [|
        0.6180339887498949
        0.4142135623730951
        0.7320508075688772
        0.1622776601683795
        0.6055512754639891
    |]
    let shifts = Array.zeroCreate<float> strides.Length
    let mutable path = 0.0
    let mutable used = 0

    member _.Shake() : unit =
        for index in 0 .. shifts.Length - 1 do
            shifts[index] <- random.NextDouble()

    member _.Begin(index: int) : unit =
        path <- float index
        used <- 0

    member _.Next() : float =
        used <- used + 1
        if used <= strides.Length then
            let point = shifts[used - 1] + path * strides[used - 1]
            point - floor point
        else
            random.NextDouble()

/// Draws an environment's history backwards and carries a lineage through it. One serves one swarm.
/// The draws favour the histories that keep a population alive, and `LogWeight` undoes the favour.
[<AbstractClass>]
type internal Past() =
    /// Of the last `Retreat`: the log of its true chance over the chance with which it was drawn.
    member val LogWeight: float = 0.0 with get, set

    /// Goes back by `span` from a time after the start, and returns the environment then.
    abstract Retreat: environment: int * time: float * span: float * dice: Dice * lineage: Descent -> int

    abstract Spent: float
