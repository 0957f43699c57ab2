/// The lineages of models in continuous time: the strongly connected components (Tarjan 1972) of the graph on
/// (environment, stage), in which every stage also leads to itself.
[<RequireQualifiedAccess>]
module internal PopFun.Core.ContinuousLineages

/// The births, and all rates: positive where one is ever other than zero in the chosen environments.
let private support
    (birthFactor: float)
    (piecesOf: int -> Piece[])
    (environments: Rates[])
    (chosen: int[])
    : Matrix * Matrix =
    let total (formulas: Rates -> FormulaMatrix) =
        chosen
        |> Array.map (fun index -> Linear.averageBy abs (piecesOf index) (formulas environments[index]))
        |> Array.reduce Dense.add
    let births = total _.Births
    births, Dense.addScaled birthFactor births (total _.Losses)

let private restrict (stages: int[]) (rates: Rates) : Rates = {
    rates with
        Births = FormulaMatrix.select stages stages rates.Births
        Losses = FormulaMatrix.select stages stages rates.Losses
}

let ofPeriodic (birthFactor: float) (model: Periodic) : LineageClass[] =
    let all = Array.init model.Environments.Length id
    let piecesOf (index: int) =
        model.Pieces |> Array.filter (fun piece -> piece.Environment = index)
    let births, links = support birthFactor piecesOf model.Environments all
    let successors = Graph.ofMatrix links
    let describe (stages: int[]) =
        let own = Array.map (restrict stages) model.Environments
        let at (factor: float) =
            Linear.PeriodicOde(Array.map (Linear.rates factor) own, model.Pieces)
        let isReached (start: Start) =
            (Graph.reachable successors (LineageClass.occupied start))[stages[0]]
        LineageClass.plain at all [| stages |] (not (Dense.isZero (Dense.select stages stages births))) isReached
    Array.map describe (Graph.classes successors)

let ofSwitched (birthFactor: float) (model: Switched) : LineageClass[] =
    let pieces = (CutPeriod.orUnit model.Seasons).Pieces
    let switches = Linear.averageBy abs pieces model.Switching
    let moves = Graph.ofMatrix (Dense.transpose switches)
    let closed = (Chain.closedClasses switches)[0]
    let generator = Linear.generator model.Switching
    let size = model.Stages.Length
    let successors =
        lazy
            Array.concat [|
                for index in 0 .. moves.Length - 1 ->
                    Graph.ofMatrix (snd (support birthFactor (fun _ -> pieces) model.Environments [| index |]))
                    |> Array.mapi (fun stage targets ->
                        Array.append
                            (Array.map ((+) (index * size)) targets)
                            (moves[index] |> Array.map (fun next -> next * size + stage)))
            |]
    let describe (environments: int[]) (births: Matrix) (stages: int[]) =
        let own = environments |> Array.map (fun index -> restrict stages model.Environments[index])
        let isRecurrent = environments[0] = closed[0]
        let at (factor: float) =
            let rates = Array.map (Linear.rates factor) own
            if isRecurrent && own.Length = 1 then
                Linear.PeriodicOde(rates, pieces)
            else
                Linear.SwitchedOde {
                    Generator = FormulaMatrix.select environments environments generator
                    Rates = rates
                    Seasons = model.Seasons
                }
        let isReached (start: Start) =
            let first = defaultArg start.Environment closed[0]
            let reached =
                Graph.reachable successors.Value (LineageClass.occupied start |> Array.map ((+) (first * size)))
            reached[environments[0] * size + stages[0]]
        let hasBirths = not (Dense.isZero (Dense.select stages stages births))
        {
            LineageClass.plain at environments [| stages |] hasBirths isReached with
                IsRecurrent = isRecurrent
                Persistence = if isRecurrent then Supports.Persists else Supports.Fatal
        }
    Graph.classes moves
    |> Array.collect (fun environments ->
        let births, links = support birthFactor (fun _ -> pieces) model.Environments environments
        Graph.classes (Graph.ofMatrix links) |> Array.map (describe environments births))
