namespace PopFun.Cli;

internal sealed class OptimizeCommand : ModelCommand
{
    private const string Form = "NAME=LOW:HIGH or NAME=a,b,c";

    public OptimizeCommand()
        : base("optimize", "What is the best plan? The parameters with the best value of an aim, within a budget or other constraints.",
            "optimize example:dengue --over control=0:1 --minimize control --subject-to 'r0 <= 1'",
            "optimize model.yaml --over v=0:0.9 --minimize r0 --subject-to 'doses <= 8e6' --plot budget.svg")
    {
        AddAim(this);
        AddValue("--draws", "N", "Take each key's mean over so many draws of what the data leave open.");
        UncertaintyCommand.AddOtherSources(this);
        AddFlag("--frontier", "Also give the best value at other limits of the budget.");
        AddValue("--plot", "FILE.svg", "Also draw the best value against the budget, or with no budget the plan.");
        QuestionOptions.AddKeyOptions(this);
        AddModelOptions();
        AddRunOptions();
        AddOutputOptions();
    }

    public static void AddAim(Subcommand command)
    {
        command.AddValue("--minimize", "EXPRESSION", "The aim of the best plan: a key, a parameter, or an expression of them.");
        command.AddValue("--maximize", "EXPRESSION", "Or the aim to make greatest.");
        command.AddRepeatable("--over", "NAME=LOW:HIGH", "A parameter that the plan chooses in a range, or with NAME=a,b,c among values.");
        command.AddRepeatable("--subject-to", "COMPARISON", "A constraint of the plan, such as \"cost <= 6\".");
    }

    public static bool HasAim(CommandArguments arguments) => Array.Exists(["--minimize", "--maximize", "--over", "--subject-to"], arguments.Has);

    public static OptimizationRequest ReadAim(CommandArguments arguments, UncertaintyRequest doubts) => new()
    {
        Minimize = arguments.Text("--minimize"),
        Maximize = arguments.Text("--maximize"),
        Over = Array.ConvertAll(arguments.All("--over"), ReadDecision),
        SubjectTo = arguments.All("--subject-to"),
        Draws = doubts.Draws,
        Table = doubts.Table,
        Years = doubts.Years,
        Question = QuestionOptions.WithSettings(arguments, Question.Of()),
    };

    protected override Exit Perform(Run run, CommandArguments arguments)
    {
        var model = Load(run, arguments);
        var isListed = arguments.Has("--frontier");
        var request = ReadAim(arguments, UncertaintyCommand.ReadSources(run, arguments)) with { Frontier = isListed || run.Plot is not null || run.Format == Run.Bundle };
        var result = run.Compute(options => model.Optimize(request, options));
        if (isListed && result is { Budget: null, Converged: true })
            throw new PopFunException("--frontier", "No constraint is a budget: an inequality with a number on its right.", "Add one with `SubjectTo`, or leave this out.");
        run.Plot?.Write(Figures.Optimization(result));
        run.Print(Document.Of(result), page => WriteText(page, result, isListed), result.Model.ToYaml);
        return run.Judge(result.Converged);
    }

    private static void WriteText(Page page, OptimizationResult result, bool hasFrontier)
    {
        page.Headline(Wording.Summary(result));
        foreach (var (title, rows) in Wording.PlanTables(result))
            page.Table(title, rows);
        page.Estimates([.. Wording.PlanValues(result)]);
        if (hasFrontier && Wording.FrontierTable(result) is var (caption, lines))
            page.Table(caption, lines);
        page.Warnings(result.Warnings);
        page.Paragraph(Wording.Assurance(result));
    }

    private static Decision ReadDecision(string text)
    {
        var sides = CommandArguments.Pair("--over", text, '=', Form);
        var option = $"--over {sides[0]}";
        return sides[1].Split(':') switch
        {
            [var list] => Decision.Among(sides[0], CommandArguments.Split(option, list).Select(item => CommandArguments.Number(option, item))),
            [var low, var high] => Decision.Between(sides[0], CommandArguments.Number(option, low), CommandArguments.Number(option, high)),
            _ => throw new PopFunException("--over", $"'{text}' has the wrong form.", $"Write {Form}."),
        };
    }
}
