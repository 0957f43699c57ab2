// Exponential tilting of the environments towards the paths that dominate a moment (Bucklew 2004): a Doob h-transform
// by the first approximation to the eigenfunction. Any tilt gives the same moment, and a good one leaves the importance
// weights nearly equal.
namespace PopFun.Core

/// The proposal for the moment of one order.
[<NoEquality; NoComparison>]
type internal Tilt = {
    Order: float
    Paths: Uniformised
    /// Draws the next step for a population, with its log likelihood ratio: nominal over proposal.
    Next: RandomStream -> PathStep -> float[] -> struct (PathStep * float)
    /// By environment, the rate at which the log likelihood ratio grows between switches.
    LogRatioRates: float[]
    /// By row, log h in the importance function h (v x)^θ.
    LogRowFactors: float[]
    /// About how often the tilted paths enter each environment, where the tilt could make that rare.
    Entries: float[]
    /// The multiply-adds in a step.
    Cost: float
}

[<RequireQualifiedAccess>]
module internal Tilt =
    /// The nominal distribution.
    let none (order: float) (paths: Uniformised) : Tilt = {
        Order = order
        Paths = paths
        Next = fun random step _ -> struct (paths.Next(random, step), 0.0)
        LogRatioRates = Array.zeroCreate paths.Count
        LogRowFactors = Array.zeroCreate paths.Walk.Rows
        Entries = [||]
        Cost = paths.Cost + 80.0
    }

    /// The stationary frequency with which each environment is entered from another row, or drawn if there is only one.
    let private entries (walk: ProjectiveWalk) : float[] =
        let found = Array.zeroCreate walk.Matrices.Length
        for row in 0 .. walk.Rows - 1 do
            for move in walk.Choices[row].Moves do
                if walk.Rows = 1 || move.Target <> row then
                    found[move.Environment] <- found[move.Environment] + walk.Shares[row] * move.Chance
        found

    /// Each year is drawn in proportion to the importance that it gives this very population, so the draw adds no variance.
    let private inSteps (order: float) (paths: Uniformised) (rowFactors: float[], tilted: ProjectiveWalk) : Tilt =
        let walk = paths.Walk
        let gains = Array.map2 (Array.get walk.Values >> Dense.applyLeft) paths.RowOf walk.Matrices
        let next (random: RandomStream) (last: PathStep) (population: float[]) =
            let row = paths.RowOf[last.Environment]
            let moves = walk.Choices[row].Moves
            let weights = Vec.init moves.Length (fun index -> Vec.dot gains[moves[index].Environment] population)
            // Powers are taken relative to the best year, so that a high order cannot overflow.
            let best = max 1e-300 (Vec.maxAbs weights)
            for index in 0 .. moves.Length - 1 do
                let move = moves[index]
                weights[index] <- (weights[index] / best) ** order * move.Chance * rowFactors[move.Target]
            let total = Vec.sum weights
            if total > 0.0 then
                let index = random.Choose(weights, total)
                let drawn = { last with Environment = moves[index].Environment; Source = row }
                struct (drawn, log (moves[index].Chance * total / weights[index]))
            else
                struct ({ last with Environment = -1 }, 0.0)
        let choices = walk.Choices |> Array.averageBy (fun own -> float own.Moves.Length)
        {
            none order paths with
                Next = next
                LogRowFactors = Array.map log rowFactors
                Entries = entries tilted
                Cost = paths.Cost + 120.0 + choices * (50.0 + float walk.Size)
        }

    /// The switching rates are replaced by the tilted ones.
    let private inTime (order: float) (walk: ProjectiveWalk) (rowFactors: float[], tilted: ProjectiveWalk) : Tilt =
        let factors = Dense.zeros walk.Rows walk.Rows
        // Within these bounds a poor tilt costs little, and the rate of events stays low.
        let bounded (row: int) (nominal: Move) (wanted: Move) =
            let factor = System.Math.Clamp(wanted.Chance / nominal.Chance, 0.02, 8.0)
            factors.Cells[row * walk.Rows + nominal.Target] <- factor
            nominal.Chance * factor
        let rates =
            Array.init walk.Rows (fun row -> Array.map2 (bounded row) walk.Choices[row].Moves tilted.Choices[row].Moves)
        let proposal = { ProjectiveWalk.withChances rates walk with Leaving = Array.map Vec.sum rates }
        let paths = Uniformised(proposal, 0.0)
        let next (random: RandomStream) (last: PathStep) (_: float[]) =
            let step = paths.Next(random, last)
            let isSwitch = not step.IsKilled && step.Environment <> last.Environment
            struct (step, (if isSwitch then -log(factors[last.Environment, step.Environment]) else 0.0))
        {
            none order paths with
                Next = next
                LogRatioRates = Array.map2 (-) proposal.Leaving walk.Leaving
                LogRowFactors = Array.map log rowFactors
                Entries = entries proposal
        }

    /// The tilt for the moment of an order. Seasonal rates get none.
    let create (seed: uint64) (order: float) (paths: Uniformised) : Tilt =
        let walk = paths.Walk
        let transform () =
            Eigenfunction.hTransform seed order walk (MixingTime.measure seed walk)
        if walk.IsDiscrete then
            inSteps order paths (transform ())
        elif walk.Seasons.IsNone && walk.Rows > 1 && walk.Rows <= Eigenfunction.MostRows then
            inTime order walk (transform ())
        else
            none order paths
