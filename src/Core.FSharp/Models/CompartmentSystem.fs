namespace PopFun.Core

// A compartment model in full, as validation leaves it beside its linearisation.

/// One flow of one group. An end that is None lies outside the model.
type internal CompartmentFlow = {
    From: int option
    To: int option
    /// Whether it counts as new infections.
    IsNew: bool
    /// The group in which its rate is read.
    Group: int
    Written: FlowPlan
}

/// The differential equations of some flows. Each term is the position of a rate on the tape, with the flow's two ends.
/// It holds working space, so each thread needs its own.
[<Sealed>]
type internal FlowEquations(size: int, tape: Tape, terms: (int * int option * int option)[]) =
    inherit Equations()

    let values = Array.zeroCreate<float> tape.Operations.Length

    let gather (rates: float[]) (slope: float[]) : unit =
        System.Array.Clear slope
        for rate, from, into in terms do
            if from.IsSome then
                slope[from.Value] <- slope[from.Value] - rates[rate]
            if into.IsSome then
                slope[into.Value] <- slope[into.Value] + rates[rate]

    override _.Slope(time: float, state: float[], slope: float[]) : unit =
        Stop.spend (4.0 * float values.Length)
        tape.Run(time, state, values)
        gather values slope

    override _.Jacobian(time: float, state: float[]) : Matrix =
        let changes, columns = Array.zeroCreate values.Length, Array.init size (fun _ -> Array.zeroCreate size)
        tape.Run(time, state, values)
        for variable in 0 .. size - 1 do
            Stop.spend (4.0 * float values.Length)
            tape.Differentiate(variable, values, changes)
            gather changes columns[variable]
        Matrix.init size size (fun row column -> columns[column][row])

    /// All that enters or leaves each compartment.
    member _.Turnover(time: float, state: float[]) : float[] =
        let turnover = Array.zeroCreate size
        tape.Run(time, state, values)
        for rate, from, into in terms do
            for compartment in Option.toList from @ Option.toList into do
                turnover[compartment] <- turnover[compartment] + abs values[rate]
        turnover

/// Where the compartments that are not infected settle.
[<NoEquality; NoComparison>]
type internal DiseaseFree = {
    /// Each one's size, as a number or a formula in t.
    Sizes: Expr[]
    Means: float[]
    /// Relative, on each size.
    Error: float
}

[<NoEquality; NoComparison>]
type internal CompartmentSystem = {
    /// Every compartment of every group.
    Names: string[]
    /// The compartments that the stages of the linear model are.
    Infected: int[]
    Uninfected: int[]
    Transfers: CompartmentFlow[]
    /// For each environment or recorded period, the rates of the transfers as formulas of the compartments.
    Rates: Tape[]
    /// For each of `Rates`, the period cut where they are not smooth; None where nothing depends on the date.
    /// The seasons of a cycle share one, whose pieces name them.
    Calendars: CutPeriod option[]
    Start: Start
    /// In the order of `Uninfected`.
    DiseaseFree: DiseaseFree
    /// The linear model's formulas as people should see them.
    Shown: Lazy<Formulas[]>
    /// The parameters that are not one number or one formula in t. In the linear model each name is a factor of 1.
    Factors: Set<string>
    /// About the most new infections that one infected individual makes in a unit of time.
    Pace: Lazy<float>
    /// Where the flows were written.
    Place: string
}
