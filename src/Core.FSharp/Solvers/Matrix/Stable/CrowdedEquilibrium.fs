/// The least positive total at which a crowded population balances in a constant environment (Caswell 2001, chapter 16).
/// At each total, Newton's method finds the structure that one step keeps; the total is raised until that step also keeps the size.
/// `CriticalSizes` then looks between those totals, by interval bounds, for an equilibrium that they stepped over.
[<RequireQualifiedAccess>]
module internal PopFun.Core.CrowdedEquilibrium

open System

/// The totals that are searched, as powers of ten, and the points in each power.
[<Literal>]
let private Least = -12

[<Literal>]
let private Most = 18

[<Literal>]
let private PerDecade = 10

/// A cycle of the stages, or a multiplier of exactly 1, comes this close to growth by rounding.
[<Literal>]
let private Neutral = 1e-7

/// The shares that a step keeps at some total, and its factor of growth less 1.
[<NoEquality; NoComparison>]
type private Balance = { Total: float; Shares: float[]; Surplus: Estimate }

let private valuesAt (variation: Variation) (population: float[]) : float[] =
    Array.concat [ Array.zeroCreate variation.Laws.Length; CriticalSizes.sizesOf variation population; [| 0.0 |] ]

/// One step. A search may pass the sizes at which a rate is negative, so there it is 0.
let private stepOf (variation: Variation) : float[] -> float[] =
    let season, slot = variation.Steps[0][0], Variation.slots variation
    let lenient (formula: Expr) =
        let compiled = Variation.compile slot formula
        fun (values: float[]) -> max 0.0 (compiled.Invoke values)
    let matrix (plan: FormulaMatrixPlan) = StepRates.matrixBy (_.Formula >> lenient) plan.Cells
    let births, survival = matrix season.Births, matrix season.Survival
    let ceiling = variation.Ceiling |> Option.map (fun limit -> lenient limit.Size.Formula, limit.Capped[0])
    fun population ->
        Stop.spend (100.0 + 4.0 * float population.Length ** 2.0)
        let values = valuesAt variation population
        let next = Dense.apply (Dense.add (births values) (survival values)) population
        for size, capped in Option.toList ceiling do
            let excess = (capped |> Array.sumBy (Array.get next)) / size values
            for stage in capped do
                next[stage] <- if excess > 1.0 then next[stage] / excess else next[stage]
        next

let private jacobian (step: float[] -> float[]) (population: float[]) : Matrix =
    let total = Vec.sum population
    let column (stage: int) =
        let reach = 1e-6 * max population[stage] (1e-4 * total)
        let low = max 0.0 (population[stage] - reach)
        let at (size: float) = step (Array.updateAt stage size population)
        Array.map2
            (fun above below -> (above - below) / (population[stage] + reach - low))
            (at (population[stage] + reach))
            (at low)
    Dense.transpose (
        Matrix(population.Length, population.Length, Array.collect column [| 0 .. population.Length - 1 |])
    )

/// The kept structure near some shares. Stages that these leave empty stay so, where nobody enters them.
let private balance (step: float[] -> float[]) (guess: float[]) (total: float) : Balance option =
    let size = guess.Length
    let image (shares: float[]) = Vec.scale (1.0 / total) (step (Vec.scale total shares))
    let rec newton (shares: float[]) (left: int) =
        let next = image shares
        let growth = Vec.sum next
        let residual = Array.map2 (fun share moved -> growth * share - moved) shares next
        let found (error: float) =
            let surplus =
                Estimate.deterministic
                    Method.Collocation
                    (growth - 1.0)
                    (error + float (8 + size) * Estimate.Epsilon * growth)
            Some { Total = total; Shares = shares; Surplus = surplus }
        if Array.forall2 (fun miss moved -> abs miss <= 8.0 * Estimate.Epsilon * moved) residual next then
            found 0.0
        elif left = 0 || not (Double.IsFinite growth) then
            None
        else
            let slopes = jacobian step (Vec.scale total shares)
            let bordered (row: int) (column: int) =
                if row = size then (if column = size then 0.0 else 1.0)
                elif column = size then -shares[row]
                else slopes[row, column] - (if row = column then growth else 0.0)
            let change =
                Lu.solve (Lu.factor (Matrix.init (size + 1) (size + 1) bordered)) (Array.append residual [| 0.0 |])
            let moved =
                Vec.init size (fun stage ->
                    if shares[stage] = 0.0 && next[stage] = 0.0 then 0.0 else shares[stage] + change[stage])
            if not (moved |> Array.forall (fun share -> share > -1e-12 && share < 2.0)) then
                None
            elif Vec.maxAbs change[.. size - 1] < 1e-13 && abs change[size] < 1e-10 * growth then
                found (2.0 * abs change[size])
            else
                newton (Vec.shares (Array.map (max 0.0) moved)) (left - 1)
    let relax (shares: float[]) (_: int) =
        let next = image shares
        if Vec.sum next > 0.0 then
            Array.map2 (fun share moved -> 0.7 * share + 0.3 * moved) shares (Vec.shares next)
        else
            shares
    [ 0; 30; 30 + 10 * size; 1000 + 100 * size ]
    |> List.tryPick (fun steps -> newton (Seq.fold relax guess (seq { 1..steps })) 12)

/// The point between two totals that comes closest to balance, by thirds.
let private closest (step: float[] -> float[]) (middle: Balance) (low: float, high: float) : Balance option =
    let side = float (sign middle.Surplus.Value)
    let height (total: float) =
        balance step middle.Shares total |> Option.fold (fun _ found -> side * found.Surplus.Value) infinity
    let narrow (from: float, until: float) _ =
        let first, second = from + (until - from) / 3.0, until - (until - from) / 3.0
        if height first < height second then from, second else first, until
    balance step middle.Shares (fst (Seq.fold narrow (low, high) (seq { 1..40 })))

/// The balance between two points of different sign, unless the surplus only jumps across zero there.
let private root (step: float[] -> float[]) (low: Balance) (high: Balance) : (Estimate * float[]) option =
    let point (found: Balance) : Root.Point = { At = found.Total; Height = found.Surplus }
    let height (total: float) = (defaultArg (balance step low.Shares total) high).Surplus
    let found = Root.between height (point low) (point high)
    balance step low.Shares found.Root.Value
    |> Option.filter (fun at -> abs at.Surplus.Value < 1e-9)
    |> Option.map (fun at ->
        Estimate.deterministic Method.Collocation at.Total found.Root.Error, Vec.scale at.Total at.Shares)

[<RequireQualifiedAccess; NoEquality; NoComparison>]
type private Search =
    | Found of total: Estimate * population: float[]
    | Never
    /// Neither growth nor decline in a rare population, nor at the next sizes.
    | Level
    | Lost of total: float

let private signOf (found: Balance) : int =
    if abs found.Surplus.Value <= 4.0 * found.Surplus.Error then
        0
    else
        sign found.Surplus.Value

/// What raising the total finds, and the populations on the way.
let private scan (step: float[] -> float[]) (first: float[]) : Search * float[][] =
    let visited = ResizeArray<float[]>()
    // `passed` holds the last points that had a sign, the latest first.
    let rec next (index: int) (shares: float[]) (passed: Balance list) =
        let total = 10.0 ** (float index / float PerDecade)
        let reached = balance step shares total
        reached |> Option.iter (fun here -> visited.Add(Vec.scale total here.Shares))
        match reached, passed with
        | _ when index > Most * PerDecade -> if passed.IsEmpty then Search.Level else Search.Never
        | None, last :: _ when last.Surplus.Value < -0.999 -> Search.Never
        | None, _ -> Search.Lost total
        | Some here, _ when signOf here = 0 -> next (index + 1) here.Shares passed
        | Some here, [] when index > (Least + 9) * PerDecade && abs here.Surplus.Value > 1e-6 -> Search.Level
        | Some here, _ ->
            let distance (found: Balance) = abs found.Surplus.Value
            let bracket =
                match passed with
                | last :: _ when signOf last <> signOf here -> Some(last, here)
                | last :: earlier :: _ when
                    distance last < 0.999 * max (distance here) (distance earlier)
                    && distance last <= min (distance here) (distance earlier)
                    ->
                    closest step last (earlier.Total, here.Total)
                    |> Option.filter (signOf >> (<>) (signOf here))
                    |> Option.map (fun peak -> earlier, peak)
                | _ -> None
            match bracket |> Option.bind (fun (low, high) -> root step low high) with
            | Some found -> Search.Found found
            | None -> next (index + 1) here.Shares (here :: List.truncate 1 passed)
    let found = next (Least * PerDecade) first []
    found, visited.ToArray()

/// The equilibrium next to a population that nearly balances.
let private near (step: float[] -> float[]) (population: float[]) : (Estimate * float[]) option =
    let at (factor: float) =
        balance step (Vec.shares population) (factor * Vec.sum population)
    seq { for round in 0..14 -> 1e-9 * 4.0 ** float round }
    |> Seq.tryPick (fun reach ->
        match at (1.0 - reach), at (1.0 + reach) with
        | Some low, Some high when signOf low * signOf high < 0 -> Some(root step low high)
        | _ -> None)
    |> Option.flatten

/// A smaller total may have larger sizes, so the last population is doubled until each size is more than `total` could give.
let private extended (variation: Variation) (total: float) (visited: float[][]) : float[][] =
    let most = variation.Sizes |> Array.map (fun (_, weights) -> total * Array.max weights[0])
    let isShort (population: float[]) =
        Vec.sum population < 10.0 ** float Most
        && Array.exists2
            (fun size limit -> size > 0.0 && size < limit)
            (CriticalSizes.sizesOf variation population)
            most
    let doubled (population: float[]) =
        if isShort population then
            Some(Vec.scale 2.0 population, Vec.scale 2.0 population)
        else
            None
    Array.append visited (Array.unfold doubled (Array.last visited))

let private search (variation: Variation) (step: float[] -> float[]) (first: float[]) : Search =
    let scanned, visited = scan step first
    let stages = Array.init first.Length id |> Array.filter (fun stage -> first[stage] > 0.0)
    let lowest (found: Search) =
        match found with
        | Search.Found(total, _) -> total.Value - total.Error
        | _ -> infinity
    let improve (best: Search) (candidate: float[]) =
        // With several sizes a candidate's total is only roughly that of its equilibrium.
        match (if Vec.sum candidate < 2.0 * lowest best then near step candidate else None) with
        | Some(total, population) when total.Value + total.Error < lowest best -> Search.Found(total, population)
        | _ -> best
    let rec look (best: Search) (segments: (float[] * float[]) list) =
        match segments with
        | [] -> best
        | segment :: later ->
            let next = List.fold improve best (CriticalSizes.between variation stages segment)
            let isNeeded (from: float[], _: float[]) = (extended variation (lowest next) [| from |]).Length > 1
            look next (if lowest next < lowest best then List.takeWhile isNeeded later else later)
    if scanned.IsLevel || visited.Length = 0 || variation.Sizes.Length = 0 then
        scanned
    else
        look scanned (extended variation (lowest scanned) visited |> Array.pairwise |> List.ofArray)

/// Whether the powers of a matrix fall to zero: the log of its spectral radius comes from repeated squaring.
let private isContracting (matrix: Matrix) : bool =
    let square (power: Matrix, logRadius: float) (round: int) =
        let size = max 1e-300 (Vec.maxAbs power.Cells)
        let scaled = Dense.scale (1.0 / size) power
        Dense.multiply scaled scaled, logRadius + log size / 2.0 ** float round
    snd (Seq.fold square (matrix, 0.0) (seq { 0..34 })) < -Neutral

/// Even shares of the stages that descend from each class of the life cycle, since a class may balance alone.
let private beginnings (season: SeasonFormulas) : float[] list =
    let pattern (plan: FormulaMatrixPlan) =
        (plan.Cells |> FormulaMatrix.mapFormulas (fun _ -> Expr.one)).Numbers
    let graph = Graph.ofMatrix (Dense.add (pattern season.Births) (pattern season.Survival))
    [
        for members in Graph.classes graph |> Array.filter (Graph.hasCycle graph) ->
            Graph.reachable graph members
            |> Array.map (fun isReached -> if isReached then 1.0 else 0.0)
            |> Vec.shares
    ]

/// For a crowded model with one environment of one season, no laws and no trend.
let find (variation: Variation) : Answer<Equilibrium> =
    let step = stepOf variation
    let searches = beginnings (variation.Steps[0][0]) |> List.map (search variation step)
    let found =
        searches
        |> List.choose (function
            | Search.Found(total, population) -> Some(total, population)
            | _ -> None)
        |> List.sortBy (fst >> _.Value)
    let lost =
        searches
        |> List.choose (function
            | Search.Lost total -> Some total
            | _ -> None)
        |> List.sort
    match found, lost with
    | (total, population) :: _, _ when lost |> List.forall (fun reached -> reached > total.Value) ->
        match Variation.attempt (fun () -> (StepRates.seasons variation).[0](valuesAt variation population)) with
        | Ok _ -> Known { Size = total; IsStable = isContracting (jacobian step population) }
        | Error problems ->
            Answer.missing
                "no-equilibrium"
                ("Where the population would balance, a rate is impossible. " + problems.Head.ToString())
    | _, total :: _ ->
        Answer.missing
            "not-converged"
            ("The search for an equilibrium could not follow the structure past a total of "
             + Show.number total
             + ". `simulate` shows what the population does.")
    | _ when searches |> List.exists _.IsLevel ->
        Answer.missing
            "no-equilibrium"
            "Births and deaths balance over a whole range of small sizes, so no one size is the least equilibrium."
    | _ ->
        Answer.missing
            "no-equilibrium"
            "Births and deaths balance at no positive total up to 1e18, so there is no equilibrium."
