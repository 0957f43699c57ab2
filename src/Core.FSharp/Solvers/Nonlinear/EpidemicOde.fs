namespace PopFun.Core

/// A path of the full model's differential equations, with one more for the sum of the new infections.
/// Peaks and troughs are read from each step's polynomial. `watched` are the compartments whose least total is kept.
[<Sealed>]
type internal EpidemicOde(system: CompartmentSystem, course: EnvironmentCourse, watched: int[] option, tolerance: float)
    =
    inherit EpidemicPath(system, course)

    /// A total within this share of the peak cannot be told from it.
    static let level = 1e-10

    let size = system.Names.Length
    let ode, state = StiffOde(size + 1, tolerance), Array.append system.Start.Population [| 0.0 |]
    let rivals = ResizeArray<float * float>()

    let equationsOf (tape: Tape) : FlowEquations =
        let terms = [|
            for rate, flow in Array.zip tape.Outputs system.Transfers do
                rate, flow.From, flow.To
                if flow.IsNew then
                    rate, None, Some size
        |]
        FlowEquations(size + 1, tape, terms)

    let equations = system.Rates |> Array.map (fun tape -> lazy (equationsOf tape))

    /// The highest point of `sign` times a total in the present step, unless that is sure to be under `floor`.
    let highest (sign: float) (compartments: int[]) (floor: float) : (float * float) option =
        let total = Array.zeroCreate (ode.Panel 0).Length
        for compartment in compartments do
            Vec.add sign (ode.Panel compartment) total
        if total[0] + Array.sumBy abs total[1..] < floor then
            None
        else
            Some(Chebyshev.highest total)

    let fail (elapsed: float) (cause: string) (remedy: string) : unit =
        raise (
            UnfollowedException(Problem.at system.Place ("Near the time " + Show.number elapsed + " " + cause) remedy)
        )

    /// How far from `PeakTime` the infected came as high, to within rounding.
    member this.PeakSpread: float =
        rivals
        |> Seq.fold
            (fun most (time, height) ->
                if height >= this.Peak * (1.0 - level) then
                    max most (abs (time - this.PeakTime))
                else
                    most)
            0.0

    override this.Cross(stretch: RateSpan, elapsed: float) : unit =
        let visit (from: float) (until: float) =
            for point, height in Option.toList (highest 1.0 system.Infected (this.Peak * (1.0 - level))) do
                let time = elapsed + (from - stretch.From) + 0.5 * (point + 1.0) * (until - from)
                if height > this.Peak * (1.0 + level) then
                    rivals.Clear()
                rivals.Add((time, height))
                if height > this.Peak * (1.0 + 8.0 * Estimate.Epsilon) then
                    this.Peak <- height
                    this.PeakTime <- time
            for _, depth in watched |> Option.bind (fun counted -> highest -1.0 counted -this.Lowest) |> Option.toList do
                this.Lowest <- min this.Lowest -depth
        if not (ode.Advance(equations[stretch.Rates].Value, stretch.From, stretch.Until, state, visit)) then
            fail
                elapsed
                "the full model cannot be followed: a size grows without bound, a rate is not a number, or a rate switches back and forth at a threshold."
                "End the run sooner, or smooth an `if` on a compartment with tanh."
        for compartment in 0 .. size - 1 do
            if state[compartment] < -1e-9 * Vec.maxAbs state then
                fail
                    elapsed
                    (Say.quoted system.Names[compartment] + " falls below zero.")
                    "Make every flow out of it vanish when it is empty."
            this.Sizes[compartment] <- max 0.0 state[compartment]
        this.Infections <- state[size]
