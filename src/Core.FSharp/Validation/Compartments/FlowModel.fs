/// The front end for compartment models: from flows to the ordinary model of a rare infection.
[<RequireQualifiedAccess>]
module internal PopFun.Core.FlowModel

open System.Collections.Generic

/// The names that some formulas use. Their shared parts are visited once.
let private namesIn (formulas: Expr seq) : string list =
    let visited, names = HashSet<Expr>(HashIdentity.Reference), HashSet<string>()
    let rec visit (expr: Expr) =
        match expr with
        | Expr.Name name -> names.Add name |> ignore
        | _ ->
            if visited.Add expr then
                List.iter visit (Expr.operands expr)
    Seq.iter visit formulas
    List.ofSeq names

/// How the environments share out the time.
[<NoEquality; NoComparison>]
type private Timing = {
    /// In a cycle, where each season begins, and then the period.
    Bounds: float[] option
    Period: float option
    Start: Start
}

let private timing (scope: Scope) (blueprint: Blueprint) (matrices: MatrixPlan) : Timing =
    let names, period =
        matrices.Environments |> List.map _.Name |> Array.ofList, Option.map scope.Positive blueprint.Period
    if names.Length = 1 || matrices.Switching.IsCycle then
        let bounds = ContinuousRules.boundsOf scope blueprint matrices.Environments
        let start =
            if scope.Faults.Count = 0 then
                Starts.inCycle scope [| "" |] names bounds { blueprint.Start with Population = None }
            else
                { Population = [||]; Environment = None; FirstLaw = None; Time = 0.0 }
        { Bounds = Some bounds; Period = period; Start = start }
    else
        {
            Bounds = None
            Period = period
            Start = {
                Population = [||]
                Environment = Starts.environment scope names blueprint.Start
                FirstLaw = None
                Time = Starts.time scope period blueprint.Start
            }
        }

/// The period, cut where the tapes are not smooth. One tape holds throughout, and several are the seasons of a cycle.
let private calendar (scope: Scope) (place: string) (timing: Timing) (tapes: Tape[]) : CutPeriod option =
    let cut (environment: int) (from: float) (until: float) (clocks: Expr[]) =
        Array.concat [ [| from |]; Breakpoints.stops from until clocks; [| until |] ]
        |> Array.pairwise
        |> Array.map (fun (first, last) -> { From = first; Until = last; Environment = environment })
    let clocks = tapes |> Array.collect _.Clocks
    match timing.Bounds, timing.Period, Signs.noPeriod with
    | _, None, TimeRange.Timeless(cause, remedy) when clocks.Length > 0 ->
        scope.Faults.Add(place, cause, remedy)
        None
    | Some bounds, _, _ when tapes.Length > 1 ->
        Some(
            Array.concat (tapes |> Array.mapi (fun index tape -> cut index bounds[index] bounds[index + 1] tape.Clocks))
        )
    | _, Some period, _ when clocks.Length > 0 -> Some(cut 0 0.0 period clocks)
    | _ -> None
    |> Option.filter (fun pieces -> Signs.isTame scope place (pieces.Length - 1))
    |> Option.map CutPeriod

let private startingSizes (scope: Scope) (network: Network) (starts: Term[]) : float[] =
    starts
    |> Array.map (fun term ->
        if namesIn [ term.Formula ] |> List.exists (fun name -> Array.contains name network.Symbols) then
            scope.Faults.Unknown(
                term.Place,
                "A starting size cannot depend on the compartments.",
                "Write it with numbers and constant parameters."
            )
        else
            scope.NotNegative term)

let private noteState (faults: Faults) (start: float[]) (state: DiseaseFree) : unit =
    if state.Means.Length > 0 && Vec.maxAbs state.Means = 0.0 && Vec.maxAbs start > 0.0 then
        faults.Note(
            "disease-free-empty",
            "With nobody infected every compartment empties, so the infection meets nobody. Add births, or leave out the deaths."
        )
    if state.Error > Estimate.Acceptable then
        faults.Note(
            "not-converged",
            "The disease-free state is known only to " + Show.number state.Error + " of its size."
        )

/// Gives the individuals of each environment their events, where the matrices would tell those wrongly.
let private withEvents (events: int -> int -> Event[] option) (model: Model) : Model =
    let told (period: int) (environments: Rates[]) =
        environments |> Array.mapi (fun index rates -> { rates with Events = events period index })
    let ofPeriod (index: int) (periodic: Periodic) = { periodic with Environments = told index periodic.Environments }
    let retold (dynamics: Dynamics) = {
        model with
            Dynamics = dynamics
            ExcessSurvival = None
            Notes = model.Notes |> List.filter (fun note -> Some note <> model.ExcessSurvival)
    }
    match model.Dynamics, model.Dynamics.Succession with
    | _ when (events 0 0).IsNone -> model
    | Dynamics.RandomPeriods periods, _ -> retold (Dynamics.RandomPeriods(Array.mapi ofPeriod periods))
    | _, Some(Succession.Periodic periodic) -> retold (Dynamics.Matrices(Succession.Periodic(ofPeriod 0 periodic)))
    | _, Some(Succession.Switched switched) ->
        retold (Dynamics.Matrices(Succession.Switched { switched with Environments = told 0 switched.Environments }))
    | _, (Some(Succession.Cycle _ | Succession.Random _) | None) -> model

/// All that is worked out before the linear model is validated.
[<NoEquality; NoComparison>]
type private Derivation = {
    Network: Network
    /// The blueprint with only the plain parameters, and a factor of 1 for each of the others.
    Plain: Blueprint
    IsPlain: string -> bool
    Orders: FirstOrder[][]
    Tapes: Tape[]
    Calendar: CutPeriod option
    Start: Start
    DiseaseFree: DiseaseFree
    /// The parameters that act through the disease-free state.
    Indirect: Lazy<string list>
}

let private derive
    (faults: Faults)
    (blueprint: Blueprint)
    (plan: CompartmentPlan)
    (matrices: MatrixPlan)
    : Derivation option =
    let ifSound (next: unit -> 'T option) = if faults.Count = 0 then next () else None
    let network = Transfers.network faults plan
    let expansion = Expansion(faults, blueprint, plan, network)
    ifSound (fun () ->
        let plain = {
            blueprint with
                Compartments = None
                Parameters = [
                    for name, term in blueprint.Parameters ->
                        name, (if expansion.IsPlain name then term else { term with Formula = Expr.one })
                ]
        }
        let scope, _ = Definitions.bind faults plain
        let rates, starts = Array.init plan.Replacements.Length expansion.Rates, expansion.Starts
        let timing = timing scope blueprint matrices
        let start = { timing.Start with Population = startingSizes scope network starts }
        let trials = Array.map (FlowRules.trial scope network) rates
        let tapes, cut = trials |> Array.map _.Tape, calendar scope plan.Place timing
        let whole = if faults.Count = 0 then cut tapes else None
        let timed =
            trials
            |> Array.mapi (fun index trial -> {
                trial with
                    Times = FlowRules.times whole (timing.Bounds |> Option.map (fun _ -> index))
            })
        if faults.Count = 0 then
            Array.iter (FlowRules.checkDrains scope start.Population) timed
        ifSound (fun () -> DiseaseFreeState.find scope plan.Place network timing.Bounds.IsNone cut start rates)
        |> Option.bind (fun state ->
            let orders = Array.map (Linearisation.ofRates network) rates
            noteState faults (network.Uninfected |> Array.map (Array.get start.Population)) state
            Array.iter2 (FlowRules.checkArrivals scope state) orders timed
            if faults.Count = 0 then
                Array.iter2 (FlowRules.checkSlopes scope state) orders timed
            let indirect () =
                namesIn [
                    for own in orders do
                        yield! own |> Array.map _.Value
                    for compartment in network.Uninfected -> starts[compartment].Formula
                ]
            ifSound (fun () ->
                Some {
                    Network = network
                    Plain = plain
                    IsPlain = expansion.IsPlain
                    Orders = orders
                    Tapes = tapes
                    Calendar = whole
                    Start = start
                    DiseaseFree = state
                    Indirect = lazy (indirect ())
                })))

let private linearBlueprint (place: string) (matrices: MatrixPlan) (found: Derivation) : Blueprint =
    let network, plain = found.Network, found.Plain
    let environment (index: int) (written: EnvironmentPlan) =
        let births, losses = Linearisation.matrices network place found.Orders[index]
        { written with Content = Content.Split(Some births, Some losses) }
    let seeds = network.Infected |> Array.map (Array.get found.Start.Population)
    let written =
        if Vec.sum seeds > 0.0 then
            Some(Blueprint.population place (List.ofArray seeds))
        else
            None
    {
        plain with
            Parameters =
                plain.Parameters
                @ [
                    for compartment, size in Array.zip network.Uninfected found.DiseaseFree.Sizes ->
                        network.Symbols[compartment], { Formula = size; Place = place }
                ]
            Body = Body.Matrices { matrices with Environments = List.mapi environment matrices.Environments }
            Start = { plain.Start with Population = plain.Start.Population |> Option.orElse written }
    }

let private pace (times: float[]) (symbols: Symbols) : float =
    let ofEnvironment (own: Formulas) =
        let births = own.Births |> FormulaMatrix.mapFormulas (_.Formula >> symbols.Bind) |> FormulaMatrix.compile
        times |> Array.averageBy (births >> Dense.norm)
    symbols.Environments |> Array.map ofEnvironment |> Array.filter System.Double.IsFinite |> Vec.maxAbs

let private completed (blueprint: Blueprint) (derived: Blueprint) (periods: Derivation list) (linear: Model) : Model =
    let found = periods.Head
    let network, symbols = found.Network, linear.Symbols
    let population, written = Vec.copy found.Start.Population, HashSet(List.map fst blueprint.Parameters)
    network.Infected
    |> Array.iteri (fun stage compartment -> population[compartment] <- linear.Start.Population[stage])
    let withoutFactors (grid: FormulaMatrix) : FormulaMatrix =
        let drop (node: Expr) =
            match node with
            | Expr.Name name when written.Contains name && not (found.IsPlain name) -> Expr.one
            | Expr.Binary(Binary.Multiply, left, Expr.Binary(Binary.Divide, top, bottom)) ->
                Expr.binary Binary.Divide (Expr.multiply left top) bottom
            | _ -> node
        {
            grid with
                Formulas =
                    grid.Formulas |> Array.map (fun cell -> { cell with Formula = Expr.rewrite drop cell.Formula })
        }
    let scopes = [|
        for own in periods -> lazy (fst (Definitions.bind (Faults()) { derived with Series = own.Plain.Series }))
    |]
    let events (period: int) (environment: int) =
        Linearisation.events network (fun formula -> scopes[period].Value.Bind formula) found.Orders[environment]
    {
        withEvents events linear with
            Blueprint = blueprint
            Summary = linear.Summary + ", from " + Say.counted network.Names.Length "compartment"
            Symbols =
                lazy
                    {
                        symbols.Value with
                            Definitions = symbols.Value.Definitions |> List.filter (fst >> written.Contains)
                            Others = symbols.Value.Others @ [ for name in found.Indirect.Value -> Expr.Name name ]
                    }
            Compartments =
                Some {
                    Names = network.Names
                    Infected = network.Infected
                    Uninfected = network.Uninfected
                    Transfers = network.Transfers
                    Rates = Array.concat [ for own in periods -> own.Tapes ]
                    Calendars = [|
                        for own in periods do
                            for _ in own.Tapes -> own.Calendar
                    |]
                    Start = { found.Start with Population = population }
                    DiseaseFree = found.DiseaseFree
                    Pace = Stop.lasting (fun () -> pace (FlowRules.times found.Calendar None) symbols.Value)
                    Factors = written |> Seq.filter (found.IsPlain >> not) |> Set.ofSeq
                    Place = blueprint.Compartments.Value.Place
                    Shown =
                        lazy
                            (symbols.Value.Environments
                             |> Array.map (fun own -> {
                                 Births = withoutFactors own.Births
                                 SurvivalOrLosses = withoutFactors own.SurvivalOrLosses
                             }))
                }
    }

/// `validate` makes the model of any blueprint.
let instantiate
    (validate: Faults -> Blueprint -> Result<Model, Problem list>)
    (faults: Faults)
    (notes: Warning list)
    (blueprint: Blueprint)
    (plan: CompartmentPlan)
    (matrices: MatrixPlan)
    : Result<Model, Problem list> =
    for note in notes do
        faults.Note(note.Code, note.Message)
    let records =
        match blueprint.DrawsPeriods with
        | Some place -> RecordedPeriods.seriesOfEach faults place blueprint
        | None -> [ blueprint.Series ]
    let periods =
        records
        |> List.choose (fun series ->
            if faults.Count = 0 then
                derive faults { blueprint with Series = series } plan matrices
            else
                None)
    for first, next in List.pairwise periods do
        for index in
            Option.toList (
                DiseaseFreeState.difference (CutPeriod.orUnit first.Calendar).Length first.DiseaseFree next.DiseaseFree
            ) do
            DiseaseFreeState.refuseRandom faults plan.Place first.Network.Names[first.Network.Uninfected[index]]
    faults.Result(List.tryHead periods)
    |> Result.bind (fun found ->
        let redefine (name: string) (formula: Expr) =
            let replace (other: string, term: Term) =
                if other <> name then
                    other, term
                else
                    other,
                    {
                        term with
                            Formula =
                                (if found.IsPlain name then
                                     formula
                                 else
                                     Expr.Binary(Binary.Multiply, formula, term.Formula))
                    }
            validate (Faults()) { blueprint with Parameters = List.map replace blueprint.Parameters }
        let derived = { linearBlueprint plan.Place matrices found with Series = blueprint.Series }
        validate faults derived
        |> Result.map (fun linear -> { completed blueprint derived periods linear with Redefine = redefine }))
