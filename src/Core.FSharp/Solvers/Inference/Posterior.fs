// The posterior of a model's `uncertain` parameters, given its observations. It is sampled in the independent normal scores
// of the priors, where every law, bound and correlation becomes the same standard normal law.
namespace PopFun.Core

open System

/// Draws from a posterior, each known by its number.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal PosteriorDraws = {
    /// Of the parameters of `uncertain`, in their order.
    Values: int -> float[]
    /// Those at the highest mode.
    Top: float[]
    /// Where the model has chance, a draw of its state at the last line.
    Last: int -> PathState option
    /// How many independent draws they are worth.
    Effective: float
    Remarks: Warning list
}

[<RequireQualifiedAccess>]
module internal Posterior =
    /// The limits of the sample that is kept. More draws than that repeat it.
    [<Literal>]
    let private FewestPoints = 500

    [<Literal>]
    let private MostPoints = 500_000

    [<Literal>]
    let private MostParameters = 100

    /// The standard deviation of a sampled log likelihood that particles are added to reach, and the most that can serve.
    [<Literal>]
    let private NoiseAim = 0.6

    [<Literal>]
    let private MostNoise = 2.5

    [<Literal>]
    let private MostParticles = 8192

    /// A family with its priors.
    [<NoEquality; NoComparison>]
    type private Priors = {
        Settings: Settings
        Names: string[]
        /// The lower factor of their correlations.
        Lower: Matrix
        Quantiles: (float -> float)[]
        ObservedAt: float[] -> Result<ObservedModel, Problem list>
    }

    let private valuesAt (priors: Priors) (scores: float[]) : float[] =
        Array.map2 (<|) priors.Quantiles (Dense.apply priors.Lower scores)

    /// The scores at which the priors come nearest to some values.
    let private scoresOf (priors: Priors) (values: float option[]) : float[] =
        let scores = Array.zeroCreate<float> values.Length
        for row in 0 .. values.Length - 1 do
            let rec halve (wanted: float) (low: float) (high: float) =
                let middle = 0.5 * (low + high)
                if high - low < 1e-9 then high
                elif priors.Quantiles[row] middle < wanted then halve wanted middle high
                else halve wanted low middle
            let own = values[row] |> Option.fold (fun _ wanted -> halve wanted -4.0 4.0) 0.0
            if priors.Lower[row, row] > 0.0 then
                scores[row] <- (own - Vec.dot (Dense.row row priors.Lower) scores) / priors.Lower[row, row]
        scores

    /// Scores past 8, to which the prior gives no chance that a double can hold, are not tried.
    let private likelihood (priors: Priors) (isNoisy: bool) (particles: int) : ScoredLikelihood =
        let at (number: int64) (scores: float[]) : ScoredPoint =
            Stop.spend 2e5
            let found =
                if Vec.maxAbs scores < 8.0 then
                    priors.ObservedAt(valuesAt priors scores)
                    |> Result.bind (Likelihood.sample priors.Settings (not isNoisy) particles number)
                    |> Result.toOption
                else
                    None
            {
                Scores = scores
                LogLikelihood = found |> Option.fold (fun _ -> fst) -infinity
                Last = Option.bind snd found
            }
        { Dimensions = priors.Names.Length; IsNoisy = isNoisy; At = at }

    /// The likelihood with the fewest particles that keep its noise small at a mode (Doucet et al. 2015).
    let private quietened
        (priors: Priors)
        (first: ObservedModel)
        (mode: PosteriorMode)
        : Result<ScoredLikelihood, Problem list> =
        let most = min MostParticles (ParticleFilter.mostParticles first)
        let rec from (particles: int) =
            let target = likelihood priors true particles
            let logs =
                Work.map priors.Settings 24 (fun run -> (target.At (int64 run + 1L) mode.Top.Scores).LogLikelihood)
            let tally = Tally.ofValues logs
            let noise =
                if Array.forall Double.IsFinite logs then
                    sqrt (tally.Squares / (tally.Count - 1.0))
                else
                    infinity
            if noise > NoiseAim && particles < most then
                from (min most (2 * particles))
            elif noise <= MostNoise then
                Ok target
            else
                Problem.failAs
                    "filter-collapsed"
                    first.Plan.Place
                    ("Even near the best parameters, "
                     + Say.counted particles "path"
                     + " of the model are too few to follow the observations.")
                    "Give them a wider law, such as negative-binomial, or give the model more chance."
        from 32

    /// The likelihood to sample, and its modes. Particles that are too few to meet the data at any start are multiplied.
    let private explored
        (priors: Priors)
        (first: ObservedModel)
        (written: float[])
        : Result<ScoredLikelihood * PosteriorMode list, Problem list> =
        let isNoisy = first.IsRandom && (HiddenChain.tryExact first).IsNone
        let search (particles: int) =
            ImportanceSampler.report priors.Settings "the modes of the posterior" 0.0
            match PosteriorModes.find priors.Settings (likelihood priors isNoisy particles) written with
            | [] -> None
            | modes -> Some modes
        match List.tryPick search (if isNoisy then [ 128; 1024 ] else [ 128 ]) with
        | Some modes when isNoisy -> quietened priors first modes.Head |> Result.map (fun target -> target, modes)
        | Some modes -> Ok(likelihood priors false 128, modes)
        | None ->
            let opening = "No values that the laws of `uncertain` gave can give the observations. "
            match Likelihood.trial priors.Settings 128 first with
            | Error problems ->
                Error [ { problems.Head with Cause = opening + "With the model's own: " + problems.Head.Cause } ]
            | Ok _ ->
                Problem.fail
                    first.Plan.Place
                    (opening.TrimEnd())
                    "Move the laws, so that they hold the model's own values."

    let private remarks (priors: Priors) (count: int) (sample: PosteriorSample) (effective: float) : Warning list = [
        let scores =
            sample.Points
            |> Array.truncate 1000
            |> Array.map (fun point -> Dense.apply priors.Lower point.Scores)
        let extreme = [
            for axis, name in Array.indexed priors.Names do
                if abs (scores |> Array.averageBy (fun own -> own[axis])) > 3.0 then
                    name
        ]
        if effective < 0.25 * float count then
            {
                Code = "not-converged"
                Message =
                    "The draws from the posterior are worth only "
                    + Say.counted (int effective) "independent one"
                    + ", so the ranges are rough and may be too narrow. Hold fixed the parameters that the data cannot separate, or narrow their laws."
            }
        if not extreme.IsEmpty then
            {
                Code = "prior-conflict"
                Message =
                    "The observations put "
                    + Say.list extreme
                    + " in the outermost 0.2% of the law under `uncertain`. If that law holds the value back, the ranges are wrong: widen it."
            }
    ]

    let private drawsOf (priors: Priors) (count: int) (mode: PosteriorMode) (sample: PosteriorSample) : PosteriorDraws =
        let kept, point = float sample.Points.Length, fun (index: int) -> sample.Points[index % sample.Points.Length]
        let effective = 1.0 / (1.0 / min (float count) kept + max 0.0 (1.0 / sample.Effective - 1.0 / kept))
        {
            Values = fun index -> valuesAt priors (point index).Scores
            Top = valuesAt priors mode.Top.Scores
            Last = fun index -> (point index).Last
            Effective = effective
            Remarks = remarks priors count sample effective
        }

    /// The sampling of a posterior counts as so many paths against the usual effort.
    [<Literal>]
    let private Paths = 8.0

    let private atLevel (priors: Priors) (level: int) : Priors = {
        priors with
            ObservedAt = priors.ObservedAt >> Result.bind (ObservedModels.atLevel level)
    }

    /// How many standard deviations a sample lies from the posterior under another likelihood. To first order that is
    /// the deviation, over the sample, of the difference of the two log likelihoods.
    let private distance (sample: PosteriorSample) (other: Priors) : float =
        let target, count = likelihood other false 128, 32
        let gap (index: int) =
            let point = sample.Points[index * sample.Points.Length / count]
            (target.At 0L point.Scores).LogLikelihood - point.LogLikelihood
        let tally = Work.map other.Settings count gap |> Array.filter Double.IsFinite |> Tally.ofValues
        sqrt (tally.Squares / max 1.0 (tally.Count - 1.0))

    /// With delays, it is sampled again on finer phases for as long as they move it.
    let rec private sampled
        (priors: Priors)
        (count: int)
        (written: float[])
        (first: ObservedModel)
        : Result<PosteriorDraws, Problem list> =
        let points = Math.Clamp(count, FewestPoints + 50 * written.Length, MostPoints)
        explored priors first written
        |> Result.bind (fun (target, modes) ->
            let sample =
                ImportanceSampler.trySample priors.Settings target modes points
                |> Option.defaultWith (fun () -> Tempering.sample priors.Settings target modes points)
            let shift =
                if first.Coarser.Length > 1 && not first.IsRandom then
                    distance sample (atLevel priors (first.Model.Delays.Value.Level - 2))
                else
                    ObservedModels.untriedShift first
            match ObservedModels.tryFiner Paths first with
            | Some level when shift > ObservedModels.Slight ->
                ObservedModels.atLevel level first
                |> Result.bind (sampled (atLevel priors level) count modes.Head.Top.Scores)
            | _ ->
                let found = drawsOf priors count modes.Head sample
                let bias = [
                    for message in Option.toList (ObservedModels.biasOfPhases shift) ->
                        { Code = "not-converged"; Message = message }
                ]
                Ok { found with Remarks = bias @ found.Remarks })

    /// So many draws for a family with observations, whose `uncertain` laws and the factor of their correlations are given.
    /// `individuals` puts the chance of single births and deaths into the likelihood. They depend only on the seed.
    let draw
        (settings: Settings)
        (individuals: bool)
        (count: int)
        (laws: Distribution<float>[], lower: Matrix)
        (family: Family)
        : Result<PosteriorDraws, Problem list> =
        let names = [| for law in family.Prepared.Blueprint.Uncertain -> law.Drawn |]
        let priors = {
            Settings = settings
            Names = names
            Lower = lower
            Quantiles = Array.map Distribution.quantile laws
            ObservedAt =
                Likelihood.observedAt individuals family [| for name in names -> { Parameter = name; Groups = [] } |]
        }
        let work () =
            let values = dict (Family.parameters family)
            Family.model family
            |> Result.bind (ObservedModels.ofModel individuals)
            |> Result.bind (sampled priors count (scoresOf priors [| for name in names -> values[name] |]))
        if names.Length > MostParameters then
            Problem.fail
                "uncertain"
                (Say.counted names.Length "parameter" + " are past the limit of 100 for a posterior.")
                "Hold some of them fixed."
        else
            Stop.attempt settings work
            |> Option.defaultWith (fun () ->
                Problem.failAs
                    "stopped"
                    "`TimeLimit`"
                    "The run was stopped before the posterior was sampled, so there are no ranges."
                    "Allow more time, or ask for fewer `Draws`.")
