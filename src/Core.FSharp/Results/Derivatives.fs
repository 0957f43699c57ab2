namespace PopFun.Core

/// The derivatives of any quantity. The fields are those of `SensitivityResult`.
[<NoEquality; NoComparison>]
type internal Derivatives = {
    Value: Estimate
    Environments: EnvironmentDerivatives list
    Overall: DerivativeTable list
    Parameters: (string * Derivative option) list
    Switching: DerivativeTable option
    Age: DerivativeTable list
    Ranking: Influence list
    Method: Method
    Converged: bool
    Warnings: Warning list
}
