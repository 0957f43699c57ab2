/// The ranges of a plan as a programme on the unit box, with its other choices held. Slopes that have no formula are
/// differences, whose step balances truncation against the error of the values (Gill, Murray & Wright 1981).
[<RequireQualifiedAccess>]
module internal PopFun.Core.PlanProgram

open System

[<RequireQualifiedAccess>]
type Stencil =
    | Forward
    /// Central, and kept to one side of any corner. `size` is about how much the aim varies.
    | Central of size: float
    /// Central, with a step of this share of the range, which sees past the roughness of a sample (Kelley 2011).
    | Wide of share: float

let private placeOf (domain: PlanDomain) (value: float) : float = (value - domain.Low) / (domain.High - domain.Low)

/// Beside a corner, a central step is this share of the usual one.
[<Literal>]
let private Fine = 1e-3

/// The derivative of every value in one parameter.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type private Difference = {
    Slopes: float[]
    /// The second difference of every value, where both sides were worked out.
    Bends: float[]
    /// The step, as a share of the range.
    Share: float
}

let private noiseOf (found: PlanValue) : float =
    Array.map2 (fun error own -> error / max (abs own) 1e-3) found.Errors found.Values
    |> Array.fold (fun most own -> if Double.IsFinite own then max most own else most) 0.0

let private scaleOf (domain: PlanDomain) (value: float) : float =
    let span = domain.High - domain.Low
    Math.Clamp(abs value, 0.01 * span, span)

let private centralStep (domain: PlanDomain) (found: PlanValue) (index: int) : float =
    scaleOf domain found.Plan[index] * Math.Clamp(0.3 * Math.Cbrt(noiseOf found), 3e-6, 3e-3)

/// A central step is `factor` times the usual one.
let private difference
    (problem: PlanProblem)
    (stencil: Stencil)
    (factor: float)
    (found: PlanValue)
    (index: int)
    : Difference =
    let domain, value = problem.Domains[index], found.Plan[index]
    let span = domain.High - domain.Low
    let at (step: float) =
        let moved = Math.Clamp(value + step, domain.Low, domain.High)
        if moved = value then None else problem.Evaluate(Array.updateAt index moved found.Plan)
    let oneSided (step: float) =
        at step |> Option.orElseWith (fun () -> at -step) |> Option.defaultValue found, found
    let short = scaleOf domain value * Math.Clamp(sqrt (noiseOf found), 1e-7, 1e-3)
    let upper, lower =
        match stencil with
        | Stencil.Wide share ->
            let step = share * Math.Clamp(3.0 * (value - domain.Low), 0.15 * span, span)
            defaultArg (at step) found, defaultArg (at -step) found
        | Stencil.Forward -> oneSided short
        | Stencil.Central _ ->
            let step = factor * centralStep domain found index
            if value - step < domain.Low || value + step > domain.High then
                oneSided (min short step)
            else
                Option.map2 (fun up down -> up, down) (at step) (at -step)
                |> Option.defaultWith (fun () -> oneSided (min short step))
    let width, isCentral = upper.Plan[index] - lower.Plan[index], lower.Plan[index] < value
    {
        Slopes = Array.map2 (fun up down -> (up - down) / width) upper.Values lower.Values
        Bends =
            Array.map3
                (fun up own down -> if isCentral then abs (up - 2.0 * own + down) else 0.0)
                upper.Values
                found.Values
                lower.Values
        Share = 0.5 * abs width / span
    }

/// Differences across a corner, as where two waves of an epidemic are equally high, mix the slopes of its two sides in
/// other shares for each parameter, and are then the gradient of neither. So there the steps are short, and begin a
/// little aside if they must.
let private differences
    (settings: Settings)
    (problem: PlanProblem)
    (stencil: Stencil)
    (found: PlanValue)
    (indices: int[])
    : Difference[] =
    let around (factor: float) (centre: PlanValue) =
        Work.map settings indices.Length (Array.get indices >> difference problem stencil factor centre)
    let aside (attempt: int) =
        let random, plan = RandomStream(settings.Seed, "corners", int64 attempt), Vec.copy found.Plan
        for index in indices do
            let domain = problem.Domains[index]
            let step = 8.0 * Fine * centralStep domain found index * (2.0 * random.NextDouble() - 1.0)
            plan[index] <- Math.Clamp(plan[index] + step, domain.Low, domain.High)
        if attempt = 0 then Some found else problem.Evaluate plan
    // Whether a slope changes within its step by more than a share of the value's size.
    let turns (size: float) (share: float -> float) (noise: float) (own: Difference) =
        Array.indexed own.Bends
        |> Array.exists (fun (row, bend) ->
            bend > share own.Share * own.Share * (if row = 0 then size else 1.0) + noise * found.Errors[row])
    match stencil, around 1.0 found with
    | Stencil.Central size, usual when Array.exists (turns size (fun step -> min 0.05 (300.0 * step)) 4.0) usual ->
        seq { 0..3 }
        |> Seq.choose aside
        |> Seq.map (around Fine)
        |> Seq.tryFind (Array.exists (turns size (fun _ -> 1e-3) 0.0) >> not)
        |> Option.defaultValue usual
    | _, usual -> usual

let private lacking (problem: PlanProblem) (found: PlanValue) : int[] =
    PlanProblem.ranges problem
    |> Array.filter (fun index -> found.Slopes.Value |> Array.exists (fun own -> not (Double.IsFinite own[index])))

/// How much each value may be off because a plan has taken the slopes of a corner's other side.
let cornerDoubt (settings: Settings) (problem: PlanProblem) (found: PlanValue) : float[] =
    let indices, sum = lacking problem found, Array.zeroCreate found.Values.Length
    Work.map settings indices.Length (Array.get indices >> difference problem (Stencil.Central 1.0) (3.0 * Fine) found)
    |> Array.iter (fun own -> Vec.add 1.0 own.Bends sum)
    sum

let private slopes (settings: Settings) (problem: PlanProblem) (stencil: Stencil) (found: PlanValue) : float[][] =
    let exact, ranges, indices = found.Slopes.Value, PlanProblem.ranges problem, lacking problem found
    let differenced = differences settings problem stencil found indices |> Seq.zip indices |> dict
    exact
    |> Array.mapi (fun row own ->
        ranges
        |> Array.map (fun index ->
            let slope = if Double.IsFinite own[index] then own[index] else differenced[index].Slopes[row]
            if Double.IsFinite slope then
                slope * (problem.Domains[index].High - problem.Domains[index].Low)
            else
                0.0))

let point (settings: Settings) (problem: PlanProblem) (stencil: Stencil) (found: PlanValue) : Sqp.Point<PlanValue> = {
    At =
        PlanProblem.ranges problem
        |> Array.map (fun index -> placeOf problem.Domains[index] found.Plan[index])
    Values = found.Values
    // Common random numbers cancel most of a sample's error. A bound on rounding is seldom reached, but the far larger
    // error of an extrapolation is.
    Noise =
        (if problem.IsSampled then 0.05
         elif found.Errors[0] > 1e-6 * abs found.Values[0] then 1.0
         else 0.01)
        * found.Errors[0]
        + 2.0 * Estimate.Epsilon * abs found.Values[0]
    Slopes = lazy (slopes settings problem stencil found)
    Source = found
}

/// The plan at a place in the box of its ranges.
let planAt (problem: PlanProblem) (plan: float[]) (place: float[]) : float[] =
    let moved = Vec.copy plan
    Array.iter2
        (fun index share -> moved[index] <- problem.Domains[index].AtShare share)
        (PlanProblem.ranges problem)
        place
    moved

/// `size` is about how much the aim varies.
let create
    (settings: Settings)
    (problem: PlanProblem)
    (stencil: Stencil)
    (size: float)
    (plan: float[])
    : Sqp.Program<PlanValue> =
    let count = (PlanProblem.ranges problem).Length
    {
        Evaluate = planAt problem plan >> problem.Evaluate >> Option.map (point settings problem stencil)
        Lower = Array.zeroCreate count
        Upper = Vec.ones count
        Size = size
    }

/// The programme that minimises the squared excess of the constraints that are `soft`, under the others, from a point.
let softened
    (isSoft: int -> bool)
    (program: Sqp.Program<'T>)
    (start: Sqp.Point<'T>)
    : Sqp.Program<Sqp.Point<'T>> * Sqp.Point<Sqp.Point<'T>> =
    let soft, hard = Array.partition isSoft [| 1 .. start.Values.Length - 1 |]
    let soften (own: Sqp.Point<'T>) : Sqp.Point<Sqp.Point<'T>> =
        let excess = soft |> Array.map (fun index -> max 0.0 own.Values[index])
        let gradient () =
            let sum = Array.zeroCreate<float> own.At.Length
            Array.iter2 (fun index over -> Vec.add over own.Slopes.Value[index] sum) soft excess
            sum
        {
            At = own.At
            Values = Array.append [| 0.5 * Vec.dot excess excess |] (Array.map (Array.get own.Values) hard)
            Noise = 0.0
            Slopes = lazy (Array.append [| gradient () |] (Array.map (Array.get own.Slopes.Value) hard))
            Source = own
        }
    let first = soften start
    {
        Evaluate = program.Evaluate >> Option.map soften
        Lower = program.Lower
        Upper = program.Upper
        Size = max first.Values[0] 1e-12
    },
    first
