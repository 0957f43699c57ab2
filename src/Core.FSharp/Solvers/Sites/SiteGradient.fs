namespace PopFun.Core

/// Independent versions of all the derivatives of r.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal SiteGradient = {
    Versions: SiteSlopes[]
    /// The share of the elasticities that would lie elsewhere after another start.
    Unforgotten: float
    /// The random steps on which the probes were taken, and infinity without chance.
    Steps: float
}

/// All the derivatives of r at many sites, for a small multiple of the cost of r: from the two Perron vectors of the sparse
/// matrix, or along paths that are followed forward and then backward.
[<RequireQualifiedAccess>]
module internal SiteGradient =
    /// The words for each season of each environment. Random years are summed, since nobody can act on one kind alone.
    let private labels (model: LinearModel) : string[][] =
        let during (seasons: Season[]) =
            if seasons.Length = 1 || seasons |> Array.forall (_.Name >> ObservedYears.isDated) then
                Array.create seasons.Length ""
            else
                seasons |> Array.map (fun season -> ", during " + season.Name)
        match model.Dynamics.Succession with
        | Some(Succession.Random(years, _)) -> years |> Array.map (_.Seasons >> during)
        | Some(Succession.Cycle seasons) -> Array.map Array.singleton (during seasons)
        | _ -> invalidArg (nameof model) "Only discrete time has sites."

    let targets
        (model: LinearModel)
        (laws: (int -> float[] -> unit)[])
        (birthFactor: float)
        (probes: SiteProbe[])
        : SiteTargets =
        let system = model.Sites.Value
        let keyed (label: string) (season: SiteSeason) =
            label,
            Map [
                for isBirth, cells in [ true, season.Births; false, season.Survival ] do
                    for cell in cells ->
                        ({ When = label; IsBirth = isBirth; Into = cell.Into; From = cell.From }: SiteCellKey),
                        cell.Rate
            ]
        let seasons = Array.map2 (Array.map2 keyed) (labels model) system.Steps
        let keys = seasons |> Seq.concat |> Seq.collect (snd >> _.Keys) |> Seq.distinct |> Seq.toArray
        let within (label: string, rates: Map<SiteCellKey, SiteRate>) = [|
            for index, key in Array.indexed keys do
                if key.When = label then
                    index, rates.TryFind key
        |]
        {
            Model = model
            Laws = laws
            BirthFactor = birthFactor
            Moves = Seq.toArray (System.Linq.Enumerable.Distinct(Array.concat system.Moves, HashIdentity.Reference))
            Cells = keys
            CellsIn = Array.map (Array.map within) seasons
            Probes = probes
        }

    let private means (steps: float, probed: float) (sums: SiteSlopes) : SiteSlopes =
        for row in Array.concat [ [| sums.Groups |]; sums.Links; sums.Cells; sums.Elasticities ] do
            Vec.divide steps row
        for row in Array.append sums.Probes sums.Biases do
            Vec.divide probed row
        sums

    /// A start that favours some sites by far.
    let private scattered (system: SiteSystem) (random: RandomStream) : int -> float =
        let weights = Vec.init system.Sites (fun _ -> exp (-10.0 * random.NextDouble()))
        fun state -> weights[state % system.Sites]

    /// The two versions have different starts, so that they part where two sets of sites grow alike.
    let private tryExact (settings: Settings) (wanted: SiteTargets) : SiteGradient option =
        let model, system = wanted.Model, wanted.Model.Sites.Value
        let matrix, size = SiteGrowth.cycleMatrix model wanted.BirthFactor, system.Names.Length
        let starts = [|
            Vec.ones matrix.RowCount
            Vec.init matrix.RowCount (scattered system (RandomStream(settings.Seed, "site starts", 0L)))
        |]
        let length, none = matrix.RowCount / size, system.Laws |> Array.map (fun _ -> Padded.zeros system.Sites)
        let version (right: float[]) (left: float[]) =
            let adjoint = SiteAdjoint wanted
            let block (vector: float[]) (time: int) =
                SiteVector.init system (Array.get (Vec.shares (Array.sub vector (time % length * size) size)))
            for time in 0 .. length - 1 do
                let year: SiteYear = {
                    Time = time
                    Environment = (defaultArg model.Start.Environment 0 + time) % system.Steps.Length
                    Scores = none
                }
                Stop.spend (float (4 + 3 * wanted.Probes.Length) * system.Cost)
                adjoint.Enter(year, 1.0)
                adjoint.Add(year.Environment, block right time, block left (time + 1))
                adjoint.Probe(year, 1.0)
            means (float length, float length) adjoint.Sums
        (SparseDivisor.tryStableFrom starts matrix, SparseDivisor.tryStableFrom starts (matrix.Transpose()))
        ||> Option.map2 (fun rights lefts ->
            let versions = Array.map2 version rights lefts
            {
                SiteGradient.Versions = versions
                SiteGradient.Unforgotten =
                    0.5
                    * Array.sum (Array.map2 (fun one other -> abs (one - other)) versions[0].Groups versions[1].Groups)
                SiteGradient.Steps = infinity
            })

    /// The distance in total variation between two vectors, as they are or times a third. States that are of no worth count
    /// too, since a rate of 0 that is raised may give them some.
    let private apart (one: float[][]) (other: float[][]) (weights: float[][]) : float =
        let distance (weigh: float[] -> float[]) =
            let shares = Array.concat >> weigh >> Vec.shares
            0.5 * Array.sum (Array.map2 (fun first second -> abs (first - second)) (shares one) (shares other))
        max (distance id) (distance (Array.map2 (*) (Array.concat weights)))

    /// A path is kept as its state at the start of each stretch of steps, and a stretch is drawn again when it is needed.
    [<RequireQualifiedAccess; NoEquality; NoComparison>]
    type private Course = {
        Wanted: SiteTargets
        /// Draws the steps of a stretch, from a position that it moves on.
        Years: RandomStream -> StepPosition -> SiteYear[]
        Memory: int
        /// The probes are taken in one stretch of so many.
        Stride: int
    }

    let private copy (vector: float[][]) : float[][] = Array.map Vec.copy vector

    /// Adds the middle stretches of one path, and gives how much of its two ends they have not forgotten.
    let private follow
        (course: Course)
        (adjoint: SiteAdjoint)
        (margin: int, middle: int)
        (seed: uint64)
        (sign: float)
        : float =
        let system, position = course.Wanted.Model.Sites.Value, StepPosition(Scores = Array.zeroCreate course.Memory)
        let starts = RandomStream(seed, "ends", 0L)
        let ends () = [| SiteVector.init system (fun _ -> 1.0); SiteVector.init system (scattered system starts) |]
        let years (stretch: int) =
            course.Years (RandomStream(seed, "stretches", int64 stretch)) position
        let pass (steps: SiteYear[]) (take: SiteYear -> unit) =
            for year in steps do
                Stop.spend (2.0 * system.Cost)
                adjoint.Enter(year, sign)
                take year
        let sizes, values, last = ends (), ends (), margin + middle
        let kept =
            Array.init (last + margin) (fun stretch ->
                let found = position.Remember(), (if stretch >= margin && stretch < last then copy sizes[0] else [||])
                let steps = years stretch
                if stretch < last then
                    pass steps (fun _ -> Array.iter adjoint.Advance (if stretch < margin then sizes else sizes[..0]))
                found)
        let again (stretch: int) =
            position.Recall(fst kept[stretch])
            years stretch
        for stretch in last + margin - 1 .. -1 .. last do
            pass (Array.rev (again stretch)) (fun _ -> Array.iter adjoint.Retreat values)
        let atEnd = apart values[0] values[1] sizes[0]
        for stretch in last - 1 .. -1 .. margin do
            let steps, shares, before =
                again stretch, copy (snd kept[stretch]), System.Collections.Generic.Stack<float[][]>()
            pass steps (fun _ ->
                before.Push(copy shares)
                adjoint.Advance shares)
            pass (Array.rev steps) (fun year ->
                adjoint.Add(year.Environment, before.Pop(), values[0])
                if (stretch - margin) % course.Stride = 0 then
                    Stop.spend (float (3 * course.Wanted.Probes.Length) * system.Cost)
                    adjoint.Probe(year, sign))
        atEnd + apart (snd kept[margin]) sizes[1] values[0]

    [<Literal>]
    let private Paths = 8

    /// Margins grow until no more than this is unforgotten.
    [<Literal>]
    let private Forgotten = 1e-4

    /// More than this makes the ranking itself doubtful, and is worth several budgets.
    [<Literal>]
    let Unsettled = 0.02

    let private sampled (settings: Settings) (wanted: SiteTargets) : Round<SiteGradient> seq =
        let model, system = wanted.Model, wanted.Model.Sites.Value
        let cycle, (memory, sampler) = SiteGrowth.cycleLength model system, GroupScores.sampler system.Scores
        let length, successor =
            cycle * ((31 + cycle) / cycle), StepSampler.successor (SiteGrowth.settledEnvironment model)
        let points = wanted.Probes |> Array.sumBy (_.Stencil.Offsets >> Array.filter ((<>) 0.0) >> Array.length)
        let signs, stride = (if system.HasLaws then [| 1.0; -1.0 |] else [| 1.0 |]), 1 + points / 12
        let years (scores: RandomStream * bool * float[] -> float[][]) (random: RandomStream) (position: StepPosition) =
            Array.init length (fun _ ->
                position.Last <- successor random position
                position.Step <- position.Step + 1
                {
                    SiteYear.Time = position.Step - 1
                    SiteYear.Environment = position.Last
                    SiteYear.Scores = copy (scores (random, position.Step = 1, position.Scores))
                })
        let round (margin: int, middle: int, spent: float) =
            let stepsIn (stretches: int) = float signs.Length * float stretches * float length
            let probed = stepsIn ((middle + stride - 1) / stride)
            let path (index: int) =
                let course: Course = { Wanted = wanted; Years = years (sampler ()); Memory = memory; Stride = stride }
                let adjoint, seed =
                    SiteAdjoint wanted, RandomStream(settings.Seed, "site gradient", int64 index).NextBits()
                let unforgotten = signs |> Array.averageBy (follow course adjoint (margin, middle) seed)
                means (stepsIn middle, probed) adjoint.Sums, unforgotten
            let versions, unforgotten = Array.unzip (Work.map settings Paths path)
            let found: SiteGradient = {
                Versions = versions
                Unforgotten = 2.0 * Array.average unforgotten
                Steps = if SitePaths.isRandom model system then float Paths * probed else infinity
            }
            let all =
                spent
                + float Paths * system.Cost * (4.0 * stepsIn margin + 5.0 * stepsIn middle + float points * probed)
            let next =
                if found.Unforgotten > Unsettled then 4 * margin, max middle margin
                elif found.Unforgotten > Forgotten then 2 * margin, 2 * middle
                else margin, 3 * middle
            if middle > (1 <<< 26) || margin > (1 <<< 26) then
                None
            else
                Some(
                    { Result = found; Spent = (if found.Unforgotten > Unsettled then 0.2 * all else all) },
                    (fst next, snd next, all)
                )
        Seq.unfold round (2, 1, 0.0)

    let rounds (settings: Settings) (wanted: SiteTargets) : Round<SiteGradient> seq =
        (if SitePaths.isRandom wanted.Model wanted.Model.Sites.Value then
             None
         else
             tryExact settings wanted)
        |> Option.fold (fun _ -> Work.finished) (Seq.delay (fun () -> sampled settings wanted))
