/// The exact distribution of a pulsed population's size at each reported time, by the forward equation of its Markov chain
/// (Nagaev et al. 1999) on a truncated state space (Munsky & Khammash 2006).
[<RequireQualifiedAccess>]
module internal PopFun.Core.PulseLaw

/// The largest size for which the law is followed.
[<Literal>]
let MostSizes = 4000

/// The multiply-adds that following the law may cost.
[<Literal>]
let private MostWork = 4e10

/// The law, and the part of it that has never been under the threshold, at some time since a pulse.
[<NoEquality; NoComparison>]
type private State = { Pulses: float; Laws: float[] list; Touched: float }

let private quantile (law: float[]) (level: float) : float =
    let rec climb (size: int) (below: float) =
        if size = law.Length - 1 || below + law[size] >= level - 1e-12 then
            size
        else
            climb (size + 1) (below + law[size])
    float (climb 0 0.0)

/// Takes the sizes under the threshold out of the second law.
let private screened (threshold: float) (laws: float[] list) : float[] list =
    laws
    |> List.mapi (fun index law ->
        if index = 0 then
            law
        else
            law |> Array.mapi (fun size chance -> if float size < threshold then 0.0 else chance))

let private snapshot (name: string) (chain: PulseChain) (time: float) (state: State) (laws: float[] list) : Snapshot =
    let law = laws.Head
    let mean = Vec.dot law (Vec.init law.Length float)
    {
        Time = time
        Mean = mean
        LogMean = log mean
        Error =
            if time = 0.0 then
                0.0
            else
                mean * chain.Rounding * (1.0 + state.Pulses) + state.Touched * float chain.Largest
        Stages = [ name, mean ]
        Quantiles = Ensemble.levels () |> List.map (fun level -> level, quantile law level)
        Extinct = min 1.0 law[0]
        Below = List.tryItem 1 laws |> Option.map (fun safe -> System.Math.Clamp(1.0 - Vec.sum safe, 0.0, 1.0))
        Groups = []
        Deterministic = None
        Flows = []
        EffectiveR = None
    }

/// None if the ceiling is touched too often.
let private under
    (settings: Settings)
    (request: SimulationRequest)
    (name: string)
    (model: Pulsed)
    (start: int)
    (largest: int)
    =
    let chain = PulseChain.create model Ceiling.Holds largest
    let times = ReportTimes request
    let screenIf (isWatched: bool) =
        if isWatched then screened (defaultArg request.Below 0.0) else id
    // Between pulses the size only falls, so the end of a cycle stands for all of it that is watched.
    let unwatchedCycles, watchedFrom = fst (PulseChain.cycles model request.After), times.IndexOf request.After
    let oneStep =
        lazy
            (let table = Dense.zeros (largest + 1) (largest + 1)
             Deaths.rows chain.Rates request.Step (fun size row ->
                 Array.blit row 0 table.Cells (size * table.Columns) (size + 1))
             |> ignore
             table)
    let isLeaking (state: State) = state.Touched > 1e-12
    let rec cycleTo (pulses: float) (state: State) =
        if state.Pulses >= pulses || isLeaking state then
            state
        else
            let screen = screenIf (state.Pulses >= unwatchedCycles)
            let survivors = state.Laws |> List.map (fun law -> Dense.applyLeft law chain.Deaths) |> screen
            cycleTo pulses {
                Pulses = state.Pulses + 1.0
                Laws = survivors |> List.map (fun law -> Dense.applyLeft law chain.Births) |> screen
                Touched = state.Touched + Vec.dot survivors.Head chain.Overflow
            }
    let first = Vec.unit (largest + 1) start
    let mutable state = {
        Pulses = 0.0
        Laws = screenIf (watchedFrom = 0) (List.replicate (if request.Below.IsSome then 2 else 1) first)
        Touched = 0.0
    }
    let mutable latest = state.Laws
    let series = ResizeArray [ snapshot name chain 0.0 state latest ]
    try
        while series.Count <= times.Last && not (isLeaking state || settings.ShouldStop()) do
            let time = times.At series.Count
            let pulses, since = PulseChain.cycles model time
            if
                pulses = state.Pulses
                && abs (time - times.At(series.Count - 1) - request.Step) <= 1e-13 * request.Until
            then
                latest <- latest |> List.map (fun law -> Dense.applyLeft law oneStep.Value)
            else
                state <- cycleTo pulses state
                latest <- Deaths.apply chain.Rates since state.Laws
            series.Add(snapshot name chain time state (screenIf (series.Count >= watchedFrom) latest))
    with :? StoppedException ->
        () // The series so far is the answer.
    if isLeaking state then None else Some(List.ofSeq series)

let private work (request: SimulationRequest) (model: Pulsed) (largest: int) : float =
    let pulses, reports = request.Until / model.Interval, float (ReportTimes(request).Last)
    let isRagged =
        not (
            System.Double.IsInteger(model.Interval / request.Step)
            || snd (PulseChain.cycles model request.Step) = 0.0
        )
    let rebuilt = if isRagged then min pulses reports else 0.0
    float (largest + 30) ** 2.0 * (reports + 2.0 * pulses + 30.0 * rebuilt)

/// The series for a population that is likely to stay under `likely`. None where its law is too wide to follow.
let series
    (settings: Settings)
    (request: SimulationRequest)
    (name: string)
    (model: Pulsed)
    (start: float)
    (likely: float)
    : Snapshot list option =
    let rec attempt (wanted: float) =
        let largest = int (min wanted (float MostSizes))
        if work request model largest > MostWork then
            None
        else
            match under settings request name model (int start) largest with
            | None when largest < MostSizes -> attempt (2.5 * wanted)
            | found -> found
    if likely > float MostSizes then None else attempt (likely + 30.0)
