namespace PopFun.Core

/// The correlations of one name's normal scores between groups.
[<RequireQualifiedAccess>]
type internal Synchrony =
    /// That of every pair. At 1 the groups share a score.
    | Even of float
    | ByPair of Matrix

/// The normal scores of the varying names in all groups.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal GroupScores = {
    Groups: int
    /// By name.
    Between: Synchrony[]
    Autocorrelations: float[]
    /// Between the names, within a group.
    Correlations: Matrix
}

/// Scores that are drawn together, at a cost in proportion to the groups unless their correlations are given by pairs.
/// A name with an even correlation is the symmetric root of its matrix times scores that are independent between groups.
/// Those carry its correlations with other names, which leaves the most room for them.
[<RequireQualifiedAccess>]
module internal GroupScores =
    /// The roots of the two eigenvalues of an even correlation: for the mean of the groups, and for their contrasts.
    let private roots (scores: GroupScores) (name: int) : float * float =
        match scores.Between[name] with
        | Synchrony.Even value -> sqrt (max 0.0 (1.0 + float (scores.Groups - 1) * value)), sqrt (1.0 - value)
        | Synchrony.ByPair _ -> nan, nan

    /// The correlations of two names within a group and between two, if the scores behind them had a correlation of 1.
    let private overlap (scores: GroupScores) (first: int) (second: int) : float * float =
        let (mean, contrast), (otherMean, otherContrast) = roots scores first, roots scores second
        let across = (mean * otherMean - contrast * otherContrast) / float scores.Groups
        across + contrast * otherContrast, across

    let isShared (scores: GroupScores) (name: int) : bool = scores.Between[name] = Synchrony.Even 1.0

    /// The correlation of two scores, each of a name in a group. NaN where nothing settles it: for correlated names of
    /// which one has a matrix, and the other neither the same nor a shared score.
    let correlation (scores: GroupScores) (first: int, one: int) (second: int, other: int) : float =
        let within = scores.Correlations[first, second]
        match scores.Between[first], scores.Between[second] with
        | _ when within = 0.0 || one = other || isShared scores first || isShared scores second -> within
        | Synchrony.Even value, Synchrony.Even same when value = same -> within * value
        | Synchrony.Even _, Synchrony.Even _ ->
            let own, across = overlap scores first second
            within * across / own
        | Synchrony.ByPair pairs, Synchrony.ByPair same when first = second || pairs = same ->
            within * pairs[one, other]
        | _ -> nan

    /// Some names that are correlated with each other and with no others.
    [<RequireQualifiedAccess; NoEquality; NoComparison>]
    type Block = {
        Names: int[]
        /// Each score as a name and a group. Empty where the scores behind the names are drawn for each group apart.
        Scores: (int * int)[]
        /// Of the scores, or else of those behind the names.
        Correlations: Lazy<Matrix>
        Autocorrelations: float[]
    }

    let blocks (scores: GroupScores) : Block[] =
        let ofNames (names: int[]) : Block =
            let isApart =
                names |> Array.forall (fun name -> scores.Between[name].IsEven)
                && not (Array.forall (isShared scores) names)
            let listed = [|
                for name in (if isApart then [||] else names) do
                    for group in 0 .. (if isShared scores name then 0 else scores.Groups - 1) -> name, group
            |]
            let behind (row: int) (column: int) =
                match scores.Correlations[names[row], names[column]] with
                | 0.0 -> 0.0
                | _ when row = column -> 1.0
                | within -> within / fst (overlap scores names[row] names[column])
            {
                Names = names
                Scores = listed
                Correlations =
                    Stop.lasting (fun () ->
                        if isApart then
                            Matrix.init names.Length names.Length behind
                        else
                            Matrix.init listed.Length listed.Length (fun row column ->
                                correlation scores listed[row] listed[column]))
                Autocorrelations =
                    (if isApart then names else Array.map fst listed) |> Array.map (Array.get scores.Autocorrelations)
            }
        Array.init scores.Between.Length (fun name ->
            Graph.positives (Array.map abs (Dense.row name scores.Correlations)))
        |> Graph.classes
        |> Array.map ofNames

    /// Moves on the part of a path's memory that begins at `offset`, and writes the names' scores from it.
    let private ofBlock
        (scores: GroupScores)
        (offset: int)
        (block: Block)
        : unit -> RandomStream * bool * float[] -> float[][] -> unit =
        let lags, groups, isApart = block.Autocorrelations, scores.Groups, block.Scores.Length = 0
        let ones = Vec.ones groups
        let first, later =
            Correlation.factorOfPossible block.Correlations.Value,
            Autoregression.innovationFactor lags block.Correlations.Value
        let apart (fresh: float[][]) (random: RandomStream, isFirst: bool, memory: float[]) (found: float[][]) =
            for row in 0 .. lags.Length - 1 do
                let own, start, (mean, contrast) =
                    found[block.Names[row]], offset + row * groups, roots scores block.Names[row]
                Ziggurat.fill random (System.Span fresh[row])
                System.Array.Clear own
                Vec.addAt lags[row] memory start own 0 groups
                for earlier in 0..row do
                    Vec.addAt (if isFirst then first else later).[row, earlier] fresh[earlier] 0 own 0 groups
                System.Array.Copy(own, 0, memory, start, groups)
                let common = System.Numerics.Vector((mean - contrast) * Vec.dotAt own 0 ones 0 groups / float groups)
                let all = Padded.vectors own
                for at in 0 .. all.Length - 1 do
                    all[at] <- all[at] * contrast + common
        let shared = Array.init scores.Between.Length (isShared scores)
        let listed (fresh: float[]) (random: RandomStream, isFirst: bool, memory: float[]) (found: float[][]) =
            Ziggurat.fill random (System.Span fresh)
            for row in 0 .. lags.Length - 1 do
                let name, group = block.Scores[row]
                memory[offset + row] <-
                    lags[row] * memory[offset + row]
                    + Vec.dotAt (if isFirst then first else later).Cells (row * lags.Length) fresh 0 (row + 1)
                System.Array.Fill(found[name], memory[offset + row], group, (if shared[name] then groups else 1))
        fun () ->
            if isApart then
                apart (Array.init lags.Length (fun _ -> Array.zeroCreate groups))
            else
                listed (Array.zeroCreate lags.Length)

    /// For scores that exist: the length of a path's memory, which starts as zeros, and a maker of samplers. A sampler
    /// is told whether the step is the first, and gives the scores by name and group.
    let sampler (scores: GroupScores) : int * (unit -> RandomStream * bool * float[] -> float[][]) =
        let all = blocks scores
        let offsets =
            all
            |> Array.scan
                (fun sum block ->
                    sum
                    + (if block.Scores.Length = 0 then
                           block.Names.Length * scores.Groups
                       else
                           block.Scores.Length))
                0
        let makers = all |> Array.mapi (fun index -> ofBlock scores offsets[index])
        Array.last offsets,
        fun () ->
            let own, found =
                makers |> Array.map (fun make -> make ()),
                scores.Between |> Array.map (fun _ -> Padded.zeros scores.Groups)
            fun path ->
                for draw in own do
                    draw path found
                found
