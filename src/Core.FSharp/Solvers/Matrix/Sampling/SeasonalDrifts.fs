/// The drifts of a mixture's functions under seasons, where each is multiplied by the sines and cosines of the period.
/// One more function for each environment is 1 there and 0 elsewhere. Integrating the path costs far more than this.
[<RequireQualifiedAccess>]
module internal PopFun.Core.SeasonalDrifts

open System

let private ofVisit (seasonal: SeasonalRates) (mixture: Mixture) (visit: Visit) (lane: int) (target: Tile) : unit =
    let walk, row, time = mixture.Walk, visit.Row, visit.Time % seasonal.Period
    let state, width = Vec.scale (1.0 / Vec.dot walk.Values[row] visit.State) visit.State, mixture.Count + walk.Rows
    let change, switching = Dense.apply (seasonal.Rates[row] time) state, seasonal.Generator time
    let growth, values, drifts =
        Vec.dot walk.Values[row] change, Array.zeroCreate<float> width, Array.zeroCreate<float> width
    let mutable own = growth
    for next in 0 .. walk.Rows - 1 do
        let rate, group = switching[row, next], mixture.GroupOf next
        if rate <> 0.0 || next = row then
            let gain, products = Vec.dot walk.Values[next] state, Dense.apply mixture.Members[group] state
            let slopes = if next = row then Dense.apply mixture.Members[group] change else [||]
            own <- own + rate * log gain
            drifts[mixture.Count + next] <- rate
            for index in 0 .. products.Length - 1 do
                let place, value = mixture.Offsets[group] + index, log (products[index] / gain)
                drifts[place] <- drifts[place] + rate * value
                if next = row then
                    values[place] <- value
                    drifts[place] <- drifts[place] + slopes[index] / products[index] - growth
    values[mixture.Count + row] <- 1.0
    for wave in 0 .. mixture.Waves - 1 do
        let speed = Math.Tau * float ((wave + 1) / 2) / seasonal.Period
        let struct (sine, cosine) =
            Math.SinCos(speed * time - (if wave > 0 && wave % 2 = 0 then 0.5 * Math.PI else 0.0))
        for place in 0 .. width - 1 do
            // An environment that is seldom left needs a large constant.
            let scale =
                if place < mixture.Count then
                    1.0
                else
                    seasonal.Fastest / (speed + walk.Choices[place - mixture.Count].Total)
            target.Set(wave * width + place, lane, scale * (cosine * drifts[place] - speed * sine * values[place]))
    target.Set(mixture.Terms, lane, own)

/// As `Drifts.OfLogs`.
let ofLogs (seasonal: SeasonalRates) (mixture: Mixture) (visits: Visit[]) (target: Tile) : unit =
    visits |> Array.iteri (fun lane visit -> ofVisit seasonal mixture visit lane target)
