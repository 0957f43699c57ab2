/// Refuses by name whatever in an SBML file could change its mathematics and is not read.
[<RequireQualifiedAccess>]
module internal PopFun.Core.SbmlSupport

/// The elements that may stand in each. MathML is checked as it is read.
let private contents (parent: string) : string list =
    let lists (names: string) = [ for name in names.Split ' ' -> "listOf" + name ]
    match parent with
    | "sbml" -> [ "model" ]
    | "model" ->
        lists "FunctionDefinitions UnitDefinitions CompartmentTypes SpeciesTypes Compartments Species Parameters"
        @ lists "InitialAssignments Rules Constraints Reactions Events"
    | "reaction" -> "kineticLaw" :: lists "Reactants Products Modifiers"
    | "kineticLaw" -> "math" :: lists "Parameters LocalParameters"
    | "speciesReference" -> [ "stoichiometryMath" ]
    | "unitDefinition" -> lists "Units"
    | "listOfSpecies" -> [ "species" ]
    | "listOfRules" -> [ "assignmentRule"; "rateRule" ]
    | "listOfReactants"
    | "listOfProducts" -> [ "speciesReference" ]
    | "listOfModifiers" -> [ "modifierSpeciesReference" ]
    | "listOfEvents"
    | "listOfConstraints" -> []
    | "functionDefinition"
    | "initialAssignment"
    | "assignmentRule"
    | "rateRule"
    | "stoichiometryMath" -> [ "math" ]
    | _ when parent.StartsWith("listOf", System.StringComparison.Ordinal) && parent.Length > 7 -> [
        parent.Substring(6, 1).ToLowerInvariant() + parent[7 .. parent.Length - 2]
      ]
    | _ -> []

let private describe (element: SbmlElement) : string * string =
    match element.Name with
    | "event" ->
        "an event",
        "Remove it. In the converted file a change at a known time can be an `if` on t, or one of the `actions`."
    | "algebraicRule" -> "an algebraic rule", "Solve it for its variable, and write that as an assignment rule."
    | "constraint" -> "a constraint", "Remove it: it does not change the paths."
    | name -> "the element " + Say.quoted name, "Remove it, or check the file with an SBML validator."

let private refuse (faults: Faults) (source: string) (element: SbmlElement) (what: string, remedy: string) : unit =
    let cause = "The model has " + what + ", which PopFun does not support."
    faults.Add(Problem.at (SbmlXml.place source element.Line) cause remedy)

let rec private walk (faults: Faults) (source: string) (parent: SbmlElement) : unit =
    if parent.Name = "reaction" && parent.Is "fast" then
        refuse
            faults
            source
            parent
            ("a fast reaction, " + Say.quoted parent.Id, "Give it its true rate, and remove `fast`.")
    let allowed = if parent.Children.Count > 0 then contents parent.Name else []
    let known, others =
        parent.Children |> List.ofSeq |> List.partition (fun child -> List.contains child.Name allowed)
    for child in others |> List.distinctBy _.Name do
        refuse faults source child (describe child)
    if not (parent.Name.StartsWith("listOf", System.StringComparison.Ordinal)) then
        for name in Option.toList (Names.firstRepeated (known |> Seq.map _.Name)) do
            refuse faults source parent ("a second " + Say.quoted name + " in one element", "Keep one.")
    for child in known do
        if child.Name <> "math" then
            walk faults source child

/// The model of a file's root, unless anything in it is refused.
let model (faults: Faults) (source: string) (root: SbmlElement, packages: string list) : SbmlElement option =
    let place, before = SbmlXml.place source root.Line, faults.Count
    // This package only lends the operators of version 2 to version 1.
    match root.Attribute "level", packages |> List.filter (fun url -> not (url.Contains "l3v2extendedmath")) with
    | _ when root.Name <> "sbml" ->
        faults.Add(
            place,
            "The root of the file is " + Say.quoted root.Name + ", and not sbml.",
            "Save the model alone as SBML."
        )
    | Some("2" | "3"), [] when (root.Child "model").IsNone ->
        faults.Add(place, "The file holds no model.", "Export the model again.")
    | Some("2" | "3"), [] -> walk faults source root
    | Some("2" | "3"), required ->
        for url in required do
            let name = url.Split '/' |> Array.rev |> Array.tryItem 1 |> Option.defaultValue url
            refuse
                faults
                source
                root
                ("the required package " + Say.quoted name, "Flatten the model to core SBML, as libSBML can for comp.")
    | level, _ ->
        faults.Add(
            place,
            "The file is SBML level " + Say.quoted (defaultArg level "") + ", and PopFun reads levels 2 and 3.",
            "Convert it, as libSBML and COPASI can."
        )
    if faults.Count = before then root.Child "model" else None
