/// The field `uncertain` of a model file: laws for parameters that are not known exactly.
[<RequireQualifiedAccess>]
module internal PopFun.Core.UncertainEntry

/// `parameters` are the names that may be uncertain.
let laws (parameters: string list) (map: Entry option) : NamedLaw<Term> list =
    let entries = map |> Option.map Entry.named |> Option.defaultValue []
    for entry in entries do
        if not (List.contains entry.Key parameters) then
            entry.Fail(
                "There is no parameter " + Say.quoted entry.Key + ".",
                "Give it its best value under `parameters`. " + Names.suggest "parameters" parameters entry.Key
            )
    DistributionEntry.laws "uncertain name" [] entries

/// Records from which periods are drawn are longer than the period, so the first of those stands for them.
let private inOnePeriod (blueprint: Blueprint) : Blueprint = {
    blueprint with
        Series = FlowSystem.records (Faults()) blueprint |> List.tryHead |> Option.defaultValue []
}

/// The laws at the model's parameters, and the lower factor of their correlations. None after a fault.
let bind (faults: Faults) (blueprint: Blueprint) : (Distribution<float>[] * Matrix) option =
    let scope, _ = Definitions.bind faults (inOnePeriod blueprint)
    let found = blueprint.Uncertain |> List.map (DistributionRules.law scope)
    let names = blueprint.Uncertain |> List.map _.Drawn |> Array.ofList
    DistributionRules.correlations scope names blueprint.Correlations
    |> Option.bind Correlation.factor
    |> Option.filter (fun _ -> List.forall Option.isSome found)
    |> Option.map (fun lower -> found |> List.choose id |> Array.ofList, lower)

/// A law of a parameter that every environment replaces would change no draw. The model opens without it, and its
/// questions are refused.
let private withoutIdle (blueprint: Blueprint) (law: NamedLaw<Term>) : Blueprint =
    match Assignment.replaced law.LawPlace blueprint law.Drawn with
    | Some problem -> {
        Assignment.withoutLaw law.Drawn blueprint with
            Refusals = blueprint.Refusals @ [ problem ]
      }
    | None -> blueprint

/// Reports impossible laws as the file is read. They are no part of the model, which other values may leave valid.
let check (faults: Faults) (blueprint: Blueprint) : Blueprint =
    if faults.Count = 0 && not blueprint.Uncertain.IsEmpty then
        let ofParameters = Faults()
        Definitions.bind ofParameters (inOnePeriod blueprint) |> ignore
        if ofParameters.Count = 0 then
            bind faults blueprint |> ignore
    List.fold withoutIdle blueprint blueprint.Uncertain
