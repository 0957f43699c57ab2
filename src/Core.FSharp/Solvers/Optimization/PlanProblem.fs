namespace PopFun.Core

open System

/// The values that one parameter may take in a plan.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal PlanDomain =
    | Range of low: float * high: float
    /// So many values, in rising order.
    | Options of count: int * at: (int -> float)

    member this.Low: float =
        match this with
        | Range(low, _) -> low
        | Options(_, at) -> at 0

    member this.High: float =
        match this with
        | Range(_, high) -> high
        | Options(count, at) -> at (count - 1)

    /// The value at a share of the way through it.
    member this.AtShare(share: float) : float =
        match this with
        | Range(low, high) -> if share >= 1.0 then high else low + share * (high - low)
        | Options(count, at) -> at (min (count - 1) (int (share * float count)))

/// One plan, worked out.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal PlanValue = {
    Plan: float[]
    /// The aim as something to minimise, and then the constraints, which may not be above zero and are scaled to about 1.
    Values: float[]
    Errors: float[]
    /// The exact gradient of each value. NaN stands for a derivative that must be found by differences.
    Slopes: Lazy<float[][]>
}

/// What a search for the best plan knows of its question.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal PlanProblem = {
    Domains: PlanDomain[]
    /// None where the model is invalid, or lacks a key.
    Evaluate: float[] -> PlanValue option
    /// A far cheaper approximation of that, which finds the hills, where there is one.
    Sketch: (float[] -> PlanValue option) option
    /// The values that need no key, such as a budget, at almost no cost. The others are NaN.
    Formulas: float[] -> float[]
    /// Which values those are.
    IsFormula: bool[]
    /// Whether a key is sampled. It is then rough, although every plan has the same random numbers.
    IsSampled: bool
    /// Whether the formulas show that it has no steps or flats, which a slope would not see past.
    IsSmooth: bool
}

[<RequireQualifiedAccess>]
module internal PlanProblem =
    /// The positions of the parameters that vary over a range.
    let ranges (problem: PlanProblem) : int[] =
        Array.init problem.Domains.Length id |> Array.filter (fun index -> problem.Domains[index].IsRange)

    let private excess (problem: PlanProblem) (isFormula: bool) (values: float[]) : float =
        let mutable squares = 0.0
        for index in 1 .. values.Length - 1 do
            if problem.IsFormula[index] = isFormula && values[index] > Sqp.Slack then
                squares <- squares + values[index] * values[index]
        squares

    /// How far a plan is from meeting the constraints that need no key.
    let formulaExcess (problem: PlanProblem) (plan: float[]) : float = excess problem true (problem.Formulas plan)

    let isFeasible (found: PlanValue) : bool = Sqp.violation found.Values <= Sqp.Slack

    /// Sorts the best plan first. Among those that miss a constraint, one that keeps to its budgets is the nearer.
    let rank (problem: PlanProblem) (found: PlanValue) : float * float * float =
        excess problem true found.Values, excess problem false found.Values, found.Values[0]

    /// The same problem with `shifts` added to its values.
    let shifted (shifts: float[]) (problem: PlanProblem) : PlanProblem =
        let shift = Option.map (fun (found: PlanValue) -> { found with Values = Array.map2 (+) found.Values shifts })
        {
            problem with
                Evaluate = problem.Evaluate >> shift
                Sketch = problem.Sketch |> Option.map (fun sketch -> sketch >> shift)
                Formulas = problem.Formulas >> Array.map2 (+) shifts
        }

    /// The same problem, in which no plan is worked out twice.
    let remembering (problem: PlanProblem) : PlanProblem =
        let kept = Collections.Concurrent.ConcurrentDictionary<string, PlanValue option>()
        let evaluate (plan: float[]) =
            let name = Convert.ToBase64String(Runtime.InteropServices.MemoryMarshal.AsBytes(ReadOnlySpan plan))
            // The slopes would keep each plan's model alive.
            let light (found: PlanValue) = { found with Slopes = lazy [||] }
            kept.GetOrAdd(name, fun _ -> Option.map light (problem.Evaluate plan))
        { problem with Evaluate = evaluate }

    /// The largest difference between two plans, as a share of a parameter's span.
    let distance (problem: PlanProblem) (first: float[]) (second: float[]) : float =
        Vec.init first.Length (fun index ->
            let span = problem.Domains[index].High - problem.Domains[index].Low
            if span > 0.0 then (first[index] - second[index]) / span else 0.0)
        |> Vec.maxAbs
