// The stable population of a constant or periodic model and the quantities that follow from it (Caswell 2001; Bacaër
// 2009).
namespace PopFun.Core

/// What the stable population of a constant or periodic model tells.
[<NoEquality; NoComparison>]
type internal Demography = {
    Structure: Answer<SeasonStructure list>
    Profile: Answer<Phase list>
    Entropy: Answer<Estimate>
    Potential: Answer<Estimate>
    Damping: Lazy<Answer<Estimate>>
}

[<RequireQualifiedAccess>]
module internal Demography =
    let none: Demography = {
        Structure = Inapplicable
        Profile = Inapplicable
        Entropy = Inapplicable
        Potential = Inapplicable
        Damping = lazy Inapplicable
    }

    /// The whole of a constant or periodic model.
    let linearOf (succession: Succession) : Linear option =
        match succession with
        | Succession.Cycle seasons -> Some(Linear.PeriodicProduct(seasons |> Array.map _.Whole))
        | Succession.Periodic model -> Some(Linear.PeriodicOde(model.Environments |> Array.map _.Whole, model.Pieces))
        | Succession.Random _
        | Succession.Switched _ -> None

    /// The strictly fastest lineage, how far the next lies behind, and the stable population.
    let stableOf (whole: Linear) (lineages: LineageClass list) : Answer<LineageClass * float * DominantSolution> =
        let solved (leader: LineageClass) (gap: float) =
            Known(leader, gap, DominantSolution.solve whole (leader.At 1.0) leader.Stages[0])
        match lineages with
        | [] ->
            Answer.missing "no-stable-structure" "Everyone is gone after a few steps, so there is no stable structure."
        | [ only ] -> solved only infinity
        | _ ->
            match Growth.leaders (fun lineage -> MeanProcess.rate (lineage.At 1.0)) lineages with
            | [ leader, _ ], gap -> solved leader gap
            | _ ->
                Answer.missing
                    "tie"
                    "Two classes of stages grow at the same rate, so there is no single stable structure or reproductive value."

    let private describe
        (name: string)
        (stages: string[])
        (time: float)
        (stable: DominantSolution)
        (state: StableState)
        : SeasonStructure = {
        Environment = name
        Stages = List.ofArray stages
        Shares = List.ofArray state.Shares
        ReproductiveValue = DominantSolution.valuesAt time stable state
    }

    /// The states of each stage as one. Its reproductive value is the mean over its stable members, or its first state's.
    let private byStage (season: SeasonStructure) : SeasonStructure =
        let stages =
            List.zip3 season.Stages season.Shares season.ReproductiveValue
            |> List.groupBy (fun (name, _, _) -> name)
        let ofStage (states: (string * float * float) list) =
            match states, states |> List.sumBy (fun (_, share, _) -> share) with
            | [ _, _, value ], total
            | (_, _, value) :: _, (0.0 as total) -> total, value
            | _, total -> total, (states |> List.sumBy (fun (_, share, value) -> share * value)) / total
        let shares, values = stages |> List.map (snd >> ofStage) |> List.unzip
        { season with Stages = List.map fst stages; Shares = shares; ReproductiveValue = values }

    let private ofCycle (seasons: Season[]) (matrices: Matrix[]) (stable: DominantSolution) : Demography =
        let states = DominantSolution.throughSeasons matrices stable
        let potential, size = Entropy.potential matrices states
        let estimate (value: float) =
            Known(
                Estimate.deterministic Method.PerronRoot value ((stable.Doubt + 8.0 * Estimate.Epsilon) * (1.0 + size))
            )
        {
            none with
                Structure =
                    Known [
                        for index, season in Array.indexed seasons ->
                            describe season.Name season.Stages (float index) stable states[index] |> byStage
                    ]
                Entropy = estimate (max 0.0 (stable.Rate - potential))
                Potential = estimate potential
        }

    let private ofPeriodic (model: Periodic) (phases: int option) (stable: DominantSolution) : Demography =
        let flow = DominantSolution.flowOf (model.Environments |> Array.map _.Whole) model.Pieces
        let firsts = model.Pieces |> Array.distinctBy _.Environment
        let structure (piece: Piece) (state: StableState) =
            describe model.Environments[piece.Environment].Name model.Stages piece.From stable state
        let profile (count: int) =
            let times = Vec.init count (fun index -> model.Period * float index / float count)
            let phase (time: float) (state: StableState) = {
                Time = time
                Structure = List.ofArray state.Shares
                ReproductiveValue = DominantSolution.valuesAt time stable state
            }
            Known(Array.map2 phase times (DominantSolution.throughTimes flow times stable) |> List.ofArray)
        {
            none with
                Structure =
                    Known(
                        Array.map2
                            structure
                            firsts
                            (DominantSolution.throughTimes flow (firsts |> Array.map _.From) stable)
                        |> List.ofArray
                    )
                Profile = phases |> Option.map profile |> Option.defaultValue Inapplicable
        }

    let private isFinite (found: Demography) : bool =
        match found.Structure with
        | Known seasons ->
            seasons
            |> List.forall (fun season ->
                not (System.Double.IsNaN(List.sum season.Shares + List.sum season.ReproductiveValue)))
        | _ -> true

    let private lacking
        (decomposed: DecomposedModel)
        (phases: int option)
        (reason: Warning)
        (damping: Answer<Estimate>)
        : Demography =
        let where (applies: bool) = if applies then Missing reason else Inapplicable
        let isCycle = decomposed.Succession.IsCycle
        {
            Structure = Missing reason
            Profile = where (phases.IsSome && not isCycle)
            Entropy = where isCycle
            Potential = where isCycle
            Damping = lazy damping
        }

    let ofDecomposed (phases: int option) (decomposed: DecomposedModel) : Demography =
        let succession = decomposed.Succession
        match linearOf succession |> Option.map (fun whole -> whole, stableOf whole decomposed.Lineages) with
        | Some(whole, Known(leader, gap, stable)) ->
            let found =
                match succession, whole with
                | Succession.Cycle seasons, Linear.PeriodicProduct matrices -> ofCycle seasons matrices stable
                | Succession.Periodic model, _ -> ofPeriodic model phases stable
                | (Succession.Cycle _ | Succession.Random _ | Succession.Switched _), _ -> none
            if isFinite found then
                {
                    found with
                        Damping = lazy (Damping.ratio leader (defaultArg succession.CycleLength 1.0) gap stable)
                }
            else
                let reason = {
                    Code = "not-converged"
                    Message = "The stable structure spans more than the range of a double, so it is left out."
                }
                lacking decomposed phases reason (Missing reason)
        | Some(_, Missing reason) when decomposed.Lineages.IsEmpty -> lacking decomposed phases reason (Missing reason)
        // With classes but no leader, two of them tie.
        | Some(_, Missing reason) -> lacking decomposed phases reason (Known(Estimate.exact Method.Structure 1.0))
        | _ -> none
