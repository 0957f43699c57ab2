/// Bacaër (2009), on cycles of any shape.
module PopFun.Tests.Bacaer2009

open FsCheck.FSharp
open MathNet.Numerics.LinearAlgebra
open PopFun.Core
open Xunit

let private dense (matrix: Matrix) = CreateMatrix.DenseOfArray(matrix.ToArray())
let private vector (entries: float list) = CreateVector.DenseOfEnumerable entries

let private product size (matrices: Matrix<float> list) =
    List.fold (fun earlier later -> later * earlier) (CreateMatrix.DenseIdentity<float> size) matrices

/// Cycles with a stable population, which ties and lives of bounded length do not have.
let private withStructure count check =
    forMost count Specimens.cycles (fun specimen ->
        let result = Specimen.analysis specimen
        provided result.Structure.IsKnown (fun () -> check specimen result (known result.Structure)))

let private tables target specimen =
    (Sensitivity.run Settings.defaults target (Specimen.model specimen) |> ok).Environments
    |> List.map _.Tables.Head

[<Fact>]
let ``lambda lies between 1 and R0`` () =
    forMost 200 Specimens.cycles (fun specimen ->
        let result = Specimen.analysis specimen
        let r0, lambda = (known result.R0).Value, result.Lambda.Value
        provided (r0 > 0.0) (fun () -> Assert.InRange(lambda, min 1.0 r0 - 1e-12, max 1.0 r0 + 1e-12)))

[<Fact>]
let ``total reproductive value grows by lambda in every season, and the structure repeats`` () =
    withStructure 200 (fun specimen result seasons ->
        near 1e-12 1.0 ((vector seasons.Head.Shares).DotProduct(vector seasons.Head.ReproductiveValue))
        for index, matrix in List.indexed (List.map dense (Specimen.wholes specimen)) do
            let now, next = seasons[index], seasons[(index + 1) % seasons.Length]
            let values = vector now.ReproductiveValue
            near
                (1e-9 * values.L1Norm())
                0.0
                ((vector next.ReproductiveValue * matrix - result.Lambda.Value * values).L1Norm())
            near 1e-9 0.0 (((matrix * vector now.Shares).Normalize 1.0 - vector next.Shares).L1Norm()))

[<Fact>]
let ``r is the entropy of the forward chain plus the potential, and the backward chain reverses it`` () =
    withStructure 50 (fun specimen result _ ->
        let steps = known (Genealogy.chains (Specimen.model specimen))
        let entropyOf (step: GenealogyStep) =
            (dense step.Forward)
                .Map(fun chance -> if chance > 0.0 then -chance * log chance else 0.0)
                .RowSums()
                .DotProduct(vector step.Shares)
        near 1e-9 result.GrowthRate.Value (List.averageBy entropyOf steps + (known result.ReproductivePotential).Value)
        near 1e-9 (List.averageBy entropyOf steps) (known result.Entropy).Value
        for index, step in List.indexed steps do
            let next = vector steps[(index + 1) % steps.Length].Shares
            near 1e-9 0.0 ((vector step.Shares * dense step.Forward - next).L1Norm())
            near 1e-9 0.0 ((next * dense step.Backward - vector step.Shares).L1Norm()))

[<Fact>]
let ``each season's elasticities of lambda sum to one over the number of seasons`` () =
    withStructure 50 (fun specimen _ seasons ->
        for table in tables Target.Lambda specimen do
            near 1e-9 (1.0 / float seasons.Length) (List.concat table.Cells |> List.sumBy _.Value.Elasticity))

[<Fact>]
let ``the sensitivity agrees with those of Caswell and Trevisan and of Lesnoff et al`` () =
    withStructure 50 (fun specimen _ seasons ->
        let matrices = List.map dense (Specimen.wholes specimen)
        let outer (season: SeasonStructure) =
            let values, shares = vector season.ReproductiveValue, vector season.Shares
            values.OuterProduct shares / values.DotProduct shares
        for index, table in List.indexed (tables Target.CycleGrowth specimen) do
            let found = CreateMatrix.DenseOfArray(array2D (table.Cells |> List.map (List.map _.Value.Sensitivity)))
            let before = product matrices.Head.ColumnCount matrices[.. index - 1]
            let after = product matrices[index].RowCount matrices[index + 1 ..]
            for formula in
                [
                    (before * after).Transpose() * outer seasons[index]
                    after.Transpose() * outer seasons.Head * before.Transpose()
                ] do
                near (1e-8 * found.L1Norm()) 0.0 ((formula - found).L1Norm()))

[<Fact>]
let ``rotating the seasons changes nothing`` () =
    forMost 50 Specimens.cycles (fun specimen ->
        let rotate (items: 'T list) = items.Tail @ [ items.Head ]
        let before = Specimen.analysis specimen
        let after =
            Specimen.analysis {
                specimen with
                    BirthCells = rotate specimen.BirthCells
                    OtherCells = rotate specimen.OtherCells
            }
        agree before.GrowthRate after.GrowthRate
        agree (known before.R0) (known after.R0)
        match before.DampingRatio, after.DampingRatio with
        | Known first, Known second -> provided (first.Value < 1e6) (fun () -> agree first second)
        | _ -> Skipped)

[<Seeded>]
let ``R0 is the spectral radius of the next-generation matrix`` () =
    Prop.forAll Specimens.cycles (fun specimen ->
        let result = Specimen.analysis specimen
        let matrix = (known result.NextGeneration).Matrix
        near 1e-9 (known result.R0).Value (if matrix.Rows = 0 then 0.0 else (Perron.spectralBound matrix).Value))
