using Microsoft.FSharp.Collections;

namespace PopFun;

/// <summary>
/// A model with parameters, events, laws or flows, built without YAML. It is immutable: each method gives a new builder with
/// one more field of the model format. Formulas are text, such as <c>b * (1 - harvest)</c>.
/// </summary>
public sealed class ModelBuilder
{
    private readonly Core.Draft draft;

    private ModelBuilder(Core.Draft draft) => this.draft = draft;

    /// <summary>An empty model in discrete time.</summary>
    public static ModelBuilder Discrete => new(Core.DraftModule.discrete);

    /// <summary>An empty model in continuous time.</summary>
    public static ModelBuilder Continuous => new(Core.DraftModule.continuous);

    /// <summary>Names the step, or the unit of time.</summary>
    public ModelBuilder WithUnit(string name) => new(Core.DraftModule.withUnit(name, draft));

    /// <summary>The time after which the rates repeat.</summary>
    public ModelBuilder WithPeriod(double period) => new(Core.DraftModule.withPeriod(period, draft));

    /// <summary>Names the stages.</summary>
    public ModelBuilder WithStages(params IEnumerable<string> names) => new(Core.DraftModule.withStages(names.ToFSharp(), draft));

    /// <summary>A parameter that is a number.</summary>
    public ModelBuilder WithParameter(string name, double value) => new(Core.DraftModule.withParameter(name, value, draft));

    /// <summary>A parameter that is a formula of others, or of t.</summary>
    public ModelBuilder WithFormula(string name, string formula) => new(Core.DraftModule.withFormula(name, formula, draft));

    /// <summary>A parameter that is your own function of the time in the period. It is sampled, and replaced by polynomials that match it to 13 digits.</summary>
    public ModelBuilder WithFunction(string name, Func<double, double> rate) =>
        new(Core.DraftModule.withFunction(name, new Closure<double, double>(rate), draft));

    /// <summary>An environment of one matrix of formulas, whose births <see cref="WithBirths"/> may name. Columns are the stage now.</summary>
    public ModelBuilder WithMatrix(string environment, string[,] cells) => new(Core.DraftModule.withMatrix(environment, Rows(cells), draft));

    /// <summary>An environment of births, and of survival in discrete time or losses in continuous time, as formulas.</summary>
    public ModelBuilder WithRates(string environment, string[,] births, string[,] survivalOrLosses) =>
        new(Core.DraftModule.withRates(environment, Rows(births), Rows(survivalOrLosses), draft));

    /// <summary>Adds an event to an environment.</summary>
    public ModelBuilder WithEvent(string environment, LifeEvent lifeEvent) => new(Core.DraftModule.withEvent(environment, lifeEvent.Inner, draft));

    /// <summary>How long a season of continuous time lasts.</summary>
    public ModelBuilder WithDuration(string environment, double duration) => new(Core.DraftModule.withDuration(environment, duration, draft));

    /// <summary>The formula that a parameter has in one environment of a compartment model.</summary>
    public ModelBuilder WithValueIn(string environment, string name, string formula) =>
        new(Core.DraftModule.withValueIn(environment, name, formula, draft));

    /// <summary>The cells of whole matrices that are births: stage names, 1-based positions or ranges. An empty list means all.</summary>
    public ModelBuilder WithBirths(IEnumerable<string> rows, IEnumerable<string> columns) =>
        new(Core.DraftModule.withBirths(rows.ToFSharp(), columns.ToFSharp(), draft));

    /// <summary>The environments come in order.</summary>
    public ModelBuilder WithCycle() => new(Core.DraftModule.withCycle(draft));

    /// <summary>The environments are drawn afresh at each step. No weights mean equal chances.</summary>
    public ModelBuilder WithIndependent(params IEnumerable<double> weights) => new(Core.DraftModule.withIndependent(weights.ToFSharp(), draft));

    /// <summary>The environments follow a Markov chain: formulas of chances, or in continuous time of rates, with the environment now in rows.</summary>
    public ModelBuilder WithChain(string[,] rows) => new(Core.DraftModule.withChain(Rows(rows), draft));

    /// <summary>The starting population, by stage.</summary>
    public ModelBuilder WithPopulation(params IEnumerable<double> sizes) => new(Core.DraftModule.withPopulation(sizes.ToFSharp(), draft));

    /// <summary>The compartments that start at the disease-free state, in place of those that settle within a few generations.</summary>
    public ModelBuilder WithSettled(params IEnumerable<string> compartments) => new(Core.DraftModule.withSettled(compartments.ToFSharp(), draft));

    /// <summary>A name that is drawn afresh at each step, and used like a parameter.</summary>
    public ModelBuilder WithVarying(string name, RateLaw law) => new(Core.DraftModule.withVarying(name, law.Inner, draft));

    /// <summary>The doubt about a parameter.</summary>
    public ModelBuilder WithUncertain(string name, RateLaw law) => new(Core.DraftModule.withUncertain(name, law.Inner, draft));

    /// <summary>A named plan, with the values that it gives to parameters or to their elements, such as <c>v.child</c>.</summary>
    public ModelBuilder WithPlan(string name, params IEnumerable<(string Parameter, double Value)> values) =>
        new(Core.DraftModule.withPlan(name, values.Select(each => each.ToTuple()).ToFSharp(), draft));

    /// <summary>The correlation of the normal scores of two varying names, or of two uncertain ones.</summary>
    public ModelBuilder WithCorrelation(string first, string second, double value) =>
        new(Core.DraftModule.withCorrelation(first, second, value, draft));

    /// <summary>A name for the total of some stages at the start of a step, on which rates may depend.</summary>
    public ModelBuilder WithSize(string name, params IEnumerable<string> stages) => new(Core.DraftModule.withSize(name, stages.ToFSharp(), draft));

    /// <summary>After each step these stages, or all if none is named, are scaled down to a size.</summary>
    public ModelBuilder WithCeiling(string size, params IEnumerable<string> stages) =>
        new(Core.DraftModule.withCeiling(size, stages.ToFSharp(), draft));

    /// <summary>A compartment with its starting size: one number, or one for each group.</summary>
    public ModelBuilder WithCompartment(string name, params IEnumerable<double> sizes) =>
        new(Core.DraftModule.withCompartment(name, sizes.ToFSharp(), draft));

    /// <summary>Names the compartments that are infected.</summary>
    public ModelBuilder WithInfected(params IEnumerable<string> names) => new(Core.DraftModule.withInfected(names.ToFSharp(), draft));

    /// <summary>Adds a transition to a life cycle in discrete time.</summary>
    public ModelBuilder WithTransition(ModelTransition transition) => new(Core.DraftModule.withTransition(transition.Inner, draft));

    /// <summary>Lets the transitions depend on a continuous trait.</summary>
    public ModelBuilder WithTrait(ModelTrait trait) => new(Core.DraftModule.withTrait(trait.Inner, draft));

    /// <summary>The law of the trait at the start. A list of one value places everyone there.</summary>
    public ModelBuilder WithInitialTrait(RateLaw law) => new(Core.DraftModule.withInitialTrait(law.Inner, draft));

    /// <summary>Adds a release, a cull or a move. Those of one time follow each other in the order in which they were added.</summary>
    public ModelBuilder WithAction(ModelAction action) => new(Core.DraftModule.withAction(action.Inner, draft));

    /// <summary>Adds a flow.</summary>
    public ModelBuilder WithFlow(ModelFlow flow) => new(Core.DraftModule.withFlow(flow.Inner, draft));

    /// <summary>A compartment's whole rate of change, in place of its flows.</summary>
    public ModelBuilder WithEquation(string compartment, string change) => new(Core.DraftModule.withEquation(compartment, change, draft));

    /// <summary>Whether paths follow rates that drain an empty compartment. By default only those of equations do.</summary>
    public ModelBuilder WithNegativeSizes(bool areFollowed = true) => new(Core.DraftModule.withNegativeSizes(areFollowed, draft));

    /// <summary>The parameters that paths report beside the compartments.</summary>
    public ModelBuilder WithReported(params IEnumerable<string> parameters) => new(Core.DraftModule.withReported(parameters.ToFSharp(), draft));

    /// <summary>Gives each stage or compartment in each of these groups.</summary>
    public ModelBuilder WithGroups(params IEnumerable<string> names) => new(Core.DraftModule.withGroups(names.ToFSharp(), draft));

    /// <summary>Adds an axis of groups, which is crossed with the others.</summary>
    public ModelBuilder WithAxis(string name, params IEnumerable<string> labels) => new(Core.DraftModule.withAxis(name, labels.ToFSharp(), draft));

    /// <summary>A parameter with a value for each label of an axis, or for combinations such as <c>child north</c>.</summary>
    public ModelBuilder WithByLabel(string name, params IEnumerable<(string Label, double Value)> values) =>
        new(Core.DraftModule.withByLabel(name, values.Select(each => each.ToTuple()).ToFSharp(), draft));

    /// <summary>A parameter that is a matrix along one axis of crossed groups, for <c>mix</c>.</summary>
    public ModelBuilder WithContactsAlong(string axis, string name, double[,] contacts) =>
        new(Core.DraftModule.withContactsAlong(axis, name, Core.MatrixModule.ofArray(contacts), draft));

    /// <summary>Adds a dispersal of these stages, or of all if none is named. Each row holds the shares of one group that stand in each afterwards, as formulas. What it lacks dies on the way.</summary>
    public ModelBuilder WithDispersal(string[,] rows, params IEnumerable<string> stages) => new(Core.DraftModule.withDispersal(stages.ToFSharp(), Rows(rows), draft));

    /// <summary>Adds a dispersal as links, each with the formula of the share that moves. The rest stay.</summary>
    public ModelBuilder WithLinks(IEnumerable<(string From, string To, string Share)> links, params IEnumerable<string> stages) =>
        new(Core.DraftModule.withLinks(stages.ToFSharp(), links.Select(each => each.ToTuple()).ToFSharp(), draft));

    /// <summary>The births and survival that one group has in an environment of discrete time. Give them for each group.</summary>
    public ModelBuilder WithRatesIn(string environment, string group, string[,] births, string[,] survival) =>
        new(Core.DraftModule.withRatesIn(environment, group, Rows(births), Rows(survival), draft));

    /// <summary>The starting population by name, as in <c>adult north</c>. A stage alone stands for that stage in each group.</summary>
    public ModelBuilder WithPopulationOf(params IEnumerable<(string Stage, double Size)> sizes) =>
        new(Core.DraftModule.withPopulationOf(sizes.Select(each => each.ToTuple()).ToFSharp(), draft));

    /// <summary>Several ceilings, each a size with its stages. They act in turn.</summary>
    public ModelBuilder WithCeilings(params IEnumerable<(string Size, string[] Stages)> ceilings) =>
        new(Core.DraftModule.withCeilings(ceilings.Select(each => Tuple.Create(each.Size, each.Stages.ToFSharp())).ToFSharp(), draft));

    /// <summary>A parameter with a value for each group.</summary>
    public ModelBuilder WithByGroup(string name, params IEnumerable<double> values) =>
        new(Core.DraftModule.withByGroup(name, values.ToFSharp(), draft));

    /// <summary>A parameter that is a matrix between groups, for <c>mix</c>.</summary>
    public ModelBuilder WithContacts(string name, double[,] contacts) =>
        new(Core.DraftModule.withContacts(name, Core.MatrixModule.ofArray(contacts), draft));

    /// <summary>The times of the observations, after the start.</summary>
    public ModelBuilder WithObservationTimes(params IEnumerable<double> times) => new(Core.DraftModule.withObservationTimes(times.ToFSharp(), draft));

    /// <summary>A column of observations, with a value for each of their times. NaN stands for one that is missing.</summary>
    public ModelBuilder WithObserved(string name, ObservationLaw law, params IEnumerable<double> values) =>
        new(Core.DraftModule.withObserved(name, law.Inner, values.ToFSharp(), draft));

    /// <summary>The model, read exactly as a file is.</summary>
    /// <exception cref="PopFunException">It lists every fault.</exception>
    public Model Build() => Model.Of(Core.DraftModule.family(draft).OrThrow());

    private static FSharpList<FSharpList<string>> Rows(string[,] cells) => Enumerable.Range(0, cells.GetLength(0))
        .Select(row => Enumerable.Range(0, cells.GetLength(1)).Select(column => cells[row, column]).ToFSharp()).ToFSharp();
}

public sealed partial class Model
{
    internal static Model Of(Core.Family family) => new(family, "model");

    internal static Model Of(Core.Model model) => new(Core.Build.family(model), "model") { inner = model };
}
