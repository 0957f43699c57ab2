namespace PopFun.Core

/// Flows linearised at their disease-free state.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal LinearisedFlows = {
    Linear: LinearModel
    /// In the order of the system's `Uninfected`.
    DiseaseFree: DiseaseFree
    /// The linear model's formulas as people should see them.
    Shown: Lazy<Formulas[]>
    /// About the most new infections that one infected individual makes in a unit of time.
    Pace: Lazy<float>
}

/// From flows to the linear model of a rare infection.
[<RequireQualifiedAccess>]
module internal LinearisedFlows =
    /// Gives the individuals of each environment their events, where the matrices would tell those wrongly.
    let private withEvents (events: int -> int -> Event[] option) (model: LinearModel) : LinearModel =
        let told (period: int) (environments: Rates[]) =
            environments |> Array.mapi (fun index rates -> { rates with Events = events period index })
        let ofPeriod (index: int) (periodic: Periodic) = {
            periodic with
                Environments = told index periodic.Environments
        }
        let retold (dynamics: Dynamics) = {
            model with
                Dynamics = dynamics
                ExcessSurvival = None
                Notes = model.Notes |> List.filter (fun note -> Some note <> model.ExcessSurvival)
        }
        let runsBackwards (event: Event) =
            match event.Rate with
            | Expr.Number rate -> rate < 0.0 && model.ExcessSurvival.IsSome
            | _ -> false
        match model.Dynamics, model.Dynamics.Succession with
        | _ when events 0 0 |> Option.forall (Array.exists runsBackwards) -> model
        | Dynamics.RandomPeriods periods, _ -> retold (Dynamics.RandomPeriods(Array.mapi ofPeriod periods))
        | _, Some(Succession.Periodic periodic) -> retold (Dynamics.Matrices(Succession.Periodic(ofPeriod 0 periodic)))
        | _, Some(Succession.Switched switched) ->
            retold (
                Dynamics.Matrices(Succession.Switched { switched with Environments = told 0 switched.Environments })
            )
        | _, (Some(Succession.Cycle _ | Succession.Random _) | None) -> model

    let private pace (times: float[]) (symbols: Symbols) : float =
        let ofEnvironment (own: Formulas) =
            let births = own.Births |> FormulaMatrix.mapFormulas (_.Formula >> symbols.Bind) |> FormulaMatrix.compile
            times |> Array.averageBy (births >> Dense.norm)
        symbols.Environments |> Array.map ofEnvironment |> Array.filter System.Double.IsFinite |> Vec.maxAbs

    let private trials
        (system: CompartmentSystem)
        (orders: FirstOrder[][])
        (state: DiseaseFree)
        : LinearisationChecks.Trial list =
        List.init system.Rates.Length (fun tape -> {
            LinearisationChecks.Trial.System = system
            Tape = tape
            Orders = orders[tape % orders.Length]
            State = state
        })

    /// Where the hosts settle. If they do not, or die out, the rates of infection may still settle, as those of S I / N do.
    let private stateOf (system: CompartmentSystem) (orders: FirstOrder[][]) : Result<DiseaseFree, Problem list> =
        let limit (trend: HostTrend) (problems: Problem list) =
            DiseaseFreeState.ofTrend trend system
            |> Option.bind (fun state ->
                let drift = trials system orders state |> List.map LinearisationChecks.drift |> List.max
                if drift < 1e-6 then Some(Ok { state with Error = state.Error + drift }) else None)
            |> Option.defaultValue (Error problems)
        let drained (state: DiseaseFree option) =
            DiseaseFreeState.drained system state
            |> Option.map (fun name -> [ NoLongRun.drained system.Place name ])
        match DiseaseFreeState.settled system with
        | Ok state when DiseaseFreeState.isEmptied system state ->
            limit HostTrend.Shrinking [ NoLongRun.emptied system.Place ]
        | Ok state -> drained (Some state) |> Option.fold (fun _ -> Error) (Ok state)
        | Error problems -> limit HostTrend.Growing (defaultArg (drained None) problems)

    /// What is said of hosts that never settle.
    let trendNote (state: DiseaseFree) : Warning option =
        let note (verb: string) (share: string) = {
            Code = "hosts-unsettled"
            Message =
                "With nobody infected the hosts "
                + verb
                + " for ever, so their sizes have no disease-free state. The rates of infection still settle, and r and R0 are those of that limit."
                + " r is the growth rate of the number infected: their share "
                + share
        }
        match state.Trend with
        | HostTrend.Settled -> None
        | HostTrend.Growing -> Some(note "grow" "falls when the hosts grow faster.")
        | HostTrend.Shrinking -> Some(note "shrink" "rises when the hosts shrink faster.")

    let private notesOf (state: DiseaseFree) : Warning list = [
        yield! Option.toList (trendNote state)
        if state.Error > Estimate.Acceptable then
            {
                Code = "not-converged"
                Message = "The disease-free state is known only to " + Show.number state.Error + " of its size."
            }
    ]

    /// The first group with nobody in it, if a rate of infection is not finite for that reason.
    let private emptyGroup (system: CompartmentSystem) (orders: FirstOrder[][]) (state: DiseaseFree) : string option =
        let totals = Array.zip system.Uninfected state.Means |> Array.groupBy (fst >> Axes.groupOf system.Axes)
        let isInfinite () =
            let slopes = orders[0] |> Array.collect (_.Slopes.Values >> Array.ofSeq)
            let tape = RateFormulas.tapeWithoutInfected system.Network system.Formulas[0] slopes
            let isNumber = Array.forall System.Double.IsFinite
            let values = Array.zeroCreate tape.Operations.Length
            tape.Run(0.0, state.Means, [||], values)
            not (isNumber values) && isNumber (tape.At(0.0, Array.map ((+) 1.0) state.Means))
        totals
        |> Array.tryFind (fun (_, members) -> Array.sumBy snd members = 0.0)
        |> Option.filter (fun _ -> not system.Axes.Groups.IsEmpty && isInfinite ())
        |> Option.map (fst >> Array.get system.Axes.Groups.Names)

    /// The matrices of the linear model, in which each state and each product is a parameter with its value.
    let private blueprintOf
        (written: Blueprint)
        (system: CompartmentSystem)
        (derivatives: Linearisation.Derivatives)
        (state: DiseaseFree)
        : Blueprint =
        let plain, network, place = GroupValue.plain system.Factors written, system.Network, system.Place
        let environment (index: int) (plan: EnvironmentPlan) =
            let births, losses = Linearisation.matrices network place derivatives.Orders[index]
            { plan with Content = Content.Split(Some births, Some losses) }
        let seeds =
            network.Infected
            |> Array.map (Array.get system.Start.Population)
            |> CompartmentSystem.totals system network.Infected
            |> List.map snd
        let seeded = if List.sum seeds > 0.0 then Some(Blueprint.population place seeds) else None
        let sizes = List.ofArray (Array.zip (Array.map (Array.get network.Symbols) network.Uninfected) state.Sizes)
        {
            plain with
                Parameters =
                    plain.Parameters
                    @ [ for name, value in sizes @ derivatives.Products -> name, { Formula = value; Place = place } ]
                Body =
                    match plain.Body with
                    | Body.Matrices plan ->
                        Body.Matrices {
                            plan with
                                Stages = Some(Array.map (Array.get network.Names) network.Infected)
                                Environments = List.mapi environment plan.Environments
                        }
                    | other -> other
                Actions = []
                Start = { plain.Start with Population = plain.Start.Population |> Option.orElse seeded }
        }

    /// The formulas as a reader would write them, without the factors of 1 that stand for whole lists.
    let withoutFactors (factors: Set<string>) (grid: FormulaMatrix) : FormulaMatrix =
        let drop (node: Expr) =
            match node with
            | Expr.Name name when factors.Contains name -> Expr.one
            | Expr.Binary(Binary.Multiply, left, Expr.Binary(Binary.Divide, top, bottom)) ->
                Expr.binary Binary.Divide (Expr.multiply left top) bottom
            | _ -> node
        {
            grid with
                Formulas =
                    grid.Formulas |> Array.map (fun cell -> { cell with Formula = Expr.rewrite drop cell.Formula })
        }

    /// Derivatives are taken in the written parameters alone. Those that act through the state, a product or a repeating
    /// share have no formula.
    let private symbolsOf
        (system: CompartmentSystem)
        (derivatives: Linearisation.Derivatives)
        (starts: Expr list, hasShares: bool)
        (all: Symbols)
        : Symbols =
        let written = system.Symbols.Definitions |> List.map fst |> Set.ofList
        let indirect =
            Expr.namesInAll [
                for own in derivatives.Orders do
                    yield! own |> Array.map _.Value
                yield! List.map snd derivatives.Products
                yield! starts
            ]
        {
            all with
                Definitions = all.Definitions |> List.filter (fst >> written.Contains)
                Others = all.Others @ List.map Expr.Name (if hasShares then Set.toList written else indirect)
        }

    /// The actions as a rare infection meets them. One who leaves the infected is gone, and a number that is taken from
    /// the uninfected too hardly touches it.
    let private onInfected (system: CompartmentSystem) : ActionSchedule =
        let isInfected = lazy (CompartmentSystem.isAmong system system.Infected)
        system.Actions.Choose(fun action ->
            if action.IsRelease then
                Some action |> Option.filter (ActionEffects.feeds isInfected.Value)
            else
                let from, into =
                    Array.zip action.From action.To |> Array.filter (fst >> isInfected.Value) |> Array.unzip
                Some { action with From = from; To = into |> Array.map (Option.filter isInfected.Value) }
                |> Option.filter (fun _ -> from.Length > 0 && (action.IsShare || from.Length = action.From.Length)))

    let private linearise
        (written: Blueprint)
        (system: CompartmentSystem)
        (derivatives: Linearisation.Derivatives)
        (state: DiseaseFree)
        : Result<LinearisedFlows, Problem list> =
        let timed = system.Pulses |> Result.defaultValue None |> Option.fold (fun _ -> snd) written
        let derived = blueprintOf timed system derivatives state
        let scopes = [|
            for series in FlowSystem.records (Faults()) timed ->
                lazy (fst (Definitions.bind (Faults()) { derived with Series = series }))
        |]
        let events (period: int) (environment: int) =
            Linearisation.events
                system.Network
                (fun formula -> scopes[period].Value.Bind formula)
                derivatives.Orders[environment]
        let shown (own: Formulas) : Formulas = {
            Births = withoutFactors system.Factors own.Births
            SurvivalOrLosses = withoutFactors system.Factors own.SurvivalOrLosses
        }
        let hasShares = written.Actions |> List.exists (fun plan -> plan.IsShare && plan.Every.IsSome)
        let starts = [ for state in system.Uninfected -> system.Starts[state] ]
        Validation.linear (Faults()) derived
        |> Result.map (withEvents events)
        |> Result.map (fun linear ->
            let symbols = linear.Symbols
            {
                LinearisedFlows.Linear = {
                    linear with
                        Blueprint = written
                        Actions = onInfected system
                        Notes =
                            notesOf state
                            @ (if state.Trend.IsSettled then EndlessCounts.notes system else [])
                            @ linear.Notes
                        Symbols =
                            Stop.lasting (fun () -> symbolsOf system derivatives (starts, hasShares) symbols.Value)
                }
                DiseaseFree = state
                Shown = lazy (Array.map shown symbols.Value.Environments)
                Pace = Stop.lasting (fun () -> pace (FlowRules.times system.Calendars[0] None) symbols.Value)
            })

    /// The first order of the flows in each environment. Recorded periods share one.
    let derivatives (system: CompartmentSystem) : Linearisation.Derivatives =
        system.Formulas[.. (if system.Environments.IsByPeriod then 0 else system.Formulas.Length - 1)]
        |> Linearisation.ofRates system.Network

    /// The linear model with the uninfected at other sizes than those of the disease-free state.
    let heldAt (model: Model) (system: CompartmentSystem) (state: DiseaseFree) : Result<LinearModel, Problem list> =
        linearise model.Blueprint system (derivatives system) state |> Result.map _.Linear

    let private derive (written: Blueprint) (system: CompartmentSystem) : Result<LinearisedFlows, Problem list> =
        let derivatives = derivatives system
        stateOf system derivatives.Orders
        |> Result.bind (fun state ->
            let tried = trials system derivatives.Orders state
            let checks = [
                fun () -> [
                    for group in Option.toList (emptyGroup system derivatives.Orders state) ->
                        NoLongRun.emptyGroup system.Place group
                ]
                fun () -> List.collect LinearisationChecks.arrivals tried
                fun () -> List.collect LinearisationChecks.slopes tried
            ]
            match checks |> Seq.map (fun check -> check ()) |> Seq.tryFind (List.isEmpty >> not) with
            | Some problems -> Error(List.distinctBy (fun (problem: Problem) -> problem.Place) problems)
            | None -> linearise written system derivatives state)

    /// The linearisation of a model's flows. It is worked out once, and can be stopped.
    let ofModel (model: Model) (system: CompartmentSystem) : Result<LinearisedFlows, Problem list> =
        if system.Infected.Length = 0 then Error [ NoLongRun.nobodyInfected system.Place ]
        elif system.History.IsSome then Error [ NoLongRun.history model.Blueprint.Source ]
        else model.Views.Get("linearised", fun () -> derive model.Blueprint system)
