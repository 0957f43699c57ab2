/// Propagates a vector through one environment with constant rates: by repeated squaring in discrete time, and by the
/// action of the matrix exponential in continuous time (Moler & Van Loan 2003). The result is normalised to a sum of 1
/// unless it is zero.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Propagator

/// The image of a vector, given the environment, the starting time and the span.
type Propagation = delegate of int * float * float * float[] -> float[]

/// From this many years of one environment on, powers of its matrix are used.
[<Literal>]
let private LongRun = 32

/// Multiplies a vector in place by a whole power of a matrix, under 2 ^ `levels`, from its repeated squares. It
/// normalises the vector, and returns the log of its growth.
let powers (levels: int) (matrix: Matrix) : float -> float[] -> float =
    let square (power: Matrix, logScale: float) =
        let product = Dense.multiply power power
        let largest = max 1e-300 (Vec.maxAbs product.Cells)
        Dense.scale (1.0 / largest) product, 2.0 * logScale + log largest
    let squares = Array.create levels (lazy (matrix, 0.0))
    for level in 1 .. squares.Length - 1 do
        squares[level] <- lazy (square squares[level - 1].Value)
    let rec apply (level: int) (vector: float[]) : float =
        Stop.spend 100.0
        let power, logScale = squares[level].Value
        let image = Dense.apply power vector
        let total = Vec.normalise image
        if total > Exponential.LeastImage || level = 0 || Vec.sum vector = 0.0 then
            image.CopyTo(vector, 0)
            log total + logScale
        else
            // The image is near underflow, as the vector lies in stages that decay far faster than the slowest.
            apply (level - 1) vector + apply (level - 1) vector
    let rec power (steps: float) (vector: float[]) (growth: float) : float =
        if steps < 1.0 then
            growth
        else
            let level = System.Math.ILogB steps
            power (steps - System.Math.ScaleB(1.0, level)) vector (growth + apply level vector)
    fun steps vector -> power steps vector 0.0

let private inYears (matrices: Matrix[]) : Propagation =
    let kernels, isSmall = Kernels.widest (), matrices[0].Rows <= Tile.Lanes
    let columns = if isSmall then Array.map Tile.byColumns matrices else [||]
    let products = if isSmall then [||] else Array.map Sparse matrices
    let raised = matrices |> Array.map (fun own -> lazy (powers 31 own))
    Propagation(fun environment _ years vector ->
        let mutable state = vector
        let mutable left = int years
        while left > 0 do
            let level =
                if left < LongRun || vector.Length > 64 then
                    0
                else
                    System.Numerics.BitOperations.Log2(uint32 left)
            if level > 0 then
                state <- Vec.copy state
                raised[environment].Value (float (1 <<< level)) state |> ignore
            elif isSmall then
                state <- kernels.Step(columns[environment], state)
            else
                let image = Array.zeroCreate<float> vector.Length
                products[environment].ApplyInto(state, image)
                Vec.normalise image |> ignore
                state <- image
            left <- left - (1 <<< level)
        state)

let private inTime (matrices: Matrix[]) : Propagation =
    let advancers = matrices |> Array.map (fun rates -> lazy (Exponential.advancer rates))
    Propagation(fun environment _ span vector ->
        let image = Vec.copy vector
        advancers[environment].Value span image |> ignore
        image)

/// The propagator, and the multiply-adds of one call.
let create (isDiscrete: bool) (matrices: Matrix[]) : Propagation * float =
    let size = float matrices[0].Rows
    if not isDiscrete then inTime matrices, 500.0 + 16.0 * size * size
    elif size <= float Tile.Lanes then inYears matrices, 70.0 + 0.3 * size * size
    else inYears matrices, 60.0 + (Sparse matrices[0]).Cost
