/// The population split into generations, and R0 as the growth of their sizes (Bacaër & Khaladi 2013, section 2).
[<RequireQualifiedAccess>]
module internal PopFun.Core.Generations

open System

/// The births and survivors of a generation that are this far below its peak are left out.
[<Literal>]
let private Negligible = 1e-35

/// The most numbers kept for the births of one generation.
[<Literal>]
let private MostCells = 20_000_000

/// One path's generations, in turn. Each holds only the steps in which it matters.
[<Sealed>]
type Splitter(passages: Passage seq, founders: float[]) =
    let source, window = passages.GetEnumerator(), ResizeArray<Passage>()
    let width = founders.Length
    let members, arriving, scratch = Array.copy founders, Array.zeroCreate<float> width, Array.zeroCreate<float> width
    let mutable births = Array.zeroCreate<float>(64 * width)
    let mutable children = Array.zeroCreate<float>(64 * width)
    let mutable count = 0
    let mutable skipped = 0L
    let mutable logScale = 0.0
    let mutable spent = 0.0

    let addProduct (matrix: Matrix) (vector: float[]) (target: float[]) (into: int) : unit =
        for row in 0 .. matrix.Rows - 1 do
            target[into + row] <-
                target[into + row] + Vec.dotAt matrix.Cells (row * matrix.Columns) vector 0 matrix.Columns

    let pass (step: int) : unit =
        if step = window.Count && source.MoveNext() then
            window.Add source.Current
            spent <- spent + (if source.Current.Newborn.IsSome then 1e3 + 100.0 * float width ** 3.0 else 0.0)
        if children.Length < (step + 1) * width then
            children <- Array.append children (Array.zeroCreate children.Length)
        Stop.spend (float (60 + 4 * width * width))
        let passage = window[step]
        for stage in 0 .. width - 1 do
            arriving[stage] <- if step < count then births[step * width + stage] else 0.0
            scratch[stage] <- if passage.Newborn.IsNone then arriving[stage] else 0.0
            children[step * width + stage] <- 0.0
        addProduct passage.Keep members scratch 0
        addProduct passage.Bear members children (step * width)
        match passage.Newborn with
        | Some(admit, hasten) ->
            addProduct admit arriving scratch 0
            addProduct hasten arriving children (step * width)
        | None -> ()
        for stage in 0 .. width - 1 do
            members[stage] <- scratch[stage]

    /// The children become the generation at hand, with a total of 1.
    let succeed (steps: int) : unit =
        let length = steps * width
        let total = Vec.sum children[.. length - 1]
        let matters (size: float) = size > Negligible * total
        let first = max 0 (Array.FindIndex(children, 0, length, matters)) / width
        count <- (Array.FindLastIndex(children, length - 1, length, matters) + width) / width - first
        if births.Length < children.Length then
            births <- Array.zeroCreate children.Length
        for index in 0 .. count * width - 1 do
            births[index] <- children[first * width + index] / total
        Array.Clear members
        window.RemoveRange(0, first)
        skipped <- skipped + int64 first
        logScale <- logScale + log total

    member _.Spent: float = spent

    /// Follows the generation at hand to its end, and gives the log of the number of its children.
    /// None when it does not end. `watch` sees, after each step, its number and the members with their log scale.
    member _.Next(watch: (int64 -> float[] -> float -> unit) option) : float option =
        let mutable step = 0
        let mutable peak = Vec.sum members
        let mutable total = peak
        let mutable isEndless = false
        while (step = 0 || step < count || total > Negligible * peak) && not isEndless do
            pass step
            step <- step + 1
            total <- Vec.sum members
            peak <- max peak total
            // At this pace of decline the generation would not end within the limit.
            isEndless <-
                step * width > MostCells
                || total > 1e250
                || (step - count) * width > MostCells / 100 && total > 0.5 * peak
            if watch.IsSome then
                watch.Value (skipped + int64 step) members logScale
        spent <-
            spent
            + float step
              * float (60 + 20 * width + 4 * width * width)
              * (if window[0].Newborn.IsSome then 2.0 else 1.0)
        if isEndless then
            None
        else
            succeed step
            Some logScale

/// The log sizes of generations 0 to `last` + 1 on one path, and the work. Fewer if one never ends or the caller stops.
let private logSizes (settings: Settings) (last: int) (founders: float[]) (passages: Passage seq) : float[] * float =
    let splitter = Splitter(passages, founders)
    let sizes = ResizeArray [ log (Vec.sum founders) ]
    let rec extend () : unit =
        if sizes.Count < last + 2 && not (settings.ShouldStop()) then
            match splitter.Next None with
            | Some size ->
                sizes.Add size
                extend ()
            | None -> ()
    Stop.attempt settings extend |> ignore
    sizes.ToArray(), splitter.Spent

/// The paper's estimate of log R0 from n generations of births.
let private growth (sizes: float[]) (n: int) : float = (sizes[n + 1] - sizes[1]) / float n

/// The bias falls like 1 / n in a fixed environment and like n^(-2/3) in a random one. Either way it is less than
/// how far the estimate has moved since a quarter of the generations; twice that allows for the two cancelling.
let private bias (sizes: float[]) (last: int) : float =
    if last < 4 then
        infinity
    else
        2.0
        * Vec.maxAbs (Vec.init (last - last / 4) (fun back -> growth sizes (last - back - 1) - growth sizes last))

/// Where the paths come from. `Coarse` repeats `Fine` with steps twice as long, where time has been cut into steps.
[<NoEquality; NoComparison>]
type Source = {
    Fine: RandomStream -> Passage seq
    Coarse: (RandomStream -> Passage seq) option
    Founders: float[]
    IsRandom: bool
}

let private estimate (source: Source) (last: int) (means: float[]) (growths: Tally) (steps: float) : Estimate =
    let method = if source.IsRandom then Method.Sampling else Method.ClosedForm
    if means[last + 1] = -infinity then
        Estimate.exact method 0.0
    else
        let noise = if source.IsRandom then Tally.halfWidth growths else 0.0
        let error = noise + bias means last + steps + 1e-13
        Estimate.exponential {
            Value = growth means last
            Error = error
            Method = method
            Converged = Double.IsFinite error
        }

let private without (code: string) (message: string) (result: SimulationResult) : SimulationResult =
    let reason = { Code = code; Message = message }
    {
        result with
            GenerationEstimate = Missing reason
            Warnings = result.Warnings @ [ reason ]
    }

/// A result whose generations were asked for and not reached.
let stopped (result: SimulationResult) : SimulationResult =
    without "not-converged" "The run was stopped before any path reached the last generation." result

/// Adds generations 0 to `last` and their estimate of R0 to a result. Paths are drawn, up to the number asked for,
/// while the budget lasts.
let add (settings: Settings) (paths: int) (last: int) (source: Source) (result: SimulationResult) : SimulationResult =
    let follow (passages: RandomStream -> Passage seq) (index: int) =
        logSizes settings last source.Founders (passages (RandomStream(settings.Seed, "generations", int64 index)))
    let wanted = if source.IsRandom then paths else 1
    let sums = Array.zeroCreate (last + 2)
    let rec draw (growths: Tally) (first: float) (spent: float) =
        let count = int growths.Count
        let drawn =
            Work.map settings (min (wanted - count) (max 4 (min 64 count))) (fun index ->
                follow source.Fine (count + index))
        if drawn |> Array.exists (fun (sizes, _) -> sizes.Length < last + 2) then
            (if settings.ShouldStop() then growths else Tally.empty), first
        else
            for sizes, _ in drawn do
                Vec.add 1.0 sizes sums
            let more = drawn |> Array.fold (fun tally (sizes, _) -> Tally.add tally (growth sizes last)) growths
            let lead, total = (if count = 0 then growth (fst drawn[0]) last else first), spent + Array.sumBy snd drawn
            if int more.Count < wanted && total < Work.Budget then
                draw more lead total
            else
                more, lead
    let growths, first = draw Tally.empty 0.0 0.0
    if growths.Count = 0.0 && settings.ShouldStop() then
        stopped result
    elif growths.Count = 0.0 then
        without "immortal" "A generation does not die out, or takes too long to, so it has no size." result
    else
        let means = Vec.scale (1.0 / growths.Count) sums
        let steps =
            match source.Coarse |> Option.map (fun coarse -> fst (follow coarse 0)) with
            | Some sizes -> if sizes.Length < last + 2 then infinity else abs (growth sizes last - first)
            | None -> 0.0
        let found = estimate source last means growths steps
        let fewer = [
            if int growths.Count < wanted then
                {
                    Code = "fewer-paths"
                    Message =
                        $"The generations are averaged over {int growths.Count} of the {wanted} paths, to bound the work."
                }
        ]
        {
            result with
                Generations = List.ofArray means[..last]
                GenerationEstimate = Known found
                Warnings =
                    result.Warnings @ fewer @ Work.shortfalls [ "The estimate of R0 from the generations", found ]
        }
