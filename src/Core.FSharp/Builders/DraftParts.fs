namespace PopFun.Core

/// The values of a model file, made in code.
[<RequireQualifiedAccess>]
module internal Node =
    let text (value: string) : Tree = Tree.Scalar(0, value)
    let number (value: float) : Tree = text (ExprText.number value)
    let items (values: Tree seq) : Tree = Tree.Items(0, Array.ofSeq values)
    let texts (values: string seq) : Tree = items (Seq.map text values)
    let fields (named: (string * Tree) seq) : Tree =
        Tree.Fields(0, [| for key, value in named -> { Key = key; KeyLine = 0; Value = value } |])
    let formulas (rows: string list list) : Tree = items (Seq.map texts rows)
    let matrix (cells: Matrix) : Tree =
        items (Seq.init cells.Rows (fun row -> items (Seq.map number (Dense.row row cells))))

    /// Changes the value at a path of fields, making those that are not there. Fields keep their order.
    let rec update (path: string list) (change: Tree option -> Tree) (tree: Tree option) : Tree =
        match path, tree with
        | [], _ -> change tree
        | key :: rest, Some(Tree.Fields(_, present)) when present |> Array.exists (fun field -> field.Key = key) ->
            fields [
                for field in present ->
                    field.Key, (if field.Key = key then update rest change (Some field.Value) else field.Value)
            ]
        | key :: rest, Some(Tree.Fields(_, present)) ->
            fields [ yield! present |> Seq.map (fun field -> field.Key, field.Value); key, update rest change None ]
        | key :: rest, _ -> fields [ key, update rest change None ]

    let set (path: string list) (value: Tree) (tree: Tree) : Tree = update path (fun _ -> value) (Some tree)

    let append (path: string list) (value: Tree) (tree: Tree) : Tree =
        let extended (list: Tree option) =
            match list with
            | Some(Tree.Items(_, present)) -> items (Array.append present [| value |])
            | _ -> items [ value ]
        update path extended (Some tree)

/// The law of a rate that varies from year to year, or of a parameter that is uncertain. Make one with the module `RateLaw`.
[<Sealed>]
type RateLaw internal (tree: Tree) =
    member internal _.Tree: Tree = tree

/// Makes laws of real numbers.
[<RequireQualifiedAccess>]
module RateLaw =
    let private named (law: string) (numbers: (string * float) list) : RateLaw =
        RateLaw(Node.fields (("law", Node.text law) :: [ for field, value in numbers -> field, Node.number value ]))

    /// With the mean and standard deviation of the value itself.
    let lognormal (mean: float) (sd: float) : RateLaw = named "lognormal" [ "mean", mean; "sd", sd ]

    /// A lognormal law with the mean and standard deviation of the value's log, as in R.
    let lognormalOfLog (meanlog: float) (sdlog: float) : RateLaw =
        named "lognormal" [ "meanlog", meanlog; "sdlog", sdlog ]

    /// With its mean and standard deviation.
    let gamma (mean: float) (sd: float) : RateLaw = named "gamma" [ "mean", mean; "sd", sd ]

    /// With its shape and scale, as in R.
    let weibull (shape: float) (scale: float) : RateLaw = named "weibull" [ "shape", shape; "scale", scale ]

    /// Between 0 and 1, unless `withField` sets `min` and `max`.
    let beta (mean: float) (sd: float) : RateLaw = named "beta" [ "mean", mean; "sd", sd ]

    /// Truncated at any `min` and `max` that `withField` sets.
    let normal (mean: float) (sd: float) : RateLaw = named "normal" [ "mean", mean; "sd", sd ]

    /// Evenly between two values.
    let uniform (low: float) (high: float) : RateLaw = named "uniform" [ "min", low; "max", high ]

    /// One of some values. No chances mean equal ones.
    let listed (values: float list) (chances: float list) : RateLaw =
        let numbers (field: string) (list: float list) = field, Node.items (List.map Node.number list)
        RateLaw(
            Node.fields (numbers "values" values :: (if chances.IsEmpty then [] else [ numbers "chances" chances ]))
        )

    /// The same law with a field, such as `mean`, `sd` or `autocorrelation`, set to a formula of the parameters.
    let withField (field: string) (formula: string) (law: RateLaw) : RateLaw =
        RateLaw(Node.set [ field ] (Node.text formula) law.Tree)

    /// For a varying name: the correlations of its normal scores between groups, with a row and a column for each. For
    /// one number, set the field `between-groups`.
    let betweenGroups (rows: float list list) (law: RateLaw) : RateLaw =
        RateLaw(
            Node.set
                [ "between-groups" ]
                (Node.items [ for row in rows -> Node.items (List.map Node.number row) ])
                law.Tree
        )

/// Something that happens to one individual. Make one with the module `LifeEvent`.
[<Sealed>]
type LifeEvent internal (rate: string, tree: Tree) =
    member internal _.Rate: string = rate
    member internal _.Tree: Tree = tree

/// Makes events.
[<RequireQualifiedAccess>]
module LifeEvent =
    let private changed (path: string list) (value: Tree) (event: LifeEvent) : LifeEvent =
        LifeEvent(event.Rate, Node.set path value event.Tree)

    /// An event of a stage, with the formula of its rate, or in discrete time of its probability. So far it changes nothing.
    let create (stage: string) (rate: string) : LifeEvent = LifeEvent(rate, Node.fields [ "stage", Node.text stage ])

    /// The individual moves to a stage.
    let becoming (stage: string) (event: LifeEvent) : LifeEvent = changed [ "becomes" ] (Node.text stage) event

    /// The individual dies.
    let dying (event: LifeEvent) : LifeEvent = becoming "dead" event

    /// The individual has a litter in a stage.
    let bearing (stage: string) (litter: Litter) (event: LifeEvent) : LifeEvent =
        let law (name: string) (mean: float) (more: (string * Tree) list) =
            Node.fields ([ "law", Node.text name; "mean", Node.number mean ] @ more)
        let written =
            match litter with
            | Litter.Fixed count -> Node.number (float count)
            | Litter.Table chances -> Node.fields [ "table", Node.items (List.map Node.number chances) ]
            | Litter.Poisson mean -> law "poisson" mean []
            | Litter.Geometric mean -> law "geometric" mean []
            | Litter.NegativeBinomial(mean, dispersion) ->
                law "negative-binomial" mean [ "dispersion", Node.number dispersion ]
        changed [ "births"; stage ] written event

/// A flow between compartments. Make one with the module `ModelFlow`. Its rate is a formula of the compartments and parameters.
[<Sealed>]
type ModelFlow internal (tree: Tree) =
    member internal _.Tree: Tree = tree

/// Makes flows. Rates are of the whole flow, not per head.
[<RequireQualifiedAccess>]
module ModelFlow =
    let private create (fields: (string * string) list) : ModelFlow =
        ModelFlow(Node.fields [ for field, value in fields -> field, Node.text value ])

    /// From one compartment to another.
    let between (source: string) (target: string) (rate: string) : ModelFlow =
        create [ "from", source; "to", target; "rate", rate ]

    /// Into a compartment from outside, as births are.
    let into (target: string) (rate: string) : ModelFlow = create [ "to", target; "rate", rate ]

    /// Out of the population.
    let outOf (source: string) (rate: string) : ModelFlow = create [ "from", source; "rate", rate ]

    /// Out of the population from each of some compartments, at a rate per head.
    let fromEach (sources: string list) (perHead: string) : ModelFlow =
        ModelFlow(Node.fields [ "from", Node.texts sources; "each", Node.text perHead ])

    /// Out of a compartment after a fixed time in it, which is a formula of the parameters. `into` is None for a flow that
    /// leaves the population.
    let after (source: string) (into: string option) (delay: string) : ModelFlow =
        create ([ "from", source ] @ [ for target in Option.toList into -> "to", target ] @ [ "after", delay ])

    /// The same after a time that each individual draws from a law.
    let afterLaw (source: string) (into: string option) (law: RateLaw) : ModelFlow =
        ModelFlow(Node.set [ "after" ] law.Tree (after source into "").Tree)

    /// Gives the speed at which the time of a delay runs, such as the degrees over a threshold.
    let withPace (pace: string) (flow: ModelFlow) : ModelFlow =
        ModelFlow(Node.set [ "pace" ] (Node.text pace) flow.Tree)

    /// Says whether the flow counts as new infections.
    let withNew (isNew: bool) (flow: ModelFlow) : ModelFlow =
        ModelFlow(Node.set [ "new" ] (Node.text (if isNew then "true" else "false")) flow.Tree)

    /// Marks a flow as a part of a reaction that moves several at once. Questions about individuals are then refused.
    let coupled (flow: ModelFlow) : ModelFlow =
        ModelFlow(Node.set [ "coupled" ] (Node.text "true") flow.Tree)

    /// Gives the name under which paths report the flow's amount. Flows of one name add up.
    let withName (name: string) (flow: ModelFlow) : ModelFlow =
        ModelFlow(Node.set [ "name" ] (Node.text name) flow.Tree)
