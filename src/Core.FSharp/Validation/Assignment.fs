namespace PopFun.Core

open System

/// What a name sets.
type internal Assignment = GroupElement

/// Giving a parameter a value from outside the model file, and what would keep that value from having an effect.
[<RequireQualifiedAccess>]
module internal Assignment =
    /// As results show it: `beta`, `beta.adult` or `contacts.child.adult`.
    let name (blueprint: Blueprint) (target: Assignment) : string = Elements.name (Blueprint.groups blueprint) target

    let private everyLabel (blueprint: Blueprint) : string[] =
        (Blueprint.groups blueprint).Axes |> Array.collect _.Labels

    let private position (index: string) : int option =
        match Int32.TryParse(index, Globalization.NumberStyles.None, Globalization.CultureInfo.InvariantCulture) with
        | true, number -> Some number
        | _ -> None

    /// The parameter and the indices of `beta[2]`, `beta.2`, `beta.adult`, `c[1,2]`, and R's `beta.2.` for `beta[2]`.
    /// After a dot, a word that is no group makes another name, such as `beta.sd`.
    let private indexed
        (labels: string[], group: string -> int option)
        (find: string -> string option)
        (text: string)
        : (string * string list) option =
        let isIndex (index: string) = (group index).IsSome || (position index).IsSome
        // A group's name may hold the separator, as [0,18) does.
        let parts (separator: char) (indices: string) =
            let split =
                indices.Split(separator, StringSplitOptions.TrimEntries ||| StringSplitOptions.RemoveEmptyEntries)
            if
                group indices |> Option.exists (fun label -> labels[label] = indices)
                || not (Array.forall isIndex split)
            then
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

    /// Finds the elements of one parameter by their indices. Numbers count from 1, or from 0 where one of `all` the
    /// indices of the parameter is 0, as in PyMC. Where all of them are names of groups, they are no positions.
    let private element
        (blueprint: Blueprint)
        (labels: string[], named: string -> int option)
        (parameter: string, all: string list)
        : string -> string list -> Result<Assignment, Problem> =
        let groups, table = Blueprint.groups blueprint, Elements.tableOf blueprint parameter
        let along, isMatrix = table |> Option.fold (fun _ own -> own.Along, own.IsMatrix) (groups.Every, false)
        let first, areNames =
            (if List.contains 0 (List.choose position all) then 0 else 1), List.forall (named >> Option.isSome) all
        let locate (index: string) =
            match position index with
            | Some number when not areNames ->
                Some(number - first)
                |> Option.filter (fun at -> at < groups.SizeAlong along)
                |> Option.map (fun at -> groups.ChoiceAt(along, at))
            | _ -> named index |> Option.bind (fun label -> groups.Find labels[label]) |> Option.map List.singleton
        let lifted = Collections.Generic.HashSet(List.map fst blueprint.Parameters)
        fun text indices ->
            let found = List.choose locate indices
            match Elements.tryOf blueprint parameter (List.concat found) with
            | Some target when found.Length = indices.Length ->
                Ok(
                    if lifted.Contains(name blueprint target) then
                        { Parameter = name blueprint target; Groups = [] }
                    else
                        target
                )
            | _ ->
                (if groups.IsEmpty then
                     "The model has no `groups`, so that parameter is one number. Use its name alone."
                 else
                     (if isMatrix then "Give its row and column" else "Give one group")
                     + ", by name or position. The groups are: "
                     + Say.list (groups.NamesAlong along)
                     + ".")
                |> Problem.at blueprint.Source (Say.quoted text + " is no element of " + Say.quoted parameter + ".")
                |> Error

    /// What each of some names sets; None for one that has nothing to do with a parameter. `find` gives the parameter of a name.
    let ofNames
        (blueprint: Blueprint)
        (find: string -> string option)
        (texts: string[])
        : Result<Assignment, Problem> option[] =
        let labels = everyLabel blueprint, Names.labelFinder (everyLabel blueprint)
        let parsed = texts |> Array.map (fun text -> if (find text).IsSome then None else indexed labels find text)
        let elements =
            parsed
            |> Array.choose id
            |> Array.groupBy fst
            |> Array.map (fun (parameter, own) ->
                parameter, element blueprint labels (parameter, List.collect snd (List.ofArray own)))
            |> dict
        let assignment (text: string) (found: (string * string list) option) =
            match found with
            | Some(parameter, indices) -> Some(elements[parameter] text indices)
            | None ->
                find text
                |> Option.map (fun parameter -> Ok { Assignment.Parameter = parameter; Assignment.Groups = [] })
        Array.map2 assignment texts parsed

    /// The same for names as they stand among the model's parameters.
    let ofExactNames (blueprint: Blueprint) (texts: string[]) : Result<Assignment, Problem> option[] =
        let known = Collections.Generic.HashSet(List.map fst blueprint.Parameters)
        ofNames blueprint (Some >> Option.filter known.Contains) texts

    /// The refusal of elements of one parameter along different axes, such as `v.child` and `v.north`, which overlap.
    let crossing (place: string) (blueprint: Blueprint) (targets: Assignment list) : Problem option =
        targets
        |> List.filter (fun target -> not target.Groups.IsEmpty)
        |> List.distinctBy (fun target -> target.Parameter, List.map fst target.Groups)
        |> List.groupBy _.Parameter
        |> List.tryFind (fun (_, own) -> own.Length > 1)
        |> Option.map (fun (_, own) ->
            Problem.at
                place
                (Say.list (List.map (name blueprint >> Say.quoted) own) + " lie along different axes.")
                "Name the same axes in each, or give each axis a parameter of its own.")

    let apply (target: Assignment) (value: float) (prepared: Prepared) : Prepared =
        let blueprint = prepared.Blueprint
        let own = name blueprint target
        if target.Groups.IsEmpty || List.exists (fst >> (=) own) blueprint.Parameters then
            Validation.redefine own (Expr.Number value) prepared
        else
            { prepared with Blueprint = Elements.set target value blueprint }

    /// A parameter, and those of its elements that are parameters too.
    let withElements (blueprint: Blueprint) (parameter: string) : string list =
        parameter :: Elements.liftedOf blueprint parameter

    /// The names in the definition of a parameter, and in its list or matrix. A name with labels uses the whole.
    let private usedBy (blueprint: Blueprint) (parameter: string) : string list =
        let isParameter (name: string) = List.exists (fst >> (=) name) blueprint.Parameters
        match Elements.tableOf blueprint parameter, List.tryFind (fst >> (=) parameter) blueprint.Parameters with
        | Some table, _ -> Expr.namesInAll (table.Plan.Cells.Formulas |> Seq.map _.Formula)
        | None, Some(_, term) -> Expr.namesIn term.Formula
        | None, None ->
            (Blueprint.groups blueprint).Split('.', isParameter, parameter) |> Option.map fst |> Option.toList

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
        | Distribution.Weibull _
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
    let replaced (place: string) (blueprint: Blueprint) (name: string) : Problem option =
        let replacements, parameter = Blueprint.replacements blueprint, Elements.wholeOf blueprint name
        let holders = replacements |> List.choose (List.tryFind (fst >> (=) parameter)) |> List.map snd
        let isOwn (used: string) =
            used = parameter || (Blueprint.groups blueprint).Split('.', (=) parameter, used).IsSome
        if blueprint.Compartments |> Option.exists (fun plan -> List.contains parameter plan.WrittenOut) then
            Problem.at
                place
                (Say.quoted parameter + " was written out to find the flows, so its own value is not used.")
                "Set the parameters that it is made of."
            |> Some
        elif
            holders.Length < max 1 replacements.Length
            || List.exists isOwn (holders |> List.collect (withElements blueprint) |> List.collect (usedBy blueprint))
            || reaches blueprint parameter (namesInTiming blueprint)
        then
            None
        else
            Problem.at
                place
                ("Every environment replaces " + Say.quoted parameter + ", so its value changes nothing.")
                ("Use " + Say.list holders + ", or write those as multiples of it.")
            |> Some
