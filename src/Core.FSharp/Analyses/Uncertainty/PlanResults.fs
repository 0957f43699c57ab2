namespace PopFun.Core

/// How much one plan's key exceeds another's, within each draw.
[<Sealed; StructuredFormatDisplay("{Mean} ({Low} to {High})")>]
type PairedDifference internal (sorted: float[], error: float) =
    let share (holds: float -> bool) =
        sorted |> Array.averageBy (fun own -> if holds own then 1.0 else 0.0)

    /// None where some draws are infinite.
    member val Mean: float option = Some(Array.average sorted) |> Option.filter System.Double.IsFinite

    /// Half the draws are under it.
    member val Median: float = Ranks.quantile 0.5 sorted

    /// The low end of the 95% range.
    member val Low: float = Ranks.quantile 0.025 sorted

    /// The high end of the 95% range.
    member val High: float = Ranks.quantile 0.975 sorted

    /// The share of the draws in which the difference is positive.
    member val ChanceOfHigher: float = share (fun own -> own > 0.0)

    /// The share in which it is negative.
    member val ChanceOfLower: float = share (fun own -> own < 0.0)

    /// The errors of computing the two keys in one draw, on average and together.
    member _.Error: float = error

/// What one plan gives over the draws.
[<Sealed>]
type PlanOutcome
    internal (name: string, ranges: UncertaintyResult, best: float, differences: (Key * PairedDifference option) list) =
    /// As the model's `plans` name it.
    member _.Name: string = name

    /// The range of each key, and the chance of decline.
    member _.Ranges: UncertaintyResult = ranges

    /// The share of the draws in which no plan is better. Plans that tie in a draw share it.
    member _.ChanceOfBest: float = best

    /// Each key less that of the model's first plan.
    member _.Differences: (Key * PairedDifference option) list = differences

/// A model's plans on the same draws.
[<Sealed; StructuredFormatDisplay("{Display}")>]
type PlansResult
    internal
    (
        plans: PlanOutcome list,
        ranking: PlanOutcome list,
        isLeast: bool,
        lead: PairedDifference option,
        information: Estimate option,
        compared: int,
        isInDoubt: bool,
        warnings: Warning list
    ) =
    /// In the order of the model.
    member _.Plans: PlanOutcome list = plans

    /// From the best to the worst, by the mean of `Key`.
    member _.Ranking: PlanOutcome list = ranking

    /// The key that judges them: the first that was asked for.
    member _.Key: Key = fst plans.Head.Ranges.Quantities.Head

    /// Whether its lowest value is best.
    member _.IsLeast: bool = isLeast

    /// The best plan's key less that of the second best. None with one plan.
    member _.Lead: PairedDifference option = lead

    /// The expected value of perfect information: the mean of each draw's best, less the best of the plans' means, in
    /// absolute value. Its error is that of the draws. None where a key is infinite.
    member _.ValueOfInformation: Estimate option = information

    /// In how many draws every plan has the key.
    member _.Compared: int = compared

    /// False for a model with no laws, census or observed years, whose plans are compared at its own values.
    member _.IsInDoubt: bool = isInDoubt

    /// What the reader should know.
    member _.Warnings: Warning list = warnings

    /// False when the work was stopped, or a tolerance was not reached.
    member _.Converged: bool = plans |> List.forall _.Ranges.Converged

    /// One plan.
    member _.Item
        with get (name: string): PlanOutcome option = plans |> List.tryFind (fun own -> own.Name = name)

    member private this.Display: string =
        Printed.withWarnings warnings [
            for own in ranking do
                for range in Option.toList own.Ranges[this.Key.Name] do
                    $"{own.Name}: {this.Key} = %A{range}, chance of best {Show.number own.ChanceOfBest}"
        ]
