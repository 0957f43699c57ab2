namespace PopFun.Core

[<NoComparison>]
type GenealogyStep = { Environment: string; Shares: float list; Forward: Matrix; Backward: Matrix }

[<RequireQualifiedAccess>]
module Genealogy =
    let chains (model: Model) : Answer<GenealogyStep list> =
        match model.Dynamics with
        | Dynamics.Cycle seasons ->
            let matrices = seasons |> Array.map _.Whole
            let steps (stances: Stance[]) = [
                for index, season in Array.indexed seasons do
                    let now = stances[index]
                    {
                        Environment = season.Name
                        Shares = Array.map2 (*) now.Shares now.Values |> List.ofArray
                        Forward = Entropy.chainOf (Dense.transpose matrices[index]) stances[index + 1].Values
                        Backward = Entropy.chainOf matrices[index] now.Shares
                    }
            ]
            Demography.stableOf (Linear.Seasons matrices) (Decomposition.all model.Dynamics)
            |> Answer.map (fun (_, _, stable) -> steps (Stable.throughSeasons matrices stable))
        | _ -> Inapplicable
