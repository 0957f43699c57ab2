/// A constant kernel as sparse cells, for a trait that moves by a small part of its range in a step. Its cost grows with
/// its band. Those whose next trait has one law whatever their own, as newborns often do, would fill whole rows, so they
/// spend their first step in a state of their own, whose column is the mean of the others. That changes no eigenvalue but 0.
[<RequireQualifiedAccess>]
module internal PopFun.Core.BandedKernel

let private isCommon (term: KernelTerm) : bool =
    term.Next |> Option.exists (Distribution.terms >> List.forall _.IsNumber)

/// The share of its cells that a constant kernel fills, from the widths of its laws at some traits.
let fill (system: KernelSystem) : float =
    let range = system.High - system.Low
    let covered (law: Distribution<Expr>) (index: int) =
        let at = system.Low + range * (float index + 0.5) / 16.0
        match law |> Distribution.map (fun field -> (Expr.compile field).Invoke(0.0, at)) with
        | found when (Distribution.fault found).IsSome || (TraitLaw.tryAtoms found).IsSome -> 0.0
        | found ->
            let own = TraitLaw.create (system.Low, system.High) found
            max 0.0 (min system.High own.Until - max system.Low own.From) / range
    let stages = system.HasTrait |> Array.filter id |> Array.length
    (system.Terms[0]
     |> Array.filter (isCommon >> not)
     |> Array.choose _.Next
     |> Array.sumBy (covered >> Vec.init 16 >> Array.average))
    / float (stages * stages)

/// `entries` holds the states of a first step, each with its chance of being each other state.
let private withEntries
    (size: int)
    (entries: (int * float[]) list)
    (cells: ResizeArray<struct (int * int * float)>)
    : struct (int * int * float)[] = [|
    yield! cells
    for state, chances in entries do
        let column = Array.zeroCreate<float> size
        for struct (row, from, value) in cells do
            column[row] <- column[row] + value * chances[from]
        for row in 0 .. size - 1 do
            if column[row] > 0.0 then
                struct (row, state, column[row])
|]

let create (system: KernelSystem) (states: KernelStates) : KernelBand =
    let births, survival, entries = ResizeArray(), ResizeArray(), ResizeArray<int * float[]>()
    let terms, mesh, size = system.Terms[0], states.Mesh, states.Names.Length
    for term in terms do
        let from, into = fst (KernelMesh.span system states term.From), fst (KernelMesh.span system states term.Into)
        let cells, rate = (if term.Written.IsBirths then births else survival), Expr.compile term.Rate
        let landings, entry =
            KernelStep.landings system None mesh term (KernelSystem.typical None), size + entries.Count
        if isCommon term then
            let chances = Array.zeroCreate<float> size
            landings[0]
            |> Landing.iter (fun place share -> chances[into + place] <- chances[into + place] + share)
            entries.Add((entry, chances))
        for place, landing in Array.indexed landings do
            let value = rate.Invoke(0.0, mesh.At place)
            Stop.spend (float (100 + 10 * landing.Band.Length))
            if not (value >= 0.0 && value < infinity) then
                KernelStep.rateFault (KernelSystem.where system term.From (mesh.At place)) value
                |> Option.iter (fun (cause, remedy) -> Variation.impossible term.Written.Rate.Place cause remedy)
            let add (row: int) (share: float) =
                if value * share > 0.0 then
                    cells.Add(struct (row, from + place, value * share))
            if isCommon term then add entry 1.0 else Landing.iter ((+) into >> add) landing
    let completed = withEntries (size + entries.Count) (List.ofSeq entries)
    {
        Size = size + entries.Count
        Births = completed births
        Survival = completed survival
        Entries = List.ofSeq entries
    }

/// The growth rate with all births multiplied by a factor, between Collatz-Wielandt bounds.
let growthRate (band: KernelBand) (birthFactor: float) : Estimate =
    let born =
        if birthFactor > 0.0 then
            band.Births
            |> Array.map (fun (struct (row, column, value)) -> struct (row, column, birthFactor * value))
        else
            [||]
    let cells, sums = Seq.append band.Survival born, Array.zeroCreate<float> band.Size
    for struct (_, column, value) in cells do
        sums[column] <- sums[column] + value
    // The solver is for rates whose root is negative, so a bound on the root is taken off the diagonal.
    let bound, isStopped = 1.01 * Array.max sums + 1e-300, Stop.question ()
    let rates =
        Seq.append cells (Seq.init band.Size (fun state -> struct (state, state, -bound)))
        |> SparseLu.ofTerms band.Size
    let found = SparsePerron.spectralBound { Settings.defaults with ShouldStop = isStopped } [||] rates
    if isStopped () then
        raise (StoppedException())
    match found with
    | Some shifted when shifted.Value + bound > 0.0 ->
        let root, error = shifted.Value + bound, shifted.Error + 4.0 * Estimate.Epsilon * bound
        Estimate.deterministic
            Method.PerronRoot
            (log root)
            (if error < root then log (root / (root - error)) else infinity)
    | Some _ -> Estimate.exact Method.Structure -infinity
    | None -> Estimate.deterministic Method.PerronRoot 0.0 infinity

/// The stable shares and the reproductive values of the `size` states of the mesh, by inverse iteration.
let tryStable (size: int) (band: KernelBand) : (float[] * float[]) option =
    let rate, cells = growthRate band 1.0, SparseLu.ofTerms band.Size (Seq.append band.Survival band.Births)
    let iterate (solve: float[] -> float[] -> unit) =
        let next (vector: float[]) (_: int) =
            let image = Array.zeroCreate band.Size
            solve vector image
            Vec.shares image
        List.fold next (Vec.ones band.Size) [ 1..4 ]
    SparseLu.factor Settings.defaults (SparseLu.byLeastDegree cells) (exp (rate.Value + rate.Error + 1e-11)) cells
    |> Option.map (fun factors ->
        let right = iterate (fun vector image -> factors.Solve(vector, image))
        let shares = right[.. size - 1]
        for state, chances in band.Entries do
            Vec.add right[state] chances shares
        Vec.shares shares, (iterate (fun vector image -> factors.SolveTranspose(vector, image)))[.. size - 1])
    |> Option.filter (fun (shares, values) -> Vec.dot shares values > 0.0)
