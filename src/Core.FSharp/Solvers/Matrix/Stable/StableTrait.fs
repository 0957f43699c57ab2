namespace PopFun.Core

/// The stable population of a kernel on one mesh, by state.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal StableTrait = {
    System: KernelSystem
    States: KernelStates
    /// They sum to 1.
    Shares: float[]
    /// Reproductive values, whose mean over the stable population is 1.
    Values: float[]
}

/// The part of a kernel that leads from one stage to another, on a grid. The row is the trait next, and the column that now.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal KernelBlock = { From: string; Into: string; Survival: Matrix; Births: Matrix; Elasticity: Matrix }

/// The stable distribution, the reproductive value and the elasticities of a kernel (Easterling et al. 2000; Ellner, Childs &
/// Rees 2016, chapters 2 and 4). In random years they are those of the mean kernel, with each law at its median.
[<RequireQualifiedAccess>]
module internal StableTrait =
    /// None where a band has no stable population.
    let tryOfView (linear: LinearModel) : StableTrait option =
        let states = linear.States.Value
        match states.Band with
        | Some band -> BandedKernel.tryStable states.Names.Length band
        | None ->
            let matrix = KernelView.stableMatrix linear (KernelView.seasonsOf linear)
            Some(KernelView.dominant matrix, KernelView.dominant (Dense.transpose matrix))
        |> Option.map (fun (shares, values) -> {
            System = linear.Kernel.Value
            States = states
            Shares = shares
            Values = Vec.scale (1.0 / Vec.dot shares values) values
        })

    let private ofStage (stable: StableTrait) (stage: int) (byState: float[]) : float[] =
        let first, count = KernelMesh.span stable.System stable.States stage
        byState[first .. first + count - 1]

    let private withTrait (stable: StableTrait) : int[] =
        Array.init stable.System.Stages.Length id |> Array.filter (Array.get stable.System.HasTrait)

    /// The mean among those who have the trait; none where the stable population has no such individuals.
    let tryMean (stable: StableTrait) : float option =
        let mesh = stable.States.Mesh
        let shares =
            withTrait stable
            |> Array.map (fun stage -> ofStage stable stage stable.Shares)
            |> Array.reduce (Array.map2 (+))
        if Vec.sum shares > 1e-30 then
            Some(Vec.dot (Vec.shares shares) (Vec.init mesh.Count mesh.At))
        else
            None

    /// The density of the stable population and the reproductive value, in a stage with the trait.
    let private curves (stable: StableTrait) (stage: int) : (float -> float) * (float -> float) =
        let mesh, shares = stable.States.Mesh, ofStage stable stage stable.Shares
        KernelMesh.interpolate stable.System mesh (mesh.Widths |> Array.mapi (fun node width -> shares[node] / width)),
        KernelMesh.interpolate stable.System mesh (ofStage stable stage stable.Values)

    /// For each stage with the trait, and each of `count` evenly spaced values: the density and the reproductive value.
    let profile (count: int) (stable: StableTrait) : (string * float * float * float) list = [
        let system = stable.System
        for stage in withTrait stable do
            let density, value = curves stable stage
            for index in 0 .. count - 1 do
                let at = (system.Low * float (count - 1 - index) + system.High * float index) / float (count - 1)
                system.Stages[stage], at, density at, value at
    ]

    /// For each stage with the trait: the density and the reproductive value at some traits.
    let curvesAt (traits: float[]) (stable: StableTrait) : (string * float[] * float[]) list = [
        for stage in withTrait stable do
            let density, value = curves stable stage
            stable.System.Stages[stage], Array.map density traits, Array.map value traits
    ]

    /// The middles of `count` equal cells, and the blocks of the kernel on them. A number is per unit of the trait next, and an
    /// elasticity per unit of each trait.
    let blocks (count: int) (written: LinearModel) (stable: StableTrait) : float[] * KernelBlock list =
        let system, grid = stable.System, KernelMesh.even MeshRule.Cells count stable.System
        let states = KernelMesh.states None system grid
        let seasons =
            KernelView.stepsOf written system states
            |> Array.map (fun step -> step false (KernelSystem.typical written.Variation))
        let births, survival = KernelView.mean written _.Births seasons, KernelView.mean written _.Survival seasons
        let width (stage: int) = if system.HasTrait[stage] then grid.Widths[0] else 1.0
        let onGrid (stage: int) =
            if system.HasTrait[stage] then
                let density, value = curves stable stage
                Array.map density grid.Nodes, Array.map value grid.Nodes
            else
                ofStage stable stage stable.Shares, ofStage stable stage stable.Values
        let indices (stage: int) =
            let first, size = KernelMesh.span system states stage
            Array.init size ((+) first)
        let block (from: int, into: int) : KernelBlock * float =
            let part (matrix: Matrix) =
                Dense.scale (1.0 / width into) (Dense.select (indices into) (indices from) matrix)
            let whole, density, value = Dense.add (part births) (part survival), fst (onGrid from), snd (onGrid into)
            let weighted =
                Matrix.init whole.Rows whole.Columns (fun row column ->
                    value[row] * whole[row, column] * density[column])
            {
                From = system.Stages[from]
                Into = system.Stages[into]
                Survival = part survival
                Births = part births
                Elasticity = weighted
            },
            Vec.sum weighted.Cells * width from * width into
        let found = system.Terms[0] |> Array.map (fun term -> term.From, term.Into) |> Array.distinct |> Array.map block
        let total = max 1e-300 (Array.sumBy snd found)
        grid.Nodes, [ for own, _ in found -> { own with Elasticity = Dense.scale (1.0 / total) own.Elasticity } ]
