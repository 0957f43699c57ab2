/// States on which to fit a function or to test it: the usual ones, and the extremes that a path may yet meet.
[<RequireQualifiedAccess>]
module internal PopFun.Core.DesignPoints

/// Paths that reach every row. Half of them linger in their environments.
let private ofPaths
    (walk: ProjectiveWalk)
    (memory: MixingTime)
    (forced: float)
    (count: int)
    (random: RandomStream)
    : Visit[] =
    let affordable = int (2e7 / (memory.Legs * walk.Cost))
    let paths =
        8
        * max 1 (min (affordable / 8) (max (count / 256) (min (min 16 (1 + count / 16)) ((walk.Rows + 1) / 2))))
    let looks = ceil (float count / float paths)
    let isLost = memory.Spread.IsSome
    // Where the start is never forgotten any state may matter, and short paths from scattered starts reach more.
    let time = if isLost then memory.Time * min 1.0 (8.0 / memory.Legs) else memory.Time
    // A fine fit must not bend to states that only the start of a path has.
    let burnIn = time * System.Math.Clamp(float count / 400.0, 0.7, 4.0)
    let one (index: int) =
        let plan = {
            BurnIn = (if isLost then 0.0 else burnIn)
            Span = max time (2.0 * looks * time / max (2.0 * looks / 3.0) memory.Legs)
            Looks = (if isLost then 1.0 else looks)
            Forced = forced
            Lingering = [| 0.0; 0.0; 0.5; 0.8 |][index % 4]
            Scatter = (if isLost then 2.0 ** float (1 + index % 5) else 0.0)
        }
        let anyRow = (index / 8 * 4 + index % 4 + index / 8) % walk.Rows
        Visits.from walk plan random (if index % 8 < 4 then Some anyRow else None)
    Array.concat (Array.init (if isLost then max 64 count else paths) one)

/// The states at some ages of a stay that follows a move, each with the log of the chance of staying so long.
/// The length of the stay is uniform in its log, and may be far longer than is likely.
let private stayAfter
    (walk: ProjectiveWalk)
    (longest: float)
    (random: RandomStream)
    (visit: Visit)
    (move: Move)
    : struct (float * float * float[]) list =
    let choices = walk.Choices[move.Target]
    let again = if walk.Rows = 1 then move else defaultArg choices.Stay { move with Chance = 0.0 }
    let hazard = if walk.IsDiscrete then -log(max 1e-300 (again.Chance / choices.Total)) else choices.Total
    let soonest = if walk.IsDiscrete then 1.0 else 0.5 * ProjectiveWalk.onset walk move.Target visit.State
    let least, most = 0.2 * min walk.Instant (1.0 / max 1e-300 hazard), min longest (40.0 / max 1e-300 hazard)
    let length =
        least
        * (most / least) ** (if walk.IsDiscrete then random.NextDouble() else sqrt (random.NextDouble()))
    let environment = if walk.IsDiscrete then again.Environment else move.Target
    let rec ages (age: float) (later: float list) =
        let whole = if walk.IsDiscrete then floor age else age
        if age < soonest then whole :: later else ages (age / 5.0) (whole :: later)
    let first = if walk.IsDiscrete then walk.Carry move.Environment 0.0 1.0 visit.State else visit.State
    let next (struct (before: float, _: float, state: float[])) (age: float) =
        Stop.spend (walk.Cost * (if walk.IsDiscrete then 1.0 + age - before else 1.0))
        struct (age, -hazard * age, walk.Carry environment (visit.Time + before) (age - before) state)
    ages length [] |> List.scan next (struct (0.0, 0.0, first)) |> List.tail

/// From usual states, a few moves that are drawn all alike, however unlikely. Without them a fit could move its misses
/// to where no path goes, such as the first moments after a second rare switch. A visit's weight is a thousand times
/// a generous share of time for its like.
let private detours
    (walk: ProjectiveWalk)
    (memory: MixingTime)
    (usual: Visit[])
    (count: int)
    (random: RandomStream)
    : Visit[] =
    let visits, moves = ResizeArray<Visit>(), walk.Choices |> Array.sumBy _.Moves.Length
    let rec go (visit: Visit) (before: float) (left: int) =
        let choices = walk.Choices[visit.Row]
        if left > 0 && choices.Moves.Length > 0 then
            let move = choices.Moves[random.Next choices.Moves.Length]
            let flow =
                min (walk.Shares[visit.Row] * move.Chance) (before * min 1.0 (10.0 * move.Chance / choices.Total))
            let mutable last = visit
            let mutable luck = 1.0
            for struct (age, logChance, state) in stayAfter walk (3.0 * memory.Time) random visit move do
                luck <- exp (0.7 * logChance)
                let share =
                    luck * min walk.Shares[move.Target] (flow * (if walk.IsDiscrete then age + 1.0 else 2.0 * age))
                last <- {
                    Row = move.Target
                    Time = visit.Time + age
                    Weight = min 1.0 (1000.0 * share)
                    State = state
                }
                if Vec.sum state > 0.0 then
                    visits.Add last
            if Vec.sum last.State > 0.0 then
                go last (flow * min 1.0 (10.0 * luck)) (left - 1)
    for _ in
        1 .. (if usual.Length = 0 then
                  0
              else
                  (if walk.Rows = 1 then
                       min 8 (1 + 2 * walk.Choices[0].Rare.Length + moves / 2)
                   else
                       min 32 (4 * moves))
                  + count / 16) do
        go usual[random.Next usual.Length] infinity 4
    visits.ToArray()

/// A run of years with a smaller chance than this is lost in the rounding of r.
[<Literal>]
let private LeastChance = 1e-18

let private logShares (state: float[]) : float[] =
    Vec.init state.Length (fun stage -> log (state[stage] + 1e-12))

let private squaredGap (first: float[]) (second: float[]) : float =
    let mutable sum = 0.0
    for stage in 0 .. first.Length - 1 do
        sum <- sum + (first[stage] - second[stage]) * (first[stage] - second[stage])
    sum

/// A run of ordinary years can be rare, and lead to a state unlike any other, as when drought empties a seed bank one
/// age at a time. So from a usual state, each year is the one of a few whose result is least like the run so far.
/// A visit's weight is the chance of the run since it was last in a usual state.
let private excursion (walk: ProjectiveWalk) (usual: (Visit * float[])[]) (random: RandomStream) : Visit[] =
    let visits, (first, centre) = ResizeArray<Visit>(), usual[random.Next usual.Length]
    let rec go (visit: Visit) (last: Move option) (centre: float[]) (length: int) =
        let choices = walk.Choices[visit.Row]
        if length <= min 200 (8 + 3 * walk.Size) && visit.Weight > LeastChance && choices.Moves.Length > 0 then
            let again = if walk.Rows = 1 then last else choices.Stay
            let moves =
                if choices.Moves.Length <= 4 then
                    choices.Moves
                else
                    [| yield! Option.toList again; for _ in 1..3 -> ProjectiveWalk.draw choices random |]
            Stop.spend (float moves.Length * walk.Cost)
            let results = [|
                for move in moves do
                    if move.Chance >= choices.Usual then
                        let state = walk.Carry move.Environment 0.0 1.0 visit.State
                        if Vec.sum state > 0.0 then
                            move, state, logShares state
            |]
            if results.Length > 0 then
                let move, state, place = results |> Array.maxBy (fun (_, _, place) -> squaredGap place centre)
                let next = { visit with Row = move.Target; Weight = visit.Weight * move.Chance; State = state }
                let isSame (known: Visit, own: float[]) = known.Row = move.Target && squaredGap own place < 1e-6
                let reached =
                    match Array.tryFind isSame usual with
                    | Some(known, _) -> { next with Weight = max next.Weight (min 1.0 known.Weight) }
                    | None ->
                        visits.Add next
                        next
                let moved = Array.map2 (fun mean own -> mean + (own - mean) / float (length + 1)) centre place
                go reached (Some move) moved (length + 1)
    go { first with Weight = min 1.0 first.Weight } None centre 1
    visits.ToArray()

/// At least about `count` visits, each of whose paths makes about `forced` rare moves. Then, apart, those of rare runs
/// of ordinary years, which no path is forced to make, each with its chance as its weight.
let withRuns
    (walk: ProjectiveWalk)
    (memory: MixingTime)
    (forced: float)
    (count: int)
    (random: RandomStream)
    : Visit[] * Visit[] =
    let usual = ofPaths walk memory forced count random
    let common = Array.append usual (detours walk memory usual count random)
    if walk.IsDiscrete && usual.Length > 0 && memory.Spread.IsNone then
        let some = Array.init 12 (fun _ -> usual[random.Next usual.Length])
        let placed = some |> Array.map (fun visit -> visit, logShares visit.State)
        common, Array.concat (Array.init (2 + count / 256) (fun _ -> excursion walk placed random))
    else
        common, [||]

/// All of them, with the runs weighted as detours are.
let visits (walk: ProjectiveWalk) (memory: MixingTime) (forced: float) (count: int) (random: RandomStream) : Visit[] =
    let common, runs = withRuns walk memory forced count random
    Array.append common (runs |> Array.map (fun visit -> { visit with Weight = min 1.0 (1000.0 * visit.Weight) }))
