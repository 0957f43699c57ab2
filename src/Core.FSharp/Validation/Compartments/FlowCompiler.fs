namespace PopFun.Core

open System.Collections.Generic

/// Flows written out for each group and environment. Plain parameters are still names, so their values change nothing here.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal CompiledFlows = {
    Plan: CompartmentPlan
    Parameters: (string * Term) list
    Tables: (string * GroupTable) list
    Network: Network
    /// The parameters that are not plain.
    Factors: Set<string>
    /// For each environment, the rate of each transfer.
    Rates: Expr[][]
    Products: MatrixProducts
    /// The same rates on tapes, with slots for the parameters.
    Templates: TapeTemplate[]
    Starts: Term[]
    /// The law of each transfer that has a delay.
    Delays: NamedLaw<Term> option[]
    /// For each environment, whether the shape of each rate leaves open that it drains an empty source.
    MayDrain: bool[][]
    /// For each environment, the rates into the infected whose shape leaves open that they flow with nobody infected.
    MayImport: Expr[][]
}

/// Compiles the flows of a family, and keeps them for as long as only the values of plain parameters change.
[<Sealed>]
type internal FlowCompiler() =
    let mutable latest: CompiledFlows option = None

    /// Whether a formula's shape shows it to be zero wherever some states are.
    static let vanishesWith (products: MatrixProducts) (isEmpty: string -> bool) : Expr -> bool =
        let visited = Dictionary<Expr, bool>(HashIdentity.Reference)
        let rec vanishes (expr: Expr) : bool =
            if not (visited.ContainsKey expr) then
                visited[expr] <-
                    match expr with
                    | Expr.Name name ->
                        isEmpty name
                        || products.TryFind name |> Option.exists (fun (own, _) -> Array.forall vanishes own.Vector)
                    | Expr.Number value -> value = 0.0
                    | Expr.Binary(Binary.Multiply, left, right) ->
                        if right.IsName then vanishes right || vanishes left else vanishes left || vanishes right
                    | Expr.Binary(Binary.Divide, left, _) -> vanishes left
                    | Expr.Binary((Binary.Add | Binary.Subtract), left, right)
                    | Expr.If(_, _, _, left, right) -> vanishes left && vanishes right
                    | _ -> false
            visited[expr]
        vanishes

    static let compile (faults: Faults) (blueprint: Blueprint) (plan: CompartmentPlan) : CompiledFlows option =
        let network = Transfers.network faults plan
        let expansion = Expansion(faults, blueprint, plan, network)
        if faults.Count > 0 then
            None
        else
            let rates, starts = Array.init plan.Replacements.Length expansion.Rates, expansion.Starts
            let delays =
                DelayRules.expanded faults rates.Length network (fun environment group term ->
                    expansion.In(environment, group, term))
            let products, stageAt = expansion.Products, Network.stageOf network
            let needsInfected = vanishesWith products (network.StateOf >> stageAt >> Option.isSome)
            let mayDrain (transfer: CompartmentFlow) (rate: Expr) =
                transfer.From
                |> Option.exists (fun from -> not (vanishesWith products ((=) network.Symbols[from]) rate))
            let imports (own: Expr[]) = [|
                for transfer, rate in Array.zip network.Transfers own do
                    if (stageAt transfer.To).IsSome && (stageAt transfer.From).IsNone && not (needsInfected rate) then
                        rate
            |]
            Some {
                CompiledFlows.Plan = plan
                Parameters = blueprint.Parameters
                Tables = blueprint.Tables
                Network = network
                Factors = expansion.Factors
                Rates = rates
                Products = products
                Templates =
                    rates |> Array.map (fun own -> TapeTemplate(RateFormulas.names network.StateOf products, own))
                Starts = starts
                Delays = delays
                MayDrain = rates |> Array.map (Array.map2 mayDrain network.Transfers)
                MayImport = Array.map imports rates
            }

    static let holdsFor (blueprint: Blueprint) (plan: CompartmentPlan) (compiled: CompiledFlows) : bool =
        let isAlike (name: string, before: Term) (other: string, now: Term) =
            name = other
            && (obj.ReferenceEquals(before, now) || now.Formula.IsNumber && not (compiled.Factors.Contains name))
        obj.ReferenceEquals(plan, compiled.Plan)
        && obj.ReferenceEquals(blueprint.Tables, compiled.Tables)
        && compiled.Parameters.Length = blueprint.Parameters.Length
        && List.forall2 isAlike compiled.Parameters blueprint.Parameters

    /// None after a fault in the ends of the flows or in the parameters.
    member _.Compile(faults: Faults, blueprint: Blueprint, plan: CompartmentPlan) : CompiledFlows option =
        latest
        |> Option.filter (fun kept -> faults.Count = 0 && holdsFor blueprint plan kept)
        |> Option.orElseWith (fun () ->
            let compiled = compile faults blueprint plan
            if faults.Count = 0 then
                latest <- compiled
            compiled)
