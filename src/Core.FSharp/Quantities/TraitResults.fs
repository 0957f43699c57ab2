/// What the keys of matrices mean for a kernel: results by stage and never by node, and none that only a mesh would have.
[<RequireQualifiedAccess>]
module internal PopFun.Core.TraitResults

/// An overview gives the damping ratio only up to so many states, since it takes every eigenvalue.
[<Literal>]
let private MostForDamping = 150

/// Whether the stages themselves fall into several classes that each renew themselves.
let hasSeveralClasses (system: KernelSystem) : bool =
    let links = Dense.zeros system.Stages.Length system.Stages.Length
    for term in Array.concat system.Terms do
        links.Cells[term.Into * links.Columns + term.From] <- 1.0
    let graph = Graph.ofMatrix links
    (Graph.classes graph |> Array.filter (Graph.hasCycle graph)).Length > 1

/// Whether some stage breeds at some traits and not at others.
let private breedsInPart (linear: LinearModel) : bool =
    let breeds =
        KernelView.seasonsOf linear
        |> Array.map (_.Births >> Dense.columnSums)
        |> Array.reduce (Array.map2 (+))
    Array.pairwise linear.States.Value.Firsts
    |> Array.exists (fun (first, next) ->
        Array.min breeds[first .. next - 1] = 0.0 && Array.max breeds[first .. next - 1] > 0.0)

let private isOfMaturity (row: Definition) : bool = row.Name = "chanceOfMaturity" || row.Name = "ageAtMaturity"

/// Whether an overview of a kernel has this key. Where all sizes breed a little, everyone is mature at birth.
let isOffered (linear: LinearModel) (row: Definition) : bool =
    match linear.States with
    | Some states when row.Name = "dampingRatio" -> states.Names.Length <= MostForDamping
    | Some _ -> not (isOfMaturity row)
    | None -> true

/// The answer to a key that a kernel does not have.
let refusal (context: Context) (row: Definition) : Answer<ResultValue> option =
    let lacking (reason: string) =
        Some(if context.Options.IsOverview then Inapplicable else Answer.missing "inapplicable" reason)
    match row.Name with
    | "entropy"
    | "reproductivePotential" ->
        lacking ("With a continuous trait, " + row.Label + " changes without end as the mesh is refined.")
    | "nextGeneration" ->
        lacking "With a continuous trait, the next generation is a kernel and no matrix. Ask for r0 or newborns."
    | _ when isOfMaturity row && context.Options.From.IsSome && breedsInPart context.Linear ->
        lacking (
            "Some of a stage breed and others do not, so "
            + row.Label
            + " is given only for a newborn. Leave `From` out."
        )
    | _ -> None

/// The estimates of the nodes or phases of a stage, added up.
let total (parts: Estimate list) : Estimate = {
    List.maxBy (fun (part: Estimate) -> part.Error) parts with
        Value = parts |> List.sumBy _.Value
        Error = parts |> List.sumBy _.Error
        Converged = parts |> List.forall _.Converged
}

/// One entry for each stage, or pair of stages.
let private summed (entries: ResultEntry list) : ResultEntry list = [
    for stage, own in entries |> List.groupBy _.Stage ->
        ResultEntry(own.Head.Quantity, own.Head.Label, total (own |> List.choose _.Estimate)).OfStage stage.Value
]

/// The value of a key on a mesh, or on the steps of stages with a duration, by stage.
let byStage (context: Context) (row: Definition) (value: ResultValue) : ResultValue =
    match row.Name with
    | "newborns"
    | "meanStructure" ->
        let entries = summed value.Entries
        ResultValue.OfNumbers([ for entry in entries -> entry.Value ]).WithEntries(fun () -> entries)
    | "elasticityMatrix" ->
        let entries, stages = summed value.Entries, Array.ofList (Outline.ofModel context.Model).StageNames
        let cells = Map.ofList [ for entry in entries -> entry.Stage.Value, entry.Value ]
        let cell (into: int) (from: int) =
            defaultArg (cells.TryFind(stages[from] + " to " + stages[into])) 0.0
        ResultValue.OfRows(Matrix.init stages.Length stages.Length cell).WithEntries(fun () -> entries)
    | _ -> value
