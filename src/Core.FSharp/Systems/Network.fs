namespace PopFun.Core

/// The axes of a compartment model. Its states are each compartment in each group, the groups varying fastest.
/// Where there are delays, such a written state is a run of phases.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal Axes = {
    Compartments: string[]
    Groups: Grouping
    /// The first phase of each written state, and last the number of states.
    Firsts: int[]
    /// The written state of each state.
    Owners: int[]
}

[<RequireQualifiedAccess>]
module internal Axes =
    let ofPlan (plan: CompartmentPlan) : Axes = {
        Compartments = plan.Compartments |> List.map fst |> Array.ofList
        Groups = plan.Groups
        Firsts = Array.init (plan.Compartments.Length * plan.Groups.Count + 1) id
        Owners = Array.init (plan.Compartments.Length * plan.Groups.Count) id
    }

    let withPhases (firsts: int[]) (axes: Axes) : Axes = {
        axes with
            Firsts = firsts
            Owners =
                Array.pairwise firsts
                |> Array.mapi (fun owner (first, next) -> Array.create (next - first) owner)
                |> Array.concat
    }

    /// The states of a written one.
    let phases (axes: Axes) (written: int) : int[] = [| axes.Firsts[written] .. axes.Firsts[written + 1] - 1 |]

    /// A model without groups counts as one.
    let groupCount (axes: Axes) : int = axes.Groups.Count

    let compartmentOf (axes: Axes) (state: int) : int = axes.Owners[state] / groupCount axes
    let groupOf (axes: Axes) (state: int) : int = axes.Owners[state] % groupCount axes

    /// A label for each written state, which `write` makes from those of its compartment and its group.
    let labels (write: string -> string -> string) (axes: Axes) : string[] = [|
        for name in axes.Compartments do
            if axes.Groups.IsEmpty then name else yield! Array.map (write name) axes.Groups.Names
    |]

    /// The states that a word picks: a compartment in all groups, all compartments with some labels, or both, as in
    /// `I child`. None if it is no such word.
    let select (axes: Axes) (word: string) : int[] = [|
        for named, choice in Option.toList (axes.Groups.Pick((fun name -> Array.contains name axes.Compartments), word)) do
            let groups = axes.Groups.Matching choice
            for index, name in Array.indexed axes.Compartments do
                if Option.forall ((=) name) named then
                    yield! groups |> Array.collect ((+) (index * groupCount axes) >> phases axes)
    |]

/// One flow of one group. An end that is None lies outside the model.
type internal CompartmentFlow = {
    From: int option
    To: int option
    /// Whether it counts as new infections.
    IsNew: bool
    /// The group in which its rate is read.
    Group: int
    Written: FlowPlan
}

/// The states of a compartment model, and the flows between them.
[<NoEquality; NoComparison>]
type internal Network = {
    Axes: Axes
    /// What results call the states, as `I child`.
    Names: string[]
    /// What formulas call them, as `I[child]`.
    Symbols: string[]
    /// The state of a symbol.
    StateOf: string -> int option
    /// They are the stages of the linear model. There may be none.
    Infected: int[]
    Uninfected: int[]
    Transfers: CompartmentFlow[]
}

[<RequireQualifiedAccess>]
module internal Network =
    /// The position among some states of an end of a flow, if it is one of them.
    let positionAmong (network: Network) (states: int[]) : int option -> int option =
        let positions = Array.create network.Names.Length None
        states |> Array.iteri (fun position state -> positions[state] <- Some position)
        Option.bind (Array.get positions)

    /// The stage of the linear model at an end of a flow, if that is infected.
    let stageOf (network: Network) : int option -> int option = positionAmong network network.Infected

    /// The transfers that each written flow has become.
    let byWritten (network: Network) : FlowPlan -> CompartmentFlow[] =
        let made =
            System.Linq.Enumerable.ToLookup(
                network.Transfers,
                (fun (flow: CompartmentFlow) -> flow.Written),
                HashIdentity.Reference
            )
        fun written -> Array.ofSeq made[written]
