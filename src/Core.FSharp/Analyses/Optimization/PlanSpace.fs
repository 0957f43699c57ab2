namespace PopFun.Core

open System

/// The parameters that a plan chooses, and the values that they may take.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal PlanSpace = {
    /// In which each chosen element of a list is a parameter of its own.
    Family: Family
    Names: string[]
    Targets: Assignment[]
    Domains: PlanDomain[]
}

[<RequireQualifiedAccess>]
module internal PlanSpace =
    [<Literal>]
    let MostParameters = 1_000

    /// The combinations of whole numbers of individuals that are tried one by one.
    [<Literal>]
    let private MostWhole = 2_500.0

    [<Literal>]
    let private Place = "`Over`"

    let private domainOf (decision: Decision) : Result<string * PlanDomain, Problem list> =
        let listed (values: float list) =
            let sorted = values |> List.distinct |> List.sort |> Array.ofList
            PlanDomain.Options(sorted.Length, Array.get sorted)
        match decision with
        | Decision.Between(name, low, high) when low = high && Double.IsFinite low -> Ok(name, listed [ low ])
        | Decision.Between(name, low, high) when low < high && Double.IsFinite(high - low) ->
            Ok(name, PlanDomain.Range(low, high))
        | Decision.Between(name, low, high) ->
            Problem.fail
                Place
                (Show.number low + " to " + Show.number high + " is no range for " + Say.quoted name + ".")
                "Give two finite numbers, the lower first."
        | Decision.Among(name, values) when not values.IsEmpty && List.forall Double.IsFinite values ->
            Ok(name, listed values)
        | Decision.Among(name, _) ->
            Problem.fail Place (Say.quoted name + " has no values, or one that is not finite.") "Give some numbers."

    /// Each element of a list, and otherwise the parameter itself.
    let private targetsOf (family: Family) (name: string, domain: PlanDomain) =
        let blueprint = family.Prepared.Blueprint
        Family.set name domain.Low family
        |> Result.mapError (List.map (fun problem -> { problem with Place = Place }))
        |> Result.map (fun set ->
            let target = set.Given.Head
            match (if target.Groups.IsEmpty then Elements.all blueprint target.Parameter else []) with
            | [] -> [ target, true, domain ]
            | elements -> [ for element in List.truncate (MostParameters + 1) elements -> element, false, domain ])

    /// An element that is named takes its own values in place of those of its list.
    let private ofTargets
        (family: Family)
        (found: (Assignment * bool * PlanDomain) list)
        : Result<PlanSpace, Problem list> =
        let nameOf = Assignment.name family.Prepared.Blueprint
        let byTarget = found |> List.groupBy (fun (target, _, _) -> target)
        let isNamed (_: Assignment, named: bool, _: PlanDomain) = named
        let wholes =
            set [
                for target, _ in byTarget do
                    if target.Groups.IsEmpty then
                        target.Parameter
            ]
        let isRepeated (target: Assignment, own: (Assignment * bool * PlanDomain) list) =
            (List.distinctBy isNamed own).Length < own.Length
            || not target.Groups.IsEmpty && wholes.Contains target.Parameter
        if byTarget.Length > MostParameters then
            Problem.fail
                Place
                "The plan has more parameters than the limit of 1,000."
                "Choose fewer, or let several groups share one parameter."
        else
            match
                List.tryFind isRepeated byTarget,
                Assignment.crossing Place family.Prepared.Blueprint (List.map fst byTarget)
            with
            | Some(target, _), _ ->
                Problem.fail Place (Say.quoted (nameOf target) + " is chosen twice.") "Name it once."
            | None, Some problem -> Error [ problem ]
            | None, None ->
                let targets, _, domains =
                    byTarget |> List.map (snd >> List.maxBy isNamed) |> Array.ofList |> Array.unzip3
                let names = Array.map nameOf targets
                Ok {
                    Family = Family.withElements (List.ofArray names) family
                    Names = names
                    Targets = targets
                    Domains = domains
                }

    let create (decisions: Decision list) (family: Family) : Result<PlanSpace, Problem list> =
        if decisions.IsEmpty then
            Problem.fail Place "Nothing is chosen." "Name a parameter, with a range or with some values."
        else
            decisions
            |> List.truncate (2 * MostParameters)
            |> Problem.traverse (domainOf >> Result.bind (targetsOf family))
            |> Result.bind (List.concat >> ofTargets family)

    /// A model, or any of its draws, under a plan.
    let apply (space: PlanSpace) (plan: float[]) (prepared: Prepared) : Prepared =
        Array.fold2 (fun changed target value -> Assignment.apply target value changed) prepared space.Targets plan

    /// As messages quote a plan.
    let describe (space: PlanSpace) (plan: float[]) : string =
        Say.list (Array.map2 (fun name value -> name + " = " + Show.number value) space.Names plan)

    /// The plan nearest to the model as written.
    let origin (space: PlanSpace) : float[] =
        let written = dict (Family.parameters space.Family)
        let nearest (name: string) (domain: PlanDomain) =
            let value = Math.Clamp(defaultArg written[name] domain.Low, domain.Low, domain.High)
            match domain with
            | PlanDomain.Range _ -> value
            | PlanDomain.Options(count, at) when count <= 1000 ->
                Seq.init count at |> Seq.minBy (fun own -> abs (own - value))
            | PlanDomain.Options _ -> domain.AtShare((value - domain.Low) / (domain.High - domain.Low))
        Array.map2 nearest space.Names space.Domains

    /// Two plans with no special values, which differ in every parameter, and the lowest and the highest.
    let probes (space: PlanSpace) : float[] list =
        let plan (share: int -> float) =
            space.Domains |> Array.mapi (fun index domain -> domain.AtShare(share index))
        let scattered (from: float) (index: int) = from + 0.3 * ((0.381966 + 0.618034 * float index) % 1.0)
        [ plan (scattered 0.1); plan (scattered 0.55); plan (fun _ -> 0.0); plan (fun _ -> 1.0) ]

    let private wholeCount (domain: PlanDomain) : float = floor domain.High - ceil domain.Low + 1.0

    let private wholeNumbers (domain: PlanDomain) : PlanDomain =
        PlanDomain.Options(int (wholeCount domain), (fun step -> ceil domain.Low + float step))

    /// Turns the ranges that are numbers of individuals in actions into their whole numbers, unless those are so many
    /// that a part of one individual hardly matters.
    let inIndividuals (space: PlanSpace) : PlanSpace =
        let amounts = [
            for action in space.Family.Prepared.Blueprint.Actions do
                if not action.IsShare then
                    action.Amount.Formula
        ]
        let isCounted (index: int) =
            space.Domains[index].IsRange
            && wholeCount space.Domains[index] > 1.0
            && [ space.Names[index]; space.Targets[index].Parameter ]
               |> List.exists (fun name -> List.contains (Expr.Name name) amounts)
        let counted = Array.init space.Names.Length id |> Array.filter isCounted
        if counted |> Array.fold (fun total index -> total * wholeCount space.Domains[index]) 1.0 <= MostWhole then
            {
                space with
                    Domains =
                        space.Domains
                        |> Array.mapi (fun index domain -> if isCounted index then wholeNumbers domain else domain)
            }
        else
            space

    /// Turns a range into its whole numbers where the model is valid at two of those and not between them.
    let inWholeNumbers (isValid: float[] -> bool) (space: PlanSpace) : PlanSpace =
        let rounded (domain: PlanDomain) (value: float) =
            let low, high = ceil domain.Low, floor domain.High
            if domain.IsRange && high > low then Math.Clamp(round value, low, high) else value
        let candidates = [
            origin space
            for plan in origin space :: probes space do
                Array.map2 rounded space.Domains plan
        ]
        let narrowed (from: float[]) (index: int) (domain: PlanDomain) =
            let low, high = ceil domain.Low, floor domain.High
            let at (value: float) = isValid (Array.updateAt index value from)
            let isWhole (first: float) = not (at (first + 0.37)) && at first && at (first + 1.0)
            if
                domain.IsRange
                && high > low
                && high - low < 1e9
                && isWhole (Math.Clamp(floor from[index], low, high - 1.0))
            then
                wholeNumbers domain
            else
                domain
        match (if isValid (probes space).Head then None else List.tryFind isValid candidates) with
        | Some from -> { space with Domains = Array.mapi (narrowed from) space.Domains }
        | None -> space
