// The reachable types of a multitype branching process, and those whose lines of descent cannot end, by graph search on
// its zero pattern (Harris 1963). The seasons of a cycle count as environments.
namespace PopFun.Core

/// The stages that a start can reach in each environment.
[<NoEquality; NoComparison>]
type internal Reach = {
    /// By environment. Stages that the start cannot reach have no outcomes.
    Lives: LifeRules[]
    /// By environment and stage.
    Reached: bool[][]
    /// Reached, and with an extinction probability of zero.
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
        let arrive (environment: int) (stage: int) =
            if not (present[environment][stage]) then
                present[environment][stage] <- true
                waiting.Push(environment, stage)
        let passOn (environment: int) (stage: int) =
            if not (passedOn[environment][stage]) then
                passedOn[environment][stage] <- true
                for later in next[environment] do
                    arrive later stage
        for environment in first do
            for stage in 0 .. population.Length - 1 do
                if population[stage] > 0.0 then
                    arrive environment stage
        while waiting.Count > 0 do
            Stop.spend (100.0 + 10.0 * float lives.Length)
            let environment, stage = waiting.Pop()
            if isContinuous then
                passOn environment stage
            for product in LifeRules.products lives[environment].Fates[stage] do
                if isContinuous then arrive environment product else passOn environment product
        present

    let private canBeEmpty (law: OffspringLaw<float>) : bool =
        match law with
        | OffspringLaw.Fixed count -> count = 0.0
        | OffspringLaw.Table chances -> chances[0] > 0.0
        | _ -> true

    /// A stage's line can end if it has an outcome whose certain products are all stages whose lines can end. This is
    /// the least fixed point of that rule.
    let private mortal (isContinuous: bool) (lives: LifeRules[]) (next: int[][]) : bool[][] =
        let known = lives |> Array.map (fun life -> Array.zeroCreate<bool> life.Fates.Length)
        let canEnd (environment: int) (stage: int) =
            let later (product: int) =
                next[environment] |> Array.exists (fun after -> known[after][product])
            let ends (product: int) =
                if isContinuous then known[environment][product] else later product
            let outcomes = lives[environment].Fates[stage].Outcomes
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
            for environment in lives.Length - 1 .. -1 .. 0 do
                Stop.spend (float known[environment].Length * (50.0 + 10.0 * float lives.Length))
                for stage in known[environment].Length - 1 .. -1 .. 0 do
                    if not (known[environment][stage]) && canEnd environment stage then
                        known[environment][stage] <- true
                        hasChanged <- true
        known

    /// `next` holds the environments that can follow each, and `first` those in which the population can start.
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
        Array.init count (fun environment -> [| (environment + 1) % count |])

    let ofCycle (seasons: Season[]) (start: Start) : Reach =
        ofLives
            false
            (Array.map LifeRules.ofSeason seasons)
            (ring seasons.Length)
            [| defaultArg start.Environment 0 |]
            start.Population

    /// The index of each year's first season among all seasons, followed by their total number.
    let offsets (years: Year[]) : int[] =
        years |> Array.scan (fun offset year -> offset + year.Seasons.Length) 0

    /// The environments are the seasons of each year in turn. `first` is the distribution of the first year.
    let ofYears (years: Year[]) (chain: Chain) (first: float[]) (start: Start) : Reach =
        let begins = offsets years
        let openings (law: float[]) = support law |> Array.map (fun year -> begins[year])
        let following = Array.map openings chain.Rows
        let next = [|
            for year in 0 .. years.Length - 1 do
                for environment in begins[year] + 1 .. begins[year + 1] - 1 do
                    [| environment |]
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
