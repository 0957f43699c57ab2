/// The edge of the plans at which a model is valid, found by bisection. Where it belongs to one parameter it becomes a
/// bound, and where it slants across several, as when shares may not add up to over one, a linear constraint.
[<RequireQualifiedAccess>]
module internal PopFun.Core.PlanEdges

open System

/// A point this close to an edge is on it.
[<Literal>]
let Touching = 1e-6

let private whole (program: Sqp.Program<'T>) : Sqp.Program<'T> = {
    program with
        Lower = Array.zeroCreate program.Lower.Length
        Upper = Vec.ones program.Upper.Length
}

/// The part of the box in which the model is valid, as far as moving one parameter at a time from a place shows.
let trimmed (settings: Settings) (program: Sqp.Program<'T>) (from: float[]) : Sqp.Program<'T> =
    let edge (bound: float) (index: int) =
        let isValid (place: float) = (program.Evaluate(Array.updateAt index place from)).IsSome
        let rec bisect (inside: float) (outside: float) =
            let middle = 0.5 * (inside + outside)
            if abs (outside - inside) < 1e-11 then inside
            elif isValid middle then bisect middle outside
            else bisect inside middle
        if isValid bound then bound else bisect from[index] bound
    {
        program with
            Lower = Work.map settings from.Length (edge 0.0)
            Upper = Work.map settings from.Length (edge 1.0)
    }

/// The parameters in which a point is on an edge, each with the direction that leaves the valid plans.
let touched (settings: Settings) (program: Sqp.Program<'T>) (place: float[]) : (int * float)[] =
    let isBlocked (index: int, side: float) =
        let beyond = Math.Clamp(place[index] + side * Touching, 0.0, 1.0)
        beyond <> place[index] && (program.Evaluate(Array.updateAt index beyond place)).IsNone
    let moves = Array.allPairs (Array.init place.Length id) [| 1.0; -1.0 |]
    Work.map settings moves.Length (Array.get moves >> Some >> Option.filter isBlocked)
    |> Array.choose id

/// The programme with the edge at a point as one more constraint, and the point in it. None unless that edge slants: moving
/// back in all the parameters that touch it then lets one of them pass the point.
let trySlanted
    (settings: Settings)
    (program: Sqp.Program<'T>)
    (point: Sqp.Point<'T>)
    : (Sqp.Program<'T> * Sqp.Point<'T>) option =
    let edges, inner = touched settings program point.At, Vec.copy point.At
    for index, side in edges do
        inner[index] <- Math.Clamp(inner[index] - 1e-3 * side, 0.0, 1.0)
    let ofBox (box: Sqp.Program<'T>) =
        let normal = Array.zeroCreate<float> inner.Length
        for index, side in edges do
            let edge = if side > 0.0 then box.Upper[index] else box.Lower[index]
            if abs (edge - point.At[index]) > 10.0 * Touching && edge <> inner[index] then
                normal[index] <- 1e-3 / (edge - inner[index])
        let extend (own: Sqp.Point<'T>) = {
            own with
                Values =
                    Array.append own.Values [| Vec.dot normal (Array.map2 (-) own.At inner) - 1e-3 + 0.1 * Touching |]
                Slopes = lazy (Array.append own.Slopes.Value [| normal |])
        }
        // The bounds of the other parameters stay where their own edges put them.
        let opened (own: float[]) (others: float[]) =
            Array.map3 (fun slope first second -> if slope = 0.0 then first else second) normal own others
        let wide = whole program
        if Vec.maxAbs normal = 0.0 then
            None
        else
            Some(
                {
                    program with
                        Evaluate = program.Evaluate >> Option.map extend
                        Lower = opened box.Lower wide.Lower
                        Upper = opened box.Upper wide.Upper
                },
                extend point
            )
    if edges.Length > 1 && (program.Evaluate inner).IsSome then
        ofBox (trimmed settings program inner)
    else
        None
