namespace PopFun.Core

open System

/// The least of a convex quadratic in a box, by the primal active-set method (Nocedal & Wright 2006, section 16.5).
/// The Cholesky factor of the free variables' block is updated as they come and go (Gill et al. 1974), so a change of
/// the set costs the square of their number. Each solution starts from the last.
[<Sealed>]
type internal BoxQuadratic(hessian: float[][], lower: float[], upper: float[]) =
    let size = lower.Length
    let point = Vec.init size (fun index -> Math.Clamp(0.0, lower[index], upper[index]))
    let free, factor, isFree = ResizeArray<int>(), ResizeArray<float[]>(), Array.create size false

    /// Solves with the lower triangle, in place.
    let forward (values: float[]) : unit =
        for row in 0 .. free.Count - 1 do
            values[row] <- (values[row] - Vec.dotAt factor[row] 0 values 0 row) / factor[row][row]

    let release (index: int) : unit =
        let count, own = free.Count, hessian[index]
        let row = Vec.init (count + 1) (fun place -> if place < count then own[free[place]] else 0.0)
        forward row
        row[count] <- sqrt (max (own[index] - Vec.dot row row) (1e-14 * own[index]))
        factor.Add row
        free.Add index
        isFree[index] <- true

    /// Givens rotations make the rows below the one that is removed triangular again.
    let hold (place: int) : unit =
        isFree[free[place]] <- false
        free.RemoveAt place
        factor.RemoveAt place
        let cosines, sines = Array.zeroCreate<float> free.Count, Array.zeroCreate<float> free.Count
        for below in place .. free.Count - 1 do
            let row = factor[below]
            for column in place .. below - 1 do
                let first, second = row[column], row[column + 1]
                row[column] <- cosines[column] * first + sines[column] * second
                row[column + 1] <- cosines[column] * second - sines[column] * first
            let length = Double.Hypot(row[below], row[below + 1])
            cosines[below] <- row[below] / length
            sines[below] <- row[below + 1] / length
            row[below] <- length

    let slope (linear: float[]) (index: int) : float = linear[index] + Vec.dot hessian[index] point

    /// Takes Newton's step in the free variables as far as the box allows, and gives the one that ends it, or -1.
    let advance (linear: float[]) : int =
        let step = Vec.init free.Count (fun place -> -(slope linear free[place]))
        forward step
        for row in free.Count - 1 .. -1 .. 0 do
            step[row] <- step[row] / factor[row][row]
            Vec.addAt -step[row] factor[row] 0 step 0 row
        let bound (place: int) =
            if step[place] < 0.0 then lower[free[place]] else upper[free[place]]
        let mutable share = 1.0
        let mutable blocking = -1
        for place in 0 .. free.Count - 1 do
            let room = (bound place - point[free[place]]) / step[place]
            if step[place] <> 0.0 && room < share then
                share <- room
                blocking <- place
        for place in 0 .. free.Count - 1 do
            let index = free[place]
            point[index] <-
                if place = blocking then
                    bound place
                else
                    Math.Clamp(point[index] + share * step[place], lower[index], upper[index])
        blocking

    /// The held variable that gains most by leaving its bound, or -1.
    let mostHeld (linear: float[]) (isStuck: bool[]) : int =
        let mutable best = -1
        let mutable largest = 0.0
        for index in 0 .. size - 1 do
            if not (isFree[index] || isStuck[index]) && lower[index] < upper[index] then
                let inward = if point[index] = lower[index] then -(slope linear index) else slope linear index
                let gain = inward / sqrt (hessian[index][index])
                if gain > largest && inward > 1e-14 * abs linear[index] then
                    best <- index
                    largest <- gain
        best

    do
        for index in size - 1 .. -1 .. 0 do
            if lower[index] < point[index] && point[index] < upper[index] then
                release index
        Stop.spend (float free.Count ** 3.0 / 6.0)

    member _.IsFree(index: int) : bool = isFree[index]

    /// The point that minimises linear * x + x * hessian * x / 2.
    member _.Solve(linear: float[]) : float[] =
        // A variable that rounding sends straight back to its bound is not released again.
        let isStuck = Array.create size false
        let rec improve (released: int) (left: int) =
            Stop.spend (float size * float size)
            let before = if released < 0 then nan else point[released]
            match advance linear with
            | _ when left = 0 -> ()
            | -1 ->
                match mostHeld linear isStuck with
                | -1 -> ()
                | index ->
                    release index
                    improve index (left - 1)
            | place ->
                if free[place] = released && point[released] = before then
                    isStuck[released] <- true
                hold place
                improve -1 (left - 1)
        improve -1 (50 + 6 * size)
        Vec.copy point
