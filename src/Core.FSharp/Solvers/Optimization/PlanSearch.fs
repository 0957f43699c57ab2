namespace PopFun.Core

open System

/// What a search of all the plans has found.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal SearchedPlans = {
    /// The best first. The others are other hills, or other combinations of the choices.
    Found: LocalPlan list
    Terrain: Terrain
    /// How many descents were begun.
    Starts: int
    /// Whether every combination of the choices was tried.
    IsEnumerated: bool
}

/// The search of the whole space of plans. Ranges are screened at Sobol's points, and descents begin at those that are
/// better than their neighbours (Törn & Viitanen 1994). Choices are enumerated, or where they are too many, improved
/// by changing one or two at a time.
[<RequireQualifiedAccess>]
module internal PlanSearch =
    [<Literal>]
    let MostCombinations = 10_000.0

    /// Plans that differ by less than this share of every range are on the same hill.
    [<Literal>]
    let SameHill = 0.05

    /// From so many ranges on, learning the curvature is most of a descent, so the first passes it on to the others.
    [<Literal>]
    let private ManyRanges = 8

    let private countOf (domain: PlanDomain) : int =
        match domain with
        | PlanDomain.Options(count, _) -> count
        | PlanDomain.Range _ -> 1

    let combinations (problem: PlanProblem) : float =
        problem.Domains |> Array.fold (fun product domain -> product * float (countOf domain)) 1.0

    /// The plan with these options picked.
    let private picked (problem: PlanProblem) (plan: float[]) (picks: int[]) : float[] =
        Vec.init plan.Length (fun index ->
            match problem.Domains[index] with
            | PlanDomain.Options(_, at) -> at picks[index]
            | PlanDomain.Range _ -> plan[index])

    let private between (from: float[]) (until: float[]) (share: float) : float[] =
        Array.map2 (fun first last -> if share = 1.0 then last else first + share * (last - first)) from until

    /// A plan that is over a budget is drawn back towards one that is not, so that it says something of the feasible ones.
    let private affordable (problem: PlanProblem) (anchor: float[] option) (plan: float[]) : float[] =
        let rec bisect (from: float[]) (inside: float) (outside: float) =
            let middle = 0.5 * (inside + outside)
            if outside - inside < 1e-3 * outside || outside < 1e-7 then
                between from plan inside
            elif PlanProblem.formulaExcess problem (between from plan middle) = 0.0 then
                bisect from middle outside
            else
                bisect from inside middle
        match anchor with
        | Some from when PlanProblem.formulaExcess problem plan > 0.0 -> bisect from 0.0 1.0
        | _ -> plan

    /// The plans with the choices of `origin` that are looked at first, and whether any was invalid. Those that are
    /// `lopsided` lie near the bounds, where the hills of a concave aim are.
    let private screen
        (settings: Settings)
        (problem: PlanProblem)
        (bits: int, lopsided: bool)
        (origin: float[])
        : PlanValue[] * bool =
        let count = (PlanProblem.ranges problem).Length
        let corners =
            if count <= 3 then
                Array.init (1 <<< count) (fun corner -> Vec.init count (fun axis -> float ((corner >>> axis) &&& 1)))
            else
                [| Array.zeroCreate count; Vec.ones count |]
        let outward (share: float) =
            if lopsided then share ** 4.0 / (share ** 4.0 + (1.0 - share) ** 3.0) else share
        let spread =
            Sobol.coordinates (RandomStream(settings.Seed, "plans", (if lopsided then int64 bits else 0L))) count bits
            |> Array.transpose
            |> Array.map (Array.map outward)
        let plans =
            Array.append corners spread
            |> Array.map (PlanProgram.planAt problem origin)
            |> Array.append [| origin |]
        let anchor = plans |> Seq.skip 1 |> Seq.tryFind (fun plan -> PlanProblem.formulaExcess problem plan = 0.0)
        let found = Work.map settings plans.Length (Array.get plans >> affordable problem anchor >> problem.Evaluate)
        let towards (valid: PlanValue) (index: int) =
            found[index]
            |> Option.orElseWith (fun () ->
                [ 0.5; 0.2 ] |> List.tryPick (between valid.Plan plans[index] >> problem.Evaluate))
        match Array.tryPick id found with
        | Some valid ->
            Work.map settings plans.Length (towards valid) |> Array.choose id, Array.exists Option.isNone found
        | None -> [||], true

    /// How much the aim varies among the better half of some plans.
    let private sizeOf (found: PlanValue[]) : float =
        let values = found |> Array.map _.Values[0] |> Array.filter Double.IsFinite |> Array.sort
        [
            if values.Length > 0 then
                values[values.Length / 2] - values[0]
                Array.last values - values[0]
        ]
        |> List.tryFind (fun size -> size > 1e-9 * abs values[0])
        |> Option.defaultValue (if values.Length > 0 && values[0] <> 0.0 then abs values[0] else 1.0)

    /// The best of each hill, in order.
    let apart (problem: PlanProblem) (plan: 'T -> PlanValue) (found: 'T seq) : 'T list =
        let add (kept: 'T list) (next: 'T) =
            let isNear (other: 'T) =
                let first, second = (plan other).Plan, (plan next).Plan
                PlanProblem.distance problem first second < SameHill
                && Array.map3
                    (fun (domain: PlanDomain) one two -> domain.IsRange || one = two)
                    problem.Domains
                    first
                    second
                   |> Array.forall id
            if List.exists isNear kept then kept else next :: kept
        found |> Seq.sortBy (plan >> PlanProblem.rank problem) |> Seq.fold add [] |> List.rev

    /// First the plans that are better than their nearest neighbours, and then the best of the rest.
    let private startsAmong (problem: PlanProblem) (least: int, most: int) (screened: PlanValue[]) : PlanValue[] =
        let sorted = Array.sortBy (PlanProblem.rank problem) screened
        let isPeak (place: int) =
            let distances = sorted |> Array.map (_.Plan >> PlanProblem.distance problem sorted[place].Plan)
            Array.init sorted.Length id
            |> Array.sortBy (Array.get distances)
            |> Array.truncate (if (PlanProblem.ranges problem).Length = 1 then 4 else 6)
            |> Array.forall (fun other -> other >= place)
        let peaks, others = Array.init sorted.Length id |> Array.partition isPeak
        Array.append peaks others
        |> Array.truncate (Math.Clamp(peaks.Length, least, most))
        |> Array.map (Array.get sorted)

    /// The hills of one combination of the choices, roughly climbed. A `thorough` search has more starts.
    let private climbed
        (settings: Settings)
        (problem: PlanProblem)
        (isThorough: bool)
        (origin: float[])
        : Terrain * PlanValue[] =
        let count = (PlanProblem.ranges problem).Length
        let bits, starts =
            match isThorough, problem.IsSampled with
            | false, _ -> 3, (1, 2)
            | true, true -> (if count = 1 then 4 else 5), (2, 3)
            | true, false when count <= 2 -> 6, (3, 8)
            | true, false -> (if count < ManyRanges then 6 else 4), (4, 4)
        let screened, hasEdges = screen settings problem (bits, false) origin
        let terrain: Terrain = { Problem = problem; Size = sizeOf screened; HasEdges = hasEdges; Curvature = None }
        let lopsided (bits: int) (most: int) =
            screen settings problem (bits, true) origin |> fst |> startsAmong problem (most, most)
        let isWide = isThorough && count > 2 && not problem.IsSampled
        let begun = Array.append (startsAmong problem starts screened) (if isWide then lopsided 4 4 else [||])
        let climb (known: Terrain) (from: PlanValue[]) =
            Work.map settings from.Length (Array.get from >> PlanDescent.approach settings known)
        let known, tops =
            if count >= ManyRanges && begun.Length > 1 && not problem.IsSampled then
                let first, learnt = PlanDescent.explore settings terrain begun[0]
                learnt, Array.append [| first |] (climb learnt begun[1..])
            else
                terrain, climb terrain begun
        let levels = tops |> Array.filter PlanProblem.isFeasible |> Array.map _.Values[0]
        // Where the starts have ended on hills of different heights, there may be more.
        if isWide && levels.Length > 0 && Array.max levels - Array.min levels > 2e-3 * terrain.Size then
            known, Array.append tops (climb terrain (lopsided 7 (if problem.IsSmooth && count <= 100 then 40 else 8)))
        else
            known, tops

    /// The same, with how many starts there were. The higher hills of a sketch are then climbed in the model itself.
    let private hills
        (settings: Settings)
        (problem: PlanProblem)
        (isThorough: bool)
        (origin: float[])
        : Terrain * PlanValue[] * int =
        let ofSketch (sketch: float[] -> PlanValue option) =
            let sketched, rough = climbed settings { problem with Evaluate = sketch } isThorough origin
            let terrain, all = { sketched with Problem = problem }, apart problem id rough
            let tops =
                all
                |> List.filter (fun top -> top.Values[0] <= all.Head.Values[0] + 0.2 * terrain.Size)
                |> List.truncate (if problem.IsSmooth then all.Length else 4)
                |> Array.ofList
            let again (top: PlanValue) =
                problem.Evaluate top.Plan |> Option.map (PlanDescent.approach settings terrain)
            terrain, Work.map settings tops.Length (Array.get tops >> again) |> Array.choose id, rough.Length
        problem.Sketch
        |> Option.map ofSketch
        |> Option.filter (fun (_, found, _) -> found.Length > 0)
        |> Option.defaultWith (fun () ->
            let terrain, found = climbed settings problem isThorough origin
            terrain, found, found.Length)

    /// Finishes the best hill, and those that may yet overtake it. A sampled aim is left to a larger sample.
    let private finished (settings: Settings) (terrain: Terrain) (rough: PlanValue seq) : LocalPlan list =
        match apart terrain.Problem id rough with
        | [] -> []
        | best :: _ as all ->
            let isClose (found: PlanValue) = found.Values[0] <= best.Values[0] + 0.01 * terrain.Size
            let close =
                all
                |> List.takeWhile isClose
                |> List.truncate (if terrain.Problem.IsSampled then 0 else 3)
                |> Array.ofList
            let others = all |> List.skip close.Length |> List.map PlanDescent.asItIs
            let tops = Work.map settings close.Length (Array.get close >> PlanDescent.finish settings terrain)
            // A finished plan is never worse than its start, and comes first in a tie.
            apart terrain.Problem _.Best (List.ofArray tops @ others)

    /// The picks that differ from these in one choice, and lazily those that differ in two.
    let private neighbours (counts: int[]) (picks: int[]) : int[][] * Lazy<int[][]> =
        let others (index: int) =
            if counts[index] <= 16 then
                Array.init counts[index] id
            else
                [|
                    for power in 0..30 do
                        yield! [ picks[index] - (1 <<< power); picks[index] + (1 <<< power) ]
                |]
            |> Array.filter (fun pick -> pick >= 0 && pick < counts[index] && pick <> picks[index])
        let moves = [|
            for index in 0 .. picks.Length - 1 do
                for pick in others index -> index, pick
        |]
        let changed (from: int[]) (index: int, pick: int) = Array.updateAt index pick from
        let pairs () =
            Seq.allPairs moves moves
            |> Seq.filter (fun (first, second) -> snd first > picks[fst first] && snd second < picks[fst second])
            |> Seq.filter (fun (first, second) -> fst first <> fst second)
            |> Seq.truncate (int MostCombinations)
            |> Seq.map (fun (first, second) -> changed (changed picks first) second)
            |> Array.ofSeq
        Array.map (changed picks) moves, lazy (pairs ())

    /// Local search from the lowest choices, the highest, and some at random. It gives where each ends.
    let private exchanged
        (settings: Settings)
        (problem: PlanProblem)
        (score: int[] -> (float * float * float) * PlanValue option)
        : PlanValue[] =
        let counts = Array.map countOf problem.Domains
        let rec improve (picks: int[]) (level: float * float * float, found: PlanValue option) =
            let best (candidates: int[][]) =
                Work.map settings candidates.Length (fun index -> candidates[index], score candidates[index])
                |> Array.filter (fun (_, (own, _)) -> own < level)
                |> Array.sortBy (snd >> fst)
                |> Array.tryHead
            let singles, pairs = neighbours counts picks
            match best singles |> Option.orElseWith (fun () -> best pairs.Value) with
            | Some(next, scored) -> improve next scored
            | None -> found
        let start (index: int) =
            let random = RandomStream(settings.Seed, "choices", int64 index)
            counts |> Array.map (fun count -> if index < 2 then index * (count - 1) else random.Next count)
        Work.map settings (if problem.IsSampled then 4 else 8) (start >> fun picks -> improve picks (score picks))
        |> Array.choose id

    /// The best plan of each combination that was tried, or of each local search.
    let private ofChoices (settings: Settings) (problem: PlanProblem) (origin: float[]) : PlanValue[] =
        let hasRanges, total = (PlanProblem.ranges problem).Length > 0, combinations problem
        let solve (plan: float[]) =
            if hasRanges then
                hills settings problem false plan
                |> (fun (_, found, _) -> found)
                |> Array.sortBy (PlanProblem.rank problem)
                |> Array.tryHead
            else
                problem.Evaluate plan
        let score (picks: int[]) =
            let plan = picked problem origin picks
            match (if hasRanges then 0.0 else PlanProblem.formulaExcess problem plan) with
            | 0.0 ->
                let found = solve plan
                found |> Option.fold (fun _ -> PlanProblem.rank problem) (infinity, 0.0, 0.0), found
            | excess -> (excess, infinity, 0.0), None
        let picksOf (position: int) =
            Array.mapFoldBack (fun domain rest -> rest % countOf domain, rest / countOf domain) problem.Domains position
            |> fst
        if total > MostCombinations then
            exchanged settings problem score
        else
            let scored = Work.map settings (int total) (picksOf >> score)
            match Array.choose snd scored with
            | [||] ->
                Array.init scored.Length id
                |> Array.minBy (Array.get scored >> fst)
                |> picksOf
                |> picked problem origin
                |> solve
                |> Option.toArray
            | found -> found

    /// Searches every plan. `origin` is one to try first, whose ranges are inside their bounds.
    let run (settings: Settings) (problem: PlanProblem) (origin: float[]) : SearchedPlans =
        let total, hasRanges = combinations problem, (PlanProblem.ranges problem).Length > 0
        let combined =
            if hasRanges && total = 1.0 then
                [||]
            else
                ofChoices settings problem origin |> Array.sortBy (PlanProblem.rank problem)
        let leaders =
            if not hasRanges then [||]
            elif total = 1.0 then [| origin |]
            else combined |> Array.truncate 8 |> Array.map _.Plan
        let terrains, tops, starts =
            Work.map settings leaders.Length (Array.get leaders >> hills settings problem true) |> Array.unzip3
        let terrain: Terrain = {
            Problem = problem
            Size =
                if hasRanges && terrains.Length > 0 then
                    terrains |> Seq.map _.Size |> Seq.max
                else
                    sizeOf combined
            HasEdges = terrains |> Array.exists _.HasEdges
            Curvature = terrains |> Array.tryPick _.Curvature
        }
        {
            Found =
                if hasRanges then
                    finished settings terrain (Array.concat tops)
                else
                    [ for found in combined -> PlanDescent.asItIs found ]
            Terrain = terrain
            Starts = Array.sum starts
            IsEnumerated = total <= MostCombinations
        }
