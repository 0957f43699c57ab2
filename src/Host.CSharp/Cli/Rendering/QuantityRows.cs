namespace PopFun.Cli;

/// <summary>The tidy table of one model's results: a number on each row, with whatever it belongs to.</summary>
internal sealed class QuantityRows
{
    private readonly Csv csv;

    public QuantityRows(Csv csv)
    {
        this.csv = csv;
        csv.Row("quantity", "environment", "at", "stage", "value", "error", "method", "converged");
    }

    public void Add(string quantity, object? value, string? environment = null, object? at = null, object? stage = null)
    {
        if (value is Estimate estimate)
            csv.Row(quantity, environment, at, stage, estimate.Value, estimate.Error, estimate.Method, estimate.Converged);
        else if (value is not null)
            csv.Row(quantity, environment, at, stage, value, null, null, null);
    }

    /// <summary>Words would make the column of values text, so only numbers are given.</summary>
    public void Add(ResultKey[] keys, Findings found)
    {
        foreach (var key in keys.Where(key => key.Shape == Shape.Quantity))
            Add(key.Name, key.Read(found));
    }
}
