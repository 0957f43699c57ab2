/// A second method for where the first one stalls.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Fallback

/// The rounds of `first`, and then those of `second` if the best so far `isWanting`. Each holds the least error yet.
let rounds
    (error: 'T -> float)
    (isWanting: 'T -> bool)
    (first: Round<'T> seq)
    (second: unit -> Round<'T> seq)
    : Round<'T> seq =
    seq {
        let best: Round<'T> option ref = ref None
        let keep (before: float) (round: Round<'T>) =
            let result =
                match best.Value with
                | Some earlier when not (error round.Result <= error earlier.Result) -> earlier.Result
                | _ -> round.Result
            best.Value <- Some { Result = result; Spent = before + round.Spent }
            best.Value.Value
        yield! Seq.map (keep 0.0) first
        if best.Value |> Option.forall (fun round -> isWanting round.Result) then
            yield! Seq.map (keep (best.Value |> Option.fold (fun _ round -> round.Spent) 0.0)) (second ())
    }
