namespace PopFun.Core

/// What one step of time does to one generation. With x its members as the step begins and b those born into it
/// during the step, its members afterwards are Keep x + Admit b, and its children are Bear x + Hasten b.
[<NoEquality; NoComparison>]
type internal Passage = {
    Keep: Matrix
    Bear: Matrix
    /// Admit and Hasten. None in discrete time, where the newborn are all counted and have no children yet.
    Newborn: (Matrix * Matrix) option
}

/// Paths of the environment, as endless sequences of passages.
[<RequireQualifiedAccess>]
module internal Passage =
    /// Each season is a passage of its own, so that a birth in spring can be a parent in autumn.
    let ofSteps (steps: DiscreteEnvironment) : RandomStream -> Passage seq =
        let ofSeason (season: Season) = { Keep = season.Survival; Bear = season.Births; Newborn = None }
        let sampler = StepSampler.sampler (Array.map ofSeason) steps
        fun random ->
            let next = sampler random
            Seq.initInfinite (fun _ -> next ()) |> Seq.concat

    /// A span at constant rates, with the newborn spread evenly over it. One exponential of a block matrix gives
    /// the survival and its first two integrals.
    let private ofRates (births: Matrix) (losses: Matrix) (span: float) : Passage =
        Stop.spend (1e3 + 100.0 * float births.Cells.Length)
        let size = births.Rows
        let cell (row: int) (column: int) =
            if row < size && column < size then -span * losses[row, column]
            elif column = row + size then 1.0
            else 0.0
        let power, logScale = Exponential.ofMetzler (Matrix.init (3 * size) (3 * size) cell) 1.0
        let block (index: int) =
            Matrix.init size size (fun row column -> exp logScale * power[row, index * size + column])
        let children (index: int) = Dense.multiply (Dense.scale span births) (block index)
        { Keep = block 0; Bear = children 1; Newborn = Some(block 1, children 2) }

    /// A step that is short against a typical stay in a stage, and against the period.
    let spacing (continuous: ContinuousEnvironment) : float =
        let stays = [|
            for life in ContinuousEnvironment.lives continuous do
                for stage, fate in Array.indexed life.Fates do
                    let leaving = fate.Outcomes |> Array.filter (fun outcome -> outcome.Becomes <> ValueSome stage)
                    let rate (slice: int) =
                        leaving |> Array.sumBy (LifeRules.highest continuous.Table slice)
                    Array.average (Vec.init continuous.Table.Count rate)
        |]
        let rates = stays |> Array.filter (fun rate -> rate > 0.0) |> Array.sort
        min (continuous.Table.Period / 16.0) (if rates.Length = 0 then 1.0 else 1.0 / rates[(rates.Length - 1) / 2])

    /// One period from the start, in steps of at most `span` that each lie in a slice. Without a period, one step.
    let private stepsOfPeriod (continuous: ContinuousEnvironment) (span: float) : (int * float * float)[] =
        let steps = ResizeArray()
        Timetable.forward
            continuous.Table
            continuous.Start
            (if continuous.Table.IsEndless then span else continuous.Table.Period)
            (fun slice from until ->
                let count = min 1e4 (ceil ((until - from) / span - 1e-9))
                for step in 0 .. int count - 1 do
                    steps.Add(
                        slice,
                        from + (until - from) * float step / count,
                        from + (until - from) * float (step + 1) / count
                    ))
        steps.ToArray()

    /// Steps of `span`, cut at each switch and then into `parts`. The path does not depend on `parts`.
    let ofContinuous (continuous: ContinuousEnvironment) (span: float) (parts: int) : RandomStream -> Passage seq =
        let compiled =
            continuous.Environments
            |> Array.map (fun rates -> FormulaMatrix.compile rates.Births, FormulaMatrix.compile rates.Losses)
        let divide (sojourn: Sojourn) =
            let (births, losses), width = compiled[sojourn.Environment], (sojourn.Until - sojourn.From) / float parts
            let create (part: int) =
                let middle = Timetable.inside continuous.Table sojourn.Slice (sojourn.From + (float part + 0.5) * width)
                ofRates (births middle) (losses middle) width
            if Timetable.varies continuous.Environments[sojourn.Environment] then
                Array.init parts create
            else
                Array.create parts (create 0)
        let steps = stepsOfPeriod continuous span
        let unbroken (slice: int, from: float, until: float) =
            Array.init compiled.Length (fun environment ->
                lazy (divide { Environment = environment; Slice = slice; From = from; Until = until }))
        let wholes = Array.map unbroken steps
        fun random ->
            let environmentPath = EnvironmentPath(continuous, random)
            let during (index: int) =
                let found, (slice, from, until) = ResizeArray(), steps[index % steps.Length]
                let add (sojourn: Sojourn) =
                    let isWhole = sojourn.From = from && sojourn.Until = until
                    found.AddRange(
                        if isWhole then
                            wholes[index % steps.Length].[sojourn.Environment].Value
                        else
                            divide sojourn
                    )
                environmentPath.Within(slice, from, until, add)
                found
            Seq.initInfinite during |> Seq.collect id
