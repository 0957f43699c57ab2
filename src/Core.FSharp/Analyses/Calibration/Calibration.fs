/// Fits a model to its `observations` by maximum likelihood.
[<RequireQualifiedAccess>]
module PopFun.Core.Calibration

open System

let private fittedValues (plan: ObservationPlan<Term>) (cells: FittedCell[][]) : FittedValue list = [
    let known (value: float) = if Double.IsNaN value then None else Some value
    for column, own in Seq.zip plan.Columns cells do
        for line, cell in Seq.indexed own ->
            {
                FittedValue.Time = plan.Times[line]
                Date = plan.Dates |> Option.map (fun dates -> dates[line])
                Column = column.Name
                Observed = known column.Values[line]
                Mean = cell.Mean
                Low = cell.Low
                High = cell.High
                Residual = known cell.Residual
            }
]

/// The family at the estimates. It keeps its laws, so that they are still its priors.
let private fittedFamily (family: Family) (space: SearchSpace) (values: float[]) : Family =
    let scope, _ = Definitions.bind (Faults()) family.Prepared.Blueprint
    // A law that is centred on its parameter stays where it was written, or the data would count twice.
    let pinned (law: NamedLaw<Term>) =
        let isMoved (term: Term) =
            space.Parameters
            |> Array.exists (fun own ->
                Assignment.reaches family.Prepared.Blueprint own.Name (Expr.namesIn term.Formula))
        {
            law with
                Distribution =
                    law.Distribution
                    |> Distribution.map (fun term ->
                        if isMoved term then { term with Formula = scope.Bind term } else term)
        }
    let set =
        Array.fold2
            (fun prepared (own: EstimatedParameter) value -> Assignment.apply own.Target value prepared)
            family.Prepared
            space.Parameters
            values
    Family.ofBlueprint (Faults()) (Some { set.Blueprint with Uncertain = List.map pinned set.Blueprint.Uncertain })
    |> Result.defaultWith (fun problems -> invalidOp ("The fitted model is not valid. " + problems.Head.Cause))

/// The keys at the estimate. One that was not asked for is left out where the model lacks it.
let private evaluate
    (settings: Settings)
    (question: Question)
    (asked: FittedQuantities.Wanted list)
    (observed: ObservedModel)
    : Result<FittedQuantities.Wanted list * Evaluated option, Problem list> =
    let wanted = if asked.IsEmpty then FittedQuantities.usual observed else asked
    let rows = FittedQuantities.rows wanted
    let own =
        Question {
            question.Parts with
                Keys = KeyChoice.Named(rows |> List.map _.Name)
                IsOverview = false
        }
    match
        (if rows.IsEmpty then
             Ok None
         else
             Evaluation.run settings own rows observed.Model |> Result.map Some)
    with
    | Ok(Some found) when asked.IsEmpty && not (found.Number rows.Head.Name).IsKnown -> Ok([], None)
    | Error _ when asked.IsEmpty -> Ok([], None)
    | Error problems when problems.Head.Code = "stopped" -> Ok(wanted, None)
    | result -> result |> Result.map (fun found -> wanted, found)

let private assemble
    (settings: Settings)
    (question: Question)
    (family: Family)
    (space: SearchSpace, fit: ProfiledFit, shift: float)
    (observed: ObservedModel)
    (wanted: FittedQuantities.Wanted list, evaluated: Evaluated option)
    : CalibrationResult =
    let top, values, plan = fit.Peak.Top, space.ValuesAt fit.Peak.Top.Point, observed.Plan
    let finished (work: unit -> Result<'T, Problem list>) = Stop.attempt settings work |> Option.bind Result.toOption
    let likelihood =
        finished (fun () -> Likelihood.estimate settings observed)
        |> Option.defaultValue { Value = top.Height; Error = infinity; Method = Method.Sampling; Converged = false }
    let cells = finished (fun () -> Predictions.cells settings observed)
    let parameters: FittedParameter list = [
        for axis, own in Array.indexed space.Parameters ->
            {
                Name = own.Name
                Estimate = values[axis]
                Range = ProfiledFit.rangeOfParameter space fit axis
            }
    ]
    let quantities = FittedQuantities.all settings question (space, fit) (observed.Model, evaluated) wanted
    let ranges =
        (parameters |> List.map _.Range)
        @ [
            for own in quantities do
                if own.Estimate.IsSome then
                    own.Range
        ]
    let shortfalls = FitWarnings.shortfalls (settings.ShouldStop()) shift fit ranges
    let isUsed (warning: Warning) = warning.Code <> "option-unused"
    {
        LogLikelihood = likelihood
        Aic = 2.0 * (float values.Length - likelihood.Value)
        Observations = plan.Count
        Parameters = parameters
        Quantities = quantities
        Fitted = cells |> Option.fold (fun _ -> fittedValues plan) []
        Family = fittedFamily family space values
        Converged = shortfalls.IsEmpty && likelihood.Converged && evaluated |> Option.forall _.Converged
        Warnings =
            shortfalls
            @ (observed.Model.Notes |> List.filter (fun note -> note.Code = ObservationRules.LinesMissing))
            @ (cells
               |> Option.filter (fun _ -> top.Converged || not (settings.ShouldStop()))
               |> Option.fold (fun _ -> ResidualChecks.warnings plan values.Length) [])
            @ FitWarnings.notIdentified family.Prepared.Blueprint space fit
            @ FitWarnings.severalOptima space fit.Peak
            @ FitWarnings.atBounds family.Prepared.Blueprint space fit
            @ Work.shortfalls [ "The log likelihood", likelihood ]
            @ observed.Model.Notes
            @ PathView.notes observed.View
            @ defaultArg
                (Stop.attempt settings (fun () ->
                    NegativeSizes.ofView (Some(observed.TimeOf(plan.Times.Length - 1))) observed.View))
                []
            @ (evaluated |> Option.fold (fun _ found -> List.filter isUsed found.Warnings) [])
            @ Evaluation.unused question (LikelihoodKeys.row :: FittedQuantities.rows wanted) observed.Model
            |> List.distinct
    }

/// Refuses a key that the model cannot have before the search, and not after it.
let private checkKeys
    (settings: Settings)
    (question: Question)
    (family: Family)
    (wanted: FittedQuantities.Wanted list)
    : Result<unit, Problem list> =
    match FittedQuantities.rows wanted, Family.model family with
    | (_ :: _ as rows), Ok model ->
        let context = Evaluation.context { settings with Report = ignore } question Effort.FirstRound rows model
        rows |> Problem.traverse (Evaluation.number context) |> Result.map ignore
    | _ -> Ok()

/// Maximises the likelihood in the parameters that are named, or without names in those of `uncertain`. The question
/// names the keys to give at the estimate, and `Question.withIndividuals` adds the chance of single births and deaths to
/// the model. A run that is stopped gives its best so far.
let run
    (settings: Settings)
    (estimated: string list)
    (question: Question)
    (family: Family)
    : Result<CalibrationResult, Problem list> =
    let fit (asked: FittedQuantities.Wanted list) (first: SearchSpace) =
        MaximumLikelihood.search settings first
        |> Result.map (PhasedFit.refine settings first)
        |> Result.bind (fun (space, peak, shift) ->
            let found = ProfiledFit.ofPeak settings space peak
            space.ObservedAt found.Peak.Top.Point
            |> Result.bind (fun observed ->
                evaluate settings question asked observed
                |> Result.map (assemble settings question family (space, found, shift) observed)))
    (if family.Plan.IsSome then
         Problem.fail
             "`Plan`"
             "A fit under a plan would take the observations to have been made under it."
             "Fit the model without it, and choose the plan in the fitted model. If they were, give its values with `Set`."
     else
         FittedQuantities.named family question)
    |> Result.bind (fun asked ->
        EstimatedParameters.space settings question.Parts.Individuals estimated family
        |> Result.bind (fun space ->
            checkKeys settings question family asked |> Result.bind (fun () -> fit asked space)))

/// Fits the parameters of `uncertain`, and gives R0 for an infection or else the growth rate.
let ofFamily (settings: Settings) (family: Family) : Result<CalibrationResult, Problem list> =
    run settings [] (Question.ofKeys []) family
