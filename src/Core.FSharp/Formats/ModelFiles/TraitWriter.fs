/// Writes the field `trait` of a model file.
[<RequireQualifiedAccess>]
module internal PopFun.Core.TraitWriter

open YamlText

let fields (plan: TraitPlan) : string =
    let nameOf (kind: Eviction) =
        TraitEntry.evictions () |> List.find (snd >> (=) kind) |> fst
    map [
        field "name" (scalar plan.Name)
        field "min" (term plan.Min)
        field "max" (term plan.Max)
        if not plan.Stages.IsEmpty then
            field "stages" (list [ for word in plan.Stages -> scalar word.Text ])
        yield! optional "eviction" nameOf plan.Eviction
        yield! optional "mesh" string<int> plan.Mesh
    ]
