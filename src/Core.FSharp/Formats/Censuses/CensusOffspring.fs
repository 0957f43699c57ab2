namespace PopFun.Core

open System
open System.Collections.Generic

/// Reads the offspring of a census, and judges the gaps among them. While a census is read, NaN stands for offspring
/// that were not counted.
[<Sealed>]
type internal CensusOffspring(faults: Faults, plan: CensusPlan, table: PlainTable) =
    let columns = plan.Births |> List.map (fun (_, column) -> column.Text) |> Array.ofList

    /// The first line with a gap, by column, stage, and whether the parent survived. Unknown fates are under None.
    let gaps = Dictionary<struct (int * int * bool option), int>()

    /// The columns and stages in which some had offspring.
    let breeders = HashSet<struct (int * int)>()

    let isCounted = Array.create columns.Length false

    member _.Read(row: SheetRow, column: int) : float =
        match PlainTable.tryNumber faults table row column with
        | ValueNone -> nan
        | ValueSome value ->
            if value < 0.0 || Double.IsInfinity value then
                faults.Add(
                    PlainTable.placeOf table row column,
                    Say.quoted (row.At column) + " is not a number of offspring.",
                    "Give a finite number, 0 or more."
                )
            value + 0.0

    /// Notes the offspring of a parent of this stage and fate.
    member _.Add(line: int, stage: int, fate: CensusLabel, offspring: float[]) : unit =
        for kind in 0 .. offspring.Length - 1 do
            if Double.IsNaN offspring[kind] then
                gaps.TryAdd(struct (kind, stage, (if fate.IsUnknown then None else Some fate.IsStage)), line)
                |> ignore
            else
                isCounted[kind] <- true
                if offspring[kind] > 0.0 then
                    breeders.Add(struct (kind, stage)) |> ignore

    member _.Finish(stages: CensusStages) : unit =
        let found = [ for KeyValue(struct (kind, stage, survived), line) in gaps -> kind, stage, survived, line ]
        let breeds (kind: int, stage: int, _: bool option, _: int) = breeders.Contains(struct (kind, stage))
        let firstLine (some: (int * int * bool option * int) list) =
            some |> List.map (fun (_, _, _, line) -> line) |> List.min |> CensusPlan.placeOfLine table
        let listed (some: (int * int * bool option * int) list) =
            some
            |> List.map (fun (kind, stage, _, _) -> columns[kind] + " of " + stages.Name stage)
            |> List.distinct
            |> Say.list
        for kind, all in found |> List.groupBy (fun (kind, _, _, _) -> kind) do
            let followed = all |> List.filter (fun (_, _, survived, _ as gap) -> breeds gap && survived.IsSome)
            if not isCounted[kind] then
                faults.Refuse(
                    firstLine all,
                    "The column " + Say.quoted columns[kind] + " has no number for any parent.",
                    "Fill it in, with 0 where there were none, or name another column."
                )
            elif not followed.IsEmpty && followed |> List.forall (fun (_, _, survived, _) -> survived = Some false) then
                faults.Add(
                    firstLine followed,
                    "The offspring in "
                    + Say.quoted columns[kind]
                    + " are missing only for those who died, so a gap may mean that they left none.",
                    "Write 0 where they left none. Where they bred as others did, write the mean of their stage."
                )
        let uncounted, barren = List.partition breeds found
        if not uncounted.IsEmpty then
            faults.Note(
                "offspring-not-counted",
                "A gap is taken for offspring that were not counted, and the mean of the other lines stands for it: "
                + listed uncounted
                + ". The first is on "
                + firstLine uncounted
                + ". Write 0 where there were none."
            )
        if not barren.IsEmpty then
            faults.Note(
                "offspring-missing",
                "Gaps were read as 0 in stages that never have offspring: " + listed barren + "."
            )
