namespace PopFun.Cli;

internal sealed class ReportCommand : ModelCommand
{
    public ReportCommand()
        : base("report", "One self-contained HTML page, with figures, to show a colleague or a manager.", "report example:orchid -o orchid.html",
            "report example:orchid --count 2-5 --below 20 --until 50 --title 'The orchid at Fen End' -o orchid.html")
    {
        AddValue("--title", "TEXT", "The heading; the name of the input by default.");
        QuestionOptions.AddKeyOptions(this);
        AddValue("--report", "KEY,KEY", "Also give these keys, which `popfun keys` lists.");
        UncertaintyCommand.AddSources(this);
        UncertaintyCommand.AddLeast(this);
        OptimizeCommand.AddAim(this);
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
        string[] implied = arguments.Text("--type") is null ? [] : ["typeR0"];
        var question = QuestionOptions.WithSettings(arguments, Question.Of([.. arguments.List("--report"), .. implied]));
        var doubts = UncertaintyCommand.ReadSources(run, arguments);
        var request = new ReportRequest
        {
            Title = arguments.Text("--title"),
            Question = question,
            Least = arguments.Has("--least"),
            Optimization = OptimizeCommand.HasAim(arguments) ? OptimizeCommand.ReadAim(arguments, doubts) : null,
            Doubts = doubts == new UncertaintyRequest() ? null : doubts,
        };
        var page = run.Compute(options => Report.HtmlFor(model, request, options));
        if (!run.IsInterrupted)
            run.Output.Write(page);
        return run.IsOutOfTime ? Exit.ToleranceMissed : Exit.Done;
    }
}
