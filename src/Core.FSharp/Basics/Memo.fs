namespace PopFun.Core

/// Keeps results that are worked out on demand, each under a key. Unlike a lazy value it keeps no exception, so work
/// that one run stopped is begun again by the next. Two threads may do the same work, with the same result.
[<Sealed>]
type internal Memo() =
    let mutable kept: (string * objnull) list = []

    member _.Get(key: string, work: unit -> 'T) : 'T =
        match List.tryFind (fst >> (=) key) kept with
        | Some(_, found) -> unbox<'T> found
        | None ->
            let found = work ()
            kept <- (key, box found) :: kept
            found
