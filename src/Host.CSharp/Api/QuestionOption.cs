namespace PopFun;

/// <summary>What an option of a question holds.</summary>
public enum OptionKind
{
    /// <summary>Any number.</summary>
    Number,
    /// <summary>A number above 0.</summary>
    Size,
    /// <summary>A number from 0.</summary>
    Time,
    /// <summary>A whole number from 1.</summary>
    Count,
    /// <summary>A list of numbers.</summary>
    Numbers,
    /// <summary>A list of whole numbers from 1.</summary>
    Counts,
    /// <summary>A stage's name or its 1-based position.</summary>
    Stage,
    /// <summary>Names, positions or ranges of stages.</summary>
    Stages,
    /// <summary>Yes or no, where the default depends on the model.</summary>
    Switch,
}

/// <summary>One option of a <see cref="Question"/>, for a program that offers them all, as the command does.</summary>
public sealed class QuestionOption
{
    private readonly Core.QuestionOption inner;

    private QuestionOption(Core.QuestionOption inner) => this.inner = inner;

    /// <summary>Every option.</summary>
    public static IReadOnlyList<QuestionOption> All { get; } = Core.QuestionOptions.all.Map(option => new QuestionOption(option));

    /// <summary>As messages name it.</summary>
    public string Name => inner.Name;

    /// <summary>What it holds.</summary>
    public OptionKind Kind => (OptionKind)inner.Kind.Tag;

    /// <summary>What stands for its value in help.</summary>
    public string Example => inner.Example;

    /// <summary>One line on what it does.</summary>
    public string Help => inner.Help;

    /// <summary>The keys that use it; empty where all do.</summary>
    public IReadOnlyList<string> Keys => inner.Keys.Copy();

    /// <summary>Whether this key uses it.</summary>
    public bool Serves(Key key) => inner.Serves(key.Name);
}
