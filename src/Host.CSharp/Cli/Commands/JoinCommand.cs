using System.CommandLine;

namespace PopFun.Cli;

internal sealed class JoinCommand : Subcommand
{
    private const string Piped = "standard input";
    private const int MostNamed = 10;

    public JoinCommand()
        : base("join", "The result of one run, from the shards of sweep, batch or uncertainty.", "join part-*.json --format csv -o rates.csv")
    {
        Add(new Argument<string[]>("SHARD") { Arity = ArgumentArity.ZeroOrMore, Description = "The files that --shard wrote with --format json, in any order, or - for any number of them on standard input." });
        AddFlag("--each", "For uncertainty: also give every draw, in JSON; in CSV, give them in place of the ranges.");
        AddOutputOptions();
    }

    protected override Exit Perform(Run run, CommandArguments arguments)
    {
        UncertaintyCommand.RefuseDrawsAsText(run, arguments);
        var paths = Operands(arguments, "SHARD");
        var reading = paths.Contains("-") ? run.Reading with { Files = new Dictionary<string, byte[]> { [Piped] = ReadAll(run.OpenStandardInput()) } } : run.Reading;
        var joined = JoinedRun.Load(paths.Select(path => path == "-" ? Piped : path), reading);
        if (joined is { Uncertainty: { } result, Model: { } model })
        {
            run.Print(UncertaintyCommand.DocumentOf(result, arguments), page => UncertaintyCommand.WriteText(page, result, model));
        }
        else if (joined is { Plans: { } plans, Model: { } planned })
        {
            run.Print(Document.Of(plans, arguments.Has("--each")), page => UncertaintyCommand.WriteText(page, plans, planned));
        }
        else
        {
            if (arguments.Has("--each"))
                throw new PopFunException("--each", "These are shards of rows, which have no draws.", "Leave it out.");
            run.Print(joined.Document, page => new RowTable(page, RowOptions.TextKeys(joined)).Write(joined.Rows));
            foreach (var row in run.RowWarnings is null ? [] : joined.Rows)
                run.RowWarnings!.Add(row.Warnings);
        }
        if (joined.FailedRows > 0)
            Terminal.Tell($"{joined.FailedRows} of the rows failed; each gives its reason.");
        if (joined.ShortShards is { Count: > 0 } shards)
        {
            var named = string.Join(", ", shards.Take(MostNamed)) + (shards.Count > MostNamed ? $" and {shards.Count - MostNamed} more" : "");
            Terminal.Tell($"The tolerance was not reached, or the time ran out, in shard{(shards.Count > 1 ? "s" : "")} {named}. This is the best answer so far.");
        }
        return joined.FailedRows > 0 ? Exit.RowsFailed : joined.ShortShards.Count > 0 ? Exit.ToleranceMissed : Exit.Done;
    }

    private static byte[] ReadAll(Stream stream)
    {
        using var copy = new MemoryStream();
        stream.CopyTo(copy);
        return copy.ToArray();
    }
}
