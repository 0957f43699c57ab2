using Microsoft.FSharp.Collections;

namespace PopFun;

public sealed partial class Model
{
    /// <summary>How time passes.</summary>
    public TimeKind Time => Outline.IsDiscrete ? TimeKind.Discrete : Outline.IsPulsed ? TimeKind.Pulsed : TimeKind.Continuous;

    /// <summary>The name of a step or of the unit of time, where the model gives one.</summary>
    public string? Unit => Outline.TimeUnit?.Value;

    /// <summary>The stages of the first step. The age model and pulsed time have none.</summary>
    public IReadOnlyList<string> Stages => Outline.StageNames.Copy();

    /// <summary>Whether the environment is random.</summary>
    public bool IsRandom => Outline.IsRandom;

    /// <summary>Whether it is McKendrick's equation.</summary>
    public bool HasAges => Outline.HasAges;

    /// <summary>The length of a cycle of seasons, of the period of what depends on t, or of the interval between pulses.</summary>
    public double? Period => Outline.Period?.Value;

    /// <summary>The parameters' values; null for one that depends on t or x.</summary>
    public IReadOnlyDictionary<string, double?> Parameters =>
        Core.FamilyModule.parameters(family).ToDictionary(parameter => parameter.Item1, parameter => parameter.Item2?.Value);

    /// <summary>Why every question is refused, although the model can be described and written. Empty for most models.</summary>
    public IReadOnlyList<Problem> Refusals => Core.DescriptionModule.refusals(Inner).ToApi();

    /// <summary>The same question for a table, in which <c>endemic</c> has a column for each compartment.</summary>
    public Question InColumns(Question question) =>
        question.Keys().All(key => key.FitsColumn) ? question : question.About([.. Core.Keys.inColumns(family, question.ToCore()).OrThrow()]);

    /// <summary>
    /// Some standard keys, and <c>longRunSize</c> where crowding decides it without chance: r and R0 alone would speak only of a rare population.
    /// A model that is invalid as written adds nothing, since a sweep or a draw may mend it.
    /// </summary>
    public Question WithLongRunSize(Question standard)
    {
        try
        {
            return Outline is { HasLongRunSize: true, IsRandom: false } ? standard.About([.. standard.Keys().Select(key => key.Name).Union(["longRunSize"])]) : standard;
        }
        catch (PopFunException)
        {
            return standard;
        }
    }

    private Core.Outline Outline => field ??= Core.OutlineModule.ofModel(Inner);

    /// <summary>Validates the model, and gives it as it was understood.</summary>
    public ModelDescription Describe()
    {
        static IReadOnlyList<Fact> Facts(FSharpList<Tuple<string, string>> pairs) => pairs.Map(pair => new Fact(pair.Item1, pair.Item2));
        static MatrixDescription Matrix(Core.MatrixDescription matrix)
        {
            var formulas = new string?[matrix.Values.Rows, matrix.Values.Columns];
            foreach (var ((row, column), formula) in matrix.Formulas)
                formulas[row, column] = formula;
            return new(matrix.Name, matrix.RowNames.Copy(), matrix.ColumnNames.Copy(), matrix.Values.ToArray(), formulas);
        }
        var found = Core.DescriptionModule.ofModel(Inner);
        var environments = found.Environments.Map(each =>
            new EnvironmentDescription(each.Name, each.Duration?.Value, each.Share?.Value, each.Matrices.Map(Matrix), each.Events.Copy()));
        var switching = found.Switching is { } chain ? Matrix(chain.Value) : null;
        return new(found.Summary, Facts(found.Parameters), environments, switching, Facts(found.Facts), found.Warnings.ToApi()) { Source = new(this) };
    }
}
