namespace PopFun.Core

open System
open System.Collections.Generic

/// What the names of a piece of MathML, and its time, stand for.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal MathScope = { Find: string -> Expr option; Time: Expr }

/// Turns the MathML of one SBML model into formulas, with its function definitions written out.
[<Sealed>]
type internal MathReader(faults: Faults, source: string, definitions: SbmlElement list, pi: Expr) =
    /// Of all the formulas together. Functions that call each other could otherwise make a small file endless.
    [<Literal>]
    static let MostOperations = 2_000_000

    let functions = dict [ for own in definitions -> own.Id, own ]
    let mutable spent = 0

    let fail (element: SbmlElement) (cause: string) (remedy: string) : Expr =
        Expr.Number(faults.Unknown(SbmlXml.place source element.Line, cause, remedy))

    let unsupported (element: SbmlElement) (what: string) : Expr =
        fail element ("PopFun does not support " + what + " in SBML.") "Write the formula without it."

    /// Whether one more operation, at a depth, is within the limits. After the first that is not, none is.
    let affords (element: SbmlElement) (depth: int) : bool =
        Stop.spend 100.0
        if spent <= MostOperations then
            spent <- if depth > InputLimit.TreeDepth then MostOperations + 1 else spent + 1
            if spent > MostOperations then
                fail
                    element
                    "With their functions written out, the formulas are over the limit of 700 levels or 2,000,000 operations."
                    "Look for a function that calls itself, or simplify the model."
                |> ignore
        spent <= MostOperations

    let number (element: SbmlElement) : Expr =
        let parts = [ for text in element.Texts -> text.Trim() ]
        let value =
            match defaultArg (element.Attribute "type") "real", List.map MathReader.Number parts with
            | _ when element.Attribute "base" |> Option.exists ((<>) "10") -> None
            | ("real" | "integer" | "double"), [ only ] -> only
            | "e-notation", [ Some digits; Some power ] ->
                MathReader.Number(String.concat "e" parts) |> Option.orElse (Some(digits * 10.0 ** power))
            | "rational", [ Some top; Some bottom ] -> Some(top / bottom)
            | _ -> None
        value
        |> Option.map Expr.Number
        |> Option.defaultWith (fun () ->
            fail element (Say.quoted element.Text + " is not a decimal number.") "Mend the cn element.")

    let rec read (depth: int) (scope: MathScope) (element: SbmlElement) : Expr =
        match element.Name, List.ofSeq element.Children with
        | _ when not (affords element depth) -> Expr.Number nan
        | ("math" | "semantics" | "degree" | "logbase"), [ only ] -> read (depth + 1) scope only
        | "cn", _ -> number element
        | "ci", _ ->
            scope.Find element.Text
            |> Option.defaultWith (fun () ->
                fail element (Say.quoted element.Text + " is not defined here.") "Define it, or mend its name.")
        | "csymbol", _ ->
            match MathReader.Symbol element with
            | "time" -> scope.Time
            | "avogadro" -> Expr.Number 6.02214179e23
            | other -> unsupported element ("the csymbol " + Say.quoted other)
        | "true", _ -> Expr.one
        | "false", _ -> Expr.zero
        | "pi", _ -> pi
        | "exponentiale", _ -> Expr.Number Math.E
        | "infinity", _ -> Expr.Number infinity
        | "notanumber", _ -> Expr.Number nan
        | "piecewise", pieces ->
            List.foldBack
                (piece (depth + 1) scope)
                (List.sortBy (fun (own: SbmlElement) -> own.Name = "otherwise") pieces)
                (Expr.Number nan)
        | "apply", head :: rest -> applied (depth + 1) scope head rest
        | name, _ -> unsupported element ("this use of the MathML element " + Say.quoted name)

    and piece (depth: int) (scope: MathScope) (element: SbmlElement) (later: Expr) : Expr =
        match element.Name, List.ofSeq element.Children with
        | "piece", [ value; condition ] ->
            MathOperators.choose (read depth scope condition) (read depth scope value) later
        | "otherwise", [ value ] -> read depth scope value
        | name, _ -> unsupported element ("this use of the MathML element " + Say.quoted name)

    and applied (depth: int) (scope: MathScope) (head: SbmlElement) (rest: SbmlElement list) : Expr =
        let qualifiers, written = rest |> List.partition (fun own -> own.Name = "degree" || own.Name = "logbase")
        let operands = List.map (read depth scope) written
        match head.Name with
        | "ci" -> called depth scope head operands
        | "csymbol" -> unsupported head ("the csymbol " + Say.quoted (MathReader.Symbol head))
        | name ->
            MathOperators.apply name (List.tryHead qualifiers |> Option.map (read depth scope)) operands
            |> Option.defaultWith (fun () ->
                unsupported
                    head
                    ("the MathML operator " + Say.quoted name + " with " + Say.counted operands.Length "operand"))

    and called (depth: int) (scope: MathScope) (head: SbmlElement) (arguments: Expr list) : Expr =
        let lambda =
            if functions.ContainsKey head.Text then
                functions[head.Text].Math
                |> Option.bind (fun math -> (defaultArg (math.Child "semantics") math).Child "lambda")
            else
                None
        match lambda |> Option.map (_.Children >> List.ofSeq >> List.partition (fun own -> own.Name = "bvar")) with
        | Some(bound, [ body ]) when bound.Length = arguments.Length ->
            let names = [ for own in bound -> own.Child "ci" |> Option.fold (fun _ name -> name.Text) "" ]
            read depth { scope with Find = (Map(List.zip names arguments)).TryFind } body
        | _ ->
            fail
                head
                ("There is no function "
                 + Say.quoted head.Text
                 + " of "
                 + Say.counted arguments.Length "argument"
                 + ".")
                "Define it, with its formula."

    /// Counts a formula as it will be written, with each shared part as often as it is used. A long name counts as several.
    let rec fits (element: SbmlElement) (depth: int) (formula: Expr) : bool =
        match formula with
        | Expr.Name name when spent < MostOperations -> spent <- min MostOperations (spent + name.Length / 32)
        | _ -> ()
        affords element depth && List.forall (fits element (depth + 1)) (Expr.operands formula)

    /// A number as XML Schema writes it.
    static member Number(text: string) : float option =
        match text with
        | "INF" -> Some infinity
        | "-INF" -> Some -infinity
        | "NaN" -> Some nan
        | _ -> ExprText.plainNumber (text.AsSpan()) |> ValueOption.toOption

    /// The name of a csymbol, which ends its URL.
    static member Symbol(element: SbmlElement) : string =
        Array.last ((defaultArg (element.Attribute "definitionURL") "").Split '/')

    member _.Read(scope: MathScope, math: SbmlElement) : Expr = read 0 scope math

    /// A formula as the value of a model file.
    member _.Written(element: SbmlElement, formula: Expr) : Tree =
        Tree.Scalar(element.Line, (if fits element 0 formula then ExprText.write formula else "0"))
