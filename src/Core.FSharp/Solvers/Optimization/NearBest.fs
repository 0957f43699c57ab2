/// How flat an optimum is: how far each parameter can move at a small loss in the aim, while the other ranges make up
/// for it in the constraints. Each end is a plan that was worked out, so the true range is at least as wide.
[<RequireQualifiedAccess>]
module internal PopFun.Core.NearBest

/// The longest step towards `reach` whose loss was seen to be within the margin. The loss is taken to rise as a power.
let private furthest (lossAt: float -> float) (margin: float) (reach: float) (most: int) : float =
    let rec narrow (inside: float, low: float) (outside: float, high: float) (left: int) =
        if left = 0 || outside - inside < 0.05 * outside || low > 0.8 * margin then
            inside
        else
            let power = if low > 0.0 then log (high / low) / log (outside / inside) else 1.5
            let guess =
                if high < infinity then outside * (0.9 * margin / high) ** (1.0 / power)
                elif inside > 0.0 then sqrt (inside * outside)
                else 0.15 * outside
            let next = System.Math.Clamp(guess, inside + 0.002 * (outside - inside), inside + 0.95 * (outside - inside))
            match lossAt (next * reach) with
            | found when found <= margin -> narrow (next, found) (outside, high) (left - 1)
            | found -> narrow (inside, low) (next, found) (left - 1)
    match (if reach = 0.0 then 0.0 else lossAt reach) with
    | found when found <= margin -> reach
    | found -> reach * narrow (0.0, 0.0) (1.0, found) most

/// For each parameter, its least and its greatest value in plans whose aim is within `margin` of the best.
let ranges
    (settings: Settings)
    (problem: PlanProblem)
    (margin: float)
    (best: LocalPlan)
    (others: PlanValue list)
    : (float * float)[] =
    let plan, positions = best.Best.Plan, PlanProblem.ranges problem
    let rivals =
        others
        |> List.filter (fun found -> PlanProblem.isFeasible found && found.Values[0] <= best.Best.Values[0] + margin)
    // The slopes of a sample are not zero at its best plan, and must not lead far. Nor does it meet a constraint exactly.
    let pull, leeway = if problem.IsSampled then 10.0, 1e-2 else 0.0, 1e-4
    let shape =
        best.Shape
        |> Option.map (fun (program, planes) ->
            program, planes.Centre, Bundle.beside program planes (pull * program.Size, leeway))
    let ends (index: int) =
        match shape, System.Array.BinarySearch(positions, index) with
        | Some(program, centre, beside), place when place >= 0 ->
            let loss = beside place >> Option.fold (fun _ found -> found.Values[0] - centre.Values[0]) infinity
            let towards (bound: float) =
                match furthest loss margin (bound - centre.At[place]) (if problem.IsSampled then 3 else 7) with
                | 0.0 -> plan[index]
                | step -> problem.Domains[index].AtShare(centre.At[place] + step)
            towards program.Lower[place], towards program.Upper[place]
        | _ ->
            let values = plan[index] :: [ for found in rivals -> found.Plan[index] ]
            List.min values, List.max values
    Work.map settings plan.Length ends
