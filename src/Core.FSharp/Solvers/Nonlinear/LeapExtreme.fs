namespace PopFun.Core

/// The highest total of some compartments within a leap, or with a `sign` of -1 minus the lowest. Between the two ends
/// it is drawn as a Brownian bridge about a parabola (Glasserman 2004, section 6.4).
[<Sealed>]
type internal LeapExtreme(plan: ChainPlan, compartments: int[], sign: float) =
    /// A leap in which the total turns is looked at in so many pieces.
    [<Literal>]
    static let Pieces = 8

    let gains =
        let inside = Array.zeroCreate<float>(plan.System.Names.Length + 1)
        for state in compartments do
            inside[state + 1] <- sign
        Vec.init plan.Sources.Length (fun flow -> inside[plan.Targets[flow] + 1] - inside[plan.Sources[flow] + 1])

    let mutable first = 0.0
    // The expected steps up and down, and how far the middle of the parabola lies above its chord.
    let mutable ups = 0.0
    let mutable downs = 0.0
    let mutable bulge = 0.0

    member _.Begin(path: Path) : unit =
        first <- sign * path.Total compartments
        ups <- 0.0
        downs <- 0.0
        bulge <- 0.0

    /// Takes in the expected events of the flows in one half of the leap.
    member _.Add(hazards: float[], isFirstHalf: bool) : unit =
        for flow in 0 .. gains.Length - 1 do
            let change = gains[flow] * hazards[flow]
            ups <- ups + max 0.0 change
            downs <- downs - min 0.0 change
            bulge <- bulge + (if isFirstHalf then 0.25 else -0.25) * change

    /// The extreme, and at what share of the leap it comes. It is drawn only where it may pass the `record`.
    member _.Draw(path: Path, record: float, random: RandomStream) : struct (float * float) =
        let last = sign * path.Total compartments
        // This variance gives the tail of a walk with unequal steps up and down, and no excursion where one is lacking.
        let variance =
            if abs (ups - downs) <= 1e-6 * ups then
                ups + downs
            else
                2.0 * (ups - downs) / log (ups / downs)
        let mutable height = max first last
        let mutable place = if last > first then 1.0 else 0.0
        if variance > 0.0 && height + max 0.0 bulge + 3.0 * sqrt variance > record then
            let pieces = if abs (last - first) < 6.0 * bulge then Pieces else 1
            let own = variance / float pieces
            let mutable before = first
            let mutable noise = 0.0
            for piece in 1..pieces do
                let share, kept = float piece / float pieces, float (pieces - piece) / float (pieces - piece + 1)
                noise <-
                    if piece = pieces then
                        0.0
                    else
                        MathNet.Numerics.Distributions.Normal.Sample(random.AsRandom, kept * noise, sqrt (kept * own))
                let after = first + share * (last - first) + 4.0 * share * (1.0 - share) * bulge + noise
                let reach = sqrt ((after - before) * (after - before) + 2.0 * own * random.Wait 1.0)
                if floor (0.5 * (before + after + reach)) > height then
                    height <- floor (0.5 * (before + after + reach))
                    place <- share - 0.5 * (1.0 + (before - after) / reach) / float pieces
                before <- after
        struct (height, place)
