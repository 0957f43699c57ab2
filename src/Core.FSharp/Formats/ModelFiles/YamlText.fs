/// The pieces from which model files are written.
module internal PopFun.Core.YamlText

open System

/// A name or an expression, in quotes unless every YAML reader takes it for that text.
let scalar (text: string) : string =
    let isSafe (letter: char) = Char.IsLetterOrDigit letter || " _.+-*/^()".Contains letter
    let isKeyword = List.contains (text.ToLowerInvariant()) [ "null"; "true"; "false"; "yes"; "no"; "on"; "off" ]
    let escape (letter: char) =
        if letter = '"' || letter = '\\' then
            "\\" + String(letter, 1)
        elif
            Char.IsControl letter
            || letter <> ' ' && Char.IsWhiteSpace letter
            || letter >= '\uFEFF'
            || letter = '`'
        then
            "\\u" + (int letter).ToString "X4"
        else
            String(letter, 1)
    let startsPlainly =
        text <> ""
        && (Char.IsLetterOrDigit text[0]
            || text[0] = '('
            || text.Length > 1 && text[0] = '-' && Char.IsLetterOrDigit text[1])
    let isBalanced = text.AsSpan().Count '(' = text.AsSpan().Count ')'
    if startsPlainly && String.forall isSafe text && isBalanced && not isKeyword && not (text.EndsWith ' ') then
        text
    else
        "\"" + String.collect escape text + "\""

let list (items: string seq) : string = "[" + String.Join(", ", items) + "]"
let map (fields: string list) : string = "{" + String.Join(", ", fields) + "}"
let term (term: Term) : string = scalar (ExprText.write term.Formula)
let field (key: string) (value: string) : string = scalar key + ": " + value
let optional (key: string) (write: 'T -> string) (value: 'T option) : string list =
    value |> Option.map (write >> field key) |> Option.toList

let lawFields (law: Distribution<Term>) : string list =
    match Distribution.fields law with
    | Some name, fields -> field "law" name :: [ for key, terms in fields -> field key (term terms.Head) ]
    | None, fields -> [ for key, terms in fields -> field key (list (List.map term terms)) ]

/// A key with its lines indented below it; nothing if there are none.
let section (key: string) (lines: string list) : string list =
    if lines.IsEmpty then [] else scalar key + ":" :: List.map ((+) "  ") lines

/// The text of each cell, by rows.
let cells (grid: FormulaMatrix) : string[][] =
    let texts = Array.init grid.Numbers.Rows (fun row -> Array.map ExprText.number (Dense.row row grid.Numbers))
    for cell in grid.Formulas do
        texts[cell.Row][cell.Column] <- ExprText.write cell.Formula
    texts

let matrix (key: string) (plan: FormulaMatrixPlan) : string list =
    match cells plan.Cells with
    | [| [| only |] |] -> [ field key (scalar only) ]
    | rows -> section key [ for row in rows -> "- " + list (Seq.map scalar row) ]
