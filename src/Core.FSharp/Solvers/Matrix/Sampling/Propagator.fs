/// Propagates a vector through one environment with constant rates: by repeated squaring in discrete time, and by the
/// action of the matrix exponential in continuous time (Moler & Van Loan 2003). The result is normalised to a sum of 1
/// unless it is zero.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Propagator

/// From this many years of one environment on, powers of its matrix are used.
[<Literal>]
let private LongRun = 8

let private stepper (kernels: IKernels) (matrix: Matrix) : float[] -> float[] =
    if matrix.Rows <= Tile.Lanes then
        let columns = Tile.byColumns matrix
        fun vector -> kernels.Step(columns, vector)
    else
        let product = Sparse matrix
        fun vector ->
            let image = Array.zeroCreate<float> vector.Length
            product.ApplyInto(vector, image)
            Vec.normalise image |> ignore
            image

/// The matrix to the powers 1, 2, 4 and so on, each scaled to a largest entry of 1.
let private powersOf (matrix: Matrix) : Lazy<Matrix>[] =
    let square (own: Matrix) =
        let squared = Dense.multiply own own
        Dense.scale (1.0 / max 1e-300 (Vec.maxAbs squared.Cells)) squared
    [| 1..30 |] |> Array.scan (fun (last: Lazy<Matrix>) _ -> lazy (square last.Value)) (lazy matrix)

let rec private applyPower (powers: Lazy<Matrix>[]) (level: int) (vector: float[]) : float[] =
    let image = Dense.apply powers[level].Value vector
    if Vec.normalise image < Exponential.LeastImage && level > 0 && Vec.sum vector > 0.0 then
        // The image is near underflow, as the vector lies in stages that grow far more slowly than the fastest.
        applyPower powers (level - 1) (applyPower powers (level - 1) vector)
    else
        image

let private inYears (matrices: Matrix[]) : int -> float -> float -> float[] -> float[] =
    let steps, powers =
        Array.map (stepper (Kernels.widest ())) matrices, matrices |> Array.map (fun own -> lazy (powersOf own))
    fun environment _ years vector ->
        let mutable state = vector
        let mutable left = int years
        while left > 0 do
            let level =
                if left < LongRun || vector.Length > 64 then
                    0
                else
                    System.Numerics.BitOperations.Log2(uint32 left)
            state <-
                if level = 0 then
                    steps[environment] state
                else
                    applyPower powers[environment].Value level state
            left <- left - (1 <<< level)
        state

let private inTime (matrices: Matrix[]) : int -> float -> float -> float[] -> float[] =
    let advancers = matrices |> Array.map (fun rates -> lazy (Exponential.advancer rates))
    fun environment _ span vector ->
        let image = Vec.copy vector
        advancers[environment].Value span image |> ignore
        image

/// The propagator, as a function of the environment, the time, the span and the vector, and the multiply-adds of one
/// call.
let create (isDiscrete: bool) (matrices: Matrix[]) : (int -> float -> float -> float[] -> float[]) * float =
    let size = float matrices[0].Rows
    if not isDiscrete then inTime matrices, 500.0 + 16.0 * size * size
    elif size <= float Tile.Lanes then inYears matrices, 70.0 + 0.3 * size * size
    else inYears matrices, 60.0 + (Sparse matrices[0]).Cost
