namespace PopFun.Core

/// Ends the paths of a full model that cannot be followed further.
[<Sealed>]
type internal UnfollowedException(problem: Problem) =
    inherit System.Exception(problem.Cause)
    member _.Problem: Problem = problem

/// A span of time in which one tape gives the rates, smoothly. Its ends are times of the period.
[<Struct>]
type internal RateSpan = { Rates: int; From: float; Until: float }

/// What picks the tape of a full model from moment to moment.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal RateChoice =
    | ByCalendar
    | ByChain of ContinuousEnvironment
    /// One is drawn afresh for each period of this length.
    | ByPeriod of float

/// One course of the environment of a full model.
[<Sealed>]
type internal EnvironmentCourse(system: CompartmentSystem, choice: RateChoice, random: RandomStream) =
    let chain =
        match choice with
        | RateChoice.ByChain continuous -> Some(EnvironmentPath(continuous, random))
        | RateChoice.ByCalendar
        | RateChoice.ByPeriod _ -> None

    let draw () : int =
        if choice.IsByPeriod then random.Next system.Rates.Length else 0
    let mutable drawn = draw ()
    let mutable phase = system.Start.Time

    let periodOf (rates: int) : CutPeriod option =
        match system.Calendars[rates], choice with
        | None, RateChoice.ByPeriod length -> Some(CutPeriod.between [| 0.0; length |])
        | calendar, _ -> calendar

    let cross (switched: int option) (span: float) (visit: RateSpan -> unit) : unit =
        let mutable left = span
        while left > 0.0 do
            match periodOf drawn with
            | None ->
                visit { Rates = defaultArg switched 0; From = 0.0; Until = left }
                left <- 0.0
            | Some period ->
                let found = System.Array.BinarySearch(period.Cuts, phase)
                let piece = period.Pieces[(if found >= 0 then found else ~~~found - 1)]
                let room = piece.Until - phase
                let until = if left < room then phase + left else piece.Until
                if until > phase then
                    visit { Rates = defaultArg switched (drawn + piece.Environment); From = phase; Until = until }
                left <- left - room
                phase <- until
                if phase >= period.Length then
                    phase <- 0.0
                    drawn <- draw ()

    /// Visits in order the stretches of the unit of time that begins at `time` after the start.
    member _.Pass(time: int, visit: RateSpan -> unit) : unit =
        match chain with
        | Some path ->
            path.Pass(time, (fun sojourn -> cross (Some sojourn.Environment) (sojourn.Until - sojourn.From) visit))
        | None -> cross None 1.0 visit

/// One path of a full model, which also keeps the record of its epidemic.
[<AbstractClass>]
type internal EpidemicPath(system: CompartmentSystem, course: EnvironmentCourse) =
    inherit Path(system.Start.Population)

    /// The most that were infected at once.
    member val Peak: float = system.Infected |> Array.sumBy (Array.get system.Start.Population) with get, set

    /// When that was, after the start.
    member val PeakTime: float = 0.0 with get, set

    /// The sum of the new infections.
    member val Infections: float = 0.0 with get, set

    /// Moves through a stretch that begins at `elapsed` after the start.
    abstract Cross: stretch: RateSpan * elapsed: float -> unit

    override this.Advance(time: int) : unit =
        let elapsed = ref (float time)
        course.Pass(
            time,
            fun stretch ->
                this.Cross(stretch, elapsed.Value)
                elapsed.Value <- elapsed.Value + (stretch.Until - stretch.From)
        )
