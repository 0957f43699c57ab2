namespace PopFun.Core

/// One fault in a model, a file or a request.
type Problem = {
    /// The kind of fault, on which scripts may rely: `invalid`, unless the manual lists a narrower one.
    Code: string
    /// Where it is: a file with its line or cell, or a setting. Settings are named in backquotes, as `BirthRows`.
    Place: string
    /// What is wrong, quoting the value or the limit at fault.
    Cause: string
    /// The way out.
    Remedy: string
} with

    /// The setting at fault, such as BirthRows. None where the fault is in a model or a file.
    member this.Setting: string option =
        if this.Place.StartsWith '`' then
            Some(this.Place.Split('`')[1])
            |> Option.filter (fun name -> name <> "" && System.Char.IsUpper name[0])
        else
            None

    override this.ToString() : string = this.Place + ": " + this.Cause + " " + this.Remedy

[<RequireQualifiedAccess>]
module internal Problem =
    let at (place: string) (cause: string) (remedy: string) : Problem = {
        Code = "invalid"
        Place = place
        Cause = cause
        Remedy = remedy
    }

    let fail (place: string) (cause: string) (remedy: string) : Result<'T, Problem list> =
        Error [ at place cause remedy ]

    let coded (code: string) (problem: Problem) : Problem = { problem with Code = code }

    /// As `fail`, with a code of its own.
    let failAs (code: string) (place: string) (cause: string) (remedy: string) : Result<'T, Problem list> =
        Error [ coded code (at place cause remedy) ]

    /// The problems of a result; none where it is a value.
    let listed (result: Result<'T, Problem list>) : Problem list =
        match result with
        | Ok _ -> []
        | Error problems -> problems

    /// Stops at the first failure.
    let traverse (step: 'T -> Result<'U, Problem list>) (items: 'T list) : Result<'U list, Problem list> =
        let next (found: Result<'U list, Problem list>) (item: 'T) =
            found |> Result.bind (fun earlier -> step item |> Result.map (fun result -> result :: earlier))
        List.fold next (Ok []) items |> Result.map List.rev

[<RequireQualifiedAccess>]
module internal Show =
    /// A number as messages quote it, whatever the culture.
    let number (value: float) : string =
        value.ToString("g7", System.Globalization.CultureInfo.InvariantCulture)
