/// Sensitivities of a model with laws or a period. The gradient in the cells of all nodes is summed over the nodes of each
/// environment, and a parameter acts through the nodes, which move with it while their normal scores stay.
[<RequireQualifiedAccess>]
module internal PopFun.Core.LawSensitivity

open System

/// The step of a parameter, as a share of its size. Only the nodes move by it: nothing is solved again.
[<Literal>]
let private Step = 1e-5

/// The value and the error of a matrix that is computed from each version of a gradient.
type private Pooled = (Slice[] -> Matrix) -> Matrix * Matrix

/// The model's symbols, in which a parameter that is defined from a law, a size or t stays a formula.
let symbols (variation: Variation option) (typical: Symbols) : Symbols =
    variation |> Option.fold (fun _ found -> { typical with Bind = found.Bind }) typical

/// The seasons of a stand-in, and its rows of chances.
let private partsOf (model: LinearModel) : Season[] * float[][] =
    match model.Dynamics.Succession with
    | Some(Succession.Random(years, chain)) -> years |> Array.collect _.Seasons, chain.Rows
    | Some(Succession.Cycle seasons) -> seasons, [||]
    | Some(Succession.Periodic _ | Succession.Switched _)
    | None -> invalidArg (nameof model) "Only discrete time has stand-ins."

/// The change in the rate from one model on the nodes to another, per unit of a step, as a function of the gradient.
let private change (birthFactor: float) (step: float) (from: LinearModel) (into: LinearModel) : Slice[] -> float =
    let (before, rows), (after, moved) = partsOf from, partsOf into
    let terms = ResizeArray<struct (int * int * float)>()
    for season in 0 .. before.Length - 1 do
        let one, other = before[season], after[season]
        for cell in 0 .. one.Births.Cells.Length - 1 do
            let gap =
                birthFactor * (other.Births.Cells[cell] - one.Births.Cells[cell])
                + (other.Survival.Cells[cell] - one.Survival.Cells[cell])
            if gap <> 0.0 then
                terms.Add(struct (season, cell, gap / step))
    let chances = Array.map2 (fun next last -> (next - last) / step) (Array.concat moved) (Array.concat rows)
    Array.sumBy (fun (slice: Slice) ->
        let mutable sum = 0.0
        for struct (season, cell, slope) in terms do
            sum <- sum + slope * slice.Cells[season].Cells[cell]
        for index in 0 .. chances.Length - 1 do
            if chances[index] <> 0.0 then
                sum <- sum + chances[index] * slice.Switching.Cells[index]
        sum)

/// A way to get a parameter's derivative from the gradient. None where the nodes cannot follow the parameter.
let private along
    (plan: NodePlan)
    (standIn: StandIn)
    (birthFactor: float)
    (sides: (float * LinearModel * NodePlan) list)
    : (Pooled -> Estimate option) option =
    let shape (model: LinearModel) = (snd (partsOf model)).Length
    let effect (step: float, model: LinearModel, moved: NodePlan) =
        LawNodes.following plan standIn.Resolution standIn.Nodes moved
        |> Option.bind (fun nodes ->
            Variation.attempt (fun () -> NodeModel.create model moved nodes) |> Result.toOption)
        |> Option.filter (fun other -> shape other = shape standIn.Linear)
        |> Option.map (change birthFactor step standIn.Linear)
    let effects = List.choose effect sides
    let derivative (pooled: Pooled) =
        let values, errors =
            pooled (fun slices ->
                let found = effects |> List.map ((|>) slices)
                Matrix(1, 2, [| List.average found; found.Head - List.last found |]))
        let size = abs values[0, 0]
        // At a corner the two sides differ. One side alone is right only to the first order of the step.
        if abs values[0, 1] > 0.1 * size + 1e-3 + errors[0, 1] then
            None
        else
            let ofStep = if effects.Length = 1 then 10.0 * Step * size else 1e-9 * size + 1e-10
            Some(
                Estimate.deterministic
                    Method.Differences
                    values[0, 0]
                    (errors[0, 0] + (if values[0, 0] = 0.0 then 0.0 else ofStep))
            )
    if effects.IsEmpty || effects.Length < sides.Length then None else Some derivative

/// For each season as it was written, its places among the seasons of the nodes.
let private membersOf (unrolled: Unrolled) (nodes: LawNode[][]) : int[][] =
    let steps = unrolled.Variation.Steps
    let firsts =
        Array.map2 (fun (step: SeasonFormulas[]) (own: LawNode[]) -> step.Length * own.Length) steps nodes
        |> Array.scan (+) 0
    let places (season: int) (index: int) =
        Array.init nodes[index].Length (fun node -> firsts[index] + node * steps[index].Length + season)
    [|
        for _, own in
            Array.init steps.Length id
            |> Array.groupBy (fun index -> fst unrolled.Origins[index])
            |> Array.sortBy fst do
            for season in 0 .. steps[own[0]].Length - 1 -> Array.collect (places season) own
    |]

/// Each written season's sum over its nodes, with each cell first weighted by what `weight` gives for the node.
let private summed (written: Part[]) (members: int[][]) (weight: (int -> Matrix) option) (slice: Slice) : Slice =
    let ofPart (part: Part) (own: int[]) =
        let sum = Dense.zeros part.Rows.Length part.Columns.Length
        for index in own do
            let slopes, factors = slice.Cells[index], weight |> Option.map ((|>) index)
            for row in 0 .. sum.Rows - 1 do
                for column in 0 .. sum.Columns - 1 do
                    let factor = if factors.IsSome then factors.Value[row, column] else 1.0
                    if factor <> 0.0 then
                        sum.Cells[row * sum.Columns + column] <- sum[row, column] + factor * slopes[row, column]
        sum
    { slice with Cells = Array.map2 ofPart written members }

/// A chance of switching is raised in all the nodes of its environment alike, and at every step of a period.
let private switching
    (laws: LawQuadrature)
    (standIn: StandIn)
    (divisor: float)
    (pooled: Pooled)
    : DerivativeTable option =
    match laws.Linear.Dynamics.Succession, standIn.Linear.Dynamics.Succession with
    | Some(Succession.Random(years, _)), Some(Succession.Random(_, chain)) when years.Length > 1 ->
        let scores = ScoreChain.create laws.Plan standIn.Nodes
        let origins =
            Array.map2 (fun (own: LawNode[]) -> Array.create own.Length) standIn.Nodes laws.Unrolled.Origins
            |> Array.concat
        let sources = Array.init chain.Rows.Length (fun row -> origins[System.Array.IndexOf(chain.RowOf, row)])
        let hasRows = laws.Linear.Symbols.Value.Switching |> Option.exists (fun written -> written.Numbers.Rows > 1)
        let total (weight: int -> int -> float) (slices: Slice[]) =
            let sum = Dense.zeros (if hasRows then years.Length else 1) years.Length
            for row, (from, before) in Array.indexed sources do
                for node, (into, step) in Array.indexed origins do
                    if step = (before + 1) % laws.Unrolled.Period && weight row node <> 0.0 then
                        let cell = (if hasRows then from else 0) * years.Length + into
                        sum.Cells[cell] <-
                            sum.Cells[cell]
                            + weight row node * (slices |> Array.sumBy (fun slice -> slice.Switching[row, node]))
            sum
        let (slopes, errors), (shares, _) =
            pooled (total (fun row node -> scores.Weights[row % scores.Weights.Length][node])),
            pooled (total (fun row node -> chain.Rows[row][node]))
        let names = [ for year in years -> year.Name ]
        let cell (row: int) (next: int) =
            Tables.derivative slopes[row, next] (shares[row, next] / divisor) errors[row, next]
        Some(DerivativeTable("switching", (if hasRows then names else [ "any" ]), names, cell))
    | _ -> None

let private tablesIn (found: SensitivityResult) : DerivativeTable list =
    (found.Environments |> List.collect _.Tables) @ found.Overall @ Option.toList found.Switching

let private worst (found: SensitivityResult) : float =
    (tablesIn found |> List.collect (_.Cells >> List.concat))
    @ List.map snd found.Parameters
    @ (found.Environments |> List.collect _.Events)
    |> List.choose id
    |> List.fold (fun largest derivative -> max largest derivative.Error) 0.0

/// The derivatives on one stand-in's nodes, in the model's own environments.
let private ofStandIn
    (laws: LawQuadrature)
    (target: Target)
    (convert: (Slice[] -> float) -> Conversion)
    (parameters: StandIn -> Pooled -> (string * Derivative option) list)
    (blank: SensitivityResult)
    (standIn: StandIn)
    : SensitivityResult =
    let settings, decomposed =
        standIn.Settings, DecomposedModel.create standIn.Linear standIn.Linear.Dynamics.Succession.Value
    let model = laws.Linear
    let typical, nodeParts = model.Dynamics.Succession.Value, Tables.parts decomposed.Succession
    let written, members = Tables.parts typical, membersOf laws.Unrolled standIn.Nodes
    let births, others =
        (fun (index: int) -> nodeParts[index].Births.Numbers), fun (index: int) -> nodeParts[index].Others.Numbers
    let birthFactor, fold = (convert (fun _ -> 1.0)).BirthFactor, summed written members
    let conversion =
        convert (
            Array.sumBy (fun slice ->
                birthFactor * ((fold (Some births) slice).Cells |> Array.sumBy (_.Cells >> Vec.sum)))
        )
    let names, named = MatrixSensitivity.tableNames target model true, parameters standIn
    let rounds, warnings =
        MatrixSensitivity.gradientsOrNone settings target birthFactor conversion.Divisor blank.Value decomposed
    let assemble (gradient: Gradient) =
        let pooled = Tables.pool conversion gradient
        let view (weight: (int -> Matrix) option) : Pooled =
            let folded = Collections.Generic.Dictionary<Slice[], Slice[]>(HashIdentity.Reference)
            gradient.Versions |> Array.iter (fun slices -> folded[slices] <- Array.map (fold weight) slices)
            fun compute -> pooled (fun slices -> compute folded[slices])
        let plain, ofBirths, ofOthers = view None, view (Some births), view (Some others)
        let sheet (index: int) (_: Part) : Responses =
            let own (slices: Slice[]) =
                Tables.total (slices |> Array.map (fun slice -> slice.Cells[index]))
            let (slopes, errors), (birthShares, _), (otherShares, _) = plain own, ofBirths own, ofOthers own
            {
                Slopes = slopes
                Errors = errors
                BirthShare = (fun row column -> birthShares[row, column])
                OtherShare = fun row column -> otherShares[row, column]
            }
        let sheets = Array.mapi sheet written
        let ofEvent (index: int) (position: int) =
            let effect (rate: Event -> Expr) =
                let effects =
                    members[index]
                    |> Array.map (fun node ->
                        let event = nodeParts[node].Events[position] in
                        Direction.effect birthFactor (Direction.ofEvent node event (rate event)))
                pooled (fun slices -> Matrix(1, 1, [| effects |> Array.sumBy ((|>) slices) |]))
            let slope, error = effect (fun _ -> Expr.one)
            Tables.derivative slope[0, 0] ((fst (effect _.Rate))[0, 0] / conversion.Divisor) error[0, 0]
        let overall = if Tables.areAlike written then Some(Tables.overall plain sheets) else None
        let found = {
            blank with
                Environments = [
                    for index, part in Array.indexed written ->
                        {
                            Environment = part.Name
                            Tables = Tables.ofSheet conversion names part sheets[index]
                            Events = List.init part.Events.Length (ofEvent index)
                        }
                ]
                Overall = overall |> Option.map (Tables.ofSheet conversion names written[0]) |> Option.defaultValue []
                MeanAndSpread =
                    overall |> Option.bind (MeanAndSpread.tables conversion pooled decomposed.Succession nodeParts)
                Parameters = named pooled
                Switching = switching laws standIn conversion.Divisor pooled
                Ranking = Ranking.best birthFactor typical plain (Tables.ofSheet conversion names) written sheets
                Method = gradient.Method
                Converged = gradient.Bias < 0.5
                Warnings = warnings
        }
        found, { Estimate.exact gradient.Method blank.Value.Value with Error = worst found }
    let assembled = Work.mapRounds assemble rounds
    fst (
        if standIn.Effort.IsFirstRound then
            (Seq.head assembled).Result
        else
            Work.settleOne settings snd "sensitivities" assembled
    )

/// The derivatives of several stand-ins as one. `isOwn` tells the parameters whose errors cover the laws already.
let private merge (isOwn: string -> bool) (pool: Pool) (found: SensitivityResult list) : SensitivityResult =
    let last = List.last found
    let estimate (value: float) (error: float) = { Estimate.exact last.Method value with Error = error }
    let derivative (each: Derivative option list) =
        match List.choose id each with
        | known when known.Length < each.Length -> None
        | known when known |> List.exists (_.Sensitivity >> Double.IsFinite >> not) -> List.last each
        | known ->
            let slope = pool false [ for own in known -> estimate own.Sensitivity own.Error ]
            let elasticity =
                pool false [
                    for own in known ->
                        estimate
                            own.Elasticity
                            (if own.Sensitivity = 0.0 then 0.0 else own.Error * abs (own.Elasticity / own.Sensitivity))
                ]
            Some { Sensitivity = slope.Value; Elasticity = elasticity.Value; Error = slope.Error }
    let table (each: DerivativeTable list) =
        let first = each.Head
        let cells =
            Array2D.init first.RowNames.Length first.ColumnNames.Length (fun row column ->
                derivative [ for own in each -> own[row, column] ])
        DerivativeTable(first.Part, first.RowNames, first.ColumnNames, Array2D.get cells)
    let ranked (influence: Influence) =
        derivative [
            for own in found ->
                own.Ranking |> List.tryFind (fun other -> other.Name = influence.Name) |> Option.map _.Derivative
        ]
        |> Option.map (fun pooled -> { influence with Derivative = pooled })
    let pairs = found |> List.choose _.MeanAndSpread
    {
        last with
            Environments = [
                for each in found |> List.map _.Environments |> List.transpose ->
                    {
                        each.Head with
                            Tables = each |> List.map _.Tables |> List.transpose |> List.map table
                            Events = each |> List.map _.Events |> List.transpose |> List.map derivative
                    }
            ]
            Overall = found |> List.map _.Overall |> List.transpose |> List.map table
            MeanAndSpread =
                last.MeanAndSpread |> Option.map (fun _ -> table (List.map fst pairs), table (List.map snd pairs))
            Parameters = [
                for each in found |> List.map _.Parameters |> List.transpose ->
                    if isOwn (fst each.Head) then
                        List.last each
                    else
                        fst each.Head, derivative (List.map snd each)
            ]
            Switching = last.Switching |> Option.map (fun _ -> table (found |> List.choose _.Switching))
            Ranking =
                last.Ranking
                |> List.choose ranked
                |> List.sortByDescending (fun influence -> abs influence.Derivative.Elasticity)
            Method = (pool false [ for _ in found -> estimate 0.0 0.0 ]).Method
            Converged = found |> List.forall _.Converged
    }

/// Does the work for a parameter, its definition and a direction only once.
let private once (work: string * Expr * Expr -> 'T) : string * Expr * Expr -> 'T =
    let known = Collections.Generic.Dictionary<string * Expr * Expr, 'T>(HashIdentity.Structural)
    fun (key: string * Expr * Expr) ->
        if not (known.ContainsKey key) then
            known[key] <- work key
        known[key]

/// The derivatives, and their largest error. `difference` serves the parameters that the nodes cannot follow.
let run
    (written: Model)
    (laws: LawQuadrature)
    (target: Target)
    (convert: (Slice[] -> float) -> Conversion)
    (difference: string -> Expr -> Expr -> Estimate option)
    (blank: SensitivityResult)
    : SensitivityResult * float =
    let model, plan, conversion = laws.Linear, laws.Plan, convert (fun _ -> 1.0)
    let period = model.Variation |> Option.bind _.Period
    let sharesOf (own: LinearModel) =
        own.Actions.Actions
        |> Array.filter _.IsLasting
        |> Array.map (fun share -> share.Amount, share.Every, share.Times)
    let sides =
        once (fun (name, definition, direction) -> [
            for step in [ Step; -Step ] do
                for moved in
                    written.Redefine name (Expr.add definition (Expr.multiply (Expr.Number step) direction))
                    |> Result.bind LinearView.ofModel
                    |> Result.toOption
                    // The nodes do not show what a parameter does through the actions.
                    |> Option.filter (fun own -> sharesOf own = sharesOf model)
                    |> Option.toList do
                    for found in moved.Variation |> Option.filter (fun own -> own.Period = period) |> Option.toList do
                        for unrolled in Variation.attempt (fun () -> Unrolled.create moved found) |> Result.toList ->
                            step, unrolled.Linear, NodePlan.following plan unrolled.Variation
        ])
    let differenced = Collections.Generic.HashSet<string>()
    let byDifferences = once (fun (name, definition, direction) -> difference name definition direction)
    let parameters (standIn: StandIn) =
        let effects = once (sides >> along plan standIn conversion.BirthFactor)
        fun (pooled: Pooled) ->
            let slope (name: string) (definition: Expr) (direction: Expr) =
                match effects (name, definition, direction) with
                | Some effect -> effect pooled
                | None ->
                    differenced.Add name |> ignore
                    byDifferences (name, definition, direction)
            [
                for name, derivative in
                    Parameters.plan
                        (symbols model.Variation model.Symbols.Value)
                        conversion.Divisor
                        (fun _ -> None)
                        slope -> name, derivative ()
            ]
    let found =
        LawQuadrature.refine laws true (ofStandIn laws target convert parameters blank) (merge differenced.Contains)
    found, worst found
