/// The course that repeats with the period, for many compartments, where the derivative of the period's map is too dear.
/// Rough periods follow the path until it is plainly coming to rest. Anderson's mixing (Walker & Ni 2011) finishes it,
/// preconditioned by the mean Jacobian. Every step is a sum of changes that the flows can make, so conserved totals stay.
[<RequireQualifiedAccess>]
module internal PopFun.Core.QuickSettling

/// The map over one period.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type PeriodMap = {
    /// To about six digits, and to nearly all. A size that cannot be followed is not finite.
    Roughly: float[] -> float[]
    Closely: float[] -> float[]
    /// The integral of the Jacobian over the period, with the sizes held.
    Jacobian: float[] -> Matrix
}

/// A size that has fallen to this share of its highest is on its way to zero.
[<Literal>]
let private Faded = 1e-12

/// The largest relative error that is accepted.
[<Literal>]
let private Acceptable = 1e-9

/// How many earlier steps are mixed.
[<Literal>]
let private Depth = 10

/// The largest difference, relative to each size, or for one that is vanishing to a `share` of its peak.
let private distance (share: float) (peaks: float[]) (one: float[]) (other: float[]) : float =
    Vec.maxAbs (
        Vec.init one.Length (fun i ->
            (one[i] - other[i]) / (max (abs one[i]) (abs other[i]) + share * peaks[i] + 1e-290))
    )

/// The mixture of some points whose steps, in the same mixture, are least under the weights. The last comes first.
let private mixed (weights: float[]) (history: (float[] * float[]) list) : float[] =
    let point, step = history.Head
    let changes = [|
        for _, earlier in history.Tail ->
            Array.map3 (fun weight now before -> weight * (now - before)) weights step earlier
    |]
    let gram =
        Matrix.init changes.Length changes.Length (fun row column ->
            Vec.dot changes[row] changes[column] * (if row = column then 1.0 + 1e-10 else 1.0))
    let next = Array.map2 (+) point step
    if changes.Length > 0 then
        let shares, latest =
            Lu.solve (Lu.factor gram) (changes |> Array.map (Vec.dot (Array.map2 (*) weights step))), Vec.copy next
        for share, (other, own) in Seq.zip shares history.Tail do
            Vec.add share (Array.map3 (fun first move last -> first + move - last) other own latest) next
    next

/// The fixed point near `start`, with its last relative step. `factors` stand for the slow part of the map.
let private finish (map: PeriodMap) (factors: Lu.Factors) (peaks: float[]) (start: float[]) : (float[] * float) option =
    let weights = Array.map2 (fun size peak -> 1.0 / (size + 1e-6 * peak + 1e-100)) start peaks
    let rec from (history: (float[] * float[]) list) (point: float[]) (before: float) (left: int) =
        let residual = Array.map2 (-) (map.Closely point) point
        let step = Array.map2 (+) residual (Lu.solve factors residual)
        let size = distance 1e-3 peaks point (Array.map2 (+) point step)
        if size <= 1e-13 || size <= 0.01 * Acceptable && size > 0.5 * before then
            Some(point, size)
        elif left = 0 || not (System.Double.IsFinite size) then
            None
        else
            let longer = (point, step) :: List.truncate Depth history
            // An empty compartment that nothing enters stays exactly so.
            let next = mixed weights longer |> Array.mapi (fun i size -> if peaks[i] = 0.0 then 0.0 else size)
            from longer next size (left - 1)
    from [] start infinity 60

/// The end of a path that came from `earlier` to `later` in so many periods. Both must lead to it, and the path must have
/// come much nearer, so that it neither repels nor is one of a family.
let private confirmed
    (map: PeriodMap)
    (peaks: float[])
    (periods: int)
    (earlier: float[])
    (later: float[])
    : (float[] * float) option =
    let factors = Lu.shifted (0.05 / float periods) (map.Jacobian later)
    let isVanishing (found: float[]) (i: int) = abs found[i] <= Faded * peaks[i] && later[i] <= earlier[i]
    let cleared (found: float[]) =
        found |> Array.mapi (fun i size -> if isVanishing found i then 0.0 else size)
    let isApproached (found: float[]) =
        let ahead = Array.map2 (fun size peak -> if size = 0.0 then peak else 0.0) found peaks
        Array.forall (fun size -> size >= 0.0) found
        && distance 1.0 ahead found later <= min 0.1 (0.6 * distance 1.0 ahead found earlier + 1e-5)
    finish map factors peaks later
    |> Option.map (fun (found, step) -> cleared found, step)
    |> Option.filter (fst >> isApproached)
    |> Option.bind (fun (found, step) ->
        finish map factors peaks earlier
        |> Option.map (fun (other, _) -> found, 4.0 * (distance 0.0 peaks found (cleared other) + step) + 10.0 * Faded))
    |> Option.filter (fun (_, error) -> error <= Acceptable)

/// The start of the course, with its relative error. None where that is not plain within `most` periods.
let tryFind (map: PeriodMap) (most: int) (start: float[]) : (float[] * float) option =
    let peaks = Vec.copy start
    let after (periods: int) (first: float[]) =
        let pass (sizes: float[]) _ =
            let next = if Array.forall System.Double.IsFinite sizes then map.Roughly sizes else sizes
            next |> Array.iteri (fun i size -> peaks[i] <- max peaks[i] size)
            next
        Seq.fold pass first (seq { 1..periods })
    let rec from (periods: int) (earlier: float[]) (before: float) =
        let later = after (periods / 2) earlier
        let moved = distance 1e-2 peaks earlier later
        if periods > most || not (Array.forall System.Double.IsFinite later) then
            None
        else
            (if moved <= min 0.2 (0.9 * before + 1e-5) then
                 confirmed map peaks periods earlier later
             else
                 None)
            |> Option.orElseWith (fun () -> from (periods + periods / 2) later moved)
    from 8 (after 8 start) 0.0
