namespace PopFun.Core

open System

/// The rate at which the chance of being alive decays, and the order of the moment that attains it.
type internal DecayRate = { Rate: Estimate; Theta: float }

/// How to look for the histories that matter to the moment of order theta. Any guide gives an unbiased answer.
[<NoEquality; NoComparison>]
type internal Proposal = {
    Theta: float
    /// Positive weights on the stages, near their usual shares.
    Shares: float[]
    /// How much a history is worth for being in each environment. They sum to 1.
    Worth: float[]
    /// The time between resamplings.
    Stride: float
    NewPast: unit -> BackwardSampler
}

/// A random environment and the lives within it.
[<NoEquality; NoComparison>]
type internal RandomBranching = {
    Reach: Reach
    Population: float[]
    /// The law of the first environment.
    First: float[]
    /// The most stages in any season.
    Width: int
    /// The stages that can be there at a whole time.
    Present: bool[]
    /// Whether the past is the same whatever the present environment.
    IsIndependent: bool
    /// Infinite where nothing depends on t.
    Period: float
    /// In continuous time, the fastest rate.
    Speed: float option
    /// The relative error with which lineages are carried through one unit of log size.
    Accuracy: float
    ProposalFor: float -> Proposal
}

[<RequireQualifiedAccess>]
module internal RandomBranching =
    /// The usual shares of the stages, and each environment's growth of them, from the transposed matrices of means.
    let private outline (means: Matrix[]) (weights: float[]) (present: bool[]) : float[] * float[] =
        let size = present.Length
        let average =
            Array.fold2 (fun sum mean weight -> Dense.addScaled weight mean sum) (Dense.zeros size size) means weights
        let bound = (Perron.spectralBound average).Value
        let leading (matrix: Matrix) =
            let start = Vec.shares (present |> Array.map (fun here -> if here then 1.0 else 0.0))
            match Perron.factorShifted (bound + 0.05 * abs bound + 1e-9 * Dense.norm average + 1e-100) matrix with
            | Some factors -> List.fold (fun vector _ -> Vec.shares (Dense.substitute factors vector)) start [ 1..3 ]
            | None -> start
            |> Array.map (fun share -> if share > 1e-12 then share else 1e-12)
        let shares, values = leading (Dense.transpose average), leading average
        shares, means |> Array.map (fun mean -> Vec.dot shares (Dense.apply mean values) / Vec.dot shares values)

    /// The weight that tilted `flows` (to row from column) put on each environment. A trickle back to the first
    /// law keeps every environment that can occur in play.
    let private worth (flows: Matrix) (trickle: float) (first: float[]) : float[] =
        let count = first.Length
        let mixed = Matrix.init count count (fun row column -> flows[row, column] + trickle * first[row])
        let starts = Array.init count id |> Array.filter (fun environment -> first[environment] > 0.0)
        let isReached = Graph.reachable (Graph.ofMatrix mixed) starts
        let members = Array.init count id |> Array.filter (fun environment -> isReached[environment])
        let found = Array.zeroCreate count
        (Perron.ofMatrix (Dense.select members members mixed)).Vector
        |> Array.iteri (fun index value -> found[members[index]] <- max value 1e-12)
        Vec.shares found

    let private pastOfYears
        (chain: Chain)
        (lives: LifeRules[][])
        (width: int)
        (proposal: int -> float[] * float[])
        : BackwardSampler =
        let scratch, spent = Array.zeroCreate width, ref 0.0
        let costs = lives |> Array.map (Array.sumBy SurvivalProbabilities.cost)
        {
            new BackwardSampler() with
                member this.Retreat(environment, _, _, uniforms, lineage) =
                    let chances, sums = proposal environment
                    let year = Cumulative.pick sums (uniforms.Next())
                    this.LogWeight <-
                        if chances[year] > 0.0 then
                            log ((chain.After year)[environment] / chances[year])
                        else
                            -infinity
                    for season in lives[year].Length - 1 .. -1 .. 0 do
                        SurvivalProbabilities.stepBack (lives[year][season]) scratch lineage
                    spent.Value <- spent.Value + costs[year]
                    year

                member _.Spent = spent.Value
        }

    let ofYears (years: Year[]) (chain: Chain) (start: Start) : RandomBranching =
        let count, isIndependent = years.Length, chain.Rows.Length = 1
        let first = Switching.firstLaw count start (fun () -> chain.Stationary)
        let reach, begins = Reach.ofYears years chain first start, Reach.offsets years
        let lives = Array.init count (fun year -> reach.Lives[begins[year] .. begins[year + 1] - 1])
        let width = reach.Lives |> Array.map _.Width |> Array.max
        let present = Array.init count (fun year -> reach.Reached[begins[year]]) |> Array.reduce (Array.map2 (||))
        let meanOf (year: Year) =
            let whole = Steps.product _.Whole year.Seasons
            Matrix.init whole.Rows whole.Rows (fun row column -> if present[row] then whole[column, row] else 0.0)
        let outlined = lazy (outline (Array.map meanOf years) chain.Stationary present)
        let guide (theta: float) =
            let shares, growth = outlined.Value
            let tilts = growth |> Array.map (fun factor -> max 1e-3 (factor / (Array.max growth + 1e-300)) ** theta)
            let worths =
                if isIndependent then
                    chain.Stationary
                else
                    worth (Matrix.init count count (fun next year -> (chain.After year)[next] * tilts[year])) 0.02 first
            // Some draws go to every possible year, and some to the first year, where the answer is read.
            let propose (next: int) =
                let possible (year: int) =
                    if (chain.After year)[next] > 0.0 && worths[year] + first[year] > 0.0 then 1.0 else 0.0
                let chances =
                    Vec.shares (Vec.init count (fun year -> (chain.After year)[next] * worths[year] * tilts[year]))
                Vec.add 0.05 (Vec.shares (Vec.init count possible)) chances
                Vec.add 0.1 (Vec.init count (fun year -> first[year] * possible year)) chances
                Vec.normalise chances |> ignore
                chances, Cumulative.sums chances
            let proposals = Array.init count (fun next -> lazy (propose next))
            let usual = Array.IndexOf(chain.Stationary, Array.max chain.Stationary)
            {
                Theta = theta
                Shares = shares
                Worth = worths
                Stride = 1.0
                NewPast =
                    fun () ->
                        pastOfYears chain lives width (fun next ->
                            proposals[if isIndependent then usual else next].Value)
            }
        {
            Reach = reach
            Population = start.Population
            First = first
            Width = width
            Present = present
            IsIndependent = isIndependent
            Period = infinity
            Speed = None
            Accuracy = 1e-13
            ProposalFor = guide
        }

    let ofSwitched (settings: Settings) (model: Switched) (start: Start) : RandomBranching =
        let switching = Switching.ofModel model start
        let table, count = switching.Table, model.Environments.Length
        let reach = Reach.ofContinuous (ContinuousEnvironment.ofSwitched switching model start) start
        let present = Reach.anywhere reach
        let speeds =
            Array.init table.Count (fun slice -> reach.Lives |> Array.map (SurvivalProbabilities.speed table slice))
        let accuracy = Math.Clamp(0.1 * Work.aim settings, 1e-12, 1e-6)
        let stationary, leaving = Chain.stationary switching.Average, Switching.leaving switching.Average
        let meanOf (life: LifeRules) =
            let times =
                if table.IsEndless then
                    [| 0.0 |]
                else
                    Vec.init 12 (fun i -> table.Period * (float i + 0.37) / 12.0)
            let at (time: float) =
                Dense.scale
                    (1.0 / float times.Length)
                    (SurvivalProbabilities.jacobian life time (Array.zeroCreate life.Width))
            times |> Array.map at |> Array.reduce Dense.add
        let outlined = lazy (outline (Array.map meanOf reach.Lives) stationary present)
        let pace = max 1e-9 (max (Vec.dot stationary leaving) (0.2 * Vec.dot switching.First leaving))
        let guide (theta: float) =
            let shares, growth = outlined.Value
            let tilts = growth |> Array.map (fun rate -> max (-10.0 * pace) (theta * (rate - Array.max growth)))
            let flow (row: int) (column: int) =
                if row = column then tilts[row] - leaving[row] else switching.Average[column, row]
            let worths = worth (Matrix.init count count flow) (0.05 * pace) switching.First
            let ticks = Ticks(switching, worths)
            {
                Theta = theta
                Shares = shares
                Worth = worths
                Stride = 1.0 / (1.4 * pace + Vec.maxAbs tilts)
                NewPast = fun () -> BackwardSwitchSampler(ticks, reach.Lives, speeds, start.Time, accuracy)
            }
        {
            Reach = reach
            Population = start.Population
            First = switching.First
            Width = present.Length
            Present = present
            IsIndependent = false
            Period = table.Period
            Speed = Some(speeds |> Array.map Array.max |> Array.max)
            Accuracy = accuracy
            ProposalFor = guide
        }
