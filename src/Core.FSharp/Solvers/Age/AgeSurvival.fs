/// The survival probability u(s) at a horizon of the line of someone born at time s. Births are a Poisson process, so
/// those whose lines survive act like one more hazard: u(s) = ∫ f u S exp(-∫ f u) dx, plus the probability of reaching
/// the horizon alive without one. This is the integral equation of a general branching process (Jagers 1975). It is
/// solved by collocation (Brunner 2004), backwards from the horizon, a period at a time.
[<RequireQualifiedAccess>]
module internal PopFun.Core.AgeSurvival

/// Over some stretches of a life: the probability of a birth whose line survives, and the expected number of such
/// births to one who lives on. `byPeriod` holds u by period, the earliest last; births after the first of them are past the
/// horizon. A negative value means a mesh that is too coarse. It must not become 0, on which two meshes could agree.
let private along (mesh: BirthTimeMesh) (byPeriod: ResizeArray<float[]>) (cohort: Cohort) (first: int) (last: int) =
    let rule, order = mesh.Rule, mesh.Rule.Order
    let scratch, successes = Array.zeroCreate mesh.Basis.Order, Array.zeroCreate order
    let mutable chance = 0.0
    let mutable expected = 0.0
    Stop.spend (float (last - first + 2) * float (order * (30 + 2 * order)))
    let mutable index = first
    while index <= last do
        let part = cohort.Stretches[index]
        if part.Lap >= byPeriod.Count then
            chance <- chance + exp (-part.Hazard - expected)
            index <- last
        else
            let values = byPeriod[byPeriod.Count - 1 - max 0 part.Lap]
            for point in 0 .. order - 1 do
                let rate = cohort.Fertility[index * order + point]
                successes[point] <-
                    if rate > 0.0 then
                        part.Length * rate * Cohort.valueAt mesh scratch values part point
                    else
                        0.0
            for point in 0 .. order - 1 do
                if successes[point] <> 0.0 then
                    let earlier = expected + Vec.dotAt rule.Partial.Cells (point * order) successes 0 order
                    chance <-
                        chance
                        + rule.Weights[point] * successes[point] * exp (-cohort.Hazard[index * order + point] - earlier)
            expected <- expected + Vec.dot rule.Weights successes
        index <- index + 1
    struct (chance, expected)

/// A negative value means a mesh that is too coarse. It must not become 0, on which two calendars could agree.
let private probability (value: float) : float = if abs value < 1.0 then abs value else 1.0

/// Adds one earlier period to `byPeriod`.
let private extend (mesh: BirthTimeMesh) (cohorts: Cohort[]) (byPeriod: ResizeArray<float[]>) : unit =
    let order = mesh.Basis.Order
    let values = Array.zeroCreate mesh.Count
    byPeriod.Add values
    for panel in mesh.Panels - 1 .. -1 .. 0 do
        let split (cohort: Cohort) =
            let leaves = cohort.Stretches |> Array.tryFindIndex (fun part -> part.Panel <> panel || part.Lap > 0)
            let own = defaultArg leaves cohort.Stretches.Length
            let struct (later, _) = along mesh byPeriod cohort own (cohort.Stretches.Length - 1)
            cohort, own, later
        let members = Array.init order (fun node -> split cohorts[panel * order + node])
        // Births within the panel make its values depend on each other.
        let mutable rounds = 60
        while rounds > 0 do
            let mutable isSettled = true
            for node in order - 1 .. -1 .. 0 do
                let cohort, own, later = members[node]
                let struct (early, expected) = along mesh byPeriod cohort 0 (own - 1)
                let value = probability (early + exp -expected * later)
                isSettled <- isSettled && abs (value - values[panel * order + node]) <= 1e-14 * value
                values[panel * order + node] <- value
            rounds <- if isSettled then 0 else rounds - 1

/// u for someone born `gap` before the mesh's end, which is the horizon, then for someone born a period earlier, and so
/// on without end. The gap is at most a period. Each comes with u at its period's nodes.
let chances (mesh: BirthTimeMesh) (gap: float) : (float * float[]) seq =
    seq {
        let cohorts, byPeriod = Cohort.ofNodes mesh, ResizeArray<float[]>()
        let founder = Cohort.follow mesh (mesh.Edges[mesh.Panels] - gap) (0.0, infinity)
        let remembered = int (mesh.AgeRates.Oldest / mesh.Span) + 3
        while true do
            extend mesh cohorts byPeriod
            if byPeriod.Count > remembered then
                byPeriod[byPeriod.Count - 1 - remembered] <- [||]
            let struct (chance, _) = along mesh byPeriod founder 0 (founder.Stretches.Length - 1)
            probability chance, byPeriod[byPeriod.Count - 1]
    }
