namespace PopFun;

/// <summary>One flow of a compartment model, with its groups taken together.</summary>
public sealed record Flow
{
    internal Flow(Core.FlowDescription flow) => (Number, From, To, Rate, IsNew) = (flow.Number, flow.From?.Value, flow.To?.Value, flow.Rate, flow.IsNew);

    /// <summary>Its place in the list of flows, from 1. A flow from several compartments is described once for each.</summary>
    public int Number { get; }

    /// <summary>Null for a flow from outside, such as births.</summary>
    public string? From { get; }

    /// <summary>Null for a flow that leaves the model, such as deaths.</summary>
    public string? To { get; }

    /// <summary>The whole rate, as an expression.</summary>
    public string Rate { get; }

    /// <summary>Whether it counts as new infections.</summary>
    public bool IsNew { get; }
}

/// <summary>Infected compartments that flows join to each other and to no others, such as those of hosts or of vectors.</summary>
/// <param name="Compartments">As they were written.</param>
/// <param name="Stages">The same in each group.</param>
public sealed record InfectedPopulation(IReadOnlyList<string> Compartments, IReadOnlyList<string> Stages)
{
    internal string Label => string.Join(" + ", Compartments);
}

public sealed partial class Model
{
    /// <summary>The infected, split where no flow joins them, as between hosts and vectors.</summary>
    public IReadOnlyList<InfectedPopulation> InfectedPopulations =>
        Core.Simulation.populations(Inner).Map(each => new InfectedPopulation(each.Compartments.Copy(), each.Stages.Copy()));

    /// <summary>The compartments as they were written, without their groups; empty unless the model is written as flows.</summary>
    public IReadOnlyList<string> Compartments => Core.FlowDescriptions.compartments(Inner).Copy();

    /// <summary>The compartments that are infected. In each group they are the <see cref="Stages"/>.</summary>
    public IReadOnlyList<string> Infected => Core.FlowDescriptions.infected(Inner).Copy();

    /// <summary>The flows between the compartments.</summary>
    public IReadOnlyList<Flow> Flows => Core.FlowDescriptions.flows(Inner).Map(flow => new Flow(flow));
}
