/// Absorbing Markov chains: expected visits, and the quasi-stationary distribution (Darroch & Seneta 1965). The
/// elimination of Grassmann, Taksar & Heyman (1985) takes each pivot from the exit probabilities and never subtracts,
/// so an exit as rare as 1e-300 keeps its digits.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Absorption

/// Added to every chance of leaving, so that mean times stay within the range of a double.
[<Literal>]
let Floor = 1e-308

/// The LU factors of I - P, for chances P by rows, whose rows fall short of 1 by `exits`.
let factor (moves: Matrix) (exits: float[]) : Matrix =
    let size = moves.Rows
    let triangles, leaving, ones = Dense.scale -1.0 moves, Array.map ((+) Floor) exits, Vec.ones size
    for pivot in 0 .. size - 1 do
        let next = pivot + 1
        let onwards = -(Vec.dotAt triangles.Cells (pivot * size + next) ones 0 (size - next))
        triangles.Cells[pivot * size + pivot] <- leaving[pivot] + onwards
        Dense.eliminate pivot triangles
        for row in next .. size - 1 do
            leaving[row] <- leaving[row] - triangles[row, pivot] * leaving[pivot]
    triangles

/// The expected visits to each state, from a starting law: start (I - P)⁻¹.
let visits (factors: Matrix) (start: float[]) : float[] =
    Stop.spendOnCells factors.Cells.Length
    let size, cells = factors.Rows, factors.Cells
    let found = Array.copy start
    for state in 0 .. size - 1 do
        found[state] <- found[state] / cells[state * size + state]
        Vec.addAt -found[state] cells (state * size + state + 1) found (state + 1) (size - state - 1)
    for state in size - 1 .. -1 .. 1 do
        Vec.addAt -found[state] cells (state * size) found 0 state
    found

/// The law that the chain settles at while it lasts.
[<NoEquality; NoComparison>]
type Settled = {
    Law: float[]
    /// ρ / (1 - ρ), where ρ is the chance of lasting one more step. It keeps the digits of both ρ and 1 - ρ.
    Odds: float
    /// Relative, of both.
    Error: float
}

/// The sum of the differences between two laws.
let distance (first: float[]) (second: float[]) : float =
    Vec.sum (Vec.init first.Length (fun state -> abs (first[state] - second[state])))

/// Power iteration with P (I - P)⁻¹, which converges quickly whether ρ is near 0 or near 1.
let settle (settings: Settings) (moves: Matrix) (factors: Matrix) : Settled =
    let most = max 100 (int (min 1e5 (Work.Budget / float (moves.Rows * moves.Rows))))
    let rec iterate (steps: int) (last: Settled) (lastChange: float) =
        let law = visits factors (Dense.applyLeft last.Law moves)
        let odds = Vec.normalise law
        let change = distance law last.Law + abs (odds - last.Odds) / odds
        let next = { Law = law; Odds = odds; Error = 2.0 * change / (1.0 - min 0.999 (change / lastChange)) }
        if odds = 0.0 then { next with Error = 0.0 }
        elif change < 2e-14 then { next with Error = 1e-15 * float steps + change }
        elif steps >= most || steps > 2 && settings.ShouldStop() then next
        else iterate (steps + 1) next change
    iterate 1 { Law = Vec.shares (Vec.ones moves.Rows); Odds = 0.0; Error = infinity } infinity
