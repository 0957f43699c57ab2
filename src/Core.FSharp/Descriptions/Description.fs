namespace PopFun.Core

type Description = {
    Summary: string
    Time: string
    Unit: string option
    Stages: string list
    Parameters: (string * string) list
    Environments: EnvironmentDescription list
    Switching: MatrixDescription option
    Facts: (string * string) list
    Warnings: Warning list
}

[<RequireQualifiedAccess>]
module Description =
    let private valueText (model: Model) (term: Term) : string =
        match (model.Variation |> Option.fold (fun _ found -> found.Bind) model.Symbols.Bind) term.Formula with
        | Expr.Number value when not (List.exists model.Factors.Contains (Expr.namesIn term.Formula)) ->
            Show.number value
        | _ -> ExprText.write term.Formula

    let private parameterTexts (model: Model) : (string * string) list =
        let written = Elements.lowered model.Blueprint
        let text (name: string, term: Term) =
            if model.Factors.Contains name then
                GroupWriter.valueText written (name, term)
            else
                valueText model term
        [ for own in written.Parameters -> fst own, text own ]

    /// Where paths begin, by the stages of the outline. A stable start has its whole total in the first.
    let private writtenStart (model: Model) : Start =
        match model.System with
        | WrittenSystem.Stages linear
        | WrittenSystem.History linear -> linear.Start
        | WrittenSystem.Flows system when system.Infected.Length = 0 -> system.Start
        | WrittenSystem.Flows system -> {
            system.Start with
                Population = Array.map (Array.get system.Start.Population) system.Infected
          }

    let private stateFacts (system: CompartmentSystem) (state: DiseaseFree) : (string * string) list = [
        let text = CompartmentWriter.sizesText system system.Uninfected
        let isRough =
            system.Delays
            |> Option.exists (fun own -> Phasing.delaysUninfected own && not (Phasing.isExact own))
        if not state.Trend.IsSettled then
            "disease-free shares", text (Vec.shares state.Means)
        elif system.Uninfected.Length > 0 then
            (if state.Sizes |> Array.forall _.IsNumber then
                 "disease-free state"
             else
                 "disease-free means"),
            (if isRough then "about " else "") + text state.Means
    ]

    let private lifeCycleFacts (cycle: LifeCyclePlan) : (string * string) list = [
        for plan in Option.toList cycle.Trait do
            "trait", TraitWriter.fields plan
            "mesh",
            plan.Mesh
            |> Option.fold
                (fun _ count -> Say.counted count "cell" + ", taken as exact")
                "chosen by PopFun, and covered by the errors"
            for law in Option.toList plan.Start do
                "initial trait", ModelWriter.distribution law.Distribution
        for index, own in List.indexed cycle.Transitions do
            "transition " + string<int>(index + 1), ModelWriter.transition own
    ]

    let private facts (model: Model) (start: Start) (switching: string) : (string * string) list = [
        let blueprint, text = model.Blueprint, valueText model
        if switching <> "none" then
            "switching", switching
        yield! List.collect GroupWriter.siteFacts (Option.toList blueprint.Sites)
        for cycle in Option.toList blueprint.LifeCycle do
            yield! lifeCycleFacts cycle
        for law in blueprint.Variation.Laws do
            "varying " + law.Drawn, ModelWriter.varyingLaw blueprint.Variation law
        for pair in blueprint.Correlations do
            "correlation of " + fst pair.Between + " and " + snd pair.Between, text pair.Coefficient
        for plan in blueprint.Plans do
            "plan " + plan.Name, PlanEntry.write plan
        for size in blueprint.Variation.Sizes do
            "size " + size.Name, ModelWriter.size size
        for index, limit in List.indexed blueprint.Variation.Ceilings do
            (if index = 0 then "ceiling" else "ceiling " + string<int>(index + 1)),
            text limit.Size
            + " in "
            + (if limit.Stages.IsEmpty then "all stages" else Say.list (limit.Stages |> List.map _.Text))
        for period in Option.toList blueprint.Period do
            "period", text period
        for series in blueprint.Series do
            "series " + series.Name,
            Say.counted series.Values.Length "value"
            + (if series.IsLinear then ", linear: " else ", in steps: ")
            + Say.list (Seq.map text series.Values)
        match blueprint.Body with
        | Body.Age plan ->
            yield! [
                "oldest age", text plan.Oldest
                "fertility", text plan.Fertility
                "mortality", text plan.Mortality
            ]
        | Body.Pulses plan ->
            yield! [
                "interval", text plan.Interval
                "mortality", text plan.Mortality
                "offspring", ModelWriter.law plan.Offspring
            ]
        | Body.Matrices plan ->
            for first in Option.toList start.Environment do
                if plan.Environments.Length > 1 then
                    "initial environment", plan.Environments[first].Name
        match blueprint.Compartments, model.System with
        | Some plan, WrittenSystem.Flows system ->
            let sizes = Vec.copy system.Start.Population
            system.Infected |> Array.iteri (fun stage state -> sizes[state] <- start.Population[stage])
            yield! CompartmentWriter.facts plan { system with Start = { system.Start with Population = sizes } }
            for found in Result.toList (LinearisedFlows.ofModel model system) do
                yield! stateFacts system found.DiseaseFree
            for settled in SettledStart.ofModel model system |> Result.toList |> List.map _.System do
                if settled.Moved.Length > 0 then
                    "settled at the start",
                    settled.Moved
                    |> Array.map (Array.get settled.Start.Population)
                    |> CompartmentWriter.sizesText settled settled.Moved
        | _ -> ()
        let sizes =
            match model.System with
            | WrittenSystem.Flows system when system.Infected.Length > 0 ->
                List.map snd (CompartmentSystem.totals system system.Infected start.Population)
            | WrittenSystem.Flows system ->
                List.map snd (CompartmentSystem.totals system system.Uninfected start.Population)
            | _ -> List.ofArray start.Population
        "initial population", Say.list (Seq.map Show.number sizes)
        if start.Time > 0.0 then
            "initial time", Show.number start.Time
        for index, plan in List.indexed (List.truncate 50 blueprint.Actions) do
            "action " + string<int>(index + 1), ActionEntry.sentence text plan
        if blueprint.Actions.Length > 50 then
            "further actions", Say.count (int64 blueprint.Actions.Length - 50L)
        yield! List.collect ObservationWriter.facts (Option.toList blueprint.Observations)
    ]

    let private transposeHint (model: Model) : Warning list =
        match model.Blueprint.Body, model.System with
        | Body.Matrices plan, WrittenSystem.Stages linear when
            linear.ExcessSurvival.IsSome && model.Blueprint.LifeCycle.IsNone && model.Groups.IsNone
            ->
            match
                Validation.linear (Faults()) { model.Blueprint with Body = Body.Matrices(Blueprint.transpose plan) }
            with
            | Ok turned when turned.ExcessSurvival.IsNone ->
                let message =
                    "Read the other way round, no stage's survival sums to over 1. If the rows are the stage now, use `Transpose`; if it is already given, leave it out."
                [ { Code = "maybe-transposed"; Message = message } ]
            | _ -> []
        | _ -> []

    /// The matrices to show: the formulas of a history, and those of groups and flows without their factors of 1.
    let private matricesOf (model: Model) (view: LinearModel option) : LinearModel option =
        match model.System with
        | WrittenSystem.Stages { Sites = Some _ } -> view
        | WrittenSystem.Stages linear
        | WrittenSystem.History linear when not model.Factors.IsEmpty ->
            let plain = LinearisedFlows.withoutFactors model.Factors
            let shown =
                linear.Symbols.Value.Environments
                |> Array.map (fun own -> {
                    own with
                        Births = plain own.Births
                        SurvivalOrLosses = plain own.SurvivalOrLosses
                })
            Some { linear with Symbols = lazy { linear.Symbols.Value with Environments = shown } }
        | WrittenSystem.Stages linear
        | WrittenSystem.History linear -> Some linear
        | WrittenSystem.Flows system ->
            (view, Result.toOption (LinearisedFlows.ofModel model system))
            ||> Option.map2 (fun linear found -> {
                linear with
                    Symbols = lazy { linear.Symbols.Value with Environments = found.Shown.Value }
            })

    let prepare (settings: Settings) (model: Model) : Result<unit, Problem list> =
        Family.unlessStopped settings (fun () ->
            LinearView.shown model |> ignore
            Ok model)
        |> Result.map ignore

    let ofModel (model: Model) : Description =
        let time, plans =
            match model.Blueprint.Body with
            | Body.Matrices plan -> (if plan.IsContinuous then "continuous" else "discrete"), plan.Environments
            | Body.Age _ -> "continuous", []
            | Body.Pulses _ -> "pulsed", []
        let view = LinearView.shown model
        let ofLinear (linear: LinearModel) =
            match linear.Dynamics with
            | Dynamics.RandomPeriods periods ->
                let stages, first, _, _ =
                    EnvironmentDescription.ofMatrices
                        { linear with Dynamics = Dynamics.Matrices(Succession.Periodic periods[0]) }
                        plans
                let shown = if model.Delays.IsSome then [ for own in first -> { own with Matrices = [] } ] else first
                Array.distinct stages, shown, "whole periods of the series, drawn independently", None
            | Dynamics.Matrices _ when linear.Kernel.IsSome || StagePhases.areIn model.Blueprint || model.Delays.IsSome ->
                let stages, environments, switching, chain = EnvironmentDescription.ofMatrices linear plans
                Array.distinct stages, [ for own in environments -> { own with Matrices = [] } ], switching, chain
            | Dynamics.Matrices _
            | Dynamics.Ages _
            | Dynamics.Pulses _ ->
                Option.foldBack
                    (EnvironmentDescription.withVariation linear)
                    linear.Variation
                    (EnvironmentDescription.ofMatrices linear plans)
        let stages, environments, switching, chain =
            matricesOf model (Result.toOption view)
            |> Option.map ofLinear
            |> Option.defaultWith (fun () -> Array.ofList (Outline.ofModel model).StageNames, [], "none", None)
        let start, notes =
            match view with
            | Ok linear when model.HasTrait ->
                let sizes =
                    Array.pairwise linear.States.Value.Firsts
                    |> Array.map (fun (first, next) -> Vec.sum linear.Start.Population[first .. next - 1])
                { writtenStart model with Population = sizes }, linear.Notes @ KernelView.evictionNotes model
            | Ok linear when StagePhases.areIn model.Blueprint ->
                let states = Array.zip (Array.head (KernelView.seasonsOf linear)).Stages linear.Start.Population
                let sizes = states |> Array.groupBy fst |> Array.map (snd >> Array.sumBy snd)
                { writtenStart model with Population = sizes }, linear.Notes
            | Ok linear -> { writtenStart model with Population = linear.Start.Population }, linear.Notes
            | Error problems ->
                writtenStart model,
                model.Notes
                @ [
                    for problem in problems ->
                        {
                            Code = (if NoLongRun.isRandom problem then problem.Code else "no-long-run")
                            Message = problem.ToString()
                        }
                ]
        {
            Summary = model.Summary
            Time = time
            Unit = Blueprint.timeUnit model.Blueprint
            Stages = List.ofArray stages
            Parameters = parameterTexts model
            Environments = environments
            Switching = chain
            Facts = facts model start switching
            Warnings = [
                for problem in model.Refusals -> { Code = "refused"; Message = problem.ToString() }
                yield! notes @ transposeHint model
            ]
        }

    let ofFamily (family: Family) : Result<Description, Problem list> = Family.model family |> Result.map ofModel

    let internal refusals (model: Model) : Problem list = model.Refusals

    let internal startsByDefault (model: Model) : bool =
        let sizes = (writtenStart model).Population
        let isWritten =
            match model.System with
            | WrittenSystem.Flows system ->
                system.Infected.Length = 0
                || not (Array.forall (Array.get system.Starts >> Expr.isZero) system.Infected)
            | WrittenSystem.Stages _
            | WrittenSystem.History _ -> false
        not (isWritten || model.HasTrait)
        && model.Blueprint.Start.Population.IsNone
        && sizes[0] = 1.0
        && Array.sum sizes = 1.0

    /// How the environments follow each other, where there are matrices or a chain.
    let private successionOf (model: Model) : Succession option =
        match model.System with
        | WrittenSystem.Stages linear
        | WrittenSystem.History linear -> linear.Dynamics.Succession
        | WrittenSystem.Flows { Environments = FlowEnvironments.ByChain chain } -> Some(Succession.Switched chain)
        | WrittenSystem.Flows _ -> None

    let internal firstStage (model: Model) : string option =
        match successionOf model with
        | Some(Succession.Cycle seasons) -> Some seasons[defaultArg (writtenStart model).Environment 0].Stages[0]
        | Some(Succession.Random _ | Succession.Periodic _ | Succession.Switched _)
        | None -> List.tryHead (Outline.ofModel model).StageNames

    let internal chances (model: Model) : (string * float) list =
        match successionOf model with
        | Some(Succession.Random(years, chain)) when
            years.Length > 1 && model.Variation |> Option.forall _.Chances.IsNone
            ->
            List.ofArray (Array.zip (years |> Array.map _.Name) chain.Stationary)
        | Some(Succession.Switched switched) when FormulaMatrix.isConstant switched.Switching ->
            List.ofArray (
                Array.zip (switched.Environments |> Array.map _.Name) (Chain.stationary switched.Switching.Numbers)
            )
        | Some(Succession.Cycle _ | Succession.Random _ | Succession.Periodic _ | Succession.Switched _)
        | None -> []
