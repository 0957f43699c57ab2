namespace PopFun.Core

open System

/// What the full model did in one window of time, which is cut into equal parts.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal PathWindow = {
    /// The sizes at the start, and at the end of each part.
    Marks: float[][]
    /// The mean sizes in each part.
    Parts: float[][]
    /// The means under a weight that vanishes smoothly at both ends. On a cycle or a torus they converge faster than
    /// any power of the length (Das & Yorke 2018).
    Smooth: float[]
    /// The least and the greatest at the ends of the steps.
    Lows: float[]
    Highs: float[]
    Length: float
} with

    member this.Last: float[] = Array.last this.Marks

    /// The plain mean of one size over some parts.
    member this.MeanOf(state: int, first: int, count: int) : float =
        Vec.sum (Vec.init count (fun part -> this.Parts[first + part][state])) / float count

    /// Whether a size is higher in the last third than in the first.
    member this.Rises(state: int) : bool =
        let third = max 1 (this.Parts.Length / 3)
        this.MeanOf(state, this.Parts.Length - third, third) > (1.0 + 1e-6) * this.MeanOf(state, 0, third)

/// A path of the full model's equations, read in windows. Not thread-safe.
[<Sealed>]
type internal EndemicPath(system: CompartmentSystem, course: EnvironmentCourse, tolerance: float) =
    let size = system.Names.Length
    let path, peaks = EpidemicOde(system, course, None, [||], tolerance), Vec.copy system.Start.Population
    let isInfected = Array.init size (Set.ofArray system.Infected).Contains
    let stepCost = float (3000 + 400 * size + 100 * system.Rates[0].Operations.Length)

    member _.Time: float = path.Time
    member _.Sizes: float[] = Vec.copy path.Sizes
    member _.LogInfected: float = path.LogInfected

    /// The highest that each size has been.
    member _.Peaks: float[] = peaks

    /// In the units of `Work.Budget`.
    member _.Spent: float = float path.Steps * stepCost

    /// Follows the path for some parts of equal length.
    member _.Next(part: float, parts: int) : PathWindow =
        let from, length = path.Time, part * float parts
        let smooth, sums = Array.zeroCreate<float> size, Array.zeroCreate<float> size
        let lows, highs, weights = Vec.copy path.Sizes, Vec.copy path.Sizes, ref 0.0
        let observe (step: SmoothSpan) (panels: float[][]) (scale: float) =
            let width, place = step.Until - step.From, (0.5 * (step.From + step.Until) - from) / length
            let weight = width * exp (-1.0 / max 1e-3 (place * (1.0 - place)))
            weights.Value <- weights.Value + weight
            for state in 0 .. size - 1 do
                let factor = if isInfected[state] then scale else 1.0
                let mean, last = factor * Chebyshev.mean panels[state], max 0.0 (factor * Vec.sum panels[state])
                sums[state] <- sums[state] + width * mean
                smooth[state] <- smooth[state] + weight * mean
                lows[state] <- Math.Min(lows[state], last)
                highs[state] <- Math.Max(highs[state], last)
        path.Observer <- Some observe
        let marks = ResizeArray [ Vec.copy path.Sizes ]
        let means =
            Array.init parts (fun index ->
                Array.Clear sums
                path.AdvanceTo(from + part * float (index + 1))
                marks.Add(Vec.copy path.Sizes)
                for state in Option.toList (Array.tryFindIndex (fun own -> own < 0.0) path.Sizes) do
                    let cause = Say.quoted system.Names[state] + " goes negative, so there is no endemic state."
                    raise (
                        UnfollowedException(
                            Problem.at system.Place cause "Make every flow out of it vanish when it is empty."
                        )
                    )
                Vec.init size (fun state -> max 0.0 (sums[state] / part)))
        for state in 0 .. size - 1 do
            peaks[state] <- max peaks[state] highs[state]
        {
            Marks = marks.ToArray()
            Parts = means
            Smooth = Vec.init size (fun state -> max 0.0 (smooth[state] / weights.Value))
            Lows = lows
            Highs = highs
            Length = length
        }

[<RequireQualifiedAccess>]
module internal EndemicPath =
    /// A size under this share of its peak has all but vanished.
    [<Literal>]
    let Faint = 1e-12

    /// For each state, whether it only counts: no rate reads it, and nothing leaves it.
    let counters (system: CompartmentSystem) : bool[] =
        let found = Array.create system.Names.Length true
        for operation in system.Rates |> Seq.collect _.Operations do
            match operation with
            | Operation.Variable state -> found[state] <- false
            | _ -> ()
        for from in system.Transfers |> Seq.choose _.From do
            found[from] <- false
        for from in system.Actions.Among system.Names |> Seq.collect _.Sources do
            found[from] <- false
        found

    /// The time after the start from which the rates and the actions only repeat, in whole periods.
    let steadyFrom (system: CompartmentSystem) : float =
        let last =
            system.History
            |> Option.bind _.SteadyFrom
            |> Option.fold (fun _ time -> time - system.Start.Time) 0.0
            |> max system.Actions.LastChange
        RandomHosts.period system
        |> Option.fold (fun _ period -> period * ceil (max 0.0 last / period)) (max 0.0 last)

    /// The flows as they go on from some sizes, whole periods after the start, and after `steadyFrom`.
    let resumed (system: CompartmentSystem) (elapsed: float) (sizes: float[]) : CompartmentSystem =
        let lasting =
            if system.History.IsSome then
                CompartmentSystem.frozenAt (system.Start.Time + elapsed) system
            else
                system
        {
            lasting with
                Start = { system.Start with Population = sizes }
                Actions = system.Actions.Repeating elapsed
        }

    let unsettled (cause: string) : Answer<'T> =
        Answer.missing
            "not-settled"
            ("The full model was not seen to settle from its start: " + cause + " `simulate` follows its path.")
