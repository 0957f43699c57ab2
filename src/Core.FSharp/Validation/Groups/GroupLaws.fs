/// The laws of `varying` in a model with groups. A law has one normal score for all groups. Where its fields differ
/// between them it becomes one law for each, as `winter.north`, and their scores are perfectly correlated.
[<RequireQualifiedAccess>]
module internal PopFun.Core.GroupLaws

/// The name of a law or a size in one group.
let nameIn (groups: Grouping) (name: string) (group: int) : string =
    name + "." + groups.Text(".", groups.ChoiceAt(groups.Every, group))

let isByGroup (kinds: NameKinds) (law: NamedLaw<Term>) : bool =
    Distribution.terms law.Distribution
    |> List.exists (fun term -> not (kinds.Of(None, term.Formula)).IsPlain)

/// The correlations among some laws, each of which is paired with the law as it was written.
let correlations
    (written: Correlated<Term> list)
    (laws: (NamedLaw<Term> * NamedLaw<Term>) list)
    : Correlated<Term> list =
    let copies = laws |> List.groupBy (fst >> _.Drawn) |> List.map (fun (name, own) -> name, List.map snd own)
    let copiesOf = Map.ofList copies
    [
        for _, own in copies do
            for index, first in List.indexed own do
                for second in List.skip (index + 1) own do
                    {
                        Between = first.Drawn, second.Drawn
                        Coefficient = Blueprint.number first.LawPlace 1.0
                        PairPlace = first.LawPlace
                    }
        for pair in written do
            for first in defaultArg (copiesOf.TryFind(fst pair.Between)) [] do
                for second in defaultArg (copiesOf.TryFind(snd pair.Between)) [] do
                    { pair with Between = first.Drawn, second.Drawn }
    ]
