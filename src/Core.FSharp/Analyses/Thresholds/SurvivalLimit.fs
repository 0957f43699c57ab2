/// Whether a change of a parameter has raised a survival past one, which no measure can do.
[<RequireQualifiedAccess>]
module internal PopFun.Core.SurvivalLimit

/// The normal score that a law passes in one step of a thousand.
[<Literal>]
let private RareScore = 3.09

type private Survival = { Season: string; Stage: string; Sum: float }

let private ofSeason (season: Season) : Survival[] =
    Array.map2
        (fun stage sum -> { Season = season.Name; Stage = stage; Sum = sum })
        season.Stages
        (Dense.columnSums season.Survival)

/// Each stage's survival in a rare population at its best step of any period, with each law in turn moved to the rare value that raises it most.
let private ofVarying (variation: Variation) : Survival[] =
    let slot, typical = Variation.slots variation, Variation.typical variation
    let rare =
        variation.Laws
        |> Array.map (fun law -> List.map (Distribution.quantile (Variation.lawAt 0.0 law)) [ -RareScore; RareScore ])
    let highest (sum: Expr) =
        let compiled = Variation.compile slot sum
        let raised (values: float[]) (law: int) =
            values :: [ for value in rare[law] -> Array.updateAt law value values ]
            |> List.maxBy compiled.Invoke
        let at (step: int) =
            compiled.Invoke(
                Seq.fold
                    raised
                    (Array.updateAt (typical.Length - 1) (float step) typical)
                    (seq { 0 .. rare.Length - 1 })
            )
        Seq.init (defaultArg variation.Period 1) at |> Seq.max
    [|
        for season in Array.concat variation.Steps do
            let sums = Array.create season.Stages.Length Expr.zero
            for cell in FormulaMatrix.cells season.Survival.Cells do
                sums[cell.Column] <- Expr.add sums[cell.Column] cell.Formula
            for stage, sum in Array.zip season.Stages sums -> { Season = season.Name; Stage = stage; Sum = highest sum }
    |]

/// A whole matrix does not say which of its cells are survival.
let private survivals (model: LinearModel) : Survival[] =
    match model.Variation, model.Dynamics.Succession with
    | _ when not model.BirthsNamed -> [||]
    | Some variation, _ -> ofVarying variation
    | None, Some(Succession.Cycle seasons) -> Array.collect ofSeason seasons
    | None, Some(Succession.Random(years, _)) -> years |> Array.collect _.Seasons |> Array.collect ofSeason
    | None, (Some(Succession.Periodic _ | Succession.Switched _) | None) -> [||]

/// Says which survival is over one in a changed model, where it was not in the `present` one. A published survival
/// that is over one by rounding may stay there, but not rise.
let passed (present: LinearModel) : LinearModel -> string option =
    let limits =
        survivals present
        |> Array.map (fun own -> if own.Sum > 1.0 + StepRates.Slack then infinity else max 1.0 own.Sum + Signs.Rounding)
    fun changed ->
        match changed.ExcessSurvival with
        | Some _ when limits.Length = 0 && present.ExcessSurvival.IsNone ->
            Some "more leave a stage alive than leave it, which is a survival over 1"
        | Some _ when changed.Kernel.IsSome && present.ExcessSurvival.IsNone ->
            Some "a survival is over 1 at some trait"
        | _ ->
            Seq.zip (survivals changed) limits
            |> Seq.tryFind (fun (own, limit) -> own.Sum > limit)
            |> Option.map (fun (own, _) ->
                "the survival of stage " + Say.quoted own.Stage + " in " + Say.quoted own.Season + " is over 1")
