/// What flows with `after` must obey, and the level of phases at which their model is first made.
[<RequireQualifiedAccess>]
module internal PopFun.Core.DelayRules

/// A normal law may have this much under zero, which is cut off.
[<Literal>]
let private MostUnderZero = 1e-4

/// An error needs so many levels.
[<Literal>]
let FewestLevels = 3

/// The level of a start that is spread over the phases, such as a settled one: 128 phases for a fixed delay.
[<Literal>]
let private SpreadLevel = 11

/// The level of a likelihood: 32 phases for a fixed delay.
[<Literal>]
let private ObservedLevel = 7

let fits (level: int) (delays: Delays) : bool =
    level <= PhaseChain.LastLevel && Phasing.size level delays <= InputLimit.Stages

/// The law of each transfer that has a delay, with the parameters of its group. `expand` takes an environment and a group.
let expanded
    (faults: Faults)
    (environments: int)
    (network: Network)
    (expand: int -> int -> Term -> Expr)
    : NamedLaw<Term> option[] =
    let inGroup (group: int) (term: Term) =
        let first = expand 0 group term
        let isOfStates =
            Expr.namesIn first |> List.exists (fun name -> name.EndsWith ']' || (network.StateOf name).IsSome)
        if
            isOfStates
            || [ 1 .. environments - 1 ] |> List.exists (fun other -> expand other group term <> first)
        then
            let remedy = "Give a constant `after`, and put what varies into `pace`, the speed at which that time runs."
            {
                term with
                    Formula =
                        Expr.Number(
                            faults.Unknown(
                                term.Place,
                                "A delay cannot depend on the compartments or the environment.",
                                remedy
                            )
                        )
            }
        else
            { term with Formula = first }
    network.Transfers
    |> Array.map (fun transfer ->
        transfer.Written.After
        |> Option.map (fun law -> {
            law with
                Distribution = Distribution.map (inGroup transfer.Group) law.Distribution
        }))

let private lawOf (scope: Scope) (named: NamedLaw<Term>) : Distribution<float> option =
    let fail (cause: string) (remedy: string) =
        scope.Faults.Add(named.LawPlace, cause, remedy)
        None
    let check (law: Distribution<float>) =
        match law, Distribution.support law with
        | _, (_, high) when high <= 0.0 ->
            fail ("A delay of " + Show.number high + " is not positive.") "Give a time above 0."
        | Distribution.Normal _, (low, _) when low < 0.0 && DelayLaw.survival law 0.0 < 1.0 - MostUnderZero ->
            fail
                "This normal law can give a negative delay."
                "Cut it off with `min: 0`, or use a gamma or a lognormal law."
        | _, (low, _) when low < 0.0 && not law.IsNormal ->
            fail "This law can give a negative delay." "Keep its values at 0 or more."
        | _ -> Some(DelayLaw.tidy law)
    if
        Distribution.terms named.Distribution
        |> List.exists (_.Formula >> scope.Bind >> Expr.exists _.IsTime)
    then
        fail
            "A delay cannot depend on t."
            "Give a constant `after`, and put what varies into `pace`, the speed at which that time runs. For a delay of d(t), write `after: 1` and `pace: 1 / d`."
    else
        DistributionRules.law scope named |> Option.bind check

/// A rate over a state that is a factor of it.
let rec private over (symbol: string) (rate: Expr) : Expr option =
    let inner = over symbol
    match rate with
    | Expr.Name name when name = symbol -> Some Expr.one
    | Expr.Number 0.0 -> Some rate
    | Expr.Binary(Binary.Multiply, left, right) ->
        inner right
        |> Option.map (Expr.multiply left)
        |> Option.orElseWith (fun () -> inner left |> Option.map (Expr.multiply right))
    | Expr.Binary(Binary.Divide, left, right) ->
        inner left |> Option.map (fun top -> Expr.binary Binary.Divide top right)
    | Expr.Binary((Binary.Add | Binary.Subtract | Binary.Min | Binary.Max) as operation, left, right) ->
        Option.map2 (Expr.binary operation) (inner left) (inner right)
    | Expr.Binary(Binary.Power, left, Expr.Number power) when power >= 1.0 ->
        inner left |> Option.map (Expr.multiply (Expr.binary Binary.Power left (Expr.Number(power - 1.0))))
    | Expr.If(comparison, left, right, yes, no) ->
        Option.map2 (Expr.choose comparison left right) (inner yes) (inner no)
    | _ -> None

/// The rate per head of each flow out of a delayed state. Among the infected it must have a value where there are none.
let private perHead
    (faults: Faults)
    (system: CompartmentSystem)
    (isDelayed: int -> bool)
    (rates: Expr[])
    : Expr option[] =
    let ofTransfer (transfer: CompartmentFlow) (rate: Expr) (from: int) =
        let symbol, name = system.Network.Symbols[from], Say.quoted system.Names[from]
        over symbol rate
        |> Option.defaultWith (fun () ->
            if Array.contains from system.Infected then
                faults.Add(
                    transfer.Written.Place,
                    name + " is left `after` a delay, so its other flows must be in proportion to it.",
                    "Write this one as a rate per head, with `each`."
                )
            Expr.binary Binary.Divide rate (Expr.Name symbol))
    (system.Transfers, rates)
    ||> Array.map2 (fun transfer rate ->
        transfer.From |> Option.filter isDelayed |> Option.map (ofTransfer transfer rate))

/// The rates of all transfers at some times, with the delayed states at a multiple of their usual trial sizes.
let private tried (system: CompartmentSystem) (isDelayed: int -> bool) (factor: float) : float[] * float[][] =
    let scale = FlowRules.scaleOf system.Start.Population / float system.Names.Length
    let sizes =
        Vec.init system.Names.Length (fun state ->
            FlowRules.uneven scale state * (if isDelayed state then factor else 1.0))
    sizes,
    [|
        for tape in 0 .. min system.Rates.Length 64 - 1 do
            for time in FlowRules.timesIn system tape -> system.Rates[tape].At(time, sizes)
    |]

/// A net flow would give back individuals of no known age.
let private checkDirections (faults: Faults) (system: CompartmentSystem) (isDelayed: int -> bool) : unit =
    let rates = [| 1e-6; 1.0; 1e6 |] |> Array.collect (tried system isDelayed >> snd)
    let isReversed (index: int, transfer: CompartmentFlow) =
        Option.map2 (fun from into -> isDelayed from || isDelayed into) transfer.From transfer.To = Some true
        && rates |> Array.exists (fun own -> own[index] < 0.0)
    for _, transfer in Array.indexed system.Transfers |> Array.tryFind isReversed |> Option.toList do
        faults.Add(
            transfer.Written.Place,
            "This flow can run backwards, and one of its compartments is left `after` a delay.",
            "Write a net flow as two flows, each 0 or more. A pace is cut off with max(0, ...)."
        )

/// One clock serves all the delays of a state, and goes with those who only change their group.
let private checkClocks (faults: Faults) (system: CompartmentSystem) (states: DelayedState[]) : unit =
    let byState = states |> Array.map (fun own -> own.State, own) |> Map.ofArray
    let hasTwoPaces (own: DelayedState) =
        (own.Exits |> Array.distinctBy (fun exit -> system.Transfers[exit].Written.Rate.Formula)).Length > 1
    let changesLaw (transfer: CompartmentFlow) =
        match Option.bind byState.TryFind transfer.From, Option.bind byState.TryFind transfer.To with
        | Some from, Some into when Phasing.keepsClock system.Network transfer ->
            let scaled (own: DelayedState) =
                own.Laws |> Array.map (fun law -> float32 (DelayLaw.typical law / own.Typical))
            scaled from <> scaled into || not (Array.forall2 DelayLaw.isAlike from.Laws into.Laws)
        | _ -> false
    for own in Option.toList (Array.tryFind hasTwoPaces states) do
        faults.Add(
            system.Transfers[Array.last own.Exits].Written.Place,
            "The delays out of " + Say.quoted system.Names[own.State] + " have different paces.",
            "Give them one `pace`, or split the compartment by the way in which it is left."
        )
    for transfer in Option.toList (Array.tryFind changesLaw system.Transfers) do
        faults.Add(
            transfer.Written.Place,
            "Those who change their group here keep their progress through a delay, whose law has another shape there.",
            "Let the groups' laws differ only in scale, or give the difference as a `pace`."
        )

let private statesOf
    (system: CompartmentSystem)
    (laws: (int * NamedLaw<Term> * Distribution<float>)[])
    : DelayedState[] =
    let sizes, rates = tried system (fun _ -> false) 1.0
    laws
    |> Array.groupBy (fun (exit, _, _) -> system.Transfers[exit].From.Value)
    |> Array.map (fun (state, own) ->
        let exits, written, bound = Array.unzip3 own
        let pace = rates |> Array.averageBy (fun all -> all[exits[0]] / sizes[state])
        {
            DelayedState.State = state
            Exits = exits
            Laws = bound
            Typical = bound |> Array.map DelayLaw.typical |> Array.min
            Pace = if pace > 0.0 && pace < infinity then pace else 1.0
            Fixed =
                Array.tryExactlyOne written
                |> Option.bind (_.Distribution >> DelayLaw.tryFixed)
                |> Option.map _.Formula
            Fields = [
                for law in written do
                    for term in Distribution.terms law.Distribution -> term.Formula
            ]
        })

/// Without a level of its own, a model has few phases, unless it has observations or its start may be spread over them.
let private levelOf (blueprint: Blueprint) (delays: Delays) : int =
    let isSpread =
        blueprint.Start.Population |> Option.exists _.IsStable
        || delays.Written.Infected.Length > 0 && Phasing.delaysUninfected delays
    let usual =
        if blueprint.Observations.IsSome then ObservedLevel
        elif isSpread then SpreadLevel
        else 0
    let wanted = defaultArg blueprint.PhaseLevel usual
    [ 0..wanted ] |> List.findBack (fun level -> level = 0 || fits level delays)

let private checkSize (faults: Faults) (delays: Delays) : unit =
    if not (fits (FewestLevels - 1) delays) then
        faults.Add(
            delays.Written.Place,
            "With the phases of its delays the model needs at least "
            + Say.count (int64 (Phasing.size (FewestLevels - 1) delays))
            + " states, over the limit of "
            + Say.count (int64 InputLimit.Stages)
            + ".",
            "Use fewer groups or fewer listed values, or gamma laws of a small whole shape, which take that many phases."
        )

/// The ordinary flows that stand in for those with these `laws`, one for each transfer. `environments` counts the distinct formulas.
let phased
    (scope: Scope)
    (blueprint: Blueprint)
    (environments: int)
    (laws: NamedLaw<Term> option[])
    (system: CompartmentSystem)
    : CompartmentSystem =
    let faults = scope.Faults
    let bound = [|
        for exit, named in Array.indexed laws do
            if named.IsSome && faults.Count = 0 then
                for law in Option.toList (lawOf scope named.Value) -> exit, named.Value, law
    |]
    if bound.Length = 0 || faults.Count > 0 then
        system
    else
        let states = statesOf system bound
        let isDelayed = (states |> Array.map _.State |> Set.ofArray).Contains
        checkDirections faults system isDelayed
        checkClocks faults system states
        let delays: Delays = {
            Written = system
            States = states
            PerHead =
                Array.init environments (fun index -> perHead faults system isDelayed system.Formulas[index].Rates)
            Level = 0
            Chains = [||]
        }
        checkSize faults delays
        if faults.Count > 0 then system else Phasing.at (levelOf blueprint delays) delays
