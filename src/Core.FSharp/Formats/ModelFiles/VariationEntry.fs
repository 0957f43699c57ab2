/// The fields `varying`, `sizes` and `ceiling` of a model file.
[<RequireQualifiedAccess>]
module internal PopFun.Core.VariationEntry

let private size (entry: Entry) : SizePlan = {
    Name = entry.Key
    Weights =
        match entry.Tree with
        | Tree.Fields(_, fields) when fields.Length > 0 -> [
            for stage in Entry.named entry -> Entry.key stage, Entry.term stage
          ]
        | _ -> [ for word in Entry.words entry -> word, Blueprint.number word.Place 1.0 ]
}

let private ceiling (entry: Entry) : CeilingPlan =
    if entry.Tree.IsFields then
        let field = Entry.fields [ "size"; "stages" ] entry
        {
            Size = Entry.requiredTerm field "size" "the largest total" entry
            Stages = field "stages" |> Option.map Entry.words |> Option.defaultValue []
        }
    else
        { Size = Entry.term entry; Stages = [] }

/// `varying` and `sizes` are the entries of those maps, whose names expressions already know.
let plan (varying: Entry list) (sizes: Entry list) (limit: Entry option) : VariationPlan = {
    Laws = DistributionEntry.laws "varying name" [ "autocorrelation" ] varying
    Sizes = List.map size sizes
    Ceiling = Option.map ceiling limit
    FrozenAt = None
}
