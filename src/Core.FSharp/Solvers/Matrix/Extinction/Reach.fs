namespace PopFun.Core

/// What the pattern of a model says about individuals, with no arithmetic.
/// A setting is a season or an environment.
[<NoEquality; NoComparison>]
type internal Reach = {
    /// By setting. Stages that the start cannot reach have no outcomes.
    Lives: LifeRules[]
    /// By setting and stage.
    Reached: bool[][]
    /// Reached, and with a line of descent that cannot end.
    Immortal: bool[][]
} with

    member this.HasImmortals: bool = this.Immortal |> Array.exists (Array.contains true)

[<RequireQualifiedAccess>]
module internal Reach =
    let private reached
        (isContinuous: bool)
        (lives: LifeRules[])
        (next: int[][])
        (first: int[])
        (population: float[])
        : bool[][] =
        let present = lives |> Array.map (fun life -> Array.zeroCreate<bool> life.Fates.Length)
        let passedOn = lives |> Array.map (fun life -> Array.zeroCreate<bool> life.Width)
        let waiting = System.Collections.Generic.Stack<int * int>()
        let arrive (setting: int) (stage: int) =
            if not (present[setting][stage]) then
                present[setting][stage] <- true
                waiting.Push(setting, stage)
        let passOn (setting: int) (stage: int) =
            if not (passedOn[setting][stage]) then
                passedOn[setting][stage] <- true
                for later in next[setting] do
                    arrive later stage
        for setting in first do
            for stage in 0 .. population.Length - 1 do
                if population[stage] > 0.0 then
                    arrive setting stage
        while waiting.Count > 0 do
            Stop.spend (100.0 + 10.0 * float lives.Length)
            let setting, stage = waiting.Pop()
            if isContinuous then
                passOn setting stage
            for product in LifeRules.products lives[setting].Fates[stage] do
                if isContinuous then arrive setting product else passOn setting product
        present

    let private canBeEmpty (law: Law<float>) : bool =
        match law with
        | Law.Fixed count -> count = 0.0
        | Law.Table chances -> chances[0] > 0.0
        | _ -> true

    /// A line can end if some outcome forces nothing but stages whose lines can.
    let private mortal (isContinuous: bool) (lives: LifeRules[]) (next: int[][]) : bool[][] =
        let known = lives |> Array.map (fun life -> Array.zeroCreate<bool> life.Fates.Length)
        let canEnd (setting: int) (stage: int) =
            let later (product: int) =
                next[setting] |> Array.exists (fun after -> known[after][product])
            let ends (product: int) =
                if isContinuous then known[setting][product] else later product
            let outcomes = lives[setting].Fates[stage].Outcomes
            let isFinal (outcome: Outcome) =
                ValueOption.forall ends outcome.Becomes
                && outcome.Litters |> Array.forall (fun (struct (born, law)) -> canBeEmpty law || ends born)
            (if isContinuous then
                 later stage
             else
                 (outcomes |> Array.sumBy _.Weight) < 1.0 - LifeRules.Rounding)
            || Array.exists isFinal outcomes
        let mutable hasChanged = true
        while hasChanged do
            hasChanged <- false
            for setting in lives.Length - 1 .. -1 .. 0 do
                Stop.spend (float known[setting].Length * (50.0 + 10.0 * float lives.Length))
                for stage in known[setting].Length - 1 .. -1 .. 0 do
                    if not (known[setting][stage]) && canEnd setting stage then
                        known[setting][stage] <- true
                        hasChanged <- true
        known

    /// `next` holds the settings that can follow each, and `first` those in which the population can start.
    let ofLives (isContinuous: bool) (lives: LifeRules[]) (next: int[][]) (first: int[]) (population: float[]) : Reach =
        let present = reached isContinuous lives next first population
        let trim (life: LifeRules) (kept: bool[]) = {
            life with
                Fates = life.Fates |> Array.mapi (fun stage fate -> if kept[stage] then fate else LifeRules.nothing ())
        }
        {
            Lives = Array.map2 trim lives present
            Reached = present
            Immortal =
                Array.map2 (Array.map2 (fun here ends -> here && not ends)) present (mortal isContinuous lives next)
        }

    let private support (law: float[]) : int[] =
        Array.init law.Length id |> Array.filter (fun index -> law[index] > 0.0)

    let private ring (count: int) : int[][] =
        Array.init count (fun setting -> [| (setting + 1) % count |])

    let ofCycle (seasons: Season[]) (start: Start) : Reach =
        ofLives
            false
            (Array.map LifeRules.ofSeason seasons)
            (ring seasons.Length)
            [| defaultArg start.Environment 0 |]
            start.Population

    /// Where each year's seasons begin among the settings, and where the last year's end.
    let offsets (years: Year[]) : int[] =
        years |> Array.scan (fun offset year -> offset + year.Seasons.Length) 0

    /// The settings are the seasons of each year in turn. `first` is the law of the first year.
    let ofYears (years: Year[]) (chain: Chain) (first: float[]) (start: Start) : Reach =
        let begins = offsets years
        let openings (law: float[]) = support law |> Array.map (fun year -> begins[year])
        let following = Array.map openings chain.Rows
        let next = [|
            for year in 0 .. years.Length - 1 do
                for setting in begins[year] + 1 .. begins[year + 1] - 1 do
                    [| setting |]
                following[chain.RowOf[year]]
        |]
        ofLives
            false
            (years |> Array.collect _.Seasons |> Array.map LifeRules.ofSeason)
            next
            (openings first)
            start.Population

    let ofContinuous (continuous: ContinuousEnvironment) (start: Start) : Reach =
        let next, first =
            match continuous.Switching with
            | Some switching -> Graph.ofMatrix (Dense.transpose switching.Average), support switching.First
            | None -> ring continuous.Environments.Length, [| 0 |]
        ofLives true (ContinuousEnvironment.lives continuous) next first start.Population

    /// In continuous time a stage that is reached can still be there in any later environment.
    let anywhere (reach: Reach) : bool[] = reach.Reached |> Array.reduce (Array.map2 (||))
