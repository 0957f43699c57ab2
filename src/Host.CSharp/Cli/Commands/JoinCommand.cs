using System.CommandLine;

namespace PopFun.Cli;

internal sealed class JoinCommand : Subcommand
{
    public JoinCommand()
        : base("join", "The result of one run, from the shards of sweep, batch or uncertainty.", "join part-*.json --format csv -o rates.csv")
    {
        Add(new Argument<string[]>("SHARD") { Arity = ArgumentArity.ZeroOrMore, Description = "The files that --shard wrote with --format json, in any order." });
        AddFlag("--each", "For uncertainty: also give every draw, in JSON; in CSV, give them in place of the ranges.");
        AddOutputOptions();
    }

    protected override Exit Perform(Run run, CommandArguments arguments)
    {
        UncertaintyCommand.RefuseDrawsAsText(run, arguments);
        var joined = JoinedRun.Load(Operands(arguments, "SHARD"), run.Reading);
        if (joined is { Uncertainty: { } result, Model: { } model })
        {
            run.Print(UncertaintyCommand.DocumentOf(result, arguments), page => UncertaintyCommand.WriteText(page, result, model));
        }
        else
        {
            if (arguments.Has("--each"))
                throw new PopFunException("--each", "These are shards of rows, which have no draws.", "Leave it out.");
            run.Print(joined.Document, page => new RowTable(page, joined.Keys).Write(joined.Rows));
        }
        if (joined.FailedRows > 0)
            Terminal.Tell($"{joined.FailedRows} of the rows failed; each gives its reason.");
        return joined.FailedRows > 0 ? Exit.RowsFailed : Exit.Done;
    }
}
