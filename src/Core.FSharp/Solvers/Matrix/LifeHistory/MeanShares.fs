/// The stationary mean of the stage structure in a random environment (Tuljapurkar 1990), by Monte Carlo: time averages
/// along independent paths, after a burn-in.
[<RequireQualifiedAccess>]
module internal PopFun.Core.MeanShares

open System

/// Whose shares are averaged.
[<RequireQualifiedAccess>]
type Among =
    | Everyone
    /// At the times when there are any.
    | Newborns

/// One step of a path.
[<NoEquality; NoComparison>]
type private Move = {
    /// Writes what becomes of a population into the second vector, on any scale.
    Carry: float[] -> float[] -> unit
    /// Writes its births there.
    Breed: float[] -> float[] -> unit
}

/// A change of environment: its probability in a step, and the stationary share and the mean sojourn, in steps, of the
/// one entered.
type private Switch = { Chance: float; Share: float; MeanSojourn: float }

[<NoEquality; NoComparison>]
type private ShareWalk = {
    Size: int
    /// Multiply-adds in a step.
    Cost: float
    Switches: Switch[]
    /// Starts a path in the stationary distribution of the environment.
    Begin: RandomStream -> unit -> Move
}

[<Literal>]
let private Replicates = 32

/// The burn-in ends when two starts give shares that differ by less than this.
[<Literal>]
let private Coupled = 1e-8

let private stationaryStart: Start = { Population = [||]; Environment = None; FirstLaw = None; Time = 0.0 }

let private ofYears (years: Year[]) (chain: Chain) : ShareWalk =
    let size = years[0].Seasons[0].Stages.Length
    let prepare (seasons: Season[]) =
        let year = { years[0] with Seasons = seasons }
        let whole, births = Sparse(Linear.year 1.0 year), Sparse(Linear.birthsOfYear year)
        {
            Carry = fun from into -> whole.ApplyInto(from, into)
            Breed = fun from into -> births.ApplyInto(from, into)
        }
    let weights = Array.zeroCreate<float> chain.Rows.Length
    chain.RowOf |> Array.iteri (fun year row -> weights[row] <- weights[row] + chain.Stationary[year])
    {
        Size = size
        Cost = 400.0 + 8.0 * Sparse(Linear.year 1.0 years[0]).Cost
        Switches = [|
            for row, chances in Array.indexed chain.Rows do
                for next in 0 .. chain.Count - 1 do
                    {
                        Chance = weights[row] * chances[next]
                        Share = chain.Stationary[next]
                        MeanSojourn = 1.0 / max 1e-300 (1.0 - (chain.After next)[next])
                    }
        |]
        Begin = StepSampler.sampler prepare (StepSampler.ofYears years chain stationaryStart)
    }

/// The shares are sampled at equal intervals, from a random phase of the period.
let private ofSwitched (model: Switched) : ShareWalk =
    let switching = Switching.ofModel model stationaryStart
    let environment, table = ContinuousEnvironment.ofSwitched switching model stationaryStart, switching.Table
    let flows =
        model.Environments
        |> Array.map (fun rates -> LinearOde.ofGridWith LinearRadau.coarse rates.Whole model.Seasons)
    let births = model.Environments |> Array.map (fun rates -> FormulaMatrix.compile rates.Births)
    let law, leaving = Chain.stationary switching.Average, Switching.leaving switching.Average
    let pieces = LinearOde.piecesBetween model.Stops
    let speed = model.Environments |> Array.map (fun rates -> Dense.norm (Linear.averageBy abs pieces rates.Whole))
    let typical = 1.0 / max 1e-100 (Vec.dot law speed)
    // An irrational share of the period makes the sampled phases uniform.
    let span = if table.IsEndless then typical else min typical (0.381966011250105 * table.Period)
    let beginPath (random: RandomStream) =
        let path, time = EnvironmentPath(environment, random), ref 0.0
        let pass (length: float) =
            let met = ResizeArray<Sojourn>()
            Timetable.forward table time.Value length (fun slice from until -> path.Within(slice, from, until, met.Add))
            time.Value <- Timetable.phase table (time.Value + length)
            met
        if not table.IsEndless then
            pass (random.NextDouble() * table.Period) |> ignore
        fun () ->
            let met = pass span
            let carry (from: float[]) (into: float[]) =
                Array.blit from 0 into 0 from.Length
                for stay in met do
                    flows[stay.Environment].Advance(stay.From, stay.Until - stay.From, into) |> ignore
            let breed (from: float[]) (into: float[]) =
                let first = met[0]
                Dense.applyInto (births[first.Environment](Timetable.inside table first.Slice first.From)) from into
            { Carry = carry; Breed = breed }
    let squared, isVarying =
        float (model.Stages.Length * model.Stages.Length), Array.exists Timetable.varies model.Environments
    let stays = 1.0 + span * (Vec.dot law leaving + float table.Count / table.Period)
    {
        Size = model.Stages.Length
        Cost = stays * (if isVarying then 4e4 + 2000.0 * squared else 3000.0 + 60.0 * squared)
        Switches = [|
            for from in 0 .. law.Length - 1 do
                for next in 0 .. law.Length - 1 do
                    {
                        Chance = law[from] * switching.Average[from, next] * span
                        Share = law[next]
                        MeanSojourn = 1.0 / max 1e-300 (leaving[next] * span)
                    }
        |]
        Begin = beginPath
    }

let private advance (move: Move) (shares: float[]) (scratch: float[]) : unit =
    move.Carry shares scratch
    if Vec.normalise scratch > 0.0 then
        Array.blit scratch 0 shares 0 shares.Length

/// The mean distance between two populations that start apart and meet the same environments, from `steps` to twice as
/// many. A single distance would not do: cohorts that never mix seem to agree for as long as one of them is rare.
let private couplingDistance (seed: uint64) (walk: ShareWalk) (steps: int) : float =
    let ofPair (pair: int) =
        let random = RandomStream(seed, "forgetting shares", int64 pair)
        let one, scratch = Vec.shares (Vec.ones walk.Size), Array.zeroCreate walk.Size
        let other, next = Vec.shares (Vec.init walk.Size (fun _ -> exp (4.0 * random.NextDouble()))), walk.Begin random
        let mutable distance = 0.0
        for step in 1 .. 2 * steps do
            Stop.spend (0.5 * walk.Cost)
            let move = next ()
            advance move one scratch
            advance move other scratch
            if step > steps then
                for stage in 0 .. walk.Size - 1 do
                    distance <- distance + abs (one[stage] - other[stage])
        distance / float steps
    Array.init 16 ofPair |> Array.average

/// The steps of the burn-in, and the bias that remains. None if the start is never forgotten.
let private burnIn (seed: uint64) (walk: ShareWalk) : (int * float) option =
    let rec from (steps: int) =
        let left = couplingDistance seed walk steps
        if left < Coupled then Some(steps, Coupled)
        elif steps < 65536 && 128.0 * float steps * walk.Cost < Work.Budget then from (2 * steps)
        elif left < 1e-4 then Some(steps, 30.0 * left)
        else None
    from 8

/// Adds the shares along one path to `sums`. Each sample adds 1 in all.
let private addPath
    (among: Among)
    (walk: ShareWalk)
    (burn: int, length: int)
    (random: RandomStream)
    (sums: float[])
    : unit =
    let next, shares, scratch = walk.Begin random, Vec.shares (Vec.ones walk.Size), Array.zeroCreate walk.Size
    for step in 1 .. burn + length do
        Stop.spend (0.25 * walk.Cost)
        let move = next ()
        if step > burn && among.IsNewborns then
            move.Breed shares scratch
            Vec.normalise scratch |> ignore
            Vec.add 1.0 scratch sums
        elif step > burn then
            Vec.add 1.0 shares sums
        advance move shares scratch

/// The share of time that is affected by switches expected fewer than ten times in the whole sample.
let private unsampledShare (walk: ShareWalk) (burn: int) (paths: float) (steps: float) : float =
    walk.Switches
    |> Array.sumBy (fun switch ->
        if switch.Chance * steps < 10.0 && switch.Chance > 0.0 then
            switch.Chance * (float burn + (if switch.Share * paths < 30.0 then switch.MeanSojourn else 0.0))
        else
            0.0)

let private rounds
    (settings: Settings)
    (among: Among)
    (walk: ShareWalk)
    (burn: int, bias: float)
    : Round<Estimate[]> seq =
    let length = 4 * burn
    let cost = float (Replicates * (burn + length)) * walk.Cost
    let estimates (replicates: float[][]) (drawn: int) =
        let sampleCounts, paths = Array.map Vec.sum replicates, float (Replicates * drawn)
        let steps, typical = paths * float length, Array.average sampleCounts
        let unsampled = unsampledShare walk burn paths steps * steps / Vec.sum sampleCounts
        Array.init walk.Size (fun stage ->
            if Array.min sampleCounts = 0.0 then
                { Value = 0.0; Error = 1.0; Method = Method.Sampling; Converged = false }
            else
                let mean = (replicates |> Array.averageBy (fun sums -> sums[stage])) / typical
                let residuals =
                    Array.map2
                        (fun (sums: float[]) own -> (sums[stage] - mean * own) / typical)
                        replicates
                        sampleCounts
                let error = Tally.halfWidth (Tally.ofValues residuals) + bias + unsampled
                { Value = mean; Error = min 1.0 error; Method = Method.Sampling; Converged = error < 0.5 })
    seq {
        let replicates = Array.init Replicates (fun _ -> Array.zeroCreate<float> walk.Size)
        let mutable drawn = 0
        while drawn < 1_000_000_000 do
            let first, more = drawn, int (Math.Clamp(float drawn, 1.0 + 3e7 / cost, 1.0 + 1e9 / cost))
            let extend (index: int) =
                for path in first .. first + more - 1 do
                    let random = RandomStream(settings.Seed, "mean shares", int64 path * int64 Replicates + int64 index)
                    addPath among walk (burn, length) random replicates[index]
            Work.map settings Replicates extend |> ignore
            drawn <- drawn + more
            { Result = estimates replicates drawn; Spent = float drawn * cost }
    }

let private neverMix () : Answer<Estimate[]> =
    Answer.missing
        "cohorts-never-mix"
        "The shares of the stages never forget how they began, or do so too slowly to follow, so they have no long-run mean."

/// By stage. Inapplicable where the environment is not random.
let estimate (settings: Settings) (among: Among) (decomposed: DecomposedModel) : Answer<Estimate[]> =
    let sample (walk: ShareWalk) =
        if (LineageClass.lasting decomposed.Lineages).IsEmpty then
            Answer.missing
                "no-stable-structure"
                "Sooner or later everyone is gone, so the stages have no long-run shares."
        elif LineageClass.lasting decomposed.Lineages |> List.forall (fun lineage -> lineage.Cohorts > 1) then
            neverMix ()
        elif walk.Size = 1 then
            Known [| Estimate.exact Method.Structure 1.0 |]
        else
            match burnIn settings.Seed walk with
            | None -> neverMix ()
            | Some mixing ->
                rounds settings among walk mixing
                |> Work.settleOne settings (Array.maxBy _.Error) "mean shares"
                |> Array.map (Work.judge settings)
                |> Known
    match decomposed.Succession with
    | Succession.Random(years, chain) -> sample (ofYears years chain)
    | Succession.Switched model -> sample (ofSwitched model)
    | Succession.Cycle _
    | Succession.Periodic _ -> Inapplicable
