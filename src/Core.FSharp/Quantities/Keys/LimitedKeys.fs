/// Which keys a model has when it is not taken as a finite list of dense matrices: one with many sites, or with too many
/// autocorrelated names.
[<RequireQualifiedAccess>]
module internal PopFun.Core.LimitedKeys

/// An overview of more states than these, or of random years at many sites, gives only their growth.
[<Literal>]
let private MostInOverview = 400

/// Whether a key is worked out on sites as they are.
let private isOfSites (model: LinearModel) (row: Definition) : bool =
    match row.Name with
    | "growthRate"
    | "lambda"
    | "r0"
    | "verdict"
    | "breakEven"
    | "generationTime"
    | "generationInterval"
    | "startGrowthRate"
    | "cycleGrowth"
    | "risk"
    | "declineRisk"
    | "expectedMinimum"
    | "occupancy"
    | "byGroup"
    | "birthStages" -> true
    | "meanGrowthRate"
    | "meanR0"
    | "moments" -> not (SitePaths.isRandom model model.Sites.Value)
    | _ -> false

/// The verdict of a rare population holds from any start only where crowding lowers every rate.
let private isMereCrowding (model: Model) : bool =
    model.Groups.Value.Local
    |> Array.choose _.Variation
    |> Array.forall (fun own -> own.Sizes.Length = 0 || CrowdedMap.isMereCrowding own)

/// The view that keeps the structure of a model's sites, if it serves for these keys.
let siteView (question: Question) (rows: Definition list) (model: Model) : LinearModel option =
    let serves (linear: LinearModel) =
        let sites = linear.Sites.Value
        match question.Parts.Keys with
        | KeyChoice.Named _ -> not rows.IsEmpty && List.forall (isOfSites linear) rows
        | KeyChoice.Analysis ->
            not rows.IsEmpty && (sites.Names.Length > MostInOverview || SitePaths.isRandom linear sites)
        | KeyChoice.Extinction -> false
        && (rows |> List.forall (fun row -> row.Name <> "verdict") || isMereCrowding model)
    model.Sites
    |> Option.filter (fun linear -> model.Refusals.IsEmpty && serves linear)
    |> Option.map (fun linear -> { linear with Variation = None; Notes = model.Notes })

let private stepped: Context -> Context option =
    Context.shared (fun context ->
        context.Model.Groups.Value.Stepped.Value
        |> Option.filter (fun linear -> SitePaths.isRandom linear linear.Sites.Value)
        |> Option.map (fun linear ->
            context.For(
                context.Settings,
                context.Effort,
                { linear with Variation = None; Notes = context.Model.Notes }
            )))

/// Where sites hardly exchange anyone, the sampler of the one matrix may be left with more than this.
[<Literal>]
let private Rough = 2e-4

/// The context of the sites as they are, if the one matrix has given a rough `rate` and they can give the key too.
let closerView (context: Context) (row: Definition) (rate: unit -> Estimate option) : Context option =
    let isRough (found: Estimate) =
        found.Method.IsSampled
        && found.Error > defaultArg context.Settings.Tolerance (Rough * max 1.0 (abs found.Value))
    if
        context.Model.Groups.IsSome
        && not context.IsOfSites
        && context.Effort.IsFull
        && row.View.IsLinear
        && List.contains row.Name (Definition.ofGrowthAlone ())
    then
        stepped context
        |> Option.filter (fun own ->
            isOfSites own.Linear row
            && (row.Name <> "verdict" || isMereCrowding context.Model)
            && not (context.Settings.ShouldStop())
            && Option.exists isRough (rate ()))
    else
        None

/// Why a key of the linear view cannot be had, if it cannot.
let lack (context: Context) (row: Definition) : Problem option =
    let isOfGrowth = List.contains row.Name (Definition.ofGrowthAlone ()) && not context.Options.Keys.IsExtinction
    let problem (cause: string) (remedy: string) =
        Some(Problem.at context.Model.Blueprint.Source cause remedy)
    if not row.View.IsLinear || row.Basis.IsPaths then
        None
    elif context.IsOfSites && not (isOfSites context.Linear row) then
        problem (row.Name + " needs all the groups as one matrix.") "Name it with `Keys`."
    elif isOfGrowth || not (LawRefinement.lacksChain context) then
        None
    else
        problem
            "The autocorrelated names are too many, too slow or too rough for a chain on their values, so the long run is known only along paths."
            "Ask for growthRate, r0, verdict, generationTime or risk, or for `sensitivity` to named parameters."

/// What the reader of an overview should know of the keys that it leaves out.
let remarks (context: Context) : Warning list = [
    if context.IsOfSites && context.Options.Keys.IsAnalysis then
        {
            Code = "many-sites"
            Message =
                "The groups are so many that this overview gives only growth."
                + (if context.Linear.Start.Population.Length <= InputLimit.Stages then
                       " Name other keys, such as stableStructure or meanGrowthRate, with `Keys`."
                   else
                       "")
        }
]
