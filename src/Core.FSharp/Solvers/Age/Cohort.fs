// Integrates McKendrick's equation along one characteristic (McKendrick 1926), by Gauss quadrature on the stretches
// where the rates are smooth.
namespace PopFun.Core

/// A part of a life in which the rates are smooth and the time stays in one panel of the mesh.
[<Struct; NoEquality; NoComparison>]
type internal Stretch = {
    /// The age at its start, and its length.
    From: float
    Length: float
    /// Which repetition of the mesh, and which panel of it.
    Lap: int
    Panel: int
    /// Where it starts in the panel, and how much of the panel it covers, as shares.
    Offset: float
    Share: float
    /// The integral of mortality up to its start.
    Hazard: float
}

/// Those born at one time, followed through some ages. Each stretch has the points of the mesh's rule.
[<NoEquality; NoComparison>]
type internal Cohort = {
    Birth: float
    Stretches: Stretch[]
    /// By point: fertility, and the integral of mortality from the first age.
    Fertility: float[]
    Hazard: float[]
    /// The integral of mortality up to the last age.
    FinalHazard: float
}

[<RequireQualifiedAccess>]
module internal Cohort =
    let private cuts (mesh: BirthTimeMesh) (birth: float) (from: float) (until: float) : float[] =
        let life = mesh.AgeRates
        if mesh.IsAligned && life.MovingCuts.IsNone then
            mesh.AgeCuts
        else
            let stops =
                if mesh.IsAligned then
                    Seq.empty
                else
                    BirthTimeMesh.stopsBetween life (birth + from) (birth + until)
            let moving = life.MovingCuts |> Option.map (fun find -> find birth) |> Option.defaultValue [||]
            Seq.concat [ Seq.ofArray mesh.AgeCuts; moving; stops |> Seq.map (fun time -> time - birth) ]
            |> AgeRates.edges 0.0 life.Oldest

    let private stretches (mesh: BirthTimeMesh) (birth: float) (from: float) (until: float) : Stretch[] =
        let ages = cuts mesh birth from until
        let found = ResizeArray<Stretch>()
        let struct (firstLap, firstPanel) = BirthTimeMesh.locate mesh (birth + from)
        let mutable lap = firstLap
        let mutable panel = firstPanel
        let mutable next = 0
        let mutable age = from
        while age < until do
            Stop.spend (50.0 + 60.0 * float mesh.Rule.Order)
            while ages[next] <= age do
                next <- next + 1
            let width = mesh.Width panel
            let leaves = float lap * mesh.Span + mesh.Edges[panel + 1] - birth
            let ends = min until (min leaves ages[next])
            if ends > age then
                found.Add {
                    From = age
                    Length = ends - age
                    Lap = lap
                    Panel = panel
                    Offset = 1.0 - (leaves - age) / width
                    Share = (ends - age) / width
                    Hazard = 0.0
                }
                age <- ends
            if leaves <= ends then
                panel <- (panel + 1) % mesh.Panels
                lap <- if panel = 0 then lap + 1 else lap
        found.ToArray()

    /// Follows those born at a time from one age to another, with these rates in place of the model's.
    let followRates
        (fertility: System.Func<float, float, float>, mortality: System.Func<float, float, float>)
        (mesh: BirthTimeMesh)
        (birth: float)
        (from: float, until: float)
        : Cohort =
        let rule, order = mesh.Rule, mesh.Rule.Order
        let parts = stretches mesh birth from (min until mesh.AgeRates.Oldest)
        let births, hazards = Array.zeroCreate (parts.Length * order), Array.zeroCreate (parts.Length * order)
        let deaths = Array.zeroCreate order
        let mutable hazard = 0.0
        for index in 0 .. parts.Length - 1 do
            let part = parts[index]
            parts[index] <- { part with Hazard = hazard }
            for point in 0 .. order - 1 do
                let age = part.From + part.Length * rule.Nodes[point]
                let born, dying = fertility.Invoke(birth + age, age), mortality.Invoke(birth + age, age)
                // Rounding can put a point of a sliver on a pole, or just outside a formula's domain.
                births[index * order + point] <- if System.Double.IsFinite born then born else 0.0
                deaths[point] <- if System.Double.IsNaN dying then 0.0 else part.Length * min dying 1e100
            let whole = Vec.dot rule.Weights deaths
            for point in 0 .. order - 1 do
                let partial = Vec.dotAt rule.Partial.Cells (point * order) deaths 0 order
                hazards[index * order + point] <- hazard + (if whole > 30.0 then max 0.0 partial else partial)
            hazard <- hazard + whole
        {
            Birth = birth
            Stretches = parts
            Fertility = births
            Hazard = hazards
            FinalHazard = hazard
        }

    /// Follows those born at a time from one age to another.
    let follow (mesh: BirthTimeMesh) (birth: float) (from: float, until: float) : Cohort =
        followRates (mesh.AgeRates.Fertility, mesh.AgeRates.Mortality) mesh birth (from, until)

    /// The whole life of those born at each node.
    let ofNodes (mesh: BirthTimeMesh) : Cohort[] =
        Array.init mesh.Count (fun node -> follow mesh (mesh.Time node) (0.0, infinity))

    /// Whether a stretch's points are its panel's nodes.
    let inline private isWhole (mesh: BirthTimeMesh) (part: Stretch) : bool =
        part.Share > 1.0 - 1e-13 && mesh.Basis.Order = mesh.Rule.Order

    /// A function of the time of birth, held by node, at a point of a stretch. `scratch` has the basis's order.
    let valueAt (mesh: BirthTimeMesh) (scratch: float[]) (values: float[]) (part: Stretch) (point: int) : float =
        if isWhole mesh part then
            values[part.Panel * scratch.Length + point]
        else
            GaussRule.basis mesh.Basis (part.Offset + part.Share * mesh.Rule.Nodes[point]) scratch
            Vec.dotAt scratch 0 values (part.Panel * scratch.Length) scratch.Length

    /// Shares a cohort's expected births among the nodes, each times exp(logFactor - rate * age).
    /// Those of the first repetition are added to `within` and the others to `later`, from `offset` on.
    let spread
        (mesh: BirthTimeMesh)
        (logFactor: float, rate: float)
        (within: float[], later: float[], offset: int)
        (cohort: Cohort)
        : unit =
        let rule, scratch = mesh.Rule, Array.zeroCreate mesh.Basis.Order
        for index in 0 .. cohort.Stretches.Length - 1 do
            let part = cohort.Stretches[index]
            Stop.spend (float (rule.Order * (20 + 2 * scratch.Length)))
            let target = if part.Lap = 0 then within else later
            let first = offset + part.Panel * scratch.Length
            for point in 0 .. rule.Order - 1 do
                let at = index * rule.Order + point
                if cohort.Fertility[at] > 0.0 then
                    let age = part.From + part.Length * rule.Nodes[point]
                    let kept = exp (logFactor - cohort.Hazard[at] - rate * age)
                    let births = part.Length * rule.Weights[point] * cohort.Fertility[at] * kept
                    if isWhole mesh part then
                        target[first + point] <- target[first + point] + births
                    else
                        GaussRule.basis mesh.Basis (part.Offset + part.Share * rule.Nodes[point]) scratch
                        Vec.addAt births scratch 0 target first scratch.Length

    /// The integral along a cohort of `integrand index age`, where the index is the point's, times a function of
    /// the time that is held by node.
    let inline integrate
        (mesh: BirthTimeMesh)
        (values: float[])
        ([<InlineIfLambda>] integrand: int -> float -> float)
        (cohort: Cohort)
        : float =
        let rule, scratch = mesh.Rule, Array.zeroCreate mesh.Basis.Order
        Stop.spend (float cohort.Stretches.Length * float (rule.Order * (20 + 2 * scratch.Length)))
        let mutable sum = 0.0
        for index in 0 .. cohort.Stretches.Length - 1 do
            let part = cohort.Stretches[index]
            for point in 0 .. rule.Order - 1 do
                let height = integrand (index * rule.Order + point) (part.From + part.Length * rule.Nodes[point])
                if height <> 0.0 then
                    sum <- sum + part.Length * rule.Weights[point] * height * valueAt mesh scratch values part point
        sum
