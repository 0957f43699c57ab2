namespace PopFun.Core

/// Resolves the ends of flows.
[<RequireQualifiedAccess>]
module internal Transfers =
    /// As the `to` of a flow, the same compartment one group on: ageing.
    [<Literal>]
    let private NextGroup = "next group"

    let groupCount (plan: CompartmentPlan) : int = max 1 plan.Groups.Length

    let names (plan: CompartmentPlan) : string[] =
        Axes.ofPlan plan |> Axes.labels (fun name group -> name + " " + group)

    /// A word's compartment, with its group if it names one.
    let private finder (faults: Faults) (plan: CompartmentPlan) : Word -> (int * int option) option =
        let written, count = plan.Compartments |> List.map fst |> Array.ofList, groupCount plan
        let positions =
            Array.append written (names plan) |> Array.mapi (fun index name -> name, index) |> Array.rev |> dict
        fun word ->
            match positions.TryGetValue(Names.tidy word.Text) with
            | true, index when index < written.Length -> Some(index, None)
            | true, index -> Some((index - written.Length) / count, Some((index - written.Length) % count))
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
            for compartment, group in List.choose find plan.Infected do
                for index in group |> Option.fold (fun _ only -> [ only ]) [ 0 .. count - 1 ] ->
                    compartment * count + index
        |]

    /// The ends of a flow in each group that it concerns, with that group.
    let private ends
        (faults: Faults)
        (find: Word -> (int * int option) option)
        (count: int)
        (flow: FlowPlan)
        : (int option * int option * int) list =
        let isAgeing =
            flow.To
            |> Option.exists (fun word -> count > 1 && not flow.From.IsEmpty && Names.key word.Text = NextGroup)
        let target = if isAgeing then None else Option.bind find flow.To
        let at (group: int) (compartment: int, own: int option) = compartment * count + defaultArg own group
        let groupsOf (own: int option) =
            own |> Option.fold (fun _ only -> [ only ]) [ 0 .. count - 1 ]
        [
            if flow.From.IsEmpty then
                for into in Option.toList target do
                    for group in groupsOf (snd into) do
                        None, Some(at group into), group
            for from in List.choose find flow.From do
                if Some from = target then
                    faults.Add(
                        flow.Place,
                        "The flow leads from " + Say.quoted flow.To.Value.Text + " to itself.",
                        "For births into it, leave `from` out."
                    )
                for group in groupsOf (snd from) do
                    let source = Some(at group from)
                    let into = if isAgeing then Some(at group from + 1) else Option.map (at group) target
                    if into <> source && not (isAgeing && group = count - 1) then
                        source, into, group
        ]

    let network (faults: Faults) (plan: CompartmentPlan) : Network =
        let all, infected, find = names plan, infected faults plan, finder faults plan
        let isInfected = Option.exists (System.Collections.Generic.HashSet infected).Contains
        let transfers = [|
            for flow in plan.Flows do
                let before = faults.Count
                for from, into, group in ends faults find (groupCount plan) flow do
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
