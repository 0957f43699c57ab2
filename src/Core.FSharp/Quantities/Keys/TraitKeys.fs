/// The keys of a continuous trait.
[<RequireQualifiedAccess>]
module internal PopFun.Core.TraitKeys

/// The traits of a profile, and the cells on each side of a drawn kernel.
[<Literal>]
let private ProfilePoints = 101

[<Literal>]
let private KernelCells = 60

/// Curves are read between the nodes, so they take a finer mesh than integrals do, up to this many states.
[<Literal>]
let private CurveStates = 400.0

let private isSettling (linear: LinearModel) : bool =
    linear.Kernel.IsSome
    && linear.Dynamics.Succession |> Option.exists _.IsCycle
    && not (linear.Variation |> Option.exists _.NeedsStandIn)

let private isBanded (context: Context) : bool = context.Linear.States |> Option.exists _.Band.IsSome

/// Goes on where there is one stable population.
let private whereSettled (compute: Context -> Answer<'T>) (context: Context) : Answer<'T> =
    if not (isSettling context.Linear) then Inapplicable
    elif isBanded context then compute context
    else (StableKeys.demography context).Structure |> Answer.bind (fun _ -> compute context)

let private stableOf (linear: LinearModel) : Answer<StableTrait> =
    StableTrait.tryOfView linear
    |> Option.fold (fun _ -> Known) (Answer.missing "no-stable-structure" "The kernel has no stable population.")

let private meanTrait (context: Context) : Answer<Estimate> =
    stableOf context.Linear
    |> Answer.bind (fun stable ->
        let scale = max (abs stable.System.Low) (abs stable.System.High)
        match StableTrait.tryMean stable with
        | Some mean -> Known(Estimate.deterministic Method.PerronRoot mean (1e-11 * scale))
        | None -> Answer.missing "no-stable-structure" "Nobody in the stable population has the trait.")

let private curves (context: Context) : Answer<StableTrait> =
    let system, model = context.Linear.Kernel.Value, context.Model
    let fits, view =
        if isBanded context then
            KernelMesh.fitsBand, KernelView.banded
        else
            KernelMesh.fits, KernelView.at
    let isAfforded (level: int) =
        level = 0 || fits level system && (level = 1 || KernelMesh.size level system <= CurveStates)
    model.Views.Get(
        "curves " + string<bool>(isBanded context),
        fun () -> view (List.find isAfforded [ 4..-1..0 ]) model |> Result.defaultValue context.Linear |> stableOf
    )

let private profile (stable: StableTrait) : Answer<ResultValue> =
    let points = StableTrait.profile ProfilePoints stable
    let item (stage: string, at: float, density: float, value: float) =
        ResultValue.OfFields [
            "stage", ResultValue.Of stage
            "at", ResultValue.Of at
            "density", ResultValue.Of density
            "reproductiveValue", ResultValue.Of value
        ]
    let entries () = [
        for stage, at, density, value in points do
            ResultEntry("traitDensity", "the stable density", density).AtPoint(at).OfStage stage
            ResultEntry("traitReproductiveValue", "the reproductive value", value).AtPoint(at).OfStage stage
    ]
    Known(ResultValue.OfItems(List.map item points).WithEntries entries)

let private kernel (context: Context) : Answer<ResultValue> =
    let ofBlock (block: KernelBlock) =
        ResultValue.OfFields [
            "from", ResultValue.Of block.From
            "to", ResultValue.Of block.Into
            "survival", ResultValue.OfRows block.Survival
            "births", ResultValue.OfRows block.Births
            "elasticity", ResultValue.OfRows block.Elasticity
        ]
    let ofStage (stage: string, density: float[], value: float[]) =
        ResultValue.OfFields [
            "stage", ResultValue.Of stage
            "density", ResultValue.OfNumbers(List.ofArray density)
            "reproductiveValue", ResultValue.OfNumbers(List.ofArray value)
        ]
    match context.Linear.Kernel, context.Linear.Dynamics.Succession with
    | Some system, Some(Succession.Cycle [| _ |] | Succession.Random _) when
        context.Variation |> Option.forall _.Period.IsNone
        ->
        curves context
        |> Answer.map (fun stable ->
            let at, blocks = StableTrait.blocks KernelCells context.Model.Stagewise.Value stable
            ResultValue.OfFields [
                "trait", ResultValue.Of system.Plan.Name
                "at", ResultValue.OfNumbers(List.ofArray at)
                "blocks", ResultValue.OfItems(List.map ofBlock blocks)
                "stages", ResultValue.OfItems(StableTrait.curvesAt at stable |> List.map ofStage)
            ])
    | _ -> Inapplicable

let private ofKernel (requirement: string) (row: Definition) : Definition =
    row |> Definition.requiring ("a `trait`, " + requirement) |> Definition.basedOn Basis.Pooled

/// What `analyze` adds for a kernel.
let overview: Definition list = [
    Definition.number "meanTrait" "the mean trait" "The trait's mean in the stable population" (whereSettled meanTrait)
    |> ofKernel "in an environment that is constant or a fixed cycle"
    |> Definition.within -infinity infinity
    |> Definition.offeredWhere isSettling
]

let rows: Definition list = [
    Definition.nested
        "traitProfile"
        "the profile of the trait"
        "The density of the stable population and the reproductive value, along the trait's range"
        (whereSettled (curves >> Answer.bind profile))
    |> ofKernel "in an environment that is constant or a fixed cycle"

    Definition.nested
        "traitKernel"
        "the kernel"
        "Survival, births and their elasticities on a grid of the trait, for figures"
        kernel
    |> ofKernel "in an environment that is constant or random"
]
