/// A census with a sighting on each line. Each individual is linked from one census to the next, and one who is never
/// seen again has died.
[<RequireQualifiedAccess>]
module internal PopFun.Core.CensusSightings

open System
open System.Collections.Generic

[<Struct; NoEquality; NoComparison>]
type private Sighting = {
    Individual: int
    /// Numbered as first met, and later by the order of the censuses.
    Time: int
    Line: int
    /// Nothing for one found dead.
    Stage: int voption
    Offspring: float voption[]
}

/// Someone alive at a census before the last.
[<Struct; NoEquality; NoComparison>]
type private CensusPassage = { Step: int; From: int; Into: int voption; Parent: float[] }

/// Intervals that differ by more than this factor are not the same step.
[<Literal>]
let private Uneven = 1.25

let private lineOf (number: int) : SheetRow = { Number = number; Cells = [||] }

/// Numbers a text as it is first met, and keeps that line.
let private numbered (known: OrderedDictionary<string, int>) (row: SheetRow) (column: int) : int =
    known.TryAdd(row.At column, row.Number) |> ignore
    known.IndexOf(row.At column)

/// The place in time of each name of a census: a number, or the day of a date.
let private instants
    (faults: Faults)
    (table: PlainTable)
    (column: int)
    (times: OrderedDictionary<string, int>)
    : float[] option =
    let texts = Seq.toArray times.Keys
    let numbers = texts |> Array.map (CellText.number table.Marks >> Result.toOption)
    match
        Array.exists Dates.isDateLike texts || Array.forall Dates.isPacked texts,
        Array.tryFindIndex Option.isNone numbers
    with
    | false, None -> Ok(Array.map Option.get numbers)
    | false, Some index -> Error(index, Say.quoted texts[index] + " is not a time.")
    | true, _ -> Dates.column texts |> Result.map (Array.map (fun date -> (date - DateTime.UnixEpoch).TotalDays))
    |> Result.mapError (fun (index, cause) ->
        let place = PlainTable.placeOf table (lineOf times[texts[index]]) column
        faults.Add(place, cause, "Give each census one number, such as its year, or one date as 2021-06-30."))
    |> Result.toOption

let private remarkOnIntervals (faults: Faults) (names: string[]) (instants: float[]) : unit =
    let lengths = instants |> Array.pairwise |> Array.map (fun (start, finish) -> finish - start)
    let between (length: float) =
        let step = Array.IndexOf(lengths, length)
        names[step] + " to " + names[step + 1]
    if Array.max lengths > Uneven * Array.min lengths then
        faults.Note(
            "uneven-intervals",
            "Each interval counts as one step, though that from "
            + between (Array.max lengths)
            + " is longer than that from "
            + between (Array.min lengths)
            + "."
        )

/// The passages, and the step and stage of each newcomer. The sightings are sorted by individual and time.
let private link
    (faults: Faults)
    (table: PlainTable)
    (who: int -> string)
    (censuses: string[])
    (offspring: OffspringColumns)
    (sightings: Sighting[])
    : ResizeArray<CensusPassage> * ResizeArray<Sighting> =
    let passages, newcomers = ResizeArray(), ResizeArray()
    let isSame (first: int) =
        first >= 0
        && first + 1 < sightings.Length
        && sightings[first].Individual = sightings[first + 1].Individual
    let check (now: Sighting) (next: Sighting) =
        let fail (cause: string) (remedy: string) =
            faults.Add(PlainTable.placeOfRow table (lineOf next.Line), Say.quoted (who now.Individual) + cause, remedy)
        if next.Time = now.Time then
            fail
                (" was already seen in " + censuses[now.Time] + ", on line " + string<int> now.Line + ".")
                "Remove the duplicate. If tags are used again in each plot, join plot and tag in one column."
        elif now.Stage.IsNone && next.Stage.IsSome then
            fail
                (" is alive in "
                 + censuses[next.Time]
                 + ", and was dead in "
                 + censuses[now.Time]
                 + ", on line "
                 + string<int> now.Line
                 + ".")
                "If it was only unseen, give that line a stage such as dormant, and add it to the stages. A new individual needs a new tag."
        elif next.Time > now.Time + 1 && next.Stage.IsSome then
            fail
                (" comes back in "
                 + censuses[next.Time]
                 + " after a gap: it was not seen in "
                 + censuses[now.Time + 1]
                 + ".")
                "Add a line for each census that it missed, with a stage such as dormant, and add that to the stages."
    for index in 0 .. sightings.Length - 1 do
        let now = sightings[index]
        if isSame index && faults.Count < InputLimit.Problems then
            check now sightings[index + 1]
        if now.Stage.IsSome && now.Time > 0 && not (isSame (index - 1)) then
            newcomers.Add now
        if now.Stage.IsSome && now.Time < censuses.Length - 1 then
            passages.Add {
                Step = now.Time
                From = now.Stage.Value
                Into = if isSame index then sightings[index + 1].Stage else ValueNone
                Parent = offspring.Take(now.Stage.Value, now.Line, now.Offspring)
            }
    passages, newcomers

/// Turns the columns of `recruits` into each parent's share of the next census's newcomers, whose number it gives by step and column.
let private share
    (faults: Faults)
    (plan: CensusPlan)
    (table: PlainTable)
    (stages: CensusStages)
    (censuses: string[])
    (passages: ResizeArray<CensusPassage>, newcomers: ResizeArray<Sighting>)
    : float option[][] =
    let kinds, counted = Array.ofList (plan.Offspring @ plan.Recruits), plan.Offspring.Length
    let isBornInto (stage: int) (word: Word, _: Word) = Names.key word.Text = Names.key (stages.Name stage)
    let arrivals = newcomers |> Seq.groupBy (fun one -> one.Time - 1, one.Stage.Value) |> Seq.toArray
    let totals, recruits =
        Array.init censuses.Length (fun _ -> Array.zeroCreate<float> kinds.Length),
        Array.init censuses.Length (fun _ -> Array.zeroCreate<float> kinds.Length)
    for passage in passages do
        Vec.add 1.0 passage.Parent totals[passage.Step]
    for (step, stage), arrived in arrivals do
        match kinds |> Array.tryFindIndexBack (isBornInto stage) with
        | Some kind when kind >= counted ->
            recruits[step][kind] <- float (Seq.length arrived)
            if totals[step][kind] = 0.0 then
                faults.Add(
                    PlainTable.placeOfRow table (lineOf (Seq.head arrived).Line),
                    "This newcomer has no parent: nobody had any "
                    + Say.quoted (snd kinds[kind]).Text
                    + " in "
                    + censuses[step]
                    + ".",
                    "Share the newcomers by another column, such as one that is 1 for each adult, or remove those that came from a seed bank or from outside."
                )
        | _ -> ()
    let strangers = arrivals |> Array.filter (fun ((_, stage), _) -> not (Array.exists (isBornInto stage) kinds))
    if strangers.Length > 0 then
        faults.Note(
            "newcomers-ignored",
            "Newcomers in "
            + Say.list (strangers |> Seq.map (fst >> snd >> stages.Name) |> Seq.distinct)
            + " ("
            + string<int>(strangers |> Array.sumBy (snd >> Seq.length))
            + " in all) are nobody's offspring. If they were born here, name their stage in "
            + plan.Setting "recruits"
            + "."
        )
    for passage in passages do
        for kind in counted .. kinds.Length - 1 do
            if passage.Parent[kind] > 0.0 then
                passage.Parent[kind] <- passage.Parent[kind] * recruits[passage.Step][kind] / totals[passage.Step][kind]
    (if plan.IsPooled then
         [| Array.reduce (Array.map2 (+)) recruits |]
     else
         Array.take (censuses.Length - 1) recruits)
    |> Array.map (Array.mapi (fun kind count -> if kind < counted then None else Some count))

let private tally
    (plan: CensusPlan)
    (stages: CensusStages)
    (censuses: string[])
    (passages: ResizeArray<CensusPassage>)
    (recruits: float option[][])
    : (string * StepTally * float option[]) list =
    let tallies = recruits |> Array.map (fun _ -> StepTally())
    for passage in passages do
        stages.Start passage.From
        tallies[if plan.IsPooled then 0 else passage.Step].Add(passage.From, passage.Into, 1.0, passage.Parent)
    [
        for step in 0 .. tallies.Length - 1 ->
            (if plan.IsPooled then CensusPlan.Pooled else censuses[step]), tallies[step], recruits[step]
    ]

let read (faults: Faults) (plan: CensusPlan) (table: PlainTable) : CensusCounts option =
    let before, find = faults.Count, PlainTable.column faults table
    let columns = plan.Offspring @ plan.Recruits |> List.choose (snd >> find) |> Array.ofList
    let unlessFaulty (value: 'T) = if faults.Count = before then Some value else None
    match
        find (plan.Column("individual", plan.Individual)),
        find (plan.Column("time", plan.Time)),
        find (plan.Column("stage", plan.Stage))
    with
    | Some individual, Some time, Some stage when faults.Count = before ->
        let stages, offspring = CensusStages(faults, plan, table), OffspringColumns(faults, table, columns)
        let individuals, times, sightings =
            OrderedDictionary<string, int>(), OrderedDictionary<string, int>(), ResizeArray<Sighting>()
        let add (row: SheetRow) (seen: int voption) =
            if CellText.isGap (row.At individual) then
                faults.Add(
                    PlainTable.placeOf table row individual,
                    "The individual is missing.",
                    "Fill it in, or remove the line."
                )
            sightings.Add {
                Individual = numbered individuals row individual
                Time = numbered times row time
                Line = row.Number
                Stage = seen
                Offspring = offspring.Read row
            }
        for row in CensusPlan.rows faults table do
            match stages.Read(row, stage, "stage") with
            | CensusLabel.Stage seen -> add row (ValueSome seen)
            // A gap that stands for death also stands before a birth: it says only that nobody was seen.
            | CensusLabel.Dead when CellText.isGap (row.At stage) -> numbered times row time |> ignore
            | CensusLabel.Dead -> add row ValueNone
            | CensusLabel.Unreadable -> ()
        let ofInstants (found: float[]) =
            let distinct = found |> Array.distinct |> Array.sort
            if distinct.Length < 2 then
                faults.Add(
                    table.Place,
                    "Fates need two censuses or more, and there are " + string<int> distinct.Length + ".",
                    "Check the column in " + plan.Setting "time" + "."
                )
            faults.Within(table.Place, distinct.Length - 1, InputLimit.Environments, "environment") |> ignore
            unlessFaulty distinct
            |> Option.bind (fun _ ->
                let censuses = distinct |> Array.map (fun instant -> times.GetAt(Array.IndexOf(found, instant)).Key)
                remarkOnIntervals faults censuses distinct
                let linked =
                    sightings.ToArray()
                    |> Array.map (fun one -> { one with Time = Array.BinarySearch(distinct, found[one.Time]) })
                    |> Array.sortBy (fun one -> struct (one.Individual, one.Time, one.Line))
                    |> link faults table (fun index -> individuals.GetAt(index).Key) censuses offspring
                offspring.Finish stages
                unlessFaulty linked
                |> Option.bind (share faults plan table stages censuses >> unlessFaulty)
                |> Option.bind (tally plan stages censuses (fst linked) >> CensusPlan.counts faults plan table stages))
        unlessFaulty times |> Option.bind (instants faults table time) |> Option.bind ofInstants
    | _ -> None
