namespace PopFun.Core

/// What the hosts do in the long run, with nobody infected.
[<RequireQualifiedAccess>]
type internal HostTrend =
    | Settled
    | Growing
    | Shrinking

/// Where the compartments that are not infected settle. Of hosts that grow or shrink for ever only the shares settle,
/// and the sizes are then those at a very large or very small total.
[<NoEquality; NoComparison>]
type internal DiseaseFree = {
    /// Each one's size, as a number or a formula in t.
    Sizes: Expr[]
    Means: float[]
    /// Relative, on each size.
    Error: float
    Trend: HostTrend
}

/// The disease-free state: where the other compartments settle with the infected held at zero (Bacaër 2007), or else
/// where their shares do (Busenberg & van den Driessche 1990).
[<RequireQualifiedAccess>]
module internal DiseaseFreeState =
    /// A course that varies by less than this share of itself is constant, and two states this close are the same.
    [<Literal>]
    let private Alike = 1e-11

    /// The flows that go on with nobody infected: a tape for each environment, and the ends among the uninfected.
    [<NoEquality; NoComparison>]
    type private Demography = { Tapes: Tape[]; Ends: (int option * int option)[] }

    /// With `holdsTotal`, each compartment also loses the population's net growth per head, which leaves the equations
    /// of the shares. Those losses are the last outputs of the tapes. Only flows with an end that `isKept` take part.
    let private demographyOf (isKept: int -> bool) (holdsTotal: bool) (system: CompartmentSystem) : Demography =
        let network = system.Network
        let stageAt, position = Network.stageOf network, Network.positionAmong network network.Uninfected
        let flows =
            Array.indexed network.Transfers
            |> Array.filter (fun (_, flow) -> (stageAt flow.From).IsNone && (stageAt flow.To).IsNone)
            |> Array.filter (fun (_, flow) -> position (Option.orElse flow.To flow.From) |> Option.forall isKept)
        let sizes = [|
            if holdsTotal then
                for state in network.Uninfected -> Expr.Name network.Symbols[state]
        |]
        let held = if holdsTotal then Set.empty else Set.ofArray (EndlessCounts.ofSystem system)
        let endOf = Option.filter (held.Contains >> not) >> position
        let tapeOf (own: RateFormulas) =
            let sumOf (isPicked: CompartmentFlow -> bool) =
                Expr.sum (flows |> Array.filter (snd >> isPicked) |> Array.map (fst >> Array.get own.Rates))
            let perHead = Calculus.over (Expr.subtract (sumOf _.From.IsNone) (sumOf _.To.IsNone)) (Expr.sum sizes)
            Array.append (Array.map (fst >> Array.get own.Rates) flows) (Array.map (Expr.multiply perHead) sizes)
            |> RateFormulas.tapeWithoutInfected network own
        {
            Tapes = Array.map tapeOf system.Formulas
            Ends = [|
                for _, flow in flows -> endOf flow.From, endOf flow.To
                for index in 0 .. sizes.Length - 1 -> Some index, None
            |]
        }

    let private demography: bool -> CompartmentSystem -> Demography = demographyOf (fun _ -> true)

    let constant (sizes: float[], error: float) : DiseaseFree = {
        Sizes = Array.map Expr.Number sizes
        Means = sizes
        Error = error
        Trend = HostTrend.Settled
    }

    let private seasonal (period: CutPeriod) (curves: Curve[], error: float) : DiseaseFree =
        let times = period.Pieces |> Array.map _.From
        let formulaOf (curve: Curve) =
            Expr.Lookup(
                {
                    Times = times
                    Values = times |> Array.map curve.At
                    Period = period.Length
                    IsLinear = true
                    Curve = Some curve
                },
                Expr.Time
            )
        let sizeOf (curve: Curve) =
            let struct (low, high) = curve.Range(0.0, period.Length)
            if high - low <= Alike * high then Expr.Number curve.Mean else formulaOf curve
        { constant (curves |> Array.map _.Mean, error) with Sizes = Array.map sizeOf curves }

    /// The sizes at a time.
    let at (state: DiseaseFree) (time: float) : float[] =
        state.Sizes |> Array.map (fun size -> (Expr.compile size).Invoke(time, 0.0))

    /// The first compartment in which two states differ.
    let private difference (period: float) (first: DiseaseFree) (second: DiseaseFree) : int option =
        let allowed = 100.0 * (Alike + first.Error + second.Error)
        Seq.init 37 (fun index -> period * (float index + 0.382) / 37.0)
        |> Seq.tryPick (fun time ->
            Array.zip (at first time) (at second time)
            |> Array.tryFindIndex (fun (one, other) -> abs (one - other) > allowed * max one other))

    /// The pulses, where some take from the uninfected.
    let private pulsesOf (system: CompartmentSystem) : FlowPulses option =
        let isHost = lazy (CompartmentSystem.isAmong system system.Uninfected)
        CompartmentSystem.pulses system
        |> Option.filter (_.Shares.Actions >> Array.exists (_.From >> Array.exists isHost.Value))

    let private calendarOf (system: CompartmentSystem) (tapes: Tape[]) : CutPeriod option =
        let own = CompartmentSystem.calendar system.Environments system.Period tapes
        pulsesOf system |> Option.fold (fun _ pulses -> Some(pulses.Cut own)) own

    let private equationsOf (size: int) (flows: Demography) (tape: Tape) : FlowEquations =
        FlowEquations(size, tape, Array.map2 (fun rate (from, into) -> rate, from, into) tape.Outputs flows.Ends)

    let private distinctTapes (flows: Demography) : Tape[] =
        flows.Tapes
        |> Array.distinctBy (fun tape -> List.ofArray tape.Operations, List.ofArray tape.Outputs)

    /// Whether chance has no say in the path of the uninfected.
    let isCertain (system: CompartmentSystem) : bool =
        system.Environments.IsByCalendar || (distinctTapes (demography false system)).Length = 1

    /// The equations of the uninfected in each season, with their calendar. Of random environments, the first.
    let equations (system: CompartmentSystem) : FlowEquations[] * CutPeriod option =
        let flows = demography false system
        let isCycle = system.Environments.IsByCalendar && (distinctTapes flows).Length > 1
        let tapes = if isCycle then flows.Tapes else flows.Tapes[..0]
        Array.map (equationsOf system.Uninfected.Length flows) tapes, calendarOf system tapes

    /// Makes the equations of the uninfected in any environment or recorded period. Only those that `move` change.
    let equationsOfSome (moves: int -> bool) (system: CompartmentSystem) : int -> FlowEquations =
        let flows = demographyOf moves false system
        fun environment -> equationsOf system.Uninfected.Length flows flows.Tapes[environment]

    let equationsInEach: CompartmentSystem -> int -> FlowEquations = equationsOfSome (fun _ -> true)

    /// Random environments or periods must all lead to the same state.
    let private search
        (system: CompartmentSystem)
        (flows: Demography)
        (sizes: float[])
        : Result<DiseaseFree, Problem list> =
        let nameOf (index: int) = system.Names[system.Uninfected[index]]
        let equationsOf = equationsOf sizes.Length flows
        let settle (own: Tape[]) =
            match calendarOf system own with
            | Some period when sizes.Length > 0 ->
                Settling.periodic
                    (Array.map equationsOf own)
                    (period, CompartmentSystem.jump system system.Uninfected)
                    system.Start.Time
                    sizes
                |> Result.map (seasonal period)
            | _ -> Settling.steady (equationsOf own[0]) sizes |> Result.map constant
        let failing (problem: string -> string -> Problem) =
            Result.mapError (fun index -> [ problem system.Place (nameOf index) ])
        let differing (first: DiseaseFree) (tape: Tape) =
            match settle [| tape |] with
            | Ok other -> difference (defaultArg system.Period 1.0) first other
            | Error index -> Some index
        match distinctTapes flows with
        | [| only |] -> settle [| only |] |> failing NoLongRun.unsettled
        | _ when system.Environments.IsByCalendar -> settle flows.Tapes |> failing NoLongRun.unsettled
        | distinct ->
            settle distinct[..0]
            |> Result.bind (fun first ->
                Array.tryPick (differing first) distinct[1..] |> Option.fold (fun _ -> Error) (Ok first))
            |> failing NoLongRun.random

    /// The starting sizes of the uninfected.
    let startOf (system: CompartmentSystem) : float[] =
        system.Uninfected |> Array.map (Array.get system.Start.Population)

    /// The problem of a state that the first seasonal environments or periods plainly make random.
    let tryRandom (system: CompartmentSystem) : Problem option =
        let flows = lazy (demography false system)
        let seasonal (tape: Tape) =
            calendarOf system [| tape |]
            |> Option.map (fun period -> equationsOf system.Uninfected.Length flows.Value tape, period)
        (if system.Environments.IsByCalendar then [||] else distinctTapes flows.Value)
        |> Seq.truncate 4
        |> Seq.choose seasonal
        |> Seq.pairwise
        |> Seq.tryPick (fun (one, other) -> Settling.tryPart one other (startOf system))
        |> Option.map (fun index -> NoLongRun.random system.Place system.Names[system.Uninfected[index]])

    /// Where the sizes themselves settle.
    let settled (system: CompartmentSystem) : Result<DiseaseFree, Problem list> =
        match system.Pulses, tryRandom system with
        | Error problem, _
        | _, Some problem -> Error [ problem ]
        | Ok _, None -> search system (demography false system) (startOf system)

    /// The written sizes, with those that chance cannot reach settled, at the beginning of the period. `sets` are the
    /// compartments that flows join. A set is out of reach if its rates are the same throughout, and read only such sets.
    let certainPart (system: CompartmentSystem) (sets: int[][]) : float[] =
        let start = startOf system
        let flowsOf (members: int[]) = demographyOf (Set.ofArray members).Contains false system
        let reads (tape: Tape) = [|
            for operation in tape.Operations do
                match operation with
                | Operation.Variable index -> index
                | _ -> ()
        |]
        // A share ties together all the hosts that it takes from or adds to.
        let names = Array.map (Array.get system.Names) system.Uninfected
        let hostsOf (action: TimedAction) =
            let named = Set.ofArray (Array.append action.From (Array.choose id action.To))
            Array.init names.Length id |> Array.filter (Array.get names >> named.Contains)
        let tiedTo (members: int[]) =
            system.Actions.Actions
            |> Array.map hostsOf
            |> Array.filter (Array.exists (Set.ofArray members).Contains)
            |> Array.concat
        let settle (certain: int[]) =
            let kept (pulses: FlowPulses, blueprint: Blueprint) =
                pulses.Where(hostsOf >> Array.forall (Set.ofArray certain).Contains), blueprint
            search { system with Pulses = Result.map (Option.map kept) system.Pulses } (flowsOf certain) start
        let rec closed (kept: (int[] * int[])[]) =
            let inside = Set.ofArray (Array.collect fst kept)
            let next = kept |> Array.filter (snd >> Array.forall inside.Contains)
            if next.Length = kept.Length then Set.toArray inside else closed next
        sets
        |> Array.choose (fun members ->
            distinctTapes (flowsOf members)
            |> Array.tryExactlyOne
            |> Option.map (fun tape -> members, Array.append (reads tape) (tiedTo members)))
        |> closed
        |> settle
        |> Result.map (fun state -> at state 0.0)
        |> Result.defaultValue start

    /// Whether hosts that were there at the start have all gone.
    let isEmptied (system: CompartmentSystem) (state: DiseaseFree) : bool =
        Vec.maxAbs state.Means = 0.0 && Vec.maxAbs (startOf system) > 0.0

    /// A sum over the flows, each at its rate times a weight, through the environments and the period.
    let private flowSum (system: CompartmentSystem) (weight: CompartmentFlow -> float) (sizes: float[]) : float =
        let times =
            match system.Period with
            | Some period -> Array.init 24 (fun index -> period * (float index + 0.382) / 24.0)
            | None -> [| 0.0 |]
        let term (flow: CompartmentFlow) (rate: float) = if weight flow = 0.0 then 0.0 else weight flow * rate
        Array.allPairs system.Rates times
        |> Array.sumBy (fun (tape, time) -> Vec.sum (Array.map2 term system.Transfers (tape.At(time, sizes))))

    /// All the compartments, from the sizes of the uninfected and one size for each of the infected.
    let private withInfected (system: CompartmentSystem) (infected: float) (sizes: float[]) : float[] =
        let all = Array.create system.Names.Length infected
        system.Uninfected |> Array.iteri (fun index compartment -> all[compartment] <- sizes[index])
        all

    /// A compartment that a flow empties at full rate before it switches off, as `if(S > 0, doses, 0)` does. Where a
    /// `state` was found, it counts only if that leaves nobody to infect although the start does.
    let drained (system: CompartmentSystem) (state: DiseaseFree option) : string option =
        let start = startOf system
        // No total that a rate divides by may vanish with the one compartment.
        let others = start |> Array.map (max (1e-6 * Vec.maxAbs start))
        let isDrained (index: int) =
            let own = Some system.Uninfected[index]
            let sumAt (weight: CompartmentFlow -> float) (share: float) =
                flowSum system weight (withInfected system 0.0 (Array.updateAt index (share * start[index]) others))
            let leaving (flow: CompartmentFlow) = if flow.From = own then 1.0 else 0.0
            let net (flow: CompartmentFlow) = leaving flow - (if flow.To = own then 1.0 else 0.0)
            start[index] > 0.0
            && state |> Option.forall (fun found -> found.Means[index] <= 1e-9 * start[index])
            && sumAt leaving 1e-30 - sumAt leaving 0.0 > 1e-9 * sumAt leaving 1.0
            && [ 1.0; 0.5; 0.1; 1e-30 ] |> List.forall (fun share -> sumAt net share > 0.0)
        let incidence (sizes: float[]) =
            withInfected system (1e-9 * Vec.maxAbs start) sizes
            |> flowSum system (fun flow -> if flow.IsNew then 1.0 else 0.0)
        if
            system.Rates |> Array.exists (fun tape -> tape.Structure.Switches.Length > 0)
            && state |> Option.forall (fun found -> incidence found.Means < 1e-9 * incidence start)
        then
            Seq.init start.Length id
            |> Seq.tryFind isDrained
            |> Option.map (fun index -> system.Names[system.Uninfected[index]])
        else
            None

    /// The hosts' net growth over a period, for each way in which chance can fill it.
    let private netGrowths (system: CompartmentSystem) (flows: Demography) (state: DiseaseFree) : float[] =
        let over (tapes: Tape[]) =
            (CutPeriod.orUnit (calendarOf system tapes)).Pieces
            |> Array.sumBy (fun piece ->
                let width = piece.Until - piece.From
                Quadrature.gauss 16
                |> Seq.sumBy (fun (share, weight) ->
                    let time = piece.From + share * width
                    let rates = tapes[piece.Environment].At(time, at state time)
                    weight * width * Vec.sum rates[rates.Length - state.Means.Length ..]))
        if system.Environments.IsByCalendar then
            [| over flows.Tapes |]
        else
            Array.map (Array.singleton >> over) flows.Tapes

    /// Where the shares settle among hosts that go on growing or shrinking. They are found at two extreme totals, and
    /// their difference goes into the error. None unless they settle, and the hosts keep to their trend there.
    let ofTrend (trend: HostTrend) (system: CompartmentSystem) : DiseaseFree option =
        let flows, sign = demography true system, (if trend.IsGrowing then 1.0 else -1.0)
        let start =
            if Vec.maxAbs (startOf system) > 0.0 then
                startOf system
            else
                Vec.ones system.Uninfected.Length
        let atScale (scale: float) =
            search system flows (Vec.scale (scale ** sign) start)
            |> Result.toOption
            |> Option.filter (netGrowths system flows >> Array.forall (fun growth -> sign * growth > 0.0))
        // The equations of the shares hold the total, which a cull would not.
        let culls (pulses: FlowPulses) =
            pulses.Shares.Actions |> Array.exists (_.To >> Array.contains None)
        (if system.Pulses.IsError || (tryRandom system).IsSome || Option.exists culls (pulsesOf system) then
             None
         else
             atScale 1e9)
        |> Option.bind (fun near ->
            atScale 1e12
            |> Option.map (fun far ->
                let gap = Vec.maxAbs (Array.map2 (-) (Vec.shares near.Means) (Vec.shares far.Means))
                { far with Error = far.Error + gap; Trend = trend }))
        |> Option.filter (fun state -> state.Error < 1e-5)
