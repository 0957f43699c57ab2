namespace PopFun.Core

open System

/// Where those who take one transition stand on the mesh: a band of nodes from `First`, and some single places.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal Landing = { First: int; Band: float[]; Singles: (int * float) list }

/// One column of a kernel on a mesh, by Nyström's method. Its shares are never negative, and on Gauss's nodes they sum to
/// the law's exact mass, so survival never passes one (Williams et al. 2012 on eviction).
[<RequireQualifiedAccess>]
module internal Landing =
    let single (place: int) : Landing = { First = 0; Band = [||]; Singles = [ place, 1.0 ] }

    let iter (visit: int -> float -> unit) (landing: Landing) : unit =
        landing.Band |> Array.iteri (fun index share -> visit (landing.First + index) share)
        for place, share in landing.Singles do
            visit place share

    /// The number of sorted values that are under one.
    let private rank (sorted: float[]) (value: float) : int =
        let found = Array.BinarySearch(sorted, value)
        if found >= 0 then found else ~~~found

    /// One value within the range. Between two of Gauss's nodes it is shared so as to keep its mean.
    let private atValue (mesh: TraitMesh) (value: float) (mass: float) : (int * float) list =
        let nodes, above = mesh.Nodes, rank mesh.Nodes value
        match Array.IndexOf(mesh.Points, value) with
        | -1 when not mesh.Rule.IsGauss -> [ Math.Clamp(rank mesh.Edges value - 1, 0, nodes.Length - 1), mass ]
        | -1 when above = 0 || above = nodes.Length -> [ min above (nodes.Length - 1), mass ]
        | -1 ->
            let share = (value - nodes[above - 1]) / (nodes[above] - nodes[above - 1])
            [ above - 1, mass * (1.0 - share); above, mass * share ]
        | point -> [ nodes.Length + point, mass ]

    let private ofAtoms (mesh: TraitMesh) (eviction: Eviction) (atoms: (float * float)[]) : Landing =
        let low, high = mesh.Edges[0], Array.last mesh.Edges
        let inside = atoms |> Array.filter (fun (value, _) -> value >= low && value <= high)
        let kept, total =
            match eviction with
            | Eviction.Lost -> inside, 1.0
            | Eviction.Truncate when inside.Length > 0 -> inside, Array.sumBy snd inside
            | Eviction.Truncate
            | Eviction.Edge -> atoms, 1.0
        {
            First = 0
            Band = [||]
            Singles = [
                for value, chance in kept do
                    yield! atValue mesh (Math.Clamp(value, low, high)) (chance / total)
            ]
        }

    let private momentRule: Lazy<(float * float)[]> = lazy (Quadrature.gauss 48)

    /// The masses of cells, times the polynomial of the highest degree that gives them the law's moments and keeps them positive.
    let private matchingMoments
        (law: TraitLaw)
        (from: float, until: float)
        (nodes: float[])
        (masses: float[])
        : float[] =
        let scaled (value: float) = (2.0 * value - from - until) / (until - from)
        let places = Array.map scaled nodes
        let exact =
            Vec.init 7 (fun order ->
                momentRule.Value
                |> Array.sumBy (fun (at, weight) ->
                    weight * (until - from) * law.Density(from + at * (until - from)) * pown (2.0 * at - 1.0) order))
        let sums = Vec.init 13 (fun order -> Vec.dot masses (places |> Array.map (fun place -> pown place order)))
        let corrected (degree: int) =
            let gram = Matrix.init (degree + 1) (degree + 1) (fun row column -> sums[row + column])
            let factors = Lu.solve (Lu.factor gram) exact[..degree]
            Array.map2
                (fun mass place -> mass * Array.foldBack (fun factor sum -> factor + place * sum) factors 0.0)
                masses
                places
        [ 6; 4; 2; 1 ]
        |> Seq.filter (fun degree -> degree + 1 < nodes.Length)
        |> Seq.map corrected
        |> Seq.tryFind (Array.forall (fun mass -> mass >= 0.0 && mass < infinity))
        |> Option.defaultValue masses

    /// The first node of a law's band, and its shares before they are scaled.
    let private band (mesh: TraitMesh) (written: Distribution<float>) (law: TraitLaw) : int * float[] =
        let nodes, edges = mesh.Nodes, mesh.Edges
        let from, until = max law.From edges[0], min law.Until (Array.last edges)
        let isFollowed (bound: float) =
            bound <= edges[0]
            || bound >= Array.last edges
            || mesh.Firsts |> Array.exists (fun first -> edges[first] = bound)
        let least, most = Distribution.support written
        if not (from < until) then
            0, [||]
        elif mesh.Rule.IsMidpoint || mesh.Rule.IsGauss && isFollowed least && isFollowed most then
            let first = rank nodes from
            let shares = Array.zeroCreate (rank nodes (Math.BitIncrement until) - first)
            for index in 0 .. shares.Length - 1 do
                shares[index] <- mesh.Widths[first + index] * law.Density nodes[first + index]
            first, shares
        else
            let first, last = max 0 (rank edges from - 1), rank edges until - 1
            let masses = [| for cell in first..last -> law.Mass edges[cell] edges[cell + 1] |]
            if mesh.Rule.IsGauss && (written.IsUniform || written.IsNormal) then
                first, matchingMoments law (from, until) nodes[first..last] masses
            else
                first, masses

    let private ofDensity (mesh: TraitMesh) (eviction: Eviction) (written: Distribution<float>) : Landing =
        let low, high = mesh.Edges[0], Array.last mesh.Edges
        let law = TraitLaw.create (low, high) written
        let (first, shares), mass = band mesh written law, law.Mass low high
        let total, kept =
            (if mesh.Rule.IsMidpoint then mass else Vec.sum shares), (if eviction.IsTruncate then 1.0 else mass)
        let evicted =
            if eviction.IsEdge then
                atValue mesh low (law.Mass -infinity low) @ atValue mesh high (law.Mass high infinity)
            else
                []
        if total > 1e-290 then
            { First = first; Band = Vec.scale (kept / total) shares; Singles = evicted }
        else
            // The law lies between two nodes, or so far outside that all who are kept stand at the bound.
            let median = Math.Clamp(Distribution.quantile written 0.0, low, high)
            { First = 0; Band = [||]; Singles = atValue mesh median kept @ evicted }

    /// For a valid law.
    let ofLaw (mesh: TraitMesh) (eviction: Eviction) (law: Distribution<float>) : Landing =
        match TraitLaw.tryAtoms law with
        | Some atoms -> ofAtoms mesh eviction atoms
        | None -> ofDensity mesh eviction law
