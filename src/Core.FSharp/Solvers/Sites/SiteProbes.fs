/// Turns the parameters of a model with many sites into directions in which its rates change.
module internal PopFun.Core.SiteProbes

open System.Collections.Generic

/// The model whose derivatives are taken, with the quantiles of its laws.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type Origin = {
    Model: Model
    Linear: LinearModel
    Laws: (int -> float[] -> unit)[]
} with

    member this.System: SiteSystem = this.Linear.Sites.Value

/// A probe along a line of models, and whether it moves jumps. None where those models meet other years, or do not exist.
let tryProbe
    (origin: Origin)
    (partOf: int[])
    (seesJumps: bool)
    (line: float -> Model option)
    : (SiteProbe * bool) option =
    let known, system = Dictionary<float, Model option>(dict [ 0.0, Some origin.Model ]), origin.System
    let at (step: float) =
        if not (known.ContainsKey step) then
            known[step] <- line step |> Option.filter _.Refusals.IsEmpty
        known[step]
    let isAlike (other: LinearModel) =
        RateJumps.haveSameYears origin.Linear other
        && SiteGrowth.cycleLength other other.Sites.Value = SiteGrowth.cycleLength origin.Linear system
    let withLaws (other: LinearModel) =
        other,
        other.Sites.Value.Laws
        |> Array.mapi (fun name law ->
            if law.Laws = system.Laws[name].Laws then
                origin.Laws[name]
            else
                SiteRates.ofLaw system.Period law)
    let hasJumps = seesJumps && RateJumps.areMoved origin.Model at
    Stencil.tryOf hasJumps (at >> Option.bind _.Sites >> Option.filter isAlike >> Option.map withLaws)
    |> Option.map (fun stencil -> { Stencil = stencil; PartOf = partOf; Parts = Array.max partOf + 1 }, hasJumps)

/// The elements of one list by group, which are moved all at once, each by a step of its own size.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type Listed = { Names: string[]; Values: float[]; Sizes: float[]; Probe: SiteProbe * bool }

/// Whether each site's rates follow only its own element. They then answer in proportion when the elements move unequally.
let private isSeparate (origin: Origin) (even: SiteProbe) (uneven: SiteProbe) (weights: float[]) : bool =
    let system, random = origin.System, RandomStream(0UL, "elements", 0L)
    let adjoint = SiteAdjoint(SiteGradient.targets origin.Linear origin.Laws 1.0 [| even; uneven |])
    for time in 0 .. max system.Steps.Length (min 64 (SiteGrowth.cycleLength origin.Linear system)) - 1 do
        let some () = SiteVector.init system (fun _ -> 0.5 + random.NextDouble())
        let year: SiteYear = {
            Time = time
            Environment = (defaultArg origin.Linear.Start.Environment 0 + time) % system.Steps.Length
            Scores =
                system.Laws
                |> Array.map (fun _ -> Vec.init (Padded.length system.Sites) (fun _ -> random.NextDouble()))
        }
        adjoint.Enter(year, 1.0)
        adjoint.Add(year.Environment, some (), some ())
        adjoint.Probe(year, 1.0)
    let found = adjoint.Sums.Probes
    Seq.init weights.Length id
    |> Seq.forall (fun part ->
        abs (found[1][part] - weights[part] * found[0][part])
        <= 1e-4 * abs (found[0][part]) + 1e-7 / float weights.Length)

let tryListed (origin: Origin) (parameter: string, table: GroupTable) : Listed option =
    let written, cells = origin.Model.Blueprint, table.Plan.Cells
    let groups, lifted = Blueprint.groups written, Elements.lifted written
    let partOf = Array.init groups.Count (fun site -> groups.IndexAlong(table.Along, site))
    let names = Elements.all written parameter |> List.map (Elements.name groups) |> Array.ofList
    let values = cells.Numbers.Cells
    // An element that a formula names is a parameter of its own, and is held here.
    let sizes =
        Array.map2
            (fun name value ->
                if lifted.ContainsKey name then 0.0
                elif value = 0.0 then 1.0
                else abs value)
            names
            values
    let line (weights: float[]) (step: float) =
        let numbers =
            Matrix(
                1,
                values.Length,
                Vec.init values.Length (fun part -> values[part] + step * weights[part] * sizes[part])
            )
        let moved = { table with Plan.Cells = FormulaMatrix.withTerms numbers cells.Formulas }
        Validation.model (Faults()) {
            written with
                Tables = (parameter, moved) :: List.filter (fst >> (<>) parameter) written.Tables
        }
        |> Result.toOption
    let random = RandomStream(0UL, "weights", 0L)
    let even, uneven =
        line (Vec.ones values.Length), Vec.init values.Length (fun _ -> 0.2 + 0.8 * random.NextDouble())
    let separate (probe: SiteProbe, hasJumps: bool) =
        // The check takes tiny steps, in which no jump is met.
        let tiny = if hasJumps then tryProbe origin partOf false even |> Option.map fst else Some probe
        (tiny, tryProbe origin partOf false (line uneven))
        ||> Option.map2 (fun one (other, _) -> isSeparate origin one other uneven)
        |> Option.contains true
    if
        not table.IsMatrix
        && cells.Formulas |> Array.forall (fun cell -> lifted.ContainsKey names[cell.Column])
    then
        tryProbe origin partOf true even
        |> Option.filter separate
        |> Option.map (fun probe -> { Names = names; Values = values; Sizes = sizes; Probe = probe })
    else
        None
