namespace PopFun.Core

/// The chance that the log of a growing population ever falls by more than x is about `Chances` e^(-`Rate` x), by the
/// environment in which it starts.
[<NoEquality; NoComparison>]
type internal Drawdown = { Rate: float; Chances: float[] }

/// How far a long run of bad environments can set back a population that grows: the approximation of Cramér and
/// Lundberg, for a log size that moves at a constant rate in each environment (Asmussen & Albrecher 2010).
[<RequireQualifiedAccess>]
module internal Drawdown =
    /// A tail that falls faster is within the reach of ordinary histories.
    [<Literal>]
    let private Steep = 0.5

    /// The heaviest tail, and the environment that is most to blame for it.
    let private heaviest (generator: Matrix) (growths: float[]) : (Drawdown * int) option =
        let count = growths.Length
        let tilted (rate: float) =
            Matrix.init count count (fun row column ->
                generator[row, column] - (if row = column then rate * growths[row] else 0.0))
        let holds (rate: float) = (Perron.factorShifted 0.0 (tilted rate)).IsSome
        let narrow (low: float, high: float) _ =
            let middle = 0.5 * (low + high)
            if holds middle then middle, high else low, middle
        let leading (matrix: Matrix) =
            match Perron.factorShifted 0.0 matrix with
            | Some factors ->
                List.fold (fun vector _ -> Vec.shares (Dense.substitute factors vector)) (Vec.ones count) [ 1..3 ]
            | None -> Vec.ones count
        match Seq.init 100 (fun halvings -> Steep * 0.5 ** float halvings) |> Seq.tryFind holds with
        | Some Steep -> None
        | None -> Some({ Rate = 0.0; Chances = Vec.ones count }, 0)
        | Some low ->
            let rate = fst (Seq.fold narrow (low, 2.0 * low) (seq { 1..24 })) * (1.0 - 1e-7)
            let right, left = leading (tilted rate), leading (Dense.transpose (tilted rate))
            let falling = Vec.init count (fun environment -> left[environment] * max 0.0 -growths[environment])
            let blame = Array.map2 (*) falling right
            let chance (worth: float) =
                min 1.0 (worth * Vec.sum falling / max 1e-300 (Vec.sum blame))
            Some({ Rate = rate; Chances = Array.map chance right }, System.Array.IndexOf(blame, Array.max blame))

    /// The heaviest tail may be so rare that it hides others, so its cause is taken away and the search repeated.
    /// Row k of `generator` holds the rates of leaving environment k.
    let tails (generator: Matrix) (growths: float[]) : Drawdown list =
        let next (rates: float[]) =
            heaviest generator rates
            |> Option.map (fun (tail, worst) -> tail, Array.updateAt worst (max 0.0 rates[worst]) rates)
        Seq.unfold next growths |> Seq.truncate 3 |> List.ofSeq

    /// Falls with their chances, from one environment. They err on the deep side, and the chances add up to 1.
    let falls (tails: Drawdown list) (environment: int) : (float * float) list =
        let deep = [
            for tail in tails do
                for near, far in List.pairwise [ 0.0; 1.0; 2.0; 4.0; 8.0; 16.0; infinity ] do
                    far / tail.Rate, 2.0 * tail.Chances[environment] * (exp -near - exp -far)
        ]
        let total = List.sumBy snd deep
        (0.0, max 0.0 (1.0 - total)) :: [ for depth, chance in deep -> depth, chance / max 1.0 total ]
        |> List.filter (fun (_, chance) -> chance > 0.0)
