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

/// Quadrature for the laws of a step. Each score is taken given those before it, and its range is cut wherever a rate
/// jumps or kinks (Genz 1992), so that a rare disaster has nodes of its own however few the rest are.
[<RequireQualifiedAccess>]
module internal LawNodes =
    /// The least share of Sobol points that a piece of a law is given.
    [<Literal>]
    let private LeastShare = 0.015625

    /// The plan of a model's nodes.
    let plan (variation: Variation) : NodePlan = NodePlan.create variation

    /// A list needs one node for each value, unless a later score depends on where in that value's range its own lies.
    /// With autocorrelation, so may those of the next step.
    let private needsRule (plan: NodePlan) (used: UsedLaws) (depth: int) : bool =
        not plan.IsList[used.Order[depth]]
        || Seq.init (depth + 1) id
           |> Seq.exists (fun earlier ->
               used.Lower[depth, earlier] <> 0.0 && plan.Variation.Laws[used.Order[earlier]].Autocorrelation.IsSome)
        || seq { depth + 1 .. used.Order.Length - 1 }
           |> Seq.exists (fun later -> used.Lower[later, depth] <> 0.0)

    /// Whether Gauss's rules can serve: every switch has its cut, and none is settled by an earlier score.
    let suitsGauss (plan: NodePlan) : bool =
        let isFree (used: UsedLaws) =
            used.Order
            |> Array.indexed
            |> Array.forall (fun (depth, law) -> plan.Cuts[law].Length = 0 || used.Lower[depth, depth] > 0.2)
        plan.JointSwitches.IsEmpty && not plan.IsRough && Array.forall isFree plan.Used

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
            for low, high in LawProfile.pieces cuts do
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
        let negligibleAmong (laws: int[]) =
            10.0 ** -(8.0 + 0.5 * float (laws |> Array.fold (fun most law -> max most counts[law]) 0))
        let remembered = used.Order |> Array.filter (fun law -> plan.Variation.Laws[law].Autocorrelation.IsSome)
        let negligible = negligibleAmong (if remembered.Length > 0 then remembered else used.Order)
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
                        // Every environment keeps the same autocorrelated scores.
                        if share * weight > negligible || remembered.Length > 0 && depth >= remembered.Length then
                            parts[depth] <- part
                            scores[law] <- shift + scale * part
                            plan.Draws[law] scores[law] values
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
                plan.Draws[law] scores[law] values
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
            jumps plan |> List.exists (Expr.namesIn >> List.contains laws[law].Drawn)
        if not isAlike || jumps plan <> jumps moved || Array.exists isRead (changed ()) then
            None
        elif sameScores then
            let moving = changed ()
            let follow (node: LawNode) =
                let values = Vec.copy node.Values
                Stop.spend (1e3 * float moving.Length)
                for law in moving do
                    moved.Draws[law] node.Scores[law] values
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
        | Some chances when chances.Cells.Formulas |> Array.exists (_.Formula >> Expr.namesIn >> List.isEmpty >> not) ->
            let nodes = (forMeans (plan { variation with Steps = [| [||] |] }))[0]
            let mean (row: float[] -> float[]) =
                let sum = Array.zeroCreate typical.Count
                nodes |> Array.iter (fun node -> Vec.add node.Weight (row node.Values) sum)
                sum
            match StepRates.chances variation chances |> Array.map mean with
            | [| weights |] -> Chain.independent weights
            | rows -> Chain.ofRows (Matrix(rows.Length, rows.Length, Array.concat rows))
        | _ -> typical
