namespace PopFun.Core

/// Draws paths in favour of those that rule the moment of one order, and keeps the odds that undo the favour.
/// Any tilt gives the same moment. A good one leaves the weights of all paths nearly equal.
[<NoEquality; NoComparison>]
type internal Tilt = {
    Order: float
    Paths: Process
    /// The next leg of a population, with the log of its true chance over the chance with which it was drawn.
    Next: RandomStream -> Leg -> float[] -> struct (Leg * float)
    /// By environment, the rate at which those log odds grow between switches.
    Drifts: float[]
    /// By row, the log of what a path is worth beyond the power of its reproductive value.
    Worths: float[]
    /// About how often the tilted paths enter each environment, where the tilt could make that rare.
    Entries: float[]
    /// Multiply-adds in a leg.
    Cost: float
}

[<RequireQualifiedAccess>]
module internal Tilt =
    /// With more rows than this, their worths are not solved for.
    [<Literal>]
    let private MostRows = 300

    /// Paths as they come.
    let none (order: float) (paths: Process) : Tilt = {
        Order = order
        Paths = paths
        Next = fun random leg _ -> struct (paths.Next random leg, 0.0)
        Drifts = Array.zeroCreate paths.Count
        Worths = Array.zeroCreate paths.Values.Length
        Entries = [||]
        Cost = paths.Cost + 80.0
    }

    /// The usual population in each row, with a reproductive value of 1.
    let private usual (seed: uint64) (paths: Process) : float[][] =
        let sums = paths.Values |> Array.map (fun _ -> Vec.scale 1e-9 (Vec.ones paths.Size))
        let legs = int (System.Math.Clamp(3e5 / paths.Cost, 8.0, 256.0))
        for index in 0..15 do
            let random = RandomStream(seed, "tilt", int64 index)
            let first, population = paths.Begin random
            let rec follow (last: Leg) (left: int) =
                let leg = paths.Next random last
                if left > 0 && not leg.HasLeft && paths.Forward leg population > -infinity then
                    Vec.add 1.0 population sums[paths.RowOf[leg.Environment]]
                    follow leg (left - 1)
            follow first legs
        Array.map2 (fun sum values -> Vec.scale (1.0 / Vec.dot values sum) sum) sums paths.Values

    /// The worths that would make weights equal if every population were the usual one of its row.
    let private worths (flows: Matrix) : float[] =
        if System.Double.IsFinite(Vec.sum flows.Cells) then
            (Perron.ofMatrix flows).Vector |> Array.map (max 1e-100)
        else
            Vec.ones flows.Rows

    /// Each year is drawn by what it would do for this very population, so its luck adds no noise at all.
    let private ofRandomProduct (seed: uint64) (order: float) (system: RandomProduct) (paths: Process) : Tilt =
        let chain = system.Chain
        let gains = Array.map2 (Array.get paths.Values >> Dense.applyLeft) chain.RowOf system.Matrices
        let possible =
            chain.Rows
            |> Array.map (fun row -> Array.init row.Length id |> Array.filter (fun next -> row[next] > 0.0))
        let choices = possible |> Array.averageBy (fun each -> float each.Length)
        let rows, populations = chain.Rows.Length, usual seed paths
        // Powers are taken against the best year, so that a high order cannot overflow.
        let favoured (worth: float[]) (row: int) (population: float[]) =
            let successors = possible[row]
            let chances = Vec.init successors.Length (fun index -> Vec.dot gains[successors[index]] population)
            let best = max 1e-300 (Vec.maxAbs chances)
            for index in 0 .. chances.Length - 1 do
                let next = successors[index]
                chances[index] <- (chances[index] / best) ** order * chain.Rows[row][next] * worth[chain.RowOf[next]]
            struct (chances, best)
        let byRows (chances: float[][]) =
            let flows = Dense.zeros rows rows
            for row in 0 .. rows - 1 do
                for chance, next in Array.zip chances[row] possible[row] do
                    let place = row * rows + chain.RowOf[next]
                    flows.Cells[place] <- flows.Cells[place] + max 1e-100 chance
            flows
        let gainsOf (row: int) =
            let struct (chances, best) = favoured (Vec.ones rows) row populations[row]
            Vec.scale (best ** order) chances
        let worth = if rows > MostRows then Vec.ones rows else worths (byRows (Array.init rows gainsOf))
        let usualChances =
            populations
            |> Array.mapi (fun row population ->
                let struct (chances, _) = favoured worth row population
                Vec.shares chances)
        let entries = Array.zeroCreate chain.Count
        for row, share in Array.indexed (Chain.stationary (byRows usualChances)) do
            for chance, next in Array.zip usualChances[row] possible[row] do
                if rows = 1 || chain.RowOf[next] <> row then
                    entries[next] <- entries[next] + share * chance
        let next (random: RandomStream) (leg: Leg) (population: float[]) =
            let row = chain.RowOf[leg.Environment]
            let struct (chances, _) = favoured worth row population
            let total = Vec.sum chances
            if total > 0.0 then
                let index = random.Choose(chances, total)
                let drawn = { leg with Environment = possible[row][index]; Source = row }
                struct (drawn, log (chain.Rows[row][drawn.Environment] * total / chances[index]))
            else
                struct ({ leg with Environment = -1 }, 0.0)
        {
            none order paths with
                Next = next
                Worths = Array.map log worth
                Entries = entries
                Cost = paths.Cost + 120.0 + choices * (50.0 + float system.Size)
        }

    /// The rates of switching are changed to those that the paths which matter seem to have.
    let private ofSwitchedOde (seed: uint64) (order: float) (ode: SwitchedOde) (paths: Process) : Tilt =
        let generator, count, populations = ode.Generator.Numbers, paths.Count, usual seed paths
        let gain (from: int) (next: int) = Vec.dot paths.Values[next] populations[from] ** order
        let worth =
            Matrix.init count count (fun from next ->
                if from <> next then
                    generator[from, next] * gain from next
                else
                    let change = Dense.apply ode.Rates[from].Numbers populations[from]
                    generator[from, from] + order * Vec.dot paths.Values[from] change)
            |> worths
        // Within these bounds a poor guess costs little, and the clock stays slow.
        let favour =
            Matrix.init count count (fun from next ->
                let wanted = gain from next * worth[next] / worth[from]
                if System.Double.IsNaN wanted then 1.0 else System.Math.Clamp(wanted, 0.02, 8.0))
        let tilted =
            Matrix.init count count (fun from next ->
                if from = next then 0.0 else generator[from, next] * favour[from, next])
            |> FormulaMatrix.ofMatrix
            |> Linear.generator
        let drawn = Process.ofSwitchedOde 0.0 { ode with Generator = tilted } (Vec.ones ode.Size) paths.Values
        let next (random: RandomStream) (last: Leg) (_: float[]) =
            let leg = drawn.Next random last
            let isSwitch = not leg.HasLeft && leg.Environment <> last.Environment
            struct (leg, (if isSwitch then -log(favour[last.Environment, leg.Environment]) else 0.0))
        {
            none order drawn with
                Next = next
                Drifts = Vec.init count (fun own -> generator[own, own] - tilted.Numbers[own, own])
                Worths = Array.map log worth
                Entries =
                    Chain.stationary tilted.Numbers |> Array.mapi (fun own share -> -share * tilted.Numbers[own, own])
        }

    /// The best tilt for the paths of `linear`. Seasonal rates get none.
    let create (seed: uint64) (order: float) (linear: Linear) (paths: Process) : Tilt =
        match linear with
        | Linear.RandomProduct system -> ofRandomProduct seed order system paths
        | Linear.SwitchedOde ode when not ode.IsSeasonal && paths.Count > 1 && paths.Count <= MostRows ->
            ofSwitchedOde seed order ode paths
        | Linear.PeriodicProduct _
        | Linear.RandomProduct _
        | Linear.PeriodicOde _
        | Linear.SwitchedOde _ -> none order paths
