/// Matrices that are named as survival and births, as U, F and C are. They add up, and do not follow each other.
[<RequireQualifiedAccess>]
module internal PopFun.Core.MatrixParts

open System

[<RequireQualifiedAccess>]
type private Part =
    | Survival
    | Fecundity
    | Clonal
    /// The sum of the others.
    | Whole

let private partOf (word: string) : Part option =
    let bare =
        if word.StartsWith("mat", StringComparison.Ordinal) then
            word.Substring 3
        elif word.EndsWith("mat", StringComparison.Ordinal) then
            word.Substring(0, word.Length - 3)
        else
            word
    match bare with
    | "u"
    | "t"
    | "p"
    | "surv"
    | "survival"
    | "transition"
    | "transitions" -> Some Part.Survival
    | "f"
    | "fec"
    | "fert"
    | "fecundity"
    | "fertility"
    | "birth"
    | "births"
    | "reproduction" -> Some Part.Fecundity
    | "c"
    | "clonal"
    | "clonality" -> Some Part.Clonal
    | "a" -> Some Part.Whole
    | _ -> None

/// An environment as it was named, the part that its name says, and the other words of that name, such as a year.
[<NoEquality; NoComparison>]
type private Named = { Plan: EnvironmentPlan; Part: Part; Owner: string }

/// The readings of a name. There are several for "site A, U".
let private readings (plan: EnvironmentPlan) : Named list =
    let words = CellRoles.words plan.Name |> List.filter (fun word -> word <> "mat" && word <> "matrix")
    [
        for index, word in List.rev (List.indexed words) do
            for part in Option.toList (partOf word) ->
                { Plan = plan; Part = part; Owner = String.Join(' ', List.removeAt index words) }
    ]

/// The sum of two matrices, if they have the same stages and are known to be written the same way round.
let private add (first: FormulaMatrixPlan) (second: FormulaMatrixPlan) : FormulaMatrixPlan option =
    let order (count: FormulaMatrixPlan -> int) (labels: FormulaMatrixPlan -> string[] option) =
        let found =
            Option.map2 (fun names own -> Array.choose (Names.labelFinder own) names) (labels first) (labels second)
            |> Option.defaultValue (Array.init (count second) id)
        if count first = count second && (Array.distinct found).Length = count first then
            Some found
        else
            None
    match order FormulaMatrixPlan.rows _.RowLabels, order FormulaMatrixPlan.columns _.ColumnLabels with
    | Some rows, Some columns when first.StatedFrom = second.StatedFrom ->
        let other = FormulaMatrix.select rows columns second.Cells
        Some {
            first with
                Cells =
                    FormulaMatrix.withTerms
                        first.Cells.Numbers
                        (Seq.append first.Cells.Formulas (FormulaMatrix.cells other))
                RowLabels = first.RowLabels |> Option.orElse second.RowLabels
                ColumnLabels = first.ColumnLabels |> Option.orElse second.ColumnLabels
        }
    | _ -> None

/// Published matrices are rounded, so their parts may add up to this much more or less.
[<Literal>]
let private Slack = 0.002000001

let private isSumOf (parts: FormulaMatrixPlan list) (whole: FormulaMatrixPlan) : bool =
    let negated = { whole with Cells = FormulaMatrix.scale -1.0 whole.Cells }
    parts
    |> List.fold (fun sum part -> sum |> Option.bind (fun first -> add first part)) (Some negated)
    |> Option.exists (fun rest -> rest.Cells.Numbers.Cells |> Array.forall (fun cell -> abs cell <= Slack))

let private namesOf (plans: EnvironmentPlan list) : string = Say.list (plans |> List.map _.Name)

let private joined (faults: Faults) (owner: string, members: Named list) : EnvironmentPlan =
    let plans = members |> List.map _.Plan
    let grids (part: Part) =
        members
        |> List.filter (fun each -> each.Part = part)
        |> List.collect (fun each -> Blueprint.grids each.Plan.Content)
    let refuse (cause: string) (remedy: string) =
        faults.Add(plans.Head.Place, namesOf plans + " are named as the parts of one matrix, but " + cause, remedy)
        Content.Unreadable
    let content =
        match grids Part.Survival, grids Part.Fecundity, grids Part.Clonal with
        | _ when plans |> List.exists _.Content.IsUnreadable -> Content.Unreadable
        | [ survival ], [ fecundity ], ([] | [ _ ] as clonal) ->
            match clonal |> List.fold (fun _ part -> add fecundity part) (Some fecundity) with
            | None -> refuse "their stages or their corners differ." "Give them the same labels."
            | Some births when grids Part.Whole |> List.forall (isSumOf [ survival; births ]) ->
                Content.Split(Some births, Some survival)
            | Some _ -> refuse "A is not the sum of the others." "Give either A or its parts."
        | _ ->
            refuse
                "a part is missing or given twice."
                "Give one matrix of survival, one of births, and at most one of clonal births."
    Blueprint.environment (if owner = "" then "matrix" else owner) plans.Head.Place content

/// The environments, with those that are named as parts added up. `follow` says that a switching was asked for.
let join (faults: Faults) (follow: bool) (plans: EnvironmentPlan list) : EnvironmentPlan list =
    let areWhole = plans |> List.forall (fun plan -> plan.Content.IsWhole || plan.Content.IsUnreadable)
    let candidates = if areWhole && plans.Length > 1 then List.map readings plans else []
    let owners (part: Part) =
        candidates
        |> Seq.concat
        |> Seq.filter (fun each -> each.Part = part)
        |> Seq.map _.Owner
        |> Set.ofSeq
    let complete = Set.intersect (owners Part.Survival) (owners Part.Fecundity)
    let found = candidates |> List.map (List.tryFind (fun each -> complete.Contains each.Owner))
    let parts = List.choose id found
    let refuse (place: string) (cause: string) (remedy: string) =
        faults.Add(
            place,
            namesOf (parts |> List.map _.Plan) + " are named as the parts of one matrix, " + cause,
            remedy
        )
        [ { plans.Head with Content = Content.Unreadable } ]
    let otherwise = "If they are environments, rename them, or list them with their `switching` in a model file."
    // Among many plots that are named by letters, a U and an F mean nothing.
    if parts.IsEmpty || 2 * parts.Length < plans.Length then
        plans
    elif parts.Length < plans.Length then
        let others = List.zip plans found |> List.filter (snd >> Option.isNone) |> List.map fst
        refuse
            others.Head.Place
            ("but " + namesOf others + " cannot be added to them.")
            ("Give only the parts, with survival and births for each matrix. " + otherwise)
    else
        match List.groupBy _.Owner parts with
        | [ _ ] when follow ->
            refuse
                "`Switching`"
                "which are added up and do not follow each other."
                ("Leave `Switching` out. " + otherwise)
        | groups -> List.map (joined faults) groups
