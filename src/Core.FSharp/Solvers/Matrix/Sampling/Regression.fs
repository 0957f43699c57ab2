/// Least squares for the weights of control variates.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Regression

/// The weights that leave the least variance in response - weights · features, over (response, features) rows.
/// `sizes` are the magnitudes of the terms that each feature is a difference of, so that rounding is never fitted.
let fit (rows: (float * float[])[]) (sizes: float[]) : float[] =
    let count, width = float rows.Length, sizes.Length
    let centre, level = Array.zeroCreate width, Array.averageBy fst rows
    for _, features in rows do
        Vec.add (1.0 / count) features centre
    let normal, right = Dense.zeros width width, Array.zeroCreate width
    for response, features in rows do
        let centred = Array.map2 (-) features centre
        Dense.addOuter 1.0 centred centred normal
        Vec.add (response - level) centred right
    for i in 0 .. width - 1 do
        normal.Cells[i * width + i] <- normal[i, i] * (1.0 + 1e-11) + count * 1e-18 * sizes[i] * sizes[i] + 1e-300
    let weights = Lu.solve (Lu.factorInBlocks 1 normal) right
    if System.Double.IsFinite(Vec.sum weights) then weights else Array.zeroCreate width
