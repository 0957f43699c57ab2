// Draws from a posterior by importance sampling from Student laws about its modes, with a defensive share about the prior
// (Hesterberg 1995). The proposal is refitted to its own weighted points where that helps (Cappé et al. 2008). A heavy tail
// of the weights shows that it does not suffice (Vehtari et al. 2024). A noisy, unbiased likelihood only widens the weights.
namespace PopFun.Core

open System

/// Equally weighted draws from a posterior, in a random order.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal PosteriorSample = {
    Points: ScoredPoint[]
    /// How many independent draws they are worth.
    Effective: float
}

/// Weights that are known by their logs.
[<RequireQualifiedAccess>]
module internal LogWeights =
    /// With the greatest at 1, or all 0.
    let scaled (logs: float[]) : float[] =
        let highest = max (Array.max logs) -Double.MaxValue
        Vec.init logs.Length (fun index -> exp (logs[index] - highest))

    /// Kish's effective number.
    let effective (weights: float[]) : float =
        pown (Vec.sum weights) 2 / max 1e-300 (Vec.dot weights weights)

    /// Hill's (1975) estimate of the shape of the upper tail. The weights have a variance where it is under a half.
    let tailShape (logs: float[]) : float =
        let sorted, count = Array.sortDescending logs, min (logs.Length / 5) (int (3.0 * sqrt (float logs.Length)))
        Array.average (Array.take count sorted) - sorted[count]

    /// The places of so many draws by systematic resampling, in a random order.
    let resample (random: RandomStream) (count: int) (weights: float[]) : int[] =
        let totals, offset = Cumulative.sums weights, random.NextDouble()
        Array.init count (fun index -> Cumulative.pick totals ((float index + offset) / float count))
        |> Array.randomShuffleWith random.AsRandom

[<RequireQualifiedAccess>]
module internal ImportanceSampler =
    /// A proposal whose effective share is this high is not refitted. The noise of a likelihood takes up to a third of it.
    [<Literal>]
    let private GoodShare = 0.6

    /// Under this effective share the proposal does not suffice.
    [<Literal>]
    let private LeastShare = 0.25

    [<Literal>]
    let private MostRefits = 3

    /// The points that are drawn between two reports of progress.
    [<Literal>]
    let private Batch = 500

    /// Tells the caller the share of some work that is done.
    let report (settings: Settings) (work: string) (share: float) : unit =
        settings.Report { Quantity = work + "; share done"; Estimate = Estimate.exact Method.Sampling share }

    /// Points from a proposal, each with the log of its weight. Those of one `round` are numbered from `first`.
    let private weighted
        (settings: Settings)
        (target: ScoredLikelihood)
        (proposal: StudentMixture)
        (round: int)
        (first: int)
        (count: int)
        : (ScoredPoint * float)[] =
        Work.map settings count (fun index ->
            let random = RandomStream(settings.Seed, "importance", int64 round * 4294967296L + int64 (first + index))
            let point = target.At (int64 (random.NextBits())) (proposal.Sample random)
            point, point.LogPosterior - proposal.LogDensity point.Scores)

    let private weightsOf (points: (ScoredPoint * float)[]) : float[] = LogWeights.scaled (Array.map snd points)

    let private shareOf (points: (ScoredPoint * float)[]) : float =
        LogWeights.effective (weightsOf points) / float points.Length

    /// A proposal nearer to some weighted points. Weights that are too uneven to give a covariance are flattened first.
    let private refitted (proposal: StudentMixture) (points: (ScoredPoint * float)[]) : StudentMixture =
        let scores = points |> Array.map (fst >> _.Scores)
        let rec flattened (left: int) (weights: float[]) =
            if left = 0 || LogWeights.effective weights >= 5.0 * float (1 + scores[0].Length) then
                weights
            else
                flattened (left - 1) (Array.map sqrt weights)
        StudentMixture.Blend [
            0.25, proposal
            0.75, StudentMixture [| 1.0, StudentLaw.Fit(scores, flattened 8 (weightsOf points)) |]
        ]

    /// So many draws, or None where the weights are too uneven.
    let trySample
        (settings: Settings)
        (target: ScoredLikelihood)
        (modes: PosteriorMode list)
        (count: int)
        : PosteriorSample option =
        let size = target.Dimensions
        let prior = StudentMixture [| 1.0, StudentLaw(Array.zeroCreate size, Dense.identity size) |]
        let draw (proposal: StudentMixture) =
            weighted settings target (StudentMixture.Blend [ 0.95, proposal; 0.05, prior ])
        let good = if target.IsNoisy then 0.7 * GoodShare else GoodShare
        let rec pilots (round: int) (proposal: StudentMixture) =
            let points = draw proposal round 0 (300 + 40 * size)
            let isLast = round = MostRefits || shareOf points >= good || shareOf points = 0.0
            (shareOf points, round, proposal)
            :: (if isLast then [] else pilots (round + 1) (refitted proposal points))
        let share, round, proposal = pilots 0 (PosteriorModes.mixture modes) |> List.maxBy (fun (share, _, _) -> share)
        // The points are fresh, since a pilot that was chosen for its even weights has missed the largest.
        let all () = [|
            let total = int (ceil (float count / share))
            for first in 0..Batch .. total - 1 do
                report settings "the posterior" (float first / float total)
                yield! draw proposal (round + 1 + MostRefits) first (min Batch (total - first))
        |]
        match (if share >= LeastShare then Some(all ()) else None) with
        | Some points when
            shareOf points >= max (0.8 * LeastShare) (0.5 * share)
            && LogWeights.tailShape (Array.map snd points) < 0.5
            ->
            let weights = weightsOf points
            let chosen = LogWeights.resample (RandomStream(settings.Seed, "resampling", 0L)) count weights
            let copies = chosen |> Array.countBy id |> Array.map (snd >> float)
            Some {
                Points = chosen |> Array.map (fun index -> fst points[index])
                Effective = min (LogWeights.effective weights) (LogWeights.effective copies)
            }
        | _ -> None
