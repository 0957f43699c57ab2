namespace PopFun.Core

open System

/// The equations of a path, with each switch held on one branch so that a step sees smooth rates. Where the flows on
/// both sides of a threshold lead to it, the path slides along it, with the mixture of the two that keeps it there
/// (Filippov 1988). A switch that acts on its own argument only through another compartment, as a lockdown does through
/// the latent, makes the path cross ever faster. Once those swings are narrow, the branches are mixed in a boundary layer
/// (Slotine & Li 1991), whose width shrinks with the `tolerance` so that two integrations show its bias.
/// The `infected` keep their digits however small they are beside the others.
[<Sealed>]
type internal SwitchedEquations(size: int, tape: Tape, flows: FlowEquations, infected: int[], tolerance: float) =
    inherit Equations()

    let switches, held = tape.Structure.Switches, flows.Held
    let vector (length: int) : float[] =
        Array.zeroCreate (if switches.Length > 0 then length else 0)
    let changes, spare, arguments = vector tape.Operations.Length, vector size, vector switches.Length
    // A sliding switch is held on its lower branch. Each has the change of the slope on its upper branch, what that
    // does to the speed of every sliding argument, the share of the upper branch, and the speed that is left.
    let sliding, jumps, effects = ResizeArray<int>(), ResizeArray<float[]>(), ResizeArray<float[]>()
    let shares, speeds = vector switches.Length, vector switches.Length

    // For each switch: when it was last crossed, how many narrow swings came in a row, and once it has a boundary layer,
    // how far the path may stray before it leaves that layer, and the time by which it looks ahead.
    let crossings, narrowSwings = vector switches.Length, Array.zeroCreate<int> switches.Length
    let widths, leads = vector switches.Length, vector switches.Length

    /// How fast the sliding arguments move, at the last values.
    let speedsAlong (pace: float) (direction: float[]) (target: float[]) : unit =
        tape.Differentiate(pace, direction, held, flows.Values, changes)
        for index in 0 .. sliding.Count - 1 do
            target[index] <- switches[sliding[index]].Argument changes

    /// The layer is a hundred times thinner than the swings that it ends.
    let shareInLayer (switch: int) (speed: float) : float =
        let ahead = switches[switch].Argument flows.Values + leads[switch] * speed
        Math.Clamp(0.5 + 50.0 * ahead / widths[switch], 0.0, 1.0)

    /// One projected Gauss-Seidel sweep for the shares that bring the speeds to zero. It gives the largest change.
    let sweep () : float =
        let mutable largest = 0.0
        for index in 0 .. sliding.Count - 1 do
            let own = effects[index][index]
            let share =
                if widths[sliding[index]] > 0.0 then shareInLayer sliding[index] speeds[index]
                elif own < 0.0 then Math.Clamp(shares[index] - speeds[index] / own, 0.0, 1.0)
                elif speeds[index] > 0.0 then 1.0
                else 0.0
            Vec.addAt (share - shares[index]) effects[index] 0 speeds 0 sliding.Count
            largest <- max largest (abs (share - shares[index]))
            shares[index] <- share
        largest

    let slide (time: float) (state: float[]) (slope: float[]) : unit =
        for index in 0 .. sliding.Count - 1 do
            let switch = sliding[index]
            held[switch] <- held[switch] + 1.0
            flows.Slope(time, state, jumps[index])
            held[switch] <- held[switch] - 1.0
        flows.Slope(time, state, slope)
        speedsAlong 1.0 slope speeds
        for index in 0 .. sliding.Count - 1 do
            Vec.add -1.0 slope jumps[index]
            speedsAlong 0.0 jumps[index] effects[index]
        Array.Clear shares
        let mutable sweeps = 0
        while sweeps < 200 && sweep () > 1e-15 do
            sweeps <- sweeps + 1
        for i in 0 .. size - 1 do
            let mutable total = slope[i]
            for index in 0 .. sliding.Count - 1 do
                total <- total + shares[index] * jumps[index][i]
            // What is left of a balance is rounding, which would fill an empty compartment.
            slope[i] <- if abs total <= 1e-14 * abs slope[i] then 0.0 else total

    let beginSliding (switch: int) (lower: float) : unit =
        held[switch] <- lower
        sliding.Add switch
        if jumps.Count < sliding.Count then
            jumps.Add(vector size)
            effects.Add(vector switches.Length)

    /// Notes a crossing of the switch that has just begun to slide, and gives it a boundary layer after some narrow swings.
    let noteCrossing (switch: int) (time: float) (state: float[]) : unit =
        slide time state spare
        let gap, width = time - crossings[switch], 10.0 * sqrt tolerance * abs flows.Values[switches[switch].Left]
        let swing = abs speeds[sliding.Count - 1] * gap
        crossings[switch] <- time
        narrowSwings[switch] <- if swing > 0.0 && swing < width then narrowSwings[switch] + 1 else 0
        if narrowSwings[switch] >= 8 then
            widths[switch] <- width
            leads[switch] <- gap

    /// Lets go of the switches whose thresholds the path leaves. True if there were any.
    let release (time: float) (state: float[]) : bool =
        let count = sliding.Count
        if count > 0 then
            slide time state spare
            for index in count - 1 .. -1 .. 0 do
                let switch = sliding[index]
                let side =
                    if shares[index] = 1.0 then 1.0
                    elif shares[index] = 0.0 then -1.0
                    else 0.0
                if
                    side * speeds[index] > 0.0
                    && (widths[switch] = 0.0 || side * switches[switch].Argument flows.Values > widths[switch])
                then
                    widths[switch] <- 0.0
                    held[sliding[index]] <- held[sliding[index]] + shares[index]
                    sliding.RemoveAt index
        sliding.Count < count

    /// Holds a switch on the branch of its argument. One that rests exactly on its threshold is read as written.
    let hold (switch: int) (time: float) (state: float[]) : unit =
        let argument = switches[switch].Argument flows.Values
        sliding.Remove switch |> ignore
        widths[switch] <- 0.0
        if switches[switch].Right.IsNone then
            held[switch] <- floor argument
        elif argument <> 0.0 then
            held[switch] <-
                if argument < 0.0 then -1.0
                elif argument > 0.0 then 0.0
                else nan
        else
            held[switch] <- nan
            flows.Slope(time, state, spare)
            tape.Differentiate(1.0, spare, held, flows.Values, changes)
            if switches[switch].Argument changes <> 0.0 then
                beginSliding switch -1.0

    let noteArguments (time: float) (state: float[]) : unit =
        flows.Slope(time, state, spare)
        for switch in 0 .. switches.Length - 1 do
            arguments[switch] <- switches[switch].Argument flows.Values

    /// Holds afresh the switches that are not held, or whose arguments have jumped since they were noted.
    let holdJumped (time: float) (state: float[]) : unit =
        flows.Slope(time, state, spare)
        for switch in 0 .. switches.Length - 1 do
            let jump = abs (switches[switch].Argument flows.Values - arguments[switch])
            if Double.IsNaN held[switch] || not (jump <= 1e-9 * abs flows.Values[switches[switch].Left]) then
                hold switch time state
                flows.Slope(time, state, spare)

    member _.Tape: Tape = tape
    member _.Flows: FlowEquations = flows
    member _.IsSliding(switch: int) : bool = sliding.Contains switch

    /// Begins a stretch. `continues` says that the last stretch had these equations too.
    member _.Enter(time: float, state: float[], continues: bool) : unit =
        if switches.Length > 0 then
            if not continues then
                Array.Fill(arguments, nan)
            holdJumped time state
            release time state |> ignore

    /// Ends a step. Where that ended on a threshold, `crossed` is the switch and the branch just below the threshold.
    /// True if the equations may have changed.
    member _.Review(time: float, state: float[], crossed: struct (int * float) voption) : bool =
        switches.Length > 0
        && (noteArguments time state
            crossed
            |> ValueOption.iter (fun (struct (switch, lower)) ->
                beginSliding switch lower
                noteCrossing switch time state)
            let isChanged = release time state || crossed.IsSome || Array.exists Double.IsNaN held
            if isChanged then
                holdJumped time state
                release time state |> ignore
                noteArguments time state
            isChanged)

    override _.Slope(time: float, state: float[], slope: float[]) : unit =
        if sliding.Count = 0 then flows.Slope(time, state, slope) else slide time state slope

    override _.Jacobian(time: float, state: float[]) : Matrix =
        if sliding.Count = 0 then
            flows.Jacobian(time, state)
        else
            slide time state spare
            let column (j: int) =
                let moved, slope, reach = Vec.copy state, vector size, 1e-7 * abs state[j] + 1e-12 * Vec.maxAbs state
                moved[j] <- moved[j] + reach
                slide time moved slope
                Vec.init size (fun i -> (slope[i] - spare[i]) / reach)
            let columns = Array.init size column
            Matrix.init size size (fun row j -> columns[j][row])

    override _.Floors(state: float[], share: float, floors: float[]) : unit =
        base.Floors(state, share, floors)
        if share = Equations.LeastFloor then
            let mutable largest = 0.0
            for compartment in infected do
                largest <- Math.Max(largest, abs state[compartment])
            for compartment in infected do
                floors[compartment] <- share * largest + 1e-290
