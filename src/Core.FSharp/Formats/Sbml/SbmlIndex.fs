namespace PopFun.Core

open System.Collections.Generic

/// The quantities of an SBML model by their ids, with the rules and reactions that change each.
[<Sealed>]
type internal SbmlIndex(faults: Faults, source: string, model: SbmlElement) =
    let fail (element: SbmlElement) (cause: string) (remedy: string) : unit =
        faults.Add(SbmlXml.place source element.Line, cause, remedy)

    let species, reactions = model.Listed "listOfSpecies", model.Listed "listOfReactions"
    let references = reactions |> List.collect (fun own -> own.Listed "listOfReactants" @ own.Listed "listOfProducts")

    let all =
        species
        @ model.Listed "listOfParameters"
        @ model.Listed "listOfCompartments"
        @ reactions
        @ List.filter (fun (own: SbmlElement) -> own.Id <> "") references

    let elements = Dictionary<string, SbmlElement>()

    do
        for element in all do
            if not (ExprWords.isName element.Id) || element.Id.Contains '.' then
                fail
                    element
                    (Say.quoted element.Id + " is no id of SBML.")
                    "Use letters, digits and _, and begin with no digit."
            elif not (elements.TryAdd(element.Id, element)) then
                fail element ("The id " + Say.quoted element.Id + " is used twice.") "Rename one of them."

    /// The elements of a list by the quantity that each sets. One with no formula has no effect.
    let byTarget (list: string) (key: string) : Dictionary<string, SbmlElement> =
        let found = Dictionary<string, SbmlElement>()
        for element in model.Listed list |> List.filter _.Math.IsSome do
            let target = defaultArg (element.Attribute key) ""
            if not (elements.ContainsKey target) || elements[target].Name = "reaction" then
                fail
                    element
                    ("This sets " + Say.quoted target + ", which is no species, parameter or compartment.")
                    "Mend its name."
            elif not (found.TryAdd(target, element)) then
                fail element ("This is the second formula for " + Say.quoted target + ".") "Keep one."
        found

    let rules, initials = byTarget "listOfRules" "variable", byTarget "listOfInitialAssignments" "symbol"

    let reacting =
        HashSet [
            for reference in references do
                let id = defaultArg (reference.Attribute "species") ""
                match elements.TryGetValue id with
                | true, own when own.Name = "species" && own.Is "boundaryCondition" -> ()
                | true, own when own.Name = "species" && (own.Is "constant" || rules.ContainsKey id) ->
                    fail
                        reference
                        ("A reaction changes " + Say.quoted id + ", which is constant or has a rule.")
                        "Make it a boundary species."
                | true, own when own.Name = "species" -> id
                | _ -> fail reference ("There is no species " + Say.quoted id + ".") "Mend its name."
        ]

    let ruleOf (kind: string) (id: string) : SbmlElement option =
        if rules.ContainsKey id && rules[id].Name = kind then rules[id].Math else None

    let isTime (element: SbmlElement) : bool =
        element.Name = "csymbol" && MathReader.Symbol element = "time"

    /// All that changes with time: by a reaction, by a rate rule, or by a formula of anything that does.
    let varying: HashSet<string> =
        let formulas = [
            for KeyValue(id, rule) in rules -> id, rule
            for own in model.Listed "listOfFunctionDefinitions" -> own.Id, own
        ]
        let users =
            dict (
                List.groupBy fst [
                    for own in species do
                        defaultArg (own.Attribute "compartment") "", own.Id
                    for id, formula in formulas do
                        for part in formula.Descendants do
                            if part.Name = "ci" || isTime part then
                                (if isTime part then "" else part.Text), id
                ]
            )
        let found =
            HashSet [
                ""
                yield! reacting
                yield! reactions |> List.map _.Id
                yield! Seq.filter (ruleOf "rateRule" >> Option.isSome) rules.Keys
            ]
        let waiting = Queue found
        while waiting.Count > 0 do
            match users.TryGetValue(waiting.Dequeue()) with
            | true, own -> own |> List.map snd |> List.filter found.Add |> List.iter waiting.Enqueue
            | _ -> ()
        found

    /// The words of PopFun that the formulas need, and that a quantity of the same name would hide.
    let reserved: HashSet<string> =
        HashSet [
            for element in model.Descendants do
                match element.Name with
                | "factorial" -> "gamma"
                | "tanh"
                | "coth" -> "tanh"
                | "csymbol" when isTime element -> "t"
                | name when name.StartsWith("arc", System.StringComparison.Ordinal) -> "atan"
                | _ -> ()
        ]

    member _.Model: SbmlElement = model
    member _.Species: SbmlElement list = species
    member _.Reactions: SbmlElement list = reactions

    /// Species, parameters, compartments, reactions and named stoichiometries, in that order.
    member _.All: SbmlElement list = all

    member _.Fail(element: SbmlElement, cause: string, remedy: string) : unit = fail element cause remedy

    member _.TryFind(id: string) : SbmlElement option = if elements.ContainsKey id then Some elements[id] else None

    member _.AssignmentRule(id: string) : SbmlElement option = ruleOf "assignmentRule" id
    member _.RateRule(id: string) : SbmlElement option = ruleOf "rateRule" id

    member _.InitialAssignment(id: string) : SbmlElement option =
        if initials.ContainsKey id then initials[id].Math else None

    /// Whether any rule or initial assignment gives its value.
    member _.IsComputed(id: string) : bool = rules.ContainsKey id || initials.ContainsKey id

    /// Whether reactions change a species.
    member _.Reacts(id: string) : bool = reacting.Contains id

    /// Whether it may change with time.
    member _.Varies(id: string) : bool = varying.Contains id

    /// An id as the converted model has it: with _ after it, where it would hide the time or a function.
    member _.NameOf(id: string) : string =
        let rec free (name: string) =
            if elements.ContainsKey name then free (name + "_") else name
        if reserved.Contains id then free id else id
