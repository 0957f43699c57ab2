/// The key `typeR0`: how far the births of some kinds alone must fall.
[<RequireQualifiedAccess>]
module internal PopFun.Core.TypeKeys

/// The matrices whose stages `Type` names.
let private successionOf (model: LinearModel) : Succession option =
    match model.Dynamics with
    | Dynamics.Matrices succession -> Some succession
    | Dynamics.RandomPeriods periods -> Some(Succession.Periodic(RandomPeriods.inTurn periods))
    | Dynamics.Ages _
    | Dynamics.Pulses _ -> None

/// A stage's name stands for it in every group, and a label for all its stages.
let private words (context: Context) (names: string[]) : Word list =
    let inGroups (word: Word) =
        match context.Model.System with
        | WrittenSystem.Flows system when (Selector.fault "stage" names word).IsSome ->
            match
                Axes.select system.Axes word.Text
                |> Array.filter (fun state -> Array.contains state system.Infected)
            with
            | [||] -> [ word ]
            | states -> [ for state in states -> { word with Text = system.Names[state] } ]
        | WrittenSystem.Stages { Grouped = Some axes } -> GroupWords.expand axes [ word ]
        | WrittenSystem.Flows _
        | WrittenSystem.Stages _
        | WrittenSystem.History _ -> [ word ]
    Selector.words "`Type`" context.Options.Type |> NameList.rejoined names |> List.collect inGroups

let isChosen (context: Context) (names: string[]) : bool[] = Selector.mask names (words context names)

/// What is wrong with `Type`, given the stages of each season and those into which anyone is born.
let faultsAmong (context: Context) (lists: string[][]) (born: string[]) : Problem list =
    let every, offer = Array.distinct (Array.concat lists), "Births go into " + Say.list born + "."
    let isHit (names: string[]) =
        Array.exists2 (fun name chosen -> chosen && Array.contains name born) names (isChosen context names)
    match words context every |> List.choose (Selector.fault "stage" every) with
    | _ when context.Options.Type.IsEmpty -> [
        Problem.at
            "`Type`"
            "typeR0 divides only the births into some stages, and none is named."
            ("Name one with `Type`. " + offer)
      ]
    | [] when not (Array.exists isHit lists) -> [
        Problem.at "`Type`" ("Nobody is born into " + Say.list context.Options.Type + ".") offer
      ]
    | problems -> problems

let private faultsIn (context: Context) (succession: Succession) : Problem list =
    if context.Linear.BirthsNamed then
        faultsAmong context (TypeReproduction.stageLists succession) (TypeReproduction.birthStages succession)
    else
        []

let private typeR0 (context: Context) : Answer<Estimate> =
    let r0With (dynamics: Dynamics) =
        let changed =
            Context(
                context.Settings,
                context.Question,
                [],
                context.Effort,
                context.Model,
                Some { context.Linear with Dynamics = dynamics }
            )
        match GrowthKeys.r0 changed with
        | Missing _ when context.Linear.BirthsNamed ->
            Answer.missing
                "immortal"
                ("With no births into "
                 + Say.list context.Options.Type
                 + " the population would still not decline, so no control of those alone is enough, and typeR0 does not exist.")
        | found -> found
    match context.Linear.Dynamics with
    | Dynamics.Matrices succession ->
        r0With (Dynamics.Matrices(TypeReproduction.ofSuccession (isChosen context) succession))
    | Dynamics.RandomPeriods periods ->
        r0With (Dynamics.RandomPeriods(Array.map (TypeReproduction.ofPeriodic (isChosen context)) periods))
    | Dynamics.Ages _
    | Dynamics.Pulses _ -> Inapplicable

let rows: Definition list = [
    Definition.number
        "typeR0"
        "the type reproduction number"
        "The number by which only the births into the stages of `Type` must be divided to make r zero"
        typeR0
    |> Definition.leading
    |> Definition.requiring "stages, which a model of ages or of pulses does not have"
    |> Definition.refusedBy (fun context ->
        successionOf context.Linear |> Option.toList |> List.collect (faultsIn context))
    |> Definition.remarking GrowthKeys.remarks

    Definition.nested
        "birthStages"
        "the stages of newborns"
        "The stages into which anyone is ever born, which `Type` may name"
        (fun context ->
            match context.Linear.Sites, successionOf context.Linear with
            | Some sites, _ ->
                Known(ResultValue.OfWords [ for state in SiteSystem.birthStates sites -> sites.Names[state] ])
            | None, Some succession ->
                Known(ResultValue.OfWords(List.ofArray (TypeReproduction.birthStages succession)))
            | None, None -> Inapplicable)
    |> Definition.requiring "stages, which a model of ages or of pulses does not have"
]
