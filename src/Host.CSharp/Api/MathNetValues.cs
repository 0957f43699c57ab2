using MathNet.Numerics.LinearAlgebra;

namespace PopFun;

/// <summary>To and from the matrices and vectors of Math.NET Numerics. Each method copies.</summary>
public static class MathNetValues
{
    /// <summary>A named environment of one matrix, in which births are not told apart.</summary>
    public static Rates ToRates(this Matrix<double> matrix, string name) => new(name, matrix.ToArray());

    /// <summary>A named environment of births, and survival in discrete time or losses in continuous time.</summary>
    public static Rates ToRates(this Matrix<double> births, string name, Matrix<double> survivalOrLosses) => new(name, births.ToArray(), survivalOrLosses.ToArray());

    /// <summary>The same model, starting from this population by stage.</summary>
    public static Model WithPopulation(this Model model, Vector<double> population) => model.WithPopulation(population.ToArray());

    /// <summary>A matrix of a result, such as that of the next generation.</summary>
    public static Matrix<double> ToMatrix(this double[,] cells) => Matrix<double>.Build.DenseOfArray(cells);

    /// <summary>One part of each derivative, such as its elasticity; NaN where it does not exist.</summary>
    public static Matrix<double> ToMatrix(this DerivativeTable table, Func<Derivative, double> part) =>
        Matrix<double>.Build.Dense(table.RowNames.Count, table.ColumnNames.Count, (row, column) => table.Cells[row][column] is { } cell ? part(cell) : double.NaN);

    /// <summary>A list of a result, such as a stable structure.</summary>
    public static Vector<double> ToVector(this IReadOnlyList<double> values) => Vector<double>.Build.DenseOfEnumerable(values);
}
