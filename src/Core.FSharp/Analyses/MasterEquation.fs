[<RequireQualifiedAccess>]
module PopFun.Core.MasterEquation

[<Literal>]
let private MostWork = 1e11

[<Literal>]
let private MostRows = 7000.0

let private viewOf (model: Model) : Result<LinearModel, Problem list> =
    match Array.tryHead model.Actions.Actions with
    | Some action ->
        Problem.fail action.Place "The master equation has no actions." "Use `simulate` with `Individuals`."
    | None -> LinearView.ofModel model

let private truncate (size: int) (times: float list) (model: LinearModel) : Result<Truncated, Problem list> =
    let problems =
        Requests.ofExtinction { Times = times; Truncations = [ size ] }
        @ Requests.ofIndividuals "`Truncations`" model
    Requests.unless problems (fun () -> Truncated.switched "`Truncations`" model.Dynamics)
    |> Result.bind (fun switched -> Truncated.create size switched model.Start)

let rate (settings: Settings) (size: int) (model: Model) : Result<Estimate, Problem list> =
    Stop.attempt settings (fun () ->
        viewOf model |> Result.bind (truncate size []) |> Result.bind (Truncated.rate settings))
    |> Option.defaultValue (Ok Stop.unknown)

/// Uniformisation: the law after each tick of a fast Poisson clock, mixed by the chance of that many ticks.
let private lawAt (settings: Settings) (time: float) (equation: Truncated) : Result<SizeLaw, Problem list> =
    let rates, dying = Truncated.matrix equation
    let clock = 1.01 * Vec.maxAbs rates.Values
    let ticks = ceil (clock * time + 10.0 * sqrt (clock * time) + 30.0)
    if ticks * float rates.NonZerosCount > MostWork || ticks > 5e7 then
        Problem.fail
            "time"
            $"Reaching {Show.number time} takes {Show.number ticks} steps, too many for this many states."
            "Choose an earlier time or a smaller size."
    else
        let weights = Vec.shares (Offspring.chances (int ticks) (OffspringLaw.Poisson(clock * time)))
        let law, flow, mixed =
            Array.zeroCreate dying.Length, Array.zeroCreate dying.Length, Array.zeroCreate dying.Length
        let counts = Array.map int equation.Population
        equation.First.CopyTo(law, Truncated.indexer equation counts (Array.zeroCreate counts.Length))
        let mutable gone = 0.0
        let mutable extinct = 0.0
        let mutable tick = 0
        let ticksUnasked = max 1 (100_000 / rates.NonZerosCount)
        while tick < weights.Length && not (tick % ticksUnasked = 0 && settings.ShouldStop()) do
            Vec.add weights[tick] law mixed
            extinct <- extinct + weights[tick] * gone
            gone <- gone + Vec.dot dying law / clock
            rates.Multiply(law, flow)
            Vec.add (1.0 / clock) flow law
            tick <- tick + 1
        let ofSize (size: int) =
            Vec.sum mixed[Truncated.statesUpTo (size - 1) equation .. Truncated.statesUpTo size equation - 1]
        let chances = extinct :: List.map ofSize [ 1 .. equation.Size ]
        Ok {
            Time = time
            Chances = chances
            Escaped = max 0.0 (1.0 - List.sum chances)
            Error = 8.0 * Estimate.Epsilon * ticks + Vec.sum weights[tick..]
        }

let sizeLaw (settings: Settings) (size: int) (time: float) (model: Model) : Result<SizeLaw, Problem list> =
    // The chance that any event differs because the hosts of a compartment model have not settled.
    let shift =
        lazy
            (UnsettledStart.ofModel model
             |> Option.fold (fun _ start -> UnsettledStart.drift start 0.0 (DiseaseFreeState.startOf start.System)) 0.0
             |> (*) (time * float size))
    let ofLinear (linear: LinearModel) =
        let total = Vec.sum linear.Start.Population
        if size >= 1 && total > float size then
            Problem.fail
                "size"
                $"The start has {Show.number total} individuals, more than {size}."
                "Choose a size well above the start."
        elif shift.Value > 0.01 then
            Problem.failAs
                "unsettled-start"
                "time"
                "The uninfected start away from the disease-free state, and the master equation cannot follow them."
                "Add `initial: {settled: true}` for the law once they have settled, or simulate individuals."
        else
            truncate size [ time ] linear
            |> Result.bind (lawAt settings time)
            |> Result.map (fun law -> { law with Error = law.Error + shift.Value })
    // Stopped before the first tick, no chance has been placed, and the error says so.
    let unknown () =
        Ok { Time = time; Chances = List.replicate (size + 1) 0.0; Escaped = 1.0; Error = 1.0 }
    Stop.attempt settings (fun () -> viewOf model |> Result.bind ofLinear) |> Option.defaultWith unknown

let private kroneckerSums (order: int) (model: Switched) : Matrix =
    let stages, count = model.Stages.Length, model.Environments.Length
    let tuples = pown stages order
    let size, switching = count * tuples, model.Switching.Numbers
    let matrix, leaving = Dense.zeros size size, Switching.leaving switching
    let add (row: int) (column: int) (rate: float) =
        matrix.Cells[row * size + column] <- matrix[row, column] + rate
    for environment in 0 .. count - 1 do
        let rates = model.Environments[environment].Whole.Numbers
        for tuple in 0 .. tuples - 1 do
            let column = environment * tuples + tuple
            add column column -leaving[environment]
            for next in 0 .. count - 1 do
                add (next * tuples + tuple) column switching[environment, next]
            for position in 0 .. order - 1 do
                let stride = pown stages position
                let stage = tuple / stride % stages
                for target in 0 .. stages - 1 do
                    add (column + (target - stage) * stride) column rates[target, stage]
    matrix

let momentMatrix (order: int) (model: Model) : Result<Matrix, Problem list> =
    viewOf model
    |> Result.bind (fun linear -> Truncated.switched "momentMatrix" linear.Dynamics)
    |> Result.bind (fun switched ->
        let rows = float switched.Environments.Length * float switched.Stages.Length ** float order
        if order < 0 || order > 1000 then
            Problem.fail "order" $"{order} is outside the limits, 0 to 1000." "Give a whole number between them."
        elif rows > MostRows then
            Problem.fail
                "order"
                $"Order {order} needs {Show.number rows} rows, over the limit of 7000."
                "Ask Moments.rate for its spectral bound instead."
        else
            Ok(kroneckerSums order switched))
