/// Dates as people and programs write them, and the time between them.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Dates

open System
open System.Globalization

/// Which part of a date such as 01/02/03 comes first.
[<RequireQualifiedAccess>]
type private Order =
    | Year
    | Day
    | Month

/// 1 to 12, for the English name of a month or its first three letters or more.
let monthOf (word: string) : int option =
    let typed = word.TrimEnd '.'
    CultureInfo.InvariantCulture.DateTimeFormat.MonthNames
    |> Array.tryFindIndex (fun name -> typed.Length >= 3 && name.StartsWith(typed, StringComparison.OrdinalIgnoreCase))
    |> Option.map ((+) 1)

let private isDigits (text: string) : bool =
    text.Length > 0 && text.Length <= 8 && String.forall Char.IsAsciiDigit text

/// The parts of the day, and the time of day. A time zone is left out, so that each day keeps its own clock.
let private split (text: string) : (string[] * TimeSpan) option =
    let parts (day: string) =
        day.Split([| '-'; '/'; '.'; ' '; ',' |], StringSplitOptions.RemoveEmptyEntries)
    match text.IndexOf ':' with
    | -1 -> Some(parts text, TimeSpan.Zero)
    | colon ->
        let start = text.LastIndexOfAny([| ' '; 'T' |], colon) + 1
        let rest = text.Substring start
        let clock =
            String(
                rest
                |> Seq.takeWhile (fun letter -> Char.IsAsciiDigit letter || letter = ':' || letter = '.')
                |> Seq.toArray
            )
        let half = rest.Substring(clock.Length).Trim().ToUpperInvariant()
        match
            TimeOnly.TryParse(
                (if half = "AM" || half = "PM" then clock + " " + half else clock),
                CultureInfo.InvariantCulture
            )
        with
        | true, time when start > 0 -> Some(parts (text.Substring(0, start - 1)), time.ToTimeSpan())
        | _ -> None

let private isWeek (part: string) : bool = part.StartsWith 'W' && isDigits (part.Substring 1)

/// Whether a cell is built like a date, although it may lack its year or be impossible.
let isDateLike (text: string) : bool =
    let isMonth (part: string) = (monthOf part).IsSome
    text.Length >= 5
    && text.Length <= 40
    && String.exists Char.IsAsciiDigit text
    && (ExprText.plainNumber (text.AsSpan())).IsNone
    && match split text with
       | Some([| _; _; _ |] as parts, _) ->
           parts |> Array.forall (fun part -> isDigits part || isMonth part)
           && (Array.exists isMonth parts || not (text.Contains ',') && parts[1].Length <= 2)
       | Some([| first; second |], _) ->
           isDigits first && (isMonth second || first.Length = 4 && isWeek second)
           || isMonth first && isDigits second
           || isDigits first
              && isDigits second
              && first.Length + second.Length = 6
              && abs (first.Length - second.Length) = 2
              && text.IndexOfAny [| '-'; '/' |] > 0
       | _ -> false

/// Years of two digits run from 1969 to 2068, as in POSIX.
let private culture () : CultureInfo =
    let own = CultureInfo.InvariantCulture.Clone() :?> CultureInfo
    own.DateTimeFormat.Calendar <- GregorianCalendar(TwoDigitYearMax = 2068)
    own

/// The formats of a day, once dashes part it and its month has at most three letters.
let private formats (order: Order) : string[] = [|
    yield! [| "yyyy-M-d"; "yyyyMMdd"; "yyyy-M"; "M-yyyy" |]
    yield! [| "yyyy-MMM-d"; "yyyy-MMM"; "MMM-yyyy"; "d-MMM-yyyy"; "d-MMM-yy"; "MMM-d-yyyy"; "MMM-d-yy" |]
    match order with
    | Order.Year -> "yy-M-d"
    | Order.Day -> yield! [| "d-M-yyyy"; "d-M-yy" |]
    | Order.Month -> yield! [| "M-d-yyyy"; "M-d-yy" |]
|]

let private read (order: Order) : string -> DateTime option =
    let known, calendar = formats order, culture ()
    let exact (parts: string[]) =
        let short (part: string) =
            if not (isDigits part) && (monthOf part).IsSome then part.Substring(0, 3) else part
        match DateTime.TryParseExact(String.Join('-', Array.map short parts), known, calendar, DateTimeStyles.None) with
        | true, date -> Some date
        | _ -> None
    let day (parts: string[]) =
        match parts with
        | [| year; week |] when isWeek week ->
            let number = Int32.Parse(week.Substring 1, CultureInfo.InvariantCulture)
            exact [| year; "1" |]
            |> Option.filter (fun first -> first.Year < 9999 && number >= 1 && number <= 53)
            |> Option.map (fun first -> ISOWeek.ToDateTime(first.Year, number, DayOfWeek.Monday))
        | _ -> exact parts
    fun text -> split text |> Option.bind (fun (parts, time) -> day parts |> Option.map (fun date -> date + time))

/// Whether a number such as 20230615 is a day of a likely year.
let isPacked (text: string) : bool =
    text.Length = 8
    && match DateTime.TryParseExact(text, "yyyyMMdd", CultureInfo.InvariantCulture, DateTimeStyles.None) with
       | true, date -> date.Year >= 1600 && date.Year <= 2400
       | _ -> false

/// The dates of a column, if just one order of day, month and year fits them all. Otherwise the index of one at fault,
/// with the cause.
let column (texts: string[]) : Result<DateTime[], int * string> =
    let isYearFirst (text: string) = text.Length > 4 && isDigits (text.Substring(0, 4))
    let orders =
        if Array.forall isYearFirst texts then
            [ Order.Year ]
        else
            [ Order.Day; Order.Month; Order.Year ]
    let readings = orders |> List.map (fun order -> Array.map (read order) texts)
    match
        readings
        |> List.filter (Array.forall Option.isSome)
        |> List.map (Array.map Option.get)
        |> List.distinct
    with
    | [ only ] -> Ok only
    | first :: second :: _ ->
        let index = Array.zip first second |> Array.findIndex (fun (one, other) -> one <> other)
        let show (date: DateTime) = date.ToString("d MMMM yyyy", CultureInfo.InvariantCulture)
        Error(index, Say.quoted texts[index] + " may mean " + show first[index] + " or " + show second[index] + ".")
    | [] ->
        let index = readings |> List.map (Array.findIndex Option.isNone) |> List.max
        Error(index, Say.quoted texts[index] + " is not a whole date, written like the others.")

/// "day", "week", "month" or "year", for a word that names one of them.
let unitOf (word: string) : string option =
    [ "day", "d"; "week", "wk"; "month", "mo"; "year", "yr" ]
    |> List.tryFind (fun (name, short) -> List.contains (Names.key word) [ name; name + "s"; short ])
    |> Option.map fst

/// The time from the 1st of January of `year`, in a unit of `unitOf`. Months and years are the calendar's, so each begins
/// at a whole number.
let since (year: int) (unit: string) (date: DateTime) : float =
    let daysFrom (start: DateTime) = (date - start).TotalDays
    match unit with
    | "year" ->
        float (date.Year - year)
        + daysFrom (DateTime(date.Year, 1, 1)) / (if DateTime.IsLeapYear date.Year then 366.0 else 365.0)
    | "month" ->
        float (12 * (date.Year - year) + date.Month - 1)
        + daysFrom (DateTime(date.Year, date.Month, 1)) / float (DateTime.DaysInMonth(date.Year, date.Month))
    | "week" -> daysFrom (DateTime(year, 1, 1)) / 7.0
    | _ -> daysFrom (DateTime(year, 1, 1))

/// About how many of a unit of `unitOf` make a year.
let perYear (unit: string) : float =
    match unit with
    | "year" -> 1.0
    | "month" -> 12.0
    | "week" -> 365.25 / 7.0
    | _ -> 365.25
