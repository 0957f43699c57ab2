namespace PopFun.Core

/// The steps of a rare population whose rates depend on the ratios of its sizes. They make a homogeneous map, so only
/// the shares of the stages need following (Caswell 2001, chapter 17). Any law stands at its median.
[<Sealed>]
type internal RatioMap(written: Variation, ratios: RatioRates) =
    let rare = { written with Steps = ratios.RareSteps; Ceilings = [||] }
    let seasons, typical = StepRates.seasons rare, NearBound.widened rare (Variation.typical rare)
    let cells =
        rare.Steps
        |> Array.averageBy (Array.sumBy (fun season -> float season.Births.Cells.Numbers.Cells.Length))

    member _.Rare: Variation = rare

    /// The work of one step, in multiply-adds.
    member _.Cost: float = 800.0 * float (1 + rare.Laws.Length) + 6.0 * cells

    /// The seasons of a step in one environment, for a population with these shares.
    member _.SeasonsAt(environment: int, shares: float[]) : Season[] =
        let values = Vec.copy typical
        for size in 0 .. rare.Sizes.Length - 1 do
            values[rare.Laws.Length + size] <- Vec.dot ((snd rare.Sizes[size])[environment]) shares
        seasons[environment] values

    /// The log of the growth through some seasons, with births multiplied by a factor, and the shares afterwards.
    member this.Through(step: Season[], birthFactor: float, shares: float[]) : struct (float * float[]) =
        Stop.spend this.Cost
        let mutable sizes = shares
        for season in step do
            let next = Dense.apply season.Survival sizes
            Vec.addAt birthFactor (Dense.apply season.Births sizes) 0 next 0 next.Length
            sizes <- next
        let total = Vec.sum sizes
        struct (log total, (if total > 0.0 then Vec.init sizes.Length (fun stage -> sizes[stage] / total) else sizes))

    member this.Step(environment: int, birthFactor: float, shares: float[]) : struct (float * float[]) =
        this.Through(this.SeasonsAt(environment, shares), birthFactor, shares)

    /// One whole cycle of the environments, from the `first`.
    member this.Cycle(first: int, birthFactor: float, shares: float[]) : struct (float * float[]) =
        let mutable growth = 0.0
        let mutable now = shares
        for offset in 0 .. seasons.Length - 1 do
            let struct (own, next) = this.Step((first + offset) % seasons.Length, birthFactor, now)
            growth <- growth + own
            now <- next
        struct (growth, now)

    /// The shares that a cycle, or the mean of some random years, keeps. Half steps stop them from cycling.
    member this.Balanced(succession: Succession, start: Start) : float[] =
        let next (shares: float[]) =
            match succession with
            | Succession.Random(_, chain) ->
                let mean = Array.zeroCreate shares.Length
                for year, chance in Array.indexed chain.Stationary do
                    let struct (growth, own) = this.Step(year, 1.0, shares)
                    Vec.addAt (chance * exp growth) own 0 mean 0 mean.Length
                mean
            | _ ->
                let struct (_, own) = this.Cycle(defaultArg start.Environment 0, 1.0, shares)
                own
        let rec settle (shares: float[]) (left: float) =
            let moved = next shares
            let total = max 1e-300 (Vec.sum moved)
            let halfway = Vec.shares (Array.map2 (fun old own -> old + own / total) shares moved)
            if left <= 0.0 || Array.forall2 (fun old own -> abs (old - own) <= 1e-15) shares halfway then
                halfway
            else
                settle halfway (left - this.Cost * float seasons.Length)
        settle (Vec.shares (Vec.ones start.Population.Length)) Work.Budget
