// The results of Bacaër (2009). The paper has formulas but no numbers or figures, so each formula is checked
// on its own special case, a periodic Leslie model.
#load "Checks.fsx"

open PopFun.Core
open Checks

let leslie (births: float list) (survival: float list) =
    let size = births.Length
    VitalRates.Split(
        Matrix.init size size (fun row column -> if row = 0 then births[column] else 0.0),
        Matrix.init size size (fun row column -> if row = column + 1 then survival[column] else 0.0)
    )

let seasons (more: float) =
    Build.cycle [
        "summer", leslie [ 0.2; 1.4 + more; 2.0 ] [ 0.7; 0.8 ]
        "winter", leslie [ 0.1; 0.3; 0.6 ] [ 0.4; 0.6 ]
    ]
    |> valid

let analyse model =
    Analysis.run Settings.defaults Analysis.standard model |> valid
let model = seasons 0.0
let result = analyse model
let structure = known result.Structure

printfn "Equations 6 and 18: the sensitivity to the summer births of the second age"
let sensitivity =
    (Sensitivity.run Settings.defaults Target.Lambda model |> valid)
        .Environments.Head.Tables.Head[0, 1].Value.Sensitivity
check
    "reproductive value times share, over m"
    sensitivity
    1e-12
    (structure[1].ReproductiveValue[0] * structure[0].Shares[1] / 2.0)
check
    "a difference"
    sensitivity
    1e-8
    (((analyse (seasons 1e-5)).Lambda.Value - (analyse (seasons -1e-5)).Lambda.Value) / 2e-5)

printfn "\nEquations 8 and 9: R0 is the root of the next-generation matrix, and lambda lies between it and 1"
let next, r0 = known result.NextGeneration, (known result.R0).Value
printfn $"%A{next.States}\n%A{next.Matrix}"
check "its spectral radius" r0 1e-12 (Build.constant (VitalRates.Whole next.Matrix) |> valid |> analyse).Lambda.Value
check "lambda" ((1.0 + r0) / 2.0) (abs (r0 - 1.0) / 2.0) result.Lambda.Value

printfn "\nEquations 25 to 27: the entropy of the forward chain"
let entropyOf (step: GenealogyStep) =
    let chances = [
        for from in 0..2 do
            for next in 0..2 -> step.Shares[from], step.Forward[from, next]
    ]
    chances
    |> List.sumBy (fun (share, chance) -> if chance > 0.0 then -share * chance * log chance else 0.0)
let entropy = known (Genealogy.chains model) |> List.averageBy entropyOf
check "H" (known result.Entropy).Value 1e-12 entropy
check "H + Phi" result.GrowthRate.Value 1e-12 (entropy + (known result.ReproductivePotential).Value)

printfn "\nSection 2.2: finer and finer Leslie cycles tend to McKendrick's equation"
let fertility time age =
    0.6 * age * (3.0 - age) * (1.0 + 0.8 * cos (2.0 * System.Math.PI * time))
let discrete steps =
    let step = 1.0 / float steps
    let season index =
        let births =
            List.init (3 * steps) (fun age ->
                step * exp (-0.5 * step) * fertility (float (index + 1) * step) (float (age + 1) * step))
        string<int> index, leslie births (List.replicate (3 * steps) (exp (-0.5 * step)))
    float steps
    * (Build.cycle (List.init steps season) |> valid |> GrowthRate.estimate Settings.defaults).Value
let limit = (example "age-structured" |> Family.model |> valid |> GrowthRate.estimate Settings.defaults).Value
for steps in [ 6; 12; 24 ] do
    check $"r with {steps} seasons a year" limit (0.3 / float (steps * steps)) (discrete steps)
