namespace PopFun.Core

/// How far sampled rates are refined.
[<RequireQualifiedAccess>]
type internal Effort =
    | Full
    /// Enough for a search that is still far from its root.
    | FirstRound

/// One key of one model, under any settings.
type internal KeySolver = Settings -> Effort -> Answer<Estimate>

/// Many models solved only as closely as their spread deserves: first roughly, and again where that error would show.
[<RequireQualifiedAccess>]
module internal Refinement =
    /// What the first answer aims at.
    [<Literal>]
    let FirstAim = 1e-3

    /// Each round of sampling may be four times the last.
    [<Literal>]
    let private MostRounds = 5

    /// One thread, no progress, and an end after a few rounds: a tolerance alone would set no bound on the work.
    let bounded (aim: float) (settings: Settings) : Settings =
        let rounds = ref 0
        {
            settings with
                Tolerance = Some aim
                Threads = 1
                Report = fun _ -> rounds.Value <- rounds.Value + 1
                ShouldStop = fun () -> rounds.Value > MostRounds || settings.ShouldStop()
        }

    /// The error that is small beside the spread of some first answers. It is at least `finest` times their usual
    /// error, since their spread may be nothing but that error.
    let aim (finest: float) (first: Answer<Estimate>[]) : float =
        let found =
            first
            |> Array.choose Answer.toOption
            |> Array.filter (fun each -> System.Double.IsFinite each.Value)
        if found.Length < 2 then
            infinity
        else
            let values, errors = found |> Array.map _.Value |> Array.sort, found |> Array.map _.Error |> Array.sort
            let spread = 0.5 * (Ranks.quantile 0.84 values - Ranks.quantile 0.16 values)
            max (0.2 * spread) (max Work.DefaultAim (finest * Ranks.quantile 0.5 errors))

    let refine (settings: Settings) (aim: float) (solve: KeySolver) (first: Answer<Estimate>) : Answer<Estimate> =
        match first with
        | Known rough when rough.Method.IsSampled && rough.Error > aim ->
            match solve (bounded aim settings) Effort.Full with
            | Known closer when closer.Error < rough.Error -> Known closer
            | _ -> first
        | _ -> first

    /// The value of an answer that says anything.
    let value (answer: Answer<Estimate>) : float option =
        answer
        |> Answer.toOption
        |> Option.filter (fun found -> found.Error < infinity)
        |> Option.map _.Value
