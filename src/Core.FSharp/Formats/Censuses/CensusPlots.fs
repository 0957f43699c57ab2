namespace PopFun.Core

open System.Collections.Generic

/// The plots of a census. A plot with no line at some census may not have been visited, and then neither the deaths nor
/// the newcomers in it were seen.
[<Sealed>]
type internal CensusPlots(faults: Faults, plan: CensusPlan, table: PlainTable, unused: int list) =
    /// So many that do not all vanish, or appear, by chance.
    static let many = 10.0

    let named, others = unused |> List.partition (fun column -> CensusHeadings.isPlot table.Headings[column])

    /// The columns of each way of grouping the lines. Plots may be numbered within sites, so named columns also go together.
    let groupings = [|
        for column in List.truncate 4 named -> [ column ]
        if named.Length > 1 then
            yield named
        for column in others |> List.filter (CensusHeadings.mayBePlot table) |> List.truncate 4 -> [ column ]
    |]

    let isNamed (grouping: int) : bool = List.contains groupings[grouping].Head named
    let plots = OrderedDictionary<struct (int * string list), unit>()

    let describe (plot: int) : string =
        let struct (grouping, cells) = plots.GetAt(plot).Key
        List.map2 (fun (column: int) cell -> table.Headings[column] + " " + Say.quoted cell) groupings[grouping] cells
        |> String.concat ", "

    /// A column of another name holds plots only if no individual changes it.
    let isUsable (sightings: Sighting[]) (grouping: int) : bool =
        let homes = Dictionary<int, int>()
        isNamed grouping
        || sightings
           |> Array.forall (fun one ->
               let plot = one.Plots[grouping]
               plot < 0 || homes.TryAdd(one.Individual, plot) || homes[one.Individual] = plot)

    let refuse (censuses: string[]) (plot: int) (first: Sighting) (size: float) : unit =
        faults.Refuse(
            CensusPlan.placeOfLine table first.Line,
            "All "
            + Say.count (int64 size)
            + " individuals of "
            + describe plot
            + " vanish between "
            + censuses[first.Time]
            + " and "
            + censuses[first.Time + 1]
            + ", with no record of death.",
            "Set " + plan.Setting "vanished" + " to unknown if it was not visited, or to dead if they died."
        )

    /// Settles the fates in each plot that has no record at the next census. It gives the plots that were not
    /// visited, and whether any vanished.
    let settle
        (censuses: string[])
        (usable: int list)
        (isVisited: int -> int -> bool)
        (passages: CensusPassage[])
        : HashSet<int> * bool =
        let missed, isSettled = HashSet<int>(), Array.create passages.Length false
        let mutable hasVanished = false
        for grouping in usable do
            let emptied =
                Seq.init passages.Length id
                |> Seq.filter (fun index ->
                    let start = passages[index].Start
                    start.Plots[grouping] >= 0 && not (isVisited start.Plots[grouping] (start.Time + 1)))
                |> Seq.groupBy (fun index -> passages[index].Start.Plots[grouping], passages[index].Start.Time)
                |> Seq.toArray
            for (plot, _), indices in emptied do
                let members = [| for index in indices -> passages[index] |]
                let size = members |> Array.sumBy _.Start.Count
                let returns = members |> Array.exists _.Next.IsAfterGap
                let moved = members |> Array.exists (fun one -> one.Next.IsNextCensus && not one.Fate.IsUnknown)
                if
                    not moved
                    && (size >= many || returns && isNamed grouping)
                    && not (Seq.forall (Array.get isSettled) indices)
                then
                    let vanishes = not returns && members |> Array.exists _.Fate.IsDead
                    let isMissed = not vanishes || plan.Vanished = Some VanishedFate.Unknown
                    hasVanished <- hasVanished || vanishes
                    if vanishes && plan.Vanished.IsNone then
                        refuse censuses plot members[0].Start size
                    if isMissed then
                        missed.Add plot |> ignore
                    for index in indices do
                        isSettled[index] <- true
                        if isMissed then
                            passages[index] <- { passages[index] with Fate = CensusLabel.Unknown; IsSearched = false }
        missed, hasVanished

    /// The plot of a line in each way of grouping.
    member _.Of(row: SheetRow) : int[] =
        groupings
        |> Array.mapi (fun grouping columns ->
            let cells = columns |> List.map (row.At >> Names.key)
            if List.forall CellText.isGap cells then
                -1
            else
                plots.TryAdd(struct (grouping, cells), ()) |> ignore
                plots.IndexOf(struct (grouping, cells)))

    /// The histories, without the deaths and the newcomers that come only from a plot's not being visited.
    member _.Settle(censuses: string[], sightings: Sighting[], histories: CensusHistories) : CensusHistories =
        let usable = List.init groupings.Length id |> List.filter (isUsable sightings)
        let visits = HashSet<struct (int * int)>()
        for one in sightings do
            if not one.Label.IsUnknown then
                for plot in one.Plots do
                    visits.Add(struct (plot, one.Time)) |> ignore
        let isVisited (plot: int) (time: int) = visits.Contains(struct (plot, time))
        let passages = Array.copy histories.Passages
        let missed, hasVanished = settle censuses usable isVisited passages
        let unseen = [
            for grouping in usable do
                for (plot, time), found in
                    histories.Newcomers |> Array.groupBy (fun one -> one.Plots[grouping], one.Time) do
                    let isNew = isNamed grouping && Array.sumBy _.Count found >= many
                    if plot >= 0 && not (isVisited plot (time - 1)) && (isNew || missed.Contains plot) then
                        plot, time, found
        ]
        let unwatched = [
            for plot, time, found in unseen do
                if missed.Contains plot || plan.Vanished <> Some VanishedFate.Dead then
                    describe plot + " in " + censuses[time], found
        ]
        let hasEmptyCensus () =
            (sightings |> Array.distinctBy _.Time).Length < censuses.Length
        if plan.Vanished.IsSome && not hasVanished && unseen.IsEmpty && not (hasEmptyCensus ()) then
            faults.Note(
                "option-unused",
                plan.Setting "vanished"
                + " has no effect, since no plot of ten or more vanishes at once. An individual that is never seen again has died, unless a word of "
                + plan.Setting "unknown"
                + " follows its last sighting."
            )
        if not unwatched.IsEmpty then
            faults.Note(
                "plots-added",
                "Those who are first seen in a plot that has no record at the census before are not counted as newcomers: "
                + Say.list (List.map fst unwatched)
                + ". If it was visited and empty, set "
                + plan.Setting "vanished"
                + " to dead."
            )
        let residents = HashSet<int>(unwatched |> Seq.collect snd |> Seq.map _.Individual)
        {
            Passages = passages
            Newcomers = histories.Newcomers |> Array.filter (fun one -> not (residents.Contains one.Individual))
        }
