// Bacaër (2018), on the extinction of several types in a random environment: measles, and the data of figure 1.
#load "Checks.fsx"

open PopFun.Core
open Checks

let settings = Settings.defaults
let family = example "measles"
let measles (eps: float) =
    family |> Family.set "eps" eps |> Result.bind Family.model |> valid
let truncation (size: int) (model: Model) = (MasterEquation.rate settings size model |> valid).Value
let meanRate (model: Model) = (GrowthRate.ofMean settings model).Value
let decay (model: Model) =
    Extinction.rate settings model |> valid |> Answer.toOption |> Option.map _.Value

// Figure 1, with the limit α that the paper leaves open. Each μ_200 takes a second: pass `all` to have it in every row.
let sizes = if Array.contains "all" fsi.CommandLineArgs then [ 25; 50; 100; 200 ] else [ 25; 50; 100 ]
let shown (cell: float option) =
    match cell with
    | Some rate -> $"%.4f{rate}"
    | None -> "-"

let columns (cells: string list) = cells |> List.map _.PadLeft(10) |> String.concat ""
printfn $"""%s{columns ([ "ε"; "r"; "ω_1"; "α" ] @ List.map (sprintf "μ_%d") sizes)}"""

for eps in [ 0.25; 0.5; 0.75; 0.9; 1.0; 1.1 ] do
    let model = measles eps
    let rates = [ Some eps; Some (GrowthRate.estimate settings model).Value; Some(meanRate model); decay model ]
    let cells = rates @ List.map (fun size -> Some(truncation size model)) sizes
    printfn $"%s{columns (List.map shown cells)}"

// Section 3.3: while both environments are subcritical the truncations tend to ω_1; later they stay below it.
let mild, lingering = measles 0.5, measles 0.9
check "μ_100 at ε = 0.5, against ω_1" (meanRate mild) 1e-4 (truncation 100 mild)
check "α at ε = 0.5, against ω_1" (meanRate mild) 1e-10 (decay mild).Value
check "μ_200 at ε = 0.9" -0.199356 1e-6 (truncation 200 lingering)
check "α at ε = 0.9" -0.078247 1e-6 (decay lingering).Value
check "ω_1 at ε = 0.9" -0.045041 1e-6 (meanRate lingering)

// Section 2.5: Ω^[n] has K J^n rows, and its spectral bound is the growth rate of the moment of order n.
let spectralBound (matrix: Matrix) =
    let step (vector: float[]) =
        let image =
            Array.init matrix.Rows (fun row ->
                Array.sum (vector |> Array.mapi (fun column x -> matrix[row, column] * x)))
        Array.sum image / Array.sum vector, Array.map2 (fun x change -> x + 0.02 * change) vector image
    Seq.fold (fun (_, vector) _ -> step vector) (0.0, Array.create matrix.Rows 1.0) (seq { 1..2000 })
    |> fst

for order in 1..3 do
    let matrix = MasterEquation.momentMatrix order lingering |> valid
    let moment = (Moments.rate settings (float order) lingering |> known).Value
    check $"spectral bound of Ω^[{order}], with {matrix.Rows} rows" moment 1e-9 (spectralBound matrix)
