/// exp(M t) for a matrix whose off-diagonal cells are not negative. Lifting the diagonal makes every term
/// of the series non-negative, so small cells keep their digits.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Exponential

/// A vector that a scaled propagator shrinks below this has lost digits to underflow, and needs shorter steps.
[<Literal>]
let LeastImage = 1e-200

/// A non-negative matrix, and what was added to the diagonal.
let private lifted (rates: Matrix) : Matrix * float =
    let lift = Array.max (Vec.init rates.Rows (fun i -> -rates[i, i]))
    Dense.addScaled lift (Dense.identity rates.Rows) rates, lift

let private square (matrix: Matrix, logScale: float) : Matrix * float =
    let product = Dense.multiply matrix matrix
    let largest = Vec.maxAbs product.Cells
    Dense.scale (1.0 / largest) product, 2.0 * logScale + log largest

/// exp(rates * span), as a matrix and the log of a factor on it.
let ofMetzler (rates: Matrix) (span: float) : Matrix * float =
    let positive, lift = lifted rates
    let halvings = int (max 0.0 (ceil (System.Math.Log2(Dense.norm positive * span)) + 1.0))
    let step = System.Math.ScaleB(span, -halvings)
    let identity = Dense.identity rates.Rows
    let series =
        Seq.fold
            (fun sum order -> Dense.addScaled (step / float order) (Dense.multiply positive sum) identity)
            identity
            (seq { 18..-1..1 })
    Seq.fold (fun power _ -> square power) (series, -lift * step) (seq { 1..halvings })

/// A function that advances a vector in place by any span, leaves its sum at 1 and returns the log of its growth.
/// It keeps the propagators of spans that are powers of two, so a call costs a few products with a vector.
let advancer (rates: Matrix) : float -> float[] -> float =
    let positive, lift = lifted rates
    let size, product = rates.Rows, Sparse positive
    let shortest = 0.125 / max (Dense.norm positive) 1e-100
    let powers = Array.create 1024 (lazy (ofMetzler rates shortest))
    for level in 1 .. powers.Length - 1 do
        powers[level] <- lazy (square powers[level - 1].Value)
    let rec leap (level: int) (vector: float[]) (scratch: float[]) : float =
        let matrix, logScale = powers[level].Value
        Dense.applyInto matrix vector scratch
        let total = Vec.normalise scratch
        if total > LeastImage || level = 0 then
            Array.blit scratch 0 vector 0 size
            log total + logScale
        else
            // The vector lies in stages that fall far behind the matrix's fastest.
            leap (level - 1) vector scratch + leap (level - 1) vector scratch
    fun span vector ->
        Stop.spend (200.0 + 16.0 * float size)
        let start = Vec.copy vector
        let scratch = Array.zeroCreate size
        let before = Vec.sum vector
        let mutable whole = floor (span / shortest)
        let rest = span - whole * shortest
        for order in 10..-1..1 do
            product.ApplyInto(vector, scratch)
            for i in 0 .. size - 1 do
                vector[i] <- start[i] + rest / float order * scratch[i]
        let mutable growth = log (Vec.normalise vector / before) - lift * rest
        while whole >= 1.0 && before > 0.0 do
            let level = System.Math.ILogB whole
            growth <- growth + leap level vector scratch
            whole <- whole - System.Math.ScaleB(1.0, level)
        if before > 0.0 then growth else -infinity
