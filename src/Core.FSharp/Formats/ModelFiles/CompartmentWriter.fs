/// Writes a compartment model: as the fields of its file, and as facts for people to check.
[<RequireQualifiedAccess>]
module internal PopFun.Core.CompartmentWriter

open YamlText

let private tableText (table: FormulaMatrixPlan) : string =
    match cells table.Cells |> Array.map (Array.map scalar) with
    | [| [| only |] |] -> only
    | [| row |] -> list row
    | rows -> list (Array.map list rows)

/// The table of a parameter, unless that has been set to a number since.
let private tableOf (plan: CompartmentPlan) (name: string, definition: Term) : FormulaMatrixPlan option =
    plan.Tables
    |> List.tryFind (fun (own, _) -> own = name && definition.Formula = Expr.Name name)
    |> Option.map snd

let private parameter (plan: CompartmentPlan) (key: string) (name: string, definition: Term) : string list =
    match tableOf plan (name, definition) with
    | Some table when FormulaMatrixPlan.rows table > 1 -> matrix key table
    | Some table -> [ field key (tableText table) ]
    | None -> [ field key (term definition) ]

/// The parameters that belong to no one environment.
let parameters (blueprint: Blueprint) (plan: CompartmentPlan) : string list =
    let held = List.concat plan.Replacements |> List.map snd |> Set.ofList
    blueprint.Parameters
    |> List.filter (fst >> held.Contains >> not)
    |> List.collect (fun own -> parameter plan (fst own) own)

let private flow (plan: FlowPlan) : string =
    map [
        match plan.From with
        | [] -> ()
        | [ only ] -> field "from" (scalar only.Text)
        | several -> field "from" (list [ for word in several -> scalar word.Text ])
        yield! optional "to" (fun (word: Word) -> scalar word.Text) plan.To
        field (if plan.IsPerHead then "each" else "rate") (term plan.Rate)
        yield! optional "new" (fun isNew -> if isNew then "true" else "false") plan.IsNew
        yield! optional "name" scalar plan.FlowName
    ]

let body (blueprint: Blueprint) (plan: CompartmentPlan) (matrices: MatrixPlan) : string list =
    let definitions = dict blueprint.Parameters
    let environment (own: EnvironmentPlan) (replaced: (string * string) list) =
        let lines =
            optional "duration" term own.Duration
            @ section
                "parameters"
                (replaced |> List.collect (fun (name, holder) -> parameter plan name (holder, definitions[holder])))
        if lines.IsEmpty then [ field own.Name "{}" ] else section own.Name lines
    [
        if plan.Groups.Length > 0 then
            field "groups" (list (Seq.map scalar plan.Groups))
        yield! section "compartments" [ for name, start in plan.Compartments -> field name (tableText start) ]
        if not plan.Infected.IsEmpty then
            field "infected" (list [ for word in plan.Infected -> scalar word.Text ])
        yield! section "flows" [ for own in plan.Flows -> "- " + flow own ]
        if plan.Replacements <> [ [] ] || matrices.Environments.Head.Duration.IsSome then
            yield! section "environments" (List.concat (List.map2 environment matrices.Environments plan.Replacements))
    ]

/// A parameter that is not one number or one formula in t, as it was written.
let valueText (plan: CompartmentPlan) (name: string, definition: Term) : string =
    match tableOf plan (name, definition) with
    | Some table when FormulaMatrixPlan.rows table > 4 ->
        "a matrix of " + Say.shape plan.Groups.Length plan.Groups.Length
    | Some table -> tableText table
    | None -> ExprText.write definition.Formula

/// A flow's whole rate.
let rateText (plan: FlowPlan) (from: string option) : string =
    match from with
    | Some name when plan.IsPerHead -> ExprText.write (Expr.Binary(Binary.Multiply, plan.Rate.Formula, Expr.Name name))
    | _ -> ExprText.write plan.Rate.Formula

/// Some states with a number for each.
let sizesText (system: CompartmentSystem) (states: int[]) (values: float[]) : string =
    Say.list (Array.map2 (fun state size -> system.Names[state] + " " + Show.number size) states values)

let facts (plan: CompartmentPlan) (system: CompartmentSystem) : (string * string) list = [
    if plan.Groups.Length > 0 then
        "groups", Say.list plan.Groups
    "starting sizes", sizesText system (Array.init system.Names.Length id) system.Start.Population
    for index, own in List.indexed plan.Flows do
        let isNew = system.Transfers |> Array.exists (fun made -> made.IsNew && obj.ReferenceEquals(made.Written, own))
        "flow " + string<int>(index + 1),
        (if own.From.IsEmpty then "" else "from " + Say.list (own.From |> List.map _.Text) + " ")
        + (own.To |> Option.fold (fun _ word -> "to " + word.Text + " ") "")
        + "at "
        + rateText own None
        + (if own.IsPerHead then " per head" else "")
        + (if isNew then " (new infections)" else "")
]
