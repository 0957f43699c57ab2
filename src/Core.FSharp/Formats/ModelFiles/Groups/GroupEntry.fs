/// The field `groups` of a model file.
[<RequireQualifiedAccess>]
module internal PopFun.Core.GroupEntry

/// The most axes that may be crossed.
[<Literal>]
let private MostAxes = 8

let private axis (name: string) (entry: Entry) : GroupAxis * Entry list =
    let labels, columns =
        if GroupFile.isFile entry then
            GroupFile.axis entry
        else
            Entry.words entry |> List.map (fun word -> Names.tidy word.Text) |> Array.ofList, []
    for label in Option.toList (Names.firstRepeated labels) do
        entry.Fail("The group " + Say.quoted label + " is named twice.", "Give each group its own name.")
    { Name = name; Labels = Array.distinct labels }, columns

/// The groups, and the entries of the parameters that are columns of their tables. After a fault there may be none.
let read (entry: Entry) : Grouping * Entry list =
    let faults = entry.Reading.Faults
    let found =
        match entry.Tree with
        | Tree.Fields(_, fields) when fields.Length > 0 && not (GroupFile.isFile entry) -> [
            for own in Entry.named entry -> axis own.Key own
          ]
        | _ -> [ axis Grouping.Unnamed entry ]
    let axes = found |> List.map fst |> List.filter (fun own -> own.Labels.Length > 0) |> Array.ofList
    let count = axes |> Array.fold (fun size own -> min 2e9 (size * float own.Labels.Length)) 1.0
    for label in Option.toList (Names.firstRepeated (axes |> Seq.collect _.Labels)) do
        entry.Fail(
            "The label " + Say.quoted label + " stands on two axes.",
            "A label says which axis is meant, so give each its own, as age1 and town1."
        )
    if
        faults.Within(entry.Place, axes.Length, MostAxes, "crossed list")
        && faults.Within(entry.Place, int count, InputLimit.States, "group")
    then
        Grouping axes, List.collect snd found
    else
        Grouping.None, []

/// The parameters with the columns of the groups' tables, which must have other names.
let withColumns (columns: Entry list) (parameters: Entry list) : Entry list =
    let taken = System.Collections.Generic.HashSet(parameters |> List.map _.Key)
    let isNew (column: Entry) =
        let isFree = taken.Add column.Key
        if not isFree then
            column.Fail(
                Say.quoted column.Key + " is a column of this table, and has a value elsewhere too.",
                "Each column of numbers is a parameter by group. Remove the other value, or the column."
            )
        isFree
    parameters @ List.filter isNew columns

/// The names with labels that formulas have used.
let private labelledNames (known: Vocabulary) : (string * GroupChoice) list =
    known.Used
    |> Seq.sort
    |> Seq.choose (fun name -> known.Groups.Split('.', known.Parameters.Contains, name))
    |> List.ofSeq

/// The elements that formulas name become parameters, so that they have their values outside the groups too.
let liftNamed (reading: Reading) (blueprint: Blueprint) : Blueprint =
    let elements =
        labelledNames reading.Known
        |> List.filter (fst >> Elements.tableOf blueprint >> Option.isSome)
        |> List.choose (fun (parameter, choice) -> Elements.tryOf blueprint parameter choice)
    if elements.IsEmpty then blueprint else Elements.lift elements blueprint

/// Once all formulas are read, notes the columns of the groups' tables that none of them uses.
let noteIdle (reading: Reading) (columns: Entry list) (blueprint: Blueprint) : Blueprint =
    let used = Seq.append reading.Known.Used (List.map fst (labelledNames reading.Known))
    match columns |> List.map _.Key |> List.except used with
    | [] -> ()
    | idle ->
        reading.Faults.NoteEach(
            "cells-ignored",
            "No formula uses these columns of the groups' table: " + Say.list idle + "."
        )
    blueprint
