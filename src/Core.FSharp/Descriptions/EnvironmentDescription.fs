namespace PopFun.Core

/// One matrix of a model, as it was understood.
type MatrixDescription = {
    /// "births", "survival" or "losses"; "matrix" where no births are named; "switching" for a chain.
    Name: string
    /// The stages next; for a chain, the environments now.
    RowNames: string list
    /// The stages now; for a chain, the environments next.
    ColumnNames: string list
    /// The cells, with each formula in t replaced by its mean over the time in which it holds.
    Values: Matrix
    /// The formulas of the cells that depend on t, by zero-based row and column.
    Formulas: Map<int * int, string>
}

/// One environment, or one season of a year.
type EnvironmentDescription = {
    /// For a season within a year, "year / season".
    Name: string
    /// How long it lasts in a continuous cycle.
    Duration: float option
    /// The share of the time that a random environment holds, where the switching does not depend on t.
    Share: float option
    /// Births, then survival or losses; or the whole matrix. For events, their means.
    Matrices: MatrixDescription list
    /// Its events, as a model file writes them.
    Events: string list
}

/// Describes the environments of a model with matrices, and how they follow each other.
[<RequireQualifiedAccess>]
module internal EnvironmentDescription =
    let private constant (name: string) (rows: string[]) (columns: string[]) (values: Matrix) : MatrixDescription = {
        Name = name
        RowNames = List.ofArray rows
        ColumnNames = List.ofArray columns
        Values = values
        Formulas = Map.empty
    }

    /// By the midpoint rule on each smooth piece: enough for a figure.
    let private meanOver (pieces: (float * float)[]) (formula: Expr) : float =
        let value, points = Expr.compile formula, max 2 (256 / pieces.Length)
        let integral (from: float, until: float) =
            (until - from)
            * Array.average (
                Vec.init points (fun index ->
                    value.Invoke(from + (until - from) * (float index + 0.5) / float points, 0.0))
            )
        Array.sumBy integral pieces / Array.sumBy (fun (from, until) -> until - from) pieces

    /// `written` holds the formulas of `bound` with their names.
    let private varying
        (name: string)
        (names: string[])
        (pieces: (float * float)[])
        (written: FormulaMatrix)
        (bound: FormulaMatrix)
        : MatrixDescription =
        let texts = written.Formulas |> Array.map (fun cell -> (cell.Row, cell.Column), cell.Formula) |> dict
        let means = bound |> FormulaMatrix.mapFormulas (fun cell -> Expr.Number(meanOver pieces cell.Formula))
        let formulas =
            bound.Formulas
            |> Array.map (fun cell -> (cell.Row, cell.Column), ExprText.write texts[(cell.Row, cell.Column)])
        { constant name names names means.Numbers with Formulas = Map.ofArray formulas }

    let private environment
        (isContinuous: bool)
        (written: EnvironmentPlan)
        (matrices: MatrixDescription list)
        : EnvironmentDescription = {
        Name = written.Name
        Duration = None
        Share = None
        Matrices = matrices
        Events =
            match written.Content with
            | Content.Events events -> List.map (ModelWriter.event isContinuous) events
            | _ -> []
    }

    let private seasonsOf (plan: EnvironmentPlan) : EnvironmentPlan list =
        match plan.Content with
        | Content.Seasons seasons ->
            seasons |> List.map (fun season -> { season with Name = plan.Name + " / " + season.Name })
        | _ -> [ plan ]

    let private discrete
        (model: LinearModel)
        (written: EnvironmentPlan list)
        (seasons: Season[])
        : EnvironmentDescription list =
        written
        |> List.mapi (fun index plan ->
            let season = seasons[index]
            let describe (name: string) =
                constant name seasons[(index + 1) % seasons.Length].Stages season.Stages
            environment
                false
                plan
                (if model.BirthsNamed then
                     [ describe "births" season.Births; describe "survival" season.Survival ]
                 else
                     [ describe "matrix" season.Survival ]))

    let private continuous
        (model: LinearModel)
        (stages: string[])
        (pieces: (float * float)[])
        (index: int)
        (plan: EnvironmentPlan)
        (rates: Rates)
        : EnvironmentDescription =
        let written = model.Symbols.Value.Environments[index]
        let describe (name: string) = varying name stages pieces
        environment true plan [
            if model.BirthsNamed then
                describe "births" written.Births rates.Births
                describe "losses" written.SurvivalOrLosses rates.Losses
            else
                describe "matrix" (FormulaMatrix.scale -1.0 written.SurvivalOrLosses) rates.Whole
        ]

    /// The stages, the environments, the kind of switching and its matrix.
    let ofMatrices
        (model: LinearModel)
        (plans: EnvironmentPlan list)
        : string[] * EnvironmentDescription list * string * MatrixDescription option =
        let names = plans |> List.map _.Name |> Array.ofList
        let inOrder = if plans.Length = 1 then "none" else "a cycle, in the order of the environments"
        match model.Dynamics.Succession with
        | Some(Succession.Cycle seasons) -> seasons[0].Stages, discrete model plans seasons, inOrder, None
        | Some(Succession.Random(years, chain)) ->
            let ofYear (index: int) (plan: EnvironmentPlan) =
                discrete model (seasonsOf plan) years[index].Seasons
                |> List.map (fun season -> { season with Share = Some chain.Stationary[index] })
            let transitions =
                if chain.Rows.Length = 1 then
                    None
                else
                    Some(
                        constant
                            "switching"
                            names
                            names
                            (Matrix.init names.Length names.Length (fun row column -> (chain.After row)[column]))
                    )
            years[0].Seasons[0].Stages,
            List.concat (List.mapi ofYear plans),
            (if transitions.IsSome then "a Markov chain" else "independent"),
            transitions
        | Some(Succession.Periodic periodic) ->
            let owned = periodic.Pieces |> Array.groupBy _.Environment |> dict
            let ofSeason (index: int) (plan: EnvironmentPlan) =
                let pieces = owned[index] |> Array.map (fun piece -> piece.From, piece.Until)
                let duration = if plans.Length > 1 then Some(snd (Array.last pieces) - fst pieces[0]) else None
                {
                    continuous model periodic.Stages pieces index plan periodic.Environments[index] with
                        Duration = duration
                }
            periodic.Stages, List.mapi ofSeason plans, inOrder, None
        | Some(Succession.Switched switched) ->
            let pieces = Array.pairwise (CutPeriod.orUnit switched.Seasons).Cuts
            let shares =
                if FormulaMatrix.isConstant switched.Switching then
                    Some(Chain.stationary switched.Switching.Numbers)
                else
                    None
            let ofState (index: int) (plan: EnvironmentPlan) = {
                continuous model switched.Stages pieces index plan switched.Environments[index] with
                    Share = shares |> Option.map (Array.item index)
            }
            let rates = varying "switching" names pieces model.Symbols.Value.Switching.Value switched.Switching
            switched.Stages, List.mapi ofState plans, "a Markov chain in continuous time", Some rates
        | None -> [||], [], "none", None

    /// Puts the formulas of what varies in discrete time into the description of a typical step.
    let withVariation
        (model: LinearModel)
        (variation: Variation)
        (stages: string[], environments: EnvironmentDescription list, switching: string, chain: MatrixDescription option) : string[] *
                                                                                                                            EnvironmentDescription list *
                                                                                                                            string *
                                                                                                                            MatrixDescription option
        =
        let symbols, seasons = model.Symbols.Value, Array.concat variation.Steps
        let showing (written: FormulaMatrix) (bound: FormulaMatrixPlan) (typical: MatrixDescription) =
            let texts =
                written.Formulas
                |> Array.map (fun cell -> (cell.Row, cell.Column), ExprText.write cell.Formula)
                |> Map.ofArray
            {
                typical with
                    Formulas =
                        Map.ofList [
                            for cell in bound.Cells.Formulas -> (cell.Row, cell.Column), texts[(cell.Row, cell.Column)]
                        ]
            }
        let ofSeason (index: int) (typical: EnvironmentDescription) =
            let written, bound = symbols.Environments[index], seasons[index]
            let shown (matrix: MatrixDescription) =
                if matrix.Name = "births" then
                    showing written.Births bound.Births matrix
                else
                    showing written.SurvivalOrLosses bound.Survival matrix
            {
                typical with
                    Matrices = List.map shown typical.Matrices
                    Share = typical.Share |> Option.filter (fun _ -> variation.Chances.IsNone)
            }
        match variation.Chances, model.Dynamics.Succession with
        | Some chances, Some(Succession.Random(years, typical)) ->
            let names, rows = years |> Array.map _.Name, FormulaMatrixPlan.rows chances
            let numbers = Matrix.init rows names.Length (fun row column -> (typical.After row)[column])
            let shown =
                constant "switching" (if rows = 1 then [| "any" |] else names) names numbers
                |> showing symbols.Switching.Value chances
            stages, List.mapi ofSeason environments, (if rows = 1 then "independent" else "a Markov chain"), Some shown
        | _ -> stages, List.mapi ofSeason environments, switching, chain
