/// How large an epidemic can be on a path that was never drawn. The population bounds it, and so does growth at the
/// highest rate per infected head (Grönwall's inequality), which is the closer bound over a short time or under threshold.
[<RequireQualifiedAccess>]
module internal PopFun.Core.EpidemicBounds

[<NoEquality; NoComparison>]
type Bounds = { Population: float; MostInfected: float; MostInfections: float }

/// The highest rates per infected head of growth and of new infections, among the `hosts`. They are tried in each
/// environment, through the period, and at numbers of infected from a trace to the population.
let private highestRates (system: CompartmentSystem) (hosts: float[]) : float * float =
    let infected = Set.ofArray system.Infected
    let counts (compartment: int option) =
        if Option.exists infected.Contains compartment then 1.0 else 0.0
    let gains = system.Transfers |> Array.map (fun flow -> counts flow.To - counts flow.From)
    let births = system.Transfers |> Array.map (fun flow -> if flow.IsNew then 1.0 else 0.0)
    let tried = [|
        for tape, calendar in Array.zip system.Rates system.Calendars do
            for time in FlowRules.times (if tape.Clocks.Length > 0 then calendar else None) None do
                for compartment in system.Infected do
                    for share in [ 1e-12; 1e-4; 1e-2; 1.0 ] do
                        let sizes, heads = Vec.copy hosts, share * max 1.0 (Vec.sum hosts)
                        sizes[compartment] <- heads
                        let rates = tape.At(time, sizes)
                        Vec.dot gains rates / heads, Vec.dot births rates / heads
    |]
    tried |> Array.map fst |> Array.max, tried |> Array.map snd |> Array.max

/// The most of each compartment that is not infected: at the start, or where it settles. Hosts that do not settle are
/// followed for a finite time.
let private mostHosts (time: float) (system: CompartmentSystem) : float[] =
    let start, hosts = system.Start.Population, Array.zeroCreate system.Names.Length
    let later =
        match (if system.History.IsNone then Result.toOption (DiseaseFreeState.settled system) else None) with
        | Some state -> state.Means
        | None ->
            let path = Epidemic.certain None system Epidemic.Coarse
            path.AdvanceTo(if System.Double.IsFinite time then time else 0.0)
            Array.map (Array.get path.Sizes) system.Uninfected
    system.Uninfected |> Array.iteri (fun index state -> hosts[state] <- max start[state] later[index])
    hosts

/// Up to a time, which may be infinite.
let upTo (time: float) (individuals: bool) (system: CompartmentSystem) : Bounds =
    let start, hosts = system.Start.Population, mostHosts time system
    let seed = system.Infected |> Array.sumBy (Array.get start)
    let growth, incidence = highestRates system hosts
    let rise = if growth > 0.0 then exp (growth * time) else 1.0
    let lifetimes = rise * min time (1.0 / abs growth)
    // The line of one individual has a geometric tail, on the scale of its mean given that it survives.
    let luck = if individuals then 10.0 * (1.0 + incidence * lifetimes) else 0.0
    let isRegular =
        system.History.IsNone
        && not system.HasImports
        && system.Actions.IsEmpty
        && system.Rates
           |> Array.forall (fun tape -> tape.Structure.Switches.Length = 0 && not tape.Structure.HasSharp)
    let releases = system.Actions.Where _.IsRelease
    let released =
        Vec.maxAbs (releases.Actions |> Array.map _.Amount)
        * releases.CountUpTo(if System.Double.IsFinite time then time else releases.LastChange)
    let checkedBound (bound: float) = if isRegular && bound >= 0.0 then bound else infinity
    {
        Population = Vec.sum hosts + seed + released
        MostInfected = checkedBound (seed * rise + luck)
        MostInfections = checkedBound ((seed + luck) * incidence * lifetimes)
    }
