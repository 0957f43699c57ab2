/// Where a crowded population's matrix has a spectral radius of 1, as its sizes move along a line. Interval arithmetic
/// bounds each cell over a part of the line, and the radius lies between those of the lower and upper bounds, so most
/// parts are ruled out whole and a narrow window is not stepped over (branch and bound: Moore 1966).
[<RequireQualifiedAccess>]
module internal PopFun.Core.CriticalSizes

[<Literal>]
let private Halvings = 40

/// With more open parts than this the bounds are not closing, and only the parts whose ends differ are kept.
[<Literal>]
let private MostParts = 128

/// A radius this close to 1 is not told from it.
[<Literal>]
let private Rounding = 1e-12

/// A part of the line, with whether the population declines at each end.
type private Part = { From: float; Until: float; DeclinesFrom: bool; DeclinesUntil: bool }

let private isUnder (radius: float) (matrix: Matrix) : bool = (Perron.factorShifted radius matrix).IsSome

let sizesOf (variation: Variation) (population: float[]) : float[] =
    variation.Sizes |> Array.map (fun (_, weights) -> Vec.dot weights[0] population)

/// The matrix on some stages, as formulas of the position t, from 0 at the sizes `first` to 1 at `last`.
let private along (variation: Variation) (stages: int[]) (first: float[]) (last: float[]) : FormulaMatrix[] =
    let season, slot = variation.Steps[0][0], Variation.slots variation
    let moving (node: Expr) =
        match node with
        | Expr.Name name ->
            let index = slot name - variation.Laws.Length
            Expr.add (Expr.Number first[index]) (Expr.multiply (Expr.Number(last[index] - first[index])) Expr.Time)
        | _ -> node
    [|
        for plan in [ season.Births; season.Survival ] ->
            FormulaMatrix.select stages stages plan.Cells
            |> FormulaMatrix.mapFormulas (fun cell ->
                Expr.binary Binary.Max Expr.zero (Expr.rewrite moving cell.Formula))
    |]

/// The positions at which the radius passes 1.
let private crossings (grids: FormulaMatrix[]) (matrixAt: float -> Matrix) : float list =
    let declines = matrixAt >> isUnder 1.0
    let bound (side: Interval.Range -> float) (part: Part) =
        let ofCell (cell: Cell) =
            Expr.Number(side (Interval.along part.From part.Until cell.Formula))
        grids |> Array.map (FormulaMatrix.mapFormulas ofCell >> _.Numbers) |> Array.reduce Dense.add
    let crosses (part: Part) = part.DeclinesFrom <> part.DeclinesUntil
    let isOpen (part: Part) =
        crosses part
        || (if part.DeclinesFrom then
                not (isUnder (1.0 + Rounding) (bound _.High part))
            else
                isUnder (1.0 - Rounding) (bound _.Low part))
    let halves (part: Part) =
        let middle = 0.5 * (part.From + part.Until)
        let found = declines middle
        [
            { part with Until = middle; DeclinesUntil = found }
            { part with From = middle; DeclinesFrom = found }
        ]
    let narrow (parts: Part list) (_: int) =
        Stop.spend (1000.0 * float parts.Length)
        parts
        |> List.filter (if parts.Length > MostParts then crosses else isOpen)
        |> List.truncate MostParts
        |> List.collect halves
    let whole = { From = 0.0; Until = 1.0; DeclinesFrom = declines 0.0; DeclinesUntil = declines 1.0 }
    Seq.fold narrow [ whole ] (seq { 1..Halvings }) |> List.filter crosses |> List.map _.From

/// For each point between the sizes of two populations at which the radius on `stages` passes 1: the population with
/// the structure that the matrix keeps there, and with sizes closest to the point's. With one size, it is an equilibrium.
let private onLine (variation: Variation) (stages: int[]) (one: float[], other: float[]) : float[] list =
    let first, last = sizesOf variation one, sizesOf variation other
    let grids = along variation stages first last
    let compiled = Array.map FormulaMatrix.compile grids
    let matrixAt (position: float) =
        compiled |> Array.map ((|>) position) |> Array.reduce Dense.add
    let populationAt (position: float) (factors: Matrix) =
        let iterate = Dense.substitute factors >> Vec.shares
        let shares = Array.zeroCreate one.Length
        Array.iter2 (Array.set shares) stages (iterate (iterate (iterate (Vec.ones stages.Length))))
        let sizes, perHead =
            Array.map2 (fun from until -> from + position * (until - from)) first last, sizesOf variation shares
        Vec.scale (Vec.dot sizes perHead / Vec.dot perHead perHead) shares
    crossings grids matrixAt
    |> List.choose (fun position ->
        Perron.factorShifted (1.0 + 1e-5) (matrixAt position) |> Option.map (populationAt position))
    |> List.filter (Array.forall System.Double.IsFinite)

/// Populations at or near the equilibria between two others. With several sizes the line may pass beside an
/// equilibrium, so each point found is sought again along its own structure, a few times over.
let between (variation: Variation) (stages: int[]) (ends: float[] * float[]) : float[] list =
    let around (population: float[]) =
        onLine variation stages (Vec.scale 0.5 population, Vec.scale 1.5 population)
    let again (population: float[]) (_: int) =
        around population
        |> List.sortBy (fun other -> abs (Vec.sum other - Vec.sum population))
        |> List.tryHead
        |> Option.defaultValue population
    let found = onLine variation stages ends
    if variation.Sizes.Length = 1 then
        found
    else
        // Until the structure has settled, the nearest point may be the other edge of a window, so all are kept.
        let spread = List.collect (around >> List.truncate 3)
        let sought = found |> List.truncate 3 |> spread |> spread
        found @ [ for population in sought -> List.fold again population [ 1..4 ] ]
