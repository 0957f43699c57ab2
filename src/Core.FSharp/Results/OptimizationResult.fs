namespace PopFun.Core

/// What a plan is to achieve: a key, a parameter, or an expression of them.
[<RequireQualifiedAccess>]
type Objective =
    | Minimize of expression: string
    | Maximize of expression: string

/// What a plan may choose. A parameter that is a list by group is chosen in each group.
[<RequireQualifiedAccess>]
type Decision =
    /// Any number in a range. Where the model takes only whole numbers there, as for a date in discrete time, those.
    | Between of parameter: string * low: float * high: float
    | Among of parameter: string * values: float list

/// Which plan to search for. Start from `Optimization.minimize` or `Optimization.maximize`.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type OptimizationRequest = {
    Objective: Objective
    Over: Decision list
    /// Comparisons of expressions, such as `cost <= 6`.
    SubjectTo: string list
    /// Each key is then its mean over so many draws of what the data leave open.
    Draws: int option
    /// Draws of parameters, such as a posterior. Half its rows serve the search, and the others judge the winner.
    Table: ParameterTable option
    /// Whether the draws take independent environments as a sample of years; by default where they were observed.
    Years: bool option
    /// Whether to find the best value at other limits of the budget too.
    Frontier: bool
}

/// One parameter of the best plan.
[<RequireQualifiedAccess>]
type ChosenParameter = {
    /// As in the model, or as `v.child` for one element.
    Name: string
    Value: float
    /// Its least and greatest values in plans that were found within the result's `Margin` of the best. None where the
    /// run was stopped before that.
    NearBest: (float * float) option
}

/// One constraint, at the best plan.
[<RequireQualifiedAccess>]
type PlanConstraint = {
    /// As it was given.
    Text: string
    /// Of the left side.
    Value: Estimate
    /// The right side.
    Limit: float
    /// Whether it keeps the plan from being better.
    Binds: bool
    /// The change of the best value for one more on the right side: a derivative, unless only listed choices can move the
    /// constraint. None where no plan would then meet it, or the run was stopped.
    ShadowPrice: float option
    /// With draws, the share of them that meet it.
    ShareOfDraws: float option
}

/// The best plan that was found at one limit of the budget.
[<RequireQualifiedAccess>]
type FrontierPoint = { Limit: float; Value: float; Parameters: (string * float) list }

/// The best plan.
[<RequireQualifiedAccess; NoEquality; NoComparison; StructuredFormatDisplay("{Display}")>]
type OptimizationResult = {
    Objective: Objective
    /// The aim as a sentence would name it.
    Label: string
    Parameters: ChosenParameter list
    /// Of the aim, on fresh random numbers. Its error covers the distance to the top of its hill.
    Value: Estimate
    /// The aim in the model as it was given, with any named plan. None where it has no value there.
    Baseline: Estimate option
    /// By how much the plan is better than that.
    Gain: Estimate option
    /// The loss that `NearBest` allows: 1% of the gain, or a sampled aim's error if that is more.
    Margin: float
    Constraints: PlanConstraint list
    /// Why no other plan can be better; None where that is not proved.
    Proof: string option
    /// How many local searches were begun.
    Starts: int
    Draws: int option
    /// The position of the constraint that is the budget of the `Frontier`.
    Budget: int option
    /// By rising limit, where it was asked for.
    Frontier: FrontierPoint list
    /// The model under the plan. It has no observations or priors: a fit would take the plan to have been in force.
    Family: Family
    /// False when the search was stopped or stalled, or a tolerance was not reached.
    Converged: bool
    Warnings: Warning list
} with

    /// Whether it is proved that no plan is better.
    member this.IsGlobal: bool = this.Proof.IsSome

    /// The value of one parameter in the plan.
    member this.Item
        with get (name: string): float option =
            this.Parameters |> List.tryFind (fun own -> own.Name = name) |> Option.map _.Value

    member private this.Display: string = this.ToString()

    override this.ToString() : string =
        Printed.withWarnings this.Warnings [
            this.Label + " = " + this.Value.ToString()
            yield! Printed.leading [ for own in this.Parameters -> own.Name + " = " + Show.number own.Value ]
            for own in this.Constraints do
                own.Text + ": " + own.Value.Rounded 7 + (if own.Binds then ", binding" else "")
        ]
