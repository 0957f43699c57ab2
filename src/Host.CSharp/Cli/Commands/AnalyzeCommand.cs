namespace PopFun.Cli;

internal sealed class AnalyzeCommand : ModelCommand
{
    public AnalyzeCommand()
        : base("analyze", "Will it grow? The growth rate, R0 and the verdict.", "analyze example:orchid",
            "analyze 2021.csv 2022.csv 2023.csv --switching independent --birth-rows 1 --bootstrap 1000")
    {
        QuestionOptions.AddReport(this);
        AddValue("--plot", "FILE.svg", "With a trait: also draw the kernel, its elasticities, the stable distribution and the reproductive value.");
        AddModelOptions();
        AddRunOptions();
        AddOutputOptions();
    }

    protected override Exit Perform(Run run, CommandArguments arguments)
    {
        var model = Load(run, arguments);
        var question = QuestionOptions.ReadReport(arguments, Question.Analysis, model);
        if (!run.IsIllustrated)
            run.Plot?.Write(run.Compute(options => Figures.Kernel(model, question.At, options)));
        var answers = run.Compute(options => model.Ask(question, options));
        run.Print(Document.Of(answers), page =>
        {
            if (question.IsOverview)
                AnalysisText.Write(page, answers.ToAnalysis(), model, answers);
            else
            {
                if (Wording.Risk(answers, question, model) is { } sentence)
                    page.Headline(sentence);
                if (Wording.Outbreak(answers, question, model) is { } outbreak)
                    page.Headline(outbreak);
                foreach (var line in Apart(run, model, question, answers))
                    page.Paragraph(line);
                AnswersText.Write(page, answers, question);
            }
        });
        return run.Illustrate(run.Judge(answers.Converged), options => Figures.Growth(model, answers, question, options));
    }

    /// <summary>A peak or a size that adds hosts to vectors is given for each of them too.</summary>
    private static IEnumerable<string?> Apart(Run run, Model model, Question question, Answers answers)
    {
        var keys = answers.Keys.Select(key => key.Name).Intersect(["peak", "peakTime", "infections"]).ToArray();
        return keys.Length > 0 && question is { Count: [], Cases: null } && model.InfectedPopulations is { Count: > 1 } populations
            ? populations.Select(each => Wording.Apart(each, run.Compute(options => model.Ask(question.About(keys) with { Count = each.Stages }, options))))
            : [];
    }
}
