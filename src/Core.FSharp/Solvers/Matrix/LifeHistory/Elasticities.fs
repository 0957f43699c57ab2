// Elasticities of λ summed over births, survival and cells (de Kroon et al. 1986), and the generation time that follows
// from them (Bienvenu & Legendre 2015).
namespace PopFun.Core

/// The elasticities of λ, summed over the environments.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal Elasticities = {
    Births: Estimate
    /// To survival, or to the losses.
    Others: Estimate
    /// Of each cell, by rows. None where the seasons' matrices differ in shape.
    Cells: Lazy<Estimate[][] option>
}

/// Sums of elasticities. Each is taken within each version of the gradient, so that it has an error of its own.
[<RequireQualifiedAccess>]
module internal Elasticities =
    let private unscaled: Conversion = { BirthFactor = 1.0; Scale = (fun _ -> 1.0); Divisor = 1.0; Doubt = 0.0 }

    /// For each part, its cells times their slopes, summed over the period.
    let private weighted (grids: FormulaMatrix[]) : Slice[] -> Matrix[] =
        let compiled = Array.map FormulaMatrix.compile grids
        let product (value: float) (slope: float) = if value = 0.0 || slope = 0.0 then 0.0 else value * slope
        let ofSlice (index: int) (slice: Slice) =
            let slopes = slice.Cells[index]
            Matrix(slopes.Rows, slopes.Columns, Array.map2 product (compiled[index] slice.Time).Cells slopes.Cells)
        fun slices -> Array.init grids.Length (fun index -> slices |> Array.map (ofSlice index) |> Tables.total)

    let private ofGradient (parts: Part[]) : Gradient -> Elasticities =
        let births, others = weighted (parts |> Array.map _.Births), weighted (parts |> Array.map _.Others)
        fun gradient ->
            let estimates (compute: Slice[] -> Matrix) =
                let values, errors = Tables.pool unscaled gradient compute
                let estimate (value: float) (error: float) =
                    let own = Estimate.deterministic gradient.Method (value + 0.0) error
                    if gradient.Method.IsSampled then { own with Converged = gradient.Bias < 0.5 } else own
                Array.map2 estimate values.Cells errors.Cells |> Array.chunkBySize values.Columns
            let sum (matrices: Matrix[]) =
                matrices |> Array.sumBy (fun matrix -> Vec.sum matrix.Cells)
            let sums = estimates (fun slices -> Matrix(1, 2, [| sum (births slices); sum (others slices) |]))
            let whole (slices: Slice[]) = Tables.total (Array.append (births slices) (others slices))
            {
                Births = sums[0][0]
                Others = sums[0][1]
                Cells = lazy (if Tables.areAlike parts then Some(estimates whole) else None)
            }

    let ofModel (settings: Settings) (decomposed: DecomposedModel) : Answer<Elasticities> =
        let missing () =
            Answer.missing "no-derivative" "Lambda is zero by the model's structure, so it has no elasticities."
        if (LineageClass.lasting decomposed.Lineages).IsEmpty then
            missing ()
        else
            match MatrixSensitivity.gradients settings Target.GrowthRate 1.0 decomposed with
            | _, reason :: _ -> Missing reason
            | rounds, [] ->
                let worst (found: Elasticities) =
                    let cells = if found.Births.Method.IsSampled then Option.toArray found.Cells.Value else [||]
                    Array.concat [ [| found.Births; found.Others |]; cells |> Array.concat |> Array.concat ]
                    |> Array.maxBy _.Error
                let found =
                    Work.mapRounds (ofGradient (Tables.parts decomposed.Succession)) rounds
                    |> Work.settleOne settings worst "elasticities"
                if System.Double.IsFinite(found.Births.Value + found.Others.Value) then
                    Known found
                else
                    Answer.missing
                        "no-derivative"
                        "Lambda has no derivative in some of the rates, so it has no summed elasticities."

    /// The mean age of parents along a line of descent is the inverse of the elasticity to births (Bienvenu & Legendre 2015).
    let parentAge (births: Estimate) : Answer<Estimate> =
        if births.Value > 0.0 then
            let age = 1.0 / births.Value
            Known {
                births with
                    Value = age
                    Error = age * births.Error / max 0.0 (births.Value - births.Error)
            }
        else
            Answer.missing "no-parents" "Growth in the long run owes nothing to births, so parents have no mean age."
