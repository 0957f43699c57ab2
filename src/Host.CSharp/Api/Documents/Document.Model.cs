using PopFun.Documents;

namespace PopFun;

public sealed partial class Document
{
    /// <summary>What <c>popfun check</c> writes.</summary>
    public static Document Of(ModelDescription found, Model model) => new(() => ToFields(found, model), csv => WriteCsv(csv, found), found.Warnings);

    private static Fields ToFields(ModelDescription found, Model model) => new()
    {
        ["summary"] = found.Summary,
        ["time"] = model.Time.ToString().ToLowerInvariant(),
        ["unit"] = model.Unit,
        ["stages"] = model.Stages,
        ["parameters"] = Fields.Of(found.Parameters, each => each.Name, each => model.Parameters[each.Name] ?? (object)each.Text),
        ["environments"] = Fields.Of(found.Environments, each => each.Name, ToFields),
        ["switching"] = found.Switching is { } switching ? Cells(switching) : null,
        ["facts"] = Fields.Of(found.Facts, each => each.Name, each => each.Text),
        ["warnings"] = found.Warnings,
    };

    private static Fields ToFields(EnvironmentDescription environment)
    {
        var fields = Fields.Of(environment.Matrices, matrix => matrix.Name, Cells);
        fields["stages"] = environment.Matrices[0].ColumnNames;
        fields["duration"] = environment.Duration;
        fields["share"] = environment.Share;
        fields["events"] = environment.Events;
        return fields;
    }

    private static IEnumerable<IEnumerable<object>> Cells(MatrixDescription matrix) =>
        matrix.RowNames.Select((_, row) => matrix.ColumnNames.Select((_, column) => matrix.Formulas[row, column] ?? (object)matrix.Values[row, column]));

    private static void WriteCsv(Csv csv, ModelDescription found)
    {
        void Matrix(string? environment, MatrixDescription matrix)
        {
            foreach (var (row, rowName) in matrix.RowNames.Index())
            {
                foreach (var (column, columnName) in matrix.ColumnNames.Index())
                    csv.Row(environment, matrix.Name, rowName, columnName, matrix.Values[row, column], matrix.Formulas[row, column]);
            }
        }
        csv.Row("environment", "part", "row", "column", "value", "text");
        foreach (var environment in found.Environments)
        {
            foreach (var matrix in environment.Matrices)
                Matrix(environment.Name, matrix);
        }
        if (found.Switching is { } switching)
            Matrix(null, switching);
        foreach (var parameter in found.Parameters)
            csv.Row(null, "parameter", parameter.Name, null, null, parameter.Text);
        foreach (var fact in found.Facts)
            csv.Row(null, "fact", fact.Name, null, null, fact.Text);
    }
}
