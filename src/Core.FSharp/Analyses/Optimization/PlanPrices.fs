/// What the best value would be under other limits: the shadow price of each constraint, and the frontier of a budget.
[<RequireQualifiedAccess>]
module internal PopFun.Core.PlanPrices

open System

/// The points of a frontier on each side of the limit that was given.
[<Literal>]
let private Steps = 6

/// What the search's values gain when the right side of a constraint rises by `amount`.
let private shifts (job: PlanJob) (position: int) (amount: float) : float[] = [|
    0.0
    for bound in job.Statement.Bounds do
        if bound.Constraint = position then -bound.Sign * amount / job.Scales[position] else 0.0
|]

/// The best plan of a whole new search under shifted constraints, if it meets them.
let private searchedAgain (job: PlanJob) (round: PlanRound) (shifted: float[]) : PlanValue option =
    (PlanSearch.run job.Settings (PlanProblem.shifted shifted round.Searched.Terrain.Problem) round.Found.Head.Best.Plan)
        .Found
    |> List.tryHead
    |> Option.map _.Best
    |> Option.filter PlanProblem.isFeasible

/// The feasible plans that have one parameter of this one at an end of its values.
let private atEnds (problem: PlanProblem) (plan: float[]) : PlanValue seq =
    Seq.indexed problem.Domains
    |> Seq.collect (fun (index, domain) -> [
        for value in [ domain.High; domain.Low ] -> Array.updateAt index value plan
    ])
    |> Seq.choose problem.Evaluate
    |> Seq.filter PlanProblem.isFeasible

/// The multiplier of each bound at the best plan, in the units of the search; zero where the plan has no ranges.
let multipliers (job: PlanJob) (best: LocalPlan) : float[] =
    best.Shape
    |> Option.bind (fun (program, planes) ->
        Bundle.multipliers program planes (Array.zeroCreate best.Best.Values.Length))
    |> Option.defaultValue (Array.zeroCreate job.Statement.Bounds.Length)

/// Whether a constraint binds, and the change of the best value for one more on its right side.
let ofConstraint (job: PlanJob) (round: PlanRound) (position: int) : bool * float option =
    let best, statement = round.Found.Head, job.Statement
    let rows =
        Array.init statement.Bounds.Length ((+) 1)
        |> Array.filter (fun row -> statement.Bounds[row - 1].Constraint = position)
    let perUnit = shifts job position 1.0
    match best.Shape with
    | Some(program, planes) when
        PlanSearch.combinations round.Terrain.Problem = 1.0
        || Vec.maxAbs planes.Centre.Slopes.Value[rows[0]] > 0.0
        ->
        let priceAt (side: float) =
            Bundle.multipliers program planes (shifts job position (side * 1e-6 * job.Scales[position]))
            |> Option.map (fun found -> statement.Sign * Vec.dot found (Array.skip 1 perUnit) + 0.0)
        let isFelt (price: float) = abs price * job.Scales[position] > 1e-7 * program.Size
        let price = priceAt 1.0 |> Option.map (fun own -> if isFelt own then own else 0.0)
        Option.forall isFelt price
        || Option.exists isFelt (priceAt -statement.Bounds[rows[0] - 1].Sign) && rows.Length > 1,
        price
    | _ ->
        let level = round.Searched.Found.Head.Best.Values[0]
        let gain (found: PlanValue) =
            if abs (found.Values[0] - level) > 1e-9 * round.Terrain.Size then
                found.Values[0] - level
            else
                0.0
        let lifted = Vec.init perUnit.Length (fun row -> if Array.contains row rows then -1e13 else 0.0)
        // One better plan shows that it binds, and the search without it is the widest of all.
        let without =
            seq {
                yield!
                    atEnds
                        (PlanProblem.shifted lifted round.Searched.Terrain.Problem)
                        round.Searched.Found.Head.Best.Plan
                yield! Option.toList (searchedAgain job round lifted)
            }
        without |> Seq.exists (fun found -> gain found < 0.0),
        searchedAgain job round perUnit |> Option.map (fun found -> statement.Sign * gain found + 0.0)

/// The constraint that is most like a budget: an inequality whose right side is a number, and if possible with no key.
let budget (statement: PlanStatement) : PlanBound option =
    statement.Bounds
    |> Array.groupBy _.Constraint
    |> Array.filter (fun (position, own) -> own.Length = 1 && statement.Formulas[2 + 2 * position].IsNumber)
    |> Array.sortBy (fun (position, _) -> PlanStatement.isKeyed statement (1 + 2 * position), position)
    |> Array.tryHead
    |> Option.map (snd >> Array.head)

/// The best plans from the tightest limit that any plan was seen to meet, to as far again beyond the given one. Over
/// ranges each is climbed to from its neighbour, and from the other hills. A plan that meets a limit meets a looser one.
let frontier (setup: PlanSetup) (round: PlanRound) (bound: PlanBound) : FrontierPoint list =
    let job, terrain, row = setup.Job, round.Searched.Terrain, 1 + 2 * bound.Constraint
    let outputs (plan: float[], keys: Estimate[]) =
        PlanStatement.outputs
            job.Statement
            (job.Statement.Adjoint.Run(0.0, Array.append plan (keys |> Array.map _.Value)))
    let limit = (outputs setup.Probes.Head)[row + 1]
    let excesses =
        [ for probe in setup.Probes -> bound.Sign * ((outputs probe)[row] - limit) ]
        |> List.filter Double.IsFinite
    let tighter =
        match List.fold min 0.0 excesses with
        | 0.0 -> 0.25 * job.Scales[bound.Constraint]
        | least -> -least
    let looser = min tighter (List.fold max 0.0 excesses)
    let solve (last: PlanValue option) (slack: float) =
        let shifted = shifts job bound.Constraint (bound.Sign * slack)
        let problem = PlanProblem.shifted shifted terrain.Problem
        if PlanSearch.combinations problem > 1.0 then
            searchedAgain job round shifted
        else
            Option.toList last
            @ [
                for own in List.truncate 3 round.Searched.Found do
                    if
                        last.IsNone
                        || PlanProblem.distance problem own.Best.Plan round.Found.Head.Best.Plan > PlanSearch.SameHill
                    then
                        own.Best
            ]
            |> List.choose (_.Plan >> problem.Evaluate)
            |> List.map (PlanDescent.approach job.Settings { terrain with Problem = problem })
            |> List.filter PlanProblem.isFeasible
            |> List.sortBy _.Values[0]
            |> List.tryHead
    let side (reach: float) =
        let slacks =
            if reach = 0.0 then
                []
            else
                List.init Steps (fun step -> reach * float (step + 1) / float Steps)
        List.zip slacks (List.scan solve (Some round.Found.Head.Best) slacks).Tail
    let sides = Work.map job.Settings 2 (fun index -> side (if index = 0 then -tighter else looser))
    let keep (best: PlanValue option) (slack: float, found: PlanValue option) =
        let better = Option.toList found @ Option.toList best |> List.sortBy _.Values[0] |> List.tryHead
        better
        |> Option.map (fun own -> {
            FrontierPoint.Limit = limit + bound.Sign * slack
            FrontierPoint.Value = job.Statement.Sign * own.Values[0]
            FrontierPoint.Parameters = List.ofArray (Array.zip job.Space.Names own.Plan)
        }),
        better
    List.rev sides[0] @ [ 0.0, Some round.Found.Head.Best ] @ sides[1]
    |> List.mapFold keep None
    |> fst
    |> List.choose id
    |> List.sortBy _.Limit
