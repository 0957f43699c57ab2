// How far a run of bad environments can reduce a growing population: the Cramér-Lundberg approximation, for a log size
// that changes at a constant rate in each environment (Asmussen & Albrecher 2010).
namespace PopFun.Core

/// The probability that the log of a growing population ever falls by more than x is about `Chances` e^(-`Rate` x), by
/// the environment in which it starts.
[<NoEquality; NoComparison>]
type internal Drawdown = { Rate: float; Chances: float[] }

[<RequireQualifiedAccess>]
module internal Drawdown =
    /// A tail with a larger exponent is sampled well enough by ordinary particles.
    [<Literal>]
    let private Steep = 0.5

    /// The heaviest tail, and the environment that contributes most to it.
    let private heaviest (generator: Matrix) (growths: float[]) : (Drawdown * int) option =
        let count = growths.Length
        let tilted (rate: float) =
            Matrix.init count count (fun row column ->
                generator[row, column] - (if row = column then rate * growths[row] else 0.0))
        let isBelowExponent (rate: float) = (Perron.factorShifted 0.0 (tilted rate)).IsSome
        let leading (matrix: Matrix) =
            match Perron.factorShifted 0.0 matrix with
            | Some factors ->
                List.fold (fun vector _ -> Vec.shares (Dense.substitute factors vector)) (Vec.ones count) [ 1..3 ]
            | None -> Vec.ones count
        match Seq.init 100 (fun halvings -> Steep * 0.5 ** float halvings) |> Seq.tryFind isBelowExponent with
        | Some Steep -> None
        | None -> Some({ Rate = 0.0; Chances = Vec.ones count }, 0)
        | Some low ->
            let rate = fst (Root.bisect 24 isBelowExponent (low, 2.0 * low)) * (1.0 - 1e-7)
            let right, left = leading (tilted rate), leading (Dense.transpose (tilted rate))
            let declines = Vec.init count (fun environment -> left[environment] * max 0.0 -growths[environment])
            let contributions = Array.map2 (*) declines right
            let chance (entry: float) =
                min 1.0 (entry * Vec.sum declines / max 1e-300 (Vec.sum contributions))
            Some(
                { Rate = rate; Chances = Array.map chance right },
                System.Array.IndexOf(contributions, Array.max contributions)
            )

    /// Up to three tails. The heaviest may have so small a constant that others matter more, so its main environment is
    /// made neutral and the search repeated. Row k of `generator` holds the rates of leaving environment k.
    let tails (generator: Matrix) (growths: float[]) : Drawdown list =
        let next (rates: float[]) =
            heaviest generator rates
            |> Option.map (fun (tail, worst) -> tail, Array.updateAt worst (max 0.0 rates[worst]) rates)
        Seq.unfold next growths |> Seq.truncate 3 |> List.ofSeq

    /// A discrete distribution of the drawdown from one environment, as depths and probabilities. It overstates the
    /// depths.
    let falls (tails: Drawdown list) (environment: int) : (float * float) list =
        let deep = [
            for tail in tails do
                for near, far in List.pairwise [ 0.0; 1.0; 2.0; 4.0; 8.0; 16.0; infinity ] do
                    far / tail.Rate, 2.0 * tail.Chances[environment] * (exp -near - exp -far)
        ]
        let total = List.sumBy snd deep
        (0.0, max 0.0 (1.0 - total)) :: [ for depth, chance in deep -> depth, chance / max 1.0 total ]
        |> List.filter (fun (_, chance) -> chance > 0.0)
