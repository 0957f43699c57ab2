namespace PopFun.Core

// Groups in discrete time with their structure kept: one life cycle whose rates are arrays over the sites, and dispersal
// as a list of links. A state is stage * sites + site.

/// One rate in all sites.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal SiteRate = {
    Count: int
    Column: FormulaColumn
    IsConstant: bool
    /// Those in which it is not always 0.
    Sites: int[]
    /// Where one of them was written, and for which site.
    PlaceOf: int -> string
}

[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal SiteCell = { Into: int; From: int; Rate: SiteRate }

/// The cells that are not zero in every site.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal SiteSeason = { Births: SiteCell[]; Survival: SiteCell[] }

/// Links from some sites in a row, the first being `From`, to as many in a row from `Into` on. Sites along a coast or on a grid
/// have them, and so have those that are all linked.
[<Struct; RequireQualifiedAccess; NoEquality; NoComparison>]
type internal LinkRun = { From: int; Into: int; Shares: float[] }

/// The dispersal of some stages. What staying and leaving lack of 1 is lost.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal SiteMove = {
    /// Its place among the rules as they were written.
    Rule: int
    Stages: int[]
    /// By site, padded.
    Staying: float[]
    /// Where the links that leave each site begin, and lastly their number.
    Firsts: int[]
    /// By link.
    Targets: int[]
    Leaving: float[]
    /// The same links again: those that lie in long runs, and the others as from, into and share.
    Runs: LinkRun[]
    Singles: struct (int * int * float)[]
}

/// A varying name: one law for all sites, or one for each. The values stand in a step's values from `Slot` on.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal SiteLaw = { Slot: int; Laws: NamedLaw<Expr> option[] }

/// A size in each site, whose values stand from `Slot` on. The weights are by environment, stage and site.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal SiteSize = { Slot: int; Weights: float[][][] }

[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal SiteCeiling = {
    Size: SiteRate
    /// The stages, by environment.
    Capped: int[][]
}

[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal SiteSystem = {
    Sites: int
    Stages: int
    /// Of the states.
    Names: string[]
    /// The seasons of a step in each environment.
    Steps: SiteSeason[][]
    /// By environment, in the order in which they follow its seasons.
    Moves: SiteMove[][]
    Ceilings: SiteCeiling[]
    /// In the order of the names of `Scores`.
    Laws: SiteLaw[]
    Scores: GroupScores
    Sizes: SiteSize[]
    /// The number of a step's values. The last is t.
    Slots: int
    /// Whether births are Poisson whatever the parent's fate, as the individuals of sites are drawn.
    HasPlainBirths: bool
    /// The steps after which all that depends on t repeats.
    Period: int
} with

    member this.HasLaws: bool = this.Laws |> Array.exists (_.Laws >> Array.exists Option.isSome)

    /// About the multiply-adds of a step.
    member this.Cost: float =
        let cells =
            this.Steps
            |> Array.averageBy (Array.sumBy (fun season -> float (season.Births.Length + season.Survival.Length)))
        let links =
            this.Moves
            |> Array.averageBy (
                Array.sumBy (fun move -> float (move.Stages.Length * (move.Targets.Length + this.Sites)))
            )
        let draws = this.Laws |> Array.sumBy (fun law -> 30.0 * float law.Laws.Length)
        300.0 + float this.Sites * (cells + 2.0 * float this.Stages) + 2.0 * links + draws

[<RequireQualifiedAccess>]
module internal SiteSystem =
    /// A move as a matrix on all states.
    let matrixOf (system: SiteSystem) (move: SiteMove) : SparseLu.Rates =
        SparseLu.ofCells system.Names.Length [
            for stage in 0 .. system.Stages - 1 do
                let first, moves = stage * system.Sites, Array.contains stage move.Stages
                for site in 0 .. system.Sites - 1 do
                    struct (first + site, first + site, (if moves then move.Staying[site] else 1.0))
                    if moves then
                        for link in move.Firsts[site] .. move.Firsts[site + 1] - 1 do
                            struct (first + move.Targets[link], first + site, move.Leaving[link])
        ]


    /// The states in which newborns stand as some step ends.
    let birthStates (system: SiteSystem) : int[] =
        let isBorn = Array.zeroCreate<bool> system.Names.Length
        for seasons, moves in Array.zip system.Steps system.Moves do
            let born = Array.zeroCreate<float> system.Names.Length
            for cell in seasons |> Array.collect _.Births do
                for site in cell.Rate.Sites do
                    born[cell.Into * system.Sites + site] <- 1.0
            let after (sizes: float[]) (move: SiteMove) =
                let arrived = Array.zeroCreate sizes.Length
                (matrixOf system move).Multiply(sizes, arrived)
                arrived
            for state in Graph.positives (Array.fold after born moves) do
                isBorn[state] <- true
        Array.init isBorn.Length id |> Array.filter (Array.get isBorn)
