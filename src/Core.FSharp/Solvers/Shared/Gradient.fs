namespace PopFun.Core

/// The part of a rate's derivative that belongs to one time of the period, quadrature weight included.
/// NaN marks a derivative that is not available; results turn it into None.
[<NoEquality; NoComparison>]
type internal Slice = {
    Time: float
    /// In the cells of each environment's whole matrix.
    Cells: Matrix[]
    /// In the chances or rates of switching, by the rows of the chain; empty without a chain.
    Switching: Matrix
}

/// Several versions of a gradient, whose spread gives the error of anything computed from it.
[<NoEquality; NoComparison>]
type internal Gradient = {
    /// Independent samples; or for a deterministic method the best version first, then a coarser one if there is one.
    Versions: Slice[][]
    /// A relative error that the spread does not show.
    Bias: float
    Method: Method
}

[<RequireQualifiedAccess>]
module internal Gradient =
    let noSwitching: Matrix = Matrix(0, 0, [||])

    let steady (cells: Matrix[]) (switching: Matrix) : Slice[] = [|
        { Time = 0.0; Cells = cells; Switching = switching }
    |]

    let map (change: Slice -> Slice) (gradient: Gradient) : Gradient = {
        gradient with
            Versions = gradient.Versions |> Array.map (Array.map change)
    }

    /// From derivatives in the chances taken one by one to those with each row rescaled to sum to 1.
    let centred (chain: Chain) (free: Matrix) : Matrix =
        let means = chain.Rows |> Array.mapi (fun row chances -> Vec.dot chances (Dense.row row free))
        Matrix.init free.Rows free.Columns (fun row next -> free[row, next] - means[row])

    /// From derivatives in a generator's cells to those with the diagonal following the rest of its row.
    let balanced (free: Matrix) : Matrix =
        Matrix.init free.Rows free.Columns (fun row next -> free[row, next] - free[row, row])
