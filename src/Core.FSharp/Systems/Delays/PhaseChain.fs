namespace PopFun.Core

/// Phases of exponential length that stand in for the delays of one state (Cox 1955). All enter the first.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal PhaseChain = {
    /// The rate at which each phase ends, at a pace of 1.
    Rates: float[]
    /// For each phase, the chance that each delay ends with it.
    Exits: float[][]
    /// For each phase, the chance of going on to the next.
    Onward: float[]
}

/// The phases of delays at a level of resolution.
/// A gamma law is as many equal phases as its shape holds, and a Gauss-Jacobi rule for the fraction that is left, which
/// is a mixture of exponential laws. That converges geometrically.
/// Any other is the upwind scheme for McKendrick's (1926) equation, on a grid that is cut at each atom and at each end of
/// a law. Its error is then a series in the length of the phases, which can be extrapolated.
[<RequireQualifiedAccess>]
module internal PhaseChain =
    /// The most phases of a gamma law's own shape.
    [<Literal>]
    let private MostShape = 400.0

    /// A fractional shape over this takes fewer phases on a grid.
    [<Literal>]
    let private MostFractionalShape = 64.0

    /// A count of phases is rounded up only past this, so that round parameters do not stand where it changes.
    [<Literal>]
    let private Leeway = 0.137

    [<Literal>]
    let LastLevel = 17

    /// What each level multiplies the phases of a grid by: 1, 2, 3, 4, 6, 8, 12, ... (Bulirsch & Stoer 1966).
    let resolution (level: int) : int =
        if level = 0 then 1
        elif level % 2 = 1 then 2 <<< (level / 2)
        else 3 <<< (level / 2 - 1)

    let private isWhole (shape: float) : bool = abs (shape - round shape) <= 1e-10 * shape

    /// The shape and the rate of a single gamma law that needs no grid.
    let private tryGamma (laws: Distribution<float>[]) : (float * float) option =
        match laws with
        | [| Distribution.Gamma(mean, sd) |] ->
            let shape = (mean / sd) ** 2.0
            let fits = shape <= (if isWhole shape then MostShape else MostFractionalShape)
            if fits then Some(shape, shape / mean) else None
        | _ -> None

    /// Whether the phases are the delays themselves, at every level.
    let isExact (laws: Distribution<float>[]) : bool = tryGamma laws |> Option.exists (fst >> isWhole)

    let needsGrid (laws: Distribution<float>[]) : bool = (tryGamma laws).IsNone

    /// Gauss's rule for the beta law of these shapes, with rising nodes.
    let private betaRule (count: int) (first: float) (second: float) : (float * float)[] =
        let a, b = second - 1.0, first - 1.0
        let middle (degree: int) =
            let sum = 2.0 * float degree + a + b
            0.5 + 0.5 * (if degree = 0 then (b - a) / (sum + 2.0) else (b * b - a * a) / (sum * (sum + 2.0)))
        let beside (degree: int) =
            let n = float (degree + 1)
            let sum = 2.0 * n + a + b
            let ratio = if degree = 0 then 1.0 else (n + a + b) / (sum - 1.0)
            sqrt (n * (n + a) * (n + b) * ratio / (sum + 1.0)) / sum
        NormalRule.ofRecurrence (Vec.init count middle, Vec.init count beside)

    /// A mixture of exponential laws, by their rising means, as phases in a row: each rate with its chance of leaving.
    let rec private inRow (mixture: (float * float) list) : (float * float) list =
        match mixture with
        | [] -> []
        | (shortest, _) :: later ->
            let rest = [ for mean, weight in later -> mean, weight * (1.0 - shortest / mean) ]
            (1.0 / shortest, 1.0 - List.sumBy snd rest / List.sumBy snd mixture) :: inRow rest

    /// After a whole phase the rule has a node at zero, as Radau's has, so that a small fraction makes no fast phase.
    let private ofGamma (level: int) (shape: float, rate: float) : PhaseChain =
        let whole = int (if isWhole shape then round shape else floor shape)
        let fraction = shape - float whole
        let mixture =
            if isWhole shape then
                [||]
            elif whole = 0 then
                betaRule (level + 2) fraction (1.0 - fraction)
            else
                betaRule (level + 1) (1.0 + fraction) (1.0 - fraction)
                |> Array.map (fun (mean, weight) -> mean, fraction * weight / mean)
        let atOnce = max 0.0 (1.0 - Array.sumBy snd mixture)
        let phases = [|
            for phase in 1..whole -> 1.0, (if phase = whole then atOnce else 0.0)
            yield! inRow (List.ofArray mixture)
        |]
        {
            Rates = phases |> Array.map (fst >> (*) rate)
            Exits = phases |> Array.map (snd >> Array.singleton)
            Onward = phases |> Array.map (snd >> (-) 1.0)
        }

    /// A part of a grid, with its phases at the first level. They lengthen in proportion to the age plus `Offset`.
    [<NoEquality; NoComparison>]
    type private Piece = { Opens: float; Closes: float; Cells: int; Offset: float }

    let private piecesOf (laws: Distribution<float>[]) : Piece[] =
        let scale, ranges = laws |> Array.map DelayLaw.typical |> Array.min, Array.map DelayLaw.range laws
        let last = ranges |> Array.map snd |> Array.min
        let cuts (law: Distribution<float>) (low: float, _) =
            if law.IsListed then Array.map fst (DelayLaw.atoms law)
            elif low > 0.25 * scale || low = fst (Distribution.support law) then [| low |]
            else [||]
        let piece (from: float, until: float) =
            let isLong = until - from > 3.0 * scale
            let ofDensity (law: Distribution<float>) (low: float, high: float) =
                let overlap = max 0.0 (min high until - max low from)
                if law.IsListed || law.IsUniform then 0.0 else 4.0 * overlap / (high - low)
            let ofLength = 2.0 * (if isLong then log ((until + scale) / (from + scale)) else (until - from) / scale)
            let cells = Array.fold max ofLength (Array.map2 ofDensity laws ranges)
            {
                Opens = from
                Closes = until
                Cells = max 1 (int (ceil (cells - Leeway)))
                Offset = if isLong then scale else infinity
            }
        let inner = Array.map2 cuts laws ranges |> Array.concat |> Array.filter (fun cut -> cut > 0.0 && cut < last)
        Array.concat [ [| 0.0 |]; Array.sort (Array.distinct inner); [| last |] ]
        |> Array.pairwise
        |> Array.map piece

    /// The ages at which the phases of a piece end.
    let private endsOf (level: int) (piece: Piece) : float[] =
        let count, length, root = piece.Cells * resolution level, piece.Closes - piece.Opens, piece.Opens + piece.Offset
        Vec.init count (fun index ->
            let share = float (index + 1) / float count
            if index = count - 1 then piece.Closes
            elif piece.Offset = infinity then piece.Opens + share * length
            else piece.Opens + root * Precise.expm1 (share * Precise.log1p (length / root)))

    /// The chance that each of some competing delays is the first to end between two ages, from their chances of
    /// lasting to each, and the chance that none does. Both are given that all have lasted to the first age.
    let private exitsBetween (before: float[], after: float[]) : float[] * float =
        let lasting = Array.map2 (fun first last -> if first > 0.0 then min 1.0 (last / first) else 0.0) before after
        let onward, weights = Array.reduce (*) lasting, lasting |> Array.map (fun own -> (1.0 - own) / (1.0 + own))
        (if onward < 1.0 then Vec.scale ((1.0 - onward) / Vec.sum weights) weights else weights), onward

    /// Those who last to the middle of a phase enter it.
    let private onGrid (level: int) (laws: Distribution<float>[]) : PhaseChain =
        let spans = piecesOf laws |> Array.collect (endsOf level) |> Array.append [| 0.0 |] |> Array.pairwise
        let survivals, last = Array.map DelayLaw.survival laws, snd (Array.last spans)
        let lasting = [|
            Vec.ones laws.Length
            for from, until in Array.tail spans do
                survivals |> Array.map (fun survival -> survival (0.5 * (from + until)))
            Array.map2
                (fun law survival -> if snd (DelayLaw.range law) <= last then 0.0 else survival last)
                laws
                survivals
        |]
        let exits, onward = Array.pairwise lasting |> Array.map exitsBetween |> Array.unzip
        {
            Rates = spans |> Array.map (fun (from, until) -> 1.0 / (until - from))
            Exits = exits
            Onward = onward
        }

    /// For delays that all begin on entry, and of which the first to end decides.
    let at (level: int) (laws: Distribution<float>[]) : PhaseChain =
        tryGamma laws |> Option.map (ofGamma level) |> Option.defaultWith (fun () -> onGrid level laws)

    /// The number of phases, without making a grid.
    let length (level: int) (laws: Distribution<float>[]) : int =
        match tryGamma laws with
        | Some(shape, _) when isWhole shape -> int (round shape)
        | Some(shape, _) -> max 1 (int shape) + level + 1
        | None -> resolution level * Array.sumBy _.Cells (piecesOf laws)
