/// Looks on both sides of a point for a change of sign, in a function that is not defined everywhere.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Bracket

/// How far one direction has been searched.
[<NoEquality; NoComparison>]
type Side = {
    Last: Root.Point
    /// The next step, with its direction.
    Step: float
    /// The nearest point past `Last` at which the function is not defined, and why not.
    Wall: (float * Problem list) option
    TriesLeft: int
}

/// Steps that triple from a quarter of the scale pass a million times it after this many.
[<Literal>]
let private Widenings = 15

[<Literal>]
let private Halvings = 30

let differInSign (one: Root.Point) (other: Root.Point) : bool =
    let side (point: Root.Point) =
        if abs point.Height.Value <= point.Height.Error then 0 else sign point.Height.Value
    side one <> side other

/// Shares and rates usually end at 0 or 1, so no step passes either without stopping there.
let private nextOf (side: Side) : float =
    let reach =
        match side.Wall with
        | Some(wall, _) -> 0.5 * (side.Last.At + wall)
        | None -> side.Last.At + side.Step
    (if side.Step > 0.0 then [ 0.0; 1.0 ] else [ 1.0; 0.0 ])
    |> List.tryFind (fun stop -> (stop - side.Last.At) * (stop - reach) < 0.0)
    |> Option.defaultValue reach

/// Two points of different sign, or else the lower and upper sides as the search left them.
let around
    (shouldStop: unit -> bool)
    (height: float -> Result<Estimate, Problem list>)
    (origin: Root.Point)
    : Result<Root.Point * Root.Point, Side * Side> =
    let rec search (active: Side) (resting: Side) =
        if active.TriesLeft = 0 && resting.TriesLeft = 0 || shouldStop () then
            Error(if active.Step < 0.0 then active, resting else resting, active)
        elif active.TriesLeft = 0 then
            search resting active
        else
            let at = nextOf active
            let triesLeft = active.TriesLeft - 1
            match height at with
            | Error problems ->
                let triesLeft = if active.Wall.IsNone then Halvings else triesLeft
                search resting { active with Wall = Some(at, problems); TriesLeft = triesLeft }
            | Ok estimate ->
                let point: Root.Point = { At = at; Height = estimate }
                let moved = { active with Last = point; Step = 3.0 * active.Step; TriesLeft = triesLeft }
                if differInSign active.Last point then Ok(active.Last, point)
                // Stay with a direction while it comes clearly closer to zero.
                elif abs estimate.Value < 0.9 * abs active.Last.Height.Value then search moved resting
                else search resting moved
    let step = 0.25 * (if origin.At = 0.0 then 1.0 else abs origin.At)
    let upwards = { Last = origin; Step = step; Wall = None; TriesLeft = Widenings }
    search upwards { upwards with Step = -step }

/// The values that cut a range into equal parts, without its ends.
let inside (parts: int) (low: float, high: float) : float list = [
    for part in 1 .. parts - 1 -> low + (high - low) * float part / float parts
]

/// Values on both sides of `origin` at even steps, and then at even ratios up to 32 times it.
let near (parts: int) (origin: float) : float list =
    let scale, ratios = (if origin = 0.0 then 1.0 else origin), parts / 2
    inside parts (origin - abs scale, origin + abs scale)
    @ [ for step in 0..ratios -> 2.0 * scale * 16.0 ** (float step / float ratios) ]

/// Every clear change of sign between neighbours among the `known` points and the `values`, the nearest to `origin` first.
let scan
    (height: float -> Result<Estimate, Problem list>)
    (origin: float)
    (known: Root.Point list)
    (values: float list)
    : (Root.Point * Root.Point) list =
    let pointAt (at: float) : Root.Point option =
        height at |> Result.toOption |> Option.map (fun estimate -> { At = at; Height = estimate })
    [ for point in known -> point.At, Some point ] @ [ for at in values -> at, pointAt at ]
    |> List.sortBy fst
    |> List.map snd
    |> List.filter (Option.forall (fun point -> abs point.Height.Value > point.Height.Error))
    |> List.pairwise
    |> List.choose (fun pair ->
        match pair with
        | Some low, Some high when differInSign low high -> Some(low, high)
        | _ -> None)
    |> List.sortBy (fun (low, high) -> abs (0.5 * (low.At + high.At) - origin))
