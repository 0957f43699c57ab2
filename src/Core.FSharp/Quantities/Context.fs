namespace PopFun.Core

open System.Collections.Generic

/// Work that the keys of a question announce beforehand. Sampled rates are refined side by side, so that a time limit
/// leaves each with an answer.
[<RequireQualifiedAccess>]
type internal Need =
    | GrowthRate
    | R0
    | Moments
    /// The verdict, and with it the check that the mean tells the same story.
    | Verdict

/// The view of a model on which a key is worked out.
[<RequireQualifiedAccess>]
type internal View =
    /// The long run of a rare population, which not every model has.
    | Linear
    | Paths
    /// The same long run where the disease-free state is random. A key of the linear view is then moved to this one.
    | RandomHosts

/// One model under one question. What several keys share is worked out when first needed, and once. A `standIn` takes
/// the place of the model's linear view.
[<Sealed>]
type internal Context
    (settings: Settings, question: Question, needs: Need list, effort: Effort, model: Model, standIn: LinearModel option)
    =
    let kept = Dictionary<obj, Lazy<objnull>>(HashIdentity.Reference)
    let isOfSites = standIn |> Option.exists _.Sites.IsSome
    let longRun = lazy (LinearView.frozen question.Parts.At model)
    let written =
        lazy
            (standIn
             |> Option.map Ok
             |> Option.defaultWith (fun () -> Result.bind LinearView.ofModel longRun.Value))
    // A stand-in is made in the course of a key, whose refusal its faults then are.
    let linear =
        lazy
            (standIn
             |> Option.map (fun own -> Ok (LastingShares.enter own).Linear)
             |> Option.defaultWith (fun () -> Result.bind LastingShares.linear written.Value))
    let paths =
        lazy
            ((if isOfSites then PathView.structured else PathView.ofModel) question.Parts.Until model
             |> Result.map (if question.Parts.Individuals then PathView.inWholeNumbers else id))

    static let existing (view: Result<'T, Problem list>) : 'T =
        view
        |> Result.defaultWith (fun problems ->
            invalidOp ("A key used a view that it did not declare. " + problems.Head.Cause))

    member _.Settings: Settings = settings
    member _.Question: Question = question
    member _.Options: QuestionParts = question.Parts
    member _.Effort: Effort = effort
    member _.Needs(need: Need) : bool = List.contains need needs

    /// As it was written.
    member _.Model: Model = model

    /// Why the model has no such view; nothing if it has.
    member _.Lacks(view: View) : Problem list =
        match view with
        | View.Linear -> Problem.listed linear.Value
        | View.Paths -> Problem.listed paths.Value
        | View.RandomHosts ->
            RandomHosts.systemOf model
            |> Option.toList
            |> List.collect (RandomHosts.ofModel model >> Problem.listed)

    /// The model whose linear view is meant: a history is held at `At`.
    member _.LongRun: Model = existing longRun.Value

    /// For a key that declares `View.Linear`, and is refused where there is none. Shares that repeat are in its matrices.
    member _.Linear: LinearModel = existing linear.Value

    /// The same with its own matrices, and all its actions beside them.
    member _.Written: LinearModel = existing written.Value

    /// For a key that declares `View.Paths`.
    member _.Paths: PathView = existing paths.Value

    /// Whether its views keep the structure of many sites.
    member _.IsOfSites: bool = isOfSites

    /// The laws, crowding and trend of the linear view, which this works out only for many sites.
    member _.Variation: Variation option =
        match standIn with
        | Some own -> own.Variation
        | None when model.Sites.IsSome -> Result.toOption linear.Value |> Option.bind _.Variation
        | None -> model.Variation

    /// The same question, on all the sites as one matrix.
    member this.Dense() : Context =
        if isOfSites then Context(settings, question, needs, effort, model, None) else this

    /// The same question, for another linear model.
    member _.For(others: Settings, finer: Effort, other: LinearModel) : Context =
        Context(others, question, needs, finer, model, Some other)

    /// The same question, for the same model at another resolution.
    member _.OfModel(others: Settings, other: Model) : Context = Context(others, question, needs, effort, other, None)

    /// Another question about the same model.
    member _.Asking(other: Question) : Context = Context(settings, other, needs, effort, model, standIn)

    /// The same question and model, with nothing worked out yet.
    member _.With(others: Settings, finer: Effort, wanted: Need list option) : Context =
        Context(others, question, defaultArg wanted needs, finer, model, standIn)

    /// Work that was stopped is not begun again.
    member this.Share(work: Context -> 'T) : 'T =
        if not (kept.ContainsKey work) then
            kept[work] <- lazy (box (work this))
        unbox<'T> kept[work].Value

[<RequireQualifiedAccess>]
module internal Context =
    /// A function that does its work once in each context. Bind it to a name: each call of `shared` keeps its own result.
    [<System.Runtime.CompilerServices.MethodImpl(System.Runtime.CompilerServices.MethodImplOptions.NoInlining)>]
    let shared (work: Context -> 'T) : Context -> 'T = fun context -> context.Share work

    let growthSolver: Context -> GrowthSolver =
        shared (fun context -> GrowthSolver.ofModel context.Settings context.Linear)

    /// The context for keys about individuals, in which survival that rounding has put above one is scaled down to it.
    let rescaled: Context -> Context =
        shared (fun context ->
            RoundedSurvival.tryRescale context.Written
            |> Option.fold (fun _ model -> context.For(context.Settings, context.Effort, model)) context)

    /// An answer, or the reason that it was stopped before there was one. `label` names it in that reason.
    let attempt (label: string) (compute: Context -> Answer<'T>) (context: Context) : Answer<'T> =
        Stop.attempt context.Settings (fun () -> compute context)
        |> Option.defaultWith (fun () -> Missing(Stop.reason label))
