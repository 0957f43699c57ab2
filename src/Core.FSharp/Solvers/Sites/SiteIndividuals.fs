namespace PopFun.Core

open System
open System.Collections.Concurrent
open System.Numerics

/// The chances of one move's draws: of leaving each site, and the running totals of its links' shares of those who do.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal Departures = { Leaving: BatchChances; Totals: float[] }

/// The chances that no step changes, which all paths of a run share.
[<Sealed>]
type internal SteadyChances() =
    member val Fates = ConcurrentDictionary<SiteSeason, (SiteCell * BatchChances)[][]>(HashIdentity.Reference)
    member val Moves = ConcurrentDictionary<SiteMove, Departures>(HashIdentity.Reference)

/// A step of whole individuals in all sites. Each draw is made for all sites at once: a stage's fates by conditional
/// binomials (Devroye 1986, chapter 11), and then those who leave. Newborns who disperse are still Poisson where they arrive, so
/// their means disperse, and each stage and site takes one draw.
[<Sealed>]
type internal SiteIndividuals(system: SiteSystem, step: SiteStep, steady: SteadyChances) =
    /// Up to this many individuals are quicker to draw one by one.
    [<Literal>]
    static let Few = 8.0

    let sites, batch = system.Sites, DrawBatch system.Sites
    let broods, excess = Array.init system.Stages (fun _ -> Padded.zeros sites), Padded.zeros sites
    let drawn, shares, rest, totals = Padded.zeros sites, Padded.zeros sites, Padded.zeros sites, Padded.zeros sites
    let scratch, removed =
        Array.init system.Stages (fun _ -> lazy (BatchChances sites)),
        Array.init system.Stages (fun _ -> Padded.zeros sites)

    /// Each fate's chance among those who have not met an earlier one. Survival that sums to over 1 is held at 1.
    let setFates (fates: (SiteCell * BatchChances)[]) : unit =
        let rates = fates |> Array.map (fun (cell, _) -> step.Read cell.Rate)
        Array.Clear rest
        for rate in rates do
            Vec.add 1.0 rate rest
        for at in 0 .. Vector<float>.Count .. rest.Length - 1 do
            Vector.Max(Vector<float>.One - Vector(rest, at), Vector<float>.Zero).CopyTo(rest, at)
        for index in fates.Length - 1 .. -1 .. 0 do
            Vec.add 1.0 rates[index] rest
            for at in 0 .. Vector<float>.Count .. rest.Length - 1 do
                (Vector(rates[index], at) / Vector.Max(Vector(rest, at), Vector 1e-300)).CopyTo(shares, at)
            (snd fates[index]).Set shares

    let isSteady (fates: (SiteCell * BatchChances)[]) : bool =
        fates |> Array.forall (fun (cell, _) -> cell.Rate.IsConstant)

    /// The fates of each stage. Where they vary, their chances are only a pattern.
    let fatesOf (season: SiteSeason) : (SiteCell * BatchChances)[][] = [|
        for _, cells in season.Survival |> Array.groupBy _.From do
            let fates = cells |> Array.map (fun cell -> cell, BatchChances sites)
            if isSteady fates then
                setFates fates
                fates |> Array.iter (fun (_, chances) -> chances.Keep())
            fates
    |]

    let departuresOf (move: SiteMove) : Departures =
        let found = {
            Departures.Leaving = BatchChances sites
            Departures.Totals = Array.zeroCreate move.Targets.Length
        }
        Array.Clear shares
        for site in 0 .. sites - 1 do
            let mutable sum = 0.0
            shares[site] <- max 0.0 (1.0 - move.Staying[site])
            for link in move.Firsts[site] .. move.Firsts[site + 1] - 1 do
                sum <- sum + move.Leaving[link] / max 1e-300 shares[site]
                found.Totals[link] <- sum
        found.Leaving.Set shares
        found.Leaving.Keep()
        found

    /// Shares those who leave a site among its links. Those past the last link are lost.
    let send (random: RandomStream) (move: SiteMove) (sums: float[]) (site: int) (sizes: float[]) : unit =
        let first, last = move.Firsts[site], move.Firsts[site + 1]
        if drawn[site] <= Few * float (last - first) then
            for _ in 1 .. int drawn[site] do
                let level = random.NextDouble()
                let mutable link = first
                let mutable span = last - first + 1
                while span > 1 do
                    let half = span >>> 1
                    link <- link + (half &&& int (BitConverter.DoubleToInt64Bits(sums[link + half - 1] - level) >>> 63))
                    span <- span - half
                if link < last then
                    sizes[move.Targets[link]] <- sizes[move.Targets[link]] + 1.0
        else
            let mutable left = drawn[site]
            for link in first .. last - 1 do
                let before = if link = first then 0.0 else sums[link - 1]
                let chance = Math.Clamp((sums[link] - before) / max 1e-15 (1.0 - before), 0.0, 1.0)
                let count =
                    if chance > 0.5 then
                        left - LargeCount.binomial random left (1.0 - chance)
                    else
                        LargeCount.binomial random left chance
                sizes[move.Targets[link]] <- sizes[move.Targets[link]] + count
                left <- left - count

    let disperse (random: RandomStream) (move: SiteMove) : unit =
        let departures = steady.Moves.GetOrAdd(move, departuresOf)
        for stage in move.Stages do
            let sizes = step.Sizes[stage]
            if Padded.isAny sizes then
                batch.Binomials(random, sizes, departures.Leaving, drawn)
                Vec.add -1.0 drawn sizes
                for site in 0 .. sites - 1 do
                    if drawn[site] > 0.0 then
                        send random move departures.Totals site sizes

    let survive (random: RandomStream) (season: SiteSeason) : unit =
        let present, next = step.Sizes, step.Cleared()
        for kept in steady.Fates.GetOrAdd(season, fatesOf) do
            let fates =
                if isSteady kept then
                    kept
                else
                    kept |> Array.mapi (fun index (cell, _) -> cell, scratch[index].Value)
            if not (isSteady kept) then
                setFates fates
            for cell, chances in fates do
                batch.Binomials(random, present[cell.From], chances, drawn)
                Vec.add 1.0 drawn next[cell.Into]
                Vec.add -1.0 drawn present[cell.From]
        step.Turn()

    /// One season, and the moves that follow it.
    let live (random: RandomStream) (path: Path) (season: SiteSeason) (moves: SiteMove[]) : unit =
        for cell in season.Births do
            Padded.addProducts (step.Read cell.Rate) step.Sizes[cell.From] broods[cell.Into]
        survive random season
        for move in moves do
            step.Disperse(move, broods)
            disperse random move
        for stage in 0 .. broods.Length - 1 do
            if Padded.isAny broods[stage] then
                batch.Poissons(random, broods[stage], drawn)
                Array.Clear broods[stage]
                Vec.add 1.0 drawn step.Sizes[stage]
                if path.Births.IsSome then
                    for site in 0 .. sites - 1 do
                        path.NoteBirths(stage * sites + site, drawn[site])

    /// Moves some individuals of a site, chosen at random among the `total` in some stages, from one count to another.
    let transfer
        (random: RandomStream)
        (stages: int[], site: int)
        (count: float, total: float)
        (from: float[][])
        (into: float[][])
        : unit =
        if count > 1e3 then
            let chosen = stages |> Array.map (fun stage -> from[stage][site])
            Individuals.thin random count (Array.init stages.Length id) chosen
            for index, stage in Array.indexed stages do
                from[stage][site] <- from[stage][site] - chosen[index]
                into[stage][site] <- into[stage][site] + chosen[index]
        else
            for taken in 0 .. int count - 1 do
                let mutable rank = floor (random.NextDouble() * (total - float taken))
                let mutable index = 0
                for place in 0 .. stages.Length - 2 do
                    rank <- rank - from[stages[place]][site]
                    index <- index + 1 + int (BitConverter.DoubleToInt64Bits rank >>> 63)
                let stage = stages[index]
                from[stage][site] <- from[stage][site] - 1.0
                into[stage][site] <- into[stage][site] + 1.0

    /// Keeps as many as there is room for, chosen at random. Coins remove about a large excess, and single draws make it exact.
    let thin (random: RandomStream) (room: float[]) (stages: int[]) : unit =
        let sizes = step.Sizes
        (step.Totals stages).CopyTo(totals, 0)
        Array.Clear rest
        let mutable all = Vector<float>.Zero
        for at in 0 .. Vector<float>.Count .. totals.Length - 1 do
            let over = Vector.Max(Vector(totals, at) - Vector.Floor(Vector(room, at) + Vector 1e-9), Vector<float>.Zero)
            over.CopyTo(excess, at)
            (over / Vector.Max(Vector(totals, at), Vector<float>.One)).CopyTo(shares, at)
            all <- all + over
        let isTossed = Vector.Sum all > 0.5 * Few * float sites
        if isTossed then
            scratch[0].Value.Set shares
        for stage in stages do
            if isTossed then
                batch.Binomials(random, sizes[stage], scratch[0].Value, removed[stage])
                Vec.add -1.0 removed[stage] sizes[stage]
                Vec.add 1.0 removed[stage] rest
        for site in 0 .. sites - 1 do
            if excess[site] > rest[site] then
                transfer random (stages, site) (excess[site] - rest[site], totals[site] - rest[site]) sizes removed
            elif excess[site] < rest[site] then
                transfer random (stages, site) (rest[site] - excess[site], rest[site]) removed sizes

    /// Births and survival, dispersal and ceilings, on the present sizes of the step.
    member _.Advance(random: RandomStream, environment: int, path: Path) : unit =
        let seasons = system.Steps[environment]
        for index in 0 .. seasons.Length - 1 do
            live
                random
                path
                seasons[index]
                (if index = seasons.Length - 1 then system.Moves[environment] else Array.Empty())
        for ceiling in system.Ceilings do
            thin random (step.Read ceiling.Size) ceiling.Capped[environment]
