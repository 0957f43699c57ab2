namespace PopFun.Core

/// The births on one path of individuals, which goes no further once those into the counted stages reach a `goal`.
[<Sealed>]
type internal BirthCount(goal: float) =
    let mutable counted = 0.0
    let mutable all = 0.0

    /// The stages that count at present.
    member val Stages: int[] = [||] with get, set

    /// Set by a path that has become too large to follow single births.
    member val IsLost: bool = false with get, set

    member _.All: float = all
    member _.IsReached: bool = counted >= goal

    /// Whether the goal is reached, or so many were born elsewhere that it is given up.
    member this.IsOver: bool = counted >= goal || this.IsLost || all > 1e6 + 100.0 * goal

    member this.Add(stage: int, count: float) : unit =
        all <- all + count
        if count > 0.0 && System.Array.IndexOf(this.Stages, stage) >= 0 then
            counted <- counted + count
