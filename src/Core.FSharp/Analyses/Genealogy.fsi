namespace PopFun.Core

/// One season of the ancestral lines of a stable population. Both chains are written by rows.
[<NoComparison>]
type GenealogyStep = {
    Environment: string
    /// Each stage's share of the total reproductive value as the season begins: the chains' stationary law.
    Shares: float list
    /// From a stage now (row) to its descendant's next stage (column).
    Forward: Matrix
    /// From a stage after the season (row) to its ancestor's stage before it (column).
    Backward: Matrix
}

/// The genealogical chains of a constant or cyclic model in discrete time (Bacaër 2009, section 4).
[<RequireQualifiedAccess>]
module Genealogy =
    /// One step for each season. The row of a stage that has no descendants, or no ancestors, is zero.
    val chains: model: Model -> Answer<GenealogyStep list>
