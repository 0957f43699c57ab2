/// The `equations` of a model file, and the flows that they and its `flows` come to.
[<RequireQualifiedAccess>]
module internal PopFun.Core.EquationEntry

open System.Collections.Generic

let private compartmentOf (word: Word) : string = (Names.tidy word.Text).Split(' ')[0]

let private endsOf (flow: FlowPlan) : Word list = flow.From @ Option.toList flow.To

/// Each compartment's rate of change. An equation is the whole of that, so no flow may add to it.
let private read (plan: CompartmentPlan) (entry: Entry) : (Word * Term) list =
    let names = List.map fst plan.Compartments
    let known, flowing = HashSet names, HashSet(plan.Flows |> List.collect endsOf |> List.map compartmentOf)
    let equations = [
        for own in Entry.named entry do
            let name = compartmentOf (Entry.key own)
            if not (known.Contains name) then
                own.Fail(
                    "There is no compartment " + Say.quoted own.Key + ".",
                    Names.suggest "compartments" names own.Key
                )
            elif flowing.Contains name then
                own.Fail(
                    Say.quoted name + " has an equation, and `flows` change it too.",
                    "An equation is its whole rate of change. Keep either `equations` or `flows`."
                )
            Entry.key own, Entry.term own
    ]
    flowing.UnionWith(List.map (fst >> compartmentOf) equations)
    match List.filter (flowing.Contains >> not) names with
    | [] -> ()
    | still ->
        entry.Reading.Faults.Note(
            "no-equation",
            "Nothing changes " + Say.list still + ". A compartment with no equation keeps its starting size."
        )
    equations

/// The formulas that each parameter can have: some of its cells by group, or its value in each environment.
let private definitionsOf
    (plan: CompartmentPlan)
    (parameters: (string * Term) list)
    (tables: (string * GroupTable) list)
    : IDictionary<string, Expr[]> =
    let cellsOf (cells: FormulaMatrix) = [|
        for cell in Array.truncate TermNames.Actual cells.Formulas -> cell.Formula
        if cells.Formulas.Length < cells.Numbers.Cells.Length then
            yield! Array.truncate TermNames.Actual cells.Numbers.Cells |> Array.map Expr.Number
    |]
    dict [
        for name, term in parameters -> name, [| term.Formula |]
        for name, table in tables -> name, cellsOf table.Plan.Cells
        for name, holders in List.groupBy fst (List.concat plan.Replacements) ->
            name, [| for _, holder in List.truncate TermNames.Actual holders -> Expr.Name holder |]
    ]

/// The plan with its equations as flows, and its flows joined and split. Parameters that hide a term of the infected are
/// written out, if that brings more flows to light.
let private intoFlows
    (faults: Faults)
    (parameters: (string * Term) list)
    (tables: (string * GroupTable) list)
    (equations: (Word * Term) list)
    (plan: CompartmentPlan)
    : CompartmentPlan =
    let names =
        TermNames(
            List.map fst plan.Compartments,
            List.map compartmentOf plan.Infected,
            definitionsOf plan parameters tables
        )
    let used =
        Expr.namesInAll [
            for flow in plan.Flows -> flow.Rate.Formula
            for _, term in equations -> term.Formula
        ]
        @ [
            for flow in plan.Flows do
                if flow.IsPerHead then
                    yield! List.map compartmentOf flow.From
        ]
        |> HashSet
    let attempt (writtenOut: Set<string>) =
        let own = Faults()
        let joining = FlowJoining(own, names, used, writtenOut)
        joining, own, joining.Flows(plan.Flows, equations)
    // The flows that bring individuals into the infected from a compartment, and the infected compartments that have an exit.
    let found (flows: FlowPlan list) =
        let isInfected = compartmentOf >> names.IsInfected
        flows
        |> List.filter (fun flow -> not flow.From.IsEmpty && Option.exists isInfected flow.To)
        |> List.length,
        flows |> List.collect _.From |> List.filter isInfected |> List.distinctBy _.Text |> List.length
    let joining, plainNotes, plain = attempt Set.empty
    let hiding = joining.Hiding plain
    let notes, flows, writtenOut =
        match (if hiding.IsEmpty then None else Some(attempt hiding)) with
        | Some(_, own, opened) when found opened > found plain -> own, opened, Set.toList hiding
        | _ -> plainNotes, plain, []
    if plan.AllowsNegative then
        FlowNotes.production faults names compartmentOf flows
    for note in notes.Notes do
        faults.Note(note.Code, note.Message)
    for refusal in notes.Refusals do
        faults.Refuse(refusal.Place, refusal.Cause, refusal.Remedy)
    { plan with Flows = flows; WrittenOut = writtenOut }

/// The parameters that `simulate` reports beside the compartments.
let private reported (plan: CompartmentPlan) (parameters: (string * Term) list) (entry: Entry) : Word list =
    let words, known = Entry.words entry, HashSet(List.map fst parameters)
    for word in words |> List.filter (_.Text >> known.Contains >> not) do
        entry.Fail("There is no parameter " + Say.quoted word.Text + ".", Names.suggest "parameters" known word.Text)
    if not plan.Groups.IsEmpty || plan.Replacements |> List.exists (List.isEmpty >> not) then
        entry.Fail(
            "`reported` is for models with no groups, and no environment that replaces a parameter.",
            "Remove it."
        )
    List.distinctBy (fun (word: Word) -> word.Text) words

/// A plan whose flows are as they were written, with its `equations` and what it reports.
let complete
    (faults: Faults)
    (parameters: (string * Term) list)
    (tables: (string * GroupTable) list)
    (equations: Entry option)
    (listed: Entry option)
    (plan: CompartmentPlan)
    : CompartmentPlan =
    let changes = equations |> Option.fold (fun _ -> read plan) []
    let joined = if faults.Count = 0 then intoFlows faults parameters tables changes plan else plan
    { joined with Reported = listed |> Option.fold (fun _ -> reported plan parameters) [] }
