/// Binds and validates transitions with a trait. The stages, the switching, the laws and the start are validated as those of
/// the same life cycle with the trait held at the middle of its range, to which the kernel is then added.
[<RequireQualifiedAccess>]
module internal PopFun.Core.TraitRules

let private withTrait (plan: TraitPlan) (formula: Expr) (blueprint: Blueprint) : Blueprint = {
    blueprint with
        Parameters = (plan.Name, { Formula = formula; Place = plan.Place }) :: blueprint.Parameters
}

let private termOf
    (scope: Scope)
    (hasTrait: bool[])
    (stages: string[])
    (name: string)
    (own: TransitionRules.Located)
    : KernelTerm =
    let bind (written: Term) =
        let bound = scope.Bind written
        if not hasTrait[own.From] && KernelSystem.usesTrait bound then
            scope.Faults.Add(
                written.Place,
                "This depends on " + name + ", which the stage " + Say.quoted stages[own.From] + " does not have.",
                "Write it without the trait, or add the stage to those of `trait`."
            )
        bound
    {
        From = own.From
        Into = own.Into
        Rate = bind own.Plan.Rate
        Chance = Option.map bind own.Plan.Chance
        Next = own.Plan.Next |> Option.map (fun law -> Distribution.map bind law.Distribution)
        Written = own.Plan
    }

let private weightsOf (scope: Scope) (hasTrait: bool[]) (stages: string[]) (size: SizePlan) : Expr[] =
    let found = Array.create stages.Length Expr.zero
    for word, term in size.Weights do
        let weight = scope.Bind term
        for stage, isIn in Array.indexed (TraitShape.chosen stages [ word ]) do
            if isIn then
                found[stage] <- weight
                if not hasTrait[stage] && KernelSystem.usesTrait weight then
                    scope.Faults.Add(
                        term.Place,
                        "The stage " + Say.quoted stages[stage] + " has no trait.",
                        "Give it a number as its weight."
                    )
    found

let private startOf
    (scope: Scope)
    (blueprint: Blueprint)
    (range: float * float)
    (law: NamedLaw<Term>)
    : Distribution<float> =
    let found, before = Distribution.map scope.Constant law.Distribution, scope.Faults.Count
    match Distribution.fault found with
    | _ when before > 0 -> ()
    | Some(cause, remedy) -> scope.Faults.Add(law.LawPlace, cause, remedy)
    | None when blueprint.Start.Population |> Option.exists _.IsStable ->
        scope.Faults.Add(law.LawPlace, "`stable` and `trait` both say where the start stands.", "Keep one of them.")
    | None when TraitLaw.within range found < (if (TraitLaw.tryAtoms found).IsSome then 1.0 - 1e-9 else 1e-3) ->
        scope.Faults.Add(
            law.LawPlace,
            "The start lies outside the trait's range, from "
            + Show.number (fst range)
            + " to "
            + Show.number (snd range)
            + ".",
            "Give it on the trait's scale, or widen the range."
        )
    | None -> ()
    found

/// The kernel with no panels yet. Its formulas hold every name of a law, and t.
let private systemOf (scope: Scope) (blueprint: Blueprint) (cycle: LifeCyclePlan) (stages: string[]) : KernelSystem =
    let plan, faults = cycle.Trait.Value, scope.Faults
    let low, high, hasTrait = scope.Constant plan.Min, scope.Constant plan.Max, TraitShape.chosen stages plan.Stages
    if low >= high || high - low < 1e-9 * max (abs low) (abs high) || high - low = infinity then
        faults.Add(
            plan.Place,
            "The trait cannot run from " + Show.number low + " to " + Show.number high + ".",
            "Give the lower bound as `min`, and a higher one as `max`."
        )
    {
        Plan = plan
        Low = low
        High = high
        Stages = stages
        HasTrait = hasTrait
        Eviction = defaultArg plan.Eviction Eviction.Truncate
        Terms = [|
            for located in
                TransitionRules.locate faults stages cycle.Transitions
                |> TransitionRules.byEnvironment faults blueprint cycle ->
                [| for own in located -> termOf scope hasTrait stages plan.Name own |]
        |]
        Start = plan.Start |> Option.map (startOf scope blueprint (low, high))
        Weights = [| for size in blueprint.Variation.Sizes -> weightsOf scope hasTrait stages size |]
        Panels = [||]
        IsRough = false
        Fill = None
    }

let private mapFormulas (change: Expr -> Expr) (system: KernelSystem) : KernelSystem =
    let ofTerm (term: KernelTerm) = {
        term with
            Rate = change term.Rate
            Chance = Option.map change term.Chance
            Next = Option.map (Distribution.map change) term.Next
    }
    {
        system with
            Terms = Array.map (Array.map ofTerm) system.Terms
            Weights = Array.map (Array.map change) system.Weights
    }

let private withPanels (variation: Variation option) (system: KernelSystem) : KernelSystem =
    let terms = Array.concat system.Terms
    let others =
        Option.toList system.Start |> List.map (Distribution.map Expr.Number),
        List.ofArray (Array.concat system.Weights)
    if system.Plan.Mesh.IsSome then
        system
    else
        {
            system with
                Panels = TraitPanels.create (system.Low, system.High) variation terms others
                IsRough = TraitPanels.isRough terms
        }

/// A constant kernel is kept as a band where that is much the cheaper.
let private withFill (variation: Variation option) (system: KernelSystem) : KernelSystem =
    if variation.IsNone && system.Terms.Length = 1 && KernelMesh.size 1 system > 500.0 then
        {
            system with
                Fill = Some(BandedKernel.fill system) |> Option.filter (fun fill -> fill < 0.1)
        }
    else
        system

/// The period of what varies, with the kernel's own formulas counted. Laws that change with t leave a kernel a trend.
let private withPeriod (stated: int option) (system: KernelSystem) (variation: Variation) : Variation =
    let formulas = List.collect KernelSystem.formulas (List.ofArray (Array.concat system.Terms))
    let lawsChange =
        variation.Laws |> Array.exists (_.Distribution >> Distribution.terms >> List.exists Signs.usesTime)
    {
        variation with
            Period =
                if lawsChange || not variation.HasTrend then
                    None
                else
                    stated
                    |> Option.orElseWith (fun () -> StepPeriod.inferred (formulas @ Variation.everyFormula variation))
    }

/// The model at the middle of the range, with the kernel added. Its formulas then keep the trait.
let private withKernel
    (faults: Faults)
    (scope: Scope)
    (blueprint: Blueprint)
    (written: KernelSystem)
    (middle: LinearModel)
    : LinearModel =
    let symbols, stated = middle.Symbols.Value, StepPeriod.stated scope blueprint
    let variation = middle.Variation |> Option.map (withPeriod stated written)
    let within (time: Expr) =
        stated |> Option.fold (fun _ steps -> Expr.binary Binary.Mod time (Expr.Number(float steps))) time
    let outer = variation |> Option.fold (fun _ found -> found.Bind) symbols.Bind
    // A law with no spread has become its value, and so has a t that is held.
    let settle =
        Expr.rewrite (fun node ->
            match node with
            | Expr.Name _ -> outer node
            | Expr.Time -> within (outer (Expr.Name "t"))
            | _ -> node)
    let bind (formula: Expr) = settle (scope.Bind formula)
    let settled, names = mapFormulas settle written, TraitShape.environmentNames blueprint
    if variation |> Option.exists _.Ratios.IsSome then
        faults.Add(
            written.Plan.Place,
            "With a trait, rates cannot depend on ratios of sizes.",
            "Follow one sex, or write the trait as stages."
        )
    else
        TraitChecks.rates faults settled variation names
    let system =
        match faults.Count with
        | 0 when middle.Actions.HasLasting -> withPanels variation settled
        | 0 -> withFill variation (withPanels variation settled)
        | _ -> settled
    if faults.Count = 0 then
        TraitChecks.size faults system
    let definitions = symbols.Definitions |> List.filter (fst >> (<>) written.Plan.Name)
    {
        middle with
            Kernel = Some system
            Variation = variation |> Option.map (fun found -> { found with Bind = bind })
            // No derivative has a formula, since the mesh lies between a parameter and the cells.
            Symbols =
                lazy
                    {
                        symbols with
                            Definitions = definitions
                            Bind = bind
                            Others = [ for name, _ in definitions -> Expr.Name name ]
                    }
            Blueprint = blueprint
    }

let validate (faults: Faults) (prepared: Prepared) (cycle: LifeCyclePlan) : Result<LinearModel, Problem list> =
    let blueprint, plan = prepared.Blueprint, cycle.Trait.Value
    let scope, _ = Definitions.bind faults blueprint
    let stages = prepared.Layout |> Option.bind _.Plan.Stages |> Option.defaultValue [||]
    let atMiddle (system: KernelSystem) =
        let own, held = Faults(), withTrait plan (Expr.Number(0.5 * (system.Low + system.High))) blueprint
        let middle = StageRules.validate own { prepared with Blueprint = held }
        // The kernel's own faults say at which trait they happen, so they come first.
        let isSteady =
            Array.concat system.Terms
            |> Array.forall (KernelSystem.formulas >> List.exists KernelSystem.varies >> not)
        if Result.isError middle && isSteady && system.Weights.Length = 0 then
            TraitChecks.rates faults system None (TraitShape.environmentNames blueprint)
        let found =
            if faults.Count > 0 then
                None
            else
                faults.Take middle |> Option.map (withKernel faults scope blueprint system)
        own.ExcessSurvival |> Option.iter (fun note -> faults.NoteExcessSurvival note.Message)
        own.Notes |> List.iter (fun note -> faults.Note(note.Code, note.Message))
        own.Refusals
        |> List.iter (fun problem -> faults.Refuse(problem.Place, problem.Cause, problem.Remedy))
        found
    faults.Result(Some())
    |> Result.bind (fun () -> faults.Result(Some(systemOf scope blueprint cycle stages)))
    |> Result.bind (atMiddle >> faults.Result)
    |> Result.map (fun linear -> {
        linear with
            Notes = prepared.Notes @ faults.Notes |> List.distinctBy _.Code
            ExcessSurvival = faults.ExcessSurvival
    })
