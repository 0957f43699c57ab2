namespace PopFun.Core

// What a user describes, with parameters still free. Stage names are already resolved to positions.

/// A number of the model, and where it was written.
type internal Term = { Formula: Expr; Place: string }

/// A matrix of the model, and where it and each of its cells were written.
[<NoEquality; NoComparison>]
type internal GridPlan = { Grid: Grid; Place: string; PlaceOf: int -> int -> string }

/// One environment, or one season of a year, in terms of the parameters. `scale`, the choice of births and events
/// are already worked into its two grids.
[<NoEquality; NoComparison>]
type internal Formulas = { Births: Grid; SurvivalOrLosses: Grid }
