/// The Lyapunov exponent r of a product of random matrices (Furstenberg & Kesten 1960), and its moment exponents Λ(θ),
/// for one lineage. It chooses a closed form, tensor powers or collocation where one applies, and else Monte Carlo.
[<RequireQualifiedAccess>]
module internal PopFun.Core.LyapunovExponent

let private scalarRate (walk: RandomProduct) : Estimate =
    let terms =
        Array.map2 (fun share (matrix: Matrix) -> share * log matrix[0, 0]) walk.Chain.Stationary walk.Matrices
    let rounding = Estimate.Epsilon * (2.0 + (4.0 + sqrt (float terms.Length)) * Array.sumBy abs terms)
    Estimate.deterministic Method.ClosedForm (Vec.sum terms) rounding

let private scalarRateOfSwitched (jumps: SwitchedOde) : Estimate =
    let terms =
        Array.map2
            (fun share (rates: FormulaMatrix) -> share * rates.Numbers[0, 0])
            (Chain.stationary jumps.Generator.Numbers)
            jumps.Rates
    Estimate.deterministic
        Method.ClosedForm
        (Vec.sum terms)
        (Estimate.Epsilon * (6.0 + sqrt (float terms.Length)) * Array.sumBy abs terms)

/// Environments that do not differ are one environment.
let private isUniform (linear: Linear) : bool =
    match linear with
    | Linear.RandomProduct walk -> walk.Matrices |> Array.forall ((=) walk.Matrices[0])
    | Linear.SwitchedOde jumps ->
        jumps.Rates
        |> Array.forall (fun grid -> grid.Numbers = jumps.Rates[0].Numbers && grid.Formulas = jumps.Rates[0].Formulas)
    | _ -> true

/// r, where it needs no sampling.
let tryExact (linear: Linear) : Estimate option =
    match linear with
    | Linear.RandomProduct walk when walk.Size = 1 -> Some(scalarRate walk)
    | Linear.SwitchedOde jumps when jumps.Size = 1 && not jumps.IsSeasonal -> Some(scalarRateOfSwitched jumps)
    | _ when isUniform linear -> Some(MeanProcess.rate linear)
    | _ -> Collocation.rate 0.0 linear

/// r of a lasting lineage whose births are multiplied by a factor.
let growth (settings: Settings) (birthFactor: float) (lineage: LineageClass) : Round<Estimate> seq =
    let linear = lineage.At birthFactor
    match tryExact linear with
    | Some estimate -> Work.finished estimate
    | None -> Seq.delay (fun () -> MixtureRate.rounds settings (ProjectiveWalk.ofLineage lineage.Cohort linear))

/// Λ(order) for a positive order, where it needs no sampling.
let tryExactMoment (order: float) (linear: Linear) : Estimate option =
    match linear with
    | Linear.PeriodicProduct _
    | Linear.PeriodicOde _ -> Some(Estimate.scale order (MeanProcess.rate linear))
    | _ when order = 1.0 -> Some(MeanProcess.rate linear)
    | Linear.RandomProduct walk when walk.Size = 1 ->
        let top = walk.Matrices |> Array.map (fun matrix -> matrix[0, 0]) |> Array.max
        let powers =
            walk.Matrices
            |> Array.map (fun matrix -> Matrix(1, 1, [| max 1e-300 ((matrix[0, 0] / top) ** order) |]))
        let rate = MeanProcess.rate (Linear.RandomProduct { walk with Matrices = powers })
        Some {
            rate with
                Value = rate.Value + order * log top
                Error = rate.Error + 4.0 * Estimate.Epsilon * order * abs (log top)
        }
    | Linear.SwitchedOde jumps when jumps.Size = 1 ->
        Some(
            MeanProcess.rate (
                Linear.SwitchedOde { jumps with Rates = Array.map (FormulaMatrix.scale order) jumps.Rates }
            )
        )
    | _ -> TensorPower.moment order linear |> Option.orElseWith (fun () -> Collocation.rate order linear)

let moment (settings: Settings) (order: float) (lineage: LineageClass) : Round<Estimate> seq =
    let linear = lineage.At 1.0
    match tryExactMoment order linear with
    | Some estimate -> Work.finished estimate
    | None ->
        let walk = lazy (ProjectiveWalk.ofLineage lineage.Cohort linear)
        let fitted = Seq.delay (fun () -> MixtureMoment.rounds settings order walk.Value)
        let weighted () =
            Uniformised(walk.Value, 0.0) |> Tilt.create settings.Seed order |> WeightedPaths.rounds settings
        Fallback.rounds _.Error (fun best -> best.Error > 1e-10) fitted weighted

/// The largest of several rates, refining whichever of the contenders is least certain. Without any it is `none`.
let largest (none: float) (rates: Round<Estimate> seq list) : Round<Estimate> seq =
    match rates with
    | [] -> Work.finished (Estimate.exact Method.Structure none)
    | [ only ] -> only
    | _ ->
        seq {
            let sources = rates |> List.map _.GetEnumerator()
            let latest = [|
                for source in sources ->
                    (source.MoveNext() |> ignore
                     source.Current)
            |]
            let combined () = {
                Result = Estimate.largest [ for round in latest -> round.Result ]
                Spent = latest |> Array.sumBy _.Spent
            }
            let unfinished = ResizeArray(seq { 0 .. latest.Length - 1 })
            let contenders () =
                let leader = (combined ()).Result
                unfinished
                |> Seq.filter (fun index -> latest[index].Result.Value + latest[index].Result.Error >= leader.Value)
                |> List.ofSeq
            combined ()
            while not (contenders ()).IsEmpty do
                let index = contenders () |> List.maxBy (fun index -> latest[index].Result.Error)
                if sources[index].MoveNext() then
                    latest[index] <- sources[index].Current
                    combined ()
                else
                    unfinished.Remove index |> ignore
        }

/// The almost sure rate of a model with these lineages.
let ofAll (settings: Settings) (birthFactor: float) (lineages: LineageClass list) : Round<Estimate> seq =
    let rounds = LineageClass.lasting lineages |> List.map (growth settings birthFactor) |> largest -infinity
    if lineages |> List.exists _.Persistence.IsUnknown then
        rounds |> Work.mapRounds (fun rate -> { rate with Converged = false })
    else
        rounds

/// The rate of the mean of a model with these lineages.
let meanOfAll (birthFactor: float) (lineages: LineageClass list) : Estimate =
    Estimate.largest (
        Estimate.exact Method.Structure -infinity
        :: List.map (fun (lineage: LineageClass) -> MeanProcess.rate (lineage.At birthFactor)) lineages
    )
