namespace PopFun;

/// <summary>Some keys to ask of a model, with the settings that those keys need. <see cref="Key.All"/> lists the keys.</summary>
public sealed record Question
{
    private Question(Core.Question question) => Parts = question.Parts;

    /// <summary>The keys that <c>popfun analyze</c> gives, as an overview.</summary>
    public static Question Analysis { get; } = new(Core.QuestionModule.analysis);

    /// <summary>The keys that <c>popfun extinction</c> gives, as an overview.</summary>
    public static Question Extinction { get; } = new(Core.QuestionModule.extinction);

    /// <summary>Holds only r, R0, moments, chances and the rate of decay to the tolerance. Other keys have the error that follows.</summary>
    public bool IsOverview { get => Parts.IsOverview; init => Parts = new(Parts.Keys, value, Parts.Given, Parts.Individuality, Parts.Names); }

    /// <summary>The orders of the key <c>moments</c>.</summary>
    public IReadOnlyList<double> Moments { get => Parts.Moments.Copy(); init => Parts = Changed(nameof(Moments), Numbers(value)); }

    /// <summary>At how many evenly spaced times of the period to give the key <c>profile</c>.</summary>
    public int? Phases { get => Parts.Phases?.Value; init => Parts = Changed(nameof(Phases), Number(value)); }

    /// <summary>How many draws the key <c>bootstrap</c> takes.</summary>
    public int? Bootstrap { get => Parts.Bootstrap?.Value; init => Parts = Changed(nameof(Bootstrap), Number(value)); }

    /// <summary>The times of the key <c>survival</c>.</summary>
    public IReadOnlyList<double> Times { get => Parts.Times.Copy(); init => Parts = Changed(nameof(Times), Numbers(value)); }

    /// <summary>The largest sizes of the key <c>truncations</c>.</summary>
    public IReadOnlyList<int> Truncations { get => Parts.Truncations.Copy(); init => Parts = Changed(nameof(Truncations), Numbers(value.Select(size => (double)size))); }

    /// <summary>The stages whose births <c>typeR0</c> divides: names, 1-based positions or ranges.</summary>
    public IReadOnlyList<string> Type { get => Parts.Type.Copy(); init => Parts = Changed(nameof(Type), Words(value)); }

    /// <summary>The stage in which <c>lifeExpectancy</c> and the other keys of one life start. Otherwise they follow newborns.</summary>
    public string? From { get => Parts.From?.Value; init => Parts = Changed(nameof(From), Words(value is null ? [] : [value])); }

    /// <summary>The size under which <c>risk</c> counts a path as fallen.</summary>
    public double? Below { get => Parts.Below?.Value; init => Parts = Changed(nameof(Below), Number(value)); }

    /// <summary>The infections that make an outbreak for <c>outbreakProbability</c>; 100 by default. Where it is given, <c>peak</c> and <c>infections</c> are means over such outbreaks.</summary>
    public int? Cases { get => (int?)Parts.Cases?.Value; init => Parts = Changed(nameof(Cases), Number(value)); }

    /// <summary>The share of its start that <c>declineRisk</c> asks the counted total to lose, as 0.3 for 30%.</summary>
    public double? Decline { get => Parts.Decline?.Value; init => Parts = Changed(nameof(Decline), Number(value)); }

    /// <summary>The first time at which <c>risk</c> and <c>expectedMinimum</c> look.</summary>
    public double? After { get => Parts.After?.Value; init => Parts = Changed(nameof(After), Number(value)); }

    /// <summary>The last time of the keys that follow paths, such as <c>risk</c>.</summary>
    public double? Until { get => Parts.Until?.Value; init => Parts = Changed(nameof(Until), Number(value)); }

    /// <summary>The stages whose total <c>risk</c> watches, or the infected ones of <c>peak</c> and <c>infections</c>: names, 1-based positions or ranges. Empty means all.</summary>
    public IReadOnlyList<string> Count { get => Parts.Count.Copy(); init => Parts = Changed(nameof(Count), Words(value)); }

    /// <summary>How many paths <c>risk</c> draws. Otherwise it draws as many as the tolerance needs.</summary>
    public int? Paths { get => Parts.Paths?.Value; init => Parts = Changed(nameof(Paths), Number(value)); }

    /// <summary>Whether paths have the chance of single births and deaths. By default those of <c>risk</c> do, where a model without flows allows it.</summary>
    public bool? Individuals { get => Parts.Individuality.IsUndecided ? null : Parts.Individuals; init => Parts = Changed(nameof(Individuals), Switch(value)); }

    /// <summary>The step at which a trend in discrete time is frozen, so that the model has a long run.</summary>
    public double? At { get => Parts.At?.Value; init => Parts = Changed(nameof(At), Number(value)); }

    private Core.QuestionParts Parts { get; init; }

    /// <summary>These keys, such as <c>r0</c> and <c>meanTime</c>, and no other work. The tolerance applies to each.</summary>
    public static Question Of(params IEnumerable<string> keys) => new(Core.QuestionModule.ofKeys(keys.ToFSharp()));

    /// <summary>Other keys, with those of the options that they use.</summary>
    public Question About(params IEnumerable<string> names) => new(Core.QuestionModule.withKeys(names.ToFSharp(), ToCore())) { IsOverview = false };

    /// <summary>The same question of one model, so that <see cref="Keys"/> knows the parameters, flows and stages that it names. Asking a model does this too.</summary>
    public Question For(Model model) => new(Core.Catalogue.forFamily(model.Family, ToCore()));

    /// <summary>The same question, with the number or numbers of an option. None takes the option away.</summary>
    public Question With(QuestionOption option, IEnumerable<double> numbers) =>
        With(option, Numbers(numbers), option.Kind is not (OptionKind.Stage or OptionKind.Stages or OptionKind.Switch));

    /// <summary>The same question, with the stage or stages of an option. None takes the option away.</summary>
    public Question With(QuestionOption option, IEnumerable<string> stages) => With(option, Words(stages), option.Kind is OptionKind.Stage or OptionKind.Stages);

    /// <summary>The same question, with a switch on, off or left to the model.</summary>
    public Question With(QuestionOption option, bool? isOn) => With(option, Switch(isOn), option.Kind is OptionKind.Switch);

    /// <summary>The keys that it asks for, in the order of its answers.</summary>
    /// <exception cref="PopFunException">One is unknown.</exception>
    public IReadOnlyList<Key> Keys() => Core.Keys.ofQuestion(ToCore()).OrThrow().Map(Conversions.ToApi);

    /// <summary>The names that were given, which need not be keys.</summary>
    internal IReadOnlyList<string> Names => Parts.Keys is Core.KeyChoice.Named named ? named.Item.Copy() : [.. Keys().Select(key => key.Name)];

    internal Core.Question ToCore() => new(Parts);

    private static Core.OptionValue Numbers(IEnumerable<double> numbers) => Core.OptionValue.NewNumbers(numbers.ToFSharp());

    private static Core.OptionValue Number(double? number) => Numbers(number is { } given ? [given] : []);

    private static Core.OptionValue Words(IEnumerable<string> words) => Core.OptionValue.NewWords(words.ToFSharp());

    private static Core.OptionValue? Switch(bool? isOn) => isOn is { } given ? Core.OptionValue.NewSwitch(given) : null;

    private Question With(QuestionOption option, Core.OptionValue? value, bool fits) =>
        fits ? this with { Parts = Changed(option.Name, value) } : throw new ArgumentException($"{option.Name} is of the kind {option.Kind}.", nameof(option));

    private Core.QuestionParts Changed(string name, Core.OptionValue? value) => Core.QuestionModule.set(name, value.ToOption(), ToCore()).Parts;
}
