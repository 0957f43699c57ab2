namespace PopFun.Cli;

internal sealed class SweepCommand : ModelCommand
{
    private const string Form = "NAME=FROM:TO:COUNT or NAME=a,b,c";

    public SweepCommand()
        : base("sweep", "What if? The answers on a grid, or at the rows of a table, of parameters.", "sweep example:measles --vary eps=0.5:1.25:4 --vary gamma=5,6",
            "sweep example:dengue --vary control=0:0.9:10 --report r0 --plot control.svg")
    {
        AddRepeatable("--vary", "NAME=FROM:TO:COUNT", "The values of a parameter, or NAME=a,b,c. The last one runs fastest.");
        AddValue("--points", "FILE", "A table with a column for each parameter: a row of answers for each of its lines, with its other columns.");
        AddValue("--plot", "FILE.svg", "Also draw the first number that is reported.");
        RowOptions.Add(this);
        AddModelOptions();
        AddRunOptions();
        AddOutputOptions();
    }

    protected override Exit Perform(Run run, CommandArguments arguments)
    {
        var model = Load(run, arguments);
        var axes = Array.ConvertAll(arguments.All("--vary"), ReadAxis);
        var request = RowOptions.Read(arguments, run.Format, model);
        var table = UncertaintyCommand.ReadTable(run, arguments, "--points");
        IEnumerable<Row<double>> Rows(RunOptions options) =>
            table is null ? model.Sweep(axes, request, options) : model.SweepAt(table, request.Question, axes, request.Shard, options);
        if (run.Plot is not { } plot)
            return RowOutput.Write(run, request, model, Rows);
        var drawn = request.Question!.Keys().FirstOrDefault(key => key.IsNumber)
            ?? throw new PopFunException("--plot", "No number is reported, so there is nothing to draw.", "Add one to `Keys`, such as r0.");
        var points = new List<SweepPoint>();
        var status = RowOutput.Write(run, request, model, options => Rows(options).Select(row =>
        {
            points.Add(new(row.Key, row.Result?.Answers.Number(drawn.Name)));
            return row;
        }));
        plot.Write(Figures.Sweep(points, drawn.Name));
        return status;
    }

    private static Axis ReadAxis(string text)
    {
        var sides = CommandArguments.Pair("--vary", text, '=', Form);
        var option = $"--vary {sides[0]}";
        return sides[1].Split(':') switch
        {
            [var list] => Axis.Of(sides[0], Array.ConvertAll(CommandArguments.Split(option, list), item => CommandArguments.Number(option, item))),
            [var from, var to, var count] =>
                Axis.Evenly(sides[0], CommandArguments.Number(option, from), CommandArguments.Number(option, to), CommandArguments.Whole(option, count, 1)),
            _ => throw new PopFunException("--vary", $"'{text}' has the wrong form.", $"Write {Form}."),
        };
    }
}
