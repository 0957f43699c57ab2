namespace PopFun.Core

/// What one epidemic came to.
type internal EpidemicOutcome<'T> = {
    Peak: 'T
    PeakTime: 'T
    Infections: 'T
    /// The infected at the end.
    Remaining: float
    /// How far it was followed.
    Followed: float
    /// A path that was asked only for a given time is over then.
    Ending: Outbreak.Ending
}

/// The peak and size of an epidemic that leaves nothing to chance.
[<RequireQualifiedAccess>]
module internal EpidemicOutcome =
    /// The steps after which an outbreak that has neither ended nor settled is left.
    [<Literal>]
    let MostSteps = 200_000

    let ofPath (system: CompartmentSystem) (ending: Outbreak.Ending) (path: EpidemicPath) : EpidemicOutcome<float> = {
        Peak = path.Peak
        PeakTime = path.PeakTime
        Infections = path.Infections
        Remaining = path.Total system.Infected
        Followed = path.Time
        Ending = ending
    }

    /// Up to a time, or to the end of the outbreak. `course` gives the same course of the environment at each call.
    let exact
        (until: float option)
        (system: CompartmentSystem)
        (course: unit -> EnvironmentCourse)
        : EpidemicOutcome<Estimate> =
        let own = course ()
        let fine = EpidemicOde(system, own, None, [||], Epidemic.Fine)
        let coarse = EpidemicOde(system, course (), None, [||], Epidemic.Coarse)
        let ending =
            match until with
            | Some time ->
                fine.AdvanceTo time
                Outbreak.Ending.Over
            | None -> Outbreak.follow system own MostSteps fine
        coarse.AdvanceTo(if ending.IsOver then fine.Time else min fine.Time (2.0 * fine.PeakTime))
        let estimate (spread: float) (share: float) (pick: EpidemicPath -> float) =
            Estimate.deterministic
                Method.RungeKutta
                (pick fine)
                (abs (pick fine - pick coarse) + share * pick fine + spread)
        let share = if ending.IsOver then 10.0 * Epidemic.Fine else Epidemic.Coarse
        {
            Peak = estimate 0.0 share _.Peak
            PeakTime = estimate fine.PeakSpread Epidemic.Coarse _.PeakTime
            Infections = estimate 0.0 share _.Infections
            Remaining = fine.Total system.Infected
            Followed = fine.Time
            Ending = ending
        }
