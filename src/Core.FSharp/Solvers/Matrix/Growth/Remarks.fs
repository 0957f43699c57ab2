/// Warnings about a model's structure and its rates.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Remarks

let private warn (code: string) (message: string) : Warning = { Code = code; Message = message }

let namesOf (succession: Succession) (lineage: LineageClass) : string[] =
    lineage.Stages
    |> Array.mapi (fun index stages ->
        stages |> Array.map (Array.get (Linear.stagesIn succession lineage.Environments[index])))
    |> Array.concat
    |> Array.distinct

let listed (names: string[]) : string =
    String.concat ", " (Array.truncate 6 names) + (if names.Length > 6 then ", ..." else "")

let ofStructure (decomposed: DecomposedModel) : Warning list =
    let succession = decomposed.Succession
    let recurrent = decomposed.Lineages |> List.filter _.IsRecurrent
    let stages =
        match succession with
        | Succession.Cycle seasons -> seasons |> Array.collect _.Stages
        | Succession.Random _
        | Succession.Periodic _
        | Succession.Switched _ -> Linear.stagesIn succession 0
    [
        match recurrent with
        | [ only ] ->
            let outside = Array.except (namesOf succession only) stages
            if outside.Length > 0 then
                warn
                    "reducible"
                    ("Some stages lie outside the life cycle ("
                     + listed outside
                     + "), so they do not affect the growth rate.")
        | [] -> ()
        | several ->
            let classes =
                several
                |> List.truncate 4
                |> List.map (fun lineage -> "[" + listed (namesOf succession lineage) + "]")
            warn
                "reducible"
                ("Not every stage leads to every other. The rates are those of the fastest of "
                 + string<int> several.Length
                 + " classes: "
                 + String.concat ", " classes
                 + ".")
        match recurrent |> List.tryFind (fun lineage -> lineage.Cohorts > 1) with
        | Some lineage ->
            warn
                "imprimitive"
                (string<int> lineage.Cohorts + " cohorts never mix, so the structure cycles instead of settling.")
        | None -> ()
        if stages.Length > 0 && (LineageClass.lasting recurrent).IsEmpty then
            warn
                "fatal-run"
                "Some possible run of environments leaves nobody. However rare it is, it comes in the end, so r is minus infinity."
        if recurrent |> List.exists _.Persistence.IsUnknown then
            warn
                "not-converged"
                "The search for a run of environments that leaves nobody was cut short. If there is one, r is minus infinity."
    ]

let ofRates (rate: Estimate) (mean: Estimate) : Warning list = [
    if (Criticality.verdict rate).IsDeclines && (Criticality.verdict mean).IsGrows then
        warn
            "mean-misleads"
            "The expected population grows, carried by ever rarer lucky paths, while almost every real population dies out."
]
