namespace PopFun.Core

/// The shares of the parameters' elasticities that belong to one part of the period. Over all parts they add up to the whole.
[<Sealed; StructuredFormatDisplay("{Time}: {Elasticities}")>]
type PhaseDerivatives internal (time: float, elasticities: (string * Estimate option) list) =
    /// When the part begins.
    member _.Time: float = time

    /// By parameter; None for one that cannot change with the season, such as a duration.
    member _.Elasticities: (string * Estimate option) list = elasticities

/// The derivatives of any quantity. The fields are those of `SensitivityResult`.
[<NoEquality; NoComparison>]
type internal Derivatives = {
    Value: Estimate
    Environments: EnvironmentDerivatives list
    Overall: DerivativeTable list
    /// The overall derivatives in the mean of each cell and in its spread, in a random environment.
    MeanAndSpread: (DerivativeTable * DerivativeTable) option
    Parameters: (string * Derivative option) list
    ByPhase: PhaseDerivatives list
    Switching: DerivativeTable option
    Age: DerivativeTable list
    Ranking: Influence list
    Method: Method
    Converged: bool
    Warnings: Warning list
}
