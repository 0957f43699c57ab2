/// r, lambda and R0 of a periodic model in continuous time to about three digits, with their gradients in the choices,
/// for finding the hills of a search. The rates are held at their middle values in each of some dozens of parts of the
/// period. The power method gives the periodic solutions forwards and backwards, whose products are the gradient in the
/// cells (Bacaër 2009), and Newton's method the divisor of the births that makes r zero.
[<RequireQualifiedAccess>]
module internal PopFun.Core.SeasonalSketch

open System

[<Literal>]
let private Parts = 48.0

/// A model that mixes more slowly, or is stiffer, is left to the full solvers.
[<Literal>]
let private MostPeriods = 40

[<Literal>]
let private MostSteps = 5_000

[<NoEquality; NoComparison>]
type private Part = { Environment: int; Time: float; Length: float; Births: Matrix; Others: Matrix }

let private partsOf (formulas: GrowthFormulas) (plan: float[]) : Part[] option =
    let size, pieces = formulas.Periodic.Value
    let whole (rows: float[][]) = Matrix(size, size, Array.concat rows)
    let parts = [|
        for piece in pieces do
            let count = ceil (Parts * (piece.Until - piece.From) / (Array.last pieces).Until)
            for index in 0.5 .. count do
                let length = (piece.Until - piece.From) / count
                let time = piece.From + index * length
                GrowthFormulas.matricesAt formulas size (piece.Environment, time) plan
                |> Option.map (fun (births, others) -> {
                    Environment = piece.Environment
                    Time = time
                    Length = length
                    Births = whole births
                    Others = whole others
                })
    |]
    if Array.forall Option.isSome parts then Some(Array.choose id parts) else None

/// Takes shares through a period by Taylor's series of the fourth order, in steps that each have a matrix and a length.
/// It gives the shares after each step, and the log of the growth.
let private sweep (steps: (Matrix * float)[]) (start: float[]) : float[][] * float =
    let image, growth = Array.zeroCreate<float> start.Length, ref 0.0
    let step (shares: float[]) (matrix: Matrix, length: float) =
        let next = Vec.copy shares
        for order in 4..-1..1 do
            Dense.applyInto matrix next image
            shares.CopyTo(next, 0)
            Vec.add (length / float order) image next
        growth.Value <- growth.Value + log (Vec.normalise next)
        next
    Stop.spend (4.0 * float steps.Length * float start.Length ** 2.0)
    let path = Array.scan step start steps
    path, growth.Value

let rec private settle (steps: (Matrix * float)[]) (start: float[]) (left: int) : (float[][] * float) option =
    let path, growth = sweep steps start
    if Vec.maxAbs (Array.map2 (-) start (Array.last path)) < 1e-8 then Some(path, growth)
    elif left > 0 then settle steps (Array.last path) (left - 1)
    else None

/// r with all births multiplied by a factor, and its gradient in the cells of each part.
let private rate (parts: Part[]) (factor: float) : (float * Matrix[]) option =
    let size, period = parts[0].Births.Rows, parts |> Array.sumBy _.Length
    let matrices = parts |> Array.map (fun part -> Dense.addScaled factor part.Births part.Others)
    let counts = Array.map2 (fun (part: Part) matrix -> 1.0 + floor (part.Length * Dense.norm matrix)) parts matrices
    let solved (owners: int[]) =
        let steps (own: Matrix[]) =
            owners |> Array.map (fun part -> own[part], parts[part].Length / counts[part])
        let even, slopes = Vec.shares (Vec.ones size), parts |> Array.map (fun _ -> Dense.zeros size size)
        let combine (rights: float[][], growth: float) (lefts: float[][], _: float) =
            for step, part in Array.indexed owners do
                for point in step .. step + 1 do
                    let left, weight = lefts[owners.Length - point], 0.5 * parts[part].Length / counts[part] / period
                    Dense.addOuter (weight / Vec.dot left rights[point]) left rights[point] slopes[part]
            growth / period, slopes
        settle (steps matrices) even MostPeriods
        |> Option.bind (fun forward ->
            settle (Array.rev (steps (Array.map Dense.transpose matrices))) even MostPeriods
            |> Option.map (combine forward))
    if Vec.sum counts <= float MostSteps then
        solved (counts |> Array.mapi (fun part count -> Array.create (int count) part) |> Array.concat)
    else
        None

/// R0, the gradient of r at the critical model, and the derivative of r in the log of the births. r is convex in that log.
let rec private critical (parts: Part[]) (factor: float) (left: int) : (float * Matrix[] * float) option =
    rate parts factor
    |> Option.bind (fun (growth, slopes) ->
        let inBirths =
            factor
            * Vec.sum (Array.map2 (fun (part: Part) (own: Matrix) -> Vec.dot part.Births.Cells own.Cells) parts slopes)
        let next = factor * exp (Math.Clamp(-growth / inBirths, -2.0, 2.0))
        if not (inBirths > 0.0) || left = 0 then None
        elif abs growth < 1e-5 * inBirths then Some(1.0 / next, slopes, inBirths)
        else critical parts next (left - 1))

/// A first guess at the factor that makes the model critical: that of the mean rates.
let private guess (parts: Part[]) : float =
    let mean (pick: Part -> Matrix) =
        parts |> Array.map (fun part -> Dense.scale part.Length (pick part)) |> Array.reduce Dense.add
    R0Search.ofConstant (mean _.Births) (mean _.Others) 0.0
    |> Option.fold (fun _ found -> if found.Value > 0.0 then 1.0 / found.Value else 1.0) 1.0

/// None where a cell is impossible, or the power method does not settle.
let solve (formulas: GrowthFormulas) (target: Target) (plan: float[]) : (Estimate * Lazy<float[]>) option =
    let result (parts: Part[]) (value: float, slopes: Matrix[]) (ofBirths: float, ofOthers: float) =
        let gradient () =
            let sum = Array.zeroCreate plan.Length
            for part, slope in Array.zip parts slopes do
                let weight (own: GrowthCell) =
                    if own.Environment = part.Environment then
                        (if own.IsBirth then ofBirths else ofOthers) * slope[own.Cell.Row, own.Cell.Column]
                    else
                        0.0
                GrowthFormulas.pullBack formulas part.Time plan weight sum
            sum
        Estimate.deterministic Method.Floquet value (1e-5 * abs value), lazy (gradient ())
    partsOf formulas plan
    |> Option.bind (fun parts ->
        if target.IsR0 then
            critical parts (guess parts) 12
            |> Option.map (fun (r0, slopes, inBirths) -> result parts (r0, slopes) (1.0 / inBirths, r0 / inBirths))
        else
            rate parts 1.0
            |> Option.map (fun (growth, slopes) ->
                if target.IsLambda then
                    result parts (exp growth, slopes) (exp growth, exp growth)
                else
                    result parts (growth, slopes) (1.0, 1.0)))
