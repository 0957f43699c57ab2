namespace PopFun.Core

/// The differential equations of some flows. Each term is the position of a rate on the tape, with the flow's two ends.
/// It holds working space, so each thread needs its own.
[<Sealed>]
type internal FlowEquations(size: int, tape: Tape, terms: (int * int option * int option)[]) =
    inherit Equations()

    let values = Array.zeroCreate<float> tape.Operations.Length
    let held = Array.create tape.Structure.Switches.Length nan

    // What enters and leaves each state in turn, as multiples of values on the tape, with where each state's part ends.
    let entries, ends =
        let own = Array.init size (fun _ -> ResizeArray<struct (int * float)>())
        for rate, from, into in terms do
            let struct (position, factor) =
                match tape.Operations[rate] with
                | Operation.Scale(factor, operand) -> struct (operand, factor)
                | _ -> struct (rate, 1.0)
            if from.IsSome then
                own[from.Value].Add(struct (position, -factor))
            if into.IsSome then
                own[into.Value].Add(struct (position, factor))
        let all, counts = ResizeArray<struct (int * float)>(), Array.zeroCreate<int> size
        for state in 0 .. size - 1 do
            all.AddRange own[state]
            counts[state] <- all.Count
        all.ToArray(), counts

    // Switches are followed by the values of all operations.
    let program =
        if held.Length > 0 then
            tape.Instructions
        else
            tape.Pruned(Array.init entries.Length (fun entry -> let struct (position, _) = entries[entry] in position))

    do
        for index in 0 .. values.Length - 1 do
            match tape.Operations[index] with
            | Operation.Constant value -> values[index] <- value
            | _ -> ()

    let gather (rates: float[]) (slope: float[]) : unit =
        let all, lasts = entries, ends
        let mutable entry = 0
        for state in 0 .. lasts.Length - 1 do
            let last = lasts[state]
            let mutable sum = 0.0
            while entry < last do
                let struct (position, factor) = all[entry]
                sum <- sum + factor * rates[position]
                entry <- entry + 1
            slope[state] <- sum

    /// The branch on which each switch of the tape is held. At first none is.
    member _.Held: float[] = held

    /// The operations' values at the last slope, where the tape has switches.
    member _.Values: float[] = values

    override _.Slope(time: float, state: float[], slope: float[]) : unit =
        Stop.spendOnCells (4 * values.Length)
        tape.Execute(program, time, state, held, values)
        gather values slope

    override _.Jacobian(time: float, state: float[]) : Matrix =
        let changes, columns = Array.zeroCreate values.Length, Array.init size (fun _ -> Array.zeroCreate size)
        tape.Run(time, state, held, values)
        for variable in 0 .. size - 1 do
            Stop.spend (4.0 * float values.Length)
            tape.Differentiate(0.0, Vec.unit size variable, held, values, changes)
            gather changes columns[variable]
        Matrix.init size size (fun row column -> columns[column][row])

    /// All that enters or leaves each compartment.
    member _.Turnover(time: float, state: float[]) : float[] =
        let turnover = Array.zeroCreate size
        tape.Run(time, state, held, values)
        for rate, from, into in terms do
            for compartment in Option.toList from @ Option.toList into do
                turnover[compartment] <- turnover[compartment] + abs values[rate]
        turnover
