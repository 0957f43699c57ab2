namespace PopFun.Core

/// The answers to some rows of the catalogue.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal Evaluated = {
    Context: Context
    Values: (Definition * Answer<ResultValue>) list
    Warnings: Warning list
    /// Whether all that the tolerance applies to has converged, and nothing was stopped without an answer.
    Converged: bool
} with

    member this.Find(name: string) : Answer<ResultValue> option =
        this.Values |> List.tryFind (fun (row, _) -> row.Name = name) |> Option.map snd

    /// Inapplicable where the key was not asked for.
    member this.Number(name: string) : Answer<Estimate> =
        defaultArg (this.Find name) Inapplicable
        |> Answer.bind (fun value -> value.Estimate |> Option.fold (fun _ -> Known) Inapplicable)

/// The one way in which a key is computed, whichever command names it.
[<RequireQualifiedAccess>]
module internal Evaluation =
    [<Literal>]
    let private MostRefinements = 6

    let context
        (settings: Settings)
        (question: Question)
        (effort: Effort)
        (rows: Definition list)
        (model: Model)
        : Context =
        // The long run of delays is checked on the fewest phases.
        let coarsest = if rows |> List.exists _.View.IsPaths then id else Phasing.model 0
        let held = VariationChecks.frozen question model |> Result.defaultValue model
        Context(
            settings,
            DemographicChance.settle [ model ] question,
            rows |> List.collect _.Needs,
            effort,
            coarsest held,
            LimitedKeys.siteView question (List.map Definition.whole rows) held
        )

    /// The context in which a row is refused or remarked on.
    let private ordinary (context: Context) (row: Definition) : Context =
        if PhaseRefinement.refines context row then PhaseRefinement.finest row.View context
        elif row.View.IsLinear then LawRefinement.representative (MeshRefinement.first context)
        else context

    let private lack (context: Context) (row: Definition) : Problem option =
        if row.View.IsPaths then None else LimitedKeys.lack (MeshRefinement.first context) row

    let private wholeOf (context: Context) (row: Definition) : Definition =
        if row.Part.IsSome then RandomHostKeys.resolve context (Definition.whole row) else row

    /// A check that was stopped refuses nothing: the key's own work is then stopped too.
    let private refusals (shared: Context) (asked: Definition list) : Problem list =
        let rows = List.map (wholeOf shared) asked
        let ofRow (own: Definition) =
            let context, row = Definition.wholeContext own shared, wholeOf shared own
            Stop.attempt context.Settings (fun () ->
                match lack context row with
                | Some problem ->
                    if context.Options.IsOverview && not context.Options.Keys.IsExtinction then
                        []
                    else
                        [ problem ]
                | None -> row.Refusals(ordinary context row))
            |> Option.defaultValue []
        let lacking (view: View) =
            Stop.attempt shared.Settings (fun () -> shared.Lacks view) |> Option.defaultValue []
        [
            fun () -> VariationChecks.refusals shared rows
            fun () -> ActionKeys.refusals shared rows
            fun () -> rows |> List.map _.View |> List.distinct |> List.collect lacking
            fun () -> List.collect ofRow asked
        ]
        |> Seq.map (fun check -> List.distinct (check ()))
        |> Seq.tryFind (List.isEmpty >> not)
        |> Option.defaultValue []

    /// Goes on unless the rows are refused, or their work meets an impossible rate.
    let private unlessRefused (context: Context) (rows: Definition list) (work: unit -> 'T) : Result<'T, Problem list> =
        Variation.attempt (fun () -> Requests.unless (refusals context rows) (work >> Ok)) |> Result.bind id

    /// A key that follows from sampled ones meets the tolerance when they meet a finer one.
    let private heldToTolerance (first: Context) (row: Definition) (found: Estimate) : Estimate =
        let settings = first.Settings
        let rec refine (tolerance: float) (inner: float) (best: Estimate) (left: int) =
            let finer = 0.7 * inner * tolerance / best.Error
            if
                best.Error <= tolerance
                || not (best.Method.IsSampled && finer > 0.0)
                || left = 0
                || settings.ShouldStop()
            then
                best
            else
                let closer = first.With({ settings with Tolerance = Some finer }, first.Effort, Some row.Needs)
                match Context.attempt row.Label row.Compute closer |> Answer.toOption |> Option.bind _.Estimate with
                | Some next when next.Error < 0.9 * best.Error ->
                    refine
                        tolerance
                        finer
                        { next with Converged = next.Converged || next.Error <= tolerance }
                        (left - 1)
                // The keys that it follows from were already finer than they had to be.
                | Some next when next.Converged -> refine tolerance (0.1 * finer) best (left - 1)
                | _ -> best
        match settings.Tolerance with
        | Some tolerance when first.Effort.IsFull -> refine tolerance tolerance found MostRefinements
        | _ -> found
        |> Work.judge settings

    let private ofOrdinary (context: Context) (row: Definition) : Answer<ResultValue> =
        Context.attempt row.Label (ActionKeys.unlessLacking row (RatioKeys.compute row)) context
        |> Answer.map (fun value ->
            match value.Estimate with
            | Some estimate when not (context.Options.IsOverview || row.Role.IsLeading) ->
                ResultValue.Of(heldToTolerance context row estimate)
            | _ -> value)
        |> Answer.map (EpidemicKeys.withStateError context row)

    let private ofStages (context: Context) (row: Definition) : Answer<ResultValue> =
        if (LimitedKeys.lack context row).IsSome then
            Inapplicable
        elif row.Basis.IsOrdinary && LawRefinement.serves context row then
            context
            |> Context.attempt row.Label (fun _ ->
                LawRefinement.answer context row (fun standIn -> ofOrdinary standIn row))
        else
            ofOrdinary context row

    /// The growth of a few sites is asked of their own paths too, where the one matrix leaves it rough.
    let private ofGroups (context: Context) (row: Definition) : Answer<ResultValue> =
        let found = ofStages context row
        let estimate (own: Answer<ResultValue>) = Answer.toOption own |> Option.bind _.Estimate
        let rate () =
            if List.contains Need.GrowthRate row.Needs then
                Stop.attempt context.Settings (fun () -> LawRefinement.estimate false GrowthKeys.growthRate context)
                // A verdict needs only the sign.
                |> Option.filter (fun own -> (estimate found).IsSome || abs own.Value <= own.Error)
            else
                estimate found
        let isCloser (other: Answer<ResultValue>) =
            match estimate found, estimate other with
            | Some one, Some two -> two.Error < one.Error
            | _ -> other.IsKnown
        LimitedKeys.closerView context row rate
        |> Option.map (fun own -> ofStages own row)
        |> Option.filter isCloser
        |> Option.defaultValue found

    let private ofWhole (context: Context) (row: Definition) : Answer<ResultValue> =
        if context.Model.HasTrait && row.View.IsLinear then
            context
            |> Context.attempt row.Label (fun _ -> MeshRefinement.answer context row (fun mesh -> ofStages mesh row))
        elif context.Model.Delays.IsSome then
            context
            |> Context.attempt row.Label (fun _ ->
                PhaseRefinement.answer context row (fun phases -> ofStages phases row))
        elif StagePhases.areIn context.Model.Blueprint then
            ofStages context row |> Answer.map (TraitResults.byStage context row)
        else
            ofGroups context row

    let private answer (context: Context) (row: Definition) : Answer<ResultValue> =
        match row.Part with
        | Some part -> ofWhole (part.Within context) (wholeOf context row) |> Answer.bind part.Pick
        | None -> ofWhole context row

    let private estimatesIn (row: Definition, found: Answer<ResultValue>) : (string * Estimate) list =
        match found with
        | Known value when row.Shape.IsNested -> [
            for entry in value.Entries do
                for estimate in Option.toList entry.Estimate -> entry.Label, estimate
          ]
        | Known value -> [ for estimate in Option.toList value.Estimate -> row.Label, estimate ]
        | _ -> []

    let private shortfalls (values: (Definition * Answer<ResultValue>) list) : Warning list =
        values
        |> List.collect estimatesIn
        |> List.filter (fun (_, estimate) -> not estimate.Converged)
        |> List.distinctBy snd
        |> List.map (fun (label, estimate) -> Say.sentence label, estimate)
        |> Work.shortfalls

    /// With no time given, an epidemic's keys follow it to its end.
    let private signNotes: Context -> Warning list =
        Context.shared (fun context ->
            let isOpen =
                match context.Paths with
                | PathView.Flows system ->
                    system.Infected.Length > 0 && system.History |> Option.forall _.SteadyFrom.IsSome
                | PathView.Stages _ -> false
            let usual = if isOpen then None else Some(defaultArg context.Options.At PathSolver.standard.Until)
            NegativeSizes.ofView (Option.orElse usual context.Options.Until) context.Paths)

    let private startNotes (context: Context) : Warning list =
        if (context.Lacks View.Paths).IsEmpty then
            PathView.notes context.Paths @ signNotes context
        else
            []

    /// What the reader of these keys should know of the model.
    let remarks (shared: Context) (asked: Definition list) : Warning list =
        let rows = List.map (Definition.whole >> RandomHostKeys.resolve shared) asked
        let ofRow (own: Definition, row: Definition) =
            let context = Definition.wholeContext own shared
            Stop.attempt context.Settings (fun () ->
                (if (lack context row).IsSome then [] else row.Remarks(ordinary context row))
                @ (if row.View.IsPaths then
                       startNotes context
                   else
                       LawRefinement.remarks (MeshRefinement.first context))
                @ PhaseRefinement.remarks context row
                |> MeshRefinement.remarks context)
            |> Option.defaultValue []
        List.collect ofRow (List.zip asked rows)
        @ VariationChecks.notes shared rows
        @ ActionKeys.notes shared rows
        @ LimitedKeys.remarks shared
        |> List.distinct

    /// A warning for each option of a question that has no effect on these keys of this model.
    let unused (question: Question) (rows: Definition list) (model: Model) : Warning list =
        Question.unused (rows |> List.map _.Name) (Catalogue.forModel model question)
        @ VariationChecks.unusedAt question rows model

    let isStopped (row: Definition) (found: Answer<'T>) : bool =
        match found with
        | Missing reason -> reason = Stop.reason (Definition.whole row).Label
        | _ -> false

    let private answerAll
        (question: Question)
        (shared: Context)
        (listed: Definition list)
        (model: Model)
        : Result<Evaluated, Problem list> =
        let isOffered (row: Definition) =
            question.Parts.Keys.IsNamed
            || not (shared.Lacks View.Linear).IsEmpty
            || shared.IsOfSites && (LimitedKeys.lack shared row).IsSome
            || row.IsOffered shared.Written && TraitResults.isOffered shared.Written row
        let rows = List.filter isOffered listed
        unlessRefused shared rows (fun () ->
            let isLeading (row: Definition) = row.Role.IsLeading || not question.Parts.IsOverview
            // What the tolerance is about must not wait for the rest.
            let first = rows |> List.map (fun row -> if isLeading row then Some(answer shared row) else None)
            let values =
                List.map2 (fun row found -> row, found |> Option.defaultWith (fun () -> answer shared row)) rows first
            let reasons = [
                for row, found in values do
                    match found with
                    | Inapplicable when not question.Parts.IsOverview -> Definition.whyInapplicable row
                    | _ -> yield! Answer.warnings found
                yield! unused question rows model
            ]
            let watched = values |> List.filter (fun (row, _) -> isLeading row || row.Role.IsSupporting)
            {
                Context = shared
                Values = values
                Warnings = remarks shared rows @ shortfalls watched @ reasons |> List.distinctBy _.Message
                Converged =
                    (values |> List.filter (fst >> isLeading) |> shortfalls).IsEmpty
                    && not (values |> List.exists (fun (row, found) -> isStopped row found))
            })

    /// A run that is stopped before it has the views of its keys has no answer at all, and is refused.
    let run
        (settings: Settings)
        (question: Question)
        (listed: Definition list)
        (model: Model)
        : Result<Evaluated, Problem list> =
        let shared = context settings question Effort.Full listed model
        Family.unlessStopped settings (fun () ->
            listed |> List.iter (_.View >> shared.Lacks >> ignore)
            listed |> List.iter (RandomHostKeys.resolve shared >> _.View >> shared.Lacks >> ignore)
            Ok model)
        |> Result.bind (fun _ -> answerAll question shared (List.map (RandomHostKeys.resolve shared) listed) model)

    /// The number of one row, in a context made for it.
    let number (context: Context) (asked: Definition) : Result<Answer<Estimate>, Problem list> =
        let row = RandomHostKeys.resolve context asked
        unlessRefused context [ row ] (fun () -> answer context row |> Answer.map _.Estimate.Value)

    /// The same on one `level` of the phases of delays, with no extrapolation. Its error does not cover the phases.
    let numberAtLevel (level: int) (context: Context) (row: Definition) : Result<Answer<Estimate>, Problem list> =
        unlessRefused context [ RandomHostKeys.resolve context row ] (fun () ->
            let phased =
                Definition.wholeContext row (context.OfModel(context.Settings, Phasing.model level context.Model))
            let whole = RandomHostKeys.resolve phased (Definition.whole row)
            ofStages phased whole
            |> Answer.map (TraitResults.byStage phased whole)
            |> Answer.bind (row.Part |> Option.fold (fun _ part -> part.Pick) Known)
            |> Answer.map _.Estimate.Value)

    /// Why a search or a derivative cannot be had of a key that a model lacks.
    let lacking (row: Definition) (found: Answer<Estimate>) : Problem =
        let reason = Answer.warnings found |> List.tryHead |> Option.defaultValue (Definition.whyInapplicable row)
        Problem.at "`Key`" reason.Message "Or ask for another quantity, such as growthRate."
        |> Problem.coded reason.Code
