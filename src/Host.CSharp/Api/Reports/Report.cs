using PopFun.Reports;

namespace PopFun;

/// <summary>A model and its results on one page, to show a colleague.</summary>
public static class Report
{
    /// <summary>
    /// One self-contained HTML page, with no script and no request: the verdict, the numbers with their errors, the
    /// figures that fit the model, the model as it was understood, and the methods.
    /// </summary>
    /// <param name="model">Of any kind.</param>
    /// <param name="options">The tolerance applies to the analysis and to extinction. Figures are computed as accurately as they can be read.</param>
    public static string Html(Model model, RunOptions? options = null)
    {
        var (found, description, page) = (new ReportData(model, options ?? new()), model.Describe(), new Html());
        // A page that is passed on should not show its author's folders.
        var name = Path.GetFileName(model.Name);
        page.Add("h1", name);
        page.Add("p", description.Summary, "aside");
        ResultSections.Write(page, found);
        ModelSection.Write(page, model, description);
        MethodsSection.Write(page, found);
        return page.ToPage($"{name}: PopFun report");
    }
}
