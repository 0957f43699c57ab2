namespace PopFun.Core

open System
open System.Collections.Generic

/// The keys of a model with delays, each asked of finer and finer phases on a `Ladder`, and extrapolated.
[<RequireQualifiedAccess>]
module internal PhaseRefinement =
    /// What an answer that is not sampled aims at without a tolerance, in a constant long run, and on a path or through seasons.
    [<Literal>]
    let private LongRunAim = 1e-7

    [<Literal>]
    let private PathAim = 1e-5

    /// A sampled one costs the usual work at each level.
    [<Literal>]
    let private SampledAim = 2e-3

    /// Without a tolerance, an answer of which the phases leave more than this in doubt has not converged.
    [<Literal>]
    let private Doubtful = 1e-3

    /// What the far tail of a law, which every level leaves out, may add.
    [<Literal>]
    let private Tail = 1e-10

    /// Extrapolation magnifies the errors of the levels, so each is held to this share of a tolerance.
    [<Literal>]
    let private Share = 0.1

    /// The levels of one question, with a context for each that all its keys share.
    [<NoEquality; NoComparison>]
    type private Rungs = { Levels: int[]; Contexts: Lazy<Context>[]; Reached: int ref }

    let private isSparing (context: Context) : bool = (Outline.ofModel context.Model).IsRandom

    let private rungsOf (isSparing: bool) (context: Context) : Rungs =
        let levels = PhaseLevels.rungs isSparing context.Model.Delays.Value
        let settings = { context.Settings with Tolerance = Option.map ((*) Share) context.Settings.Tolerance }
        {
            Levels = levels
            Contexts =
                levels
                |> Array.map (fun level -> lazy (context.OfModel(settings, Phasing.model level context.Model)))
            Reached = ref 0
        }

    let private ofLongRun: Context -> Rungs = Context.shared (fun context -> rungsOf (isSparing context) context)
    let private ofPaths: Context -> Rungs = Context.shared (fun context -> rungsOf (isSparing context) context)

    let private rungs (context: Context) (view: View) : Rungs =
        if view.IsPaths then ofPaths context else ofLongRun context

    /// Whether a key follows individuals, who draw their delays and need no phases.
    let isDrawn (context: Context) (row: Definition) : bool =
        let options = context.Options
        match row.Name with
        | "outbreakProbability" -> true
        | "peak"
        | "peakTime"
        | "infections" -> options.Individuals || options.Cases.IsSome && not options.Individuality.IsDeclined
        | "risk"
        | "declineRisk"
        | "expectedMinimum"
        | "occupancy"
        | "byGroup"
        | "logLikelihood" -> options.Individuals
        | _ -> false

    let private hasPhases (context: Context) : bool =
        context.Model.Delays |> Option.exists (Phasing.isExact >> not)

    /// Whether the key's answer comes from several levels.
    let refines (context: Context) (row: Definition) : bool = hasPhases context && not (isDrawn context row)

    /// The context of the finest phases so far on which a view has been asked.
    let finest (view: View) (context: Context) : Context =
        if hasPhases context then
            let own = rungs context view
            own.Contexts[own.Reached.Value].Value
        else
            context

    /// The limit of the estimates of the last levels, and whether a finer one is needed.
    let private pooled
        (context: Context)
        (row: Definition)
        (candidates: bool * int -> Extrapolation list)
        (found: Estimate list)
        : Estimate * bool =
        let settings, last = context.Settings, List.last found
        let usable = found |> List.rev |> List.takeWhile (fun own -> Double.IsFinite(own.Value + own.Error)) |> List.rev
        if usable.IsEmpty then
            last, false
        else
            let values, errors = [| for own in usable -> own.Value |], [| for own in usable -> own.Error |]
            let chosen = Richardson.best (candidates (last.Method.IsSampled, values.Length)) values errors
            let low, high = Definition.boundsOf row values
            let value = Math.Clamp(Richardson.value chosen values, low, high)
            let truncation, noise = chosen.Truncation values, Richardson.noise chosen errors
            let scale = if row.IsRelative then max (abs value) 1e-12 else max (abs value) 1e-2
            let error = truncation + noise + (if last.Method.IsStructure then 0.0 else Tail * abs value)
            let usual =
                if last.Method.IsSampled then
                    SampledAim * scale
                elif row.View.IsPaths || (Outline.ofModel context.Model).Period.IsSome then
                    PathAim * scale
                else
                    LongRunAim * scale
            let isSettled = truncation <= noise || error <= defaultArg settings.Tolerance usual
            let isSound =
                last.Converged
                || settings.Tolerance |> Option.exists (fun most -> last.Error > Share * most && error <= most)
            let isResolved = (PhaseLevels.unresolved context.Model.Delays.Value).IsNone
            {
                last with
                    Value = value
                    Error = error
                    Converged = isSound && isResolved && (isSettled || truncation <= Doubtful * scale)
            },
            not isSettled

    /// One answer from those of some levels, and an estimate that needs a finer one. Levels before the last that
    /// disagrees with the finest are left out.
    let private combined
        (context: Context)
        (row: Definition)
        (isHeld: bool)
        (levels: int[])
        (found: Answer<ResultValue> list)
        : Answer<ResultValue> * Estimate option =
        let agreeing = found |> List.rev |> List.takeWhile (Ladder.agree (List.last found)) |> List.length
        let used, known, unfinished =
            max agreeing DelayRules.FewestLevels, Dictionary<bool * int, Extrapolation list>(), ref None
        let candidates (isSampled: bool, count: int) =
            if not (known.ContainsKey((isSampled, count))) then
                known[(isSampled, count)] <-
                    Richardson.candidates isSampled (PhaseLevels.steps levels[levels.Length - count ..])
            known[(isSampled, count)]
        let pool (estimates: Estimate list) =
            let estimate, needsMore = pooled context row candidates estimates
            if needsMore then
                unfinished.Value <- Some estimate
            if isHeld then Work.judge context.Settings estimate else estimate
        let blend (numbers: float list) =
            (pool [ for own in numbers -> Estimate.deterministic Method.Collocation own (1e-10 * abs own) ]).Value
        let answer =
            Ladder.combine
                ("The phases of the delays leave " + row.Label)
                pool
                blend
                (List.skip (found.Length - min used found.Length) found)
        answer |> Answer.toOption |> Option.iter (_.Entries >> ignore)
        answer, (if agreeing > 0 && agreeing < used then Some Stop.unknown else unfinished.Value)

    /// The lengths of a key's paths added up, as far as they can be told beforehand.
    let private span (context: Context) (row: Definition) : float =
        let delays = context.Model.Delays.Value.States |> Array.map (fun own -> own.Typical / own.Pace)
        let paths = if isSparing context then 100.0 else 1.0
        match row.Name with
        | _ when (EndemicKeys.tryLongRun row).IsSome -> 100.0 * Array.max delays
        | "survival" -> 100.0 * List.fold max 0.0 context.Options.Times
        | _ when row.View.IsPaths -> paths * defaultArg context.Options.Until (50.0 * Array.min delays)
        | _ -> 20.0 * defaultArg (Outline.ofModel context.Model).Period 0.0

    /// Whether an answer needs a finer level although its error looks small. Whether one path passes a threshold is 0 or 1,
    /// and coarse phases may all agree on the wrong one.
    let private isEarly (context: Context) (row: Definition) (level: int) (answer: Answer<ResultValue>) : bool =
        let delays, estimate = context.Model.Delays.Value, answer |> Answer.toOption |> Option.bind _.Estimate
        let isYesOrNo = row.Basis.IsPaths && estimate |> Option.exists (fun found -> found.Error <= Tail)
        answer.IsKnown
        && Phasing.needsGrid delays
        && (row.View.IsPaths && (level < PhaseLevels.LeastForPaths || isYesOrNo)
            || estimate.IsSome && PhaseLevels.isCoarse estimate.Value.Method.IsSampled delays level)

    /// The rungs from `first` to `last` that a key rests on, and for a key of the endemic state what they leave in doubt.
    let private restingOn (own: Rungs) (row: Definition) (first: int, last: int) : int[] * Lazy<RegimeDoubt> =
        let all = [| first..last |]
        match EndemicKeys.tryLongRun row with
        | Some longRun when Phasing.needsGrid own.Contexts[first].Value.Model.Delays.Value ->
            let states = all |> Array.map (fun rung -> Answer.toOption (longRun own.Contexts[rung].Value))
            match PhasedRegime.usable states with
            | [||] -> all, lazy RegimeDoubt.Clear
            | kept ->
                let doubt () =
                    PhasedRegime.doubt (kept |> Array.map (fun index -> states[index].Value))
                Array.map (Array.get all) kept,
                Stop.lasting (fun () -> Epidemic.following doubt |> Result.defaultValue RegimeDoubt.Open)
        | _ -> all, lazy RegimeDoubt.Clear

    /// From the rung `first` on.
    let private refined
        (context: Context)
        (row: Definition)
        (solve: Context -> Answer<ResultValue>)
        (first: int)
        : Answer<ResultValue> =
        let own, settings, delays = rungs context row.View, context.Settings, context.Model.Delays.Value
        let isHeld = row.Role.IsLeading || not context.Options.IsOverview || context.Options.Keys.IsNamed
        let answers = own.Contexts |> Array.map (fun level -> lazy (Ladder.unlessStopped row.Label (solve level.Value)))
        let at (rung: int) =
            let found = [| for level in answers[first..rung] -> level.Value |]
            let used, doubt = restingOn own row (first, rung)
            let answer, unfinished =
                combined context row isHeld (Array.map (Array.get own.Levels) used) [
                    for index in used -> found[index - first]
                ]
            (answer, doubt, Array.last used, rung),
            (if rung > Array.last used + 1 then
                 None
             elif isEarly context row own.Levels[rung] answer || unfinished.IsNone && not doubt.Value.IsClear then
                 Some Stop.unknown
             else
                 unfinished)
        let mayUse (rung: int) =
            rung < own.Levels.Length
            && (rung <= own.Reached.Value
                || isHeld
                   && not (settings.ShouldStop())
                   && (settings.Tolerance.IsSome || PhaseLevels.isAffordable (span context row) delays own.Levels[rung]))
        let answer, doubt, finest, tried =
            Ladder.climb settings "the phases" own.Reached mayUse at (first + DelayRules.FewestLevels - 1)
        // Remarks are read from the rung that was reached, which must be one that settled.
        if finest < tried then
            own.Reached.Value <- finest
        match answer with
        | Known _ when doubt.Value.IsOpen ->
            Answer.missing
                "not-settled"
                ("The model lies close to where a swing sets in or the infection dies out, and the phases of its delays leave open on which side. "
                 + "With a `Tolerance` they are made finer, and a gamma law of whole shape needs none.")
        | _ -> answer

    let private growthRow (context: Context) : Definition =
        RandomHostKeys.resolve context (Catalogue.ofTarget Target.GrowthRate)

    let private estimateOf (found: Answer<ResultValue>) : Estimate =
        found |> Answer.toOption |> Option.bind _.Estimate |> Option.defaultValue Stop.unknown

    let private growthRate: Context -> Estimate =
        Context.shared (fun context ->
            let row = growthRow context
            estimateOf (refined context row row.Compute 0))

    /// The first rung on the same side of the threshold as the delays themselves, if enough finer ones follow it. The
    /// keys of extinction have a corner there, which no extrapolation passes.
    let private firstAlike (context: Context) : int option =
        let own, verdict = ofLongRun context, Criticality.verdict (growthRate context)
        let isAlike (rung: int) =
            not (verdict.IsGrows || verdict.IsDeclines)
            || Criticality.verdict (estimateOf ((growthRow context).Compute own.Contexts[rung].Value)) = verdict
        seq { 0 .. own.Levels.Length - DelayRules.FewestLevels }
        |> Seq.takeWhile (fun rung ->
            rung = 0 || PhaseLevels.isAffordable 0.0 context.Model.Delays.Value own.Levels[rung + 2])
        |> Seq.tryFind (fun rung -> isAlike rung && isAlike (rung + 1) && isAlike (rung + 2))

    /// The verdict is that of the extrapolated growth rate.
    let private verdict (context: Context) (solve: Context -> Answer<ResultValue>) : Answer<ResultValue> =
        let ofRate = Criticality.verdict (growthRate context)
        solve (finest View.Linear context)
        |> Answer.map (fun found ->
            if found.Word = Some(GrowthKeys.verdictName Verdict.DependsOnStart) then
                found
            else
                ResultValue.Of(GrowthKeys.verdictName ofRate))

    /// The answer to a key, where `solve` gives it for ordinary flows.
    let answer (context: Context) (row: Definition) (solve: Context -> Answer<ResultValue>) : Answer<ResultValue> =
        let byCompartment (level: Context) = solve level |> Answer.map (TraitResults.byStage level row)
        match PhaseResults.refusal context row with
        | Some refused -> refused
        | None when not (refines context row) -> byCompartment context
        | None when row.Name = "verdict" -> verdict context solve
        | None when ExtinctionKeys.rows |> List.exists (fun own -> own.Name = row.Name && own.Name <> "survival") ->
            match firstAlike context with
            | Some first -> refined context row byCompartment first
            | None ->
                Answer.missing
                    "not-converged"
                    ("The infection lies so close to its threshold that the phases of the delays leave "
                     + row.Label
                     + " undecided.")
        | None -> refined context row byCompartment 0

    /// A derivative along a line of models on common random numbers, which `paired` gives for ordinary flows. A step may
    /// leave a gamma law's whole shape, and the next levels of that are close enough.
    let slope
        (context: Context)
        (row: Definition)
        (paired: Context -> ((float -> Model option) -> Estimate option) option)
        : ((float -> Model option) -> Estimate option) option =
        let along (at: float -> Model option) =
            let inLevel (level: Context) =
                let moved = at >> Option.map (Phasing.model level.Model.Delays.Value.Level)
                paired level
                |> Option.bind (fun own -> own moved)
                |> Option.fold (fun _ -> ResultValue.Of >> Known) Inapplicable
            let signed = { row with Role = Role.Leading; IsRelative = false; Bounds = None }
            refined context signed inLevel 0 |> Answer.toOption |> Option.bind _.Estimate
        if refines context row then
            paired (finest row.View context) |> Option.map (fun _ -> along)
        elif context.Model.Delays.IsSome && not (isDrawn context row) then
            paired context
            |> Option.map (fun own at -> own (at >> Option.map (Phasing.model DelayRules.FewestLevels)))
        else
            paired context

    /// What the reader of a key should know of the phases.
    let remarks (context: Context) (row: Definition) : Warning list = [
        if refines context row then
            let delays = context.Model.Delays.Value
            yield! Option.toList (PhaseLevels.unresolved delays)
            let hasHeavyTail (own: DelayedState) =
                Array.contains own.State delays.Written.Infected && own.Laws |> Array.forall DelayLaw.isHeavy
            if
                row.Name = "growthRate"
                && Array.exists hasHeavyTail delays.States
                && (growthRate context).Value < 0.0
            then
                {
                    Code = "heavy-tail"
                    Message =
                        "A lognormal delay, or a Weibull one of a shape under 1, has so long a tail that the last cases of a declining infection may linger more than r says. This r leaves out the longest 1e-11 of the delays."
                }
    ]
