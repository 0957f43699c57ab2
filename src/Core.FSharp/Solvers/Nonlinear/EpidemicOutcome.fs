namespace PopFun.Core

/// What one epidemic came to.
type internal EpidemicOutcome<'T> = {
    Peak: 'T
    PeakTime: 'T
    /// How far from `PeakTime` the total came as high.
    PeakSpread: float
    Infections: 'T
    /// The infected at the end.
    Remaining: float
    /// How far it was followed.
    Followed: float
    /// A path that was asked only for a given time is over then.
    Ending: Outbreak.Ending
}

/// The peak and size of an epidemic. With a `count` of compartments the peak is theirs, and the infections are those who
/// enter them from outside.
[<RequireQualifiedAccess>]
module internal EpidemicOutcome =
    /// The steps after which an outbreak that has neither ended nor settled is left.
    [<Literal>]
    let MostSteps = 200_000

    /// Those that a path must keep.
    let tallies (system: CompartmentSystem) (count: int[] option) : int[][] = [|
        for compartments in Option.toList count do
            let isInside = Option.exists (Set.ofArray compartments).Contains
            Array.init system.Transfers.Length id
            |> Array.filter (fun flow ->
                isInside system.Transfers[flow].To && not (isInside system.Transfers[flow].From))
    |]

    /// The outcome of a new path with the `tallies` of the count, once `follow` has moved it.
    let ofPath
        (system: CompartmentSystem)
        (count: int[] option)
        (path: EpidemicPath)
        (follow: unit -> Outbreak.Ending)
        : EpidemicOutcome<float> =
        let peak = path.Watch(defaultArg count system.Infected)
        let ending = follow ()
        {
            Peak = peak.Height
            PeakTime = peak.Time
            PeakSpread = peak.Spread
            Infections = if count.IsSome then path.Tally 0 else path.Infections
            Remaining = path.Total system.Infected
            Followed = path.Time
            Ending = ending
        }

    let private bySeries
        (count: int[] option)
        (system: CompartmentSystem)
        (until: float)
        : (Method * EpidemicOutcome<float> * EpidemicOutcome<float>) option =
        let tallied =
            tallies system count
            |> Array.tryHead
            |> Option.defaultWith (fun () ->
                Array.init system.Transfers.Length id |> Array.filter (fun flow -> system.Transfers[flow].IsNew))
        let outcome (lane: RationalEpidemic.Lane) : EpidemicOutcome<float> = {
            Peak = lane.Peak.Height
            PeakTime = lane.Peak.Time
            PeakSpread = lane.Peak.Spread
            Infections = lane.Tally
            Remaining = lane.Infected
            Followed = until
            Ending = Outbreak.Ending.Over
        }
        RationalEpidemic.tryFollow system (defaultArg count system.Infected) tallied until
        |> Option.map (fun (fine, coarse) -> Method.TaylorSeries, outcome fine, outcome coarse)

    /// Up to a time, or to the end of the outbreak. `course` gives the same course of the environment at each call.
    let exact
        (until: float option)
        (count: int[] option)
        (system: CompartmentSystem)
        (course: unit -> EnvironmentCourse)
        : EpidemicOutcome<Estimate> =
        let within (tolerance: float) (time: float option) : EpidemicOutcome<float> =
            let own = course ()
            let path = EpidemicOde(system, own, None, tallies system count, tolerance)
            ofPath system count path (fun () ->
                match time with
                | Some last ->
                    path.AdvanceTo last
                    Outbreak.Ending.Over
                | None -> Outbreak.follow system own MostSteps path)
        let twice () =
            let fine = within Epidemic.Fine until
            let last = if fine.Ending.IsOver then fine.Followed else min fine.Followed (2.0 * fine.PeakTime)
            Method.RungeKutta, fine, within Epidemic.Coarse (Some last)
        let method, fine, coarse = until |> Option.bind (bySeries count system) |> Option.defaultWith twice
        let estimate (spread: float) (share: float) (pick: EpidemicOutcome<float> -> float) =
            Estimate.deterministic method (pick fine) (abs (pick fine - pick coarse) + share * abs (pick fine) + spread)
        let share = if fine.Ending.IsOver then 10.0 * Epidemic.Fine else Epidemic.Coarse
        {
            Peak = estimate 0.0 share _.Peak
            PeakTime = estimate fine.PeakSpread Epidemic.Coarse _.PeakTime
            PeakSpread = fine.PeakSpread
            Infections = estimate 0.0 share _.Infections
            Remaining = fine.Remaining
            Followed = fine.Followed
            Ending = fine.Ending
        }
