/// Moments of whole order, exactly: the monomials of one degree in the population follow a linear model of their own,
/// the symmetric Kronecker power (Bellman 1954; Tuljapurkar 1990).
[<RequireQualifiedAccess>]
module internal PopFun.Core.TensorPower

open System.Collections.Generic

/// The monomials of a degree, each as its sorted stages.
let rec private monomials (size: int) (degree: int) : int list[] =
    if degree = 0 then
        [| [] |]
    else
        monomials size (degree - 1)
        |> Array.collect (fun rest ->
            Array.init (if rest.IsEmpty then size else rest.Head + 1) (fun stage -> stage :: rest))

let private times (stage: int) (monomial: int list) : int list = List.sort (stage :: monomial)

let private positions (basis: int list[]) : IDictionary<int list, int> =
    basis |> Array.mapi (fun index each -> each, index) |> dict

/// Row m holds the expansion of the monomial m of (matrix * p), built up one degree at a time.
let private ofMatrices (degree: int) (matrices: Matrix[]) : Matrix[] =
    let size = matrices[0].Rows
    let nextDegree (lower: Matrix[]) (order: int) =
        let smaller, basis = monomials size (order - 1), monomials size order
        let before, position = positions smaller, positions basis
        let products =
            smaller |> Array.map (fun monomial -> Array.init size (fun stage -> position[times stage monomial]))
        let power (matrix: Matrix) (previous: Matrix) =
            Stop.spend 200.0
            let result = Dense.zeros basis.Length basis.Length
            basis
            |> Array.iteri (fun row monomial ->
                Stop.spend (float (smaller.Length * size))
                let rest = before[monomial.Tail]
                for column in 0 .. smaller.Length - 1 do
                    if previous[rest, column] <> 0.0 then
                        for stage in 0 .. size - 1 do
                            let index = row * basis.Length + products[column][stage]
                            result.Cells[index] <-
                                result.Cells[index] + previous[rest, column] * matrix[monomial.Head, stage])
            result
        Array.map2 power matrices lower
    Seq.fold nextDegree matrices (seq { 2..degree })

/// The rates of change of the monomials, by the product rule.
let private ofRates (degree: int) (rates: FormulaMatrix) : FormulaMatrix =
    let basis = monomials rates.Numbers.Rows degree
    let position, byRow = positions basis, FormulaMatrix.cells rates |> Array.groupBy _.Row |> Map.ofArray
    FormulaMatrix.withTerms (Dense.zeros basis.Length basis.Length) [|
        for monomial in basis do
            for place, stage in List.indexed monomial do
                for cell in defaultArg (byRow.TryFind stage) [||] do
                    {
                        cell with
                            Row = position[monomial]
                            Column = position[times cell.Column (List.removeAt place monomial)]
                    }
    |]

let private count (size: int) (degree: int) : float =
    MathNet.Numerics.SpecialFunctions.Binomial(size + degree - 1, degree)

/// Λ(order) of one lineage, where the order is whole and the system is small enough.
let moment (order: float) (linear: Linear) : Estimate option =
    let degree = int order
    let fits (size: int) (blocks: int) (limit: float) =
        order = float degree && degree >= 1 && degree <= 40 && count size degree * float blocks <= limit
    match linear with
    | Linear.RandomProduct system when
        fits system.Size system.Chain.Rows.Length 1000.0
        && count system.Size degree ** 2.0 * float system.Chain.Count <= 2e7
        ->
        let scale = system.Matrices |> Array.map (fun matrix -> Vec.maxAbs matrix.Cells) |> Array.max
        let powers = ofMatrices degree (system.Matrices |> Array.map (Dense.scale (1.0 / scale)))
        let rate = Floquet.logOf (Perron.spectralBound (MeanProcess.matrix { system with Matrices = powers }))
        Some {
            rate with
                Value = rate.Value + order * log scale
                Error = rate.Error + 8.0 * order * Estimate.Epsilon * (1.0 + abs (log scale))
        }
    | Linear.SwitchedOde ode when fits ode.Size ode.Rates.Length (if ode.IsSeasonal then 80.0 else 1000.0) ->
        Some(MeanProcess.rate (Linear.SwitchedOde { ode with Rates = Array.map (ofRates degree) ode.Rates }))
    | Linear.PeriodicProduct _
    | Linear.RandomProduct _
    | Linear.PeriodicOde _
    | Linear.SwitchedOde _ -> None
    |> Option.filter (fun estimate -> estimate.Converged && System.Double.IsFinite estimate.Value)
