namespace PopFun.Core

// Discrete time with rates that are drawn from laws, or that depend on crowding or on the step.
// The formulas here are bound, but still hold t and the names of laws and sizes.

/// The step of a kernel on a mesh, whose cells have no formulas of their own.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal KernelFormulas = {
    /// Some formulas that show how it varies.
    Formulas: Expr list
    /// The step at some values. If that is lenient, a negative rate is taken as 0.
    At: bool -> float[] -> Season
}

[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal SeasonFormulas = {
    Name: string
    Place: string
    Stages: string[]
    Births: FormulaMatrixPlan
    Survival: FormulaMatrixPlan
    BySurvivors: bool
    Broods: Brood<Expr>[]
    /// With this, `Births` and `Survival` are only those of a typical step.
    Kernel: KernelFormulas option
    Events: Event[] option
}

/// After each step, the stages that are `Capped` are scaled down to `Size`.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal StageCeiling = {
    Size: Term
    /// By the environment of the step that has just ended.
    Capped: int[][]
}

/// The rates of a rare population, where they depend on the ratios of its sizes.
[<NoEquality; NoComparison>]
type internal RatioRates = {
    /// Their limits as all sizes shrink together.
    RareSteps: SeasonFormulas[][]
    /// Whether they are the rates at every total, so that nothing crowds the population.
    IsScaleFree: bool
    /// Those of a rare population with as many in each stage.
    TypicalSizes: float[]
}

/// What a model's `Dynamics` leave out. Those hold each law at its median, t at 0, and each size at 0 unless it is in a ratio.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal Variation = {
    Laws: NamedLaw<Expr>[]
    /// Of the laws' normal scores.
    Correlations: Matrix
    /// Each size's name, and the weights of the stages as each environment begins.
    Sizes: (string * float[][])[]
    /// They act in turn.
    Ceilings: StageCeiling[]
    /// The seasons that make one step, in each environment.
    Steps: SeasonFormulas[][]
    /// The chances of switching, with the environment now in rows, where they are not all numbers.
    Chances: FormulaMatrixPlan option
    /// Whether a rate or a chance is drawn from a law.
    HasLaws: bool
    IsCrowded: bool
    /// Whether anything depends on t.
    HasTrend: bool
    /// The steps after which all that depends on t repeats. Without it, a trend has no long run.
    Period: int option
    /// With these, `Dynamics` is only a typical step too.
    Ratios: RatioRates option
    /// Replaces the names of parameters by what they stand for.
    Bind: Expr -> Expr
} with

    /// Whether the long run is that of other models, which stand in for the laws and the period.
    member this.NeedsStandIn: bool = this.HasLaws || this.Period.IsSome

/// Unwinds paths or nodes that have met an impossible rate, which validation could not foresee.
[<Sealed>]
type internal ImpossibleRateException(problem: Problem) =
    inherit System.Exception(problem.ToString())
    member _.Problem: Problem = problem

[<RequireQualifiedAccess>]
module internal Variation =
    let private formulasIn (plan: FormulaMatrixPlan) : Expr list = [ for cell in plan.Cells.Formulas -> cell.Formula ]

    /// Every formula that a step in one environment needs, those of switching included.
    let formulas (chances: FormulaMatrixPlan option) (seasons: SeasonFormulas[]) : Expr list = [
        for season in seasons do
            yield! formulasIn season.Births @ formulasIn season.Survival
            yield! season.Broods |> Array.choose _.Chance |> Array.filter (fun chance -> not chance.IsNumber)
            yield! season.Kernel |> Option.fold (fun _ kernel -> kernel.Formulas) []
            for event in defaultArg season.Events [||] do
                let numbers = event.Rate :: List.collect (snd >> OffspringLaw.numbers) (List.ofArray event.Births)
                yield! numbers |> List.filter (fun number -> not number.IsNumber)
        yield! List.collect formulasIn (Option.toList chances)
    ]

    /// Those of all environments, of the ceiling and of the laws.
    let everyFormula (variation: Variation) : Expr list = [
        for seasons in variation.Steps do
            yield! formulas None seasons
        yield! formulas variation.Chances [||]
        for limit in variation.Ceilings -> limit.Size.Formula
        for law in variation.Laws do
            yield! Distribution.terms law.Distribution
    ]

    let private mapPlan (change: Expr -> Expr) (plan: FormulaMatrixPlan) : FormulaMatrixPlan = {
        plan with
            Cells = FormulaMatrix.mapFormulas (_.Formula >> change) plan.Cells
    }

    /// The only change that a kernel follows is one that holds t at a step.
    let private mapKernel (change: Expr -> Expr) (kernel: KernelFormulas) : KernelFormulas = {
        Formulas = List.map change kernel.Formulas
        At =
            match change Expr.Time with
            | Expr.Number step ->
                fun isLenient values -> kernel.At isLenient (Array.updateAt (values.Length - 1) step values)
            | _ -> kernel.At
    }

    let mapSeason (change: Expr -> Expr) (season: SeasonFormulas) : SeasonFormulas =
        let ofEvent (event: Event) = {
            event with
                Rate = change event.Rate
                Births = [| for stage, litter in event.Births -> stage, OffspringLaw.map change litter |]
        }
        {
            season with
                Births = mapPlan change season.Births
                Survival = mapPlan change season.Survival
                Broods = Array.map (Brood.map change) season.Broods
                Events = Option.map (Array.map ofEvent) season.Events
                Kernel = Option.map (mapKernel change) season.Kernel
        }

    /// Changes every formula.
    let map (change: Expr -> Expr) (variation: Variation) : Variation = {
        variation with
            Laws = [|
                for law in variation.Laws -> { law with Distribution = Distribution.map change law.Distribution }
            |]
            Ceilings =
                variation.Ceilings
                |> Array.map (fun limit -> {
                    limit with
                        Size = { limit.Size with Formula = change limit.Size.Formula }
                })
            Steps = Array.map (Array.map (mapSeason change)) variation.Steps
            Chances = Option.map (mapPlan change) variation.Chances
    }

    /// That of each law's score, which is 0 where none is given.
    let autocorrelations (variation: Variation) : float[] =
        variation.Laws
        |> Array.map (fun law ->
            match law.Autocorrelation with
            | Some(Expr.Number value) -> value
            | _ -> 0.0)

    let isAutocorrelated (variation: Variation) : bool = Vec.maxAbs (autocorrelations variation) > 0.0

    /// The least common multiple of two periods.
    let commonPeriod (first: int64) (second: int64) : int64 =
        first / int64 (bigint.GreatestCommonDivisor(bigint first, bigint second)) * second

    /// The time after which a cycle of this length and any period of its rates have both come round.
    let cycleLength (variation: Variation option) (length: float) : float =
        variation
        |> Option.bind _.Period
        |> Option.fold (fun _ steps -> float (commonPeriod (int64 length) (int64 steps))) length

    /// Where each name stands in the values of a step: the laws, then the sizes. The last value is t.
    let slots (variation: Variation) : string -> int =
        let names = Array.append (variation.Laws |> Array.map _.Drawn) (Array.map fst variation.Sizes)
        let positions = names |> Array.mapi (fun index name -> name, index) |> dict
        fun name -> positions[name]

    /// A formula as a function of the values of a step. The tree is walked once, here.
    let rec compile (slot: string -> int) (formula: Expr) : System.Func<float[], float> =
        match formula with
        | Expr.Number value -> System.Func<_, _>(fun _ -> value)
        | Expr.Time -> System.Func<float[], float>(fun values -> values[values.Length - 1])
        | Expr.Name name ->
            let index = slot name
            System.Func<float[], float>(fun values -> values[index])
        | Expr.Unary(operation, operand) ->
            let apply, inner = Expr.compile (Expr.Unary(operation, Expr.Time)), compile slot operand
            System.Func<_, _>(fun values -> apply.Invoke(inner.Invoke values, 0.0))
        | Expr.Binary(operation, left, right) ->
            let apply = Expr.compile (Expr.Binary(operation, Expr.Time, Expr.Size))
            let first, second = compile slot left, compile slot right
            System.Func<_, _>(fun values -> apply.Invoke(first.Invoke values, second.Invoke values))
        | Expr.If(comparison, left, right, whenTrue, whenFalse) ->
            let first, second, yes, no =
                compile slot left, compile slot right, compile slot whenTrue, compile slot whenFalse
            System.Func<_, _>(fun values ->
                let a, b = first.Invoke values, second.Invoke values
                if System.Double.IsNaN a || System.Double.IsNaN b then nan
                elif Expr.holds comparison a b then yes.Invoke values
                else no.Invoke values)
        // Discrete time has no series and no x, and validation says so.
        | _ -> System.Func<_, _>(fun _ -> nan)

    let impossible (place: string) (cause: string) (remedy: string) : 'T =
        raise (ImpossibleRateException(Problem.at place cause remedy))

    /// The result of some work, or the impossible rate that it met.
    let attempt (work: unit -> 'T) : Result<'T, Problem list> =
        try
            Ok(work ())
        with :? ImpossibleRateException as failure ->
            Error [ failure.Problem ]

    let lawAt (step: float) (law: NamedLaw<Expr>) : Distribution<float> =
        let found = law.Distribution |> Distribution.map (fun field -> (Expr.compile field).Invoke(step, 0.0))
        match Distribution.fault found with
        | Some(cause, remedy) -> impossible (law.LawPlace + " at t = " + Show.number step) cause remedy
        | None -> found

    let rareSizes (variation: Variation) : float[] =
        variation.Ratios
        |> Option.fold (fun _ ratios -> ratios.TypicalSizes) (Array.zeroCreate variation.Sizes.Length)

    /// Whether rates depend on sizes only through their ratios, and there is no ceiling.
    let isScaleFree (variation: Variation) : bool = variation.Ratios |> Option.exists _.IsScaleFree

    /// The values of the first step of a rare population, with each law at its median.
    let typical (variation: Variation) : float[] =
        let medians = variation.Laws |> Array.map (fun law -> Distribution.quantile (lawAt 0.0 law) 0.0)
        Array.concat [ medians; rareSizes variation; [| 0.0 |] ]

    /// As in " when clutch = 2 and t = 5": the values that a formula reads.
    let moment (variation: Variation) (formula: Expr) (values: float[]) : string =
        let slot = slots variation
        match
            [
                for name in List.truncate 8 (Expr.namesIn formula) do
                    name + " = " + Show.number values[slot name]
                if Expr.exists _.IsTime formula then
                    "t = " + Show.number (Array.last values)
            ]
        with
        | [] -> ""
        | parts -> " when " + String.concat " and " parts
