namespace PopFun.Core

/// The rates of the transfers in one environment or recorded period.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal RateFormulas = {
    /// In the symbols of the states and of the products, and in the names of the parameters.
    Rates: Expr[]
    /// What `mix` has become.
    Products: MatrixProducts
    /// What a parameter, a series or t stands for.
    Bind: Expr -> Expr
}

[<RequireQualifiedAccess>]
module internal RateFormulas =
    /// `variable` knows the symbols that are a tape's variables.
    let names (variable: string -> int option) (products: MatrixProducts) : TapeNames = {
        Variable = variable
        Product = products.TryFind >> Option.map (fun (own, row) -> own.Weights, own.Vector, row)
    }

    /// Writes formulas in the same names onto a tape.
    let tape (variable: string -> int option) (own: RateFormulas) (formulas: Expr[]) : Tape =
        TapeWriter.withProducts (names variable own.Products) own.Bind formulas

    /// The same with nobody infected. The variables are the other states, in their order.
    let tapeWithoutInfected (network: Network) (own: RateFormulas) (formulas: Expr[]) : Tape =
        let bind (expr: Expr) =
            match expr with
            | Expr.Name name when (network.StateOf name).IsSome -> Expr.zero
            | _ -> own.Bind expr
        tape (network.StateOf >> Network.positionAmong network network.Uninfected) { own with Bind = bind } formulas

/// How the environments of flows follow each other.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal FlowEnvironments =
    /// One environment, or a cycle: where each season begins, and then the end of the last.
    | ByCalendar of bounds: float[]
    /// A Markov chain. Its environments here have names and no rates.
    | ByChain of Switched
    /// Recorded periods of this length, drawn independently.
    | ByPeriod of float

/// A written state that is left after a delay. All its delays begin on entry, and the first to end decides.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal DelayedState = {
    State: int
    /// The transfers that have a delay.
    Exits: int[]
    /// The law of each.
    Laws: Distribution<float>[]
    /// About the mean of the shortest.
    Typical: float
    /// About the mean of the pace.
    Pace: float
    /// The formula of the delay, if there is one and it is fixed.
    Fixed: Expr option
    /// The formulas of all the laws' fields.
    Fields: Expr list
}

/// A compartment model with its parameters bound: as it was written, or with phases in place of its delays.
[<NoEquality; NoComparison>]
type internal CompartmentSystem = {
    Network: Network
    Environments: FlowEnvironments
    /// After how long what depends on t repeats.
    Period: float option
    /// For each environment or recorded period.
    Formulas: RateFormulas[]
    /// The same on tapes, whose variables are the states.
    Rates: Tape[]
    /// For each of `Rates`, the period cut where they are not smooth; None where nothing repeats with the date.
    /// The seasons of a cycle share one, whose pieces name them.
    Calendars: CutPeriod option[]
    /// Where the rates depend on t and there is no period.
    History: History option
    /// Its population is by state. In a history its time is t itself.
    Start: Start
    Actions: ActionSchedule
    /// The shares that repeat, with the blueprint that has their period. An error says why they leave no long run.
    Pulses: Result<(FlowPulses * Blueprint) option, Problem>
    /// The states that `initial` starts at the disease-free state. None leaves the choice to their pace.
    Settled: int[] option
    /// The states that a view has moved there from their written sizes.
    Moved: int[]
    /// The formula of each state's starting size.
    Starts: Expr[]
    /// Whether infection can arrive while nobody is infected.
    HasImports: bool
    /// Whether paths go on where a size falls below zero.
    AllowsNegative: bool
    /// The rates that can then drain an empty compartment or run backwards, so that individuals cannot follow them.
    Drains: Problem list
    /// The parameters that are not one number or one formula in t. In the formulas each name is a factor of 1.
    Factors: Set<string>
    Symbols: Symbols
    /// Where the flows were written.
    Place: string
    Delays: Delays option
} with

    member this.Axes: Axes = this.Network.Axes
    member this.Names: string[] = this.Network.Names
    member this.Infected: int[] = this.Network.Infected
    member this.Uninfected: int[] = this.Network.Uninfected
    member this.Transfers: CompartmentFlow[] = this.Network.Transfers

/// The delays for which the phases of a system stand in.
and [<RequireQualifiedAccess; NoEquality; NoComparison>] internal Delays = {
    /// Without phases. No solver follows it: the rate of a delay is only its pace times its source.
    Written: CompartmentSystem
    States: DelayedState[]
    /// For each environment, the rate per head of each written transfer that leaves a delayed state.
    PerHead: Expr option[][]
    Level: int
    /// For each of `States`.
    Chains: PhaseChain[]
}

[<RequireQualifiedAccess>]
module internal CompartmentSystem =
    /// The states and flows as they were written, without phases.
    let written (system: CompartmentSystem) : CompartmentSystem =
        system.Delays |> Option.fold (fun _ delays -> delays.Written) system

    /// Each name among some states, with the total of its phases.
    let totals (system: CompartmentSystem) (states: int[]) (sizes: float[]) : (string * float) list = [
        for name, own in Array.zip states sizes |> Array.groupBy (fst >> Array.get system.Names) ->
            name, Array.sumBy snd own
    ]

    /// The period, cut where some tapes are not smooth. Several tapes of a cycle are its seasons, and any others share
    /// the cuts. None where nothing repeats.
    let calendar (environments: FlowEnvironments) (period: float option) (tapes: Tape[]) : CutPeriod option =
        let cut (environment: int) (from: float) (until: float) (clocks: Expr[]) =
            Array.concat [ [| from |]; Breakpoints.stops from until clocks; [| until |] ]
            |> Array.pairwise
            |> Array.map (fun (first, last) -> { From = first; Until = last; Environment = environment })
        match environments, period, Array.collect (fun (tape: Tape) -> tape.Clocks) tapes with
        | FlowEnvironments.ByCalendar bounds, _, _ when tapes.Length > 1 ->
            tapes
            |> Array.mapi (fun index tape -> cut index bounds[index] bounds[index + 1] tape.Clocks)
            |> Array.concat
            |> CutPeriod
            |> Some
        | _, Some length, clocks when clocks.Length > 0 -> Some(CutPeriod(cut 0 0.0 length clocks))
        | _ -> None

    /// The period, unless nothing depends on the date.
    let seasonalPeriod (system: CompartmentSystem) : float option =
        match system.Environments, Array.tryPick id system.Calendars with
        | FlowEnvironments.ByPeriod length, _ -> Some length
        | _, Some cut -> Some cut.Length
        | FlowEnvironments.ByChain chain, None -> Array.tryLast chain.Stops
        | FlowEnvironments.ByCalendar _, None -> None

    /// The shares that repeat, where they have a period.
    let pulses (system: CompartmentSystem) : FlowPulses option =
        system.Pulses |> Result.defaultValue None |> Option.map fst

    /// Applies those that are due at a point of the period to the sizes of some states.
    let jump (system: CompartmentSystem) (states: int[]) : float -> float[] -> unit =
        match pulses system with
        | Some own ->
            let names = Array.map (Array.get system.Names) states
            fun point sizes -> own.Jump(names, point, sizes)
        | None -> fun _ _ -> ()

    /// Whether a name is that of one of some states.
    let isAmong (system: CompartmentSystem) (states: int seq) : string -> bool =
        (states |> Seq.map (Array.get system.Names) |> Set.ofSeq).Contains

    /// The last time at which an action brings anyone into some states. Negative if none does, and infinite if one repeats.
    let lastArrival (system: CompartmentSystem) (states: int seq) : float =
        let isInside = lazy (isAmong system states)
        let later (last: float) (action: TimedAction) =
            if not (ActionEffects.feeds isInside.Value action) then last
            elif action.Every.IsSome then infinity
            else max last (Array.max action.Times)
        Array.fold later -1.0 system.Actions.Actions

    /// The sizes at the start, after the actions of that time.
    let firstSizes (system: CompartmentSystem) : float[] =
        ActionEffects.atStart system.Actions system.Names system.Start.Population

    /// A history with t held at one time.
    let frozenAt (time: float) (system: CompartmentSystem) : CompartmentSystem =
        let freeze (own: RateFormulas) =
            let held = Expr.rewrite (fun node -> if node.IsTime then Expr.Number time else node)
            let bind (expr: Expr) = if expr.IsName then held (own.Bind expr) else own.Bind expr
            { own with Bind = bind }
        let formulas = Array.map freeze system.Formulas
        {
            system with
                Formulas = formulas
                Rates = formulas |> Array.map (fun own -> RateFormulas.tape system.Network.StateOf own own.Rates)
                History = None
        }
