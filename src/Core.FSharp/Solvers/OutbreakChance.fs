/// The chance that whole individuals cause at least some number of cases, as the share of paths that do. Each path is
/// followed only until it has them or has died out, and path number n has the same random numbers in every model.
[<RequireQualifiedAccess>]
module internal PopFun.Core.OutbreakChance

/// What counts as an outbreak.
[<NoEquality; NoComparison>]
type Goal = { Cases: float; Until: float option }

[<NoEquality; NoComparison>]
type Fate = { IsReached: bool; HasLeaped: bool; Work: float }

/// The fate of the path that has some random numbers, with so many leaps in each span.
type Paths = int -> RandomStream -> Fate

/// The code of a path whose fate stays open.
[<Literal>]
let NeedsUntil = "needs-until"

let private undecided (time: float) : 'T =
    Problem.at
        "`Until`"
        ("By the time " + Show.number time + " a path has neither died out nor reached the cases.")
        "Give `Until` for the chance up to a time."
    |> Problem.coded NeedsUntil
    |> UnfollowedException
    |> raise

/// Whether no case can follow: nothing moves any more, or cases come only from empty compartments that nothing enters.
let private isSpent (plan: ChainPlan) (path: EpidemicChain) : bool =
    let sizes = path.Sizes
    let isDry (flow: int) =
        let source = plan.Sources[flow]
        source >= 0 && sizes[source] = 0.0 && not (Array.contains source plan.Targets)
    let sources =
        Array.zip plan.Sources plan.IsCase
        |> Seq.filter (fun (from, isCase) -> isCase && from >= 0)
        |> Seq.map fst
    match plan.System.Rates with
    | _ when
        [ Seq.ofArray plan.System.Infected; sources ]
        |> List.exists (fun states -> path.Time < CompartmentSystem.lastArrival plan.System states)
        ->
        false
    | [| tape |] when tape.Clocks.Length = 0 && not path.IsWaiting && Vec.maxAbs (tape.At(0.0, sizes)) = 0.0 -> true
    | _ -> Seq.init plan.IsCase.Length id |> Seq.forall (fun flow -> not plan.IsCase[flow] || isDry flow)

/// Cases are the new infections, or those who enter the `counted` compartments. An `arrival` draws random hosts.
let ofFlows (goal: Goal) (counted: int[] option) (arrival: HostArrival option) (system: CompartmentSystem) : Paths =
    let plan, choice, any =
        ChainPlan(system, EpidemicOutcome.tallies system counted), Epidemic.choiceOf system, Beginning.given [||]
    let first = Outbreak.firstSpan system (Epidemic.fixedCourse system choice any)
    let mostWork = (1e5 + goal.Cases) * float (50 + plan.Longest) * float (20 + plan.Sources.Length)
    fun leaps random ->
        let course, hosts, before =
            match arrival with
            | Some own -> own.Draw(RandomStream(random.NextBits(), "arrivals", 0L))
            | None -> EnvironmentCourse(system, choice, any, system.Start.Time, random), [||], 0.0
        let path = EpidemicChain(plan, course, None, leaps, random, EndsWithInfection = true, Goal = goal.Cases)
        for index, size in Array.indexed hosts do
            if arrival.Value.IsSettled[index] then
                path.Sizes[system.Uninfected[index]] <- floor (size + random.NextDouble())
        path.AdvanceTo(defaultArg goal.Until (16.0 * first))
        while goal.Until.IsNone && not path.IsFinished && not (isSpent plan path) do
            if path.Work > mostWork || path.Time > 1e12 * first || course.Turns > 1_000_000 then
                undecided path.Time
            path.AdvanceTo(1.5 * path.Time)
        {
            IsReached = path.Cases >= goal.Cases
            HasLeaped = path.HasLeaped
            Work = 500.0 + before + path.Work
        }

/// The steps of a model without flows, past which a path is given up.
[<Literal>]
let private MostSteps = 100_000

let private startOf (goal: Goal) (settings: Settings) (model: LinearModel) : (RandomStream -> Path) option =
    match model.Dynamics with
    | Dynamics.Pulses _ -> None
    | Dynamics.Ages aged ->
        let life = AgeRates.ofModel aged
        let bounds, most = AgeBounds.ofModel aged life, int (min 2e9 (model.Start.Population[0] + goal.Cases))
        Some(fun random -> AgePath(life, bounds, model.Start, most, ignore, false, random))
    | Dynamics.Matrices _
    | Dynamics.RandomPeriods _ ->
        Some(
            PathSolver.starter
                settings
                { PathSolver.standard with Individuals = true; Paths = 1 }
                None
                (PathView.Stages model)
        )

/// Cases are the births into the counted stages. None for birth pulses, whose paths do not keep their births.
let ofStages (settings: Settings) (goal: Goal) (stages: CountedStages) (model: LinearModel) : Paths option =
    let isDiscrete, last = model.Dynamics.Succession |> Option.exists _.IsDiscrete, defaultArg goal.Until infinity
    let releases = model.Actions.Where _.IsRelease
    let follow (create: RandomStream -> Path) (_: int) (random: RandomStream) : Fate =
        let path, births = create random, BirthCount goal.Cases
        let mutable time = 0.0
        let mutable steps = 0
        path.Births <- ValueSome births
        while time < last && not births.IsOver && (Vec.sum path.Sizes > 0.0 || releases.Next time < infinity) do
            if goal.Until.IsNone && (steps = MostSteps || time > 1e6) then
                undecided time
            let next = min last (if isDiscrete then time + 1.0 else 1.2 * time + 1.0)
            births.Stages <- stages.Counted(if isDiscrete then steps + 1 else 0)
            path.Advance(time, next)
            time <- next
            steps <- steps + 1
        if births.IsOver && not births.IsReached then
            Problem.at
                "`Count`"
                "A path grew past a million before the counted births reached the cases."
                "Count other stages, or give an earlier `Until`."
            |> UnfollowedException
            |> raise
        let events = if isDiscrete then 0.0 else 4.0 * births.All
        {
            IsReached = births.IsReached
            HasLeaped = false
            Work = 500.0 + (float steps + events) * float (100 + 20 * path.Sizes.Length)
        }
    startOf goal settings model |> Option.map follow

let private stream (settings: Settings) (index: int) : RandomStream = RandomStream(settings.Seed, "paths", int64 index)

/// The first few paths show the cost of one.
let trials (settings: Settings) (paths: Paths) : Risk.Trials = {
    Score = fun random -> if (paths EpidemicChain.UsualLeaps random).IsReached then 1.0 else 0.0
    Cost =
        Seq.init 16 (fun index -> (paths EpidemicChain.UsualLeaps (stream settings index)).Work)
        |> Seq.average
}

[<Literal>]
let private Block = 64

/// One path in so many, if it leaps, has a twin with half the leaps.
[<Literal>]
let private Twinned = 4

/// Some paths: how many, how many leaped, how many reached the cases, and how many more did than their twins.
[<Struct>]
type private Counts = { Drawn: int; Leaped: int; Reached: int; Excess: int }

let private merge (first: Counts) (second: Counts) : Counts = {
    Drawn = first.Drawn + second.Drawn
    Leaped = first.Leaped + second.Leaped
    Reached = first.Reached + second.Reached
    Excess = first.Excess + second.Excess
}

let private countsOf (settings: Settings) (paths: Paths) (leaps: int) (index: int) : Counts =
    let score (fate: Fate) = if fate.IsReached then 1 else 0
    let fate = paths leaps (stream settings index)
    let twin =
        if fate.HasLeaped && index % Twinned = 0 then
            paths (leaps / 2) (stream settings index)
        else
            fate
    {
        Drawn = 1
        Leaped = (if fate.HasLeaped then 1 else 0)
        Reached = score fate
        Excess = score fate - score twin
    }

/// From the `wanted` number of paths, or else as many as the error needs. Where the bias of the leaps would keep a
/// tolerance out of reach, the paths begin again with shorter ones.
let estimate (settings: Settings) (wanted: int option) (paths: Paths) : Estimate =
    let none = { Drawn = 0; Leaped = 0; Reached = 0; Excess = 0 }
    let extend (leaps: int, earlier: Counts) (count: int) =
        let block (index: int) =
            let from = earlier.Drawn + index * Block
            seq { from .. min count (from + Block) - 1 }
            |> Seq.map (countsOf settings paths leaps)
            |> Seq.reduce merge
        let all = Work.map settings ((count - earlier.Drawn + Block - 1) / Block) block |> Array.fold merge earlier
        let found = Risk.ofShare count (float all.Reached / float count)
        let bias = EpidemicChain.Bias(found.Value, found.Value - float (Twinned * all.Excess) / float count)
        let isCoarse = settings.Tolerance |> Option.exists (fun tolerance -> bias > max found.Error (0.5 * tolerance))
        let method = if all.Leaped > 0 then Method.TauLeaping else found.Method
        (if isCoarse then 2 * leaps, none else leaps, all), { found with Error = found.Error + bias; Method = method }
    Risk.refine
        settings
        "outbreakProbability"
        (wanted, (trials settings paths).Cost)
        Risk.aim
        extend
        (EpidemicChain.UsualLeaps, none)
