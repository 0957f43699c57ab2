// The positive totals at which a crowded population balances, in a constant environment or over a cycle (Caswell 2001,
// chapter 16). At each total, Newton's method finds the structure that the map keeps, and a root lies where the map also
// keeps the size. `CriticalSizes` then looks between those totals, by interval bounds, for any that they stepped over.
namespace PopFun.Core

open System

/// What a search over all totals has found.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal EquilibriumSurvey = {
    /// From the least. One at which a rate is impossible gives that problem instead.
    Found: Result<Equilibrium, Problem list> list
    /// The total past which the structure could not be followed.
    Lost: float option
    /// Neither growth nor decline in a rare population, nor at the next sizes.
    IsLevel: bool
    /// Whether the population grows or balances at any total.
    CanGrow: bool
}

[<RequireQualifiedAccess>]
module internal CrowdedEquilibrium =
    /// A cycle of the stages, or a multiplier of exactly 1, comes this close to growth by rounding.
    [<Literal>]
    let private Neutral = 1e-7

    /// The shares that a cycle keeps at some total, and its factor of growth less 1.
    [<NoEquality; NoComparison>]
    type private Balance = { Total: float; Shares: float[]; Surplus: Estimate }

    /// What the search from one class of the life cycle has found so far.
    [<NoEquality; NoComparison>]
    type private Scan = {
        Roots: (Estimate * float[]) list
        /// The latest first.
        Visited: Balance list
        IsLevel: bool
        Lost: float option
    }

    /// The totals that are searched.
    let private totals (map: CrowdedMap) : float list =
        let least, most, perDecade = if map.IsLarge then -6, 12, 3 else -12, 18, 10
        [ for index in least * perDecade .. most * perDecade -> 10.0 ** (float index / float perDecade) ]

    /// The kept structure near some shares. Stages that these leave empty stay so, where nobody enters them.
    let private balance (map: CrowdedMap) (guess: float[]) (total: float) : Balance option =
        let size = guess.Length
        let image (shares: float[]) = Vec.scale (1.0 / total) (map.Cycle(Vec.scale total shares))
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
                let slopes = snd (map.Linearised(Vec.scale total shares))
                Stop.spend (float size ** 3.0)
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
        (if map.IsLarge then [ 0; 30; 300 ] else [ 0; 30; 30 + 10 * size; 1000 + 100 * size ])
        |> List.tryPick (fun steps -> newton (Seq.fold relax guess (seq { 1..steps })) 12)

    /// The point between two totals that comes closest to balance, by thirds.
    let private closest (map: CrowdedMap) (middle: Balance) (low: float, high: float) : Balance option =
        let side = float (sign middle.Surplus.Value)
        let height (total: float) =
            balance map middle.Shares total |> Option.fold (fun _ found -> side * found.Surplus.Value) infinity
        let narrow (from: float, until: float) _ =
            let first, second = from + (until - from) / 3.0, until - (until - from) / 3.0
            if height first < height second then from, second else first, until
        balance map middle.Shares (fst (Seq.fold narrow (low, high) (seq { 1..40 })))

    /// The balance between two points of different sign, unless the surplus only jumps across zero there.
    let private root (map: CrowdedMap) (low: Balance) (high: Balance) : (Estimate * float[]) option =
        let point (found: Balance) : Root.Point = { At = found.Total; Height = found.Surplus }
        let height (total: float) = (defaultArg (balance map low.Shares total) high).Surplus
        let found = Root.between height (point low) (point high)
        balance map low.Shares found.Root.Value
        |> Option.filter (fun at -> abs at.Surplus.Value < 1e-9)
        |> Option.map (fun at ->
            Estimate.deterministic Method.Collocation at.Total found.Root.Error, Vec.scale at.Total at.Shares)

    let private signOf (found: Balance) : int =
        if abs found.Surplus.Value <= 4.0 * found.Surplus.Error then
            0
        else
            sign found.Surplus.Value

    /// The equilibrium next to a population that nearly balances.
    let private near (map: CrowdedMap) (population: float[]) : (Estimate * float[]) option =
        let at (factor: float) =
            balance map (Vec.shares population) (factor * Vec.sum population)
        seq { for round in 0..14 -> 1e-9 * 4.0 ** float round }
        |> Seq.tryPick (fun reach ->
            match at (1.0 - reach), at (1.0 + reach) with
            | Some low, Some high when signOf low * signOf high < 0 -> Some(root map low high)
            | _ -> None)
        |> Option.flatten

    /// The pairs of points around the roots that a new point shows. `passed` holds the last that had a sign, the latest first.
    let private brackets (map: CrowdedMap) (passed: Balance list) (here: Balance) : (Balance * Balance) list =
        let distance (found: Balance) = abs found.Surplus.Value
        match passed with
        | last :: _ when signOf last <> signOf here -> [ last, here ]
        | last :: earlier :: _ when
            signOf earlier = signOf here
            && distance last < 0.999 * max (distance here) (distance earlier)
            && distance last <= min (distance here) (distance earlier)
            ->
            closest map last (earlier.Total, here.Total)
            |> Option.filter (signOf >> (<>) (signOf here))
            |> Option.fold (fun _ peak -> [ earlier, peak; peak, here ]) []
        | _ -> []

    /// What raising the total finds.
    let private scan (map: CrowdedMap) (first: float[]) : Scan =
        let rec next (left: float list) (shares: float[]) (passed: Balance list) (found: Scan) =
            match left with
            | [] -> { found with IsLevel = passed.IsEmpty }
            | total :: later ->
                match balance map shares total, passed with
                | None, last :: _ when last.Surplus.Value < -0.999 -> found
                | None, _ -> { found with Lost = Some total }
                | Some here, _ when signOf here = 0 ->
                    next later here.Shares passed { found with Visited = here :: found.Visited }
                | Some here, [] when total > 1e-3 && abs here.Surplus.Value > 1e-6 -> { found with IsLevel = true }
                | Some here, _ ->
                    let roots = brackets map passed here |> List.choose (fun (low, high) -> root map low high)
                    next later here.Shares (here :: List.truncate 1 passed) {
                        found with
                            Roots = roots @ found.Roots
                            Visited = here :: found.Visited
                    }
        next (totals map) first [] { Roots = []; Visited = []; IsLevel = false; Lost = None }

    /// The equilibria that a scan may have stepped over. A smaller total may have larger sizes, so where the scan ended
    /// early its last population is doubled on.
    let private steppedOver (map: CrowdedMap) (first: float[]) (scanned: Scan) : (Estimate * float[]) list =
        let variation, visited = map.Variation, [ for point in scanned.Visited -> Vec.scale point.Total point.Shares ]
        let stages = Array.init first.Length id |> Array.filter (fun stage -> first[stage] > 0.0)
        let doubled (population: float[]) =
            Some(Vec.scale 2.0 population, Vec.scale 2.0 population)
            |> Option.filter (fun _ -> Vec.sum population < 1e18)
        let isOneMatrix =
            variation.Steps.Length = 1
            && variation.Steps[0].Length = 1
            && (Array.head variation.Steps[0]).Kernel.IsNone
        if scanned.IsLevel || visited.IsEmpty || variation.Sizes.Length = 0 || map.IsLarge || not isOneMatrix then
            []
        else
            List.rev visited @ List.unfold doubled visited.Head
            |> List.pairwise
            |> List.collect (CriticalSizes.between variation stages)
            |> List.choose (near map)

    /// Even shares of the stages that descend from each class of the life cycle, since a class may balance alone.
    let private beginnings (map: CrowdedMap) : float[] list =
        let pattern (plan: FormulaMatrixPlan) =
            (plan.Cells |> FormulaMatrix.mapFormulas (fun _ -> Expr.one)).Numbers
        let graph =
            map.Phases
            |> Array.collect (Array.get map.Variation.Steps)
            |> Array.map (fun season -> Dense.add (pattern season.Births) (pattern season.Survival))
            |> Dense.inTurn
            |> Graph.ofMatrix
        [
            for members in Graph.classes graph |> Array.filter (Graph.hasCycle graph) ->
                Graph.reachable graph members
                |> Array.map (fun isReached -> if isReached then 1.0 else 0.0)
                |> Vec.shares
        ]

    /// Each equilibrium once, from the least, with the smallest error that it was found to.
    let private distinct (roots: (Estimate * float[]) list) : (Estimate * float[]) list =
        let isSame (one: Estimate, first: float[]) (other: Estimate, second: float[]) =
            Vec.maxAbs (Array.map2 (-) first second) <= 1e-8 * one.Value + 2.0 * (one.Error + other.Error)
        roots
        |> List.sortBy (fst >> _.Error)
        |> List.fold (fun kept found -> if List.exists (isSame found) kept then kept else found :: kept) []
        |> List.sortBy (fst >> _.Value)

    /// Every equilibrium of a map that the search finds.
    let survey (map: CrowdedMap) : EquilibriumSurvey =
        let scans = [ for first in beginnings map -> first, scan map first ]
        let roots = distinct (scans |> List.collect (fun (first, found) -> found.Roots @ steppedOver map first found))
        let judged (total: Estimate, population: float[]) =
            Variation.attempt (fun () ->
                Array.fold (fun sizes phase -> map.Step phase sizes) population [| 0 .. map.Phases.Length - 1 |])
            |> Result.map (fun _ -> {
                Size = total
                IsStable = CrowdedMap.logRadius (snd (map.Linearised population)) < -Neutral
            })
        {
            Found = List.map judged roots
            Lost = scans |> List.choose (snd >> _.Lost) |> List.sort |> List.tryHead
            IsLevel = scans |> List.exists (snd >> _.IsLevel)
            CanGrow =
                not roots.IsEmpty
                || scans
                   |> List.exists (fun (_, found) -> found.Visited |> List.exists (fun point -> signOf point > 0))
        }

    /// What a reader must know where the search ended early.
    let shortfall (total: float) : Warning = {
        Code = "not-converged"
        Message =
            "The search for an equilibrium could not follow the structure past a total of "
            + Show.number total
            + ". `simulate` shows what the population does."
    }

    /// The least equilibrium, or why there is none.
    let least (found: EquilibriumSurvey) : Answer<Equilibrium> =
        match found.Found, found.Lost with
        | Ok first :: _, lost when lost |> Option.forall (fun reached -> reached > first.Size.Value) -> Known first
        | Error problems :: _, _ ->
            Answer.missing
                "no-equilibrium"
                ("Where the population would balance, a rate is impossible. " + problems.Head.ToString())
        | _, Some total -> Missing(shortfall total)
        | _ when found.IsLevel ->
            Answer.missing
                "no-equilibrium"
                "Births and deaths balance over a whole range of small sizes, so no one size is the least equilibrium."
        | _ ->
            Answer.missing
                "no-equilibrium"
                "Births and deaths balance at no positive total that was searched, so there is no equilibrium."
