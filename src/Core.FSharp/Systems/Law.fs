namespace PopFun.Core

/// A law on 0, 1, 2, ..., with numbers or formulas for its parameters.
[<RequireQualifiedAccess>]
type internal Law<'T> =
    /// Always this many.
    | Fixed of count: 'T
    | Table of chances: 'T[]
    | Poisson of mean: 'T
    | Geometric of mean: 'T
    /// The variance is mean + mean² / dispersion.
    | NegativeBinomial of mean: 'T * dispersion: 'T

[<RequireQualifiedAccess>]
module internal Law =
    let map (change: 'T -> 'U) (law: Law<'T>) : Law<'U> =
        match law with
        | Law.Fixed count -> Law.Fixed(change count)
        | Law.Table chances -> Law.Table(Array.map change chances)
        | Law.Poisson mean -> Law.Poisson(change mean)
        | Law.Geometric mean -> Law.Geometric(change mean)
        | Law.NegativeBinomial(mean, dispersion) -> Law.NegativeBinomial(change mean, change dispersion)

    let numbers (law: Law<'T>) : 'T list =
        match law with
        | Law.Table chances -> List.ofArray chances
        | Law.NegativeBinomial(mean, dispersion) -> [ mean; dispersion ]
        | Law.Fixed number
        | Law.Poisson number
        | Law.Geometric number -> [ number ]

    let isConstant (law: Law<Expr>) : bool = numbers law |> List.forall _.IsNumber

    /// A bound law as a function of time. Its formulas are compiled once, here.
    let compile (law: Law<Expr>) : float -> Law<float> =
        let compiled = map Expr.compile law
        fun time -> compiled |> map (fun formula -> max 0.0 (formula.Invoke(time, 0.0)))

    let meanFormula (law: Law<Expr>) : Expr =
        // Halving keeps the tree of a long table shallow.
        let rec weighted (chances: Expr[]) (first: int) (last: int) =
            if first = last then
                Expr.multiply (Expr.Number(float first)) chances[first]
            else
                Expr.add (weighted chances first ((first + last) / 2)) (weighted chances ((first + last) / 2 + 1) last)
        match law with
        | Law.Table chances -> weighted chances 0 (chances.Length - 1)
        | Law.Fixed mean
        | Law.Poisson mean
        | Law.Geometric mean
        | Law.NegativeBinomial(mean, _) -> mean

    let mean (law: Law<float>) : float =
        (Expr.compile (meanFormula (map Expr.Number law))).Invoke(0.0, 0.0)
