namespace PopFun.Core

open System

/// What one step of a path meets: its time, its environment and its scores.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal SiteYear = { Time: int; Environment: int; Scores: float[][] }

/// Sizes or reproductive values, by stage and padded site.
[<RequireQualifiedAccess>]
module internal SiteVector =
    /// A share that is smaller is raised to this, where it has no effect and its products stay normal numbers.
    [<Literal>]
    let private Least = 1e-150

    let zeros (system: SiteSystem) : float[][] =
        Array.init system.Stages (fun _ -> Padded.zeros system.Sites)

    let init (system: SiteSystem) (ofState: int -> float) : float[][] =
        Array.init system.Stages (fun stage ->
            Vec.init (Padded.length system.Sites) (fun site ->
                if site < system.Sites then ofState (stage * system.Sites + site) else 0.0))

    let copyTo (source: float[][]) (target: float[][]) : unit =
        for stage in 0 .. source.Length - 1 do
            Span(source[stage]).CopyTo(Span target[stage])

    let dot (left: float[][]) (right: float[][]) : float =
        Array.fold2 (fun sum one other -> sum + Vec.dot one other) 0.0 left right

    /// Adds to each site's entry the sum over its stages of left * right.
    let addProducts (left: float[][]) (right: float[][]) (bySite: float[]) : unit =
        for stage in 0 .. left.Length - 1 do
            Padded.addProducts left[stage] right[stage] bySite

    /// Writes the same vector with a sum of 1.
    let sharesTo (source: float[][]) (target: float[][]) : unit =
        let scale = 1.0 / Array.sumBy Vec.sum source
        for stage in 0 .. source.Length - 1 do
            let own, shares = source[stage], target[stage]
            for site in 0 .. own.Length - 1 do
                shares[site] <- if own[site] > 0.0 then Math.Max(Least, scale * own[site]) else 0.0

/// One step of a rare population at its sites, as a product of layers: its seasons, its rules of dispersal, and lastly its
/// actions. Sizes go forward through them, and reproductive values backward.
[<Sealed>]
type internal SiteLayers(model: LinearModel, laws: (int -> float[] -> unit)[], birthFactor: float) =
    let system, lasting = model.Sites.Value, model.Actions.Lasting 0.0
    let step, sites = SiteStep(system, laws), system.Sites
    let mutable seasons: SiteSeason[] = [||]
    let mutable moves: SiteMove[] = [||]
    let mutable shares: StateMove[] = [||]

    let throughSeason (season: SiteSeason) (isForward: bool) (source: float[][]) (target: float[][]) : unit =
        let add (cells: SiteCell[]) =
            for cell in cells do
                let from, into = if isForward then cell.From, cell.Into else cell.Into, cell.From
                Padded.addProducts (step.Read cell.Rate) source[from] target[into]
        for own in target do
            Array.Clear own
        add season.Births
        if birthFactor <> 1.0 then
            for own in target do
                Vec.divide (1.0 / birthFactor) own
        add season.Survival

    let beforeMove (move: SiteMove) (after: float[][]) (before: float[][]) : unit =
        for stage in move.Stages do
            let later, own = after[stage], before[stage]
            Array.Clear own
            Padded.addProducts move.Staying later own
            for run in move.Runs do
                Padded.addProductsAt run.Shares (later, run.Into) (own, run.From)
            for struct (from, into, share) in move.Singles do
                own[from] <- own[from] + share * later[into]

    let afterShares (sizes: float[][]) : unit =
        for move in shares do
            for index in 0 .. move.Sources.Length - 1 do
                let source, target = move.Sources[index], move.Targets[index]
                let taken = move.Amount * sizes[source / sites][source % sites]
                sizes[source / sites][source % sites] <- sizes[source / sites][source % sites] - taken
                if target >= 0 then
                    sizes[target / sites][target % sites] <- sizes[target / sites][target % sites] + taken

    let beforeShares (values: float[][]) : unit =
        for move in Array.rev shares do
            for index in move.Sources.Length - 1 .. -1 .. 0 do
                let source, target = move.Sources[index], move.Targets[index]
                let own, there =
                    values[source / sites][source % sites],
                    (if target >= 0 then values[target / sites][target % sites] else 0.0)
                values[source / sites][source % sites] <- own + move.Amount * (there - own)

    /// The most layers of any step.
    static member Most(system: SiteSystem) : int =
        1
        + Array.max (
            Array.map2
                (fun (own: SiteSeason[]) (later: SiteMove[]) -> own.Length + later.Length)
                system.Steps
                system.Moves
        )

    member _.Seasons: SiteSeason[] = seasons
    member _.Moves: SiteMove[] = moves
    member _.Count: int = seasons.Length + moves.Length + 1
    member _.Read(rate: SiteRate) : float[] = step.Read rate

    /// Takes up a step, with its scores times a sign.
    member _.Enter(year: SiteYear, sign: float) : unit =
        seasons <- system.Steps[year.Environment]
        moves <- system.Moves[year.Environment]
        shares <- StepShares.movesAfter lasting year.Time system.Names
        step.SetStep(year.Time, year.Scores, sign)

    member _.Forward(layer: int, before: float[][], after: float[][]) : unit =
        if layer < seasons.Length then
            throughSeason seasons[layer] true before after
        else
            SiteVector.copyTo before after
            if layer < seasons.Length + moves.Length then
                step.Disperse(moves[layer - seasons.Length], after)
            else
                afterShares after

    member _.Backward(layer: int, after: float[][], before: float[][]) : unit =
        if layer < seasons.Length then
            throughSeason seasons[layer] false after before
        else
            SiteVector.copyTo after before
            if layer < seasons.Length + moves.Length then
                beforeMove moves[layer - seasons.Length] after before
            else
                beforeShares before

/// A direction in which the sites change, as a stencil of models that meet the same years. Its derivative is split among
/// parts of the sites.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal SiteProbe = {
    Stencil: Stencil<LinearModel * (int -> float[] -> unit)[]>
    /// By site.
    PartOf: int[]
    Parts: int
}

/// A cell of the life cycle in all sites, with the words that say in which seasons.
[<RequireQualifiedAccess>]
type internal SiteCellKey = { When: string; IsBirth: bool; Into: int; From: int }

/// The derivatives that are wanted.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal SiteTargets = {
    Model: LinearModel
    Laws: (int -> float[] -> unit)[]
    BirthFactor: float
    Moves: SiteMove[]
    Cells: SiteCellKey[]
    /// By environment and season: the index of each of its cells, with its rate unless that is 0 there.
    CellsIn: (int * SiteRate option)[][][]
    Probes: SiteProbe[]
}

/// Derivatives of r, or their sums over steps.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal SiteSlopes = {
    /// In a factor on all in a site, after dispersal.
    Groups: float[]
    /// By move and link, in a factor on it.
    Links: float[][]
    /// By cell and site: in the rate, and in a factor on it.
    Cells: float[][]
    Elasticities: float[][]
    /// By probe and part.
    Probes: float[][]
    Biases: float[][]
}

/// Sums the derivatives of r over steps. Each is v' dA w / v' A w, with w the sizes before the step and v the reproductive
/// values after it (Tuljapurkar 1990, chapter 11). A probe takes the log of v' A w itself, which also holds where a rate jumps.
[<Sealed>]
type internal SiteAdjoint(targets: SiteTargets) =
    let system, factor = targets.Model.Sites.Value, targets.BirthFactor
    let layers, most = SiteLayers(targets.Model, targets.Laws, factor), SiteLayers.Most system
    let vectors (count: int) = Array.init count (fun _ -> SiteVector.zeros system)
    let sizes, values, spare = vectors (most + 1), vectors (most + 1), vectors 2
    let product, change = Padded.zeros system.Sites, Padded.zeros system.Sites
    let byProbe () =
        targets.Probes |> Array.map (fun probe -> Array.zeroCreate<float> probe.Parts)
    let byCell () =
        targets.Cells |> Array.map (fun _ -> Padded.zeros system.Sites)
    let byPart = byProbe ()

    let moved =
        targets.Probes
        |> Array.map (_.Stencil.Points >> Array.map (fun (model, laws) -> lazy (SiteLayers(model, laws, factor))))

    let sums: SiteSlopes = {
        Groups = Padded.zeros system.Sites
        Links = targets.Moves |> Array.map (fun move -> Array.zeroCreate move.Targets.Length)
        Cells = byCell ()
        Elasticities = byCell ()
        Probes = byProbe ()
        Biases = byProbe ()
    }

    let forward (first: float[][]) : float[][] =
        SiteVector.copyTo first sizes[0]
        for layer in 0 .. layers.Count - 1 do
            layers.Forward(layer, sizes[layer], sizes[layer + 1])
        sizes[layers.Count]

    let backward (last: float[][]) : float[][] =
        SiteVector.copyTo last values[layers.Count]
        for layer in layers.Count - 1 .. -1 .. 0 do
            layers.Backward(layer, values[layer + 1], values[layer])
        values[0]

    let addCells (environment: int) : unit =
        for season, cells in Array.indexed targets.CellsIn[environment] do
            for index, rate in cells do
                let key = targets.Cells[index]
                let weight = if key.IsBirth then factor else 1.0
                Array.Clear product
                Padded.addProducts (values[season + 1][key.Into]) (sizes[season][key.From]) product
                Vec.add weight product sums.Cells[index]
                if rate.IsSome then
                    Vec.divide (1.0 / weight) product
                    Padded.addProducts (layers.Read rate.Value) product sums.Elasticities[index]

    let addLinks () : unit =
        for index, move in Array.indexed layers.Moves do
            let layer, own = layers.Seasons.Length + index, sums.Links[Array.IndexOf(targets.Moves, move)]
            for stage in move.Stages do
                let before, after = sizes[layer][stage], values[layer + 1][stage]
                for site in 0 .. system.Sites - 1 do
                    for link in move.Firsts[site] .. move.Firsts[site + 1] - 1 do
                        own[link] <- own[link] + before[site] * move.Leaving[link] * after[move.Targets[link]]

    /// Leaves in `change` how much more a moved step adds to v' A w, by the site in which each rate is read.
    let respond (other: SiteLayers) : unit =
        let compare (layer: int) (found: float[][]) =
            for stage in 0 .. found.Length - 1 do
                Vec.add -1.0 (values[layer][stage]) found[stage]
            SiteVector.addProducts sizes[layer] found change
        let seasons = layers.Seasons.Length
        Array.Clear change
        for layer in seasons .. layers.Count - 1 do
            other.Backward(layer, values[layer + 1], spare[0])
            compare layer spare[0]
        for layer in seasons - 1 .. -1 .. 0 do
            other.Backward(
                layer,
                (if layer = seasons - 1 then values[seasons] else spare[(layer + 1) % 2]),
                spare[layer % 2]
            )
        compare 0 spare[0]

    let addProbe (year: SiteYear, sign: float) (index: int) (point: int) : unit =
        let probe, own, other = targets.Probes[index], byPart[index], moved[index].[point].Value
        let total, bias = sums.Probes[index], sums.Biases[index]
        try
            other.Enter(year, sign)
            respond other
        with :? ImpossibleRateException ->
            Array.Fill(change, nan)
        Array.Clear own
        for site in 0 .. system.Sites - 1 do
            own[probe.PartOf[site]] <- own[probe.PartOf[site]] + change[site]
        for part in 0 .. own.Length - 1 do
            let gain =
                if abs own[part] < 1e-4 then
                    own[part] * (1.0 - own[part] * (0.5 - own[part] / 3.0))
                else
                    log (1.0 + own[part])
            total[part] <- total[part] + probe.Stencil.Weights[point] * gain
            bias[part] <- bias[part] + probe.Stencil.Bias[point] * gain

    member _.Sums: SiteSlopes = sums
    member _.Enter(year: SiteYear, sign: float) : unit = layers.Enter(year, sign)

    /// Takes shares through the present step, in place.
    member _.Advance(shares: float[][]) : unit = SiteVector.sharesTo (forward shares) shares

    /// Takes reproductive values back through it, likewise.
    member _.Retreat(worth: float[][]) : unit = SiteVector.sharesTo (backward worth) worth

    /// Adds the present step's derivatives, and takes the values back through it. Both vectors have a sum of 1. Where they
    /// hardly overlap, what has underflowed may matter, and the sums cease to be numbers.
    member _.Add(environment: int, shares: float[][], worth: float[][]) : unit =
        let overlap = SiteVector.dot (forward shares) worth
        for own in worth do
            Vec.divide (if overlap > 1e-100 then overlap else nan) own
        SiteVector.sharesTo (backward worth) worth
        SiteVector.addProducts sizes[layers.Count - 1] values[layers.Count - 1] sums.Groups
        addCells environment
        addLinks ()

    /// Adds the probes' derivatives in the step that was added last.
    member _.Probe(year: SiteYear, sign: float) : unit =
        for index in 0 .. targets.Probes.Length - 1 do
            for point, offset in Array.indexed targets.Probes[index].Stencil.Offsets do
                if offset <> 0.0 then
                    addProbe (year, sign) index point
