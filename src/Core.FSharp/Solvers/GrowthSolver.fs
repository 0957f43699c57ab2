namespace PopFun.Core

/// The rates that differ from r only where the environment is random.
[<NoEquality; NoComparison>]
type internal RandomGrowth = {
    Mean: unit -> Estimate
    Moment: Settings -> float -> Round<Estimate> seq
    /// Given R*, which bounds it.
    R0: Settings -> Lazy<Answer<Estimate>> -> Answer<Round<Estimate> seq>
}

/// The part of a model that its start leads to.
[<NoEquality; NoComparison>]
type internal ReachedPart = {
    /// The stages of the lineages that it leaves out.
    Missed: string[]
    /// r of the rest.
    Rounds: Settings -> Round<Estimate> seq
}

/// The growth of a model of any kind: the one place that sends r, R0 and the moments to the solvers of a kind.
[<NoEquality; NoComparison>]
type internal GrowthSolver = {
    /// The classes, where the model has matrices.
    Classes: DecomposedModel option
    /// In their place, where the rates depend on ratios of sizes. Only r and R0 are then known in a random environment.
    Ratios: RatioGrowth.Projected option
    /// The paths, where scores or sites leave nothing else to find growth from.
    Walk: GrowthWalk option
    /// The rounds of R0, where growth is known only along paths.
    SampledR0: (unit -> Answer<Round<Estimate> seq>) option
    /// The length of a whole cycle or period; none in a random environment.
    CycleLength: float option
    /// r with all births multiplied by a positive factor.
    Rounds: Settings -> float -> Round<Estimate> seq
    /// R*, which is R0 itself where the environment is not random.
    MeanR0: unit -> Answer<Estimate>
    /// None where the environment is not random.
    ByChance: RandomGrowth option
    /// None where the start leads to every lineage.
    Reached: Lazy<ReachedPart option>
    /// Warnings about the model's structure.
    Remarks: unit -> Warning list
} with

    /// The classes, where the environment is random.
    member this.Random: DecomposedModel option = this.Classes |> Option.filter _.Succession.IsStochastic

[<RequireQualifiedAccess>]
module internal GrowthSolver =
    let private whenDrawn (compute: unit -> Estimate) : Round<Estimate> seq = Seq.delay (compute >> Work.finished)

    let private everywhere () : Lazy<ReachedPart option> = lazy None

    /// `rounds` gives r of some of the lineages.
    let private reachedIn
        (decomposed: DecomposedModel)
        (rounds: Settings -> DecomposedModel -> Round<Estimate> seq)
        : ReachedPart option =
        match decomposed.Lineages |> List.partition (fun own -> own.IsReachedFrom decomposed.Model.Start) with
        | _, [] -> None
        | reached, missed ->
            Some {
                Missed = Array.ofList missed |> Array.collect (Remarks.namesOf decomposed.Succession) |> Array.distinct
                Rounds = fun settings -> rounds settings { decomposed with Lineages = reached }
            }

    let private ofMatrices (decomposed: DecomposedModel) : GrowthSolver = {
        Classes = Some decomposed
        Ratios = None
        Walk = None
        SampledR0 = None
        CycleLength = decomposed.Succession.CycleLength |> Option.map (Variation.cycleLength decomposed.Model.Variation)
        Rounds = fun settings birthFactor -> Growth.rounds settings birthFactor decomposed
        MeanR0 = fun () -> Reproduction.ofMean decomposed
        ByChance =
            if decomposed.Succession.IsStochastic then
                Some {
                    Mean = fun () -> Growth.mean decomposed
                    Moment = fun settings order -> Growth.moment settings order decomposed
                    R0 = fun settings mean -> Reproduction.rounds settings decomposed mean.Value
                }
            else
                None
        Reached = lazy (reachedIn decomposed (fun settings -> Growth.rounds settings 1.0))
        Remarks = fun () -> Remarks.ofStructure decomposed
    }

    let private ofPeriods (settings: Settings) (model: LinearModel) (periods: Periodic[]) : GrowthSolver =
        let whole = lazy (DecomposedModel.create model (Succession.Periodic(RandomPeriods.inTurn periods)))
        let asWritten = lazy (RandomPeriods.discretise settings model periods 1.0)
        let at (birthFactor: float) =
            if birthFactor = 1.0 then
                asWritten.Value
            else
                RandomPeriods.discretise settings model periods birthFactor
        {
            Classes = None
            Ratios = None
            Walk = None
            SampledR0 = None
            CycleLength = None
            Rounds = fun aimed birthFactor -> Seq.delay (fun () -> RandomPeriods.rounds aimed (at birthFactor))
            MeanR0 = fun () -> RandomPeriods.meanR0 whole.Value at
            ByChance =
                Some {
                    Mean = fun () -> RandomPeriods.mean asWritten.Value
                    Moment = fun aimed order -> Seq.delay (fun () -> RandomPeriods.moment aimed order asWritten.Value)
                    R0 = fun aimed _ -> RandomPeriods.r0 aimed whole.Value at
                }
            Reached =
                lazy
                    (reachedIn asWritten.Value.Years (fun aimed years ->
                        RandomPeriods.rounds aimed { asWritten.Value with Years = years }))
            Remarks = fun () -> Remarks.ofStructure whole.Value
        }

    let private ofAges (model: Aged) : GrowthSolver = {
        Classes = None
        Ratios = None
        Walk = None
        SampledR0 = None
        CycleLength = Some(defaultArg model.Period 1.0)
        Rounds = fun _ birthFactor -> whenDrawn (fun () -> AgeGrowth.growthRate birthFactor model)
        MeanR0 = fun () -> Known(AgeGrowth.r0 model)
        ByChance = None
        Reached = everywhere ()
        Remarks = fun () -> []
    }

    let private ofPulses (model: Pulsed) : GrowthSolver =
        let rate = PulseGrowth.growthRate model
        let crowding = {
            Code = "density-dependent"
            Message = "Mortality rises with crowding, so r and R0 are those of a lone individual."
        }
        {
            Classes = None
            Ratios = None
            Walk = None
            SampledR0 = None
            CycleLength = Some model.Interval
            Rounds =
                fun _ birthFactor -> Work.finished { rate with Value = rate.Value + log birthFactor / model.Interval }
            MeanR0 = fun () -> Known(Estimate.exponential (Estimate.scale model.Interval rate))
            ByChance = None
            Reached = everywhere ()
            Remarks = fun () -> if PulseGrowth.isConstant model then [] else [ crowding ]
        }

    let private ofRatios (settings: Settings) (model: LinearModel) (projected: RatioGrowth.Projected) : GrowthSolver = {
        Classes = None
        Ratios = Some projected
        Walk = None
        SampledR0 = Some(fun () -> RatioGrowth.r0 settings model projected)
        CycleLength = if projected.IsStochastic then None else projected.Succession.CycleLength
        Rounds = fun aimed -> RatioGrowth.rounds aimed projected
        MeanR0 = fun () -> RatioGrowth.r0 settings model projected |> Answer.map (Work.settle settings "R0")
        ByChance = None
        Reached = everywhere ()
        Remarks = fun () -> []
    }

    let private ofWalk (settings: Settings) (model: LinearModel) (walk: GrowthWalk) : GrowthSolver = {
        Classes = None
        Ratios = None
        Walk = Some walk
        SampledR0 =
            Some(fun () ->
                if model.BirthsNamed then
                    SampledGrowth.r0 settings walk (SampledGrowth.rounds settings walk)
                else
                    Reproduction.unnamed ())
        CycleLength = None
        Rounds = fun aimed -> SampledGrowth.rounds aimed walk
        MeanR0 = fun () -> Inapplicable
        ByChance = None
        Reached = everywhere ()
        Remarks = fun () -> []
    }

    /// Only the `kept` sites count.
    let private ofSomeSites
        (settings: Settings)
        (model: LinearModel)
        (sites: SiteSystem)
        (kept: bool[])
        : GrowthSolver =
        let length =
            if SitePaths.isRandom model sites then
                None
            else
                Some(float (SiteGrowth.cycleLength model sites))
        match SiteGrowth.tryExact model sites kept with
        | Some(rate, r0) -> {
            Classes = None
            Ratios = None
            Walk = None
            SampledR0 = None
            CycleLength = length
            Rounds = fun _ birthFactor -> whenDrawn (fun () -> rate birthFactor)
            MeanR0 = r0
            ByChance = None
            Reached = everywhere ()
            Remarks = fun () -> []
          }
        | None -> {
            ofWalk settings model (SiteGrowth.walk settings model sites kept) with
                CycleLength = length
          }

    let private ofSites (settings: Settings) (model: LinearModel) (sites: SiteSystem) : GrowthSolver =
        let reached () =
            let kept = SiteGrowth.reached model sites
            match Array.indexed sites.Names |> Array.filter (fun (state, _) -> not kept[state % sites.Sites]) with
            | [||] -> None
            | missed ->
                Some {
                    Missed = Array.map snd missed
                    Rounds = fun aimed -> (ofSomeSites settings model sites kept).Rounds aimed 1.0
                }
        {
            ofSomeSites settings model sites (Array.create sites.Sites true) with
                Reached = lazy (reached ())
        }

    /// The lineages are those of a typical step.
    let private ofScores
        (settings: Settings)
        (model: LinearModel)
        (typical: Succession)
        (variation: Variation)
        : GrowthSolver =
        let fromStart (aimed: Settings) (_: DecomposedModel) =
            SampledGrowth.rounds aimed (ScorePaths.walk model variation model.Start.Population) 1.0
        {
            ofWalk settings model (ScorePaths.walk model variation (Vec.ones model.Start.Population.Length)) with
                Reached = lazy (reachedIn (DecomposedModel.create model typical) fromStart)
        }

    let private ofBand (band: KernelBand) : GrowthSolver =
        let rate = BandedKernel.growthRate band
        let r0 () =
            match rate 0.0 with
            | barren when not (Criticality.verdict barren).IsDeclines ->
                Reproduction.immortal "the population" "R0" barren
            | _ when band.Births.Length = 0 -> Known(Estimate.exact Method.Structure 0.0)
            | _ -> Known(R0Search.ofRate 1.0 rate)
        {
            Classes = None
            Ratios = None
            Walk = None
            SampledR0 = None
            CycleLength = Some 1.0
            Rounds = fun _ birthFactor -> whenDrawn (fun () -> rate birthFactor)
            MeanR0 = r0
            ByChance = None
            Reached = everywhere ()
            Remarks = fun () -> []
        }

    let ofModel (settings: Settings) (written: LinearModel) : GrowthSolver =
        let model = (LastingShares.enter written).Linear
        match model.Dynamics with
        | Dynamics.Matrices _ when model.Sites.IsSome -> ofSites settings model model.Sites.Value
        | Dynamics.Matrices _ when model.States |> Option.exists _.Band.IsSome -> ofBand model.States.Value.Band.Value
        | Dynamics.Matrices succession ->
            match RatioGrowth.tryOfModel model, Option.filter Variation.isAutocorrelated model.Variation with
            | Some projected, _ -> ofRatios settings model projected
            | None, Some variation -> ofScores settings model succession variation
            | None, None -> ofMatrices (DecomposedModel.create model succession)
        | Dynamics.RandomPeriods periods -> ofPeriods settings model periods
        | Dynamics.Ages aged -> ofAges aged
        | Dynamics.Pulses pulsed -> ofPulses pulsed
