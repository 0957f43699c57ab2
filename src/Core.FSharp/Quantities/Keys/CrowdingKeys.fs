/// The keys of a population with `sizes` or a ceiling, from its own start.
[<RequireQualifiedAccess>]
module internal PopFun.Core.CrowdingKeys

let private counted (context: Context) : Result<CountedStages, Problem list> =
    PathSolver.counted context.Options.Count (PathView.Stages context.Written)

/// An overview needs fewer digits, and its tolerance is not meant for this key.
let private aim (context: Context) : MeanAim = {
    Share = if context.Options.Keys.IsAnalysis then 3e-3 else 5e-4
    Enough = defaultArg context.Settings.Tolerance 0.0
    Insists = context.Settings.Tolerance.IsSome && not context.Options.IsOverview
}

let outlook: Context -> Answer<Outlook> =
    Context.shared (fun context ->
        match GrowthKeys.crowded context, counted context with
        | Some population, Ok stages -> Known(population.Outlook(aim context, context.Options.Count, stages.Counted))
        | _ -> Inapplicable)

let private isMapped (context: Context) : bool =
    GrowthKeys.crowded context |> Option.exists (fun population -> not population.IsRandom)

let private irregular (context: Context) : Warning list = [
    if isMapped context && outlook context |> Answer.toOption |> Option.exists _.Fate.IsFluctuates then
        {
            Code = "no-settling"
            Message =
                "The path from the start never repeats, as in chaos, so longRunSize is its mean over time. For how low it falls, ask for the key risk."
        }
]

let longRunSize: Definition =
    Definition.number
        "longRunSize"
        "the long-run size"
        "With sizes or a ceiling: the mean total of the stages of `Count` at which the path from the start settles"
        (outlook >> Answer.bind _.Size)
    |> Definition.requiring "`sizes` or a `ceiling`"
    |> Definition.basedOn Basis.Pooled
    |> Definition.offeredWhere CrowdedPopulation.isCrowded
    |> Definition.within 0.0 infinity
    |> Definition.refusedBy (fun context ->
        if context.Model.Variation |> Option.exists _.IsCrowded then
            Problem.listed (counted context)
        else
            [])
    |> Definition.remarking irregular

/// 1 where the path from the start lasts, and -1 where it dies out. It is no key: thresholds and the chance of decline
/// read it in place of r.
let persistence: Definition =
    Definition.number "persistence" "the fate from the start" "" (fun context ->
        match GrowthKeys.crowded context, GrowthKeys.underQuota context with
        | Some population, _ -> population.Persists
        | None, Some fate -> fate.Persists
        | None, None -> Inapplicable
        |> Answer.map (fun lasts -> Estimate.exact Method.FixedPoint (if lasts then 1.0 else -1.0)))
    |> Definition.basedOn Basis.Pooled

let private survey (context: Context) : EquilibriumSurvey option =
    GrowthKeys.crowded context |> Option.bind _.Equilibria

let equilibria (context: Context) : Answer<Equilibrium list> =
    match survey context with
    | Some found when found.IsLevel -> CrowdedEquilibrium.least found |> Answer.map List.singleton
    | Some found -> Known(List.choose Result.toOption found.Found)
    | None -> Inapplicable

let private ofEquilibria (found: Equilibrium list) : ResultValue =
    let item (each: Equilibrium) =
        ResultValue.OfFields [ "size", ResultValue.Of each.Size; "isStable", ResultValue.Of each.IsStable ]
    let entry (index: int) (each: Equilibrium) =
        let kind = if each.IsStable then "stable" else "unstable"
        ResultEntry(kind + "Equilibrium", "equilibrium " + string<int>(index + 1) + ", " + kind, each.Size)
            .AtPoint(float (index + 1))
    ResultValue.OfItems(List.map item found).WithEntries(fun () -> List.mapi entry found)

let rows: Definition list = [
    longRunSize

    Definition.nested
        "equilibria"
        "the equilibria"
        "Each positive total at which a crowded population balances, from the least, and whether it is stable"
        (equilibria >> Answer.map ofEquilibria)
    |> Definition.requiring "`sizes` or a `ceiling`, in an environment that is constant or a fixed cycle"
    |> Definition.basedOn Basis.Pooled
    |> Definition.derived
    |> Definition.offeredWhere CrowdedPopulation.isCrowded
    |> Definition.remarking (fun context ->
        survey context |> Option.bind _.Lost |> Option.map CrowdedEquilibrium.shortfall |> Option.toList)
]
