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

/// `place` is the setting that named it.
let find (place: string) (name: string) : Result<Definition, Problem list> =
    let isNamed (row: Definition) =
        row.Name.Equals(name, System.StringComparison.OrdinalIgnoreCase)
    match List.tryFind isNamed all |> Option.orElseWith (fun () -> EndemicKeys.tryPart name) with
    | Some row -> Ok row
    | None ->
        let names = all |> List.map _.Name
        let guess = Names.nearest names name |> Option.fold (fun _ near -> "Did you mean " + Say.quoted near + "? ") ""
        Problem.failAs
            "unknown-key"
            place
            ("There is no key " + Say.quoted name + ".")
            (guess + "The keys are " + String.concat ", " names + ".")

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
    find "" name |> Result.forall (fun row -> List.contains (row.Name.Split '.').[0] later)

/// Whether a name that stands where a key may is a parameter of a model.
let isParameter (blueprint: Blueprint) (name: string) : bool = ParameterKey.isIn blueprint name && yields name

/// The question of one model, whose parameters, their elements and named flows it may name.
let forModel (blueprint: Blueprint) (question: Question) : Question =
    match question.Parts.Keys with
    | KeyChoice.Named names ->
        let elements = names |> List.filter (fun name -> name.Contains '.' && ParameterKey.isIn blueprint name)
        Question {
            question.Parts with
                Parameters = List.distinct (List.map fst blueprint.Parameters @ elements)
                Flows =
                    names
                    |> List.filter (fun name -> (FlowTotal.tryRead blueprint name).IsSome && (find "" name).IsError)
        }
    | KeyChoice.Analysis
    | KeyChoice.Extinction -> question

let private keyOrParameter (parts: QuestionParts) (name: string) : Result<Definition, Problem list> =
    let parameters = parts.Parameters
    let offered (problem: Problem) = {
        problem with
            Remedy = problem.Remedy + " A parameter may be named too: " + Say.list parameters + "."
    }
    if List.contains name parameters && yields name then
        Ok(ParameterKey.row name)
    elif List.contains name parts.Flows then
        Ok(FlowTotal.row name)
    else
        find "`Keys`" name |> Result.mapError (if parameters.IsEmpty then id else List.map offered)

let rowsOf (question: Question) : Result<Definition list, Problem list> =
    match question.Parts.Keys with
    | KeyChoice.Analysis -> Ok(withPassingOutbreak GrowthKeys.growthRate analysis)
    | KeyChoice.Extinction -> Ok(withPassingOutbreak (ExtinctionKeys.outline >> _.GrowthRate) ExtinctionKeys.overview)
    | KeyChoice.Named names ->
        Problem.traverse (keyOrParameter question.Parts) names |> Result.map (List.distinctBy _.Name)

/// The row of a question about one number, as a derivative or a threshold needs.
let numberOf (question: Question) : Result<Definition, Problem list> =
    match question.Parts.Keys with
    | KeyChoice.Named [ name ] ->
        find "`Key`" name
        |> Result.map EndemicKeys.asNumber
        |> Result.bind (fun row ->
            if row.Shape.IsNumber then
                Ok row
            else
                let numbers = all |> List.filter _.Shape.IsNumber |> List.map _.Name |> String.concat ", "
                Problem.fail "`Key`" (row.Name + " is not one number.") ("Choose from " + numbers + "."))
    | KeyChoice.Named _
    | KeyChoice.Analysis
    | KeyChoice.Extinction -> Problem.fail "`Key`" "This needs a question about one key." "Name one, such as r0."
