namespace PopFun.Core

/// A model that is being built in code, field by field. Make one with the module `Draft`.
[<Sealed>]
type Draft internal (tree: Tree, isContinuous: bool, period: float option, functions: (string * (float -> float)) list)
    =
    member internal _.Tree: Tree = tree
    member internal _.IsContinuous: bool = isContinuous
    member internal _.Period: float option = period
    member internal _.Functions: (string * (float -> float)) list = functions

/// Models with parameters, events, laws or flows, without YAML. Each function sets a field of the model format, and
/// `family` reads the whole exactly as a file is read. Formulas are text, such as "b * (1 - harvest)".
[<RequireQualifiedAccess>]
module Draft =
    let private changed (change: Tree -> Tree) (draft: Draft) : Draft =
        Draft(change draft.Tree, draft.IsContinuous, draft.Period, draft.Functions)
    let private set (path: string list) (value: Tree) : Draft -> Draft = changed (Node.set path value)
    let private append (path: string list) (value: Tree) : Draft -> Draft = changed (Node.append path value)
    let private without (name: string) (draft: Draft) : (string * (float -> float)) list =
        draft.Functions |> List.filter (fst >> (<>) name)

    let private define (name: string) (value: Tree) (draft: Draft) : Draft =
        Draft(Node.set [ "parameters"; name ] value draft.Tree, draft.IsContinuous, draft.Period, without name draft)

    let private byGroup (values: float list) : Tree =
        match values with
        | [ only ] -> Node.number only
        | _ -> Node.items (List.map Node.number values)

    let private byLabel (values: (string * float) list) : Tree =
        Node.fields [ for label, value in values -> label, Node.number value ]

    let private ofStages (stages: string list) : (string * Tree) list =
        if stages.IsEmpty then [] else [ "stages", Node.texts stages ]

    let private ceiling (size: string, stages: string list) : Tree =
        Node.fields (("size", Node.text size) :: ofStages stages)

    /// An empty model in discrete time.
    let discrete: Draft = Draft(Node.fields [], false, None, [])

    /// An empty model in continuous time.
    let continuous: Draft = Draft(Node.fields [ "time", Node.text "continuous" ], true, None, [])

    /// Names the step, or the unit of time.
    let withUnit (name: string) (draft: Draft) : Draft = draft |> set [ "unit" ] (Node.text name)

    /// The time after which the rates repeat.
    let withPeriod (period: float) (draft: Draft) : Draft =
        Draft(Node.set [ "period" ] (Node.number period) draft.Tree, draft.IsContinuous, Some period, draft.Functions)

    /// Names the stages.
    let withStages (names: string list) (draft: Draft) : Draft = draft |> set [ "stages" ] (Node.texts names)

    /// A parameter that is a number.
    let withParameter (name: string) (value: float) (draft: Draft) : Draft = draft |> define name (Node.number value)

    /// A parameter that is a formula of others, or of t.
    let withFormula (name: string) (formula: string) (draft: Draft) : Draft = draft |> define name (Node.text formula)

    /// A parameter that is your own function of the time in the period. It is sampled, and replaced by polynomials that match it to 13 digits.
    let withFunction (name: string) (rate: float -> float) (draft: Draft) : Draft =
        Draft(
            Node.set [ "parameters"; name ] (Node.text "0") draft.Tree,
            draft.IsContinuous,
            draft.Period,
            (name, rate) :: without name draft
        )

    /// An environment of one matrix of formulas, whose births `withBirths` may name. Columns are the stage now.
    let withMatrix (environment: string) (cells: string list list) (draft: Draft) : Draft =
        draft |> set [ "environments"; environment; "matrix" ] (Node.formulas cells)

    /// An environment of births, and of survival in discrete time or losses in continuous time, as formulas.
    let withRates
        (environment: string)
        (births: string list list)
        (survivalOrLosses: string list list)
        (draft: Draft)
        : Draft =
        draft
        |> set [ "environments"; environment; "births" ] (Node.formulas births)
        |> set
            [ "environments"; environment; (if draft.IsContinuous then "losses" else "survival") ]
            (Node.formulas survivalOrLosses)

    /// Adds an event to an environment.
    let withEvent (environment: string) (event: LifeEvent) (draft: Draft) : Draft =
        draft
        |> append
            [ "environments"; environment; "events" ]
            (Node.set [ (if draft.IsContinuous then "rate" else "probability") ] (Node.text event.Rate) event.Tree)

    /// How long a season of continuous time lasts.
    let withDuration (environment: string) (duration: float) (draft: Draft) : Draft =
        draft |> set [ "environments"; environment; "duration" ] (Node.number duration)

    /// The formula that a parameter has in one environment of a compartment model.
    let withValueIn (environment: string) (name: string) (formula: string) (draft: Draft) : Draft =
        draft |> set [ "environments"; environment; "parameters"; name ] (Node.text formula)

    /// The cells of whole matrices that are births: stage names, 1-based positions or ranges. An empty list means all.
    let withBirths (rows: string list) (columns: string list) (draft: Draft) : Draft =
        draft
        |> set
            [ "births" ]
            (Node.fields [
                for side, chosen in [ "rows", rows; "columns", columns ] do
                    if not chosen.IsEmpty then
                        side, Node.texts chosen
            ])

    /// The environments come in order.
    let withCycle (draft: Draft) : Draft = draft |> set [ "switching" ] (Node.text "cycle")

    /// The environments are drawn afresh at each step. No weights mean equal chances.
    let withIndependent (weights: float list) (draft: Draft) : Draft =
        draft
        |> set
            [ "switching" ]
            (if weights.IsEmpty then
                 Node.text "independent"
             else
                 Node.fields [ "independent", Node.items (List.map Node.number weights) ])

    /// The environments follow a Markov chain: formulas of chances, or in continuous time of rates, with the environment now in rows.
    let withChain (rows: string list list) (draft: Draft) : Draft =
        draft |> set [ "switching" ] (Node.fields [ "from-rows", Node.formulas rows ])

    /// The starting population, by stage.
    let withPopulation (sizes: float list) (draft: Draft) : Draft =
        draft |> set [ "initial"; "population" ] (Node.items (List.map Node.number sizes))

    /// The compartments that start at the disease-free state, in place of those that settle within a few generations.
    let withSettled (compartments: string list) (draft: Draft) : Draft =
        draft |> set [ "initial"; "settled" ] (Node.texts compartments)

    /// A name that is drawn afresh at each step, and used like a parameter.
    let withVarying (name: string) (law: RateLaw) (draft: Draft) : Draft = draft |> set [ "varying"; name ] law.Tree

    /// The doubt about a parameter.
    let withUncertain (name: string) (law: RateLaw) (draft: Draft) : Draft = draft |> set [ "uncertain"; name ] law.Tree

    /// A named plan, with the values that it gives to parameters or to their elements, such as `v.child`.
    let withPlan (name: string) (values: (string * float) list) (draft: Draft) : Draft =
        draft
        |> set [ "plans"; name ] (Node.fields [ for parameter, value in values -> parameter, Node.number value ])

    /// The correlation of the normal scores of two varying names, or of two uncertain ones.
    let withCorrelation (first: string) (second: string) (value: float) (draft: Draft) : Draft =
        draft
        |> append
            [ "correlations" ]
            (Node.fields [ "between", Node.texts [ first; second ]; "value", Node.number value ])

    /// A name for the total of some stages at the start of a step, on which rates may depend.
    let withSize (name: string) (stages: string list) (draft: Draft) : Draft =
        draft |> set [ "sizes"; name ] (Node.texts stages)

    /// After each step these stages, or all if none is named, are scaled down to a size.
    let withCeiling (size: string) (stages: string list) (draft: Draft) : Draft =
        draft |> set [ "ceiling" ] (ceiling (size, stages))

    /// Several ceilings, each a size with its stages. They act in turn.
    let withCeilings (ceilings: (string * string list) list) (draft: Draft) : Draft =
        draft |> set [ "ceiling" ] (Node.items (List.map ceiling ceilings))

    /// A compartment with its starting size: one number, or one for each group.
    let withCompartment (name: string) (sizes: float list) (draft: Draft) : Draft =
        draft |> set [ "compartments"; name ] (byGroup sizes)

    /// Names the compartments that are infected.
    let withInfected (names: string list) (draft: Draft) : Draft = draft |> set [ "infected" ] (Node.texts names)

    /// Adds a transition to a life cycle in discrete time.
    let withTransition (transition: ModelTransition) (draft: Draft) : Draft =
        draft |> append [ "transitions" ] transition.Tree

    /// Lets the transitions depend on a continuous trait.
    let withTrait (continuous: ModelTrait) (draft: Draft) : Draft = draft |> set [ "trait" ] continuous.Tree

    /// The law of the trait at the start. A list of one value places everyone there.
    let withInitialTrait (law: RateLaw) (draft: Draft) : Draft = draft |> set [ "initial"; "trait" ] law.Tree

    /// Adds a release, a cull or a move. Those of one time follow each other in the order in which they were added.
    let withAction (action: ModelAction) (draft: Draft) : Draft = draft |> append [ "actions" ] action.Tree

    /// Adds a flow.
    let withFlow (flow: ModelFlow) (draft: Draft) : Draft = draft |> append [ "flows" ] flow.Tree

    /// A compartment's whole rate of change, in place of its flows.
    let withEquation (compartment: string) (change: string) (draft: Draft) : Draft =
        draft |> set [ "equations"; compartment ] (Node.text change)

    /// Whether paths follow rates that drain an empty compartment. By default only those of equations do.
    let withNegativeSizes (areFollowed: bool) (draft: Draft) : Draft =
        draft |> set [ "negative-sizes" ] (Node.text (if areFollowed then "true" else "false"))

    /// The parameters that paths report beside the compartments.
    let withReported (parameters: string list) (draft: Draft) : Draft =
        draft |> set [ "reported" ] (Node.texts parameters)

    /// Gives each stage or compartment in each of these groups.
    let withGroups (names: string list) (draft: Draft) : Draft = draft |> set [ "groups" ] (Node.texts names)

    /// Adds an axis of groups, which is crossed with the others.
    let withAxis (name: string) (labels: string list) (draft: Draft) : Draft =
        draft |> set [ "groups"; name ] (Node.texts labels)

    /// A parameter with a value for each label of an axis, or for combinations such as "child north".
    let withByLabel (name: string) (values: (string * float) list) (draft: Draft) : Draft =
        draft |> define name (byLabel values)

    /// A parameter that is a matrix along one axis of crossed groups, for `mix`.
    let withContactsAlong (axis: string) (name: string) (contacts: Matrix) (draft: Draft) : Draft =
        draft |> define name (Node.fields [ "by", Node.text axis; "values", Node.matrix contacts ])

    /// Adds a dispersal of these stages, or of all if none is named. Each row holds the shares of one group that stand in
    /// each afterwards, as formulas. What it lacks dies on the way.
    let withDispersal (stages: string list) (rows: string list list) (draft: Draft) : Draft =
        draft |> append [ "dispersal" ] (Node.fields (("from-rows", Node.formulas rows) :: ofStages stages))

    /// Adds a dispersal as links: from a group, to a group, and the formula of the share that moves. The rest stay.
    let withLinks (stages: string list) (links: (string * string * string) list) (draft: Draft) : Draft =
        let link (from: string, into: string, share: string) =
            Node.fields [ "from", Node.text from; "to", Node.text into; "share", Node.text share ]
        draft
        |> append
            [ "dispersal" ]
            (Node.fields ([ "links", Node.items (List.map link links); "rest", Node.text "stay" ] @ ofStages stages))

    /// The births and survival that one group has in an environment of discrete time. Give them for each group.
    let withRatesIn
        (environment: string)
        (group: string)
        (births: string list list)
        (survival: string list list)
        (draft: Draft)
        : Draft =
        draft
        |> set [ "environments"; environment; "births"; group ] (Node.formulas births)
        |> set [ "environments"; environment; "survival"; group ] (Node.formulas survival)

    /// The starting population by name, as in "adult north". A stage alone stands for that stage in each group.
    let withPopulationOf (sizes: (string * float) list) (draft: Draft) : Draft =
        draft |> set [ "initial"; "population" ] (byLabel sizes)

    /// A parameter with a value for each group.
    let withByGroup (name: string) (values: float list) (draft: Draft) : Draft = draft |> define name (byGroup values)

    /// A parameter that is a matrix between groups, for `mix`.
    let withContacts (name: string) (contacts: Matrix) (draft: Draft) : Draft =
        draft |> define name (Node.matrix contacts)

    /// The times of the observations, after the start.
    let withObservationTimes (times: float list) (draft: Draft) : Draft =
        draft |> set [ "observations"; "times" ] (Node.items (List.map Node.number times))

    /// A column of observations, with a value for each of their times. NaN stands for one that is missing.
    let withObserved (name: string) (law: ObservationLaw) (values: float list) (draft: Draft) : Draft =
        let cell (value: float) =
            if System.Double.IsNaN value then Node.text "NA" else Node.number value
        draft
        |> set [ "observations"; "columns"; name ] (Node.set [ "values" ] (Node.items (List.map cell values)) law.Tree)

    let private sampled (faults: Faults) (draft: Draft) (tree: Tree) (name: string, rate: float -> float) : Tree =
        let fail (cause: string) (remedy: string) =
            faults.Add("model (parameters." + name + ")", cause, remedy)
            tree
        match
            draft.Period
            |> Option.filter (fun period -> period > 0.0)
            |> Option.map (fun period -> PiecewisePolynomial.ofFunction period rate)
        with
        | None ->
            fail
                "A function of time covers one period, but the model has none."
                "Use continuous time, and give a positive period."
        | Some(Error(PiecewisePolynomial.Obstacle.NotFinite time)) ->
            fail
                ("The function is not finite at t = " + Show.number time + ".")
                "Give one that is finite through the whole period."
        | Some(Error PiecewisePolynomial.Obstacle.TooRough) ->
            fail
                "The function is too rough to follow: it has hundreds of corners, or noise."
                "Give a smoother one, or its values as a series in a model file."
        | Some(Ok formula) ->
            faults.Note(
                "sampled-function",
                "A rate that is a function in code is known from its values at "
                + Say.count (int64 PiecewisePolynomial.Checks)
                + " or more times of the period. A peak narrower than their spacing is in no error; write such a rate as a formula."
            )
            Node.set [ "parameters"; name ] (Node.text (ExprText.write formula)) tree

    /// The model, with parameters that can still be set.
    let family (draft: Draft) : Result<Family, Problem list> =
        let faults = Faults()
        let load (path: string) =
            Problem.fail path "A model built in code cannot open files." "Give the numbers themselves."
        List.fold (sampled faults draft) draft.Tree draft.Functions
        |> ModelReader.ofTree faults "model" load
        |> Family.ofBlueprint faults

    /// The validated model.
    let model (draft: Draft) : Result<Model, Problem list> = family draft |> Result.bind Family.model
