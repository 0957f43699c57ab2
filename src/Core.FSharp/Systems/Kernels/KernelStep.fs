/// The matrices of one step of a kernel on a mesh. A transition is one formula for its rate and one for each field of its
/// law, worked out once for each node; only the band of its law is visited.
[<RequireQualifiedAccess>]
module internal PopFun.Core.KernelStep

open System

/// A term whose formulas take the trait followed by the values of a step.
[<NoEquality; NoComparison>]
type private Compiled = {
    Term: KernelTerm
    Rate: Func<float[], float>
    Chance: Func<float[], float> option
    /// Where each of the first stage's states lands, at the values of a step.
    Landings: float[] -> Landing[]
}

/// Why a rate is impossible, and the way out. `where` names the trait.
let rateFault (where: string) (value: float) : (string * string) option =
    if value >= -1e-12 && value < infinity then
        None
    elif value < 0.0 then
        Some(
            "This is negative, " + Show.number value + "," + where + ".",
            "Rates and chances are 0 or more: max(0, ...) cuts one off."
        )
    else
        Some(
            "This is not a finite number" + where + ".",
            "Look for a division by zero, an overflow, or the log or root of a negative number."
        )

/// The same for the law of the next trait.
let lawFault (where: string) (law: Distribution<float>) : (string * string) option =
    Distribution.fault law
    |> Option.map (fun (cause, remedy) -> cause.TrimEnd '.' + where + ".", remedy)

let private traitsOf (system: KernelSystem) (mesh: TraitMesh) (stage: int) : float[] =
    if system.HasTrait[stage] then Vec.init mesh.Count mesh.At else [| system.Low |]

let private whereIn (system: KernelSystem) (variation: Variation option) (term: KernelTerm) (point: float[]) : string =
    let read = Expr.sum (Array.ofList (KernelSystem.formulas term))
    KernelSystem.where system term.From point[0]
    + (variation |> Option.fold (fun _ found -> Variation.moment found read point[1..]) "")

/// Where each of the states of a term's stage lands, at the values of a step.
let landings
    (system: KernelSystem)
    (variation: Variation option)
    (mesh: TraitMesh)
    (term: KernelTerm)
    : float[] -> Landing[] =
    let traits = traitsOf system mesh term.From
    match term.Next with
    | None ->
        let kept =
            traits
            |> Array.mapi (fun place _ -> Landing.single (if system.HasTrait[term.Into] then place else 0))
        fun _ -> kept
    | Some next ->
        let fields, terms = Distribution.map (KernelSystem.compile variation) next, Distribution.terms next
        let one (point: float[]) (value: float) =
            point[0] <- value
            let law = fields |> Distribution.map (fun field -> field.Invoke point)
            if (Distribution.fault law).IsSome then
                lawFault (whereIn system variation term point) law
                |> Option.iter (fun (cause, remedy) ->
                    Variation.impossible term.Written.Next.Value.LawPlace cause remedy)
            Landing.ofLaw mesh system.Eviction law
        let usesTrait = List.exists KernelSystem.usesTrait terms
        let all (values: float[]) =
            let point = Array.append [| 0.0 |] values
            if usesTrait then
                Array.map (one point) traits
            else
                Array.create traits.Length (one point traits[0])
        if List.exists KernelSystem.varies terms then
            all
        else
            let always = all (KernelSystem.typical variation)
            fun _ -> always

/// The broods of one birth transition from one state. Of the share `written` who survive, `kept` stay within the range,
/// and the others die after they have bred.
let private broodsOf (written: float, kept: float) (brood: Brood<float>) : Brood<float> list =
    let part (by: Breeders) (share: float) : Brood<float> = {
        brood with
            By = by
            Chance = Some(min (Brood.share kept by) (share * defaultArg brood.Chance (Brood.share written brood.By)))
            Weights = brood.Weights |> Array.map (fun (state, weight) -> state, share * weight)
    }
    match brood.By with
    | _ when abs (written - kept) < 1e-12 -> [ brood ]
    | Breeders.All -> [ brood ]
    | Breeders.Survivors when kept < written -> [
        part Breeders.Survivors (kept / written)
        part Breeders.Dying (1.0 - kept / written)
      ]
    | by -> [ part by 1.0 ]

/// The step of one environment, with no founders yet. If it is lenient, a negative rate is taken as 0.
let create
    (system: KernelSystem)
    (variation: Variation option)
    (states: KernelStates)
    (name: string, terms: KernelTerm[])
    : bool -> float[] -> Season =
    let compile, size, plans =
        KernelSystem.compile variation, states.Names.Length, [ for term in terms -> term.Written ]
    let compiled =
        terms
        |> Array.map (fun term -> {
            Term = term
            Rate = compile term.Rate
            Chance = Option.map compile term.Chance
            Landings = landings system variation states.Mesh term
        })
    let hasBroods = plans |> List.exists (fun plan -> not plan.By.IsAll || plan.Chance.IsSome)
    let isBySurvivors = hasBroods && plans |> List.forall (fun plan -> not plan.IsBirths || plan.By.IsSurvivors)
    fun isLenient values ->
        Stop.spend (float size * float (200 * terms.Length + 4 * size))
        let births, survival, written = Dense.zeros size size, Dense.zeros size size, Array.zeroCreate<float> size
        let point, broods = Array.append [| 0.0 |] values, ResizeArray<Brood<float>>()
        let number (term: KernelTerm) (formula: Func<float[], float>) =
            let value = formula.Invoke point
            if not (value >= 0.0 && value < infinity || isLenient) then
                rateFault (whereIn system variation term point) value
                |> Option.iter (fun (cause, remedy) -> Variation.impossible term.Written.Rate.Place cause remedy)
            max 0.0 value
        let add (own: Compiled) (place: int) (landing: Landing) =
            let term, plan = own.Term, own.Term.Written
            let column, first =
                fst (KernelMesh.span system states term.From) + place, fst (KernelMesh.span system states term.Into)
            point[0] <- states.Mesh.At place
            let rate, cells = number term own.Rate, (if plan.IsBirths then births else survival).Cells
            landing
            |> Landing.iter (fun next share ->
                cells[(first + next) * size + column] <- cells[(first + next) * size + column] + rate * share)
            if not plan.IsBirths then
                written[column] <- written[column] + rate
            elif hasBroods && rate > 0.0 then
                let weights = ResizeArray<int * float>()
                landing |> Landing.iter (fun next share -> weights.Add((first + next, rate * share)))
                broods.Add {
                    Parent = column
                    By = plan.By
                    Chance = Option.map (number term) own.Chance
                    Weights = weights.ToArray()
                    Place = plan.Place
                }
        for own in compiled do
            Array.iteri (add own) (own.Landings values)
        let kept = if hasBroods then Dense.columnSums survival else written
        {
            Name = name
            Stages = states.Names
            Births = births
            Survival = survival
            Events = None
            BySurvivors = isBySurvivors
            Broods = [|
                for brood in broods do
                    yield! broodsOf (written[brood.Parent], kept[brood.Parent]) brood
            |]
            Founders = [||]
            Acted = None
        }

/// Fills in the columns of a new step's founders, each of which is a state with its chances of being each other one.
let withFounders (founders: (int * float[])[]) (season: Season) : Season =
    for matrix in [ season.Births; season.Survival ] do
        for state, chances in founders do
            Dense.apply matrix chances
            |> Array.iteri (fun row mean -> matrix.Cells[row * matrix.Columns + state] <- mean)
    { season with Founders = founders }

/// Formulas that show how a step depends on its laws, so that their nodes can be chosen: each rate at a few traits, and a
/// bounded function of each field of a law.
let representatives (system: KernelSystem) (variation: Variation) (terms: KernelTerm[]) : Expr list =
    let range, usual = system.High - system.Low, Array.append [| 0.0 |] (Variation.typical variation)
    let bounded (field: Expr) =
        let change = Expr.subtract field (Expr.Number((KernelSystem.compile (Some variation) field).Invoke usual))
        Expr.add (Expr.Number 2.0) (Expr.unary Unary.Tanh (Expr.multiply (Expr.Number(1.0 / range)) change))
    List.distinct [
        for term in terms do
            for share in [ 0.03; 0.35; 0.65; 0.97 ] do
                let at = KernelSystem.atTrait (system.Low + share * range)
                yield! List.map at (term.Rate :: Option.toList term.Chance)
                yield! List.collect Distribution.terms (Option.toList term.Next) |> List.map (at >> bounded)
        // A rate may read a law only between those traits.
        for term in terms do
            for name in Expr.namesInAll (KernelSystem.formulas term) do
                Expr.add (Expr.Number 2.0) (Expr.unary Unary.Tanh (Expr.multiply (Expr.Number 1e-9) (Expr.Name name)))
    ]
    |> List.filter (fun formula -> not formula.IsNumber)
