/// The moment Lyapunov exponent Λ(θ) from a fitted eigenfunction e. For any positive e, the least and the greatest of
/// Le / e over the reachable structures bracket the eigenvalue (Collatz 1942; Wielandt 1950). Here they are taken over
/// an independent set of design points, so the bracket is empirical.
[<RequireQualifiedAccess>]
module internal PopFun.Core.MixtureMoment

/// With more rows than this, each could not have a basis of its own.
[<Literal>]
let private MostRows = 100

let private bracket (problem: Eigenproblem) (count: int) (guess: Estimate option) : Estimate option =
    let walk, random = problem.Plain.Walk, RandomStream(problem.Plain.Settings.Seed, "moments", int64 count)
    let root = guess |> Option.map (fun rate -> if walk.IsDiscrete then exp rate.Value else rate.Value)
    let found =
        Eigenfunction.fit
            problem
            count
            root
            (Eigenfunction.designPoints problem (Sampler.pilotSize walk count) random)
            random
    let speed =
        Vec.dot problem.Tilted.Walk.Shares (Vec.init walk.Rows (ProjectiveWalk.speed walk))
        * max 1.0 problem.Order
    Eigenfunction.designPoints problem (512 + 4 * count) random
    |> Eigenfunction.ratios problem found
    |> Option.filter (fun ratios -> not walk.IsDiscrete || Array.min ratios > 0.0)
    |> Option.map (fun ratios ->
        let rates = if walk.IsDiscrete then Array.map log ratios else ratios
        let rate = rates[0] + (rates |> Array.averageBy (fun own -> own - rates[0]))
        let error =
            max (Array.max rates - rate) (rate - Array.min rates) + 16.0 * Estimate.Epsilon * (speed + abs rate)
        { Value = rate; Error = error; Method = Method.Sampling; Converged = true })

/// Estimates from a basis that doubles while the error falls. There are none if no positive eigenfunction is found.
let rounds (settings: Settings) (order: float) (walk: ProjectiveWalk) : Round<Estimate> seq =
    let errorOf = Option.fold (fun _ (own: Estimate) -> own.Error) infinity
    let rec grow (problem: Eigenproblem) (count: int) (best: Estimate option) (spent: float) (stalls: int) =
        seq {
            let found, total = bracket problem count best, spent + Eigenfunction.cost problem count
            let better = if errorOf found < errorOf best then found else best
            for estimate in Option.toList better do
                { Result = estimate; Spent = total }
            let stalled = if errorOf found < 0.6 * errorOf best then 0 else stalls + 1
            let isAffordable =
                settings.Tolerance.IsSome || total + Eigenfunction.cost problem (2 * count) < 0.5 * Work.Budget
            if
                stalled < (if errorOf better < 1e-12 then 1 else 3)
                && 2 * count <= Sampler.LargestBasis
                && isAffordable
            then
                yield! grow problem (2 * count) better total stalled
        }
    seq {
        if walk.Rows <= MostRows && walk.Seasons.IsNone then
            let problem = Eigenfunction.prepare order (Sampler.create settings walk)
            let first = max (Sampler.firstCount problem.Plain) (6 * walk.Rows)
            if Eigenfunction.cost problem first < Work.Budget then
                yield! grow problem first None 0.0 0
    }
