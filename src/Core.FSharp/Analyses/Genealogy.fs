namespace PopFun.Core

[<NoComparison>]
type GenealogyStep = { Environment: string; Shares: float list; Forward: Matrix; Backward: Matrix }

[<RequireQualifiedAccess>]
module Genealogy =
    let private ofLinear (model: LinearModel) : Answer<GenealogyStep list> =
        match model.Dynamics.Succession with
        | _ when
            model.Variation
            |> Option.exists (fun found -> found.HasLaws || found.HasTrend || found.Ratios.IsSome)
            ->
            Inapplicable
        | _ when model.Kernel.IsSome -> Inapplicable
        | Some(Succession.Cycle seasons as cycle) ->
            let matrices = seasons |> Array.map _.Whole
            let steps (states: StableState[]) = [
                for index, season in Array.indexed seasons do
                    let now = states[index]
                    {
                        Environment = season.Name
                        Shares = Array.map2 (*) now.Shares now.Values |> List.ofArray
                        Forward = Entropy.chainOf (Dense.transpose matrices[index]) states[index + 1].Values
                        Backward = Entropy.chainOf matrices[index] now.Shares
                    }
            ]
            Demography.stableOf (Linear.PeriodicProduct matrices) (Decomposition.all cycle)
            |> Answer.map (fun (_, _, stable) -> steps (DominantSolution.throughSeasons matrices stable))
        | Some(Succession.Random _ | Succession.Periodic _ | Succession.Switched _)
        | None -> Inapplicable

    let chains (model: Model) : Answer<GenealogyStep list> =
        match LinearView.ofModel model |> Result.bind LastingShares.linear with
        | Ok linear -> ofLinear linear
        | Error problems -> Answer.missing "refused" (problems.Head.ToString())
