/// Splits a model into its lineages, before any numerics.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Decomposition

let private find (birthFactor: float) (dynamics: Dynamics) : LineageClass list =
    match dynamics with
    | Dynamics.Cycle seasons -> DiscreteLineages.ofCycle birthFactor seasons
    | Dynamics.Random(years, chain) -> DiscreteLineages.ofYears birthFactor years chain
    | Dynamics.Periodic model -> ContinuousLineages.ofPeriodic birthFactor model
    | Dynamics.Switched model -> ContinuousLineages.ofSwitched birthFactor model
    | Dynamics.Aged _
    | Dynamics.Pulsed _ -> [||]
    |> List.ofArray

let all (dynamics: Dynamics) : LineageClass list = find 1.0 dynamics

/// The lineages that are left when nobody is born; their birth factor must be 0.
let withoutBirths (dynamics: Dynamics) : LineageClass list = find 0.0 dynamics
