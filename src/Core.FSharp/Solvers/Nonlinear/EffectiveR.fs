/// The effective reproduction number at a state: the spectral radius of F V⁻¹ (van den Driessche & Watmough 2002),
/// where F and V hold the flows per infected head, not their derivatives. So a rate β S I / N gives β S / N, although N
/// holds I, and β S I^p / N gives β S I^(p - 1) / N. Cases that arrive from outside count for nobody.
[<RequireQualifiedAccess>]
module internal PopFun.Core.EffectiveR

open System
open System.Collections.Generic

/// A formula's value, as a part that is owed to nobody infected plus so much for each head in some stages.
[<NoEquality; NoComparison>]
type private Shares = { Value: float; Rest: float; PerHead: (struct (int * float))[] }

let private known (value: float) : Shares = { Value = value; Rest = value; PerHead = [||] }

let private scaled (factor: float) (perHead: (struct (int * float))[]) : (struct (int * float))[] =
    if factor = 0.0 then
        [||]
    else
        let found = Array.zeroCreate perHead.Length
        for index in 0 .. found.Length - 1 do
            let struct (stage, amount) = perHead[index]
            found[index] <- struct (stage, factor * amount)
        found

/// Zero times anything is zero, as on a tape.
let private times (left: float) (right: float) : float = if left = 0.0 || right = 0.0 then 0.0 else left * right

/// A function shares out its rise over its value at the rest. Where there is no rise, its slope does.
let private through (apply: float -> float) (slope: unit -> float) (operand: Shares) : Shares =
    let value, rest, gap = apply operand.Value, apply operand.Rest, operand.Value - operand.Rest
    if operand.PerHead.Length = 0 || not (Double.IsFinite rest) then
        known value
    else
        let isSteep = abs (value - rest) > 1e-6 * abs rest && gap <> 0.0
        {
            Value = value
            Rest = rest
            PerHead = scaled (if isSteep then (value - rest) / gap else slope ()) operand.PerHead
        }

/// A product is owed to the factor that vanishes with the infected. The other, like any divisor, counts as it stands.
let rec private product (left: Shares) (right: Shares) : Shares =
    if right.Rest = 0.0 && left.Rest <> 0.0 then
        product right left
    else
        let weight =
            if right.Rest = 0.0 && left.PerHead.Length > 0 && right.PerHead.Length > 0 then
                0.5
            else
                1.0
        let ofRight = if weight < 1.0 then weight * left.Value else left.Rest
        {
            Value = times left.Value right.Value
            Rest = times left.Rest right.Rest
            PerHead = Array.append (scaled (weight * right.Value) left.PerHead) (scaled ofRight right.PerHead)
        }

let private numberOf (time: float) (formula: Expr) : float = (Expr.compile formula).Invoke(time, 0.0)

let private binary (operation: Binary) (left: Shares) (right: Shares) : Shares =
    match operation with
    | Binary.Add
    | Binary.Subtract ->
        let sign = if operation.IsAdd then 1.0 else -1.0
        {
            Value = left.Value + sign * right.Value
            Rest = left.Rest + sign * right.Rest
            PerHead = Array.append left.PerHead (scaled sign right.PerHead)
        }
    | Binary.Multiply -> product left right
    | Binary.Divide when left.Value = 0.0 && right.Value = 0.0 -> known 0.0
    | Binary.Divide -> product left (known (1.0 / right.Value))
    | Binary.Min -> if left.Value <= right.Value then left else right
    | Binary.Max ->
        if left.Value > right.Value || left.Value = right.Value && right.PerHead.Length = 0 then
            left
        else
            right
    | Binary.Power
    | Binary.Mod ->
        let isOfLeft = left.PerHead.Length > 0
        let moved (picked: bool) (part: Shares) =
            Expr.Number part.Value, (if picked then Expr.one else Expr.zero)
        let slope () =
            numberOf 0.0 (Calculus.ofBinary operation (moved isOfLeft left) (moved (not isOfLeft) right))
        if isOfLeft then
            through (fun value -> Expr.binaryValue operation value right.Value) slope left
        else
            through (fun value -> Expr.binaryValue operation left.Value value) slope right

/// One row of a matrix times some formulas.
let private weighted (weights: Matrix) (row: int) (parts: Shares[]) : Shares =
    let perHead = ResizeArray<struct (int * float)> parts.Length
    let mutable value = 0.0
    let mutable rest = 0.0
    for column in 0 .. parts.Length - 1 do
        let weight, part = weights[row, column], parts[column]
        if weight <> 0.0 then
            value <- value + weight * part.Value
            rest <- rest + weight * part.Rest
            for struct (stage, amount) in part.PerHead do
                perHead.Add(struct (stage, weight * amount))
    { Value = value; Rest = rest; PerHead = perHead.ToArray() }

/// The shares of each rate.
let private sharesOf (network: Network) (formulas: RateFormulas) (time: float) (sizes: float[]) : Shares[] =
    let stageAt, visited = Network.stageOf network, Dictionary<Expr, Shares>(HashIdentity.Reference)
    let named, vectors = Dictionary<string, Shares>(), Dictionary<MatrixProduct, Shares[]>(HashIdentity.Reference)
    let rec visit (expr: Expr) : Shares =
        if not (visited.ContainsKey expr) then
            visited[expr] <- compound expr
        visited[expr]
    and ofName (name: string) : Shares =
        match network.StateOf name, formulas.Products.TryFind name with
        | Some state, _ ->
            match stageAt (Some state) with
            | Some stage -> { Value = sizes[state]; Rest = 0.0; PerHead = [| struct (stage, 1.0) |] }
            | None -> known sizes[state]
        | None, Some(own, row) ->
            if not (vectors.ContainsKey own) then
                vectors[own] <- Array.map visit own.Vector
            weighted own.Weights row vectors[own]
        | None, None -> known (numberOf time (formulas.Bind(Expr.Name name)))
    and compound (expr: Expr) : Shares =
        match expr with
        | Expr.Name name ->
            if not (named.ContainsKey name) then
                named[name] <- ofName name
            named[name]
        | Expr.Unary(operation, operand) ->
            let inner = visit operand
            let slope () =
                numberOf 0.0 (Calculus.ofUnary operation (Expr.Number inner.Value) Expr.one)
            through (fun value -> Expr.unaryValue operation value) slope inner
        | Expr.Binary(operation, left, right) -> binary operation (visit left) (visit right)
        | Expr.If(comparison, left, right, yes, no) ->
            visit (if Expr.holds comparison (visit left).Value (visit right).Value then yes else no)
        | Expr.Call(name, operand) ->
            known (numberOf time (formulas.Bind(Expr.Call(name, Expr.Number (visit operand).Value))))
        | Expr.Lookup(series, operand) -> known (Series.at series (visit operand).Value)
        | Expr.Number _
        | Expr.Time
        | Expr.Size -> known (numberOf time expr)
    Array.map visit formulas.Rates

/// Per head of each stage: the new infections, as terms with the stage that they enter, and the matrix of transitions.
let private matrices
    (system: CompartmentSystem)
    (rates: Shares[])
    (sizes: float[])
    : (int * (struct (int * float))[])[] * Matrix =
    let size, stageAt = system.Infected.Length, Network.stageOf system.Network
    let births, losses = ResizeArray<int * (struct (int * float))[]>(), Dense.zeros size size
    for transfer, rate in Array.zip system.Transfers rates do
        let perHead =
            match stageAt transfer.From with
            // A move is the doing of those who move, unless it is a net flow or a new infection.
            | Some stage when
                not transfer.IsNew
                && sizes[transfer.From.Value] > 0.0
                && rate.PerHead |> Array.forall (fun (struct (_, amount)) -> amount >= 0.0)
                  ->
                  [| struct (stage, rate.Value / sizes[transfer.From.Value]) |]
            | _ -> rate.PerHead
        let lose (sign: float) (row: int) =
            for struct (column, amount) in perHead do
                losses.Cells[row * size + column] <- losses[row, column] + sign * amount
        stageAt transfer.From |> Option.iter (lose 1.0)
        stageAt transfer.To
        |> Option.iter (fun row -> if transfer.IsNew then births.Add((row, perHead)) else lose -1.0 row)
    births.ToArray(), losses

/// Whether some values are finite, and negative only by rounding.
let private isSound (rows: float[][]) : bool =
    let mutable least = 0.0
    let mutable most = 0.0
    let mutable total = 0.0
    for row in rows do
        for value in row do
            total <- total + value
            if value < least then
                least <- value
            elif value > most then
                most <- value
    Double.IsFinite total && least >= -1e-12 * most

/// The new infections in each `born` stage from one in each, given the time that one spends in every stage.
let private nextGeneration (births: (int * (struct (int * float))[])[]) (born: int[]) (sojourns: float[][]) : Matrix =
    let offspring = Dense.zeros born.Length born.Length
    // Most stages are reached from few others, so each row is read only between its zeros.
    let firsts = sojourns |> Array.map (fun row -> max 0 (MemoryExtensions.IndexOfAnyExcept(ReadOnlySpan row, 0.0)))
    let ends = sojourns |> Array.map (fun row -> 1 + MemoryExtensions.LastIndexOfAnyExcept(ReadOnlySpan row, 0.0))
    for stage, perHead in births do
        let row = Array.IndexOf(born, stage)
        Stop.spend (float (perHead.Length * born.Length))
        for struct (column, amount) in perHead do
            if amount <> 0.0 then
                let first = firsts[column]
                Vec.addAt
                    amount
                    sojourns[column]
                    first
                    offspring.Cells
                    (row * born.Length + first)
                    (ends[column] - first)
    offspring

/// With the rates of one of the system's tapes at its `time`. None where nobody can be infected, where the infected
/// never leave, or where a rate per head is not finite.
let at (system: CompartmentSystem) (rates: int) (time: float) (sizes: float[]) : Estimate option =
    let size = system.Infected.Length
    let births, losses = matrices system (sharesOf system.Network system.Formulas[rates] time sizes) sizes
    let born =
        births
        |> Array.filter (snd >> Array.exists (fun (struct (_, amount)) -> amount <> 0.0))
        |> Array.map fst
        |> Array.distinct
    if size = 0 then
        None
    elif born.Length = 0 then
        Some(Estimate.exact Method.Structure 0.0)
    else
        let newborns = Array.init size (fun stage -> Vec.unit born.Length (Array.IndexOf(born, stage)))
        let sojourns = Lu.solveColumns (Lu.factor losses) newborns
        let offspring = nextGeneration births born sojourns
        if isSound sojourns && isSound [| offspring.Cells |] then
            let cells = Vec.init offspring.Cells.Length (fun cell -> max 0.0 offspring.Cells[cell])
            Some(Perron.spectralBound (Matrix(born.Length, born.Length, cells)))
        else
            None
