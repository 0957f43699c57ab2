/// The route of Bacaër (2017, 2018) to extinction, for stages in continuous time with no seasons and no t:
/// the linear equations for the chance of each environment and of each count of individuals, cut off at a total size.
[<RequireQualifiedAccess>]
module PopFun.Core.MasterEquation

/// μ_n, the rate of decay when a population that passes `size` individuals counts as lost.
/// It rises with the size and stays under the true rate. The error is a Collatz-Wielandt bound.
/// The cost is one sparse factorisation. Over 5e6 states, or factors that would not fit in memory, are refused.
val rate: settings: Settings -> size: int -> model: Model -> Result<Estimate, Problem list>

/// The law of the total size at `time` after the start, for sizes up to `size`.
/// The cost is the number of states, times `time`, times the fastest total rate of a population of that size.
val sizeLaw: settings: Settings -> size: int -> time: float -> model: Model -> Result<SizeLaw, Problem list>

/// Ω^[n] of Bacaër (2018): the switching, plus in each environment the Kronecker sum of `order` copies of births
/// less losses. Its spectral bound is the growth rate of that moment of the matrix model. Rows and columns run
/// through the environments, and within each through the tuples of stages, the last running fastest.
val momentMatrix: order: int -> model: Model -> Result<Matrix, Problem list>
