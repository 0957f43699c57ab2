/// The best plan: everything that `popfun optimize` gives.
[<RequireQualifiedAccess>]
module PopFun.Core.Optimization

open System

/// The share of the gain that a plan may lose and still count as near the best.
[<Literal>]
let private NearShare = 0.01

/// A sample is not made larger more often than this.
[<Literal>]
let private MostRounds = 6

let private requestOf (objective: Objective) (over: Decision list) : OptimizationRequest = {
    Objective = objective
    Over = over
    SubjectTo = []
    Draws = None
    Table = None
    Years = None
    Frontier = false
}

/// The request for the plan with the least value of a key, a parameter or an expression of them.
let minimize (expression: string) (over: Decision list) : OptimizationRequest =
    requestOf (Objective.Minimize expression) over

/// The request for the plan with the greatest value.
let maximize (expression: string) (over: Decision list) : OptimizationRequest =
    requestOf (Objective.Maximize expression) over

/// Adds a constraint, such as `cost <= 6`.
let subjectTo (comparison: string) (request: OptimizationRequest) : OptimizationRequest = {
    request with
        SubjectTo = request.SubjectTo @ [ comparison ]
}

let private attempt (settings: Settings) (work: unit -> 'T) : 'T option =
    if settings.ShouldStop() then None else Stop.attempt settings work

/// A bound's left side less its right, with the sign that makes an excess positive.
let private excessOf (setup: PlanSetup) (judged: JudgedPlan) (bound: PlanBound) : Estimate =
    PlanJudge.estimate setup [ 1 + 2 * bound.Constraint, bound.Sign; 2 + 2 * bound.Constraint, -bound.Sign ] judged

let private sidesOf (setup: PlanSetup) (judged: JudgedPlan) : (Estimate * Estimate) list =
    let side (formula: int) = PlanJudge.estimate setup [ formula, 1.0 ] judged
    List.init setup.Job.Statement.Texts.Length (fun position -> side (1 + 2 * position), side (2 + 2 * position))

/// The aim at the winner. Its error covers that of its keys, the way left to the top, and what the doubt about each
/// constraint is worth at its price.
let private valueOf (settings: Settings) (setup: PlanSetup) (round: PlanRound option) (judged: JudgedPlan) : Estimate =
    let job, own = setup.Job, PlanJudge.estimate setup [ 0, 1.0 ] judged
    let excesses = job.Statement.Bounds |> Array.map (excessOf setup judged)
    let priced (found: PlanRound) =
        let doubt (bound: PlanBound) (excess: Estimate) (multiplier: float) =
            if multiplier = 0.0 then
                0.0
            else
                multiplier * (abs excess.Value + excess.Error) / job.Scales[bound.Constraint]
        Stop.attempt settings (fun () -> PlanPrices.multipliers job found.Found.Head)
        |> Option.fold (fun _ -> Array.map3 doubt job.Statement.Bounds excesses >> Vec.sum) 0.0
    let sampled = own :: List.ofArray excesses |> List.tryFind _.Method.IsSampled
    Work.judge settings {
        own with
            Error =
                own.Error
                + (round |> Option.fold (fun _ found -> found.Found.Head.Gap + found.Doubt + priced found) 0.0)
            Method = (defaultArg sampled own).Method
            Converged =
                own.Converged
                && round
                   |> Option.exists (fun found -> found.Found.Head.Gap <= PlanDescent.Unfinished * found.Terrain.Size)
    }

let private assemble
    (settings: Settings)
    (request: OptimizationRequest)
    (family: Family)
    (setup: PlanSetup)
    (round: PlanRound option)
    (judged: JudgedPlan)
    : OptimizationResult =
    let job, statement, value = setup.Job, setup.Job.Statement, valueOf settings setup round judged
    let written = Stop.attempt settings (fun () -> PlanJudge.ofWritten settings setup) |> Option.flatten
    let gain = written |> Option.bind (PlanJudge.gain setup judged)
    let margin =
        [ yield! gain |> Option.map _.Value |> Option.toList; value.Value ]
        |> List.tryFind (fun size -> Double.IsFinite size && abs size > 1e-9 * abs value.Value)
        |> Option.fold (fun _ size -> NearShare * abs size) 0.0
        // A sample cannot tell apart plans that differ by less than its error.
        |> max (
            round
            |> Option.filter (fun _ -> job.IsSampled)
            |> Option.fold (fun _ found -> found.Found.Head.Best.Errors[0]) 0.0
        )
    let further (work: PlanRound -> 'T) =
        round |> Option.bind (fun found -> attempt settings (fun () -> work found))
    let ofConstraint (position: int) (left: Estimate, right: Estimate) : PlanConstraint =
        let price = further (fun found -> PlanPrices.ofConstraint job found position)
        {
            Text = statement.Texts[position]
            Value = left
            Limit = right.Value
            Binds = price |> Option.fold (fun _ -> fst) (abs (left.Value - right.Value) <= 1e-6 * job.Scales[position])
            ShadowPrice = Option.bind snd price
            ShareOfDraws = setup.Draws |> Option.map (fun _ -> PlanJudge.share job judged position)
        }
    let constraints = List.mapi ofConstraint (sidesOf setup judged)
    let near =
        further (fun found ->
            NearBest.ranges job.Settings found.Terrain margin found.Found.Head (found.Found |> List.map _.Best))
    let budget = PlanPrices.budget statement |> Option.filter (fun _ -> request.Frontier)
    let frontier = budget |> Option.bind (fun bound -> further (fun found -> PlanPrices.frontier setup found bound))
    {
        Objective = request.Objective
        Label = statement.Label
        Parameters = [
            for index, name in Array.indexed job.Space.Names ->
                {
                    Name = name
                    Value = judged.Plan[index]
                    NearBest = near |> Option.map (fun ranges -> ranges[index])
                }
        ]
        Value = value
        Baseline =
            written
            |> Option.map (PlanJudge.estimate setup [ 0, 1.0 ])
            |> Option.filter (_.Value >> Double.IsNaN >> not)
        Gain = gain
        Margin = margin
        Constraints = constraints
        Proof = round |> Option.bind (PlanRemarks.proof setup)
        Starts = round |> Option.fold (fun _ found -> found.Searched.Starts) 0
        Draws = setup.Draws |> Option.map (fun _ -> judged.Members.Length)
        Budget = frontier |> Option.bind (fun _ -> budget |> Option.map _.Constraint)
        Frontier = defaultArg frontier []
        Family =
            Array.fold2
                (fun own name chosen -> Family.set name chosen own |> Result.defaultValue own)
                (Family.withoutObservations family)
                job.Space.Names
                judged.Plan
        Converged = value.Converged && near.IsSome
        Warnings =
            List.distinct [
                yield!
                    round
                    |> Option.fold (fun _ found -> PlanRemarks.ofSearch setup found margin) [ PlanRemarks.stopped ]
                if round.IsSome && (near.IsNone || frontier.IsNone && budget.IsSome) then
                    Stop.reason "how the best value changes beside the plan"
                for bound in statement.Bounds do
                    yield! PlanRemarks.ofConstraint statement.Texts[bound.Constraint] (excessOf setup judged bound)
                yield! PlanRemarks.ofDraws setup judged @ setup.Remarks @ judged.Warnings
                yield! Question.unused [ for key in statement.Keys -> key.Row.Name ] job.Question
            ]
    }

/// Judges a plan. Where the run is stopped before that is done, a brief look has to do.
let private judge (settings: Settings) (setup: PlanSetup) (plan: float[]) : Result<JudgedPlan, Problem list> =
    let finer = { settings with Tolerance = settings.Tolerance |> Option.map ((*) 0.5) }
    attempt settings (fun () -> PlanJudge.ofPlan finer setup plan)
    |> Option.defaultWith (fun () -> PlanJudge.briefly setup plan)

/// Goes on to larger samples while the tolerance is not met. A round that is stopped leaves the one before it.
let rec private refined (settings: Settings) (setup: PlanSetup) (watch: PlanWatch) (number: int) (round: PlanRound) =
    let isEnough (next: PlanRound) (judged: JudgedPlan) =
        settings.Tolerance.IsNone
        || setup.Draws.IsSome
        || number = MostRounds
        || (valueOf settings setup (Some next) judged).Converged
    attempt settings (fun () -> PlanRounds.next setup watch number round)
    |> Option.map (fun next ->
        let judged = judge settings setup next.Found.Head.Best.Plan
        if judged |> Result.forall (isEnough next) then
            next, judged
        else
            defaultArg (refined settings setup watch (number + 1) next) (next, judged))

let private solve (settings: Settings) (request: OptimizationRequest) (family: Family) (setup: PlanSetup) =
    let job, watch = setup.Job, PlanWatch(setup.Job)
    let ofStopped (best: PlanValue option) =
        match best |> Option.filter PlanProblem.isFeasible with
        | Some found -> judge settings setup found.Plan |> Result.map (assemble settings request family setup None)
        | None -> Error [ PlanRemarks.stoppedEarly () ]
    let conclude (round: PlanRound, judged: Result<JudgedPlan, Problem list>) =
        let best = round.Found.Head.Best
        if PlanProblem.isFeasible best then
            Result.map (assemble settings request family setup (Some round)) judged
        else
            let sides = judged |> Result.map (sidesOf setup) |> Result.defaultValue []
            Error [ PlanRemarks.infeasible job (PlanRemarks.isExhaustive setup round) best sides ]
    match attempt settings (fun () -> PlanRounds.first setup watch) with
    | None -> ofStopped watch.Best
    | Some round when round.Found.IsEmpty ->
        let unknown = Problem.at "`Over`" "The model is invalid in some of its draws." "Narrow the ranges or the laws."
        Error [
            PlanSetup.nowhereValid job.Space (defaultArg setup.Invalid (PlanSpace.origin job.Space, unknown))
        ]
    | Some round when
        watch.Spread = 0.0
        && job.Space.Domains |> Array.exists (fun own -> own.High > own.Low)
        && setup.Invalid.IsNone
        ->
        Error [ PlanRemarks.constantAim job (fst (PlanStatement.aimOf request.Objective)) round.Found.Head.Best ]
    | Some round when PlanRounds.isRandom setup ->
        refined settings setup watch 1 round
        |> Option.map conclude
        |> Option.defaultWith (fun () -> ofStopped (Some round.Found.Head.Best))
    | Some round -> conclude (round, judge settings setup round.Found.Head.Best.Plan)

/// The plan with the best value of an aim, among those that meet some constraints. `question` gives the options of the
/// keys, such as `Until`, and its own keys are not used. Fails where no plan meets the constraints, and then gives the
/// nearest. Once `ShouldStop` is true, the result is the best plan so far that meets them.
let run
    (settings: Settings)
    (question: Question)
    (request: OptimizationRequest)
    (family: Family)
    : Result<OptimizationResult, Problem list> =
    Stop.attempt settings (fun () -> PlanSetup.create settings question request family)
    |> Option.defaultWith (fun () -> Error [ PlanRemarks.stoppedEarly () ])
    |> Result.bind (solve settings request family)
