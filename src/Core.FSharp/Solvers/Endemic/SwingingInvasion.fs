/// R0 of an invader among residents that keep swinging. Its growth rate is an average along their path, and Newton's
/// method finds the factor on new infections that makes it zero.
[<RequireQualifiedAccess>]
module internal PopFun.Core.SwingingInvasion

/// A path without seasons is read at so many times.
[<Literal>]
let private Parts = 1024

/// New infections are multiplied by at most e^this.
[<Literal>]
let private Reach = 25.0

/// The mean under a weight that vanishes smoothly at both ends (Das & Yorke 2018).
let private smoothMean (values: float[]) : float =
    let weight (index: int) =
        let place = (float index + 0.5) / float values.Length
        exp (-1.0 / (place * (1.0 - place)))
    Vec.dot (Vec.shares (Vec.init values.Length weight)) values

/// On a cycle each half is far less exact than the whole. In chaos the error is that of batches.
let private average (state: EndemicState) (values: float[]) : Estimate =
    if state.Regime.IsSwings then
        let mean = smoothMean values
        let gaps = Array.splitInto 2 values |> Array.map (fun half -> smoothMean half - mean)
        Estimate.deterministic
            Method.RungeKutta
            mean
            (2.0 * Vec.maxAbs gaps + 100.0 * Epidemic.Coarse * Vec.maxAbs values)
    else
        let batches = Array.splitInto 12 values |> Array.map Array.average |> Tally.ofValues
        {
            Value = batches.Mean
            Error = Tally.halfWidth batches
            Method = Method.Sampling
            Converged = true
        }

/// Each class's growth in a part of the path, and then its derivative in the log of the factor, from a `share` of the
/// length that the residents needed.
let private gains
    (system: CompartmentSystem, infection: RareInfection, state: EndemicState)
    (share: float)
    (logFactor: float)
    : Estimate[] =
    let scaling: BirthScaling = { IsScaled = Array.create infection.ClassOf.Length true; LogFactor = logFactor }
    let load, start = HostLoad.Growth(infection, Some scaling), DiseaseFreeState.startOf system
    let walk = HostWalk(system, DiseaseFreeState.equationsInEach system, load, Epidemic.Coarse, start)
    let course = Epidemic.fixedCourse system RateChoice.ByCalendar (Beginning.given [||])
    let part = defaultArg (RandomHosts.period system) (state.Span / float Parts)
    let parts = max 24 (int (share * state.Span / part))
    walk.Follow(course, part * float (parts / 8)) |> ignore
    Array.init parts (fun _ ->
        let before = walk.Totals
        walk.Follow(course, part) |> ignore
        Array.map2 (-) walk.Totals before)
    |> Array.transpose
    |> Array.map (average state)

/// In `system` the residents are hosts, and start on their swings.
let r0 (system: CompartmentSystem) (infection: RareInfection) (state: EndemicState) : Answer<Estimate> =
    let count = infection.Classes.Length
    let hasBirths = HostGrowth.hasBirths infection (Array.create infection.ClassOf.Length true)
    let fertile, barren = List.partition (Array.get hasBirths) [ 0 .. count - 1 ]
    let rec from (centre: float) (share: float) (left: int) : Answer<Estimate> =
        let found = gains (system, infection, state) share centre
        let excess (own: int) =
            let rate, slope = found[own], found[count + own]
            let least = max slope.Value (1e-6 * abs rate.Value + 1e-300)
            let shift = rate.Value / least
            { rate with Value = shift; Error = (rate.Error + abs shift * slope.Error) / least }
        if centre < -Reach || barren |> List.exists (fun own -> found[own].Value >= 0.0) then
            HostGrowth.immortal ()
        elif fertile.IsEmpty then
            Known(Estimate.exact Method.Structure 0.0)
        elif centre > Reach then
            Known(Estimate.deterministic Method.RungeKutta 0.0 (exp -Reach))
        else
            let shift = Estimate.largest (List.map excess fertile)
            let curved = 2.0 * shift.Value * shift.Value
            let isNear = curved <= min 0.02 shift.Error
            if share = 1.0 && (isNear || left <= 0) then
                Known(Estimate.exponential { shift with Value = shift.Value - centre; Error = shift.Error + curved })
            else
                let next = centre - System.Math.Clamp(shift.Value, -2.0, 2.0)
                from next (if isNear || left <= 3 then 1.0 else share) (left - 1)
    from 0.0 0.125 24
