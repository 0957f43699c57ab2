namespace PopFun.Core

open System

/// How a number was obtained.
[<RequireQualifiedAccess>]
type Method =
    /// Settled by the pattern of zeros or by a theorem, with no arithmetic.
    | Structure
    | ClosedForm
    /// A dominant eigenvalue, bracketed by the Collatz-Wielandt bounds.
    | PerronRoot
    /// Any other eigenvalue.
    | Eigenvalues
    /// One period of a linear differential equation, integrated.
    | Floquet
    | Collocation
    /// A path of nonlinear differential equations, by an explicit or an implicit Runge-Kutta method.
    | RungeKutta
    /// The same by Taylor series, where the equations are small and rational.
    | TaylorSeries
    /// The path of a nonlinear map, finished by Newton's method.
    | FixedPoint
    /// Generating functions, run backwards in time.
    | GeneratingFunctions
    /// A Markov chain on the population's size, cut off at a largest size.
    | Truncation
    /// Extrapolated differences of a quantity that has no formula for its derivative.
    | Differences
    /// Independent random paths.
    | Sampling
    /// Independent random paths of individuals, whose large compartments move in leaps.
    | TauLeaping
    /// Populations of weighted paths with resampling.
    | WeightedPaths
    /// The shares of the stages, projected until they repeat.
    | Projection

    static member internal All: Method list = [
        Structure
        ClosedForm
        PerronRoot
        Eigenvalues
        Floquet
        Collocation
        RungeKutta
        TaylorSeries
        FixedPoint
        GeneratingFunctions
        Truncation
        Differences
        Sampling
        TauLeaping
        WeightedPaths
        Projection
    ]

    /// True where the error is the half-width of a 95% interval rather than a bound.
    member this.IsSampled: bool = this.IsSampling || this.IsTauLeaping || this.IsWeightedPaths

    /// The name in JSON and CSV results.
    member this.Name: string =
        match this with
        | Structure -> "structure"
        | ClosedForm -> "closed-form"
        | PerronRoot -> "perron-root"
        | Eigenvalues -> "eigenvalues"
        | Floquet -> "floquet"
        | Collocation -> "collocation"
        | RungeKutta -> "runge-kutta"
        | TaylorSeries -> "taylor"
        | FixedPoint -> "fixed-point"
        | GeneratingFunctions -> "generating-functions"
        | Truncation -> "truncation"
        | Differences -> "differences"
        | Sampling -> "sampling"
        | TauLeaping -> "tau-leaping"
        | WeightedPaths -> "weighted-paths"
        | Projection -> "projection"

/// A number with the error of its computation. The model's own numbers are taken as exact.
[<StructuredFormatDisplay("{Display}")>]
type Estimate = {
    /// May be infinite; never NaN.
    Value: float
    /// A bound or an estimate of it; for a sampled method, the half-width of a 95% interval, bias included.
    Error: float
    Method: Method
    /// False when the method failed or the tolerance that was asked for was not reached.
    Converged: bool
} with

    /// The value to the digits that its error supports, and at most `digits` significant ones.
    member this.Rounded(digits: int) : string =
        let supported =
            if this.Error > 0.0 && this.Value <> 0.0 && Double.IsFinite(this.Value / this.Error) then
                int (floor (log10 (abs this.Value)) - floor (log10 this.Error)) + 1
            elif Double.IsInfinity this.Error then
                1
            else
                digits
        let shown = if supported < 1 then 0.0 else this.Value
        shown.ToString("g" + string<int>(Math.Clamp(supported, 1, digits)), Globalization.CultureInfo.InvariantCulture)

    member private this.Display: string = this.ToString()

    override this.ToString() : string =
        let error = this.Error.ToString("g2", Globalization.CultureInfo.InvariantCulture)
        let status = if this.Converged then "" else ", not converged"
        this.Rounded 12 + " ± " + error + " (" + this.Method.Name + status + ")"

    /// With a format, as in `$"{r0:F2}"`, the value alone.
    interface IFormattable with
        member this.ToString(format: string | null, provider: IFormatProvider | null) : string =
            if String.IsNullOrEmpty format then
                this.ToString()
            else
                this.Value.ToString(format, provider)

/// Something that the reader of a result should know. Scripts may rely on `Code`.
type Warning = { Code: string; Message: string }

/// A result that a model may not have.
type Answer<'T> =
    | Known of value: 'T
    /// It does not exist for this model, or cannot be computed, for the reason given.
    | Missing of reason: Warning
    /// It has no meaning for this kind of model, or was not asked for.
    | Inapplicable

/// Functions on answers.
[<RequireQualifiedAccess>]
module Answer =
    /// Goes on from a known answer, and passes any other through.
    let bind (next: 'T -> Answer<'U>) (answer: Answer<'T>) : Answer<'U> =
        match answer with
        | Known value -> next value
        | Missing reason -> Missing reason
        | Inapplicable -> Inapplicable

    /// Transforms a known answer.
    let map (change: 'T -> 'U) (answer: Answer<'T>) : Answer<'U> = bind (change >> Known) answer

    /// The value, where it is known.
    let toOption (answer: Answer<'T>) : 'T option =
        match answer with
        | Known value -> Some value
        | _ -> None

    let internal missing (code: string) (message: string) : Answer<'T> = Missing { Code = code; Message = message }

    let internal warnings (answer: Answer<'T>) : Warning list =
        match answer with
        | Missing reason -> [ reason ]
        | _ -> []

[<RequireQualifiedAccess>]
module internal Estimate =
    /// The spacing of doubles at 1.
    [<Literal>]
    let Epsilon = 2.220446049250313e-16

    /// A deterministic method that leaves more than this, relative to max(1, value), has not converged.
    [<Literal>]
    let Acceptable = 1e-6

    let exact (method: Method) (value: float) : Estimate = {
        Value = value
        Error = 0.0
        Method = method
        Converged = true
    }

    let deterministic (method: Method) (value: float) (error: float) : Estimate = {
        Value = value
        Error = if Double.IsNaN error then infinity else error
        Method = method
        Converged = error <= Acceptable * max 1.0 (abs value)
    }

    let scale (factor: float) (estimate: Estimate) : Estimate = {
        estimate with
            Value = factor * estimate.Value
            Error = abs factor * estimate.Error
    }

    let exponential (estimate: Estimate) : Estimate =
        let value = exp estimate.Value
        let error =
            if value = 0.0 && estimate.Error < 1.0 then
                0.0
            else
                exp (estimate.Value + estimate.Error) - value
        {
            estimate with
                Value = value
                Error = if Double.IsFinite value then error + 2.0 * Epsilon * value else 0.0
        }

    /// The largest of several quantities; a runner-up's interval may reach higher than the leader's.
    let largest (estimates: Estimate list) : Estimate =
        let leader = estimates |> List.maxBy _.Value
        let rivals = estimates |> List.filter (fun other -> other.Value + other.Error >= leader.Value - leader.Error)
        if Double.IsInfinity leader.Value then
            leader
        else
            let widest = rivals |> List.maxBy (fun other -> other.Value + other.Error)
            {
                leader with
                    Error = max leader.Error (widest.Value + widest.Error - leader.Value)
                    Method = if widest.Method.IsSampled then widest.Method else leader.Method
                    Converged = rivals |> List.forall _.Converged
            }
