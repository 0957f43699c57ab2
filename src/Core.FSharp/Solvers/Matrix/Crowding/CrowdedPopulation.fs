// What becomes of a population with `sizes` or a ceiling from its own start: the one place that chooses between the
// attractor of a map and the stationary mean of random years.
namespace PopFun.Core

/// One crowded model. `rare` is the growth rate of a rare population. Each part is worked out when first needed.
[<Sealed>]
type internal CrowdedPopulation(settings: Settings, unrolled: Unrolled, succession: Succession, rare: Lazy<Estimate>) =
    static let undecided (cause: string) : Answer<'T> =
        Answer.missing "undecided" (cause + " Ask for the key risk, with `Below` and `Until`.")

    static let batches = 32

    let variation, start = unrolled.Variation, unrolled.Linear.Start
    let sign = lazy (Criticality.verdict rare.Value)
    let isMere = lazy (CrowdedMap.isMereCrowding variation)

    let map =
        match succession with
        | _ when variation.Laws.Length > 0 || succession.IsRandom && variation.Steps.Length > 1 -> None
        | _ -> Some(CrowdedMap.create variation (defaultArg start.Environment 0))

    let equilibria = lazy (Option.map CrowdedEquilibrium.survey map)

    let attractor (found: CrowdedMap) : Result<Attractor, Problem list> =
        if sign.Value.IsDeclines && isMere.Value then
            Ok Attractor.Extinct
        else
            Variation.attempt (fun () -> Attractor.ofStart found sign.Value.IsGrows start.Population)

    let ending = lazy (Option.map attractor map)

    /// The paths, and the mean stay in the environment that lasts longest.
    let random: Lazy<CrowdedPaths * float> =
        lazy
            (let typical, cycle, stay =
                match succession with
                | Succession.Random(years, chain) ->
                    let leaving = chain.RowOf |> Array.mapi (fun year row -> 1.0 - chain.Rows[row][year])
                    StepSampler.ofYears years chain start,
                    unrolled.Period,
                    (if years.Length > 1 then 1.0 / Array.min leaving else 1.0)
                | Succession.Cycle seasons -> StepSampler.ofCycle seasons start, seasons.Length, 1.0
                | Succession.Periodic _
                | Succession.Switched _ -> invalidOp "Only discrete time has crowding."
             {
                 Steps = StepSampler.varying (Some variation) typical start
                 Start = start.Population
                 Cycle = cycle
                 Cost = 300.0 * float (1 + variation.Laws.Length) + Array.averageBy CrowdedMap.costOf variation.Steps
             },
             stay)

    let actions = unrolled.Linear.Actions
    let acted = if actions.IsEmpty then None else Some(ActedFate(settings, unrolled.Linear, rare, isMere))

    /// Whether a population of some size lasts under the shares that repeat.
    let lastsUnderShares () : bool =
        seq { for quarter in 0..36 -> 10.0 ** (0.25 * float quarter) }
        |> Seq.exists (fun size ->
            let sized = { start with Population = start.Population |> Array.map (fun _ -> size) }
            let fate =
                ActedFate(
                    settings,
                    { unrolled.Linear with Start = sized; Actions = actions.Lasting 0.0 },
                    rare,
                    isMere
                )
            Variation.attempt (fun () -> fate.Persists) = Ok(Known true))

    let largerCanGrow =
        lazy
            (match (if isMere.Value || actions.HasLasting then None else ending.Value) with
             | _ when isMere.Value -> false
             | _ when actions.HasLasting && map.IsSome -> lastsUnderShares ()
             | Some(Ok(Attractor.Orbit _ | Attractor.Unbounded)) -> true
             | Some _ -> equilibria.Value |> Option.exists _.CanGrow
             | None -> StationaryMean.growsAtSomeSize settings (fst random.Value) rare.Value.Value)

    let ofAllee () : Answer<'T> =
        undecided
            "In random years a run of bad ones can take this population to a size from which it declines, so its fate is a matter of chance."

    let ofUnsettled () : Answer<'T> =
        undecided
            "The path from the start does not settle, as in chaos or close to a tipping point, and it may yet die out."

    let ofUnstable () : Answer<'T> =
        undecided "The path from the start rests on an unstable equilibrium, so the least change decides its fate."

    let impossible (problems: Problem list) : Answer<'T> =
        Answer.missing
            "impossible-rate"
            ("The path from the start meets an impossible rate. " + problems.Head.ToString())

    let ofTotals (fate: PathFate) (totals: float[]) (size: Answer<Estimate>) : Outlook = {
        Start = 0.0
        Counted = []
        Fate = fate
        Size = size
        Period = if fate.IsCycles then totals.Length else 0
        Range = if totals.Length > 1 then Some(Array.min totals, Array.max totals) else None
        IsMereCrowding = isMere.Value
    }

    let diesOut () =
        ofTotals PathFate.DiesOut [||] (Known(Estimate.exact Method.Structure 0.0))
    let unbounded () =
        ofTotals PathFate.GrowsWithoutLimit [||] (Known(Estimate.exact Method.Structure infinity))
    let unknown (reason: Answer<Estimate>) = ofTotals PathFate.Undecided [||] reason

    let totalsOf (counted: int -> int[]) (states: float[] seq) : float[] =
        states |> Seq.mapi (fun step sizes -> counted step |> Array.sumBy (Array.get sizes)) |> Array.ofSeq

    /// The time average of a path that never repeats, by batch means. One whose batches all rise, or all fall, has a trend.
    let timeAverage (found: CrowdedMap) (counted: int -> int[]) (population: float[]) : Outlook =
        let cycles = Attractor.mostCycles found / batches * batches
        let totals = totalsOf counted (Attractor.steps found cycles population)
        let means = totals[1..] |> Array.splitInto batches |> Array.map Array.average
        let tally, rises = Tally.ofValues means, Array.pairwise means |> Array.countBy (fun (one, other) -> one < other)
        if
            rises.Length = 1 && Tally.halfWidth tally > 1e-6 * tally.Mean
            || not (tally.Mean < Attractor.Boundless)
        then
            unknown (undecided "The path from the start changes too slowly to tell where it settles.")
        elif Array.last means = 0.0 && tally.Mean > 0.0 then
            diesOut ()
        else
            let error = Tally.halfWidth tally + (Array.max totals - Array.min totals) / float cycles
            Known { Value = tally.Mean; Error = error; Method = Method.Sampling; Converged = true }
            |> ofTotals PathFate.Fluctuates totals

    let ofAttractor (found: CrowdedMap) (counted: int -> int[]) (reached: Attractor) : Outlook =
        match reached with
        | Attractor.Extinct -> diesOut ()
        | Attractor.Unbounded -> unbounded ()
        | Attractor.Orbit(states, error) ->
            let totals = totalsOf counted states
            Known(
                Estimate.deterministic Method.FixedPoint (Array.average totals) (error * Array.averageBy Vec.sum states)
            )
            |> ofTotals (if states.Length > 1 then PathFate.Cycles else PathFate.Settles) totals
        | Attractor.Unstable _ -> unknown (ofUnstable ())
        | Attractor.Unsettled population when sign.Value.IsGrows -> timeAverage found counted population
        | Attractor.Unsettled _ -> unknown (ofUnsettled ())

    let ofRandomYears (aim: MeanAim) (counted: int -> int[]) : Outlook =
        let paths, stay = random.Value
        match sign.Value with
        | Verdict.Grows ->
            match StationaryMean.estimate settings aim paths counted (max stay (1.0 + 1.0 / rare.Value.Value)) with
            | StationaryMean.Mean size -> ofTotals PathFate.Fluctuates [||] (Known size)
            | StationaryMean.Extinct -> diesOut ()
            | StationaryMean.Unbounded -> unbounded ()
            | StationaryMean.Divided -> unknown (undecided "Paths from the start end in different ways, by chance.")
            | StationaryMean.Drifting ->
                unknown (undecided "Paths from the start change too slowly to give their mean.")
        | _ when largerCanGrow.Value -> unknown (ofAllee ())
        | Verdict.Undecided -> unknown (undecided "The growth rate is too close to zero to tell whether it lasts.")
        | _ -> diesOut ()

    /// Whether years are left to chance.
    member _.IsRandom: bool = map.IsNone

    /// Whether no rate is ever above that of a rare population.
    member _.IsMereCrowding: bool = isMere.Value

    /// Whether a rare population declines and a larger one can grow.
    member _.DependsOnStart: bool = sign.Value.IsDeclines && largerCanGrow.Value

    /// None in random years, and with actions.
    member _.Equilibria: EquilibriumSurvey option = if acted.IsSome then None else equilibria.Value

    /// Whether the path from the start lasts for ever. This needs no mean.
    member _.Persists: Answer<bool> =
        match (if acted.IsSome then None else ending.Value) with
        | _ when acted.IsSome -> Variation.attempt (fun () -> acted.Value.Persists) |> Result.defaultWith impossible
        | Some(Error problems) -> impossible problems
        | Some(Ok Attractor.Extinct) -> Known false
        | Some(Ok(Attractor.Orbit _ | Attractor.Unbounded)) -> Known true
        | _ when sign.Value.IsGrows -> Known true
        | Some(Ok(Attractor.Unstable _)) -> ofUnstable ()
        | Some(Ok(Attractor.Unsettled _)) -> ofUnsettled ()
        | None when largerCanGrow.Value -> ofAllee ()
        | None -> Known(rare.Value.Value > 0.0)

    /// What becomes of the total of the stages that `counted` gives at each step, which the user called `names`.
    member _.Outlook(aim: MeanAim, names: string list, counted: int -> int[]) : Outlook =
        let found =
            match map, (if acted.IsSome then None else ending.Value) with
            | _ when acted.IsSome -> Variation.attempt (fun () -> acted.Value.Outlook(aim, counted))
            | Some own, Some reached ->
                reached |> Result.bind (fun ended -> Variation.attempt (fun () -> ofAttractor own counted ended))
            | _ -> Variation.attempt (fun () -> ofRandomYears aim counted)
        {
            Result.defaultWith (impossible >> unknown) found with
                Outlook.Start =
                    counted 0
                    |> Array.sumBy (
                        Array.get (
                            ActionEffects.atStart actions (MatrixSimulation.stages unrolled.Linear).[0] start.Population
                        )
                    )
                Counted = names
        }

[<RequireQualifiedAccess>]
module internal CrowdedPopulation =
    /// Whether a model has `sizes` or a ceiling that act, other than through ratios.
    let isCrowded (model: LinearModel) : bool =
        model.Variation |> Option.exists (fun found -> found.IsCrowded && not (Variation.isScaleFree found))

    /// None for a model without crowding, or whose period has no long run.
    let ofModel (settings: Settings) (rare: Lazy<Estimate>) (model: LinearModel) : CrowdedPopulation option =
        Unrolled.tryCrowded model
        |> Option.bind (fun unrolled ->
            match unrolled.Linear.Dynamics with
            | Dynamics.Matrices succession when isCrowded unrolled.Linear ->
                Some(CrowdedPopulation(settings, unrolled, succession, rare))
            | _ -> None)
