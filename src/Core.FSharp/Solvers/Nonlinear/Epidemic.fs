/// The paths of a compartment model.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Epidemic

[<Literal>]
let Fine = 1e-11

/// A second run at this tolerance measures the error of the first.
[<Literal>]
let Coarse = 1e-9

let choiceOf (system: CompartmentSystem) : RateChoice =
    match system.Environments with
    | FlowEnvironments.ByCalendar _ -> RateChoice.ByCalendar
    | FlowEnvironments.ByChain chain -> RateChoice.ByChain(Switching.ofModel chain system.Start)
    | FlowEnvironments.ByPeriod length -> RateChoice.ByPeriod length

let isSampled (individuals: bool) (system: CompartmentSystem) : bool =
    individuals || not system.Environments.IsByCalendar

let private maker
    (individuals: bool)
    (watched: int[] option)
    (system: CompartmentSystem)
    : RandomStream -> EpidemicPath =
    let choice = choiceOf system
    fun random ->
        let course = EnvironmentCourse(system, choice, Beginning.given [||], system.Start.Time, random)
        if individuals then
            EpidemicChain(system, course, watched, false, random)
        else
            EpidemicOde(system, course, watched, [||], Coarse)

/// A course of the environment that is the same whenever it is asked for.
let fixedCourse (system: CompartmentSystem) (choice: RateChoice) (beginning: Beginning) : EnvironmentCourse =
    EnvironmentCourse(system, choice, beginning, system.Start.Time, RandomStream(0UL, "paths", 0L))

/// The path of the equations in the first environment, or through a cycle.
let certain (watched: int[] option) (system: CompartmentSystem) (tolerance: float) : EpidemicOde =
    EpidemicOde(system, fixedCourse system RateChoice.ByCalendar (Beginning.given [||]), watched, [||], tolerance)

let following (work: unit -> 'T) : Result<'T, Problem list> =
    try
        Ok(work ())
    with :? UnfollowedException as failure ->
        Error [ failure.Problem ]

let wholeStart (system: CompartmentSystem) : Problem list = [
    for index in Option.toList (Array.tryFindIndex (System.Double.IsInteger >> not) system.Start.Population) do
        Problem.at
            "`Individuals`"
            (Say.quoted system.Names[index]
             + " starts at "
             + Show.number system.Start.Population[index]
             + ", which is not a whole number of individuals.")
            "Give whole numbers under `compartments`."
]

/// The words of `Count`, in which a compartment stands for itself in every group.
let counted (system: CompartmentSystem) (count: string list) : string list =
    let inGroups (word: Word) =
        match Axes.select system.Axes word.Text with
        | states when states.Length > 1 -> [ for state in states -> "#" + string<int>(state + 1) ]
        | [| only |] -> [ system.Names[only] ]
        | _ -> [ word.Text ]
    Selector.words "`Count`" count |> List.collect inGroups

let simulate
    (settings: Settings)
    (request: SimulationRequest)
    (stages: CountedStages)
    (system: CompartmentSystem)
    : Result<SimulationResult, Problem list> =
    let total = stages.Counted 0
    let watched = request.Below |> Option.map (fun _ -> total)
    following (fun () ->
        if isSampled request.Individuals system then
            let create = maker request.Individuals watched system
            Ensemble.run settings request stages (fun random -> create random :> Path)
        else
            let fine, coarse, errors = certain watched system Fine, certain None system Coarse, ResizeArray [ 0.0 ]
            let both = {
                new Path(system.Start.Population) with
                    member this.Advance(time: int) =
                        fine.Advance time
                        coarse.Advance time
                        this.Sizes <- fine.Sizes
                        this.Lowest <- min this.Lowest fine.Lowest
                        let gap = abs (fine.Total total - coarse.Total total)
                        errors.Add(Fine + (if gap > 0.0 then gap / max (fine.Total total) gap else 0.0))
            }
            Ensemble.single settings request stages Method.RungeKutta (fun time -> errors[int time]) both)
