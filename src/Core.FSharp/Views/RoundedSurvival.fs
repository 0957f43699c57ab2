/// Survival of at most 1, for questions about individuals. Published rates are rounded one by one, so those of a stage may
/// sum to a little over 1, and a rate that is drawn from a law may pass it.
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
let tryRescale (model: LinearModel) : LinearModel option =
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

let rescaled (model: LinearModel) : LinearModel = defaultArg (tryRescale model) model

/// A law such as the lognormal has no upper bound. It still stands for a survival if it passes 1 less often than this.
[<Literal>]
let private Seldom = 0.01

let private seldomExceeds (variation: Variation) : bool =
    let chanceOfExcess (seasonsAt: float[] -> Season[]) (nodes: LawNode[]) =
        let exceeds (season: Season) = Array.max (Dense.columnSums season.Survival) > Most
        nodes
        |> Array.sumBy (fun node -> if Array.exists exceeds (seasonsAt node.Values) then node.Weight else 0.0)
    Variation.attempt (fun () ->
        Array.map2 chanceOfExcess (StepRates.seasons variation) (LawNodes.forMeans (LawNodes.plan variation)))
    |> Result.exists (Array.forall (fun chance -> chance < Seldom))

/// Whether a model's survival can be that of individuals.
let isPossible (model: LinearModel) : bool =
    (rescaled model).ExcessSurvival.IsNone || model.Variation |> Option.exists seldomExceeds

let private cappedFormulas (season: SeasonFormulas) : SeasonFormulas =
    let cells, numbers = FormulaMatrix.cells season.Survival.Cells, season.Survival.Cells.Numbers
    let divisors =
        Array.init numbers.Columns (fun column ->
            cells
            |> Array.fold (fun sum cell -> if cell.Column = column then Expr.add sum cell.Formula else sum) Expr.zero
            |> Expr.binary Binary.Max Expr.one)
    let divided =
        cells
        |> Array.map (fun cell -> { cell with Formula = Expr.binary Binary.Divide cell.Formula divisors[cell.Column] })
    {
        season with
            Survival.Cells = FormulaMatrix.withTerms (Dense.zeros numbers.Rows numbers.Columns) divided
    }

/// The model with each stage's survival scaled down to 1 wherever it sums to more.
let held (model: LinearModel) : LinearModel =
    match tryRescale model, model.ExcessSurvival, model.Dynamics.Succession with
    | Some rounded, _, _ -> rounded
    | None, Some excess, Some succession ->
        let note = { Code = "survival-held"; Message = excess.Message + " For individuals it is held at 1." }
        {
            model with
                Dynamics = Dynamics.Matrices(cappedThroughout succession)
                Variation =
                    model.Variation
                    |> Option.map (fun found -> { found with Steps = Array.map (Array.map cappedFormulas) found.Steps })
                ExcessSurvival = None
                Notes = List.except [ excess ] model.Notes @ [ note ]
        }
    | _ -> model
