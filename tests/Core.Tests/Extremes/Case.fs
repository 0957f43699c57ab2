namespace PopFun.Tests.Extremes

open PopFun.Core
open PopFun.Tests

/// One number of a model, beside what is known of it by other means. `Found` is None where PopFun gave none.
type Claim = { Label: string; Found: Estimate option; Truth: float; Uncertain: float }

/// An extreme model, and the numbers to ask of it.
[<NoEquality; NoComparison>]
type Case = { Text: string; Compare: Settings -> Model -> Claim list }

/// The numbers of an extreme model, from a seed.
type Scales(family: string, index: int) =
    let random = RandomStream(2013UL, family, int64 index)

    /// Three digits, so that a failing model can be read.
    static member Short(value: float) : float =
        float (value.ToString("g3", System.Globalization.CultureInfo.InvariantCulture))

    member _.Whole(least: int, most: int) : int = least + random.Next(most - least + 1)
    member _.Flip(chance: float) : bool = random.NextDouble() < chance
    member _.Evenly(low: float, high: float) : float = Scales.Short(low + (high - low) * random.NextDouble())

    /// Evenly spread over the logs.
    member _.Between(low: float, high: float) : float = Scales.Short(low * (high / low) ** random.NextDouble())

    /// Half of all rates are ordinary, so that extreme ones meet them.
    member this.Rate() : float =
        if this.Flip 0.5 then this.Between(0.1, 10.0) else this.Between(1e-6, 1e4)

    member this.Chance() : float =
        if this.Flip 0.5 then this.Evenly(0.05, 0.95) else this.Between(1e-6, 1.0)

    /// Rates of switching by rows, or chances in discrete time. Every environment leads to the next.
    member this.Switching(count: int, isContinuous: bool) : float list list =
        let most = if isContinuous then 10.0 else 0.9 / float (count - 1)
        let cell (row: int) (column: int) =
            if row = column || column <> (row + 1) % count && this.Flip 0.3 then 0.0
            elif this.Flip 0.35 then this.Between(0.05 * most, most)
            else this.Between(1e-8, most)
        List.init count (fun row ->
            let leaving = List.init count (cell row)
            if isContinuous then leaving else List.updateAt row (1.0 - List.sum leaving) leaving)

module Case =
    /// A closed form loses some digits too.
    let against (label: string) (truth: float) (found: Estimate option) = {
        Label = label
        Found = found
        Truth = truth
        Uncertain = 1e-13 * abs truth + 1e-300
    }

    /// For a truth that is a difference of terms of this size.
    let blurred (size: float) (claim: Claim) = { claim with Uncertain = claim.Uncertain + 4e-15 * size }

    let number (settings: Settings) (key: string) (model: Model) =
        ok (Answers.number settings key model) |> Answer.toOption

    let key (settings: Settings) (model: Model) (name: string) (truth: float) =
        against name truth (number settings name model)

    let moment (settings: Settings) (model: Model) (order: float) (truth: float) =
        against $"the moment of order {order}" truth (Moments.rate settings order model |> Answer.toOption)

    let survival (settings: Settings) (model: Model) (times: float list) (truth: float -> float) =
        let answers = ok (Answers.ask settings (Question.ofKey "survival" |> Question.withTimes times) model)
        let found = Answers.listed "survival" ExtinctionKeys.survival answers
        [
            for time in times do
                let own = found |> List.tryFind (fun point -> point.Time = time)
                against $"alive at {time}" (truth time) (own |> Option.map _.Probability)
        ]

    let sampled (value: float) (error: float) = {
        Value = value
        Error = error
        Method = Method.Sampling
        Converged = true
    }

    let derivative (result: SensitivityResult) (found: Derivative option) =
        found
        |> Option.map (fun own -> { sampled own.Sensitivity own.Error with Converged = result.Converged })

    /// The log of the mean of a simulation at its last time.
    let logMean (settings: Settings) (model: Model) (until: int) (truth: float) =
        let last =
            List.last (ok (Simulation.run settings { Simulation.standard with Until = until; Paths = 2 } model)).Series
        let found =
            if System.Double.IsNormal last.Mean then
                Some(sampled last.LogMean (last.Error / last.Mean))
            else
                None
        [
            if abs truth < 600.0 then
                against $"the log of the mean at {until}" truth found |> blurred 1.0
        ]

    /// The root of a rising function, by bisection.
    let root (low: float) (high: float) (height: float -> float) =
        let narrow (below: float, above: float) _ =
            let middle = 0.5 * (below + above)
            if height middle < 0.0 then middle, above else below, middle
        fst (List.fold narrow (low, high) [ 1..200 ])
