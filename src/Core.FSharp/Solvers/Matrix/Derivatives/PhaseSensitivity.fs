/// The derivatives of a model with stages of a fixed duration, by stage. A rate acts in several cells of the matrix of
/// states, and its derivative is their sum.
[<RequireQualifiedAccess>]
module internal PopFun.Core.PhaseSensitivity

[<Literal>]
let private Places = 10

let private total (cells: Derivative option list) : Derivative option =
    if List.exists Option.isNone cells then
        None
    else
        let sum (part: Derivative -> float) = List.choose id cells |> List.sumBy part
        Some { Sensitivity = sum _.Sensitivity; Elasticity = sum _.Elasticity; Error = sum _.Error }

/// The steps within a stage belong to the transition that ends it. Where several do, those steps stand on the diagonal.
let private byStage
    (stages: string[])
    (located: TransitionRules.Located list)
    (table: DerivativeTable)
    : DerivativeTable =
    let firsts, timed =
        TransitionRules.firsts stages located,
        located |> List.filter _.Plan.After.IsSome |> List.groupBy _.From |> Map.ofList
    let cell (into: int) (from: int) =
        let always = StagePhases.moves firsts None (from, into)
        let movesOf (own: TransitionRules.Located) = StagePhases.moves firsts own.Plan.After (from, own.Into)
        let moves =
            match (if table.Part = "births" then [] else defaultArg (timed.TryFind from) []) with
            | [ only ] when only.Into = into -> movesOf only
            | []
            | [ _ ] -> always
            | several ->
                let within (_: int, next: int) =
                    into = from && next > firsts[from] && next < firsts[from + 1]
                match
                    List.collect movesOf several
                    |> List.distinct
                    |> List.filter (fun move -> within move || snd move = firsts[into])
                with
                | [] -> always
                | found -> found
        let sum (pairs: (int * int) list) = total [ for now, next in pairs -> table[next, now] ]
        // Another transition may join the same stages, and its share counts too.
        (sum moves, sum (List.distinct (moves @ always)))
        ||> Option.map2 (fun own all -> { own with Elasticity = all.Elasticity })
    DerivativeTable(table.Part, List.ofArray stages, List.ofArray stages, cell)

/// Every written rate, summed over the environments.
let private ranking
    (stages: string[])
    (located: TransitionRules.Located list)
    (tables: DerivativeTable list)
    : Influence list =
    let cells = located |> List.collect (fun own -> [ own.Into, own.From; own.From, own.From ]) |> List.distinct
    [
        for table in tables |> List.filter (fun table -> table.Part <> "matrix") do
            for into, from in cells do
                let timed = located |> List.filter (fun own -> own.From = from && own.Plan.After.IsSome)
                let name =
                    match timed with
                    | [ only ] when table.Part = "survival" && only.Into = into ->
                        "the survival at each step in the " + stages[from] + " stage"
                    | _ -> Ranking.describe table.Part (table.RowNames, table.ColumnNames) into from
                for derivative in table[into, from] |> Option.filter (fun own -> own.Elasticity <> 0.0) |> Option.toList do
                    { Name = name; Derivative = derivative }
    ]
    |> List.sortBy (fun own -> -float32(abs own.Derivative.Elasticity))
    |> List.truncate Places

/// The result of any model, with no phase left in it.
let summed (blueprint: Blueprint) (found: SensitivityResult) : SensitivityResult =
    match found.Overall, blueprint.Body with
    | first :: _, Body.Matrices plan when StagePhases.areIn blueprint ->
        let stages = Array.ofList (List.distinct first.RowNames)
        let located =
            List.collect (CensusTransitions.ofEnvironment stages) plan.Environments
            @ blueprint.LifeCycle.Value.Transitions
            |> TransitionRules.locate (Faults()) stages
        let table = byStage stages located
        let overall = List.map table found.Overall
        {
            found with
                Environments = [ for own in found.Environments -> { own with Tables = List.map table own.Tables } ]
                Overall = overall
                MeanAndSpread = found.MeanAndSpread |> Option.map (fun (mean, spread) -> table mean, table spread)
                Ranking = ranking stages located overall
        }
    | _ -> found
