/// How flat an optimum is: how far each parameter can move at a small loss in the aim, while the other ranges make up
/// for it in the constraints. Each end is a plan that was worked out, so the true range is at least as wide.
[<RequireQualifiedAccess>]
module internal PopFun.Core.NearBest

/// How far the plan at an end may miss a constraint that is not linear.
[<Literal>]
let private Leeway = 1e-5

/// The loss at a plan near the best in which one range has moved by `step`. The others take a short step that keeps
/// to the constraints to first order, which is then corrected, and spends what is freed. Infinite where there is no such plan.
let private loss
    (program: Sqp.Program<PlanValue>)
    (curvature: float)
    (best: Sqp.Point<PlanValue>)
    (index: int)
    (step: float)
    : float =
    let lower, upper = Sqp.room program best
    let bounds = Array.updateAt index step lower, Array.updateAt index step upper
    let slopes = best.Slopes.Value
    let pull = QuadraticStep.diagonal (Array.create best.At.Length (max curvature (Vec.maxAbs slopes[0])))
    let rec correct (levels: float[]) (left: int) =
        let found = QuadraticStep.solve pull slopes[0] (Sqp.linearised best levels) bounds
        match (if found.IsConsistent then Sqp.moved program best 1.0 found.Step else None) with
        | Some next when Sqp.violation next.Values <= Leeway -> next.Values[0] - best.Values[0]
        | Some next when left > 0 ->
            correct (Array.map2 (fun value own -> value - Vec.dot own found.Step) next.Values slopes) (left - 1)
        | _ -> infinity
    correct best.Values 4

/// The longest step towards `reach` whose loss was seen to be within the margin. The loss is taken to rise as a power.
let private furthest (lossAt: float -> float) (margin: float) (reach: float) : float =
    let rec narrow (inside: float, low: float) (outside: float, high: float) (left: int) =
        if left = 0 || outside - inside < 0.05 * outside || low > 0.8 * margin then
            inside
        else
            let power = if low > 0.0 then log (high / low) / log (outside / inside) else 1.5
            let guess =
                if high < infinity then
                    outside * (0.9 * margin / high) ** (1.0 / power)
                else
                    0.7 * inside + 0.3 * outside
            let next = System.Math.Clamp(guess, inside + 0.002 * (outside - inside), inside + 0.95 * (outside - inside))
            match lossAt (next * reach) with
            | found when found <= margin -> narrow (next, found) (outside, high) (left - 1)
            | found -> narrow (inside, low) (next, found) (left - 1)
    match (if reach = 0.0 then 0.0 else lossAt reach) with
    | found when found <= margin -> reach
    | found -> reach * narrow (0.0, 0.0) (1.0, found) 6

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
    let ends (index: int) =
        match best.Shape, System.Array.BinarySearch(positions, index) with
        | Some(program, planes), place when place >= 0 ->
            // The slopes of a sample are not zero at its best plan, and must not lead far.
            let centre, curvature = planes.Centre, (if problem.IsSampled then 10.0 else 1e-3) * program.Size
            let towards (bound: float) =
                match furthest (loss program curvature centre place) margin (bound - centre.At[place]) with
                | 0.0 -> plan[index]
                | step -> problem.Domains[index].AtShare(centre.At[place] + step)
            towards program.Lower[place], towards program.Upper[place]
        | _ ->
            let values = plan[index] :: [ for found in rivals -> found.Plan[index] ]
            List.min values, List.max values
    Work.map settings plan.Length ends
