/// The lineages of cycles and of chains of years: the strongly connected components (Tarjan 1972) of the graph on
/// (environment, stage), each with its period.
[<RequireQualifiedAccess>]
module internal PopFun.Core.DiscreteLineages

let private cyclicClasses (successors: int[][]) : int[][] =
    Graph.classes successors |> Array.filter (Graph.hasCycle successors)

let ofCycle (birthFactor: float) (seasons: Season[]) : LineageClass[] =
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
            (Graph.reachable
                successors
                (LineageClass.occupied start |> Array.map ((+) offsets[defaultArg start.Environment 0])))[members[0]]
        let at (factor: float) =
            Linear.PeriodicProduct(Array.map (Linear.season factor) own)
        let hasBirths = own |> Array.exists (fun season -> not (Dense.isZero season.Births))
        {
            LineageClass.plain at (Array.init count id) stages hasBirths isReached with
                Cohorts = period / count
        }
    Array.map describe (cyclicClasses successors)

/// Nodes are (environment, stage) before a year, then (row of the chain, stage) after one, so that
/// the edges of the matrices and those of the chain add up and do not multiply.
let private yearGraph (chain: Chain) (matrices: Matrix[]) : int[][] =
    let size = matrices[0].Rows
    let after (row: int) (stage: int) = (chain.Count + row) * size + stage
    let entering (row: float[]) =
        let possible = Graph.positives row
        Array.init size (fun stage -> possible |> Array.map (fun next -> next * size + stage))
    // Rows from which every environment can follow share their edges.
    let everywhere = lazy (entering (Vec.ones chain.Count))
    Array.concat [|
        for index in 0 .. chain.Count - 1 do
            Graph.ofMatrix matrices[index] |> Array.map (Array.map (after chain.RowOf[index]))
        for row in chain.Rows do
            if Array.contains 0.0 row then entering row else everywhere.Value
    |]

/// The period of an irreducible chain, in the units of `yearGraph`.
let private periodOf (chain: Chain) : int =
    let graph = yearGraph chain (Array.create chain.Count (Dense.identity 1))
    fst (Graph.phases graph (Array.init graph.Length id))

let private isReached (chain: Chain) (successors: int[][]) (node: int) (start: Start) : bool =
    let first = Switching.firstLaw chain.Count start (fun () -> chain.Stationary)
    let firsts = Array.init chain.Count id |> Array.filter (fun index -> first[index] > 0.0)
    let nodesIn (environment: int) =
        LineageClass.occupied start |> Array.map ((+) (environment * start.Population.Length))
    Array.get (Graph.reachable successors (Array.collect nodesIn firsts)) node

/// A chain that leaves no choice is a cycle. `isPresent` tells which of the lineage's stages an environment begins with.
let private asCycle
    (isPresent: int -> int -> bool)
    (productAt: float -> RandomProduct)
    (lineage: LineageClass)
    (order: int[])
    : LineageClass =
    let stages = lineage.Stages[0]
    let environments = order |> Array.map (Array.get lineage.Environments)
    let present =
        environments
        |> Array.map (fun environment ->
            Array.init stages.Length id |> Array.filter (Array.get stages >> isPresent environment))
    let at (factor: float) =
        let matrices = (productAt factor).Matrices
        Linear.PeriodicProduct(
            order
            |> Array.mapi (fun step index ->
                Dense.select present[(step + 1) % order.Length] present[step] matrices[index])
        )
    {
        lineage with
            At = at
            Environments = environments
            Stages = present |> Array.map (Array.map (Array.get stages))
    }

let private ofYearClass
    (birthFactor: float)
    (years: Year[])
    (chain: Chain)
    (successors: int[][])
    (members: int[])
    : LineageClass =
    let size = years[0].Seasons[0].Survival.Columns
    let period, phases = Graph.phases successors members
    let environments =
        members |> Array.map (fun node -> node / size) |> Array.filter ((>) chain.Count) |> Array.distinct
    let stages = members |> Array.map (fun node -> node % size) |> Array.distinct |> Array.sort
    let isPresent (environment: int) (stage: int) = phases[environment * size + stage] >= 0
    let cohortsAfter (environment: int) =
        stages |> Array.map (fun stage -> phases[(chain.Count + chain.RowOf[environment]) * size + stage])
    let part (matrixOf: Year -> Matrix) (environment: int) =
        let matrix, cohorts = matrixOf years[environment], cohortsAfter environment
        Matrix.init stages.Length stages.Length (fun row column ->
            if cohorts[row] >= 0 && isPresent environment stages[column] then
                matrix[stages[row], stages[column]]
            else
                0.0)
    let own = Linear.subChain environments chain
    let productAt (factor: float) = { Chain = own; Matrices = Array.map (part (Linear.year factor)) environments }
    let oneForEachRow = environments |> Array.distinctBy (Array.get chain.RowOf)
    let choices (chances: float[]) = (Graph.positives chances).Length
    let isClosed =
        Array.forall2 (fun environment row -> choices (chain.After environment) = choices row) oneForEachRow own.Rows
    let lineage = {
        At = productAt >> Linear.RandomProduct
        Environments = environments
        Stages = [| stages |]
        HasBirths = environments |> Array.exists (part Linear.birthsOfYear >> Dense.isZero >> not)
        IsRecurrent = chain.Stationary[environments[0]] > 0.0
        Persistence = if isClosed then Supports.fate (productAt birthFactor) else Supports.Fatal
        Cohorts = period / periodOf own
        Cohort = Array.map cohortsAfter oneForEachRow
        IsReachedFrom = isReached chain successors members[0]
    }
    match Linear.fixedOrder own with
    | Some order when isClosed -> asCycle isPresent productAt lineage order
    | _ -> lineage

let ofYears (birthFactor: float) (years: Year[]) (chain: Chain) : LineageClass[] =
    let successors = yearGraph chain (Array.map (Linear.year birthFactor) years)
    Array.map (ofYearClass birthFactor years chain successors) (cyclicClasses successors)
