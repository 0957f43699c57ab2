namespace PopFun.Core

/// What a model says to a question.
[<Sealed; StructuredFormatDisplay("{Display}")>]
type Answers internal (found: Evaluated) =
    member internal _.Evaluated: Evaluated = found

    /// Each key that was asked for, with its answer.
    member _.Values: (Key * Answer<ResultValue>) list = [ for row, answer in found.Values -> Key row, answer ]

    /// The answer to a key; `Inapplicable` if it was not asked for.
    member _.Item
        with get (key: string): Answer<ResultValue> = defaultArg (found.Find key) Inapplicable

    /// The answer to a key that is one number.
    member _.Number(key: string) : Answer<Estimate> = found.Number key

    /// The step or time at which a trend or a history was held; None where the model has none.
    member _.FrozenAt: float option =
        let model = found.Context.Model
        if model.IsHistory then found.Context.Options.At else model.Blueprint.Variation.FrozenAt

    /// With the reason for each answer that is missing.
    member _.Warnings: Warning list = found.Warnings

    /// False when the tolerance was not reached, or the work was stopped too soon.
    member _.Converged: bool = found.Converged

    member private this.Display: string = this.ToString()

    override _.ToString() : string =
        let line (row: Definition, answer: Answer<ResultValue>) =
            answer |> Answer.toOption |> Option.map (fun value -> row.Name + " = " + value.ToString())
        List.choose line found.Values |> Printed.withWarnings found.Warnings

/// Asks any keys of a model.
[<RequireQualifiedAccess>]
module Answers =
    /// The answers to a question, with no work that its keys do not need. A key may be a parameter. Fails where one is unknown, or where a
    /// model says too little for it, as one with no births named does for extinction.
    let ask (settings: Settings) (question: Question) (model: Model) : Result<Answers, Problem list> =
        Catalogue.rowsOf (Catalogue.forModel model question)
        |> Result.bind (fun rows -> Evaluation.run settings question rows model)
        |> Result.map Answers

    /// One key that is a number, such as `r0`.
    let number (settings: Settings) (key: string) (model: Model) : Result<Answer<Estimate>, Problem list> =
        let question = Catalogue.forModel model (Question.ofKey key)
        Catalogue.numberOf question
        |> Result.bind (fun row ->
            Evaluation.number (Evaluation.context settings question Effort.Full [ row ] model) row)

    /// A key with its refusal as the reason that it is missing, for the functions that each give one.
    let internal ofTarget (settings: Settings) (target: Target) (model: Model) : Answer<Estimate> =
        match number settings (Catalogue.ofTarget target).Name model with
        | Ok answer -> answer
        | Error problems -> Answer.missing "refused" (problems.Head.Cause + " " + problems.Head.Remedy)

    /// For a field that cannot be missing, which then has an infinite error.
    let internal orUnknown (answer: Answer<Estimate>) : Estimate =
        answer |> Answer.toOption |> Option.defaultValue Stop.unknown

    /// A part of the work behind a key that was asked for, in its own type.
    let internal part (key: string) (read: Context -> Answer<'T>) (answers: Answers) : Answer<'T> =
        answers[key]
        |> Answer.bind (fun _ ->
            read (
                LawRefinement.representative (
                    MeshRefinement.finest (PhaseRefinement.finest View.Linear answers.Evaluated.Context)
                )
            ))

    let internal listed (key: string) (read: Context -> 'T list) (answers: Answers) : 'T list =
        part key (read >> Known) answers |> Answer.toOption |> Option.defaultValue []

    /// The estimates of a key that is a list, each with its order or time. Their errors cover the model's laws.
    let internal atPoints (key: string) (answers: Answers) : (float * Estimate) list = [
        for value in answers[key] |> Answer.toOption |> Option.toList do
            for entry in value.Entries do
                yield! Option.map2 (fun point estimate -> point, estimate) entry.At entry.Estimate |> Option.toList
    ]
