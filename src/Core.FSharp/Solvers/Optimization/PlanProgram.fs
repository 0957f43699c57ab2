/// The ranges of a plan as a programme on the unit box, with its other choices held. Slopes that have no formula are
/// differences, whose step balances truncation against the error of the values (Gill, Murray & Wright 1981).
[<RequireQualifiedAccess>]
module internal PopFun.Core.PlanProgram

open System

[<RequireQualifiedAccess>]
type Stencil =
    | Forward
    | Central
    /// Central, with a step of this share of the range, which sees past the roughness of a sample (Kelley 2011).
    | Wide of share: float

let private placeOf (domain: PlanDomain) (value: float) : float = (value - domain.Low) / (domain.High - domain.Low)

/// The derivative of every value in one parameter.
let private difference (problem: PlanProblem) (stencil: Stencil) (found: PlanValue) (index: int) : float[] =
    let domain, value = problem.Domains[index], found.Plan[index]
    let span = domain.High - domain.Low
    let noise =
        Array.map2 (fun error own -> error / max (abs own) 1e-3) found.Errors found.Values
        |> Array.fold (fun most own -> if Double.IsFinite own then max most own else most) 0.0
    let scale = Math.Clamp(abs value, 0.01 * span, span)
    let at (step: float) =
        let moved = Math.Clamp(value + step, domain.Low, domain.High)
        if moved = value then None else problem.Evaluate(Array.updateAt index moved found.Plan)
    let oneSided (step: float) =
        at step |> Option.orElseWith (fun () -> at -step) |> Option.defaultValue found, found
    let short = scale * Math.Clamp(sqrt noise, 1e-7, 1e-3)
    let upper, lower =
        match stencil with
        | Stencil.Wide share ->
            let step = share * Math.Clamp(3.0 * (value - domain.Low), 0.15 * span, span)
            defaultArg (at step) found, defaultArg (at -step) found
        | Stencil.Forward -> oneSided short
        | Stencil.Central ->
            let step = scale * Math.Clamp(0.3 * Math.Cbrt noise, 3e-6, 3e-3)
            if value - step < domain.Low || value + step > domain.High then
                oneSided short
            else
                Option.map2 (fun up down -> up, down) (at step) (at -step)
                |> Option.defaultWith (fun () -> oneSided short)
    Array.map2 (fun up down -> (up - down) / (upper.Plan[index] - lower.Plan[index])) upper.Values lower.Values

let private slopes (settings: Settings) (problem: PlanProblem) (stencil: Stencil) (found: PlanValue) : float[][] =
    let exact, ranges = found.Slopes.Value, PlanProblem.ranges problem
    let lacks (index: int) =
        exact |> Array.exists (fun own -> not (Double.IsFinite own[index]))
    let lacking = Array.filter lacks ranges
    let differences =
        Work.map settings lacking.Length (Array.get lacking >> difference problem stencil found)
        |> Seq.zip lacking
        |> dict
    exact
    |> Array.mapi (fun row own ->
        ranges
        |> Array.map (fun index ->
            let slope = if Double.IsFinite own[index] then own[index] else differences[index][row]
            if Double.IsFinite slope then
                slope * (problem.Domains[index].High - problem.Domains[index].Low)
            else
                0.0))

let point (settings: Settings) (problem: PlanProblem) (stencil: Stencil) (found: PlanValue) : Sqp.Point<PlanValue> = {
    At =
        PlanProblem.ranges problem
        |> Array.map (fun index -> placeOf problem.Domains[index] found.Plan[index])
    Values = found.Values
    // Common random numbers cancel most of a sample's error, and a stated bound is seldom reached.
    Noise =
        (if problem.IsSampled then 0.05 else 0.01) * found.Errors[0]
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
