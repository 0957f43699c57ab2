// The mesh for piecewise polynomial collocation of the age model's integral equations (Brunner 2004).
namespace PopFun.Core

open System

/// Times of birth, cut into panels. A function of the time of birth is a polynomial on each panel, held as its
/// values at the nodes. The panels repeat before the first edge and after the last.
[<NoEquality; NoComparison>]
type internal BirthTimeMesh = {
    AgeRates: AgeRates
    Edges: float[]
    /// The nodes of each panel.
    Basis: GaussRule
    /// For integrals along a life.
    Rule: GaussRule
    AgeCuts: float[]
    /// Whether every time at which a rate jumps is an edge.
    IsAligned: bool
} with

    member this.Panels: int = this.Edges.Length - 1
    member this.Span: float = this.Edges[this.Panels] - this.Edges[0]
    member this.Count: int = this.Panels * this.Basis.Order
    member this.Width(panel: int) : float = this.Edges[panel + 1] - this.Edges[panel]

    member this.Time(node: int) : float =
        let panel = node / this.Basis.Order
        this.Edges[panel] + this.Width panel * this.Basis.Nodes[node % this.Basis.Order]

    /// A node's weight in an integral over the span.
    member this.Weight(node: int) : float =
        this.Width(node / this.Basis.Order) * this.Basis.Weights[node % this.Basis.Order]

[<RequireQualifiedAccess>]
module internal BirthTimeMesh =
    /// The most points, along the lives of all cohorts together, that refining may lead to.
    [<Literal>]
    let private MostPoints = 8e6

    /// The repetition and the panel that a time falls in.
    let locate (mesh: BirthTimeMesh) (time: float) : struct (int * int) =
        let lap = floor ((time - mesh.Edges[0]) / mesh.Span)
        let found = Array.BinarySearch(mesh.Edges, time - lap * mesh.Span)
        struct (int lap, Math.Clamp((if found >= 0 then found else ~~~found - 1), 0, mesh.Panels - 1))

    /// A function of the time of birth, from its values at the nodes.
    let interpolate (mesh: BirthTimeMesh) (values: float[]) (time: float) : float =
        let struct (lap, panel) = locate mesh time
        let basis = Array.zeroCreate mesh.Basis.Order
        let share = (time - float lap * mesh.Span - mesh.Edges[panel]) / mesh.Width panel
        GaussRule.basis mesh.Basis share basis
        Vec.dotAt basis 0 values (panel * basis.Length) basis.Length

    /// The times of an interval at which a rate may jump.
    let stopsBetween (life: AgeRates) (from: float) (until: float) : float seq =
        match life.Period with
        | None -> Seq.empty
        | Some period ->
            seq { floor (from / period) .. floor (until / period) }
            |> Seq.collect (fun lap -> life.TimeStops |> Seq.map (fun stop -> lap * period + stop))
            |> Seq.filter (fun time -> time > from && time < until)

    /// Once the order has stopped rising, each level halves every part `halvings` times: two levels must not agree
    /// on a narrow part merely because they treat it alike.
    let private subdivide (halvings: int) (widest: float) (edges: float[]) : float[] = [|
        edges[0]
        for from, until in Array.pairwise edges do
            let parts = max (2.0 ** float (max 0 halvings)) (ceil ((until - from) / widest - 1e-9))
            for part in 1.0 .. parts - 1.0 do
                from + (until - from) * part / parts
            until
    |]

    /// About how many points all the cohorts of a mesh have together.
    let points (mesh: BirthTimeMesh) : float =
        let life = mesh.AgeRates
        let stops =
            match life.Period with
            | Some period when not mesh.IsAligned -> float life.TimeStops.Length / period
            | _ -> 0.0
        let parts = float mesh.AgeCuts.Length + life.Oldest * (float mesh.Panels / mesh.Span + stops)
        float mesh.Count * parts * float mesh.Rule.Order

    /// A jump at a time leaves a kink, one generation before and after it, for each age at which a rate jumps.
    /// Kinks of later generations are milder, and are kept while they are few.
    let private withKinks (life: AgeRates) (fold: float seq -> float[]) (most: int) (edges: float[]) : float[] =
        let rec spread (generation: int) (known: float[]) =
            if generation = 4 || float known.Length * float life.AgeJumps.Length > 1e5 then
                known
            else
                let next =
                    fold (
                        known
                        |> Seq.collect (fun time ->
                            life.AgeJumps |> Seq.collect (fun age -> [ time - age; time + age ]))
                    )
                if next.Length > (if generation = 0 then most else min most 32) then
                    known
                else
                    spread (generation + 1) next
        // A narrow peak in age echoes each edge as a narrow feature. As many of its cuts are used as can be afforded.
        let kinks = spread 0 edges
        let echoes (stride: int) =
            let ages = life.AgePeaks |> Array.chunkBySize stride |> Array.map (fun cuts -> cuts[cuts.Length / 2])
            if float edges.Length * float ages.Length > 1e5 then
                None
            else
                edges
                |> Seq.collect (fun time -> ages |> Seq.collect (fun age -> [ time - age; time + age ]))
                |> Seq.append kinks
                |> fold
                |> Some
                |> Option.filter (fun found -> found.Length <= most / 2)
        if life.AgePeaks.Length = 0 then
            kinks
        else
            defaultArg (List.tryPick echoes [ 1; 2; 4; 8; 16 ]) kinks

    /// Ever finer calendars from `from` to `until`, with edges at `marks`, while their cost is bearable.
    /// Where they `repeat`, kinks that leave at one end come in at the other.
    let private refinements
        (life: AgeRates)
        (repeat: bool)
        (from: float)
        (until: float)
        (marks: float seq)
        : BirthTimeMesh seq =
        let span = until - from
        let fold (times: float seq) =
            let inside (time: float) =
                if repeat then from + AgeRates.phase span (time - from) else time
            times
            |> Seq.map inside
            |> Seq.filter (fun time -> time > from + 1e-11 * span && time < until - 1e-11 * span)
            |> AgeRates.edgesWithin (2e-14 * (span + life.Oldest)) from until
        let affordable = sqrt (MostPoints / 16.0 * span / (if repeat then life.Oldest else min span life.Oldest))
        let most = int (min affordable (if repeat then 400.0 else 1e5))
        let stops = stopsBetween life from until |> Seq.truncate (most + 1) |> Array.ofSeq
        let isAligned = stops.Length <= most
        let edges = fold (if isAligned then Seq.append marks stops else marks) |> withKinks life fold (most / 2)
        let widest = min span (min (defaultArg life.Period span) (2.0 * life.Oldest))
        // Lives far shorter than the period need many panels from the start, and then gain more from the order.
        let shrink = if repeat && span > 16.0 * widest then 1.25 else 2.0
        let isCrowded = float edges.Length > 0.25 * float most
        Seq.init 12 (fun level ->
            let rule = GaussRule.ofOrder (min 12 (if isCrowded then 2 + level else 4 + 2 * level))
            let halvings = level - (if isCrowded then 10 else 4)
            {
                AgeRates = life
                Edges = subdivide halvings (max widest (span / float (max 1 (most / 4))) / shrink ** float level) edges
                Basis = rule
                // Stops too many to be edges cut each life into stretches so short that a few points do.
                Rule = if isAligned then rule else GaussRule.ofOrder (min 12 (2 + level))
                AgeCuts = subdivide halvings (life.Oldest / 2.0 ** float (min level 5)) life.AgeCuts
                IsAligned = isAligned
            })
        |> Seq.indexed
        |> Seq.takeWhile (fun (level, mesh) ->
            // Along an interval the cohorts are not stored, so more of them can be afforded.
            let cost = points mesh * (if repeat then 1.0 else 0.4 * min 1.0 (span / life.Oldest))
            cost <= (if level < 3 then 3.0 else 1.0) * MostPoints && (not repeat || mesh.Count <= 2000))
        |> Seq.map snd

    /// Ever finer calendars of the period that ends at `until`. Without a period any span repeats.
    let ofPeriod (life: AgeRates) (span: float) (until: float) : BirthTimeMesh seq =
        refinements life true (until - span) until []

    /// Ever finer calendars of one interval.
    let ofInterval (life: AgeRates) (from: float) (until: float) (marks: float seq) : BirthTimeMesh seq =
        refinements life false from until marks

    /// A mesh of one node, for following single cohorts. Its ages are finer at each level.
    let single (life: AgeRates) (level: int) : BirthTimeMesh =
        let widest = min life.Oldest (defaultArg life.Period infinity)
        {
            AgeRates = life
            Edges = [| 0.0; 4.0 * life.Oldest |]
            Basis = GaussRule.ofOrder 1
            Rule = GaussRule.ofOrder (min 14 (8 + 2 * level))
            AgeCuts = subdivide (level - 3) (max (1e-5 * life.Oldest) (widest / 3.0 ** float level)) life.AgeCuts
            IsAligned = life.Period.IsNone
        }

    /// Ever finer calendars for a population that has settled. Without a period all cohorts are then alike.
    let settled (life: AgeRates) : BirthTimeMesh seq =
        match life.Period with
        | Some period -> ofPeriod life period period
        | None -> Seq.init 10 (single life)

    /// Solves on each mesh until two answers agree to `aim`, given how far apart two are. `solve` sees the
    /// answer before, and gives None where the mesh is too coarse. Returns the last answer and its error.
    let converge
        (aim: float)
        (distance: 'T -> 'T -> float)
        (solve: 'T option -> BirthTimeMesh -> 'T option)
        (meshes: BirthTimeMesh seq)
        : ('T * float) option =
        use source = meshes.GetEnumerator()
        // Once two meshes have given an error, a stop leaves their answer.
        let solveUnlessStopped (best: ('T * float) option) =
            try
                Some(solve (Option.map fst best) source.Current)
            with :? StoppedException when best |> Option.exists (fun (_, error) -> error < infinity) ->
                None
        let rec refine (best: ('T * float) option) (earlier: float) (fall: float) =
            if not (source.MoveNext()) then
                best
            else
                let previous = Option.map fst best
                match solveUnlessStopped best, previous with
                | None, _ -> best
                | Some None, _ -> refine best earlier fall
                | Some(Some found), None -> refine (Some(found, infinity)) 0.0 fall
                | Some(Some found), Some last ->
                    let gap = distance last found
                    if gap <= aim && earlier <= 1e5 * aim then
                        Some(found, gap)
                    else
                        // Past an unresolved kink the error falls unevenly, and two answers may agree by chance:
                        // the error is no less than the gap that the earlier fall leads one to expect.
                        let expected = earlier * (if source.Current.IsAligned then fall else 0.25)
                        refine
                            (Some(found, max gap expected))
                            gap
                            (if earlier > 0.0 then min 0.25 (gap / earlier) else fall)
        refine None 0.0 0.01
