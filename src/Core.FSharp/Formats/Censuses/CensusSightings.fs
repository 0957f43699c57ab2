namespace PopFun.Core

open System

/// Gathers the sightings of a census, from a table of either shape, and turns them into counts.
[<Sealed>]
type internal CensusSightings(faults: Faults, plan: CensusPlan, table: PlainTable, unused: int list) =
    let before = faults.Count
    let stages, offspring = CensusStages(faults, plan, table), CensusOffspring(faults, plan, table)
    let plots, sightings = CensusPlots(faults, plan, table, unused), ResizeArray<Sighting>()
    let parentStages = plan.Births |> List.map (fun (_, source) -> Names.key source.Text) |> Array.ofList
    let unlessFaulty (value: 'T) : 'T option = if faults.Count = before then Some value else None

    let tally
        (censuses: string[])
        (passages: CensusPassage[])
        (recruits: float[] option list)
        : (string * StepTally * float option[]) list =
        let tallies = Array.init (if plan.IsPooled then 1 else censuses.Length - 1) (fun _ -> StepTally())
        for { Start = start; From = stage; Fate = fate } in passages do
            if not fate.IsUnknown then
                stages.Start stage
            tallies[if plan.IsPooled then 0 else start.Time].Add(stage, fate, start.Count, start.Offspring)
        [
            for step in 0 .. tallies.Length - 1 do
                let name, total =
                    if plan.IsPooled then CensusPlan.Pooled, Array.sum else censuses[step], Array.item step
                name, tallies[step], recruits |> List.map (Option.map total) |> Array.ofList
        ]

    /// The intervals that are steps and have records at both ends.
    let stepsOf (placeOf: int -> string) (censuses: string[]) (times: float[]) (all: Sighting[]) : bool[] =
        let isListed, isTaken = Array.create times.Length false, Array.create times.Length false
        for one in all do
            isListed[one.Time] <- true
            isTaken[one.Time] <- isTaken[one.Time] || not one.Label.IsUnknown
        for time in 0 .. times.Length - 1 do
            if not isListed[time] && plan.Vanished = Some VanishedFate.Dead then
                isTaken[time] <- true
            elif not isListed[time] && not plan.SkipsGaps && plan.Vanished.IsNone then
                faults.Add(
                    placeOf time,
                    "Nobody is recorded in " + censuses[time] + ".",
                    "If there was no census then, set "
                    + plan.Setting "gaps"
                    + " to skip. If all had died, set "
                    + plan.Setting "vanished"
                    + " to dead."
                )
        let untaken = censuses |> Array.indexed |> Array.filter (fst >> Array.get isTaken >> not) |> Array.map snd
        if untaken.Length > 0 then
            faults.Note(
                "census-missed",
                "No stage or death is recorded in "
                + Say.list untaken
                + ", so the intervals on each side are left out."
            )
        CensusTimes.steps faults plan placeOf censuses times
        |> Array.mapi (fun step isStep -> isStep && isTaken[step] && isTaken[step + 1])

    let count (censuses: string[]) (histories: CensusHistories) : CensusCounts option =
        for one in histories.Passages do
            offspring.Add(one.Start.Line, one.From, one.Fate, one.Start.Offspring)
        offspring.Finish stages
        unlessFaulty histories
        |> Option.bind (CensusRecruits.share faults plan table stages censuses >> unlessFaulty)
        |> Option.bind (tally censuses histories.Passages >> CensusSteps.counts faults plan table unused stages)
        |> Option.map (fun census -> {
            census with
                MissingBirths =
                    CensusRecruits.missingBirths plan table stages censuses histories
                    |> Option.orElse census.MissingBirths
        })

    member _.Stages: CensusStages = stages

    /// Adds what a cell of a line says. `columns` holds the column of each source of births, or None for a stage of parents.
    member _.Add(row: SheetRow, cell: int, individual: int, time: int, count: float, columns: int option[]) : unit =
        let label = stages.Read(row, cell)
        let born (kind: int) (column: int option) =
            match column, label with
            | Some given, _ -> offspring.Read(row, given)
            | None, CensusLabel.Stage stage when Names.key (stages.Name stage) = parentStages[kind] -> 1.0
            | None, _ -> 0.0
        if not (label.IsMissing || label.IsUnreadable) && count > 0.0 then
            sightings.Add {
                Individual = individual
                Time = time
                Line = row.Number
                Label = label
                IsGap = not label.IsStage && CellText.isGap (row.At cell)
                Count = count
                Offspring = Array.mapi born columns
                Plots = plots.Of row
            }

    /// The counts. `names` and `times` are those of the censuses as `Add` numbered them, and `placeOf` says where each is
    /// first met. `who` names an individual in a message.
    member _.Counts(names: string[], times: float[], placeOf: int -> string, who: int -> string) : CensusCounts option =
        let distinct = times |> Array.distinct |> Array.sort
        if distinct.Length < 2 then
            faults.Add(
                table.Place,
                "Fates need two censuses or more, and there are " + string<int> distinct.Length + ".",
                "Check " + plan.Setting(if plan.Wide.IsEmpty then "time" else "wide") + "."
            )
        faults.Within(table.Place, distinct.Length - 1, InputLimit.Environments, "environment") |> ignore
        unlessFaulty distinct
        |> Option.bind (fun _ ->
            let first = distinct |> Array.map (fun time -> Array.IndexOf(times, time))
            let censuses = Array.map (Array.get names) first
            let all = [| for one in sightings -> { one with Time = Array.BinarySearch(distinct, times[one.Time]) } |]
            let isStep = stepsOf (Array.get first >> placeOf) censuses distinct all
            unlessFaulty all
            |> Option.bind (CensusLinks.link faults plan table who (censuses, isStep) >> unlessFaulty)
            |> Option.bind (fun histories -> count censuses (plots.Settle(censuses, all, histories))))
