namespace PopFun.Core

open System

/// The highest point that a search found, and what is known of the surface about it.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal LikelihoodPeak = {
    Surface: Surface
    Top: Summit
    /// At the top: Fisher's information if `HasInformation`, and else a curvature from secants.
    Curvature: Matrix
    HasInformation: bool
    /// The tops of other hills that are nearly as high, from the highest.
    Rivals: Summit list
    /// The deviation of a sampled height, and 0 for an exact one.
    Noise: float
}

/// The search for the maximum of a likelihood. An epidemic's is flat far from its peak and may have several, so many
/// points are tried, spread by a Sobol sequence, and the best of them that lie apart are climbed (Rinnooy Kan & Timmer 1987).
[<RequireQualifiedAccess>]
module internal MaximumLikelihood =
    /// Another hill within this of the top is nearly as high.
    [<Literal>]
    let Rivalry = 3.0

    /// Hills are found and compared only to this. The last digits of a rate that runs to infinity are dear, since it is stiff.
    let private roughly (surface: Surface) : Surface = { surface with Accuracy = max surface.Accuracy 1e-3 }

    /// Points over each parameter's law, or else over a few powers of ten about its written value.
    let private spread (settings: Settings) (space: SearchSpace) (bits: int) : float[][] =
        let levels = Sobol.coordinates (RandomStream(settings.Seed, "starts", 0L)) space.Parameters.Length bits
        let place (own: EstimatedParameter) (level: float[]) =
            let scores, quantile = Array.map Quantile.normalScore level, Option.map Distribution.quantile own.Law
            let about (score: float) =
                (if Double.IsFinite(own.High - own.Low) then 0.0 else own.CoordinateOf own.Written) + 1.5 * score
            // A wide law of a rate spreads few points over its small values, so every fourth stays about the written one.
            scores
            |> Array.mapi (fun index score ->
                match quantile with
                | Some _ when index % 4 = 3 -> own.CoordinateOf own.Written + score
                | Some at -> own.CoordinateOf(at score)
                | None -> about score)
        Array.map2 place space.Parameters levels |> Array.transpose |> Array.map Climb.clamped

    let private distance (one: float[]) (other: float[]) : float = Vec.maxAbs (Array.map2 (-) one other)

    /// The written point, and the best of the others that are not close to a better one.
    let private starts
        (settings: Settings)
        (surface: Surface)
        (count: int)
        (candidates: float[][])
        : (float[] * float)[] =
        let heightOf (index: int) =
            if index > 0 && settings.ShouldStop() then
                nan
            else
                Stop.attempt settings (fun () -> surface.HeightAt candidates[index]) |> Option.defaultValue nan
        let tried = Array.zip candidates (Work.map settings candidates.Length heightOf)
        let keep (kept: (float[] * float) list) (point: float[], height: float) =
            if
                kept.Length < count
                && Double.IsFinite height
                && kept |> List.forall (fun (other, _) -> distance point other > 0.25)
            then
                (point, height) :: kept
            else
                kept
        Array.append [| tried[0] |] (tried |> Array.filter (snd >> Double.IsFinite) |> Array.sortByDescending snd)
        |> Array.fold keep []
        |> Array.ofList
        |> Array.sortByDescending snd

    let private report (settings: Settings) (summit: Summit) : unit =
        settings.Report {
            Quantity = "logLikelihood"
            Estimate = { Value = summit.Height; Error = 0.01; Method = Method.Structure; Converged = false }
        }

    /// The summits from the highest. A climb that is stopped within a step gives its start.
    let private climbs (settings: Settings) (surface: Surface) (firsts: (float[] * float)[]) : Summit list =
        let best = ref -infinity
        let climb (index: int) : Summit =
            let point, height = firsts[index]
            let reached =
                if settings.ShouldStop() then
                    None
                else
                    Stop.attempt settings (fun () -> Climb.ascend settings.ShouldStop surface point)
            let summit =
                reached
                |> Option.filter (fun own -> Double.IsFinite own.Height)
                |> Option.defaultValue { Point = point; Height = height; Converged = false }
            if summit.Height > best.Value then
                best.Value <- summit.Height
                report settings summit
            summit
        Work.map settings firsts.Length climb |> List.ofArray |> List.sortByDescending _.Height

    /// With delays, the starts are climbed first on about a third of the phases, at a tenth of the cost. The best start
    /// stays as it is, since so few phases may smooth its hill away.
    let private scouted
        (settings: Settings)
        (space: SearchSpace, typical: ObservedModel, surface: Surface)
        (firsts: (float[] * float)[])
        : (float[] * float)[] =
        typical.Model.Delays
        |> Option.filter (fun delays -> typical.Coarser.Length > 5 && not typical.IsRandom && Phasing.needsGrid delays)
        |> Option.bind (fun delays -> LikelihoodSurface.atLevel settings space (fst firsts[0]) (delays.Level - 3))
        |> Option.map (fun (_, coarse) ->
            let summits = climbs { settings with Report = ignore } (roughly coarse) firsts
            starts settings surface 4 (Array.ofList (fst firsts[0] :: (summits |> List.map _.Point))))
        |> Option.filter (Array.isEmpty >> not)
        |> Option.defaultValue firsts

    /// Whether a valley lies between two summits, on the best way from one to the other. Points of one ridge have none.
    let private areApart (settings: Settings) (surface: Surface) (top: Summit) (other: Summit) : bool =
        let gaps =
            Array.map2
                (fun (one: float) (two: float) -> abs (Math.Clamp(one, -12.0, 12.0) - Math.Clamp(two, -12.0, 12.0)))
                top.Point
                other.Point
        let axis, floor =
            Array.IndexOf(gaps, Array.max gaps), min top.Height other.Height - (if surface.IsNoisy then 1.5 else 0.03)
        let dips (share: float) =
            let between = Array.map2 (fun one two -> one + share * (two - one)) top.Point other.Point
            let from (start: float[]) =
                (Climb.ascend settings.ShouldStop (Climb.holding axis between[axis] surface) (Array.removeAt axis start))
                    .Height
            not (
                surface.HeightAt between >= floor
                || List.exists (fun start -> from start >= floor) [ between; top.Point; other.Point ]
            )
        gaps[axis] > 0.01 && List.exists dips [ 0.5; 0.25; 0.75 ] && not (settings.ShouldStop())

    let private rivalsOf (settings: Settings) (surface: Surface) (summits: Summit list) : Summit list =
        let keep (kept: Summit list) (next: Summit) =
            if kept.Length < 4 && kept |> List.forall (fun known -> areApart settings (roughly surface) known next) then
                kept @ [ next ]
            else
                kept
        let close =
            summits.Tail
            |> List.filter (fun own -> own.Height > summits.Head.Height - Rivalry && (own.Converged || surface.IsNoisy))
        Stop.attempt settings (fun () -> (List.fold keep [ summits.Head ] close).Tail)
        |> Option.defaultValue []

    /// A peak whose search was stopped, and of whose surface nothing more is known.
    let private bare (surface: Surface) (top: Summit) : LikelihoodPeak = {
        Surface = surface
        Top = { top with Converged = false }
        Curvature = Dense.identity top.Point.Length
        HasInformation = false
        Rivals = []
        Noise = 0.0
    }

    let private settle (settings: Settings) (surface: Surface) (rivals: Summit list) (summit: Summit) : LikelihoodPeak =
        let closely (own: Summit) =
            Climb.ascend settings.ShouldStop surface own.Point |> Climb.finish settings.ShouldStop surface
        let summits = summit :: rivals |> List.map closely |> List.sortByDescending _.Height
        let top, rivals = Climb.sharpen settings.ShouldStop surface summits.Head, summits.Tail
        let information = surface.ShapeAt top.Point |> Option.map _.Curvature
        {
            bare surface top with
                Top = top
                Curvature =
                    information |> Option.defaultWith (fun () -> SampledSurface.curvature surface.HeightAt top.Point)
                HasInformation = information.IsSome
                Rivals = rivals |> List.filter (fun own -> own.Height > top.Height - Rivalry)
        }

    let private settleSampled
        (settings: Settings)
        (space: SearchSpace)
        (rivals: Summit list)
        (summit: Summit)
        : LikelihoodPeak =
        let particles, noise = SampledSurface.particlesAt settings space summit.Point
        let top, curvature = SampledSurface.polish settings space particles summit.Point
        let surface = SampledSurface.near settings space particles curvature
        report settings top
        {
            Surface = surface
            Top = top
            Curvature = curvature
            HasInformation = false
            Rivals =
                [ for own in rivals -> { own with Height = surface.HeightAt own.Point } ]
                |> List.filter (fun own -> own.Height > top.Height - Rivalry)
            Noise = noise
        }

    /// The peak that is reached from a point which is higher than that of an earlier one. That may become its rival.
    let resume (settings: Settings) (space: SearchSpace) (earlier: LikelihoodPeak) (point: float[]) : LikelihoodPeak =
        let summit = Climb.ascend settings.ShouldStop earlier.Surface point
        let rivals = rivalsOf settings earlier.Surface (summit :: earlier.Top :: earlier.Rivals)
        if earlier.Surface.IsNoisy then
            settleSampled settings space rivals summit
        else
            settle settings earlier.Surface rivals summit

    let private nowhere (settings: Settings) (space: SearchSpace) (written: float[]) (tried: int) : Problem list =
        let problems =
            Stop.attempt settings (fun () ->
                space.ObservedAt written |> Result.bind (Likelihood.trial settings 128) |> Problem.listed)
        match problems with
        | Some(first :: _ as found) when not (settings.ShouldStop()) ->
            {
                first with
                    Cause =
                        first.Cause
                        + " None of "
                        + Say.counted tried "other starting point"
                        + " gives the observations either."
            }
            :: found.Tail
        | _ -> [
            Problem.at "`TimeLimit`" "The run was stopped before there was any estimate." "Allow more time."
            |> Problem.coded "stopped"
          ]

    let private searchFrom
        (settings: Settings)
        (space: SearchSpace)
        (written: float[])
        (typical: ObservedModel)
        : Result<LikelihoodPeak, Problem list> =
        let count = written.Length
        let surface, hasGradient =
            if typical.IsRandom then
                SampledSurface.rough settings space, false
            else
                LikelihoodSurface.exact settings space typical
        let bits = min (if typical.IsRandom then 7 else 10) (4 + count)
        let candidates = Array.append [| written |] (spread settings space bits)
        match
            starts
                settings
                surface
                (if typical.IsRandom then 3
                 elif hasGradient then min 32 (4 + 3 * count)
                 else min 10 (3 + count))
                candidates
        with
        | [||] -> Error(nowhere settings space written (1 <<< bits))
        | firsts ->
            let summits = climbs settings (roughly surface) (scouted settings (space, typical, surface) firsts)
            let finish () =
                let rivals = rivalsOf settings surface summits
                if typical.IsRandom then
                    settleSampled settings space rivals summits.Head
                else
                    settle settings surface rivals summits.Head
            Ok(
                (if settings.ShouldStop() then None else Stop.attempt settings finish)
                |> Option.defaultValue (bare surface summits.Head)
            )

    /// It fails where no point that was tried has a likelihood. A search that is stopped gives its best so far.
    let search (settings: Settings) (space: SearchSpace) : Result<LikelihoodPeak, Problem list> =
        let written = space.Parameters |> Array.map (fun own -> own.CoordinateOf own.Written)
        space.ObservedAt written
        |> Result.map Ok
        |> Result.defaultWith (fun problems ->
            spread settings space 5
            |> Array.tryPick (space.ObservedAt >> Result.toOption)
            |> Option.fold (fun _ -> Ok) (Error problems))
        |> Result.bind (searchFrom settings space written)
