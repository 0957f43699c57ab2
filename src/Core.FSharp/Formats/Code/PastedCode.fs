/// A matrix that was pasted as R, MATLAB or numpy write it. It is read as the language would read it. Whatever else is
/// done to it is refused, and quoted.
[<RequireQualifiedAccess>]
module internal PopFun.Core.PastedCode

open System

/// A matrix in brackets, or a call of R that makes one, with what stands before and after it in its statement.
type private Literal = { Statement: CodeText.Statement; Before: string; Text: string; After: string }

let private numbersIn (text: string) : int =
    let mutable count = 0
    for index in 0 .. text.Length - 1 do
        if Char.IsAsciiDigit text[index] && (index = 0 || not (CodeText.isNameLetter text[index - 1])) then
            count <- count + 1
    count

let private literalOf (statement: CodeText.Statement) : Literal option =
    let text = statement.Value
    let cut (start: int) (opening: int) =
        CodeText.closing text opening
        |> Option.map (fun close -> {
            Statement = statement
            Before = text.Substring(0, start)
            Text = text[start..close]
            After = text.Substring(close + 1)
        })
    let ofR (maker: string) =
        CodeText.mentions maker text
        |> List.tryPick (fun start ->
            let rest = text.AsSpan(start + maker.Length)
            if rest.StartsWith "(" && not (rest.Slice(1).TrimStart().StartsWith "[") then
                cut start (start + maker.Length)
            else
                None)
        |> Option.filter (fun found -> found.Text.Contains ',')
    // A bracket straight after a name is an index, and R's console heads its rows with [1,] and its columns with [,1].
    let ofBrackets () =
        match text.IndexOf '[' with
        | start when start < 0 || start > 0 && CodeText.isNameLetter text[start - 1] -> None
        | start ->
            cut start start
            |> Option.filter (fun found ->
                numbersIn found.Text > 1
                || found.Text.Contains ';'
                || found.Text.StartsWith("[[", StringComparison.Ordinal) && found.Before <> "")
    match RCode.makers () |> List.choose ofR with
    | [] -> ofBrackets ()
    | found -> Some(found |> List.minBy _.Before.Length)

/// Rows that each stand in brackets of their own become one statement.
let private withRowsJoined (statements: CodeText.Statement[]) : CodeText.Statement[] =
    let isRow (statement: CodeText.Statement) =
        let text = statement.Value.TrimEnd ','
        statement.Target = ""
        && text.StartsWith '['
        && text.LastIndexOf '[' = 0
        && text.EndsWith ']'
        && not (text.Contains ';')
    match Array.partition isRow statements with
    | rows, others when rows.Length > 1 ->
        Array.append [| { rows[0] with Value = "[" + String.Join('\n', rows |> Array.map _.Value) + "]" } |] others
    | _ -> statements

let private ofBrackets (known: CodeText.Definitions) (literal: Literal) : Result<SheetRow[], string> =
    let inner = literal.Text[1 .. literal.Text.Length - 2]
    let isNested = inner.TrimStart().StartsWith '['
    let pieces = inner |> CodeText.pieces (fun letter -> letter = ';' || letter = '\n' || isNested && letter = ',')
    let line, counted = ref (literal.Statement.Line + CodeText.linesIn (literal.Before.AsSpan())), ref 0
    let cellsOf (text: string) =
        text.Replace(CodeText.Continued, ' ').Trim().TrimEnd ','
        |> CodeText.pieces ((=) ',')
        |> Array.collect (fun (_, part) -> if part.Trim() = "" then [| "" |] else Brackets.cells part)
        |> Array.map known.Cell
    let texts = [|
        for offset, piece in pieces do
            line.Value <- line.Value + CodeText.linesIn (inner.AsSpan(counted.Value, offset - counted.Value))
            counted.Value <- offset
            if piece.Trim() <> "" then
                line.Value, piece.Trim()
    |]
    let isPlainRow (text: string) =
        text.LastIndexOf '[' = 0 && text.IndexOf ']' = text.Length - 1
    if inner.Contains "..." || inner.Contains '\u2026' then
        Error "The matrix was printed in part: '...' stands for the rest."
    elif not isNested then
        Ok(texts |> Array.map (fun (number, text) -> { Number = number; Cells = cellsOf text }))
    else
        match texts |> Array.tryFind (snd >> isPlainRow >> not) with
        | Some(_, text) -> Error(Say.quoted text + " is not one row of numbers.")
        | None ->
            Ok(
                texts
                |> Array.map (fun (number, text) -> { Number = number; Cells = cellsOf text[1 .. text.Length - 2] })
            )

/// What is left around a literal without the calls that only wrap it, such as np.array( and ).
let private unwrapped (literal: Literal) : string * string =
    let isWrapper (name: string) =
        List.contains (Array.last (name.Trim().ToLowerInvariant().Split '.')) [
            ""
            "array"
            "asarray"
            "matrix"
            "asmatrix"
            "mat"
            "tensor"
            "print"
            "double"
        ]
    let opening = literal.Before.Substring(literal.Before.LastIndexOf ':' + 1).Split '('
    let calls = opening[.. opening.Length - 2]
    let rest =
        if Array.forall isWrapper calls then
            let closed (text: string) (_: string) =
                let close = text.IndexOf ')'
                let isType (part: string) =
                    part = "" || part.StartsWith("dtype", StringComparison.Ordinal) && part.Contains "float"
                if close >= 0 && isType (text.Substring(0, close).Trim().TrimStart(',').Trim()) then
                    text.Substring(close + 1)
                else
                    text
            Array.last opening, Array.fold closed literal.After calls
        else
            literal.Before, literal.After
    (fst rest).Trim(), (snd rest).Trim().TrimEnd(',')

let private transposes (before: string) (after: string) : bool =
    let words (text: string) =
        text.Split(" ().*>%|,".ToCharArray(), StringSplitOptions.RemoveEmptyEntries)
    let isTranspose (word: string) = word = "t" || word = "transpose"
    after.TrimStart(')', ' ', '.').StartsWith '\''
    || after.TrimStart(')', ' ').StartsWith(".T", StringComparison.Ordinal)
    || before.Contains '(' && Array.exists isTranspose (words before)
    || after.Length > 0 && ".|%)".Contains after[0] && Array.exists isTranspose (words after)

let private operationFault (place: string) (before: string) (after: string) (shown: string) : Problem =
    if transposes before after then
        Problem.at
            place
            ("The code takes a transpose, in " + Say.quoted shown + ".")
            "Remove it and use `Transpose`, or paste the matrix as it prints."
    else
        Problem.at
            place
            ("The code does more than write a matrix down, in " + Say.quoted shown + ".")
            "Paste the matrix as it prints. A factor can also go in `scale` in a model file."

/// The fault of another statement, if it changes the matrix or works something out from it.
let private laterFault (place: string) (name: string) (statement: CodeText.Statement) : Problem option =
    let text = statement.Value
    let isProse =
        statement.Target = ""
        && text.Split(' ')
           |> Array.pairwise
           |> Array.exists (fun (one, other) -> CodeText.isName one && CodeText.isName other)
    let around (index: int) =
        text.Substring(0, index).TrimEnd(), text.Substring(index + name.Length).TrimStart()
    let isOperand (before: string, after: string) =
        transposes before after
        || before <> "" && "*/+-^@%".Contains before[before.Length - 1]
        || after <> "" && "*/+-^@%".Contains(after.TrimStart('.').PadRight(1).[0])
    let shown = (if statement.Target = "" then "" else statement.Target + " = ") + text
    match CodeText.mentions name text |> List.map around |> List.tryFind isOperand with
    | Some(before, after) when not isProse -> Some(operationFault place before after shown)
    | _ when not (CodeText.mentions name statement.Target).IsEmpty && not (statement.Target.Contains "names(") ->
        Some(operationFault place "" "" shown)
    | _ -> None

/// The labels that R's dimnames(), rownames() and colnames() give afterwards.
let private named
    (known: CodeText.Definitions)
    (name: string)
    (grid: RCode.Grid)
    (statement: CodeText.Statement)
    : RCode.Grid =
    let sets (side: string) = statement.Target.Contains(side + "names(" + name + ")")
    let rows, columns =
        if sets "dim" then
            RCode.sides known statement.Value
        else
            let labels (side: string) =
                if sets side then RCode.labels known statement.Value else None
            labels "row", labels "col"
    {
        grid with
            RowNames = Option.orElse grid.RowNames rows
            ColumnNames = Option.orElse grid.ColumnNames columns
            Corner =
                if not (sets "dim") then
                    grid.Corner
                elif statement.Target.Contains "names(dimnames(" then
                    RCode.labels known statement.Value |> Option.fold (fun _ -> String.concat "/") ""
                else
                    RCode.corner statement.Value
    }

let private ofLiteral
    (file: string)
    (statements: CodeText.Statement[])
    (literal: Literal)
    : Result<Sheet, Problem list> =
    let own, known = literal.Statement, CodeText.Definitions statements
    let placeOf (statement: CodeText.Statement) = file + ", line " + string<int> statement.Line
    let others = statements |> Array.filter (fun statement -> not (obj.ReferenceEquals(statement, own)))
    let name = if CodeText.isName own.Target then own.Target else ""
    let isRival (other: Literal) = 2 * numbersIn other.Text > numbersIn literal.Text
    let faults = [
        match unwrapped literal with
        | "", "" -> ()
        | before, after -> operationFault (placeOf own) before after ((before + " [matrix] " + after).Trim())
        if own.Target <> "" && "*/+-".Contains own.Target[own.Target.Length - 1] then
            operationFault (placeOf own) "" "" (own.Target + "= [matrix]")
        for other in others do
            match literalOf other with
            | Some rival when isRival rival ->
                Problem.at
                    (placeOf other)
                    "The code holds a second matrix."
                    "Keep one matrix in each file, or write them in a model file."
            | _ -> yield! Option.toList (laterFault (placeOf other) name other)
    ]
    let sheet (rows: SheetRow[], rowNames: string[] option, columnNames: string[] option, corner: string) =
        let isUnread (statement: CodeText.Statement) =
            let words = statement.Value.Split(' ') |> Array.filter (fun word -> word <> "" && Char.IsLetter word[0])
            not (known.IsUsed statement.Target || statement.Target.Contains "names(")
            && numbersIn statement.Value > (if statement.Target = "" then words.Length else 0)
        let fitting (count: int) =
            Option.filter (fun (names: string[]) -> names.Length = count)
        // What the code calls the two sides stands over the matrix, on no line of the file.
        let heading = if corner = "" then [||] else [| { Number = 0; Cells = [| corner |] } |]
        {
            Sheet.ofText file ' ' (Array.append heading rows) with
                Code =
                    Some {
                        PastedParts.RowLabels = fitting rows.Length rowNames
                        ColumnLabels = fitting (if rows.Length = 0 then 0 else rows[0].Cells.Length) columnNames
                        Unread = others |> Array.filter isUnread |> Array.map _.Line
                    }
        }
    if not faults.IsEmpty then
        Error(List.truncate 3 faults)
    else
        (if literal.Text.StartsWith '[' then
             ofBrackets known literal |> Result.map (fun rows -> rows, None, None, "")
         else
             RCode.read known literal.Text
             |> Result.map (fun made ->
                 let grid = Array.fold (named known name) made others
                 grid.Cells |> Array.map (fun cells -> { Number = own.Line; Cells = cells }),
                 grid.RowNames,
                 grid.ColumnNames,
                 grid.Corner))
        |> Result.map sheet
        |> Result.mapError (fun cause -> [
            Problem.at (placeOf own) cause "Paste one whole matrix of numbers, or save it as CSV."
        ])

/// The matrix of a text, if the text is code.
let tryRead (file: string) (text: string) : Result<Sheet, Problem list> option =
    if text.Contains '[' || RCode.makers () |> List.exists (fun maker -> text.Contains(maker + "(")) then
        let statements = withRowsJoined (CodeText.statements text)
        // A label or a note of a plain table may hold brackets too, but then most numbers stand outside any code.
        let isCode (literal: Literal) =
            let loose (statement: CodeText.Statement) =
                if
                    statement.Target <> "" && statement.Value.IndexOfAny [| '('; '[' |] >= 0
                    || CodeText.isName statement.Target
                then
                    0
                elif obj.ReferenceEquals(statement, literal.Statement) then
                    numbersIn literal.Before + numbersIn literal.After
                elif statement.Value.StartsWith("[[", StringComparison.Ordinal) then
                    0
                else
                    numbersIn statement.Value
            numbersIn literal.Text > Array.sumBy loose statements
        match Array.choose literalOf statements with
        | [||] -> None
        | found ->
            Some(found |> Array.maxBy (fun literal -> numbersIn literal.Text))
            |> Option.filter isCode
            |> Option.map (ofLiteral file statements)
    else
        None

/// The output in a knitr or reprex document, without the ## or #> before each line. Other texts stay as they are.
let withoutOutputMarks (text: string) : string =
    if text.Contains "##" || text.Contains "#>" then
        let lines = text.ReplaceLineEndings("\n").Split '\n'
        let isOutput (line: string) =
            line.StartsWith("## ", StringComparison.Ordinal) || line.StartsWith("#> ", StringComparison.Ordinal)
        let output, others = Array.partition isOutput lines
        let isNumbers (line: string) =
            let cells = line.Split([| ' '; '\t'; ','; ';'; '|' |], StringSplitOptions.RemoveEmptyEntries)
            not (line.StartsWith '#' || line.Contains '(')
            && cells.Length > 0
            && 2 * (Array.filter CellText.isValue cells).Length > cells.Length
        if
            Array.exists (fun (line: string) -> numbersIn line > 0) output
            && not (Array.exists isNumbers others)
            && Array.sumBy numbersIn output >= Array.sumBy numbersIn others / 2
        then
            String.Join('\n', lines |> Array.map (fun line -> if isOutput line then line.Substring 3 else ""))
        else
            text
    else
        text
