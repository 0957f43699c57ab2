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
    let batch, chances, random = DrawBatch 50, BatchChances 50, RandomStream(1UL, "test", 0L)
    chances.Set(filled chance)
    for prepare in [ ignore; chances.Keep ] do
        prepare ()
        fits (fun count -> if count = float trials then 1.0 else Binomial.CDF(chance, trials, count)) (fun counts ->
            batch.Binomials(random, filled (float trials), chances, counts))

[<Theory>]
[<InlineData 0.2>]
[<InlineData 63.0>]
[<InlineData 65.0>]
[<InlineData 4000.0>]
let ``Poisson draws have their law`` (mean: float) =
    let batch, random = DrawBatch 50, RandomStream(1UL, "test", 0L)
    fits (fun count -> Poisson.CDF(mean, count)) (fun counts -> batch.Poissons(random, filled mean, counts))

[<Fact>]
let ``normal scores have their law, and a filled array is the stream itself`` () =
    let random, twin, levels = RandomStream(1UL, "test", 0L), RandomStream(1UL, "test", 0L), Array.zeroCreate 9
    random.Fill levels
    Assert.Equal<float>(Array.init 9 (fun _ -> twin.NextDouble()), levels)
    fits Quantile.normalChance (Padded.fillNormal random)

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
