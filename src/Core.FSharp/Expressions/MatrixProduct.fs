namespace PopFun.Core

/// A matrix of numbers times a vector of formulas. Other formulas use a row of the result by its symbol.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal MatrixProduct = { Symbols: string[]; Weights: Matrix; Vector: Expr[] }

/// The products of a set of formulas. A vector may use the products before its own.
[<Sealed>]
type internal MatrixProducts(all: MatrixProduct[]) =
    let rows =
        dict [
            for product in all do
                for row, symbol in Array.indexed product.Symbols -> symbol, (product, row)
        ]

    member _.All: MatrixProduct[] = all

    /// The product and the row that a name stands for.
    member _.TryFind(name: string) : (MatrixProduct * int) option =
        match rows.TryGetValue name with
        | true, found -> Some found
        | _ -> None

[<RequireQualifiedAccess>]
module internal MatrixProduct =
    /// One row of the weights times any vector, as a sum.
    let rowTimes (product: MatrixProduct, row: int) (vector: Expr[]) : Expr =
        Expr.sum (vector |> Array.mapi (fun column -> Expr.multiply (Expr.Number product.Weights[row, column])))

    /// The sum that a symbol stands for.
    let writtenOut (product: MatrixProduct, row: int) : Expr = rowTimes (product, row) product.Vector
