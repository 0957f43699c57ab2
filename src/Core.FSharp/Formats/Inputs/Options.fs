namespace PopFun.Core

/// How several matrices follow each other.
[<RequireQualifiedAccess>]
type FileSwitching =
    /// Each step draws one of them afresh.
    | Independent
    /// They come in their order, over and over.
    | Cycle

/// What a matrix file cannot say about itself. In a model file these replace what it says. An empty list says nothing.
type ReadOptions = {
    /// Needed with two or more matrices.
    Switching: FileSwitching option
    /// The chances of independent environments; equal unless given.
    Weights: float list
    /// The rows that hold births: stage names, 1-based positions, or ranges such as "3-6".
    BirthRows: string list
    /// The columns that hold births. Rows or columns given alone mean all of the other.
    BirthColumns: string list
    /// Whether the matrices are written with the stage now in rows.
    Transpose: bool
    /// The starting population, by stage.
    Initial: float list
    /// The stage of each number of `Initial`, unless those are in order. Stages that are left out start empty.
    InitialNames: string list
    /// The environment of each of the `Weights`, unless those are in order.
    WeightNames: string list
    /// Puts labelled stages in this order, or else names the stages, as `stages` does in a model file.
    Stages: string list
    /// The infected species of an SBML file, or the infected compartments of a model file.
    Infected: string list
}

[<RequireQualifiedAccess>]
type internal FileChoiceParts = { Sheet: string option; Range: string option; UsesSplit: bool }

/// Which part of a file is read. Make one with the module `FileChoices`.
[<Sealed>]
type FileChoices internal (parts: FileChoiceParts) =
    member internal _.Parts: FileChoiceParts = parts
    member internal _.Sheet: Word option = parts.Sheet |> Option.map (fun name -> { Text = name; Place = "`Sheet`" })
    member internal _.Range: Word option = parts.Range |> Option.map (fun cells -> { Text = cells; Place = "`Range`" })

/// Makes and changes the choices of what to read.
[<RequireQualifiedAccess>]
module FileChoices =
    /// All of each file.
    let none: FileChoices = FileChoices { FileChoiceParts.Sheet = None; Range = None; UsesSplit = false }

    /// Only this sheet of each workbook, by its name or 1-based position.
    let withSheet (name: string) (choices: FileChoices) : FileChoices =
        FileChoices { choices.Parts with Sheet = Some name }

    /// Only these cells of each sheet, such as "A3:F8".
    let withRange (cells: string) (choices: FileChoices) : FileChoices =
        FileChoices { choices.Parts with Range = Some cells }

    /// In a table, COMPADRE's matU, matF and matC even where they disagree with matA.
    let withSplit (choices: FileChoices) : FileChoices = FileChoices { choices.Parts with UsesSplit = true }

/// The options that change nothing.
[<RequireQualifiedAccess>]
module ReadOptions =
    /// Everything as the files have it.
    let none: ReadOptions = {
        Switching = None
        Weights = []
        BirthRows = []
        BirthColumns = []
        Transpose = false
        Initial = []
        InitialNames = []
        WeightNames = []
        Stages = []
        Infected = []
    }

    let internal births (options: ReadOptions) : CellChoice option =
        if options.BirthRows.IsEmpty && options.BirthColumns.IsEmpty then
            None
        else
            Some {
                Rows = Selector.words "`BirthRows`" options.BirthRows
                Columns = Selector.words "`BirthColumns`" options.BirthColumns
                Place = if options.BirthRows.IsEmpty then "`BirthColumns`" else "`BirthRows`"
            }

    let internal askForSwitching (cause: string) : Problem =
        Problem.at
            "`Switching`"
            cause
            "Add `Switching` independent (years drawn at random) or `Switching` cycle (seasons in order)."

    let private switching (faults: Faults) (options: ReadOptions) (written: SwitchingPlan) : SwitchingPlan =
        let weights () =
            let row = FormulaMatrixPlan.ofMatrix "`Weights`" (Matrix.ofRows [ options.Weights ])
            let names =
                Some(Array.ofList options.WeightNames)
                |> Option.filter (fun all -> all.Length = options.Weights.Length)
            SwitchingPlan.Independent(Some { row with ColumnLabels = names })
        match options.Switching, options.Weights, written with
        | None, [], _
        | None, _, SwitchingPlan.Unreadable -> written
        | Some FileSwitching.Cycle, [], _ -> SwitchingPlan.Cycle
        | Some FileSwitching.Independent, [], _ ->
            if written.IsIndependent then written else SwitchingPlan.Independent None
        | Some FileSwitching.Independent, _, _
        | None, _, SwitchingPlan.Independent _ -> weights ()
        | _ ->
            faults.Add(
                "`Weights`",
                "Only independent environments have weights.",
                "Use `Switching` independent, or leave `Weights` out."
            )
            SwitchingPlan.Unreadable

    let private refuseMatrixOptions (faults: Faults) (options: ReadOptions) : unit =
        let given = [
            "`Switching`", options.Switching.IsSome
            "`Weights`", not options.Weights.IsEmpty
            "`BirthRows`", not options.BirthRows.IsEmpty
            "`BirthColumns`", not options.BirthColumns.IsEmpty
            "`Transpose`", options.Transpose
            "`Stages`", not options.Stages.IsEmpty
        ]
        for name, _ in List.filter snd given do
            faults.Add(name, "This option is for matrices, and the model has none.", "Leave it out.")

    let private gridsOf (plan: MatrixPlan) : FormulaMatrixPlan list =
        let rec ofEnvironment (environment: EnvironmentPlan) =
            match environment.Content with
            | Content.Seasons seasons -> List.collect ofEnvironment seasons
            | content -> Blueprint.grids content
        List.collect ofEnvironment plan.Environments

    let private transposed (faults: Faults) (plan: MatrixPlan) : MatrixPlan =
        for grid in
            gridsOf plan
            |> List.tryFind (fun grid -> grid.StatedFrom = Some MatrixSide.Columns)
            |> Option.toList do
            faults.Add(
                "`Transpose`",
                "The labels of " + grid.Place + " already say which stage is from and which is to.",
                "Leave it out, or mend the labels."
            )
        Blueprint.transpose plan

    let private stages
        (faults: Faults)
        (options: ReadOptions)
        (blueprint: Blueprint)
        (plan: MatrixPlan)
        : string[] option =
        let refuse (cause: string) (remedy: string) =
            faults.Add("`Stages`", cause, remedy)
            plan.Stages
        match Names.firstRepeated options.Stages with
        | _ when options.Stages.IsEmpty -> plan.Stages
        | _ when plan.Stages.IsSome || blueprint.Census.IsSome ->
            refuse "The model names its own stages." "Leave it out."
        | Some name -> refuse ("The stage " + Say.quoted name + " is named twice.") "Give each stage its own name."
        | None -> Some(Array.ofList options.Stages)

    /// Names count, unless the stages have none that they could match.
    let private population (options: ReadOptions) (body: Body) : PopulationPlan =
        let hasNames =
            match body with
            | Body.Matrices plan ->
                plan.Stages.IsSome
                || plan.Environments
                   |> List.exists (fun each ->
                       each.Stages.IsSome || not each.Content.IsWhole && not each.Content.IsSplit)
                || gridsOf plan |> List.exists (fun grid -> grid.RowLabels.IsSome || grid.ColumnLabels.IsSome)
            | _ -> false
        let areWords = options.InitialNames |> List.forall (String.exists System.Char.IsLetter)
        if options.InitialNames.Length = options.Initial.Length && (hasNames || not areWords) then
            let count (name: string) (value: float) : Word * Term =
                { Text = name; Place = "`Initial`" }, Blueprint.number "`Initial`" value
            PopulationPlan.ByStage(List.map2 count options.InitialNames options.Initial, "`Initial`")
        else
            Blueprint.population "`Initial`" options.Initial

    let internal apply (faults: Faults) (options: ReadOptions) (blueprint: Blueprint) : Blueprint =
        for setting, names, values in
            [
                "`Initial`", options.InitialNames, options.Initial
                "`Weights`", options.WeightNames, options.Weights
            ] do
            if not names.IsEmpty && names.Length <> values.Length then
                faults.Add(
                    setting,
                    "It has " + Say.counted names.Length "name" + " for " + Say.counted values.Length "number" + ".",
                    "Name all of the numbers, or none."
                )
        if not options.Infected.IsEmpty && blueprint.Compartments.IsNone then
            faults.Add(
                "`Infected`",
                "This option is for SBML and compartment models, and this model is neither.",
                "Leave it out."
            )
        if options.Transpose && blueprint.Census.IsSome then
            faults.Add("`Transpose`", "A census has no rows and columns to exchange.", "Leave it out.")
        let body =
            match blueprint.Body with
            | Body.Matrices plan ->
                if options.Transpose && blueprint.Compartments.IsSome then
                    faults.Add("`Transpose`", "This option is for matrices, and the model has flows.", "Leave it out.")
                if options.Transpose && blueprint.LifeCycle.IsSome then
                    faults.Add(
                        "`Transpose`",
                        "This option is for matrices, and the model has transitions.",
                        "Leave it out."
                    )
                let joined =
                    if plan.Switching.IsUnstated && not plan.IsContinuous then
                        {
                            plan with
                                Environments = MatrixParts.join faults options.Switching.IsSome plan.Environments
                        }
                    else
                        plan
                let turned = if options.Transpose then transposed faults joined else joined
                Body.Matrices {
                    turned with
                        Stages = stages faults options blueprint plan
                        Births = births options |> Option.orElse plan.Births
                        Switching = switching faults options plan.Switching
                }
            | other ->
                refuseMatrixOptions faults options
                other
        let start =
            if options.Initial.IsEmpty then
                blueprint.Start.Population
            else
                Some(population options body)
        { blueprint with Body = body; Start = { blueprint.Start with Population = start } }
