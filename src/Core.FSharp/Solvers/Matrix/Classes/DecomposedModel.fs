namespace PopFun.Core

/// A matrix model with its classes worked out, once for all the questions that are asked of it.
[<NoEquality; NoComparison>]
type internal DecomposedModel = { Model: LinearModel; Succession: Succession; Lineages: LineageClass list }

[<RequireQualifiedAccess>]
module internal DecomposedModel =
    /// The model, with these environments in place of its own.
    let create (model: LinearModel) (succession: Succession) : DecomposedModel = {
        Model = { model with Dynamics = Dynamics.Matrices succession }
        Succession = succession
        Lineages = Decomposition.all succession
    }
