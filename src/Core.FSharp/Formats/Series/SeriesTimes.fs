/// The times of a series in the model's unit: from numbers, from dates, or from the parts of dates in several columns.
[<RequireQualifiedAccess>]
module internal PopFun.Core.SeriesTimes

open System

/// The time of each row.
[<NoEquality; NoComparison>]
type Clock = {
    Instants: float[]
    /// For dates: the year whose 1st of January is the time 0.
    Year: int option
    /// For monthly values: when the month of a row ends.
    MonthEnd: (int -> float) option
}

[<RequireQualifiedAccess>]
type private DatePart =
    | Year
    | Month
    | Week
    | Day
    | Hour

/// A row's time as the file has it.
let stamp (columns: int list) (row: SheetRow) : string = String.Join(' ', List.map row.At columns)

let private partOf (heading: string) : DatePart option =
    match CellRoles.firstWord heading with
    | "year"
    | "years"
    | "yr"
    | "yy"
    | "yyyy" -> Some DatePart.Year
    | "month"
    | "months"
    | "mo"
    | "mon"
    | "mm" -> Some DatePart.Month
    | "week"
    | "weeks"
    | "wk"
    | "epiweek" -> Some DatePart.Week
    | "day"
    | "days"
    | "dy"
    | "dd"
    | "yday"
    | "doy"
    | "jday"
    | "julian" -> Some DatePart.Day
    | "hour"
    | "hr"
    | "hh" -> Some DatePart.Hour
    | _ -> None

/// A whole number, or the name of a month.
let private countOf (cell: string) : int option =
    match ExprText.plainNumber (cell.Replace(',', '.').AsSpan()) with
    | ValueSome value when value = floor value && value >= 0.0 && value < 9999.0 -> Some(int value)
    | ValueSome _ -> None
    | ValueNone -> Dates.monthOf cell

/// What each column counts: by its heading, or else by its place in the list. None where they make no date.
let private partsOf (block: SeriesBlock.Block) (columns: int list) : Map<DatePart, int> option =
    let byPlace (place: int) (column: int) =
        let largest = SeriesBlock.cellsOf block column |> Array.choose countOf |> Array.fold max 0
        match place with
        | 1 when columns.Length = 2 && largest > 53 -> Some DatePart.Day
        | 1 when largest > 12 -> None
        | _ -> List.tryItem place [ DatePart.Year; DatePart.Month; DatePart.Day; DatePart.Hour ]
    let found =
        List.indexed columns
        |> List.choose (fun (place, column) ->
            partOf (block.Header.At column)
            |> Option.orElseWith (fun () -> byPlace place column)
            |> Option.map (fun part -> part, column))
        |> Map.ofList
    match List.ofSeq found.Keys with
    | _ when found.Count < columns.Length -> None
    | [ DatePart.Year; (DatePart.Month | DatePart.Week) ]
    | [ DatePart.Year; DatePart.Month; DatePart.Day ]
    | [ DatePart.Year; DatePart.Month; DatePart.Day; DatePart.Hour ]
    | [ (DatePart.Year | DatePart.Month); DatePart.Day ]
    | [ (DatePart.Year | DatePart.Month); DatePart.Day; DatePart.Hour ] -> Some found
    | _ -> None

/// Without a month, a day is that of the year. Without a year, it is a leap year only if it has a 29th of February.
let private datesOfParts (parts: Map<DatePart, int>) (rows: SheetRow[]) : DateTime option[] =
    let count (part: DatePart) (absent: int) (row: SheetRow) =
        parts.TryFind part |> Option.fold (fun _ column -> countOf (row.At column)) (Some absent)
    let hasLeapDay =
        rows
        |> Array.exists (fun row -> count DatePart.Month 1 row = Some 2 && count DatePart.Day 1 row = Some 29)
    let isOfYear = not (parts.ContainsKey DatePart.Month)
    let firstDay =
        if isOfYear && rows |> Array.exists (fun row -> count DatePart.Day 1 row = Some 0) then
            0
        else
            1
    let date (row: SheetRow) =
        match
            count DatePart.Year (if hasLeapDay then 2000 else 2001) row,
            count DatePart.Month 1 row,
            count DatePart.Week 1 row,
            count DatePart.Day 1 row,
            count DatePart.Hour 0 row
        with
        | Some year, Some month, Some week, Some day, Some hour when
            year >= 1 && year < 9900 && month >= 1 && month <= 12 && week <= 53 && hour <= 24
            ->
            let start = DateTime(year, month, 1)
            let days = 7 * (week - 1) + day - firstDay
            if days >= 0 && start.AddDays(float days) < start.AddMonths(if isOfYear then 12 else 1) then
                Some(start.AddDays(float days).AddHours(float hour))
            else
                None
        | _ -> None
    Array.map date rows

/// Whether most of the intervals between some times have one length, give or take the lengths of months.
let private isRegular (times: float[]) : bool =
    let usual = SeriesRules.spacing times
    let even =
        Array.pairwise times
        |> Array.filter (fun (earlier, later) -> abs (later - earlier - usual) <= 0.12 * usual)
    times.Length > 2 && 3 * even.Length >= 2 * (times.Length - 1)

/// Whether there is a date for most months, all at their starts, their middles, their ends or any one day.
let private areMonthly (dates: DateTime[]) : bool =
    let months () =
        dates |> Array.map (fun date -> float (12 * date.Year + date.Month)) |> Array.sort
    let all (test: DateTime -> bool) = Array.forall test dates
    (all (fun date -> date.Day = dates[0].Day)
     || all (fun date -> date.Day >= 14 && date.Day <= 17)
     || all (fun date -> date.Day = DateTime.DaysInMonth(date.Year, date.Month)))
    && all (fun date -> date.Year < 9999)
    && SeriesRules.spacing (months ()) = 1.0
    && isRegular (months ())

/// A monthly value holds through its calendar month, whichever of its days is written. A point on a line keeps its day.
let private ofDates (unit: string) (interpolates: bool) (written: DateTime[]) : Clock =
    let isMonthly, year = areMonthly written, (Array.min written).Year
    let monthStart (date: DateTime) = DateTime(date.Year, date.Month, 1)
    {
        Instants =
            written
            |> Array.map (fun date ->
                Dates.since year unit (if isMonthly && not interpolates then monthStart date else date))
        Year = Some year
        MonthEnd =
            if isMonthly then
                Some(fun row -> Dates.since year unit ((monthStart written[row]).AddMonths 1))
            else
                None
    }

/// Numbers that count in the unit `own`. Months and weeks count from 1, unless there is a 0, and years have 365 days.
let private ofCounts (own: string) (unit: string) (counts: float[]) : Clock =
    let least = Array.min counts
    let first =
        match own with
        | "month"
        | "week" when least >= 1.0 -> 1.0
        | "year" when least >= 1000.0 -> floor least
        | _ -> 0.0
    let ofMonths (months: float) =
        let years = floor (months / 12.0)
        let month = min 11.0 (floor (months - 12.0 * years))
        let start = DateTime(2001, int month + 1, 1)
        let at (date: DateTime) = Dates.since 2001 unit date
        years * at (DateTime(2002, 1, 1))
        + at start
        + (months - 12.0 * years - month) * (at (start.AddMonths 1) - at start)
    let convert (count: float) =
        if own = "month" && abs count < 1e9 then ofMonths (count - first)
        elif own = "week" && unit = "day" then 7.0 * (count - first)
        else (count - first) * Dates.perYear unit / Dates.perYear own
    {
        Instants = Array.map convert counts
        Year = None
        MonthEnd =
            if own = "month" && SeriesRules.spacing (Array.sort counts) = 1.0 then
                Some(fun row -> convert (counts[row] + 1.0))
            else
                None
    }

/// The times of the rows of a block.
let read
    (faults: Faults)
    (sheet: Sheet)
    (choice: SeriesColumns.Choice)
    (block: SeriesBlock.Block)
    (columns: int list)
    : Clock option =
    let rows, unit, before = block.Body, Option.bind Dates.unitOf choice.Unit, faults.Count
    let cells = Array.map (stamp columns) rows
    let placeOf (index: int) = Sheet.placeOf sheet rows[index].Number columns.Head
    let refuse (place: string) (cause: string) (remedy: string) =
        faults.Add(place, cause, remedy)
        None
    let inUnit (make: string -> Clock) =
        match unit with
        | Some known -> Some(make known)
        | None ->
            refuse
                sheet.Place
                "Its times are dates, which count in the model's `unit`."
                "Set `unit` to day, week, month or year, or write `time: none` for evenly spaced values."
    let dated (dates: DateTime[]) =
        inUnit (fun known -> ofDates known choice.Interpolates dates)
    let firsts = rows |> Array.map (fun row -> row.At columns.Head)
    if Array.exists Dates.isDateLike firsts || Array.forall Dates.isPacked firsts then
        match Dates.column cells with
        | Ok dates -> dated dates
        | Error(index, cause) ->
            refuse
                (placeOf index)
                cause
                "Write dates with the year first, as in 2023-06-15, or `time: none` for evenly spaced values."
    elif columns.Length > 1 then
        match partsOf block columns |> Option.map (fun parts -> datesOfParts parts rows) with
        | None ->
            refuse
                sheet.Place
                ("It is not plain how " + Say.list (List.map (SeriesBlock.title block) columns) + " make a date.")
                "Give `time` as [year, yday], [year, week], [year, month] or [year, month, day], with such headings."
        | Some dates ->
            match Array.tryFindIndex Option.isNone dates with
            | Some index ->
                refuse (placeOf index) (Say.quoted cells[index] + " is not a date.") "Correct the line, or remove it."
            | None -> dated (Array.map Option.get dates)
    elif cells |> Array.forall (Dates.monthOf >> Option.isSome) then
        inUnit (fun known -> ofCounts "month" known (cells |> Array.map (Dates.monthOf >> Option.get >> float)))
    else
        let parse = MatrixCells.numbers faults sheet cells
        let numbers = cells |> Array.mapi (fun index -> parse (fun () -> placeOf index))
        match Dates.unitOf (CellRoles.firstWord (block.Header.At columns.Head)), unit with
        | _ when faults.Count > before -> None
        | Some own, Some known when own <> known -> Some(ofCounts own known numbers)
        | _ -> Some { Instants = numbers; Year = None; MonthEnd = None }

/// Where the times are regular: when the value of a row ends. A few numbers at equal intervals may be the steps of a
/// schedule, and no record.
let ending (clock: Clock) (row: int) : float option =
    let times = Array.sort (Array.distinct clock.Instants)
    match clock.MonthEnd with
    | Some monthEnd when monthEnd row > clock.Instants[row] -> Some(monthEnd row)
    | _ when isRegular times && (clock.Year.IsSome || times.Length > 3) ->
        Some(clock.Instants[row] + SeriesRules.spacing times)
    | _ -> None
