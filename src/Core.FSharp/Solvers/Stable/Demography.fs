namespace PopFun.Core

/// What the stable population of a constant or periodic model tells.
[<NoEquality; NoComparison>]
type internal Demography = {
    Structure: Answer<SeasonStructure list>
    Profile: Answer<Phase list>
    Entropy: Answer<Estimate>
    Potential: Answer<Estimate>
    Damping: Answer<Estimate>
}

[<RequireQualifiedAccess>]
module internal Demography =
    let none: Demography = {
        Structure = Inapplicable
        Profile = Inapplicable
        Entropy = Inapplicable
        Potential = Inapplicable
        Damping = Inapplicable
    }

    /// The whole of a constant or periodic model.
    let linearOf (dynamics: Dynamics) : Linear option =
        match dynamics with
        | Dynamics.Cycle seasons -> Some(Linear.Seasons(seasons |> Array.map _.Whole))
        | Dynamics.Periodic model -> Some(Linear.Orbit(model.Environments |> Array.map _.Whole, model.Pieces))
        | _ -> None

    /// The strictly fastest lineage, how far the next lies behind, and the stable population.
    let stableOf (whole: Linear) (lineages: LineageClass list) : Answer<LineageClass * float * Stable> =
        let solved (leader: LineageClass) (gap: float) =
            Known(leader, gap, Stable.solve whole (leader.At 1.0) leader.Stages[0])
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
        (stable: Stable)
        (stance: Stance)
        : SeasonStructure = {
        Environment = name
        Stages = List.ofArray stages
        Shares = List.ofArray stance.Shares
        ReproductiveValue = Stable.valuesAt time stable stance
    }

    let private ofCycle (seasons: Season[]) (matrices: Matrix[]) (stable: Stable) : Demography =
        let stances = Stable.throughSeasons matrices stable
        let potential, size = Entropy.potential matrices stances
        let estimate (value: float) =
            Known(
                Estimate.deterministic Method.PerronRoot value ((stable.Doubt + 8.0 * Estimate.Epsilon) * (1.0 + size))
            )
        {
            none with
                Structure =
                    Known [
                        for index, season in Array.indexed seasons ->
                            describe season.Name season.Stages (float index) stable stances[index]
                    ]
                Entropy = estimate (max 0.0 (stable.Rate - potential))
                Potential = estimate potential
        }

    let private ofPeriodic (model: Periodic) (phases: int option) (stable: Stable) : Demography =
        let flow = Stable.flowOf (model.Environments |> Array.map _.Whole) model.Pieces
        let firsts = model.Pieces |> Array.distinctBy _.Environment
        let structure (piece: Piece) (stance: Stance) =
            describe model.Environments[piece.Environment].Name model.Stages piece.From stable stance
        let profile (count: int) =
            let times = Vec.init count (fun index -> model.Period * float index / float count)
            let phase (time: float) (stance: Stance) = {
                Time = time
                Structure = List.ofArray stance.Shares
                ReproductiveValue = Stable.valuesAt time stable stance
            }
            Known(Array.map2 phase times (Stable.throughTimes flow times stable) |> List.ofArray)
        {
            none with
                Structure =
                    Known(
                        Array.map2 structure firsts (Stable.throughTimes flow (firsts |> Array.map _.From) stable)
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

    let private lacking (subject: Subject) (phases: int option) (reason: Warning) : Demography =
        let where (applies: bool) = if applies then Missing reason else Inapplicable
        let isCycle = subject.Model.Dynamics.IsCycle
        let damping = if reason.Code = "tie" then Known(Estimate.exact Method.Structure 1.0) else Missing reason
        {
            Structure = Missing reason
            Profile = where (phases.IsSome && not isCycle)
            Entropy = where isCycle
            Potential = where isCycle
            Damping = damping
        }

    let ofSubject (phases: int option) (subject: Subject) : Demography =
        let dynamics = subject.Model.Dynamics
        match linearOf dynamics |> Option.map (fun whole -> whole, stableOf whole subject.Lineages) with
        | Some(whole, Known(leader, gap, stable)) ->
            let found =
                match dynamics, whole with
                | Dynamics.Cycle seasons, Linear.Seasons matrices -> ofCycle seasons matrices stable
                | Dynamics.Periodic model, _ -> ofPeriodic model phases stable
                | _ -> none
            if isFinite found then
                {
                    found with
                        Damping = Damping.ratio leader (defaultArg (Growth.period subject.Model) 1.0) gap stable
                }
            else
                lacking subject phases {
                    Code = "not-converged"
                    Message = "The stable structure spans more than the range of a double, so it is left out."
                }
        | Some(_, Missing reason) -> lacking subject phases reason
        | _ -> none
