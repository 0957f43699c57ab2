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

/// How far sampled rates are refined.
[<RequireQualifiedAccess>]
type internal Effort =
    | Full
    /// Enough for a search that is still far from its root.
    | FirstRound

/// One model under one question. What several keys share is worked out when first needed, and once.
[<Sealed>]
type internal Context(settings: Settings, question: Question, needs: Need list, effort: Effort, model: Model) =
    let kept = Dictionary<obj, Lazy<objnull>>(HashIdentity.Reference)
    member _.Settings: Settings = settings
    member _.Question: Question = question
    member _.Options: QuestionParts = question.Parts
    member _.Effort: Effort = effort
    member _.Model: Model = model
    member _.Needs(need: Need) : bool = List.contains need needs

    /// The same question, for another model.
    member _.For(others: Settings, finer: Effort, standIn: Model) : Context =
        Context(others, question, needs, finer, standIn)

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
        shared (fun context -> GrowthSolver.ofModel context.Settings context.Model)

    /// The context for keys about individuals, in which survival that rounding has put above one is scaled down to it.
    let rescaled: Context -> Context =
        shared (fun context ->
            RoundedSurvival.tryRescale context.Model
            |> Option.fold (fun _ model -> context.For(context.Settings, context.Effort, model)) context)

    /// An answer, or the reason that it was stopped before there was one. `label` names it in that reason.
    let attempt (label: string) (compute: Context -> Answer<'T>) (context: Context) : Answer<'T> =
        Stop.attempt context.Settings (fun () -> compute context)
        |> Option.defaultWith (fun () -> Missing(Stop.reason label))
