namespace PopFun.Core

open System
open System.Collections.Generic
open System.Globalization

/// The names that a model's expressions may use.
[<NoEquality; NoComparison>]
type internal Vocabulary = {
    Parameters: HashSet<string>
    Series: HashSet<string>
    /// Their labels may follow a name, as in `v.child`.
    Groups: Grouping
    /// The names that the expressions read so far have used.
    Used: HashSet<string>
}

/// Expressions from text, and back.
[<RequireQualifiedAccess>]
module internal ExprText =
    let plainNumber (text: ReadOnlySpan<char>) : float voption =
        match Double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture) with
        | true, value when Double.IsFinite value -> ValueSome value
        | _ -> ValueNone

    let private nesting (text: string) : int =
        let mutable depth = 0
        let mutable deepest = 0
        for letter in text do
            depth <-
                depth
                + (if letter = '(' then 1
                   elif letter = ')' then -1
                   else 0)
            deepest <- max deepest depth
        deepest

    let rec private isDeeperThan (depth: int) (expr: Expr) : bool =
        depth = 0 || List.exists (isDeeperThan (depth - 1)) (Expr.operands expr)

    /// Word processors replace minus and times by look-alikes.
    let plainSigns (text: string) : string =
        text
            .Replace('\u2212', '-')
            .Replace('\u2013', '-')
            .Replace('\u00D7', '*')
            .Replace('\u00B7', '*')
            .Replace('\u22C5', '*')

    let private syntaxFault (text: string) (offset: int) (reason: string option) : string * string =
        let cannot = Say.quoted text + " is not a number or an expression: "
        let isDecimalComma = offset > 0 && offset < text.Length && text[offset] = ',' && Char.IsDigit text[offset - 1]
        let cause =
            match reason with
            | Some special -> special
            | None when offset >= text.Length -> "it ends too soon"
            | None -> Say.quoted (text.Substring offset) + " is unexpected"
        let remedy =
            if isDecimalComma then
                "Write decimals with a point, and no thousands marks."
            else
                "Use numbers, parameters, + - * / ^, brackets and "
                + Say.list (ExprWords.allFunctions ())
                + ", as in if(t < 0.5, 2 * a, 0)."
        cannot + cause + ".", remedy

    let private notFinite (text: string) : string * string =
        Say.quoted text + " is not a finite number.",
        "Look for a division by zero, an overflow, or the log or root of a negative number."

    let private parseAmong (isDefined: string -> bool) (text: string) : Result<Expr, string * string> =
        match plainNumber (text.AsSpan()) with
        | ValueSome value -> Ok(Expr.Number value)
        | ValueNone when String.IsNullOrWhiteSpace text -> Error("A number is missing.", "Write one, or 0.")
        | ValueNone when ExprWords.isName text -> Ok(Expr.Name text)
        | ValueNone when nesting text > InputLimit.ExpressionNesting ->
            Error(
                "The expression is nested deeper than the limit of 200.",
                "Use fewer brackets, or name its parts as parameters."
            )
        | ValueNone when text.Length > 10 * InputLimit.TreeNodes ->
            Error(
                "The expression is longer than the limit of 1,000,000 characters.",
                "Shorten it, or give its values as a series."
            )
        | ValueNone ->
            match ExprGrammar.parse isDefined (plainSigns text) with
            | Error(offset, reason) -> Error(syntaxFault text offset reason)
            | Ok(Expr.Number value) when not (Double.IsFinite value) -> Error(notFinite text)
            | Ok expr when isDeeperThan InputLimit.TreeDepth expr ->
                Error(
                    "The expression chains more operations than the limit of 700.",
                    "Group them with brackets, 200 deep at most."
                )
            | Ok expr -> Ok expr

    /// The tree of a text, or the cause and remedy of its fault.
    let parse (text: string) : Result<Expr, string * string> = parseAmong (fun _ -> false) text

    let rec private unknownNames (known: Vocabulary) (expr: Expr) : (string * string) list =
        let own =
            match expr with
            | Expr.Name name when
                known.Parameters.Contains name || known.Groups.Split('.', known.Parameters.Contains, name).IsSome
                ->
                known.Used.Add name |> ignore
                []
            | Expr.Name("t" | "x" | "pi") -> []
            | Expr.Name name when known.Series.Contains name -> [
                Say.quoted name + " is a series.", "Write " + name + "(t)."
              ]
            | Expr.Name name -> [
                Say.quoted name + " is not a number or a parameter.",
                "Define it under `parameters`. " + Names.suggest "parameters" known.Parameters name
              ]
            | Expr.Call(name, _) when known.Parameters.Contains name -> [
                Say.quoted name + " is a parameter of this model, so it is no function.",
                "A product needs *. To use a function of that name, rename the parameter."
              ]
            | Expr.Call(name, _) when not (known.Series.Contains name) -> [
                "There is no function or series " + Say.quoted name + ".",
                "A product needs *. "
                + Names.suggest "functions" (Seq.append known.Series (ExprWords.allFunctions ())) name
              ]
            | _ -> []
        match expr with
        | Mix(weights, values) when not known.Groups.IsEmpty -> unknownNames known weights @ unknownNames known values
        | Mix _ -> [ "mix sums over groups, and the model has none.", "Give the model its `groups`." ]
        | _ -> own @ List.collect (unknownNames known) (Expr.operands expr)

    /// The tree of a text whose names are all known; NaN after a fault.
    let read (faults: Faults) (known: Vocabulary) (place: unit -> string) (text: string) : Expr =
        let fail (cause: string, remedy: string) = Expr.Number(faults.Unknown(place (), cause, remedy))
        match parseAmong (fun name -> known.Series.Contains name || known.Parameters.Contains name) text with
        | Error fault -> fail fault
        | Ok expr when expr.IsNumber -> expr
        | Ok expr -> unknownNames known expr |> List.fold (fun _ fault -> fail fault) expr

    /// The shortest text that reads back as the same number.
    let number (value: float) : string =
        (value + 0.0).ToString("R", CultureInfo.InvariantCulture).Replace('E', 'e')

    /// Text that reads back as the same tree.
    let write (expr: Expr) : string =
        // The text of a node, and how tightly it binds: sums 1, products 2, signs 3, powers 4, atoms 5.
        let rec render (node: Expr) : string * int =
            let call (name: string) (arguments: string list) = name + "(" + String.concat ", " arguments + ")", 5
            let infix (left: Expr) (sign: string) (right: Expr) (level: int) =
                within level left + sign + within (level + 1) right, level
            match node with
            | Expr.Number value when Double.IsNaN value -> "0 / 0", 2
            | Expr.Number value when Double.IsInfinity value -> number (float (sign value)) + " / 0", 2
            | Expr.Number value -> number value, (if value < 0.0 then 3 else 5)
            | Expr.Name name -> name, 5
            | Expr.Time -> "t", 5
            | Expr.Size -> "x", 5
            | Mix(weights, values) -> call "mix" [ within 0 weights; within 0 values ]
            | Expr.Call(name, operand) -> call name [ within 0 operand ]
            | Expr.Lookup(_, operand) -> call "series" [ within 0 operand ]
            | Expr.Unary(Unary.Negate, operand) -> "-" + within 4 operand, 3
            | Expr.Unary(Unary.Polygamma order, operand) -> call "polygamma" [ string<int> order; within 0 operand ]
            | Expr.Unary(operation, operand) ->
                call (ExprWords.unary () @ ExprWords.yielding () |> List.find (snd >> (=) operation) |> fst) [
                    within 0 operand
                ]
            | Expr.Binary(Binary.Add, left, right) -> infix left " + " right 1
            | Expr.Binary(Binary.Subtract, left, right) -> infix left " - " right 1
            | Expr.Binary(Binary.Multiply, left, right) -> infix left " * " right 2
            | Expr.Binary(Binary.Divide, left, right) -> infix left " / " right 2
            | Expr.Binary(Binary.Power, left, right) -> within 5 left + "^" + within 3 right, 4
            | Expr.Binary(Binary.Min, left, right) -> call "min" [ within 0 left; within 0 right ]
            | Expr.Binary(Binary.Max, left, right) -> call "max" [ within 0 left; within 0 right ]
            | Expr.Binary(Binary.Mod, left, right) -> call "mod" [ within 0 left; within 0 right ]
            | Expr.If(comparison, left, right, whenTrue, whenFalse) ->
                let sign =
                    if comparison.IsLess then " < "
                    elif comparison.IsAtMost then " <= "
                    else " == "
                call "if" [ within 0 left + sign + within 0 right; within 0 whenTrue; within 0 whenFalse ]
        and within (level: int) (node: Expr) : string =
            let text, binds = render node
            if binds < level then "(" + text + ")" else text
        within 0 expr
