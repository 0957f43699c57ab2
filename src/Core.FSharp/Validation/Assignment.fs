namespace PopFun.Core

open System

/// What a name sets: a parameter, or one element of its list or matrix by group.
[<RequireQualifiedAccess>]
type internal Assignment = {
    Parameter: string
    /// The position of one group for a list, and of two for a matrix. Empty for the whole parameter.
    Groups: int list
}

/// Giving a parameter a value from outside the model file, and what would keep that value from having an effect.
[<RequireQualifiedAccess>]
module internal Assignment =
    let private groupsOf (blueprint: Blueprint) : string[] =
        blueprint.Compartments |> Option.fold (fun _ plan -> plan.Groups) [||]

    /// As results show it: `beta`, `beta.adult` or `contacts.child.adult`.
    let name (blueprint: Blueprint) (target: Assignment) : string =
        String.concat "." (target.Parameter :: List.map (Array.get (groupsOf blueprint)) target.Groups)

    /// The list or matrix of a parameter, unless it is one number for all groups.
    let private tableOf (blueprint: Blueprint) (parameter: string) : FormulaMatrixPlan option =
        blueprint.Compartments
        |> Option.bind (fun plan -> plan.Tables |> List.tryFind (fst >> (=) parameter))
        |> Option.filter (fun _ ->
            blueprint.Parameters
            |> List.exists (fun (own, term) -> own = parameter && term.Formula = Expr.Name own))
        |> Option.map snd

    let private position (index: string) : int option =
        match Int32.TryParse(index, Globalization.NumberStyles.None, Globalization.CultureInfo.InvariantCulture) with
        | true, number -> Some number
        | _ -> None

    /// The parameter and the indices of `beta[2]`, `beta.2`, `beta.adult`, `c[1,2]`, and R's `beta.2.` for `beta[2]`.
    /// After a dot, a word that is no group makes another name, such as `beta.sd`.
    let private indexed
        (blueprint: Blueprint)
        (find: string -> string option)
        (text: string)
        : (string * string list) option =
        let group = Names.labelFinder (groupsOf blueprint)
        let isIndex (index: string) = (group index).IsSome || (position index).IsSome
        // A group's name may hold the separator, as [0,18) does.
        let parts (separator: char) (indices: string) =
            let split =
                indices.Split(separator, StringSplitOptions.TrimEntries ||| StringSplitOptions.RemoveEmptyEntries)
            if Array.contains indices (groupsOf blueprint) || not (Array.forall isIndex split) then
                [ indices ]
            else
                List.ofArray split
        let at (cut: int) =
            match text[cut], find text[.. cut - 1] with
            | '[', Some parameter when text.EndsWith ']' -> Some(parameter, parts ',' text[cut + 1 .. text.Length - 2])
            | '.', Some parameter ->
                Some(parameter, parts '.' text[cut + 1 ..]) |> Option.filter (snd >> List.forall isIndex)
            | _ -> None
        seq { 1 .. text.Length - 2 }
        |> Seq.filter (fun cut -> text[cut] = '[' || text[cut] = '.')
        |> Seq.tryPick at

    /// Numbers count from 1, or from 0 where one of `all` the indices of the parameter is 0, as in PyMC. Where all of
    /// them are names of groups, they are no positions.
    let private element
        (blueprint: Blueprint)
        (all: string list)
        (text: string)
        (parameter: string, indices: string list)
        : Result<Assignment, Problem> =
        let groups, numbers = groupsOf blueprint, List.choose position all
        let first = if List.contains 0 numbers then 0 else 1
        let named = Names.labelFinder groups
        let areNames = List.forall (named >> Option.isSome) all
        let locate (index: string) =
            match position index with
            | Some number when not areNames ->
                Some(number - first) |> Option.filter (fun group -> group < groups.Length)
            | _ -> named index
        let found = List.choose locate indices
        let isMatrix = tableOf blueprint parameter |> Option.exists (fun table -> FormulaMatrixPlan.rows table > 1)
        let wrong (remedy: string) =
            Error(
                Problem.at blueprint.Source (Say.quoted text + " is no element of " + Say.quoted parameter + ".") remedy
            )
        if groups.Length = 0 then
            wrong "The model has no `groups`, so that parameter is one number. Use its name alone."
        elif found.Length = indices.Length && found.Length = (if isMatrix then 2 else 1) then
            Ok { Parameter = parameter; Groups = found }
        else
            wrong (
                (if isMatrix then "Give its row and column" else "Give one group")
                + ", by name or position. The groups are: "
                + Say.list groups
                + "."
            )

    /// What each of some names sets; None for one that has nothing to do with a parameter. `find` gives the parameter of a name.
    let ofNames
        (blueprint: Blueprint)
        (find: string -> string option)
        (texts: string[])
        : Result<Assignment, Problem> option[] =
        let parsed = texts |> Array.map (fun text -> if (find text).IsSome then None else indexed blueprint find text)
        let indices =
            parsed
            |> Array.choose id
            |> Array.groupBy fst
            |> Array.map (fun (parameter, own) -> parameter, List.collect snd (List.ofArray own))
            |> dict
        let assignment (text: string) (found: (string * string list) option) =
            match found with
            | Some own -> Some(element blueprint indices[fst own] text own)
            | None ->
                find text
                |> Option.map (fun parameter -> Ok { Assignment.Parameter = parameter; Assignment.Groups = [] })
        Array.map2 assignment texts parsed

    let apply (target: Assignment) (value: float) (prepared: Prepared) : Prepared =
        let blueprint, parameter = prepared.Blueprint, target.Parameter
        match blueprint.Compartments, target.Groups with
        | Some plan, _ :: _ ->
            let row, column = (if target.Groups.Length = 2 then target.Groups.Head else 0), List.last target.Groups
            let spread () =
                let term, count = blueprint.Parameters |> List.find (fst >> (=) parameter) |> snd, plan.Groups.Length
                Seq.init count (fun group -> { Row = 0; Column = group; Formula = term.Formula })
                |> FormulaMatrix.withTerms (Dense.zeros 1 count)
                |> FormulaMatrixPlan.unlabelled term.Place (fun _ _ -> term.Place)
            let table = tableOf blueprint parameter |> Option.defaultWith spread
            let old = table.Cells.Numbers
            let numbers = Matrix(old.Rows, old.Columns, Array.updateAt (row * old.Columns + column) value old.Cells)
            let formulas = table.Cells.Formulas |> Array.filter (fun cell -> cell.Row <> row || cell.Column <> column)
            let tables =
                (parameter, { table with Cells = { Numbers = numbers; Formulas = formulas } })
                :: List.filter (fst >> (<>) parameter) plan.Tables
            {
                prepared with
                    Blueprint = { blueprint with Compartments = Some { plan with Tables = tables } }
            }
            |> Validation.redefine parameter (Expr.Name parameter)
        | _ -> Validation.redefine parameter (Expr.Number value) prepared

    /// The names in the definition of a parameter, and in its list or matrix.
    let private usedBy (blueprint: Blueprint) (parameter: string) : string list =
        match tableOf blueprint parameter with
        | Some table -> [
            for cell in table.Cells.Formulas do
                yield! Expr.namesIn cell.Formula
          ]
        | None -> [
            for own, term in blueprint.Parameters do
                if own = parameter then
                    yield! Expr.namesIn term.Formula
          ]

    /// Whether any of some names is a parameter, or is defined from it at any remove.
    let reaches (blueprint: Blueprint) (parameter: string) (names: string list) : bool =
        let seen = Collections.Generic.HashSet<string>()
        let rec search (waiting: string list) =
            match waiting with
            | [] -> false
            | next :: _ when next = parameter -> true
            | next :: rest -> search (if seen.Add next then usedBy blueprint next @ rest else rest)
        search names

    /// Whether a law moves with a parameter. One that uses it only in its spread does not.
    let moves (blueprint: Blueprint) (parameter: string) (law: NamedLaw<Term>) : bool =
        match law.Distribution with
        | Distribution.Lognormal(mean, _)
        | Distribution.Gamma(mean, _)
        | Distribution.Beta(mean, _, _, _)
        | Distribution.Normal(mean, _, _, _) -> [ mean ]
        | Distribution.Uniform _
        | Distribution.Listed _ -> Distribution.terms law.Distribution
        |> List.collect (_.Formula >> Expr.namesIn)
        |> reaches blueprint parameter

    /// The model without the law of a parameter, and without that law's correlations.
    let withoutLaw (parameter: string) (blueprint: Blueprint) : Blueprint = {
        blueprint with
            Uncertain = blueprint.Uncertain |> List.filter (fun law -> law.Drawn <> parameter)
            Correlations =
                blueprint.Correlations
                |> List.filter (fun pair -> fst pair.Between <> parameter && snd pair.Between <> parameter)
    }

    /// The names in the period, the durations and the switching, which no environment's own values reach.
    let private namesInTiming (blueprint: Blueprint) : string list = [
        for term in Option.toList blueprint.Period do
            yield! Expr.namesIn term.Formula
        match blueprint.Body with
        | Body.Matrices plan ->
            for term in List.choose (fun (own: EnvironmentPlan) -> own.Duration) plan.Environments do
                yield! Expr.namesIn term.Formula
            match plan.Switching with
            | SwitchingPlan.Independent(Some table)
            | SwitchingPlan.FromRows table
            | SwitchingPlan.FromColumns table ->
                for cell in table.Cells.Formulas do
                    yield! Expr.namesIn cell.Formula
            | _ -> ()
        | _ -> ()
    ]

    /// The refusal of a parameter that every environment replaces by a value that does not use it.
    let replaced (place: string) (blueprint: Blueprint) (parameter: string) : Problem option =
        blueprint.Compartments
        |> Option.map (fun plan -> plan.Replacements, plan.Groups)
        |> Option.orElse (blueprint.LifeCycle |> Option.map (fun cycle -> cycle.Replacements, [||]))
        |> Option.bind (fun (replacements, groups) ->
            let holders = replacements |> List.choose (List.tryFind (fst >> (=) parameter)) |> List.map snd
            let isOwn (used: string) =
                used = parameter || groups |> Array.exists (fun group -> used = parameter + "." + group)
            if
                holders.Length < max 1 replacements.Length
                || List.exists isOwn (List.collect (usedBy blueprint) holders)
                || reaches blueprint parameter (namesInTiming blueprint)
            then
                None
            else
                Problem.at
                    place
                    ("Every environment replaces " + Say.quoted parameter + ", so its value changes nothing.")
                    ("Use " + Say.list holders + ", or write those as multiples of it.")
                |> Some)
