/// The growth rate of a constant or periodic model, in discrete or continuous time: the Perron root of the monodromy
/// matrix (Floquet 1883), with the bounds of Collatz (1942) and Wielandt (1950) as its error.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Floquet

/// Entries never fall under this share, so that their logs exist; what that adds is carried as an error.
[<Literal>]
let private Least = 1e-150

/// A whole constant segment in one step, which beats Radau's method when there are many stages.
let private exponentialStep (segment: Segment) (vector: float[]) : LinearRadau.Step =
    let rates, span = segment.Rates segment.From, segment.Until - segment.From
    let matrix, logScale = Exponential.ofMetzler rates span
    let next = Dense.apply matrix vector
    let total = Vec.normalise next
    Array.blit next 0 vector 0 next.Length
    {
        Until = segment.Until
        LogGrowth = log total + logScale
        Carry = Dense.apply matrix >> Vec.scale (1.0 / total)
        Errors = Vec.scale (Estimate.Epsilon * (8.0 + 4.0 * Dense.norm rates * span)) next
    }

/// One period of a flow. Each step's error is carried to the end of the period, so damped errors do not count.
let periodMap (flow: LinearOde) : PeriodMap =
    let size = flow.Size
    let hasProducts =
        lazy (size >= Monodromy.ManyStages && Seq.forall flow.IsMild (seq { 0 .. flow.Segments.Length - 1 }))
    let travel (withMixing: bool) (logs: float[]) : PeriodPass =
        let vector = logs |> Array.map (fun entry -> max (exp entry) Least) |> Vec.shares
        let first = Vec.copy vector
        let columns =
            Array.init (if withMixing then size else 0) (fun j ->
                Vec.init size (fun i -> if i = j then vector[j] else 0.0))
        let errors, growth, rounding = ref (Array.zeroCreate size), ref 0.0, ref 0.0
        let carries = ResizeArray<float[] -> float[]>()
        let visit (step: LinearRadau.Step) =
            let relative = Vec.maxAbs (Vec.init size (fun i -> step.Errors[i] / vector[i]))
            // No step magnifies an error that is the same share of every entry, so small ones need not be carried.
            if flow.Accuracy.IsMetzler && relative < 2e-13 && hasProducts.Value && Vec.maxAbs errors.Value = 0.0 then
                rounding.Value <- rounding.Value + relative
            else
                let carried = step.Carry errors.Value
                errors.Value <- Vec.init size (fun i -> abs carried[i] + step.Errors[i])
            if hasProducts.Value then
                carries.Add step.Carry
            for j in 0 .. columns.Length - 1 do
                columns[j] <- step.Carry columns[j]
            for i in 0 .. size - 1 do
                if vector[i] < Least then
                    vector[i] <- Least
                    errors.Value[i] <- errors.Value[i] + Least
            growth.Value <- growth.Value + step.LogGrowth
            rounding.Value <- rounding.Value + Estimate.Epsilon * abs growth.Value
        for index, segment in Array.indexed flow.Segments do
            let canLeap () =
                size > 6
                && flow.Accuracy.IsMetzler
                && Dense.norm (segment.Rates segment.From) * (segment.Until - segment.From) < 1e4
            if segment.IsConstant && not (flow.IsMild index) && canLeap () then
                visit (exponentialStep segment vector)
            else
                flow.Run(index, vector, visit)
            rounding.Value <- rounding.Value + flow.BlurAfter(index, vector)
        // An entry at the floor is as good as zero, and the root is bracketed by the others.
        let counted =
            Array.init size id
            |> Array.filter (fun i -> vector[i] > 1e6 * flow.Accuracy.Floor || errors.Value[i] < 1e-6 * vector[i])
        let gainOf (i: int) = growth.Value + log (vector[i] / first[i])
        let mix (weights: float[]) =
            let image = carries |> Seq.fold (|>) (Vec.init size (fun i -> weights[i] * first[i]))
            Vec.init size (fun i -> image[i] / vector[i])
        {
            Mix = if hasProducts.Value then Some mix else None
            Gains = Vec.init size gainOf
            Mixing = Matrix.init columns.Length columns.Length (fun i j -> columns[j][i] / vector[i])
            Error =
                rounding.Value
                + (counted |> Array.fold (fun worst i -> max worst (errors.Value[i] / vector[i])) 0.0)
        }
    { Size = size; HasProducts = hasProducts.Value; Travel = travel }

let flowOf (formulaMatrices: FormulaMatrix[]) (pieces: Piece[]) : LinearOde =
    LinearOde.ofPieces LinearRadau.fine formulaMatrices pieces

/// The dominant solution of an irreducible flow. Entries that fall very far behind are followed only if they matter.
let private dominant (start: float[]) (flow: LinearOde) : Monodromy.Dominant =
    let first = Monodromy.dominantFrom start (periodMap flow)
    if first.Error <= 1e-8 * max 1.0 flow.Period then
        first
    else
        let second = Monodromy.dominant (periodMap (LinearOde(flow.Segments, { flow.Accuracy with Floor = 1e-140 })))
        if second.Error < first.Error then second else first

let private ofPair (pair: Perron.Pair) : Estimate =
    Estimate.deterministic Method.PerronRoot pair.Value pair.Error

let private perTime (flow: LinearOde) (found: Monodromy.Dominant) : Estimate =
    Estimate.deterministic Method.Floquet (found.LogRoot / flow.Period) (found.Error / flow.Period)

/// For a search among similar flows: a quick rate that only steers, and a certified one.
/// Each starts from the vector that the last call found.
let tracking (size: int) : (LinearOde -> Estimate) * (LinearOde -> Estimate) =
    let logs = ref (Monodromy.uneven size)
    let remember (flow: LinearOde) (found: Monodromy.Dominant) =
        logs.Value <- if System.Double.IsFinite(Vec.sum found.Logs) then found.Logs else Monodromy.uneven size
        perTime flow found
    let quick (flow: LinearOde) =
        let found =
            periodMap (LinearOde(flow.Segments, { flow.Accuracy with Tolerance = 1e-4 }))
            |> Monodromy.glimpse (1e-10 * flow.Period) logs.Value
        remember flow { found with Error = 1e-9 }
    quick, (fun flow -> remember flow (dominant logs.Value flow))

/// Per unit of time.
let ofFlow (flow: LinearOde) : Estimate =
    if flow.IsConstant then
        ofPair (Perron.ofMatrix (flow.Segments[0].Rates 0.0))
    else
        perTime flow (dominant (Monodromy.uneven flow.Size) flow)

/// The log of a positive root.
let logOf (root: Estimate) : Estimate =
    if root.Value > 0.0 then
        let value = log root.Value
        Estimate.deterministic
            root.Method
            value
            (root.Error / max 0.0 (root.Value - root.Error) + Estimate.Epsilon * abs value)
    else
        Estimate.exact Method.Structure -infinity

/// Per season, for an irreducible cycle.
let ofSeasons (seasons: Matrix[]) : Estimate =
    if seasons.Length = 1 then
        logOf (ofPair (Perron.ofMatrix seasons[0]))
    else
        // The product is smallest when it starts in the season with the fewest stages.
        let first = seasons |> Array.indexed |> Array.minBy (fun (_, matrix) -> matrix.Columns) |> fst
        let found = Monodromy.dominantOfSeasons (Array.append seasons[first..] seasons[.. first - 1])
        Estimate.deterministic
            Method.PerronRoot
            (found.LogRoot / float seasons.Length)
            (found.Error / float seasons.Length)
