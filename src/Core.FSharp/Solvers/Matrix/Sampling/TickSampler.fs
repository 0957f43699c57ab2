/// The almost sure growth rate in continuous time, for any number of stages. Paths are scored at the ticks of a
/// Poisson clock by the generator applied to log(v · x), less the generator applied to fitted functions of x and t.
[<RequireQualifiedAccess>]
module internal PopFun.Core.TickSampler

open System

[<NoEquality; NoComparison>]
type private Scorer = {
    Paths: Process
    /// Adds the weighted controls of one state to the array, and returns its score without controls.
    Observe: int -> float -> float[] -> float -> float[] -> float
    /// The controls are followed by one for the weights of the observations.
    Width: int
    /// The time in which the fastest rates act, where ticks are too rare to see it.
    Transient: float option
}

let private scorer (ode: SwitchedOde) (paths: Process) : Scorer =
    let size, count = ode.Size, ode.Rates.Length
    let generator, rates = FormulaMatrix.compile ode.Generator, Array.map FormulaMatrix.compile ode.Rates
    let isShared = size * count > 200
    let states = if isShared then size else size * count
    let waves = 1 + 2 * (if ode.IsSeasonal then Math.Clamp((100 / states - 1) / 2, 0, 4) else 0)
    let slot (environment: int) = if isShared then 0 else environment * size
    let observe (environment: int) (time: float) (population: float[]) (weight: float) (features: float[]) =
        let scaled = Vec.scale (1.0 / Vec.dot paths.Values[environment] population) population
        let change, switching = Dense.apply (rates[environment] time) scaled, generator time
        let growth = Vec.dot paths.Values[environment] change
        let drift = Array.zeroCreate states
        Vec.add -growth scaled change
        Vec.addAt 1.0 change 0 drift (slot environment) size
        let mutable score = growth
        for next in 0 .. count - 1 do
            if switching[environment, next] <> 0.0 then
                let value = Vec.dot paths.Values[next] scaled
                score <- score + switching[environment, next] * log value
                Vec.addAt (switching[environment, next] / value) scaled 0 drift (slot next) size
        for wave in 0 .. waves - 1 do
            let speed = Math.Tau * float ((wave + 1) / 2) / ode.Period
            let phase = speed * time - (if wave > 0 && wave % 2 = 0 then 0.5 * Math.PI else 0.0)
            Vec.addAt (weight * cos phase) drift 0 features (wave * states) states
            if wave > 0 then
                Vec.addAt (-weight * speed * sin phase) scaled 0 features (wave * states + slot environment) size
        weight * score
    let fastest = (Linear.averaged ode).Rates |> Array.map (fun formulas -> Dense.norm formulas.Numbers) |> Array.max
    {
        Paths = paths
        Observe = observe
        Width = states * waves + 1
        Transient = if fastest * paths.Span > 50.0 then Some(0.1 / fastest) else None
    }

/// The sums of the score and of the controls over some legs, which carry on from `leg` and `population`.
let private tally
    (scorer: Scorer)
    (random: RandomStream)
    (legs: int)
    (leg: Leg ref)
    (population: float[])
    : float * float[] =
    let paths, features = scorer.Paths, Array.zeroCreate scorer.Width
    // What follows a switch may be over long before the next tick. So each leg is also seen after a wait that is
    // uniform in its log, and the two sights are weighted by their densities.
    let weightAt (wait: float) =
        match scorer.Transient with
        | Some shortest when wait >= shortest && wait <= paths.Span ->
            let usual = exp (-wait / paths.Span) / paths.Span
            usual / (usual + 1.0 / (wait * log (paths.Span / shortest)))
        | _ -> 1.0
    let see (part: Leg) (state: float[]) =
        Stop.spend (float (2 * scorer.Width + 4 * paths.Count))
        paths.Forward part state |> ignore
        features[scorer.Width - 1] <- features[scorer.Width - 1] + weightAt part.Span
        scorer.Observe part.Environment ((part.Time + part.Span) % paths.Period) state (weightAt part.Span) features
    let mutable total = 0.0
    for _ in 1..legs do
        leg.Value <- paths.Next random leg.Value
        match scorer.Transient with
        | Some shortest ->
            total <-
                total
                + see
                    { leg.Value with Span = shortest * (paths.Span / shortest) ** random.NextDouble() }
                    (Vec.copy population)
        | None -> ()
        total <- total + see leg.Value population
    features[scorer.Width - 1] <- features[scorer.Width - 1] - float legs
    total, features

let blocks (settings: Settings) (ode: SwitchedOde) : Blocks =
    let paths = Process.ofLineage 0.0 [||] (Linear.SwitchedOde ode)
    let scorer, closeness, mean = scorer ode paths, max 1e-9 (10.0 * Blocks.closeness settings), Linear.averaged ode
    let mixing = BurnIn.measure settings.Seed closeness paths
    let generator = mean.Generator.Numbers
    let leaving = Vec.init generator.Rows (fun index -> -generator[index, index])
    // Under seasonal switching the environment's own law must also be forgotten.
    let settling =
        if ode.IsSeasonal then
            int (min 1e5 (-(log closeness) / (Array.min leaving * paths.Span)))
        else
            0
    let burnIn = if mixing.Spread.IsSome then 0 else 4 + max mixing.Legs settling
    let started (purpose: string) (index: int64) =
        let random = RandomStream(settings.Seed, purpose, index)
        let first, population = paths.Begin random
        let leg = ref first
        for _ in 1..burnIn do
            leg.Value <- paths.Next random leg.Value
            paths.Forward leg.Value population |> ignore
        fun legs -> tally scorer random legs leg population
    let switches = float (FormulaMatrix.cells ode.Generator).Length / float ode.Rates.Length
    let cost =
        (paths.Cost + 200.0 + 50.0 * switches + 4.0 * float scorer.Width)
        * (if scorer.Transient.IsSome then 2.0 else 1.0)
    let batches = 8 + scorer.Width
    let batch = int (Math.Clamp(3e7 / (8.0 * float batches * cost), 2.0, 16.0))
    let controls =
        if scorer.Width > 400 || mixing.Spread.IsSome then
            Array.zeroCreate scorer.Width
        else
            let rows =
                Work.map settings 8 (fun index ->
                    let next = started "pilot" (int64 index) in Array.init batches (fun _ -> next batch))
                |> Array.concat
            let typical =
                Vec.init scorer.Width (fun index -> rows |> Array.averageBy (fun (_, features) -> abs features[index]))
            Regression.fit rows (Vec.scale 100.0 typical)
    let length =
        if mixing.Spread.IsSome then
            mixing.Legs
        else
            max ((if cost > 1e4 then 1 else 3) * burnIn) (int (Math.Clamp(2e5 / cost, 16.0, 256.0)))
    let draw (block: int64) =
        Vec.init 4 (fun index ->
            let total, features = started "growth" (4L * block + int64 index) length
            (total - Vec.dot controls features) / float length)
    let flows = Array.map2 (*) (Chain.stationary generator) leaving
    let speeds = mean.Rates |> Array.map (fun formulas -> Dense.norm formulas.Numbers)
    let memory = defaultArg mixing.Spread (closeness * float burnIn / 16.0) / (float length * paths.Span)
    let rounding =
        64.0 * Estimate.Epsilon * (Array.max speeds + 1.0 / paths.Span)
        + (if ode.IsSeasonal then 1e-9 / paths.Span else 0.0)
    {
        Draw = draw
        First = 12
        Cost = 4.0 * float (burnIn + length) * cost
        Bias = memory + rounding
        Unseen = fun count -> Blocks.unseen flows 8.0 (count * float length * paths.Span)
        IsSound = mixing.Spread.IsNone
    }
