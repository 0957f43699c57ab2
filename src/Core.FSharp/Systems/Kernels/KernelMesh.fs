/// The meshes of a kernel, and the states that each gives.
[<RequireQualifiedAccess>]
module internal PopFun.Core.KernelMesh

/// The most states of one mesh, and the most cells of its matrices in all environments.
[<Literal>]
let MostStates = 2_000

[<Literal>]
let private MostCells = 2e7

/// The same for a band, whose cells are those that are not zero.
[<Literal>]
let private MostInBand = 20_000.0

[<Literal>]
let private MostBandCells = 3e6

/// Refinement ends at this level.
[<Literal>]
let private LastLevel = 9

let private numbers (system: KernelSystem) (formulas: Expr seq) : float[] = [|
    for formula in formulas do
        match formula with
        | Expr.Number value when value >= system.Low && value <= system.High -> value
        | _ -> ()
|]

let private startingPoints (system: KernelSystem) : float[] =
    Option.toList system.Start
    |> List.collect (Distribution.map Expr.Number >> TraitPanels.atoms)
    |> numbers system

let private points (system: KernelSystem) : float[] =
    Array.distinct [|
        yield! startingPoints system
        yield! Array.concat system.Terms |> Seq.choose _.Next |> Seq.collect TraitPanels.atoms |> numbers system
        if system.Eviction.IsEdge then
            yield! [ system.Low; system.High ]
        else
            // Nobody lands here, but the largest or least of a quantity over all traits often lies at a bound.
            yield! [
                system.Low + 1e-10 * (system.High - system.Low)
                system.High - 1e-10 * (system.High - system.Low)
            ]
    |]

/// Equal cells.
let even (rule: MeshRule) (count: int) (system: KernelSystem) : TraitMesh =
    let width = (system.High - system.Low) / float count
    {
        Rule = rule
        Nodes = Vec.init count (fun cell -> system.Low + width * (float cell + 0.5))
        Widths = Array.create count width
        Edges = Vec.init (count + 1) (fun cell -> if cell = count then system.High else system.Low + width * float cell)
        Firsts = [| 0; count |]
        Points =
            if rule.IsMidpoint then
                startingPoints system |> Array.filter (fun value -> value > system.Low && value < system.High)
            else
                [||]
    }

let private gauss (level: int) (system: KernelSystem) : TraitMesh =
    let counts = system.Panels |> Array.map (TraitPanels.nodes level)
    let rules = counts |> Array.distinct |> Array.map (fun count -> count, Quadrature.gauss count) |> dict
    let ofPanel (panel: TraitPanel) (count: int) =
        let width, rule = panel.High - panel.Low, rules[count]
        let widths = rule |> Array.map (fun (_, weight) -> width * weight)
        rule |> Array.map (fun (at, _) -> panel.Low + width * at),
        widths,
        (Array.scan (+) panel.Low widths)[.. count - 1]
    let nodes, widths, edges = Array.map2 ofPanel system.Panels counts |> Array.unzip3
    {
        Rule = MeshRule.Gauss
        Nodes = Array.concat nodes
        Widths = Array.concat widths
        Edges = Array.append (Array.concat edges) [| system.High |]
        Firsts = Array.scan (+) 0 counts
        Points = points system
    }

/// A published mesh is the same at every level.
let at (level: int) (system: KernelSystem) : TraitMesh =
    match system.Plan.Mesh with
    | Some count -> even MeshRule.Midpoint count system
    | None -> gauss level system

/// The states of a level, founders and single points apart.
let size (level: int) (system: KernelSystem) : float =
    let nodes =
        system.Plan.Mesh
        |> Option.fold (fun _ -> float) (system.Panels |> Array.sumBy (TraitPanels.nodes level >> float))
    system.HasTrait |> Array.sumBy (fun has -> if has then nodes else 1.0)

/// The most states that a mesh of this model may have.
let limit (system: KernelSystem) : float =
    min (float MostStates) (floor (sqrt (MostCells / float system.Terms.Length)))

/// The same for the keys of growth, which a band may serve.
let growthLimit (system: KernelSystem) : float =
    system.Fill
    |> Option.fold
        (fun dense fill -> System.Math.Clamp(floor (sqrt (MostBandCells / fill)), dense, MostInBand))
        (limit system)

let private isWithin (most: float) (level: int) (system: KernelSystem) : bool =
    level <= (if system.Plan.Mesh.IsSome then 0 else LastLevel) && size level system <= most

let fits (level: int) (system: KernelSystem) : bool = isWithin (limit system) level system

let fitsBand (level: int) (system: KernelSystem) : bool = isWithin (growthLimit system) level system

/// The first level whose error can be judged: a mesh that PopFun chooses needs a coarser one beside it.
let leastLevel (system: KernelSystem) : int = if system.Plan.Mesh.IsSome then 0 else 1

/// `newborn` is the stage that counts a founder who is a newborn of any stage.
let states (newborn: int option) (system: KernelSystem) (mesh: TraitMesh) : KernelStates =
    let counts =
        system.HasTrait
        |> Array.mapi (fun stage has -> (if has then 1 + mesh.Count else 1) + (if newborn = Some stage then 1 else 0))
    let firsts = Array.scan (+) 0 counts
    {
        Mesh = mesh
        Names = Array.map2 Array.create counts system.Stages |> Array.concat
        Firsts = firsts
        Band = None
        Newborn = newborn |> Option.map (fun stage -> firsts[stage + 1] - 1)
    }

/// The first state of a stage that is no founder, and how many there are.
let span (system: KernelSystem) (states: KernelStates) (stage: int) : int * int =
    if system.HasTrait[stage] then
        states.Firsts[stage] + 1, states.Mesh.Count
    else
        states.Firsts[stage], 1

/// A function that has given values at the nodes, at any trait: each panel's polynomial, or else straight lines.
let interpolate (system: KernelSystem) (mesh: TraitMesh) (values: float[]) (value: float) : float =
    let panel =
        mesh.Firsts[.. mesh.Firsts.Length - 2]
        |> Array.findIndexBack (fun first -> first = 0 || mesh.Edges[first] <= value)
    let first, last = mesh.Firsts[panel], mesh.Firsts[panel + 1] - 1
    let from, until =
        if mesh.Rule.IsGauss && not system.IsRough || first = last then
            first, last
        else
            let below =
                [| first .. last - 1 |] |> Array.findBack (fun node -> node = first || mesh.Nodes[node] <= value)
            below, below + 1
    let nodes = mesh.Nodes[from..until]
    max 0.0 (Vec.dot values[from..until] (Vec.init nodes.Length (fun index -> Quadrature.lagrange nodes index value)))
