/// A kernel at one resolution: an ordinary linear model whose states are the stages at the nodes of a mesh.
[<RequireQualifiedAccess>]
module internal PopFun.Core.KernelView

/// A choice of eviction that moves r by more than this is noted.
[<Literal>]
let private Noticeable = 1e-4

let seasonsOf (model: LinearModel) : Season[] =
    match model.Dynamics.Succession with
    | Some(Succession.Cycle seasons) -> seasons
    | Some(Succession.Random(years, _)) -> years |> Array.collect _.Seasons
    | _ -> [||]

/// One part of the seasons of a model's environments, weighted by their shares of the time.
let mean (model: LinearModel) (part: Season -> Matrix) (seasons: Season[]) : Matrix =
    match model.Dynamics.Succession with
    | _ when seasons.Length = 1 -> part seasons[0]
    | Some(Succession.Random(_, chain)) ->
        Seq.map2 Dense.scale chain.Stationary (Seq.map part seasons) |> Seq.reduce Dense.add
    | _ -> Dense.scale (1.0 / float seasons.Length) (seasons |> Seq.map part |> Seq.reduce Dense.add)

/// The matrix that has the stable population: the mean one, or that of a whole cycle from its start.
let stableMatrix (model: LinearModel) (seasons: Season[]) : Matrix =
    match model.Dynamics.Succession, defaultArg model.Start.Environment 0 with
    | Some(Succession.Cycle _), first ->
        Array.append seasons[first..] seasons[.. first - 1] |> Array.map _.Whole |> Dense.inTurn
    | _ -> mean model _.Whole seasons

/// The shares that a matrix keeps, by inverse iteration from just above its certified root.
let dominant (matrix: Matrix) : float[] =
    let root, solverAt = Perron.spectralBound matrix, Perron.shiftedSolver matrix
    let even = Vec.shares (Vec.ones matrix.Rows)
    [ 1e-11; 1e-7; 1e-3 ]
    |> List.tryPick (fun margin -> solverAt ((root.Value + root.Error) * (1.0 + margin) + 1e-3 * margin))
    |> Option.map (fun solve -> List.fold (fun shares _ -> Vec.shares (solve shares)) even [ 1..4 ])
    |> Option.filter (Array.forall System.Double.IsFinite)
    |> Option.defaultValue even

let private birthTerms (system: KernelSystem) : KernelTerm[] =
    Array.concat system.Terms |> Array.filter _.Written.IsBirths

let private startsByDefault (written: LinearModel) (system: KernelSystem) : bool =
    written.Blueprint.Start.Population.IsNone && system.Start.IsNone

let statesOf (written: LinearModel) (system: KernelSystem) (mesh: TraitMesh) : KernelStates =
    let born = birthTerms system |> Array.map _.Into |> Array.distinct
    KernelMesh.states (if born.Length > 1 && startsByDefault written system then Some born[0] else None) system mesh

/// The step of each environment, with no founders.
let stepsOf (written: LinearModel) (system: KernelSystem) (states: KernelStates) : (bool -> float[] -> Season)[] =
    Array.zip (seasonsOf written |> Array.map _.Name) system.Terms
    |> Array.map (KernelStep.create system written.Variation states)

/// Each founder, with its chance of being each state: by the law of the start, or else as those of the stable population
/// who are born into its stage, or who enter it.
let private foundersOf
    (written: LinearModel)
    (system: KernelSystem)
    (states: KernelStates)
    (seasons: Season[])
    : (int * float[])[] =
    let size, stable = states.Names.Length, lazy (dominant (stableMatrix written seasons))
    let laws = birthTerms system |> Array.map (fun term -> term.Into, term.Next) |> Array.distinct
    let isCommon = laws.Length = 1 && snd laws[0] |> Option.exists (Distribution.terms >> List.forall _.IsNumber)
    let born = lazy (Dense.apply (mean written _.Births seasons) (if isCommon then Vec.ones size else stable.Value))
    let ofStage (stage: int) =
        let first, count = KernelMesh.span system states stage
        let only (isIn: bool) =
            Array.mapi (fun state value -> if (state >= first && state < first + count) = isIn then value else 0.0)
        let placed (law: Distribution<float>) =
            let chances = Array.zeroCreate size
            Landing.ofLaw states.Mesh Eviction.Truncate law
            |> Landing.iter (fun place share -> chances[first + place] <- chances[first + place] + share)
            chances
        seq {
            yield! Option.toList system.Start |> List.map placed
            if not (StableStart.isAsked written.Blueprint) then
                yield born.Value
                yield Dense.apply (mean written _.Survival seasons) (only false stable.Value)
            yield stable.Value
            yield
                Array.concat [
                    Array.zeroCreate first
                    states.Mesh.Widths
                    Array.zeroCreate (size - first - states.Mesh.Widths.Length)
                ]
        }
        |> Seq.map (only true)
        |> Seq.find (fun chances -> Vec.sum chances > 1e-290)
        |> Vec.shares
    [|
        for stage, has in Array.indexed system.HasTrait do
            if has then
                states.Firsts[stage], ofStage stage
        for state in Option.toList states.Newborn do
            if Vec.sum born.Value > 0.0 then
                state, Vec.shares born.Value
    |]

/// Those of each stage begin as its founders. By default the start is one newborn.
let private population (written: LinearModel) (system: KernelSystem) (states: KernelStates) : float[] =
    let sizes = Array.zeroCreate states.Names.Length
    if written.Blueprint.Start.Population.IsSome then
        written.Start.Population |> Array.iteri (fun stage count -> sizes[states.Firsts[stage]] <- count)
    elif system.Start.IsSome then
        sizes[states.Firsts[Array.findIndex id system.HasTrait]] <- 1.0
    else
        let born = birthTerms system |> Array.tryHead |> Option.fold (fun _ term -> term.Into) 0
        sizes[defaultArg states.Newborn states.Firsts[born]] <- 1.0
    sizes

let private weightsOf
    (system: KernelSystem)
    (states: KernelStates)
    (founders: (int * float[])[])
    (byStage: Expr[])
    : float[] =
    let weights = Array.zeroCreate states.Names.Length
    for stage, formula in Array.indexed byStage do
        let (first, count), at = KernelMesh.span system states stage, Expr.compile formula
        for place in 0 .. count - 1 do
            weights[first + place] <- at.Invoke(0.0, states.Mesh.At place)
    for state, chances in founders do
        weights[state] <- Vec.dot weights chances
    weights

let private variationOn
    (system: KernelSystem, states: KernelStates, founders: (int * float[])[])
    (steps: (bool -> float[] -> Season)[], seasons: Season[])
    (variation: Variation)
    : Variation =
    let step (index: int) (written: SeasonFormulas[]) : SeasonFormulas[] = [|
        {
            written[0] with
                Stages = states.Names
                Births = FormulaMatrixPlan.ofMatrix written[0].Place seasons[index].Births
                Survival = FormulaMatrixPlan.ofMatrix written[0].Place seasons[index].Survival
                Broods = [||]
                Kernel =
                    Some {
                        Formulas = KernelStep.representatives system variation system.Terms[index]
                        At = fun isLenient values -> steps[index] isLenient values |> KernelStep.withFounders founders
                    }
        }
    |]
    let statesIn (stages: int[]) =
        stages |> Array.collect (fun stage -> [| states.Firsts[stage] .. states.Firsts[stage + 1] - 1 |])
    {
        variation with
            Steps = Array.mapi step variation.Steps
            Sizes =
                Array.map2
                    (fun (name, _) byStage ->
                        name, Array.create seasons.Length (weightsOf system states founders byStage))
                    variation.Sizes
                    system.Weights
            Ceilings =
                variation.Ceilings
                |> Array.map (fun limit -> { limit with Capped = Array.map statesIn limit.Capped })
    }

/// A coarse published mesh can make survival sum to over 1, and a rate may do so between the traits that were looked at.
let private excessOn (system: KernelSystem) (states: KernelStates) (seasons: Season[]) : (float * Warning) option =
    let sums = seasons |> Array.map (_.Survival >> Dense.columnSums) |> Array.reduce (Array.map2 max)
    [
        for stage in 0 .. system.Stages.Length - 1 do
            let first, count = KernelMesh.span system states stage
            for place in 0 .. count - 1 -> sums[first + place], stage, place
    ]
    |> List.max
    |> Some
    |> Option.filter (fun (sum, _, _) -> sum > 1.0 + Signs.Rounding)
    |> Option.map (fun (sum, stage, place) ->
        let where = KernelSystem.where system stage (states.Mesh.At place)
        sum,
        {
            Code = "survival-above-one"
            Message =
                "On the mesh, the survival of stage "
                + Say.quoted system.Stages[stage]
                + " sums to "
                + Show.number sum
                + where
                + ", over 1."
        })

let private create (written: LinearModel) (system: KernelSystem) (level: int) : LinearModel =
    let states = statesOf written system (KernelMesh.at level system)
    let steps = stepsOf written system states
    let bare = steps |> Array.map (fun step -> step false (KernelSystem.typical written.Variation))
    let founders = foundersOf written system states bare
    let seasons = Array.map (KernelStep.withFounders founders) bare
    let excess = if written.ExcessSurvival.IsSome then None else excessOn system states seasons
    let succession =
        match written.Dynamics.Succession with
        | Some(Succession.Random(years, chain)) ->
            Succession.Random(
                Array.map2 (fun (year: Year) season -> { year with Seasons = [| season |] }) years seasons,
                chain
            )
        | _ -> Succession.Cycle seasons
    let formulas (season: Season) : Formulas = {
        Births = FormulaMatrix.ofMatrix season.Births
        SurvivalOrLosses = FormulaMatrix.ofMatrix season.Survival
    }
    {
        written with
            Dynamics = Dynamics.Matrices succession
            Variation = written.Variation |> Option.map (variationOn (system, states, founders) (steps, seasons))
            Start = { written.Start with Population = population written system states }
            Notes =
                written.Notes
                @ [
                    for sum, note in Option.toList excess do
                        if sum > 1.0 + StepRates.Slack then
                            note
                ]
            ExcessSurvival = written.ExcessSurvival |> Option.orElse (Option.map snd excess)
            Symbols = lazy { written.Symbols.Value with Environments = Array.map formulas seasons }
            States = Some states
    }

/// A stable start keeps its total in each stage, whose founders then hold it, so that it can be rounded to whole individuals.
let private withStableStart (linear: LinearModel) : Result<LinearModel, Problem list> =
    StableStart.spread linear
    |> Result.map (fun spread ->
        let sizes = Array.zeroCreate spread.Start.Population.Length
        for first, next in Array.pairwise linear.States.Value.Firsts do
            sizes[first] <- Vec.sum spread.Start.Population[first .. next - 1]
        { spread with Start = { spread.Start with Population = sizes } })

let private tooLarge (system: KernelSystem) : Result<unit, Problem list> =
    let level = KernelMesh.leastLevel system
    if KernelMesh.fits level system then
        Ok()
    else
        Problem.fail
            system.Plan.Place
            ("The mesh has "
             + Say.count (int64 (KernelMesh.size level system))
             + " states. Past "
             + Say.count (int64 (KernelMesh.limit system))
             + ", only r, R0, the keys that follow from them and those of the trait are given.")
            "Ask for those, or narrow the trait's range, or take it on a scale such as that of logs."

/// The view of a constant kernel as a band, which serves only the keys of growth.
let banded (level: int) (model: Model) : Result<LinearModel, Problem list> =
    let written = model.Stagewise.Value
    let system = written.Kernel.Value
    let create () =
        let states = statesOf written system (KernelMesh.at level system)
        {
            written with
                Notes = model.Notes
                Start = { written.Start with Population = population written system states }
                States = Some { states with Band = Some(BandedKernel.create system states) }
        }
    model.Views.Get("band " + string<int> level, fun () -> Variation.attempt create)

/// The view of a model with a kernel at a level of refinement. A kernel that fits only as a band has none.
let at (level: int) (model: Model) : Result<LinearModel, Problem list> =
    let written = model.Stagewise.Value
    model.Views.Get(
        "mesh " + string<int> level,
        fun () ->
            tooLarge written.Kernel.Value
            |> Result.bind (fun () ->
                Variation.attempt (fun () -> create { written with Notes = model.Notes } written.Kernel.Value level))
            |> Result.bind (if StableStart.isAsked model.Blueprint then withStableStart else Ok)
    )

/// The coarsest view, which stands for the model where no key is solved.
let coarsest (model: Model) : Result<LinearModel, Problem list> =
    if model.Stagewise.Value.Kernel.Value.Fill.IsSome then banded 0 model else at 0 model

/// The logs of the dominant roots of the mean matrix at some values of the laws, and of a few environments alone.
let private logRoots (written: LinearModel) (system: KernelSystem) (level: int) (isThorough: bool) : float list =
    let steps, probes =
        stepsOf written system (statesOf written system (KernelMesh.at level system)),
        KernelSystem.probes written.Variation
    let logRoot (matrix: Matrix) = log (max 1e-300 (Perron.spectralBound matrix).Value)
    [
        for index, values in List.indexed (if isThorough then probes else [ probes.Head ]) do
            let seasons = steps |> Array.map (fun step -> step true values)
            logRoot (stableMatrix written seasons)
            / (if written.Dynamics.Succession.Value.IsCycle then float seasons.Length else 1.0)
            if isThorough && index = 0 && seasons.Length > 1 then
                yield! seasons |> Seq.truncate 8 |> Seq.map (_.Whole >> logRoot)
    ]

/// The coarsest level at which the next one changes no such root by more than `aim`, with that change. It serves sampled
/// answers, whose own noise would hide the difference between two meshes.
let levelFor (aim: float) (model: Model) : int * float =
    let written = model.Stagewise.Value
    let system = written.Kernel.Value
    let roots (level: int) =
        model.Views.Get("roots " + string<int> level, fun () -> logRoots written system level true)
    let rec from (level: int) =
        let change = List.map2 (fun coarse fine -> abs (fine - coarse)) (roots level) (roots (level + 1)) |> List.max
        if change <= aim || level >= 3 || not (KernelMesh.fits (level + 2) system) then
            level, change
        else
            from (level + 1)
    if system.Plan.Mesh.IsSome || not (KernelMesh.fits 1 system) then
        0, 0.0
    else
        Variation.attempt (fun () -> from 0) |> Result.defaultValue (0, 0.0)

/// The note on a range so tight that what becomes of the evicted matters, unless the model says.
let evictionNotes (model: Model) : Warning list =
    let written = model.Stagewise.Value
    let system = written.Kernel.Value
    let rate (own: KernelSystem) =
        if own.Fill.IsSome then
            (BandedKernel.growthRate (BandedKernel.create own (statesOf written own (KernelMesh.at 0 own))) 1.0).Value
        else
            (logRoots written own (if KernelMesh.size 1 own < 200.0 then 1 else 0) false).Head
    let rates () = [
        for eviction in [ Eviction.Truncate; Eviction.Edge; Eviction.Lost ] -> rate { system with Eviction = eviction }
    ]
    let isRandom = written.Dynamics.Succession.Value.IsRandom || written.Variation |> Option.exists _.HasLaws
    match
        (if system.Plan.Eviction.IsSome then
             Ok []
         else
             model.Views.Get("eviction", fun () -> Variation.attempt rates))
    with
    | Ok([ truncated; edge; lost ] as found) when List.max found - List.min found > Noticeable -> [
        {
            Code = "eviction"
            Message =
                "So many would pass the bounds of "
                + system.Plan.Name
                + " that their fate matters: "
                + (if isRandom then "in the mean year r is " else "r is ")
                + Show.number truncated
                + " with truncate (as here), "
                + Show.number edge
                + " with edge and "
                + Show.number lost
                + " with lost. Widen the trait's range, or choose its eviction."
        }
      ]
    | _ -> []

/// The view for paths, with the relative error that its mesh may add in each step.
let forPaths (model: Model) : Result<LinearModel, Problem list> * float =
    let level, change = levelFor 1e-7 model
    at level model
    |> Result.map (fun linear -> { linear with Notes = linear.Notes @ evictionNotes model }),
    4.0 * change
