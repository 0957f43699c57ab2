namespace PopFun.Core

/// A stretch of a path under one environment: a step, or the time between two ticks of a Poisson clock.
[<Struct>]
type internal Leg = {
    /// Meaningless once the path `HasLeft` the environments of its lineage.
    Environment: int
    /// The chain's row that the environment was drawn from.
    Source: int
    /// In the period, as the leg begins.
    Time: float
    Span: float
    /// Whether it begins at an instant that is chosen regardless of the environments, and so sees time averages.
    IsLook: bool
    /// Whether the environment may have changed as it began.
    CanSwitch: bool
} with

    member this.HasLeft: bool = this.Environment < 0

/// A random matrix model, path by path, in either kind of time.
[<NoEquality; NoComparison>]
type internal Process = {
    Size: int
    Count: int
    IsDiscrete: bool
    /// Environments with the same future have the same row.
    RowOf: int[]
    /// Multiply-adds in a leg.
    Cost: float
    /// The mean span of a leg.
    Span: float
    Period: float
    /// The stationary law of the environments.
    Shares: float[]
    /// A leg that has just ended in an environment, and a population to go on with.
    BeginIn: RandomStream -> int -> Leg * float[]
    /// The chance that one environment is followed by another as the given leg begins, if it can switch.
    Chance: Leg -> int -> int -> float
    /// The environment that follows another as the given leg begins.
    Switch: RandomStream -> Leg -> int -> int
    Next: RandomStream -> Leg -> Leg
    /// Carries a population through a leg in place, leaves its sum at 1 and returns the log of its growth.
    Forward: Leg -> float[] -> float
    /// Carries reproductive values back through a leg in place.
    Backward: Leg -> float[] -> unit
    /// The mean's reproductive values, by row.
    Values: float[][]
} with

    member this.Begin(random: RandomStream) : Leg * float[] = this.BeginIn random (random.Choose(this.Shares, 1.0))

[<RequireQualifiedAccess>]
module internal Process =
    /// The environment of a path that has left its lineage. Legs are copied at every step, so it is not an option.
    [<Literal>]
    let private Outside = -1

    /// Any scale of a row's values gives the same rate, so one near underflow is lifted.
    let private rowsOf (size: int) (vector: float[]) : float[][] =
        Array.chunkBySize size vector
        |> Array.map (fun row -> Vec.scale (max 1.0 (1e-100 / max 1e-300 (Vec.maxAbs row))) row)

    /// A path follows one cohort, drawn at random so that it is stationary. `cohort` is as in a lineage.
    let ofRandomProduct (system: RandomProduct) (cohort: int[][]) (values: float[][]) : Process =
        let chain = system.Chain
        let matrices, transposed =
            Array.map Sparse system.Matrices, lazy (system.Matrices |> Array.map (Dense.transpose >> Sparse))
        let sampler = ChainSampler chain
        let switch (random: RandomStream) (from: int) =
            if sampler.Leaves(random, from) then Outside else sampler.Next(random, from)
        let legIn (source: int) (environment: int) = {
            Environment = environment
            Source = source
            Time = 0.0
            Span = 1.0
            IsLook = true
            CanSwitch = true
        }
        let carry (matrix: Sparse) (vector: float[]) =
            Stop.spend (40.0 + 8.0 * float vector.Length)
            matrix.ApplyInto(Vec.copy vector, vector)
            Vec.normalise vector
        {
            Size = system.Size
            Count = chain.Count
            IsDiscrete = true
            RowOf = chain.RowOf
            Cost = 60.0 + float chain.Count + (matrices |> Array.averageBy _.Cost)
            Span = 1.0
            Period = 1.0
            Shares = chain.Stationary
            Chance = fun _ from next -> (chain.After from)[next]
            BeginIn =
                fun random environment ->
                    let row = chain.RowOf[environment]
                    let cohorts = cohort[row] |> Array.filter ((<=) 0) |> Array.distinct
                    let chosen = cohorts[random.Next cohorts.Length]
                    // Equal shares of reproductive value make a fair start, however the stages are scaled.
                    legIn row environment,
                    Vec.shares (
                        Array.map2
                            (fun own value ->
                                if own <> chosen then 0.0
                                elif value > 0.0 then 1.0 / value
                                else 1.0)
                            cohort[row]
                            values[row]
                    )
            Switch = fun random _ from -> switch random from
            Next =
                fun random leg ->
                    Stop.spend 60.0
                    legIn chain.RowOf[leg.Environment] (switch random leg.Environment)
            Forward = fun leg vector -> log (carry matrices[leg.Environment] vector)
            Backward = fun leg vector -> carry transposed.Value[leg.Environment] vector |> ignore
            Values = values
        }

    /// A bound on a formula over the seasons.
    let ceiling (ode: SwitchedOde) (formula: Expr) : float =
        Array.max [|
            for { Piece.From = from; Until = until } in ode.Pieces do
                for part in 0..15 do
                    let at (share: float) = from + (float part + share) * (until - from) / 16.0
                    let range = Interval.along (at 1e-9) (at (1.0 - 1e-9)) formula
                    if System.Double.IsFinite range.High then
                        range.High
                    else
                        let value = Expr.compile formula
                        2.0 * Vec.maxAbs (Vec.init 64 (fun i -> value.Invoke(at ((float i + 0.5) / 64.0), 0.0)))
        |]

    /// A rate that no environment's rate of leaving exceeds at any time.
    let clockRate (ode: SwitchedOde) : float =
        FormulaMatrix.cells ode.Generator
        |> Array.filter (fun cell -> cell.Row = cell.Column)
        |> Array.map (fun cell ->
            match cell.Formula with
            | Expr.Number rate -> -rate
            | formula -> ceiling ode (Expr.unary Unary.Negate formula))
        |> Array.max

    /// Ticks carry the switches. A share `looks` of them never does.
    let ofSwitchedOde (looks: float) (ode: SwitchedOde) (support: float[]) (values: float[][]) : Process =
        let switching, count = clockRate ode, ode.Rates.Length
        let clock, generator, mean = switching / (1.0 - looks), FormulaMatrix.compile ode.Generator, Linear.averaged ode
        let flows = ode.Rates |> Array.map (fun formulas -> Flow.ofGridWith Radau.coarse formulas ode.Seasons)
        let adjoints = lazy (Array.map Flow.adjoint flows)
        let stationary = Chain.stationary mean.Generator.Numbers
        let switch (random: RandomStream) (leg: Leg) (from: int) =
            if not leg.CanSwitch then
                from
            else
                let rates = Dense.row from (generator leg.Time)
                let lost = -Vec.sum rates
                rates[from] <- switching + rates[from]
                if lost > Chain.Rounding * switching && random.NextDouble() * switching < lost then
                    Outside
                else
                    random.Choose(rates, switching - lost)
        let next (random: RandomStream) (leg: Leg) =
            Stop.spend (100.0 + 4.0 * float count)
            let isLook = random.NextDouble() < looks
            let fresh = {
                leg with
                    Source = leg.Environment
                    Time = (leg.Time + leg.Span) % ode.Period
                    Span = random.Wait clock
                    IsLook = isLook
                    CanSwitch = not isLook
            }
            { fresh with Environment = switch random fresh leg.Environment }
        let squared, speed =
            float (ode.Size * ode.Size), mean.Rates |> Array.averageBy (fun formulas -> Dense.norm formulas.Numbers)
        let isVarying = ode.Rates |> Array.exists (FormulaMatrix.isConstant >> not)
        let steps = 2.0 + log (1.0 + speed * min (1.0 / clock) (ode.Period / 24.0)) ** 2.0 + 1.0 / (clock * ode.Period)
        {
            Size = ode.Size
            Count = count
            IsDiscrete = false
            RowOf = Array.init count id
            Cost =
                if isVarying then
                    steps * (6000.0 + 300.0 * squared)
                else
                    500.0 + 16.0 * squared + 4.0 * float count
            Span = 1.0 / clock
            Period = ode.Period
            Shares = stationary
            Chance =
                fun leg from next -> (generator leg.Time)[from, next] / switching + (if next = from then 1.0 else 0.0)
            BeginIn =
                fun random environment ->
                    let time = random.NextDouble() * ode.Period
                    {
                        Environment = environment
                        Source = environment
                        Time = time
                        Span = 0.0
                        IsLook = false
                        CanSwitch = false
                    },
                    Vec.shares support
            Switch = switch
            Next = next
            Forward = fun leg vector -> flows[leg.Environment].Advance(leg.Time, leg.Span, vector)
            Backward =
                fun leg vector ->
                    adjoints.Value[leg.Environment].Advance(-leg.Time - leg.Span, leg.Span, vector) |> ignore
            Values = values
        }

    let valuesOfProduct (system: RandomProduct) : float[][] = rowsOf system.Size (snd (MeanProcess.dominant system))

    let valuesOfSwitched (ode: SwitchedOde) : float[][] =
        rowsOf ode.Size (MeanProcess.dominantOfSwitched (Linear.averaged ode)).Vector

    /// The paths of one lineage in a random environment.
    let ofLineage (looks: float) (cohort: int[][]) (linear: Linear) : Process =
        match linear with
        | Linear.RandomProduct system -> ofRandomProduct system cohort (valuesOfProduct system)
        | Linear.SwitchedOde ode -> ofSwitchedOde looks ode (Vec.ones ode.Size) (valuesOfSwitched ode)
        | Linear.PeriodicProduct _
        | Linear.PeriodicOde _ -> invalidArg (nameof linear) "Only a random environment has paths."
