// The transition matrices of the pulsed process of Nagaev et al. (1999), on a truncated state space.
namespace PopFun.Core

/// One cycle of the pulsed model as a Markov chain on the size, cut off at a largest size.
[<NoEquality; NoComparison>]
type internal PulseChain = {
    /// λ(n) = n μ(n), for every size that is kept.
    Rates: float[]
    /// From the size just after a pulse (rows) to the survivors at the next (columns).
    Deaths: Matrix
    /// From the survivors (rows) to the size just after the pulse (columns).
    Births: Matrix
    /// By survivors: the chance that their offspring pass the largest size.
    Overflow: float[]
    /// By the size just after a pulse: the share of the interval for which anyone is expected to be alive.
    Lasting: float[]
    /// The relative error of the entries.
    Rounding: float
} with

    member this.Largest: int = this.Rates.Length - 1
    member this.Survivors: int = this.Births.Rows - 1

/// What becomes of a population that passes the largest size.
[<RequireQualifiedAccess>]
type internal Ceiling =
    /// It is cut back to that size.
    | Holds
    /// It leaves the chain.
    | Releases

[<RequireQualifiedAccess>]
module internal PulseChain =
    /// The limits of the truncation: on the size just after a pulse, and on the survivors just before one.
    [<Literal>]
    let MostBorn = 12_000

    [<Literal>]
    let MostSurvivors = 2_500

    /// The pulses that have happened by a time, and the time since the last. A time on a pulse is just after it.
    let cycles (model: Pulsed) (time: float) : float * float =
        let turns = time / model.Interval
        if abs (turns - round turns) <= 1e-14 * turns then round turns, 0.0
        elif turns = infinity then turns, 0.0
        else floor turns, (turns - floor turns) * model.Interval

    /// The chances of a litter up to the last that matters, and in one more entry those of all past `largest`.
    let private litter (largest: int) (law: OffspringLaw<float>) : float[] =
        let chances = Offspring.chances largest law
        let negligible = 1e-30 * min 1.0 (OffspringLaw.mean law)
        let last = chances |> Array.tryFindIndexBack (fun chance -> chance > negligible) |> Option.defaultValue 0
        let beyond = 1.0 - Vec.sum chances
        Vec.shares (
            if beyond > 1e-11 || last = largest then
                Array.append chances [| max beyond 0.0 |]
            else
                chances[..last]
        )

    /// A size that a population near `centre` seldom passes, `deviations` standard deviations above it.
    let above (model: Pulsed) (deviations: float) (centre: float) : float =
        let chances = litter MostBorn model.Offspring
        let mean = OffspringLaw.mean model.Offspring
        let variance = chances |> Array.mapi (fun count chance -> chance * (float count - mean) ** 2.0) |> Vec.sum
        let clumping = if mean > 0.0 then max mean 1.0 + variance / mean else 1.0
        centre + deviations * sqrt ((centre + mean + 1.0) * clumping)

    /// The largest size, up to the one wanted, that keeps the chain within its limits.
    let affordable (model: Pulsed) (wanted: float) : int =
        let afterDeaths = PulseGrowth.afterDeaths model
        let rec shrink (size: float) =
            let survivors = exp (afterDeaths model.Interval (log size))
            if min size (survivors + 6.0 * sqrt survivors) <= float MostSurvivors then
                int size
            else
                shrink (0.97 * size)
        shrink (max 2.0 (ceil (min wanted (float MostBorn))))

    let private births
        (ceiling: Ceiling)
        (largest: int)
        (survivors: int)
        (law: OffspringLaw<float>)
        : Matrix * float[] =
        let chances = litter largest law
        let width = largest + 1
        let table, overflow = Dense.zeros (survivors + 1) width, Array.zeroCreate (survivors + 1)
        let mutable row = Vec.unit width 0
        table.Cells[0] <- 1.0
        for parents in 1..survivors do
            Stop.spend (float width * float (4 + chances.Length))
            let next = Array.zeroCreate (width + chances.Length)
            let first = row |> Array.tryFindIndex (fun chance -> chance > 0.0) |> Option.defaultValue width
            let last = row |> Array.tryFindIndexBack (fun chance -> chance > 1e-40) |> Option.defaultValue largest
            for count in 0 .. chances.Length - 1 do
                if chances[count] > 0.0 then
                    Vec.addAt chances[count] row first next (first + count) (last + 1 - first)
            overflow[parents] <- overflow[parents - 1] + Vec.sum next[width..]
            row <- next[..largest]
            row.CopyTo(table.Cells, parents * width)
            if ceiling.IsHolds then
                table.Cells[parents * width + largest] <- row[largest] + overflow[parents]
        table, overflow

    /// The most survivors that the largest size leaves with a chance that matters.
    let private mostSurvivors (row: float[]) : int =
        let negligible = 1e-20 * Vec.sum row[1..]
        row |> Array.tryFindIndexBack (fun chance -> chance > negligible) |> Option.defaultValue 1 |> max 1

    let create (model: Pulsed) (ceiling: Ceiling) (largest: int) : PulseChain =
        let rates = Deaths.rates model largest
        let deaths, lasting = ref (Dense.zeros 0 0), Array.zeroCreate (largest + 1)
        let visit (size: int) (row: float[]) =
            if size = largest then
                deaths.Value <- Dense.zeros (largest + 1) (mostSurvivors row + 1)
            let cells, width = deaths.Value.Cells, deaths.Value.Columns
            let mutable passed = 0.0
            for left in 0..size do
                let cell = size * width + min left (width - 1)
                cells[cell] <- cells[cell] + row[left]
                // The time spent at a size is the chance of having left it, over the rate of leaving.
                if left > 0 then
                    lasting[size] <- lasting[size] + passed / (rates[left] * model.Interval)
                passed <- passed + row[left]
        let drift = Deaths.rows rates model.Interval visit
        let born, overflow = births ceiling largest (deaths.Value.Columns - 1) model.Offspring
        {
            Rates = rates
            Deaths = deaths.Value
            Births = born
            Overflow = overflow
            Lasting = lasting
            Rounding = 4.0 * drift + 16.0 * Estimate.Epsilon * float (largest + 10)
        }

    /// From the survivors at one pulse (rows) to those at the next (columns).
    let transitions (settings: Settings) (chain: PulseChain) : Matrix =
        let width = chain.Survivors + 1
        let product = Dense.zeros width width
        // A block of rows shares each pass over the deaths, which do not fit in a cache.
        let block (index: int) =
            for size in 0 .. chain.Largest do
                Stop.spend (16.0 * float (min (size + 1) width))
                for parents in 16 * index .. min (16 * index + 15) chain.Survivors do
                    let chance = chain.Births.Cells[parents * chain.Births.Columns + size]
                    if chance > 0.0 then
                        Vec.addAt
                            chance
                            chain.Deaths.Cells
                            (size * width)
                            product.Cells
                            (parents * width)
                            (min (size + 1) width)
        Work.map settings (chain.Survivors / 16 + 1) block |> ignore
        product
