/// Writes groups and the values by group: as the fields of a file, and as facts for people to check.
[<RequireQualifiedAccess>]
module internal PopFun.Core.GroupWriter

open YamlText

let private rowsText (plan: FormulaMatrixPlan) : string =
    match cells plan.Cells |> Array.map (Array.map scalar) with
    | [| row |] -> list row
    | rows -> list (Array.map list rows)

let private axesText (groups: Grouping) (along: int[]) : string =
    match along |> Array.map (fun axis -> scalar groups.Axes[axis].Name) with
    | [| only |] -> only
    | several -> list several

/// The field `by`, which only crossed groups need.
let by (groups: Grouping) (along: int[]) : string list =
    if groups.Axes.Length > 1 then [ field "by" (axesText groups along) ] else []

let private tableText (groups: Grouping) (table: GroupTable) : string =
    match by groups table.Along with
    | [] -> rowsText table.Plan
    | axes -> map (axes @ [ field "values" (rowsText table.Plan) ])

/// One formula for all groups, or one for each.
let inEachGroup (groups: Grouping) (plan: FormulaMatrixPlan) : string =
    match cells plan.Cells with
    | [| [| only |] |] -> scalar only
    | _ -> tableText groups { Along = groups.Every; Plan = plan }

let lines (groups: Grouping) : string list =
    let labels (axis: GroupAxis) = list (Seq.map scalar axis.Labels)
    match groups.Axes with
    | [| only |] when only.Name = Grouping.Unnamed -> [ field "groups" (labels only) ]
    | axes -> section "groups" [ for axis in axes -> field axis.Name (labels axis) ]

/// A parameter's definition under a key.
let parameter (blueprint: Blueprint) (key: string) (name: string, definition: Term) : string list =
    let groups = Blueprint.groups blueprint
    match Elements.tableOf blueprint name with
    | Some table when table.IsMatrix && groups.Axes.Length > 1 ->
        section key (by groups table.Along @ matrix "values" table.Plan)
    | Some table when table.IsMatrix -> matrix key table.Plan
    | Some table -> [ field key (tableText groups table) ]
    | None -> [ field key (term definition) ]

/// The parameters that belong to no one environment.
let parameters (blueprint: Blueprint) : string list =
    let held = List.concat (Blueprint.replacements blueprint) |> List.map snd |> Set.ofList
    blueprint.Parameters
    |> List.filter (fst >> held.Contains >> not)
    |> List.collect (fun own -> parameter blueprint (fst own) own)

/// The parameters that an environment replaces, as its field `parameters`.
let replaced (blueprint: Blueprint) : (string * string) list -> string list =
    let definitions = dict blueprint.Parameters
    List.collect (fun (name, holder) -> parameter blueprint name (holder, definitions[holder]))
    >> section "parameters"

/// A parameter that is not one number or one formula in t, as it was written.
let valueText (blueprint: Blueprint) (name: string, definition: Term) : string =
    match Elements.tableOf blueprint name with
    | Some table when FormulaMatrixPlan.rows table.Plan > 4 ->
        "a matrix of "
        + Say.shape (FormulaMatrixPlan.rows table.Plan) (FormulaMatrixPlan.columns table.Plan)
    | Some table when FormulaMatrixPlan.columns table.Plan > 100 ->
        "[" + Say.list (Array.head (cells table.Plan.Cells)) + "]"
    | Some table -> tableText (Blueprint.groups blueprint) table
    | None -> ExprText.write definition.Formula

let facts (groups: Grouping) : (string * string) list = [
    for axis in groups.Axes ->
        (if axis.Name = Grouping.Unnamed then "groups" else "groups by " + axis.Name), Say.list axis.Labels
]

/// Up to this many groups, dispersal is written as a matrix.
[<Literal>]
let private MostInMatrix = 12

let private chosen (key: string) (words: Word list) : string list =
    if words.IsEmpty then
        []
    else
        [ field key (list [ for word in words -> scalar word.Text ]) ]

let private dispersal (groups: Grouping) (plan: DispersalPlan) : string list =
    let names = groups.NamesAlong plan.Along
    let shares =
        if names.Length <= MostInMatrix then
            [ for link in plan.Links -> { Row = link.From; Column = link.Into; Formula = link.Chance.Formula } ]
            |> FormulaMatrix.withTerms (Dense.zeros names.Length names.Length)
            |> FormulaMatrixPlan.unlabelled plan.Place (fun _ _ -> plan.Place)
            |> matrix "from-rows"
        else
            let item (link: DispersalLink) =
                "- "
                + map [
                    field "from" (scalar names[link.From])
                    field "to" (scalar names[link.Into])
                    field "share" (term link.Chance)
                ]
            section "links" (List.map item (List.ofArray plan.Links))
    chosen "stages" plan.Stages
    @ chosen "environments" plan.Environments
    @ by groups plan.Along
    @ (if names.Length <= MostInMatrix && plan.Links |> Array.exists _.IsStaying then
           []
       else
           [ field "rest" "die" ])
    @ shares
    |> List.mapi (fun index line -> (if index = 0 then "- " else "  ") + line)

/// The fields `groups` and `dispersal` of a model in discrete time.
let sites (plan: SitePlan) : string list =
    lines plan.Groups @ section "dispersal" (List.collect (dispersal plan.Groups) plan.Dispersal)

/// The groups, and for each rule of dispersal where the individuals of the first groups go.
let siteFacts (plan: SitePlan) : (string * string) list = [
    yield! facts plan.Groups
    for rule in plan.Dispersal do
        let names, texts = plan.Groups.NamesAlong rule.Along, List.map (fun (word: Word) -> word.Text) >> Say.list
        let subject =
            "dispersal"
            + (if rule.Stages.IsEmpty then "" else " of " + texts rule.Stages)
            + (if rule.Environments.IsEmpty then "" else " in " + texts rule.Environments)
        let leaving = rule.Links |> Array.groupBy _.From
        for from, links in Array.truncate MostInMatrix leaving do
            let share (link: DispersalLink) =
                (match link.Chance.Formula with
                 | Expr.Number value -> Show.number value
                 | formula -> ExprText.write formula)
                + (if link.Into = from then " stay" else " to " + names[link.Into])
            let lost =
                match Expr.sum (links |> Array.map _.Chance.Formula) with
                | Expr.Number kept when kept < 1.0 - 1e-9 -> "; " + Show.number (1.0 - kept) + " die on the way"
                | _ -> ""
            subject + " from " + names[from], Say.list (Seq.map share links) + lost
        if leaving.Length > MostInMatrix then
            subject + " from the others", Say.counted rule.Links.Length "link" + " in all"
]
