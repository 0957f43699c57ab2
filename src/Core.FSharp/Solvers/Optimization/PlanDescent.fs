namespace PopFun.Core

/// The best plan of one hill.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal LocalPlan = {
    Best: PlanValue
    /// How much lower the aim may go on this hill.
    Gap: float
    /// The programme of its ranges and the tangent planes at the plan, where it has ranges.
    Shape: (Sqp.Program<PlanValue> * Bundle.Planes<PlanValue>) option
    /// Whether it lies where the model ceases to be valid.
    IsOnEdge: bool
}

/// What is known of the land in which a descent runs.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal Terrain = {
    Problem: PlanProblem
    /// About how much the aim varies.
    Size: float
    /// Whether the model is invalid somewhere in the ranges.
    HasEdges: bool
    /// What an earlier descent has learnt of the curvature, in many dimensions.
    Curvature: float[][] option
}

/// From one plan to the top of its hill: sequential quadratic programming, then a bundle method for corners, and last a
/// compass search (Kolda, Lewis & Torczon 2003) for steps, which have no slope. A sampled aim is followed by ever
/// narrower differences (implicit filtering: Kelley 2011).
[<RequireQualifiedAccess>]
module internal PlanDescent =
    /// The relative accuracy that is enough to rank hills.
    [<Literal>]
    let private Rough = 3e-5

    /// The same where a key is sampled.
    [<Literal>]
    let private Sampled = 2e-3

    /// A descent that may be further than this share of the aim's variation from the top has stalled.
    [<Literal>]
    let private Stalled = 1e-4

    /// One that stays further than this has not converged. At a corner the bound on that distance is far from sharp.
    [<Literal>]
    let Unfinished = 3e-3

    type private Point = Sqp.Point<PlanValue>

    let private begun
        (settings: Settings)
        (terrain: Terrain)
        (stencil: PlanProgram.Stencil)
        (start: PlanValue)
        : Sqp.Program<PlanValue> * Point =
        let whole = PlanProgram.create settings terrain.Problem stencil terrain.Size start.Plan
        let point = PlanProgram.point settings terrain.Problem stencil start
        (if terrain.HasEdges then PlanEdges.trimmed settings whole point.At else whole), point

    /// The point that comes nearest to meeting the constraints. It keeps to the budgets where it can.
    let private nearest (problem: PlanProblem) (program: Sqp.Program<PlanValue>) (most: int) (start: Point) : Point =
        let attempt (isSoft: int -> bool) =
            let soft, first = PlanProgram.softened isSoft program start
            Sqp.descend soft ((if problem.IsSampled then Sampled else 1e-10), most) None first
            |> Result.map (fun (found, _) -> (Sqp.restore soft found).Source)
        attempt (Array.get problem.IsFormula >> not)
        |> Result.defaultWith (fun _ -> attempt (Array.get problem.IsFormula) |> Result.defaultValue start)

    /// A point that is never worse than the start, and the curvature on the way there.
    let private learning
        (terrain: Terrain)
        (program: Sqp.Program<PlanValue>)
        (accuracy: float)
        (start: Point)
        : Point * float[][] option =
        let problem = terrain.Problem
        let most = if problem.IsSampled then 8 + start.At.Length else min 600 (80 + 4 * start.At.Length)
        let rec from (point: Point) (left: int) =
            match Sqp.descend program (accuracy, most) terrain.Curvature point with
            | Ok found -> found
            | Error stuck ->
                let near = nearest problem program most stuck
                if left = 0 || Sqp.violation near.Values > 0.9 * Sqp.violation stuck.Values then
                    near, None
                else
                    from near (left - 1)
        let last, curvature = from start (if problem.IsSampled then 1 else 3)
        [ Sqp.restore program last; start ] |> List.minBy (_.Source >> PlanProblem.rank problem), curvature

    let private descend (terrain: Terrain) (program: Sqp.Program<PlanValue>) (accuracy: float) (start: Point) : Point =
        fst (learning terrain program accuracy start)

    let private stencilOf (problem: PlanProblem) (share: float) (smooth: PlanProgram.Stencil) : PlanProgram.Stencil =
        if problem.IsSampled then PlanProgram.Stencil.Wide share else smooth

    /// Far enough up a hill to compare it with others, and the terrain with what that has shown.
    let explore (settings: Settings) (terrain: Terrain) (start: PlanValue) : PlanValue * Terrain =
        let program, point = begun settings terrain (stencilOf terrain.Problem 0.08 PlanProgram.Stencil.Forward) start
        let found, curvature = learning terrain program (if terrain.Problem.IsSampled then Sampled else Rough) point
        found.Source, { terrain with Curvature = curvature }

    let approach (settings: Settings) (terrain: Terrain) (start: PlanValue) : PlanValue =
        fst (explore settings terrain start)

    /// Tries each range up and down by ever shorter steps. Once one gains, it goes on to the `finest`.
    let private compass
        (settings: Settings)
        (problem: PlanProblem)
        (program: Sqp.Program<PlanValue>)
        (first: float, coarse: float, finest: float)
        (start: Point)
        : Point =
        let polled (point: Point) (step: float) (move: int) =
            let index = move / 2
            let place = System.Math.Clamp(point.At[index] + (if move % 2 = 0 then step else -step), 0.0, 1.0)
            let at = Array.updateAt index place point.At
            let isAffordable = PlanProblem.formulaExcess problem (PlanProgram.planAt problem point.Source.Plan at) = 0.0
            (if place <> point.At[index] && isAffordable then program.Evaluate at else None)
            |> Option.filter (fun next ->
                PlanProblem.isFeasible next.Source
                && next.Values[0] <
                    point.Values[0] - Sqp.tolerance program (if problem.IsSampled then 0.25 * Sampled else 1e-10) point)
        let rec poll (point: Point) (step: float) (last: float) (left: int) =
            if step < last || left = 0 then
                point
            else
                match Work.map settings (2 * point.At.Length) (polled point step) |> Array.choose id with
                | [||] -> poll point (0.25 * step) last (left - 1)
                | better -> poll (better |> Array.minBy _.Values[0]) step finest (left - 1)
        poll start first coarse 150

    let private concluded
        (settings: Settings)
        (terrain: Terrain)
        (program: Sqp.Program<PlanValue>, planes: Bundle.Planes<PlanValue>)
        (gap: float)
        : LocalPlan =
        let point = planes.Centre
        let edges = if terrain.HasEdges then PlanEdges.touched settings program point.At else [||]
        {
            Best = point.Source
            Gap =
                gap
                + PlanEdges.Touching * (edges |> Array.sumBy (fun (index, _) -> abs point.Slopes.Value.[0].[index]))
            Shape = Some(program, planes)
            IsOnEdge = edges.Length > 0
        }

    let private ofSample (settings: Settings) (terrain: Terrain) (start: PlanValue) : LocalPlan =
        let box, point = begun settings terrain (PlanProgram.Stencil.Wide 0.04) start
        let near = descend terrain box Sampled point
        let program, reached =
            match (if terrain.HasEdges then PlanEdges.trySlanted settings box near else None) with
            | Some(walled, own) -> walled, descend terrain walled Sampled own
            | None -> box, near
        let best = compass settings terrain.Problem program (0.02, 2e-3, 3e-4) reached
        concluded settings terrain (program, { Centre = best; Others = [] }) 0.0

    let private polished
        (terrain: Terrain)
        (program: Sqp.Program<PlanValue>)
        (start: Point)
        : Bundle.Planes<PlanValue> =
        // In many dimensions the last digits would cost more than all the rest.
        let accuracy = if start.At.Length < 50 then 1e-14 else 1e-10
        let smooth = descend terrain program accuracy start
        let planes = Bundle.polish program (100.0 * accuracy) smooth
        {
            planes with
                Centre =
                    [ Sqp.restore program planes.Centre; smooth ]
                    |> List.minBy (_.Source >> PlanProblem.rank terrain.Problem)
        }

    /// The programme in which the parameters that a point has at a bound stay there. A cost that jumps or has no slope as
    /// its parameter leaves zero would otherwise promise a gain that no step finds.
    let private pinned (program: Sqp.Program<PlanValue>) (point: Point) : Sqp.Program<PlanValue> =
        let held = Array.map2 (fun place bound -> if place = 0.0 || place = 1.0 then place else bound) point.At
        { program with Lower = held program.Lower; Upper = held program.Upper }

    /// What slopes from beside a corner may hide of the aim. A descent that met no corner has no other planes.
    let private cornerDoubt
        (settings: Settings)
        (problem: PlanProblem)
        (program: Sqp.Program<PlanValue>)
        (planes: Bundle.Planes<PlanValue>)
        : float =
        if planes.Others.IsEmpty then
            0.0
        else
            let doubts = PlanProgram.cornerDoubt settings problem planes.Centre.Source
            Bundle.multipliers program planes (Array.zeroCreate doubts.Length)
            |> Option.fold (fun aim multipliers -> aim + Vec.dot multipliers doubts[1..]) doubts[0]

    let rec private ofSmooth (settings: Settings) (terrain: Terrain) (left: int) (start: PlanValue) : LocalPlan =
        let problem = terrain.Problem
        let box, point = begun settings terrain (PlanProgram.Stencil.Central terrain.Size) start
        let inBox = polished terrain box point
        let program, planes =
            match (if terrain.HasEdges then PlanEdges.trySlanted settings box inBox.Centre else None) with
            | Some(walled, own) -> walled, polished terrain walled own
            | None -> box, inBox
        let gap =
            2.0 * Bundle.gap program planes
            + Sqp.tolerance program 1e-10 planes.Centre
            + cornerDoubt settings problem program planes
        let isStalled = gap > Stalled * terrain.Size
        let coarse =
            if isStalled then 1e-10
            elif problem.IsSmooth then 1.0
            else 1e-2
        let best = compass settings problem program (0.25, coarse, 1e-10) planes.Centre
        // The box that the edges leave is that of the start, so a descent in it is repeated until it gains nothing.
        let before =
            if terrain.HasEdges then
                start.Values[0] - Sqp.tolerance program 1e-7 best
            else
                planes.Centre.Values[0]
        let hasMoved = best.Values[0] < before
        if left > 0 && (hasMoved || isStalled && not terrain.HasEdges) then
            ofSmooth settings { terrain with HasEdges = terrain.HasEdges || isStalled } (left - 1) best.Source
        elif best.At.Length = 1 && isStalled then
            // Along one range a compass search misses no direction.
            concluded settings terrain (program, { Centre = best; Others = [] }) (1e-9 * terrain.Size)
        elif isStalled then
            let held = pinned program best
            let rest = polished terrain held best
            concluded settings terrain (held, rest) (2.0 * Bundle.gap held rest + 1e-9 * terrain.Size)
        else
            concluded
                settings
                terrain
                (program, { planes with Centre = best })
                (gap + (if hasMoved then 10.0 * (before - best.Values[0]) else 0.0))

    /// A plan that needs no descent, or can have none.
    let asItIs (found: PlanValue) : LocalPlan = { Best = found; Gap = 0.0; Shape = None; IsOnEdge = false }

    /// To the top of a plan's hill.
    let finish (settings: Settings) (terrain: Terrain) (start: PlanValue) : LocalPlan =
        let canMove = (PlanProblem.ranges terrain.Problem).Length > 0 && System.Double.IsFinite start.Values[0]
        if not (canMove && PlanProblem.isFeasible start) then asItIs start
        elif terrain.Problem.IsSampled then ofSample settings terrain start
        else ofSmooth settings terrain 6 start
