/// The expected population in a random environment, with no sampling. Split by the present environment, it follows
/// one linear system (Bacaër & Khaladi 2013), so it holds every disaster and boom, however rare.
[<RequireQualifiedAccess>]
module internal PopFun.Core.ExpectedPath

/// In continuous time the system is a full matrix on (environment, stage), of at most this many rows.
[<Literal>]
let private MostRows = 600

/// Adds up `split`, which holds the stages of one environment after another, and which `advance` moves on.
let private summed (population: float[]) (split: float[]) (advance: float -> float -> Path -> unit) : Path =
    let parts = {
        new Path(split) with
            member this.Advance(from, until) = advance from until this
    }
    let totals = ref population
    // Where an action has changed a stage's total, its parts change in proportion.
    let follow (whole: Path) =
        for state in 0 .. split.Length - 1 do
            let stage = state % population.Length
            parts.Sizes[state] <-
                if totals.Value[stage] > 0.0 then
                    whole.Sizes[stage] * (parts.Sizes[state] / totals.Value[stage])
                elif state = stage then
                    whole.Sizes[stage]
                else
                    0.0
        parts.Exponent <- whole.Exponent
    {
        new Path(population) with
            member this.Advance(from, until) =
                if this.Sizes <> totals.Value || this.Exponent <> parts.Exponent then
                    follow this
                parts.Advance(from, until)
                System.Array.Clear this.Sizes
                for first in 0 .. population.Length .. split.Length - 1 do
                    Vec.addAt 1.0 parts.Sizes first this.Sizes 0 population.Length
                this.Exponent <- parts.Exponent
                totals.Value <- Vec.copy this.Sizes
    }

/// Years with the same future share a part, so independent years need only one.
let ofYears (years: Year[]) (chain: Chain) (firstLaw: float[]) (population: float[]) : Path =
    let matrices, size = years |> Array.map (fun year -> StepSampler.product _.Whole year.Seasons), population.Length
    let before, after = Array.zeroCreate size, Array.zeroCreate size
    let next = Array.zeroCreate (chain.Rows.Length * size)
    let advance (time: float) (_: float) (parts: Path) =
        Stop.spend (float years.Length * float size * float (size + chain.Rows.Length + 10))
        System.Array.Clear next
        for year in 0 .. years.Length - 1 do
            System.Array.Clear before
            if time = 0.0 then
                Vec.addAt firstLaw[year] parts.Sizes 0 before 0 size
            else
                for row in 0 .. chain.Rows.Length - 1 do
                    Vec.addAt (chain.Rows[row][year]) parts.Sizes (row * size) before 0 size
            Dense.applyInto matrices[year] before after
            Vec.addAt 1.0 after 0 next (chain.RowOf[year] * size) size
        next.CopyTo(parts.Sizes, 0)
        parts.Rescale 0.0
    summed population (Projection.padded next.Length population) advance

/// Laws and trends, with a part for the environment of the last step. `typical` gives the chances that do not vary.
let ofLaws (mean: MeanStep) (typical: DiscreteEnvironment) (population: float[]) : Path =
    let width = StepSampler.width typical
    let start, before, after = Projection.padded width population, Array.zeroCreate width, Array.zeroCreate width
    let count = (mean.At 0).[0].Length
    let next = Array.zeroCreate (count * width)
    let advance (now: float) (_: float) (parts: Path) =
        let time = int now
        let steps = mean.At time
        let rows = steps.Length - 1
        let step (chance: float) (row: int) (from: int) (into: int) =
            if chance > 0.0 then
                Stop.spend (float (width * width))
                System.Array.Copy(parts.Sizes, from * width, before, 0, width)
                Dense.applyInto steps[row].[into] before after
                Vec.addAt chance after 0 next (into * width) steps[row].[into].Rows
        System.Array.Clear next
        match typical with
        | DiscreteEnvironment.Random(_, chain, first) ->
            for into in 0 .. count - 1 do
                if time = 0 && not (rows = 1 && first = chain.Stationary) then
                    step first[into] rows 0 into
                else
                    for from in 0 .. count - 1 do
                        if rows > 0 then
                            step 1.0 (min from (rows - 1)) from into
                        else
                            step chain.Rows[chain.RowOf[from]].[into] rows from into
        | DiscreteEnvironment.Cycle(_, first) ->
            step 1.0 rows (if time = 0 then 0 else (first + time - 1) % count) ((first + time) % count)
        | DiscreteEnvironment.Varying _ -> invalidArg (nameof typical) "The typical environment does not vary."
        next.CopyTo(parts.Sizes, 0)
        parts.Rescale 0.0
    summed start (Projection.padded next.Length start) advance

/// None where the system is too large.
let tryOfSwitched (model: Switched) (firstLaw: float[]) (start: Start) : Path option =
    let count = model.Environments.Length
    if count * start.Population.Length > MostRows then
        None
    else
        let leaving = FormulaMatrix.cells model.Switching |> Array.map (fun cell -> { cell with Column = cell.Row })
        let generator =
            FormulaMatrix.subtract model.Switching (FormulaMatrix.withTerms (Dense.zeros count count) leaving)
        let rates = MeanProcess.blocks generator (model.Environments |> Array.map _.Whole)
        let flow = LinearOde.ofGridWith LinearRadau.fine rates model.Seasons
        let advance (from: float) (until: float) (parts: Path) =
            let before = Vec.sum parts.Sizes
            parts.Rescale(log before + flow.Advance(start.Time + from, until - from, parts.Sizes))
        Some(
            summed
                start.Population
                (firstLaw |> Array.collect (fun chance -> Vec.scale chance start.Population))
                advance
        )
