namespace PopFun.Core

open System.Collections.Generic

/// The formulas of flows and of their observations, on tapes whose last variables are the estimated parameters.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal ParameterTapes = {
    /// For each environment, with the states as the first variables.
    Rates: Tape[]
    /// For each of those, its switches that t and the parameters alone decide, as the date of a lockdown.
    Dates: Switch[][]
    /// The arguments of the laws, with the observables as the first variables.
    Arguments: Tape
    /// Whether each parameter may move the start.
    MovesStart: bool[]
}

/// Compiles flows for their derivatives in some parameters.
[<RequireQualifiedAccess>]
module internal ParameterTapes =
    /// The names that follow the estimated ones: those, and the parameters and series that are defined from them.
    let private following (blueprint: Blueprint) (estimated: string seq) : HashSet<string> =
        let uses =
            [ for name, term in blueprint.Parameters -> name, Expr.namesIn term.Formula ]
            @ [
                for series in blueprint.Series -> series.Name, Expr.namesInAll (series.Values |> Seq.map _.Formula)
            ]
            @ [
                for name, table in blueprint.Tables ->
                    name, Expr.namesInAll (table.Plan.Cells.Formulas |> Seq.map _.Formula)
            ]
        let found = HashSet estimated
        let mutable grows = true
        while grows do
            let before = found.Count
            found.UnionWith [
                for name, used in uses do
                    if List.exists found.Contains used then
                        name
            ]
            grows <- found.Count > before
        found

    let private uses (names: HashSet<string>) (formula: Expr) : bool = List.exists names.Contains (Expr.namesIn formula)

    /// A series is linear in its values. So one whose values are estimated is the sum of its fixed part, and of each
    /// formula times a series that is 1 where that formula stands.
    let private splitSeries
        (system: CompartmentSystem)
        (blueprint: Blueprint)
        (moving: HashSet<string>)
        (series: SeriesPlan)
        : Expr -> Expr =
        let formulas = series.Values |> Array.map _.Formula |> Array.filter (uses moving) |> Array.distinct
        let part (index: int) (change: Expr -> Expr) = {
            series with
                Name = "#" + string<int> index
                Values = series.Values |> Array.map (fun term -> { term with Formula = change term.Formula })
        }
        let parts =
            part 0 (fun own -> if uses moving own then Expr.zero else own)
            :: [
                for index, formula in Array.indexed formulas ->
                    part (index + 1) (fun own -> if own = formula then Expr.one else Expr.zero)
            ]
        let scope, _ =
            Definitions.bind (Faults()) {
                GroupValue.plain system.Factors blueprint with
                    Series = blueprint.Series @ parts
            }
        let at (operand: Expr) (own: SeriesPlan) =
            match scope.Bind(Expr.Call(own.Name, Expr.Time)) with
            | Expr.Lookup(data, _) -> Expr.Lookup(data, operand)
            | other -> other
        fun operand ->
            Seq.map2
                (fun factor own -> Expr.multiply factor (at operand own))
                (Array.append [| Expr.one |] formulas)
                parts
            |> Array.ofSeq
            |> Expr.sum

    /// For each operation, whether it uses one of the first so many variables.
    let private usingStates (count: int) (tape: Tape) : bool[] =
        let found = Array.zeroCreate<bool> tape.Operations.Length
        for index, operation in Array.indexed tape.Operations do
            found[index] <-
                match operation with
                | Operation.Constant _
                | Operation.Time -> false
                | Operation.Variable variable -> variable < count
                | Operation.Scale(_, operand)
                | Operation.Row operand -> found[operand]
                | Operation.Add(left, right)
                | Operation.Subtract(left, right)
                | Operation.Multiply(left, right)
                | Operation.Divide(left, right)
                | Operation.Apply(_, left, right) -> found[left] || found[right]
                | Operation.Choose(_, left, right, yes, no) -> found[left] || found[right] || found[yes] || found[no]
                | Operation.Product product -> Array.exists (Array.get found) product.Operands
        found

    /// None where a compartment decides a jump of a rate. A corner, as that of min or max, needs no care.
    let private datesOf (states: int) (tape: Tape) : Switch[] option =
        let usesStates, structure = usingStates states tape, tape.Structure
        let isOfStates (switch: Switch) =
            usesStates[switch.Left] || switch.Right |> ValueOption.exists (Array.get usesStates)
        let jumps (index: int, operation: Operation) =
            match operation with
            | _ when structure.SwitchOf[index] < 0 -> false
            | Operation.Choose(_, left, right, yes, no) when min left right = min yes no && max left right = max yes no ->
                false
            | _ -> isOfStates structure.Switches[structure.SwitchOf[index]]
        if Array.exists jumps (Array.indexed tape.Operations) then
            None
        else
            Some(Array.filter (isOfStates >> not) structure.Switches)

    /// Whether a parameter moves the period, a season, the date of the start, or the time at which a series is read.
    let private movesTimes (blueprint: Blueprint) (moving: HashSet<string>) (formulas: Expr list) : bool =
        let durations =
            match blueprint.Body with
            | Body.Matrices plan -> plan.Environments |> List.choose _.Duration
            | _ -> []
        let isShifted (node: Expr) =
            match node with
            | Expr.Call(_, operand) -> uses moving operand
            | _ -> false
        List.exists
            (fun (term: Term) -> uses moving term.Formula)
            (List.choose id [ blueprint.Period; blueprint.Start.Time ] @ durations)
        || not blueprint.Series.IsEmpty && List.exists (Expr.exists isShifted) formulas

    let private movesStart (blueprint: Blueprint) (system: CompartmentSystem) (name: string) : bool =
        let terms =
            match blueprint.Start.Population with
            | Some(PopulationPlan.InOrder(terms, _)) -> terms
            | Some(PopulationPlan.ByStage(entries, _)) -> List.map snd entries
            | _ -> []
        let isSolved =
            StableStart.isAsked blueprint
            || system.Moved.Length > 0
            || system.Settled |> Option.exists (Array.isEmpty >> not)
        isSolved
        || Seq.append system.Starts (terms |> List.map _.Formula)
           |> Seq.exists (uses (following blueprint [ name ]))

    /// None where the parameters move something that forward sensitivities do not follow.
    let tryCompile (names: string[]) (observed: ObservedModel) (system: CompartmentSystem) : ParameterTapes option =
        let blueprint, states = observed.Model.Blueprint, system.Names.Length
        let moving, definitions = following blueprint names, dict system.Symbols.Definitions
        let split =
            dict [
                for series in blueprint.Series do
                    if moving.Contains series.Name then
                        series.Name, splitSeries system blueprint moving series
            ]
        let spread (formula: Expr) =
            let change (node: Expr) =
                match node with
                | Expr.Call(name, operand) when split.ContainsKey name -> split[name] operand
                | _ -> node
            if split.Count = 0 then formula else Expr.rewrite change formula
        let bind (expr: Expr) =
            match expr with
            | Expr.Name name when moving.Contains name && definitions.ContainsKey name -> spread definitions[name]
            | _ -> system.Symbols.Bind expr
        let variable (first: int) (own: string -> int option) (name: string) =
            own name
            |> Option.orElseWith (fun () -> Array.tryFindIndex ((=) name) names |> Option.map ((+) first))
        let mixed = system.Formulas[0].Products.All |> Array.collect _.Vector
        let formulas = [
            yield! system.Formulas |> Array.collect _.Rates
            yield! mixed
            yield! observed.Formulas.Arguments
            yield! definitions.Values
        ]
        if
            Array.exists system.Factors.Contains names
            || movesTimes blueprint moving formulas
            || system.Delays
               |> Option.exists (
                   _.States >> Array.exists (fun own -> own.Fixed.IsNone && List.exists (uses moving) own.Fields)
               )
            || Expr.namesInAll mixed |> List.exists split.ContainsKey
        then
            None
        else
            let rates =
                system.Formulas
                |> Array.map (fun own ->
                    RateFormulas.tape
                        (variable states system.Network.StateOf)
                        { own with Bind = bind }
                        (Array.map spread own.Rates))
            let dates = Array.choose (datesOf states) rates
            let tapes: ParameterTapes = {
                Rates = rates
                Dates = dates
                Arguments =
                    TapeWriter.write
                        (variable observed.Gauges.Length observed.Formulas.ObservableOf)
                        bind
                        (Array.map spread observed.Formulas.Arguments)
                MovesStart = Array.map (movesStart blueprint system) names
            }
            if dates.Length = rates.Length then Some tapes else None
