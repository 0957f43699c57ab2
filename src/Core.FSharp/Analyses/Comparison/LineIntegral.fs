/// Splits the change in a quantity along a line among its causes, by integrating its slopes in each (Horiuchi, Wilmoth &
/// Pletcher 2008). Two Gauss rules give the error, and the quantity's own change across each panel checks them.
[<RequireQualifiedAccess>]
module internal PopFun.Core.LineIntegral

/// A quantity on the line from 0 to 1.
[<NoEquality; NoComparison>]
type Integrand = {
    Height: float -> Result<Estimate, Problem list>
    /// In each cause, at a point. Differences may reach as far from it as the second number.
    Slopes: float -> float -> Result<Estimate[], Problem list>
}

[<NoEquality; NoComparison>]
type private Panel = {
    From: float * Estimate
    Until: float * Estimate
    /// They add up to the change across the panel.
    Parts: Estimate[]
    /// The error that narrower panels would remove.
    Shortfall: float
    /// Whether the slopes account for next to none of the change.
    IsAbrupt: bool
}

/// An abrupt change in a panel narrower than this is a jump.
[<Literal>]
let private JumpWidth = 2e-5

/// Errors add, since those of one line are not independent.
let total (terms: Estimate list) : Estimate = {
    Value = terms |> List.sumBy _.Value
    Error = terms |> List.sumBy _.Error
    Method = (terms |> List.tryFind _.Method.IsSampled |> Option.defaultValue terms.Head).Method
    Converged = terms |> List.forall _.Converged
}

let private sum (terms: (float * Estimate[]) list) : Estimate[] =
    Array.init (snd terms.Head).Length (fun cause ->
        total [ for weight, estimates in terms -> Estimate.scale weight estimates[cause] ])

let private byRule (integrand: Integrand) (from: float) (until: float) (count: int) : Result<Estimate[], Problem list> =
    let width = until - from
    List.ofArray (Quadrature.gauss count)
    |> Problem.traverse (fun (at, weight) ->
        integrand.Slopes (from + at * width) (0.5 * width * min at (1.0 - at))
        |> Result.map (fun slopes -> weight * width, slopes))
    |> Result.map sum

/// What the slopes leave of the change is shared among the causes in proportion to their errors, and added to those.
let private balanced
    (from: float * Estimate)
    (until: float * Estimate)
    (fine: Estimate[])
    (coarse: Estimate[])
    : Panel =
    let low, high = snd from, snd until
    let rise, explained = high.Value - low.Value, fine |> Array.sumBy _.Value
    let gaps = Array.map2 (fun (one: Estimate) (other: Estimate) -> abs (one.Value - other.Value)) fine coarse
    let errors =
        fine
        |> Array.mapi (fun cause own -> own.Error + gaps[cause] + 8.0 * Estimate.Epsilon * abs own.Value)
    let shares = Vec.shares (if Vec.sum errors > 0.0 then errors else Vec.ones errors.Length)
    let rounding = 4.0 * Estimate.Epsilon * (abs low.Value + abs high.Value)
    let excess = max 0.0 (abs (rise - explained) - low.Error - high.Error - rounding - (fine |> Array.sumBy _.Error))
    let corrected (cause: int) (own: Estimate) =
        let correction = shares[cause] * (rise - explained)
        {
            own with
                Value = own.Value + correction
                Error = errors[cause] + abs correction + excess
        }
    {
        From = from
        Until = until
        Parts = Array.mapi corrected fine
        Shortfall =
            gaps
            |> Array.mapi (fun cause gap -> gap - fine[cause].Error - coarse[cause].Error)
            |> Array.fold max excess
        IsAbrupt = excess > 1e-7 * abs high.Value && abs explained < 0.01 * abs rise
    }

/// The contributions of the causes to the change from `first` to `second`. `label` names the quantity in a refusal.
let run
    (settings: Settings)
    (label: string)
    (integrand: Integrand)
    (first: Estimate, second: Estimate)
    : Result<Estimate[], Problem list> =
    let isSampled = first.Method.IsSampled || second.Method.IsSampled
    let order, most =
        if not isSampled then 8, 100
        elif settings.Tolerance.IsSome then 4, 32
        else 4, 4
    let usual = (if isSampled then Work.DefaultAim else 1e-11) * max (abs first.Value) (abs second.Value)
    let aim =
        settings.Tolerance
        |> Option.fold (fun _ tolerance -> if isSampled then 0.25 * tolerance else min usual (0.25 * tolerance)) usual
    let panel (from: float * Estimate, until: float * Estimate) =
        Problem.traverse (byRule integrand (fst from) (fst until)) [ order; order - 1 ]
        |> Result.map (fun found -> balanced from until found[0] found[1])
    let halves (whole: Panel) =
        let middle = 0.5 * (fst whole.From + fst whole.Until)
        integrand.Height middle
        |> Result.bind (fun height ->
            Problem.traverse panel [ whole.From, (middle, height); (middle, height), whole.Until ])
    let width (own: Panel) = fst own.Until - fst own.From
    let rec refine (panels: Panel list) : Result<Panel list, Problem list> =
        let ranked = panels |> List.sortByDescending _.Shortfall
        let worst = ranked.Head
        if worst.IsAbrupt && width worst < JumpWidth then
            Problem.fail
                "`Key`"
                (Say.sentence label
                 + " jumps, "
                 + Show.number (System.Math.Round(100.0 * fst worst.From, 1))
                 + "% of the way from the first model to the second, so no sensitivities add up to its difference.")
                "A rate that is zero in only one of them can do that. Compare another key, such as lambda."
        elif
            List.sumBy _.Shortfall panels <= aim
            || panels.Length >= most
            || width worst < 1e-12
            || settings.ShouldStop()
        then
            Ok panels
        else
            match Stop.attempt settings (fun () -> halves worst) with
            | Some finer -> finer |> Result.bind (fun two -> refine (two @ ranked.Tail))
            | None -> Ok panels
    panel ((0.0, first), (1.0, second))
    |> Result.bind (List.singleton >> refine)
    |> Result.map (List.map (fun own -> 1.0, own.Parts) >> sum)
