namespace PopFun.Core

open System

/// A formula as a function of one law's score, with the other laws held.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal LawIntegrand = {
    Formula: Expr
    At: float[] -> float
    /// The same, with the law's value as t.
    Alone: Expr
    /// Whether its log can be a term of the growth rate, as that of a rate or of a factor of one can.
    IsFactor: bool
    HasMean: bool
}

/// A stretch of scores, with the weight and the integrands' sizes at each of its quadrature points.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal ScorePanel = { Until: float; Points: (float * float[])[] }

/// Adaptive quadrature of some integrands over one law. It is the reference by which Gauss's rules are judged.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal LawProfile = {
    Integrands: LawIntegrand[]
    Sample: float -> float[]
    Panels: ScorePanel[]
    /// By integrand, its mean size.
    Scales: float[]
    /// By integrand, whether it is a factor and never zero. One that can be zero gives r = -∞ or has a floor elsewhere.
    HasLog: bool[]
    /// By integrand, the relative error that the shortest panels leave in its mean. It is large at a pole.
    Remainders: float[]
    /// False where the integrands vary too fast for the budget of panels.
    IsResolved: bool
}

[<RequireQualifiedAccess>]
module internal LawProfile =
    [<Literal>]
    let private Reach = 10.0

    [<Literal>]
    let private MostPanels = 4000

    [<Literal>]
    let private Shortest = 1e-10

    /// The nodes with which each piece of a split law must reach `Accuracy`.
    [<Literal>]
    let private PieceNodes = 16

    [<Literal>]
    let private Accuracy = 1e-9

    /// A mean in which the shortest panels leave this much is taken to be infinite.
    [<Literal>]
    let private PoleRemainder = 1e-3

    let private rule: Lazy<(float * float)[]> = lazy (Quadrature.gauss 8)

    let private mean (read: float -> float) (index: int) (points: (float * float[])[]) : float =
        let mutable sum = 0.0
        for weight, sizes in points do
            sum <- sum + weight * read sizes[index]
        sum

    /// A panel is halved until its halves agree with it in each mean and mean log, and the interval bounds of the
    /// integrands show that nothing lies between its points. `draw` sets the law in `values` and gives its value.
    let create (draw: float -> float) (values: float[]) (jumps: float[]) (integrands: LawIntegrand[]) : LawProfile =
        let sample (score: float) =
            Stop.spend (500.0 + 50.0 * float integrands.Length)
            draw score |> ignore
            integrands
            |> Array.map (fun own -> let size = abs (own.At values) in if size < infinity then size else 0.0)
        let pointsOf (low: float, high: float) =
            rule.Value
            |> Array.map (fun (at, weight) ->
                let score = low + at * (high - low)
                weight * (high - low) * Quantile.normalDensity score, sample score)
        let stretches =
            Array.append jumps [| -Reach .. 1.0 .. Reach |] |> Array.distinct |> Array.sort |> Array.pairwise
        let first = Array.map pointsOf stretches
        let summary (points: (float * float[])[]) =
            integrands |> Array.mapi (fun index _ -> mean id index points + NearBound.Least),
            integrands
            |> Array.mapi (fun index own ->
                own.IsFactor && points |> Array.forall (fun (_, sizes) -> sizes[index] > 0.0))
        let (scales, hasLog), panels, remainders =
            summary (Array.concat first), ResizeArray<ScorePanel>(), Array.zeroCreate integrands.Length
        let rec settle (low: float, high: float) (coarse: (float * float[])[]) =
            let middle, mass = 0.5 * (low + high), Quantile.normalMass low high
            let left, right = pointsOf (low, middle), pointsOf (middle, high)
            let fine, range = Array.append left right, lazy (draw low, draw high)
            let gap (read: float -> float) (index: int) = abs (mean read index fine - mean read index coarse)
            let isTrusted (index: int) =
                let own, size = integrands[index], mean id index fine
                // The scores of a short panel have few digits of their own.
                let allowed = 1e-10 * max scales[index] size + 1e-14 * size / (high - low)
                let hidden () =
                    mass * (Smoothness.along (fst range.Value) (snd range.Value) own.Alone).Unresolved
                (not hasLog[index] || gap (max NearBound.Least >> log) index <= 1e-10)
                && (not own.HasMean || gap id index <= allowed && not (mass > 1e-15 && hidden () > allowed))
            let isSettled = Seq.forall isTrusted (seq { 0 .. integrands.Length - 1 })
            if isSettled || high - low < Shortest || panels.Count >= MostPanels + stretches.Length then
                panels.Add { ScorePanel.Until = high; Points = fine }
                if not isSettled then
                    remainders |> Array.iteri (fun index sum -> remainders[index] <- sum + 4.0 * gap id index)
            else
                settle (low, middle) left
                settle (middle, high) right
        Array.iter2 settle stretches first
        let finalScales, finalLogs = summary (panels |> Seq.collect _.Points |> Array.ofSeq)
        {
            Integrands = integrands
            Sample = sample
            Panels = panels.ToArray()
            Scales = finalScales
            HasLog = finalLogs
            Remainders = Array.map2 (/) remainders finalScales
            IsResolved = panels.Count < MostPanels + stretches.Length
        }

    let private nodesOf (profile: LawProfile) (count: int) (low: float, high: float) : (float * float[])[] =
        NormalRule.between count low high
        |> Array.map (fun (score, weight) -> weight * Quantile.normalMass low high, profile.Sample score)

    /// The largest gap between two rules in a relative mean, or in the mean of what `logOf` gives for an integrand.
    let private distance
        (profile: LawProfile)
        (logOf: int -> (float -> float) option)
        (one: (float * float[])[])
        (other: (float * float[])[])
        : float =
        let ofIntegrand (index: int) (own: LawIntegrand) =
            let gap (read: float -> float) = abs (mean read index one - mean read index other)
            max
                (if own.HasMean && profile.Remainders[index] < PoleRemainder then
                     gap id / profile.Scales[index]
                 else
                     0.0)
                (Option.fold (fun _ -> gap) 0.0 (logOf index))
        Array.mapi ofIntegrand profile.Integrands
        |> Array.fold (fun worst gap -> if Double.IsNaN gap then infinity else max worst gap) 0.0

    let private trueLog (profile: LawProfile) (index: int) : (float -> float) option =
        if profile.HasLog[index] then Some(max NearBound.Least >> log) else None

    let pieces (cuts: float[]) : (float * float)[] =
        Array.pairwise (Array.concat [ [| -infinity |]; cuts; [| infinity |] ])

    let private missBy
        (logOf: int -> (float -> float) option)
        (profile: LawProfile)
        (cuts: float[])
        (count: int)
        : float =
        distance
            profile
            logOf
            (pieces cuts |> Array.collect (nodesOf profile count))
            (profile.Panels |> Array.collect _.Points)

    /// How far Gauss's rules of so many nodes between some cuts are from the profile, in a relative mean or a mean log.
    let miss (profile: LawProfile) (cuts: float[]) (count: int) : float = missBy (trueLog profile) profile cuts count

    /// The same where the life cycle has other ways to go on, so that a small rate has no large log.
    let misfit (profile: LawProfile) (cuts: float[]) (count: int) : float =
        missBy (fun index -> Some(fun size -> log (0.1 + size / profile.Scales[index]))) profile cuts count
        + (profile.Remainders |> Array.filter (fun remainder -> remainder < PoleRemainder) |> Vec.sum)

    /// The integrands that have a pole within the law's range, and so no mean.
    let poles (profile: LawProfile) : Expr list = [
        for own, remainder in Array.zip profile.Integrands profile.Remainders do
            if profile.IsResolved && remainder >= PoleRemainder then
                own.Formula
    ]

    /// The further cuts with which Gauss's rules converge quickly, as they do not across a dip or beside a notch.
    /// Each piece takes in panels for as long as its rule agrees with them.
    let splits (profile: LawProfile) (jumps: float[]) : float[] =
        let panels, found = profile.Panels, ResizeArray<float>()
        let rec extend (from: float) (first: int) (last: int) =
            if last + 1 < panels.Length then
                let until = if last + 2 = panels.Length then infinity else panels[last + 1].Until
                let isJump = Array.BinarySearch(jumps, panels[last].Until) >= 0
                let agrees () =
                    let reference = panels[first .. last + 1] |> Array.collect _.Points
                    distance profile (trueLog profile) (nodesOf profile PieceNodes (from, until)) reference <= Accuracy
                if not isJump && agrees () then
                    extend from first (last + 1)
                else
                    if not isJump then
                        found.Add panels[last].Until
                    extend panels[last].Until (last + 1) (last + 1)
        let rough = miss profile jumps PieceNodes
        if rough > Accuracy then
            let finer = miss profile jumps (2 * PieceNodes)
            if finer > max Accuracy (min 1e-5 (0.03 * rough)) then
                extend -infinity 0 0
        found.ToArray()

    /// A bound on what the mean log of a factor gains because its values under 1e-300 are taken as that. The log's tail
    /// is exponential, so the chance of getting so far also tells how much further it goes.
    let underflow (profile: LawProfile) : float =
        let points = profile.Panels |> Array.collect _.Points
        let ofIntegrand (index: int) (hasLog: bool) =
            let chance = mean (fun size -> if size < 1e-290 then 1.0 else 0.0) index points
            if hasLog && chance > 0.0 then 1400.0 * chance / -(log (min 0.99 chance)) else 0.0
        Vec.maxAbs (Array.mapi ofIntegrand profile.HasLog)
