namespace PopFun.Core

/// Reproductive values V that the future can bring, for each row of a chain. Their logs log(V x) span the solution of
/// Poisson's equation for r, and their powers (V x)^θ span the eigenfunction behind Λ(θ).
[<NoEquality; NoComparison>]
type internal Mixture = {
    Walk: ProjectiveWalk
    /// The members, one in each row of a matrix: for each row of the chain, or else one matrix for all.
    Members: Matrix[]
    /// Where each matrix's members begin among all, and their total last.
    Offsets: int[]
    /// Under seasons, how many functions of time multiply each member.
    Waves: int
} with

    member this.Count: int = this.Offsets[this.Members.Length]

    /// The functions whose weights are fitted.
    member this.Terms: int =
        if this.Walk.Seasons.IsSome then
            this.Waves * (this.Count + this.Walk.Rows)
        else
            this.Count

    member this.GroupOf(row: int) : int = if this.Members.Length = 1 then 0 else row

[<RequireQualifiedAccess>]
module internal Mixture =
    let private ofMembers (walk: ProjectiveWalk) (members: Matrix[]) : Mixture = {
        Walk = walk
        Members = members
        Offsets = members |> Array.scan (fun offset own -> offset + own.Rows) 0
        Waves = 1
    }

    /// `count` of the candidates, each as far as can be from those before it, in the ratios of their entries to `values`.
    let private spreadOut (least: float) (values: float[]) (count: int) (candidates: float[][]) : Matrix =
        let size = values.Length
        let ratiosOf (candidate: float[]) =
            let ratios =
                Vec.init size (fun stage -> if values[stage] > 0.0 then candidate[stage] / values[stage] else 0.0)
            let mean = max 1e-300 (Vec.sum ratios / float size)
            Vec.init size (fun stage -> if ratios[stage] > least * mean then ratios[stage] / mean else least)
        let ratios = Array.map ratiosOf candidates
        let places = ratios |> Array.map (fun own -> Vec.init size (fun stage -> log own[stage]))
        let gaps, cells = Array.create candidates.Length infinity, ResizeArray<float>()
        let rec add (last: float[]) (left: int) =
            Stop.spend (float (size * gaps.Length))
            let mutable best = 0
            for index in 0 .. gaps.Length - 1 do
                let place = places[index]
                let mutable gap = 0.0
                for stage in 0 .. size - 1 do
                    gap <- gap + (place[stage] - last[stage]) * (place[stage] - last[stage])
                gaps[index] <- min gaps[index] gap
                if gaps[index] > gaps[best] then
                    best <- index
            if left > 0 && gaps.Length > 0 && gaps[best] > 1e-24 then
                for stage in 0 .. size - 1 do
                    cells.Add(ratios[best][stage] * values[stage])
                add places[best] (left - 1)
        add (Array.zeroCreate size) count
        Matrix(cells.Count / size, size, cells.ToArray())

    let empty (walk: ProjectiveWalk) : Mixture = ofMembers walk [| Dense.zeros 0 walk.Size |]

    /// Rows share their members if they would get too few each.
    let private select (walk: ProjectiveWalk) (count: int) (visits: Visit[]) : Mixture =
        if walk.Rows > 1 && count < 4 * walk.Rows then
            let common = Array.zeroCreate walk.Size
            for values in walk.Values do
                Vec.add (1.0 / float walk.Rows) values common
            ofMembers walk [| spreadOut (ProjectiveWalk.leastValue walk) common count (visits |> Array.map _.State) |]
        else
            let byRow = Array.init walk.Rows (fun _ -> ResizeArray<float[]>())
            for visit in visits do
                byRow[visit.Row].Add visit.State
            ofMembers
                walk
                (byRow
                 |> Array.mapi (fun row own ->
                     spreadOut (ProjectiveWalk.leastValue walk) walk.Values[row] (count / walk.Rows) (own.ToArray())))

    /// About `count` functions, from visits of the reversed walk.
    let choose (walk: ProjectiveWalk) (count: int) (visits: Visit[]) : Mixture =
        let waves = if walk.Seasons.IsSome then 1 + 2 * int (0.5 * sqrt (float (count / walk.Rows))) else 1
        { select walk (count / waves) visits with Waves = waves }

    /// The members whose weights are not zero, and those weights.
    let pruned (mixture: Mixture) (weights: float[]) : Mixture * float[] =
        let stages = Array.init mixture.Walk.Size id
        let keep (group: int) (members: Matrix) =
            let used =
                Array.init members.Rows id
                |> Array.filter (fun index -> weights[mixture.Offsets[group] + index] <> 0.0)
            Dense.select used stages members
        ofMembers mixture.Walk (Array.mapi keep mixture.Members), weights |> Array.filter (fun weight -> weight <> 0.0)
