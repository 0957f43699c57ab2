/// Validates `between-groups`, together with the correlations and autocorrelations of the same scores.
[<RequireQualifiedAccess>]
module internal PopFun.Core.SynchronyRules

/// The most scores that matrices may link.
[<Literal>]
let private MostLinked = 2_000

let private even (scope: Scope) (groups: int) (term: Term) : Synchrony =
    let value, least = scope.Constant term, -1.0 / float (max 1 (groups - 1))
    if value > 1.0 || value < least - 1e-12 then
        scope.Faults.Add(
            term.Place,
            "Every pair of "
            + Say.counted groups "group"
            + " cannot have the correlation "
            + Show.number value
            + ".",
            "Give a number from " + Show.number least + " to 1."
        )
    Synchrony.Even(if groups = 1 then 1.0 else value)

let private byPair (scope: Scope) (terms: GroupTerms) (plan: FormulaMatrixPlan) : Synchrony =
    let numbers, names = plan.Cells.Numbers, terms.Axes.Groups.Names
    let pairs = Matrix(numbers.Rows, numbers.Columns, Vec.copy numbers.Cells)
    for cell in plan.Cells.Formulas do
        pairs.Cells[cell.Row * pairs.Columns + cell.Column] <-
            scope.Constant(terms.Outside { Formula = cell.Formula; Place = plan.PlaceOf cell.Row cell.Column })
    let fault (cell: int) =
        let row, column = cell / pairs.Columns, cell % pairs.Columns
        let at (cause: string) (remedy: string) = Some(Problem.at (plan.PlaceOf row column) cause remedy)
        if row = column && abs (pairs[row, row] - 1.0) > Signs.Rounding then
            at "A correlation matrix has 1 on its diagonal." "Give correlations, not covariances or distances."
        elif abs pairs[row, column] > 1.0 + Signs.Rounding then
            at (Show.number pairs[row, column] + " is not a correlation.") "Give a number from -1 to 1."
        elif abs (pairs[row, column] - pairs[column, row]) > Signs.Rounding then
            at
                ("The correlation of "
                 + names[row]
                 + " with "
                 + names[column]
                 + " differs from that of "
                 + names[column]
                 + " with "
                 + names[row]
                 + ".")
                "Fill in both halves of the matrix alike."
        else
            None
    Seq.init pairs.Cells.Length id |> Seq.tryPick fault |> Option.iter scope.Faults.Add
    Synchrony.ByPair pairs

let private checkBlock (faults: Faults) (laws: NamedLaw<Term>[]) (block: GroupScores.Block) : unit =
    let place, names =
        laws[block.Names[0]].LawPlace, Say.list (block.Names |> Array.map (fun name -> laws[name].Drawn))
    let shrink (matrix: Matrix) =
        if block.Names.Length > 1 then
            "Weaken the correlations between these names, or give them the same `between-groups` and `autocorrelation`."
        elif matrix.Rows > 300 then
            "Weaken the correlations between the groups."
        else
            "Multiply the correlations between the groups by "
            + Show.number (floor (1000.0 * Correlation.shrinkage matrix) / 1000.0)
            + "."
    if faults.Within(place, block.Scores.Length, MostLinked, "linked score") then
        match block.Correlations.Value with
        | matrix when Array.exists System.Double.IsNaN matrix.Cells ->
            faults.Add(
                place,
                "The names "
                + names
                + " are correlated and differ in their matrices of `between-groups`, which leaves open how one in a group goes with another in the next.",
                "Give them the same matrix, or each one number."
            )
        | matrix when
            (Correlation.factor matrix).IsNone
            || block.Names.Length > 1
               && (Correlation.factor (Autoregression.innovationCorrelations block.Autocorrelations matrix)).IsNone
            ->
            faults.Add(
                place,
                "The correlations of "
                + names
                + " within and between groups are impossible together: their matrix is not positive semidefinite.",
                shrink matrix
            )
        | _ -> ()

/// The scores of a blueprint's laws, in their order. None after a fault.
let bind (scope: Scope) (terms: GroupTerms) (blueprint: Blueprint) : GroupScores option =
    let faults, laws, groups = scope.Faults, Array.ofList blueprint.Variation.Laws, terms.Axes.Groups.Count
    let between (law: NamedLaw<Term>) =
        match Map.tryFind law.Drawn blueprint.Variation.Synchronies with
        | Some(SynchronyPlan.Even term) -> even scope groups (terms.Outside term)
        | Some(SynchronyPlan.ByPair plan) -> byPair scope terms plan
        | None -> Synchrony.Even 1.0
    let lag (law: NamedLaw<Term>) =
        DistributionRules.autocorrelation scope {
            law with
                Autocorrelation = Option.map terms.Outside law.Autocorrelation
        }
    let synchronies, lags = Array.map between laws, laws |> Array.map (lag >> Option.defaultValue 0.0)
    [ for pair in blueprint.Correlations -> { pair with Coefficient = terms.Outside pair.Coefficient } ]
    |> DistributionRules.correlations scope (laws |> Array.map _.Drawn)
    |> Option.filter (fun _ -> faults.Count = 0 && not faults.HasUnknowns)
    |> Option.map (fun within ->
        let scores: GroupScores = {
            Groups = groups
            Between = synchronies
            Autocorrelations = lags
            Correlations = within
        }
        GroupScores.blocks scores |> Array.iter (checkBlock faults laws)
        scores)
    |> Option.filter (fun _ -> faults.Count = 0)

/// The correlations among the laws of all groups, each of which is paired with the law as it was written.
let pairs (scores: GroupScores) (laws: (NamedLaw<Term> * NamedLaw<Term>) list) : Correlated<Term> list =
    let all = [|
        for name, (_, copies) in List.indexed (List.groupBy (fst >> _.Drawn) laws) do
            for group, (_, law) in List.indexed copies -> (name, group), law
    |]
    [
        for index, (score, law) in Array.indexed all do
            for other, second in all[index + 1 ..] do
                match GroupScores.correlation scores score other with
                | 0.0 -> ()
                | value -> {
                    Between = law.Drawn, second.Drawn
                    Coefficient = Blueprint.number law.LawPlace value
                    PairPlace = law.LawPlace
                  }
    ]
