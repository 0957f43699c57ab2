namespace PopFun.Cli;

internal sealed class ReportCommand : ModelVerb
{
    public ReportCommand()
        : base("report", "One self-contained HTML page, with figures, to show a colleague.", "report example:orchid -o orchid.html")
    {
        AddModelOptions();
        AddRunOptions();
        // The page is HTML whatever the format, which is accepted for the sake of wrappers that always pass one.
        AddOutputOptions("html", "text", "json", "csv").Hidden = true;
    }

    protected override Exit Run(Job job, Given given)
    {
        var model = Load(given);
        if (job.WritesToTerminal)
            throw new PopFunException(Name, "The page needs a file.", "Add -o report.html.");
        var page = job.Compute(options => Report.Html(model, options));
        if (!job.IsInterrupted)
            job.Output.Write(page);
        return Exit.Done;
    }
}
