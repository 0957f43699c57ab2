namespace PopFun.Core

open System
open System.Collections.Generic
open System.Text.RegularExpressions

/// A number of an aim or a constraint that takes a solver. `Name` is its symbol in the formulas.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal PlanKey = { Name: string; Row: Definition }

/// One side of a constraint: `Sign` times its left side less its right may not be above zero.
[<RequireQualifiedAccess>]
type internal PlanBound = { Constraint: int; Sign: float; IsStrict: bool }

/// An aim and its constraints as formulas in the chosen parameters and in keys.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal PlanStatement = {
    Keys: PlanKey[]
    /// The aim, and then the left and the right side of each constraint.
    Formulas: Expr[]
    /// The same on a tape, whose variables are the choices and then the keys.
    Adjoint: Adjoint
    /// 1 where the aim is minimised, and -1 where it is maximised.
    Sign: float
    Label: string
    Texts: string[]
    /// An equality has two.
    Bounds: PlanBound[]
}

[<RequireQualifiedAccess>]
module internal PlanStatement =
    [<Literal>]
    let private MostConstraints = 1_000

    /// The setting that holds the aim, and its text.
    let aimOf (objective: Objective) : string * string =
        match objective with
        | Objective.Minimize text -> "`Minimize`", text
        | Objective.Maximize text -> "`Maximize`", text

    /// A text in which each label in brackets, as in deaths[65+], has given way to a plain name, and the way to read a
    /// part of that text.
    let private unbracketed (place: string) (text: string) : string * (string -> Result<Expr, Problem list>) =
        let names = Dictionary<string, string>()
        let standIn (found: Match) =
            let name = "labelled_part_" + string<int> names.Count
            names[name] <- found.Groups[1].Value + "." + found.Groups[2].Value.Trim()
            name
        let restore (node: Expr) =
            match node with
            | Expr.Name name when names.ContainsKey name -> Expr.Name names[name]
            | _ -> node
        let read (part: string) =
            ExprText.parse (part.Trim())
            |> Result.map (Expr.rewrite restore)
            |> Result.mapError (fun (cause, remedy) -> [ Problem.at place cause remedy ])
        (if text.Contains '[' then
             Regex.Replace(text, @"\b([\w.]+)\[([^\]]*)\]", standIn)
         else
             text),
        read

    /// The positions of the signs of comparison that are in no brackets.
    let private comparisons (text: string) : int list =
        let depths =
            text
            |> Seq.scan
                (fun depth letter -> depth + Convert.ToInt32((letter = '(')) - Convert.ToInt32((letter = ')')))
                0
        [
            for place, (letter, depth) in Seq.indexed (Seq.zip text depths) do
                if depth = 0 && "<>=!".Contains letter then
                    place
        ]

    let private constraintOf (position: int, written: string) : Result<Expr list * PlanBound list, Problem list> =
        let text, read = unbracketed "`SubjectTo`" (written.Replace("\u2264", "<=").Replace("\u2265", ">="))
        let places = comparisons text
        let sign = if places.IsEmpty then "" else text[places.Head .. List.last places]
        let bound (side: float) : PlanBound = {
            Constraint = position
            Sign = side
            IsStrict = sign = "<" || sign = ">"
        }
        match sign with
        | "<="
        | "<" -> Ok [ bound 1.0 ]
        | ">="
        | ">" -> Ok [ bound -1.0 ]
        | "=="
        | "=" -> Ok [ bound 1.0; bound -1.0 ]
        | _ ->
            Problem.fail
                "`SubjectTo`"
                (Say.quoted written + " is not one comparison.")
                "Write two sides with <=, >= or == between them, as in \"cost <= 6\", and give each constraint by itself."
        |> Result.bind (fun bounds ->
            Problem.traverse read [ text[.. places.Head - 1]; text[List.last places + 1 ..] ]
            |> Result.map (fun sides -> sides, bounds))

    /// Writes expressions in the choices and the keys. A parameter that has no formula in the choices counts as a key.
    let private resolver
        (space: PlanSpace)
        (drawn: string[])
        (question: Question)
        (model: Model)
        (keys: ResizeArray<PlanKey>)
        : string -> Expr -> Result<Expr, Problem list> =
        let blueprint = model.Blueprint
        let formulaOf = ChoiceFormulas.ofParameters blueprint space.Names drawn
        let enter (row: Definition) =
            let symbol = "key " + row.Name
            if not (keys.Exists(fun own -> own.Name = symbol)) then
                keys.Add { Name = symbol; Row = row }
            Expr.Name symbol
        let ofName (place: string) (name: string) =
            let own = Catalogue.forModel model (Question { question.Parts with Keys = KeyChoice.Named [ name ] })
            Catalogue.numberNamed place own name
        let ofParameter (place: string) (label: string) (formula: Expr) =
            match GroupValue.tryNumber blueprint formula with
            | None ->
                Problem.fail
                    place
                    (Say.quoted label + " is not one number: it differs between groups, times or environments.")
                    "Name one element, as in v.child, or a total, as in mix(1, people * v)."
            | Some _ ->
                formulaOf formula
                |> Option.defaultWith (fun () -> enter (ParameterKey.ofFormula label formula))
                |> Ok
        let rec resolve (place: string) (expr: Expr) : Result<Expr, Problem list> =
            let operands () = Problem.traverse (resolve place) (Expr.operands expr)
            match expr with
            | Expr.Name name when Catalogue.isParameter blueprint name -> ofParameter place name expr
            | Expr.Name "pi" -> Ok(Expr.Number Math.PI)
            | Expr.Name name -> ofName place name |> Result.map enter
            | Mix _ -> ofParameter place (ExprText.write expr) expr
            | Expr.Call(name, _) ->
                Problem.fail place ("There is no function " + Say.quoted name + ".") "A product needs *."
            | Expr.Unary(operation, _) -> operands () |> Result.map (List.head >> Expr.unary operation)
            | Expr.Binary(operation, _, _) -> operands () |> Result.map (fun own -> Expr.binary operation own[0] own[1])
            | Expr.If(comparison, _, _, _, _) ->
                operands () |> Result.map (fun own -> Expr.choose comparison own[0] own[1] own[2] own[3])
            | _ -> Ok expr
        resolve

    let private assemble
        (request: OptimizationRequest)
        (space: PlanSpace)
        (keys: PlanKey[])
        (bounds: PlanBound list)
        (formulas: Expr[])
        : PlanStatement =
        let positions =
            Array.append space.Names (keys |> Array.map _.Name)
            |> Array.mapi (fun place name -> name, place)
            |> dict
        {
            Keys = keys
            Formulas = formulas
            Adjoint = Adjoint(TapeWriter.write (fun name -> Some positions[name]) id formulas)
            Sign = if request.Objective.IsMinimize then 1.0 else -1.0
            Label =
                keys
                |> Array.tryFind (fun key -> formulas[0] = Expr.Name key.Name)
                |> Option.fold (fun _ key -> key.Row.Label) ((snd (aimOf request.Objective)).Trim())
            Texts = Array.ofList request.SubjectTo
            Bounds = Array.ofList bounds
        }

    /// `model` is that of any valid plan, and `drawn` are the parameters that differ between draws.
    let create
        (request: OptimizationRequest)
        (space: PlanSpace)
        (drawn: string[])
        (question: Question)
        (model: Model)
        : Result<PlanStatement, Problem list> =
        let (place, text), keys = aimOf request.Objective, ResizeArray<PlanKey>()
        let resolve = resolver space drawn question model keys
        let aim = unbracketed place text |> fun (plain, read) -> read plain |> Result.bind (resolve place)
        let constraints =
            if request.SubjectTo.Length > MostConstraints then
                Problem.fail "`SubjectTo`" "There are more constraints than the limit of 1,000." "Give fewer."
            else
                List.indexed request.SubjectTo
                |> Problem.traverse (
                    constraintOf
                    >> Result.bind (fun (sides, bounds) ->
                        Problem.traverse (resolve "`SubjectTo`") sides |> Result.map (fun own -> own, bounds))
                )
        match aim, constraints with
        | Ok formula, Ok found ->
            Array.ofList (formula :: List.collect fst found)
            |> assemble request space (keys.ToArray()) (List.collect snd found)
            |> Ok
        | _ -> Error(Problem.listed aim @ Problem.listed constraints)

    /// The gradient of a weighted sum of the formulas, in the choices and then the keys.
    let gradient (statement: PlanStatement) (count: int) (values: float[]) (weights: (int * float) list) : float[] =
        let all, found = Array.zeroCreate statement.Formulas.Length, Array.zeroCreate (count + statement.Keys.Length)
        for formula, weight in weights do
            all[formula] <- weight
        statement.Adjoint.Accumulate(values, Array.get all, found)
        found

    /// The value of each formula in a run of the tape.
    let outputs (statement: PlanStatement) (values: float[]) : float[] =
        Array.map (Array.get values) statement.Adjoint.Tape.Outputs

    /// Whether a formula needs a key.
    let isKeyed (statement: PlanStatement) (formula: int) : bool =
        Expr.namesIn statement.Formulas[formula]
        |> List.exists (fun name -> statement.Keys |> Array.exists (fun key -> key.Name = name))
