namespace PopFun.Core

open System

/// An optimisation, ready to work out any plan.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal PlanJob = {
    Settings: Settings
    Question: Question
    Space: PlanSpace
    Statement: PlanStatement
    /// The size of each constraint, by which its excess is divided.
    Scales: float[]
    /// Refuses a plan that raises a survival past one.
    Possible: Model -> Result<Model, Problem list>
    /// The cells of the model as formulas, where those were seen to give the keys that they serve.
    Growth: GrowthFormulas option
    /// Whether any key is sampled.
    IsSampled: bool
    /// The models of the few plans that are asked for again, with the views that they have worked out.
    Kept: Collections.Concurrent.ConcurrentDictionary<float[], Model>
}

/// From the keys of a plan to the values that a search compares.
[<RequireQualifiedAccess>]
module internal PlanObjective =
    /// A strict inequality leaves this share of its size to spare.
    [<Literal>]
    let private Strictness = 1e-9

    /// An infinite excess is taken as this large.
    [<Literal>]
    let private Largest = 1e12

    [<Literal>]
    let private MostKept = 8

    /// The level of phases on which the hills of a model with delays are found.
    [<Literal>]
    let private SketchLevel = 5

    let target (key: PlanKey) : Target option = key.Row.Formula |> Option.filter GrowthFormulas.serves

    /// For the aim and each bound, the weights of the formulas whose sum it is.
    let private weightsOf (job: PlanJob) : (int * float) list[] = [|
        [ 0, job.Statement.Sign ]
        for bound in job.Statement.Bounds do
            let weight = bound.Sign / job.Scales[bound.Constraint]
            [ 1 + 2 * bound.Constraint, weight; 2 + 2 * bound.Constraint, -weight ]
    |]

    /// The aim and the excess of each bound, from the values of the formulas.
    let valuesOf (job: PlanJob) (outputs: float[]) : float[] =
        Vec.init (1 + job.Statement.Bounds.Length) (fun row ->
            if row = 0 then
                job.Statement.Sign * outputs[0]
            else
                let bound = job.Statement.Bounds[row - 1]
                let gap = outputs[1 + 2 * bound.Constraint] - outputs[2 + 2 * bound.Constraint]
                let excess = bound.Sign * gap / job.Scales[bound.Constraint]
                Math.Clamp(excess + (if bound.IsStrict then Strictness else 0.0), -Largest, Largest))

    /// `keySlopes` gives the gradient of one key in the choices.
    let ofKeys
        (job: PlanJob)
        (plan: float[])
        (keys: Estimate[])
        (keySlopes: int -> float[])
        : Result<PlanValue, Problem list> =
        let statement, count = job.Statement, plan.Length
        let run = statement.Adjoint.Run(0.0, Array.append plan (keys |> Array.map _.Value))
        let values = valuesOf job (PlanStatement.outputs statement run)
        let partials = weightsOf job |> Array.map (PlanStatement.gradient statement count run)
        let error (own: float[]) =
            Vec.sum (
                Vec.init keys.Length (fun key ->
                    if own[count + key] = 0.0 then 0.0 else abs own[count + key] * keys[key].Error)
            )
        let slopes () =
            let ofKey = Array.init keys.Length keySlopes
            partials
            |> Array.map (fun own ->
                let whole = Array.take count own
                ofKey
                |> Array.iteri (fun key slope ->
                    if own[count + key] <> 0.0 then
                        Vec.add own[count + key] slope whole)
                whole)
        if Array.exists Double.IsNaN values then
            Problem.fail
                "`Over`"
                "The aim or a constraint is not a number."
                "Look for a division of zero by zero, or the log or root of a negative number."
        else
            Ok {
                Plan = plan
                Values = values
                Errors = partials |> Array.map (error >> fun own -> if Double.IsFinite own then own else 0.0)
                Slopes = lazy (slopes ())
            }

    /// The model of a plan, unless it is invalid or impossible.
    let modelOf (job: PlanJob) (plan: float[]) : Result<Model, Problem list> =
        match job.Kept.TryGetValue plan with
        | true, model -> Ok model
        | _ ->
            Validation.instantiate (Faults()) (PlanSpace.apply job.Space plan job.Space.Family.Prepared)
            |> Result.bind job.Possible

    /// The same, for a plan that will be asked for again.
    let kept (job: PlanJob) (plan: float[]) : Result<Model, Problem list> =
        modelOf job plan
        |> Result.map (fun model -> if job.Kept.Count < MostKept then job.Kept.GetOrAdd(plan, model) else model)

    /// The exact gradient of a key in the choices, and otherwise NaN.
    let keySlopes (job: PlanJob) (plan: float[]) (found: KeyValues) (key: int) : float[] =
        match job.Growth, target job.Statement.Keys[key] with
        | Some formulas, Some own ->
            (Context.growthSolver found.Context).Classes
            |> Option.map (fun classes ->
                GrowthFormulas.gradient job.Settings formulas own found.Found[key].Value classes plan)
        | _ -> None
        |> Option.defaultValue (Array.create plan.Length nan)

    /// Works a plan out in the model itself, where nothing is sampled.
    let exactly (job: PlanJob) (plan: float[]) : Result<PlanValue, Problem list> =
        let quiet = { job.Settings with Report = ignore; Threads = 1 }
        modelOf job plan
        |> Result.bind (PlanSample.keysOf quiet job.Question None job.Statement.Keys)
        |> Result.bind (fun found -> ofKeys job plan found.Found (keySlopes job plan found))

    /// Whether the formulas of the cells give every key by themselves.
    let isCompiled (job: PlanJob) : bool =
        job.Growth |> Option.exists _.Constant.IsSome
        && Array.forall (target >> Option.isSome) job.Statement.Keys

    /// Works a plan out from the formulas of the cells, with no model. One that they cannot give is left to the model.
    let private fromCells
        (solve: GrowthFormulas -> Target -> float[] -> (Estimate * Lazy<float[]>) option)
        (job: PlanJob)
        (plan: float[])
        : Result<PlanValue, Problem list> =
        let found = job.Statement.Keys |> Array.choose (fun key -> solve job.Growth.Value (target key).Value plan)
        if found.Length = job.Statement.Keys.Length then
            ofKeys job plan (Array.map fst found) (fun key -> (snd found[key]).Value)
        else
            exactly job plan

    let compiled (job: PlanJob) (plan: float[]) : Result<PlanValue, Problem list> =
        fromCells GrowthFormulas.solve job plan

    /// A cheap approximation of a seasonal model, if it has one that is near the keys at all these plans.
    let trySketch
        (job: PlanJob)
        (probes: (float[] * Estimate[]) list)
        : (float[] -> Result<PlanValue, Problem list>) option =
        let keys = job.Statement.Keys
        let isNear (key: int) =
            let values = [ for _, found in probes -> found[key].Value ]
            let isClose (plan: float[], found: Estimate[]) =
                SeasonalSketch.solve job.Growth.Value (target keys[key]).Value plan
                |> Option.forall (fun (own, _) ->
                    abs (own.Value - found[key].Value) <= 0.005 * (List.max values - List.min values))
            (target keys[key]).IsSome && List.forall isClose probes
        if job.Growth |> Option.exists _.Periodic.IsSome && Seq.forall isNear (Seq.init keys.Length id) then
            Some(fromCells SeasonalSketch.solve job)
        else
            None

    /// Works plans out with a few phases for each delay, if that is near the keys at all these plans.
    let tryFewPhases
        (job: PlanJob)
        (probes: (float[] * Estimate[]) list)
        : (float[] -> Result<PlanValue, Problem list>) option =
        let quiet = { job.Settings with Report = ignore; Threads = 1 }
        let rows = [ for key in job.Statement.Keys -> key.Row ]
        let keysIn (model: Model) =
            let context = Evaluation.context quiet job.Question Effort.Full rows model
            let level = model.Delays |> Option.fold (fun _ -> PhaseLevels.single SketchLevel 0.0) 0
            let known (row: Definition) (found: Answer<Estimate>) =
                match found with
                | Known estimate -> Ok estimate
                | _ -> Error [ Evaluation.lacking row found ]
            rows
            |> Problem.traverse (fun row -> Evaluation.numberAtLevel level context row |> Result.bind (known row))
        let keysAt (plan: float[]) =
            modelOf job plan |> Result.bind keysIn |> Result.map Array.ofList
        let isNear (plan: float[], found: Estimate[]) =
            let isClose (own: Estimate) (other: Estimate) = abs (own.Value - other.Value) <= 0.1 * abs other.Value
            keysAt plan |> Result.exists (fun own -> Array.forall2 isClose own found)
        let hasPhases (plan: float[], _) =
            modelOf job plan |> Result.exists (_.Delays >> Option.exists (Phasing.isExact >> not))
        if List.exists hasPhases probes && List.forall isNear probes then
            Some(fun plan ->
                keysAt plan
                |> Result.bind (fun keys -> ofKeys job plan keys (fun _ -> Array.create plan.Length nan)))
        else
            None

    /// Works a plan out with each key as its mean over a sample.
    let onSample (job: PlanJob) (sample: PlanSample) (plan: float[]) : Result<PlanValue, Problem list> =
        let keys = job.Statement.Keys
        modelOf job plan
        |> Result.bind (fun _ ->
            let own = if job.IsSampled then sample else { sample with Paths = None }
            PlanSample.each job.Settings job.Question keys (PlanSpace.apply job.Space plan) own
            |> List.ofArray
            |> Problem.traverse id)
        |> Result.bind (fun members ->
            let means =
                Array.init keys.Length (fun key ->
                    PlanSample.mean false (Vec.unit keys.Length key) (Array.ofList members))
            ofKeys job plan means (fun _ -> Array.create plan.Length nan))

    /// The problem that a search sees.
    let problem (job: PlanJob) (evaluate: float[] -> PlanValue option) : PlanProblem =
        let statement = job.Statement
        let unknown = Array.create statement.Keys.Length 1.0
        let isFormula = weightsOf job |> Array.map (List.exists (fst >> PlanStatement.isKeyed statement) >> not)
        let formulas (plan: float[]) =
            statement.Adjoint.Run(0.0, Array.append plan unknown)
            |> PlanStatement.outputs statement
            |> valuesOf job
            |> Array.map2 (fun isKnown value -> if isKnown then value else nan) isFormula
        let whole: PlanProblem = {
            Domains = job.Space.Domains
            Evaluate = evaluate
            Sketch = None
            Formulas = formulas
            IsFormula = isFormula
            IsSampled = job.IsSampled
            IsSmooth =
                Array.forall (target >> Option.isSome) statement.Keys
                && ChoiceFormulas.areSmooth statement.Formulas
                && job.Growth |> Option.exists (_.Cells >> Seq.map _.Cell.Formula >> ChoiceFormulas.areSmooth)
        }
        if (PlanProblem.ranges whole).Length = 0 then PlanProblem.remembering whole else whole

/// Watches the plans that a search works out: it reports the best so far, keeps it for a run that is stopped, and ends the
/// search when the caller says stop.
[<Sealed>]
type internal PlanWatch(job: PlanJob) =
    let gate = obj ()
    let mutable best: PlanValue option = None
    let mutable count = 0
    let mutable lowest = infinity
    let mutable highest = -infinity

    let note (found: PlanValue) : unit =
        count <- count + 1
        let noise = if job.IsSampled then 0.0 else found.Errors[0]
        lowest <- min lowest (found.Values[0] + noise)
        highest <- max highest (found.Values[0] - noise)
        if PlanProblem.isFeasible found && best |> Option.forall (fun own -> found.Values[0] < own.Values[0]) then
            best <- Some found
        for own in best |> Option.filter (fun _ -> count % 8 = 1) |> Option.toList do
            job.Settings.Report {
                Quantity = Say.counted count "plan" + "; the best for " + job.Statement.Label
                Estimate =
                    Estimate.deterministic
                        Method.ClosedForm
                        (job.Statement.Sign * own.Values[0])
                        (max own.Errors[0] (1e-6 * abs own.Values[0]))
            }

    /// The best plan that meets the constraints.
    member _.Best: PlanValue option = best

    /// How much the aim has varied beyond its errors.
    member _.Spread: float =
        if highest - lowest > 1e-13 * min (abs lowest) (abs highest) then
            highest - lowest
        else
            0.0

    /// Ends the search as `Watching` does, but takes no note of plans whose values are only approximate.
    member _.Stopping(evaluate: float[] -> Result<PlanValue, Problem list>) : float[] -> PlanValue option =
        fun plan ->
            let found = if job.Settings.ShouldStop() then None else Result.toOption (evaluate plan)
            // Work that was cut short is not the plan's true value.
            if job.Settings.ShouldStop() then raise (StoppedException()) else found

    /// For a search that begins again.
    member _.Forget() : unit = best <- None

    member this.Watching(evaluate: float[] -> Result<PlanValue, Problem list>) : float[] -> PlanValue option =
        fun plan ->
            let found = this.Stopping evaluate plan
            lock gate (fun () -> Option.iter note found)
            found
