namespace PopFun.Core

/// The derivatives of any key. The members are those of `SensitivityResult`.
[<Sealed; StructuredFormatDisplay("{Display}")>]
type Sensitivities internal (key: Key, found: Derivatives) =
    /// What was differentiated.
    member _.Key: Key = key

    /// The key's own value.
    member _.Value: Estimate = found.Value

    /// Empty where the key has no formula for its derivatives in the cells.
    member _.Environments: EnvironmentDerivatives list = found.Environments

    /// The sum over the environments; empty where their shapes differ.
    member _.Overall: DerivativeTable list = found.Overall

    /// In a random environment: the overall derivatives in the long-run mean of each cell of the whole matrix.
    member _.ToMean: DerivativeTable option = Option.map fst found.MeanAndSpread

    /// The same in a factor on each cell's departures from its mean. The two elasticities add up to the overall one.
    member _.ToSpread: DerivativeTable option = Option.map snd found.MeanAndSpread

    /// In the model's order; None where a derivative does not exist.
    member _.Parameters: (string * Derivative option) list = found.Parameters

    /// With `Question.withPhases`: the elasticities of the parameters, by equal parts of the period.
    member _.ByPhase: PhaseDerivatives list = found.ByPhase

    /// Rows are the environment now.
    member _.Switching: DerivativeTable option = found.Switching

    /// The age model: densities, with times as rows and ages as columns.
    member _.Age: DerivativeTable list = found.Age

    /// The cells with the largest elasticities, largest first.
    member _.Ranking: Influence list = found.Ranking

    /// How the derivatives were obtained.
    member _.Method: Method = found.Method

    /// False when the method failed or the tolerance was not reached.
    member _.Converged: bool = found.Converged

    /// What the reader should know.
    member _.Warnings: Warning list = found.Warnings

    member private _.Display: string =
        Printed.withWarnings found.Warnings ($"{key} = {found.Value}" :: Influence.lines found.Ranking)

/// Which rate matters most: everything that `popfun sensitivity` gives.
[<RequireQualifiedAccess>]
module Sensitivity =
    /// The derivatives of the one key of a question: in every parameter, and where there is a formula in every cell,
    /// event and switch. Fails where the model does not have the key.
    let ask (settings: Settings) (question: Question) (model: Model) : Result<Sensitivities, Problem list> =
        Catalogue.numberOf question
        |> Result.bind (fun row ->
            Differentiation.run settings question row model
            |> Result.map (fun found -> Sensitivities(Key row, found)))

    /// The derivatives of a quantity in every cell, event, switch and parameter, at a small multiple of the cost of
    /// the quantity itself. Fails where the model does not have the quantity.
    let run (settings: Settings) (target: Target) (model: Model) : Result<SensitivityResult, Problem list> =
        ask settings (Question.ofKey (Catalogue.ofTarget target).Name) model
        |> Result.map (fun found -> {
            Target = target
            Value = found.Value
            Environments = found.Environments
            Overall = found.Overall
            Parameters = found.Parameters
            Switching = found.Switching
            Age = found.Age
            Ranking = found.Ranking
            Method = found.Method
            Converged = found.Converged
            Warnings = found.Warnings
        })
