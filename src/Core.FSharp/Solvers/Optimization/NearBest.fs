/// How flat an optimum is: how far each parameter can move at a small loss in the aim, while the other ranges make up
/// for it in the constraints. Each end is a plan that was worked out, so the true range is at least as wide.
[<RequireQualifiedAccess>]
module internal PopFun.Core.NearBest

/// The longest share of the way whose loss was seen to be within the margin, from a `first` guess. The loss is taken to
/// rise as a power of the share.
let private furthest (lossAt: float -> float) (margin: float) (first: float) (most: int) : float =
    let towards (share: float, loss: float) (power: float) = share * (0.85 * margin / loss) ** (1.0 / power)
    let rec narrow (inside: float, low: float) (beyond: (float * float) option) (next: float) (left: int) =
        match lossAt next with
        | found when found <= margin -> choose (next, found) beyond (left - 1)
        | found -> choose (inside, low) (Some(next, found)) (left - 1)
    and choose (inside: float, low: float) (beyond: (float * float) option) (left: int) =
        match beyond with
        | _ when left = 0 || inside = 1.0 || low > 0.7 * margin -> inside
        | None -> narrow (inside, low) None (if low > 0.0 then min 1.0 (towards (inside, low) 1.7) else 1.0) left
        | Some(outside, _) when outside - inside < 0.05 * outside -> inside
        | Some(outside, high) ->
            let guess =
                if high < infinity then
                    towards (outside, high) (if low > 0.0 then log (high / low) / log (outside / inside) else 1.7)
                elif inside > 0.0 then
                    sqrt (inside * outside)
                else
                    0.15 * outside
            narrow
                (inside, low)
                beyond
                (System.Math.Clamp(guess, inside + 0.002 * (outside - inside), inside + 0.95 * (outside - inside)))
                left
    narrow (0.0, 0.0) None first most

/// For each parameter, its least and its greatest value in plans whose aim is within `margin` of the best.
let ranges
    (settings: Settings)
    (terrain: Terrain)
    (margin: float)
    (best: LocalPlan)
    (others: PlanValue list)
    : (float * float)[] =
    let problem, plan = terrain.Problem, best.Best.Plan
    let positions = PlanProblem.ranges problem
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
            let loss = beside.Move place >> Option.fold (fun _ found -> found.Values[0] - centre.Values[0]) infinity
            // The step at which the slope and the curvature that the descent has learnt would cost the margin.
            let slope, bend =
                abs beside.Slopes[place], terrain.Curvature |> Option.fold (fun _ known -> known[place][place]) 0.0
            let expected = 1.7 * margin / (slope + sqrt (slope * slope + 1.7 * margin * bend))
            let towards (bound: float) =
                let reach = bound - centre.At[place]
                let first = if expected > 0.0 && expected < abs reach then expected / abs reach else 1.0
                match
                    (if reach = 0.0 then
                         0.0
                     else
                         furthest ((*) reach >> loss) margin first (if problem.IsSampled then 4 else 8))
                with
                | 0.0 -> plan[index]
                | share -> problem.Domains[index].AtShare(centre.At[place] + share * reach)
            towards program.Lower[place], towards program.Upper[place]
        | _ ->
            let values = plan[index] :: [ for found in rivals -> found.Plan[index] ]
            List.min values, List.max values
    Work.map settings plan.Length ends
