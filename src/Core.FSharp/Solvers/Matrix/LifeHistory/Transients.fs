/// How far a population that is not at its stable structure strays from the stable path (Stott et al. 2011).
[<RequireQualifiedAccess>]
module internal PopFun.Core.Transients

/// The log of the growth of one individual of each stage in the first step or unit of time, with its error. In a random
/// environment there is one for each environment that can come first.
let private firstStep (start: Start) (succession: Succession) : Answer<float[] * float> =
    let ofMatrices (matrices: Matrix[]) =
        Known(
            matrices |> Array.collect Dense.columnSums |> Array.map log,
            4.0 * float matrices[0].Rows * Estimate.Epsilon
        )
    match succession with
    | Succession.Cycle seasons -> ofMatrices [| seasons[defaultArg start.Environment 0].Whole |]
    | Succession.Random(years, chain) ->
        let law = Switching.firstLaw years.Length start (fun () -> chain.Stationary)
        ofMatrices [|
            for year, chance in Array.zip years law do
                if chance > 0.0 then
                    Linear.year 1.0 year
        |]
    | Succession.Periodic model ->
        let grids, size = model.Environments |> Array.map _.Whole, model.Stages.Length
        let flow = LinearOde.ofPieces LinearRadau.fine grids model.Pieces
        let speed = grids |> Array.map (Linear.averageBy abs model.Pieces >> Dense.norm) |> Array.max
        let error = (if model.IsConstant then 64.0 * Estimate.Epsilon else 1e-11) * (1.0 + speed + 1.0 / model.Period)
        Known(Vec.init size (fun stage -> flow.Advance(start.Time, 1.0, Vec.unit size stage)), error)
    | Succession.Switched _ ->
        Answer.missing
            "no-first-step"
            "The environment can switch at any instant, so there is no first step to give a reactivity or an attenuation."

/// The growth in the first step of the stage that `pick` chooses, over λ.
let ofFirstStep
    (pick: float[] -> float)
    (rate: unit -> Estimate)
    (start: Start)
    (succession: Succession)
    : Answer<Estimate> =
    firstStep start succession
    |> Answer.bind (fun (logs, error) ->
        let growth = rate ()
        if System.Double.IsFinite growth.Value then
            Known(Estimate.exponential { growth with Value = pick logs - growth.Value; Error = growth.Error + error })
        else
            Answer.missing "no-stable-structure" "Lambda is zero, so there is no stable growth to compare a step with.")

/// The long-run size of a population that starts in each stage, over that of a stable start.
let inertias (decomposed: DecomposedModel) : Answer<Estimate[]> =
    let start = decomposed.Model.Start
    let ofStable (method: Method) (floor: float) (stateOf: DominantSolution -> StableState) =
        Newborns.stableOf decomposed
        |> Answer.bind (fun (leader, stable) ->
            let values = (stateOf stable).Values
            if leader.Cohorts > 1 then
                Answer.missing
                    "cohorts-never-mix"
                    "Cohorts never mix, so the size keeps swinging about the stable path, and there is no inertia."
            elif not (Array.forall System.Double.IsFinite values) then
                Answer.missing "not-converged" "The reproductive values span more than the range of a double."
            else
                let doubt = 2.0 * stable.Doubt + floor
                Known(values |> Array.map (fun value -> Estimate.deterministic method value (doubt * value))))
    match decomposed.Succession with
    | Succession.Cycle seasons ->
        ofStable Method.PerronRoot (16.0 * float seasons.Length * Estimate.Epsilon) (fun stable ->
            (DominantSolution.throughSeasons (seasons |> Array.map _.Whole) stable)[defaultArg start.Environment 0])
    | Succession.Periodic model ->
        let flow = DominantSolution.flowOf (model.Environments |> Array.map _.Whole) model.Pieces
        let method, floor =
            if model.IsConstant then
                Method.PerronRoot, 64.0 * Estimate.Epsilon
            else
                Method.Floquet, 1e-10
        ofStable method floor (DominantSolution.throughTimes flow [| start.Time |] >> Array.head)
    | Succession.Random _
    | Succession.Switched _ ->
        Answer.missing
            "no-stable-structure"
            "In a random environment there is no stable start to compare with, so there is no inertia."
