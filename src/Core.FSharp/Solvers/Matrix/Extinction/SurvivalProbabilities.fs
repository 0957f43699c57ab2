// Survival probabilities of a multitype branching process, by composing its offspring generating functions backwards in
// time, or in continuous time by Kolmogorov's backward equation (Harris 1963; Athreya & Ney 1972).
namespace PopFun.Core

open System

/// For one individual of each stage, the probability u = 1 - q that it has a living descendant, or is alive, at a later
/// time.
[<Sealed>]
type internal SurvivalProbabilities(width: int) =
    /// Entries past the present season's stages are zero.
    member val Chances: float[] = Array.zeroCreate width

    /// The true probabilities are 1e100 ^ Rescalings times smaller. The generating functions are linear to rounding at
    /// such sizes, so the values can be scaled up to avoid underflow, and down again if they grow.
    member val Rescalings: float = 0.0 with get, set

    member this.CopyFrom(other: SurvivalProbabilities) : unit =
        other.Chances.AsSpan().CopyTo(this.Chances.AsSpan())
        this.Rescalings <- other.Rescalings

    /// Clamps the probabilities to [0, 1], and rescales them to avoid underflow.
    member this.Rescale() : unit =
        let chances = this.Chances
        let mutable largest = 0.0
        for stage in 0 .. chances.Length - 1 do
            chances[stage] <- Math.Clamp(chances[stage], 0.0, 1.0)
            largest <- max largest chances[stage]
        if largest < 1e-190 && largest > 0.0 then
            Vec.divide 1e-100 chances
            this.Rescalings <- this.Rescalings + 1.0
        elif largest > 1e-80 && this.Rescalings > 0.0 then
            Vec.divide 1e100 chances
            this.Rescalings <- this.Rescalings - 1.0

    /// The log of the factor that turns `Chances` into true probabilities.
    member this.LogScale: float = this.Rescalings * -230.25850929940457

    /// The log of the probability that a whole population is extinct, from the scaled values.
    member this.LogExtinct(population: float[]) : float =
        let mutable sum = 0.0
        for stage in 0 .. population.Length - 1 do
            if population[stage] > 0.0 then
                sum <- sum + population[stage] * Precise.log1p -this.Chances[stage]
        sum

    /// The probability that a population is not extinct.
    member this.Alive(population: float[]) : float =
        abs (Precise.expm1 (this.LogExtinct population)) * 1e-100 ** this.Rescalings

/// The offspring generating functions, written in u = 1 - q so that no small probability is subtracted from 1.
[<RequireQualifiedAccess>]
module internal SurvivalProbabilities =
    /// The same probability for each stage that is `present`.
    let filled (width: int) (present: bool[]) (chance: float) : SurvivalProbabilities =
        let survival = SurvivalProbabilities width
        present
        |> Array.iteri (fun stage isPresent -> survival.Chances[stage] <- if isPresent then chance else 0.0)
        survival

    /// After an outcome: the probability that the parent's own line survives, and that it does not but a newborn's
    /// does.
    let inline private survivalAfter (outcome: Outcome) (time: float) (chances: float[]) : struct (float * float) =
        let own =
            match outcome.Becomes with
            | ValueSome next -> chances[next]
            | ValueNone -> 0.0
        let mutable born = 0.0
        for struct (stage, law) in outcome.LittersAt time do
            born <- born + (1.0 - born) * Offspring.complement law chances[stage]
        struct (own, (1.0 - own) * born)

    /// The probability that some newborn's line survives. Poisson litters add up to one, so a brood that is spread over a
    /// mesh takes a single exponential.
    let private survivalOfLitters (litters: struct (int * OffspringLaw<float>)[]) (chances: float[]) : float =
        let mutable others = 0.0
        let mutable lines = 0.0
        for struct (next, law) in litters do
            match law with
            | OffspringLaw.Poisson mean -> lines <- lines + mean * chances[next]
            | _ -> others <- others + (1.0 - others) * Offspring.complement law chances[next]
        if lines > 0.0 then others - (1.0 - others) * Precise.expm1 -lines else others

    /// One step of discrete time, from the probabilities after it to those before it.
    let stepBack (life: LifeRules) (scratch: float[]) (survival: SurvivalProbabilities) : unit =
        let chances = survival.Chances
        Stop.spend (float (life.Fates.Length * (30 + life.Width / 4)))
        for stage in 0 .. life.Fates.Length - 1 do
            let fate = life.Fates[stage]
            let mutable alive = 0.0
            // Outcomes in a row often share their litters, as the nodes of a mesh do, and those are worked out once.
            let mutable litters = System.Array.Empty()
            let mutable ofLitters = 0.0
            for outcome in fate.Outcomes do
                if not (obj.ReferenceEquals(outcome.Litters, litters)) then
                    litters <- outcome.Litters
                    ofLitters <- survivalOfLitters litters chances
                let own = if outcome.Becomes.IsSome then chances[outcome.Becomes.Value] else 0.0
                let born = (1.0 - own) * ofLitters
                alive <- alive + outcome.Weight * (own + born)
            let mutable brood = 0.0
            for index in 0 .. fate.Brood.Length - 1 do
                brood <- brood + fate.BroodMeans[index] * chances[fate.Brood[index]]
            scratch[stage] <- alive - (1.0 - alive) * Precise.expm1 -brood
        for stage in 0 .. chances.Length - 1 do
            chances[stage] <- if stage < life.Fates.Length then scratch[stage] else 0.0
        survival.Rescale()

    /// The right-hand side of the backward equation: the derivative of u as the starting time moves earlier.
    let slope (life: LifeRules) (time: float) (chances: float[]) (slopes: float[]) : unit =
        for stage in 0 .. life.Fates.Length - 1 do
            let mutable sum = 0.0
            for outcome in life.Fates[stage].Outcomes do
                let struct (own, born) = survivalAfter outcome time chances
                sum <- sum + outcome.At time * (own - chances[stage] + born)
            slopes[stage] <- sum

    /// The Jacobian of `slope`. At u = 0 it is the transposed mean matrix.
    let jacobian (life: LifeRules) (time: float) (chances: float[]) : Matrix =
        let matrix = Dense.zeros life.Width life.Width
        let add (row: int) (column: int) (amount: float) =
            matrix.Cells[row * life.Width + column] <- matrix[row, column] + amount
        for stage in 0 .. life.Width - 1 do
            for outcome in life.Fates[stage].Outcomes do
                let rate, litters = outcome.At time, outcome.LittersAt time
                let othersEnd (skipped: int voption) =
                    let mutable product =
                        match skipped, outcome.Becomes with
                        | ValueSome _, ValueSome next -> 1.0 - chances[next]
                        | ValueNone, _
                        | _, ValueNone -> 1.0
                    for index in 0 .. litters.Length - 1 do
                        let struct (born, law) = litters[index]
                        if not (ValueOption.contains index skipped) then
                            product <- product * (1.0 - Offspring.complement law chances[born])
                    product
                add stage stage -rate
                outcome.Becomes |> ValueOption.iter (fun next -> add stage next (rate * othersEnd ValueNone))
                litters
                |> Array.iteri (fun index (struct (born, law)) ->
                    add stage born (rate * othersEnd (ValueSome index) * Offspring.slope law chances[born]))
        matrix

    /// The work of one `stepBack` or `slope`, in the units of `Work.Budget`.
    let cost (life: LifeRules) : float =
        let ofOutcome (outcomes: Outcome[]) (index: int) (outcome: Outcome) =
            let isShared =
                index > 0
                && outcome.Litters.Length > 0
                && obj.ReferenceEquals(outcome.Litters, outcomes[index - 1].Litters)
            let poisson = outcome.Litters |> Array.sumBy (fun (struct (_, law)) -> if law.IsPoisson then 1 else 0)
            8
            + (if isShared then 0 else 16 * outcome.Litters.Length - 13 * max 0 (poisson - 1))
            + (if outcome.Formula.IsSome then 100 else 0)
        let ofFate (fate: Fate) =
            Array.sum (Array.mapi (ofOutcome fate.Outcomes) fate.Outcomes)
            + (if fate.Brood.Length > 0 then 50 + 2 * fate.Brood.Length else 15)
        float (20 + Array.sumBy ofFate life.Fates)

    /// An upper bound on the rates of the backward equation in one slice of the period.
    let speed (table: Timetable) (slice: int) (life: LifeRules) : float =
        let ofOutcome (outcome: Outcome) =
            let born = outcome.Litters |> Array.sumBy (fun (struct (_, law)) -> Offspring.slope law 0.0)
            LifeRules.highest table slice outcome * max 1.0 born
        life.Fates
        |> Array.fold (fun fastest fate -> max fastest (Array.sumBy ofOutcome fate.Outcomes)) 1e-300

/// Integrates the backward equation. Not thread-safe.
[<Sealed>]
type internal BackwardEquation(table: Timetable, first: LifeRules, tolerance: float) =
    inherit Field()
    let ode = Ode(first.Width, tolerance)
    let mutable life = first
    let mutable survival = SurvivalProbabilities 0
    let mutable slice = 0
    let mutable finish = 0.0
    let mutable speed = 0.0

    let timeAt (back: float) : float =
        if table.IsEndless then 0.0 else Timetable.inside table slice (finish - back)

    override _.Slope(at, state, slope) = SurvivalProbabilities.slope life (timeAt at) state slope
    override _.Jacobian(at, state) = SurvivalProbabilities.jacobian life (timeAt at) state
    override _.Speed = speed
    override _.Settle(_) = survival.Rescale()

    member _.Ode: Ode = ode

    /// From `until` back to `from`, within one slice. `fastest` is the `speed` of the rules there.
    member this.PropagateBack
        (rules: LifeRules, fastest: float, within: int, from: float, until: float, carried: SurvivalProbabilities)
        : unit =
        life <- rules
        speed <- fastest
        slice <- within
        finish <- until
        survival <- carried
        ode.Advance(this, until - from, carried.Chances)
