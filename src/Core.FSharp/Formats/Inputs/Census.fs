namespace PopFun.Core

/// Which column of a census holds what. Make it with the module `CensusColumns`.
[<Sealed>]
type CensusColumns internal (plan: CensusPlan) =
    member internal _.Plan: CensusPlan = plan

/// Makes and changes the columns of a census. They mean what the fields of `census` mean in a model file.
[<RequireQualifiedAccess>]
module CensusColumns =
    let private setting (field: string) : string = "`" + Say.sentence field + "`"
    let private word (field: string) (text: string) : Word = { Text = text; Place = setting field }

    /// An individual on each line, with its stage in the column `stage` and its stage one step later in `fate`.
    let standard: CensusColumns = CensusColumns(CensusPlan.empty "the census" setting)

    /// The column of the stage.
    let withStage (column: string) (columns: CensusColumns) : CensusColumns =
        CensusColumns { columns.Plan with Stage = Some(word "stage" column) }

    /// The column of the stage one step later.
    let withFate (column: string) (columns: CensusColumns) : CensusColumns =
        CensusColumns { columns.Plan with Fate = Some(word "fate" column) }

    /// Each value of this column, such as a year, is an environment.
    let withBy (column: string) (columns: CensusColumns) : CensusColumns =
        CensusColumns { columns.Plan with By = Some(word "by" column) }

    /// Each value of this column, such as a site, is a group with rates of its own.
    let withGroup (column: string) (columns: CensusColumns) : CensusColumns =
        CensusColumns { columns.Plan with Group = Some(Grouping.None, word "group" column) }

    /// The column that says for how many individuals a line stands. The word none says that each line is one.
    let withCount (column: string) (columns: CensusColumns) : CensusColumns =
        CensusColumns { columns.Plan with Count = Some(word "count" column) }

    /// The column that names the individual. Lines are then sightings.
    let withIndividual (column: string) (columns: CensusColumns) : CensusColumns =
        CensusColumns { columns.Plan with Individual = Some(word "individual" column) }

    /// The column of the time of a sighting.
    let withTime (column: string) (columns: CensusColumns) : CensusColumns =
        CensusColumns { columns.Plan with Time = Some(word "time" column) }

    /// The words for death; `dead` by default.
    let withDead (words: string list) (columns: CensusColumns) : CensusColumns =
        CensusColumns { columns.Plan with Dead = List.map (word "dead") words }

    /// The words for a fate or a stage that is not known. Such fates are left out.
    let withUnknown (words: string list) (columns: CensusColumns) : CensusColumns =
        CensusColumns { columns.Plan with Unknown = List.map (word "unknown") words }

    /// The column of the stage at each census, in order. A line is then the whole history of an individual.
    let withWide (censuses: string list) (columns: CensusColumns) : CensusColumns =
        CensusColumns { columns.Plan with Wide = List.map (word "wide") censuses }

    /// What is done where an individual, or a whole census, was missed.
    let withGaps (gaps: CensusGaps) (columns: CensusColumns) : CensusColumns =
        CensusColumns { columns.Plan with Gaps = Some gaps }

    /// The fate of a plot's individuals when all of them, ten or more, vanish at once.
    let withVanished (fate: VanishedFate) (columns: CensusColumns) : CensusColumns =
        CensusColumns { columns.Plan with Vanished = Some fate }

    /// Adds a column of the offspring, per head, that are born into a stage.
    let withOffspring (stage: string) (column: string) (columns: CensusColumns) : CensusColumns =
        CensusColumns {
            columns.Plan with
                Offspring = columns.Plan.Offspring @ [ word "offspring" stage, word "offspring" column ]
        }

    /// Shares the next census's newcomers of a stage among the parents, in proportion to a column, or equally
    /// among those of a stage that is named in its place.
    let withRecruits (stage: string) (column: string) (columns: CensusColumns) : CensusColumns =
        CensusColumns {
            columns.Plan with
                Recruits = columns.Plan.Recruits @ [ word "recruits" stage, word "recruits" column ]
        }

    /// Makes one environment of all the years.
    let pooled (columns: CensusColumns) : CensusColumns = CensusColumns { columns.Plan with IsPooled = true }

    /// The stages, in order. Any other is then an error.
    let withStages (stages: string list) (columns: CensusColumns) : CensusColumns =
        CensusColumns {
            columns.Plan with
                Stages = (if stages.IsEmpty then None else Some(Array.ofList stages))
        }

    /// The sheet of a workbook.
    let withSheet (sheet: string) (columns: CensusColumns) : CensusColumns =
        CensusColumns { columns.Plan with Sheet = Some(word "sheet" sheet) }

/// The rates of one year of a census, with the counts behind them. Columns are the stage now, and rows the stage next.
[<Sealed>]
type CensusYear internal (census: CensusCounts, step: CensusStep, births: Matrix, survival: Matrix) =
    let totals, count = Array.map (CensusCounts.totals census) step.Stages, census.Stages.Length

    /// A sum over the parents whose offspring were counted, for each stage of newborns and of parents.
    let ofParents (amount: int -> CensusGroup -> float) : Matrix =
        Matrix.init count count (fun born stage ->
            Array.tryFindIndex ((=) born) census.Newborn
            |> Option.fold (fun _ kind -> CensusCounts.parents step stage kind |> Array.sumBy (amount kind)) 0.0)

    /// The value of `by`, or the time at which the interval began.
    member _.Name: string = step.Name

    /// The group that these rates are of, where the census has a column of them.
    member _.Group: string option = census.Group

    /// How many began the year in each stage, and have a known fate. A stage with nobody has the rates of all years together.
    member _.Individuals: float list = [ for groups in step.Stages -> CensusCounts.size groups ]

    /// How many more began it in each stage, whose fate is unknown.
    member _.Unknown: float list = [ for groups in step.Untraced -> CensusCounts.size groups ]

    /// How many of each stage died.
    member _.Deaths: float list = [
        for groups in step.Stages -> groups |> Array.filter _.Fate.IsNone |> CensusCounts.size
    ]

    /// How many went from each stage to each.
    member _.Transitions: Matrix = Matrix.init count count (fun fate stage -> totals[stage].Survival[fate])

    /// The offspring of all the individuals of each stage.
    member _.Offspring: Matrix = ofParents (fun kind group -> group.Count * group.Offspring[kind])

    /// How many individuals those offspring were counted on.
    member _.Parents: Matrix = ofParents (fun _ group -> group.Count)

    /// The offspring per head.
    member _.Births: Matrix = births

    /// The share of each stage that went to each.
    member _.Survival: Matrix = survival

/// Matrices fitted to the fates of individuals.
[<Sealed>]
type Census internal (counts: CensusCounts, warnings: Warning list) =
    member internal _.Counts: CensusCounts = counts

    /// In the order of the matrices.
    member _.Stages: string list = List.ofArray counts.Stages

    /// One for each environment, and with groups one for each environment in each group.
    member _.Years: CensusYear list = [
        for part in CensusCounts.parts counts do
            for step, (births, survival) in Array.zip part.Steps (CensusCounts.fitted part) ->
                CensusYear(part, step, births, survival)
    ]

    /// What the reader should know.
    member _.Warnings: Warning list = warnings

/// From field records to a model: everything that `popfun fit` gives.
[<RequireQualifiedAccess>]
module Census =
    /// Reads a table, which messages call `name`. With a column of fates, text is read in flat memory.
    let read (columns: CensusColumns) (name: string) (stream: System.IO.Stream) : Result<Census, Problem list> =
        let faults = Faults()
        for twice in Option.toList (Option.bind Names.firstRepeated (Option.map Seq.ofArray columns.Plan.Stages)) do
            faults.Add(
                "`Stages`",
                "The stage " + Say.quoted twice + " is named twice.",
                "Give each stage its own name."
            )
        let found = CensusEntry.counts faults { columns.Plan with Place = name } name stream
        faults.Refusals |> List.iter faults.Add
        faults.Result found |> Result.map (fun counts -> Census(counts, faults.Notes))

    /// The model, which keeps the counts for `Uncertainty`. Years are independent unless the options say otherwise.
    /// Its questions are refused if the records show births that no column was named for.
    let family (options: ReadOptions) (census: Census) : Result<Family, Problem list> =
        let faults, counts = Faults(), census.Counts
        for warning in census.Warnings do
            faults.Note(warning.Code, warning.Message)
        let plan = {
            Blueprint.matrices [] with
                Switching = if counts.Steps.Length > 1 then SwitchingPlan.Independent None else SwitchingPlan.Unstated
        }
        let sites (_, parts: CensusCounts[]) : SitePlan = {
            Groups = CensusByGroup.groupsOf (parts |> Array.choose _.Group)
            Dispersal = []
            YearChanges = None
            Place = counts.File
        }
        {
            Blueprint.ofBody counts.File (Body.Matrices plan) with
                Sites = Option.map sites counts.ByGroup
        }
        |> CensusEntry.apply counts plan
        |> ReadOptions.apply faults options
        |> Some
        |> Family.ofBlueprint faults
