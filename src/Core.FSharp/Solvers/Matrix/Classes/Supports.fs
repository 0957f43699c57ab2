/// Whether some possible run of environments leaves nobody, found from the zeros alone. Sampling would miss a rare one.
/// This is the mortality problem for non-negative matrices (Blondel & Tsitsiklis 1997), solved by a search over sets of
/// occupied stages.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Supports

open System.Collections.Generic

type Persistence =
    | Persists
    | Fatal
    /// The search, which can be exponential, ran out of its budget.
    | Unknown

/// By the chain's row and stage: whether someone descends from that stage for ever, whatever happens.
let private persistent (chain: Chain) (targets: int[][][]) (size: int) : bool[][] =
    let safe = Array.init chain.Rows.Length (fun _ -> Array.create size true)
    let mutable changed = true
    while changed do
        Stop.spend (float safe.Length * float chain.Count * float size)
        changed <- false
        let lasts =
            targets
            |> Array.mapi (fun next -> Array.map (Array.exists (fun stage -> safe[chain.RowOf[next]][stage])))
        for row in 0 .. safe.Length - 1 do
            for next in 0 .. chain.Count - 1 do
                if chain.Rows[row][next] > 0.0 then
                    for stage in 0 .. size - 1 do
                        if safe[row][stage] && not (lasts[next][stage]) then
                            safe[row][stage] <- false
                            changed <- true
    safe

/// For an irreducible chain. The smallest sets of stages are followed first.
let fate (system: RandomProduct) : Persistence =
    let chain, targets = system.Chain, Array.map Graph.ofMatrix system.Matrices
    let safe = persistent chain targets system.Size
    let seen = HashSet<int * int[]>(HashIdentity.Structural)
    let waiting = PriorityQueue<int * int[], int>()
    let offer (row: int) (stages: int[]) =
        if not (stages |> Array.exists (fun stage -> safe[row][stage])) && seen.Add((row, stages)) then
            waiting.Enqueue((row, stages), stages.Length)
    let rec search (budget: int) =
        if waiting.Count = 0 then
            Persists
        else
            let row, stages = waiting.Dequeue()
            if stages.Length = 0 then
                Fatal
            elif budget < 0 then
                Unknown
            else
                let mutable spent = 0
                for next in 0 .. chain.Count - 1 do
                    if chain.Rows[row][next] > 0.0 then
                        let reached = stages |> Array.collect (fun stage -> targets[next][stage])
                        spent <- spent + 20 + reached.Length
                        offer chain.RowOf[next] (reached |> Array.distinct |> Array.sort)
                Stop.spend (20.0 * float spent)
                search (budget - spent)
    offer 0 (Array.init system.Size id)
    search 10_000_000
