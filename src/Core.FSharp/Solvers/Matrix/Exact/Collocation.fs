/// r and Λ(θ) for one or two stages in a Markov environment, by Chebyshev collocation (Trefethen 2013) of the transfer
/// operator on the population structure (Furstenberg 1963). Order 0 stands for r. For any function u the least and
/// greatest of (growth + Lu) bracket r, and for a positive φ those of Lφ / φ bracket Λ (Collatz 1942). A solution is
/// used only if this bracket, taken between the nodes, is narrow.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Collocation

open System

[<NoEquality; NoComparison>]
type Solution = {
    Transfer: Transfer
    /// u or φ at the nodes.
    Values: float[]
    /// The weights of the nodes in the stationary (or tilted) law, scaled to give derivatives of the rate.
    Law: Lazy<float[]>
    Rate: Estimate
}

[<Literal>]
let private NodeLimit = 700

/// Solves growth + change * u = r, with r in the place of u's first value, which is 0.
let private poisson (change: Matrix) : Matrix =
    Matrix.init change.Rows change.Columns (fun row node -> if node = 0 then 1.0 else -change[row, node])

let private solve (order: float) (transfer: Transfer) : Solution =
    let operator, growth = Transfer.assemble order transfer
    let stay = if transfer.IsDiscrete then 1.0 else 0.0
    let change = Dense.scale -1.0 (Dense.fromIdentity stay operator)
    let values =
        if order = 0.0 then
            Lu.solve (Lu.factor (poisson change)) growth |> Array.updateAt 0 0.0
        else
            Perron.ofSigned operator
    let starts = Transfer.offsets transfer.Meshes
    let local (from: int) (mesh: Mesh) (state: float[]) =
        let weights, logGrowth = transfer.Row order from state
        let own = Vec.dotAt (Mesh.weights mesh state) 0 values starts[from] mesh.Nodes.Length
        if order = 0.0 then logGrowth + Vec.dot weights values - stay * own
        elif own <= 0.0 then nan
        elif transfer.IsDiscrete then log (Vec.dot weights values / own)
        else Vec.dot weights values / own
    let rates =
        transfer.Meshes
        |> Array.mapi (fun from mesh -> Mesh.checkpoints mesh |> Array.map (local from mesh))
        |> Array.concat
    let low, high = Array.reduce min rates, Array.reduce max rates
    let rate = 0.5 * (low + high)
    let law () =
        let first = Vec.unit values.Length 0
        let root = if transfer.IsDiscrete then exp rate else rate
        if order = 0.0 then
            Lu.solve (Lu.factor (Dense.transpose (poisson change))) first
        else
            let factors = Lu.shifted (root + 1e-12 * Dense.norm operator) (Dense.transpose operator)
            let left = Seq.fold (fun vector _ -> Vec.shares (Lu.solve factors vector)) first (seq { 1..3 })
            Vec.scale (1.0 / (Vec.dot left values * (if transfer.IsDiscrete then root else 1.0))) left
    let method = if values.Length = transfer.Meshes.Length then Method.ClosedForm else Method.Collocation
    let rounding = 8.0 * Estimate.Epsilon * (stay + Vec.maxAbs growth * max 1.0 order)
    {
        Transfer = transfer
        Values = values
        Law = lazy (law ())
        Rate = Estimate.deterministic method rate (0.5 * (high - low) + rounding)
    }

/// More and more nodes while the error falls fast: the best result, and then the one before it.
let private refine (attempt: int -> 'T) (rate: 'T -> Estimate) (counts: int list) : 'T list =
    let error (result: 'T) = (rate result).Error
    let rec next (found: 'T list) (remaining: int list) =
        match found, remaining with
        | best :: _ :: _, _ when error best <= 2e-13 * max 1.0 (abs (rate best).Value) -> found
        | latest :: earlier :: _, _ when
            not (error latest < 0.7 * error earlier) && (found.Length > 2 || error earlier < 1e-9)
            ->
            found
        | _, [] -> found
        | _, count :: rest -> next (attempt count :: found) rest
    next [] counts |> List.sortBy error

let private isGood (estimate: Estimate) : bool = estimate.Error <= 1e-8 * max 1.0 (abs estimate.Value)

/// The best solution and a coarser one; none where collocation does not apply or does not converge.
let solutions (order: float) (linear: Linear) : Solution list =
    let search (size: int) (rows: int) (intervals: Lazy<(float * float)[]>) (transferOn: Mesh[] -> Transfer) =
        let attempts (offset: float) =
            [ 8; 16; 28; 48; 80; 140; 240 ]
            |> List.filter (fun count -> count * rows <= NodeLimit)
            |> refine
                (fun count -> solve order (transferOn (intervals.Value |> Array.map (Mesh.between offset count))))
                _.Rate
        let isOpen () =
            intervals.Value |> Array.exists (fun (least, most) -> Double.IsInfinity(most - least))
        let isUsable (found: Solution list) = not found.IsEmpty && isGood found.Head.Rate
        if size = 1 && rows <= 2 * NodeLimit then
            [ solve order (transferOn (Array.create rows (Mesh.single [| 1.0 |]))) ]
            |> List.filter (fun found -> isGood found.Rate)
        elif size = 2 && 16 * rows <= NodeLimit then
            let first = attempts 0.3
            let found = if not (isUsable first) && isOpen () then attempts 1e-4 else first
            if isUsable found then List.truncate 2 found else []
        else
            []
    match linear with
    | Linear.RandomProduct system ->
        search
            system.Size
            system.Chain.Rows.Length
            (lazy (Transfer.intervalsOfProduct system))
            (Transfer.ofRandomProduct system)
    | Linear.SwitchedOde ode when not ode.IsSeasonal ->
        let transferOn (meshes: Mesh[]) =
            Transfer.ofSwitchedOde meshes[0] ode.Generator.Numbers (ode.Rates |> Array.map _.Numbers)
        search ode.Size ode.Rates.Length (lazy [| Transfer.intervalOfSwitched ode |]) transferOn
    | Linear.PeriodicProduct _
    | Linear.PeriodicOde _
    | Linear.SwitchedOde _ -> []

/// With seasons the collocated generator is a periodic linear equation, run backwards in time.
let private seasonalOn (order: float) (ode: SwitchedOde) (mesh: Mesh) : Estimate =
    let transferOf, generator, rates =
        Transfer.ofSwitchedOde mesh, FormulaMatrix.compile ode.Generator, Array.map FormulaMatrix.compile ode.Rates
    let at (time: float) =
        Transfer.assemble order (transferOf (generator time) (rates |> Array.map (fun own -> own time)))
    let pieces = ode.Pieces
    let periodMapOf (matrixAt: float -> Matrix) =
        let segment (piece: Piece) : Segment = {
            From = piece.From
            Until = piece.Until
            Scale = piece.Until
            Rates = matrixAt >> Dense.transpose
            IsConstant = false
            Separated = None
        }
        Floquet.periodMap (
            LinearOde.adjoint (
                LinearOde(Array.map segment pieces, { LinearRadau.fine with IsMetzler = false; Tolerance = 2e-11 })
            )
        )
    if order <> 0.0 then
        let periodMap = periodMapOf (at >> fst)
        let found = Monodromy.dominantBy Perron.ofSigned (Array.zeroCreate periodMap.Size) periodMap
        Estimate.deterministic Method.Collocation (found.LogRoot / ode.Period) (found.Error / ode.Period)
    else
        // u' = Lu + growth is linear with one more entry that stays at 1. Growth is scaled so that u stays positive.
        let total = Linear.nodes 16 pieces |> Array.sumBy (fun (_, time, weight) -> weight * Vec.maxAbs (snd (at time)))
        let nodes, scale = ode.Rates.Length * mesh.Nodes.Length, 1.0 + 2.0 * total
        let bordered (time: float) =
            let operator, growth = at time
            Matrix.init (nodes + 1) (nodes + 1) (fun row column ->
                if row = nodes then 0.0
                elif column = nodes then growth[row] / scale
                else operator[row, column])
        let pass = (periodMapOf bordered).Travel true (Array.zeroCreate (nodes + 1))
        let step = Monodromy.balanced 0.0 pass
        let change = Matrix.init nodes nodes (fun row column -> step[row, column] - (if row = column then 1.0 else 0.0))
        let gain = (Lu.solve (Lu.factor (poisson change)) (Vec.init nodes (fun row -> step[row, nodes])))[0]
        Estimate.deterministic Method.Collocation (gain * scale / ode.Period) (pass.Error * scale / ode.Period)

let private seasonal (order: float) (ode: SwitchedOde) : Estimate option =
    let rec settle (interval: float * float) (previous: Estimate) (change: float) (counts: int list) =
        match counts with
        | count :: rest when count * ode.Rates.Length <= 72 ->
            let next = seasonalOn order ode (Mesh.between 0.3 count interval)
            let gap = abs (next.Value - previous.Value)
            // Only geometric convergence is trusted, since this route has no bracket.
            if gap <= 1e-9 + next.Error && gap <= 0.1 * change + next.Error then
                Some { next with Error = next.Error + gap }
            elif gap < 0.3 * change then
                settle interval next gap rest
            else
                None
        | _ -> None
    match ode.Size with
    | 1 when ode.Rates.Length <= 100 ->
        Some { seasonalOn order ode (Mesh.single [| 1.0 |]) with Method = Method.Floquet }
    | 2 when ode.Rates.Length <= 7 ->
        let interval = Transfer.intervalOfSwitched ode
        settle interval (seasonalOn order ode (Mesh.between 0.3 6 interval)) infinity [ 9; 13; 18; 25; 35 ]
    | _ -> None
    |> Option.filter isGood

let rate (order: float) (linear: Linear) : Estimate option =
    match linear with
    | Linear.SwitchedOde ode when ode.IsSeasonal -> seasonal order ode
    | Linear.PeriodicProduct _
    | Linear.RandomProduct _
    | Linear.PeriodicOde _
    | Linear.SwitchedOde _ -> solutions order linear |> List.tryHead |> Option.map _.Rate
