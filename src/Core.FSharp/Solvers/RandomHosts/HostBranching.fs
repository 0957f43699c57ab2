// Given a path of random hosts, a rare infection is a branching process whose rates change in time. Its chance of being
// alive solves Kolmogorov's backward equation along that path (Kendall 1948), and is averaged over the paths.
namespace PopFun.Core

open System

/// The backward equation of so many stages in one environment. Its time runs back from the end of a step of the hosts.
[<Sealed>]
type internal BackwardEquations(rates: InfectionRates, hosts: int, stages: int) =
    inherit DifferencedEquations(stages)

    let events, positions = Array.unzip (RareInfection.eventsOf rates)
    let sizes, values = Array.zeroCreate<float> hosts, Array.zeroCreate<float> rates.Tape.Operations.Length

    member val Step: HostStep = { Span = { Rates = 0; From = 0.0; Until = 0.0 }; Panels = [||] } with get, set

    /// In the units of `Work.Budget`.
    member val Spent: float = 0.0 with get, set

    override this.Slope(back: float, chances: float[], slope: float[]) : unit =
        let span, panels = this.Step.Span, this.Step.Panels
        this.Spent <- this.Spent + float (100 + 40 * hosts + 6 * values.Length + 16 * events.Length)
        for index in 0 .. hosts - 1 do
            sizes[index] <- max 0.0 (Chebyshev.at panels[index] (1.0 - 2.0 * back / (span.Until - span.From)))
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

    /// The chance that the first cases have left somebody after some steps of the hosts, and the work that it took.
    let private alive (case: Case) (steps: HostStep[]) : float * float =
        let system = case.Hosts.System
        let chances = Vec.ones system.Infected.Length
        let integrator = Integrator(chances.Length, Tolerance, StaysExplicit = (chances.Length > 40))
        let equations =
            case.Infection.Rates
            |> Array.map (fun own -> lazy (BackwardEquations(own, system.Uninfected.Length, chances.Length)))
        for step in Array.rev steps do
            let own, width = equations[step.Span.Rates].Value, step.Span.Until - step.Span.From
            own.Step <- step
            integrator.Restart()
            let mutable back = 0.0
            while back < width && Vec.maxAbs chances > 1e-250 do
                back <- integrator.Step(own, SmoothSpan(0.0, width), back, width, chances)
            if Double.IsNaN back then
                raise (
                    UnfollowedException(
                        Problem.at
                            system.Place
                            "A rate of infection is not a number on a path of the hosts."
                            "Look for a division by a size that falls to zero."
                    )
                )
        let hazard (state: int) (chance: float) =
            let count = system.Start.Population[state]
            if count = 0.0 then 0.0
            elif chance < 1e-8 then count * max 0.0 chance
            else -count * log (1.0 - min 1.0 chance)
        Beginning.chanceOfEvent (Vec.sum (Array.map2 hazard system.Infected chances)),
        equations |> Array.sumBy (fun own -> if own.IsValueCreated then own.Value.Spent else 0.0)

    /// On one path, the chances of being alive at some rising times, and the work that they took.
    let private onPath (case: Case) (times: float[]) (index: int) : float[] * float =
        let course, sizes, before = case.Arrival.Draw(RandomStream(case.Settings.Seed, "arrivals", int64 index))
        let walk, steps =
            RandomHosts.walk { case.Hosts with Sizes = sizes } HostLoad.Nothing Tolerance, ResizeArray<HostStep>()
        walk.Record <- Some steps
        let found =
            Array.pairwise (Array.append [| 0.0 |] times)
            |> Array.map (fun (from, until) ->
                walk.Follow(course, until - from) |> ignore
                alive case (steps.ToArray()))
        Array.map fst found, before + 2.0 * walk.Spent + Array.sumBy snd found

    /// The mean chance at the last of some times. Three times its fall since the first counts as error, for what may
    /// follow: that covers even a critical line. Paths of a kind that none was have a chance under 3 in their number.
    let private mean (case: Case) (name: string) (times: float[]) : Estimate =
        let rec rounds (count: int) (chances: Tally) (falls: Tally) (spent: float) : Round<Estimate> seq =
            seq {
                let more = Math.Clamp(count / 2, 32, 8192)
                let found = Work.map case.Settings more ((+) count >> onPath case times)
                let all = Tally.merge chances (Tally.ofValues (found |> Array.map (fst >> Array.last)))
                let fallen =
                    Tally.merge falls (Tally.ofValues (found |> Array.map (fun (own, _) -> own[0] - Array.last own)))
                let noise = Tally.halfWidth all + 3.0 * max all.Mean (1.0 - all.Mean) / all.Count
                let bias, total =
                    min all.Mean (3.0 * abs fallen.Mean) + 100.0 * Tolerance * all.Mean, spent + Array.sumBy snd found
                {
                    Result = { Value = all.Mean; Error = noise + bias; Method = Method.Sampling; Converged = true }
                    Spent = total
                }
                if noise > 0.1 * bias then
                    yield! rounds (count + more) all fallen total
            }
        Work.settle case.Settings name (rounds 0 Tally.empty Tally.empty 0.0)

    /// The chance of being alive at a time.
    let survival (case: Case) (time: float) : Estimate = mean case "chance of being alive" [| time |]

    /// The chance of lasting where the infection grows at `rate`. It is read once a line has had time to grow large, and
    /// the chance of being alive hardly falls on the first paths.
    let lasting (case: Case) (rate: float) : Estimate =
        let small = min 1e-3 (0.03 * defaultArg case.Settings.Tolerance infinity)
        let dearest = (if case.Settings.Tolerance.IsSome then 1.0 else 0.05) * Work.Budget
        let rec from (time: float) =
            let found = Work.map case.Settings 16 (onPath case [| 0.5 * time; time |])
            let fall = found |> Array.averageBy (fun (own, _) -> own[0] - own[1])
            if rate * time >= 8.0 && fall <= small || Array.sumBy snd found > dearest then
                time
            else
                from (2.0 * time)
        let horizon = from (2.0 * case.Hosts.Unit)
        mean case "chance of lasting" [| 0.5 * horizon; horizon |]
