/// The control variates of `Drifts` (Henderson & Glynn 2002) under seasons. Each basis function, and the indicator of
/// each environment, is multiplied by a Fourier series in time. The code is scalar, since integrating the path costs
/// far more.
[<RequireQualifiedAccess>]
module internal PopFun.Core.SeasonalDrifts

open System

let private ofSample (seasonal: SeasonalRates) (mixture: Mixture) (sample: Sample) (lane: int) (target: Tile) : unit =
    let walk, row, time = mixture.Walk, sample.Row, sample.Time % seasonal.Period
    let state, width = Vec.scale (1.0 / Vec.dot walk.Values[row] sample.State) sample.State, mixture.Count + walk.Rows
    let change, switching = Dense.apply (seasonal.Rates[row] time) state, seasonal.Generator time
    let growth, values, drifts =
        Vec.dot walk.Values[row] change, Array.zeroCreate<float> width, Array.zeroCreate<float> width
    let mutable own = growth
    for next in 0 .. walk.Rows - 1 do
        let rate, group = switching[row, next], mixture.GroupOf next
        if rate <> 0.0 || next = row then
            let gain, products = Vec.dot walk.Values[next] state, Dense.apply mixture.Basis[group] state
            let slopes = if next = row then Dense.apply mixture.Basis[group] change else [||]
            own <- own + rate * log gain
            drifts[mixture.Count + next] <- rate
            for index in 0 .. products.Length - 1 do
                let place, value = mixture.Offsets[group] + index, log (products[index] / gain)
                drifts[place] <- drifts[place] + rate * value
                if next = row then
                    values[place] <- value
                    drifts[place] <- drifts[place] + slopes[index] / products[index] - growth
    values[mixture.Count + row] <- 1.0
    for term in 0 .. mixture.FourierTerms - 1 do
        let frequency = Math.Tau * float ((term + 1) / 2) / seasonal.Period
        let struct (sine, cosine) =
            Math.SinCos(frequency * time - (if term > 0 && term % 2 = 0 then 0.5 * Math.PI else 0.0))
        for place in 0 .. width - 1 do
            // The indicator of an environment that is seldom left needs a large coefficient, so it is scaled up.
            let scale =
                if place < mixture.Count then
                    1.0
                else
                    seasonal.Fastest / (frequency + walk.Choices[place - mixture.Count].Total)
            target.Set(term * width + place, lane, scale * (cosine * drifts[place] - frequency * sine * values[place]))
    target.Set(mixture.Terms, lane, own)

/// As `Drifts.OfLogs`.
let ofLogs (seasonal: SeasonalRates) (mixture: Mixture) (samples: Sample[]) (target: Tile) : unit =
    samples |> Array.iteri (fun lane sample -> ofSample seasonal mixture sample lane target)
