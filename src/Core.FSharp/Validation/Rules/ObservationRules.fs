namespace PopFun.Core

open System.Collections.Generic

/// What the law of an observation may read from a path. It is the total over the groups that have its labels.
[<RequireQualifiedAccess>]
type internal Observable =
    /// A stage, or `total` for all stages where none has that name.
    | Stage of name: string * labels: GroupChoice
    | Size of name: string * labels: GroupChoice
    | Compartment of name: string * labels: GroupChoice
    /// The amount since the line before.
    | Flow of name: string * labels: GroupChoice

/// The two arguments of each column's law in turn, as formulas of observables, t and plain parameters.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal ObservedFormulas = {
    Arguments: Expr[]
    Observables: Observable[]
    /// The position among the observables of a name in the arguments.
    ObservableOf: string -> int option
}

/// Writes out the parameters that use compartments, sizes or groups, so that a formula is one number for the whole population.
[<Sealed>]
type internal ObservedExpansion(faults: Faults, blueprint: Blueprint) =
    let definitions, observables = dict blueprint.Parameters, ResizeArray<Observable>()
    let ofFlows (read: CompartmentPlan -> 'T list) : 'T list = blueprint.Compartments |> Option.fold (fun _ -> read) []
    let compartments, flows = ofFlows (_.Compartments >> List.map fst), ofFlows (_.Flows >> List.choose _.FlowName)
    let groups, lifted = Blueprint.groups blueprint, Elements.lifted blueprint
    let replaced = List.collect (List.map fst) (Blueprint.replacements blueprint)
    let expanded = Dictionary<string * GroupChoice, Expr>()

    let isKnown (name: string) : bool =
        definitions.ContainsKey name || List.contains name compartments || List.contains name flows

    let observe (observable: Observable) : Expr =
        if not (observables.Contains observable) then
            observables.Add observable
        Expr.Name("#" + string<int>(observables.IndexOf observable))

    let unknown (place: string) (cause: string) (remedy: string) : Expr =
        Expr.Number(faults.Unknown(place, cause, remedy))

    /// `I.child` is I in the group `child`. Stages are not known here, so any other name before labels is taken as one.
    let ofGroup (name: string) : (string * GroupChoice) option =
        groups.Split('.', isKnown, name)
        |> Option.orElseWith (fun () -> groups.Labels('.', name) |> Option.map (fun labels -> "total", labels))
        |> Option.orElseWith (fun () -> groups.Split('.', (fun _ -> true), name))

    /// The labels of an inner name replace those of the outer one on their axes.
    let within (outer: GroupChoice) (inner: GroupChoice) : GroupChoice = List.sort (List.distinctBy fst (inner @ outer))

    let rec expand (place: string) (owner: string option) (group: GroupChoice) (formula: Expr) : Expr =
        formula
        |> Expr.rewrite (fun node ->
            match node with
            | Mix _ -> unknown place "An observation cannot use mix." "Name the groups, as in I.child + I.adult."
            | Expr.Name name when owner = Some name && (Elements.tableOf blueprint name).IsSome ->
                cell place name group
            | Expr.Name name -> named place group name
            | _ -> node)

    and cell (place: string) (name: string) (group: GroupChoice) : Expr =
        let table = (Elements.tableOf blueprint name).Value
        match
            Elements.tryCell groups table (group |> List.filter (fun (axis, _) -> Array.contains axis table.Along))
        with
        | Some(row, column) -> expand place None group (FormulaMatrixPlan.formulaAt table.Plan row column)
        | None ->
            unknown
                place
                (Say.quoted name + " differs between groups, and an observation needs one number.")
                ("Name the group, as in " + Elements.name groups (Elements.all blueprint name).Head + ".")

    and parameter (place: string) (group: GroupChoice) (name: string) : Expr =
        // A circle of definitions is refused elsewhere. Here it only must end.
        if expanded.TryAdd((name, group), Expr.Name name) then
            let definition = definitions[name].Formula
            let written = expand place (Some name) group definition
            expanded[(name, group)] <-
                if written = definition && not (List.exists lifted.ContainsKey (Expr.namesIn definition)) then
                    Expr.Name name
                else
                    written
        expanded[(name, group)]

    and named (place: string) (group: GroupChoice) (name: string) : Expr =
        if List.contains name flows && (definitions.ContainsKey name || List.contains name compartments) then
            unknown place (Say.quoted name + " names a flow, and something else too.") "Give the flow another `name`."
        elif List.contains name replaced || blueprint.Variation.Laws |> List.exists (fun law -> law.Drawn = name) then
            unknown
                place
                (Say.quoted name + " changes with the environment, which an observation does not see.")
                "Use compartments, stages, sizes, named flows and parameters that are the same in every environment."
        elif List.contains name flows then
            observe (Observable.Flow(name, group))
        elif List.contains name compartments then
            observe (Observable.Compartment(name, group))
        elif definitions.ContainsKey name then
            parameter place (if lifted.ContainsKey name then within group lifted[name].Groups else group) name
        elif blueprint.Variation.Sizes |> List.exists (fun size -> size.Name = name) then
            observe (Observable.Size(name, group))
        elif name = "t" || name = "pi" then
            Expr.Name name
        else
            match ofGroup name with
            | Some(whole, own) -> named place (within group own) whole
            | None -> observe (Observable.Stage(name, group))

    member _.Expand(term: Term) : Expr = expand term.Place None [] term.Formula

    /// Those that the formulas so far have used. Each is named by # and its position.
    member _.Observables: Observable[] = observables.ToArray()

/// The rules of `observations`.
[<RequireQualifiedAccess>]
module internal ObservationRules =
    /// The most cells that hold a value.
    [<Literal>]
    let MostObservations = 1_000_000

    /// The name for all stages or compartments together.
    [<Literal>]
    let Total = "total"

    /// A lognormal law may be written with the mean of the value itself, and with its deviation.
    let private argumentsOf (expansion: ObservedExpansion) (column: ObservedColumn<Term>) : Expr[] =
        let two, log = Expr.Number 2.0, Expr.unary Unary.Log
        let ofMean (mean: Expr) (variance: Expr) =
            Expr.subtract (log mean) (Expr.binary Binary.Divide variance two)
        match column.Law, column.Fields |> List.map (fun (key, term) -> key, expansion.Expand term) with
        | ObservedLaw.Lognormal, [ "mean", mean; "sdlog", spread ] -> [|
            ofMean mean (Expr.multiply spread spread)
            spread
          |]
        | ObservedLaw.Lognormal, [ "mean", mean; "sd", sd ] ->
            let ratio = Expr.binary Binary.Divide sd mean
            let variance = log (Expr.add Expr.one (Expr.multiply ratio ratio))
            [|
                ofMean mean variance
                Expr.multiply (Expr.binary Binary.Divide sd (Expr.unary Unary.Abs sd)) (Expr.unary Unary.Sqrt variance)
            |]
        | _, [ _, first; _, second ] -> [| first; second |]
        | _, fields -> [| snd fields.Head; Expr.zero |]

    let formulas (faults: Faults) (blueprint: Blueprint) (plan: ObservationPlan<Term>) : ObservedFormulas =
        let expansion = ObservedExpansion(faults, blueprint)
        let arguments = Array.collect (argumentsOf expansion) plan.Columns
        {
            Arguments = arguments
            Observables = expansion.Observables
            ObservableOf = fun name -> if name.StartsWith '#' then Some(int (name.Substring 1)) else None
        }

    let private checkNames (faults: Faults) (blueprint: Blueprint) (stages: string[]) (term: Term) : unit =
        let expansion, parameters = ObservedExpansion(faults, blueprint), List.map fst blueprint.Parameters
        expansion.Expand term |> ignore
        let known = [
            yield! stages
            for plan in Option.toList blueprint.Compartments do
                yield! List.map fst plan.Compartments @ List.choose _.FlowName plan.Flows
            yield! Total :: (blueprint.Variation.Sizes |> List.map _.Name) @ parameters
        ]
        for observable in expansion.Observables do
            match observable with
            | Observable.Stage(name, _) when name <> Total && not (Array.contains name stages) ->
                faults.Add(
                    term.Place,
                    Say.quoted name + " is no compartment, stage, size, named flow or parameter.",
                    Names.suggest "names" (List.distinct known) name
                )
            | _ -> ()
        for name in Expr.namesIn term.Formula do
            if Array.contains name stages && List.contains name parameters then
                faults.Add(
                    term.Place,
                    Say.quoted name + " is both a stage and a parameter.",
                    "Give one of them another name."
                )

    /// The code of the note that a count of a flow spans several of the usual intervals.
    [<Literal>]
    let LinesMissing = "lines-missing"

    /// The interval that two thirds of the lines keep, as nearly as months do.
    let private usualInterval (plan: ObservationPlan<Term>) : float option =
        let gaps = plan.Times |> Array.pairwise |> Array.map (fun (earlier, later) -> later - earlier) |> Array.sort
        let isKept (usual: float) =
            3 * (gaps |> Array.filter (fun gap -> abs (gap - usual) < 0.12 * usual)).Length >= 2 * gaps.Length
        if gaps.Length >= 4 then
            Some gaps[(gaps.Length - 1) / 2] |> Option.filter isKept
        else
            None

    /// A week that a table leaves out would be added to the mean of the next week's count.
    let private noteMissingLines (faults: Faults) (blueprint: Blueprint) (plan: ObservationPlan<Term>) : unit =
        let countsFlow (column: ObservedColumn<Term>) =
            let expansion = ObservedExpansion(Faults(), blueprint)
            argumentsOf expansion column |> ignore
            expansion.Observables |> Array.exists _.IsFlow
        let columns = Array.filter countsFlow plan.Columns
        let span (line: int) =
            plan.Elapsed line - (if line = 0 then 0.0 else plan.Elapsed(line - 1))
        for usual in Option.toList (if columns.Length = 0 then None else usualInterval plan) do
            let isLong (line: int) =
                span line > 1.5 * usual
                && columns |> Array.exists (fun own -> not (System.Double.IsNaN own.Values[line]))
            match List.filter isLong [ 0 .. plan.Times.Length - 1 ] with
            | [] -> ()
            | line :: others ->
                faults.Note(
                    LinesMissing,
                    "Lines may be missing: the count in "
                    + plan.PlaceOf line
                    + " is taken as the total of "
                    + Show.number (round (10.0 * span line / usual) / 10.0)
                    + " usual intervals, since "
                    + (if line = 0 then "the start." else "the line before.")
                    + (if others.IsEmpty then
                           ""
                       else
                           " The like holds for " + Say.counted others.Length "later line" + ".")
                    + " If it covers only one, the fit is wrong: add a line one interval earlier, with an empty count."
                )

    /// Reports the names that a law cannot use. `stages` are those of all seasons, and none in a compartment model.
    let check (faults: Faults) (blueprint: Blueprint) (stages: string[]) (plan: ObservationPlan<Term>) : unit =
        for column in plan.Columns do
            for _, term in column.Fields do
                checkNames faults blueprint stages term
        noteMissingLines faults blueprint plan

    /// Why a law cannot give a value, as a cause and a remedy.
    let valueFault (law: ObservedLaw) (value: float) : (string * string) option =
        let code = "A code for a missing value goes under `missing`."
        if law.IsOfCounts && value < 0.0 then
            Some("The count " + Show.number value + " is negative.", "Correct it, or leave the cell empty. " + code)
        elif law.IsOfCounts && value <> floor value && System.Double.IsFinite value then
            Some(
                "The count "
                + value.ToString("R", System.Globalization.CultureInfo.InvariantCulture)
                + " is not a whole number, as the law "
                + law.Name
                + " needs.",
                "Give the counts themselves, or use `law: normal` or `law: lognormal` for rates and estimates."
            )
        elif law.IsLognormal && value <= 0.0 then
            Some(
                Show.number value + " is not positive, as the law lognormal needs.",
                "Use `law: negative-binomial` for counts with zeros, or `law: normal`. " + code
            )
        else
            None
