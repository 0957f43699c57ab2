namespace PopFun.Core

open System
open System.Collections.Generic

/// What the ids of an SBML model stand for (Hucka et al. 2019, sections 3.4.8 and 4.5 to 4.11). A species is stored as its
/// amount, and read in formulas as its concentration unless it has only substance units. Whatever is no state becomes a
/// parameter when it is first used. `held` are species that are states although nothing changes them.
[<Sealed>]
type internal SbmlQuantities(faults: Faults, source: string, index: SbmlIndex, held: HashSet<string>) =
    let math =
        let pi = if (index.TryFind "pi").IsSome then Expr.Number Math.PI else Expr.Name "pi"
        MathReader(faults, source, index.Model.Listed "listOfFunctionDefinitions", pi)

    let named, waiting = HashSet<string>(), Queue<string * SbmlElement * (unit -> Expr)>()

    /// The name of a parameter, whose formula is made later, so that a long chain of rules needs no recursion.
    let parameter (name: string) (element: SbmlElement) (formula: unit -> Expr) : Expr =
        if named.Add name then
            waiting.Enqueue((name, element, formula))
        Expr.Name name

    let lacking (element: SbmlElement) (what: string) : Expr =
        let cause = Say.quoted (defaultArg (element.Attribute "species") element.Id) + " has no " + what + "."
        Expr.Number(faults.Unknown(SbmlXml.place source element.Line, cause, "Give it one."))

    let attribute (key: string) (element: SbmlElement) : float option =
        element.Attribute key
        |> Option.map (fun text ->
            MathReader.Number text
            |> Option.defaultWith (fun () ->
                index.Fail(element, Say.quoted text + " is not a number.", "Mend the attribute " + key + ".")
                1.0))
        |> Option.filter (Double.IsNaN >> not)

    /// The number that a parameter, a compartment or a stoichiometry is given.
    let stated (element: SbmlElement) : Expr =
        match element.Name, List.tryPick (fun key -> attribute key element) [ "value"; "size"; "stoichiometry" ] with
        | _, Some value -> Expr.Number value
        | "compartment", None ->
            if element.Attribute "spatialDimensions" <> Some "0" then
                faults.Note(
                    "size-assumed",
                    "The compartment " + Say.quoted element.Id + " has no size, so it is taken as 1."
                )
            Expr.one
        | "speciesReference", None when element.Namespace.Contains "level2" -> Expr.one
        | "speciesReference", None -> lacking element "stoichiometry"
        | _ -> lacking element "value"

    let compartmentOf (species: SbmlElement) : SbmlElement option =
        species.Attribute "compartment"
        |> Option.bind index.TryFind
        |> Option.filter (fun own -> own.Name = "compartment")

    /// A compartment of no dimensions has no size, and so divides by 1.
    let isConcentration (element: SbmlElement) : bool =
        element.Name = "species" && not (element.Is "hasOnlySubstanceUnits")

    /// A rate rule for a concentration in a compartment that changes is followed as it stands, and not as an amount.
    let storesConcentration (element: SbmlElement) : bool =
        isConcentration element
        && (index.RateRule element.Id).IsSome
        && compartmentOf element |> Option.exists (_.Id >> index.Varies)

    let isState (element: SbmlElement) : bool =
        index.Reacts element.Id || (index.RateRule element.Id).IsSome || held.Contains element.Id

    let storedName (element: SbmlElement) : string =
        index.NameOf element.Id + (if storesConcentration element then ".concentration" else "")

    /// A size of 1, a plain stoichiometry and an infinite number are no parameters.
    let isLiteral (element: SbmlElement) : bool =
        not (index.IsComputed element.Id)
        && (element.Name = "speciesReference"
            || element.Name = "compartment" && attribute "size" element |> Option.forall ((=) 1.0)
            || attribute "value" element |> Option.exists Double.IsInfinity)

    // With `atStart`, each of these gives the value at the time 0, which uses no state.
    let rec scope (atStart: bool) : MathScope = {
        Find = index.TryFind >> Option.map (value atStart)
        Time = if atStart then Expr.zero else Expr.Name "t"
    }

    and size (atStart: bool) (species: SbmlElement) : Expr =
        compartmentOf species |> Option.fold (fun _ -> value atStart) (Expr.Number nan)

    /// As formulas read it.
    and value (atStart: bool) (element: SbmlElement) : Expr =
        match attribute "initialConcentration" element with
        | Some level when atStart && isConcentration element && isState element && not (index.IsComputed element.Id) ->
            Expr.Number level
        | _ when isConcentration element && not (storesConcentration element) ->
            Expr.binary Binary.Divide (stored atStart element) (size atStart element)
        | _ -> stored atStart element

    and stored (atStart: bool) (element: SbmlElement) : Expr =
        let name = storedName element
        if isLiteral element then
            stated element
        elif atStart && (isState element || index.Varies element.Id) then
            parameter (name + ".initial") element (fun () -> definition true element)
        elif isState element then
            Expr.Name name
        else
            parameter name element (fun () -> definition false element)

    /// From a formula of the file for a quantity, to one for what is stored.
    and asStored (atStart: bool) (element: SbmlElement) (formula: Expr) : Expr =
        if isConcentration element && not (storesConcentration element) then
            Expr.multiply formula (size atStart element)
        else
            formula

    and definition (atStart: bool) (element: SbmlElement) : Expr =
        match index.AssignmentRule element.Id, index.InitialAssignment element.Id, element.Name with
        | Some rule, _, _ -> math.Read(scope atStart, rule) |> asStored atStart element
        | _, Some initial, _ -> math.Read(scope true, initial) |> asStored true element
        | _, _, "reaction" -> law atStart element
        | _, _, "species" ->
            match attribute "initialAmount" element, attribute "initialConcentration" element with
            | Some amount, _ when storesConcentration element ->
                Expr.binary Binary.Divide (Expr.Number amount) (size true element)
            | Some amount, _ -> Expr.Number amount
            | _, Some level when storesConcentration element -> Expr.Number level
            | _, Some level -> Expr.multiply (Expr.Number level) (size true element)
            | _ -> lacking element "initial amount or concentration"
        | _ -> stated element

    /// A local parameter hides any quantity of its name.
    and law (atStart: bool) (reaction: SbmlElement) : Expr =
        match reaction.Child "kineticLaw" |> Option.filter _.Math.IsSome with
        | None -> lacking reaction "kinetic law"
        | Some own ->
            let locals =
                Map [
                    for local in own.Listed "listOfParameters" @ own.Listed "listOfLocalParameters" -> local.Id, local
                ]
            let find (id: string) =
                match locals.TryFind id with
                | Some local ->
                    Some(
                        parameter
                            (reaction.Id + "." + (if id = "initial" then "local.initial" else id))
                            local
                            (fun () -> stated local)
                    )
                | None -> (scope atStart).Find id
            math.Read({ scope atStart with Find = find }, own.Math.Value)

    do
        for species in index.Species do
            if (compartmentOf species).IsNone then
                lacking species "compartment" |> ignore

    member _.Math: MathReader = math
    member _.IsState(element: SbmlElement) : bool = isState element
    member _.StoredName(element: SbmlElement) : string = storedName element

    /// The value of a state at the start.
    member _.Start(element: SbmlElement) : Expr = definition true element

    /// The rate of change of a state that has a rate rule.
    member _.Change(element: SbmlElement) : Expr option =
        index.RateRule element.Id
        |> Option.map (fun rule -> math.Read(scope false, rule) |> asStored false element)

    /// A reaction's rate, in amount per time.
    member _.Law(reaction: SbmlElement) : Expr = law false reaction

    /// How much of its species a reactant or product takes or makes in one unit of the reaction.
    member _.Stoichiometry(reference: SbmlElement) : Expr =
        let count =
            match reference.Child "stoichiometryMath" |> Option.bind _.Math with
            | Some formula -> math.Read(scope false, formula)
            | None -> stored false reference
        let species = reference.Attribute "species" |> Option.bind index.TryFind
        match
            Option.toList species @ [ index.Model ]
            |> List.tryPick (fun own -> own.Attribute "conversionFactor")
        with
        | None -> count
        | Some id ->
            (scope false).Find id
            |> Option.defaultWith (fun () -> lacking reference "known conversion factor")
            |> Expr.multiply count

    /// The name of the parameter that holds the amount of a species that is no state.
    member _.Reported(species: SbmlElement) : string option =
        let name = index.NameOf species.Id
        if storesConcentration species then
            parameter name species (fun () -> Expr.multiply (value false species) (size false species))
            |> ignore
        elif not (isState species) then
            stored false species |> ignore
        Some name |> Option.filter named.Contains

    /// Every parameter that has a value, and all else that formulas have used, in the order of the file. Ask last.
    member _.Parameters() : TreeField list =
        for element in index.Model.Listed "listOfParameters" do
            if index.IsComputed element.Id || (attribute "value" element).IsSome then
                stored false element |> ignore
        [
            while waiting.Count > 0 do
                let name, element, formula = waiting.Dequeue()
                { Key = name; KeyLine = element.Line; Value = math.Written(element, formula ()) }
        ]
        |> List.sortBy _.KeyLine
