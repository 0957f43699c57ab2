/// Small epidemics with constant rates that need only the four operations, as most of those in a sweep do, by Taylor's
/// method (Jorba & Zou 2005). Any difficulty, such as stiffness, an empty population or a very deep
/// trough, is left to `EpidemicOde`.
[<RequireQualifiedAccess>]
module internal PopFun.Core.RationalEpidemic

open System

[<Literal>]
let private MostOperations = 200

/// A path that would need more is stiff.
[<Literal>]
let private MostSteps = 3_000

/// The share of the infected, or of everyone, down to which a compartment keeps its digits.
[<Literal>]
let private Floor = 1e-9

/// The samples of a step in which a peak is sought.
[<Literal>]
let private Samples = 6

/// What one lane came to.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type Lane = { Peak: PeakRecord; Tally: float; Infected: float }

let private isRational (operation: Operation) : bool =
    operation.IsConstant
    || operation.IsVariable
    || operation.IsAdd
    || operation.IsSubtract
    || operation.IsScale
    || operation.IsMultiply
    || operation.IsDivide

let private applies (system: CompartmentSystem) : bool =
    match system.Rates with
    | [| tape |] ->
        system.Environments.IsByCalendar
        && system.History.IsNone
        && system.Actions.IsEmpty
        && system.Delays.IsNone
        && tape.Operations.Length <= MostOperations
        && not tape.Structure.HasSharp
        && Array.forall isRational tape.Operations
    | _ -> false

/// The equations as linear forms in the products and quotients of the tape, with one more state for the sum of some flows.
let private stepsOf (system: CompartmentSystem) (tallied: int[]) : TaylorSteps =
    let tape, size, nodes = system.Rates[0], system.Names.Length + 1, ResizeArray<SeriesNode>()
    let count =
        size
        + 1
        + (tape.Operations |> Array.sumBy (fun own -> if own.IsMultiply || own.IsDivide then 1 else 0))
    let forms = Array.init tape.Operations.Length (fun _ -> Array.zeroCreate<float> count)
    for index in 0 .. forms.Length - 1 do
        let form = forms[index]
        match tape.Operations[index] with
        | Operation.Constant value -> form[size] <- value
        | Operation.Variable state -> form[state] <- 1.0
        | Operation.Scale(factor, operand) -> Vec.add factor forms[operand] form
        | Operation.Add(left, right)
        | Operation.Subtract(left, right) ->
            Vec.add 1.0 forms[left] form
            Vec.add (if tape.Operations[index].IsAdd then 1.0 else -1.0) forms[right] form
        | Operation.Multiply(left, right)
        | Operation.Divide(left, right) ->
            form[size + 1 + nodes.Count] <- 1.0
            nodes.Add { Left = forms[left]; Right = forms[right]; IsQuotient = tape.Operations[index].IsDivide }
        | _ -> ()
    let slopes = Array.init size (fun _ -> Array.zeroCreate<float> count)
    for flow in 0 .. system.Transfers.Length - 1 do
        let rate, ends = forms[tape.Outputs[flow]], system.Transfers[flow]
        ends.From |> Option.iter (fun state -> Vec.add -1.0 rate slopes[state])
        ends.To |> Option.iter (fun state -> Vec.add 1.0 rate slopes[state])
    for flow in tallied do
        Vec.add 1.0 forms[tape.Outputs[flow]] slopes[size - 1]
    TaylorSteps(Array.append system.Start.Population [| 0.0 |], nodes.ToArray(), slopes)

let private valueAndSlope (polynomial: float[]) (at: float) : struct (float * float) =
    let mutable value = 0.0
    let mutable slope = 0.0
    for order in polynomial.Length - 1 .. -1 .. 0 do
        slope <- slope * at + value
        value <- value * at + polynomial[order]
    struct (value, slope)

/// Notes the highest points of a total in a step: where its slope turns negative, and the end.
let private notePeaks (record: PeakRecord) (total: float[]) (time: float) (span: float) : unit =
    let mutable swing = 0.0
    for order in total.Length - 1 .. -1 .. 2 do
        swing <- swing * span + float order * abs total[order]
    let swing = swing * span
    let samples = if abs total[1] > swing then 1 else Samples
    if total[0] + span * (max 0.0 total[1] + swing) >= record.Height * (1.0 - PeakRecord.Level) then
        let mutable wasRising = total[1] > 0.0
        for sample in 1..samples do
            let until = span * float sample / float samples
            let struct (value, slope) = valueAndSlope total until
            if wasRising && slope < 0.0 then
                let mutable low = until - span / float samples
                let mutable high = until
                while high - low > 1e-11 * (time + until) do
                    let struct (_, middle) = valueAndSlope total (0.5 * (low + high))
                    if middle > 0.0 then low <- 0.5 * (low + high) else high <- 0.5 * (low + high)
                let struct (height, _) = valueAndSlope total low
                record.Note(height, time + low)
            if sample = samples then
                record.Note(value, time + span)
            wasRising <- slope > 0.0

/// Sets the floors. False where a size is negative or not a number, or the infected are about to underflow.
let private isSound (system: CompartmentSystem) (steps: TaylorSteps) (floors: float[]) : bool =
    let mutable largest = 0.0
    let mutable least = 0.0
    let mutable infected = 0.0
    for state in 0 .. floors.Length - 2 do
        largest <- Math.Max(largest, steps.Value(state, 0))
        least <- Math.Min(least, steps.Value(state, 0))
    for state in system.Infected do
        infected <- infected + steps.Value(state, 0)
    Array.Fill(floors, Floor * largest)
    for state in system.Infected do
        floors[state] <- Floor * infected
    floors[floors.Length - 1] <- Floor * infected
    least >= 0.0 && infected > 1e-100 && largest < 1e100

/// The finer and the coarser path up to a time, with the peak of the `watched` and the sum of the `tallied` flows.
let tryFollow (system: CompartmentSystem) (watched: int[]) (tallied: int[]) (until: float) : (Lane * Lane) option =
    if not (applies system) then
        None
    else
        let steps, size = stepsOf system tallied, system.Names.Length
        let records = Array.init 2 (fun _ -> PeakRecord(watched, system.Start.Population))
        let floors, total = Array.zeroCreate<float>(size + 1), Array.zeroCreate<float> TaylorSteps.Terms
        let rec from (time: float) (taken: int) : bool =
            if not (isSound system steps floors) then
                false
            elif time >= until then
                true
            else
                let span = Math.Min(steps.Expand floors, until - time)
                if not (span > 0.0) || taken >= 30 && float taken * until > float MostSteps * time then
                    false
                else
                    for lane in 0..1 do
                        steps.Total(watched, lane, total)
                        notePeaks records[lane] total time span
                    steps.Advance span
                    from (if span < until - time then time + span else until) (taken + 1)
        let lane (index: int) : Lane = {
            Peak = records[index]
            Tally = steps.Value(size, index)
            Infected = system.Infected |> Array.sumBy (fun state -> steps.Value(state, index))
        }
        if from 0.0 0 then Some(lane 0, lane 1) else None
