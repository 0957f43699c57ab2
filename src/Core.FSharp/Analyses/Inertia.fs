/// What a start in each stage does to a population for good.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Inertia

/// The inertia of a start in each stage alone. Empty unless the answers hold `inertiaHigh` or `inertiaLow`.
let byStage (answers: Answers) : (string * Estimate) list =
    let read (context: Context) =
        LifeKeys.inertias context
        |> Answer.map (Array.zip (LifeKeys.startingStages context) >> Array.distinctBy fst)
    [ "inertiaHigh"; "inertiaLow" ]
    |> List.tryPick (fun key -> Answers.part key read answers |> Answer.toOption)
    |> Option.fold (fun _ -> List.ofArray) []
