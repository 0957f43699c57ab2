namespace PopFun.Core

open System
open System.Collections.Generic

/// What the names in a model's rates stand for, as far as the matching of terms needs to know. `definitions` gives the
/// formulas of a parameter: several where it differs between groups or environments.
[<Sealed>]
type internal TermNames(compartments: string seq, infected: string seq, definitions: IDictionary<string, Expr[]>) =
    static let probeTimes = [| 0.0; 0.37; 0.8; 3.7; 37.7; 137.6; 250.8; 1000.3 |]

    /// Stands for the value of a series, and of a name that is defined in a circle.
    [<Literal>]
    static let Generic = 0.37

    let ranks = dict [ for rank, name in Seq.indexed infected -> name, rank ]
    let compartments, infected = HashSet compartments, HashSet infected
    let states, vanishing = Dictionary<string, bool>(), Dictionary<string, bool>()
    let stateful = Dictionary<Expr, bool>(HashIdentity.Reference)
    let values = Dictionary<string, float[]>()

    /// `I.child` is I in one group.
    let rec whole (name: string) : string =
        let cut = name.LastIndexOf '.'
        if cut <= 0 || compartments.Contains name || definitions.ContainsKey name then
            name
        else
            whole name[.. cut - 1]

    /// Finds a fact about a parameter once. A circle, or a chain that is too deep, gets `unknown`; validation reports both.
    let remembered
        (memory: Dictionary<string, 'T>)
        (unknown: 'T)
        (depth: int)
        (name: string)
        (find: Expr[] -> 'T)
        : 'T =
        if memory.TryAdd(name, unknown) && depth < InputLimit.TreeDepth && definitions.ContainsKey name then
            memory[name] <- find definitions[name]
        memory[name]

    let rec usesState (depth: int) (formula: Expr) : bool =
        match formula with
        | Expr.Number _ -> false
        | Expr.Name name ->
            compartments.Contains(whole name)
            || remembered states false depth (whole name) (Array.exists (usesState (depth + 1)))
        | _ ->
            if not (stateful.ContainsKey formula) then
                stateful[formula] <- List.exists (usesState (depth + 1)) (Expr.operands formula)
            stateful[formula]

    let rec needsInfected (depth: int) (formula: Expr) : bool =
        let inner = needsInfected (depth + 1)
        match formula with
        | Expr.Name name ->
            infected.Contains(whole name) || remembered vanishing false depth (whole name) (Array.forall inner)
        | Mix(_, operand)
        | Expr.Binary((Binary.Divide | Binary.Power), operand, _) -> inner operand
        | Expr.Binary(Binary.Multiply, left, right) -> inner left || inner right
        | Expr.Binary(Binary.Add, left, right) -> inner left && inner right
        | _ -> false

    let samples (value: int -> float) : float[] = Array.init (2 * probeTimes.Length) value

    let rec valuesOf (depth: int) (formula: Expr) : float[] =
        let inner = valuesOf (depth + 1)
        let ofParameter (own: Expr[]) =
            let each, shift = Array.map inner own, FlowRules.uneven 0.8 values.Count
            samples (fun sample ->
                let value = each[sample % probeTimes.Length % own.Length][sample]
                if sample < probeTimes.Length || not own[sample % probeTimes.Length % own.Length].IsNumber then
                    value
                elif value = 0.0 then
                    shift
                else
                    value * shift)
        match formula with
        | Expr.Number value -> samples (fun _ -> value)
        | Expr.Name "t" when not (definitions.ContainsKey "t") -> Array.append probeTimes probeTimes
        | Expr.Name "pi" when not (definitions.ContainsKey "pi") -> samples (fun _ -> Math.PI)
        | Expr.Name name -> remembered values (samples (fun _ -> Generic)) depth (whole name) ofParameter
        | Expr.Unary(operation, operand) -> inner operand |> Array.map (Expr.unaryValue operation)
        | Expr.Binary(operation, left, right) -> Array.map2 (Expr.binaryValue operation) (inner left) (inner right)
        | Expr.If(comparison, left, right, whenTrue, whenFalse) ->
            let first, second, yes, no = inner left, inner right, inner whenTrue, inner whenFalse
            samples (fun sample ->
                if Expr.holds comparison first[sample] second[sample] then yes[sample] else no[sample])
        | Expr.Call _
        | Expr.Lookup _
        | Expr.Time
        | Expr.Size -> samples (fun _ -> Generic)

    /// So many of the `Values` are those of the parameters as they were written.
    static member Actual: int = probeTimes.Length

    member _.IsCompartment(name: string) : bool = compartments.Contains name

    member _.IsInfected(name: string) : bool = infected.Contains name

    /// The position of a compartment among the infected.
    member _.RankOf(name: string) : int = ranks[name]

    /// Whether a formula depends on any compartment.
    member _.UsesState(formula: Expr) : bool = usesState 0 formula

    /// Whether its shape shows it to be zero with nobody infected.
    member _.NeedsInfected(formula: Expr) : bool = needsInfected 0 formula

    /// The names in a formula, and those in their definitions: a total such as k = sigma + mu holds sigma.
    member _.NamesBehind(formula: Expr) : string list =
        let own = Expr.namesIn formula
        own
        @ (own
           |> List.filter definitions.ContainsKey
           |> List.collect (fun name -> Expr.namesInAll (List.ofArray definitions[name])))

    /// The formula of a parameter that has only one, and depends on compartments.
    member _.Definition(name: string) : Expr option =
        match definitions.TryGetValue name with
        | true, [| only |] when usesState 0 only -> Some only
        | _ -> None

    /// A coefficient at some times, groups and environments: first with the parameters as they were written, and then
    /// with each moved at random. Two that agree in the second half too are equal for any values.
    member _.Values(coefficient: Expr) : float[] = valuesOf 0 coefficient
