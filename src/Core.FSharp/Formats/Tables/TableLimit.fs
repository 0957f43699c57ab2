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

    /// A separator between quotes parts no columns. Nor may one after a bracket, so the rest of that line is left to the parser.
    let private isWide (line: ReadOnlySpan<byte>) : bool =
        let counts = Array.zeroCreate<int> 256
        let mutable isQuoted = false
        let mutable index = 0
        while index < line.Length && counts[int '['] + counts[int '('] = 0 do
            if line[index] = '"'B then
                isQuoted <- not isQuoted
            elif not isQuoted then
                counts[int line[index]] <- counts[int line[index]] + 1
            index <- index + 1
        max counts[int ','] (max counts[int ';'] counts[int '\t']) >= Columns
        || counts[int ' '] >= 20 * Columns

    /// Whether a text holds more numbers than the largest matrix has cells, with some to spare for its labels.
    let outgrowsMatrix (text: string) : bool =
        let most = (InputLimit.Stages + 10) * InputLimit.Stages
        let mutable numbers = 0
        let mutable index = if text.Length > 2 * most then 1 else text.Length
        while index < text.Length && numbers <= most do
            if Char.IsAsciiDigit text[index - 1] && (text[index] <= ' ' || text[index] = ',' || text[index] = ';') then
                numbers <- numbers + 1
            index <- index + 1
        numbers > most

    let largeMatrix (place: string) : Problem =
        Problem.at place "The matrix has more than the limit of 2,000 stages." "Use fewer stages."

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
                if
                    length > Items
                    && max (rest.Slice(0, length).Count ',') (rest.Slice(0, length).Count ' ' / 4) >= Items
                then
                    Some start
                else
                    from (min text.Length (start + length + 1))
        from 0
