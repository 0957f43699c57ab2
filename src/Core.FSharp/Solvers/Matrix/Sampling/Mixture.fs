// The basis of a control variate: reproductive values V, sampled from the adjoint walk and thinned by farthest-point
// selection (Gonzalez 1985). The functions log(V x) span the solution of Poisson's equation for r, and the powers (V
// x)^θ span the eigenfunction of Λ(θ). The choice of basis is PopFun's own.
namespace PopFun.Core

/// A basis of reproductive values for each row of a chain.
[<NoEquality; NoComparison>]
type internal Mixture = {
    Walk: ProjectiveWalk
    /// The basis vectors, as the rows of a matrix: one matrix for each row of the chain, or a single one that all
    /// share.
    Basis: Matrix[]
    /// The index of each matrix's first vector among all, followed by their total number.
    Offsets: int[]
    /// Under seasons, the number of Fourier terms in time that multiply each basis function.
    FourierTerms: int
} with

    member this.Count: int = this.Offsets[this.Basis.Length]

    /// The number of coefficients to fit.
    member this.Terms: int =
        if this.Walk.Seasons.IsSome then
            this.FourierTerms * (this.Count + this.Walk.Rows)
        else
            this.Count

    member this.GroupOf(row: int) : int = if this.Basis.Length = 1 then 0 else row

[<RequireQualifiedAccess>]
module internal Mixture =
    let private ofBasis (walk: ProjectiveWalk) (basis: Matrix[]) : Mixture = {
        Walk = walk
        Basis = basis
        Offsets = basis |> Array.scan (fun offset own -> offset + own.Rows) 0
        FourierTerms = 1
    }

    /// Up to `count` of the candidates, each the furthest from those already chosen, in the logs of their ratios to
    /// `values`.
    let private farthestPoints (least: float) (values: float[]) (count: int) (candidates: float[][]) : Matrix =
        let size = values.Length
        let ratiosOf (candidate: float[]) =
            let ratios =
                Vec.init size (fun stage -> if values[stage] > 0.0 then candidate[stage] / values[stage] else 0.0)
            let mean = max 1e-300 (Vec.sum ratios / float size)
            Vec.init size (fun stage -> if ratios[stage] > least * mean then ratios[stage] / mean else least)
        let ratios = Array.map ratiosOf candidates
        let logRatios = ratios |> Array.map (fun own -> Vec.init size (fun stage -> log own[stage]))
        let distances, cells = Array.create candidates.Length infinity, ResizeArray<float>()
        let rec add (last: float[]) (left: int) =
            Stop.spend (float (size * distances.Length))
            let mutable best = 0
            let mutable furthest = -1.0
            for index in 0 .. distances.Length - 1 do
                let point = logRatios[index]
                let mutable distance = 0.0
                for stage in 0 .. point.Length - 1 do
                    let gap = point[stage] - last[stage]
                    distance <- distance + gap * gap
                let nearest = System.Double.MinNative(distances[index], distance)
                distances[index] <- nearest
                if nearest > furthest then
                    best <- index
                    furthest <- nearest
            if left > 0 && distances.Length > 0 && distances[best] > 1e-24 then
                for stage in 0 .. size - 1 do
                    cells.Add(ratios[best][stage] * values[stage])
                add logRatios[best] (left - 1)
        add (Array.zeroCreate size) count
        Matrix(cells.Count / size, size, cells.ToArray())

    let empty (walk: ProjectiveWalk) : Mixture = ofBasis walk [| Dense.zeros 0 walk.Size |]

    /// The rows of the chain share one basis if each would get fewer than four vectors.
    let private select (walk: ProjectiveWalk) (count: int) (samples: Sample[]) : Mixture =
        if walk.Rows > 1 && count < 4 * walk.Rows then
            let common = Array.zeroCreate walk.Size
            for values in walk.Values do
                Vec.add (1.0 / float walk.Rows) values common
            ofBasis walk [|
                farthestPoints (ProjectiveWalk.valueFloor walk) common count (samples |> Array.map _.State)
            |]
        else
            let byRow = Array.init walk.Rows (fun _ -> ResizeArray<float[]>())
            for sample in samples do
                byRow[sample.Row].Add sample.State
            ofBasis
                walk
                (byRow
                 |> Array.mapi (fun row own ->
                     farthestPoints
                         (ProjectiveWalk.valueFloor walk)
                         walk.Values[row]
                         (count / walk.Rows)
                         (own.ToArray())))

    /// About `count` basis functions, from samples of the adjoint walk.
    let choose (walk: ProjectiveWalk) (count: int) (samples: Sample[]) : Mixture =
        let fourierTerms = if walk.Seasons.IsSome then 1 + 2 * int (0.5 * sqrt (float (count / walk.Rows))) else 1
        { select walk (count / fourierTerms) samples with FourierTerms = fourierTerms }

    /// The basis vectors whose coefficients are not zero, and those coefficients.
    let pruned (mixture: Mixture) (weights: float[]) : Mixture * float[] =
        let stages = Array.init mixture.Walk.Size id
        let keep (group: int) (basis: Matrix) =
            let used =
                Array.init basis.Rows id
                |> Array.filter (fun index -> weights[mixture.Offsets[group] + index] <> 0.0)
            Dense.select used stages basis
        ofBasis mixture.Walk (Array.mapi keep mixture.Basis), weights |> Array.filter (fun weight -> weight <> 0.0)
