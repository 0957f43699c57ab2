namespace PopFun.Core

/// r, or the log of R0, among random hosts.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal HostRate = {
    Estimate: Estimate
    /// The share by which a derivative that is read from these paths may be off.
    Doubt: float
    /// For the hosts of a nearby model, on each of the same courses: r, and by what a change in it is divided to give
    /// that in the estimate. For R0 they are r at the root, and its slope there.
    Again: RandomHosts * RareInfection -> Round<(float * float)[]> seq
}

/// R0 among random hosts, with the generation interval there.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal HostReproduction = { Log: HostRate; Interval: Estimate }

/// r and R0 of a rare infection among random hosts. R0 divides the new infections so that r is zero (Bacaër & Khaladi
/// 2013). r is convex in the log of their factor, and its derivative is integrated with it, for Newton's method.
[<RequireQualifiedAccess>]
module internal HostGrowth =
    /// New infections are multiplied by at most e^this.
    [<Literal>]
    let private Reach = 25.0

    /// The longest of Newton's steps, in the log of the factor.
    [<Literal>]
    let private Stride = 2.0

    let private sampled (value: float) (error: float) : Estimate = {
        Value = value
        Error = error
        Method = Method.Sampling
        Converged = true
    }

    let private rateOf (found: TimeAverages) (index: int) : Estimate =
        sampled (found.Mean index) (found.HalfWidth found.ByPath[index] + found.Bias[index] + found.Drift)

    /// Follows a nearby model on the same courses. Its classes may differ, so they are matched by one `stage`.
    let private again
        (settings: Settings)
        (first: RandomHosts, design: PathDesign, scaling: BirthScaling option)
        (stage: int)
        (divisors: TimeAverages -> int -> float[])
        (hosts: RandomHosts, infection: RareInfection)
        : Round<(float * float)[]> seq =
        let load = HostLoad.Growth(infection, scaling)
        let unit = if hosts.System.Period = first.System.Period then first.Unit else hosts.Unit
        let finer = {
            design with
                Tolerance = min 1e-9 design.Tolerance
                Left = Array.zeroCreate (load.Width 0)
        }
        TimeAverages.rounds settings { hosts with Unit = unit } finer load
        |> Work.mapRounds (fun found ->
            Array.zip found.ByPath[infection.ClassOf[stage]] (divisors found infection.ClassOf[stage]))

    /// r over some classes, with all new infections multiplied by a factor.
    let rate
        (settings: Settings)
        (hosts: RandomHosts, infection: RareInfection)
        (classes: int list)
        (factor: float)
        : Round<HostRate> seq =
        Seq.delay (fun () ->
            let scaling: BirthScaling option =
                if factor = 1.0 then
                    None
                else
                    Some { IsScaled = Array.create infection.ClassOf.Length true; LogFactor = log factor }
            let load = HostLoad.Growth(infection, scaling)
            let design = TimeAverages.design settings hosts load
            TimeAverages.rounds settings hosts design load
            |> Work.mapRounds (fun found ->
                let leader = List.maxBy found.Mean classes
                {
                    HostRate.Estimate = Estimate.largest (List.map (rateOf found) classes)
                    Doubt = 0.0
                    Again =
                        again settings (hosts, design, scaling) (infection.Classes[leader][0]) (fun own _ ->
                            Vec.ones own.ByPath[0].Length)
                }))

    /// Whether a class holds new infections that are scaled.
    let hasBirths (infection: RareInfection) (isScaled: bool[]) : bool[] =
        let found = Array.create infection.Classes.Length false
        for event, _ in Array.collect RareInfection.eventsOf infection.Rates do
            for next in ValueOption.toList event.Into do
                if event.IsNew && isScaled[next] && infection.ClassOf[next] = infection.ClassOf[event.Stage] then
                    found[infection.ClassOf[next]] <- true
        found

    /// By how much the log of the factor must fall for a rate with this slope to be zero.
    let private excess (rate: float) (slope: float) : float = rate / max slope (1e-6 * abs rate + 1e-300)

    let private slopeOf (found: TimeAverages) (index: int) : int = index + found.ByPath.Length / 2

    let private excessOf (found: TimeAverages) (index: int) : float =
        excess (found.Mean index) (found.Mean(slopeOf found index))

    /// The log of R0 on each path, to first order in the path's own rate and slope.
    let private rootsOf (centre: float) (found: TimeAverages) (index: int) : float[] =
        let shift, slope = excessOf found index, found.Mean(slopeOf found index)
        (found.ByPath[index], found.ByPath[slopeOf found index])
        ||> Array.map2 (fun rate own -> shift - centre + (rate - shift * own) / max slope 1e-300)

    /// The log of R0 of one class, without the error of Newton's step.
    let private rootOf (centre: float) (found: TimeAverages) (index: int) : Estimate =
        let shift, slope = excessOf found index, slopeOf found index
        let bias = (found.Bias[index] + found.Drift + abs shift * found.Bias[slope]) / max 1e-300 (found.Mean slope)
        sampled (shift - centre) (found.HalfWidth(rootsOf centre found index) + bias)

    /// Newton's method on one short path, which saves the first rounds of all. It raises the factor only a little,
    /// since its few years may be those without transmission.
    let private pilot (hosts: RandomHosts, infection: RareInfection) (isScaled: bool[]) (classes: int list) : float =
        let rec from (centre: float) (left: int) =
            let load = HostLoad.Growth(infection, Some { IsScaled = isScaled; LogFactor = centre })
            let walk, course =
                RandomHosts.walk hosts load 1e-5, RandomHosts.course hosts [||] (RandomStream(0UL, "pilot", 0L))
            walk.Follow(course, float hosts.Memory * hosts.Unit) |> ignore
            let before = walk.Totals
            walk.Follow(course, 3.0 * float hosts.Memory * hosts.Unit) |> ignore
            let gains = Array.map2 (-) walk.Totals before
            let shift =
                classes |> List.map (fun own -> excess gains[own] gains[own + infection.Classes.Length]) |> List.max
            let next = min 1.0 (centre - System.Math.Clamp(shift, -Stride, Stride))
            if abs (next - centre) < 0.1 || left = 0 then next else from next (left - 1)
        from 0.0 6

    let immortal () : Answer<'T> =
        Answer.missing
            "immortal"
            "Without those new infections the infected would still not decline, so no divisor of them makes r zero."

    /// The code of an R0 that is zero, or under e^-Reach.
    [<Literal>]
    let private NoGenerations = "no-generations"

    let private noGenerations () : Answer<'T> =
        Answer.missing NoGenerations "No line of descent lasts through new infections, so there are no generations."

    let private conclude
        (settings: Settings)
        (hosts: RandomHosts, design: PathDesign, isScaled: bool[])
        (infection: RareInfection)
        (centre: float)
        (classes: int list)
        (found: TimeAverages)
        : HostReproduction =
        let leader = List.maxBy (excessOf found) classes
        let shift, lowest = excessOf found leader, (let own = rateOf found leader in own.Value - own.Error)
        let rivals =
            classes
            |> List.filter (fun other -> (let own = rateOf found other in own.Value + own.Error >= lowest))
        let root, slope = Estimate.largest (List.map (rootOf centre found) rivals), rateOf found (slopeOf found leader)
        let doubt, error = 2.0 * (abs shift + root.Error), root.Error + 2.0 * shift * shift
        let critical: BirthScaling = { IsScaled = isScaled; LogFactor = -root.Value }
        {
            Log = {
                Estimate = { root with Error = error }
                Doubt = 2.0 * error
                Again =
                    again settings (hosts, design, Some critical) (infection.Classes[leader][0]) (fun own index ->
                        own.ByPath[slopeOf own index])
            }
            Interval =
                sampled (1.0 / slope.Value) ((slope.Error / max 0.0 (slope.Value - slope.Error) + doubt) / slope.Value)
        }

    /// The divisor of the new infections into some stages. The paths begin again nearer to the root wherever Newton's
    /// step would add much to the error.
    let private reproduction
        (settings: Settings)
        (hosts: RandomHosts, infection: RareInfection)
        (isScaled: bool[])
        : Round<Answer<HostReproduction>> seq =
        let fertile, barren =
            List.partition (Array.get (hasBirths infection isScaled)) [ 0 .. infection.Classes.Length - 1 ]
        let rec around (centre: float) (least: int) (spent: float) (moves: int) =
            seq {
                let scaling: BirthScaling option = Some { IsScaled = isScaled; LogFactor = centre }
                let load = HostLoad.Growth(infection, scaling)
                let design = TimeAverages.design settings hosts load
                use source =
                    (TimeAverages.rounds settings hosts { design with First = max least design.First } load)
                        .GetEnumerator()
                let mutable rest = None
                while rest.IsNone && source.MoveNext() do
                    let found, total = source.Current.Result, spent + source.Current.Spent
                    if
                        centre < -Reach
                        || barren |> List.exists (fun own -> not (Criticality.verdict (rateOf found own)).IsDeclines)
                    then
                        rest <- Some(Work.finished (immortal ()))
                    elif fertile.IsEmpty || centre > Reach then
                        rest <- Some(Work.finished (noGenerations ()))
                    else
                        let leader = List.maxBy (excessOf found) fertile
                        let shift, noise = excessOf found leader, (rootOf centre found leader).Error
                        let isFar = abs shift > 0.2 && moves < 40
                        if not isFar then
                            {
                                Result =
                                    Known(conclude settings (hosts, design, isScaled) infection centre fertile found)
                                Spent = total
                            }
                        if isFar || 10.0 * shift * shift > noise && moves < 40 then
                            rest <-
                                Some(
                                    around
                                        (centre - System.Math.Clamp(shift, -Stride, Stride))
                                        found.Segments
                                        total
                                        (moves + 1)
                                )
                yield! defaultArg rest Seq.empty
            }
        Seq.delay (fun () ->
            around (if fertile.IsEmpty then 0.0 else pilot (hosts, infection) isScaled fertile) 0 0.0 0)

    /// Its first round, or where it `refines` as far as the settings ask. Without a tolerance, four digits are enough.
    let divisor
        (settings: Settings)
        (refines: bool)
        (view: RandomHosts * RareInfection)
        (isScaled: bool[])
        : Answer<HostReproduction> =
        let worst (found: Answer<HostReproduction>) =
            match found with
            | Known own when settings.Tolerance.IsSome -> Estimate.exponential own.Log.Estimate
            | Known own -> { Estimate.exponential own.Log.Estimate with Error = 0.1 * own.Log.Estimate.Error }
            | _ -> Estimate.exact Method.Structure 0.0
        let rounds = reproduction settings view isScaled
        if refines then Work.settleOne settings worst "R0" rounds else (Seq.head rounds).Result

    let r0Of (found: Answer<HostReproduction>) : Answer<Estimate> =
        match found with
        | Missing reason when reason.Code = NoGenerations -> Known(sampled 0.0 (exp -Reach))
        | _ -> found |> Answer.map (_.Log.Estimate >> Estimate.exponential)

    /// The differences of r over a `width`, divided by the mean divisor, to first order in each path's own divisor.
    let private ratioOf (width: float) (high: (float * float)[]) (low: (float * float)[]) : Tally =
        let changes, divisors =
            Array.map2 (fun (one, above) (other, below) -> (one - other) / width, 0.5 * (above + below)) high low
            |> Array.unzip
        let divisor = Array.average divisors
        let ratio = Array.average changes / divisor
        Tally.ofValues (Array.map2 (fun change own -> ratio + (change - ratio * own) / divisor) changes divisors)

    /// The derivative of a rate along a line of models, by differences on common random numbers. A change in the rates
    /// of switching parts the courses, and so needs a longer step. None where no model lies beside the first.
    let derivative
        (settings: Settings)
        (first: RandomHosts * RareInfection)
        (found: HostRate)
        (at: float -> (RandomHosts * RareInfection) option)
        : Estimate option =
        let switchingOf (hosts: RandomHosts, _: RareInfection) =
            match hosts.Choice with
            | RateChoice.ByChain switching -> switching.Average.Cells
            | RateChoice.ByCalendar
            | RateChoice.ByPeriod _ -> [| hosts.Unit |]
        let across (step: float) =
            match at step, at -step with
            | Some above, Some below -> Some(above, below, 2.0 * step, 1e-4 + step * step)
            | Some above, None -> Some(above, first, step, 10.0 * step)
            | None, Some below -> Some(first, below, step, 10.0 * step)
            | None, None -> None
        across 1e-3
        |> Option.bind (fun ((above, below, _, _) as near) ->
            if switchingOf above = switchingOf below then Some near else across 0.05)
        |> Option.map (fun (above, below, width, truncation) ->
            seq {
                use source = (Seq.zip (found.Again above) (found.Again below)).GetEnumerator()
                let mutable isNoisy = true
                while isNoisy && source.MoveNext() do
                    let high, low = source.Current
                    let slopes = ratioOf width high.Result low.Result
                    let noise, bias =
                        1.2 * Tally.halfWidth slopes,
                        (truncation + found.Doubt) * abs slopes.Mean + 1e-6 * abs found.Estimate.Value
                    isNoisy <- noise > 0.25 * bias
                    // A model has many parameters, so each has a tenth of the usual work.
                    { Result = sampled slopes.Mean (noise + bias); Spent = 10.0 * (high.Spent + low.Spent) }
            }
            |> Work.settle settings "a sensitivity")
