using PopFun.Documents;

namespace PopFun;

public sealed partial class Document
{
    /// <summary>What <c>popfun fit</c> writes.</summary>
    public static Document Of(Census census) => new(() => ToFields(census), csv => WriteCsv(csv, census), census.Warnings);

    private static Fields ToFields(Census census)
    {
        static IEnumerable<IEnumerable<double>> Rows(double[,] cells) =>
            Enumerable.Range(0, cells.GetLength(0)).Select(row => Enumerable.Range(0, cells.GetLength(1)).Select(column => cells[row, column]));
        return new()
        {
            ["stages"] = census.Stages,
            ["environments"] = Fields.Of(census.Years, year => year.Label, year => new Fields
            {
                ["births"] = Rows(year.Births),
                ["survival"] = Rows(year.Survival),
                ["individuals"] = year.Individuals,
                ["unknown"] = year.Unknown,
                ["deaths"] = year.Deaths,
                ["transitions"] = Rows(year.Transitions),
                ["offspring"] = Rows(year.Offspring),
                ["parents"] = Rows(year.Parents),
            }),
            ["warnings"] = census.Warnings,
        };
    }

    private static void WriteCsv(Csv csv, Census census)
    {
        string[] grouped = census.Years.Any(year => year.Group is not null) ? ["group"] : [];
        csv.Row(["environment", .. grouped, "part", "from", "to", "value", "count", "individuals"]);
        foreach (var year in census.Years)
        {
            void Row(params object?[] cells) => csv.Row([year.Name, .. grouped.Select(_ => year.Group), .. cells]);
            foreach (var (column, from) in census.Stages.Index())
            {
                var size = year.Individuals[column];
                foreach (var (row, to) in census.Stages.Index())
                {
                    var (births, parents) = (year.Births[row, column], year.Parents[row, column]);
                    Row("births", from, to, births, year.Offspring[row, column], births > 0 || parents > 0 ? parents : size);
                }
                foreach (var (row, to) in census.Stages.Index())
                    Row("survival", from, to, year.Survival[row, column], year.Transitions[row, column], size);
                Row("deaths", from, null, size > 0 ? year.Deaths[column] / size : null, year.Deaths[column], size);
            }
        }
    }
}
