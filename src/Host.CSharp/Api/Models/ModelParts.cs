namespace PopFun;

/// <summary>The law of a rate that varies from year to year, or of a parameter that is uncertain.</summary>
public sealed class RateLaw
{
    private RateLaw(Core.RateLaw inner) => Inner = inner;

    internal Core.RateLaw Inner { get; }

    /// <summary>With the mean and standard deviation of the value itself.</summary>
    public static RateLaw Lognormal(double mean, double sd) => new(Core.RateLawModule.lognormal(mean, sd));

    /// <summary>A lognormal law with the mean and standard deviation of the value's log, as in R.</summary>
    public static RateLaw LognormalOfLog(double meanlog, double sdlog) => new(Core.RateLawModule.lognormalOfLog(meanlog, sdlog));

    /// <summary>With its mean and standard deviation.</summary>
    public static RateLaw Gamma(double mean, double sd) => new(Core.RateLawModule.gamma(mean, sd));

    /// <summary>With its shape and scale, as in R.</summary>
    public static RateLaw Weibull(double shape, double scale) => new(Core.RateLawModule.weibull(shape, scale));

    /// <summary>Between 0 and 1, unless <see cref="With"/> sets <c>min</c> and <c>max</c>.</summary>
    public static RateLaw Beta(double mean, double sd) => new(Core.RateLawModule.beta(mean, sd));

    /// <summary>Truncated at any <c>min</c> and <c>max</c> that <see cref="With"/> sets.</summary>
    public static RateLaw Normal(double mean, double sd) => new(Core.RateLawModule.normal(mean, sd));

    /// <summary>Evenly between two values.</summary>
    public static RateLaw Uniform(double low, double high) => new(Core.RateLawModule.uniform(low, high));

    /// <summary>One of some values. No chances mean equal ones.</summary>
    public static RateLaw Listed(IEnumerable<double> values, IEnumerable<double>? chances = null) =>
        new(Core.RateLawModule.listed(values.ToFSharp(), (chances ?? []).ToFSharp()));

    /// <summary>The same law with a field, such as <c>mean</c>, <c>sd</c> or <c>autocorrelation</c>, set to a formula of the parameters.</summary>
    public RateLaw With(string field, string formula) => new(Core.RateLawModule.withField(field, formula, Inner));

    /// <summary>For a varying name: the correlations of its normal scores between groups, with a row and a column for each.
    /// For one number, set the field <c>between-groups</c>.</summary>
    public RateLaw BetweenGroups(IEnumerable<IEnumerable<double>> rows) =>
        new(Core.RateLawModule.betweenGroups(rows.Select(row => row.ToFSharp()).ToFSharp(), Inner));
}

/// <summary>Something that happens to one individual.</summary>
public sealed class LifeEvent
{
    /// <summary>An event of a stage, with the formula of its rate, or in discrete time of its probability. So far it changes nothing.</summary>
    public LifeEvent(string stage, string rate) => Inner = Core.LifeEventModule.create(stage, rate);

    private LifeEvent(Core.LifeEvent inner) => Inner = inner;

    internal Core.LifeEvent Inner { get; }

    /// <summary>The individual moves to a stage.</summary>
    public LifeEvent Becoming(string stage) => new(Core.LifeEventModule.becoming(stage, Inner));

    /// <summary>The individual dies.</summary>
    public LifeEvent Dying() => new(Core.LifeEventModule.dying(Inner));

    /// <summary>The individual has a litter in a stage.</summary>
    public LifeEvent Bearing(string stage, Litter litter) => new(Core.LifeEventModule.bearing(stage, litter.Inner, Inner));
}

/// <summary>A flow between compartments. Its rate is of the whole flow, as a formula of the compartments and parameters.</summary>
public sealed class ModelFlow
{
    private ModelFlow(Core.ModelFlow inner) => Inner = inner;

    internal Core.ModelFlow Inner { get; }

    /// <summary>From one compartment to another.</summary>
    public static ModelFlow Between(string source, string target, string rate) => new(Core.ModelFlowModule.between(source, target, rate));

    /// <summary>Into a compartment from outside, as births are.</summary>
    public static ModelFlow Into(string target, string rate) => new(Core.ModelFlowModule.into(target, rate));

    /// <summary>Out of the population.</summary>
    public static ModelFlow OutOf(string source, string rate) => new(Core.ModelFlowModule.outOf(source, rate));

    /// <summary>Out of the population from each of some compartments, at a rate per head.</summary>
    public static ModelFlow FromEach(IEnumerable<string> sources, string perHead) => new(Core.ModelFlowModule.fromEach(sources.ToFSharp(), perHead));

    /// <summary>Out of a compartment after a fixed time in it, which is a formula of the parameters. With no target it leaves the population.</summary>
    public static ModelFlow After(string source, string? target, string delay) => new(Core.ModelFlowModule.after(source, target.ToOption(), delay));

    /// <summary>Out of a compartment after a time that each individual draws from a law.</summary>
    public static ModelFlow After(string source, string? target, RateLaw law) => new(Core.ModelFlowModule.afterLaw(source, target.ToOption(), law.Inner));

    /// <summary>Gives the speed at which the time of a delay runs, such as the degrees over a threshold.</summary>
    public ModelFlow WithPace(string pace) => new(Core.ModelFlowModule.withPace(pace, Inner));

    /// <summary>Says whether the flow counts as new infections.</summary>
    public ModelFlow WithNew(bool isNew) => new(Core.ModelFlowModule.withNew(isNew, Inner));

    /// <summary>Marks a flow as a part of a reaction that moves several at once. Questions about individuals are then refused.</summary>
    public ModelFlow Coupled() => new(Core.ModelFlowModule.coupled(Inner));

    /// <summary>Gives the name under which paths report the flow's amount. Flows of one name add up.</summary>
    public ModelFlow WithName(string name) => new(Core.ModelFlowModule.withName(name, Inner));
}
