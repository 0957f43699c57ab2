/// Derivatives of r or Λ(θ) from paths: v wᵀ / (v · w) averaged over windows, with v from a backward pass.
/// A path has no derivative in the chain, so those come from branches that take another environment and rejoin it.
[<RequireQualifiedAccess>]
module internal PopFun.Core.PathGradient

open System

/// Times of the period, and how an instant's sample is spread on them so that smooth weights are integrated right.
[<NoEquality; NoComparison>]
type private Clock = { Times: float[]; Spread: float -> (int * float)[] }

let private clockOf (stops: float[]) : Clock =
    if stops.Length = 0 then
        let only = [| 0, 1.0 |]
        { Times = [| 0.0 |]; Spread = fun _ -> only }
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
            Spread = spread
        }

[<NoEquality; NoComparison>]
type private Plan = {
    Paths: Process
    Order: float
    Clock: Clock
    /// The legs at the start and at the end of a window that only serve to forget.
    Head: int
    Tail: int
    /// Looks between two branches; none where branches do not rejoin in time.
    Stride: int option
    /// The environments that a branch may take from each row.
    Choices: int[][]
    /// Whether some environment is entered so seldom that paths must be forced into it.
    HasRare: bool
}

/// One replicate's running sums.
[<NoEquality; NoComparison>]
type private Sums = { Slices: Slice[]; Looks: float ref; Branches: float ref }

/// The log of how much better a path does if leg `first` is spent in `environment`.
let private branch
    (paths: Process)
    (random: RandomStream)
    (legs: Leg[])
    (states: float[][])
    (growths: float[])
    (values: float[][])
    (first: int)
    (environment: int)
    : float =
    let population = Vec.copy states[first]
    let mutable current = environment
    let mutable gain = paths.Forward { legs[first] with Environment = current } population - growths[first]
    let mutable index = first + 1
    while current >= 0
          && index < legs.Length
          && paths.RowOf[current] <> paths.RowOf[legs[index - 1].Environment] do
        current <- paths.Switch random legs[index] current
        gain <-
            if current < 0 then
                -infinity
            else
                gain + paths.Forward { legs[index] with Environment = current } population - growths[index]
        index <- index + 1
    gain + log (Vec.dot values[index] population / Vec.dot values[index] states[index])

let private addWindow
    (plan: Plan)
    (random: RandomStream)
    (odds: float, start: float[], legs: Leg[])
    (sums: Sums)
    : unit =
    let paths, growths = plan.Paths, Array.zeroCreate legs.Length
    let states, values = Array.create (legs.Length + 1) start, Array.create (legs.Length + 1) (Vec.ones paths.Size)
    for index in 0 .. legs.Length - 1 do
        states[index + 1] <- Vec.copy states[index]
        growths[index] <- paths.Forward legs[index] states[index + 1]
    for index in legs.Length - 1 .. -1 .. plan.Head do
        values[index] <- Vec.copy values[index + 1]
        paths.Backward legs[index] values[index]
    let order = if plan.Order = 0.0 then 1.0 else plan.Order
    let looks = ref (random.Next(defaultArg plan.Stride 1))
    for index in plan.Head .. legs.Length - 1 - plan.Tail do
        let leg = legs[index]
        if leg.IsLook then
            let nodes, next = plan.Clock.Spread leg.Time, (if paths.IsDiscrete then index + 1 else index)
            let total = Vec.dot values[next] states[next] * (if paths.IsDiscrete then exp growths[index] else 1.0)
            for node, weight in nodes do
                Dense.addOuter
                    (odds * order * weight / total)
                    values[next]
                    states[index]
                    sums.Slices[node].Cells[leg.Environment]
            sums.Looks.Value <- sums.Looks.Value + odds
            looks.Value <- looks.Value + 1
            if plan.Stride |> Option.exists (fun stride -> looks.Value % stride = 0) then
                let choices = plan.Choices[leg.Source]
                let chosen = choices[random.Next choices.Length]
                let gain = branch paths random legs states growths values index chosen
                let effect = float choices.Length * (if plan.Order = 0.0 then gain else exp (order * gain) - 1.0)
                for node, weight in nodes do
                    let cells, place = sums.Slices[node].Switching.Cells, leg.Source * paths.Count + chosen
                    cells[place] <- cells[place] + odds * weight * effect
                sums.Branches.Value <- sums.Branches.Value + odds

/// The mean and the longest of the legs that branches take to rejoin.
let private rejoining (seed: uint64) (paths: Process) (choices: int[][]) : float * int =
    let random = RandomStream(seed, "rejoining", 0L)
    let rec until (leg: Leg) (other: int) (count: int) =
        if
            count >= 3000
            || other < 0
            || leg.Environment < 0
            || paths.RowOf[other] = paths.RowOf[leg.Environment]
        then
            count
        else
            let next = paths.Next random leg
            until next (paths.Switch random next other) (count + 1)
    let counts =
        Array.init 64 (fun _ ->
            let leg = paths.Next random (fst (paths.Begin random))
            until leg (choices[leg.Source][random.Next choices[leg.Source].Length]) 1)
    Array.averageBy float counts, Array.max counts

/// A path that starts anywhere half of the time and makes about one switch regardless of its chance, with the odds that
/// undo both.
let private forced (plan: Plan) (length: int) (random: RandomStream) : float * float[] * Leg[] =
    let paths, forcing = plan.Paths, 1.0 / float length
    let first, start =
        if random.NextDouble() < 0.5 then
            paths.Begin random
        else
            paths.BeginIn random (random.Next paths.Count)
    let odds = ref (2.0 / (1.0 + 1.0 / (float paths.Count * paths.Shares[first.Environment])))
    let next (last: Leg) _ =
        let drawn = paths.Next random last
        if drawn.CanSwitch then
            let choices = plan.Choices[drawn.Source]
            let leg =
                if random.NextDouble() < forcing then
                    { drawn with Environment = choices[random.Next choices.Length] }
                else
                    drawn
            let chance = max 0.0 (paths.Chance leg last.Environment leg.Environment)
            odds.Value <- odds.Value * chance / ((1.0 - forcing) * chance + forcing / float choices.Length)
            leg
        else
            drawn
    let legs = Array.scan next first (Array.zeroCreate<byte> length) |> Array.tail
    odds.Value, start, legs

/// Whether a window of the usual length would seldom enter or leave some environment.
let private hasRare (paths: Process) (seed: uint64) : bool =
    let leg, _ = paths.Begin(RandomStream(seed, "rare", 0L))
    Seq.init paths.Count (fun own -> paths.Shares[own] * (1.0 - paths.Chance leg own own))
    |> Seq.exists (fun flow -> flow * float paths.Count < 0.02)

/// The legs of some windows with their odds and starts: one free path for r, and a few lines of a weighted population for Λ.
let private draw
    (plan: Plan)
    (length: int)
    (population: int)
    (tilt: Tilt, stretch: float)
    (random: RandomStream)
    : (float * float[] * Leg[])[] =
    let paths = plan.Paths
    if plan.Order = 0.0 && plan.HasRare then
        [| forced plan length random |]
    elif plan.Order = 0.0 then
        let first, start = paths.Begin random
        [|
            1.0,
            start,
            Array.scan (fun leg _ -> paths.Next random leg) first (Array.zeroCreate<byte> length) |> Array.tail
        |]
    else
        let stretches = int (ceil (float length * paths.Span / stretch))
        let _, histories = WeightedPaths.run tilt stretch population stretches true (fun () -> false) random
        Array.init (min histories.Length (population / 8)) (fun _ ->
            1.0, Vec.ones paths.Size, histories[random.Next histories.Length] |> List.rev |> Array.ofList)

let private averaged (plan: Plan) (sums: Sums) : Slice[] =
    let switching (total: Matrix) =
        Matrix.init total.Rows total.Columns (fun row next ->
            if plan.Stride.IsSome && Array.BinarySearch(plan.Choices[row], next) >= 0 then
                total[row, next] / sums.Branches.Value
            else
                nan)
    sums.Slices
    |> Array.map (fun slice -> {
        slice with
            Cells = Array.map (Dense.scale (1.0 / sums.Looks.Value)) slice.Cells
            Switching = switching slice.Switching
    })

/// `gap` is how far the rate of the next class lies behind, since that class must be forgotten too.
let rounds (settings: Settings) (order: float) (gap: float) (linear: Linear) (paths: Process) : Round<Gradient> seq =
    let all = Array.init paths.Count id
    let choices, stops =
        match linear with
        | Linear.RandomProduct walk ->
            walk.Chain.Rows |> Array.map (fun row -> all |> Array.filter (fun next -> row[next] > 0.0)), [||]
        | Linear.SwitchedOde jumps -> Array.create paths.Count all, jumps.Stops
        | _ -> [||], [||]
    let burnIn, (typical, longest) = BurnIn.measure settings.Seed 1e-6 paths, rejoining settings.Seed paths choices
    let behind = 25.0 / (gap * paths.Span)
    let head = 8 + min 50_000 (max burnIn.Legs (int (min 1e6 behind)))
    let stride = if longest < 3000 then Some(int (ceil typical)) else None
    let plan = {
        Paths = paths
        Order = order
        Clock = clockOf stops
        Head = head
        Tail = head + (if stride.IsSome then 2 * longest else 0)
        Stride = stride
        Choices = choices
        HasRare = hasRare paths settings.Seed
    }
    let length = (if order = 0.0 then 4 else 2) * (plan.Head + plan.Tail) + 64
    let cells = float (paths.Size * paths.Size)
    let blank (time: float) = {
        Time = time
        Cells = all |> Array.map (fun _ -> Dense.zeros paths.Size paths.Size)
        Switching = Dense.zeros choices.Length paths.Count
    }
    // Branches switch at the ticks of the model's own clock, which a tilt in continuous time would replace.
    let tilt =
        if order > 0.0 && paths.IsDiscrete then
            Tilt.create settings.Seed order linear paths
        else
            Tilt.none order paths
    let stretch = if order = 0.0 then 0.0 else WeightedPaths.stretch settings.Seed tilt
    let population =
        if order = 0.0 then
            1
        else
            Math.Clamp(int (2.0 / Work.aim settings), 128, (if settings.Tolerance.IsSome then 4096 else 128))
    let windowCost =
        float length
        * (float population * tilt.Cost + (1.0 + float population / 8.0) * (2.0 * paths.Cost + 100.0 + cells))
    let bias =
        if burnIn.Spread.IsSome || behind > 50_000.0 then
            1.0
        else
            1e-6 + (if order = 0.0 then 0.0 else 0.5 / float population)
    seq {
        let count = if cells * float (paths.Count * plan.Clock.Times.Length) > 2e6 then 6 else 24
        let replicates =
            Array.init count (fun _ -> {
                Slices = Array.map blank plan.Clock.Times
                Looks = ref 0.0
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
                        for path in draw plan length population (tilt, stretch) random do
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
