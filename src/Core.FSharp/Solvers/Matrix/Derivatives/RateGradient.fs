/// The gradient of r or of Λ(θ) in the cells of every season of a model. It is that of the leading lineage: from its
/// dominant vectors in a periodic environment (Bacaër 2009), and by collocation or Monte Carlo in a random one
/// (Tuljapurkar 1990).
[<RequireQualifiedAccess>]
module internal PopFun.Core.RateGradient

/// All the stages of the model, in the environments of a lineage.
let private wholeOn (succession: Succession) (birthFactor: float) (lineage: LineageClass) : Linear =
    let years (all: Year[]) =
        lineage.Environments |> Array.map (fun index -> Linear.year birthFactor all[index])
    let rates (all: Rates[]) =
        lineage.Environments |> Array.map (fun index -> Linear.rates birthFactor all[index])
    match succession, lineage.At birthFactor with
    | Succession.Cycle seasons, _ -> Linear.PeriodicProduct(Array.map (Linear.season birthFactor) seasons)
    | Succession.Random(all, _), Linear.RandomProduct walk -> Linear.RandomProduct { walk with Matrices = years all }
    | Succession.Random(all, _), _ -> Linear.PeriodicProduct(years all)
    | Succession.Periodic model, _ -> Linear.PeriodicOde(rates model.Environments, model.Pieces)
    | Succession.Switched model, Linear.SwitchedOde jumps ->
        Linear.SwitchedOde { jumps with Rates = rates model.Environments }
    | Succession.Switched model, Linear.PeriodicOde(_, pieces) -> Linear.PeriodicOde(rates model.Environments, pieces)
    | Succession.Switched _, own -> own

/// One matrix for each environment of the model: the year's, in a discrete chain. Positive where a rate is ever not zero.
let private supports (succession: Succession) : Matrix[] =
    let ofRates (pieces: Piece[]) (rates: Rates) = Linear.averageBy abs pieces rates.Whole
    match succession with
    | Succession.Cycle seasons -> seasons |> Array.map _.Whole
    | Succession.Random(years, _) -> Array.map (Linear.year 1.0) years
    | Succession.Periodic model -> Array.map (ofRates model.Pieces) model.Environments
    | Succession.Switched model -> Array.map (ofRates (LinearOde.piecesBetween model.Stops)) model.Environments

let private stagesAt (lineage: LineageClass) (position: int) : int[] = lineage.Stages[position % lineage.Stages.Length]

/// Puts a lineage's gradient in the model's environments and chain; `cellsOf` does so for its stages.
let private embed
    (succession: Succession)
    (lineage: LineageClass)
    (cellsOf: int -> Matrix -> Matrix)
    (slice: Slice)
    : Slice =
    let position (environment: int) = System.Array.IndexOf(lineage.Environments, environment)
    let size = lazy (Linear.stagesIn succession 0).Length
    let cells (count: int) =
        Array.init count (fun index ->
            match position index with
            | -1 -> Dense.zeros size.Value size.Value
            | own -> cellsOf own slice.Cells[own])
    // Leaving the lineage's environments is no small change, unless the chain already does so.
    let switching (rows: int) (count: int) (isPossible: int -> int -> bool) =
        let positions = Array.init count position
        Matrix.init rows count (fun row next ->
            let from = if rows = 1 then 0 else positions[row]
            if from < 0 then
                0.0
            elif positions[next] >= 0 && slice.Switching.Rows > 0 then
                slice.Switching[from, positions[next]]
            elif positions[next] >= 0 && isPossible row next then
                0.0
            else
                nan)
    match succession with
    | Succession.Random(_, chain) -> {
        slice with
            Cells = cells chain.Count
            Switching = switching chain.Rows.Length chain.Count (fun row next -> chain.Rows[row][next] > 0.0)
      }
    | Succession.Switched model -> {
        slice with
            Cells = cells model.Environments.Length
            Switching = switching model.Environments.Length model.Environments.Length (=)
      }
    | Succession.Cycle _
    | Succession.Periodic _ -> { slice with Cells = Array.mapi cellsOf slice.Cells }

/// From the matrix of each year to those of its seasons, by the product rule.
let private bySeason (succession: Succession) (birthFactor: float) (slice: Slice) : Slice =
    // An unknown derivative matters only where the rest of the year does not multiply it by zero.
    let times (left: Matrix) (right: Matrix) =
        Dense.transpose (Dense.multiply (Dense.transpose right) (Dense.transpose left))
    let ofYear (year: Year) (whole: Matrix) =
        let matrices = Array.map (Linear.season birthFactor) year.Seasons
        let before =
            matrices[.. matrices.Length - 2]
            |> Array.scan (fun earlier later -> Dense.multiply later earlier) (Dense.identity whole.Columns)
        let after = Array.scanBack (fun (later: Matrix) -> Dense.multiply (Dense.transpose later)) matrices[1..] whole
        if matrices.Length = 1 then
            [| whole |]
        else
            Array.map2 (fun own earlier -> times own (Dense.transpose earlier)) after before
    match succession with
    | Succession.Random(years, _) -> { slice with Cells = Array.map2 ofYear years slice.Cells |> Array.concat }
    | Succession.Cycle _
    | Succession.Periodic _
    | Succession.Switched _ -> slice

let private ofRandom
    (settings: Settings)
    (order: float)
    (gap: float)
    (lineage: LineageClass, own: Linear)
    (linear: Linear)
    : Round<Gradient> seq =
    let exact =
        match linear with
        | _ when order = 1.0 -> StableGradient.ofMean linear
        | Linear.SwitchedOde jumps when jumps.Size = 1 && jumps.IsSeasonal ->
            StableGradient.ofScalarSwitched order jumps
        | _ -> CollocatedGradient.tryOf order linear
    match exact with
    | Some gradient -> Work.finished gradient
    | None ->
        let walk = lazy (ProjectiveWalk.within lineage own linear)
        // The quadrature rules need constant rates, and a population that lasts and whose cohorts mix.
        let canFit () =
            not lineage.Persistence.IsFatal && lineage.Cohorts <= 1 && walk.Value.Seasons.IsNone
        let fitted =
            Seq.delay (fun () -> if canFit () then MixtureGradient.rounds settings order walk.Value else Seq.empty)
        let along () = PathGradient.rounds settings order gap walk.Value
        Fallback.rounds
            MixtureGradient.relativeError
            (fun best -> MixtureGradient.relativeError best > 1e-4)
            fitted
            along

/// For a strictly leading lineage; `gap` is how far the next lies behind. Order 0 stands for r.
/// With `isAlone` other classes are ignored, and the derivatives in zero cells that would link to them are unknown.
let rounds
    (settings: Settings)
    (succession: Succession)
    (birthFactor: float)
    (order: float)
    (isAlone: bool)
    (lineage: LineageClass, gap: float)
    : Round<Gradient> seq =
    let own, whole, support =
        lineage.At birthFactor, wholeOn succession birthFactor lineage, lazy (supports succession)
    let isDeterministic = own.IsPeriodicProduct || own.IsPeriodicOde
    let isIsolated () =
        let inside = System.Collections.Generic.HashSet lineage.Stages[0]
        lineage.Environments
        |> Array.forall (fun index ->
            Graph.ofMatrix support.Value[index]
            |> Array.indexed
            |> Array.forall (fun (column, rows) ->
                rows |> Array.forall (fun row -> inside.Contains row = inside.Contains column)))
    let isPart =
        not isDeterministic
        && lineage.Stages[0].Length < (Linear.stagesIn succession 0).Length
        && isIsolated ()
    let ofPart (position: int) (cells: Matrix) =
        let shape = support.Value[lineage.Environments[position]]
        Matrix.init shape.Rows shape.Columns (fun row column ->
            match
                System.Array.IndexOf(stagesAt lineage (position + 1), row),
                System.Array.IndexOf(stagesAt lineage position, column)
            with
            | i, j when i >= 0 && j >= 0 -> cells[i, j]
            | _ -> if isPart || shape[row, column] > 0.0 then 0.0 else nan)
    // A cell that joins two cohorts changes r by more than any multiple of its size.
    let ofWhole (position: int) (cells: Matrix) =
        if lineage.Cohorts > 1 && not isDeterministic && order <> 1.0 then
            Matrix.init cells.Rows cells.Columns (fun row column ->
                if support.Value[lineage.Environments[position]][row, column] > 0.0 then
                    cells[row, column]
                else
                    nan)
        else
            cells
    let found, cellsOf =
        match isAlone || isPart, isDeterministic with
        | true, true ->
            Work.finished (
                StableGradient.ofStable own (DominantSolution.solve own own (Array.init lineage.Stages[0].Length id))
            ),
            ofPart
        | true, false -> ofRandom settings order infinity (lineage, own) own, ofPart
        | false, true ->
            Work.finished (StableGradient.ofStable whole (DominantSolution.solve whole own lineage.Stages[0])), ofWhole
        | false, false -> ofRandom settings order gap (lineage, own) whole, ofWhole
    found
    |> Work.mapRounds (Gradient.map (embed succession lineage cellsOf >> bySeason succession birthFactor))

/// Where lineages tie, or none lasts: zero at the rates that lie outside all of them, and unknown elsewhere.
let ofTie (succession: Succession) (tied: LineageClass list) : Gradient =
    let cellsOf (environment: int) (support: Matrix) =
        let isInside (row: int) (column: int) (lineage: LineageClass) =
            match System.Array.IndexOf(lineage.Environments, environment) with
            | -1 -> false
            | position ->
                Array.contains row (stagesAt lineage (position + 1))
                && Array.contains column (stagesAt lineage position)
        Matrix.init support.Rows support.Columns (fun row column ->
            if support[row, column] > 0.0 && not tied.IsEmpty && not (List.exists (isInside row column) tied) then
                0.0
            else
                nan)
    let switching =
        match succession with
        | Succession.Random(_, chain) -> Matrix.init chain.Rows.Length chain.Count (fun _ _ -> nan)
        | Succession.Switched model -> Matrix.init model.Environments.Length model.Environments.Length (fun _ _ -> nan)
        | Succession.Cycle _
        | Succession.Periodic _ -> Gradient.noSwitching
    {
        Versions = [| Gradient.steady (Array.mapi cellsOf (supports succession)) switching |]
        Bias = 0.0
        Method = Method.Structure
    }
    |> Gradient.map (bySeason succession 1.0)
