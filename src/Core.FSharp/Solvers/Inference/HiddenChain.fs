/// The exact likelihood of matrices in a hidden chain of environments, by the forward algorithm (Rabiner 1989) on the
/// pairs of an environment and a population. Runs of years that reach the same pair are merged, so one stage has few
/// pairs however long the series. With more stages they soon become too many, and the particle filter takes over.
[<RequireQualifiedAccess>]
module internal PopFun.Core.HiddenChain

open System
open System.Collections.Generic

/// The most numbers that the pairs of one step may hold.
[<Literal>]
let private MostCells = 8192

/// The most steps of all pairs together.
[<Literal>]
let private MostSteps = 200_000

/// Sizes that agree but for their last 12 bits, so to about 1e-12, are taken as equal.
[<Literal>]
let private IgnoredBits = 12

[<NoEquality; NoComparison>]
type private Pair = { Environment: int; Sizes: float[]; mutable LogWeight: float }

let private logSum (first: float) (second: float) : float =
    let high, low = max first second, min first second
    if low = -infinity then high else high + Precise.log1p (exp (low - high))

/// The pairs after one more step. `after` gives the chances of the environments that follow one, or the start.
let private step (matrices: Matrix[]) (after: int -> float[]) (pairs: Pair[]) : Pair[] =
    let merged, found = Dictionary<int64[], Pair>(HashIdentity.Structural), ResizeArray<Pair>()
    let rounded (size: float) =
        (BitConverter.DoubleToInt64Bits size + (1L <<< (IgnoredBits - 1))) >>> IgnoredBits
    for pair in pairs do
        for next, chance in Array.indexed (after pair.Environment) do
            if chance > 0.0 && found.Count * pair.Sizes.Length <= MostCells then
                Stop.spend (float (200 + matrices[next].Cells.Length))
                let sizes, weight = Dense.apply matrices[next] pair.Sizes, pair.LogWeight + log chance
                let key = Array.append [| int64 next |] (Array.map rounded sizes)
                match merged.TryGetValue key with
                | true, same -> same.LogWeight <- logSum same.LogWeight weight
                | _ ->
                    merged[key] <- { Environment = next; Sizes = sizes; LogWeight = weight }
                    found.Add merged[key]
    found.ToArray()

/// None where the pairs become too many or leave the range of a double, or a line is impossible.
let private forward
    (observed: ObservedModel)
    (matrices: Matrix[])
    (after: int -> float[])
    (start: float[])
    : Pair[] option =
    let reader = ObservationReader observed
    let isInRange (pair: Pair) =
        pair.Sizes |> Array.forall (fun size -> size = 0.0 || size > 1e-250 && size < 1e250)
    let rec from (line: int) (time: float) (steps: int) (pairs: Pair[]) =
        if
            pairs.Length = 0
            || pairs.Length * start.Length > MostCells
            || steps > MostSteps
            || not (Array.forall isInRange pairs)
        then
            None
        elif line = observed.Plan.Times.Length then
            Some pairs
        elif time < observed.TimeOf line then
            from line (time + 1.0) (steps + pairs.Length * matrices.Length) (step matrices after pairs)
        else
            for pair in pairs do
                pair.LogWeight <- pair.LogWeight + reader.LogDensity(line, pair.Sizes, 0.0, Array.Empty())
            if pairs |> Array.forall (fun pair -> pair.LogWeight < infinity) then
                from (line + 1) time steps (pairs |> Array.filter (fun pair -> pair.LogWeight > -infinity))
            else
                None
    from 0 0.0 0 [| { Environment = -1; Sizes = start; LogWeight = 0.0 } |]

/// The log likelihood, and the state at the last line for a uniform number. None where the sum is not cheap.
let tryExact (observed: ObservedModel) : (Estimate * (float -> PathState)) option =
    let last = observed.TimeOf(observed.Plan.Times.Length - 1)
    let ofPairs (width: int) (pairs: Pair[]) =
        let total = pairs |> Array.fold (fun sum pair -> logSum sum pair.LogWeight) -infinity
        let stateAt (level: float) : PathState =
            let pair =
                pairs[Cumulative.pick
                          (pairs |> Array.map (fun own -> exp (own.LogWeight - total)) |> Cumulative.sums)
                          level]
            {
                Sizes = Projection.padded width pair.Sizes
                Exponent = 0.0
                Memory = StepPosition(Last = pair.Environment, Step = int last).Remember()
            }
        Estimate.deterministic Method.ClosedForm total (1e-9 * (1.0 + abs total)), stateAt
    match observed.View with
    | PathView.Stages({ Dynamics = Dynamics.Matrices(Succession.Random(years, chain)); Variation = None } as model) when
        not observed.Request.Individuals && model.Actions.IsEmpty
        ->
        let first = Switching.firstLaw years.Length model.Start (fun () -> chain.Stationary)
        let matrices = years |> Array.map (_.Seasons >> StepSampler.product _.Whole)
        forward observed matrices (fun from -> if from < 0 then first else chain.After from) model.Start.Population
        |> Option.map (ofPairs (StepSampler.width (StepSampler.ofYears years chain model.Start)))
    | _ -> None
