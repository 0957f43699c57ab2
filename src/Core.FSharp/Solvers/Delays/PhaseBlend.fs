/// One path from those of a few levels of phases, for a likelihood. The weights are Richardson's and do not depend on the
/// parameters, so the result is smooth in them. They act on logs, so no mean of a count becomes negative.
[<RequireQualifiedAccess>]
module internal PopFun.Core.PhaseBlend

let weights (levels: int[]) : float[] =
    Richardson.weights (PhaseLevels.steps levels) (levels.Length - 1) (levels.Length - 1)

let private isPositive (values: float[]) : bool = values |> Array.forall (fun value -> value > 1e-200)

/// Where some level has nothing, the finest stands.
let value (weights: float[]) (values: float[]) : float =
    if isPositive values then
        exp (Vec.dot weights (Array.map log values))
    else
        Array.last values

/// The derivative of `value`, from those of the values.
let slope (weights: float[]) (values: float[]) (slopes: float[]) : float =
    if isPositive values then
        value weights values * Vec.dot weights (Array.map2 (/) slopes values)
    else
        Array.last slopes

/// The total of each written state's phases.
let totals (axes: Axes) (sizes: float[]) : float[] =
    let found = Array.zeroCreate (axes.Firsts.Length - 1)
    axes.Owners |> Array.iteri (fun state owner -> found[owner] <- found[owner] + sizes[state])
    found

/// Sizes by state, with each total in its first phase.
let spread (axes: Axes) (totals: float[]) : float[] =
    axes.Owners
    |> Array.mapi (fun state owner -> if state = axes.Firsts[owner] then totals[owner] else 0.0)

/// It has the states of the last path.
let path (weights: float[]) (paths: (Axes * Path)[]) : Path =
    let across (read: Axes * Path -> float[]) =
        Array.map read paths |> Array.transpose |> Array.map (value weights)
    let sizes () =
        across (fun (axes, own) -> totals axes own.Sizes) |> spread (fst (Array.last paths))
    {
        new Path(sizes ()) with
            member this.Advance(from: float, until: float) =
                for _, own in paths do
                    own.Advance(from, until)
                this.Sizes <- sizes ()
                this.Flows <- across (snd >> _.Flows)
    }
