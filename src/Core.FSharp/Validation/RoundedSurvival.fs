/// Published survival rates are rounded one by one, so those of a stage may sum to a little over 1.
[<RequireQualifiedAccess>]
module internal PopFun.Core.RoundedSurvival

[<Literal>]
let private Most = 1.002

let private seasonsOf (succession: Succession) : Season[] =
    match succession with
    | Succession.Cycle seasons -> seasons
    | Succession.Random(years, _) -> years |> Array.collect _.Seasons
    | Succession.Periodic _
    | Succession.Switched _ -> [||]

let private capped (season: Season) : Season =
    let survival, sums = season.Survival, Dense.columnSums season.Survival
    {
        season with
            Survival =
                Matrix.init survival.Rows survival.Columns (fun row column ->
                    survival[row, column] / max 1.0 sums[column])
    }

let private cappedThroughout (succession: Succession) : Succession =
    match succession with
    | Succession.Cycle seasons -> Succession.Cycle(Array.map capped seasons)
    | Succession.Random(years, chain) ->
        Succession.Random(years |> Array.map (fun year -> { year with Seasons = Array.map capped year.Seasons }), chain)
    | Succession.Periodic _
    | Succession.Switched _ -> succession

/// The model for questions about individuals, where its survival is over 1 only by rounding. Other models need none.
let tryRescale (model: Model) : Model option =
    match model.ExcessSurvival, model.Dynamics.Succession with
    | Some excess, Some succession when model.Variation.IsNone ->
        let largest = seasonsOf succession |> Array.collect (_.Survival >> Dense.columnSums) |> Array.fold max 0.0
        let message =
            "Survival that sums to at most "
            + Show.number largest
            + " is taken to be rounded, and for questions about individuals is rescaled to 1."
        if largest > 1.0 && largest <= Most + 1e-12 then
            Some {
                model with
                    Dynamics = Dynamics.Matrices(cappedThroughout succession)
                    ExcessSurvival = None
                    Notes = List.except [ excess ] model.Notes @ [ { Code = "rescaled"; Message = message } ]
            }
        else
            None
    | _ -> None

let rescaled (model: Model) : Model = defaultArg (tryRescale model) model
