/// The rates that matter most, in the user's own names. A rate is summed over the years, since a manager cannot act on
/// one kind of year alone. Seasons stay apart.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Ranking

[<Literal>]
let private Places = 10

/// A rate in one or more environments, with the words that say which.
type private Summed = { Members: int[]; When: string }

let private stage (name: string) : string =
    if String.forall System.Char.IsAsciiDigit name then
        "stage " + name
    else
        "the " + name + " stage"

/// A cell of the table `kind`, as a phrase.
let describe (kind: string) (rows: string list, columns: string list) (row: int) (column: int) : string =
    let source, target = stage columns[column], stage rows[row]
    match kind with
    | part when rows.Length = 1 && columns.Length = 1 -> if part = "matrix" then "growth" else part
    | "births" when source = target -> "the birth rate within " + source
    | "births" -> "the birth rate from " + source + " into " + target
    | "survival" when source = target -> "the chance of surviving and staying in " + source
    | "survival" -> "the chance of surviving and moving from " + source + " to " + target
    | "losses" when source = target -> "the rate of leaving " + source
    | "losses" -> "the rate of moving from " + source + " to " + target
    | _ when source = target -> "the rate at which " + source + " renews itself"
    | _ -> "the rate at which " + source + " adds to " + target

let private sums (succession: Succession) (parts: Part[]) : Summed[] =
    let everything = [| { Members = Array.init parts.Length id; When = "" } |]
    let apart = parts |> Array.mapi (fun index part -> { Members = [| index |]; When = ", during " + part.Name })
    let ofYears (years: Year[]) =
        let seasons = years[0].Seasons |> Array.map _.Name
        let inEveryYear (index: int) (name: string) = {
            Members = Array.init years.Length (fun year -> year * seasons.Length + index)
            When = ", during " + name
        }
        if parts.Length = years.Length then
            everything
        elif
            years
            |> Array.forall (fun year -> Array.map (fun (season: Season) -> season.Name) year.Seasons = seasons)
        then
            Array.mapi inEveryYear seasons
        else
            apart
    let isAlike (sum: Summed) =
        let first = parts[sum.Members[0]]
        sum.Members
        |> Array.forall (fun index -> parts[index].Rows = first.Rows && parts[index].Columns = first.Columns)
    let found =
        match succession with
        | _ when parts.Length = 1 -> everything
        | Succession.Random(years, _) -> ofYears years
        | Succession.Switched _ -> everything
        | Succession.Cycle _ when parts |> Array.forall (fun part -> ObservedYears.isDated part.Name) -> everything
        | Succession.Cycle _
        | Succession.Periodic _ -> apart
    if Array.forall isAlike found then found else apart

let private sheetOf (pooled: (Slice[] -> Matrix) -> Matrix * Matrix) (sheets: Responses[]) (sum: Summed) : Responses =
    let chosen (slice: Slice) = { slice with Cells = Array.map (Array.get slice.Cells) sum.Members }
    match sum.Members with
    | [| only |] -> sheets[only]
    | several ->
        Tables.overall (fun compute -> pooled (Array.map chosen >> compute)) (Array.map (Array.get sheets) several)

/// Whether all seasons are life tables: survivors move up one age, and only they breed, into the first.
let private areLifeTables (succession: Succession) : bool =
    let isLifeTable (season: Season) =
        let ages = season.Survival.Columns
        let fits (age: int) =
            let next, born = Graph.targets season.Survival age, Graph.targets season.Births age
            next = [| age + 1 |] && Array.forall ((=) 0) born || next.Length = 0 && born.Length = 0
        season.BySurvivors && season.Survival.Rows = ages && Seq.forall fits (seq { 0 .. ages - 1 })
    match succession with
    | Succession.Cycle seasons -> Array.forall isLifeTable seasons
    | Succession.Random(years, _) -> years |> Array.forall (_.Seasons >> Array.forall isLifeTable)
    | Succession.Periodic _
    | Succession.Switched _ -> false

/// The survival p and the fertility m of each age of life tables. The cell of births is p m, so p acts through two cells.
let private ofAges (parts: Part[]) (tables: DerivativeTable list[]) (sum: Summed) : Influence list =
    let ages = parts[sum.Members[0]].Columns
    // Each term is a derivative in a cell, with the derivative of that cell in the rate.
    let influence (name: string) (terms: (Derivative option * float) list) =
        let total (part: Derivative -> float -> float) =
            terms |> List.sumBy (fun (cell, slope) -> part cell.Value slope)
        let scaled (pick: Derivative -> float) =
            total (fun cell slope -> if slope = 0.0 then 0.0 else slope * pick cell)
        if terms |> List.forall (fst >> Option.isSome) then
            let derivative: Derivative = {
                Sensitivity = scaled _.Sensitivity
                Elasticity = total (fun cell _ -> cell.Elasticity)
                Error = scaled _.Error
            }
            [ { Name = name + sum.When; Derivative = derivative } ]
        else
            []
    let ofAge (age: int) =
        let cells = [
            for index in sum.Members do
                let births, survival =
                    tables[index] |> List.find (fun table -> table.Part = "births"), List.last tables[index]
                let p = parts[index].Others.Numbers[age + 1, age]
                let m = if p > 0.0 then parts[index].Births.Numbers[0, age] / p else 0.0
                [ survival[age + 1, age], 1.0; births[0, age], m ], (births[0, age], p)
        ]
        influence ("survival from " + ages[age] + " to " + ages[age + 1]) (List.collect fst cells)
        @ influence ("the fertility of " + ages[age + 1]) (List.map snd cells)
    List.collect ofAge [ 0 .. ages.Length - 2 ]

let private ofCells
    (birthFactor: float)
    (succession: Succession)
    (pooled: (Slice[] -> Matrix) -> Matrix * Matrix)
    (tablesOf: Part -> Responses -> DerivativeTable list)
    (parts: Part[])
    (sheets: Responses[])
    : Influence list =
    let kept = System.Collections.Generic.PriorityQueue<struct (int * DerivativeTable * int * int), float>()
    let ranked = sums succession parts
    let mutable least = 0.0
    for index in 0 .. ranked.Length - 1 do
        let sheet = sheetOf pooled sheets ranked[index]
        let tables = tablesOf parts[ranked[index].Members[0]] sheet
        let others = List.last tables
        let births = tables |> List.tryFind (fun table -> table.Part = "births") |> Option.defaultValue others
        for table, factor, share in [ births, birthFactor, sheet.BirthShare; others, 1.0, sheet.OtherShare ] do
            let shareAt = OptimizedClosures.FSharpFunc<int, int, float>.Adapt share
            for row in 0 .. sheet.Slopes.Rows - 1 do
                for column in 0 .. sheet.Slopes.Columns - 1 do
                    let size = abs (factor * shareAt.Invoke(row, column))
                    if size > least then
                        kept.Enqueue(struct (index, table, row, column), size)
                        if kept.Count > Places then
                            kept.Dequeue() |> ignore
                            least <- let _, _, lowest = kept.TryPeek() in lowest
    kept.UnorderedItems
    |> Seq.sortBy (fun (struct (struct (index, _, row, column), size)) -> -size, index, column, row)
    |> Seq.choose (fun (struct (struct (index, table, row, column), _)) ->
        table[row, column]
        |> Option.map (fun derivative -> {
            Name = describe table.Part (table.RowNames, table.ColumnNames) row column + ranked[index].When
            Derivative = derivative
        }))
    |> List.ofSeq

/// `tablesOf` gives the tables of births and of the rest, or of the whole matrix alone.
let best
    (birthFactor: float)
    (succession: Succession)
    (pooled: (Slice[] -> Matrix) -> Matrix * Matrix)
    (tablesOf: Part -> Responses -> DerivativeTable list)
    (parts: Part[])
    (sheets: Responses[])
    : Influence list =
    let tables = if areLifeTables succession then Array.map2 tablesOf parts sheets else [||]
    if tables.Length > 0 && tables[0] |> List.exists (fun table -> table.Part = "births") then
        List.collect (ofAges parts tables) (List.ofArray (sums succession parts))
        |> List.filter (fun own -> own.Derivative.Elasticity <> 0.0)
        // Survival up to the first breeding matters equally at each age, so rounding must not order those.
        |> List.sortBy (fun own -> -float32(abs own.Derivative.Elasticity))
        |> List.truncate Places
    else
        ofCells birthFactor succession pooled tablesOf parts sheets
