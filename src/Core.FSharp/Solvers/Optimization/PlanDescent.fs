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
}

/// From one plan to the top of its hill: sequential quadratic programming, then a bundle method for corners, and last a
/// compass search (Kolda, Lewis & Torczon 2003) for steps, which have no slope. A sampled aim is followed by ever
/// narrower differences (implicit filtering: Kelley 2011).
[<RequireQualifiedAccess>]
module internal PlanDescent =
    /// The relative accuracy that is enough to rank hills.
    [<Literal>]
    let private Rough = 1e-5

    /// A descent that may be further than this share of the aim's variation from the top has stalled.
    [<Literal>]
    let Stalled = 1e-4

    type private Point = Sqp.Point<PlanValue>

    let private begun
        (settings: Settings)
        (terrain: Terrain)
        (stencil: PlanProgram.Stencil)
        (start: PlanValue)
        : Sqp.Program<PlanValue> * Point =
        let whole = PlanProgram.create settings terrain.Problem stencil terrain.Size start.Plan
        let point = PlanProgram.point settings terrain.Problem stencil start
        (if terrain.HasEdges then PlanProgram.trimmed settings whole point else whole), point

    /// The point that comes nearest to meeting the constraints. It keeps to the budgets where it can.
    let private nearest (problem: PlanProblem) (program: Sqp.Program<PlanValue>) (most: int) (start: Point) : Point =
        let attempt (isSoft: int -> bool) =
            let soft, first = PlanProgram.softened isSoft program start
            Sqp.descend soft 1e-10 most first |> Result.map (fun found -> (Sqp.restore soft found).Source)
        attempt (Array.get problem.IsFormula >> not)
        |> Result.defaultWith (fun _ -> attempt (Array.get problem.IsFormula) |> Result.defaultValue start)

    /// Never worse than its start.
    let private descend
        (problem: PlanProblem)
        (program: Sqp.Program<PlanValue>)
        (accuracy: float)
        (start: Point)
        : Point =
        let most = if problem.IsSampled then 12 + start.At.Length else min 600 (80 + 4 * start.At.Length)
        let rec from (point: Point) (left: int) =
            match Sqp.descend program accuracy most point with
            | Ok found -> found
            | Error stuck ->
                let near = nearest problem program most stuck
                if left = 0 || Sqp.violation near.Values > 0.9 * Sqp.violation stuck.Values then
                    near
                else
                    from near (left - 1)
        [ Sqp.restore program (from start 3); start ] |> List.minBy (_.Source >> PlanProblem.rank problem)

    let private stencilOf (problem: PlanProblem) (share: float) (smooth: PlanProgram.Stencil) : PlanProgram.Stencil =
        if problem.IsSampled then PlanProgram.Stencil.Wide share else smooth

    /// Far enough up a hill to compare it with others.
    let approach (settings: Settings) (terrain: Terrain) (start: PlanValue) : PlanValue =
        let program, point = begun settings terrain (stencilOf terrain.Problem 0.08 PlanProgram.Stencil.Forward) start
        (descend terrain.Problem program Rough point).Source

    /// Tries each range up and down by ever shorter steps. Once one gains, it goes on to the `finest`.
    let private compass
        (settings: Settings)
        (problem: PlanProblem)
        (program: Sqp.Program<PlanValue>)
        (coarse: float, finest: float)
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
                && next.Values[0] < point.Values[0] - Sqp.tolerance program 1e-10 point)
        let rec poll (point: Point) (step: float) (last: float) (left: int) =
            if step < last || left = 0 then
                point
            else
                match Work.map settings (2 * point.At.Length) (polled point step) |> Array.choose id with
                | [||] -> poll point (0.25 * step) last (left - 1)
                | better -> poll (better |> Array.minBy _.Values[0]) step finest (left - 1)
        poll start 0.25 coarse 150

    let private isAtEdge (program: Sqp.Program<PlanValue>) (point: Point) (index: int) : bool =
        program.Lower[index] > 0.0 && point.At[index] < program.Lower[index] + 1e-8
        || program.Upper[index] < 1.0 && point.At[index] > program.Upper[index] - 1e-8

    /// Whether an edge of the valid plans moves with another parameter, so that no box can stand for it.
    let private isSlanted (program: Sqp.Program<PlanValue>) (point: Point) (edge: int) : bool =
        let outward = if point.At[edge] > program.Upper[edge] - 1e-8 then 1e-6 else -1e-6
        let beyond = Array.updateAt edge (System.Math.Clamp(point.At[edge] + outward, 0.0, 1.0)) point.At
        Seq.allPairs (Seq.init point.At.Length id |> Seq.filter ((<>) edge)) [ 0.01; -0.01 ]
        |> Seq.exists (fun (other, step) ->
            (program.Evaluate(Array.updateAt other (System.Math.Clamp(beyond[other] + step, 0.0, 1.0)) beyond)).IsSome)

    let private concluded
        (program: Sqp.Program<PlanValue>)
        (planes: Bundle.Planes<PlanValue>)
        (gap: float)
        : LocalPlan =
        let point = planes.Centre
        let edges = Array.init point.At.Length id |> Array.filter (isAtEdge program point)
        let whole = {
            program with
                Lower = Array.zeroCreate point.At.Length
                Upper = Vec.ones point.At.Length
        }
        {
            Best = point.Source
            Gap = if Array.exists (isSlanted program point) edges then Bundle.gap whole planes else gap
            Shape = Some(program, planes)
            IsOnEdge = edges.Length > 0
        }

    let private ofSample (settings: Settings) (terrain: Terrain) (start: PlanValue) : LocalPlan =
        let narrowed (found: PlanValue) (share: float) =
            let program, point = begun settings terrain (PlanProgram.Stencil.Wide share) found
            (descend terrain.Problem program Rough point).Source
        let program, point =
            List.fold narrowed start [ 0.04; 0.01 ] |> begun settings terrain (PlanProgram.Stencil.Wide 0.03)
        let best = compass settings terrain.Problem program (1e-2, 5e-4) point
        concluded program { Centre = best; Others = [] } 0.0

    let rec private ofSmooth (settings: Settings) (terrain: Terrain) (left: int) (start: PlanValue) : LocalPlan =
        let problem = terrain.Problem
        let program, point = begun settings terrain PlanProgram.Stencil.Central start
        let smooth = descend problem program 1e-14 point
        let polished = Bundle.polish program 1e-12 smooth
        let centre =
            [ Sqp.restore program polished.Centre; smooth ] |> List.minBy (_.Source >> PlanProblem.rank problem)
        let planes = { polished with Centre = centre }
        let gap = Bundle.gap program planes
        let isStalled = gap > Stalled * terrain.Size
        let best = compass settings problem program ((if isStalled then 1e-10 else 1e-2), 1e-10) centre
        let hasMoved = not (obj.ReferenceEquals(best, centre))
        if left > 0 && (hasMoved || isStalled && not terrain.HasEdges) then
            ofSmooth settings { terrain with HasEdges = terrain.HasEdges || isStalled } (left - 1) best.Source
        elif best.At.Length = 1 && isStalled then
            // Along one range a compass search misses no direction.
            concluded program { Centre = best; Others = [] } (1e-9 * max terrain.Size (abs best.Slopes.Value.[0].[0]))
        else
            concluded program { planes with Centre = best } gap

    /// A plan that needs no descent, or can have none.
    let asItIs (found: PlanValue) : LocalPlan = { Best = found; Gap = 0.0; Shape = None; IsOnEdge = false }

    /// To the top of a plan's hill.
    let finish (settings: Settings) (terrain: Terrain) (start: PlanValue) : LocalPlan =
        let canMove = (PlanProblem.ranges terrain.Problem).Length > 0 && System.Double.IsFinite start.Values[0]
        if not (canMove && PlanProblem.isFeasible start) then asItIs start
        elif terrain.Problem.IsSampled then ofSample settings terrain start
        else ofSmooth settings terrain 3 start
