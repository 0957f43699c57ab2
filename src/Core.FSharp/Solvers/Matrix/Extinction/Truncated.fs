// The master equation of a branching process in a Markov environment, truncated at a total size (Bacaër 2018). Its
// dominant eigenvalue comes from inverse iteration with sparse LU factors, ordered by nested dissection (George 1973).
namespace PopFun.Core

open CSparse.Double
open CSparse.Storage

/// One way in which an individual changes the counts of the stages.
[<NoEquality; NoComparison>]
type internal Jump = { Stage: int; Rate: float; Change: int[]; Growth: int }

/// The master equation of a model in continuous time with no t, for 1 to `Size` individuals (Bacaër 2018).
/// It holds only the stages and environments that the start reaches. States are ordered by their total.
[<NoEquality; NoComparison>]
type internal Truncated = {
    Size: int
    /// By environment.
    Jumps: Jump[][]
    /// By environment and stage: the rate of all jumps, those that pass `Size` included.
    Activity: float[][]
    /// By rows, with a zero diagonal.
    Switching: Matrix
    First: float[]
    Population: float[]
}

[<RequireQualifiedAccess>]
module internal Truncated =
    [<Literal>]
    let private MostStates = 5e6

    /// A litter less likely than this changes no digit of any answer.
    [<Literal>]
    let private Negligible = 1e-22

    /// The ways to place up to `total` individuals in `stages` stages.
    let private arrangements (stages: int) (total: int) : float =
        Seq.fold (fun ways stage -> ways * (float total + float stage) / float stage) 1.0 (seq { 1..stages })
        |> round

    let private jumpsOf (size: int) (stages: int[]) (stage: int) (outcome: Outcome) : Jump seq =
        let added (target: int) (count: int) (jump: Jump) =
            Stop.spend 100.0
            let change = Array.copy jump.Change
            let place = System.Array.IndexOf(stages, target)
            change[place] <- change[place] + count
            { jump with Change = change; Growth = jump.Growth + count }
        let withLitter (jumps: Jump seq) (struct (born: int, law: OffspringLaw<float>)) =
            let chances =
                Offspring.chances size law |> Array.indexed |> Array.filter (fun (_, chance) -> chance > Negligible)
            seq {
                for jump in jumps do
                    for count, chance in chances |> Seq.takeWhile (fun (count, _) -> jump.Growth + count < size) do
                        if jump.Rate * chance > Negligible * outcome.Weight then
                            added born count { jump with Rate = jump.Rate * chance }
            }
        let gone =
            added stages[stage] -1 {
                Stage = stage
                Rate = outcome.Weight
                Change = Array.zeroCreate stages.Length
                Growth = 0
            }
        let moved = outcome.Becomes |> ValueOption.fold (fun jump next -> added next 1 jump) gone
        Array.fold withLitter (Seq.singleton moved) outcome.Litters

    /// The model as one with a Markov environment, if it has a master equation.
    let switched (place: string) (dynamics: Dynamics) : Result<Switched, Problem list> =
        match dynamics.Succession with
        | Some(Succession.Switched model) when not model.IsSeasonal -> Ok model
        | Some(Succession.Periodic model) when (Timetable.ofPeriodic model).IsEndless ->
            Ok {
                Stages = model.Stages
                Environments = model.Environments
                Switching = FormulaMatrix.ofMatrix (Dense.zeros 1 1)
                Stops = [||]
            }
        | Some(Succession.Cycle _ | Succession.Random _ | Succession.Periodic _ | Succession.Switched _)
        | None ->
            Problem.fail
                place
                "The master equation is for stages in continuous time, with no seasons and no t."
                "Leave this out: the rate of decay needs no truncation."

    let tooLarge (size: int) : Problem =
        Problem.at
            "`Truncations`"
            $"At {size} individuals the factors of the master equation would not fit in memory: the limit is {Show.number SparsePerron.MostEntries} entries."
            "Choose a smaller size, with fewer states."

    /// Checks the limits before anything large is built.
    let create (size: int) (model: Switched) (start: Start) : Result<Truncated, Problem list> =
        let switching = Switching.ofModel model start
        let reach = Reach.ofContinuous (ContinuousEnvironment.ofSwitched switching model start) start
        let chosen (flags: bool[]) =
            Array.init flags.Length id |> Array.filter (fun index -> flags[index])
        let stages, environments =
            chosen (Reach.anywhere reach), chosen (reach.Reached |> Array.map (Array.contains true))
        let states = float environments.Length * (arrangements stages.Length size - 1.0)
        // The states of one total cut the rest in two, so the factors hold a full block of them for every few totals.
        let layer = float environments.Length * arrangements (stages.Length - 1) size
        let fates (environment: int) =
            stages |> Array.map (fun stage -> reach.Lives[environment].Fates[stage])
        let most = int (min 1e7 (0.5 * SparsePerron.MostEntries / max 1.0 states)) + 1
        let jumps (environment: int) =
            fates environment
            |> Seq.indexed
            |> Seq.collect (fun (stage, fate) -> Seq.collect (jumpsOf size stages stage) fate.Outcomes)
            |> Seq.truncate most
            |> Array.ofSeq
        if states > MostStates then
            Problem.fail
                "`Truncations`"
                $"At {size} individuals the master equation has {Show.number states} states, over the limit of 5e6."
                "Choose a smaller size."
        elif states = 0.0 then
            Problem.fail "initial.population" "There is nobody at the start." "Give at least one individual."
        else
            let found = Array.map jumps environments
            let foreseen = if stages.Length = 2 then 25.0 * layer * layer else 0.5 * layer * layer
            if foreseen > SparsePerron.MostEntries || found |> Array.exists (fun listed -> listed.Length >= most) then
                Error [ tooLarge size ]
            else
                Ok {
                    Size = size
                    Jumps = found
                    Activity =
                        environments
                        |> Array.map (fates >> Array.map (fun fate -> fate.Outcomes |> Array.sumBy _.Weight))
                    Switching = Dense.select environments environments switching.Average
                    First = environments |> Array.map (fun environment -> switching.First[environment])
                    Population = stages |> Array.map (fun stage -> start.Population[stage])
                }

    /// The number of states with at most `total` individuals.
    let statesUpTo (total: int) (equation: Truncated) : int =
        equation.First.Length * (int (arrangements equation.Population.Length total) - 1)

    /// A function from counts, plus a change, to the first of their states: the combinatorial number of their partial sums.
    let indexer (equation: Truncated) : int[] -> int[] -> int =
        let stages = equation.Population.Length
        let ways =
            Array.init stages (fun stage ->
                Array.init (equation.Size + 1) (fun sum ->
                    if sum = 0 then 0 else int (arrangements (stage + 1) (sum - 1))))
        fun counts change ->
            let mutable sum = 0
            let mutable rank = -1
            for stage in 0 .. stages - 1 do
                sum <- sum + counts[stage] + change[stage]
                rank <- rank + ways[stage][sum]
            rank * equation.First.Length

    /// Visits each vector of counts, with its total.
    let private eachCount (equation: Truncated) (visit: int[] -> int -> unit) : unit =
        let counts = Array.zeroCreate equation.Population.Length
        let rec place (stage: int) (total: int) =
            if stage < counts.Length && total < equation.Size then
                for here in 0 .. equation.Size - total do
                    counts[stage] <- here
                    place (stage + 1) (total + here)
                counts[stage] <- 0
            elif total > 0 then
                visit counts total
        place 0 0

    /// Y_n, with the state now in columns, and each state's rate of dying out.
    let matrix (equation: Truncated) : SparsePerron.SparseRates * float[] =
        let states, stages, count = statesUpTo equation.Size equation, equation.Population.Length, equation.First.Length
        let cells, dying = CoordinateStorage<float>(states, states, 6 * states), Array.zeroCreate states
        let index, still = indexer equation, Array.zeroCreate<int> stages
        let leaving = Switching.leaving equation.Switching
        let addColumns (counts: int[]) (total: int) =
            Stop.spend (float count * (100.0 + 20.0 * float (count + equation.Jumps[0].Length)))
            let first = index counts still
            for environment in 0 .. count - 1 do
                let column = first + environment
                // The tiny term keeps the diagonal in the pattern of a state in which nothing happens.
                let mutable diagonal = -leaving[environment] - 1e-300
                for stage in 0 .. stages - 1 do
                    diagonal <- diagonal - float counts[stage] * equation.Activity[environment][stage]
                for jump in equation.Jumps[environment] do
                    let rate, after = float counts[jump.Stage] * jump.Rate, total + jump.Growth
                    if after = 0 then
                        dying[column] <- dying[column] + rate
                    elif rate > 0.0 && after <= equation.Size then
                        let row = index counts jump.Change + environment
                        if row = column then diagonal <- diagonal + rate else cells.At(row, column, rate)
                for next in 0 .. count - 1 do
                    cells.At(first + next, column, equation.Switching[environment, next])
                cells.At(column, column, min -1e-300 diagonal)
        eachCount equation addColumns
        Stop.abandoning (30.0 * float cells.NonZerosCount) (fun () -> SparseMatrix.OfIndexed(cells, true)), dying

    /// The count of each stage and the total, where jumps are short enough for a dissection to pay.
    let private axes (equation: Truncated) : Dissection.Axis[] =
        let stages, jumps = equation.Population.Length, Array.concat equation.Jumps
        let reach (change: Jump -> int) =
            jumps |> Array.fold (fun most jump -> max most (abs (change jump))) 1
        let reaches = Array.append (Array.init stages (fun stage -> reach _.Change[stage])) [| reach _.Growth |]
        if stages < 2 || stages > 4 || Array.max reaches > 2 then
            [||]
        else
            let index, still = indexer equation, Array.zeroCreate stages
            let values = reaches |> Array.map (fun _ -> Array.zeroCreate (statesUpTo equation.Size equation))
            eachCount equation (fun counts total ->
                Stop.spend 100.0
                for axis in 0..stages do
                    Array.fill
                        values[axis]
                        (index counts still)
                        equation.First.Length
                        (if axis < stages then counts[axis] else total))
            Array.map2 (fun found most -> ({ Values = found; Reach = most }: Dissection.Axis)) values reaches

    /// μ_n, the spectral bound of Y_n.
    let rate (settings: Settings) (equation: Truncated) : Result<Estimate, Problem list> =
        match SparsePerron.spectralBound settings (axes equation) (fst (matrix equation)) with
        | Some estimate -> Ok estimate
        | None -> Error [ tooLarge equation.Size ]
