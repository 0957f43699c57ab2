namespace PopFun.Core

open System

/// One outcome of a step's laws, with its chance.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal LawNode = { Values: float[]; Scores: float[]; Weight: float }

/// How laws are replaced by finitely many nodes.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal Resolution =
    /// Gauss's rules in the normal scores, with so many nodes on each smooth piece of each law.
    | Gauss of counts: int[]
    /// 2^bits scrambled Sobol points in each environment, half of them the mirror images of the rest.
    | Sobol of bits: int * seed: uint64 * set: int

/// The laws that one environment uses, in the order in which they are drawn, and the factor of their correlations.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal UsedLaws = { Order: int[]; Lower: Matrix }

/// What the nodes of one model's laws are made from.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal NodePlan = {
    Variation: Variation
    Typical: float[]
    Quantiles: (float -> float)[]
    IsList: bool[]
    /// For each law, the scores at which it or a formula of it alone has a jump or a kink.
    Cuts: float[][]
    /// By environment.
    Used: UsedLaws[]
    /// The formulas that read a law, at t = 0 in a rare population.
    Formulas: Expr list
    /// The parts of those that switch on several laws at once, which no cut can follow.
    JointSwitches: Expr list
}

/// Quadrature for the laws of a step. Each score is taken given those before it, and its range is cut wherever a rate
/// jumps or kinks (Genz 1992), so that a rare disaster has nodes of its own however few the rest are.
[<RequireQualifiedAccess>]
module internal LawNodes =
    /// Cuts are looked for within this score.
    [<Literal>]
    let private Reach = 8.5

    /// The least share of Sobol points that a piece of a law is given.
    [<Literal>]
    let private LeastShare = 0.015625

    let rec private switches (formula: Expr) : Expr list = [
        match formula with
        | Expr.If(comparison, left, right, _, _) -> Expr.If(comparison, left, right, Expr.one, Expr.zero)
        | Expr.Binary((Binary.Min | Binary.Max | Binary.Mod), _, _)
        | Expr.Unary((Unary.Abs | Unary.Floor), _) -> formula
        | _ -> ()
        yield! List.collect switches (Expr.operands formula)
    ]

    let private cutsOf (quantile: float -> float) (own: Expr list) : float[] =
        let scoreOf (value: float) =
            let halve (low: float, high: float) _ =
                let middle = 0.5 * (low + high)
                if quantile middle < value then middle, high else low, middle
            snd (Seq.fold halve (-Reach, Reach) (seq { 1..54 }))
        let inTime = Expr.rewrite (fun node -> if node.IsName then Expr.Time else node)
        // A law may span many powers of ten, and a search keeps only so many digits of its range.
        let ranges =
            if own.IsEmpty then
                []
            else
                List.pairwise [ for score in [ -Reach; -5.3; -2.3; 0.1; 2.3; 5.3; Reach ] -> quantile score ]
        let found = [|
            for switch in own do
                for low, high in ranges do
                    yield! Breakpoints.jumps low high (inTime switch)
        |]
        found
        |> Array.distinct
        |> Array.map (scoreOf >> fun score -> Math.Round(score, 13))
        |> Array.distinct
        |> Array.sort

    let plan (variation: Variation) : NodePlan =
        let slot, count = Variation.slots variation, variation.Laws.Length
        let laws = variation.Laws |> Array.map (Variation.lawAt 0.0)
        let quantiles, isList = Array.map Distribution.quantile laws, laws |> Array.map _.IsListed
        let whenRare =
            Expr.rewrite (fun node ->
                match node with
                | Expr.Name name when slot name >= count -> Expr.zero
                | Expr.Time -> Expr.zero
                | _ -> node)
        let formulas = variation.Steps |> Array.map (Variation.formulas variation.Chances >> List.map whenRare)
        let lawsIn (formula: Expr) = Variation.namesIn formula |> List.map slot
        let all = List.concat formulas |> List.filter (lawsIn >> List.isEmpty >> not) |> List.distinct
        let switching = List.collect switches all |> List.distinct |> List.map (fun switch -> switch, lawsIn switch)
        let cuts (index: int) (law: Distribution<float>) =
            match law with
            | Distribution.Listed(values, chances) -> Distribution.steps (Distribution.atoms values chances)
            | _ ->
                cutsOf quantiles[index] [
                    for switch, read in switching do
                        if read = [ index ] then
                            switch
                ]
        let used (own: Expr list) : UsedLaws =
            let order =
                List.collect lawsIn own
                |> List.distinct
                |> List.sortBy (fun law -> isList[law], law)
                |> Array.ofList
            {
                Order = order
                Lower = Correlation.factorOfPossible (Dense.select order order variation.Correlations)
            }
        {
            Variation = variation
            Typical = Variation.typical variation
            Quantiles = quantiles
            IsList = isList
            Cuts = Array.mapi cuts laws
            Used = Array.map used formulas
            Formulas = all
            JointSwitches = [
                for switch, read in switching do
                    if read.Length > 1 && not (List.forall (Array.get isList) read) then
                        switch
            ]
        }

    let pieces (cuts: float[]) : (float * float)[] =
        Array.pairwise (Array.concat [ [| -infinity |]; cuts; [| infinity |] ])

    /// A list needs one node for each value, unless a later score depends on where in that value's range its own lies.
    let private needsRule (plan: NodePlan) (used: UsedLaws) (depth: int) : bool =
        not plan.IsList[used.Order[depth]]
        || seq { depth + 1 .. used.Order.Length - 1 }
           |> Seq.exists (fun later -> used.Lower[later, depth] <> 0.0)

    /// Whether Gauss's rules can serve: every switch has its cut, and none is settled by an earlier score.
    let suitsGauss (plan: NodePlan) : bool =
        let isFree (used: UsedLaws) =
            used.Order
            |> Array.indexed
            |> Array.forall (fun (depth, law) -> plan.Cuts[law].Length = 0 || used.Lower[depth, depth] > 0.2)
        plan.JointSwitches.IsEmpty && Array.forall isFree plan.Used

    /// Whether the nodes are the laws themselves, as those of independent lists are.
    let isExact (plan: NodePlan) : bool =
        plan.Used
        |> Array.forall (fun used -> not (Seq.exists (needsRule plan used) (seq { 0 .. used.Order.Length - 1 })))

    /// The most nodes that Gauss's rules give, over all environments.
    let size (plan: NodePlan) (counts: int[]) : float =
        let ofLaw (used: UsedLaws) (depth: int) (law: int) =
            if used.Lower[depth, depth] = 0.0 then
                1.0
            else
                float (plan.Cuts[law].Length + 1) * (if needsRule plan used depth then float counts[law] else 1.0)
        plan.Used |> Array.sumBy (fun used -> Array.mapi (ofLaw used) used.Order |> Array.fold (*) 1.0)

    /// The mean of a score given the earlier ones, and the pieces of its own part with their chances.
    let private given
        (plan: NodePlan)
        (used: UsedLaws)
        (parts: float[])
        (depth: int)
        : float * (float * float * float)[] =
        let shift, scale = Vec.dotAt used.Lower.Cells (depth * parts.Length) parts 0 depth, used.Lower[depth, depth]
        let cuts = if scale = 0.0 then [||] else plan.Cuts[used.Order[depth]]
        shift,
        [|
            for low, high in pieces cuts do
                let from, until = (low - shift) / max scale 1e-300, (high - shift) / max scale 1e-300
                let chance = Quantile.normalMass from until
                if chance > 1e-16 * Quantile.normalMass low high then
                    from, until, chance
        |]

    let private gauss (plan: NodePlan) (counts: int[]) (used: UsedLaws) : LawNode[] =
        let found, parts, values = ResizeArray<LawNode>(), Array.zeroCreate used.Order.Length, Vec.copy plan.Typical
        let scores = Array.zeroCreate plan.Cuts.Length
        let rules = Collections.Generic.Dictionary<int * float * float, (float * float)[]>(HashIdentity.Structural)
        let rule (count: int) (low: float) (high: float) =
            if not (rules.ContainsKey((count, low, high))) then
                rules[(count, low, high)] <- NormalRule.between count low high
            rules[(count, low, high)]
        // Finer rules reach further, so that their difference shows what the tails hold.
        let negligible =
            10.0 ** -(8.0 + 0.5 * float (used.Order |> Array.fold (fun most law -> max most counts[law]) 0))
        let rec expand (depth: int) (chance: float) (share: float) =
            if depth = used.Order.Length then
                Stop.spend (1e3 * float depth)
                found.Add { LawNode.Values = Vec.copy values; Scores = Vec.copy scores; Weight = chance * share }
            else
                let law, scale = used.Order[depth], used.Lower[depth, depth]
                let shift, own = given plan used parts depth
                for low, high, mass in own do
                    for part, weight in
                        rule (if scale > 0.0 && needsRule plan used depth then counts[law] else 1) low high do
                        if share * weight > negligible then
                            parts[depth] <- part
                            scores[law] <- shift + scale * part
                            values[law] <- plan.Quantiles[law] scores[law]
                            expand (depth + 1) (chance * mass) (share * weight)
        expand 0 1.0 1.0
        found.ToArray()

    let private sobol (plan: NodePlan) (bits: int) (random: RandomStream) (used: UsedLaws) : LawNode[] =
        let coordinates, parts =
            Sobol.coordinates random used.Order.Length (bits - 1), Array.zeroCreate used.Order.Length
        let node (point: int) : LawNode =
            let values, scores, weight = Vec.copy plan.Typical, Array.zeroCreate plan.Cuts.Length, ref 1.0
            Stop.spend (500.0 * float parts.Length)
            for depth, law in Array.indexed used.Order do
                let shift, own = given plan used parts depth
                let least = min LeastShare (0.25 / float own.Length)
                let shares = own |> Array.map (fun (_, _, chance) -> max least chance) |> Vec.shares
                let uniform =
                    if point % 2 = 0 then
                        coordinates[depth][point / 2]
                    else
                        1.0 - coordinates[depth][point / 2]
                let totals = Cumulative.sums shares
                let piece = Cumulative.pick totals uniform
                let low, high, chance = own[piece]
                let over = Math.Clamp((totals[piece] - uniform) / shares[piece], 1e-15, 1.0 - 1e-15)
                parts[depth] <- Quantile.normalWithin low high (1.0 - over) over
                scores[law] <- shift + used.Lower[depth, depth] * parts[depth]
                values[law] <- plan.Quantiles[law] scores[law]
                weight.Value <- weight.Value * chance / shares[piece]
            { Values = values; Scores = scores; Weight = weight.Value }
        Array.init (if parts.Length = 0 then 1 else 1 <<< bits) node

    /// The nodes of each environment, with weights that sum to 1.
    let create (plan: NodePlan) (resolution: Resolution) : LawNode[][] =
        let ofEnvironment =
            match resolution with
            | Resolution.Gauss counts -> gauss plan counts
            | Resolution.Sobol(bits, seed, set) -> sobol plan bits (RandomStream(seed, "laws", int64 (32 * set + bits)))
        plan.Used
        |> Array.map (fun used ->
            let nodes = ofEnvironment used
            let total = nodes |> Array.sumBy _.Weight
            nodes |> Array.map (fun node -> { node with Weight = node.Weight / total }))

    /// The nodes of a model that differs a little from theirs, each close to its old self. None where a difference
    /// between the two sets would not be the derivative: Sobol points do not follow a jump as it moves.
    let following
        (plan: NodePlan)
        (resolution: Resolution)
        (nodes: LawNode[][])
        (moved: NodePlan)
        : LawNode[][] option =
        let laws, others = plan.Variation.Laws, moved.Variation.Laws
        let isAlike =
            laws.Length = others.Length
            && Array.forall2 (fun (one: UsedLaws) (other: UsedLaws) -> one.Order = other.Order) plan.Used moved.Used
        let changed () =
            Array.init laws.Length id
            |> Array.filter (fun law -> laws[law].Distribution <> others[law].Distribution)
        let jumps (own: NodePlan) =
            own.JointSwitches
            |> List.filter (fun switch ->
                match switch with
                | Expr.Binary((Binary.Min | Binary.Max), _, _)
                | Expr.Unary(Unary.Abs, _) -> false
                | _ -> true)
        let sameScores = plan.Cuts = moved.Cuts && plan.Variation.Correlations = moved.Variation.Correlations
        let isRead (law: int) =
            jumps plan |> List.exists (Variation.namesIn >> List.contains laws[law].Drawn)
        if not isAlike || jumps plan <> jumps moved || Array.exists isRead (changed ()) then
            None
        elif sameScores then
            let moving = changed ()
            let follow (node: LawNode) =
                let values = Vec.copy node.Values
                Stop.spend (1e3 * float moving.Length)
                for law in moving do
                    values[law] <- moved.Quantiles[law] node.Scores[law]
                { node with Values = values }
            Some(Array.map (Array.map follow) nodes)
        elif
            resolution.IsGauss
            || (jumps plan).IsEmpty && Array.forall Array.isEmpty (Array.append plan.Cuts moved.Cuts)
        then
            Some(create moved resolution)
            |> Option.filter (Array.map Array.length >> (=) (Array.map Array.length nodes))
        else
            None

    /// Nodes that give the mean of a rate to several digits, without solving anything.
    let forMeans (plan: NodePlan) : LawNode[][] =
        [ 32; 20; 12; 8; 5 ]
        |> List.map (Array.create plan.Cuts.Length)
        |> List.tryFind (fun counts -> suitsGauss plan && size plan counts <= 4096.0 * float plan.Used.Length)
        |> Option.fold (fun _ -> Resolution.Gauss) (Resolution.Sobol(12, 1UL, 0))
        |> create plan

    /// The chain of the mean chances of switching, given that of the typical ones.
    let meanChain (variation: Variation) (typical: Chain) : Chain =
        match variation.Chances with
        | Some chances when
            chances.Cells.Formulas |> Array.exists (_.Formula >> Variation.namesIn >> List.isEmpty >> not)
            ->
            let nodes = (forMeans (plan { variation with Steps = [| [||] |] }))[0]
            let mean (row: float[] -> float[]) =
                let sum = Array.zeroCreate typical.Count
                nodes |> Array.iter (fun node -> Vec.add node.Weight (row node.Values) sum)
                sum
            match StepRates.chances variation chances |> Array.map mean with
            | [| weights |] -> Chain.independent weights
            | rows -> Chain.ofRows (Matrix(rows.Length, rows.Length, Array.concat rows))
        | _ -> typical
