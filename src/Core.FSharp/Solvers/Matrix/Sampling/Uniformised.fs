// A walk taken one step at a time, for the methods that store or weight whole paths. Continuous time is uniformised
// (Jensen 1953): steps end at the events of a Poisson process whose rate bounds every rate of switching.
namespace PopFun.Core

/// A part of a path in one environment: a year, or the time between two events of the Poisson process.
[<Struct>]
type internal PathStep = {
    /// Negative once the path has left the environments of its lineage.
    Environment: int
    /// The row of the chain from which the environment was drawn.
    Source: int
    /// The time in the period at which the step begins.
    Time: float
    Span: float
    /// Whether the step begins at a time that is independent of the environments, so that it samples time averages.
    IsSampled: bool
    /// Whether the environment may have changed as the step began.
    CanSwitch: bool
} with

    member this.IsKilled: bool = this.Environment < 0

/// In continuous time a share `sampled` of the events are sampling times, at which the environment never switches.
[<Sealed>]
type internal Uniformised(walk: ProjectiveWalk, sampled: float) =
    let count = walk.Matrices.Length

    /// From each row to each environment: the transition probabilities, or the generator.
    let transitions = Dense.zeros walk.Rows count

    let rowOf = Array.init count id

    do
        for row in 0 .. walk.Rows - 1 do
            if not walk.IsDiscrete then
                transitions.Cells[row * count + row] <- -walk.Leaving[row]
            for move in walk.Choices[row].Moves do
                transitions.Cells[row * count + move.Environment] <- move.Chance
                rowOf[move.Environment] <- move.Target

    let shares =
        if walk.IsDiscrete then
            Vec.shares (Dense.applyLeft walk.Shares transitions)
        else
            walk.Shares
    let bound = walk.Seasons |> Option.fold (fun _ seasonal -> seasonal.FastestLeaving) (Array.max walk.Leaving)
    let eventRate = if walk.IsDiscrete then 1.0 else bound / (1.0 - sampled)
    let period = walk.Seasons |> Option.fold (fun _ seasonal -> seasonal.Period) 1.0

    let transitionsAt (time: float) : Matrix =
        match walk.Seasons with
        | Some seasonal -> seasonal.Generator time
        | None -> transitions

    /// Propagates a vector in place from a time by a span, normalises it, and returns the log of its growth.
    let advancer (isAdjoint: bool) (environment: int) : float -> float -> float[] -> float =
        let matrix = (if isAdjoint then Dense.transpose else id) walk.Matrices[environment]
        match walk.Seasons with
        | Some seasonal ->
            let system = (if isAdjoint then LinearOde.adjoint else id) seasonal.Systems[environment]
            fun time span vector -> system.Advance(time, span, vector)
        | None when walk.IsDiscrete ->
            let product = Sparse matrix
            fun _ _ vector ->
                Stop.spend (40.0 + 8.0 * float vector.Length)
                product.ApplyInto(Vec.copy vector, vector)
                log (Vec.normalise vector)
        | None ->
            let advance = Exponential.advancer matrix
            fun _ span vector -> advance span vector

    let forwards, adjoints = Array.init count (advancer false), lazy (Array.init count (advancer true))

    let cost =
        match walk.Seasons with
        | Some seasonal when seasonal.HasVaryingRates ->
            let stiffness = log (1.0 + min (1.0 / eventRate) (period / 24.0) * Array.averageBy Dense.norm walk.Matrices)
            walk.Cost * (2.0 + stiffness ** 2.0 + 1.0 / (eventRate * period))
        | _ -> walk.Cost + float count

    member _.Walk: ProjectiveWalk = walk

    /// The number of environments.
    member _.Count: int = count

    member _.RowOf: int[] = rowOf

    /// The stationary distribution of the environments.
    member _.Shares: float[] = shares

    /// The mean span of a step.
    member _.Span: float = 1.0 / eventRate

    /// The multiply-adds in a step.
    member _.Cost: float = cost

    /// A step that has just ended in an environment, and an initial population.
    member _.BeginIn(random: RandomStream, environment: int) : PathStep * float[] =
        {
            Environment = environment
            Source = rowOf[environment]
            Time = (if walk.Seasons.IsSome then random.NextDouble() * period else 0.0)
            Span = (if walk.IsDiscrete then 1.0 else 0.0)
            IsSampled = walk.IsDiscrete
            CanSwitch = walk.IsDiscrete
        },
        ProjectiveWalk.start walk 0.0 random rowOf[environment]

    member this.Begin(random: RandomStream) : PathStep * float[] = this.BeginIn(random, random.Choose(shares, 1.0))

    /// The probability that `next` follows `from` as a step that can switch begins.
    member _.Chance(step: PathStep, from: int, next: int) : float =
        let entry = (transitionsAt step.Time)[rowOf[from], next]
        if walk.IsDiscrete then entry else entry / bound + (if next = from then 1.0 else 0.0)

    /// Draws the environment that follows `from` as a step begins. It is negative if the path leaves its lineage.
    member _.Switch(random: RandomStream, step: PathStep, from: int) : int =
        if walk.IsDiscrete then
            let choices = walk.Choices[rowOf[from]]
            let isKilled = choices.Total < 1.0 - Chain.Rounding && random.NextDouble() >= choices.Total
            if isKilled then -1 else (ProjectiveWalk.draw choices random).Environment
        elif step.CanSwitch then
            let rates = Dense.row from (transitionsAt step.Time)
            let killing = -Vec.sum rates
            rates[from] <- bound + rates[from]
            let isKilled = killing > Chain.Rounding * bound && random.NextDouble() * bound < killing
            if isKilled then -1 else random.Choose(rates, bound - killing)
        else
            from

    member this.Next(random: RandomStream, last: PathStep) : PathStep =
        Stop.spend 100.0
        let isIdle = not walk.IsDiscrete && random.NextDouble() < sampled
        let step = {
            last with
                Source = rowOf[last.Environment]
                Time = (last.Time + last.Span) % period
                Span = (if walk.IsDiscrete then 1.0 else random.Wait eventRate)
                IsSampled = walk.IsDiscrete || isIdle
                CanSwitch = not isIdle
        }
        { step with Environment = this.Switch(random, step, last.Environment) }

    /// Propagates a population through a step in place, normalises it, and returns the log of its growth.
    member _.Forward(step: PathStep, population: float[]) : float =
        forwards[step.Environment] step.Time step.Span population

    /// Propagates reproductive values back through a step in place.
    member _.Backward(step: PathStep, values: float[]) : unit =
        adjoints.Value[step.Environment] (-step.Time - step.Span) step.Span values |> ignore

    /// The steps after which the initial structure is forgotten to `closeness`. If that cannot be afforded, it gives
    /// the steps that can, with the width of a bracket on the log growth.
    member _.BurnIn(seed: uint64, closeness: float) : int * float option =
        let mixing, affordable =
            MixingTime.measureTo closeness seed walk, System.Math.Clamp(6e7 / cost, 256.0, 131072.0)
        let steps = ceil (mixing.Time * eventRate)
        if mixing.Bracket.IsNone && steps <= 2.0 * affordable then
            int steps, None
        else
            int (min steps affordable), Some(defaultArg mixing.Bracket MixingTime.AssumedBracket)
