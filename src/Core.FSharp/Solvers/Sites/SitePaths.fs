namespace PopFun.Core

open System.Collections.Concurrent

/// All that a step of sites needs besides its path. Paths borrow one for each step, so that memory does not grow with them.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal SiteWorkspace = {
    Step: SiteStep
    Scores: RandomStream * bool * float[] -> float[][]
    Individuals: Lazy<SiteIndividuals>
}

/// The paths of a model with many sites, at a cost in proportion to its sites and links.
[<RequireQualifiedAccess>]
module internal SitePaths =
    /// Why a large model cannot be drawn as individuals.
    [<Literal>]
    let NotPlain = "Over 2,000 states it needs births that are Poisson whatever the parent's fate, and no `events`."

    let isRandom (model: LinearModel) (system: SiteSystem) : bool =
        system.HasLaws || model.Dynamics.Succession |> Option.exists _.IsRandom

    /// The length of a path's memory of its scores, and a maker of working spaces.
    let workspaces (system: SiteSystem) : int * (unit -> SiteWorkspace) =
        let (memory, sampler), laws =
            GroupScores.sampler system.Scores, Array.map (SiteRates.ofLaw system.Period) system.Laws
        let steady = SteadyChances()
        memory,
        fun () ->
            let step = SiteStep(system, laws)
            {
                Step = step
                Scores = sampler ()
                Individuals = lazy (SiteIndividuals(system, step, steady))
            }

    /// The environments that the sites share.
    let environment (model: LinearModel) : DiscreteEnvironment =
        match model.Dynamics.Succession with
        | Some(Succession.Random(years, chain)) -> StepSampler.ofYears years chain model.Start
        | Some(Succession.Cycle seasons) -> StepSampler.ofCycle seasons model.Start
        | Some(Succession.Periodic _ | Succession.Switched _)
        | None -> invalidArg (nameof model) "Only discrete time has sites."

    /// A quick test, which rules out a crowd at nearly every step.
    let private mayBeCrowd (sizes: float[]) : bool =
        // Numbers that are not negative have the order of their bits.
        System.MemoryExtensions.ContainsAnyExceptInRange(
            System.Runtime.InteropServices.MemoryMarshal.Cast<float, int64>(System.ReadOnlySpan sizes),
            0L,
            System.BitConverter.DoubleToInt64Bits(1e9 / sqrt (float sizes.Length))
        )

    /// Starts paths, of whole individuals where `crowding` says up to what size. The years have random numbers of their own,
    /// so that models which differ a little meet the same ones.
    let starter (model: LinearModel) (system: SiteSystem) (crowding: Crowding option) : RandomStream -> Path =
        let (memory, create), spare = workspaces system, ConcurrentBag<SiteWorkspace>()
        let successor, cost = StepSampler.successor (environment model), system.Cost
        let advance (years: RandomStream, random: DrawStreams) (position: StepPosition) (isCrowd: bool) (path: Path) =
            let space =
                match spare.TryTake() with
                | true, found -> found
                | _ -> create ()
            let step, unit = space.Step, Path.Unscale(1.0, path.Exponent)
            position.Last <- successor years position
            step.Load path.Sizes
            step.SetStep(position.Step, space.Scores(years, position.Step = 0, position.Scores), 1.0)
            step.SetSizes(position.Last, unit)
            if isCrowd then
                step.Project(position.Last, 1.0)
                step.Cap(position.Last, unit)
            else
                space.Individuals.Value.Advance(random, position.Last, path)
            step.Store path.Sizes
            spare.Add space
            position.Step <- position.Step + 1
            if isCrowd then
                path.Rescale 0.0
            Stop.spend cost
        fun random ->
            let position, years =
                StepPosition(Scores = Array.zeroCreate memory), RandomStream(random.NextBits(), "years", 0L)
            let draws: DrawStreams = { Levels = RandomStream(random.NextBits(), "counts", 0L); Extra = random }
            let isCrowd, start = ref crowding.IsNone, model.Start.Population
            {
                new Path(if crowding.IsSome then Individuals.whole random start else start) with
                    member _.Remember() = Individuals.withCrowd isCrowd (position.Remember())
                    member _.Recall(memory) = position.Recall(Individuals.takeCrowd isCrowd memory)

                    member this.Advance(_, _) =
                        if crowding.IsSome && (isCrowd.Value || mayBeCrowd this.Sizes) then
                            isCrowd.Value <- crowding.Value.Review(this, isCrowd.Value, random)
                        advance (years, draws) position isCrowd.Value this
            }
