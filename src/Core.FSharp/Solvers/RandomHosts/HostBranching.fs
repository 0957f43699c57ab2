// Given a path of random hosts, a rare infection is a branching process whose rates change in time. Its chance of being
// alive solves Kolmogorov's backward equation along that path (Kendall 1948), and is averaged over the paths.
namespace PopFun.Core

open System

/// The backward equation of so many stages in one environment. Its time runs back from the end of a span of the hosts.
[<Sealed>]
type internal BackwardEquations(rates: InfectionRates, hosts: int, stages: int) =
    inherit DifferencedEquations(stages)

    let events, positions = Array.unzip (RareInfection.eventsOf rates)
    let sizes, values = Array.zeroCreate<float> hosts, Array.zeroCreate<float> rates.Tape.Operations.Length

    member val Hosts: HostSpan option = None with get, set

    /// In the units of `Work.Budget`.
    member val Spent: float = 0.0 with get, set

    override this.Slope(back: float, chances: float[], slope: float[]) : unit =
        let span, edges = this.Hosts.Value.Span, this.Hosts.Value.Edges
        let found = edges.BinarySearch(span.Until - back)
        let step = Math.Clamp((if found >= 0 then found else ~~~found - 1), 0, edges.Count - 2)
        let point = 2.0 * (span.Until - back - edges[step]) / (edges[step + 1] - edges[step]) - 1.0
        let panels = this.Hosts.Value.Panels[step]
        this.Spent <- this.Spent + float (100 + 40 * hosts + 6 * values.Length + 16 * events.Length)
        for index in 0 .. hosts - 1 do
            sizes[index] <- max 0.0 (Chebyshev.at panels[index] point)
        rates.Tape.Run(SmoothSpan(span.From, span.Until).Inside(span.Until - back), sizes, Array.Empty(), values)
        Array.Clear slope
        for index in 0 .. events.Length - 1 do
            let event = events[index]
            let own, next = chances[event.Stage], (if event.Into.IsSome then chances[event.Into.Value] else 0.0)
            let gain = if event.Stays then (1.0 - own) * next else next - own
            slope[event.Stage] <- slope[event.Stage] + max 0.0 values[positions[index]] * gain

[<RequireQualifiedAccess>]
module internal HostBranching =
    [<Literal>]
    let private Tolerance = 1e-6

    /// An infection that arrives among random hosts.
    [<RequireQualifiedAccess; NoEquality; NoComparison>]
    type Case = { Settings: Settings; Hosts: RandomHosts; Infection: RareInfection; Arrival: HostArrival }

    /// The times at which a path is read. An infection arrives at each of the first `Starts` multiples of the hosts' unit.
    [<RequireQualifiedAccess; NoEquality; NoComparison>]
    type private Reading = {
        Starts: int
        /// After the last of them, rising.
        Times: float[]
    }

    /// The chance that the first cases leave somebody, from that of each stage.
    let private ofFirstCases (system: CompartmentSystem) (chances: float[]) : float =
        let hazard (state: int) (chance: float) =
            let count = system.Start.Population[state]
            if count = 0.0 then 0.0
            elif chance < 1e-8 then count * max 0.0 chance
            else -count * log (1.0 - min 1.0 chance)
        Beginning.chanceOfEvent (Vec.sum (Array.map2 hazard system.Infected chances))

    let private unfollowed (system: CompartmentSystem) : exn =
        Problem.at
            system.Place
            "A rate of infection is not a number on a path of the hosts."
            "Look for a division by a size that falls to zero."
        |> UnfollowedException
        :> exn

    /// The chance of being alive after some spans of the hosts, averaged over arrivals before the spans at `starts`;
    /// and the work that it took.
    let private alive (case: Case) (starts: Set<int>) (spans: ResizeArray<HostSpan>) : float * float =
        let system = case.Hosts.System
        let chances = Vec.ones system.Infected.Length
        let integrator = Integrator(chances.Length, Tolerance, StaysExplicit = (chances.Length > 40))
        let equations =
            case.Infection.Rates
            |> Array.map (fun own -> lazy (BackwardEquations(own, system.Uninfected.Length, chances.Length)))
        let mutable sum = if spans.Count = 0 then ofFirstCases system chances else 0.0
        for index in spans.Count - 1 .. -1 .. 0 do
            let hosts = spans[index]
            let own, width = equations[hosts.Span.Rates].Value, hosts.Span.Until - hosts.Span.From
            own.Hosts <- Some hosts
            integrator.Restart()
            let mutable back = 0.0
            while back < width && Vec.maxAbs chances > 1e-250 do
                back <- integrator.Step(own, SmoothSpan(0.0, width), back, width, chances)
            if Double.IsNaN back then
                raise (unfollowed system)
            if starts.Contains index then
                sum <- sum + ofFirstCases system chances
        sum / float starts.Count,
        equations |> Array.sumBy (fun own -> if own.IsValueCreated then own.Value.Spent else 0.0)

    /// On one path, the chance of being alive at each time, and the work that they took.
    let private onPath (case: Case) (reading: Reading) (index: int) : float[] * float =
        let course, sizes, before = case.Arrival.Draw(RandomStream(case.Settings.Seed, "arrivals", int64 index))
        let walk, spans = RandomHosts.fromDate case.Hosts Tolerance sizes, ResizeArray<HostSpan>()
        walk.Record <- Some spans
        let after (time: float) =
            walk.Follow(course, time) |> ignore
            spans.Count
        let starts =
            Set.ofArray (Array.init reading.Starts (fun start -> after (if start = 0 then 0.0 else case.Hosts.Unit)))
        let found =
            Array.pairwise (Array.append [| 0.0 |] reading.Times)
            |> Array.map (fun (from, until) ->
                after (until - from) |> ignore
                alive case starts spans)
        Array.map fst found, TimeAverages.weight case.Hosts * (before + 2.0 * walk.Spent + Array.sumBy snd found)

    /// The mean chance at the last time, with the error of sampling; and its fall since the first time.
    /// Rule of three: arrivals of a kind that none of n was have a probability under 3/n (95%).
    let private means (case: Case) (reading: Reading) : Round<Estimate * float> seq =
        let next (chances: Tally, falls: Tally, spent: float) =
            let count, fewest = int chances.Count, (if reading.Starts > 1 then 8 else 32)
            let found =
                Work.map
                    case.Settings
                    (if count = 0 then fewest else min 8192 (count / 2))
                    ((+) count >> onPath case reading)
            let add (tally: Tally) (read: float[] -> float) =
                Tally.merge tally (Tally.ofValues (Array.map (fst >> read) found))
            let all, fallen, total =
                add chances Array.last, add falls (fun own -> own[0] - Array.last own), spent + Array.sumBy snd found
            let unmet = 3.0 * max all.Mean (1.0 - all.Mean) / (all.Count * float reading.Starts)
            let error = Tally.halfWidth all + unmet + 10.0 * Tolerance * all.Mean
            let estimate = { Value = all.Mean; Error = error; Method = Method.Sampling; Converged = true }
            Some({ Result = estimate, abs fallen.Mean; Spent = total }, (all, fallen, total))
        Seq.unfold next (Tally.empty, Tally.empty, 0.0)

    /// Paths through daily weather are dear, so a chance that is still rough gets several times the usual work.
    let private settle (case: Case) (name: string) (rounds: Round<Estimate> seq) : Estimate =
        rounds
        |> Seq.map (fun round -> if round.Result.Error > 0.01 then { round with Spent = round.Spent / 6.0 } else round)
        |> Work.settle case.Settings name

    /// The chance of being alive at a time.
    let survival (case: Case) (time: float) : Estimate =
        means case { Starts = 1; Times = [| time |] }
        |> Work.mapRounds fst
        |> settle case "chance of being alive"

    /// What it may do to a chance to take the hosts for stationary from the start, if that is little.
    let private slightBias (case: Case) : float option =
        let system = case.Hosts.System
        let seeds = system.Infected |> Array.sumBy (Array.get system.Start.Population)
        Some(2.0 * seeds * case.Arrival.Gap)
        |> Option.filter (fun bias -> bias <= min 2.5e-3 (0.25 * defaultArg case.Settings.Tolerance infinity))
        |> Option.filter (fun _ -> not (system.Environments.IsByChain && system.Start.Environment.IsSome))

    /// The chance of lasting where the infection grows at `rate`, as that of being alive at a late time. A multiple of its
    /// fall since half of that time counts as error, which covers even a critical line. The time doubles wherever that
    /// would outweigh the error of sampling in the end. Among stationary hosts one path serves many arrivals.
    let lasting (case: Case) (rate: float) : Estimate =
        let slight = slightBias case
        let rec at (units: int) (spent: float) (best: Estimate option) : Round<Estimate> seq =
            seq {
                let time = float units * case.Hosts.Unit
                let starts, multiple = if slight.IsSome then 3 * units, 8.0 else 1, 3.0
                use source = (means case { Starts = starts; Times = [| 0.5 * time; time |] }).GetEnumerator()
                let mutable narrowest = best
                let mutable isEarly = false
                while not isEarly && source.MoveNext() do
                    let (found, fall), work = source.Current.Result, source.Current.Spent
                    let late = min found.Value (multiple * fall)
                    let error = found.Error + late + defaultArg slight 0.0
                    let aim = defaultArg case.Settings.Tolerance (2.0 * found.Error * sqrt (work / Work.Budget))
                    if narrowest |> Option.forall (fun earlier -> error < earlier.Error) then
                        narrowest <- Some { found with Error = error }
                    isEarly <- late > 0.5 * aim
                    { Result = narrowest.Value; Spent = spent + work }
                yield! at (2 * units) (spent + source.Current.Spent) narrowest
            }
        let units = Math.Clamp(ceil (4.0 / max 0.0 rate / case.Hosts.Unit), 1.0, 64.0)
        settle case "chance of lasting" (at (2 * int units) 0.0 None)
