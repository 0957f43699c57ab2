namespace PopFun.Core

/// The record of one individual at one census.
[<Struct; NoEquality; NoComparison>]
type internal Sighting = {
    Individual: int
    /// The position of the census in time.
    Time: int
    Line: int
    /// A stage, death, or a stage that is not known.
    Label: CensusLabel
    /// Whether the cell was empty or NA. Whatever that means later on, before the first sighting it means nothing.
    IsGap: bool
    /// How many individuals have this history.
    Count: float
    Offspring: float[]
    /// Its plot in each way of grouping the lines, or -1.
    Plots: int[]
}

/// When an individual is next recorded.
[<RequireQualifiedAccess; Struct>]
type internal NextRecord =
    | NextCensus
    | AfterGap
    | Never

/// One step of an individual that was alive in a known stage.
[<Struct; NoEquality; NoComparison>]
type internal CensusPassage = {
    Start: Sighting
    From: int
    Fate: CensusLabel
    Next: NextRecord
    /// Whether its plot was searched at the next census, so that newcomers there were found.
    IsSearched: bool
}

/// The steps of all individuals, and the first sightings of those who appeared after one.
[<NoEquality; NoComparison>]
type internal CensusHistories = { Passages: CensusPassage[]; Newcomers: Sighting[] }

/// Links each individual from one census to the next. One who is never recorded again has died.
[<RequireQualifiedAccess>]
module internal CensusLinks =
    /// The cause and remedy, where one record of an individual cannot follow another.
    let private conflict
        (plan: CensusPlan)
        (censuses: string[])
        (now: Sighting)
        (next: Sighting)
        : (string * string) option =
        let earlier () =
            censuses[now.Time] + ", on line " + string<int> now.Line + "."
        if next.Time = now.Time then
            Some(
                " was already seen in " + earlier (),
                "Remove the duplicate. If tags are used again in each plot, join plot and tag in one column."
            )
        elif now.Label.IsDead && next.Label.IsStage then
            Some(
                " is alive in " + censuses[next.Time] + ", and was dead in " + earlier (),
                "If it was only unseen, give it a stage such as dormant there, or a word of "
                + plan.Setting "unknown"
                + ". A new individual needs a new tag."
            )
        elif next.Time > now.Time + 1 && next.Label.IsStage && not plan.SkipsGaps then
            Some(
                " comes back in "
                + censuses[next.Time]
                + " after a gap: it was not seen in "
                + censuses[now.Time + 1]
                + ".",
                "If nobody looked for it, set "
                + plan.Setting "gaps"
                + " to skip. If it was hidden, record it at each census that it missed, in a stage such as dormant."
            )
        else
            None

    /// The records of one individual that say something, in order of time.
    let private informative (records: Sighting seq) : Sighting[] =
        let kept = ResizeArray<Sighting>()
        for one in records do
            let isIdle =
                if one.IsGap then
                    one.Label.IsDead || kept.Count = 0 || kept[kept.Count - 1].Label.IsDead
                else
                    one.Label.IsUnknown && kept.Count > 0 && kept[kept.Count - 1].Label.IsDead
            if not isIdle then
                kept.Add one
        kept.ToArray()

    let private passage (plan: CensusPlan) (stage: int) (history: Sighting[]) (index: int) : CensusPassage =
        let now = history[index]
        let fate, next =
            if index + 1 = history.Length then
                CensusLabel.Dead, NextRecord.Never
            elif history[index + 1].Time = now.Time + 1 then
                history[index + 1].Label, NextRecord.NextCensus
            elif plan.SkipsGaps then
                CensusLabel.Unknown, NextRecord.AfterGap
            else
                history[index + 1].Label, NextRecord.Never
        { Start = now; From = stage; Fate = fate; Next = next; IsSearched = true }

    /// `who` names an individual in a message, and `isStep` says which intervals count.
    let link
        (faults: Faults)
        (plan: CensusPlan)
        (table: PlainTable)
        (who: int -> string)
        (censuses: string[], isStep: bool[])
        (sightings: Sighting[])
        : CensusHistories =
        let passages, newcomers = ResizeArray<CensusPassage>(), ResizeArray<Sighting>()
        for individual, records in Array.groupBy (fun (one: Sighting) -> one.Individual) sightings do
            let history = records |> Array.sortBy (fun one -> struct (one.Time, one.Line)) |> informative
            for index in 0 .. history.Length - 1 do
                let now = history[index]
                if index > 0 && faults.Count < InputLimit.Problems then
                    for cause, remedy in Option.toList (conflict plan censuses history[index - 1] now) do
                        faults.Add(CensusPlan.placeOfLine table now.Line, who individual + cause, remedy)
                match now.Label with
                | CensusLabel.Stage stage ->
                    if index = 0 && now.Time > 0 && isStep[now.Time - 1] then
                        newcomers.Add now
                    if now.Time < isStep.Length && isStep[now.Time] then
                        passages.Add(passage plan stage history index)
                | _ -> ()
        { Passages = passages.ToArray(); Newcomers = newcomers.ToArray() }
