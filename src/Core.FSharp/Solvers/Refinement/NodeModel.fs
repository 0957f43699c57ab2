/// The ordinary model whose environments are the nodes of a model's laws, and the choice of those nodes.
[<RequireQualifiedAccess>]
module internal PopFun.Core.NodeModel

open System

/// The most nodes of one model, and the most cells in all their matrices.
[<Literal>]
let private MostNodes = 8192.0

[<Literal>]
let private MostCells = 2e7

/// The most nodes of a chain with autocorrelation, which has a row for nearly each.
[<Literal>]
let private MostLinked = 700.0

let private ladder () : int list = [ 2; 3; 4; 5; 6; 8; 10; 12; 16; 20; 24; 32; 40; 48 ]

/// The nodes that a model can afford in all.
let room (plan: NodePlan) : float =
    let steps = plan.Variation.Steps
    let cells =
        steps
        |> Array.averageBy (Array.sumBy (fun season -> float season.Births.Cells.Numbers.Cells.Length))
    let most = if Variation.isAutocorrelated plan.Variation then MostLinked else MostNodes
    max (16.0 * float steps.Length) (min most (MostCells / cells))

/// For each law, the factor by which a further node lessens the error of a step from one score to the next.
let private transitionRates (plan: NodePlan) : float[] =
    let rates = Array.zeroCreate plan.Cuts.Length
    if Variation.isAutocorrelated plan.Variation then
        for used in plan.Used do
            NodePlan.tryPast plan used
            |> Option.fold (fun _ -> Autoregression.quadratureRates) (Vec.ones used.Order.Length)
            |> Array.iter2 (fun law rate -> rates[law] <- max rates[law] rate) used.Order
    rates

/// For one law, how far a rule of so many nodes is from its profile. It costs no solving, and shows a narrow or distant
/// feature that two coarse rules would both miss.
let private misfit (plan: NodePlan) (law: int) (transitionRate: float) : int -> float =
    let cuts = plan.Cuts[law]
    let ofCount (count: int) (profile: LawProfile) =
        // Two coarse rules can agree by accident on a dip, whose log may be most of its effect.
        let ofDips = if cuts.Length > plan.Jumps[law].Length then LawProfile.miss profile cuts count else 0.0
        max ofDips (LawProfile.misfit profile cuts count)
    let known = Collections.Generic.Dictionary<int, float>()
    fun count ->
        if not (known.ContainsKey count) then
            known[count] <- plan.Profiles[law] |> Option.fold (fun _ -> ofCount count) 0.0
        known[count] + transitionRate ** float count

/// Finer and finer rules that the model can afford, each with its misfit. Each has at least a third more nodes on every law.
let gaussRules (plan: NodePlan) : (int[] * float) list =
    let count, correlations = plan.Cuts.Length, plan.Variation.Correlations
    let rates = transitionRates plan
    let misfits = Array.init count (fun law -> lazy (misfit plan law rates[law]))
    let needed (aim: float) (law: int) =
        // One rule may be right by accident, so the next must be as good.
        ladder ()
        |> List.tryFind (fun nodes -> misfits[law].Value nodes <= aim && misfits[law].Value(nodes + 1) <= aim)
        |> Option.defaultValue 48
    let rec finer (aim: float) (last: int[]) =
        let least = [| for nodes in last -> int (ceil (1.34 * float nodes)) |]
        let own = Array.init count (fun law -> max least[law] (min (needed aim law) (2 * least[law] + 4)))
        // A score also moves the laws that are correlated with it.
        let shared =
            Array.init count (fun law ->
                Seq.max (Seq.init count (fun other -> if correlations[law, other] = 0.0 then 0 else own[other])))
        match
            [ shared; Array.map2 (fun one other -> (one + other) / 2) shared least; least ]
            |> List.tryFind (fun counts -> LawNodes.size plan counts <= room plan && Array.max counts <= 96)
        with
        | Some counts ->
            (counts, Seq.sum (Seq.init count (fun law -> misfits[law].Value counts[law])))
            :: finer (max 1e-13 (aim / 100.0)) counts
        | None -> []
    if
        LawNodes.suitsGauss plan
        && LawNodes.size plan (Array.create count 3) <= room plan
        && Vec.maxAbs rates < 1.0
    then
        finer 1e-3 (Array.create count 1)
    else
        []

/// The seasons of a cycle become states of a chain, which must all have as many stages.
let private padded (widest: string[]) (season: Season) : Season =
    let width = widest.Length
    let pad (matrix: Matrix) =
        Matrix.init width width (fun row column ->
            if row < matrix.Rows && column < matrix.Columns then matrix[row, column] else 0.0)
    if season.Births.Rows = width && season.Births.Columns = width then
        season
    else
        {
            season with
                Stages = Array.append season.Stages widest[season.Stages.Length ..]
                Births = pad season.Births
                Survival = pad season.Survival
        }

/// The stationary law of a chain, by way of the smaller one on its distinct rows.
let private stationaryOf (rows: float[][]) (rowOf: int[]) : float[] =
    let between, stationary = Dense.zeros rows.Length rows.Length, Array.zeroCreate rowOf.Length
    for from, row in Array.indexed rows do
        for node, into in Array.indexed rowOf do
            between.Cells[from * rows.Length + into] <- between[from, into] + row[node]
    Array.iter2 (fun share row -> Vec.add share row stationary) (Chain.stationary between) rows
    stationary

/// The chain on the nodes of all environments in turn, from the chain on the environments. It has a row for each of
/// that chain's, and each state of the autocorrelated scores.
let private chainOf (plan: NodePlan) (typical: Chain) (nodes: LawNode[][]) : Chain =
    let owners = nodes |> Array.mapi (fun index own -> Array.create own.Length index) |> Array.concat
    let all, scores = Array.concat nodes, ScoreChain.create plan nodes
    let weighted (chances: float[]) (weights: float[]) = Vec.shares (Array.map2 (*) weights chances)
    let chances, rowOf =
        match plan.Variation.Chances with
        | None -> typical.Rows |> Array.map (fun row -> Array.map (Array.get row) owners), typical.RowOf
        | Some written ->
            let rows = StepRates.chances plan.Variation written
            rows
            |> Array.map (fun row -> Array.map2 (fun owner (node: LawNode) -> (row node.Values)[owner]) owners all),
            Array.init typical.Count (min (rows.Length - 1))
    let rows = chances |> Array.collect (fun own -> Array.map (weighted own) scores.Weights)
    let places = Array.map2 (fun owner state -> rowOf[owner] * scores.Weights.Length + state) owners scores.StateOf
    {
        Rows = rows
        RowOf = places
        Stationary =
            if plan.Variation.Chances.IsNone && scores.Weights.Length = 1 then
                weighted (Array.map (Array.get typical.Stationary) owners) scores.Weights[0]
            else
                stationaryOf rows places
    }

let private ofLaws (model: LinearModel) (plan: NodePlan) (nodes: LawNode[][]) : LinearModel =
    let variation = plan.Variation
    let names, typical =
        match model.Dynamics.Succession with
        // Rows that happen to be equal stay apart, since each has derivatives of its own.
        | Some(Succession.Random(years, chain)) when
            model.Symbols.Value.Switching |> Option.exists (fun written -> written.Numbers.Rows > 1)
            ->
            years |> Array.map _.Name,
            {
                chain with
                    Rows = Array.init chain.Count chain.After
                    RowOf = Array.init chain.Count id
            }
        | Some(Succession.Random(years, chain)) -> years |> Array.map _.Name, chain
        | Some(Succession.Cycle seasons) ->
            let count = seasons.Length
            seasons |> Array.map _.Name,
            {
                Rows = Array.init count (fun season -> Vec.unit count ((season + 1) % count))
                RowOf = Array.init count id
                Stationary = Vec.shares (Vec.ones count)
            }
        | Some(Succession.Periodic _ | Succession.Switched _)
        | None -> invalidArg (nameof model) "Only discrete time has laws."
    let widest = variation.Steps |> Array.map (fun seasons -> seasons[0].Stages) |> Array.maxBy Array.length
    let ofEnvironment (index: int) (at: float[] -> Season[]) = [|
        for node in nodes[index] do
            Stop.spend (100.0 + 4.0 * float widest.Length ** 2.0)
            let seasons = at node.Values
            ({
                Name = names[index]
                Seasons = if seasons.Length = 1 then [| padded widest seasons[0] |] else seasons
            }
            : Year)
    |]
    let years, chain =
        StepRates.seasons variation |> Array.mapi ofEnvironment |> Array.concat, chainOf plan typical nodes
    let within (first: float[]) =
        nodes
        |> Array.mapi (fun index -> Array.map (fun node -> first[index] * node.Weight))
        |> Array.concat
    let named =
        model.Start.Environment
        |> Option.filter (fun _ -> names.Length > 1)
        |> Option.map (Vec.unit names.Length)
    {
        model with
            Dynamics = Dynamics.Matrices(Succession.Random(years, chain))
            Variation = None
            Start = {
                model.Start with
                    Population = Projection.padded widest.Length model.Start.Population
                    Environment = None
                    FirstLaw = named |> Option.orElse model.Start.FirstLaw |> Option.map within
            }
    }

/// The model with each environment replaced by its nodes, which keep its name. With no laws, a cycle stays one.
let create (model: LinearModel) (plan: NodePlan) (nodes: LawNode[][]) : LinearModel =
    if not plan.Variation.HasLaws && model.Dynamics.Succession |> Option.exists _.IsCycle then
        { model with Variation = None }
    else
        ofLaws model plan nodes

/// Where some condition without cuts can go both ways, yet hardly any node goes one of them: a bound on what that way
/// adds to a mean log. Its chance is at most about 5 over the number of nodes.
let missedSwitch (plan: NodePlan) (nodes: LawNode[][]) : float option =
    let slot, find = Variation.slots plan.Variation, VaryingSigns.search plan.Variation
    let negativeAt (formula: Expr) =
        find 0.0 formula
        |> Option.map fst
        |> Option.orElseWith (fun () -> JointFeatures.findNegative plan.Variation plan.Quantiles formula)
    let effect (one: float[]) (other: float[]) =
        plan.Formulas
        |> List.map (fun formula ->
            let logAt (values: float[]) =
                log (max NearBound.Least (abs ((Variation.compile slot formula).Invoke values)))
            let change = abs (logAt one - logAt other)
            if change < 700.0 then change else 700.0)
        |> List.max
    let missed (switch: Expr) =
        let holds, read = Variation.compile slot switch, Expr.namesIn switch |> List.map slot
        let reading =
            Array.zip plan.Used nodes
            |> Array.filter (fun (used, _) -> read |> List.forall (fun law -> Array.contains law used.Order))
            |> Array.collect snd
        let met = reading |> Array.sumBy (fun node -> holds.Invoke node.Values)
        match switch with
        | Expr.If(_, left, right, _, _) when min met (float reading.Length - met) < 2.0 ->
            Option.map2 effect (negativeAt (Expr.subtract left right)) (negativeAt (Expr.subtract right left))
            |> Option.map (fun size -> 5.0 * size / float (max 1 reading.Length))
        | _ -> None
    match List.choose missed plan.JointSwitches with
    | [] -> None
    | bounds -> Some(List.sum bounds)

/// What r may gain because rates under 1e-300 are taken as that. It is nothing unless the life cycle stops without them.
let underflow (plan: NodePlan) : float =
    let isFatal (law: int) (score: float) =
        let values = Vec.copy plan.Typical
        plan.Draws[law] score values
        let stops (at: float[] -> Season[]) =
            let step = at values |> Array.map (fun season -> Dense.add season.Births season.Survival) |> Dense.inTurn
            let next (alive: float[]) _ =
                Dense.apply step alive |> Array.map (fun size -> if size > 1e-200 then 1.0 else 0.0)
            step.Rows <> step.Columns
            || Vec.sum (Seq.fold next (Vec.ones step.Rows) (seq { 1 .. step.Rows })) = 0.0
        Array.exists stops (StepRates.seasons plan.Variation)
    let ofLaw (law: int) (profile: LawProfile option) =
        let loss = profile |> Option.fold (fun _ -> LawProfile.underflow) 0.0
        if loss > 1e-14 && (isFatal law -8.0 || isFatal law 8.0) then loss else 0.0
    Vec.sum (Array.mapi ofLaw plan.Profiles)
