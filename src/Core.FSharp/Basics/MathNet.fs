namespace PopFun.Core

open MathNet.Numerics

/// To and from the matrices and vectors of Math.NET Numerics. Each function copies.
[<RequireQualifiedAccess>]
module MathNetValues =
    /// A Math.NET matrix, dense or sparse, as PopFun's.
    let ofMatrix (matrix: LinearAlgebra.Matrix<float>) : Matrix = Matrix.ofArray (matrix.ToArray())

    /// A matrix as a dense one of Math.NET.
    let toMatrix (matrix: Matrix) : LinearAlgebra.Matrix<float> =
        LinearAlgebra.Matrix<float>.Build.DenseOfArray(matrix.ToArray())

    /// A Math.NET vector as a population or as weights.
    let ofVector (vector: LinearAlgebra.Vector<float>) : float list = List.ofSeq vector

    /// A structure or reproductive values as a Math.NET vector.
    let toVector (values: float list) : LinearAlgebra.Vector<float> =
        LinearAlgebra.Vector<float>.Build.DenseOfEnumerable values
