namespace PopFun.Core

/// Some points beside 0, with the weights that give a derivative there and those that give its bias.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal Stencil<'T> = {
    Offsets: float[]
    Points: 'T[]
    Weights: float[]
    Bias: float[]
} with

    member this.Reach: float = Vec.maxAbs this.Offsets
    member this.IsOneSided: bool = Array.min this.Offsets * Array.max this.Offsets = 0.0

/// Differences for a mean over common random numbers (Glasserman 2004, section 7.1).
[<RequireQualifiedAccess>]
module internal Stencil =
    /// The step where each path is smooth.
    [<Literal>]
    let Tiny = 1e-5

    // Each point is its offset, its weight and its weight in the bias, for a step of 1.
    /// Its bias covers a corner.
    let private central = [| -1.0, -0.5, 0.5; 0.0, 0.0, -1.0; 1.0, 0.5, 0.5 |]

    /// Richardson's, with a quarter of its correction as the bias.
    let private extrapolated = [|
        -1.0, 1.0 / 6.0, 1.0 / 6.0
        -0.5, -4.0 / 3.0, -1.0 / 3.0
        0.5, 4.0 / 3.0, 1.0 / 3.0
        1.0, -1.0 / 6.0, -1.0 / 6.0
    |]

    let private forward = [| 0.0, -3.0, -1.0; 0.5, 4.0, 2.0; 1.0, -1.0, -1.0 |]

    /// The first stencil whose points all exist. Where paths jump, a tiny step would meet none of the jumps that it moves.
    let tryOf (hasJumps: bool) (at: float -> 'T option) : Stencil<'T> option =
        let lay (shape: (float * float * float)[], step: float) =
            let offsets, weights, bias = Array.unzip3 shape
            let points =
                offsets |> Seq.map ((*) step >> at) |> Seq.takeWhile Option.isSome |> Seq.choose id |> Seq.toArray
            if points.Length < offsets.Length then
                None
            else
                Some {
                    Stencil.Offsets = Vec.scale step offsets
                    Stencil.Points = points
                    Stencil.Weights = Vec.scale (1.0 / step) weights
                    Stencil.Bias = Vec.scale (1.0 / step) bias
                }
        List.tryPick lay [
            for step in (if hasJumps then [ 0.1; 0.02; 0.002 ] else [ Tiny ]) do
                (if hasJumps then extrapolated else central), step
                forward, step
                forward, -step
        ]
