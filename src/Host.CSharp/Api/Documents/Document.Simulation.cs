using PopFun.Documents;

namespace PopFun;

public sealed partial class Document
{
    /// <summary>What <c>popfun simulate</c> writes.</summary>
    public static Document Of(SimulationResult result) => new(() => ToFields(result), csv => WriteCsv(csv, result), result.Warnings);

    /// <summary>What <c>popfun simulate --each</c> writes: the CSV is the paths as a long table, and the JSON has them as <c>each</c>, after the summary.</summary>
    public static Document Of(SimulationResult result, IEnumerable<IReadOnlyList<PathPoint>> paths) =>
        new(() => ToFields(result, paths), csv => WriteCsv(csv, paths), result.Warnings);

    private static IEnumerable<(int Number, PathPoint Point)> Numbered(IEnumerable<IReadOnlyList<PathPoint>> paths) =>
        paths.SelectMany((path, index) => path.Select(point => (index + 1, point)));

    private static Fields ToFields(SimulationResult result, IEnumerable<IReadOnlyList<PathPoint>> paths)
    {
        var fields = ToFields(result);
        fields["each"] = Numbered(paths).Select(row => new Fields
        {
            ["path"] = (double)row.Number,
            ["time"] = row.Point.Time,
            ["total"] = row.Point.Total,
            ["stages"] = ByName(row.Point.Stages),
            ["flows"] = ByName(row.Point.Flows),
        });
        return fields;
    }

    private static Fields ByName(IReadOnlyDictionary<string, double> amounts) => Fields.Of(amounts, each => each.Key, each => each.Value);

    private static void WriteCsv(Csv csv, IEnumerable<IReadOnlyList<PathPoint>> paths)
    {
        csv.Row("path", "time", "statistic", "stage", "value");
        foreach (var (number, point) in Numbered(paths))
        {
            csv.Row(number, point.Time, "total", null, point.Total);
            foreach (var (name, size) in point.Stages)
                csv.Row(number, point.Time, "size", name, size);
            foreach (var (name, amount) in point.Flows)
                csv.Row(number, point.Time, "flow", name, amount);
        }
    }

    private static Fields ToFields(SimulationResult result) => new()
    {
        ["series"] = result.Series.Select(now => WithGroups(result, now, new Fields
        {
            ["time"] = now.Time,
            ["mean"] = now.Mean,
            ["error"] = now.Error,
            ["logMean"] = now.LogMean,
            ["stages"] = Fields.Of(now.Stages, stage => stage.Stage, stage => stage.Mean),
            ["quantiles"] = Fields.Of(now.Quantiles, quantile => Wording.Number(quantile.Level, 6), quantile => quantile.Size),
            ["extinct"] = now.Extinct,
            ["extinctError"] = result.ShareError(now.Extinct),
            ["below"] = now.Below,
            ["belowError"] = result.ShareError(now.Below),
            ["deterministic"] = now.Deterministic,
            ["flows"] = ByName(now.Flows),
            ["effectiveR"] = now.EffectiveR,
        })),
        ["peaks"] = result.Peaks.Select(peak => new Fields { ["time"] = peak.Time, ["size"] = peak.Size, ["stages"] = peak.Stages }),
        ["paths"] = result.Paths,
        ["method"] = result.Method,
        ["drawn"] = result.Drawn,
        ["generations"] = result.Generations.Count > 0 ? result.Generations : null,
        ["generationEstimate"] = result.GenerationEstimate,
        ["warnings"] = result.Warnings,
    };

    /// <summary>The groups may all be lost together, so their errors add up.</summary>
    private static double? OccupancyError(SimulationResult result, Snapshot now) =>
        result.ShareError(0) is null ? null : now.Groups.Sum(group => result.ShareError(group.Occupied));

    private static Fields WithGroups(SimulationResult result, Snapshot now, Fields fields)
    {
        if (now.Occupancy is not { } occupancy)
            return fields;
        fields["occupancy"] = occupancy;
        fields["occupancyError"] = OccupancyError(result, now);
        fields["groups"] = Fields.Of(now.Groups, group => group.Name, group => new Fields
        {
            ["mean"] = group.Mean,
            ["error"] = group.Error,
            ["occupied"] = group.Occupied,
            ["occupiedError"] = result.ShareError(group.Occupied),
            ["below"] = group.Below,
            ["belowError"] = result.ShareError(group.Below),
        });
        return fields;
    }

    private static void WriteGroups(Csv csv, SimulationResult result, Snapshot now)
    {
        if (now.Occupancy is not null)
            csv.Row(now.Time, "occupancy", null, null, now.Occupancy, OccupancyError(result, now));
        foreach (var group in now.Groups)
        {
            csv.Row(now.Time, "groupMean", group.Name, null, group.Mean, group.Error);
            csv.Row(now.Time, "groupOccupied", group.Name, null, group.Occupied, result.ShareError(group.Occupied));
            if (group.Below is not null)
                csv.Row(now.Time, "groupBelow", group.Name, null, group.Below, result.ShareError(group.Below));
        }
    }

    private static void WriteCsv(Csv csv, SimulationResult result)
    {
        csv.Row("time", "statistic", "stage", "level", "value", "error");
        foreach (var now in result.Series)
        {
            csv.Row(now.Time, "mean", null, null, now.Mean, now.Error);
            csv.Row(now.Time, "logMean", null, null, now.LogMean, null);
            foreach (var stage in now.Stages)
                csv.Row(now.Time, "stageMean", stage.Stage, null, stage.Mean, null);
            foreach (var quantile in now.Quantiles)
                csv.Row(now.Time, "quantile", null, quantile.Level, quantile.Size, null);
            csv.Row(now.Time, "extinct", null, null, now.Extinct, result.ShareError(now.Extinct));
            if (now.Below is not null)
                csv.Row(now.Time, "below", null, null, now.Below, result.ShareError(now.Below));
            if (now.Deterministic is not null)
                csv.Row(now.Time, "deterministic", null, null, now.Deterministic, null);
            foreach (var (name, amount) in now.Flows)
                csv.Row(now.Time, "flow", name, null, amount, null);
            if (now.EffectiveR is not null)
                csv.Row(now.Time, "effectiveR", null, null, now.EffectiveR, null);
            WriteGroups(csv, result, now);
        }
        foreach (var (generation, logSize) in result.Generations.Index())
            csv.Row(null, "logGeneration", null, generation, logSize, null);
        if (result.GenerationEstimate is { } estimate)
            csv.Row(null, "generationEstimate", null, null, estimate.Value, estimate.Error);
    }
}
