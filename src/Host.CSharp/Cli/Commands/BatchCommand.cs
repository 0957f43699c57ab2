using System.CommandLine;

namespace PopFun.Cli;

internal sealed class BatchCommand : ReadingCommand
{
    public BatchCommand()
        : base("batch", "The answers for every matrix of a table, such as an export of COMPADRE.", "batch compadre.csv --format csv -o rates.csv",
            "batch plots.csv --birth-rows 1 --group-by site --where 'year!=pooled' --switching independent")
    {
        Add(new Argument<string[]>("TABLE") { Arity = ArgumentArity.ZeroOrMore, Description = "A file with a matrix on each line or sheet, JSON Lines of models, or - for standard input." });
        AddValue("--group-by", "COL,COL", "Rows that agree in these columns are the environments of one model.");
        AddRepeatable("--where", "COL=V", "Keep only these rows; COL!=V drops them. Numbers also take <, <=, > and >=.");
        AddValue("--clonal", "births|survival", "What matC counts as; births by default.");
        AddValue("--use", "published|split", "What rules where matA and its split disagree; matA, as published, by default.");
        RowOptions.Add(this);
        AddMatrixOptions();
        AddRunOptions();
        AddOutputOptions();
    }

    protected override Exit Perform(Run run, CommandArguments arguments)
    {
        if (Operands(arguments, "TABLE") is not [var path])
            throw new PopFunException(Name, $"It takes one TABLE, not {arguments.All("TABLE").Length}.", $"For example: popfun {Examples[0]}");
        var table = new TableOptions
        {
            Matrices = ReadMatrixOptions(run, arguments),
            GroupBy = arguments.List("--group-by"),
            Where = arguments.All("--where"),
            ClonalIsSurvival = arguments.Choice("--clonal", "births", "survival") == "survival",
            UseSplit = arguments.Choice("--use", "published", "split") == "split",
        };
        var namesOthers = arguments.List("--report").Except(Key.All().Select(key => key.Name), StringComparer.OrdinalIgnoreCase).Any();
        var request = RowOptions.Read(arguments, run.Format, namesOthers && path != "-" ? Batch.First(path, table) : null);
        return RowOutput.Write(run, request, model: null, options => path == "-"
            ? Batch.Read(run.OpenStandardInput(), "standard input", table, request, options)
            : Batch.Load(path, table, request, options));
    }
}
