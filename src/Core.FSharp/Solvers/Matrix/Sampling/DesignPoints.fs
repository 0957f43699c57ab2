/// Design points: the population structures at which a control variate or an eigenfunction is fitted and validated.
/// They cover the typical structures, and the extremes that follow rare transitions, long sojourns and rare runs of
/// years. The design is PopFun's own.
[<RequireQualifiedAccess>]
module internal PopFun.Core.DesignPoints

/// Samples of paths that start in every row. Half of the paths have their sojourns lengthened.
let private ofPaths
    (walk: ProjectiveWalk)
    (mixing: MixingTime)
    (forced: float)
    (count: int)
    (random: RandomStream)
    : Sample[] =
    let affordable = int (2e7 / (mixing.Steps * walk.Cost))
    let paths =
        8
        * max 1 (min (affordable / 8) (max (count / 256) (min (min 16 (1 + count / 16)) ((walk.Rows + 1) / 2))))
    let sampleCount = ceil (float count / float paths)
    let neverMixes = mixing.Bracket.IsSome
    // If the walk never mixes, any structure may matter, and short paths from scattered starts reach more of them.
    let time = if neverMixes then mixing.Time * min 1.0 (8.0 / mixing.Steps) else mixing.Time
    // A large basis needs a longer burn-in, or it would fit structures that occur only at the start of a path.
    let burnIn = time * System.Math.Clamp(float count / 400.0, 0.7, 4.0)
    let one (index: int) =
        let plan = {
            BurnIn = (if neverMixes then 0.0 else burnIn)
            Span = max time (2.0 * sampleCount * time / max (2.0 * sampleCount / 3.0) mixing.Steps)
            Samples = (if neverMixes then 1.0 else sampleCount)
            Forced = forced
            StayBias = [| 0.0; 0.0; 0.5; 0.8 |][index % 4]
            Scatter = (if neverMixes then 2.0 ** float (1 + index % 5) else 0.0)
        }
        let anyRow = (index / 8 * 4 + index % 4 + index / 8) % walk.Rows
        PathSamples.from walk plan random (if index % 8 < 4 then Some anyRow else None)
    Array.concat (Array.init (if neverMixes then max 64 count else paths) one)

/// The age, the log probability of lasting to that age, and the structure, at several ages of the sojourn after a move.
/// The sojourn's length is drawn on a log scale, and may be far longer than is likely.
let private sojournAfter
    (walk: ProjectiveWalk)
    (longest: float)
    (random: RandomStream)
    (sample: Sample)
    (move: Move)
    : struct (float * float * float[]) list =
    let choices = walk.Choices[move.Target]
    let repeat = if walk.Rows = 1 then move else defaultArg choices.Stay { move with Chance = 0.0 }
    let hazard =
        if walk.IsDiscrete then
            -log(max 1e-300 (repeat.Chance / choices.Total))
        else
            choices.Total
    let shortest =
        if walk.IsDiscrete then
            1.0
        else
            0.5 * ProjectiveWalk.responseTime walk move.Target sample.State
    let least, most = 0.2 * min walk.TimeScale (1.0 / max 1e-300 hazard), min longest (40.0 / max 1e-300 hazard)
    let length =
        least
        * (most / least) ** (if walk.IsDiscrete then random.NextDouble() else sqrt (random.NextDouble()))
    let environment = if walk.IsDiscrete then repeat.Environment else move.Target
    let rec ages (age: float) (later: float list) =
        let whole = if walk.IsDiscrete then floor age else age
        if age < shortest then whole :: later else ages (age / 5.0) (whole :: later)
    let first = if walk.IsDiscrete then walk.Carry move.Environment 0.0 1.0 sample.State else sample.State
    let next (struct (before: float, _: float, state: float[])) (age: float) =
        Stop.spend (walk.Cost * (if walk.IsDiscrete then 1.0 + age - before else 1.0))
        struct (age, -hazard * age, walk.Carry environment (sample.Time + before) (age - before) state)
    ages length [] |> List.scan next (struct (0.0, 0.0, first)) |> List.tail

/// From typical structures, up to four transitions drawn uniformly, however unlikely they are. Without them a fit could
/// have large residuals where no sampled path goes, such as just after a second rare switch. The weight is 1,000 times
/// a generous estimate of the share of time spent in such structures, and at most 1.
let private rareTransitions
    (walk: ProjectiveWalk)
    (mixing: MixingTime)
    (typical: Sample[])
    (count: int)
    (random: RandomStream)
    : Sample[] =
    let samples, moves = ResizeArray<Sample>(), walk.Choices |> Array.sumBy _.Moves.Length
    let rec go (sample: Sample) (before: float) (left: int) =
        let choices = walk.Choices[sample.Row]
        if left > 0 && choices.Moves.Length > 0 then
            let move = choices.Moves[random.Next choices.Moves.Length]
            let flow =
                min (walk.Shares[sample.Row] * move.Chance) (before * min 1.0 (10.0 * move.Chance / choices.Total))
            let mutable last = sample
            let mutable tempered = 1.0
            for struct (age, logChance, state) in sojournAfter walk (3.0 * mixing.Time) random sample move do
                tempered <- exp (0.7 * logChance)
                let share =
                    tempered * min walk.Shares[move.Target] (flow * (if walk.IsDiscrete then age + 1.0 else 2.0 * age))
                last <- {
                    Row = move.Target
                    Time = sample.Time + age
                    Weight = min 1.0 (1000.0 * share)
                    State = state
                }
                if Vec.sum state > 0.0 then
                    samples.Add last
            if Vec.sum last.State > 0.0 then
                go last (flow * min 1.0 (10.0 * tempered)) (left - 1)
    for _ in
        1 .. (if typical.Length = 0 then
                  0
              else
                  (if walk.Rows = 1 then
                       min 8 (1 + 2 * walk.Choices[0].Rare.Length + moves / 2)
                   else
                       min 32 (4 * moves))
                  + count / 16) do
        go typical[random.Next typical.Length] infinity 4
    samples.ToArray()

/// A run of years with a smaller probability changes r by less than rounding.
[<Literal>]
let private LeastChance = 1e-18

let private writeLogShares (state: float[]) (point: float[]) : unit =
    for stage in 0 .. state.Length - 1 do
        point[stage] <- float (System.MathF.Log(float32 (state[stage] + 1e-12)))

let private squaredDistance (first: float[]) (second: float[]) : float =
    let mutable sum = 0.0
    for stage in 0 .. first.Length - 1 do
        sum <- sum + (first[stage] - second[stage]) * (first[stage] - second[stage])
    sum

/// The common move whose result is furthest from `centre`, with that result. Its log shares are left in `point`.
let private furthestMove
    (walk: ProjectiveWalk)
    (sample: Sample)
    (moves: Move[])
    (centre: float[])
    (point: float[], scratch: float[])
    : struct (Move * float[]) voption =
    Stop.spend (float moves.Length * walk.Cost)
    let mutable best = ValueNone
    let mutable furthest = -1.0
    for move in moves do
        if move.Chance >= walk.Choices[sample.Row].RareBelow then
            let state = walk.Carry move.Environment 0.0 1.0 sample.State
            writeLogShares state scratch
            let distance = squaredDistance scratch centre
            if distance > furthest && Vec.sum state > 0.0 then
                best <- ValueSome(struct (move, state))
                furthest <- distance
                scratch.CopyTo(point, 0)
    best

/// A run of common years can be rare and lead to an extreme structure, as when drought empties a seed bank one age at a
/// time. This is a greedy search for one: from a typical structure, each year is the candidate whose result is furthest
/// from the mean of the run so far. The weight is the probability of the run since its last typical structure.
let private extremeRun (walk: ProjectiveWalk) (typical: (Sample * float[])[]) (random: RandomStream) : Sample[] =
    let samples, (first, firstPoint) = ResizeArray<Sample>(), typical[random.Next typical.Length]
    let centre, point, scratch = Vec.copy firstPoint, Array.zeroCreate walk.Size, Array.zeroCreate walk.Size
    let rec indexOfSame (row: int) (index: int) =
        if index = typical.Length then
            -1
        elif (fst typical[index]).Row = row && squaredDistance (snd typical[index]) point < 1e-6 then
            index
        else
            indexOfSame row (index + 1)
    let rec go (sample: Sample) (last: Move option) (length: int) =
        let choices = walk.Choices[sample.Row]
        if length <= min 200 (8 + 3 * walk.Size) && sample.Weight > LeastChance then
            let repeat = if walk.Rows = 1 then last else choices.Stay
            let moves =
                if choices.Moves.Length <= 4 then
                    choices.Moves
                else
                    [| yield! Option.toList repeat; for _ in 1..3 -> ProjectiveWalk.draw choices random |]
            match furthestMove walk sample moves centre (point, scratch) with
            | ValueNone -> ()
            | ValueSome(move, state) ->
                let next = { sample with Row = move.Target; Weight = sample.Weight * move.Chance; State = state }
                let reached =
                    match indexOfSame move.Target 0 with
                    | -1 ->
                        samples.Add next
                        next
                    | same -> { next with Weight = max next.Weight (min 1.0 (fst typical[same]).Weight) }
                for stage in 0 .. walk.Size - 1 do
                    centre[stage] <- centre[stage] + (point[stage] - centre[stage]) / float (length + 1)
                go reached (Some move) (length + 1)
    go { first with Weight = min 1.0 first.Weight } None 1
    samples.ToArray()

/// At least about `count` samples, from paths with about `forced` rare transitions each, and separately the samples of
/// the extreme runs, weighted by their probabilities.
let withRuns
    (walk: ProjectiveWalk)
    (mixing: MixingTime)
    (forced: float)
    (count: int)
    (random: RandomStream)
    : Sample[] * Sample[] =
    let typical = ofPaths walk mixing forced count random
    let common = Array.append typical (rareTransitions walk mixing typical count random)
    if walk.IsDiscrete && typical.Length > 0 && mixing.Bracket.IsNone then
        let placed = Array.init 12 (fun _ -> typical[random.Next typical.Length], Array.zeroCreate walk.Size)
        for sample, point in placed do
            writeLogShares sample.State point
        common, Array.concat (Array.init (2 + count / 256) (fun _ -> extremeRun walk placed random))
    else
        common, [||]

/// Both sets together, with the extreme runs weighted as the rare transitions are.
let samples (walk: ProjectiveWalk) (mixing: MixingTime) (forced: float) (count: int) (random: RandomStream) : Sample[] =
    let common, runs = withRuns walk mixing forced count random
    Array.append common (runs |> Array.map (fun sample -> { sample with Weight = min 1.0 (1000.0 * sample.Weight) }))
