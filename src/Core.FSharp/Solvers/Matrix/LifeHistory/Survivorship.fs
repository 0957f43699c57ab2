/// How long an individual lives, and whether and when it matures. In a random environment it moves on pairs of an
/// environment and a stage (Caswell 2009), so nothing is sampled.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Survivorship

/// What ends the part of a life that is followed.
[<RequireQualifiedAccess>]
type Until =
    /// Each step or unit of time alive earns 1.
    | Death
    /// Reaching a stage that has births earns 1.
    | Maturity

/// The most pairs of an environment and a stage.
[<Literal>]
let private StateLimit = 3000

/// Positive where there are ever births.
let birthSupport (rates: Rates) : Matrix =
    (rates.Births |> FormulaMatrix.mapFormulas (fun _ -> Expr.one)).Numbers

let private breeders (births: Matrix[]) : bool[] =
    births |> Array.reduce Dense.add |> Dense.columnSums |> Array.map (fun sum -> sum > 0.0)

/// The stages that breed as a season begins, and those that do as it ends, where only its survivors breed.
let private breedersOfSeason (season: Season) : bool[] * bool[] =
    let breeding = breeders [| season.Births |]
    if season.BySurvivors then
        let surviving = Dense.columnSums season.Survival
        breeding |> Array.mapi (fun stage breeds -> breeds && surviving[stage] = 0.0),
        Dense.apply season.Survival (breeding |> Array.map (fun breeds -> if breeds then 1.0 else 0.0))
        |> Array.map (fun arrivals -> arrivals > 0.0)
    else
        breeding, Array.create season.Survival.Rows false

let private breedersOfYear (year: Year) : bool[] =
    match year.Seasons with
    | [| only |] -> breedersOfSeason only ||> Array.map2 (||)
    | _ -> breeders [| Linear.birthsOfYear year |]

/// For each season. Stages are the same where their names are, but mere positions only among as many stages.
let private breedersOfCycle (seasons: Season[]) : bool[][] =
    let identities (season: Season) =
        let scope = if season.Stages = Names.numbered season.Stages.Length then season.Stages.Length else 0
        season.Stages |> Array.map (fun name -> scope, name)
    let breeding = System.Collections.Generic.HashSet<int * string>()
    for index, season in Array.indexed seasons do
        let before, after = breedersOfSeason season
        let stages = Array.append (identities season) (identities seasons[(index + 1) % seasons.Length])
        for identity, breeds in Array.zip stages (Array.append before after) do
            if breeds then
                breeding.Add identity |> ignore
    seasons |> Array.map (identities >> Array.map breeding.Contains)

let private step (until: Until) (mature: bool[]) (moves: Matrix) : Matrix * float[] =
    let isMature (state: int) = mature[state % mature.Length]
    match until with
    | Until.Death -> moves, Vec.ones moves.Columns
    | Until.Maturity ->
        Matrix.init moves.Rows moves.Columns (fun row column -> if isMature column then 0.0 else moves[row, column]),
        Vec.init moves.Columns (fun state -> if isMature state then 1.0 else 0.0)

/// In continuous time maturity is earned on the way in, so one who starts mature is left to the caller.
let private instant (until: Until) (mature: bool[]) (rates: Matrix) : Matrix * float[] =
    let isMature (state: int) = mature[state % mature.Length]
    match until with
    | Until.Death -> rates, Vec.ones rates.Columns
    | Until.Maturity ->
        let inflows = Dense.applyLeft (Vec.init rates.Rows (fun state -> if isMature state then 1.0 else 0.0)) rates
        Matrix.init rates.Rows rates.Columns (fun row column ->
            if isMature row || isMature column then 0.0 else rates[row, column]),
        inflows |> Array.mapi (fun state rate -> if isMature state then 0.0 else rate)

/// By stage, for one who starts in each environment by `law`. A second round is a coarser version of the first.
let private byStage (law: float[]) (stages: int[]) (method: Method) (rounds: LifeRound list) : Answer<Earnings> =
    let size = rounds.Head.Earned.Length / law.Length
    let environments = Array.init law.Length id |> Array.filter (fun index -> law[index] > 0.0)
    let starts = environments |> Array.collect (fun index -> stages |> Array.map ((+) (index * size)))
    let found = rounds |> List.choose (Occupancy.earnings method starts)
    let pooled (part: Earnings -> Estimate[]) =
        let best, coarse = part found.Head, part (List.last found)
        Array.init size (fun stage ->
            let mean (entry: int -> float) =
                environments |> Array.sumBy (fun index -> law[index] * entry (index * size + stage))
            Estimate.deterministic
                method
                (mean (fun state -> best[state].Value))
                (mean (fun state -> best[state].Error + abs (best[state].Value - coarse[state].Value))))
    if found.Length = rounds.Length then
        Known { Total = pooled _.Total; Timed = pooled _.Timed }
    else
        Answer.missing "immortal" "Some individuals never die, so a life has no mean length."

let private unlessLarge (states: int) (find: unit -> Answer<Earnings>) : Answer<Earnings> =
    if states <= StateLimit then
        find ()
    else
        Answer.missing
            "too-large"
            ("A life is followed through at most "
             + Say.count (int64 StateLimit)
             + " pairs of an environment and a stage, and this model has "
             + Say.count (int64 states)
             + ".")

let private ofYears (until: Until) (start: Start) (stages: int[]) (years: Year[]) (chain: Chain) : Answer<Earnings> =
    // A first year that is not stationary is drawn from a row of its own.
    let first = Switching.firstLaw chain.Count start (fun () -> chain.Stationary)
    let rows = if first = chain.Stationary then chain.Rows else Array.append chain.Rows [| first |]
    let law = Array.zeroCreate<float> rows.Length
    if rows.Length > chain.Rows.Length then
        law[rows.Length - 1] <- 1.0
    else
        chain.RowOf |> Array.iteri (fun year row -> law[row] <- law[row] + chain.Stationary[year])
    unlessLarge (rows.Length * years[0].Seasons[0].Stages.Length) (fun () ->
        let survival = years |> Array.map (fun year -> StepSampler.product _.Survival year.Seasons)
        let moves = MeanProcess.matrix { Chain = { chain with Rows = rows }; Matrices = survival }
        let mature = years |> Array.map breedersOfYear |> Array.reduce (Array.map2 (||))
        byStage law stages Method.ClosedForm [ Occupancy.ofSteps [| step until mature moves |] ])

let private ofFlow
    (until: Until)
    (start: Start)
    (stages: int[])
    (environments: Rates[])
    (law: float[])
    (flow: LinearOde)
    =
    let mature = breeders (Array.map birthSupport environments)
    let split = instant until mature
    let found =
        if flow.IsConstant then
            byStage law stages Method.ClosedForm [ Occupancy.ofRates (split (flow.Segments[0].Rates 0.0)) ]
        else
            [ LinearRadau.fine; { LinearRadau.fine with Tolerance = 1e-9 } ]
            |> List.map (fun accuracy -> Occupancy.ofFlow accuracy split start.Time flow)
            |> byStage law stages Method.Floquet
    let atOnce (stage: int) (chance: Estimate) =
        if until.IsMaturity && mature[stage] then { chance with Value = 1.0 } else chance
    found |> Answer.map (fun earned -> { earned with Total = Array.mapi atOnce earned.Total })

/// What is earned from each of `stages`, for one who begins when and where the paths of `start` do.
let earnings (until: Until) (start: Start) (stages: int[]) (succession: Succession) : Answer<Earnings> =
    let moves (environments: Rates[]) =
        environments |> Array.map (fun rates -> FormulaMatrix.scale -1.0 rates.Losses)
    match succession with
    | Succession.Cycle seasons ->
        let mature, first = breedersOfCycle seasons, defaultArg start.Environment 0
        let steps =
            Array.init seasons.Length (fun time ->
                let index = (first + time) % seasons.Length
                step until mature[index] seasons[index].Survival)
        byStage [| 1.0 |] stages Method.ClosedForm [ Occupancy.ofSteps steps ]
    | Succession.Random(years, chain) -> ofYears until start stages years chain
    | Succession.Periodic model ->
        LinearOde.ofPieces LinearRadau.fine (moves model.Environments) model.Pieces
        |> ofFlow until start stages model.Environments [| 1.0 |]
    | Succession.Switched model ->
        unlessLarge (model.Environments.Length * model.Stages.Length) (fun () ->
            let blocks = MeanProcess.blocks (Linear.generator model.Switching) (moves model.Environments)
            LinearOde.ofGridWith LinearRadau.fine blocks model.Seasons
            |> ofFlow until start stages model.Environments (Switching.ofModel model start).First)

/// The mean over starting stages. The shares sum to 1, so their errors count only as far as the stages differ.
let mixed (shares: Estimate[]) (values: Estimate[]) : Estimate =
    let mean =
        Array.fold2 (fun sum (share: Estimate) (own: Estimate) -> sum + share.Value * own.Value) 0.0 shares values
    let error (sum: float) (share: Estimate) (own: Estimate) =
        sum + share.Value * own.Error + share.Error * abs (own.Value - mean)
    let total = Array.fold2 error (4.0 * Estimate.Epsilon * mean) shares values
    if shares[0].Method.IsSampled then
        {
            Value = mean
            Error = total
            Method = shares[0].Method
            Converged = total < 0.5 * mean || total = 0.0
        }
    else
        Estimate.deterministic values[0].Method mean total

let private following (source: Estimate) (value: float) (error: float) : Estimate = {
    Estimate.deterministic source.Method value error with
        Converged = source.Converged && (source.Method.IsSampled || error <= 1e-4 * max 1.0 value)
}

/// The standard deviation of the length of a life, from its mean and the sum of its ages.
let deviation (isDiscrete: bool) (mean: Estimate) (timed: Estimate) : Estimate =
    let step = if isDiscrete then 1.0 else 0.0
    let variance = max 0.0 (2.0 * timed.Value + (step - mean.Value) * mean.Value)
    let error = 2.0 * timed.Error + (2.0 * mean.Value + mean.Error) * mean.Error
    let root = sqrt variance
    following mean root (if variance > error then error / (root + sqrt (variance - error)) else sqrt error)

/// The mean age at maturity, from its chance and the sum of its ages.
let ageAtMaturity (chance: Estimate) (timed: Estimate) : Answer<Estimate> =
    if chance.Value > 0.0 then
        let age = timed.Value / chance.Value
        Known(following chance age ((timed.Error + age * chance.Error) / max 0.0 (chance.Value - chance.Error)))
    else
        Answer.missing "never-matures" "Nobody reaches a stage that has births, so there is no age at maturity."
