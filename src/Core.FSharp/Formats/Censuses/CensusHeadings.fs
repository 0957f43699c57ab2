/// What the columns that a census does not name seem to hold: counts of individuals, offspring, or plots.
[<RequireQualifiedAccess>]
module internal PopFun.Core.CensusHeadings

open System

/// The words of a heading, in lower case: "PlotID" and "plot_id" both give plot and id.
let words (heading: string) : string list =
    let spaced =
        heading
        |> Seq.mapi (fun index letter ->
            if not (Char.IsLetter letter) then
                " "
            elif index > 0 && Char.IsUpper letter && Char.IsLower heading[index - 1] then
                " " + string<char> letter
            else
                string<char> letter)
    (String.Concat spaced).ToLowerInvariant().Split(' ', StringSplitOptions.RemoveEmptyEntries)
    |> List.ofArray

/// Whether a heading holds one of the words of a list, which spaces part.
let private mentions (list: string) (heading: string) : bool =
    words heading |> List.exists (fun word -> Array.contains word (list.Split ' '))

let unused (table: PlainTable) (used: int list) : int list =
    List.init table.Headings.Length id
    |> List.except used
    |> List.filter (fun column -> table.Headings[column] <> "")

let private cells (table: PlainTable) (column: int) : string[] = table.Sample |> Array.map (fun row -> row.At column)

let private numbers (table: PlainTable) (column: int) : float[] =
    cells table column |> Array.choose (CellText.number table.Marks >> Result.toOption)

let private repeats (table: PlainTable) (column: int) : bool =
    2 * (Array.distinct (cells table column)).Length <= table.Sample.Length

/// 1, 2, 3, ... numbers the lines.
let private isSerial (values: float[]) : bool =
    values.Length >= 3
    && values |> Array.pairwise |> Array.forall (fun (first, next) -> next = first + 1.0)

/// Those of the columns whose heading says how many individuals a line stands for, such as count, Freq or n_plants.
let namedCounts (table: PlainTable) (columns: int list) : int list =
    let amount = "count counts n freq frequency number num abundance individuals nind weights"
    let filler = "of no total ind indiv plants animals birds trees obs"
    columns
    |> List.filter (fun column ->
        let heading = table.Headings[column]
        mentions amount heading
        && words heading |> List.forall (mentions (amount + " " + filler))
        && (mentions "count counts freq frequency" heading || not (isSerial (numbers table column))))

/// Those of the columns that hold whole numbers in a table where no two lines have the same labels, as lines of
/// individuals would. A table with a column of tags has none.
let unnamedCounts (table: PlainTable) (labels: int list) (columns: int list) : int list =
    let isCalled (list: string) (column: int) = mentions list table.Headings[column]
    let isLabel (column: int) =
        repeats table column || isCalled "year time date plot site" column
    let others, varied = List.partition isLabel columns
    let lines = table.Sample |> Array.distinctBy (fun row -> List.map row.At (labels @ others))
    let holdsCounts (column: int) =
        let values = numbers table column
        values.Length = table.Sample.Length
        && values |> Array.forall (fun value -> value >= 0.0 && Double.IsInteger value)
        && not (isSerial values)
        && not (isCalled "age size height length diameter mass weight leaves" column)
    if
        lines.Length = table.Sample.Length
        && lines.Length > 1
        && not (List.exists (isCalled "id tag ring band individual plant tree animal") varied)
    then
        List.filter holdsCounts varied
    else
        []

let offspring (table: PlainTable) (columns: int list) : int option =
    let names =
        "offspring births fecundity recruits kids chicks fledglings eggs calves pups cubs lambs fruits seeds seedlings"
    columns
    |> List.tryFind (fun column ->
        mentions names table.Headings[column]
        && numbers table column |> Array.exists (fun value -> value > 0.0))

let isPlot (heading: string) : bool =
    heading
    |> mentions
        "plot subplot site quadrat quad transect block population pop location locality colony patch station area"

/// Whether a column of some other name may hold plots: a few words that describe neither individuals nor visits.
let mayBePlot (table: PlainTable) (column: int) : bool =
    repeats table column
    && Array.exists CellText.isText (cells table column)
    && not (
        mentions "sex gender cohort age class stage status note notes comment comments remarks" table.Headings[column]
    )
