/// What the flows of a compartment model must obey. The formulas are tried at a few states and times.
[<RequireQualifiedAccess>]
module internal PopFun.Core.FlowRules

open System
open System.Collections.Generic

/// One environment's flows, with the times at which to try them.
[<NoEquality; NoComparison>]
type Trial = { Network: Network; Rates: Expr[]; Tape: Tape; Times: float[] }

/// Times spread over the pieces in which an environment holds.
let times (calendar: CutPeriod option) (environment: int option) : float[] =
    match calendar with
    | None -> [| 0.0 |]
    | Some period ->
        let own = period.Pieces |> Array.filter (fun piece -> environment |> Option.forall ((=) piece.Environment))
        let each, stride = max 1 (6 / own.Length), 1 + own.Length / 64
        [|
            for index in 0..stride .. own.Length - 1 do
                for part in 0 .. each - 1 ->
                    own[index].From + (own[index].Until - own[index].From) * (float part + 0.382) / float each
        |]

/// Uneven sizes about `scale`, so that nothing cancels by chance.
let private uneven (scale: float) (index: int) : float = scale * (0.2 + (float (index + 1) * 0.618034) % 1.0)

let private scaleOf (sizes: float[]) : float = if Vec.maxAbs sizes > 0.0 then Vec.maxAbs sizes else 1.0

/// Whether a formula's shape shows it to be zero wherever a compartment is.
let private vanishesWith (symbol: string) (rate: Expr) : bool =
    let visited = Dictionary<Expr, bool>(HashIdentity.Reference)
    let rec vanishes (expr: Expr) : bool =
        if not (visited.ContainsKey expr) then
            visited[expr] <-
                match expr with
                | Expr.Name name -> name = symbol
                | Expr.Number value -> value = 0.0
                | Expr.Binary(Binary.Multiply, left, right) ->
                    if right.IsName then vanishes right || vanishes left else vanishes left || vanishes right
                | Expr.Binary(Binary.Divide, left, _) -> vanishes left
                | Expr.Binary((Binary.Add | Binary.Subtract), left, right)
                | Expr.If(_, _, _, left, right) -> vanishes left && vanishes right
                | _ -> false
        visited[expr]
    vanishes rate

/// No flow may take from an empty compartment: neither from its source, nor at a negative rate from its target.
let checkDrains (scope: Scope) (start: float[]) (trial: Trial) : unit =
    let network, scale = trial.Network, scaleOf start
    let states = [|
        Vec.init start.Length (uneven (scale / float start.Length))
        Vec.init start.Length (fun index -> start[index] + uneven (1e-3 * scale) index)
    |]
    let found = Dictionary<int voption, float[][]>()
    let ratesWithout (empty: int option) =
        let key = ValueOption.ofOption empty
        if not (found.ContainsKey key) then
            found[key] <- [|
                for state in states do
                    let emptied = state |> Array.mapi (fun index size -> if empty = Some index then 0.0 else size)
                    for time in trial.Times -> trial.Tape.At(time, emptied)
            |]
        found[key]
    let faulty = HashSet<string>()
    for index, transfer in Array.indexed network.Transfers do
        let flow, usual = transfer.Written, ratesWithout None |> Array.map (Array.item index)
        let fail (cause: string) (remedy: string) =
            if faulty.Add flow.Place then
                scope.Faults.Add(flow.Place, cause, remedy)
        let exceeds (sign: float) (empty: int option) =
            ratesWithout empty |> Array.exists (fun rates -> sign * rates[index] > 1e-12 * Vec.maxAbs usual)
        match transfer.From with
        | _ when not (Array.exists Double.IsFinite usual) -> scope.NotFinite(flow.Rate.Place, usual[0]) |> ignore
        | Some from when not (vanishesWith network.Symbols[from] trial.Rates[index]) && exceeds 1.0 transfer.From ->
            let name = Say.quoted network.Names[from]
            fail
                ("The flow can drain an empty compartment: its rate is not zero when " + name + " is.")
                ("`rate` is the whole flow. Multiply it by " + name + ", or write a rate per head as `each`.")
        | Some _ when exceeds -1.0 None && exceeds -1.0 transfer.To ->
            fail
                "The rate can be negative, and the flow then runs backwards out of nothing."
                "A rate is 0 or more; max(0, ...) cuts it off."
        | _ -> ()

/// The compartments at the disease-free state, with the infected at `infected` and the others raised by `extra`.
let private near (network: Network) (state: DiseaseFree) (time: float) (infected: float) (extra: float) : float[] =
    let sizes = Array.create network.Names.Length infected
    DiseaseFreeState.at state time
    |> Array.iteri (fun index size -> sizes[network.Uninfected[index]] <- size + uneven extra index)
    sizes

let private tapeOf (scope: Scope) (network: Network) (formulas: Expr[]) : Tape =
    let variables = network.Symbols |> Array.mapi (fun index symbol -> symbol, index) |> Map.ofArray
    TapeWriter.write variables.TryFind scope.Bind formulas

let trial (scope: Scope) (network: Network) (rates: Expr[]) : Trial = {
    Network = network
    Rates = rates
    Tape = tapeOf scope network rates
    Times = [| 0.0 |]
}

/// Nothing may enter the infected while there are none, at the disease-free state or beside it.
let checkArrivals (scope: Scope) (state: DiseaseFree) (orders: FirstOrder[]) (trial: Trial) : unit =
    let network, stageAt = trial.Network, Linearisation.stageOf trial.Network
    for transfer, order in Array.zip network.Transfers orders do
        if (stageAt transfer.To).IsSome && not (Expr.isZero order.Value) then
            let tape = tapeOf scope network [| order.Value |]
            let arrives (extra: float) =
                trial.Times
                |> Array.exists (fun time -> abs (tape.At(time, near network state time 0.0 extra)).[0] > 0.0)
            let name = Say.quoted network.Names[transfer.To.Value]
            if arrives 0.0 then
                scope.Faults.Add(
                    transfer.Written.Place,
                    "The flow into "
                    + name
                    + " is not zero at the disease-free state: infection arrives with nobody infected.",
                    "Make its rate proportional to an infected compartment. For an imported case, give a starting size."
                )
            elif arrives (1e-3 * scaleOf state.Means) then
                scope.Faults.Add(
                    transfer.Written.Place,
                    "The flow into "
                    + name
                    + " is driven by compartments that are not listed as infected, so near the disease-free state infection arrives with nobody infected.",
                    "List under `infected` every compartment that carries the infection, the latent and those who may relapse included."
                )

/// Where the infected pass through a corner or a root, the slopes must still add up to the rate of a small outbreak.
let checkSlopes (scope: Scope) (state: DiseaseFree) (orders: FirstOrder[]) (trial: Trial) : unit =
    let network, stageAt = trial.Network, Linearisation.stageOf trial.Network
    let suspects =
        Array.init orders.Length id
        |> Array.filter (fun index ->
            orders[index].IsSuspect
            && ((stageAt network.Transfers[index].From).IsSome || (stageAt network.Transfers[index].To).IsSome))
    if suspects.Length > 0 then
        let sums =
            tapeOf
                scope
                network
                (suspects |> Array.map (fun index -> orders[index].Slopes.Values |> Seq.fold Expr.add Expr.zero))
        for time in trial.Times do
            let slopes = sums.At(time, near network state time 0.0 0.0)
            let quotients =
                [| 1e-6; 1e-9; 1e-12; 1e-15; 1e-60 |]
                |> Array.map (fun share ->
                    let small = share * scaleOf state.Means
                    Vec.scale (1.0 / small) (trial.Tape.At(time, near network state time small 0.0)))
            for index, slope in Array.zip suspects slopes do
                let misses = quotients |> Array.map (fun own -> abs (own[index] - slope))
                if
                    not (
                        Double.IsFinite slope
                        && (Array.min misses <= 1e-3 * abs slope || Array.last misses < 0.5 * misses[0])
                    )
                then
                    scope.Faults.Add(
                        network.Transfers[index].Written.Place,
                        "The rate is not proportional to the infected when they are few, so the model has no linearisation at the disease-free state.",
                        "Look for a root or a power under 1 of an infected compartment, a ratio or minimum of two of them, or a total that is zero."
                    )
