/// Nested dissection of states that lie on a lattice (George 1973): an order of elimination that keeps factors small.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Dissection

/// One coordinate of every state, and the most that a jump changes it.
[<NoEquality; NoComparison>]
type Axis = { Values: int[]; Reach: int }

/// The slab across an axis that holds the fewest states for how evenly it splits the rest: its cost and where it begins.
let private bestCut (states: int[]) (axis: Axis) : float * int =
    let mutable low = System.Int32.MaxValue
    let mutable high = 0
    for state in states do
        low <- min low axis.Values[state]
        high <- max high axis.Values[state]
    let before = Array.zeroCreate<float>(high - low + 2)
    for state in states do
        before[axis.Values[state] - low + 1] <- before[axis.Values[state] - low + 1] + 1.0
    for layer in 1 .. before.Length - 1 do
        before[layer] <- before[layer] + before[layer - 1]
    let mutable best = infinity, low
    for layer in 1 .. high - low - axis.Reach do
        let left, through = before[layer], before[layer + axis.Reach]
        let cost = (through - left) / (left * (float states.Length - through))
        if cost < fst best then
            best <- cost, low + layer
    best

/// The states from 0 to `count` - 1, with each slab after the two parts that it separates.
let order (axes: Axis[]) (count: int) : int[] =
    let found = ResizeArray<int> count
    let rec split (states: int[]) =
        Stop.spend (20.0 * float states.Length * float axes.Length)
        let axis, (cost, cut) = axes |> Array.map (fun axis -> axis, bestCut states axis) |> Array.minBy (snd >> fst)
        if cost = infinity then
            found.AddRange states
        else
            let between (from: int) (until: int) =
                states |> Array.filter (fun state -> axis.Values[state] >= from && axis.Values[state] < until)
            split (between 0 cut)
            split (between (cut + axis.Reach) System.Int32.MaxValue)
            found.AddRange(between cut (cut + axis.Reach))
    split (Array.init count id)
    found.ToArray()
