/// The value of a parameter at which the path from the start ceases to last: a fold of the equilibria, or the edge of a
/// basin. The fate jumps there, so it is found by bisection.
[<RequireQualifiedAccess>]
module internal PopFun.Core.PersistenceEdge

open System.Collections.Generic

[<Literal>]
let private Halvings = 36

/// The edge between two points of opposite fates. `fate` is 1 or -1, or None where it is not known. The last value that
/// has the fate of each end is found, so the error covers any stretch between them that is undecided.
let locate (fate: float -> float option) (one: Root.Point, other: Root.Point) : Estimate * Warning list =
    let known = Dictionary<float, float option>()
    let last (inside: Root.Point) (outside: Root.Point) =
        let holds (value: float) =
            if not (known.ContainsKey value) then
                known[value] <- fate value
            known[value] = Some inside.Height.Value
        fst (Root.bisect Halvings holds (inside.At, outside.At))
    let ends = [ last one other; last other one ]
    let low, high = List.min ends, List.max ends
    let edge = Estimate.deterministic Method.FixedPoint (0.5 * (low + high)) (0.5 * (high - low) + 1e-12 * abs high)
    edge,
    [
        if not edge.Converged && known.ContainsValue None then
            {
                Code = "undecided"
                Message =
                    "The fate from the start could not be decided between "
                    + Show.number low
                    + " and "
                    + Show.number high
                    + ". Ask for the threshold of the key risk, with `Below`, `Until` and `Equals`."
            }
    ]
