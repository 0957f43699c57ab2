/// The one way in which a stand-in is refined. The nodes of a law, a mesh of a trait and the phases of a delay are all
/// ordinary models at a resolution. Each rung of a ladder gives an answer from some of them, whose differences go into its error.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Ladder

/// Climbs from the rung `first` for as long as an estimate is unfinished and the next rung `mayUse`. `at` gives a rung's
/// result with that estimate, `reached` keeps the highest rung so far, and `name` is that of the progress.
let climb
    (settings: Settings)
    (name: string)
    (reached: int ref)
    (mayUse: int -> bool)
    (at: int -> 'T * Estimate option)
    (first: int)
    : 'T =
    let rec from (rung: int) (result: 'T, unfinished: Estimate option) =
        reached.Value <- max reached.Value rung
        match unfinished with
        | Some estimate when mayUse (rung + 1) ->
            if estimate.Error < infinity then
                settings.Report { Quantity = name; Estimate = estimate }
            match Stop.attempt settings (fun () -> at (rung + 1)) with
            // A rung that was cut short may be worse than the last.
            | Some(_, Some next) when settings.ShouldStop() && next.Error > estimate.Error -> result
            | Some further -> from (rung + 1) further
            | None -> result
        | _ -> result
    from first (at first)

let private entry
    (pool: Estimate list -> Estimate)
    (blend: float list -> float)
    (found: ResultEntry list)
    : ResultEntry =
    let last = List.last found
    let bare =
        match last.Estimate with
        | Some _ -> ResultEntry(last.Quantity, last.Label, pool (found |> List.choose _.Estimate))
        | None -> ResultEntry(last.Quantity, last.Label, blend (found |> List.map _.Value))
    let inEnvironment = last.Environment |> Option.fold (fun (own: ResultEntry) name -> own.In name) bare
    let atPoint = last.At |> Option.fold (fun (own: ResultEntry) point -> own.AtPoint point) inEnvironment
    last.Stage |> Option.fold (fun (own: ResultEntry) name -> own.OfStage name) atPoint

/// Values of one shape as one, part by part. A plain number has no error to widen, and is blended.
let rec merge (pool: Estimate list -> Estimate) (blend: float list -> float) (found: ResultValue list) : ResultValue =
    let last = List.last found
    let across (parts: ResultValue -> 'T list) =
        found
        |> List.map parts
        |> List.filter (fun own -> own.Length = (parts last).Length)
        |> List.transpose
    let inner = merge pool blend
    let merged =
        match last.Estimate, last.Number, last.Items, last.Fields with
        | Some _, _, _, _ -> ResultValue.Of(pool (found |> List.choose _.Estimate))
        | _, Some _, _, _ when found |> List.forall (fun own -> own.Number = last.Number) -> last
        | _, Some _, _, _ -> ResultValue.Of(blend (found |> List.choose _.Number))
        | _, _, Some _, _ -> ResultValue.OfItems(across (fun own -> defaultArg own.Items []) |> List.map inner)
        | _, _, _, Some _ ->
            ResultValue.OfFields [
                for own in across (fun own -> defaultArg own.Fields []) -> fst own.Head, inner (List.map snd own)
            ]
        | _ -> last
    merged.WithEntries(fun () -> across _.Entries |> List.map (entry pool blend))

/// Whether two stand-ins both have an answer, and the same one where it is a word.
let agree (one: Answer<ResultValue>) (other: Answer<ResultValue>) : bool =
    match one, other with
    | Known first, Known second -> first.Word = second.Word && first.Flag = second.Flag
    | _ -> false

/// One answer from those of some stand-ins, the finest last. `undecided` says what leaves which key open if they disagree.
let combine
    (undecided: string)
    (pool: Estimate list -> Estimate)
    (blend: float list -> float)
    (found: Answer<ResultValue> list)
    : Answer<ResultValue> =
    match List.last found with
    | Known _ as last when not (List.forall (agree last) found) ->
        Answer.missing "not-converged" (undecided + " undecided: the model lies too close to where it changes.")
    | Known _ -> Known(merge pool blend (List.choose Answer.toOption found))
    | other -> other

/// The answer of a stand-in. One that was stopped ends its rung.
let unlessStopped (label: string) (found: Answer<'T>) : Answer<'T> =
    match found with
    | Missing reason when reason = Stop.reason label -> raise (StoppedException())
    | _ -> found
