namespace PopFun.Core

/// The differential equations of some flows. Each term is the position of a rate on the tape, with the flow's two ends.
/// It holds working space, so each thread needs its own.
[<Sealed>]
type internal FlowEquations(size: int, tape: Tape, terms: (int * int option * int option)[]) =
    inherit Equations()

    let values = Array.zeroCreate<float> tape.Operations.Length
    let held = Array.create tape.Structure.Switches.Length nan

    // Three numbers for each term, with -1 for an end that lies outside.
    let flat =
        terms
        |> Array.collect (fun (rate, from, into) -> [| rate; defaultArg from -1; defaultArg into -1 |])

    let gather (rates: float[]) (slope: float[]) : unit =
        System.Array.Clear slope
        for term in 0 .. terms.Length - 1 do
            let rate, from, into = rates[flat[3 * term]], flat[3 * term + 1], flat[3 * term + 2]
            if from >= 0 then
                slope[from] <- slope[from] - rate
            if into >= 0 then
                slope[into] <- slope[into] + rate

    /// The branch on which each switch of the tape is held. At first none is.
    member _.Held: float[] = held

    /// The operations' values at the last slope.
    member _.Values: float[] = values

    override _.Slope(time: float, state: float[], slope: float[]) : unit =
        Stop.spendOnCells (4 * values.Length)
        tape.Run(time, state, held, values)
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
