namespace PopFun.Core

/// A law on 0, 1, 2, ..., with numbers or formulas for its parameters.
[<RequireQualifiedAccess>]
type internal OffspringLaw<'T> =
    /// Always this many.
    | Fixed of count: 'T
    | Table of chances: 'T[]
    | Poisson of mean: 'T
    | Geometric of mean: 'T
    /// The variance is mean + mean² / dispersion.
    | NegativeBinomial of mean: 'T * dispersion: 'T

[<RequireQualifiedAccess>]
module internal OffspringLaw =
    let map (change: 'T -> 'U) (law: OffspringLaw<'T>) : OffspringLaw<'U> =
        match law with
        | OffspringLaw.Fixed count -> OffspringLaw.Fixed(change count)
        | OffspringLaw.Table chances -> OffspringLaw.Table(Array.map change chances)
        | OffspringLaw.Poisson mean -> OffspringLaw.Poisson(change mean)
        | OffspringLaw.Geometric mean -> OffspringLaw.Geometric(change mean)
        | OffspringLaw.NegativeBinomial(mean, dispersion) ->
            OffspringLaw.NegativeBinomial(change mean, change dispersion)

    let numbers (law: OffspringLaw<'T>) : 'T list =
        match law with
        | OffspringLaw.Table chances -> List.ofArray chances
        | OffspringLaw.NegativeBinomial(mean, dispersion) -> [ mean; dispersion ]
        | OffspringLaw.Fixed number
        | OffspringLaw.Poisson number
        | OffspringLaw.Geometric number -> [ number ]

    let isConstant (law: OffspringLaw<Expr>) : bool = numbers law |> List.forall _.IsNumber

    /// A bound law as a function of time. Its formulas are compiled once, here.
    let compile (law: OffspringLaw<Expr>) : float -> OffspringLaw<float> =
        let compiled = map Expr.compile law
        fun time -> compiled |> map (fun formula -> max 0.0 (formula.Invoke(time, 0.0)))

    let meanFormula (law: OffspringLaw<Expr>) : Expr =
        // Halving keeps the tree of a long table shallow.
        let rec weighted (chances: Expr[]) (first: int) (last: int) =
            if first = last then
                Expr.multiply (Expr.Number(float first)) chances[first]
            else
                Expr.add (weighted chances first ((first + last) / 2)) (weighted chances ((first + last) / 2 + 1) last)
        match law with
        | OffspringLaw.Table chances -> weighted chances 0 (chances.Length - 1)
        | OffspringLaw.Fixed mean
        | OffspringLaw.Poisson mean
        | OffspringLaw.Geometric mean
        | OffspringLaw.NegativeBinomial(mean, _) -> mean

    let mean (law: OffspringLaw<float>) : float =
        (Expr.compile (meanFormula (map Expr.Number law))).Invoke(0.0, 0.0)
