namespace PopFun.Core

/// One rule of dispersal in one environment, written out for all groups.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal LaidDispersal = {
    Plan: DispersalPlan
    /// For each group, where its individuals go, with the chances.
    Links: (int * Expr)[][]
    /// The same with the parameters bound.
    Bound: (int * Expr)[][]
}

/// The chances of dispersal: each is 0 or more, and those of one group sum to 1 at most.
[<RequireQualifiedAccess>]
module internal DispersalRules =
    [<Literal>]
    let private Rounding = 1e-9

    let private total (links: (int * Expr)[]) : Expr = Expr.sum (Array.map snd links)

    let private check (scope: Scope) (name: string) (plan: DispersalPlan) (chances: (Term * Expr)[]) : unit =
        for term, bound in chances do
            match bound with
            | Expr.Number value when not (System.Double.IsFinite value) -> scope.NotFinite(term.Place, value) |> ignore
            | Expr.Number value when value < -Signs.Rounding ->
                scope.Faults.Add(
                    term.Place,
                    "A share of those in " + Say.quoted name + " is negative, " + Show.number value + ".",
                    "The shares that leave a group are 0 or more, and sum to 1 at most."
                )
            | _ -> ()
        match Expr.sum (Array.map snd chances) with
        | Expr.Number sum when sum > 1.0 + Rounding && sum < infinity ->
            scope.Faults.Add(
                (fst chances[0]).Place,
                "The shares of those in "
                + Say.quoted name
                + " sum to "
                + sum.ToString("G10", System.Globalization.CultureInfo.InvariantCulture)
                + ", over 1, so dispersal would create individuals.",
                "They include those who stay. Lower them, or check that `from-rows` and `from-columns` are not exchanged in "
                + plan.Place
                + "."
            )
        | _ -> ()

    /// Chances that vary are checked as they come: they cease to be numbers where they sum to over 1.
    let private guarded (links: (int * Expr)[]) (bound: (int * Expr)[]) : (int * Expr)[] =
        if (total bound).IsNumber then
            links
        else
            let guard (chance: Expr) =
                Expr.choose Comparison.AtMost (total links) (Expr.Number(1.0 + Rounding)) chance (Expr.Number nan)
            links |> Array.map (fun (into, chance) -> into, guard chance)

    /// Each chance is read in the group that is left.
    let private lay (scope: Scope) (terms: GroupTerms) (environment: int) (plan: DispersalPlan) : LaidDispersal =
        let groups = terms.Axes.Groups
        let leaving = Array.create (groups.SizeAlong plan.Along) []
        for link in Array.rev plan.Links do
            leaving[link.From] <- link :: leaving[link.From]
        let ofGroup (group: int) =
            let own = Array.ofList leaving[groups.IndexAlong(plan.Along, group)]
            let targets = own |> Array.map (fun link -> groups.With(group, groups.ChoiceAt(plan.Along, link.Into)))
            let written = own |> Array.map (fun link -> terms.In(environment, group, link.Chance))
            let bound = [| for term in written -> scope.Bind term |]
            check scope groups.Names[group] plan (Array.zip written bound)
            guarded (Array.zip targets (written |> Array.map _.Formula)) (Array.zip targets bound),
            Array.zip targets bound
        let links, bound = Array.init groups.Count ofGroup |> Array.unzip
        { Plan = plan; Links = links; Bound = bound }

    /// For each environment, the rules that act in turn as its step ends.
    let ofEnvironments (scope: Scope) (terms: GroupTerms) (blueprint: Blueprint) (names: string[]) : LaidDispersal[][] =
        let plans = blueprint.Sites |> Option.fold (fun _ sites -> sites.Dispersal) []
        let find, isReplaced =
            Selector.single scope.Faults "environment" names,
            not (List.forall List.isEmpty (Blueprint.replacements blueprint))
        let inEach (plan: DispersalPlan) =
            for word in plan.Stages |> List.filter (fun word -> not (Array.contains word.Text terms.Axes.Stages)) do
                Selector.fault "stage" terms.Axes.Stages word |> Option.iter scope.Faults.Add
            let chosen, usual = List.choose find plan.Environments, lazy (lay scope terms -1 plan)
            Array.init names.Length (fun environment ->
                if not (plan.Environments.IsEmpty || List.contains environment chosen) then None
                elif isReplaced then Some(lay scope terms environment plan)
                else Some usual.Value)
        let laid = plans |> List.map inEach |> Array.ofList
        Array.init names.Length (fun environment -> laid |> Array.choose (Array.item environment))

    let isConstant (rule: LaidDispersal) : bool =
        rule.Bound |> Array.forall (Array.forall (snd >> _.IsNumber))

    /// Which of a group's states a rule moves. A name comes before a position.
    let movedBy (states: string[]) (rule: LaidDispersal) : bool[] =
        let named, others = rule.Plan.Stages |> List.partition (fun word -> Array.contains word.Text states)
        let picked =
            if others.IsEmpty && not named.IsEmpty then
                Array.create states.Length false
            else
                Selector.mask states others
        Array.map2
            (fun state isPicked -> isPicked || named |> List.exists (fun word -> word.Text = state))
            states
            picked

    /// Where those of a state and a group stand once some rules have acted in turn, with the chances.
    let destinations (states: string[]) (rules: LaidDispersal[]) : int -> int -> (int * Expr)[] =
        let masks = Array.map (movedBy states) rules
        let step (reached: (int * Expr)[]) (rule: LaidDispersal) =
            reached
            |> Array.collect (fun (group, chance) ->
                rule.Links[group] |> Array.map (fun (next, more) -> next, Expr.multiply chance more))
            |> Array.groupBy fst
            |> Array.map (fun (group, own) -> group, total own)
        fun state group ->
            Array.zip masks rules
            |> Array.filter (fun (mask, _) -> mask[state])
            |> Array.map snd
            |> Array.fold step [| group, Expr.one |]

    /// The share of those who reach some destinations. None where nobody dies on the way.
    let arriving (scope: Scope) (links: (int * Expr)[]) : Expr option =
        match scope.Bind(total links) with
        | Expr.Number share when share >= 1.0 - 1e-12 -> None
        | _ -> Some(total links)

    /// Who breeds, where some who survive a step then die as they disperse. `survival` holds each move of the parent's stage
    /// with the share who arrive. Each part has its kind of breeder, its chance and its share of the births.
    let breeders
        (survival: (Expr * Expr option) list)
        (by: Breeders, chance: Expr option)
        : (Breeders * Expr option * Expr) list =
        let surviving = Expr.sum [| for rate, _ in survival -> rate |]
        let arrived = Expr.sum [| for rate, kept in survival -> Expr.multiply rate (defaultArg kept Expr.one) |]
        match by with
        | _ when survival |> List.forall (snd >> Option.isNone) -> [ by, chance, Expr.one ]
        | Breeders.All -> [ by, chance, Expr.one ]
        | Breeders.Dying -> [ by, Some(defaultArg chance (Expr.subtract Expr.one surviving)), Expr.one ]
        | Breeders.Survivors ->
            let kept =
                Expr.choose Comparison.Equal surviving Expr.zero Expr.one (Expr.binary Binary.Divide arrived surviving)
            [
                for kind, share in [ Breeders.Survivors, kept; Breeders.Dying, Expr.subtract Expr.one kept ] ->
                    kind, Some(Expr.multiply share (defaultArg chance surviving)), share
            ]

    /// Survivors who die on the way count among the dying, so those cannot have broods of their own as well.
    let checkBreeders
        (faults: Faults)
        (place: string)
        (survival: (Expr * Expr option) list)
        (kinds: Breeders list)
        : unit =
        if
            List.contains Breeders.Survivors kinds
            && List.contains Breeders.Dying kinds
            && List.exists (snd >> Option.isSome) survival
        then
            faults.Add(
                place,
                "A stage has births both by survivors and by the dying, and some of its survivors die as they disperse.",
                "Leave `by` out of one of them, or let the shares of that dispersal sum to 1."
            )
