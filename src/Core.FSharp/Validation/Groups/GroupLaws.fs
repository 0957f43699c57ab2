/// The laws of `varying` in a model with groups. Where a law has `between-groups`, or its fields differ between them, it
/// becomes one law for each, as `winter.north`. Without `between-groups` their scores are perfectly correlated.
[<RequireQualifiedAccess>]
module internal PopFun.Core.GroupLaws

/// The name of a law or a size in one group.
let nameIn (groups: Grouping) (name: string) (group: int) : string =
    name + "." + groups.Text(".", groups.ChoiceAt(groups.Every, group))

let isByGroup (kinds: NameKinds) (plan: VariationPlan) (law: NamedLaw<Term>) : bool =
    plan.Synchronies.ContainsKey law.Drawn
    || Distribution.terms law.Distribution
       |> List.exists (fun term -> not (kinds.Of(None, term.Formula)).IsPlain)

/// The correlations among the laws of one group, each of which is paired with the law as it was written.
let correlations
    (written: Correlated<Term> list)
    (laws: (NamedLaw<Term> * NamedLaw<Term>) list)
    : Correlated<Term> list =
    let names = Map [ for first, own in laws -> first.Drawn, own.Drawn ]
    written
    |> List.choose (fun pair ->
        (names.TryFind(fst pair.Between), names.TryFind(snd pair.Between))
        ||> Option.map2 (fun first second -> { pair with Between = first, second }))
