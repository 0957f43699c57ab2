/// Resamples the observed years. A few years of data say far less than the error of a computation suggests.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Bootstrap

/// The 2.5% and 97.5% points, as values that were drawn, so that infinities do no harm.
let private range (values: float[]) : float * float =
    let sorted = Array.sort values
    let tail = int (0.025 * float sorted.Length)
    sorted[tail], sorted[sorted.Length - 1 - tail]

/// For independent years. Each resample draws as many years as were observed, which keep their relative weights.
let ranges
    (settings: Settings)
    (resamples: int)
    (hasR0: bool)
    (model: Model)
    (years: Year[])
    (weights: float[])
    : Answer<BootstrapRanges> =
    let observed = Array.init years.Length id |> Array.filter (fun index -> weights[index] > 0.0)
    let draw (index: int) =
        let random, counts = RandomStream(settings.Seed, "bootstrap", int64 index), Array.zeroCreate<int> years.Length
        for _ in observed do
            let year = observed[random.Next observed.Length]
            counts[year] <- counts[year] + 1
        counts
    // Sampling errors of a thousandth are nothing beside the spread between resamples.
    let rough = { settings with Tolerance = Some 1e-3; Threads = 1; Report = ignore }
    let solve (counts: int[]) =
        let chain =
            Chain.independent (Vec.shares (Array.map2 (fun count weight -> float count * weight) counts weights))
        let decomposed =
            DecomposedModel.create
                { model with Start = { model.Start with Environment = None } }
                (Succession.Random(years, chain))
        let r0 =
            match
                (if hasR0 then
                     Reproduction.rounds rough decomposed (Reproduction.ofMean decomposed)
                 else
                     Inapplicable)
            with
            | Known rounds -> (Seq.head rounds).Result.Value
            | _ -> infinity
        (Growth.rough rough 1.0 decomposed).Value, r0
    let distinct = Array.init resamples draw |> Array.countBy id
    let solved =
        Work.map settings distinct.Length (fun index ->
            if settings.ShouldStop() then None else Some(solve (fst distinct[index])))
    if Array.forall Option.isSome solved then
        let all =
            Array.map2 (fun (_, times) result -> Array.create times (Option.get result)) distinct solved
            |> Array.concat
        Known {
            Resamples = resamples
            GrowthRate = range (Array.map fst all)
            R0 = if hasR0 then Some(range (Array.map snd all)) else None
        }
    else
        Answer.missing
            "not-converged"
            "The bootstrap was stopped before its end. Allow more time, or ask for fewer resamples."
