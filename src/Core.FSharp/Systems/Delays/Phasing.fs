/// Turns flows with delays into ordinary flows, in which each delayed state is a run of phases under its own name.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Phasing

open System.Collections.Generic

/// The number of states at a level.
let size (level: int) (delays: Delays) : int =
    delays.Written.Names.Length
    + (delays.States |> Array.sumBy (fun own -> PhaseChain.length level own.Laws - 1))

let isExact (delays: Delays) : bool =
    delays.States |> Array.forall (_.Laws >> PhaseChain.isExact)
let needsGrid (delays: Delays) : bool =
    delays.States |> Array.exists (_.Laws >> PhaseChain.needsGrid)

/// Whether a compartment that is not infected has a delay.
let delaysUninfected (delays: Delays) : bool =
    delays.States |> Array.exists (fun own -> not (Array.contains own.State delays.Written.Infected))

/// Whether a flow keeps the time spent in a compartment: it leads to another group of it, and is not itself a delay.
let keepsClock (written: Network) (transfer: CompartmentFlow) : bool =
    transfer.Written.After.IsNone
    && not transfer.IsNew
    && Option.map2
        (fun from into -> Axes.compartmentOf written.Axes from = Axes.compartmentOf written.Axes into)
        transfer.From
        transfer.To
       |> Option.contains true

/// Replaces names in formulas, whose shared parts stay shared.
let private substitution (values: IDictionary<string, Expr>) : Expr -> Expr =
    let visited = Dictionary<Expr, Expr>(HashIdentity.Reference)
    let rec visit (expr: Expr) : Expr =
        match expr with
        | Expr.Name name when values.ContainsKey name -> values[name]
        | _ when (Expr.operands expr).IsEmpty -> expr
        | _ ->
            if not (visited.ContainsKey expr) then
                visited[expr] <- compound expr
            visited[expr]
    and compound (expr: Expr) : Expr =
        match expr with
        | Expr.Call(name, operand) -> Expr.Call(name, visit operand)
        | Expr.Lookup(series, operand) -> Expr.Lookup(series, visit operand)
        | Expr.Unary(operation, operand) -> Expr.Unary(operation, visit operand)
        | Expr.Binary(operation, left, right) -> Expr.Binary(operation, visit left, visit right)
        | Expr.If(comparison, left, right, yes, no) -> Expr.If(comparison, visit left, visit right, visit yes, visit no)
        | leaf -> leaf
    visit

/// A flow between phases. Its rate is `Factor` times that of the written transfer `Origin`, which is per head where it
/// leaves a delayed state.
[<NoEquality; NoComparison>]
type private Link = { Flow: CompartmentFlow; Origin: int; Factor: float }

/// The links of a written transfer, one for each phase that it leaves.
let private linksOf
    (written: Network)
    (firsts: int[])
    (chains: IDictionary<int, DelayedState * PhaseChain>)
    (origin: int)
    : Link[] =
    let transfer = written.Transfers[origin]
    let phaseOf (phase: int) =
        Option.map (fun state -> min (firsts[state] + phase) (firsts[state + 1] - 1))
    let link (phase: int) (factor: float) = {
        Flow = {
            transfer with
                From = phaseOf phase transfer.From
                To = phaseOf (if keepsClock written transfer then phase else 0) transfer.To
        }
        Origin = origin
        Factor = factor
    }
    match transfer.From |> Option.filter chains.ContainsKey |> Option.map (fun state -> chains[state]) with
    | None -> [| link 0 1.0 |]
    | Some(own, chain) ->
        let exit = Array.tryFindIndex ((=) origin) own.Exits
        chain.Rates
        |> Array.mapi (fun phase rate ->
            link phase (exit |> Option.fold (fun _ at -> rate * chain.Exits[phase][at]) 1.0))

/// The moves from each phase to the next, at the pace of the state's delays.
let private advances (written: Network) (firsts: int[]) (own: DelayedState, chain: PhaseChain) : Link[] =
    let exit, first = written.Transfers[own.Exits[0]], firsts[own.State]
    let unnamed = { exit.Written with FlowName = None }
    Array.init (chain.Rates.Length - 1) (fun phase -> {
        Flow = {
            exit with
                From = Some(first + phase)
                To = Some(first + phase + 1)
                IsNew = false
                Written = unnamed
        }
        Origin = own.Exits[0]
        Factor = chain.Rates[phase] * chain.Onward[phase]
    })

/// The written transfers keep their places, as those of the first phases. The others follow.
let private allLinks (written: Network) (firsts: int[]) (chains: (DelayedState * PhaseChain)[]) : Link[] =
    let byState = chains |> Array.map (fun (own, chain) -> own.State, (own, chain)) |> dict
    let each = Array.init written.Transfers.Length (linksOf written firsts byState)
    Array.append (Array.collect Array.tail each) (Array.collect (advances written firsts) chains)
    |> Array.filter (fun link -> link.Factor > 0.0)
    |> Array.append (Array.map Array.head each)

let private networkOf (written: Network) (firsts: int[]) (links: Link[]) : Network =
    let axes = Axes.withPhases firsts written.Axes
    let symbol (state: int) (owner: int) =
        let isAlone = firsts[owner + 1] - firsts[owner] = 1
        written.Symbols[owner] + (if isAlone then "" else "#" + string<int>(state - firsts[owner] + 1))
    let symbols = Array.mapi symbol axes.Owners
    let states = symbols |> Array.mapi (fun state own -> own, Some state) |> dict
    {
        written with
            Axes = axes
            Names = Array.map (Array.get written.Names) axes.Owners
            Symbols = symbols
            StateOf = fun own -> if states.ContainsKey own then states[own] else None
            Infected = Array.collect (Axes.phases axes) written.Infected
            Uninfected = Array.collect (Axes.phases axes) written.Uninfected
            Transfers = links |> Array.map _.Flow
    }

/// In formulas a delayed state is the sum of its phases. A fixed delay stays a formula, so that a fit has its derivative.
let private formulasOf (delays: Delays) (network: Network) (links: Link[]) : RateFormulas[] =
    let written, symbols = delays.Written, Array.map Expr.Name network.Symbols
    let total (own: DelayedState) =
        Expr.sum (Axes.phases network.Axes own.State |> Array.map (Array.get symbols))
    let summed = substitution (dict [ for own in delays.States -> written.Network.Symbols[own.State], total own ])
    let products =
        MatrixProducts(
            written.Formulas[0].Products.All
            |> Array.map (fun own -> { own with Vector = Array.map summed own.Vector })
        )
    let stretches =
        dict [
            for own in delays.States do
                for formula in Option.toList own.Fixed ->
                    own.Exits[0], Expr.binary Binary.Divide (Expr.Number own.Typical) formula
        ]
    let ratesIn (perHead: Expr option[]) (whole: Expr[]) =
        let speeds =
            perHead
            |> Array.mapi (fun origin ->
                Option.map (summed >> (if stretches.ContainsKey origin then Expr.multiply stretches[origin] else id)))
        links
        |> Array.map (fun link ->
            match speeds[link.Origin] with
            | Some speed -> Expr.multiply (Expr.multiply (Expr.Number link.Factor) speed) symbols[link.Flow.From.Value]
            | None -> summed whole[link.Origin])
    let rates = delays.PerHead |> Array.mapi (fun index perHead -> ratesIn perHead written.Formulas[index].Rates)
    written.Formulas
    |> Array.mapi (fun index own -> { own with Rates = rates[index % rates.Length]; Products = products })

/// Those present at the start are in the first phase.
let at (level: int) (delays: Delays) : CompartmentSystem =
    let written, chains = delays.Written, delays.States |> Array.map (fun own -> PhaseChain.at level own.Laws)
    let counts = Array.create written.Names.Length 1
    Array.iter2
        (fun (own: DelayedState) (chain: PhaseChain) -> counts[own.State] <- chain.Rates.Length)
        delays.States
        chains
    let firsts = Array.scan (+) 0 counts
    let links = allLinks written.Network firsts (Array.zip delays.States chains)
    let network = networkOf written.Network firsts links
    let formulas = formulasOf delays network links
    let inFirst (empty: 'T) (values: 'T[]) =
        network.Axes.Owners
        |> Array.mapi (fun state owner -> if state = firsts[owner] then values[owner] else empty)
    {
        written with
            Network = network
            Formulas = formulas
            Rates = formulas |> Array.map (fun own -> RateFormulas.tape network.StateOf own own.Rates)
            Start = { written.Start with Population = inFirst 0.0 written.Start.Population }
            Settled = written.Settled |> Option.map (Array.collect (Axes.phases network.Axes))
            Starts = inFirst Expr.zero written.Starts
            Delays = Some { delays with Level = level; Chains = chains }
    }

/// The same model with its delays at a level, as are then the models that follow from it.
let rec model (level: int) (whole: Model) : Model =
    match whole.Delays with
    | Some delays when whole.Blueprint.PhaseLevel <> Some level -> {
        whole with
            Blueprint = { whole.Blueprint with PhaseLevel = Some level }
            Written =
                if delays.Level = level then
                    whole.Written
                else
                    Lazy<WrittenSystem>(WrittenSystem.Flows(at level delays))
            Redefine = fun name formula -> whole.Redefine name formula |> Result.map (model level)
            Views = Memo()
      }
    | _ -> whole

/// For each of the system's tapes, formulas of the written states as read from their first phases.
let tapesOnFirst (system: CompartmentSystem) (delays: Delays) (pick: Expr option[] -> Expr[] -> Expr[]) : Tape[] =
    let variable = delays.Written.Network.StateOf >> Option.map (Array.get system.Axes.Firsts)
    delays.Written.Formulas
    |> Array.mapi (fun index own ->
        RateFormulas.tape variable own (pick delays.PerHead[index % delays.PerHead.Length] own.Rates))

/// The flows for individuals, who stay in the first phase while they wait. A delay has no rate.
let drawn (system: CompartmentSystem) : CompartmentSystem =
    match system.Delays with
    | None -> system
    | Some delays ->
        let transfers = system.Transfers[.. delays.Written.Transfers.Length - 1]
        let ofTransfer (own: CompartmentFlow) (rate: Expr) = if own.Written.After.IsSome then Expr.zero else rate
        {
            system with
                Network = { system.Network with Transfers = transfers }
                Rates = tapesOnFirst system delays (fun _ -> Array.map2 ofTransfer transfers)
        }
