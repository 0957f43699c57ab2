namespace PopFun.Core

open System

/// How an observable is read from a path.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal Gauge =
    /// The total of some states, which may differ with the step of a cycle.
    | States of (int -> int[])
    /// The states under some weights, likewise.
    | Weighted of (int -> float[])
    /// The total of some of the path's `Flows`.
    | Flows of int[]

/// A model at its parameters, with the laws of its observations. Threads may share it.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal ObservedModel = {
    Model: Model
    Plan: ObservationPlan<Term>
    /// What paths follow. Its named flows are only those that are observed, by group where that is needed.
    View: PathView
    /// For `PathSolver.starter` and `PathSolver.isRandom`.
    Request: SimulationRequest
    IsDiscrete: bool
    Formulas: ObservedFormulas
    /// One for each observable.
    Gauges: Gauge[]
    /// The two arguments of each column's law in turn. Its variables are the observables.
    Tape: Tape
    /// What t is at a time after the start.
    Clock: float -> float
    /// Where phases stand in for delays and no refinement has chosen their level: the same at each lower level.
    Coarser: Lazy<Result<ObservedModel, Problem list>> list
} with

    /// Whether its paths differ from each other, so that the likelihood is a sum over them.
    member this.IsRandom: bool = PathSolver.isRandom this.Request this.View

    member this.Flows: CompartmentSystem option =
        match this.View with
        | PathView.Flows system -> Some system
        | PathView.Stages _ -> None

    /// The time of a line after the start, and 0 before the first.
    member this.TimeOf(line: int) : float =
        if line < 0 then 0.0
        elif this.IsDiscrete then round (this.Plan.Elapsed line)
        else this.Plan.Elapsed line

/// The laws of the observations at one time, given a state. It holds working space, so each thread needs its own.
[<Sealed>]
type internal ObservationReader(observed: ObservedModel) =
    let tape, columns = observed.Tape, observed.Plan.Columns
    let allowsNegative = observed.Model.Blueprint.Compartments |> Option.exists _.AllowsNegative
    let readings, values =
        Array.zeroCreate<float> observed.Gauges.Length, Array.zeroCreate<float> tape.Operations.Length

    /// An observable at a time after the start. The amounts of flows may be left empty at the start.
    static member Gauge(gauge: Gauge, elapsed: float, sizes: float[], exponent: float, flows: float[]) : float =
        let total (amounts: float[]) (places: int[]) =
            let mutable sum = 0.0
            for place in places do
                sum <- sum + amounts[place]
            sum
        match gauge with
        | Gauge.States states -> Path.Unscale(total sizes (states (int elapsed)), exponent)
        | Gauge.Weighted weights ->
            let own = weights (int elapsed)
            Path.Unscale(Vec.dotAt own 0 sizes 0 own.Length, exponent)
        | Gauge.Flows places -> if flows.Length = 0 then 0.0 else total flows places

    /// A reading without what rounding has left below zero. Only rates that are followed as written lead further down.
    static member Cleared(reading: float, sizes: float[]) : float =
        if reading < 0.0 && reading < -1e-7 * Vec.maxAbs sizes then reading else max 0.0 reading

    /// Works out the laws at any time after the start. `sizes` are in units of 2^exponent, as those of a `Path`, and
    /// `flows` are the amounts of the view's named flows since the line before.
    member _.Read(elapsed: float, sizes: float[], exponent: float, flows: float[]) : unit =
        for index in 0 .. readings.Length - 1 do
            let reading = ObservationReader.Gauge(observed.Gauges[index], elapsed, sizes, exponent, flows)
            readings[index] <- if allowsNegative then ObservationReader.Cleared(reading, sizes) else max 0.0 reading
        tape.Run(observed.Clock elapsed, readings, Array.Empty(), values)

    member this.Read(elapsed: float, path: Path) : unit = this.Read(elapsed, path.Sizes, path.Exponent, path.Flows)

    /// The first argument of a column's law, as last read.
    member _.First(column: int) : float = values[tape.Outputs[2 * column]]

    member _.Second(column: int) : float = values[tape.Outputs[2 * column + 1]]

    /// The log density of one cell under the laws last read, which is 0 for an empty one.
    member this.OfCell(line: int, column: int) : float =
        let value = columns[column].Values[line]
        if Double.IsNaN value then
            0.0
        else
            ObservedDensity.logOf columns[column].Law (this.First column) (this.Second column) value

    /// The log density of a line, given a state at its time and the flows since the line before. It is minus infinity
    /// where the state cannot give the line, and NaN where a law is impossible. `Fault` then says why.
    member this.LogDensity(line: int, sizes: float[], exponent: float, flows: float[]) : float =
        this.Read(observed.TimeOf line, sizes, exponent, flows)
        let mutable sum = 0.0
        for column in 0 .. columns.Length - 1 do
            sum <- sum + this.OfCell(line, column)
        sum

    member this.LogDensity(line: int, path: Path) : float =
        this.LogDensity(line, path.Sizes, path.Exponent, path.Flows)

    /// Why the line that was last read has no finite log density.
    member this.Fault(line: int) : Problem =
        let index =
            [ 0 .. columns.Length - 1 ]
            |> List.tryFind (fun own -> not (Double.IsFinite(this.OfCell(line, own))))
            |> Option.defaultValue 0
        let column, place = columns[index], observed.Plan.PlaceOf line
        let law =
            "the law "
            + column.Law.Name
            + " of "
            + Say.quoted column.Name
            + " has "
            + ObservedDensity.describe column.Law (this.First index) (this.Second index)
        if Double.IsNaN(this.OfCell(line, index)) then
            Problem.at
                place
                ("Here " + law + ", which is impossible.")
                "Keep a mean or a size from being negative, a chance within 0 and 1, and a dispersion or an sd above 0."
        else
            Problem.at
                place
                ("Here " + law + ", so it cannot give the observed " + Show.number column.Values[line] + ".")
                (if observed.TimeOf line = 0.0 then
                     "This line is at the start, when no flow has moved anything. Give an earlier `origin`, or change the starting sizes."
                 else
                     "Change the start or the parameters, or add a small background to the mean, as in `I + 0.1`.")
            |> Problem.coded "impossible-observation"

/// The view of a model that a likelihood needs: its paths, and the laws of its observations on them.
[<RequireQualifiedAccess>]
module internal ObservedModels =
    /// Names only the flows that are observed, each group's apart where some observable needs that.
    let private withObservedFlows (observables: Observable[]) (system: CompartmentSystem) : CompartmentSystem =
        let renamed (transfer: CompartmentFlow) =
            let tally (name: string) =
                let choices = [
                    for observable in observables do
                        match observable with
                        | Observable.Flow(own, labels) when own = name && system.Axes.Groups.Has(transfer.Group, labels) ->
                            labels
                        | _ -> ()
                ]
                match choices with
                | [] -> None
                | [ [] ] -> Some name
                | _ -> Some(name + "." + system.Axes.Groups.Names[transfer.Group])
            if transfer.Written.FlowName.IsNone then
                transfer
            else
                { transfer with Written.FlowName = Option.bind tally transfer.Written.FlowName }
        {
            system with
                Network = { system.Network with Transfers = Array.map renamed system.Transfers }
        }

    let private gaugeOfFlows (written: CompartmentSystem) (tallies: int[][]) (observable: Observable) : Gauge =
        let always (states: int[]) = Gauge.States(fun _ -> states)
        let groups = written.Axes.Groups
        let labelled (labels: GroupChoice) =
            Array.filter (fun state -> groups.Has(Axes.groupOf written.Axes state, labels)) >> always
        match observable with
        | Observable.Compartment(name, labels) -> labelled labels (Axes.select written.Axes name)
        | Observable.Flow(name, labels) ->
            let isOwn (transfer: CompartmentFlow) =
                transfer.Written.FlowName = Some name && groups.Has(transfer.Group, labels)
            Array.init tallies.Length id
            |> Array.filter (fun tally -> isOwn written.Transfers[tallies[tally][0]])
            |> Gauge.Flows
        | Observable.Stage(_, labels)
        | Observable.Size(_, labels) -> labelled labels (Array.init written.Names.Length id)

    let private gaugeOfStages
        (model: Model)
        (linear: LinearModel)
        (observable: Observable)
        : Result<Gauge, Problem list> =
        let ofCount (count: string list) =
            PathSolver.counted count (PathView.Stages linear)
            |> Result.map (fun stages -> Gauge.States stages.Counted)
        let stages =
            linear.Grouped
            |> Option.fold (fun _ axes -> List.ofArray axes.Stages) (Outline.ofModel model).StageNames
        let isStage (name: string) = name <> ObservationRules.Total || List.contains name stages
        let groupsWith (labels: GroupChoice) =
            List.ofArray ((Blueprint.groups model.Blueprint).Matching labels)
        match observable, linear.Variation, linear.States, linear.Grouped with
        | Observable.Size(name, labels), Some variation, _, _ ->
            let inGroups (axes: GroupedStages) =
                List.map (GroupLaws.nameIn axes.Groups name) (groupsWith labels)
            let names = name :: List.collect inGroups (Option.toList linear.Grouped)
            let weights =
                variation.Sizes
                |> Array.filter (fun (own, _) -> List.contains own names)
                |> Array.map snd
                |> Array.reduce (Array.map2 (Array.map2 (+)))
            let isCycle, first =
                linear.Dynamics.Succession |> Option.exists _.IsCycle, defaultArg linear.Start.Environment 0
            Ok(Gauge.Weighted(fun step -> weights[(if isCycle then (first + step) % weights.Length else 0)]))
        | Observable.Stage(name, labels), _, _, Some axes ->
            ofCount [
                for stage in (if isStage name then [ name ] else stages) do
                    for group in groupsWith labels -> axes.Name(stage, group)
            ]
        | Observable.Stage(name, _), _, Some mesh, _ when isStage name ->
            let stage = Array.IndexOf(linear.Kernel.Value.Stages, name)
            let states = [| mesh.Firsts[stage] .. mesh.Firsts[stage + 1] - 1 |]
            Ok(Gauge.States(fun _ -> states))
        | Observable.Stage(name, _), _, None, _ when isStage name -> ofCount [ name ]
        | _ -> ofCount []

    let private isDiscrete (view: PathView) : bool =
        match view with
        | PathView.Stages linear -> linear.Dynamics.Succession |> Option.exists _.IsDiscrete
        | PathView.Flows _ -> false

    /// In a model with a period, t is the time within it.
    let private clockOf (model: Model) (start: Start) : float -> float =
        let number (term: Term) =
            match model.Symbols.Bind term.Formula with
            | Expr.Number value -> value
            | _ -> nan
        let first = model.Blueprint.Start.Time |> Option.fold (fun _ -> number) start.Time
        match Option.map number model.Blueprint.Period with
        | Some period -> fun elapsed -> Expr.binaryValue Binary.Mod (first + elapsed) period
        | None -> fun elapsed -> first + elapsed

    let private ofView
        (individuals: bool)
        (model: Model)
        (plan: ObservationPlan<Term>)
        (written: PathView)
        : Result<ObservedModel, Problem list> =
        let faults, until = Faults(), plan.Elapsed(plan.Times.Length - 1)
        let formulas = ObservationRules.formulas faults model.Blueprint plan
        let view, gauges, start =
            match written with
            | PathView.Flows system ->
                let own = withObservedFlows formulas.Observables system
                PathView.Flows own,
                Array.map (gaugeOfFlows system (Array.map snd (FlowSimulation.namedFlows own))) formulas.Observables,
                system.Start
            | PathView.Stages linear ->
                written, Array.choose (gaugeOfStages model linear >> faults.Take) formulas.Observables, linear.Start
        let request = { PathSolver.standard with Until = until; Individuals = individuals }
        let clock = clockOf model start
        if individuals then
            PathSolver.problems { request with Until = 0.0 } view |> List.iter faults.Add
        if model.Blueprint.Period.IsNone then
            HistoryRules.uncovered model.Blueprint (clock (plan.Elapsed 0)) (clock until)
            |> List.iter faults.Add
        faults.Result(
            Some {
                ObservedModel.Model = model
                Plan = plan
                View = view
                Request = request
                IsDiscrete = isDiscrete view
                Formulas = formulas
                Gauges = gauges
                Tape = TapeWriter.write formulas.ObservableOf model.Symbols.Bind formulas.Arguments
                Clock = clock
                Coarser = []
            }
        )

    let noObservations (blueprint: Blueprint) : Problem =
        Problem.at
            blueprint.Source
            "The model has no `observations`, so it has no likelihood."
            "Add them, as in `observations: {file: cases.csv, time: day, columns: {cases: {law: poisson, mean: I}}}`."

    /// `individuals` adds the chance of single births and deaths.
    let rec ofModel (individuals: bool) (model: Model) : Result<ObservedModel, Problem list> =
        let coarser = [
            for delays in Option.toList model.Delays do
                if model.Blueprint.PhaseLevel.IsNone && not (individuals || Phasing.isExact delays) then
                    for level in delays.Level - 1 .. -1 .. 0 -> lazy (ofModel false (Phasing.model level model))
        ]
        match model.Blueprint.Observations with
        | None -> Error [ noObservations model.Blueprint ]
        | Some plan ->
            PathView.ofModel (Some(plan.Elapsed(plan.Times.Length - 1))) model
            |> Result.bind (ofView individuals model plan)
            |> Result.map (fun observed -> { observed with Coarser = coarser })

    /// The same with its delays at another level.
    let atLevel (level: int) (observed: ObservedModel) : Result<ObservedModel, Problem list> =
        let at (own: int) = ofModel false (Phasing.model own observed.Model)
        at level
        |> Result.map (fun fine -> { fine with Coarser = [ for own in level - 1 .. -1 .. 0 -> lazy (at own) ] })

    /// Half as many phases may move the estimates by so many standard errors. Their own bias is a few times less.
    [<Literal>]
    let Slight = 0.3

    /// Where halving the phases is not tried: that moves nothing without them, and by an unknown amount on random paths.
    let untriedShift (observed: ObservedModel) : float =
        if observed.IsRandom && not observed.Coarser.IsEmpty then infinity else 0.0

    /// What to tell of phases whose halving moves the estimates by `shift` standard errors, if that is much.
    let biasOfPhases (shift: float) : string option =
        if shift = infinity then
            Some
                "In a random environment a few phases stand in for each delay, and the ranges do not cover their bias. A gamma law of whole shape is exact."
        elif shift > 2.0 * Slight then
            Some(
                "The phases that stand in for the delays may bias the estimates: half as many move them by "
                + Show.number (System.Math.Round(shift, 1))
                + " standard errors, which the ranges do not cover. A gamma law of whole shape is exact."
            )
        else
            None

    /// The level of twice as many phases, where the path is extrapolated and so many `paths` are within the usual effort.
    let tryFiner (paths: float) (observed: ObservedModel) : int option =
        let span = paths * observed.TimeOf(observed.Plan.Times.Length - 1)
        observed.Model.Delays
        |> Option.filter (fun _ -> not (observed.IsRandom || observed.Coarser.IsEmpty))
        |> Option.filter (fun delays ->
            DelayRules.fits (delays.Level + 2) delays && PhaseLevels.isAffordable span delays (delays.Level + 2))
        |> Option.map (fun delays -> delays.Level + 2)

    /// The models from whose paths that of a model without chance is extrapolated, the coarsest first, with their weights.
    let blended (observed: ObservedModel) : (ObservedModel * float)[] =
        let levels =
            observed :: (observed.Coarser |> List.truncate 2 |> List.choose (_.Value >> Result.toOption))
            |> List.rev
            |> Array.ofList
        if levels.Length = 1 then
            [| observed, 1.0 |]
        else
            Array.zip levels (PhaseBlend.weights (levels |> Array.map _.Model.Delays.Value.Level))

    /// Moves a path from the line before, or from the start, to a line. Its `Flows` are then those of that interval.
    let advance (observed: ObservedModel) (line: int) (path: Path) : unit =
        let from, until = observed.TimeOf(line - 1), observed.TimeOf line
        Stop.spend (float (100 * path.Sizes.Length))
        if observed.IsDiscrete then
            for step in int from .. int until - 1 do
                Stop.spend (float (100 + path.Sizes.Length))
                path.Advance(float step, float (step + 1))
        elif until > from then
            path.Advance(from, until)
