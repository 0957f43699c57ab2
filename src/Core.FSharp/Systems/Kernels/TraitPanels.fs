/// Cuts a trait's range into panels: at each jump or kink of a formula and at the ends of a law's support, and then by
/// halving until each panel is a few dozen times as wide as the narrowest law that lands on it, and follows the rates.
[<RequireQualifiedAccess>]
module internal PopFun.Core.TraitPanels

/// The widest panel, in widths of the laws that land on it.
[<Literal>]
let private Widest = 32.0

/// The values of the trait at which each law is looked at.
[<Literal>]
let private Looks = 48

/// Halving ends when there are this many panels, which no mesh could afford.
[<Literal>]
let private MostPanels = 4000

/// The nodes of each level, as a multiple of those of the one before.
[<Literal>]
let private Growth = 1.35

/// The nodes of a panel at a level of refinement.
let nodes (level: int) (panel: TraitPanel) : int =
    int (ceil (Growth ** float level * System.Math.Clamp(1.1 * (panel.High - panel.Low) / panel.Scale, 7.0, 1e5)))

let private bounds (law: Distribution<Expr>) : Expr list =
    match law with
    | Distribution.Normal(_, _, low, high) -> Option.toList low @ Option.toList high
    | Distribution.Beta(_, _, low, high) -> [ defaultArg low Expr.zero; defaultArg high Expr.one ]
    | Distribution.Uniform(low, high) -> [ low; high ]
    | Distribution.Lognormal _
    | Distribution.Gamma _
    | Distribution.Weibull _ -> [ Expr.zero ]
    | Distribution.Listed _ -> []

/// The values of a law that has no spread.
let atoms (law: Distribution<Expr>) : Expr list =
    match law with
    | Distribution.Listed(values, _) -> List.ofArray values
    | Distribution.Normal(mean, sd, _, _)
    | Distribution.Lognormal(mean, sd)
    | Distribution.Gamma(mean, sd)
    | Distribution.Beta(mean, sd, _, _) -> if Expr.isZero sd then [ mean ] else []
    | Distribution.Uniform(low, high) -> if low = high then [ low ] else []
    | Distribution.Weibull _ -> []

let private moves (law: Distribution<Expr>) : bool =
    bounds law @ atoms law |> List.exists (fun edge -> not edge.IsNumber)

/// Whether an edge of a law moves, or a jump or kink in the trait lies elsewhere from step to step.
let isRough (terms: KernelTerm[]) : bool =
    let isLoose (parts: Expr list) =
        List.exists KernelSystem.usesTrait parts && List.exists KernelSystem.varies parts
    let isMovingCut (node: Expr) =
        match node with
        | Expr.If(_, left, right, _, _)
        | Expr.Binary((Binary.Min | Binary.Max | Binary.Mod), left, right) -> isLoose [ left; right ]
        | Expr.Unary((Unary.Abs | Unary.Floor), operand) -> isLoose [ operand ]
        | _ -> false
    terms
    |> Array.exists (fun term ->
        Option.exists moves term.Next || KernelSystem.formulas term |> List.exists (Expr.exists isMovingCut))

/// The stretches on which a law lands, each with the width that the mesh must resolve there.
let private stretches (range: float) (isMoving: bool) (law: Distribution<float>) : TraitPanel[] =
    let stretch (low: float) (high: float) (scale: float) : TraitPanel = { Low = low; High = high; Scale = scale }
    let least, most = Distribution.support law
    match law with
    | _ when (TraitLaw.tryAtoms law).IsSome -> if isMoving then [| stretch least most (range / 128.0) |] else [||]
    | Distribution.Normal(mean, sd, _, _) ->
        let scale = if isMoving then min (sd / 3.0) ((most - least) / 16.0) else sd
        [| stretch (max least (mean - 6.0 * sd)) (min most (mean + 6.0 * sd)) scale |]
    | Distribution.Beta(_, sd, _, _) when isMoving -> [| stretch least most (sd / 6.0) |]
    | Distribution.Uniform _ -> [| stretch least most ((most - least) / (if isMoving then 16.0 else 1.0)) |]
    | _ ->
        Array.map (Distribution.quantile law) [| -5.5 .. 5.5 |]
        |> Array.pairwise
        |> Array.map (fun (low, high) -> stretch low high (max (high - low) (1e-11 * range)))

/// What one law asks of the mesh as the trait runs over a smooth part of its range. `fields` gives the law at a trait.
let private demands
    (range: float)
    (isMoving: bool)
    (fields: float -> Distribution<float>)
    (traits: float[])
    : TraitPanel[] =
    let found =
        traits
        |> Array.map fields
        |> Array.filter (Distribution.fault >> Option.isNone)
        |> Array.distinct
        |> Array.map (stretches range isMoving)
    let joined (one: TraitPanel) (other: TraitPanel) : TraitPanel = {
        Low = min one.Low other.Low
        High = max one.High other.High
        // A spread that vanishes at one trait, as at a bound, is that narrow for next to nobody.
        Scale = max (min one.Scale other.Scale) (0.25 * max one.Scale other.Scale)
    }
    if found.Length = 1 then
        found[0]
    else
        Array.pairwise found
        |> Array.collect (fun (one, other) ->
            if one.Length = other.Length then Array.map2 joined one other else Array.append one other)

let private probeRule: Lazy<(float * float)[]> = lazy (Quadrature.gauss 10)

/// Whether one rule on a panel gives each function's integral as two on its halves do.
let private follower (low: float, high: float) (functions: (float -> float) list) : float -> float -> bool =
    let integral (height: float -> float) (from: float) (until: float) =
        (until - from)
        * (probeRule.Value |> Array.sumBy (fun (at, weight) -> weight * height (from + at * (until - from))))
    let sized = [ for height in functions -> height, integral (height >> abs) low high ]
    fun from until ->
        let middle = 0.5 * (from + until)
        until - from < 1e-6 * (high - low)
        || sized
           |> List.forall (fun (height, size) ->
               not (
                   abs (integral height from until - integral height from middle - integral height middle until) >
                       1e-5 * size
               ))

/// The formula as one in t alone, which then stands for the trait, at some values of a step.
let private inTrait (variation: Variation option) (values: float[]) : Expr -> Expr =
    let slot = Option.map Variation.slots variation
    Expr.rewrite (fun node ->
        match node, slot with
        | Expr.Name name, Some find -> Expr.Number values[find name]
        | Expr.Time, _ -> Expr.Number(Array.last values)
        | Expr.Size, _ -> Expr.Time
        | _ -> node)

let private cuts (low: float, high: float) (laws: Distribution<Expr> list) (formulas: Expr list) : float[] =
    let edges = laws |> List.collect (fun law -> bounds law @ atoms law)
    let crossings = [
        for edge in edges |> List.filter (fun edge -> not edge.IsNumber) do
            Expr.binary Binary.Min (Expr.binary Binary.Max edge (Expr.Number low)) (Expr.Number high)
    ]
    [|
        yield! [ low; high ]
        yield! Breakpoints.stops low high (formulas @ crossings)
        for edge in List.collect bounds laws do
            match edge with
            | Expr.Number value when value > low && value < high -> value
            | _ -> ()
    |]
    |> Array.distinct
    |> Array.sort

/// The panels of some terms, and of other laws that land on the mesh. `weights` are other formulas in the trait.
let create
    (low: float, high: float)
    (variation: Variation option)
    (terms: KernelTerm[])
    (others: Distribution<Expr> list, weights: Expr list)
    : TraitPanel[] =
    let probes = KernelSystem.probes variation |> List.map (inTrait variation)
    let laws = others @ (terms |> Array.choose _.Next |> List.ofArray) |> List.distinct
    let formulas =
        weights @ List.collect KernelSystem.formulas (List.ofArray terms)
        |> List.filter KernelSystem.usesTrait
        |> List.map probes.Head
        |> List.distinct
    let parts = Array.pairwise (cuts (low, high) (List.map (Distribution.map probes.Head) laws) formulas)
    let ofTrait (formula: Expr) =
        let compiled = Expr.compile formula
        fun (value: float) -> compiled.Invoke(value, 0.0)
    let wanted = [|
        for isMoving, law in
            List.distinct [
                for law in laws do
                    for probe in probes -> moves law, Distribution.map probe law
            ] do
            let fields = Distribution.map ofTrait law
            for from, until in (if Distribution.terms law |> List.forall _.IsNumber then [| low, low |] else parts) do
                let count = max 1 (int (ceil (float Looks * (until - from) / (high - low))))
                Stop.spend (1e3 * float count)
                yield!
                    Vec.init (count + 1) (fun index ->
                        from + (until - from) * (float index + 1e-6) / (float count + 2e-6))
                    |> demands (high - low) isMoving (fun value -> Distribution.map ((|>) value) fields)
    |]
    let follows, found = follower (low, high) (List.map ofTrait formulas), ResizeArray<TraitPanel>()
    let rec halve (near: TraitPanel[]) (from: float, until: float) =
        let here = near |> Array.filter (fun demand -> demand.Low < until && demand.High > from)
        let scale = here |> Array.fold (fun least demand -> min least demand.Scale) ((high - low) / 12.0)
        Stop.spend (1e3 + 10.0 * float near.Length)
        if
            found.Count > MostPanels
            || until - from < 1e-12 * (high - low)
            || until - from <= Widest * scale && follows from until
        then
            found.Add { Low = from; High = until; Scale = scale }
        else
            halve here (from, 0.5 * (from + until))
            halve here (0.5 * (from + until), until)
    Array.iter (halve wanted) parts
    found.ToArray()
