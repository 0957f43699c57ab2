namespace PopFun.Core

/// The axes of a model with groups: its stages or compartments, each of which stands in each group.
[<Sealed>]
type internal GroupedStages(groups: Grouping, stages: string[]) =
    let name (stage: string) (group: int) : string = stage + " " + groups.Names[group]

    let places =
        lazy
            (dict [
                for stage in stages do
                    for group in 0 .. groups.Count - 1 -> name stage group, (stage, group)
            ])

    /// For each state of one group, the first of its run of equal names, and that run's length.
    let runs (states: string[]) : (int * int)[] =
        let firsts = Array.init states.Length id |> Array.filter (fun at -> at = 0 || states[at] <> states[at - 1])
        Array.append firsts [| states.Length |]
        |> Array.pairwise
        |> Array.collect (fun (first, next) -> Array.create (next - first) (first, next - first))

    member _.Groups: Grouping = groups

    /// Those of all seasons, each once.
    member _.Stages: string[] = stages

    /// What results call a stage in a group, as `adult north`.
    member _.Name(stage: string, group: int) : string = name stage group

    /// The stage and the group that were given this name.
    member _.Place(state: string) : string * int = places.Value[state]

    /// Whether no two of the names are alike.
    member _.AreDistinct: bool = places.Value.Count = stages.Length * groups.Count

    /// Where a state of one group stands among those of all. The phases of a stage stay together.
    member _.Position(states: string[]) : int -> int -> int =
        let own = runs states
        fun state group ->
            let first, length = own[state]
            first * groups.Count + group * length + state - first

    /// The names of the states of all groups, from those of one.
    member this.Names(states: string[]) : string[] =
        let all, position = Array.zeroCreate (states.Length * groups.Count), this.Position states
        for state, stage in Array.indexed states do
            for group in 0 .. groups.Count - 1 do
                all[position state group] <- name stage group
        all
