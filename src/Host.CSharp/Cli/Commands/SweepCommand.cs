namespace PopFun.Cli;

internal sealed class SweepCommand : ModelVerb
{
    private const string Form = "NAME=FROM:TO:COUNT or NAME=a,b,c";

    public SweepCommand()
        : base("sweep", "What if? The answers on a grid of parameters.", "sweep example:measles --vary eps=0.5:1.25:4 --vary gamma=5,6",
            "sweep example:dengue --vary control=0:0.9:10 --report r0 --plot control.svg")
    {
        AddRepeatable("--vary", "NAME=FROM:TO:COUNT", "The values of a parameter, or NAME=a,b,c. The last one runs fastest.", required: true);
        AddValue("--plot", "FILE.svg", "Also draw the first number that is reported.");
        RowOptions.Add(AddValue);
        AddModelOptions();
        AddRunOptions();
        AddOutputOptions();
    }

    protected override Exit Run(Job job, Given given)
    {
        var model = Load(given);
        var axes = Array.ConvertAll(given.All("--vary"), ReadAxis);
        var keys = RowOptions.ReadKeys(given, job.Format);
        var request = RowOptions.ReadRequest(given, keys);
        if (job.OpenFile("--plot") is not { } plot)
            return RowWriter.WriteAll(job, keys, options => model.Sweep(axes, request, options));
        var drawn = Array.Find(keys, key => key.Shape == Shape.Quantity)
            ?? throw new PopFunException("--plot", "No number is reported, so there is nothing to draw.", "Add one to --report, such as r0.");
        var points = new List<SweepPoint>();
        var status = RowWriter.WriteAll(job, keys, options => model.Sweep(axes, request, options).Select(row =>
        {
            points.Add(new(row.Key, row.Result is { } found ? drawn.Read(found) as Estimate : null));
            return row;
        }));
        plot.Writer.Write(Figures.Sweep(points, drawn.Name));
        return status;
    }

    private static Axis ReadAxis(string text)
    {
        var sides = Given.Pair("--vary", text, '=', Form);
        var option = $"--vary {sides[0]}";
        return sides[1].Split(':') switch
        {
            [var list] => Axis.Of(sides[0], Array.ConvertAll(Given.Split(option, list), item => Given.Number(option, item))),
            [var from, var to, var count] =>
                Axis.Evenly(sides[0], Given.Number(option, from), Given.Number(option, to), Given.Whole(option, count, 1)),
            _ => throw new PopFunException("--vary", $"'{text}' has the wrong form.", $"Write {Form}."),
        };
    }
}
