namespace PopFun.Core

/// A model in discrete time with an environment for each pair of a written one and a step of the period. Its rates no
/// longer depend on t, though its ceiling may, so it has a long run. A model with no period is its own unrolled form.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal Unrolled = {
    Linear: LinearModel
    Variation: Variation
    /// For each environment, the written one and the step of the period that it stands for.
    Origins: (int * int)[]
    Period: int
}

/// Unrolls a period into the environments (Caswell 2001, chapter 13): a cycle becomes a longer cycle, and a chain its
/// product with the count of the steps.
[<RequireQualifiedAccess>]
module internal Unrolled =
    /// The most environments of an unrolled model, and the most cells in all their matrices.
    [<Literal>]
    let private MostEnvironments = 20_000

    [<Literal>]
    let private MostCells = 2e7

    /// The same for a chain with memory, which has a row for each.
    [<Literal>]
    let private MostRows = 2_000

    let private changes (law: NamedLaw<Expr>) : bool =
        Distribution.terms law.Distribution |> List.exists Signs.usesTime

    /// A law that depends on t becomes one law for each step of the period.
    let private nameAt (step: int) (name: string) : string = name + " at t = " + string<int> step

    let private atStep (variation: Variation) (step: int) : Expr -> Expr =
        let changing = variation.Laws |> Array.filter changes |> Array.map _.Drawn |> Set.ofArray
        Expr.rewrite (fun node ->
            match node with
            | Expr.Time -> Expr.Number(float step)
            | Expr.Name name when changing.Contains name -> Expr.Name(nameAt step name)
            | _ -> node)

    /// A formula of a path, whose laws that depend on t are those of the step that the path has reached.
    let private alongPath (variation: Variation) (period: int) (formula: Expr) : Expr =
        let within = Expr.Binary(Binary.Mod, Expr.Time, Expr.Number(float period))
        let rec among (name: string) (first: int) (beyond: int) =
            let middle = (first + beyond) / 2
            if middle = first then
                Expr.Name(nameAt first name)
            else
                Expr.If(
                    Comparison.Less,
                    within,
                    Expr.Number(float middle),
                    among name first middle,
                    among name middle beyond
                )
        formula
        |> Expr.rewrite (fun node ->
            match node with
            | Expr.Name name when variation.Laws |> Array.exists (fun law -> law.Drawn = name && changes law) ->
                among name 0 period
            | _ -> node)

    /// Each law, with the place of the written one.
    let private lawsOf (variation: Variation) (period: int) : (int * NamedLaw<Expr>)[] = [|
        for index, law in Array.indexed variation.Laws do
            if changes law then
                for step in 0 .. period - 1 do
                    index,
                    {
                        law with
                            Drawn = nameAt step law.Drawn
                            Distribution = Distribution.map Expr.Number (Variation.lawAt (float step) law)
                    }
            else
                index, law
    |]

    /// The values of a step of a rare population, with each law at its median.
    let private typicalAt (variation: Variation) (step: int) : float[] =
        let values = NearBound.widened variation (Variation.typical variation)
        for index, law in Array.indexed variation.Laws do
            NearBound.store variation index (Distribution.draw (Variation.lawAt (float step) law) 0.0) values
        values[values.Length - 1] <- float step
        values

    /// The rows of the product chain. `chances` gives those of the environments of a step, after one of the step before.
    let private rowAfter
        (origins: (int * int)[])
        (period: int)
        (chances: int -> int -> float[])
        (from: int, step: int)
        : float[] =
        let next = (step + 1) % period
        let written = chances next from
        origins |> Array.map (fun (environment, own) -> if own = next then written[environment] else 0.0)

    let private chainOf
        (source: string)
        (origins: (int * int)[])
        (period: int)
        (isIndependent: bool)
        (chances: int -> int -> float[])
        : Chain =
        let after = rowAfter origins period chances
        if isIndependent then
            let rows = Array.init period (fun step -> after (0, step))
            {
                Rows = rows
                RowOf = Array.map snd origins
                Stationary = Vec.shares (Array.reduce (Array.map2 (+)) rows)
            }
        else
            let transitions = Matrix(origins.Length, origins.Length, Array.collect after origins)
            if (Chain.closedClasses transitions).Length > 1 then
                Variation.impossible
                    source
                    "The chain of environments keeps in step with the period, so the long run depends on where it starts."
                    "Write environments that follow each other for certain with `switching: cycle`."
            Chain.ofRows transitions

    /// Chances of switching that read a law stay formulas, with a row for each environment.
    let private drawnChances
        (variation: Variation)
        (origins: (int * int)[])
        (period: int)
        (plan: FormulaMatrixPlan)
        : FormulaMatrixPlan =
        let rowOf (from: int) = min (fst origins[from]) (FormulaMatrixPlan.rows plan - 1)
        let grids =
            Array.init period (fun step -> FormulaMatrix.mapFormulas (_.Formula >> atStep variation step) plan.Cells)
        let cells = [
            for from, (_, step) in Array.indexed origins do
                let next = (step + 1) % period
                for cell in FormulaMatrix.cells grids[next] do
                    if cell.Row = rowOf from then
                        { cell with Row = from; Column = cell.Column * period + next }
        ]
        FormulaMatrix.withTerms (Dense.zeros origins.Length origins.Length) cells
        |> FormulaMatrixPlan.unlabelled plan.Place (fun row column -> plan.PlaceOf (rowOf row) (fst origins[column]))

    let private excessIn (seasons: Season[]) (origins: (int * int)) : Warning option =
        seasons
        |> Array.tryFind (fun season -> Array.max (Dense.columnSums season.Survival) > 1.0 + Signs.Rounding)
        |> Option.map (fun season -> {
            Code = "survival-above-one"
            Message =
                "A stage's survival in "
                + Say.quoted season.Name
                + " sums to over 1 at t = "
                + string<int>(snd origins)
                + "."
        })

    let private requireRoom (model: LinearModel) (variation: Variation) (count: int64) (most: int) : unit =
        let cells =
            variation.Steps
            |> Array.averageBy (Array.sumBy (fun season -> float season.Births.Cells.Numbers.Cells.Length))
        let room = min (float most) (floor (MostCells / cells))
        if float count > room then
            Variation.impossible
                model.Blueprint.Source
                ("The environments and the steps of the period make "
                 + Say.count count
                 + " pairs, past this model's limit of "
                 + Say.count (int64 room)
                 + " for a long run.")
                "Shorten the period, or follow the model with the key risk or with `simulate`."

    let private ofCycle
        (model: LinearModel)
        (variation: Variation)
        (period: int)
        (typical: int * int -> Season[])
        : (int * int)[] * Succession * Start =
        let count, first = variation.Steps.Length, defaultArg model.Start.Environment 0
        let length = Variation.commonPeriod (int64 count) (int64 period)
        requireRoom model variation length MostEnvironments
        let origins = Array.init (int length) (fun step -> (first + step) % count, step % period)
        let named (step: int) (origin: int * int) =
            let season = (typical origin)[0]
            { season with Name = nameAt step season.Name }
        origins, Succession.Cycle(Array.mapi named origins), { model.Start with Environment = Some 0 }

    let private ofChain
        (model: LinearModel)
        (variation: Variation)
        (period: int)
        (typical: int * int -> Season[])
        (years: Year[], chain: Chain)
        : (int * int)[] * Succession * Start =
        let rows = variation.Chances |> Option.map (StepRates.chances variation)
        let isIndependent = rows |> Option.fold (fun _ own -> own.Length = 1) (chain.Rows.Length = 1)
        let hasRows = model.Symbols.Value.Switching |> Option.exists (fun written -> written.Numbers.Rows > 1)
        requireRoom
            model
            variation
            (int64 years.Length * int64 period)
            (if hasRows || rows.IsSome then MostRows else MostEnvironments)
        let origins = Array.init (years.Length * period) (fun index -> index / period, index % period)
        let chances (step: int) (from: int) =
            rows
            |> Option.fold (fun _ own -> own[min from (own.Length - 1)](typicalAt variation step)) (chain.After from)
        let first =
            model.Start.Environment
            |> Option.map (Vec.unit years.Length)
            |> Option.defaultWith (fun () -> (LawNodes.meanChain variation chain).Stationary)
        origins,
        Succession.Random(
            origins |> Array.map (fun origin -> { years[fst origin] with Seasons = typical origin }),
            chainOf model.Blueprint.Source origins period isIndependent chances
        ),
        {
            model.Start with
                Environment = None
                FirstLaw = Some(origins |> Array.map (fun (year, step) -> if step = 0 then first[year] else 0.0))
        }

    let private ofPeriod (model: LinearModel) (variation: Variation) (period: int) : Unrolled =
        // Working out the typical rates also checks those of every step.
        let seasons, values = StepRates.seasons variation, Array.init period (typicalAt variation)
        let typical (environment: int, step: int) = seasons[environment] values[step]
        let origins, succession, start =
            match model.Dynamics.Succession with
            | Some(Succession.Random(years, chain)) -> ofChain model variation period typical (years, chain)
            | _ -> ofCycle model variation period typical
        let sources, laws = Array.unzip (lawsOf variation period)
        let isDrawn (plan: FormulaMatrixPlan) =
            plan.Cells.Formulas |> Array.exists (_.Formula >> Expr.namesIn >> List.isEmpty >> not)
        let unrolled = {
            variation with
                Laws = laws
                Correlations = Dense.select sources sources variation.Correlations
                Sizes = [| for name, weights in variation.Sizes -> name, Array.map (fst >> Array.get weights) origins |]
                Ceilings =
                    variation.Ceilings
                    |> Array.map (fun limit -> {
                        limit with
                            Size = { limit.Size with Formula = alongPath variation period limit.Size.Formula }
                            Capped = Array.map (fst >> Array.get limit.Capped) origins
                    })
                Steps = [|
                    for environment, step in origins ->
                        Array.map (Variation.mapSeason (atStep variation step)) variation.Steps[environment]
                |]
                Chances =
                    variation.Chances |> Option.filter isDrawn |> Option.map (drawnChances variation origins period)
                HasTrend = false
                Period = None
        }
        let excess () =
            origins
            |> Array.tryPick (fun origin -> if model.BirthsNamed then excessIn (typical origin) origin else None)
        {
            Linear = {
                model with
                    Dynamics = Dynamics.Matrices succession
                    Variation = Some unrolled
                    Start = start
                    ExcessSurvival = model.ExcessSurvival |> Option.orElseWith excess
            }
            Variation = unrolled
            Origins = origins
            Period = period
        }

    /// It unwinds with an impossible rate where a step of the period has one.
    let create (model: LinearModel) (variation: Variation) : Unrolled =
        match variation.Period with
        | Some period -> ofPeriod model variation period
        | None -> {
            Linear = model
            Variation = variation
            Origins = Array.init variation.Steps.Length (fun index -> index, 0)
            Period = 1
          }

    /// The form in which a crowded population is followed to its long run. None where its period has none.
    let tryCrowded (model: LinearModel) : Unrolled option =
        model.Variation
        |> Option.filter _.IsCrowded
        |> Option.bind (fun variation -> Variation.attempt (fun () -> create model variation) |> Result.toOption)
