namespace PopFun.Core

// Transitions with a continuous trait: an integral projection model (Easterling et al. 2000). The formulas here are bound.
// They hold the trait as x, and may hold t and the names of laws and sizes.

/// One transition in one environment.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal KernelTerm = {
    From: int
    Into: int
    Rate: Expr
    Chance: Expr option
    /// None where the trait stays as it is, or the stage entered has none.
    Next: Distribution<Expr> option
    Written: TransitionPlan
}

/// A part of the trait's range on which the kernel is smooth.
[<RequireQualifiedAccess>]
type internal TraitPanel = {
    Low: float
    High: float
    /// The width of the narrowest law that lands here.
    Scale: float
}

[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal KernelSystem = {
    Plan: TraitPlan
    Low: float
    High: float
    Stages: string[]
    /// By stage.
    HasTrait: bool[]
    Eviction: Eviction
    /// By environment.
    Terms: KernelTerm[][]
    /// The law of the trait at the start.
    Start: Distribution<float> option
    /// For each size, the weight of each stage.
    Weights: Expr[][]
    Panels: TraitPanel[]
    /// Whether the error falls only as a power of the nodes' spacing, since the kernel has an edge that no panel can follow.
    IsRough: bool
    /// The share of its cells that are not zero, where it is constant and its growth is found from those alone.
    Fill: float option
}

/// How the law of the next trait is shared among the nodes.
[<RequireQualifiedAccess>]
type internal MeshRule =
    /// Gauss-Legendre panels. Each column is scaled to the law's exact mass.
    | Gauss
    /// The density at the middle of equal cells, times their width.
    | Midpoint
    /// The exact mass of equal cells.
    | Cells

/// The values of the trait that stand for its range.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal TraitMesh = {
    Rule: MeshRule
    /// Rising.
    Nodes: float[]
    Widths: float[]
    /// The bounds of the nodes' cells.
    Edges: float[]
    /// The first node of each panel, and last the number of nodes.
    Firsts: int[]
    /// Single values that hold a mass of their own, such as a bound at which the evicted stand. They follow the nodes.
    Points: float[]
} with

    member this.Count: int = this.Nodes.Length + this.Points.Length

    member this.At(index: int) : float =
        if index < this.Nodes.Length then
            this.Nodes[index]
        else
            this.Points[index - this.Nodes.Length]

/// The cells of a constant kernel that are not zero, each with its row and column.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal KernelBand = {
    Size: int
    Births: struct (int * int * float)[]
    Survival: struct (int * int * float)[]
    /// The states that follow those of the mesh, each for a first step, with its chance of being each state of the mesh.
    Entries: (int * float[]) list
}

/// The states of a kernel on one mesh. Those of a stage stand together and bear its name. The first of a stage with the
/// trait is its founder: an individual of the start, whose trait is still to be drawn. Its mesh follows.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal KernelStates = {
    Mesh: TraitMesh
    Names: string[]
    /// The first state of each stage, and last the number of states.
    Firsts: int[]
    /// The founder who is a newborn of any stage, where there is need of one.
    Newborn: int option
    /// In a view that serves only the keys of growth, these stand in place of its matrices.
    Band: KernelBand option
}

[<RequireQualifiedAccess>]
module internal KernelSystem =
    /// A formula as a function of the trait followed by the values of a step.
    let compile (variation: Variation option) : Expr -> System.Func<float[], float> =
        let slot = variation |> Option.fold (fun _ found -> Variation.slots found) (fun _ -> 0)
        Expr.rewrite (fun node -> if node.IsSize then Expr.Name "" else node)
        >> Variation.compile (fun name -> if name = "" then 0 else 1 + slot name)

    /// The values of the first step of a rare population, with each law at its median.
    let typical (variation: Variation option) : float[] =
        variation |> Option.fold (fun _ -> Variation.typical) [| 0.0 |]

    /// The typical values, and those with each law in turn far out on either side.
    let probes (variation: Variation option) : float[] list =
        let usual = typical variation
        usual
        :: [
            for found in Option.toList variation do
                for index, law in found.Laws |> Array.indexed |> Array.truncate 12 do
                    for value in List.map (Distribution.quantile (Variation.lawAt 0.0 law)) [ -2.5; 2.5 ] do
                        Array.updateAt index value usual
        ]

    let formulas (term: KernelTerm) : Expr list =
        term.Rate :: Option.toList term.Chance @ List.collect Distribution.terms (Option.toList term.Next)

    let usesTrait (formula: Expr) : bool = Expr.exists _.IsSize formula

    /// Whether a formula changes from step to step.
    let varies (formula: Expr) : bool =
        Expr.exists (fun node -> node.IsName || node.IsTime) formula

    /// The formula at one value of the trait.
    let atTrait (value: float) (formula: Expr) : Expr =
        Expr.rewrite (fun node -> if node.IsSize then Expr.Number value else node) formula

    /// As in " at z = 3.1", and nothing for a stage without the trait.
    let where (system: KernelSystem) (stage: int) (value: float) : string =
        if system.HasTrait[stage] then
            " at " + system.Plan.Name + " = " + Show.number value
        else
            ""
