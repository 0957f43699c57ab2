/// From SBML, levels 2 and 3, to the fields of a model file, which are then read as any other. Species become compartments,
/// reactions flows, rate rules equations, and all else parameters. Units are not converted, as the specification says.
[<RequireQualifiedAccess>]
module internal PopFun.Core.SbmlReader

open System.Collections.Generic

/// The model's unit of time, where it is one of the usual. Seconds are SBML's default, and so say nothing.
let private timeUnit (model: SbmlElement) : string option =
    let id = defaultArg (model.Attribute "timeUnits") "time"
    let seconds (own: SbmlElement) =
        let number (key: string) (usual: float) =
            own.Attribute key |> Option.bind MathReader.Number |> Option.defaultValue usual
        if own.Attribute "kind" = Some "second" && number "exponent" 1.0 = 1.0 then
            number "multiplier" 1.0 * 10.0 ** number "scale" 0.0
        else
            nan
    model.Listed "listOfUnitDefinitions"
    |> List.tryFind (fun own -> own.Id = id)
    |> Option.bind (fun own -> List.tryExactlyOne (own.Listed "listOfUnits"))
    |> Option.bind (fun own ->
        [ "minute", 60.0; "hour", 3600.0; "day", 86400.0; "week", 604800.0; "year", 31557600.0 ]
        |> List.tryFind (fun (_, length) -> abs (seconds own / length - 1.0) < 0.002))
    |> Option.map fst

/// The id of a species that is given by its id, or else by its name.
let private infectedSpecies (faults: Faults) (index: SbmlIndex) (text: string) : string option =
    let ids = [ for own in index.Species -> own.Id ]
    let ofName () =
        index.Species |> List.filter (fun own -> own.Attribute "name" = Some text) |> List.tryExactlyOne
    match
        index.TryFind text
        |> Option.filter (fun own -> own.Name = "species" || (index.RateRule text).IsSome)
        |> Option.orElseWith ofName
    with
    | Some own when (index.AssignmentRule own.Id).IsSome ->
        faults.Add(
            "`Infected`",
            Say.quoted text + " is set by an assignment rule, so nobody enters or leaves it.",
            "Name the species that it is made of."
        )
        None
    | Some own -> Some own.Id
    | None ->
        faults.Add("`Infected`", "There is no species " + Say.quoted text + ".", Names.suggest "species" ids text)
        None

let private fieldsOf (faults: Faults) (source: string) (infected: string list) (index: SbmlIndex) : Tree =
    let line, held = index.Model.Line, HashSet infected
    let quantities = SbmlQuantities(faults, source, index, held)
    let text (value: string) = Tree.Scalar(line, value)
    let field (key: string) (value: Tree) : TreeField = { Key = key; KeyLine = line; Value = value }
    let ofState (element: SbmlElement) (formula: Expr) : TreeField = {
        Key = quantities.StoredName element
        KeyLine = element.Line
        Value = quantities.Math.Written(element, formula)
    }
    let states = List.filter quantities.IsState index.All
    // A model of assignment rules alone still needs a compartment.
    let starts =
        if states.IsEmpty then
            [ field "no.state" (text "0") ]
        else
            [ for own in states -> ofState own (quantities.Start own) ]
    let equations = states |> List.choose (fun own -> quantities.Change own |> Option.map (ofState own))
    let flows = SbmlReactions.flows index quantities held
    let reported = List.choose quantities.Reported index.Species
    let map (key: string) (own: TreeField list) = [
        if not own.IsEmpty then
            field key (Tree.Fields(line, Array.ofList own))
    ]
    let names (key: string) (own: string list) = [
        if not own.IsEmpty then
            field key (Tree.Items(line, [| for name in own -> text name |]))
    ]
    Tree.Fields(
        line,
        [|
            field "time" (text "continuous")
            for own in Option.toList (timeUnit index.Model) do
                field "unit" (text own)
            yield! map "parameters" (quantities.Parameters())
            yield! map "compartments" starts
            yield! names "infected" [ for id in infected -> quantities.StoredName (index.TryFind id).Value ]
            field "flows" (Tree.Items(line, Array.ofList flows))
            yield! map "equations" equations
            yield! names "reported" reported
            field "negative-sizes" (text "true")
        |]
    )

let private noteRenamed (faults: Faults) (index: SbmlIndex) : unit =
    let renamed = [
        for own in index.All do
            if index.NameOf own.Id <> own.Id then
                Say.quoted own.Id + " is called " + Say.quoted (index.NameOf own.Id)
    ]
    if not renamed.IsEmpty then
        faults.Note("renamed", "So as not to hide the time or a function, " + Say.list renamed + ".")

/// None after a fault. `infected` are species, by their ids or names.
let read (faults: Faults) (source: string) (infected: string list) (bytes: byte[]) : Tree option =
    let unlessFaulty (found: 'T option) = Option.filter (fun _ -> faults.Count = 0) found
    faults.Take(SbmlXml.read source bytes)
    |> Option.bind (SbmlSupport.model faults source)
    |> Option.filter (fun model ->
        faults.Within(source, (model.Listed "listOfSpecies").Length, InputLimit.Stages, "compartment"))
    |> Option.map (fun model -> SbmlIndex(faults, source, model))
    |> unlessFaulty
    |> Option.map (fun index ->
        noteRenamed faults index
        fieldsOf faults source (List.choose (infectedSpecies faults index) infected) index)
    |> unlessFaulty
