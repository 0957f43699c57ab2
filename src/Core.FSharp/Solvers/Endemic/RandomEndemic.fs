/// The long-run means of the full model in a random environment, from independent paths. Each round adds a window as
/// long as half of all before it, and the means are those of the last two windows, once no size has a trend in them.
[<RequireQualifiedAccess>]
module internal PopFun.Core.RandomEndemic

[<Literal>]
let private Paths = 12

/// The last two windows of each path, with what its log of the infected gained in the later one.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type private Stretch = { Earlier: PathWindow[]; Later: PathWindow[]; Gains: float[]; Peaks: float[] }

let private meanIn (state: int) (window: PathWindow) : float = window.MeanOf(state, 0, window.Parts.Length)

let private highest (stretch: Stretch) (state: int) : float =
    stretch.Later |> Array.map (fun window -> window.Highs[state]) |> Array.max

let private isFaint (stretch: Stretch) (state: int) : bool =
    highest stretch state <= EndemicPath.Faint * stretch.Peaks[state]

/// The change in the log of a size's mean from the earlier window to the later, over the paths. Logs show a rare size
/// on its way up or down.
let private trendOf (stretch: Stretch) (state: int) : Tally =
    let logMean (window: PathWindow) = log (meanIn state window + 1e-300)
    Tally.ofValues (Array.map2 (fun earlier later -> logMean later - logMean earlier) stretch.Earlier stretch.Later)

let private hasTrend (trend: Tally) : bool = abs trend.Mean > 1.5 * Tally.halfWidth trend + 1e-7

/// A counter whose mean grows as the time does.
let private isEndless (isCounter: bool[]) (stretch: Stretch) (state: int) : bool =
    isCounter[state] && (trendOf stretch state).Mean > 0.2

let private isStationary (isCounter: bool[]) (stretch: Stretch) : bool =
    let isSettled (state: int) =
        let trend = trendOf stretch state
        if isFaint stretch state then
            trend.Mean <= 0.0 || not (hasTrend trend)
        else
            isEndless isCounter stretch state || not (hasTrend trend) && abs trend.Mean < 1.0
    Seq.forall isSettled (seq { 0 .. isCounter.Length - 1 })

/// The share of the time in environments that the paths are not sure to have met.
let private seldomMet (hosts: RandomHosts) (time: float) : float =
    match hosts.Choice with
    | RateChoice.ByChain switching ->
        Array.zip switching.First (Switching.leaving switching.Average)
        |> Array.sumBy (fun (chance, rate) -> chance * exp (-chance * rate * time))
    | RateChoice.ByCalendar
    | RateChoice.ByPeriod _ -> exp (-time / hosts.Unit / float hosts.System.Rates.Length)

let private meansOf (hosts: RandomHosts) (isCounter: bool[]) (stretch: Stretch) : Estimate[] =
    let first, second = stretch.Earlier[0].Length, stretch.Later[0].Length
    let unmet = seldomMet hosts (float Paths * (first + second))
    Array.init isCounter.Length (fun state ->
        let both (earlier: PathWindow) (later: PathWindow) =
            (first * meanIn state earlier + second * meanIn state later) / (first + second)
        let means = Tally.ofValues (Array.map2 both stretch.Earlier stretch.Later)
        let change = Array.averageBy (meanIn state) stretch.Later - Array.averageBy (meanIn state) stretch.Earlier
        let value, error =
            if isFaint stretch state then
                0.0, highest stretch state
            elif isEndless isCounter stretch state then
                infinity, 0.0
            else
                means.Mean, Tally.halfWidth means + 0.5 * abs change + unmet * stretch.Peaks[state] + 1e-6 * means.Mean
        { Value = value; Error = error; Method = Method.Sampling; Converged = true })

/// No round comes before the paths are stationary, and so there may be none.
let private rounds (settings: Settings) (system: CompartmentSystem) : Round<EndemicState> seq =
    seq {
        let hosts, choice, isCounter =
            RandomHosts.ofWritten system, Epidemic.choiceOf system, EndemicPath.counters system
        let paths =
            Array.init Paths (fun index ->
                let random = RandomStream(settings.Seed, "endemic", int64 index)
                EndemicPath(
                    system,
                    EnvironmentCourse(system, choice, Beginning.given [||], system.Start.Time, random),
                    1e-7
                ))
        let advance (units: float) =
            Work.map settings Paths (fun index -> paths[index].Next(units * hosts.Unit, 1))
        let spent () = paths |> Array.sumBy _.Spent
        let mutable units = 4.0 + ceil (EndemicPath.steadyFrom system / hosts.Unit)
        let mutable earlier = advance units
        let mutable wasFound = false
        while wasFound
              || spent () < (if settings.Tolerance.IsSome then 20.0 else 2.0) * Work.Budget && units < 1e12 do
            let before, more = paths |> Array.map _.LogInfected, ceil (0.5 * units)
            let stretch: Stretch = {
                Earlier = earlier
                Later = advance more
                Gains = Array.map2 (fun (path: EndemicPath) first -> path.LogInfected - first) paths before
                Peaks = paths |> Array.map _.Peaks |> Array.reduce (Array.map2 max)
            }
            // In a trough that is too deep for the sizes, only the log of the infected shows that they return.
            let returns =
                system.Infected |> Array.forall (isFaint stretch)
                && stretch.Gains |> Array.exists (fun gain -> gain > 0.0)
            if spent () > 0.1 * Work.Budget && units > 6.0 && not returns && isStationary isCounter stretch then
                let reached =
                    EndemicPath.resumed
                        system
                        paths[0].Time
                        (paths[0].Sizes |> Array.mapi (fun state size -> if isFaint stretch state then 0.0 else size))
                wasFound <- true
                {
                    Result = {
                        EndemicState.Regime = EndemicRegime.Random
                        Means = meansOf hosts isCounter stretch
                        Reached = reached
                        Error = infinity
                        Span = paths[0].Time
                    }
                    Spent = spent ()
                }
            units <- units + more
            earlier <- stretch.Later
    }

let ofSystem (settings: Settings) (refines: bool) (system: CompartmentSystem) : Answer<EndemicState> =
    let all = Seq.cache (rounds settings system)
    match Seq.tryHead all with
    | None -> EndemicPath.unsettled "its paths still have a trend. With a `Tolerance` they are followed for longer."
    | Some first when not refines -> Known first.Result
    | Some _ -> Known(Work.settleOne settings (_.Means >> TimeAverages.worst settings) "endemic state" all)
