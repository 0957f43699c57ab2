/// Whether the slopes of flows at a disease-free state describe a rare infection. They are tried at a few times.
[<RequireQualifiedAccess>]
module internal PopFun.Core.LinearisationChecks

open System

/// The flows of one environment or recorded period, to first order.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type Trial = { System: CompartmentSystem; Tape: int; Orders: FirstOrder[]; State: DiseaseFree }

/// The compartments at the disease-free state, with the infected at `infected` and the others raised by `extra`.
let private near (trial: Trial) (time: float) (infected: float) (extra: float) : float[] =
    let sizes = Array.create trial.System.Names.Length infected
    DiseaseFreeState.at trial.State time
    |> Array.iteri (fun index size -> sizes[trial.System.Uninfected[index]] <- size + FlowRules.uneven extra index)
    sizes

let private tapeOf (trial: Trial) : Expr[] -> Tape =
    RateFormulas.tape trial.System.Network.StateOf trial.System.Formulas[trial.Tape]

let private timesOf (trial: Trial) : float[] = FlowRules.timesIn trial.System trial.Tape

/// The flows into and out of the infected, by their positions.
let private ofInfection (trial: Trial) : int[] =
    let stageAt, transfers = Network.stageOf trial.System.Network, trial.System.Transfers
    Array.init transfers.Length id
    |> Array.filter (fun index -> (stageAt transfers[index].From).IsSome || (stageAt transfers[index].To).IsSome)

/// Nothing may enter or leave the infected while there are none, at the disease-free state or beside it.
let arrivals (trial: Trial) : Problem list = [
    let stageAt = Network.stageOf trial.System.Network
    for transfer, order in Array.zip trial.System.Transfers trial.Orders do
        let enters = (stageAt transfer.To).IsSome
        if
            (enters || trial.System.AllowsNegative && (stageAt transfer.From).IsSome)
            && not (Expr.isZero order.Value)
        then
            let tape, name =
                tapeOf trial [| order.Value |],
                trial.System.Names[(if enters then transfer.To else transfer.From).Value]
            let arrives (extra: float) =
                timesOf trial |> Array.exists (fun time -> abs (tape.At(time, near trial time 0.0 extra)).[0] > 0.0)
            if not enters then
                if arrives 0.0 then
                    NoLongRun.removed transfer.Written.Place name
            elif arrives 0.0 then
                NoLongRun.imported transfer.Written.Place name
            elif arrives (1e-3 * FlowRules.scaleOf trial.State.Means) then
                NoLongRun.unlisted transfer.Written.Place name
]

/// Where the infected pass through a corner or a root, the slopes must still add up to the rate of a small outbreak.
let slopes (trial: Trial) : Problem list = [
    let suspects = ofInfection trial |> Array.filter (fun index -> trial.Orders[index].IsSuspect)
    if suspects.Length > 0 then
        let sums = tapeOf trial [| for index in suspects -> Expr.sum (Array.ofSeq trial.Orders[index].Slopes.Values) |]
        for time in timesOf trial do
            let quotients =
                [| 1e-6; 1e-9; 1e-12; 1e-15; 1e-60 |]
                |> Array.map (fun share ->
                    let small = share * FlowRules.scaleOf trial.State.Means
                    Vec.scale (1.0 / small) (trial.System.Rates[trial.Tape].At(time, near trial time small 0.0)))
            for index, slope in Array.zip suspects (sums.At(time, near trial time 0.0 0.0)) do
                let misses = quotients |> Array.map (fun own -> abs (own[index] - slope))
                let isMet = Array.min misses <= 1e-3 * abs slope || Array.last misses < 0.5 * misses[0]
                if not (Double.IsFinite slope && isMet) then
                    NoLongRun.nonlinear trial.System.Transfers[index].Written.Place
]

/// How far the slopes still move, relatively, as hosts grow or shrink a thousandfold in the same shares. It is infinite
/// where they jump beside a compartment whose share has vanished.
let drift (trial: Trial) : float =
    let tape =
        tapeOf trial [|
            for index in ofInfection trial do
                yield! trial.Orders[index].Slopes.Values
        |]
    let scale, further = FlowRules.scaleOf trial.State.Means, (if trial.State.Trend.IsGrowing then 1e3 else 1e-3)
    let atTime (time: float) =
        let beside = near trial time 0.0 (1e-3 * scale)
        let limit = tape.At(time, near trial time 0.0 0.0)
        let jumps = Array.map2 (-) limit (tape.At(time, near trial time 0.0 (1e-10 * scale)))
        let moves =
            (tape.At(time, beside), tape.At(time, Vec.scale further beside))
            ||> Array.map2 (fun one other -> if one = other then 0.0 else abs (one - other) / max (abs one) (abs other))
        if jumps |> Array.forall (fun jump -> abs jump <= 1e-5 * Vec.maxAbs limit) then
            Array.fold max 0.0 moves
        else
            infinity
    timesOf trial |> Array.map atTime |> Array.max
