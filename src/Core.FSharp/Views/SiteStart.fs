/// The stable start of a model with many sites, from its sparse mean matrix.
[<RequireQualifiedAccess>]
module internal PopFun.Core.SiteStart

/// The mean matrix of a step, where the environments have these chances.
let private meanMatrix (locals: LinearModel[]) (system: SiteSystem) (chances: float[]) : SparseLu.Rates =
    let ofSite (local: LinearModel) =
        match local.Dynamics.Succession with
        | Some(Succession.Random(years, _)) -> years |> Array.map _.Seasons
        | Some(Succession.Cycle seasons) -> [| seasons |]
        | _ -> [||]
        |> StableStart.meanSteps local.Variation
    let means, size = Array.map ofSite locals, system.Names.Length
    let ofEnvironment (environment: int) (chance: float) =
        let within =
            SparseLu.ofCells size [
                for site, own in Array.indexed means do
                    for cell, value in Array.indexed own[environment].Cells ->
                        struct (cell / system.Stages * system.Sites + site,
                                cell % system.Stages * system.Sites + site,
                                chance * value)
            ]
        system.Moves[environment]
        |> Array.fold (fun (sofar: SparseLu.Rates) move -> (SiteSystem.matrixOf system move).Multiply sofar) within
    Array.mapi ofEnvironment chances
    |> Array.fold (fun (sum: SparseLu.Rates) own -> sum.Add own) (SparseLu.ofTerms size [])

/// The model of sites with its starting total spread. With a cycle or sizes, that takes the one matrix of all.
let spread (model: Model) (linear: LinearModel) : Result<LinearModel, Problem list> =
    let system = linear.Sites.Value
    let chances =
        match linear.Dynamics.Succession with
        | _ when system.Period > 1 || system.Sizes.Length > 0 -> None
        | Some(Succession.Random(_, chain)) -> Some chain.Stationary
        | Some(Succession.Cycle [| _ |]) -> Some [| 1.0 |]
        | _ -> None
    Variation.attempt (fun () ->
        chances |> Option.bind (meanMatrix model.Groups.Value.Local system >> SparseDivisor.tryStable))
    |> Result.bind (fun found ->
        match found with
        | Some shares -> StableStart.spreadBy (fun _ -> shares) linear
        | None ->
            LinearView.ofModel model
            |> Result.map (fun dense -> { linear with Start = dense.Start })
            |> Result.mapError (
                List.map (fun problem ->
                    if List.contains problem (LinearView.unexpanded model) then
                        { problem with Remedy = "Give the starting `population` in place of a stable one." }
                    else
                        problem)
            ))
