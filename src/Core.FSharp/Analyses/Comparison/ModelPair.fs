namespace PopFun.Core

/// One of two matrix models, with its stages and environments in the order that they share.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal PairedRates = {
    Parts: Part[]
    /// Chances or rates, with the environment now in rows. Independent years have one row, and a cycle none.
    Switching: FormulaMatrix
}

/// Two matrix models, matched cell by cell.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal ModelPair = {
    /// The one whose names, order and start the pair has.
    Host: LinearModel
    /// The host's environments, with the period cut wherever the rates of either are not smooth.
    Shape: Succession
    First: PairedRates
    Second: PairedRates
    BirthsNamed: bool
}

/// Matches stages by name, and environments by name or else by order. A lone environment is paired with each of several.
[<RequireQualifiedAccess>]
module internal ModelPair =
    let private fail (cause: string) (remedy: string) : Result<'T, Problem list> = Problem.fail "compare" cause remedy

    let environmentNames (succession: Succession) : string[] =
        match succession with
        | Succession.Cycle seasons -> seasons |> Array.map _.Name
        | Succession.Random(years, _) -> years |> Array.map _.Name
        | Succession.Periodic model -> model.Environments |> Array.map _.Name
        | Succession.Switched model -> model.Environments |> Array.map _.Name

    /// The parts of each environment.
    let private grouped (succession: Succession) : Part[][] =
        match succession with
        | Succession.Random(years, chain) ->
            years |> Array.map (fun year -> Tables.parts (Succession.Random([| year |], chain)))
        | Succession.Cycle _
        | Succession.Periodic _
        | Succession.Switched _ -> Tables.parts succession |> Array.map Array.singleton

    /// For each name its place among the others, if they are the same names.
    let private byName (names: string[]) (others: string[]) : int[] option =
        let places =
            if names = others then
                Array.init names.Length id
            else
                Array.choose (Names.labelFinder others) names
        if names.Length = others.Length && (Array.distinct places).Length = names.Length then
            Some places
        else
            None

    let private stageOrder (names: string[]) (others: string[]) : Result<int[], Problem list> =
        let isUnnamed (own: string[]) = own = Names.numbered own.Length
        match byName names others with
        | Some places -> Ok places
        | None when names.Length = others.Length && (isUnnamed names || isUnnamed others) ->
            Ok(Array.init names.Length id)
        | None ->
            fail
                ("The stages differ: one model has " + Say.list names + ", and the other " + Say.list others + ".")
                "Give both the same stages, in any order. One that a population lacks can be a row and a column of zeros."

    /// Seasons keep their order, so their names count only where one cycle is the other begun elsewhere.
    let private environmentOrder (host: Succession) (guest: Succession) : Result<int[], Problem list> =
        let names, others = environmentNames host, environmentNames guest
        let keepsOrder (places: int[]) =
            host.IsStochastic
            || host.IsDiscrete
               && places = Array.init places.Length (fun index -> (places[0] + index) % places.Length)
        if host.IsDiscrete <> guest.IsDiscrete then
            fail "One model is in discrete time, and the other in continuous time." "Compare two of one kind."
        elif others.Length = 1 then
            Ok(Array.zeroCreate names.Length)
        elif host.IsStochastic <> guest.IsStochastic then
            fail "One model has a cycle of seasons, and the other a random environment." "Compare two of one kind."
        elif names.Length <> others.Length then
            fail
                ("One model has "
                 + Say.counted names.Length "environment"
                 + ", and the other "
                 + string<int> others.Length
                 + ".")
                "Give both as many. In a random environment, one that a model lacks can have a chance of 0."
        else
            byName names others
            |> Option.filter keepsOrder
            |> Option.defaultValue (Array.init names.Length id)
            |> Ok

    let private alignParts (host: Part[], guest: Part[]) : Result<Part list, Problem list> =
        let align (own: Part, other: Part) =
            stageOrder own.Columns other.Columns
            |> Result.bind (fun columns ->
                stageOrder own.Rows other.Rows
                |> Result.map (fun rows -> {
                    own with
                        Births = FormulaMatrix.select rows columns other.Births
                        Others = FormulaMatrix.select rows columns other.Others
                }))
        if host.Length = guest.Length then
            Problem.traverse align (List.ofArray (Array.zip host guest))
        else
            fail "The two models' years have different numbers of seasons." "Give both the same seasons."

    let private switchings (host: Succession) (guest: Succession) (order: int[]) : FormulaMatrix * FormulaMatrix =
        let ofYears (isIndependent: bool) (chain: Chain) (places: int[]) =
            Matrix.init (if isIndependent then 1 else places.Length) places.Length (fun row next ->
                (chain.After places[row])[places[next]])
            |> FormulaMatrix.ofMatrix
        let same, isLone = Array.init order.Length id, (environmentNames guest).Length = 1
        match host, (if isLone then host else guest), (if isLone then same else order) with
        | Succession.Random(_, own), Succession.Random(_, other), places ->
            let isIndependent = own.Rows.Length = 1 && other.Rows.Length = 1
            ofYears isIndependent own same, ofYears isIndependent other places
        | Succession.Switched own, Succession.Switched other, places ->
            own.Switching, FormulaMatrix.select places places other.Switching
        | (Succession.Cycle _ | Succession.Random _ | Succession.Periodic _ | Succession.Switched _), _, _ ->
            FormulaMatrix.ofMatrix Gradient.noSwitching, FormulaMatrix.ofMatrix Gradient.noSwitching

    /// None where nothing depends on time.
    let private cutsOf (succession: Succession) : float[] =
        match succession with
        | Succession.Periodic model when not model.IsConstant -> (CutPeriod model.Pieces).Cuts
        | Succession.Switched model -> model.Stops
        | Succession.Cycle _
        | Succession.Random _
        | Succession.Periodic _ -> [||]

    let private withCutsOf (guest: Succession) (host: Succession) : Result<Succession, Problem list> =
        let own, other = cutsOf host, cutsOf guest
        let cuts = Array.append own other |> Array.distinct |> Array.sort
        match host with
        | _ when other.Length = 0 -> Ok host
        | _ when own.Length > 0 && Array.last own <> Array.last other ->
            fail
                ("The periods differ: "
                 + Show.number (Array.last own)
                 + " and "
                 + Show.number (Array.last other)
                 + ".")
                "Make the period a parameter of one model, and change it by `With`."
        | Succession.Periodic model ->
            let owned (piece: Piece) = {
                piece with
                    Environment = (model.Pieces |> Array.findBack (fun whole -> whole.From <= piece.From)).Environment
            }
            Ok(
                Succession.Periodic {
                    model with
                        Pieces = Array.map owned (CutPeriod.between cuts).Pieces
                        Period = Array.last cuts
                }
            )
        | Succession.Switched model -> Ok(Succession.Switched { model with Stops = cuts })
        | Succession.Cycle _
        | Succession.Random _ -> Ok host

    let private ofSuccessions
        (host: LinearModel, own: Succession)
        (guest: LinearModel, other: Succession)
        : Result<ModelPair, Problem list> =
        let birthsNamed = host.BirthsNamed && guest.BirthsNamed
        // Where one names no births, only whole cells can be compared.
        let joined (part: Part) = {
            part with
                Births = FormulaMatrix.ofMatrix (Dense.zeros part.Rows.Length part.Columns.Length)
                Others = FormulaMatrix.subtract part.Others (FormulaMatrix.scale -1.0 part.Births)
        }
        let rates (parts: Part[]) (switching: FormulaMatrix) : PairedRates = {
            Parts = if birthsNamed then parts else Array.map joined parts
            Switching = switching
        }
        environmentOrder own other
        |> Result.bind (fun order ->
            let hostSwitching, guestSwitching = switchings own other order
            Array.zip (grouped own) (Array.map (Array.get (grouped other)) order)
            |> List.ofArray
            |> Problem.traverse alignParts
            |> Result.bind (fun aligned ->
                withCutsOf other own
                |> Result.map (fun shape -> {
                    ModelPair.Host = host
                    Shape = shape
                    First = rates (Tables.parts own) hostSwitching
                    Second = rates (List.concat aligned |> Array.ofList) guestSwitching
                    BirthsNamed = birthsNamed
                })))

    let create (first: LinearModel) (second: LinearModel) : Result<ModelPair, Problem list> =
        match first.Dynamics.Succession, second.Dynamics.Succession with
        | _ when first.Variation.IsSome || second.Variation.IsSome ->
            fail
                "With laws, crowding or a trend, a cell is not one number, so the models cannot be compared cell by cell."
                "Name what differs as parameters of one model, and change them by `With`."
        | Some own, Some other when (environmentNames own).Length = 1 && (environmentNames other).Length > 1 ->
            ofSuccessions (second, other) (first, own)
            |> Result.map (fun pair -> { pair with First = pair.Second; Second = pair.First })
        | Some own, Some other -> ofSuccessions (first, own) (second, other)
        | _ ->
            fail
                "Only models with one set of matrices can be compared cell by cell."
                "Name what differs as parameters of one model, and change them by `With`."

    /// The model of the pair's shape that has these rates. It has no parameters, laws or flows, and events only where nothing differs.
    let model (pair: ModelPair) (rates: PairedRates) : LinearModel =
        let events (index: int) (own: Event[] option) =
            let one, other = pair.First.Parts[index], pair.Second.Parts[index]
            let isSame (pick: Part -> FormulaMatrix) =
                FormulaMatrix.cells (pick one) = FormulaMatrix.cells (pick other)
            own |> Option.filter (fun _ -> isSame _.Births && isSame _.Others)
        let season (index: int) (own: Season) = {
            own with
                Births = rates.Parts[index].Births.Numbers
                Survival = rates.Parts[index].Others.Numbers
                Events = events index own.Events
        }
        let continuous (index: int) (own: Rates) = {
            own with
                Births = rates.Parts[index].Births
                Losses = FormulaMatrix.scale -1.0 rates.Parts[index].Others
                Events = events index own.Events
        }
        let succession =
            match pair.Shape with
            | Succession.Cycle seasons -> Succession.Cycle(Array.mapi season seasons)
            | Succession.Random(years, _) ->
                let written = rates.Switching.Numbers
                let rows = Array.init written.Rows (fun row -> Vec.shares (Dense.row row written))
                let year (first: int) (own: Year) =
                    { own with Seasons = own.Seasons |> Array.mapi ((+) first >> season) }, first + own.Seasons.Length
                Succession.Random(
                    fst (Array.mapFold year 0 years),
                    if rows.Length = 1 then
                        Chain.independent rows[0]
                    else
                        Chain.ofRows (Matrix(rows.Length, rows.Length, Array.concat rows))
                )
            | Succession.Periodic own ->
                Succession.Periodic { own with Environments = Array.mapi continuous own.Environments }
            | Succession.Switched own ->
                Succession.Switched {
                    own with
                        Environments = Array.mapi continuous own.Environments
                        Switching = rates.Switching
                }
        {
            pair.Host with
                Dynamics = Dynamics.Matrices succession
                BirthsNamed = pair.BirthsNamed
                Variation = None
                Symbols = lazy { pair.Host.Symbols.Value with Definitions = []; Switching = Some rates.Switching }
        }
