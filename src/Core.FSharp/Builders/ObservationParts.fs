namespace PopFun.Core

/// The law of a column of observations. Make one with the module `ObservationLaw`.
[<Sealed>]
type ObservationLaw internal (tree: Tree) =
    member internal _.Tree: Tree = tree

/// Makes laws of observations. Their formulas may use compartments, stages, sizes, named flows and parameters.
[<RequireQualifiedAccess>]
module ObservationLaw =
    let private create (law: ObservedLaw) (fields: (string * string) list) : ObservationLaw =
        ObservationLaw(Node.fields [ for field, formula in ("law", law.Name) :: fields -> field, Node.text formula ])

    /// Counts whose variance is their mean.
    let poisson (mean: string) : ObservationLaw = create ObservedLaw.Poisson [ "mean", mean ]

    /// Counts whose variance is mean + mean² / dispersion.
    let negativeBinomial (mean: string) (dispersion: string) : ObservationLaw =
        create ObservedLaw.NegativeBinomial [ "mean", mean; "dispersion", dispersion ]

    /// Each of `size` individuals is seen with a chance.
    let binomial (size: string) (chance: string) : ObservationLaw =
        create ObservedLaw.Binomial [ "size", size; "chance", chance ]

    /// Measurements with a standard deviation.
    let normal (mean: string) (sd: string) : ObservationLaw = create ObservedLaw.Normal [ "mean", mean; "sd", sd ]

    /// Positive measurements, with the mean and standard deviation of their log.
    let lognormal (meanlog: string) (sdlog: string) : ObservationLaw =
        create ObservedLaw.Lognormal [ "meanlog", meanlog; "sdlog", sdlog ]
