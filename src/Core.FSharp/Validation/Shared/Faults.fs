namespace PopFun.Core

/// Gathers the problems and warnings of one reading, so that all of them can be listed at once.
[<Sealed>]
type internal Faults() =
    let problems = ResizeArray<Problem>()
    let refusals = ResizeArray<Problem>()
    let notes = ResizeArray<Warning>()
    let mutable count = 0
    let mutable hasUnknowns = false
    let mutable excessSurvival: Warning option = None
    let mutable cells = 0L

    member _.Count: int = count

    /// Whether NaN stands somewhere for a number whose fault has been reported, and needs no second report.
    member _.HasUnknowns: bool = hasUnknowns

    member _.Notes: Warning list = List.ofSeq notes

    member _.Add(problem: Problem) : unit =
        if not (problems.Contains problem) then
            count <- count + 1
            if count <= InputLimit.Problems then
                problems.Add problem

    member this.Add(place: string, cause: string, remedy: string) : unit = this.Add(Problem.at place cause remedy)

    member _.Refusals: Problem list = List.ofSeq refusals

    /// Reports a problem that lets the model open, to be shown and written, but refuses every question of it.
    member _.Refuse(place: string, cause: string, remedy: string) : unit =
        let problem = Problem.at place cause remedy
        if refusals.Count < InputLimit.Problems && not (refusals.Contains problem) then
            refusals.Add problem

    /// The stand-in for a number whose fault has been reported.
    member _.StandIn() : float =
        hasUnknowns <- true
        nan

    /// Reports a number that cannot be had, and returns its stand-in.
    member this.Unknown(place: string, cause: string, remedy: string) : float =
        this.Add(place, cause, remedy)
        this.StandIn()

    /// Keeps the first warning of each code.
    member _.Note(code: string, message: string) : unit =
        if not (notes.Exists(fun note -> note.Code = code)) then
            notes.Add { Code = code; Message = message }

    /// As `Note`, for a warning that each of several files may need. They share one, which names the first few.
    member this.NoteEach(code: string, message: string) : unit =
        let more = " The same holds for more files."
        match notes.FindIndex(fun note -> note.Code = code) with
        | -1 -> this.Note(code, message)
        | at when notes[at].Message.Contains message || notes[at].Message.Contains more -> ()
        | at ->
            let earlier = notes[at].Message
            notes[at] <- {
                notes[at] with
                    Message = earlier + (if earlier.Length < 1000 then " " + message else more)
            }

    member _.ExcessSurvival: Warning option = excessSurvival

    /// Notes a stage from which more survive than there were.
    member this.NoteExcessSurvival(message: string) : unit =
        let note = { Code = "survival-above-one"; Message = message }
        excessSurvival <- excessSurvival |> Option.orElse (Some note)
        this.Note(note.Code, note.Message)

    member this.Take(result: Result<'T, Problem list>) : 'T option =
        match result with
        | Ok value -> Some value
        | Error found ->
            found |> List.iter this.Add
            None

    /// Whether `amount` things are within their limit.
    member this.Within(place: string, amount: int, limit: int, noun: string) : bool =
        if amount > limit then
            let cause = "There are " + Say.counted amount noun + ", over the limit of " + Say.count (int64 limit) + "."
            this.Add(place, cause, "Use fewer " + noun + "s.")
        amount <= limit

    /// Whether cells that are about to be stored keep the model within the limit.
    member this.Reserve(place: string, more: int64) : bool =
        let limit = int64 InputLimit.Cells
        if cells <= limit && cells + more > limit then
            this.Add(
                place,
                "The model is over the limit of 50,000,000 (5e7) cells in all.",
                "Use fewer stages or environments."
            )
        cells <- cells + more
        cells <= limit

    member _.Problems: Problem list = [
        yield! problems
        if count > problems.Count then
            let more = Say.counted (count - problems.Count) "more problem"
            Problem.at "Further on" ("The list leaves out " + more + ".") "Mend those above first."
    ]

    /// The value, unless anything was reported.
    member this.Result(value: 'T option) : Result<'T, Problem list> =
        match value with
        | Some value when count = 0 -> Ok value
        | _ -> Error this.Problems
