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

let private read (order: Order) (text: string) : DateTime option =
    let number (part: string) =
        if isDigits part then Int32.Parse(part, CultureInfo.InvariantCulture) else 0
    let make (year: string) (month: string) (day: string) =
        let century =
            if year.Length = 4 then 0
            elif number year < 69 then 2000
            else 1900
        let inYear, inMonth, onDay = century + number year, defaultArg (monthOf month) (number month), number day
        if
            isDigits year
            && (year.Length = 4 || year.Length = 2)
            && inYear >= 1
            && inMonth >= 1
            && inMonth <= 12
            && onDay >= 1
            && onDay <= DateTime.DaysInMonth(inYear, inMonth)
        then
            Some(DateTime(inYear, inMonth, onDay))
        else
            None
    let day (parts: string[]) =
        match parts, order with
        | [| packed |], _ when packed.Length = 8 -> make packed[..3] packed[4..5] packed[6..]
        | [| year; week |], _ when isWeek week ->
            make year "1" "1"
            |> Option.filter (fun first -> first.Year < 9999 && number week[1..] >= 1 && number week[1..] <= 53)
            |> Option.map (fun first -> ISOWeek.ToDateTime(first.Year, number week[1..], DayOfWeek.Monday))
        | [| year; month |], _ when year.Length = 4 && isDigits year -> make year month "1"
        | [| month; year |], _ when year.Length = 4 -> make year month "1"
        | [| year; month; day |], _ when year.Length = 4 && isDigits year -> make year month day
        | [| day; month; year |], _ when (monthOf month).IsSome -> make year month day
        | [| month; day; year |], _ when (monthOf month).IsSome -> make year month day
        | [| year; month; day |], Order.Year -> make year month day
        | [| day; month; year |], Order.Day
        | [| month; day; year |], Order.Month -> make year month day
        | _ -> None
    split text |> Option.bind (fun (parts, time) -> day parts |> Option.map (fun date -> date + time))

/// Whether a number such as 20230615 is a day of a likely year.
let isPacked (text: string) : bool =
    text.Length = 8
    && isDigits text
    && read Order.Year text |> Option.exists (fun date -> date.Year >= 1600 && date.Year <= 2400)

/// The dates of a column, if just one order of day, month and year fits them all. Otherwise the index of one at fault,
/// with the cause.
let column (texts: string[]) : Result<DateTime[], int * string> =
    let readings = [ Order.Day; Order.Month; Order.Year ] |> List.map (fun order -> Array.map (read order) texts)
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
