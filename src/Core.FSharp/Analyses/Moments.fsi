/// The moment function Λ(θ) = lim log E‖p(t)‖^θ / t of the matrix model. It is convex, with Λ'(0) = r.
[<RequireQualifiedAccess>]
module PopFun.Core.Moments

/// Λ at an order from 0 to 100: exact for one stage and for whole orders, by collocation for two stages,
/// and from weighted paths beyond.
val rate: settings: Settings -> order: float -> model: Model -> Answer<Estimate>
