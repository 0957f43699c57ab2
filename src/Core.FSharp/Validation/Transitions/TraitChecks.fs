/// Looks along a trait's range for impossible rates and laws, and says at which trait each is met. A mesh checks again each
/// value that it uses.
[<RequireQualifiedAccess>]
module internal PopFun.Core.TraitChecks

[<Literal>]
let private Looks = 64

/// With less than this share within the range, a law is said to miss it.
[<Literal>]
let private Missed = 1e-3

/// The bounds themselves belong to the range only where the evicted stand there.
let private traitsOf (system: KernelSystem) (stage: int) : float[] =
    let inset = if system.Eviction.IsEdge then 0.0 else 1e-10
    if system.HasTrait[stage] then
        Vec.init (Looks + 1) (fun index ->
            system.Low
            + (system.High - system.Low) * System.Math.Clamp(float index / float Looks, inset, 1.0 - inset))
    else
        [| system.Low |]

let private along
    (system: KernelSystem)
    (variation: Variation option)
    (values: float[])
    (stage: int)
    (formula: Expr)
    : float[] =
    let compiled, point = KernelSystem.compile variation formula, Array.append [| 0.0 |] values
    traitsOf system stage
    |> Array.map (fun value ->
        point[0] <- value
        compiled.Invoke point)

let private checkNewborns
    (faults: Faults)
    (system: KernelSystem)
    (term: KernelTerm)
    (laws: (float * Distribution<float>)[])
    : unit =
    let missing = laws |> Array.filter (fun (_, law) -> TraitLaw.within (system.Low, system.High) law < Missed)
    for value, law in Array.truncate 1 missing do
        let place, name = term.Written.Next.Value.LawPlace, system.Plan.Name
        let cause =
            "The range of "
            + name
            + ", from "
            + Show.number system.Low
            + " to "
            + Show.number system.High
            + ", misses "
            + (if term.Written.IsBirths then
                   "the newborns"
               else
                   "those who enter " + system.Stages[term.Into])
            + (if system.HasTrait[term.From] then
                   " of a parent" + KernelSystem.where system term.From value
               else
                   "")
            + ": their median is "
            + name
            + " = "
            + Show.number (Distribution.quantile law 0.0)
            + "."
        let remedy = "Widen the range, or see that `next` is on the trait's scale, such as that of logs."
        if missing.Length = laws.Length then
            faults.Add(place, cause, remedy)
        else
            faults.Note("newborns-outside", place + ": " + cause + " " + remedy)

/// `at` gives a formula at each trait of the term's stage, and `surviving` holds that stage's survival.
let private checkTerm
    (faults: Faults)
    (system: KernelSystem)
    (at: Expr -> float[])
    (surviving: float[])
    (term: KernelTerm)
    : unit =
    let traits, rates, plan, before = traitsOf system term.From, at term.Rate, term.Written, faults.Count
    let report (place: string) (fault: string -> int -> (string * string) option) =
        for index in Seq.init traits.Length id |> Seq.tryFind (fault "" >> Option.isSome) |> Option.toList do
            fault (KernelSystem.where system term.From traits[index]) index
            |> Option.iter (fun (cause, remedy) -> faults.Add(place, cause, remedy))
    report plan.Rate.Place (fun where index -> KernelStep.rateFault where rates[index])
    if plan.IsBirths then
        let chances = Option.map at term.Chance
        report plan.Place (fun where index ->
            Brood.fault surviving[index] plan.By (chances |> Option.map (Array.item index)) rates[index]
            |> Option.map (fun (cause, remedy) -> cause + where + ".", remedy))
    for next in Option.toList term.Next do
        let fields = Distribution.map at next
        let laws = Array.init traits.Length (fun index -> Distribution.map (Array.item index) fields)
        report plan.Next.Value.LawPlace (fun where index -> KernelStep.lawFault where laws[index])
        if faults.Count = before && (plan.IsBirths || not system.HasTrait[term.From]) then
            Array.zip traits laws
            |> Array.indexed
            |> Array.filter (fun (index, _) -> rates[index] > 0.0)
            |> Array.map snd
            |> checkNewborns faults system term

let private checkStage
    (faults: Faults)
    (system: KernelSystem)
    (variation: Variation option)
    (name: string)
    (stage: int, terms: KernelTerm[])
    : unit =
    let total = terms |> Array.filter (fun term -> not term.Written.IsBirths) |> Array.map _.Rate |> Expr.sum
    let probes = KernelSystem.probes variation
    let at = along system variation probes.Head stage
    Stop.spend (1e5 * float terms.Length)
    Array.iter (checkTerm faults system at (at total)) terms
    for values in (if KernelSystem.varies total then probes else [ probes.Head ]) do
        let sums = along system variation values stage total
        for index in Array.tryFindIndex (fun sum -> sum > 1.0 + Signs.Rounding) sums |> Option.toList do
            faults.NoteExcessSurvival(
                "The survival of stage "
                + Say.quoted system.Stages[stage]
                + (if system.Terms.Length > 1 then " in " + Say.quoted name else "")
                + " sums to "
                + Show.number sums[index]
                + KernelSystem.where system stage (traitsOf system stage).[index]
                + (variation |> Option.fold (fun _ found -> Variation.moment found total values) "")
                + ", over 1. Some births may be counted as survival."
            )

/// `names` are those of the environments.
let rates (faults: Faults) (system: KernelSystem) (variation: Variation option) (names: string[]) : unit =
    for name, terms in Array.zip names system.Terms do
        if faults.Count = 0 then
            terms |> Array.groupBy _.From |> Array.iter (checkStage faults system variation name)
    for weights in system.Weights do
        for stage, weight in Array.indexed weights do
            Array.zip (traitsOf system stage) (along system variation (KernelSystem.typical variation) stage weight)
            |> Array.tryPick (fun (value, found) -> KernelStep.rateFault (KernelSystem.where system stage value) found)
            |> Option.iter (fun (cause, _) ->
                faults.Add(system.Plan.Place, "A weight of a size: " + cause, "Weights are 0 or more."))

let size (faults: Faults) (system: KernelSystem) : unit =
    let level, name = KernelMesh.leastLevel system, system.Plan.Name
    let states =
        Say.count (int64 (KernelMesh.size level system))
        + " states, over the limit of "
        + Say.count (int64 (KernelMesh.growthLimit system))
        + (if KernelMesh.limit system < float KernelMesh.MostStates then
               " for so many environments."
           else
               ".")
    if KernelMesh.fitsBand level system then
        ()
    elif system.Plan.Mesh.IsSome then
        faults.Refuse(system.Plan.Place, "The `mesh` gives " + states, "Give fewer cells, or leave it out.")
    else
        let narrowest = system.Panels |> Array.minBy _.Scale
        faults.Refuse(
            system.Plan.Place,
            "The kernel is too narrow to resolve: at "
            + name
            + " = "
            + Show.number (0.5 * (narrowest.Low + narrowest.High))
            + " it has a width of "
            + Show.number narrowest.Scale
            + ", and the mesh would need "
            + states,
            "Narrow the range, take the trait on a scale such as that of logs, or give `next` a larger `sd`."
        )
