namespace PopFun.Core

open System
open System.Collections.Generic

/// One way of dividing a population, such as by age or by town.
[<RequireQualifiedAccess>]
type internal GroupAxis = { Name: string; Labels: string[] }

/// Some axes, each with one of its labels, by their positions. The other axes stay free.
type internal GroupChoice = (int * int) list

/// The groups of a model: every combination of one label from each axis, the last axis varying fastest.
/// A label belongs to one axis.
[<Sealed>]
type internal Grouping(axes: GroupAxis[]) =
    let sizes = axes |> Array.map _.Labels.Length
    let strides = Array.scanBack (*) sizes 1
    let every = Array.init axes.Length id

    let table (comparer: StringComparer) : Dictionary<string, int * int> =
        let found = Dictionary<string, int * int> comparer
        for axis in every do
            axes[axis].Labels |> Array.iteri (fun label text -> found.TryAdd(text, (axis, label)) |> ignore)
        found

    let exact, anyCase = table StringComparer.Ordinal, table StringComparer.OrdinalIgnoreCase

    static let none = Grouping [||]

    let find (text: string) : (int * int) option =
        match exact.TryGetValue text, anyCase.TryGetValue text with
        | (true, found), _
        | _, (true, found) -> Some found
        | _ -> None

    /// The ways to cut a text in two at a separator. A label may hold the separator, and a long text is no name.
    let cuts (separator: char) (text: string) : (string * string) list = [
        for cut in 1 .. min (text.Length - 2) 400 do
            if text[cut] = separator then
                text[.. cut - 1], text[cut + 1 ..]
    ]

    let rec labelsIn (separator: char) (most: int) (text: string) : GroupChoice option =
        match find text with
        | Some only -> Some [ only ]
        | None when most <= 1 -> None
        | None ->
            cuts separator text
            |> List.tryPick (fun (first, rest) ->
                find first
                |> Option.bind (fun label ->
                    labelsIn separator (most - 1) rest |> Option.map (fun more -> label :: more)))

    let choiceAt (along: int[]) (index: int) : GroupChoice =
        Array.mapFoldBack (fun axis rest -> (axis, rest % sizes[axis]), rest / sizes[axis]) along index
        |> fst
        |> List.ofArray

    let text (separator: string) (choice: GroupChoice) : string =
        String.concat separator [ for axis, label in choice -> axes[axis].Labels[label] ]

    let names = if axes.Length = 0 then [||] else Array.init strides[0] (choiceAt every >> text " ")

    /// What a model without groups has.
    static member None: Grouping = none

    /// The name of an axis that is written as a bare list.
    static member Unnamed: string = "group"

    member _.Axes: GroupAxis[] = axes
    member _.IsEmpty: bool = axes.Length = 0

    /// A model without groups counts as one.
    member _.Count: int = strides[0]

    /// The positions of all axes.
    member _.Every: int[] = every

    /// Each group's labels, as in `child north`. Empty without groups.
    member _.Names: string[] = names

    /// The axis and the position of a label.
    member _.Find(label: string) : (int * int) option = find label

    member _.Text(separator: string, choice: GroupChoice) : string = text separator choice

    /// The number of combinations of labels along some axes.
    member _.SizeAlong(along: int[]) : int = along |> Array.fold (fun size axis -> size * sizes[axis]) 1

    /// The labels of one of those combinations.
    member _.ChoiceAt(along: int[], index: int) : GroupChoice = choiceAt along index

    /// Their names, in order.
    member this.NamesAlong(along: int[]) : string[] =
        Array.init (this.SizeAlong along) (choiceAt along >> text " ")

    member _.LabelOf(group: int, axis: int) : int = group / strides[axis + 1] % sizes[axis]

    /// The combination along some axes to which a group belongs.
    member this.IndexAlong(along: int[], group: int) : int =
        along |> Array.fold (fun index axis -> index * sizes[axis] + this.LabelOf(group, axis)) 0

    /// The group that has the chosen labels, and otherwise those of `group`.
    member this.With(group: int, choice: GroupChoice) : int =
        choice
        |> List.fold (fun own (axis, label) -> own + (label - this.LabelOf(own, axis)) * strides[axis + 1]) group

    member this.Has(group: int, choice: GroupChoice) : bool =
        choice |> List.forall (fun (axis, label) -> this.LabelOf(group, axis) = label)

    /// The groups that have the chosen labels, in order.
    member this.Matching(choice: GroupChoice) : int[] =
        let first, free = this.With(0, choice), Array.except (List.map fst choice) every
        if this.Has(first, choice) then
            Array.init (this.SizeAlong free) (fun index -> this.With(first, choiceAt free index))
        else
            [||]

    /// The labels that a text lists. An element of a matrix has two for each axis.
    member _.Labels(separator: char, text: string) : GroupChoice option = labelsIn separator (2 * axes.Length) text

    /// A name followed by labels, as in `I child north` or `v.child`.
    member this.Split(separator: char, isName: string -> bool, text: string) : (string * GroupChoice) option =
        (if this.IsEmpty then [] else cuts separator text)
        |> List.tryPick (fun (name, rest) ->
            if isName name then
                this.Labels(separator, rest) |> Option.map (fun choice -> name, choice)
            else
                None)

    /// What a word picks: a stage in all groups, all stages in some groups, or a stage in some groups.
    member this.Pick(isStage: string -> bool, word: string) : (string option * GroupChoice) option =
        if isStage word then
            Some(Some word, [])
        else
            this.Split(' ', isStage, word)
            |> Option.map (fun (stage, choice) -> Some stage, choice)
            |> Option.orElseWith (fun () -> this.Labels(' ', word) |> Option.map (fun choice -> None, choice))
            |> Option.filter (fun (_, choice) -> (List.distinctBy fst choice).Length = choice.Length)
