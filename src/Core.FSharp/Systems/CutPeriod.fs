namespace PopFun.Core

/// A part of the period in which one environment holds and its rates are smooth.
/// A formula may jump exactly at `From` or `Until`, so evaluate it strictly inside.
type internal Piece = { From: float; Until: float; Environment: int }

/// A period cut into pieces, which cover it in order from 0. Flows and timetables are built from it.
[<Sealed>]
type internal CutPeriod(pieces: Piece[]) =
    let cuts = Array.append (pieces |> Array.map _.From) [| (Array.last pieces).Until |]

    member _.Pieces: Piece[] = pieces

    /// 0, the start of each later piece, and the period.
    member _.Cuts: float[] = cuts

    member _.Length: float = cuts[pieces.Length]

[<RequireQualifiedAccess>]
module internal CutPeriod =
    /// The pieces between some cuts, of which the first is 0 and the last is the period.
    let between (cuts: float[]) : CutPeriod =
        Array.pairwise cuts
        |> Array.map (fun (from, until) -> { From = from; Until = until; Environment = 0 })
        |> CutPeriod

    /// None where there are no cuts, because nothing depends on time.
    let tryBetween (cuts: float[]) : CutPeriod option = if cuts.Length < 2 then None else Some(between cuts)

    /// Rates that do not depend on time repeat with any period, so they are given one piece of length 1.
    let orUnit (period: CutPeriod option) : CutPeriod =
        period |> Option.defaultWith (fun () -> between [| 0.0; 1.0 |])

    /// Cuts each piece into a number of equal parts.
    let refine (parts: Piece -> int) (period: CutPeriod) : CutPeriod =
        CutPeriod [|
            for piece in period.Pieces do
                let count, width = parts piece, piece.Until - piece.From
                let edge (part: int) =
                    if part = count then piece.Until else piece.From + width * float part / float count
                for part in 0 .. count - 1 do
                    { piece with From = edge part; Until = edge (part + 1) }
        |]
