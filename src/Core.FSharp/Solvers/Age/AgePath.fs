// Exact simulation of individuals with rates that depend on age and time, by thinning (Lewis & Shedler 1979).
namespace PopFun.Core

/// Classes of ages and slices of the period. Each pair has a bound on the rate at which anyone dies or gives birth.
[<NoEquality; NoComparison>]
type internal AgeBounds = {
    Edges: float[]
    /// From 0 to the period.
    Times: float[]
    /// By slice and class.
    Rates: float[][]
}

[<RequireQualifiedAccess>]
module internal AgeBounds =
    let ofModel (model: Aged) (life: AgeRates) : AgeBounds =
        let edges = AgeRates.edges 0.0 life.Oldest (Seq.append life.AgeCuts (AgeGrowth.ages 8 model))
        // A tall, short season has its own slices, or its bound would slow the whole period.
        let starts = life.TimeStops |> Array.chunkBySize (1 + life.TimeStops.Length / 64) |> Array.map Array.head
        let times = Array.append starts [| defaultArg model.Period 0.0 |]
        let bound (start: float, finish: float) (from: float, until: float) =
            Stop.spend 500.0
            let inset = 1e-10 * (until - from)
            let highest =
                (Interval.over
                    (Interval.between start finish)
                    (Interval.between (from + inset) (until - inset))
                    (Expr.add model.Fertility model.Mortality))
                    .High
            if highest < infinity then max 0.0 highest else 1e3 / (until - from)
        {
            Edges = edges
            Times = times
            Rates = Array.pairwise times |> Array.map (fun slice -> Array.pairwise edges |> Array.map (bound slice))
        }

/// One population of individuals with their times of birth, drawn exactly by thinning. Past `most` of them it keeps
/// a random half, each of whom then counts for two; `halved` is told. If it `isWatched`, it keeps its least size.
[<Sealed>]
type internal AgePath
    (
        life: AgeRates,
        bounds: AgeBounds,
        start: Start,
        most: int,
        halved: unit -> unit,
        isWatched: bool,
        random: RandomStream
    ) =
    inherit Path([| start.Population[0] |])

    let mutable waiting = ResizeArray<float>(Array.create (int start.Population[0]) start.Time)

    // The times of the births and deaths of one advance, where it is watched.
    let births, deaths = ResizeArray<float>(), ResizeArray<float>()

    /// The least number alive just after one of those deaths, from a first number.
    let leastFrom (first: int) : int =
        births.Sort()
        deaths.Sort()
        let mutable born = 0
        let mutable least = first
        for dead in 0 .. deaths.Count - 1 do
            while born < births.Count && births[born] <= deaths[dead] do
                born <- born + 1
            least <- min least (first + born - dead - 1)
        least

    /// Follows one individual between two times, and says whether it is still alive.
    let lives (birth: float) (from: float) (until: float) (newborns: ResizeArray<float>) : bool =
        let last = min (until - birth) life.Oldest
        let mutable age = max 0.0 (from - birth)
        let mutable group = 0
        let mutable isAlive = true
        let slices, period = bounds.Rates.Length, Array.last bounds.Times
        let mutable lap = if slices = 1 then 0.0 else floor ((birth + age) / period)
        let mutable slice = 0
        while isAlive && age < last do
            Stop.spend 50.0
            while bounds.Edges[group + 1] <= age do
                group <- group + 1
            while slices > 1 && lap * period + bounds.Times[slice + 1] - birth <= age do
                slice <- (slice + 1) % slices
                lap <- if slice = 0 then lap + 1.0 else lap
            let leaves = if slices > 1 then lap * period + bounds.Times[slice + 1] - birth else infinity
            let bound, ends = bounds.Rates[slice][group], min (min last leaves) bounds.Edges[group + 1]
            let next = age + random.Wait bound
            age <- if next < ends then next else ends
            if next < ends then
                let draw = bound * random.NextDouble() - life.Mortality.Invoke(birth + age, age)
                isAlive <- not (draw < 0.0)
                if isAlive && draw < life.Fertility.Invoke(birth + age, age) then
                    newborns.Add(birth + age)
        let survives = isAlive && last < life.Oldest
        if isWatched && not survives then
            deaths.Add(birth + age)
        survives

    override this.Advance(first: float, last: float) : unit =
        let from, until = start.Time + first, start.Time + last
        let alive, before, exponent = ResizeArray<float>(), waiting.Count, this.Exponent
        while waiting.Count > 0 && not this.HasEnoughBirths do
            let newborns = ResizeArray<float>()
            for birth in waiting do
                if lives birth from until newborns then
                    alive.Add birth
            this.NoteBirths(0, float newborns.Count)
            if isWatched then
                births.AddRange newborns
            while alive.Count + newborns.Count > most do
                for group in [ alive; newborns ] do
                    group.RemoveAll(fun _ -> random.NextDouble() < 0.5) |> ignore
                this.Exponent <- this.Exponent + 1.0
                halved ()
            waiting <- newborns
        if isWatched && this.Exponent = exponent then
            this.Lowest <- min this.Lowest (Path.Unscale(float (leastFrom before), exponent))
        births.Clear()
        deaths.Clear()
        while this.Exponent > 0.0 && 4 * alive.Count < most do
            alive.AddRange(alive.ToArray())
            this.Exponent <- this.Exponent - 1.0
        waiting <- alive
        this.Sizes[0] <- float alive.Count
