namespace PopFun.Core

open System
open System.Collections.Generic

/// What a cell says of an individual's stage or fate.
[<RequireQualifiedAccess; Struct>]
type internal CensusLabel =
    | Stage of int
    | Dead
    | Unknown
    /// An empty cell or NA, to which no meaning was given.
    | Missing
    /// Its fault has been reported.
    | Unreadable

/// The stages of a census as its cells name them. They are numbered as they are met, and put in order at the end.
[<Sealed>]
type internal CensusStages(faults: Faults, plan: CensusPlan, table: PlainTable) =
    let declared = plan.Stages |> Option.map Names.finder
    let names = ResizeArray<string>(defaultArg plan.Stages [||])
    let keys (words: Word list) : string list = words |> List.map (fun word -> CensusNames.key word.Text)
    let dead, unknown = (if plan.Dead.IsEmpty then [ "dead" ] else keys plan.Dead), keys plan.Unknown
    let labels, byKey = Dictionary<string, CensusLabel>(), Dictionary<string, int>()
    let firstMet, started, order = Dictionary<int, string>(), HashSet<int>(), ResizeArray<int>()
    let marks =
        StrayMarks(faults, "stage", "If they are two stages, name all the stages in " + plan.Setting "stages" + ".")

    let meanings =
        "If it means death, list it in "
        + plan.Setting "dead"
        + ", and if the fate is not known, in "
        + plan.Setting "unknown"
        + "."

    /// Programs write NA in many ways, so in a list it stands for every gap that is not listed itself.
    let gap =
        if List.contains "na" unknown then CensusLabel.Unknown
        elif List.exists CellText.isGap dead then CensusLabel.Dead
        else CensusLabel.Missing

    let infer (place: string) (text: string) : CensusLabel =
        if byKey.TryAdd(CensusNames.key text, names.Count) then
            names.Add(Names.tidy text)
            marks.Check(place, Names.tidy text)
        if faults.Within(place, names.Count, InputLimit.Stages, "stage") then
            CensusLabel.Stage byKey[CensusNames.key text]
        else
            CensusLabel.Unreadable

    let resolve (place: string) (text: string) : CensusLabel =
        let isDead = List.contains (CensusNames.key text) dead
        match declared |> Option.bind (fun find -> List.tryPick find [ text; CensusNames.key text ]) with
        | _ when List.contains (CensusNames.key text) unknown -> CensusLabel.Unknown
        | Some stage when not isDead || plan.Dead.IsEmpty -> CensusLabel.Stage stage
        | _ when isDead -> CensusLabel.Dead
        | _ when CellText.isGap text -> gap
        | _ when declared.IsNone -> infer place text
        | _ ->
            faults.Add(
                place,
                "There is no stage " + Say.quoted text + ".",
                Names.suggest "stages" names text + " " + meanings
            )
            CensusLabel.Unreadable

    /// What a cell says. An unknown name is reported where it is first met.
    member _.Read(row: SheetRow, column: int) : CensusLabel =
        let text = row.At column
        if not (labels.ContainsKey text) then
            let place = PlainTable.placeOf table row column
            labels[text] <- resolve place text
            match labels[text] with
            | CensusLabel.Stage stage -> firstMet.TryAdd(stage, place) |> ignore
            | _ -> ()
        labels[text]

    /// The same for a cell that must be filled. `noun` is "stage" or "fate".
    member this.Require(row: SheetRow, column: int, noun: string) : CensusLabel =
        let label = this.Read(row, column)
        if label.IsMissing then
            faults.Add(
                PlainTable.placeOf table row column,
                "The " + noun + " is missing.",
                "Fill it in. If a gap means that it is not known, list NA in "
                + plan.Setting "unknown"
                + ", and if it means death, in "
                + plan.Setting "dead"
                + "."
            )
        label

    member _.Name(stage: int) : string = names[stage]

    /// Whether a stage of this name has been declared or met.
    member _.Has(name: string) : bool = (Names.finder (names.ToArray()) name).IsSome

    /// Notes that the fate of someone in this stage is known.
    member _.Start(stage: int) : unit =
        if started.Add stage then
            order.Add stage

    /// The stages in their final order, and the place in it of each. Every stage needs someone whose fate is known,
    /// unless transitions give its survival, or only they have it.
    member this.Finish() : string[] * (int -> int) =
        let named = plan.Elsewhere |> List.collect (fun own -> Option.toList own.From @ Option.toList own.To)
        for word in named do
            if declared.IsNone && not (this.Has word.Text) then
                names.Add word.Text
        let among (words: Word list) =
            let find = Names.finder (names.ToArray())
            words |> List.choose (_.Text >> find) |> Set.ofList
        let brought, surviving =
            among named, among (plan.Elsewhere |> List.filter (_.IsBirths >> not) |> List.choose _.From)
        let hasRates (stage: int) =
            started.Contains stage
            || surviving.Contains stage
            || brought.Contains stage && not (firstMet.ContainsKey stage)
        for stage in 0 .. names.Count - 1 do
            if not (hasRates stage) && faults.Count < InputLimit.Problems then
                faults.Add(
                    firstMet.GetValueOrDefault(stage, plan.Place),
                    "Nobody's fate is known from the stage " + Say.quoted names[stage] + ", so it has no rates.",
                    (if declared.IsNone then
                         meanings + " Otherwise mend its spelling, or merge"
                     else
                         "Leave it out, or merge")
                    + " it with another stage. Rates from elsewhere go under `transitions` in a model file."
                )
        let number (stage: int) = ExprText.plainNumber (names[stage].AsSpan())
        let sorted =
            if declared.IsSome then
                Array.init names.Count id
            elif Seq.forall (number >> ValueOption.isSome) order then
                Array.sortBy number (order.ToArray())
            else
                order.ToArray()
            |> fun followed -> Array.append followed (Array.init names.Count id |> Array.except followed)
        let places = Array.zeroCreate names.Count
        sorted |> Array.iteri (fun place stage -> places[stage] <- place)
        sorted |> Array.map (fun stage -> names[stage]), Array.get places
