// The distribution of newborns over the stages: the births F w of the stable population, normalised (Caswell 2001).
namespace PopFun.Core

/// Shares that sum to 1, by stage.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal StageShares = { Names: string[]; Shares: Estimate[] }

/// The stages in which newborns appear.
[<RequireQualifiedAccess>]
module internal Newborns =
    /// The births of a stable population in one part of its cycle, per head, with the log of its size.
    [<NoEquality; NoComparison>]
    type private Births = { Stages: string[]; PerHead: float[]; Duration: float; LogSize: float }

    /// The leading class of a constant or periodic model, and its stable population.
    let stableOf (decomposed: DecomposedModel) : Answer<LineageClass * DominantSolution> =
        match Demography.linearOf decomposed.Succession with
        | Some whole ->
            Demography.stableOf whole decomposed.Lineages
            |> Answer.map (fun (leader, _, stable) -> leader, stable)
        | None -> Inapplicable

    let private noBirths () : Answer<'T> =
        Answer.missing
            "no-newborns"
            "In the long run there are no births, so there are no newborns to follow. `From` names a stage to start in."

    let private isAlike (seasons: Season[]) : bool =
        seasons |> Array.forall (fun season -> season.Stages = seasons[0].Stages)

    /// The shares where all parents have the same ones, so that the structure does not matter.
    let private common (names: string[]) (isExact: bool) (births: Matrix[]) : StageShares option =
        let columns = [|
            for matrix in Array.map Dense.transpose births do
                for parent in Dense.filledRows matrix -> Vec.shares (Dense.row parent matrix)
        |]
        let isSame (first: float[]) =
            Array.forall
                (Array.forall2 (fun one other -> abs (one - other) <= 8.0 * Estimate.Epsilon * one) first)
                columns
        let estimate (share: float) =
            Estimate.deterministic
                Method.ClosedForm
                share
                (if share = 1.0 then 0.0 else 16.0 * Estimate.Epsilon * share)
        Array.tryHead columns
        |> Option.filter (fun first -> isSame first && (isExact || Array.contains 1.0 first))
        |> Option.map (fun first -> { StageShares.Names = names; StageShares.Shares = Array.map estimate first })

    let private tryCommon (succession: Succession) : StageShares option =
        let ofRates (stages: string[]) (environments: Rates[]) =
            let isConstant = environments |> Array.forall (fun rates -> FormulaMatrix.isConstant rates.Births)
            common stages isConstant (Array.map Survivorship.birthSupport environments)
        match succession with
        | Succession.Cycle seasons when isAlike seasons -> common seasons[0].Stages true (seasons |> Array.map _.Births)
        | Succession.Cycle _ -> None
        | Succession.Random(years, _) -> common years[0].Seasons[0].Stages true (Array.map Linear.birthsOfYear years)
        | Succession.Periodic model -> ofRates model.Stages model.Environments
        | Succession.Switched model -> ofRates model.Stages model.Environments

    /// Each season's, in the stages of the next.
    let private ofSeasons (seasons: Season[]) (stable: DominantSolution) : Births[] =
        let states = DominantSolution.throughSeasons (seasons |> Array.map _.Whole) stable
        seasons
        |> Array.mapi (fun index season -> {
            Stages = seasons[(index + 1) % seasons.Length].Stages
            PerHead = Dense.apply season.Births states[index].Shares
            Duration = 1.0
            LogSize = states[index].LogSize
        })

    let private ofNodes (model: Periodic) (stable: DominantSolution) (panels: int) (order: int) : Births[] =
        let parts (piece: Piece) =
            int (ceil (float panels * (piece.Until - piece.From) / model.Period))
        let nodes = Linear.nodes order (CutPeriod.refine parts (CutPeriod model.Pieces)).Pieces
        let flow = DominantSolution.flowOf (model.Environments |> Array.map _.Whole) model.Pieces
        let births = model.Environments |> Array.map (fun rates -> FormulaMatrix.compile rates.Births)
        DominantSolution.throughTimes flow (nodes |> Array.map (fun (_, time, _) -> time)) stable
        |> Array.map2
            (fun (piece: Piece, time: float, weight: float) state -> {
                Stages = model.Stages
                PerHead = Dense.apply (births[piece.Environment] time) state.Shares
                Duration = weight
                LogSize = state.LogSize
            })
            nodes

    /// With `byNumber` each birth counts once. Otherwise each time with births does.
    let private averaged (byNumber: bool) (names: string[]) (all: Births[]) : float[] =
        let sums, largest = Array.zeroCreate names.Length, all |> Array.map _.LogSize |> Array.max
        let place = names |> Array.mapi (fun index name -> name, index) |> dict
        for births in all do
            let own =
                if byNumber then
                    Vec.scale (exp (births.LogSize - largest)) births.PerHead
                else
                    Vec.shares births.PerHead
            // The cells of a kernel's stage share its name, so they are known by their positions.
            let places =
                if births.Stages = names then
                    Array.init names.Length id
                else
                    births.Stages |> Array.map (fun name -> place[name])
            for index, number in Array.zip places own do
                sums[index] <- sums[index] + births.Duration * number
        Vec.shares sums

    let private withErrors
        (method: Method)
        (names: string[])
        (doubt: float)
        (error: float)
        (shares: float[])
        : Answer<StageShares> =
        let estimate (share: float) =
            Estimate.deterministic
                method
                share
                (if share = 0.0 then 0.0 else error + (2.0 * doubt + 8.0 * Estimate.Epsilon) * share)
        if Vec.sum shares > 0.0 then
            Known { Names = names; Shares = Array.map estimate shares }
        else
            noBirths ()

    let private ofPeriodic (byNumber: bool) (model: Periodic) (stable: DominantSolution) : Answer<StageShares> =
        let shares (panels: int) (order: int) =
            averaged byNumber model.Stages (ofNodes model stable panels order)
        let rec refine (panels: int) =
            let fine = shares panels 8
            let error = Vec.maxAbs (Array.map2 (-) fine (shares panels 5))
            if error > 1e-9 && panels < 1000 then
                refine (8 * panels)
            else
                withErrors Method.Floquet model.Stages (stable.Doubt + 1e-10) error fine
        if model.IsConstant then
            withErrors Method.PerronRoot model.Stages stable.Doubt 0.0 (shares 1 1)
        else
            refine 16

    let private longRun (settings: Settings) (byNumber: bool) (decomposed: DecomposedModel) : Answer<StageShares> =
        match decomposed.Succession with
        | Succession.Cycle seasons ->
            let names =
                if isAlike seasons then
                    seasons[0].Stages
                else
                    seasons |> Array.collect _.Stages |> Array.distinct
            stableOf decomposed
            |> Answer.bind (fun (_, stable) ->
                withErrors
                    Method.PerronRoot
                    names
                    stable.Doubt
                    0.0
                    (averaged byNumber names (ofSeasons seasons stable)))
        | Succession.Periodic model -> stableOf decomposed |> Answer.bind (snd >> ofPeriodic byNumber model)
        | Succession.Random _
        | Succession.Switched _ ->
            MeanShares.estimate settings MeanShares.Among.Newborns decomposed
            |> Answer.bind (fun shares ->
                if shares |> Array.exists (fun share -> share.Value > 0.0) then
                    Known { Names = Linear.stagesIn decomposed.Succession 0; Shares = shares }
                else
                    noBirths ())

    /// The first season from `first` on that begins with newborns.
    let firstSeason (first: int) (seasons: Season[]) : int option =
        Seq.init seasons.Length (fun later -> (first + later) % seasons.Length)
        |> Seq.tryFind (fun index -> not (Dense.isZero seasons[(index + seasons.Length - 1) % seasons.Length].Births))

    /// Where newborns start, and the long-run mean of their shares F w. Where the stages change with the seasons,
    /// those are the newborns of the first season that has any. A cycle that names no start begins in that season too.
    let starting (settings: Settings) (decomposed: DecomposedModel) : Answer<Start * Estimate[]> =
        let start =
            match decomposed.Succession, decomposed.Model.Start with
            | Succession.Cycle seasons, usual when decomposed.Model.Blueprint.Start.Environment.IsNone -> {
                usual with
                    Environment = firstSeason 0 seasons |> Option.orElse usual.Environment
              }
            | (Succession.Cycle _ | Succession.Random _ | Succession.Periodic _ | Succession.Switched _), given -> given
        match decomposed.Succession with
        | Succession.Cycle seasons when not (isAlike seasons) ->
            match firstSeason (defaultArg start.Environment 0) seasons with
            | None -> noBirths ()
            | Some first ->
                let names, before = seasons[first].Stages, (first + seasons.Length - 1) % seasons.Length
                let ofStable (_, stable: DominantSolution) =
                    withErrors
                        Method.PerronRoot
                        names
                        stable.Doubt
                        0.0
                        (Vec.shares (ofSeasons seasons stable).[before].PerHead)
                match common names true [| seasons[before].Births |] with
                | Some shares -> Known shares
                | None -> stableOf decomposed |> Answer.bind ofStable
                |> Answer.map (fun found -> { start with Environment = Some first }, found.Shares)
        | Succession.Cycle _
        | Succession.Random _
        | Succession.Periodic _
        | Succession.Switched _ ->
            match tryCommon decomposed.Succession with
            | Some shares -> Known shares
            | None -> longRun settings false decomposed
            |> Answer.map (fun found -> start, found.Shares)

    let private scaleBirths (factor: float) (succession: Succession) : Succession =
        let season (own: Season) = { own with Births = Dense.scale factor own.Births; Events = None }
        let rates (own: Rates) = { own with Births = FormulaMatrix.scale factor own.Births; Events = None }
        match succession with
        | Succession.Cycle seasons -> Succession.Cycle(Array.map season seasons)
        | Succession.Random(years, chain) ->
            Succession.Random(
                years |> Array.map (fun year -> { year with Seasons = Array.map season year.Seasons }),
                chain
            )
        | Succession.Periodic model ->
            Succession.Periodic { model with Environments = Array.map rates model.Environments }
        | Succession.Switched model ->
            Succession.Switched { model with Environments = Array.map rates model.Environments }

    /// The next-generation matrix's eigenvector, summed over the seasons: the births of the model whose births are
    /// divided by R0. In a random environment, the long-run mean of that model's shares.
    let ofGenerations
        (settings: Settings)
        (r0: unit -> Answer<Estimate>)
        (decomposed: DecomposedModel)
        : Answer<StageShares> =
        let at (divisor: float) =
            longRun
                settings
                true
                (DecomposedModel.create decomposed.Model (scaleBirths (1.0 / divisor) decomposed.Succession))
        let ofDivisor (divisor: Estimate) =
            let relative = divisor.Error / divisor.Value
            // Where R0's error is not negligible, a second solution shows what it does.
            let widen (found: StageShares) =
                let moved = if relative > 1e-13 then Answer.toOption (at (divisor.Value + divisor.Error)) else None
                let widened (stage: int) (share: Estimate) =
                    let shift = moved |> Option.fold (fun _ other -> abs (other.Shares[stage].Value - share.Value)) 0.0
                    { share with Error = share.Error + shift + relative * share.Value }
                { found with Shares = Array.mapi widened found.Shares }
            if divisor.Value > 0.0 && System.Double.IsFinite divisor.Value then
                at divisor.Value |> Answer.map widen
            else
                Answer.missing
                    "no-newborns"
                    "R0 is zero or infinite, so the generations have no stable mix of newborns."
        match tryCommon decomposed.Succession with
        | Some shares -> Known shares
        | None -> r0 () |> Answer.bind ofDivisor
