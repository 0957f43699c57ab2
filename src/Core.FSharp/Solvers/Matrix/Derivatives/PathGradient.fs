/// Derivatives of r or Λ(θ) along sampled paths: v wᵀ / (v · w) averaged over windows, with v from a backward pass
/// (Tuljapurkar 1990). A path has no derivative in the transition probabilities, so those come from perturbed branches
/// that take another environment and run until they couple with the path (Cao & Chen 1997).
[<RequireQualifiedAccess>]
module internal PopFun.Core.PathGradient

open System

/// Quadrature nodes in the period, and the Lagrange weights that assign a sample at any time to the nodes of its panel.
[<NoEquality; NoComparison>]
type private Clock = { Times: float[]; Weights: float -> (int * float)[] }

let private clockOf (stops: float[]) : Clock =
    if stops.Length = 0 then
        let only = [| 0, 1.0 |]
        { Times = [| 0.0 |]; Weights = fun _ -> only }
    else
        let edges =
            Array.append stops (Vec.init 12 (fun index -> Array.last stops * float index / 12.0))
            |> Array.sort
            |> Array.distinct
        let nodes = Quadrature.gauss 4 |> Array.map fst
        let spread (time: float) =
            let found = Array.BinarySearch(edges, time)
            let panel = Math.Clamp((if found >= 0 then found else ~~~found - 1), 0, edges.Length - 2)
            let at = (time - edges[panel]) / (edges[panel + 1] - edges[panel])
            Array.init nodes.Length (fun node -> panel * nodes.Length + node, Quadrature.lagrange nodes node at)
        {
            Times =
                Array.pairwise edges
                |> Array.collect (fun (from, until) -> nodes |> Array.map (fun at -> from + at * (until - from)))
            Weights = spread
        }

[<NoEquality; NoComparison>]
type private Plan = {
    Paths: Uniformised
    Order: float
    Clock: Clock
    /// The burn-in steps at the start of a window, for w, and at its end, for v.
    Head: int
    Tail: int
    /// The samples between two branches; None where branches take too long to couple.
    BranchSpacing: int option
    /// The environments that a branch may take from each row.
    Choices: int[][]
    /// Whether some environment is entered so seldom that paths must be forced into it.
    HasRare: bool
}

/// One replicate's running sums.
[<NoEquality; NoComparison>]
type private Sums = { Slices: Slice[]; Samples: float ref; Branches: float ref }

/// The log of the ratio of long-run sizes when step `first` is spent in `environment` instead.
let private branch
    (paths: Uniformised)
    (random: RandomStream)
    (steps: PathStep[])
    (states: float[][])
    (growths: float[])
    (values: float[][])
    (first: int)
    (environment: int)
    : float =
    let population = Vec.copy states[first]
    let mutable current = environment
    let mutable gain = paths.Forward({ steps[first] with Environment = current }, population) - growths[first]
    let mutable index = first + 1
    while current >= 0
          && index < steps.Length
          && paths.RowOf[current] <> paths.RowOf[steps[index - 1].Environment] do
        current <- paths.Switch(random, steps[index], current)
        gain <-
            if current < 0 then
                -infinity
            else
                gain + paths.Forward({ steps[index] with Environment = current }, population) - growths[index]
        index <- index + 1
    gain + log (Vec.dot values[index] population / Vec.dot values[index] states[index])

let private addWindow
    (plan: Plan)
    (random: RandomStream)
    (ratio: float, start: float[], steps: PathStep[])
    (sums: Sums)
    : unit =
    let paths, growths = plan.Paths, Array.zeroCreate steps.Length
    let states, values =
        Array.create (steps.Length + 1) start, Array.create (steps.Length + 1) (Vec.ones paths.Walk.Size)
    for index in 0 .. steps.Length - 1 do
        states[index + 1] <- Vec.copy states[index]
        growths[index] <- paths.Forward(steps[index], states[index + 1])
    for index in steps.Length - 1 .. -1 .. plan.Head do
        values[index] <- Vec.copy values[index + 1]
        paths.Backward(steps[index], values[index])
    let order = if plan.Order = 0.0 then 1.0 else plan.Order
    let sampled = ref (random.Next(defaultArg plan.BranchSpacing 1))
    for index in plan.Head .. steps.Length - 1 - plan.Tail do
        let step = steps[index]
        if step.IsSampled then
            let nodes, next = plan.Clock.Weights step.Time, (if paths.Walk.IsDiscrete then index + 1 else index)
            let total = Vec.dot values[next] states[next] * (if paths.Walk.IsDiscrete then exp growths[index] else 1.0)
            for node, weight in nodes do
                Dense.addOuter
                    (ratio * order * weight / total)
                    values[next]
                    states[index]
                    sums.Slices[node].Cells[step.Environment]
            sums.Samples.Value <- sums.Samples.Value + ratio
            sampled.Value <- sampled.Value + 1
            if plan.BranchSpacing |> Option.exists (fun stride -> sampled.Value % stride = 0) then
                let choices = plan.Choices[step.Source]
                let chosen = choices[random.Next choices.Length]
                let gain = branch paths random steps states growths values index chosen
                let effect = float choices.Length * (if plan.Order = 0.0 then gain else exp (order * gain) - 1.0)
                for node, weight in nodes do
                    let cells, place = sums.Slices[node].Switching.Cells, step.Source * paths.Count + chosen
                    cells[place] <- cells[place] + ratio * weight * effect
                sums.Branches.Value <- sums.Branches.Value + ratio

/// The mean and the greatest number of steps that branches take to couple with their path.
let private couplingTimes (seed: uint64) (paths: Uniformised) (choices: int[][]) : float * int =
    let random = RandomStream(seed, "rejoining", 0L)
    let rec until (step: PathStep) (other: int) (count: int) =
        if
            count >= 3000
            || other < 0
            || step.Environment < 0
            || paths.RowOf[other] = paths.RowOf[step.Environment]
        then
            count
        else
            let next = paths.Next(random, step)
            until next (paths.Switch(random, next, other)) (count + 1)
    let counts =
        Array.init 64 (fun _ ->
            let step = paths.Next(random, fst (paths.Begin random))
            until step (choices[step.Source][random.Next choices[step.Source].Length]) 1)
    Array.averageBy float counts, Array.max counts

/// A path that starts in a uniformly drawn environment half of the time, and is forced through about one uniformly
/// drawn switch, with the likelihood ratio that corrects for both.
let private forced (plan: Plan) (length: int) (random: RandomStream) : float * float[] * PathStep[] =
    let paths, forcing = plan.Paths, 1.0 / float length
    let first, start =
        if random.NextDouble() < 0.5 then
            paths.Begin random
        else
            paths.BeginIn(random, random.Next paths.Count)
    let ratio = ref (2.0 / (1.0 + 1.0 / (float paths.Count * paths.Shares[first.Environment])))
    let next (last: PathStep) _ =
        let drawn = paths.Next(random, last)
        if drawn.CanSwitch then
            let choices = plan.Choices[drawn.Source]
            let step =
                if random.NextDouble() < forcing then
                    { drawn with Environment = choices[random.Next choices.Length] }
                else
                    drawn
            let chance = max 0.0 (paths.Chance(step, last.Environment, step.Environment))
            ratio.Value <- ratio.Value * chance / ((1.0 - forcing) * chance + forcing / float choices.Length)
            step
        else
            drawn
    let steps = Array.scan next first (Array.zeroCreate<byte> length) |> Array.tail
    ratio.Value, start, steps

/// Whether a window of the usual length would seldom enter or leave some environment.
let private hasRare (paths: Uniformised) (seed: uint64) : bool =
    let step, _ = paths.Begin(RandomStream(seed, "rare", 0L))
    Seq.init paths.Count (fun own -> paths.Shares[own] * (1.0 - paths.Chance(step, own, own)))
    |> Seq.exists (fun flow -> flow * float paths.Count < 0.02)

/// Windows, each with its weight, initial population and steps: one path for r, and the ancestral lines of a few
/// particles for Λ.
let private draw
    (plan: Plan)
    (length: int)
    (population: int)
    (tilt: Tilt, interval: float)
    (random: RandomStream)
    : (float * float[] * PathStep[])[] =
    let paths = plan.Paths
    if plan.Order = 0.0 && plan.HasRare then
        [| forced plan length random |]
    elif plan.Order = 0.0 then
        let first, start = paths.Begin random
        [|
            1.0,
            start,
            Array.scan (fun step _ -> paths.Next(random, step)) first (Array.zeroCreate<byte> length)
            |> Array.tail
        |]
    else
        let intervals = int (ceil (float length * paths.Span / interval))
        let _, histories = WeightedPaths.run tilt interval population intervals true (fun () -> false) random
        Array.init (min histories.Length (population / 8)) (fun _ ->
            1.0, Vec.ones paths.Walk.Size, histories[random.Next histories.Length] |> List.rev |> Array.ofList)

let private averaged (plan: Plan) (sums: Sums) : Slice[] =
    let switching (total: Matrix) =
        Matrix.init total.Rows total.Columns (fun row next ->
            if plan.BranchSpacing.IsSome && Array.BinarySearch(plan.Choices[row], next) >= 0 then
                total[row, next] / sums.Branches.Value
            else
                nan)
    sums.Slices
    |> Array.map (fun slice -> {
        slice with
            Cells = Array.map (Dense.scale (1.0 / sums.Samples.Value)) slice.Cells
            Switching = switching slice.Switching
    })

/// `gap` is how far the rate of the next class lies behind, since the burn-in must outlast that class too.
let rounds (settings: Settings) (order: float) (gap: float) (walk: ProjectiveWalk) : Round<Gradient> seq =
    let paths = Uniformised(walk, 0.5)
    let all = Array.init paths.Count id
    let choices =
        walk.Choices
        |> Array.map (fun own -> if walk.IsDiscrete then own.Moves |> Array.map _.Environment else all)
    let (burnIn, bracket), (typical, longest) =
        paths.BurnIn(settings.Seed, 1e-6), couplingTimes settings.Seed paths choices
    let gapSteps = 25.0 / (gap * paths.Span)
    let head = 8 + min 50_000 (max burnIn (int (min 1e6 gapSteps)))
    let stride = if longest < 3000 then Some(int (ceil typical)) else None
    let plan = {
        Paths = paths
        Order = order
        Clock = clockOf (walk.Seasons |> Option.fold (fun _ seasonal -> seasonal.Cuts) [||])
        Head = head
        Tail = head + (if stride.IsSome then 2 * longest else 0)
        BranchSpacing = stride
        Choices = choices
        HasRare = hasRare paths settings.Seed
    }
    let length = (if order = 0.0 then 4 else 2) * (plan.Head + plan.Tail) + 64
    let cells = float (paths.Walk.Size * paths.Walk.Size)
    let blank (time: float) = {
        Time = time
        Cells = all |> Array.map (fun _ -> Dense.zeros paths.Walk.Size paths.Walk.Size)
        Switching = Dense.zeros choices.Length paths.Count
    }
    // Branches switch at the events of the nominal Poisson process, which a tilt in continuous time would replace.
    let tilt =
        if order > 0.0 && paths.Walk.IsDiscrete then
            Tilt.create settings.Seed order paths
        else
            Tilt.none order paths
    let interval = if order = 0.0 then 0.0 else WeightedPaths.interval settings.Seed tilt
    let population =
        if order = 0.0 then
            1
        else
            Math.Clamp(int (2.0 / Work.aim settings), 128, (if settings.Tolerance.IsSome then 4096 else 128))
    let windowCost =
        float length
        * (float population * tilt.Cost + (1.0 + float population / 8.0) * (2.0 * paths.Cost + 100.0 + cells))
    let bias =
        if bracket.IsSome || gapSteps > 50_000.0 then
            1.0
        else
            // The initial bias decays geometrically, so a burn-in that is cut short leaves more of it.
            1e-6 ** min 1.0 (float head / float burnIn) + (if order = 0.0 then 0.0 else 0.5 / float population)
    seq {
        let count = if cells * float (paths.Count * plan.Clock.Times.Length) > 2e6 then 6 else 24
        let replicates =
            Array.init count (fun _ -> {
                Slices = Array.map blank plan.Clock.Times
                Samples = ref 0.0
                Branches = ref 0.0
            })
        let mutable drawn = 0
        while drawn = 0 || bias < 1.0 do
            let first, more =
                drawn,
                max
                    (if plan.HasRare then 8 else 1)
                    (int (Math.Clamp(float drawn, 1.0 + 1e6 / windowCost, 1.0 + 3e7 / windowCost)))
            let extend (index: int) =
                for window in first .. first + more - 1 do
                    if window < (if plan.HasRare then 8 else 1) || not (settings.ShouldStop()) then
                        let random = RandomStream(settings.Seed, "gradient", int64 window * int64 count + int64 index)
                        for path in draw plan length population (tilt, interval) random do
                            addWindow plan random path replicates[index]
                averaged plan replicates[index]
            drawn <- drawn + more
            {
                Result = {
                    Versions = Work.map settings count extend
                    Bias = bias
                    Method = if order = 0.0 then Method.Sampling else Method.WeightedPaths
                }
                Spent = float (count * drawn) * windowCost
            }
    }
