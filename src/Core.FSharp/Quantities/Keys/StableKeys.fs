/// The keys of the stable population of a constant or periodic model.
[<RequireQualifiedAccess>]
module internal PopFun.Core.StableKeys

let demography: Context -> Demography =
    Context.shared (fun context ->
        (Context.growthSolver context).Classes
        |> Option.map (Demography.ofDecomposed context.Options.Phases)
        |> Option.map (PhaseResults.demography context.LongRun)
        |> Option.defaultValue Demography.none)

/// The ages of the profile, which only the age model has, and the profile.
let profile: Context -> float list * Answer<Phase list> =
    Context.shared (fun context ->
        match context.Options.Phases, context.Linear.Dynamics with
        | None, _
        | _, (Dynamics.RandomPeriods _ | Dynamics.Pulses _) -> [], Inapplicable
        | Some _, Dynamics.Matrices _ -> [], (demography context).Profile
        | Some count, Dynamics.Ages aged ->
            if System.Double.IsFinite (GrowthKeys.growthRate context).Value then
                let ages, phases = AgeGrowth.profile count aged
                ages, Known phases
            else
                [], Inapplicable)

let nextGeneration: Context -> Answer<NextGeneration> =
    Context.shared (fun context ->
        match context.Linear.Dynamics.Succession with
        | Some succession when not succession.IsStochastic ->
            GrowthKeys.r0 context |> Answer.bind (fun _ -> NextGenerations.ofSuccession succession)
        | _ -> Inapplicable)

let equilibrium: Context -> Answer<Equilibrium> =
    Context.shared (fun context ->
        match context.Linear.Dynamics with
        | Dynamics.Pulses pulsed -> PulseGrowth.equilibrium pulsed
        | Dynamics.Matrices _ ->
            GrowthKeys.crowded context
            |> Option.bind _.Equilibria
            |> Option.fold (fun _ -> CrowdedEquilibrium.least) Inapplicable
        | Dynamics.RandomPeriods _
        | Dynamics.Ages _ -> Inapplicable)

let private phaseFaults (context: Context) : Problem list = [
    let dynamics = context.Linear.Dynamics
    match context.Options.Phases with
    | Some count when count < 1 || count > 10_000 ->
        Problem.at "`Phases`" (string<int> count + " is not between 1 and 10000.") "Give a number of times such as 12."
    | Some _ when not (dynamics.IsAges || dynamics.Succession |> Option.exists _.IsPeriodic) ->
        Problem.at
            "`Phases`"
            "Only a constant or seasonal model in continuous time has a profile through its period."
            "Leave the option out."
    | _ -> ()
]

[<Literal>]
let private Settling = "matrices that are constant or come in a fixed cycle or period"

[<Literal>]
let private InSteps = "matrices in discrete time that are constant or come in a fixed cycle"

[<Literal>]
let private Crowded =
    "birth pulses, or `sizes` or a `ceiling` in an environment that is constant or a fixed cycle"

let private bySeason (part: SeasonStructure -> ResultValue) (seasons: SeasonStructure list) : ResultValue =
    ResultValue.OfFields [ for season in seasons -> season.Environment, part season ]

/// A row that gives one number for each stage of each season.
let private byStage
    (name: string)
    (label: string)
    (meaning: string)
    (numbers: SeasonStructure -> float list)
    : Definition =
    let entries (seasons: SeasonStructure list) () = [
        for season in seasons do
            for stage, number in List.zip season.Stages (numbers season) do
                ResultEntry(name, label, number).In(season.Environment).OfStage stage
    ]
    Definition.nested name label meaning (fun context ->
        (demography context).Structure
        |> Answer.map (fun seasons ->
            (bySeason (numbers >> ResultValue.OfNumbers) seasons).WithEntries(entries seasons)))
    |> Definition.requiring Settling

let private ofProfile (context: Context) : Answer<ResultValue> =
    let ages, found = profile context
    let item (phase: Phase) =
        ResultValue.OfFields [
            "time", ResultValue.Of phase.Time
            "structure", ResultValue.OfNumbers phase.Structure
            "reproductiveValue", ResultValue.OfNumbers phase.ReproductiveValue
        ]
    let entries (phases: Phase list) () = [
        let written (age: float) =
            age.ToString System.Globalization.CultureInfo.InvariantCulture
        let labels = if ages.IsEmpty then (Outline.ofModel context.Model).StageNames else List.map written ages
        for phase in phases do
            for label, share, value in List.zip3 labels phase.Structure phase.ReproductiveValue do
                ResultEntry("profileStructure", "the stable structure", share).AtPoint(phase.Time).OfStage label
                ResultEntry("profileReproductiveValue", "the reproductive value", value).AtPoint(phase.Time).OfStage
                    label
    ]
    found
    |> Answer.map (fun phases -> ResultValue.OfItems(List.map item phases).WithEntries(entries phases))

let private ofNextGeneration (found: NextGeneration) : ResultValue =
    ResultValue.OfFields [ "states", ResultValue.OfWords found.States; "matrix", ResultValue.OfRows found.Matrix ]

let private neverSettles (context: Context) : Warning list = [
    if
        context.Linear.Dynamics.Succession |> Option.exists _.IsStochastic
        && context.Linear.Start.Population.Length > 1
    then
        {
            Code = "no-stable-structure"
            Message = "In a random environment the structure never settles. For its mean, add meanStructure to `Keys`."
        }
]

let rows: Definition list =
    [
        Definition.nested "stages" "the stages" "The names of the stages as each season begins" (fun context ->
            (demography context).Structure |> Answer.map (bySeason (_.Stages >> ResultValue.OfWords)))
        |> Definition.requiring Settling

        byStage
            "stableStructure"
            "the stable structure"
            "The stages' shares of the stable population as each season begins"
            _.Shares
        |> Definition.remarking neverSettles

        byStage
            "reproductiveValue"
            "the reproductive value"
            "Each stage's worth to the distant future as each season begins"
            _.ReproductiveValue

        Definition.nested
            "profile"
            "the profile"
            "The stable structure and reproductive values through the period, with `Phases`"
            ofProfile
        |> Definition.requiring
            "a constant or seasonal model in continuous time that has a stable population, and `Phases`"
        |> Definition.refusedBy phaseFaults

        Definition.nested "ages" "the ages" "The ages of the entries of the profile, in the age model" (fun context ->
            match fst (profile context) with
            | [] -> Inapplicable
            | ages -> Known(ResultValue.OfNumbers ages))
        |> Definition.requiring "the age model, and `Phases`"
        |> Definition.refusedBy phaseFaults

        Definition.number
            "entropy"
            "the entropy"
            "H, how widely the lines of descent spread over the life cycle"
            (demography >> _.Entropy)
        |> Definition.requiring InSteps
        |> Definition.derived
        |> Definition.byFormula Target.Entropy
        |> Definition.withPlainElasticity

        Definition.number
            "reproductivePotential"
            "the reproductive potential"
            "r less the entropy"
            (demography >> _.Potential)
        |> Definition.requiring InSteps
        |> Definition.derived

        Definition.nested
            "nextGeneration"
            "the next-generation matrix"
            "The expected offspring of each kind of newborn, by kind"
            (nextGeneration >> Answer.map ofNextGeneration)
        |> Definition.requiring "matrices that are constant, or come in a fixed cycle in discrete time"

        Definition.number
            "dampingRatio"
            "the damping ratio"
            "The first eigenvalue of a cycle over the size of the second: how fast the structure settles"
            (demography >> _.Damping.Value)
        |> Definition.requiring Settling
        |> Definition.derived

        Definition.number
            "equilibrium"
            "the equilibrium"
            "The least size at which a crowded population balances"
            (equilibrium >> Answer.map _.Size)
        |> Definition.requiring Crowded
        |> Definition.derived

        Definition.flag
            "equilibriumIsStable"
            "whether the equilibrium is stable"
            "Whether a population near its equilibrium returns to it"
            (equilibrium >> Answer.map _.IsStable)
        |> Definition.requiring Crowded
    ]
    |> List.map (Definition.remarking GrowthKeys.remarks)
