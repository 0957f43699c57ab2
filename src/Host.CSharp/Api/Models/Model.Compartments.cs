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

public sealed partial class Model
{
    /// <summary>The compartments as they were written, without their groups; empty unless the model is written as flows.</summary>
    public IReadOnlyList<string> Compartments => Core.FlowDescriptions.compartments(Inner).Copy();

    /// <summary>The compartments that are infected. In each group they are the <see cref="Stages"/>.</summary>
    public IReadOnlyList<string> Infected => Core.FlowDescriptions.infected(Inner).Copy();

    /// <summary>The flows between the compartments.</summary>
    public IReadOnlyList<Flow> Flows => Core.FlowDescriptions.flows(Inner).Map(flow => new Flow(flow));
}
