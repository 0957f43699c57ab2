namespace PopFun.Core

open System.Collections.Generic

/// The terms of a model with groups in discrete time, written out for its groups: in plain parameters, in factors of 1,
/// and in the laws and sizes of single groups. It also knows what each of those names needs.
[<Sealed>]
type internal GroupTerms(faults: Faults, blueprint: Blueprint, axes: GroupedStages) =
    let groups, plan = axes.Groups, blueprint.Variation
    let every = [ 0 .. groups.Count - 1 ]
    let labelsOf, within = GroupWords.labels axes, GroupWords.within axes

    let splitLaws =
        let kinds = NameKinds(Faults(), blueprint, (fun _ -> false))
        plan.Laws |> List.filter (GroupLaws.isByGroup kinds plan) |> List.map _.Drawn |> Set.ofList

    /// A size whose stages have labels is one total, and any other is within each group.
    let isTotal (size: SizePlan) : bool =
        size.Weights |> List.exists (fst >> labelsOf >> List.isEmpty >> not)

    let formulas =
        let names = Set.toList splitLaws @ (plan.Sizes |> List.filter (isTotal >> not) |> List.map _.Name)
        let states = [ for name in names -> name, GroupLaws.nameIn groups name >> Expr.Name ]
        GroupFormulas(faults, blueprint, dict states, false)

    let plain = GroupValue.plain formulas.Kinds.Factors blueprint
    let definitions = plain.Parameters |> List.mapi (fun index (name, term) -> name, (index, term)) |> dict

    /// Each law and size under its name in the whole model, with its group unless all share it.
    let named (isShared: 'T -> bool) (nameOf: 'T -> string) (all: 'T list) : (string * ('T * int option)) list = [
        for own in all do
            if isShared own then
                nameOf own, (own, None)
            else
                for group in every do
                    GroupLaws.nameIn groups (nameOf own) group, (own, Some group)
    ]

    let laws = plan.Laws |> named (fun law -> not (splitLaws.Contains law.Drawn)) _.Drawn
    let sizes = plan.Sizes |> named isTotal _.Name
    let lawOf, sizeOf = dict laws, dict sizes

    /// No environment's own values reach a law, a size, a ceiling or the start.
    let usual (group: int) (term: Term) : Term = { term with Formula = formulas.In(-1, group, term) }

    let outside (term: Term) : Term =
        let first = usual 0 term
        if
            (formulas.Kinds.Of(None, term.Formula)).IsPlain
            || every |> List.forall (fun group -> usual group term = first)
        then
            first
        else
            let remedy =
                "Name one group, as in " + GroupLaws.nameIn groups "NAME" 0 + ", or use a parameter that all share."
            {
                term with
                    Formula =
                        Expr.Number(
                            faults.Unknown(term.Place, "This differs between groups, but holds for all.", remedy)
                        )
            }

    let law (name: string) : NamedLaw<Term> * NamedLaw<Term> =
        let written, group = lawOf[name]
        written,
        {
            written with
                Drawn = name
                Distribution = Distribution.map (usual (defaultArg group 0)) written.Distribution
                Autocorrelation = Option.map outside written.Autocorrelation
        }

    /// The weights of a size among the stages of one group.
    let weightsIn (group: int) (size: SizePlan) : (Word * Term) list = [
        for word, weight in size.Weights do
            for own in within group word -> own, usual group weight
    ]

    member _.Axes: GroupedStages = axes
    member _.Factors: Set<string> = formulas.Kinds.Factors

    /// The blueprint with no groups, in which each factor is 1.
    member _.Plain: Blueprint = plain

    /// A term in one environment and group.
    member _.In(environment: int, group: int, term: Term) : Term = {
        term with
            Formula = formulas.In(environment, group, term)
    }

    member _.Usual(group: int, term: Term) : Term = usual group term

    /// A term that belongs to no group, such as the period.
    member _.Outside(term: Term) : Term = outside term

    /// The ceilings of one group, among its own stages.
    member _.CeilingsIn(group: int) : CeilingPlan list = [
        for limit in plan.Ceilings do
            let stages = List.collect (within group) limit.Stages
            if limit.Stages.IsEmpty || not stages.IsEmpty then
                { limit with Size = usual group limit.Size; Stages = stages }
    ]

    /// The parameters, laws and sizes that some formulas of one group need, and whether any of the sizes is not its own.
    member _.Needs
        (group: int, used: Expr seq)
        : (string * Term) list * (NamedLaw<Term> * NamedLaw<Term>) list * SizePlan list * bool =
        let seen, waiting = HashSet<string>(), Stack<Expr> used
        let parameters, drawn, counted = ResizeArray(), ResizeArray(), ResizeArray<SizePlan * bool>()
        let visit (name: string) =
            if definitions.ContainsKey name then
                parameters.Add((name, definitions[name]))
                waiting.Push (snd definitions[name]).Formula
            elif lawOf.ContainsKey name then
                let written, own = law name
                drawn.Add((written, own))
                Option.toList own.Autocorrelation @ Distribution.terms own.Distribution
                |> List.iter (_.Formula >> waiting.Push)
            elif sizeOf.ContainsKey name then
                let size, own = sizeOf[name]
                let weights =
                    Seq.map (fun other -> weightsIn other size) (defaultArg own group :: every)
                    |> Seq.find (List.isEmpty >> not)
                counted.Add(({ size with Name = name; Weights = weights }, own = Some group))
                weights |> List.iter (snd >> _.Formula >> waiting.Push)
        while waiting.Count > 0 do
            Expr.namesIn (waiting.Pop()) |> List.filter seen.Add |> List.iter visit
        parameters |> Seq.sortBy (snd >> fst) |> Seq.map (fun (name, (_, term)) -> name, term) |> List.ofSeq,
        drawn
        |> Seq.sortBy (fun (written, _) -> plan.Laws |> List.findIndex (fun own -> own.Drawn = written.Drawn))
        |> List.ofSeq,
        [ for size, _ in counted -> size ],
        counted.Exists(snd >> not)

    /// The names of a group's own laws and sizes.
    member _.OwnNames(group: int) : Expr list = [
        for own in plan.Laws do
            Expr.Name(
                if splitLaws.Contains own.Drawn then
                    GroupLaws.nameIn groups own.Drawn group
                else
                    own.Drawn
            )
        for size in plan.Sizes |> List.filter (isTotal >> not) do
            Expr.Name(GroupLaws.nameIn groups size.Name group)
    ]

    /// The names of all laws and sizes in the whole model.
    member _.VaryingNames: string list = List.map fst laws @ List.map fst sizes

    member _.LawCount: int = laws.Length

    /// Every law, paired with the one that was written.
    member _.Laws: (NamedLaw<Term> * NamedLaw<Term>) list = List.map (fst >> law) laws

    /// Every size, with the weights that it has in each of its groups.
    member _.Sizes: (string * (int * (Word * Term) list) list) list = [
        for name, (size, own) in sizes ->
            name, [ for group in own |> Option.fold (fun _ only -> [ only ]) every -> group, weightsIn group size ]
    ]

/// Transitions share their formulas among environments. One that is written out differently in each becomes a parameter
/// that each replaces.
[<Sealed>]
type internal ByEnvironment(environments: int) =
    let values = ResizeArray<string * Term[]>()
    let holder (name: string) (environment: int) : string = name + " " + string<int> environment

    member _.Term(inEach: int -> Term) : Term =
        let terms = Array.init environments inEach
        if terms |> Array.forall (fun term -> term.Formula = terms[0].Formula) then
            terms[0]
        else
            let name = "value " + string<int> values.Count
            values.Add((name, terms))
            { terms[0] with Formula = Expr.Name name }

    member _.Parameters: (string * Term) list = [
        for name, terms in values do
            name, terms[0]
            for environment, term in Array.indexed terms do
                holder name environment, term
    ]

    member _.Replacements: (string * string) list list =
        List.init environments (fun environment -> [ for name, _ in values -> name, holder name environment ])
