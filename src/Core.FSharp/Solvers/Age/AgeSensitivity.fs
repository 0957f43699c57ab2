/// Sensitivities of the age model: densities by time and age (Bacaër 2009, equation 19), and by the chain rule the
/// derivatives in its parameters.
[<RequireQualifiedAccess>]
module internal PopFun.Core.AgeSensitivity

/// The result, and its largest error. The arguments are those of `MatrixSensitivity.run`.
let run
    (model: LinearModel)
    (aged: Aged)
    (birthFactor: float)
    (convert: (Slice[] -> float) -> Conversion)
    (difference: string -> Expr -> Expr -> Estimate option)
    (blank: SensitivityResult)
    : SensitivityResult * float =
    let gradient, symbols = AgeGradient.at birthFactor aged, model.Symbols.Value
    let change (fertility: Expr) (mortality: Expr) =
        gradient.Along (Expr.multiply (Expr.Number birthFactor) fertility) mortality
    let conversion = convert (fun _ -> (change aged.Fertility Expr.zero).Value)
    let scale = conversion.Scale [||]
    let analytic (derive: Expr -> Expr option) =
        symbols.Age
        |> Option.filter (fun _ -> Tangent.spares derive symbols.Others)
        |> Option.bind (fun (fertility, mortality) ->
            Option.map2 (fun one other -> one, other) (derive fertility) (derive mortality))
        |> Option.map (fun (fertility, mortality) () ->
            let slope = Estimate.scale scale (change fertility mortality)
            { slope with Error = slope.Error + conversion.Doubt * abs slope.Value })
    let table (name: string) (factor: float) (densities: Matrix) (rate: Expr) =
        let value = Expr.compile rate
        let cell (row: int) (column: int) =
            let slope = factor * scale * densities[row, column]
            Tables.derivative
                slope
                (slope * value.Invoke(gradient.Times[row], gradient.Ages[column]) / conversion.Divisor)
                (abs (factor * scale) * gradient.Error)
        DerivativeTable(
            name,
            [ for time in gradient.Times -> Show.number time ],
            [ for age in gradient.Ages -> Show.number age ],
            cell
        )
    let named = [
        for name, derivative in Parameters.plan symbols conversion.Divisor analytic difference -> name, derivative ()
    ]
    let tables = [
        table "fertility" birthFactor gradient.Fertility aged.Fertility
        table "mortality" 1.0 gradient.Mortality aged.Mortality
    ]
    { blank with Parameters = named; Age = tables }, Parameters.worst named
