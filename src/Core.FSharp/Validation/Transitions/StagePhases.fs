/// Stages of a fixed duration. One that is left `after` n steps becomes n states in a row, all under its own name, so
/// that a word picks them together and results add them up.
[<RequireQualifiedAccess>]
module internal PopFun.Core.StagePhases

let areIn (blueprint: Blueprint) : bool =
    blueprint.LifeCycle |> Option.exists (_.Transitions >> List.exists _.After.IsSome)

/// The first state of each stage, and last the number of states. `durations` pairs stages with their `after`.
let firsts (stages: int) (durations: (int * int) list) : int[] =
    let counts = Array.create stages 1
    for stage, steps in durations do
        counts[stage] <- max counts[stage] steps
    Array.scan (+) 0 counts

/// The stage of each state.
let names (stages: string[]) (firsts: int[]) : string[] =
    Array.concat [|
        for stage, name in Array.indexed stages -> Array.create (firsts[stage + 1] - firsts[stage]) name
    |]

/// The pairs of states between which a transition's rate acts. Without `after` it acts at every step in its stage.
let moves (firsts: int[]) (after: int option) (from: int, into: int) : (int * int) list =
    match after with
    | None -> [ for state in firsts[from] .. firsts[from + 1] - 1 -> state, firsts[into] ]
    | Some steps -> [
        for step in 1..steps -> firsts[from] + step - 1, (if step < steps then firsts[from] + step else firsts[into])
      ]
