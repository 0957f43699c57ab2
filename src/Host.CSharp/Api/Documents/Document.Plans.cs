using PopFun.Documents;

namespace PopFun;

public sealed partial class Document
{
    /// <summary>What <c>popfun uncertainty --plans</c> writes. With <paramref name="each"/>, the JSON gains the draws, and the CSV has a line for each plan and draw.</summary>
    public static Document Of(PlansResult result, bool each = false) => Of(result, each, null);

    private static Document Of(PlansResult result, bool each, Fields? mark)
    {
        static Fields? Gap(PairedDifference? gap) => gap is null ? null : new()
        {
            ["mean"] = gap.Mean,
            ["median"] = gap.Median,
            ["low"] = gap.Low,
            ["high"] = gap.High,
            ["chanceOfHigher"] = gap.ChanceOfHigher,
        };
        Fields Plan(PlanOutcome plan)
        {
            var fields = ToFields(plan.Ranges, each);
            fields.Remove("warnings");
            (fields["chanceOfBest"], fields["differences"]) = (plan.ChanceOfBest, Fields.Of(plan.Differences, pair => pair.Key, pair => Gap(pair.Value)));
            return fields;
        }
        Fields Compared() => new()
        {
            ["draws"] = result.Plans[0].Ranges.Draws,
            ["key"] = result.Key.Name,
            ["least"] = result.IsLeast,
            ["best"] = result.Ranking[0].Name,
            ["valueOfInformation"] = result.ValueOfInformation?.Value,
            ["valueOfInformationError"] = result.ValueOfInformation?.Error,
            ["plans"] = Fields.Of(result.Plans, plan => plan.Name, Plan),
            ["warnings"] = result.Warnings,
        };
        void WriteRanges(Csv csv)
        {
            csv.Row(["plan", "key", "estimate", "mean", "sd", "median", "low", "high", "difference", "differenceLow", "differenceHigh", "chanceOfDecline", "chanceOfBest", "valueOfInformation"]);
            foreach (var (plan, key) in result.Plans.SelectMany(plan => plan.Ranges.Keys, (plan, key) => (plan, key.Name)))
            {
                var (range, gap) = (plan.Ranges[key], plan.Differences.GetValueOrDefault(key));
                csv.Row([
                    plan.Name, key, range?.Estimate?.Value, range?.Mean, range?.Sd, range?.Median, range?.Low, range?.High, gap?.Mean, gap?.Low, gap?.High,
                    plan.Ranges.ChanceOfDecline, plan.ChanceOfBest, result.ValueOfInformation?.Value,
                ]);
            }
        }
        void WriteDraws(Csv csv)
        {
            var first = result.Plans[0].Ranges;
            csv.Row(["plan", "draw", .. first.Parameters.Select(name => first[name] is null ? name : $"drawn.{name}"), .. first.Keys.Select(key => key.Name), "error"]);
            foreach (var (plan, row) in result.Plans.SelectMany(plan => plan.Ranges.Rows, (plan, row) => (plan.Name, row)))
                csv.Row([plan, row.Number, .. row.Parameters, .. first.Keys.Select((_, key) => row.Values.ElementAtOrDefault(key)), new Message(row.Problem?.ToString() ?? "")]);
        }
        return new(() => Marked(Compared(), mark), each ? WriteDraws : WriteRanges, result.Warnings);
    }
}
