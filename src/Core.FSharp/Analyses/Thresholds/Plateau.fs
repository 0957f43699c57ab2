/// Whether a root is one of a whole interval of them.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Plateau

/// The share of the bracket that an interval of roots must span to count. A root of third order is zero to rounding
/// over a tenth of this.
[<Literal>]
let private LeastShare = 1e-3

[<Literal>]
let private Halvings = 40

/// The last point on the way from `inside` to `outside` at which a test still holds.
let edge (holdsAt: float -> bool) (inside: float) (outside: float) : float =
    if holdsAt outside then outside else fst (Root.bisect Halvings holdsAt (inside, outside))

/// The error of an edge. A function that leaves zero at a corner is at once clear of it, on the given `side`. One that
/// is only flat takes a while, and its root lies a multiple of that distance back.
let blur (isNearZeroAt: float -> bool) (width: float) (edge: float) (side: float) : float =
    let least = 1e-9 * width
    let rec widen (reach: float) =
        if reach < width && isNearZeroAt (edge + side * reach) then widen (2.0 * reach) else reach
    match widen least with
    | reach when reach > least -> 8.0 * reach
    | _ -> least

/// The ends, within `low` to `high`, of the interval around `root` on which the function is zero; None for a lone root.
let around (isZeroAt: float -> bool) (low: float, high: float) (root: float) : (float * float) option =
    let reach = LeastShare * (high - low)
    let side (probe: float) (limit: float) =
        if probe >= low && probe <= high && isZeroAt probe then
            edge isZeroAt probe limit
        else
            root
    match side (root - reach) low, side (root + reach) high with
    | left, right when right > left -> Some(left, right)
    | _ -> None
