namespace PopFun.Core

/// A strongly connected class of the graph on (environment, stage): a line of descent that can go on for ever.
/// A model's growth rate, its R0 and its moments are the largest of its lineages'.
[<NoEquality; NoComparison>]
type internal LineageClass = {
    /// The lineage alone, with its births multiplied by a factor.
    At: float -> Linear
    /// The model's environments that those of the lineage stand for.
    Environments: int[]
    /// The model's stages that those of the lineage stand for: for each season of a cycle, else one list.
    Stages: int[][]
    HasBirths: bool
    /// Whether it lies in environments that recur.
    IsRecurrent: bool
    Fate: Supports.Fate
    /// How many cohorts never mix; over 1 in a periodic class.
    Cohorts: int
    /// For each row of a chain, the number of each stage's cohort; -1 where the stage is outside the class.
    Cohort: int[][]
    /// Whether descendants of a starting population can enter it.
    IsReachedFrom: Start -> bool
}

[<RequireQualifiedAccess>]
module internal LineageClass =
    let private cyclicClasses (successors: int[][]) : int[][] =
        Graph.classes successors |> Array.filter (Graph.hasCycle successors)

    let private occupied (start: Start) : int[] =
        Array.init start.Population.Length id |> Array.filter (fun stage -> start.Population[stage] > 0.0)

    let private plain
        (at: float -> Linear)
        (environments: int[])
        (stages: int[][])
        (hasBirths: bool)
        (isReached: Start -> bool)
        = {
        At = at
        Environments = environments
        Stages = stages
        HasBirths = hasBirths
        IsRecurrent = true
        Fate = Supports.Persists
        Cohorts = 1
        Cohort = [| Array.zeroCreate stages[0].Length |]
        IsReachedFrom = isReached
    }

    let private ofCycle (birthFactor: float) (seasons: Season[]) : LineageClass[] =
        let count = seasons.Length
        let offsets = seasons |> Array.scan (fun offset season -> offset + season.Survival.Columns) 0
        let successors =
            Array.concat [|
                for index in 0 .. count - 1 ->
                    Graph.ofMatrix (Linear.season birthFactor seasons[index])
                    |> Array.map (Array.map ((+) offsets[(index + 1) % count]))
            |]
        let describe (members: int[]) =
            let period, phases = Graph.phases successors members
            let stages =
                Array.init count (fun index ->
                    Array.init seasons[index].Survival.Columns id
                    |> Array.filter (fun stage -> phases[offsets[index] + stage] >= 0))
            let part (index: int) (matrix: Matrix) =
                Dense.select stages[(index + 1) % count] stages[index] matrix
            let own =
                seasons
                |> Array.mapi (fun index season -> {
                    season with
                        Births = part index season.Births
                        Survival = part index season.Survival
                })
            let isReached (start: Start) =
                (Graph.reachable successors (occupied start |> Array.map ((+) offsets[defaultArg start.Environment 0])))[members[0]]
            let at (factor: float) = Linear.Seasons(Array.map (Linear.season factor) own)
            let hasBirths = own |> Array.exists (fun season -> not (Dense.isZero season.Births))
            {
                plain at (Array.init count id) stages hasBirths isReached with
                    Cohorts = period / count
            }
        Array.map describe (cyclicClasses successors)

    /// Nodes are (environment, stage) before a year, then (row of the chain, stage) after one, so that
    /// the edges of the matrices and those of the chain add up and do not multiply.
    let private yearGraph (chain: Chain) (matrices: Matrix[]) : int[][] =
        let size = matrices[0].Rows
        let after (row: int) (stage: int) = (chain.Count + row) * size + stage
        Array.concat [|
            for index in 0 .. chain.Count - 1 do
                Graph.ofMatrix matrices[index] |> Array.map (Array.map (after chain.RowOf[index]))
            for row in chain.Rows do
                let possible = Array.init chain.Count id |> Array.filter (fun next -> row[next] > 0.0)
                Array.init size (fun stage -> possible |> Array.map (fun next -> next * size + stage))
        |]

    let private ofYears (birthFactor: float) (years: Year[]) (chain: Chain) : LineageClass[] =
        let matrices = Array.map (Linear.year birthFactor) years
        let size = matrices[0].Rows
        let successors = yearGraph chain matrices
        let describe (members: int[]) =
            let period, phases = Graph.phases successors members
            let environments =
                members |> Array.map (fun node -> node / size) |> Array.filter ((>) chain.Count) |> Array.distinct
            let stages = members |> Array.map (fun node -> node % size) |> Array.distinct |> Array.sort
            let phaseAfter (environment: int) (stage: int) =
                phases[(chain.Count + chain.RowOf[environment]) * size + stage]
            let part (environment: int) (matrix: Matrix) =
                Matrix.init stages.Length stages.Length (fun row column ->
                    let isInside =
                        phases[environment * size + stages[column]] >= 0 && phaseAfter environment stages[row] >= 0
                    if isInside then matrix[stages[row], stages[column]] else 0.0)
            let own = Linear.subChain environments chain
            let walkAt (factor: float) = {
                Chain = own
                Matrices = environments |> Array.map (fun index -> part index (Linear.year factor years[index]))
            }
            let isClosed =
                own.Rows
                |> Array.mapi (fun row chances ->
                    let whole = chain.After environments[System.Array.IndexOf(own.RowOf, row)]
                    (Array.filter ((<) 0.0) whole).Length = (Array.filter ((<) 0.0) chances).Length)
                |> Array.forall id
            let order = if isClosed then Linear.fixedOrder own else None
            let at (factor: float) =
                let walk = walkAt factor
                match order with
                | Some sequence ->
                    // Stages outside the class in one season would make the cycle reducible.
                    let inside (step: int) =
                        Array.init stages.Length id
                        |> Array.filter (fun stage ->
                            phases[environments[sequence[step % sequence.Length]] * size + stages[stage]] >= 0)
                    Linear.Seasons(
                        sequence
                        |> Array.mapi (fun step index ->
                            Dense.select (inside (step + 1)) (inside step) walk.Matrices[index])
                    )
                | None -> Linear.Walk walk
            let cohort (row: int) =
                stages |> Array.map (phaseAfter environments[System.Array.IndexOf(own.RowOf, row)])
            let isReached (start: Start) =
                let firsts =
                    match start.Environment with
                    | Some environment -> [| environment |]
                    | None -> Array.init chain.Count id |> Array.filter (fun index -> chain.Stationary[index] > 0.0)
                (Graph.reachable successors [|
                    for first in firsts do
                        for stage in occupied start -> first * size + stage
                |])[members[0]]
            let chainPeriod =
                yearGraph own (own.RowOf |> Array.map (fun _ -> Dense.identity 1))
                |> fun graph -> fst (Graph.phases graph (Array.init graph.Length id))
            {
                At = at
                Environments =
                    match order with
                    | Some sequence -> sequence |> Array.map (Array.get environments)
                    | None -> environments
                Stages =
                    match order with
                    | Some sequence ->
                        sequence
                        |> Array.map (fun index ->
                            stages |> Array.filter (fun stage -> phases[environments[index] * size + stage] >= 0))
                    | None -> [| stages |]
                HasBirths =
                    environments
                    |> Array.exists (fun index -> not (Dense.isZero (part index (Linear.birthsOfYear years[index]))))
                IsRecurrent = chain.Stationary[environments[0]] > 0.0
                Fate = if isClosed then Supports.fate (walkAt birthFactor) else Supports.Fatal
                Cohorts = period / chainPeriod
                Cohort = Array.init own.Rows.Length cohort
                IsReachedFrom = isReached
            }
        Array.map describe (cyclicClasses successors)

    /// Positive where a rate is ever other than zero. In continuous time every stage also leads to itself.
    let private support
        (birthFactor: float)
        (piecesOf: int -> Piece[])
        (environments: Rates[])
        (chosen: int[])
        : Matrix * Matrix =
        let total (grid: Rates -> Grid) =
            chosen
            |> Array.map (fun index -> Linear.averageBy abs (piecesOf index) (grid environments[index]))
            |> Array.reduce Dense.add
        let births = total _.Births
        births, Dense.addScaled birthFactor births (total _.Losses)

    let private restrict (stages: int[]) (rates: Rates) : Rates = {
        rates with
            Births = Grid.select stages stages rates.Births
            Losses = Grid.select stages stages rates.Losses
    }

    let private ofPeriodic (birthFactor: float) (model: Periodic) : LineageClass[] =
        let all = Array.init model.Environments.Length id
        let piecesOf (index: int) =
            model.Pieces |> Array.filter (fun piece -> piece.Environment = index)
        let births, links = support birthFactor piecesOf model.Environments all
        let successors = Graph.ofMatrix links
        let describe (stages: int[]) =
            let own = Array.map (restrict stages) model.Environments
            let at (factor: float) =
                Linear.Orbit(Array.map (Linear.rates factor) own, model.Pieces)
            let isReached (start: Start) = (Graph.reachable successors (occupied start))[stages[0]]
            plain at all [| stages |] (not (Dense.isZero (Dense.select stages stages births))) isReached
        Array.map describe (Graph.classes successors)

    let private ofSwitched (birthFactor: float) (model: Switched) : LineageClass[] =
        let pieces = Flow.piecesBetween model.Stops
        let switches = Linear.averageBy abs pieces model.Switching
        let moves = Graph.ofMatrix (Dense.transpose switches)
        let closed = (Chain.closedClasses switches)[0]
        let generator = Linear.generator model.Switching
        let size = model.Stages.Length
        let successors =
            lazy
                Array.concat [|
                    for index in 0 .. moves.Length - 1 ->
                        Graph.ofMatrix (snd (support birthFactor (fun _ -> pieces) model.Environments [| index |]))
                        |> Array.mapi (fun stage targets ->
                            Array.append
                                (Array.map ((+) (index * size)) targets)
                                (moves[index] |> Array.map (fun next -> next * size + stage)))
                |]
        let describe (environments: int[]) (births: Matrix) (stages: int[]) =
            let own = environments |> Array.map (fun index -> restrict stages model.Environments[index])
            let isRecurrent = environments[0] = closed[0]
            let at (factor: float) =
                let rates = Array.map (Linear.rates factor) own
                if isRecurrent && own.Length = 1 then
                    Linear.Orbit(rates, pieces)
                else
                    Linear.Jumps {
                        Generator = Grid.select environments environments generator
                        Rates = rates
                        Stops = model.Stops
                    }
            let isReached (start: Start) =
                let first = defaultArg start.Environment closed[0]
                (Graph.reachable successors.Value (occupied start |> Array.map ((+) (first * size))))[environments[0]
                                                                                                      * size
                                                                                                      + stages[0]]
            {
                plain at environments [| stages |] (not (Dense.isZero (Dense.select stages stages births))) isReached with
                    IsRecurrent = isRecurrent
                    Fate = if isRecurrent then Supports.Persists else Supports.Fatal
            }
        Graph.classes moves
        |> Array.collect (fun environments ->
            let births, links = support birthFactor (fun _ -> pieces) model.Environments environments
            Graph.classes (Graph.ofMatrix links) |> Array.map (describe environments births))

    let private find (birthFactor: float) (dynamics: Dynamics) : LineageClass list =
        match dynamics with
        | Dynamics.Cycle seasons -> ofCycle birthFactor seasons
        | Dynamics.Random(years, chain) -> ofYears birthFactor years chain
        | Dynamics.Periodic model -> ofPeriodic birthFactor model
        | Dynamics.Switched model -> ofSwitched birthFactor model
        | Dynamics.Aged _
        | Dynamics.Pulsed _ -> [||]
        |> List.ofArray

    let all (dynamics: Dynamics) : LineageClass list = find 1.0 dynamics

    /// The lineages that are left when nobody is born; their birth factor must be 0.
    let withoutBirths (dynamics: Dynamics) : LineageClass list = find 0.0 dynamics

    /// Whether the descendants of one lineage can enter another, in a model with `size` stages in each environment.
    let feeds (size: int -> int) (source: LineageClass) (target: LineageClass) : bool =
        let environment = source.Environments[0]
        let population =
            Vec.init (size environment) (fun stage -> if Array.contains stage source.Stages[0] then 1.0 else 0.0)
        target.IsReachedFrom { Population = population; Environment = Some environment; Time = 0.0 }

    /// Those that count for the almost sure rate.
    let lasting (lineages: LineageClass list) : LineageClass list =
        lineages |> List.filter (fun lineage -> not lineage.Fate.IsFatal)

    /// Those that count for the mean and the moments: transient ones too, if the start leads to them.
    let ofMean (start: Start) (lineages: LineageClass list) : LineageClass list =
        let everyone = { start with Population = Vec.ones start.Population.Length }
        lineages |> List.filter (fun lineage -> lineage.IsRecurrent || lineage.IsReachedFrom everyone)
