namespace PopFun.Core

/// What the user wrote, validated.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal WrittenSystem =
    /// Matrices, ages or pulses, which are linear as they stand.
    | Stages of LinearModel
    /// Matrices in continuous time that depend on t and have no period. The linear model holds their formulas, but its
    /// pieces and period mean nothing: a view holds t at one time, or follows it to one.
    | History of LinearModel
    | Flows of CompartmentSystem

/// A validated, immutable model.
[<NoEquality; NoComparison; StructuredFormatDisplay("{Summary}")>]
type Model = internal {
    /// What it was made from.
    Blueprint: Blueprint
    /// With groups in discrete time, this is their model of sites, or else their dense view, which is made when it is first read.
    Written: Lazy<WrittenSystem>
    /// Groups in discrete time, with their structure kept.
    Groups: GroupSystem option
    /// What validation noticed, such as `rescaled` and `survival-above-one`.
    Notes: Warning list
    /// Why no question is answered, although the model can be shown and written. Empty for most models.
    Refusals: Problem list
    Summary: string
    /// The same model with one parameter defined by another formula.
    Redefine: string -> Expr -> Result<Model, Problem list>
    /// The views of the system that questions have needed so far.
    Views: Memo
} with

    /// Groups in discrete time stand here as one model of all their stages. Where `Groups.Expanded` fails, this is only
    /// the first group, and the model has no views.
    member internal this.System: WrittenSystem = this.Written.Value

    /// Many groups with their structure kept, which then stand as the `System`.
    member internal this.Sites: LinearModel option = this.Groups |> Option.bind _.Structured

    /// The parameters that are lists, or differ otherwise between groups or states. In formulas each is a factor of 1.
    member internal this.Factors: Set<string> =
        match this.Groups with
        | Some groups -> groups.Factors
        | None ->
            match this.System with
            | WrittenSystem.Flows system -> system.Factors
            | WrittenSystem.Stages _
            | WrittenSystem.History _ -> Set.empty

    /// The stages or compartments and the groups, where there are groups.
    member internal this.Grouped: GroupedStages option =
        match this.Groups, this.Blueprint.Compartments with
        | Some groups, _ -> Some groups.Axes
        | None, Some plan when not plan.Groups.IsEmpty ->
            Some(GroupedStages(plan.Groups, [| for name, _ in plan.Compartments -> name |]))
        | None, _ -> None

    /// Laws, crowding and trends, which only discrete time has.
    member internal this.Variation: Variation option =
        match this.System with
        | WrittenSystem.Stages linear -> linear.Variation
        | WrittenSystem.History _
        | WrittenSystem.Flows _ -> None

    /// The system, where it is matrices, ages or pulses with a long run.
    member internal this.Stagewise: LinearModel option =
        match this.System with
        | WrittenSystem.Stages linear -> Some linear
        | WrittenSystem.History _
        | WrittenSystem.Flows _ -> None

    member internal this.Delays: Delays option =
        match this.Blueprint.Compartments |> Option.map (fun _ -> this.System) with
        | Some(WrittenSystem.Flows system) -> system.Delays
        | _ -> None

    member internal this.Actions: ActionSchedule =
        match this.Groups with
        | Some groups -> groups.Actions
        | None ->
            match this.System with
            | WrittenSystem.Stages linear
            | WrittenSystem.History linear -> linear.Actions
            | WrittenSystem.Flows system -> system.Actions

    member internal this.HasTrait: bool = this.Blueprint.LifeCycle |> Option.exists _.Trait.IsSome

    member internal this.Symbols: Symbols =
        match this.System with
        | WrittenSystem.Stages linear
        | WrittenSystem.History linear -> linear.Symbols.Value
        | WrittenSystem.Flows system -> system.Symbols

    /// Whether it is in continuous time, depends on t and has no period.
    member internal this.IsHistory: bool =
        this.Groups.IsNone
        && match this.System with
           | WrittenSystem.Stages _ -> false
           | WrittenSystem.History _ -> true
           | WrittenSystem.Flows system -> system.History.IsSome

    override this.ToString() : string = this.Summary
