/// Writes a compartment model: as the fields of its file, and as facts for people to check.
[<RequireQualifiedAccess>]
module internal PopFun.Core.CompartmentWriter

open YamlText

let private delay (law: NamedLaw<Term>) : string =
    DelayLaw.tryFixed law.Distribution |> Option.fold (fun _ -> term) (map (lawFields law.Distribution))

let private paceOf (plan: FlowPlan) : Term option =
    Some plan.Rate |> Option.filter (fun pace -> pace.Formula <> Expr.one)

let private flow (plan: FlowPlan) : string =
    map [
        match plan.From with
        | [] -> ()
        | [ only ] -> field "from" (scalar only.Text)
        | several -> field "from" (list [ for word in several -> scalar word.Text ])
        yield! optional "to" (fun (word: Word) -> scalar word.Text) plan.To
        match plan.After with
        | Some law -> yield! field "after" (delay law) :: optional "pace" term (paceOf plan)
        | None -> field (if plan.IsPerHead then "each" else "rate") (term plan.Rate)
        yield! optional "new" (fun isNew -> if isNew then "true" else "false") plan.IsNew
        yield! optional "name" scalar plan.FlowName
        if plan.IsCoupled then
            field "coupled" "true"
    ]

let body (blueprint: Blueprint) (plan: CompartmentPlan) (matrices: MatrixPlan) : string list =
    let parameters = GroupWriter.replaced blueprint
    let environment (own: EnvironmentPlan) (replaced: (string * string) list) =
        let lines = optional "duration" term own.Duration @ parameters replaced
        if lines.IsEmpty then [ field own.Name "{}" ] else section own.Name lines
    [
        yield! GroupWriter.lines plan.Groups
        yield!
            section "compartments" [
                for name, start in plan.Compartments -> field name (GroupWriter.inEachGroup plan.Groups start)
            ]
        if not plan.Infected.IsEmpty then
            field "infected" (list [ for word in plan.Infected -> scalar word.Text ])
        yield!
            if plan.Flows.IsEmpty then
                [ field "flows" "[]" ]
            else
                section "flows" [ for own in plan.Flows -> "- " + flow own ]
        if plan.AllowsNegative then
            field "negative-sizes" "true"
        if not plan.Reported.IsEmpty then
            field "reported" (list [ for word in plan.Reported -> scalar word.Text ])
        if plan.Replacements <> [ [] ] || matrices.Environments.Head.Duration.IsSome then
            yield! section "environments" (List.concat (List.map2 environment matrices.Environments plan.Replacements))
    ]

/// A flow's whole rate, or its delay.
let rateText (plan: FlowPlan) (from: string option) : string =
    match from, plan.After with
    | _, Some law ->
        "after "
        + delay law
        + (paceOf plan |> Option.fold (fun _ pace -> " at the pace " + ExprText.write pace.Formula) "")
    | Some name, None when plan.IsPerHead ->
        ExprText.write (Expr.Binary(Binary.Multiply, plan.Rate.Formula, Expr.Name name))
    | _ -> ExprText.write plan.Rate.Formula

/// Some states with a number for each.
let sizesText (system: CompartmentSystem) (states: int[]) (values: float[]) : string =
    Say.list [ for name, size in CompartmentSystem.totals system states values -> name + " " + Show.number size ]

let facts (plan: CompartmentPlan) (system: CompartmentSystem) : (string * string) list = [
    yield! GroupWriter.facts plan.Groups
    "starting sizes", sizesText system (Array.init system.Names.Length id) system.Start.Population
    let transfersOf = Network.byWritten system.Network
    for index, own in List.indexed plan.Flows do
        let isNew = transfersOf own |> Array.exists _.IsNew
        "flow " + string<int>(index + 1),
        (if own.From.IsEmpty then "" else "from " + Say.list (own.From |> List.map _.Text) + " ")
        + (own.To |> Option.fold (fun _ word -> "to " + word.Text + " ") "")
        + (if own.After.IsSome then "" else "at ")
        + rateText own None
        + (if own.IsPerHead && own.After.IsNone then " per head" else "")
        + (if own.IsCoupled then ", coupled" else "")
        + (if isNew then " (new infections)" else "")
    if not plan.Reported.IsEmpty then
        "reported", Say.list (plan.Reported |> List.map _.Text)
    for drain in List.truncate 1 system.Drains do
        "negative sizes", "are followed, so individuals are refused. At " + drain.Place + ": " + drain.Cause
]
