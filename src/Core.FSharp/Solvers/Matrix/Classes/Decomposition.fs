/// Splits a model into its lineages before any numerics. They are the irreducible classes of the Frobenius normal form
/// (Berman & Plemmons 1994), on pairs of an environment and a stage.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Decomposition

let private find (birthFactor: float) (succession: Succession) : LineageClass list =
    match succession with
    | Succession.Cycle seasons -> DiscreteLineages.ofCycle birthFactor seasons
    | Succession.Random(years, chain) -> DiscreteLineages.ofYears birthFactor years chain
    | Succession.Periodic model -> ContinuousLineages.ofPeriodic birthFactor model
    | Succession.Switched model -> ContinuousLineages.ofSwitched birthFactor model
    |> List.ofArray

let all (succession: Succession) : LineageClass list = find 1.0 succession

/// The lineages that are left when nobody is born; their birth factor must be 0.
let withoutBirths (succession: Succession) : LineageClass list = find 0.0 succession
