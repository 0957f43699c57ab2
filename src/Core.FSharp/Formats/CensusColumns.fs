namespace PopFun.Core

open System
open System.Collections.Generic

/// Which column of a census holds what, as it was written.
[<NoEquality; NoComparison>]
type internal CensusPlan = {
    Place: string
    /// A field of `census` as messages name it: itself in a model file, and otherwise as a setting.
    Setting: string -> string
    Sheet: Word option
    /// Without them, the stages are those of the table.
    Stages: string[] option
    Stage: Word option
    Fate: Word option
    By: Word option
    Count: Word option
    Individual: Word option
    Time: Word option
    Dead: Word list
    /// A stage, and the column of the offspring that are born into it.
    Offspring: (Word * Word) list
    /// A stage, and the column by which its newcomers are shared.
    Recruits: (Word * Word) list
    IsPooled: bool
} with

    /// The column that a field names; by default, the one of the field's own name.
    member this.Column(field: string, word: Word option) : Word =
        defaultArg word { Text = field; Place = this.Place + ", " + this.Setting field }

[<RequireQualifiedAccess; Struct>]
type internal CensusLabel =
    | Stage of int
    | Dead
    /// Its fault has been reported.
    | Unreadable

/// The stages of a census as its cells name them. They are numbered as they are met, and put in order at the end.
[<Sealed>]
type internal CensusStages(faults: Faults, plan: CensusPlan, table: PlainTable) =
    let declared = plan.Stages |> Option.map Names.finder
    let names = ResizeArray<string>(defaultArg plan.Stages [||])
    let dead =
        if plan.Dead.IsEmpty then
            [ "dead" ]
        else
            plan.Dead |> List.map (fun word -> Names.key word.Text)
    let labels, byKey = Dictionary<string, CensusLabel>(), Dictionary<string, int>()
    let firstMet, started, order = Dictionary<int, string>(), HashSet<int>(), ResizeArray<int>()
    let asDeath = "If it means death, list it in " + plan.Setting "dead" + "."

    let infer (place: string) (text: string) : CensusLabel =
        if byKey.TryAdd(Names.key text, names.Count) then
            names.Add(Names.tidy text)
        if faults.Within(place, names.Count, InputLimit.Stages, "stage") then
            CensusLabel.Stage byKey[Names.key text]
        else
            CensusLabel.Unreadable

    let resolve (place: string) (text: string) : CensusLabel =
        let isDead = List.contains (Names.key text) dead || CellText.isGap text && List.exists CellText.isGap dead
        match declared |> Option.bind (fun find -> find text) with
        | Some stage when not isDead || plan.Dead.IsEmpty -> CensusLabel.Stage stage
        | _ when isDead -> CensusLabel.Dead
        | _ when CellText.isGap text -> CensusLabel.Unreadable
        | _ when declared.IsNone -> infer place text
        | _ ->
            faults.Add(
                place,
                "There is no stage " + Say.quoted text + ".",
                Names.suggest "stages" names text + " " + asDeath
            )
            CensusLabel.Unreadable

    /// What a cell says. `noun` is "stage" or "fate". An unknown name is reported where it is first met.
    member _.Read(row: SheetRow, column: int, noun: string) : CensusLabel =
        let text = row.At column
        if not (labels.ContainsKey text) then
            let place = PlainTable.placeOf table row column
            labels[text] <- resolve place text
            match labels[text] with
            | CensusLabel.Stage stage -> firstMet.TryAdd(stage, place) |> ignore
            | _ -> ()
        let label = labels[text]
        if label.IsUnreadable && CellText.isGap text then
            faults.Add(
                PlainTable.placeOf table row column,
                "The " + noun + " is missing.",
                "Fill it in, or remove the line. If a gap means death, list NA in " + plan.Setting "dead" + "."
            )
        label

    member _.Name(stage: int) : string = names[stage]

    /// Notes that someone began a step in this stage.
    member _.Start(stage: int) : unit =
        if started.Add stage then
            order.Add stage

    /// The stages in their final order, and the place in it of each. Every stage needs someone whose fate is known.
    member _.Finish() : string[] * (int -> int) =
        for stage in 0 .. names.Count - 1 do
            if not (started.Contains stage) && faults.Count < InputLimit.Problems then
                faults.Add(
                    firstMet.GetValueOrDefault(stage, plan.Place),
                    "Nobody's fate is known from the stage " + Say.quoted names[stage] + ", so it has no rates.",
                    (if declared.IsNone then
                         asDeath + " Otherwise mend its spelling, or merge"
                     else
                         "Leave it out, or merge")
                    + " it with another stage."
                )
        let number (stage: int) = ExprText.plainNumber (names[stage].AsSpan())
        let sorted =
            if declared.IsSome then
                Array.init names.Count id
            elif Seq.forall (number >> ValueOption.isSome) order then
                Array.sortBy number (order.ToArray())
            else
                order.ToArray()
        let places = Array.zeroCreate names.Count
        sorted |> Array.iteri (fun place stage -> places[stage] <- place)
        sorted |> Array.map (fun stage -> names[stage]), Array.get places

/// The columns of offspring. A gap counts as none only in a stage that never has any.
[<Sealed>]
type internal OffspringColumns(faults: Faults, table: PlainTable, columns: int[]) =
    let gaps, breeders = Dictionary<struct (int * int), int>(), HashSet<struct (int * int)>()

    member _.Read(row: SheetRow) : float voption[] =
        columns
        |> Array.map (fun column ->
            let found = PlainTable.tryNumber faults table row column
            if found |> ValueOption.exists (fun value -> value < 0.0 || Double.IsInfinity value) then
                faults.Add(
                    PlainTable.placeOf table row column,
                    Say.quoted (row.At column) + " is not a number of offspring.",
                    "Give a finite number, 0 or more."
                )
            found)

    /// The offspring of a parent of this stage on this line.
    member _.Take(stage: int, line: int, cells: float voption[]) : float[] =
        Vec.init cells.Length (fun kind ->
            match cells[kind] with
            | ValueNone ->
                gaps.TryAdd(struct (stage, columns[kind]), line) |> ignore
                0.0
            | ValueSome value ->
                if value > 0.0 then
                    breeders.Add(struct (stage, columns[kind])) |> ignore
                value + 0.0)

    member _.Finish(stages: CensusStages) : unit =
        let barren = [
            for KeyValue(struct (stage, column) as key, line) in gaps do
                if breeders.Contains key then
                    faults.Add(
                        PlainTable.placeOf table { Number = line; Cells = [||] } column,
                        "The offspring are missing here, though others in the stage "
                        + Say.quoted (stages.Name stage)
                        + " have some.",
                        "Write 0 wherever there were none, or remove the lines on which they were not counted."
                    )
                else
                    table.Headings[column] + " of " + stages.Name stage
        ]
        if not barren.IsEmpty then
            faults.Note(
                "offspring-missing",
                "Gaps were read as 0 in stages that never have offspring: " + Say.list barren + "."
            )

[<RequireQualifiedAccess>]
module internal CensusPlan =
    [<Literal>]
    let MostRows = 10_000_000

    /// The name of the one environment of a census that is not parted by year.
    [<Literal>]
    let Pooled = "pooled"

    /// After this many faults the rest of a table is not read.
    [<Literal>]
    let private MostFaults = 20

    let empty (place: string) (setting: string -> string) : CensusPlan = {
        Place = place
        Setting = setting
        Sheet = None
        Stages = None
        Stage = None
        Fate = None
        By = None
        Count = None
        Individual = None
        Time = None
        Dead = []
        Offspring = []
        Recruits = []
        IsPooled = false
    }

    /// The rows of a census, up to the limit.
    let rows (faults: Faults) (table: PlainTable) : SheetRow seq =
        let count, before = ref 0, faults.Count
        PlainTable.rows faults table
        |> Seq.takeWhile (fun _ ->
            count.Value <- count.Value + 1
            if count.Value > MostRows then
                faults.Add(
                    table.Place,
                    "The census is over the limit of 10,000,000 (1e7) rows.",
                    "Merge equal rows, and give their number in a column."
                )
            count.Value <= MostRows && faults.Count < before + MostFaults)

    let private remark (faults: Faults) (plan: CensusPlan) (census: CensusCounts) : unit =
        let filled = [
            for step in census.Steps do
                for stage, groups in Array.zip census.Stages step.Stages do
                    if groups.Length = 0 then
                        stage + " in " + step.Name
        ]
        if not filled.IsEmpty then
            faults.Note(
                "pooled",
                "Where a stage had nobody in it, it takes its rates from all years together: "
                + Say.list filled
                + "."
            )
        if census.Newborn.Length = 0 then
            faults.Note(
                "no-offspring",
                "No offspring are counted, so nobody is born. Name their column in "
                + plan.Setting "offspring"
                + "."
            )

    /// The counts of the tallied steps, each with its name and its recruits; None after a fault.
    let counts
        (faults: Faults)
        (plan: CensusPlan)
        (table: PlainTable)
        (stages: CensusStages)
        (steps: (string * StepTally * float option[]) list)
        : CensusCounts option =
        let before, filled = faults.Count, steps |> List.filter (fun (_, tally, _) -> not tally.IsEmpty)
        if filled.IsEmpty then
            faults.Add(
                table.Place,
                "Nobody's fate is in the table.",
                "Give a line for each individual under the names of the columns."
            )
            None
        else
            let names, place = stages.Finish()
            let newborn = plan.Offspring @ plan.Recruits |> List.choose (fst >> Selector.single faults "stage" names)
            if
                faults.Count = before
                && faults.Reserve(table.Place, int64 filled.Length * int64 names.Length * int64 names.Length)
            then
                let census = {
                    File = table.Place
                    Stages = names
                    Newborn = Array.ofList newborn
                    Steps = [|
                        for name, tally, recruits in filled ->
                            { Name = name; Stages = tally.Stages(names.Length, place); Recruits = recruits }
                    |]
                }
                remark faults plan census
                Some census
            else
                None
