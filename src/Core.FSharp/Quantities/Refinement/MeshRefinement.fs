namespace PopFun.Core

open System.Collections.Generic

/// The meshes on which one question's keys are solved.
[<NoEquality; NoComparison>]
type internal MeshLadder = {
    System: KernelSystem
    /// Whether the question is answered from the kernel's band, which serves only the keys of growth and of the trait.
    IsBanded: bool
    First: int
    /// In random years: how far the next mesh moves the growth rates of some single years.
    Change: float option
    /// The finest level that any answer has needed.
    Reached: int ref
    Contexts: Dictionary<int, Context>
}

/// The keys of a model with a trait, each asked of finer and finer meshes on a `Ladder`. The last difference goes into the error.
[<RequireQualifiedAccess>]
module internal MeshRefinement =
    /// What an answer that is not sampled aims at without a tolerance, on a smooth kernel and on a rough one.
    [<Literal>]
    let private SmoothAim = 1e-8

    [<Literal>]
    let private RoughAim = 1e-6

    /// Without a tolerance, an answer of which the mesh leaves more than this in doubt has not converged.
    [<Literal>]
    let private Doubtful = 1e-4

    /// Without a tolerance, refinement goes to no more states than this.
    [<Literal>]
    let private UsualStates = 1000.0

    let kernelOf (context: Context) : KernelSystem option = context.Model.Stagewise |> Option.bind _.Kernel

    let private isOfBand (name: string) : bool =
        [
            "growthRate"
            "lambda"
            "r0"
            "verdict"
            "meanGrowthRate"
            "meanR0"
            "breakEven"
            "generationTime"
            "moments"
            "cycleGrowth"
            "meanTrait"
            "traitProfile"
            "traitKernel"
        ]
        |> List.exists _.Equals(name, System.StringComparison.OrdinalIgnoreCase)

    let private isBanded (context: Context) (system: KernelSystem) : bool =
        match context.Options.Keys with
        | _ when system.Fill.IsNone -> false
        | KeyChoice.Named names -> List.forall isOfBand names
        | KeyChoice.Analysis -> KernelMesh.size 1 system > UsualStates
        | KeyChoice.Extinction -> false

    let private ladder: Context -> MeshLadder =
        Context.shared (fun context ->
            let system = (kernelOf context).Value
            let first, change =
                if (Outline.ofModel context.Model).IsRandom && not system.IsRough then
                    let level, change = KernelView.levelFor (Work.aim context.Settings / 20.0) context.Model
                    level, Some change
                else
                    0, None
            {
                System = system
                IsBanded = isBanded context system
                First = first
                Change = change
                Reached = ref first
                Contexts = Dictionary<int, Context>()
            })

    /// All keys share one context for each level. It leaves a part of the tolerance for the mesh.
    let private contextAt (context: Context) (level: int) : Context =
        let known, settings = (ladder context).Contexts, context.Settings
        if not (known.ContainsKey level) then
            let linear =
                (if (ladder context).IsBanded then KernelView.banded else KernelView.at) level context.Model
                |> Result.defaultWith (fun problems -> raise (ImpossibleRateException problems.Head))
            known[level] <-
                context.For(
                    { settings with Tolerance = Option.map ((*) 0.8) settings.Tolerance },
                    context.Effort,
                    linear
                )
        known[level]

    /// The context of the first mesh, on which every key is solved, for refusals and warnings.
    let first (context: Context) : Context =
        if (kernelOf context).IsSome then contextAt context (ladder context).First else context

    /// The context of the finest mesh so far.
    let finest (context: Context) : Context =
        if (kernelOf context).IsSome then
            contextAt context (ladder context).Reached.Value
        else
            context

    /// What the mesh may add to the last of some estimates. With only one, it is judged from the growth of single years:
    /// other keys than r may be more sensitive, by about the generation time.
    let private gap (meshes: MeshLadder) (row: Definition) (found: Estimate list) : float =
        let last = List.last found
        match found with
        | [ _ ] when not (System.Double.IsFinite last.Value) || last.Method.IsStructure -> 0.0
        | [ _ ] ->
            let isRate = List.contains row.Name [ "growthRate"; "lambda"; "meanGrowthRate" ]
            defaultArg meshes.Change 0.0 * (if isRate then 3.0 else 100.0) * max 1.0 (abs last.Value)
        | _ ->
            found
            |> List.map (fun each -> if each.Value = last.Value then 0.0 else abs (each.Value - last.Value))
            |> List.max

    /// The last estimate with an error that covers the mesh, and whether a finer one is needed.
    let private pooled
        (settings: Settings)
        (meshes: MeshLadder)
        (row: Definition)
        (found: Estimate list)
        : Estimate * bool =
        let last, change = List.last found, gap meshes row found
        let scale =
            if row.IsRelative then
                System.Math.Clamp(abs last.Value, 1e-6, 1e300)
            else
                max 1.0 (abs last.Value)
        let usual = (if meshes.System.IsRough then RoughAim else SmoothAim) * scale
        let noise = if found.Length = 1 then 0.2 * last.Error else 2.0 * (found |> List.sumBy _.Error)
        let aim =
            settings.Tolerance
            |> Option.fold
                (fun _ tolerance -> 0.2 * tolerance)
                (if last.Method.IsSampled then 0.2 * Work.DefaultAim else usual)
        let isSettled = change <= max aim noise
        let error = last.Error + (if isSettled && not meshes.System.IsRough then change else 2.0 * change)
        let isWithin =
            settings.Tolerance
            |> Option.exists (fun tolerance -> error <= tolerance && last.Error > 0.8 * tolerance)
        {
            last with
                Error = error
                Converged = (last.Converged || isWithin) && (isSettled || change <= Doubtful * max 1.0 scale)
        },
        not isSettled

    /// One answer from those of some meshes, and an estimate that needs a finer one.
    let private combined
        (context: Context)
        (row: Definition)
        (isHeld: bool)
        (found: Answer<ResultValue> list)
        : Answer<ResultValue> * Estimate option =
        let unfinished = ref None
        let pool (estimates: Estimate list) =
            let estimate, needsMore = pooled context.Settings (ladder context) row estimates
            if needsMore then
                unfinished.Value <- Some estimate
            if isHeld then Work.judge context.Settings estimate else estimate
        match Ladder.combine ("The mesh leaves " + row.Label) pool List.last found with
        | Known merged ->
            merged.Entries |> ignore
            Known merged, unfinished.Value
        | other -> other, (if (List.last found).IsKnown then Some Stop.unknown else None)

    let private refined
        (context: Context)
        (row: Definition)
        (solve: Context -> Answer<ResultValue>)
        : Answer<ResultValue> =
        let meshes, settings, solved = ladder context, context.Settings, Dictionary<int, Answer<ResultValue>>()
        let system, isHeld =
            meshes.System, row.Role.IsLeading || not context.Options.IsOverview || context.Options.Keys.IsNamed
        let onMesh (level: int) =
            if not (solved.ContainsKey level) then
                solved[level] <- Ladder.unlessStopped row.Label (solve (contextAt context level))
            solved[level]
        // Two meshes of a rough kernel may agree by accident.
        let compared = if system.IsRough then 2 else 1
        let at (level: int) =
            combined context row isHeld [ for own in max meshes.First (level - compared) .. level -> onMesh own ]
        let fits (level: int) =
            (if meshes.IsBanded then KernelMesh.fitsBand else KernelMesh.fits) level system
        let mayUse (level: int) =
            fits level
            && (level <= meshes.First + 1
                || level <= meshes.Reached.Value
                || isHeld
                   && not (settings.ShouldStop())
                   && (settings.Tolerance.IsSome || meshes.IsBanded || KernelMesh.size level system <= UsualStates))
        let start =
            if meshes.Change.IsSome then
                meshes.First
            else
                [ compared; 1; 0 ] |> List.find (fun level -> level = 0 || fits level) |> max meshes.Reached.Value
        Ladder.climb settings "the mesh" meshes.Reached mayUse at start

    /// The answer to a key of the linear view, where `solve` gives it for an ordinary model.
    let answer (context: Context) (row: Definition) (solve: Context -> Answer<ResultValue>) : Answer<ResultValue> =
        (if (ladder context).IsBanded && not (isOfBand row.Name) then
             Some Inapplicable
         else
             TraitResults.refusal (first context) row)
        |> Option.defaultWith (fun () ->
            refined context row (fun own -> solve own |> Answer.map (TraitResults.byStage own row)))

    /// The warnings of a key, as they hold for the kernel. States that a band never reaches are no classes of its life cycle.
    let remarks (context: Context) (warnings: Warning list) : Warning list =
        let isOfMesh (warning: Warning) =
            warning.Code = "reducible"
            && warning.Message.Contains "classes"
            && not (TraitResults.hasSeveralClasses (kernelOf context).Value)
        if (kernelOf context).IsSome then
            [
                yield! List.filter (isOfMesh >> not) warnings @ KernelView.evictionNotes context.Model
                if context.Options.Keys.IsAnalysis && isBanded context (kernelOf context).Value then
                    {
                        Code = "large-mesh"
                        Message =
                            "The mesh is so large that this overview gives only growth and the mean trait. Name other keys, such as lifeExpectancy, with `Keys`."
                    }
            ]
        else
            warnings
