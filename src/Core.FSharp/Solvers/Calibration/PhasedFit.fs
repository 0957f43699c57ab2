/// A fit of a model with delays is carried to finer phases for as long as they move its estimates.
[<RequireQualifiedAccess>]
module internal PopFun.Core.PhasedFit

/// A search and its profiles count as so many paths against the usual effort.
[<Literal>]
let private Paths = 4.0

/// How far the top of a surface is from a point, in standard errors: a log likelihood falls by half its square.
let private distance (settings: Settings) (point: float[]) (surface: Surface) : float =
    let top = Climb.ascend settings.ShouldStop { surface with Accuracy = 1e-3 } point
    sqrt (2.0 * max 0.0 (top.Height - surface.HeightAt point))

let private carried
    (settings: Settings)
    (peak: LikelihoodPeak)
    (space: SearchSpace, surface: Surface)
    : LikelihoodPeak =
    let again (own: Summit) = { own with Height = surface.HeightAt own.Point }
    let moved = { peak with Surface = surface; Top = again peak.Top; Rivals = List.map again peak.Rivals }
    MaximumLikelihood.resume settings space moved peak.Top.Point

/// The last space and its peak, with how far half its phases would move the estimates, in standard errors.
let rec refine (settings: Settings) (space: SearchSpace) (peak: LikelihoodPeak) : SearchSpace * LikelihoodPeak * float =
    let point = peak.Top.Point
    let unlessStopped (work: unit -> 'T option) =
        if settings.ShouldStop() then None else Option.flatten (Stop.attempt settings work)
    match space.ObservedAt point with
    | Ok observed when observed.Coarser.Length > 1 && not observed.IsRandom ->
        let shift =
            unlessStopped (fun () ->
                LikelihoodSurface.atLevel settings space point (observed.Model.Delays.Value.Level - 2)
                |> Option.map (snd >> distance settings point))
            |> Option.defaultValue 0.0
        unlessStopped (fun () ->
            ObservedModels.tryFiner Paths observed
            |> Option.filter (fun _ -> shift > ObservedModels.Slight)
            |> Option.bind (LikelihoodSurface.atLevel settings space point)
            |> Option.map (fun finer -> fst finer, carried settings peak finer))
        |> Option.fold (fun _ (finer, found) -> refine settings finer found) (space, peak, shift)
    | Ok observed -> space, peak, ObservedModels.untriedShift observed
    | Error _ -> space, peak, 0.0
