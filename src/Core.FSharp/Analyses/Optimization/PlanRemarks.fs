/// What is said of an optimisation: why there is no plan, why the best is proved, and what its reader should know.
[<RequireQualifiedAccess>]
module internal PopFun.Core.PlanRemarks

let private note (code: string) (message: string) : Warning = { Code = code; Message = message }

let stoppedEarly () : Problem =
    Problem.at "`TimeLimit`" "The run was stopped before any plan met the constraints." "Allow more time."
    |> Problem.coded "stopped"

let constantAim (job: PlanJob) (place: string) (found: PlanValue) : Problem =
    Problem.at
        place
        (Say.quoted job.Statement.Label
         + " does not depend on the choice of "
         + Say.list job.Space.Names
         + ": it is "
         + Show.number (job.Statement.Sign * found.Values[0])
         + " in every plan that was tried.")
        "Choose parameters that it depends on, which `sensitivity` shows, or widen their ranges, or take another aim."
    |> Problem.coded "no-effect"

/// `sides` are the left and the right side of each constraint at the nearest plan.
let infeasible (job: PlanJob) (isProved: bool) (nearest: PlanValue) (sides: (Estimate * Estimate) list) : Problem =
    let statement = job.Statement
    let missed = [
        for row, bound in Array.indexed statement.Bounds do
            if nearest.Values[row + 1] > Sqp.Slack then
                let told (left: Estimate, _: Estimate) = " (its left side is " + left.Rounded 6 + ")"
                Say.quoted statement.Texts[bound.Constraint]
                + (List.tryItem bound.Constraint sides |> Option.fold (fun _ -> told) "")
    ]
    Problem.at
        "`SubjectTo`"
        ((if isProved then
              "No plan meets the constraints."
          else
              "No plan was found that meets the constraints.")
         + " The nearest is "
         + PlanSpace.describe job.Space nearest.Plan
         + ", which misses "
         + Say.list missed
         + ".")
        "Relax a constraint, or widen `Over`."
    |> Problem.coded "infeasible"

let private isConvex (job: PlanJob) : bool =
    let statement = job.Statement
    let choices =
        Array.map2
            (fun name (domain: PlanDomain) -> name, Convexity.variable domain.Low domain.High)
            job.Space.Names
            job.Space.Domains
        |> dict
    let ofKey (key: PlanKey) =
        key.Name,
        Option.map2 (Convexity.ofGrowth (fun name -> choices[name])) job.Growth (PlanObjective.target key)
        |> Option.defaultValue Convexity.unknown
    let keys = dict (Array.map ofKey statement.Keys)
    let shapeOf = Convexity.finder (fun name -> if keys.ContainsKey name then keys[name] else choices[name])
    let isFit (sign: float) (formula: Expr) =
        if sign > 0.0 then (shapeOf formula).IsConvex else (shapeOf formula).IsConcave
    isFit statement.Sign statement.Formulas[0]
    && statement.Bounds
       |> Array.forall (fun bound ->
           isFit bound.Sign statement.Formulas[1 + 2 * bound.Constraint]
           && isFit -bound.Sign statement.Formulas[2 + 2 * bound.Constraint])

/// Whether every plan was worked out, with nothing left to chance.
let isExhaustive (setup: PlanSetup) (round: PlanRound) : bool =
    round.Searched.IsEnumerated
    && (PlanProblem.ranges round.Terrain.Problem).Length = 0
    && not (PlanRounds.isRandom setup)

let proof (setup: PlanSetup) (round: PlanRound) : string option =
    let best, total = round.Found.Head, PlanSearch.combinations round.Terrain.Problem
    if isExhaustive setup round then
        Some("Every one of the " + Say.counted (int total) "combination" + " of the choices was considered.")
    elif
        total = 1.0
        && not (PlanRounds.isRandom setup || round.Terrain.HasEdges || best.IsOnEdge)
        && best.Shape.IsSome
        && best.Gap <= Estimate.Acceptable * round.Terrain.Size
        && isConvex setup.Job
    then
        Some "The aim and the constraints are convex in the choices, so there is no other hill."
    else
        None

let stopped: Warning =
    note
        "not-converged"
        "The search was stopped. This is the best plan so far that meets the constraints, and a better one may exist."

let private ofEdges (setup: PlanSetup) (round: PlanRound) : Warning list = [
    let best = round.Found.Head
    let example =
        setup.Invalid
        |> Option.fold
            (fun _ (plan, problem) ->
                let place = if problem.Setting.IsSome then "" else problem.Place + ": "
                " With " + PlanSpace.describe setup.Job.Space plan + ": " + place + problem.Cause)
            ""
    if setup.Invalid.IsSome || round.Terrain.HasEdges || best.IsOnEdge then
        note
            "range-invalid"
            ("The model is invalid in a part of `Over`, and only the rest was searched."
             + example
             + (if best.IsOnEdge then " The best plan lies on the edge of that part." else ""))
]

/// `margin` is the loss that counts as small.
let ofSearch (setup: PlanSetup) (round: PlanRound) (margin: float) : Warning list = [
    let job, best, problem = setup.Job, round.Found.Head, round.Terrain.Problem
    let isRival (own: LocalPlan) =
        PlanProblem.isFeasible own.Best
        && own.Best.Values[0] <= best.Best.Values[0] + max (0.1 * margin) best.Best.Errors[0]
    if best.Gap > PlanDescent.Unfinished * round.Terrain.Size then
        note
            "not-converged"
            ("The search stalled at a jump or an edge, and a plan nearby may be better by up to "
             + Show.number best.Gap
             + (if best.IsOnEdge then ". Write the edge of the valid plans as a constraint." else "."))
    yield! ofEdges setup round
    if not round.Searched.IsEnumerated then
        note
            "not-enumerated"
            "The choices have over 10,000 combinations, so not all were tried. No change of one or two of them was found to improve this plan."
    for rival in round.Found.Tail |> List.filter isRival |> List.truncate 1 do
        note
            "several-optima"
            ("Another plan does about as well, at "
             + Show.number (job.Statement.Sign * rival.Best.Values[0])
             + ": "
             + PlanSpace.describe job.Space rival.Best.Plan
             + ".")
    let whole = [
        for name, domain, asked in Array.zip3 job.Space.Names problem.Domains setup.Asked do
            if asked.IsRange && not domain.IsRange then
                name
    ]
    if not whole.IsEmpty then
        note
            "whole-numbers"
            ("Only whole numbers were searched for "
             + Say.list whole
             + ", as a date in steps or a number of individuals needs.")
]

/// `excess` is that of a bound on fresh random numbers.
let ofConstraint (text: string) (excess: Estimate) : Warning list = [
    let brief (value: float) = (Estimate.exact Method.Sampling value).Rounded 2
    if excess.Method.IsSampled && excess.Value + excess.Error > 0.0 then
        note
            "constraint-in-doubt"
            (Say.quoted text
             + " was met on the random numbers of the search. On fresh ones it is "
             + (if excess.Value > 0.0 then "missed by " else "met by ")
             + brief (abs excess.Value)
             + ", with an error of "
             + brief excess.Error
             + ". Tighten it by that error to be sure.")
]

let ofDraws (setup: PlanSetup) (judged: JudgedPlan) : Warning list = [
    let failed = judged.Members |> Array.filter Option.isNone |> Array.length
    if failed > 0 then
        note
            "draws-failed"
            ("The model is invalid, or lacks a key, in "
             + Say.counted failed "draw"
             + ", and the means are over the others.")
    if
        setup.Draws.IsNone
        && DrawnModels.haveSources UncertaintyOptions.standard.Parts setup.Job.Space.Family
    then
        note
            "doubt-left-out"
            ((if setup.Job.Space.Family.Prepared.Blueprint.Observations.IsSome then
                  "The plan is the best at the parameters as they are written, which are fitted to the observations only if `calibrate` wrote them."
              else
                  "The plan is the best at the model's own values.")
             + " With `Draws` it is the best on average over what the data leave open.")
]
