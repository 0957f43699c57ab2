/// The equilibrium of a crowded population is the least one.
module PopFun.Tests.EquilibriumTests

open Xunit
open FsCheck
open PopFun.Core

let private equilibrium (text: string) =
    ModelFile.parse text |> ok |> Answers.number Settings.defaults "equilibrium" |> ok |> known

[<Seeded(MaxTest = 10)>]
let ``a narrow window of growth is not stepped over`` (NonNegativeInt place) (NonNegativeInt narrowness) =
    let centre = 7.0 * 1.37 ** float (place % 30)
    let width = centre * 10.0 ** -(1.0 + float (narrowness % 4))
    let window (size: string) = $"0.5 * max(0, 1 - abs({size} - {centre}) / {width})"
    // The rate of 0.9 reaches 1 a fifth of the way up the window, and again far beyond it.
    let first = centre - 0.8 * width
    let births (size: string) = $"0.9 + {window size} + max(0, {size} / {centre} - 3)"
    let n, adults = births "n", births "adults"
    honest (1e-9 * first) first (equilibrium $"stages: [a]\nsizes: {{n: [a]}}\nenvironments: {{e: {{births: '{n}'}}}}")
    // At balance there is one young for each adult.
    let staged (sizes: string) (survival: string) =
        $"stages: [young, adult]\nsizes: {sizes}\nenvironments:\n  e: {{births: [[0, '{adults}'], [0, 0]], survival: [[0, 0], ['{survival}', 0.5]]}}"
    honest (1e-8 * first) (2.0 * first) (equilibrium (staged "{adults: [adult]}" "0.5"))
    honest
        (1e-8 * first)
        (2.0 * first)
        (equilibrium (staged "{adults: [adult], chicks: [young]}" $"0.5 + 1e-3 * tanh(1 - chicks / {first})"))
