/// Joins the tallied steps of a census into its counts, and says what they leave out.
[<RequireQualifiedAccess>]
module internal PopFun.Core.CensusSteps

let private remarkOnPooling (faults: Faults) (census: CensusCounts) : unit =
    let stages, kinds = Array.indexed census.Stages, [ 0 .. census.Newborn.Length - 1 ]
    let breeds = [|
        for stage, _ in stages ->
            kinds
            |> List.filter (fun kind ->
                CensusCounts.pooledParents census stage kind
                |> Array.exists (fun group -> group.Offspring[kind] > 0.0))
    |]
    let followed = stages |> Array.filter (fst >> CensusCounts.isFollowed census)
    let filled = [
        for step in census.Steps do
            for stage, name in followed do
                if step.Stages[stage].Length = 0 then
                    name + " in " + step.Name
                elif breeds[stage] |> List.exists (CensusCounts.parents step stage >> Array.isEmpty) then
                    "the offspring of " + name + " in " + step.Name
    ]
    if not filled.IsEmpty then
        faults.Note(
            "pooled",
            "Where nobody of a stage was recorded, it takes its rates from all years together: "
            + Say.list filled
            + "."
        )

let private remarkOnUnknown (faults: Faults) (steps: (string * StepTally * float option[]) list) : unit =
    let unknown = steps |> List.sumBy (fun (_, tally, _) -> tally.Unknown)
    let dropped = [
        for name, tally, _ in steps do
            if tally.IsEmpty && tally.Unknown > 0.0 then
                name
    ]
    if unknown > 0.0 then
        faults.Note(
            "fates-unknown",
            "Survival is that of the known fates. The unknown ones ("
            + Say.count (int64 unknown)
            + " in all) are left out"
            + (if dropped.IsEmpty then "." else ", and with them all of " + Say.list dropped + ".")
        )

let private otherMoves (stages: string[]) (transitions: TransitionPlan list) : (int option * int) list =
    let find = Option.bind (Selector.single (Faults()) "stage" stages)
    [
        for own in transitions do
            for into in Option.toList (find own.To) -> (if own.IsBirths then None else find own.From), into
    ]

/// The counts of the steps, each with its name and its recruits; None after a fault. `unused` are the columns that the
/// plan does not name.
let counts
    (faults: Faults)
    (plan: CensusPlan)
    (table: PlainTable)
    (unused: int list)
    (stages: CensusStages)
    (steps: (string * StepTally * float option[]) list)
    : CensusCounts option =
    let before, filled = faults.Count, steps |> List.filter (fun (_, tally, _) -> not tally.IsEmpty)
    let unnamed (column: int) =
        Problem.at
            table.Place
            ("No births are counted, though the column "
             + Say.quoted table.Headings[column]
             + " seems to hold offspring.")
            ("Name it in " + plan.Setting "offspring" + ", with the stage that they are born into.")
    if filled.IsEmpty then
        faults.Add(
            table.Place,
            "Nobody's fate is in the table.",
            "Give a line for each individual under the names of the columns."
        )
        None
    else
        let names, place = stages.Finish()
        let newborn = plan.Births |> List.choose (fst >> Selector.single faults "stage" names)
        let isBarren = newborn.IsEmpty && not plan.HasOtherBirths
        if
            faults.Count = before
            && faults.Reserve(table.Place, int64 filled.Length * int64 names.Length * int64 names.Length)
        then
            let census = {
                File = table.Place
                Stages = names
                Newborn = Array.ofList newborn
                Steps = [|
                    for name, tally, recruits in filled ->
                        let known, unknown = tally.Stages(names.Length, place)
                        { Name = name; Stages = known; Untraced = unknown; Recruits = recruits }
                |]
                MissingBirths = if isBarren then CensusHeadings.offspring table unused |> Option.map unnamed else None
                OtherMoves = otherMoves names plan.Elsewhere
                Group = None
                ByGroup = None
            }
            remarkOnPooling faults census
            remarkOnUnknown faults steps
            if isBarren then
                faults.Note(
                    "no-offspring",
                    "No offspring are counted, so the rates are those of survival alone. Name their column in "
                    + plan.Setting "offspring"
                    + "."
                )
            Some census
        else
            None
