namespace PopFun.Core

/// What is done where an individual, or a whole census, was missed.
[<RequireQualifiedAccess>]
type CensusGaps =
    /// A return after a gap is an error, and so is an interval far from the usual length.
    | Refuse
    /// Only consecutive censuses are linked. A step into a gap is neither survival nor death.
    | Skip

/// The fate of a plot's individuals when all of them vanish at once, with no record of death.
[<RequireQualifiedAccess>]
type VanishedFate =
    | Dead
    /// The plot was not visited, so their fates are left out.
    | Unknown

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
    /// The model's groups, and the column that names them. Without a model, the groups are the labels in that column.
    Group: (Grouping * Word) option
    /// The word none says that each line is one individual.
    Count: Word option
    Individual: Word option
    Time: Word option
    /// The column of each census, where a line is an individual's whole history.
    Wide: Word list
    Dead: Word list
    Unknown: Word list
    /// A stage, and the column of the offspring that are born into it.
    Offspring: (Word * Word) list
    /// A stage, and the column or the stage of parents by which its newcomers are shared.
    Recruits: (Word * Word) list
    IsPooled: bool
    Gaps: CensusGaps option
    Vanished: VanishedFate option
    /// The transitions beside the census.
    Elsewhere: TransitionPlan list
} with

    /// The column that a field names; by default, the one of the field's own name.
    member this.Column(field: string, word: Word option) : Word =
        defaultArg word { Text = field; Place = this.Place + ", " + this.Setting field }

    /// Each source of births: the counted offspring, and then the recruits.
    member this.Births: (Word * Word) list = this.Offspring @ this.Recruits

    member this.HasOtherBirths: bool = this.Elsewhere |> List.exists _.IsBirths

    member this.SkipsGaps: bool = this.Gaps = Some CensusGaps.Skip

    member this.DeclinesCount: bool = this.Count |> Option.exists (fun word -> Names.key word.Text = "none")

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
        Group = None
        Count = None
        Individual = None
        Time = None
        Wide = []
        Dead = []
        Unknown = []
        Offspring = []
        Recruits = []
        IsPooled = false
        Gaps = None
        Vanished = None
        Elsewhere = []
    }

    let placeOfLine (table: PlainTable) (line: int) : string =
        PlainTable.placeOfRow table { Number = line; Cells = [||] }

    /// The rows of a census that say something, up to the limit. Each counts as `records` of it: in a wide table, one
    /// for each census.
    let rows (faults: Faults) (table: PlainTable) (records: int) : SheetRow seq =
        let count, before = ref 0, faults.Count
        PlainTable.rows faults table
        |> Seq.filter (fun row -> not (Array.forall CellText.isGap row.Cells))
        |> Seq.takeWhile (fun _ ->
            count.Value <- count.Value + records
            if count.Value > MostRows then
                faults.Add(
                    table.Place,
                    "The census is over the limit of 10,000,000 (1e7) "
                    + (if records = 1 then "rows." else "cells of stages."),
                    "Merge equal rows, and give their number in a column."
                )
            count.Value <= MostRows && faults.Count < before + MostFaults)
