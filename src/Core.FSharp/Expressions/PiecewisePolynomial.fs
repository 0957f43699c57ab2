/// A function of time as a formula: Chebyshev interpolants on pieces that are halved until they match it to rounding
/// (Pachón, Platte & Trefethen 2010). Solvers can then bound it and find its jumps, as they do for any formula.
[<RequireQualifiedAccess>]
module internal PopFun.Core.PiecewisePolynomial

open System

/// The function is compared with the pieces at this many evenly spaced times, so nothing wider than their spacing is missed.
[<Literal>]
let Checks = 16_384

/// With more pieces the formula would pass the limit on its size.
[<Literal>]
let MostPieces = 800

[<Literal>]
let private Nodes = 14

/// Of the function's largest value.
[<Literal>]
let private Tolerance = 2e-13

/// A piece that is this short, as a share of the period, holds a jump.
[<Literal>]
let private Shortest = 1e-14

[<RequireQualifiedAccess>]
type Obstacle =
    | NotFinite of time: float
    | TooRough

/// Powers of the place in the piece, which runs from -1 to 1.
type private Piece = { From: float; Until: float; Powers: float[] }

/// Chebyshev's coefficients, without those at the end that are only rounding.
let private coefficients (negligible: float) (values: float[]) : float[] =
    let all =
        Vec.init Nodes (fun degree ->
            let sum =
                values
                |> Array.mapi (fun node value ->
                    value * cos (Math.PI * float degree * (float node + 0.5) / float Nodes))
                |> Vec.sum
            sum * (if degree = 0 then 1.0 else 2.0) / float Nodes)
    match all |> Array.tryFindIndexBack (fun term -> abs term > negligible) with
    | _ when Array.min values = Array.max values -> [| values[0] |]
    | last -> all[.. defaultArg last 0]

let private asPowers (terms: float[]) : float[] =
    let powers = Array.zeroCreate terms.Length
    let next (older: float[], last: float[]) (term: float) =
        Vec.add term last powers
        last, Vec.init terms.Length (fun power -> (if power > 0 then 2.0 * last[power - 1] else 0.0) - older[power])
    // The recurrence starts from the polynomial of degree -1, which is that of degree 1.
    Array.fold next (Vec.unit terms.Length 1, Vec.unit terms.Length 0) terms |> ignore
    powers

let private valueAt (piece: Piece) (time: float) : float =
    let place = (2.0 * time - piece.From - piece.Until) / (piece.Until - piece.From)
    Array.foldBack (fun power rest -> power + place * rest) piece.Powers 0.0

let rec private formula (pieces: Piece[]) : Expr =
    match pieces with
    | [| piece |] ->
        let middle, half = 0.5 * (piece.From + piece.Until), 0.5 * (piece.Until - piece.From)
        let place = Expr.binary Binary.Divide (Expr.subtract Expr.Time (Expr.Number middle)) (Expr.Number half)
        Array.foldBack
            (fun power rest -> Expr.add (Expr.Number power) (Expr.multiply place rest))
            piece.Powers
            Expr.zero
    | _ ->
        let earlier, later = Array.splitAt (pieces.Length / 2) pieces
        Expr.choose Comparison.Less Expr.Time (Expr.Number later[0].From) (formula earlier) (formula later)

/// Halving towards a jump leaves runs of equal constants.
let private merged (pieces: Piece seq) : Piece[] =
    let join (kept: Piece list) (piece: Piece) =
        match kept with
        | last :: rest when piece.Powers.Length = 1 && last.Powers = piece.Powers ->
            { last with Until = piece.Until } :: rest
        | _ -> piece :: kept
    Seq.fold join [] pieces |> List.rev |> Array.ofList

/// The formula in t that stands for `rate` from 0 to `period`.
let ofFunction (period: float) (rate: float -> float) : Result<Expr, Obstacle> =
    let failure, pieces, spacing = ref None, ResizeArray<Piece>(), period / float Checks
    let at (time: float) =
        let value = rate time
        if not (Double.IsFinite value) && failure.Value.IsNone then
            failure.Value <- Some(Obstacle.NotFinite time)
        value
    let checks = Vec.init Checks (fun index -> at ((float index + 0.5) * spacing))
    let size = Vec.maxAbs checks
    let rec fit (from: float) (until: float) =
        let middle, half = 0.5 * (from + until), 0.5 * (until - from)
        let values = Vec.init Nodes (fun node -> at (middle + half * cos (Math.PI * (float node + 0.5) / float Nodes)))
        // A steep function is known only as well as the time at which it is read.
        let allowed =
            Tolerance * size + 4.0 * Estimate.Epsilon * period * (Array.max values - Array.min values) / half
            |> min (1e-9 * size)
        let piece = { From = from; Until = until; Powers = asPowers (coefficients (0.02 * allowed) values) }
        let isMet (time: float) (value: float) = abs (valueAt piece time - value) <= allowed
        let nearEnds = [ from + 0.25 * Shortest * period; middle; until - 0.25 * Shortest * period ]
        let inside = seq { int (ceil (from / spacing - 0.5)) .. int (ceil (until / spacing - 0.5)) - 1 }
        if pieces.Count > 64 * MostPieces && failure.Value.IsNone then
            failure.Value <- Some Obstacle.TooRough
        if until - from <= Shortest * period then
            pieces.Add { piece with Powers = [| values[Nodes - 1] |] }
        elif
            nearEnds |> List.forall (fun time -> isMet time (at time))
            && inside |> Seq.forall (fun index -> isMet ((float index + 0.5) * spacing) checks[index])
        then
            pieces.Add piece
        elif failure.Value.IsNone then
            fit from middle
            fit middle until
    fit 0.0 period
    match failure.Value, merged pieces with
    | Some failed, _ -> Error failed
    | None, kept when (kept |> Array.sumBy _.Powers.Length) > Nodes * MostPieces -> Error Obstacle.TooRough
    | None, kept -> Ok(formula kept)
