/// Every key, each defined once. A new one is a row in the file of its topic.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Catalogue

/// What `analyze` gives when no key is named: only what is cheap beside r and R0.
let analysis: Definition list =
    GrowthKeys.rows
    @ StableKeys.rows
    @ CrowdingKeys.rows
    @ TraitKeys.overview
    @ LifeKeys.overview
    @ EpidemicKeys.overview

let all: Definition list =
    analysis
    @ LifeKeys.rows
    @ TraitKeys.rows
    @ TypeKeys.rows
    @ ExtinctionKeys.rows
    @ RiskKeys.rows
    @ [ GroupKeys.row ]
    @ EpidemicKeys.rows
    @ EndemicKeys.rows
    @ [ OutbreakKeys.row; EffectiveKeys.row; LikelihoodKeys.row ]

let private tryFind (name: string) : Definition option =
    all
    |> List.tryFind _.Name.Equals(name, System.StringComparison.OrdinalIgnoreCase)
    |> Option.orElseWith (fun () -> EndemicKeys.tryPart name)

/// `own` are the kinds of a model's names that would have served too.
let private unknown (place: string) (own: (string * string list) list) (name: string) : Result<'T, Problem list> =
    let keys, kinds = all |> List.map _.Name, own |> List.filter (snd >> List.isEmpty >> not)
    let guess =
        Names.nearest (keys @ List.collect snd kinds) name
        |> Option.fold (fun _ near -> "Did you mean " + Say.quoted near + "? ") ""
    let others = [ for kind, names in kinds -> " A " + kind + " may be named too: " + Say.list names + "." ]
    Problem.failAs
        "unknown-key"
        place
        ("There is no key " + Say.quoted name + ".")
        (guess + "The keys are " + String.concat ", " keys + "." + String.concat "" others)

/// `place` is the setting that named it.
let find (place: string) (name: string) : Result<Definition, Problem list> =
    tryFind name |> Option.map Ok |> Option.defaultWith (fun () -> unknown place [] name)

let ofTarget (target: Target) : Definition = all |> List.find (fun row -> row.Formula = Some target)

/// The first row of an overview tells of an outbreak that its negative growth rate would hide.
let private withPassingOutbreak (growthRate: Context -> Estimate) (rows: Definition list) : Definition list =
    Definition.remarking (OutbreakKeys.passing growthRate) rows.Head :: rows.Tail

/// The keys that came after the first release. A parameter of the same name hides one, and any other key wins.
let private later: string list = [
    "generationInterval"
    "startGrowthRate"
    "longRunSize"
    "equilibria"
    "meanTrait"
    "traitProfile"
    "traitKernel"
    "declineRisk"
    "expectedMinimum"
    "outbreakProbability"
    "effectiveR"
    "logLikelihood"
    "endemic"
    "invasionR0"
    "occupancy"
    "byGroup"
]

let private yields (name: string) : bool =
    tryFind name |> Option.forall (fun row -> List.contains (row.Name.Split '.').[0] later)

/// Whether a name that stands where a key may is a parameter of a model.
let isParameter (blueprint: Blueprint) (name: string) : bool = ParameterKey.isIn blueprint name && yields name

/// A name such as `peak.old`, as a key and some labels.
let private tryPart (name: string) : (Definition * string) option =
    match name.Split('.', 2) with
    | [| key; labels |] -> tryFind key |> Option.map (fun row -> row, labels)
    | _ -> None

let private inModel (blueprint: Blueprint) (model: unit -> Model option) (question: Question) : Question =
    let ofNames (asked: string list) : ModelNames =
        let elements = asked |> List.filter (fun name -> name.Contains '.' && ParameterKey.isIn blueprint name)
        let parameters = List.distinct (List.map fst blueprint.Parameters @ elements)
        let isOwn (name: string) =
            (tryFind name).IsNone && not (List.contains name parameters)
        let flows =
            List.distinct (FlowTotal.names blueprint @ asked)
            |> List.filter (fun name -> (FlowTotal.tryRead blueprint name).IsSome && isOwn name)
        let others = asked |> List.filter isOwn |> List.except flows
        let stages, infected =
            (if others.IsEmpty then None else model ())
            |> Option.fold (fun _ -> PartKeys.stagesOf question) ([], [])
        {
            Parameters = parameters
            Flows = flows
            Stages = stages
            Infected = infected
            Sizes = others |> List.filter (fun name -> not (PartKeys.withLabels name stages).IsEmpty)
        }
    match question.Parts.Keys with
    | KeyChoice.Named names -> Question { question.Parts with Names = ofNames names }
    | KeyChoice.Analysis
    | KeyChoice.Extinction -> question

/// The question of one model, whose parameters, their elements, named flows and stages it may name.
let forModel (model: Model) (question: Question) : Question = inModel model.Blueprint (fun () -> Some model) question

/// The same for the models of a family.
let forFamily (family: Family) (question: Question) : Question =
    inModel family.Prepared.Blueprint (fun () -> Result.toOption (Family.model family)) question

/// A flow that is called as a key is, such as `infections`, need not have that key's amount.
let private hiddenFlow (name: string) (context: Context) : Warning list = [
    let isNamed (flow: CompartmentFlow) = flow.Written.FlowName = Some name
    if List.contains name (FlowTotal.names context.Model.Blueprint) then
        match context.Model.System with
        | WrittenSystem.Flows system when
            name <> "infections" || system.Transfers |> Array.exists (fun flow -> isNamed flow <> flow.IsNew)
              ->
              {
                  Code = "flow-hidden"
                  Message =
                      "This is the key "
                      + name
                      + ", and not the flow of that name. Rename the flow to ask for its amount."
              }
        | _ -> ()
]

/// The row of one name in a question of a model.
let rowOf (place: string) (question: Question) (name: string) : Result<Definition, Problem list> =
    let names = question.Parts.Names
    match tryFind name, tryPart name with
    | _ when List.contains name names.Parameters && yields name -> Ok(ParameterKey.row name)
    | Some row, _ -> Ok(Definition.remarking (hiddenFlow name) row)
    | _ when List.contains name names.Flows -> Ok(FlowTotal.row name)
    | _ when List.contains name names.Sizes -> PartKeys.ofSize place question name
    | _, Some part -> PartKeys.ofKey place names name part
    | _ -> unknown place [ "parameter", names.Parameters; "flow", names.Flows; "stage", names.Stages ] name

/// The same where it must be one number.
let numberNamed (place: string) (question: Question) (name: string) : Result<Definition, Problem list> =
    rowOf place question name
    |> Result.map EndemicKeys.asNumber
    |> Result.bind (fun row ->
        if row.Shape.IsNumber then
            Ok row
        else
            let numbers = all |> List.filter _.Shape.IsNumber |> List.map _.Name |> String.concat ", "
            Problem.fail place (row.Name + " is not one number.") ("Choose from " + numbers + "."))

let rowsOf (question: Question) : Result<Definition list, Problem list> =
    match question.Parts.Keys with
    | KeyChoice.Analysis -> Ok(withPassingOutbreak GrowthKeys.growthRate analysis)
    | KeyChoice.Extinction -> Ok(withPassingOutbreak (ExtinctionKeys.outline >> _.GrowthRate) ExtinctionKeys.overview)
    | KeyChoice.Named names -> Problem.traverse (rowOf "`Keys`" question) names |> Result.map (List.distinctBy _.Name)

/// The row of a question about one number, as a derivative or a threshold needs.
let numberOf (question: Question) : Result<Definition, Problem list> =
    match question.Parts.Keys with
    | KeyChoice.Named [ name ] -> numberNamed "`Key`" question name
    | KeyChoice.Named _
    | KeyChoice.Analysis
    | KeyChoice.Extinction -> Problem.fail "`Key`" "This needs a question about one key." "Name one, such as r0."
