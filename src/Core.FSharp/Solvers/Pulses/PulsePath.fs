// Simulates the pulsed process of Nagaev et al. (1999): deaths one by one in small populations (Gillespie 1977), and by
// binomial leaps in large ones (Tian & Burrage 2004).
namespace PopFun.Core

/// One population of individuals that die between pulses and breed at them.
/// It shares nothing with the chain's solvers, and so is their check.
[<Sealed>]
type internal PulsePath
    (settings: Settings, model: Pulsed, mortality: float -> float, start: float, random: RandomStream) =
    inherit Path([| start |])

    /// Up to this size, deaths are drawn one by one.
    [<Literal>]
    static let Exact = 10_000.0

    /// Past this size chance is lost to rounding, and only the log of the size is kept.
    [<Literal>]
    static let Vast = 1e18

    let mutable size = start
    let mutable logExcess = 0.0

    /// A leap is exact while the mortality is the same at both its ends, and else lasts while it falls by 0.1%.
    let rec leap (rate: float) (span: float) : float =
        let left = max 1.0 (size * exp (-rate * span) - 8.0 * sqrt size)
        if rate * span <= 1e-3 || mortality left >= 0.999 * rate then
            span
        else
            leap rate (0.5 * span)

    let die (span: float) : unit =
        let mutable left = span
        while left > 0.0 && size > 0.0 do
            Stop.spend 50.0
            let rate = min 1e300 (mortality (size * exp logExcess))
            if logExcess > 0.0 then
                let step = min left (1.0 / rate)
                logExcess <- logExcess - rate * step
                size <- round (size * exp (min 0.0 logExcess))
                logExcess <- max 0.0 logExcess
                left <- left - step
            elif size > 8.0 && left = span && rate = mortality 1.0 then
                size <- Draw.binomial random size (exp (-rate * left))
                left <- 0.0
            elif size > Exact then
                let step = leap rate left
                size <- Draw.binomial random size (exp (-step * mortality (size * exp (-0.5 * rate * step))))
                left <- left - step
            else
                left <- left - random.Wait(size * rate)
                if left > 0.0 then
                    size <- size - 1.0

    let breed () : unit =
        size <- Offspring.draw random size model.Offspring
        if size > Vast then
            logExcess <- logExcess + log (size / Vast)
            size <- Vast

    override this.Advance(from: float, until: float) : unit =
        let passed, since = PulseChain.cycles model from
        let due, sinceLast = PulseChain.cycles model until
        let mutable pulse = passed
        while pulse < due && size > 0.0 && not (pulse % 1024.0 = 1023.0 && settings.ShouldStop()) do
            die (if pulse = passed then model.Interval - since else model.Interval)
            this.Lowest <- min this.Lowest size
            breed ()
            pulse <- pulse + 1.0
        die (if due = passed then until - from else sinceLast)
        this.Sizes[0] <- size
        this.Exponent <- 0.0
        if logExcess > 0.0 then
            this.Rescale logExcess
