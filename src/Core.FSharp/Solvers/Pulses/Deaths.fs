/// The pure death process between pulses: D[n, j] is the chance that n become j. Every entry keeps its relative
/// accuracy, because rare crashes are what a mean time of 1e100 cycles is made of.
///
/// D commutes with its generator, so λ(n) D[n-1, j] = (λ(n) - λ(j)) D[n, j] + λ(j+1) D[n, j+1], where λ(n) = n μ(n)
/// rises with n. Each row thus follows from the one above with no subtraction, and all of D costs its N²/2 entries. The
/// top row comes from uniformisation (Jensen 1953). The recurrence is PopFun's own.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Deaths

/// The series for the top row covers this many deaths at the fastest rate; longer spans are reached by squaring.
[<Literal>]
let private SeriesReach = 512.0

/// λ(0), ..., λ(largest). A death that takes under 1e-14 of the interval is slowed to that, so that λ is finite.
let rates (model: Pulsed) (largest: int) : float[] =
    let mortality = PulseGrowth.mortality model
    let fastest = max (mortality 1.0) (1e14 / model.Interval)
    let found = Array.zeroCreate (largest + 1)
    let mutable perHead = 0.0
    for size in 1..largest do
        perHead <- max perHead (min fastest (mortality (float size)))
        found[size] <- float size * perHead
    found

/// The top row for a short span, by uniformisation with the leading factor of each entry taken out.
let private series (rates: float[]) (span: float) : Wide[] =
    let top = rates.Length - 1
    let reach = rates[top] * span
    let terms = Array.zeroCreate<float>(int (reach + 10.0 * sqrt reach) + 30)
    terms[0] <- 1.0
    let row = Array.zeroCreate rates.Length
    let mutable leading = Wide.ofLog -reach
    row[top] <- leading
    for deaths in 1..top do
        Stop.spend (8.0 * float terms.Length)
        let spare = (rates[top] - rates[top - deaths]) * span
        for k in 1 .. terms.Length - 1 do
            let term = (float deaths * terms[k] + spare * terms[k - 1]) / float (deaths + k)
            terms[k] <- if term > 1e-200 then term else 0.0
        leading <- Wide.multiply leading (Wide.ofFloat (rates[top - deaths + 1] * span / float deaths))
        row[top - deaths] <- Wide.multiply leading (Wide.ofFloat (Vec.sum terms))
    row

/// Turns row n into row n - 1. Returns the relative error of its diagonal, which is known and is then set right.
let private descend (rates: float[]) (span: float) (size: int) (row: Wide[]) : float =
    Stop.spend (20.0 * float size)
    let rate = rates[size]
    let inverse = 1.0 / rate
    for left in 0 .. size - 1 do
        row[left] <- Wide.combine ((rate - rates[left]) * inverse) row[left] (rates[left + 1] * inverse) row[left + 1]
    let derived = Wide.toFloat row[size - 1]
    row[size - 1] <- Wide.ofLog (-rates[size - 1] * span)
    let exact = Wide.toFloat row[size - 1]
    if exact > 1e-280 then abs (derived / exact - 1.0) else 0.0

let private addRow (weight: Wide) (size: int) (row: Wide[]) (sum: Wide[]) : unit =
    for left in 0..size do
        sum[left] <- Wide.combine 1.0 sum[left] 1.0 (Wide.multiply weight row[left])

let private normalised (row: Wide[]) : Wide[] =
    let factor = Wide.ofFloat (1.0 / Array.sumBy Wide.toFloat row)
    Array.map (Wide.multiply factor) row

let rec private topRow (rates: float[]) (span: float) : Wide[] =
    if rates[rates.Length - 1] * span <= SeriesReach then
        normalised (series rates span)
    else
        let half = topRow rates (0.5 * span)
        let row, squared = Array.copy half, Array.create half.Length (Wide.ofFloat 0.0)
        for size in half.Length - 1 .. -1 .. 0 do
            addRow half[size] size row squared
            if size > 0 then
                descend rates (0.5 * span) size row |> ignore
        normalised squared

/// Shows `visit` each size from the largest down, with its row in a buffer that is valid up to that size.
/// Returns the largest relative error that was seen.
let rows (rates: float[]) (span: float) (visit: int -> float[] -> unit) : float =
    let row, plain = topRow rates span, Array.zeroCreate rates.Length
    let mutable drift = 0.0
    for size in rates.Length - 1 .. -1 .. 0 do
        for left in 0..size do
            plain[left] <- Wide.toFloat row[left]
        visit size plain
        if size > 0 then
            drift <- max drift (descend rates span size row)
    drift

/// What each of some laws of the size becomes in `span`.
let apply (rates: float[]) (span: float) (laws: float[] list) : float[] list =
    let pairs = laws |> List.map (fun law -> law, Array.zeroCreate<float> law.Length)
    let visit (size: int) (row: float[]) =
        for law, later in pairs do
            if law[size] > 0.0 then
                Vec.addAt law[size] row 0 later 0 (size + 1)
    if span = 0.0 then
        laws
    else
        rows rates span visit |> ignore
        List.map snd pairs
