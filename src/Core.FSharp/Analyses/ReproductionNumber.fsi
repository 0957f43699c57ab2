/// R0: the number by which all births must be divided to make the growth rate zero (Bacaër & Khaladi 2013).
[<RequireQualifiedAccess>]
module PopFun.Core.ReproductionNumber

/// R0; 0 where no number of births would do. It is missing when no births are named,
/// or when the population would not decline without them.
val estimate: settings: Settings -> model: Model -> Answer<Estimate>

/// R*, the same for the expected population. It is never under R0, and equals it unless the environment is random.
val ofMean: settings: Settings -> model: Model -> Answer<Estimate>
