/// The disease-free state: where the other compartments settle with the infected held at zero (Bacaër 2007).
[<RequireQualifiedAccess>]
module internal PopFun.Core.DiseaseFreeState

/// A course that varies by less than this share of itself is constant, and two states this close are the same.
[<Literal>]
let private Alike = 1e-11

/// The flows that go on with nobody infected, by their positions.
let demography (network: Network) : int[] =
    let stageAt = Linearisation.stageOf network
    Array.init network.Transfers.Length id
    |> Array.filter (fun index ->
        (stageAt network.Transfers[index].From).IsNone && (stageAt network.Transfers[index].To).IsNone)

let private constant (sizes: float[], error: float) : DiseaseFree = {
    Sizes = Array.map Expr.Number sizes
    Means = sizes
    Error = error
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
    { Sizes = Array.map sizeOf curves; Means = curves |> Array.map _.Mean; Error = error }

/// The sizes at a time.
let at (state: DiseaseFree) (time: float) : float[] =
    state.Sizes |> Array.map (fun size -> (Expr.compile size).Invoke(time, 0.0))

/// The first compartment in which two states differ.
let difference (period: float) (first: DiseaseFree) (second: DiseaseFree) : int option =
    let allowed = 100.0 * (Alike + first.Error + second.Error)
    Seq.init 37 (fun index -> period * (float index + 0.382) / 37.0)
    |> Seq.tryPick (fun time ->
        Array.zip (at first time) (at second time)
        |> Array.tryFindIndex (fun (one, other) -> abs (one - other) > allowed * max one other))

let refuseRandom (faults: Faults) (place: string) (name: string) : unit =
    faults.Add(
        place,
        "The disease-free state would itself be random: "
        + Say.quoted name
        + " settles differently in different environments or periods.",
        "Let chance change only the flows of infection, or let the environments or the years follow each other in a fixed cycle."
    )

/// `calendar` cuts the period for some formulas in t, and `rates` are those of each environment.
let find
    (scope: Scope)
    (place: string)
    (network: Network)
    (isRandom: bool)
    (calendar: Tape[] -> CutPeriod option)
    (start: Start)
    (rates: Expr[][])
    : DiseaseFree option =
    let size, flows = network.Uninfected.Length, demography network
    let positions = network.Uninfected |> Array.mapi (fun index compartment -> compartment, index) |> dict
    let variables =
        network.Uninfected
        |> Array.mapi (fun index compartment -> network.Symbols[compartment], index)
        |> Map.ofArray
    let symbols = Set.ofArray network.Symbols
    let bind (expr: Expr) =
        match expr with
        | Expr.Name name when symbols.Contains name -> Expr.zero
        | _ -> scope.Bind expr
    let tapes =
        rates
        |> Array.map (fun own -> TapeWriter.write variables.TryFind bind (Array.map (Array.get own) flows))
    let equationsOf (tape: Tape) =
        let position = Option.map (fun compartment -> positions[compartment])
        FlowEquations(
            size,
            tape,
            flows
            |> Array.mapi (fun index flow ->
                tape.Outputs[index], position network.Transfers[flow].From, position network.Transfers[flow].To)
        )
    let sizes = network.Uninfected |> Array.map (Array.get start.Population)
    let nameOf (index: int) = network.Names[network.Uninfected[index]]
    let settle (own: Tape[]) =
        match calendar own with
        | Some period when size > 0 ->
            Settling.periodic (Array.map equationsOf own) period start.Time sizes
            |> Result.map (seasonal period)
        | _ -> Settling.steady (equationsOf own[0]) sizes |> Result.map constant
        |> Result.mapError (fun index -> [
            Problem.at
                place
                ("The search found no disease-free state: with nobody infected, "
                 + Say.quoted (nameOf index)
                 + " did not settle. It may grow without end, fall below zero or keep swinging.")
                "Balance its births by deaths or by crowding. A flow that only leaves the model needs no `to`. If it should settle, start it nearer to where it ends."
        ])
        |> scope.Faults.Take
    let distinct = tapes |> Array.distinctBy (fun tape -> List.ofArray tape.Operations, List.ofArray tape.Outputs)
    if isRandom then
        let states = distinct |> Array.choose (Array.singleton >> settle)
        let period = (CutPeriod.orUnit (calendar [| distinct[0] |])).Length
        match
            states
            |> Array.tryPick (fun state ->
                if obj.ReferenceEquals(state, states[0]) then None else difference period states[0] state)
        with
        | Some index ->
            refuseRandom scope.Faults place (nameOf index)
            None
        | None -> if states.Length = distinct.Length then Some states[0] else None
    else
        settle (if distinct.Length = 1 then distinct else tapes)
