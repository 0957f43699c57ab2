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

/// A bare list of numbers could be taken for one by group, and its least would then hold in all.
let private ceilings (entry: Entry) : CeilingPlan list =
    let items = Entry.items entry
    if items.IsEmpty || items.Length > 1 && items |> List.exists (_.Tree.IsFields >> not) then
        entry.Fail(
            "A list of ceilings holds maps, as in [{size: 50, stages: [adult]}, {size: 200}].",
            "For a ceiling that differs between groups, make its size a parameter by group."
        )
    List.map ceiling items

/// `varying` and `sizes` are the entries of those maps, whose names expressions already know.
let plan (varying: Entry list) (sizes: Entry list) (limit: Entry option) : VariationPlan = {
    Laws = DistributionEntry.laws "varying name" [ "autocorrelation"; "between-groups" ] varying
    Synchronies = SynchronyEntry.ofNames varying
    Sizes = List.map size sizes
    Ceilings = limit |> Option.fold (fun _ -> ceilings) []
    FrozenAt = None
}
