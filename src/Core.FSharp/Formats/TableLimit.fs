namespace PopFun.Core

open System

/// A fault that is met while a table is streamed, and after which none of it can be read.
[<Sealed>]
type internal UnreadableException(problem: Problem) =
    inherit Exception(problem.Cause)
    member _.Problem: Problem = problem

[<RequireQualifiedAccess>]
module internal Unreadable =
    /// The items as far as they can be read. `report` hears why they end early.
    let upToFault (report: Problem -> unit) (items: 'T seq) : 'T seq =
        seq {
            use reader = items.GetEnumerator()
            let advance () =
                try
                    reader.MoveNext()
                with :? UnreadableException as fault ->
                    report fault.Problem
                    false
            while advance () do
                yield reader.Current
        }

    let catch (read: unit -> Result<'T, Problem list>) : Result<'T, Problem list> =
        try
            read ()
        with :? UnreadableException as fault ->
            Error [ fault.Problem ]

/// The sizes past which a table or a list is refused. They are counted in its bytes or text, before anything is built.
[<RequireQualifiedAccess>]
module internal TableLimit =
    [<Literal>]
    let Columns = 200_000

    [<Literal>]
    let LineBytes = 50_000_000

    /// Of a file that is held whole, and not streamed.
    [<Literal>]
    let Lines = 5_000_000

    /// Of one list in YAML or JSON.
    [<Literal>]
    let Items = 1_000_000

    let placeOfLine (file: string) (line: int) : string = file + ", line " + string<int> line

    let longLine (file: string) (line: int) : Problem =
        Problem.at (placeOfLine file line) "The line is longer than the limit of 50 MB." "Put each row on its own line."

    let wideLine (file: string) (line: int) : Problem =
        Problem.at
            (placeOfLine file line)
            "The line has more than the limit of 200,000 columns."
            "Keep only the columns that are needed."

    let longList (place: string) : Problem =
        Problem.at place "The list has more than the limit of 1,000,000 items." "Use a shorter list."

    /// Between quotes or brackets a separator may part no columns, so such a line is left to the parser.
    let private isWide (line: ReadOnlySpan<byte>) : bool =
        line.Length > Columns
        && line.IndexOfAny('"'B, '['B, '('B) < 0
        && (max (line.Count ';'B) (line.Count '\t'B) >= Columns
            || line.Count ','B >= Columns
            || line.Count ' 'B >= 20 * Columns)

    /// Refuses the first line that is too long or plainly has too many columns.
    let checkLines (file: string) (bytes: byte[]) : Result<unit, Problem list> =
        let rec from (start: int) : Result<unit, Problem list> =
            let rest = ReadOnlySpan(bytes, start, bytes.Length - start)
            if rest.Length <= Columns then
                Ok()
            else
                match rest.Slice(0, Columns).LastIndexOfAny('\n'B, '\r'B) with
                | -1 ->
                    let ending = rest.IndexOfAny('\n'B, '\r'B)
                    let length = if ending < 0 then rest.Length else ending
                    let line () = 1 + ReadOnlySpan(bytes, 0, start).Count '\n'B
                    if length > LineBytes then Error [ longLine file (line ()) ]
                    elif isWide (rest.Slice(0, length)) then Error [ wideLine file (line ()) ]
                    else from (start + length)
                | ending -> from (start + ending + 1)
        from 0

    /// The offset of a list in brackets that has too many items on one line.
    let findLongList (text: string) : int option =
        let rec from (start: int) : int option =
            let rest = text.AsSpan start
            if rest.Length <= Items then
                None
            else
                let ending = rest.IndexOfAny("[]{};\n".AsSpan())
                let length = if ending < 0 then rest.Length else ending
                if length > Items && rest.Slice(0, length).Count ',' >= Items then
                    Some start
                else
                    from (min text.Length (start + length + 1))
        from 0
