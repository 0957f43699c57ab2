namespace PopFun.Core

open System.Collections.Generic

[<RequireQualifiedAccess>]
type VitalRates =
    | Whole of matrix: Matrix
    | Split of births: Matrix * survivalOrLosses: Matrix

[<RequireQualifiedAccess>]
type Litter =
    | Fixed of count: int
    | Table of chances: float list
    | Poisson of mean: float
    | Geometric of mean: float
    | NegativeBinomial of mean: float * dispersion: float

[<RequireQualifiedAccess>]
module Build =
    [<Literal>]
    let private Source = "model"

    let private hasEvenRows (faults: Faults) (plan: FormulaMatrixPlan) : bool =
        let lengths = plan.Cells.Numbers.UnequalRows
        for row in lengths |> List.tryFindIndex (fun length -> length <> lengths.Head) |> Option.toList do
            faults.Add(
                plan.Place + ", row " + string<int>(row + 1),
                $"This row has a length of {lengths[row]}, and the first of {lengths.Head}.",
                "Give every row a number for each column, zeros too."
            )
        lengths.IsEmpty

    let private environment (faults: Faults) (name: string, rates: VitalRates) : EnvironmentPlan =
        let place = "environment " + Say.quoted name
        let grid (part: string) (matrix: Matrix) = FormulaMatrixPlan.ofMatrix (place + ", " + part) matrix
        let content =
            match rates with
            | VitalRates.Whole matrix -> Content.Whole(grid "matrix" matrix)
            | VitalRates.Split(births, rest) ->
                Content.Split(Some(grid "births" births), Some(grid "survival or losses" rest))
        let grids = Blueprint.grids content
        if List.contains false (List.map (hasEvenRows faults) grids) then
            Blueprint.environment name place Content.Unreadable
        elif grids |> List.exists (fun plan -> plan.Cells.Numbers.Cells.Length = 0) then
            faults.Add(place, "A matrix is empty.", "Give it at least one stage.")
            Blueprint.environment name place Content.Unreadable
        else
            Blueprint.environment name place content

    let private checkNames (faults: Faults) (noun: string) (names: string list) : unit =
        if names.IsEmpty || List.exists System.String.IsNullOrWhiteSpace names then
            faults.Add(
                Source,
                "The list of " + noun + "s is empty, or one of them has no name.",
                "Give at least one, and name each."
            )
        for name in Option.toList (Names.firstRepeated names) do
            faults.Add(Source, "The " + noun + " " + Say.quoted name + " is named twice.", "Give each its own name.")

    let private matrices
        (finish: MatrixPlan -> MatrixPlan)
        (switching: SwitchingPlan)
        (environments: (string * VitalRates) list)
        : Result<Model, Problem list> =
        let faults = Faults()
        checkNames faults "environment" (List.map fst environments)
        let plan = {
            Blueprint.matrices (List.map (environment faults) environments) with
                Switching = switching
        }
        match switching with
        | SwitchingPlan.FromRows chain
        | SwitchingPlan.FromColumns chain when not (hasEvenRows faults chain) -> Error faults.Problems
        | _ -> Validation.model faults (Blueprint.ofBody Source (Body.Matrices(finish plan)))

    let private inContinuousTime (plan: MatrixPlan) : MatrixPlan = { plan with IsContinuous = true }

    let constant (rates: VitalRates) : Result<Model, Problem list> =
        matrices id SwitchingPlan.Unstated [ "always", rates ]

    let cycle (seasons: (string * VitalRates) list) : Result<Model, Problem list> =
        matrices id SwitchingPlan.Cycle seasons

    let independent (weights: float list) (environments: (string * VitalRates) list) : Result<Model, Problem list> =
        let row =
            if weights.IsEmpty then
                None
            else
                Some(FormulaMatrixPlan.ofMatrix "weights" (Matrix.ofRows [ weights ]))
        matrices id (SwitchingPlan.Independent row) environments

    let markovByRows (chances: Matrix) (environments: (string * VitalRates) list) : Result<Model, Problem list> =
        matrices id (SwitchingPlan.FromRows(FormulaMatrixPlan.ofMatrix "switching" chances)) environments

    let markovByColumns (chances: Matrix) (environments: (string * VitalRates) list) : Result<Model, Problem list> =
        matrices id (SwitchingPlan.FromColumns(FormulaMatrixPlan.ofMatrix "switching" chances)) environments

    let continuous (rates: VitalRates) : Result<Model, Problem list> =
        matrices inContinuousTime SwitchingPlan.Unstated [ "always", rates ]

    let continuousCycle (seasons: (string * float * VitalRates) list) : Result<Model, Problem list> =
        let timed (plan: EnvironmentPlan) (_: string, duration: float, _: VitalRates) = {
            plan with
                Duration = Some(Blueprint.number (plan.Place + ", duration") duration)
        }
        let finish (plan: MatrixPlan) = {
            inContinuousTime plan with
                Environments = List.map2 timed plan.Environments seasons
        }
        matrices finish SwitchingPlan.Cycle [ for name, _, rates in seasons -> name, rates ]

    let continuousMarkov (switching: Matrix) (environments: (string * VitalRates) list) : Result<Model, Problem list> =
        matrices
            inContinuousTime
            (SwitchingPlan.FromRows(FormulaMatrixPlan.ofMatrix "switching" switching))
            environments

    let private formula (faults: Faults) (place: string) (text: string) : Term = {
        Formula =
            ExprText.read
                faults
                { Parameters = HashSet(); Series = HashSet(); Groups = Grouping.None; Used = HashSet() }
                (fun () -> place)
                text
        Place = place
    }

    let pulsed (interval: float) (mortality: string) (offspring: Litter) : Result<Model, Problem list> =
        let faults = Faults()
        let law =
            match offspring with
            | Litter.Fixed count -> OffspringLaw.Fixed(float count)
            | Litter.Table chances -> OffspringLaw.Table(Array.ofList chances)
            | Litter.Poisson mean -> OffspringLaw.Poisson mean
            | Litter.Geometric mean -> OffspringLaw.Geometric mean
            | Litter.NegativeBinomial(mean, dispersion) -> OffspringLaw.NegativeBinomial(mean, dispersion)
        let plan: PulsePlan = {
            Interval = Blueprint.number "interval" interval
            Mortality = formula faults "mortality" mortality
            Offspring = { Law = OffspringLaw.map (Blueprint.number "offspring") law; Place = "offspring" }
        }
        Validation.model faults (Blueprint.ofBody Source (Body.Pulses plan))

    let age
        (period: float option)
        (oldest: float)
        (fertility: string)
        (mortality: string)
        : Result<Model, Problem list> =
        let faults = Faults()
        let plan: AgePlan = {
            Oldest = Blueprint.number "oldest" oldest
            Fertility = formula faults "fertility" fertility
            Mortality = formula faults "mortality" mortality
        }
        Validation.model faults {
            Blueprint.ofBody Source (Body.Age plan) with
                Period = Option.map (Blueprint.number "period") period
        }

    let private withPlan
        (faults: Faults)
        (change: MatrixPlan -> MatrixPlan)
        (model: Model)
        : Result<Model, Problem list> =
        match model.Blueprint.Body with
        | Body.Matrices plan -> Validation.model faults { model.Blueprint with Body = Body.Matrices(change plan) }
        | _ ->
            Problem.fail
                model.Blueprint.Source
                "This model has no matrices."
                "Stages and their births belong to matrix models."

    let withStages (names: string list) (model: Model) : Result<Model, Problem list> =
        let faults = Faults()
        checkNames faults "stage" names
        if faults.Count > 0 then
            Error faults.Problems
        else
            withPlan faults (fun plan -> { plan with Stages = Some(Array.ofList names) }) model

    let withBirths (rows: string list) (columns: string list) (model: Model) : Result<Model, Problem list> =
        let choice = {
            Rows = Selector.words "birth rows" rows
            Columns = Selector.words "birth columns" columns
            Place = "births"
        }
        withPlan (Faults()) (fun plan -> { plan with Births = Some choice }) model

    let private withStart (start: StartPlan) (model: Model) : Result<Model, Problem list> =
        Validation.model (Faults()) { model.Blueprint with Start = start }

    let withPopulation (population: float list) (model: Model) : Result<Model, Problem list> =
        withStart
            {
                model.Blueprint.Start with
                    Population = Some(Blueprint.population "population" population)
            }
            model

    let withStablePopulation (total: float) (model: Model) : Result<Model, Problem list> =
        Family.ofModel model |> Family.startingStable total |> Family.model

    let startingIn (environment: string) (model: Model) : Result<Model, Problem list> =
        withStart
            {
                model.Blueprint.Start with
                    Environment = Some { Text = environment; Place = "initial environment" }
            }
            model

    let startingAt (time: float) (model: Model) : Result<Model, Problem list> =
        withStart { model.Blueprint.Start with Time = Some(Blueprint.number "initial time" time) } model

    let startingSettled (compartments: string list option) (model: Model) : Result<Model, Problem list> =
        let place = "initial settled"
        let words = List.map (fun name -> { Text = name; Place = place })
        if not model.System.IsFlows then
            Error [ Starts.notFlows place ]
        else
            withStart
                {
                    model.Blueprint.Start with
                        Settled = Some { Chosen = Option.map words compartments; Place = place }
                }
                model

    let family (model: Model) : Family = Family.ofModel model
