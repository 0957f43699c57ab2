/// When the censuses were taken, and which of the intervals between them are steps of the model.
[<RequireQualifiedAccess>]
module internal PopFun.Core.CensusTimes

open System

/// Intervals that differ by more than this factor are remarked on.
[<Literal>]
let private Uneven = 1.25

/// An interval that differs from the usual one by more than this factor is not a step.
[<Literal>]
let private FarFromUsual = 1.5

/// The place in time of each name of a census: a number, or the day of a date. A fault comes with the index of its name.
let instants (marks: Marks) (texts: string[]) : Result<float[], int * string> =
    let numbers = texts |> Array.map (CellText.number marks >> Result.toOption)
    match
        Array.exists Dates.isDateLike texts || Array.forall Dates.isPacked texts,
        Array.tryFindIndex Option.isNone numbers
    with
    | false, None -> Ok(Array.map Option.get numbers)
    | false, Some index -> Error(index, Say.quoted texts[index] + " is not a time.")
    | true, _ -> Dates.column texts |> Result.map (Array.map (fun date -> (date - DateTime.UnixEpoch).TotalDays))

/// What tells each heading of a wide table from the others: 2021 in s2021, beside s2022.
let stamps (headings: string[]) : string[] =
    let shared (letters: string -> char seq) =
        headings
        |> Array.map (fun heading ->
            Seq.zip (letters heading) (letters headings[0])
            |> Seq.takeWhile (fun (own, first) -> own = first && not (Char.IsDigit own))
            |> Seq.length)
        |> Array.min
    let before, after = shared seq, shared Seq.rev
    headings |> Array.map (fun heading -> heading[before .. heading.Length - 1 - after])

/// The times that the headings of a wide table give: years, dates or rising numbers. Otherwise they are evenly spaced.
let ofHeadings (marks: Marks) (headings: string[]) : float[] =
    let texts = stamps headings
    let isYear (time: float) = time >= 1600.0 && time <= 2400.0
    let rises (times: float[]) =
        times |> Array.pairwise |> Array.forall (fun (first, next) -> first < next)
    match instants marks texts with
    | Ok times when
        Array.forall isYear times
        || texts |> Array.forall (fun text -> Dates.isDateLike text || Dates.isPacked text)
        || rises times && texts |> Array.forall (fun text -> text.Length <= 3)
        ->
        times
    | _ -> Array.init headings.Length float

/// Whether each interval is a step. One far from the median length is refused, or with `gaps` left out.
/// `placeOf` gives where a census is first met.
let steps (faults: Faults) (plan: CensusPlan) (placeOf: int -> string) (names: string[]) (times: float[]) : bool[] =
    let lengths = times |> Array.pairwise |> Array.map (fun (start, finish) -> finish - start)
    let usual = (Array.sort lengths)[(lengths.Length - 1) / 2]
    let between (step: int) = "from " + names[step] + " to " + names[step + 1]
    let isUsual = lengths |> Array.map (fun length -> max length usual <= FarFromUsual * min length usual)
    let even, odd = List.init lengths.Length id |> List.partition (Array.get isUsual)
    let shortest, longest = List.minBy (Array.get lengths) even, List.maxBy (Array.get lengths) even
    if not plan.SkipsGaps then
        for step in List.truncate 5 odd do
            faults.Refuse(
                placeOf (step + 1),
                "The interval "
                + between step
                + (if lengths[step] > usual then " is far longer" else " is far shorter")
                + " than that "
                + between (Array.IndexOf(lengths, usual))
                + ", so the two are not the same step.",
                "Set "
                + plan.Setting "gaps"
                + " to skip, to leave it out. If one census took several days, give it one time. If the intervals are seasons, number the censuses 1, 2, 3."
            )
    elif not odd.IsEmpty then
        faults.Note(
            "intervals-skipped",
            "A step is as long as the interval "
            + between shortest
            + ". These are left out: "
            + Say.list (List.map between odd)
            + "."
        )
    if lengths[longest] > Uneven * lengths[shortest] then
        faults.Note(
            "uneven-intervals",
            "Each interval counts as one step, though that "
            + between longest
            + " is longer than that "
            + between shortest
            + "."
        )
    isUsual |> Array.map (fun isStep -> isStep || not plan.SkipsGaps)
