namespace PopFun.Core

/// Resolves the ends of flows.
[<RequireQualifiedAccess>]
module internal Transfers =
    let groupCount (plan: CompartmentPlan) : int = plan.Groups.Count

    let names (plan: CompartmentPlan) : string[] =
        Axes.ofPlan plan |> Axes.labels (fun name group -> name + " " + group)

    /// A word's compartment, with the labels that it names.
    let private finder (faults: Faults) (plan: CompartmentPlan) : Word -> (int * GroupChoice) option =
        let written, count = plan.Compartments |> List.map fst |> Array.ofList, groupCount plan
        let positions = written |> Array.mapi (fun index name -> name, index) |> Array.rev |> dict
        fun word ->
            match plan.Groups.Pick(positions.ContainsKey, Names.tidy word.Text) with
            | Some(Some name, choice) -> Some(positions[name], choice)
            | _ ->
                let ofOneGroup =
                    if count > 1 && written.Length > 0 then
                        " That of one group is written as " + Say.quoted ((names plan)[0]) + "."
                    else
                        ""
                faults.Add(
                    word.Place,
                    "There is no compartment " + Say.quoted word.Text + ".",
                    Names.suggest "compartments" written word.Text + ofOneGroup
                )
                None

    let infected (faults: Faults) (plan: CompartmentPlan) : int[] =
        let find, count = finder faults plan, groupCount plan
        Array.distinct [|
            for compartment, choice in List.choose find plan.Infected do
                for group in plan.Groups.Matching choice -> compartment * count + group
        |]

    /// `to: next group` is the same compartment one label on: ageing. Crossed groups name the axis, as in `next age`.
    let private ageingAxis (faults: Faults) (groups: Grouping) (flow: FlowPlan) : int option =
        flow.To
        |> Option.filter (fun _ -> groups.Count > 1 && not flow.From.IsEmpty)
        |> Option.bind (fun word ->
            match
                groups.Axes
                |> Array.tryFindIndex (fun axis -> Names.key word.Text = Names.key ("next " + axis.Name))
            with
            | None when Names.key word.Text = "next group" ->
                if groups.Axes.Length > 1 then
                    faults.Add(
                        word.Place,
                        "The groups are crossed, so `next group` does not say along which axis.",
                        "Name it, as in " + Say.quoted ("next " + groups.Axes[0].Name) + "."
                    )
                Some 0
            | found -> found)

    /// The ends of a flow in each group that it concerns, with that group.
    let private ends
        (faults: Faults)
        (find: Word -> (int * GroupChoice) option)
        (groups: Grouping)
        (flow: FlowPlan)
        : (int option * int option * int) list =
        let ageing = ageingAxis faults groups flow
        let target = if ageing.IsSome then None else Option.bind find flow.To
        let at (group: int) (compartment: int, own: GroupChoice) = compartment * groups.Count + groups.With(group, own)
        let older (group: int) (compartment: int) (axis: int) =
            at
                group
                (compartment, [ axis, min (groups.LabelOf(group, axis) + 1) (groups.Axes[axis].Labels.Length - 1) ])
        [
            if flow.From.IsEmpty then
                for into in Option.toList target do
                    for group in groups.Matching(snd into) do
                        None, Some(at group into), group
            for from in List.choose find flow.From do
                if Some from = target then
                    faults.Add(
                        flow.Place,
                        "The flow leads from " + Say.quoted flow.To.Value.Text + " to itself.",
                        "For births into it, leave `from` out."
                    )
                for group in groups.Matching(snd from) do
                    let source = Some(at group from)
                    let into =
                        ageing |> Option.map (older group (fst from)) |> Option.orElse (Option.map (at group) target)
                    if into <> source then
                        source, into, group
        ]

    let network (faults: Faults) (plan: CompartmentPlan) : Network =
        let all, infected, find = names plan, infected faults plan, finder faults plan
        let isInfected = Option.exists (System.Collections.Generic.HashSet infected).Contains
        let transfers = [|
            for flow in plan.Flows do
                let before = faults.Count
                for from, into, group in ends faults find plan.Groups flow do
                    if flow.IsNew = Some true && not (isInfected into) && faults.Count = before then
                        faults.Add(
                            flow.Place,
                            "The flow is marked `new`, but does not lead into an infected compartment.",
                            "Remove `new`, or list its `to` under `infected`."
                        )
                    {
                        From = from
                        To = into
                        IsNew = isInfected into && defaultArg flow.IsNew (not (isInfected from))
                        Group = group
                        Written = flow
                    }
        |]
        let symbols = Axes.ofPlan plan |> Axes.labels (fun name group -> name + "[" + group + "]")
        let states = symbols |> Array.mapi (fun state symbol -> symbol, Some state) |> dict
        {
            Axes = Axes.ofPlan plan
            Names = all
            Symbols = symbols
            StateOf = fun symbol -> if states.ContainsKey symbol then states[symbol] else None
            Infected = infected
            Uninfected = Array.init all.Length id |> Array.filter (Some >> isInfected >> not)
            Transfers = transfers
        }
