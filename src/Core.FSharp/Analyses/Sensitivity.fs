[<RequireQualifiedAccess>]
module PopFun.Core.Sensitivity

/// With S the gradient of the rate at the critical model and D its derivative in the log of births, ∂R0 = R0 S / D.
let private conversion
    (target: Target)
    (model: Model)
    (value: Estimate)
    (birthFactor: float)
    (inBirths: Slice[] -> float)
    : Conversion =
    let relative = if value.Value > 0.0 then value.Error / value.Value else 0.0
    let linear (scale: float) (divisor: float) (doubt: float) = {
        BirthFactor = birthFactor
        Scale = (fun _ -> scale)
        Divisor = divisor
        Doubt = doubt
    }
    match target with
    | Target.Lambda -> linear value.Value value.Value relative
    | Target.CycleGrowth -> linear (value.Value * defaultArg (Growth.period model) 1.0) value.Value relative
    | Target.R0
    | Target.MeanR0 -> {
        linear 1.0 value.Value (3.0 * relative) with
            Scale = fun slices -> value.Value / inBirths slices
      }
    | _ -> linear 1.0 1.0 0.0

let private derive
    (settings: Settings)
    (inner: Settings)
    (target: Target)
    (subject: Subject)
    (value: Estimate)
    : SensitivityResult =
    let model = subject.Model
    let birthFactor = if (target.IsR0 || target.IsMeanR0) && value.Value > 0.0 then 1.0 / value.Value else 1.0
    let convert = conversion target model value birthFactor
    let divisor = (convert (fun _ -> 1.0)).Divisor
    let difference = Quantity.difference { inner with Report = ignore } target value.Method.IsSampled model
    let blank = {
        Target = target
        Value = value
        Environments = []
        Overall = []
        Parameters = []
        Switching = None
        Age = []
        Ranking = []
        Method = value.Method
        Converged = true
        Warnings = []
    }
    let found, worst =
        match model.Dynamics with
        | Dynamics.Aged aged when System.Double.IsFinite value.Value && divisor <> 0.0 ->
            AgeSensitivity.run model aged birthFactor convert difference blank
        | Dynamics.Aged _
        | Dynamics.Pulsed _ ->
            let named = [
                for name, derivative in Parameters.plan model.Symbols.Value divisor (fun _ -> None) difference ->
                    name, derivative ()
            ]
            { blank with Parameters = named; Method = Method.Differences }, Parameters.worst named
        | _ -> MatrixSensitivity.run settings subject birthFactor convert difference blank
    let judged = Work.judge settings { value with Error = worst; Converged = found.Converged }
    let undefined = found.Parameters |> List.filter (snd >> Option.isNone) |> List.map fst
    {
        found with
            Converged = judged.Converged && value.Converged
            Warnings = [
                yield! found.Warnings
                yield! Work.shortfalls [ "The quantity", value; "A sensitivity", judged ]
                if found.Warnings.IsEmpty && not undefined.IsEmpty then
                    {
                        Code = "no-derivative"
                        Message =
                            "There is no derivative in "
                            + String.concat ", " undefined
                            + ": the model has a corner, a jump or a boundary there."
                    }
                yield! model.Notes
                yield! Remarks.ofStructure subject
            ]
    }

let run (settings: Settings) (target: Target) (model: Model) : Result<SensitivityResult, Problem list> =
    let subject = Growth.subject model
    // The error of R0 or lambda passes into every derivative, so it must be well under the tolerance.
    let isScaled = target.IsR0 || target.IsLambda
    let inner = {
        settings with
            Tolerance =
                settings.Tolerance
                |> Option.filter (fun _ -> isScaled)
                |> Option.map (fun tolerance -> tolerance / 50.0)
    }
    match Quantity.value inner target subject with
    | Known value ->
        Ok(
            derive settings inner target subject {
                value with
                    Converged = value.Converged || inner.Tolerance.IsSome && value.Error <= Work.aim settings
            }
        )
    | Missing reason -> Problem.fail "--of" reason.Message "Or ask for another quantity, such as growthRate."
    | Inapplicable ->
        Problem.fail "--of" "This kind of model does not have that quantity." "Ask for another, such as growthRate."
