/// The kernels on tiles, in every width that this processor has, and least squares on top of them.
module PopFun.Tests.KernelTests

open PopFun.Core
open Xunit

/// Arm's kernels are written with portable vectors, so any processor can check them.
let private everyForm () : IKernels list = Kernels<VectorPair, PairedLanes128>() :: Kernels.all ()

let private filled rows (entry: unit -> float) =
    let tile = Tile.create rows
    for place in 0 .. rows * Tile.Lanes - 1 do
        tile.Set(0, place, entry ())
    tile

let private assertCells rows (expected: int -> int -> float) (found: Tile) =
    for row in 0 .. rows - 1 do
        for lane in 0 .. Tile.Lanes - 1 do
            near (2e-13 * abs (expected row lane)) (expected row lane) (found.Get(row, lane))

[<Seeded(MaxTest = 12)>]
let ``every width and the scalar twin agree with plain arithmetic`` (FsCheck.PositiveInt seed) =
    let random = RandomStream(uint64 seed, "kernels", 0L)
    let size, rows = 1 + random.Next 32, 1 + random.Next 9
    let cell _ _ =
        if random.NextDouble() < 0.3 then 0.0 else random.NextDouble()
    let left, square =
        Matrix.init (rows + 1) size cell, Matrix.init size size (fun i j -> cell i j + float (sign (i + j) ^^^ 1))
    let source, factors = filled size random.NextDouble, filled rows random.NextDouble
    let wide = filled rows (fun () -> exp (600.0 * (random.NextDouble() - 0.5) * random.NextDouble() ** 8.0))
    let column lane = Array.init size (fun row -> source.Get(row, lane))
    for kernels in everyForm () do
        let after count (fill: Tile -> unit) =
            let target = Tile.create count
            fill target
            target
        let product row lane = Vec.dot (Dense.row (row + 1) left) (column lane)
        after rows (fun target ->
            kernels.Multiply(left, 1, rows, source, target, false)
            kernels.Multiply(left, 1, rows, source, target, true))
        |> assertCells rows (fun row lane -> product row lane ** 2.0)
        after size (fun target -> kernels.MultiplySparse(Tile.filledCells square, source, target))
        |> assertCells size (fun row lane -> Vec.dot (Dense.row row square) (column lane))
        after rows (fun target -> kernels.Divide(wide, rows, factors, target))
        |> assertCells rows (fun row lane -> wide.Get(row, lane) / factors.Get(0, lane))
        after rows (fun target -> kernels.AddLogs(wide, rows, factors, target))
        |> assertCells rows (fun row lane -> factors.Get(0, lane) * log (wide.Get(row, lane)))
        for order in [ -1.0; 0.7 ] do
            after rows (fun target -> kernels.AddPowers(order, wide, rows, factors, true, target))
            |> assertCells rows (fun row lane -> factors.Get(row, lane) * wide.Get(row, lane) ** order)
        after rows (fun target ->
            kernels.Add(0.5, wide, rows, target)
            kernels.Add(3.0, factors, rows, target))
        |> assertCells rows (fun row lane -> 0.5 * wide.Get(row, lane) + 3.0 * factors.Get(row, lane))
        let dot = Vec.dotAt wide.Cells wide.Origin factors.Cells factors.Origin (rows * Tile.Lanes)
        near (1e-13 * dot) dot (kernels.Dot(wide, factors, rows))
        Array.iter2
            (near 1e-14)
            (Vec.shares (Dense.apply square (column 0)))
            (kernels.Step(Tile.byColumns square, column 0))

[<Fact>]
let ``least squares keeps its digits on nearly dependent columns, on any number of threads`` () =
    let entries, count = 2500, 150
    let at entry = float entry / float entries
    let basis index entry = log (1.0 + at entry * (0.1 + 0.05 * float index))
    let target entry = at entry / (1.0 + at entry)
    let solve threads kernels =
        let columns = LeastSquares.columns entries (count + 1)
        for index in 0..count do
            for entry in 0 .. entries - 1 do
                (columns.Column index).Set(0, entry, (if index < count then basis index entry else target entry))
        LeastSquares.solve { Settings.defaults with Threads = threads } kernels 1e-13 columns
    Assert.Equal<float[]>(solve 1 (Kernels.widest ()), solve 3 (Kernels.widest ()))
    for kernels in everyForm () do
        let weights = solve 1 kernels
        for entry in 0..97 .. entries - 1 do
            near 1e-12 (target entry) (Vec.dot weights (Array.init count (fun index -> basis index entry)))
