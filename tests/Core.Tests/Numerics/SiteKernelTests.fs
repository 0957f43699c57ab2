/// The kernels of models with many sites: draws in batches, and the roots of sparse matrices.
module PopFun.Tests.SiteKernelTests

open MathNet.Numerics.Distributions
open PopFun.Core
open PopFun.Tests
open Xunit

/// The largest gap between the shares of some draws and a distribution, beside Kolmogorov's bound at a level of 1e-6.
let private fits (cumulative: float -> float) (draw: float[] -> unit) =
    let counts = Padded.zeros 50
    let drawn =
        Array.concat [
            for _ in 1..1000 ->
                (draw counts
                 counts[..49])
        ]
        |> Array.countBy id
        |> Array.sort
    let shares = drawn |> Array.scan (fun sum (_, count) -> sum + float count / 5e4) 0.0 |> Array.tail
    Array.iter2 (fun (value, _) share -> near (2.7 / sqrt 5e4) (cumulative value) share) drawn shares

let private streams () : DrawStreams = { Levels = RandomStream(1UL, "test", 0L); Extra = RandomStream(1UL, "test", 1L) }

let private filled (value: float) =
    Vec.init (Padded.length 50) (fun index -> if index < 50 then value else 0.0)

[<Theory>]
[<InlineData(1, 0.3)>]
[<InlineData(7, 0.99)>]
[<InlineData(40, 0.85)>]
[<InlineData(127, 0.5)>]
[<InlineData(300, 0.25)>]
[<InlineData(5000, 0.9)>]
[<InlineData(3000000, 1e-6)>]
let ``binomial draws have their law`` (trials: int) (chance: float) =
    let batch, chances, random = DrawBatch 50, BatchChances 50, streams ()
    for prepare in [ chances.Set; chances.Keep ] do
        prepare (filled chance)
        fits (fun count -> if count = float trials then 1.0 else Binomial.CDF(chance, trials, count)) (fun counts ->
            batch.Binomials(random, filled (float trials), chances, counts))

[<Theory>]
[<InlineData 0.2>]
[<InlineData 3.999>]
[<InlineData 63.0>]
[<InlineData 99.5>]
[<InlineData 100.5>]
[<InlineData 4000.0>]
let ``Poisson draws have their law`` (mean: float) =
    let batch, random = DrawBatch 50, streams ()
    fits (fun count -> Poisson.CDF(mean, count)) (fun counts -> batch.Poissons(random, filled mean, counts))

[<Fact>]
let ``a guide table gives at every level the count that a search does`` () =
    let laws = [|
        for chance, trials in [ 0.0, 9; 1.0, 9; 0.5, 1; 0.5, 8; 0.3, 40; 0.97, 127 ] ->
            SmallCount.binomial chance trials
    |]
    let table, random, levels = InversionTable laws, RandomStream(1UL, "test", 0L), Array.init 65536 uint16
    let counts, left = Array.zeroCreate 65536, Array.zeroCreate 65536
    for law in 0 .. laws.Length - 1 do
        let unsettled = table.Draw(Array.create 65536 law, Array.zeroCreate 65536, 1, levels, counts, left)
        let isOpen, totals = Set.ofArray left[.. unsettled - 1], Array.scan (+) 0.0 laws[law]
        for level in 0..65535 do
            let count = int (table.Search(random, law, uint16 level))
            Assert.True(totals[count] <= float (level + 1) / 65536.0 && float level / 65536.0 < totals[count + 1])
            Assert.True(isOpen.Contains level || counts[level] = float count)

[<Fact>]
let ``a filled array is the stream itself`` () =
    let random, twin, words = RandomStream(1UL, "test", 0L), RandomStream(1UL, "test", 0L), Array.zeroCreate<uint64> 9
    random.Fill(System.Span words)
    Assert.Equal<uint64>(Array.init 9 (fun _ -> twin.NextBits()), words)

[<Fact>]
let ``normal scores have their law, far into both tails`` () =
    let scores = Array.zeroCreate<float> 4_000_000
    Ziggurat.fill (RandomStream(1UL, "test", 0L)) (System.Span scores)
    for edge in [ -4.2; -3.7; -3.0; -1.5; -0.1; 0.0; 0.2; 1.0; 2.2; 3.6; 4.0 ] do
        let chance, under =
            Quantile.normalChance edge, scores |> Array.sumBy (fun score -> if score < edge then 1.0 else 0.0)
        near (4.5 * sqrt (chance * (1.0 - chance) / 4e6)) chance (under / 4e6)

let private divisor (size: int) (kept: struct (int * int * float) list) (divided: struct (int * int * float) list) =
    SparseDivisor.find (SparseLu.ofTerms size kept) (SparseLu.ofTerms size divided)

/// Its eigenvector spans thousands of powers of ten.
[<Fact>]
let ``a river has the root of its tridiagonal matrix`` () =
    let links = [
        for site in 1..1999 do
            struct (site, site - 1, 0.3)
            struct (site - 1, site, 0.01)
    ]
    let root = 2.0 * sqrt 0.003 * cos (System.Math.PI / 2001.0)
    honest 1e-9 root (divisor 2000 [] links).Value
    honest 1e-9 (root / 0.4) (divisor 2000 [ for site in 0..1999 -> struct (site, site, 0.6) ] links).Value

[<Fact>]
let ``a matrix whose factors would fill is iterated`` () =
    let random, size = RandomStream(1UL, "test", 0L), 6000
    let weights = Vec.init size (fun _ -> 0.5 + random.NextDouble())
    // Each column sums to 1.2 before the similarity.
    let links = [
        for from in 0 .. size - 1 do
            for _ in 1..6 do
                let into = random.Next size
                struct (into, from, 0.2 * weights[into] / weights[from])
    ]
    honest 1e-9 2.4 (divisor size [ for site in 0 .. size - 1 -> struct (site, site, 0.5) ] links).Value

[<Fact>]
let ``there is no divisor where none die, and it is 0 where births lead nowhere`` () =
    Assert.True((divisor 2 [ struct (1, 1, 1.0) ] [ struct (0, 1, 1.0) ]).IsNone)
    Assert.Equal(0.0, (divisor 2 [ struct (1, 1, 0.5) ] [ struct (0, 1, 1.0) ]).Value.Value)
