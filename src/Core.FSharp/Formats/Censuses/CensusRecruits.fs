/// Shares the newcomers of each census among the parents of the one before: anonymous reproduction (Caswell 2001).
[<RequireQualifiedAccess>]
module internal PopFun.Core.CensusRecruits

open System

let private stageOf (stages: CensusStages) (one: Sighting) : string =
    match one.Label with
    | CensusLabel.Stage stage -> stages.Name stage
    | _ -> ""

let private isBornInto (stages: CensusStages) (one: Sighting) (stage: Word, _: Word) : bool =
    Names.key stage.Text = Names.key (stageOf stages one)

let private size (sightings: Sighting[]) : float = sightings |> Array.sumBy _.Count

/// A parent whose column has a gap still had its share of the newcomers. It takes the mean of its stage in that step,
/// or else in all steps.
let private fillGaps (kind: int) (passages: CensusPassage[]) : unit =
    let isGap (one: CensusPassage) = Double.IsNaN one.Start.Offspring[kind]
    let meanOr (otherwise: float) (some: CensusPassage[]) =
        match some |> Array.filter (isGap >> not) |> Array.map _.Start with
        | [||] -> otherwise
        | counted -> Array.sumBy (fun (one: Sighting) -> one.Count * one.Offspring[kind]) counted / size counted
    if Array.exists isGap passages then
        for _, ofStage in Array.groupBy _.From passages do
            let usual = meanOr 0.0 ofStage
            for _, ofStep in Array.groupBy _.Start.Time ofStage do
                let mean = meanOr usual ofStep
                for one in Array.filter isGap ofStep do
                    one.Start.Offspring[kind] <- mean

/// Turns one column of `recruits` into each parent's share of the newcomers, whose number it gives for each step.
let private shareColumn
    (faults: Faults)
    (table: PlainTable)
    (censuses: string[])
    (kind: int, column: Word)
    (passages: CensusPassage[], newcomers: Sighting[])
    : float[] =
    let totals, recruits = Array.zeroCreate<float>(censuses.Length - 1), Array.zeroCreate<float>(censuses.Length - 1)
    fillGaps kind passages
    for { Start = start; IsSearched = isSearched } in passages do
        if isSearched then
            totals[start.Time] <- totals[start.Time] + start.Count * start.Offspring[kind]
    for step, arrived in newcomers |> Array.groupBy (fun one -> one.Time - 1) do
        recruits[step] <- size arrived
        if totals[step] = 0.0 then
            faults.Add(
                CensusPlan.placeOfLine table arrived[0].Line,
                "This newcomer has no parent: nobody had any "
                + Say.quoted column.Text
                + " in "
                + censuses[step]
                + ".",
                "Share the newcomers by another column, or equally by naming the stage of their parents, or remove those that came from a seed bank or from outside."
            )
    for { Start = start; IsSearched = isSearched } in passages do
        if not isSearched then
            start.Offspring[kind] <- nan
        elif start.Offspring[kind] > 0.0 then
            start.Offspring[kind] <- start.Offspring[kind] * recruits[start.Time] / totals[start.Time]
    recruits

/// Puts each parent's share of the newcomers into its offspring. For each source of births it gives the newcomers of
/// each step, or None where offspring were counted by parent.
let share
    (faults: Faults)
    (plan: CensusPlan)
    (table: PlainTable)
    (stages: CensusStages)
    (censuses: string[])
    (histories: CensusHistories)
    : float[] option list =
    let entered =
        plan.Births
        @ [ for stage in List.choose (fun (own: TransitionPlan) -> own.To) plan.Elsewhere -> stage, stage ]
    let strangers = histories.Newcomers |> Array.filter (fun one -> not (List.exists (isBornInto stages one) entered))
    if strangers.Length > 0 then
        faults.Note(
            "newcomers-ignored",
            "Newcomers in "
            + Say.list (strangers |> Seq.map (stageOf stages) |> Seq.distinct)
            + " ("
            + Say.count (int64 (size strangers))
            + " in all) are taken for immigrants, and are in no rate. If they were born here, name their stage in "
            + plan.Setting "recruits"
            + "."
        )
    plan.Births
    |> List.mapi (fun kind births ->
        if kind < plan.Offspring.Length then
            None
        else
            let born = histories.Newcomers |> Array.filter (fun one -> isBornInto stages one births)
            Some(shareColumn faults table censuses (kind, snd births) (histories.Passages, born)))

/// Why the growth of a census cannot be had, if it has newcomers and nobody is born.
let missingBirths
    (plan: CensusPlan)
    (table: PlainTable)
    (stages: CensusStages)
    (censuses: string[])
    (histories: CensusHistories)
    : Problem option =
    let breeds (one: CensusPassage) =
        one.Start.Offspring |> Array.exists (fun born -> born > 0.0)
    Array.tryHead histories.Newcomers
    |> Option.filter (fun _ -> not (plan.HasOtherBirths || Array.exists breeds histories.Passages))
    |> Option.map (fun first ->
        Problem.at
            (CensusPlan.placeOfLine table first.Line)
            ("The census has newcomers, such as this "
             + Say.quoted (stageOf stages first)
             + " in "
             + censuses[first.Time]
             + ", and no births. Its survival alone would show a decline, whatever the population does.")
            ("Name their stage in "
             + plan.Setting "recruits"
             + ", with the stage of their parents or a column to share them by. Or count each parent's "
             + plan.Setting "offspring"
             + "."))
