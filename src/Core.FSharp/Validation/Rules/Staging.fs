namespace PopFun.Core

/// One environment, or one season of a year, with the stages that it leads from and to.
[<NoEquality; NoComparison>]
type internal StagedSeason = {
    /// The index of its environment.
    Owner: int
    /// Its matrices are in the order of the stages, and have no labels left.
    Plan: EnvironmentPlan
    From: string[]
    Into: string[]
}

/// Settles the stages of every season, and puts labelled matrices in their order.
[<RequireQualifiedAccess>]
module internal Staging =
    /// The stages at one point of the life cycle.
    [<NoEquality; NoComparison>]
    type private CountedStages = {
        Names: string[]
        /// What the files call them, which `stages` may have replaced.
        Labels: string[]
        /// Where they were settled.
        Origin: string
    }

    /// For each name the index of its label, if the labels are these names in some order.
    let private orderOf (names: string[]) (labels: string[]) : int[] option =
        if labels.Length <> names.Length then
            None
        elif System.MemoryExtensions.SequenceEqual(System.ReadOnlySpan names, System.ReadOnlySpan labels) then
            Some(Array.init names.Length id)
        else
            let order = Array.choose (Names.labelFinder labels) names
            if (Array.distinct order).Length = names.Length then Some order else None

    let private isStrange (names: string[]) (labels: string[]) : bool =
        Array.tryPick (Names.labelFinder names) labels = None

    let private isSquare (grid: FormulaMatrixPlan) : bool =
        FormulaMatrixPlan.rows grid = FormulaMatrixPlan.columns grid

    let private grids (plan: EnvironmentPlan) : FormulaMatrixPlan list = Blueprint.grids plan.Content

    let private labelsOf (plan: EnvironmentPlan) : string[] option =
        grids plan
        |> List.tryPick (fun grid ->
            grid.ColumnLabels |> Option.orElse (if isSquare grid then grid.RowLabels else None))

    /// A lone 0 beside a larger matrix stands for a matrix of zeros.
    let private dropLoneZero (plan: EnvironmentPlan) : EnvironmentPlan =
        let isLoneZero (grid: FormulaMatrixPlan) =
            grid.Cells.Numbers.Cells.Length = 1
            && FormulaMatrix.isConstant grid.Cells
            && Dense.isZero grid.Cells.Numbers
        match plan.Content with
        | Content.Split(Some births, Some rest) when isLoneZero births -> {
            plan with
                Content = Content.Split(None, Some rest)
          }
        | Content.Split(Some births, Some rest) when isLoneZero rest -> {
            plan with
                Content = Content.Split(Some births, None)
          }
        | _ -> plan

    /// The number of stages over which one number as survival or losses is spread; otherwise 1. `usual` is the number
    /// of stages, where every season has the same.
    let private spreadOver (usual: int) (plan: EnvironmentPlan) : int =
        match plan.Content with
        | Content.Split(births, Some rest) when rest.Cells.Numbers.Cells.Length = 1 ->
            births |> Option.fold (fun _ grid -> if isSquare grid then FormulaMatrixPlan.rows grid else 1) usual
        | _ -> 1

    /// One number as survival or losses, among several stages, stands on the diagonal.
    let private spreadLoneRest (usual: int) (plan: EnvironmentPlan) : EnvironmentPlan =
        match plan.Content with
        | Content.Split(births, Some rest) ->
            let size = spreadOver usual plan
            if size > 1 then
                let terms = [
                    for cell in FormulaMatrix.cells rest.Cells do
                        for stage in 0 .. size - 1 -> { cell with Row = stage; Column = stage }
                ]
                let diagonal = FormulaMatrix.withTerms (Dense.zeros size size) terms
                {
                    plan with
                        Content =
                            Content.Split(
                                births,
                                Some(FormulaMatrixPlan.unlabelled rest.Place (fun _ _ -> rest.PlaceOf 0 0) diagonal)
                            )
                }
            else
                plan
        | _ -> plan

    /// The stages to which events happen, for a model that names none.
    let private stagesOfEvents (plans: EnvironmentPlan list) : string[] =
        let ofPlan (plan: EnvironmentPlan) =
            match plan.Content with
            | Content.Events events -> events |> List.map _.Stage.Text
            | _ -> []
        let named = plans |> List.collect ofPlan |> List.distinct
        let positions = List.choose Selector.position named
        if positions.Length = named.Length then
            Names.numbered (1 + min InputLimit.Stages (List.max (0 :: positions)))
        else
            Array.ofList named

    /// The census that these seasons begin with.
    let private censusOf (declared: string[] option) (plans: EnvironmentPlan list) : CountedStages =
        let labelled =
            plans |> List.tryPick (fun plan -> labelsOf plan |> Option.map (fun labels -> labels, plan.Place))
        let own = plans |> List.tryPick (fun plan -> plan.Stages |> Option.map (fun names -> names, plan.Place))
        let sized = plans |> List.tryPick (grids >> List.tryHead)
        let countedStages (names: string[]) (origin: string) = { Names = names; Labels = names; Origin = origin }
        match own |> Option.orElse (declared |> Option.map (fun names -> names, "`stages`")), labelled, sized with
        | Some(names, origin), Some(labels, _), _ when labels.Length = names.Length ->
            // `stages` renames the labels in their order, unless that would give one stage another's name.
            let find = Names.labelFinder names
            let renames =
                labels
                |> Array.indexed
                |> Array.forall (fun (index, label) -> defaultArg (find label) index = index)
            { countedStages names origin with Labels = if renames then labels else names }
        | Some(names, origin), _, _
        | None, Some(names, origin), _ -> countedStages names origin
        | None, None, Some grid -> countedStages (Names.numbered (FormulaMatrixPlan.columns grid)) grid.Place
        | None, None, None -> countedStages (stagesOfEvents plans) plans.Head.Place

    /// The census of a season whose stages may differ from the others'. Where they are the usual ones, it is `usual`.
    let private ownCensus (usual: CountedStages) (before: EnvironmentPlan) (plan: EnvironmentPlan) : CountedStages =
        let size =
            grids plan
            |> List.tryHead
            |> Option.map FormulaMatrixPlan.columns
            |> Option.defaultValue usual.Names.Length
        let arriving = grids before |> List.tryPick _.RowLabels |> Option.filter (fun labels -> labels.Length = size)
        let isUsual (labels: string[]) =
            (orderOf usual.Names labels).IsSome || (orderOf usual.Labels labels).IsSome
        match plan.Stages, labelsOf plan, arriving with
        | Some _, _, _ -> censusOf None [ plan ]
        | None, Some labels, Some rows when not (isUsual labels) && (orderOf labels rows).IsSome ->
            censusOf None [ plan ]
        | _ when size = usual.Names.Length -> usual
        | _ -> censusOf arriving [ plan ]

    /// A sentence on the labels of the longer side that the shorter lacks, where it has all the others.
    let private unpaired (grid: FormulaMatrixPlan) : string =
        let lacking (noun: string) (shorter: string[]) (longer: string[]) =
            let extra = longer |> Array.filter (Names.labelFinder shorter >> Option.isNone)
            if extra.Length = longer.Length - shorter.Length then
                " There is no " + noun + " for " + Say.list (Seq.map Say.quoted extra) + "."
            else
                ""
        match grid.RowLabels, grid.ColumnLabels with
        | Some rows, Some columns when rows.Length < columns.Length -> lacking "row" rows columns
        | Some rows, Some columns -> lacking "column" columns rows
        | _ -> ""

    let private align
        (faults: Faults)
        (from: CountedStages)
        (into: CountedStages)
        (grid: FormulaMatrixPlan)
        : FormulaMatrixPlan option =
        let rows, columns = into.Names.Length, from.Names.Length
        let matched (countedStages: CountedStages) (labels: string[]) =
            orderOf countedStages.Names labels
            |> Option.orElseWith (fun () -> orderOf countedStages.Labels labels)
        let side (noun: string) (countedStages: CountedStages) (labels: string[]) =
            let order = matched countedStages labels
            if order.IsNone then
                faults.Add(
                    grid.Place,
                    "Its "
                    + noun
                    + " are labelled "
                    + Say.list labels
                    + ", but the stages (from "
                    + countedStages.Origin
                    + ") are "
                    + Say.list countedStages.Names
                    + ".",
                    Names.turnedIntoDate (Array.append labels countedStages.Labels)
                    |> Option.defaultValue "Use the same names for the rows and columns of every matrix, in any order."
                )
            order
        let isLoop = obj.ReferenceEquals(from, into)
        if FormulaMatrixPlan.rows grid <> rows || FormulaMatrixPlan.columns grid <> columns then
            let size = "The matrix has " + Say.shape (FormulaMatrixPlan.rows grid) (FormulaMatrixPlan.columns grid)
            if isLoop && from.Origin = grid.Place then
                faults.Add(
                    grid.Place,
                    size + ", so it is not square." + unpaired grid,
                    "Give it one row and one column for each stage, or pick the matrix with `Range`."
                )
            else
                let origins = if isLoop then from.Origin else from.Origin + " and " + into.Origin
                faults.Add(
                    grid.Place,
                    size + ", but the stages (from " + origins + ") call for " + Say.shape rows columns + ".",
                    "Give it a column for each stage now and a row for each stage next."
                )
            None
        elif grid.RowLabels.IsNone && grid.ColumnLabels.IsNone then
            Some grid
        else
            let rowLabels =
                match grid.RowLabels with
                | Some labels when
                    isLoop && grid.ColumnLabels.IsSome && isStrange into.Names labels && isStrange into.Labels labels
                    ->
                    faults.Note(
                        "labels-differ",
                        "In "
                        + grid.Place
                        + " no row has the label of a column, so the rows are taken in the columns' order."
                    )
                    None
                | labels -> labels
            match Option.map (side "rows" into) rowLabels, Option.map (side "columns" from) grid.ColumnLabels with
            | Some None, _
            | _, Some None -> None
            | byRow, byColumn ->
                if isLoop && byRow.IsSome && byColumn.IsSome && byRow <> byColumn then
                    faults.Note(
                        "reordered",
                        "In "
                        + grid.Place
                        + " the rows and the columns come in different orders. Positions count the stages as "
                        + Say.list from.Names
                        + "."
                    )
                let choose (own: int[] option option) (other: int[] option option) (count: int) =
                    own
                    |> Option.orElse (if isLoop then other else None)
                    |> Option.flatten
                    |> Option.defaultValue (Array.init count id)
                Some(FormulaMatrixPlan.select (choose byRow byColumn rows) (choose byColumn byRow columns) grid)

    let private stage
        (faults: Faults)
        (owner: int)
        (from: CountedStages)
        (into: CountedStages)
        (plan: EnvironmentPlan)
        : StagedSeason =
        let fits = ref (faults.Within(plan.Place, from.Names.Length, InputLimit.Stages, "stage"))
        if plan.Stages |> Option.exists (fun names -> names <> from.Names) then
            faults.Add(
                plan.Place,
                "Its `stages` differ from those of " + from.Origin + ".",
                "Only the seasons of a discrete cycle, or within a year, may have their own stages."
            )
        if plan.Content.IsEvents && from.Names <> into.Names then
            faults.Add(
                plan.Place,
                "Events cannot lead into a season with other stages.",
                "Write this season as `births` and `survival`."
            )
            fits.Value <- false
        let aligned =
            plan
            |> Blueprint.mapGrids (fun grid ->
                let found = align faults from into grid
                fits.Value <- fits.Value && found.IsSome
                defaultArg found grid)
        {
            Owner = owner
            Plan = (if fits.Value then aligned else { plan with Content = Content.Unreadable })
            From = from.Names
            Into = into.Names
        }

    /// Every season of every environment, in order.
    let seasons (faults: Faults) (plan: MatrixPlan) : StagedSeason[] =
        let seasonsOf (owner: int) (environment: EnvironmentPlan) =
            match environment.Content with
            | Content.Seasons seasons -> seasons |> List.map (fun season -> owner, dropLoneZero season)
            | _ -> [ owner, dropLoneZero environment ]
        let written = List.mapi seasonsOf plan.Environments
        let everyGrid = written |> List.collect (List.collect (snd >> grids))
        let usual =
            if List.forall isSquare everyGrid then
                plan.Stages :: List.collect (List.map (fun (_, season: EnvironmentPlan) -> season.Stages)) written
                |> List.choose (Option.map Array.length)
                |> List.append (1 :: List.map FormulaMatrixPlan.rows everyGrid)
                |> List.max
            else
                1
        // The diagonals are counted before any is built.
        let diagonals, counted =
            written |> List.sumBy (List.sumBy (fun (_, season) -> pown (int64 (spreadOver usual season)) 2)), Faults()
        let spread (season: EnvironmentPlan) =
            if counted.Count = 0 then
                spreadLoneRest usual season
            else
                { season with Content = Content.Unreadable }
        if not (counted.Reserve(plan.Environments.Head.Place, diagonals)) then
            List.iter faults.Add counted.Problems
        let years = written |> List.map (List.map (fun (owner, season) -> owner, spread season))
        let isCycle = plan.Switching.IsCycle && not plan.IsContinuous
        // A run is a sequence of seasons that ends with the stages it began with.
        let runs = (if isCycle then [ List.concat years ] else years) |> List.map Array.ofList
        let openings = runs |> List.map (fun run -> snd run[0])
        let alike =
            if
                isCycle
                && runs.Head
                   |> Array.forall (fun (_, season) -> season.Stages.IsNone && List.forall isSquare (grids season))
            then
                List.map snd (List.concat years)
            else
                openings
        let first = censusOf plan.Stages alike
        [|
            for run in runs do
                let censuses =
                    run
                    |> Array.mapi (fun index (_, season) ->
                        if index = 0 then first else ownCensus first (snd run[index - 1]) season)
                for index in 0 .. run.Length - 1 do
                    stage faults (fst run[index]) censuses[index] censuses[(index + 1) % run.Length] (snd run[index])
        |]
