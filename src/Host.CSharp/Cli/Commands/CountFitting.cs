namespace PopFun.Cli;

/// <summary>What <c>fit</c> does with a series of counts.</summary>
internal static class CountFitting
{
    private static readonly string[] Own = ["--total", "--observation-error", "--crowding"];
    private static readonly string[] Shared = ["", "--time", "--sheet", "--tolerance", "--max-seconds", "--seed", "--threads", "--format", "--output"];

    public static bool IsAsked(CommandArguments arguments) => arguments.Given.Any(given => Own.Contains(given.Name));

    public static Exit Perform(Run run, CommandArguments arguments, string path)
    {
        var request = ReadRequest(arguments);
        var fit = run.Compute(options => path == "-"
            ? CountFit.Read(run.OpenStandardInput(), "standard input", request, options)
            : CountFit.Load(path, request, options, run.Reading));
        if (run.Format != "yaml")
        {
            run.Print(Document.Of(fit), page => WriteText(page, fit), fit.ToYaml);
            return run.Illustrate(Exit.Done, _ => Figures.Counts(fit));
        }
        run.Output.Write(fit.ToYaml());
        foreach (var warning in fit.Warnings)
            Terminal.Tell($"warning ({warning.Code}): {warning.Message}");
        return Exit.Done;
    }

    private static CountRequest ReadRequest(CommandArguments arguments)
    {
        string Column(string option, string content) =>
            arguments.Text(option) ?? throw new PopFunException(option, "A fit to counts needs it.", $"Name the column of the {content}.");
        var request = new CountRequest(Total: Column("--total", "counts"), Time: Column("--time", "years or dates")) { Sheet = arguments.Text("--sheet") };
        if (arguments.Given.Select(given => given.Name).Except(Own).Except(Shared).FirstOrDefault() is { } stray)
            throw new PopFunException(stray, "It is for a census of individuals, and `Total` names a series of counts.", "Leave one of them out.");
        return (arguments.Has("--observation-error"), arguments.Choice("--crowding", "ricker")) switch
        {
            (false, null) => request,
            (true, null) => request with { Model = CountModel.ObservationError },
            (false, _) => request with { Model = CountModel.Ricker },
            _ => throw new PopFunException(
                "--crowding",
                "It cannot be fitted here together with `ObservationError`.",
                "Fit each on its own. For both, write Ricker's model with the counts as its `observations`, and `calibrate` that."),
        };
    }

    private static void WriteText(Page page, CountFit fit)
    {
        page.Headline(Flags.Word(Wording.Headline(fit)));
        page.Table(null,
        [
            ["", "estimate", "95% range", "method"],
            .. Document.Estimates(fit).Select(each => each.Found is { } found
                ? new[] { each.Key, Wording.Number(found.Estimate, 4), Wording.Range(found), each.Method }
                : [each.Key, "none"]),
        ]);
        page.Warnings([.. fit.Warnings.Where(warning => warning.Code != "poor-fit")]);
        page.Paragraph(
            $"The growth rate and the variance are those of the log size, per {fit.Unit ?? "unit of time"}. They describe the future only if it is like the past. "
            + (Flags.Language == Language.Shell
                ? "--format yaml gives a model that starts at the last count, and `popfun uncertainty MODEL --report risk --below N` its risk with this doubt counted."
                : "This result is also a model that starts at the last count: `uncertainty` gives its risk with this doubt counted."));
    }
}
