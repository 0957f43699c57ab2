/// The effective reproduction number at a state: the spectral radius of F V⁻¹ (van den Driessche & Watmough 2002),
/// where F and V hold the flows per infected head, not their derivatives. So a rate β S I / N gives β S / N, although N
/// holds I, and β S I^p / N gives β S I^(p - 1) / N. Cases that arrive from outside count for nobody.
[<RequireQualifiedAccess>]
module internal PopFun.Core.EffectiveR

open System
open System.Collections.Generic

/// So much for each head in some stages. A common `Factor` is kept apart, so that a product copies no terms.
[<Struct; NoEquality; NoComparison>]
type private PerHead = {
    Factor: float
    Terms: (struct (int * float))[]
} with

    member this.IsEmpty: bool = this.Terms.Length = 0

/// A formula's value, as a part that is owed to nobody infected plus a part per head.
[<NoEquality; NoComparison>]
type private Shares = { Value: float; Rest: float; PerHead: PerHead }

let private ofStage (stage: int) (amount: float) : PerHead = { Factor = amount; Terms = [| struct (stage, 1.0) |] }

let private known (value: float) : Shares = { Value = value; Rest = value; PerHead = { Factor = 1.0; Terms = [||] } }

let private scaled (factor: float) (perHead: PerHead) : PerHead = {
    Factor = factor * perHead.Factor
    Terms = if factor = 0.0 then [||] else perHead.Terms
}

/// Writes the terms with their factor from a place on, and returns the next place.
let private writeInto (target: (struct (int * float))[]) (place: int) (perHead: PerHead) : int =
    for index in 0 .. perHead.Terms.Length - 1 do
        let struct (stage, amount) = perHead.Terms[index]
        target[place + index] <- struct (stage, perHead.Factor * amount)
    place + perHead.Terms.Length

let private plus (left: PerHead) (right: PerHead) : PerHead =
    if left.IsEmpty then
        right
    elif right.IsEmpty then
        left
    else
        let terms = Array.zeroCreate (left.Terms.Length + right.Terms.Length)
        writeInto terms (writeInto terms 0 left) right |> ignore
        { Factor = 1.0; Terms = terms }

/// Zero times anything is zero, as on a tape.
let private times (left: float) (right: float) : float = if left = 0.0 || right = 0.0 then 0.0 else left * right

/// A function shares out its rise over its value at the rest. Where there is no rise, its slope does.
let private through (apply: float -> float) (slope: unit -> float) (operand: Shares) : Shares =
    let value, rest, gap = apply operand.Value, apply operand.Rest, operand.Value - operand.Rest
    if operand.PerHead.IsEmpty || not (Double.IsFinite rest) then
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
            if right.Rest = 0.0 && not left.PerHead.IsEmpty && not right.PerHead.IsEmpty then
                0.5
            else
                1.0
        let ofRight = if weight < 1.0 then weight * left.Value else left.Rest
        {
            Value = times left.Value right.Value
            Rest = times left.Rest right.Rest
            PerHead = plus (scaled (weight * right.Value) left.PerHead) (scaled ofRight right.PerHead)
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
            PerHead = plus left.PerHead (scaled sign right.PerHead)
        }
    | Binary.Multiply -> product left right
    | Binary.Divide when left.Value = 0.0 && right.Value = 0.0 -> known 0.0
    | Binary.Divide -> product left (known (1.0 / right.Value))
    | Binary.Min -> if left.Value <= right.Value then left else right
    | Binary.Max ->
        if left.Value > right.Value || left.Value = right.Value && right.PerHead.IsEmpty then
            left
        else
            right
    | Binary.Power
    | Binary.Mod ->
        let isOfLeft = not left.PerHead.IsEmpty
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
    let cells = ReadOnlySpan(weights.Cells, row * weights.Columns, parts.Length)
    let mutable value = 0.0
    let mutable rest = 0.0
    let mutable count = 0
    for column in 0 .. parts.Length - 1 do
        if cells[column] <> 0.0 then
            value <- value + cells[column] * parts[column].Value
            rest <- rest + cells[column] * parts[column].Rest
            count <- count + parts[column].PerHead.Terms.Length
    let terms = Array.zeroCreate count
    count <- 0
    for column in 0 .. parts.Length - 1 do
        if cells[column] <> 0.0 then
            count <- writeInto terms count (scaled cells[column] parts[column].PerHead)
    { Value = value; Rest = rest; PerHead = { Factor = 1.0; Terms = terms } }

/// The large arrays, which serve again at each time of a path.
[<NoEquality; NoComparison>]
type private Workspace = { Visited: Dictionary<Expr, Shares>; Named: Dictionary<string, Shares>; Losses: Matrix }

let inline private remembered (table: Dictionary<'Key, 'T>) (key: 'Key) ([<InlineIfLambda>] find: unit -> 'T) : 'T =
    match table.TryGetValue key with
    | true, found -> found
    | _ ->
        let found = find ()
        table[key] <- found
        found

/// The shares of each rate.
let private sharesOf
    (space: Workspace)
    (network: Network)
    (formulas: RateFormulas)
    (time: float)
    (sizes: float[])
    : Shares[] =
    let stageAt, visited, named = Network.stageOf network, space.Visited, space.Named
    let vectors = Dictionary<MatrixProduct, Shares[]>(HashIdentity.Reference)
    visited.Clear()
    named.Clear()
    let rec visit (expr: Expr) : Shares = remembered visited expr (fun () -> compound expr)
    and ofName (name: string) : Shares =
        match network.StateOf name, formulas.Products.TryFind name with
        | Some state, _ ->
            match stageAt (Some state) with
            | Some stage -> { Value = sizes[state]; Rest = 0.0; PerHead = ofStage stage 1.0 }
            | None -> known sizes[state]
        | None, Some(own, row) ->
            weighted own.Weights row (remembered vectors own (fun () -> Array.map visit own.Vector))
        | None, None -> known (numberOf time (formulas.Bind(Expr.Name name)))
    and compound (expr: Expr) : Shares =
        match expr with
        | Expr.Number value -> known value
        | Expr.Name name -> remembered named name (fun () -> ofName name)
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
        | Expr.Time
        | Expr.Size -> known (numberOf time expr)
    Array.map visit formulas.Rates

/// Per head of each stage: the new infections, with the stage that they enter. The transitions are written into `losses`.
let private flows (system: CompartmentSystem) (rates: Shares[]) (sizes: float[]) (losses: Matrix) : (int * PerHead)[] =
    let size, stageAt, births = system.Infected.Length, Network.stageOf system.Network, ResizeArray<int * PerHead>()
    Array.Clear losses.Cells
    for transfer, rate in Array.zip system.Transfers rates do
        let perHead =
            match stageAt transfer.From with
            // A move is the doing of those who move, unless it is a net flow or a new infection.
            | Some stage when
                not transfer.IsNew
                && sizes[transfer.From.Value] > 0.0
                && rate.PerHead.Terms |> Array.forall (fun (struct (_, amount)) -> rate.PerHead.Factor * amount >= 0.0)
                ->
                ofStage stage (rate.Value / sizes[transfer.From.Value])
            | _ -> rate.PerHead
        let lose (sign: float) (row: int) =
            for struct (column, amount) in perHead.Terms do
                losses.Cells[row * size + column] <- losses[row, column] + sign * perHead.Factor * amount
        stageAt transfer.From |> Option.iter (lose 1.0)
        stageAt transfer.To
        |> Option.iter (fun row -> if transfer.IsNew then births.Add((row, perHead)) else lose -1.0 row)
    births.ToArray()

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
let private nextGeneration (births: (int * PerHead)[]) (born: int[]) (sojourns: float[][]) : Matrix =
    let offspring = Dense.zeros born.Length born.Length
    // Most stages are reached from few others, so each row is read only between its zeros.
    let firsts = sojourns |> Array.map (fun row -> max 0 (MemoryExtensions.IndexOfAnyExcept(ReadOnlySpan row, 0.0)))
    let ends = sojourns |> Array.map (fun row -> 1 + MemoryExtensions.LastIndexOfAnyExcept(ReadOnlySpan row, 0.0))
    for stage, perHead in births do
        let row = Array.IndexOf(born, stage)
        Stop.spend (float (perHead.Terms.Length * born.Length))
        for struct (column, term) in perHead.Terms do
            let amount, first = perHead.Factor * term, firsts[column]
            if amount <> 0.0 && ends[column] > first then
                Vec.addAt
                    amount
                    sojourns[column]
                    first
                    offspring.Cells
                    (row * born.Length + first)
                    (ends[column] - first)
    offspring

let private within
    (space: Workspace)
    (system: CompartmentSystem)
    (rates: int)
    (time: float)
    (sizes: float[])
    : Estimate option =
    let size, losses = system.Infected.Length, space.Losses
    let births = flows system (sharesOf space system.Network system.Formulas[rates] time sizes) sizes losses
    let born =
        births
        |> Array.filter (fun (_, own) -> own.Terms |> Array.exists (fun (struct (_, term)) -> own.Factor * term <> 0.0))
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

/// The number at some sizes, with the rates of one of the system's tapes at its time. None where nobody can be infected,
/// where the infected never leave, or where a rate per head is not finite. The function is not thread-safe.
let along (system: CompartmentSystem) : int -> float -> float[] -> Estimate option =
    let size = system.Infected.Length
    within
        {
            Visited = Dictionary(HashIdentity.Reference)
            Named = Dictionary()
            Losses = Dense.zeros size size
        }
        system
