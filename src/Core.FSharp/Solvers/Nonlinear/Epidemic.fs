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

let wholeStart (written: CompartmentSystem) : Problem list = [
    let system = SettledStart.inWholeNumbers written
    yield! FlowRules.notIndividual "`Individuals`" system
    for index in Option.toList (Array.tryFindIndex (System.Double.IsInteger >> not) system.Start.Population) do
        Problem.at
            "`Individuals`"
            (Say.quoted system.Names[index]
             + " starts at "
             + Show.number system.Start.Population[index]
             + ", which is not a whole number of individuals.")
            "Give whole numbers under `compartments`."
]

/// The words of `Count`, in which a compartment stands for itself in every group, and a label for all its compartments.
let counted (system: CompartmentSystem) (count: string list) : string list =
    let inGroups (word: Word) =
        match Axes.select system.Axes word.Text with
        | states when states.Length > 1 ->
            List.distinct [ for state in states -> "#" + string<int>(system.Axes.Owners[state] + 1) ]
        | [| only |] -> [ system.Names[only] ]
        | _ -> [ word.Text ]
    Selector.words "`Count`" count
    |> NameList.rejoined (Array.append system.Names (system.Axes.Groups.Axes |> Array.collect _.Labels))
    |> List.collect inGroups
