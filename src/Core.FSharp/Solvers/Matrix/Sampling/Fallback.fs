/// Runs a second method where the first one stalls. It has no numerical method of its own.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Fallback

/// The rounds of `first`, and then those of `second` if the best result `isInadequate`. Each round holds the result
/// with the least error so far.
let rounds
    (error: 'T -> float)
    (isInadequate: 'T -> bool)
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
        if best.Value |> Option.forall (fun round -> isInadequate round.Result) then
            yield! Seq.map (keep (best.Value |> Option.fold (fun _ round -> round.Spent) 0.0)) (second ())
    }
