/// The type reproduction number (Roberts & Heesterbeek 2003) is the R0 of the model in which only the births into some
/// stages count as births. The others become moves, so that no divisor touches them.
[<RequireQualifiedAccess>]
module internal PopFun.Core.TypeReproduction

/// `isChosen` picks among the names of the stages.
let private ofSeasons (isChosen: string[] -> bool[]) (seasons: Season[]) : Season[] =
    seasons
    |> Array.mapi (fun index season ->
        let chosen, births = isChosen seasons[(index + 1) % seasons.Length].Stages, season.Births
        let part (wanted: bool) =
            Matrix.init births.Rows births.Columns (fun row column ->
                if chosen[row] = wanted then births[row, column] else 0.0)
        {
            season with
                Births = part true
                Survival = Dense.add season.Survival (part false)
                Events = None
        })

let private ofRates (chosen: bool[]) (rates: Rates) : Rates =
    let part (wanted: bool) =
        FormulaMatrix.cells rates.Births
        |> Array.filter (fun cell -> chosen[cell.Row] = wanted)
        |> FormulaMatrix.withTerms (Dense.zeros chosen.Length chosen.Length)
    {
        rates with
            Births = part true
            Losses = FormulaMatrix.subtract rates.Losses (part false)
            Events = None
    }

let ofPeriodic (isChosen: string[] -> bool[]) (model: Periodic) : Periodic = {
    model with
        Environments = Array.map (ofRates (isChosen model.Stages)) model.Environments
}

let ofSuccession (isChosen: string[] -> bool[]) (succession: Succession) : Succession =
    match succession with
    | Succession.Cycle seasons -> Succession.Cycle(ofSeasons isChosen seasons)
    | Succession.Random(years, chain) ->
        Succession.Random(
            years |> Array.map (fun year -> { year with Seasons = ofSeasons isChosen year.Seasons }),
            chain
        )
    | Succession.Periodic model -> Succession.Periodic(ofPeriodic isChosen model)
    | Succession.Switched model ->
        Succession.Switched {
            model with
                Environments = Array.map (ofRates (isChosen model.Stages)) model.Environments
        }

/// The names of the stages as each season begins.
let stageLists (succession: Succession) : string[][] =
    match succession with
    | Succession.Cycle seasons -> seasons |> Array.map _.Stages
    | Succession.Random(years, _) -> years |> Array.collect _.Seasons |> Array.map _.Stages |> Array.distinct
    | Succession.Periodic model -> [| model.Stages |]
    | Succession.Switched model -> [| model.Stages |]

/// The stages into which anyone is ever born.
let birthStages (succession: Succession) : string[] =
    let inSeasons (seasons: Season[]) =
        seasons
        |> Array.mapi (fun index season ->
            Dense.filledRows season.Births |> Array.map (Array.get seasons[(index + 1) % seasons.Length].Stages))
        |> Array.concat
    let inRates (stages: string[]) (environments: Rates[]) =
        environments
        |> Array.collect (fun rates -> FormulaMatrix.cells rates.Births |> Array.map _.Row)
        |> Array.sort
        |> Array.map (Array.get stages)
    match succession with
    | Succession.Cycle seasons -> inSeasons seasons
    | Succession.Random(years, _) -> years |> Array.collect (_.Seasons >> inSeasons)
    | Succession.Periodic model -> inRates model.Stages model.Environments
    | Succession.Switched model -> inRates model.Stages model.Environments
    |> Array.distinct
