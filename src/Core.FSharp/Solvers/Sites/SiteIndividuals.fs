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
    member val Fates = ConcurrentDictionary<SiteSeason, (bool * (SiteCell * BatchChances)[])[]>(HashIdentity.Reference)
    member val Moves = ConcurrentDictionary<SiteMove, Departures>(HashIdentity.Reference)

/// A step of whole individuals in all sites. Each draw is made for all sites at once: a stage's fates by conditional
/// binomials (Devroye 1986, chapter 11), and then those who leave. Newborns who disperse are still Poisson where they arrive, so
/// their means disperse, and each stage and site takes one draw.
[<Sealed>]
type internal SiteIndividuals(system: SiteSystem, step: SiteStep, steady: SteadyChances) =
    /// Up to this many individuals are quicker to draw one by one.
    [<Literal>]
    static let Few = 8.0

    /// The most who are chosen one by one to leave a site that is over its ceiling.
    [<Literal>]
    static let MostChosen = 1000

    let sites, batch = system.Sites, DrawBatch system.Sites
    let broods, excess = Array.init system.Stages (fun _ -> Padded.zeros sites), Padded.zeros sites
    let drawn, shares, rest, totals = Padded.zeros sites, Padded.zeros sites, Padded.zeros sites, Padded.zeros sites
    let scratch, removed =
        Array.init system.Stages (fun _ -> lazy (BatchChances sites)),
        Array.init system.Stages (fun _ -> Padded.zeros sites)

    /// The running totals of a site's stages, and the ranks of those who are chosen among them.
    let running, ranks = Array.zeroCreate<int64>(Padded.length system.Stages), Array.zeroCreate<uint64> MostChosen

    /// Each fate's chance among those who have not met an earlier one. Survival that sums to over 1 is held at 1.
    let setFates (set: BatchChances -> float[] -> unit) (fates: (SiteCell * BatchChances)[]) : unit =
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
            set (snd fates[index]) shares

    /// The fates of each stage, and whether they are steady. Where they vary, their chances are only a pattern.
    let fatesOf (season: SiteSeason) : (bool * (SiteCell * BatchChances)[])[] = [|
        for _, cells in season.Survival |> Array.groupBy _.From do
            let fates = cells |> Array.map (fun cell -> cell, BatchChances sites)
            let isSteady = cells |> Array.forall _.Rate.IsConstant
            if isSteady then
                setFates (fun chances -> chances.Keep) fates
            isSteady, fates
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
        found.Leaving.Keep shares
        found

    let makeFates, makeDepartures = Func<_, _> fatesOf, Func<_, _> departuresOf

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

    let disperse (random: DrawStreams) (move: SiteMove) : unit =
        for stage in move.Stages do
            let sizes = step.Sizes[stage]
            if Padded.isAny sizes then
                let departures = steady.Moves.GetOrAdd(move, makeDepartures)
                batch.Binomials(random, sizes, departures.Leaving, drawn)
                Vec.add -1.0 drawn sizes
                for site in 0 .. sites - 1 do
                    if drawn[site] > 0.0 then
                        send random.Extra move departures.Totals site sizes

    let survive (random: DrawStreams) (season: SiteSeason) : unit =
        let present, next = step.Sizes, step.Cleared()
        for isSteady, kept in steady.Fates.GetOrAdd(season, makeFates) do
            let fates =
                if isSteady then
                    kept
                else
                    kept |> Array.mapi (fun index (cell, _) -> cell, scratch[index].Value)
            if not isSteady then
                setFates (fun chances -> chances.Set) fates
            for cell, chances in fates do
                batch.Binomials(random, present[cell.From], chances, drawn)
                Padded.move drawn present[cell.From] next[cell.Into]
        step.Turn()

    /// One season, and the moves that follow it.
    let live (random: DrawStreams) (path: Path) (season: SiteSeason) (moves: SiteMove[]) : unit =
        for cell in season.Births do
            Padded.addProducts (step.Read cell.Rate) step.Sizes[cell.From] broods[cell.Into]
        survive random season
        for move in moves do
            step.Disperse(move, broods)
            disperse random move
        for cell in season.Births do
            let stage = cell.Into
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
        if count > float MostChosen then
            let chosen = stages |> Array.map (fun stage -> from[stage][site])
            Individuals.thin random count (Array.init stages.Length id) chosen
            for index, stage in Array.indexed stages do
                from[stage][site] <- from[stage][site] - chosen[index]
                into[stage][site] <- into[stage][site] + chosen[index]
        else
            let chosen = Span(ranks, 0, int count)
            random.Fill chosen
            for taken in 0 .. chosen.Length - 1 do
                let level = RandomAdapter.Uniform chosen[taken]
                chosen[taken] <- uint64 (Double.ConvertToIntegerNative<int64>(level * (total - float taken)))
            let mutable sum = 0L
            for place in 0 .. stages.Length - 1 do
                sum <- sum + int64 (from[stages[place]][site])
                running[place] <- sum
            // Each running total loses those whose rank is under it, whatever the others do.
            for first in 0 .. Vector<int64>.Count .. stages.Length - 2 do
                let mutable sums = Vector(running, first)
                for taken in 0 .. chosen.Length - 1 do
                    sums <- sums + Vector.GreaterThan(sums, Vector(int64 chosen[taken]))
                sums.CopyTo(running, first)
            running[stages.Length - 1] <- sum - int64 chosen.Length
            for place in 0 .. stages.Length - 1 do
                let stage, left = stages[place], float (running[place] - (if place = 0 then 0L else running[place - 1]))
                into[stage][site] <- into[stage][site] + from[stage][site] - left
                from[stage][site] <- left

    /// Removes about the excess of each site by coins, and leaves their numbers in `rest`.
    let toss (random: DrawStreams) (stages: int[]) : unit =
        for at in 0 .. Vector<float>.Count .. totals.Length - 1 do
            (Vector(excess, at) / Vector.Max(Vector(totals, at), Vector<float>.One)).CopyTo(shares, at)
        scratch[0].Value.Set shares
        for stage in stages do
            batch.Binomials({ random with Levels = random.Extra }, step.Sizes[stage], scratch[0].Value, removed[stage])
            Padded.move removed[stage] step.Sizes[stage] rest

    /// Keeps as many as there is room for, chosen at random. Coins remove about a large excess, and single draws make it exact.
    let thin (random: DrawStreams) (room: float[]) (stages: int[]) : unit =
        let sizes = step.Sizes
        Span(step.Totals stages).CopyTo(Span totals)
        Array.Clear rest
        let mutable all = Vector<float>.Zero
        for at in 0 .. Vector<float>.Count .. totals.Length - 1 do
            let over =
                Vector.MaxNative(Vector(totals, at) - Vector.Floor(Vector(room, at) + Vector 1e-9), Vector<float>.Zero)
            over.CopyTo(excess, at)
            all <- all + over
        if Vector.Sum all > 0.5 * Few * float (sites * stages.Length) then
            toss random stages
        for at in 0 .. Vector<float>.Count .. totals.Length - 1 do
            if not (Vector.EqualsAll(Vector(excess, at), Vector(rest, at))) then
                for site in at .. at + Vector<float>.Count - 1 do
                    let short = excess[site] - rest[site]
                    if short > 0.0 then
                        transfer random.Extra (stages, site) (short, totals[site] - rest[site]) sizes removed
                    elif short < 0.0 then
                        transfer random.Extra (stages, site) (-short, rest[site]) removed sizes

    /// Births and survival, dispersal and ceilings, on the present sizes of the step.
    member _.Advance(random: DrawStreams, environment: int, path: Path) : unit =
        let seasons = system.Steps[environment]
        for index in 0 .. seasons.Length - 1 do
            live
                random
                path
                seasons[index]
                (if index = seasons.Length - 1 then system.Moves[environment] else Array.Empty())
        for ceiling in system.Ceilings do
            thin random (step.Read ceiling.Size) ceiling.Capped[environment]
