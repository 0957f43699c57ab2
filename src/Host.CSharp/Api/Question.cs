namespace PopFun;

/// <summary>Some keys to ask of a model, with the settings that those keys need. <see cref="Key.All"/> lists the keys.</summary>
public sealed record Question
{
    private Core.Question keys;

    private Question(Core.Question keys) => this.keys = keys;

    /// <summary>The keys that <c>popfun analyze</c> gives, as an overview.</summary>
    public static Question Analysis { get; } = new(Core.QuestionModule.analysis) { IsOverview = true };

    /// <summary>The keys that <c>popfun extinction</c> gives, as an overview.</summary>
    public static Question Extinction { get; } = new(Core.QuestionModule.extinction) { IsOverview = true };

    /// <summary>Holds only r, R0, moments, chances and the rate of decay to the tolerance. Other keys have the error that follows.</summary>
    public bool IsOverview { get; init; }

    /// <summary>The orders of the key <c>moments</c>.</summary>
    public IReadOnlyList<double> Moments { get; init; } = [];

    /// <summary>At how many evenly spaced times of the period to give the key <c>profile</c>.</summary>
    public int? Phases { get; init; }

    /// <summary>How many draws the key <c>bootstrap</c> takes.</summary>
    public int? Bootstrap { get; init; }

    /// <summary>The times of the key <c>survival</c>.</summary>
    public IReadOnlyList<double> Times { get; init; } = [];

    /// <summary>The largest sizes of the key <c>truncations</c>.</summary>
    public IReadOnlyList<int> Truncations { get; init; } = [];

    /// <summary>The stages whose births <c>typeR0</c> divides: names, 1-based positions or ranges.</summary>
    public IReadOnlyList<string> Type { get; init; } = [];

    /// <summary>The stage in which <c>lifeExpectancy</c> and the other keys of one life start. Otherwise they follow newborns.</summary>
    public string? From { get; init; }

    /// <summary>The size under which <c>risk</c> counts a path as fallen.</summary>
    public double? Below { get; init; }

    /// <summary>The last whole time of the keys that follow paths, such as <c>risk</c>.</summary>
    public int? Until { get; init; }

    /// <summary>The stages whose total <c>risk</c> watches: names, 1-based positions or ranges. Empty means all.</summary>
    public IReadOnlyList<string> Count { get; init; } = [];

    /// <summary>How many paths <c>risk</c> draws. Otherwise it draws as many as the tolerance needs.</summary>
    public int? Paths { get; init; }

    /// <summary>Whether paths have the chance of single births and deaths. By default those of <c>risk</c> do, where a model without flows allows it.</summary>
    public bool? Individuals { get; init; }

    /// <summary>The step at which a trend in discrete time is frozen, so that the model has a long run.</summary>
    public double? At { get; init; }

    /// <summary>These keys, such as <c>r0</c> and <c>meanTime</c>, and no other work. The tolerance applies to each.</summary>
    public static Question Of(params IEnumerable<string> keys) => new(Core.QuestionModule.ofKeys(keys.ToFSharp()));

    /// <summary>The same settings, for other keys.</summary>
    public Question About(params IEnumerable<string> names) => this with { keys = Core.QuestionModule.ofKeys(names.ToFSharp()), IsOverview = false };

    /// <summary>The keys that it asks for, in the order of its answers.</summary>
    /// <exception cref="PopFunException">One is unknown.</exception>
    public IReadOnlyList<Key> Keys() => Core.Keys.ofQuestion(keys).OrThrow().Map(Conversions.ToApi);

    internal Core.Question ToCore()
    {
        var question = IsOverview ? Core.QuestionModule.asOverview(keys) : keys;
        question = Core.QuestionModule.withMoments(Moments.ToFSharp(), question);
        question = Core.QuestionModule.withTimes(Times.ToFSharp(), question);
        question = Core.QuestionModule.withTruncations(Truncations.ToFSharp(), question);
        question = Core.QuestionModule.withType(Type.ToFSharp(), question);
        question = Phases is { } phases ? Core.QuestionModule.withPhases(phases, question) : question;
        question = Bootstrap is { } draws ? Core.QuestionModule.withBootstrap(draws, question) : question;
        question = Core.QuestionModule.withCount(Count.ToFSharp(), question);
        question = From is { } stage ? Core.QuestionModule.withFrom(stage, question) : question;
        question = Below is { } size ? Core.QuestionModule.withBelow(size, question) : question;
        question = Until is { } time ? Core.QuestionModule.withUntil(time, question) : question;
        question = Paths is { } paths ? Core.QuestionModule.withPaths(paths, question) : question;
        question = Individuals is not { } individuals ? question : individuals ? Core.QuestionModule.withIndividuals(question) : Core.QuestionModule.withoutIndividuals(question);
        question = At is { } step ? Core.QuestionModule.withAt(step, question) : question;
        return question;
    }
}
