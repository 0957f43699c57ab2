// The nonlinear map of a crowded population whose steps leave nothing to chance (Caswell 2001, chapter 16). Its Jacobian
// is the matrix plus one term of rank one for each size, so its cost does not grow with the number of stages to perturb.
namespace PopFun.Core

/// One whole cycle of seasons, from the season in which paths start. A constant environment is a cycle of one.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal CrowdedMap = {
    Variation: Variation
    /// The environment of each step of the cycle.
    Phases: int[]
    /// The step of a phase, as a path takes it: an impossible rate is refused.
    Step: int -> float[] -> float[]
    /// The whole cycle, for a search. That may pass the sizes at which a rate is negative, so there it is 0.
    Cycle: float[] -> float[]
    /// The result of `Cycle`, and its Jacobian.
    Linearised: float[] -> float[] * Matrix
    /// The multiply-adds of one cycle.
    Cost: float
} with

    /// Whether searches must be sparing, as on a mesh of sizes.
    member this.IsLarge: bool = this.Cost > 5e4

[<RequireQualifiedAccess>]
module internal CrowdedMap =
    /// The matrices that act in turn in one step, and the heights of the ceilings, from the values of the sizes and t.
    type private StepFormulas = float[] -> Matrix[] * float[]

    /// The values of a step with no laws. Only the ceiling of an unrolled period reads t, which is the place of the environment.
    let valuesAt (variation: Variation) (environment: int) (population: float[]) : float[] =
        Vec.init (variation.Sizes.Length + 1) (fun index ->
            if index < variation.Sizes.Length then
                Vec.dot ((snd variation.Sizes[index])[environment]) population
            else
                float environment)

    /// The multiply-adds of a step in one environment.
    let costOf (seasons: SeasonFormulas[]) : float =
        let ofPlan (plan: FormulaMatrixPlan) =
            2.0 * float plan.Cells.Numbers.Cells.Length + 40.0 * float plan.Cells.Formulas.Length
        let ofSeason (season: SeasonFormulas) =
            200.0
            + (if season.Kernel.IsSome then 10.0 else 1.0) * (ofPlan season.Births + ofPlan season.Survival)
        Array.sumBy ofSeason seasons

    let private strict (variation: Variation) : StepFormulas[] =
        let heights = Array.map (StepRates.ceiling variation) variation.Ceilings
        StepRates.seasons variation
        |> Array.map (fun seasons values -> seasons values |> Array.map _.Whole, Array.map ((|>) values) heights)

    let private lenient (variation: Variation) : StepFormulas[] =
        let slot = Variation.slots variation
        let rate (formula: Expr) =
            let compiled = Variation.compile slot formula
            fun (values: float[]) -> max 0.0 (compiled.Invoke values)
        let whole (season: SeasonFormulas) =
            let matrix (plan: FormulaMatrixPlan) = StepRates.matrixBy (_.Formula >> rate) plan.Cells
            let births, survival = matrix season.Births, matrix season.Survival
            match season.Kernel with
            | Some kernel -> kernel.At true >> _.Whole
            | None -> fun values -> Dense.add (births values) (survival values)
        let heights = variation.Ceilings |> Array.map (fun limit -> rate limit.Size.Formula)
        variation.Steps
        |> Array.map (fun seasons ->
            let matrices = Array.map whole seasons
            fun values -> matrices |> Array.map ((|>) values), Array.map ((|>) values) heights)

    let private cutDown (next: float[]) (stages: int[]) (height: float) : unit =
        let excess = (stages |> Array.sumBy (Array.get next)) / height
        if excess > 1.0 then
            for stage in stages do
                next[stage] <- next[stage] / excess

    let private advance (capped: int[][]) (matrices: Matrix[], heights: float[]) (population: float[]) : float[] =
        let next = matrices |> Array.fold (fun sizes matrix -> Dense.apply matrix sizes) population
        Array.iter2 (cutDown next) capped heights
        next

    /// The derivative of a step in the population, with the sizes held.
    let private atHeldSizes (capped: int[][]) (matrices: Matrix[], heights: float[]) (population: float[]) : Matrix =
        let whole = Dense.inTurn matrices
        let next, slopes = Dense.apply whole population, Matrix(whole.Rows, whole.Columns, Vec.copy whole.Cells)
        for stages, height in Array.zip capped heights do
            let total = stages |> Array.sumBy (Array.get next)
            if total > height then
                for column in 0 .. slopes.Columns - 1 do
                    let ofTotal = stages |> Array.sumBy (fun row -> slopes[row, column])
                    for row in stages do
                        slopes.Cells[row * slopes.Columns + column] <-
                            (slopes[row, column] - next[row] / total * ofTotal) * height / total
                cutDown next stages height
        slopes

    let private linearisedStep
        (variation: Variation)
        (environment: int, capped: int[][], formulas: StepFormulas)
        (population: float[])
        : float[] * Matrix =
        let values = valuesAt variation environment population
        let rates = formulas values
        let jacobian = atHeldSizes capped rates population
        for index, (_, weights) in Array.indexed variation.Sizes do
            let reach = 4e-6 * max values[index] (1e-6 * Vec.sum population * Vec.maxAbs weights[environment])
            let low, high = max 0.0 (values[index] - reach), values[index] + reach
            let at (size: float) =
                advance capped (formulas (Array.updateAt index size values)) population
            if high > low then
                Dense.addOuter (1.0 / (high - low)) (Array.map2 (-) (at high) (at low)) weights[environment] jacobian
        advance capped rates population, jacobian

    /// The result of some maps in turn, with the product of their Jacobians.
    let inTurn (maps: (float[] -> float[] * Matrix) list) (population: float[]) : float[] * Matrix =
        let next (sizes: float[], product: Matrix) (map: float[] -> float[] * Matrix) =
            let moved, jacobian = map sizes
            Stop.spend (float jacobian.Cells.Length * float product.Columns)
            moved, Dense.multiply jacobian product
        List.fold next (maps.Head population) maps.Tail

    /// For a model with no laws, whose environments follow each other from `first`.
    let create (variation: Variation) (first: int) : CrowdedMap =
        let phases = Array.init variation.Steps.Length (fun phase -> (first + phase) % variation.Steps.Length)
        let exact, searched, costs = lazy (strict variation), lazy (lenient variation), Array.map costOf variation.Steps
        let capped (environment: int) =
            variation.Ceilings |> Array.map (fun limit -> limit.Capped[environment])
        let step (formulas: StepFormulas[]) (population: float[]) (environment: int) =
            Stop.spend costs[environment]
            advance (capped environment) (formulas[environment](valuesAt variation environment population)) population
        let linearised (environment: int) (population: float[]) =
            Stop.spend (costs[environment] * float (2 * variation.Sizes.Length + 2))
            linearisedStep variation (environment, capped environment, searched.Value[environment]) population
        {
            Variation = variation
            Phases = phases
            Step = fun phase population -> step exact.Value population phases[phase]
            Cycle = fun population -> Array.fold (step searched.Value) population phases
            Linearised = inTurn [ for environment in phases -> linearised environment ]
            Cost = Vec.sum costs
        }

    /// The log of a Jacobian's spectral radius, from the norms of its repeated squares (Gelfand's formula). Each is an
    /// upper bound, so the first that is clearly negative is given.
    let logRadius (jacobian: Matrix) : float =
        let rec square (power: Matrix) (bound: float) (round: int) =
            let size = max 1e-300 (Dense.norm power)
            let closer, scaled = bound + log size / 2.0 ** float round, Dense.scale (1.0 / size) power
            Stop.spend (float power.Rows ** 3.0)
            if closer < -1e-5 || round = 40 then
                closer
            else
                square (Dense.multiply scaled scaled) closer (round + 1)
        square jacobian 0.0 0

    /// Whether interval bounds show that no rate is ever above that of a rare population, so that none grows faster
    /// than a rare one. Laws are tried at their medians and far into both tails.
    let isMereCrowding (variation: Variation) : bool =
        let slot = Variation.slots variation
        let formulas =
            Seq.concat variation.Steps
            |> Seq.collect (fun season -> Seq.append season.Births.Cells.Formulas season.Survival.Cells.Formulas)
            |> Seq.map _.Formula
        let holdsAt (score: float) =
            let drawn = variation.Laws |> Array.map (fun law -> Distribution.quantile (Variation.lawAt 0.0 law) score)
            let bind (node: Expr) =
                match node with
                | Expr.Name name -> if slot name < drawn.Length then Expr.Number drawn[slot name] else Expr.Size
                | _ -> node
            let isHighestWhenRare (formula: Expr) =
                Stop.spend 400.0
                let bound, none = Expr.rewrite bind formula, Interval.between 0.0 0.0
                let rare = (Interval.over none none bound).Low
                (Interval.over none (Interval.between 0.0 1e18) bound).High <= rare + 1e-12 * abs rare
            Seq.forall isHighestWhenRare formulas
        // No bound shows what a change in the law of a trait does, so a kernel that reads a size is not known to be so.
        let isCrowdedKernel (season: SeasonFormulas) =
            season.Kernel
            |> Option.exists (
                _.Formulas >> Expr.namesInAll >> List.exists (fun name -> slot name >= variation.Laws.Length)
            )
        not (Seq.exists isCrowdedKernel (Seq.concat variation.Steps))
        && List.forall holdsAt (if variation.Laws.Length = 0 then [ 0.0 ] else [ 0.0; -4.0; 4.0 ])
