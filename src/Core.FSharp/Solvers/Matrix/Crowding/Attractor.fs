// Where the path of a crowded population ends. The path is followed step by step. Once it nearly repeats, implicit Euler
// steps of growing length take it the rest of the way, and become Newton's method (pseudo-transient continuation: Kelley &
// Keyes 1998). They pass the bottleneck beside a fold in tens of steps, where the path itself may need millions.
namespace PopFun.Core

open System

[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal Attractor =
    | Extinct
    | Unbounded
    /// An equilibrium or a cycle: the population before each step of one period, and the relative error of its total.
    | Orbit of states: float[][] * error: float
    /// The path came to rest on an unstable equilibrium or cycle.
    | Unstable of population: float[]
    /// The path had not begun to repeat when it reached this population.
    | Unsettled of population: float[]

[<RequireQualifiedAccess>]
module internal Attractor =
    /// A total past this grows without limit.
    [<Literal>]
    let Boundless = 1e30

    /// A total under this has died out, even if a rare population grows.
    [<Literal>]
    let Vanished = 1e-200

    /// A log multiplier this close to 0 is not told from it.
    [<Literal>]
    let private Neutral = 1e-9

    [<Literal>]
    let private MostImplicitSteps = 1000

    /// A path of a map, which has died out once its total is under `Floor`.
    [<NoEquality; NoComparison>]
    type private Course = { Map: CrowdedMap; Floor: float }

    /// How many cycles a path is followed for.
    let mostCycles (map: CrowdedMap) : int = int (Math.Clamp(2e9 / map.Cost, 1024.0, 65536.0))

    let private length (vector: float[]) : float = Array.sumBy abs vector

    let private distance (one: float[]) (other: float[]) : float = length (Array.map2 (-) one other) / Vec.sum one

    let private rounding (course: Course) (period: int) (population: float[]) : float =
        4.0
        * Estimate.Epsilon
        * (sqrt (float population.Length) + float (period * course.Map.Phases.Length))

    let private ended (course: Course) (population: float[]) : Attractor option =
        let total = Vec.sum population
        if total < course.Floor then Some Attractor.Extinct
        elif total < Boundless then None
        else Some Attractor.Unbounded

    /// The population before each step of some cycles, and after the last.
    let steps (map: CrowdedMap) (cycles: int) (population: float[]) : float[] seq =
        Seq.init (cycles * map.Phases.Length) (fun step -> step % map.Phases.Length)
        |> Seq.scan (fun sizes phase -> map.Step phase sizes) population

    /// Stops early where the path has ended.
    let private after (course: Course) (cycles: int) (population: float[]) : float[] =
        let mutable sizes = population
        let mutable left = cycles
        while left > 0 && (ended course sizes).IsNone do
            for phase in 0 .. course.Map.Phases.Length - 1 do
                sizes <- course.Map.Step phase sizes
            left <- left - 1
        sizes

    /// One implicit Euler step of `span` periods. None where it is too long: where the map is not nearly linear over
    /// it (Deuflhard's test), or it would run backwards, towards an unstable equilibrium.
    let private implicitStep
        (linearised: float[] -> float[] * Matrix)
        (span: float)
        (population: float[], (image: float[], jacobian: Matrix))
        : (float[] * (float[] * Matrix)) option =
        Stop.spend (float population.Length ** 3.0)
        let solve, total = Lu.solve (Lu.shifted (1.0 + 1.0 / span) jacobian), Vec.sum population
        let change = solve (Array.map2 (-) image population)
        let slowest, moved = solve change, Array.map2 (+) population change
        if
            length change <= 0.5 * total
            && Array.min moved >= -1e-3 * length change
            && Vec.dot slowest (solve slowest) > 0.0
        then
            let next = Array.map (max 0.0) moved
            let found = linearised next
            let miss = Vec.init next.Length (fun stage -> (fst found)[stage] - next[stage] - change[stage] / span)
            if length (solve miss) <= 0.3 * length change then Some(next, found) else None
        else
            None

    /// The orbit through a population that a period keeps, with its shortest period.
    let private orbit (course: Course) (period: int) (population: float[]) (error: float) : Attractor =
        let states, phases = Array.ofSeq (steps course.Map period population), course.Map.Phases.Length
        let repeats (cycles: int) =
            cycles = period
            || period % cycles = 0 && distance population states[cycles * phases] <= 1e-9 + 10.0 * error
        Attractor.Orbit(Array.take (phases * List.find repeats [ 1..period ]) states, error)

    /// What a population that a period keeps means for the path that was at `origin`. Stages that the path leaves empty
    /// cannot unsettle it.
    let private atRest
        (course: Course)
        (period: int)
        (origin: float[])
        (population: float[], jacobian: Matrix)
        : Attractor option =
        let filled = Array.init origin.Length id |> Array.filter (fun stage -> origin[stage] + population[stage] > 0.0)
        let own, noise = Dense.select filled filled jacobian, rounding course period population
        let radius, hasMoved = CrowdedMap.logRadius own, distance origin population > 1e-12
        if radius < -Neutral then
            let shift = Lu.solve (Lu.shifted 1.0 own) (filled |> Array.map (Array.get population))
            Some(orbit course period population (4.0 * noise * (1.0 + length shift / Vec.sum population)))
        elif hasMoved then
            None
        elif radius <= Neutral then
            Some(orbit course period population 1e-10)
        else
            Some(Attractor.Unstable population)

    /// Where a path ends that moves by only the share `pace` in each period. None if that is no stable orbit of this period.
    /// Past a bottleneck the path is fast again, and `resume` takes it on.
    let private continued
        (course: Course)
        (resume: float[] -> Attractor option)
        (origin: float[])
        (period: int, pace: float)
        : Attractor option =
        let linearised = CrowdedMap.inTurn (List.replicate period course.Map.Linearised)
        let rec next (population: float[], (image: float[], jacobian: Matrix) as here) (span: float) (left: int) =
            match ended course population with
            | Some found -> Some found
            | None when distance population image <= rounding course period population ->
                atRest course period origin (population, jacobian)
            | None when left = 0 -> None
            | None when span < 1.0 || distance population image > 0.05 ->
                if distance origin population > 0.0 then resume population else None
            | None ->
                match implicitStep linearised span here with
                | Some there ->
                    let stretch = if distance population (fst there) < 0.03 then 10.0 else 1.5
                    next there (min 1e18 (stretch * span)) (left - 1)
                | None -> next here (0.25 * span) (left - 1)
        next (origin, linearised origin) (min 1e18 (0.05 / pace)) MostImplicitSteps

    /// The shortest periods after which a path nearly repeats, twice running, each with the share by which it moves.
    let private nearPeriods (course: Course) (longest: int) (population: float[]) : (int * float) list =
        let ahead = Array.scan (fun sizes _ -> after course 1 sizes) population [| 1 .. 2 * longest |]
        // A faster trend than this reaches its end within the cycles that are followed.
        let slow = max 1e-3 (40.0 / float (mostCycles course.Map))
        [ 1..longest ]
        |> List.map (fun period ->
            period, max (distance population ahead[period]) (distance ahead[period] ahead[2 * period]))
        |> List.filter (fun (period, pace) -> pace < (if period = 1 then slow else 1e-4))
        |> List.truncate 3

    /// `bottlenecks` is how many more of them the path may pass.
    let rec private follow (course: Course) (bottlenecks: int) (start: float[]) : Attractor =
        let resume (population: float[]) =
            if bottlenecks > 0 then Some(follow course (bottlenecks - 1) population) else None
        let rec round (population: float[]) (cycles: int) =
            let reached = after course cycles population
            let longest = min (cycles / 8) (if course.Map.IsLarge then 12 else 128)
            ended course reached
            |> Option.orElseWith (fun () ->
                nearPeriods course longest reached |> List.tryPick (continued course resume reached))
            |> function
                | Some found -> found
                | None when 2 * cycles > mostCycles course.Map -> Attractor.Unsettled reached
                | None -> round reached (2 * cycles)
        round start 32

    let private areAlike (one: Attractor) (other: Attractor) : bool =
        match one, other with
        | Attractor.Orbit(first, _), Attractor.Orbit(second, _) ->
            abs (Array.averageBy Vec.sum first / Array.averageBy Vec.sum second - 1.0) < 1e-9
        | Attractor.Extinct, Attractor.Extinct
        | Attractor.Unbounded, Attractor.Unbounded
        | Attractor.Unsettled _, Attractor.Unsettled _ -> true
        | _ -> false

    /// Where the path from a start ends. One that rests on an unstable point ends as those on both sides of it do, if
    /// they agree.
    let ofStart (map: CrowdedMap) (growsWhenRare: bool) (start: float[]) : Attractor =
        let course = { Map = map; Floor = if growsWhenRare then Vanished else 1e-12 * min 1.0 (Vec.sum start) }
        match follow course 4 start with
        | Attractor.Unstable population as balanced ->
            let beside (factor: float) = follow course 4 (Vec.scale factor population)
            let above = beside (1.0 + 1e-6)
            if areAlike above (beside (1.0 - 1e-6)) then above else balanced
        | found -> found
