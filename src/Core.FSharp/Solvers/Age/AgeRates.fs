// The rates of the age model, with the breakpoints that quadrature along a life must respect. The search for them, by
// interval arithmetic (Moore 1966), is PopFun's own.
namespace PopFun.Core

open System

/// The age model's rates, compiled, with the places where they are not smooth.
[<NoEquality; NoComparison>]
type internal AgeRates = {
    Oldest: float
    Period: float option
    /// By time, in any period, and age.
    Fertility: Func<float, float, float>
    Mortality: Func<float, float, float>
    /// 0, each age at which a rate jumps or kinks, and the oldest.
    AgeJumps: float[]
    /// The cuts around narrow peaks and fronts in age.
    AgePeaks: float[]
    /// Those, and enough others for a Gauss rule to be accurate between neighbours.
    AgeCuts: float[]
    /// 0 and each time in the period at which a rate is not smooth.
    TimeStops: float[]
    /// For a time of birth, the ages of the switches and narrow peaks that depend on both time and age.
    MovingCuts: (float -> float[]) option
}

[<RequireQualifiedAccess>]
module internal AgeRates =
    /// The point of [0, period) that a time falls on.
    let phase (period: float) (time: float) : float = time - period * floor (time / period)

    /// Points in order, from `low` to `high` and with both, without those that differ only by their own rounding
    /// or by `slack`.
    let edgesWithin (slack: float) (low: float) (high: float) (points: float seq) : float[] =
        let kept = ResizeArray [ low ]
        for point in Seq.sort points do
            if point - kept[kept.Count - 1] > slack + 2e-14 * abs point && high - point > slack + 2e-14 * abs high then
                kept.Add point
        kept.Add high
        kept.ToArray()

    let edges (low: float) (high: float) (points: float seq) : float[] = edgesWithin 0.0 low high points

    /// A formula in time and age, for times in any period.
    let compile (period: float option) (formula: Expr) : Func<float, float, float> =
        let compiled = Expr.compile formula
        match period with
        | Some length when Expr.exists _.IsTime formula ->
            Func<_, _, _>(fun time age -> compiled.Invoke(phase length time, age))
        | _ -> compiled

    let rec private movingSwitches (formula: Expr) : Expr list =
        let deciding =
            match formula with
            | Expr.If(_, left, right, _, _)
            | Expr.Binary((Binary.Min | Binary.Max | Binary.Mod), left, right) -> [ left; right ]
            | Expr.Unary((Unary.Abs | Unary.Floor), operand)
            | Expr.Lookup(_, operand) -> [ operand ]
            | _ -> []
        let holds (variable: Expr -> bool) = List.exists (Expr.exists variable) deciding
        if holds _.IsTime && holds _.IsSize then
            [ formula ]
        else
            List.collect movingSwitches (Expr.operands formula)

    /// The switches of one variable: those of the parts of a formula that hold it alone, and its own conditions.
    let rec private alone (other: Expr -> bool) (formula: Expr) : Expr list =
        match formula with
        | Expr.If(comparison, left, right, whenTrue, whenFalse) when Expr.exists other formula ->
            let own =
                if List.exists (Expr.exists other) [ left; right ] then
                    []
                else
                    [ Expr.If(comparison, left, right, Expr.one, Expr.zero) ]
            own @ List.collect (alone other) [ left; right; whenTrue; whenFalse ]
        | _ when Expr.exists other formula -> Expr.operands formula |> List.collect (alone other)
        | _ -> [ formula ]

    /// Cuts until each part adds little to the integral so far: its exponential is then smooth enough too.
    let private graded (rate: float -> float) (cuts: float[]) : float list =
        let rule = GaussRule.ofOrder 4
        let total = ref 0.0
        let rec split (depth: int) (from: float, until: float) =
            Stop.spend 500.0
            let part = GaussRule.integrate rule rate from until
            if part > 3.0 + 0.4 * total.Value && total.Value < 1e5 && depth < 30 then
                let middle = 0.5 * (from + until)
                let earlier = split (depth + 1) (from, middle)
                earlier @ middle :: split (depth + 1) (middle, until)
            else
                total.Value <- total.Value + part
                []
        cuts |> Array.pairwise |> List.ofArray |> List.collect (split 0)

    /// The ages that resolve a rate as it stands at one time.
    let private resolve (oldest: float) (isHazard: bool) (formula: Expr) : float list =
        let compiled = Expr.compile formula
        let rate (age: float) = compiled.Invoke(0.0, age)
        let smooth = edges 0.0 oldest (Breakpoints.stops 0.0 oldest [ formula ])
        // A hazard is an exponent, so its error counts against 1; fertility's counts against its own total.
        let size = if isHazard then 1.0 else (GaussRule.refine (fun _ _ -> true) 0 rate smooth).Value
        let refined = GaussRule.refine (fun value error -> error <= 1e-12 * (size + 10.0 * value)) 80 rate smooth
        List.ofArray refined.Edges @ graded rate refined.Edges

    let ofModel (model: Aged) : AgeRates =
        let rates = [ model.Fertility; model.Mortality ]
        let ageParts = List.collect (alone _.IsTime) rates
        let jumps = ageParts |> Seq.collect (Breakpoints.jumps 0.0 model.Oldest) |> edges 0.0 model.Oldest
        let period = defaultArg model.Period 1.0
        let resolved = [
            for formula, isHazard in [ model.Fertility, false; model.Mortality, true ] do
                let frozen = [
                    for share in [ 0.13; 0.47; 0.81 ] -> MovingPeaks.atTime (Expr.Number(share * period)) formula
                ]
                yield! frozen |> List.distinct |> List.collect (resolve model.Oldest isHazard)
        ]
        let moving = List.collect movingSwitches rates
        let peaks = List.collect (MovingPeaks.find period model.Oldest) rates
        let movingCuts (birth: float) =
            let time = Expr.binary Binary.Mod (Expr.add (Expr.Number birth) Expr.Size) (Expr.Number period)
            moving
            |> Seq.collect (MovingPeaks.atTime time >> Breakpoints.jumps 0.0 model.Oldest)
            |> Seq.append (
                Breakpoints.stops 0.0 model.Oldest [ for peak in peaks -> MovingPeaks.atTime time peak.Part ]
            )
            |> Array.ofSeq
        let narrow = ageParts |> List.map (MovingPeaks.narrowCuts model.Oldest (0.02 * min period model.Oldest))
        let stops = Breakpoints.stops 0.0 period (List.collect (alone _.IsSize) rates)
        {
            Oldest = model.Oldest
            Period = model.Period
            Fertility = compile model.Period model.Fertility
            Mortality = compile model.Period model.Mortality
            AgeJumps = jumps
            AgePeaks = Array.concat (narrow @ (peaks |> List.map _.Ages)) |> Array.sort
            AgeCuts =
                edges
                    0.0
                    model.Oldest
                    (Seq.concat [ Seq.ofArray jumps; resolved; Breakpoints.stops 0.0 model.Oldest ageParts ])
            TimeStops =
                if peaks.IsEmpty then
                    Array.append [| 0.0 |] stops
                else
                    let all = edges 0.0 period (Array.concat (stops :: (peaks |> List.map _.Times)))
                    all[.. all.Length - 2]
            MovingCuts = if moving.IsEmpty && peaks.IsEmpty then None else Some movingCuts
        }
