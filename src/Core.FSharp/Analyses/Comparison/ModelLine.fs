namespace PopFun.Core

/// One of the numbers in which two models differ. A cell belongs to a part: an environment, or a season of a year.
[<RequireQualifiedAccess>]
type internal Cause =
    | Births of part: int * row: int * column: int
    /// Survival, or minus the losses; the whole cell where no births are named.
    | Others of part: int * row: int * column: int
    | Switching of row: int * next: int
    | Parameter of name: string

/// The models on and about the straight line between two.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal ModelLine = {
    Causes: Cause[]
    /// The second's number less the first's; None where that depends on time.
    Changes: float option[]
    /// The model in which each cause has gone its own share of the way.
    At: (int -> float) -> Result<Model, Problem list>
}

[<RequireQualifiedAccess>]
module internal ModelLine =
    let private blend (share: float) (first: Expr, second: Expr) : Expr =
        Expr.add (Expr.multiply (Expr.Number(1.0 - share)) first) (Expr.multiply (Expr.Number share) second)

    let private change (ends: Expr * Expr) : float option =
        match ends with
        | Expr.Number first, Expr.Number second -> Some(second - first)
        | _ -> None

    /// The cells that two matrices share, and the place and the two values of each other one.
    let private contrast
        (first: FormulaMatrix)
        (second: FormulaMatrix)
        : FormulaMatrix * ((int * int) * (Expr * Expr))[] =
        let byPlace (grid: FormulaMatrix) =
            FormulaMatrix.cells grid
            |> Array.map (fun cell -> (cell.Row, cell.Column), cell.Formula)
            |> Map.ofArray
        let own, other = byPlace first, byPlace second
        let valueIn (cells: Map<int * int, Expr>) (place: int * int) = defaultArg (cells.TryFind place) Expr.zero
        let same, different =
            Seq.append own.Keys other.Keys
            |> Seq.distinct
            |> Seq.sort
            |> Seq.map (fun place -> place, (valueIn own place, valueIn other place))
            |> Array.ofSeq
            |> Array.partition (fun (_, (one, another)) -> one = another)
        let shared =
            same
            |> Array.map (fun ((row, column), (value, _)) -> { Row = row; Column = column; Formula = value })
        FormulaMatrix.withTerms (Dense.zeros first.Numbers.Rows first.Numbers.Columns) shared, different

    /// Through the cells and the switching. The models on it are written as matrices, and otherwise like `first`.
    let ofPair (first: Model) (pair: ModelPair) : ModelLine =
        let grids = [|
            for index, (first, second) in Array.indexed (Array.zip pair.First.Parts pair.Second.Parts) do
                (fun (row, column) -> Cause.Births(index, row, column)), contrast first.Births second.Births
                (fun (row, column) -> Cause.Others(index, row, column)), contrast first.Others second.Others
            Cause.Switching, contrast pair.First.Switching pair.Second.Switching
        |]
        let offsets = grids |> Array.scan (fun count (_, (_, different)) -> count + different.Length) 0
        let at (share: int -> float) =
            let grid (index: int) =
                let shared, different = snd grids[index]
                let cell (own: int) ((row: int, column: int), ends: Expr * Expr) = {
                    Row = row
                    Column = column
                    Formula = blend (share (offsets[index] + own)) ends
                }
                FormulaMatrix.withTerms shared.Numbers (Array.append shared.Formulas (Array.mapi cell different))
            let part (index: int) (own: Part) = { own with Births = grid (2 * index); Others = grid (2 * index + 1) }
            let linear =
                ModelPair.model pair { Parts = Array.mapi part pair.First.Parts; Switching = grid (grids.Length - 1) }
            Ok {
                first with
                    Blueprint = linear.Blueprint
                    Written = lazy WrittenSystem.Stages linear
                    Groups = None
                    Views = Memo()
            }
        {
            Causes = grids |> Array.collect (fun (cause, (_, different)) -> Array.map (fst >> cause) different)
            Changes = grids |> Array.collect (fun (_, (_, different)) -> Array.map (snd >> change) different)
            At = at
        }

    /// Through some parameters of `first`, the family's own model, to new values.
    let ofParameters (values: (string * float) list) (family: Family) (first: Model) : ModelLine =
        let symbols = first.Symbols
        let ends (name: string, value: float) =
            let definition = symbols.Definitions |> List.find (fst >> (=) name) |> snd
            let bound = symbols.Bind definition
            name, ((if bound.IsNumber then bound else definition), Expr.Number value)
        let moved = values |> List.map ends |> Array.ofList
        let at (share: int -> float) =
            let formulas = moved |> Array.mapi (fun index (name, own) -> name, blend (share index) own)
            let set (found: Result<Family, Problem list>) (name: string, formula: Expr) =
                match formula with
                | Expr.Number value -> Result.bind (Family.set name value) found
                | _ -> found
            let redefine (found: Result<Model, Problem list>) (name: string, formula: Expr) =
                if formula.IsNumber then
                    found
                else
                    found |> Result.bind (fun model -> model.Redefine name formula)
            Array.fold redefine (Array.fold set (Ok family) formulas |> Result.bind Family.model) formulas
        {
            Causes = moved |> Array.map (fst >> Cause.Parameter)
            Changes = moved |> Array.map (snd >> change)
            At = at
        }

    /// The sensitivity to each cause, where the derivatives have it.
    let sensitivity (found: SensitivityResult) : Cause -> Derivative option =
        let environments = Array.ofList found.Environments
        let cell (part: int) (name: string) (row: int) (column: int) =
            Array.tryItem part environments
            |> Option.bind (fun own -> own.Tables |> List.tryFind (fun table -> table.Part = name))
            |> Option.bind (fun table -> table[row, column])
        let ofLosses (derivative: Derivative) = { derivative with Sensitivity = -derivative.Sensitivity }
        fun cause ->
            match cause with
            | Cause.Births(part, row, column) -> cell part "births" row column
            | Cause.Others(part, row, column) ->
                cell part "survival" row column
                |> Option.orElseWith (fun () -> cell part "losses" row column |> Option.map ofLosses)
                |> Option.orElseWith (fun () -> cell part "matrix" row column)
            | Cause.Switching(row, next) -> found.Switching |> Option.bind (fun table -> table[row, next])
            | Cause.Parameter name -> found.Parameters |> List.tryFind (fst >> (=) name) |> Option.bind snd
