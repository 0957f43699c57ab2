namespace PopFun.Cli;

internal sealed class ReportCommand : ModelCommand
{
    public ReportCommand()
        : base("report", "One self-contained HTML page, with figures, to show a colleague.", "report example:orchid -o orchid.html")
    {
        AddModelOptions();
        AddRunOptions();
        // The page is HTML whatever the format, which is accepted for the sake of wrappers that always pass one.
        AddOutputOptions("html", "text", "json", "csv").Hidden = true;
    }

    protected override Exit Perform(Run run, CommandArguments arguments)
    {
        var model = Load(run, arguments);
        if (run.WritesToTerminal)
            throw new PopFunException(Name, "The page needs a file.", "Add -o report.html.");
        var page = run.Compute(options => Report.Html(model, options));
        if (!run.IsInterrupted)
            run.Output.Write(page);
        return run.IsOutOfTime ? Exit.ToleranceMissed : Exit.Done;
    }
}
