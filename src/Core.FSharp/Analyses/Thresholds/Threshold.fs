namespace PopFun.Core

open PopFun.Core.ThresholdRoot
open PopFun.Core.ThresholdSearch

[<RequireQualifiedAccess>]
module Threshold =
    /// A range that was given may run past a survival of one, as long as the threshold does not.
    let private unlessOutOfReach (search: Search) (result: ThresholdResult) : Result<ThresholdResult, Problem list> =
        let judge () =
            match excessAt search result.Threshold.Value with
            | Some excess ->
                Plateau.edge (excessAt search >> Option.isNone) search.Origin result.Threshold.Value
                |> pointAt search
                |> Result.bind (outOfReach search excess)
            | None -> Ok result
        Stop.attempt search.Settings judge |> Option.defaultValue (Ok result)

    let private bracket (search: Search) (between: (float * float) option) : Result<Crossings, Problem list> =
        match between with
        | Some ends -> given search ends
        | None -> searched search

    /// A parameter that cannot change the long run may still decide what follows from the start.
    let private withKeyOfStart (search: Search) (between: (float * float) option) (problem: Problem) : Problem =
        let crosses (key: string, level: float) =
            let question = Question.withKeys [ key ] search.Question
            let isFound (row: Definition) =
                (bracket { search with Question = question; Row = row; Level = level } between).IsOk
            Stop.attempt search.Settings (fun () -> Catalogue.numberOf question |> Result.exists isFound) = Some true
        [ "effectiveR", 1.0; "startGrowthRate", 0.0 ]
        |> List.filter (fun _ -> problem.Code = "no-threshold" && canDifferAtStart search)
        |> List.tryFind crosses
        |> Option.fold
            (fun _ (key, level) -> {
                problem with
                    Remedy =
                        "That is the long run. At the start, "
                        + key
                        + " has a threshold: ask for it with `Key` "
                        + key
                        + " and `Equals` "
                        + Show.number level
                        + "."
            })
            problem

    let private run (search: Search) (between: (float * float) option) : Result<ThresholdResult, Problem list> =
        match Stop.attempt search.Settings (fun () -> bracket search between) with
        | Some(Error problems) -> Error(List.map (withKeyOfStart search between) problems)
        | Some(Ok(ends, others)) ->
            (if isFromStart search then edgeWithin search ends else within search ends)
            |> Result.bind (unlessOutOfReach search)
            |> Result.map (fun result -> { result with Warnings = otherCrossings search others @ result.Warnings })
        | None ->
            Ok {
                Parameter = search.Parameter
                Threshold = Stop.unknown
                GrowsAbove = false
                IsFromStart = false
                Warnings = [ Stop.reason "the threshold" ]
            }

    /// The crowded population at a value, if it has a long run.
    let private crowdedAt (search: Search) (value: float) : CrowdedPopulation option =
        modelAt search value
        |> Result.toOption
        |> Option.filter (_.Variation >> Option.exists (fun found -> found.IsCrowded && found.Sizes.Length > 0))
        |> Option.map (Evaluation.context search.Settings search.Question Effort.Full [])
        |> Option.filter (fun context ->
            not (context.Variation |> Option.exists (fun found -> found.HasTrend && found.Period.IsNone)))
        |> Option.filter (fun context -> (context.Lacks View.Linear).IsEmpty)
        |> Option.bind GrowthKeys.crowded

    /// The root of r stands where the path from the start dies out on its declining side, and lasts on the other.
    let private isEdge (search: Search) (found: ThresholdResult) : bool =
        let root = found.Threshold
        let reach = 4.0 * root.Error + 1e-5 * max (abs root.Value) (max (abs search.Origin) 1e-2)
        let fate (side: float) =
            crowdedAt search (root.Value + (if found.GrowsAbove then side else -side) * reach)
            |> Option.map _.Persists
        fate -1.0 |> Option.forall ((=) (Known false)) && fate 1.0 <> Some(Known false)

    /// With `sizes`, r is that of a rare population, and its root need not be where the population at hand is lost.
    let private fromStart (search: Search) (between: (float * float) option) : Result<ThresholdResult, Problem list> =
        let ofRate = run search between
        let ofCrowded (population: CrowdedPopulation) =
            match ofRate with
            | Ok found when isEdge search found -> ofRate
            | Error _ when population.IsRandom && not population.DependsOnStart -> ofRate
            | _ when population.IsRandom ->
                Problem.failAs
                    "undecided"
                    "`Parameter`"
                    "In random years a population that declines when it is small is lost by chance, so no value divides lasting from dying out."
                    "Ask for the threshold of the key risk, with `Below`, `Until` and `Equals`, or name the key growthRate for a rare population."
            | _ ->
                match run { search with Row = CrowdingKeys.persistence } between with
                | Error _ when population.IsMereCrowding && Result.isError ofRate -> ofRate
                | found -> found
        let unchecked (found: ThresholdResult) = {
            found with
                Threshold = Stop.unknown
                Warnings = [ Stop.reason "the threshold" ]
        }
        Stop.attempt search.Settings (fun () ->
            crowdedAt search search.Origin |> Option.fold (fun _ -> ofCrowded) ofRate)
        |> Option.defaultWith (fun () -> Result.map unchecked ofRate)

    /// Under a quota r is that of a population far larger than the quota, so the fate from the start is searched.
    let private underQuota (search: Search) (between: (float * float) option) : Result<ThresholdResult, Problem list> =
        let isRandom = modelAt search search.Origin |> Result.exists (Outline.ofModel >> _.IsRandom)
        if isRandom then
            Problem.failAs
                "undecided"
                "`Parameter`"
                "In random years a population under a quota is lost by chance, so no value divides lasting from dying out."
                "Ask for the threshold of the key risk, with `Below`, `Until` and `Equals`, or name the key growthRate for r without the quota."
        else
            run { search with Row = CrowdingKeys.persistence } between

    /// The threshold of a contact matrix or a seasonal rate is that of another model, in which it is one number.
    let private madeConstant (parameter: string) (family: Family) : Warning list = [
        if
            (Family.valueOf parameter family).IsNone
            && (GroupValue.tryNumber family.Prepared.Blueprint (Expr.Name parameter)).IsNone
        then
            {
                Code = "made-constant"
                Message =
                    Say.quoted parameter
                    + " differs between groups, times or environments, and each value that was tried replaces it everywhere. To keep its pattern, multiply it by a new parameter, and ask for the threshold of that."
            }
    ]

    let private prepared
        (solver: Search -> (float * float) option -> Result<ThresholdResult, Problem list>)
        (settings: Settings)
        (question: Question)
        (level: float)
        (parameter: string)
        (between: (float * float) option)
        (family: Family)
        : Result<ThresholdResult, Problem list> =
        match Catalogue.numberOf (Catalogue.forFamily family question), Family.set parameter 1.0 family with
        | _ when not (System.Double.IsFinite level) ->
            Problem.fail "`Equals`" (Show.number level + " is not a level that can be reached.") "Give a finite number."
        | Ok row, Ok _ ->
            let origin = Family.valueOf parameter family |> Option.defaultValue 1.0
            let passed () =
                match
                    Family.model family
                    |> Result.bind (VariationChecks.frozen question)
                    |> Result.bind (LinearView.at question.Parts.At)
                with
                | Ok present -> SurvivalLimit.passed present
                | Error _ -> fun _ -> None
            solver
                {
                    Settings = settings
                    Question = DemographicChance.settleFor family question
                    Row = row
                    Level = level
                    Parameter = parameter
                    Family = family
                    Origin = origin
                    Passed = Stop.lasting passed
                }
                between
            |> Result.map (fun found -> { found with Warnings = madeConstant parameter family @ found.Warnings })
        | row, moved ->
            Error(
                Problem.listed row
                @ [ for problem in Problem.listed moved -> { problem with Place = "`Parameter`" } ]
            )

    let ask
        (settings: Settings)
        (question: Question)
        (level: float)
        (parameter: string)
        (between: (float * float) option)
        (family: Family)
        : Result<ThresholdResult, Problem list> =
        prepared run settings question level parameter between family

    let findWith
        (settings: Settings)
        (question: Question)
        (parameter: string)
        (between: (float * float) option)
        (family: Family)
        : Result<ThresholdResult, Problem list> =
        let isOfRate = question.Parts.Keys = KeyChoice.Named [ "growthRate" ]
        let hasQuota = Blueprint.hasQuota family.Prepared.Blueprint
        let hasSizes = not family.Prepared.Blueprint.Variation.Sizes.IsEmpty
        prepared
            (if isOfRate && hasQuota then underQuota
             elif isOfRate && hasSizes then fromStart
             else run)
            settings
            question
            0.0
            parameter
            between
            family

    let find
        (settings: Settings)
        (parameter: string)
        (between: (float * float) option)
        (family: Family)
        : Result<ThresholdResult, Problem list> =
        findWith settings (Question.ofKey "growthRate") parameter between family
