namespace PopFun.Core

/// The derivatives of any key. The members are those of `SensitivityResult`.
[<Sealed; StructuredFormatDisplay("{Display}")>]
type Sensitivities internal (key: Key, found: Derivatives, flows: Influence list) =
    /// What was differentiated.
    member _.Key: Key = key

    /// The key's own value.
    member _.Value: Estimate = found.Value

    /// Empty where the key has no formula for its derivatives in the cells.
    member _.Environments: EnvironmentDerivatives list = found.Environments

    /// The sum over the environments; empty where their shapes differ.
    member _.Overall: DerivativeTable list = found.Overall

    /// In a random environment: the overall derivatives in the long-run mean of each cell of the whole matrix.
    member _.ToMean: DerivativeTable option = Option.map fst found.MeanAndSpread

    /// The same in a factor on each cell's departures from its mean. The two elasticities add up to the overall one.
    member _.ToSpread: DerivativeTable option = Option.map snd found.MeanAndSpread

    /// In the model's order; None where a derivative does not exist.
    member _.Parameters: (string * Derivative option) list = found.Parameters

    /// With `Question.withPhases`: the elasticities of the parameters, by equal parts of the period.
    member _.ByPhase: PhaseDerivatives list = found.ByPhase

    /// Rows are the environment now.
    member _.Switching: DerivativeTable option = found.Switching

    /// The age model: densities, with times as rows and ages as columns.
    member _.Age: DerivativeTable list = found.Age

    /// The cells with the largest elasticities, largest first.
    member _.Ranking: Influence list = found.Ranking

    /// The flows into and out of the infected compartments, largest elasticity first. Each is the derivative in a factor on the flow.
    member _.Flows: Influence list = flows

    /// A parameter whose elasticity is as large as any rate's, or else the first flow, or else the first cell.
    member _.MattersMost: Influence option =
        let size (own: Influence) = abs own.Derivative.Elasticity
        let doubt (own: Influence) =
            let share = own.Derivative.Error / abs own.Derivative.Sensitivity
            size own * (1e-9 + (if share < 0.1 then share else 0.0))
        let parameter =
            found.Parameters
            |> List.choose (fun (name, own) -> own |> Option.map (fun known -> { Name = name; Derivative = known }))
            |> List.sortByDescending size
            |> List.tryHead
        match parameter, List.tryHead (flows @ found.Ranking) with
        | Some named, Some rate when size named + doubt named + doubt rate < size rate -> Some rate
        | _, rate -> Option.orElse rate parameter

    /// How the derivatives were obtained.
    member _.Method: Method = found.Method

    /// False when the method failed or the tolerance was not reached.
    member _.Converged: bool = found.Converged

    /// What the reader should know.
    member _.Warnings: Warning list = found.Warnings

    member private _.Display: string =
        Printed.withWarnings found.Warnings ($"{key} = {found.Value}" :: Influence.lines found.Ranking)

/// Which rate matters most: everything that `popfun sensitivity` gives.
[<RequireQualifiedAccess>]
module Sensitivity =
    /// Takes the factors on the flows out of the parameters.
    let private separate (factors: Set<string>) (found: Derivatives) : Derivatives * Influence list =
        let own (named: (string * 'T) list) = named |> List.filter (fst >> factors.Contains >> not)
        let flows = [
            for name, derivative in found.Parameters do
                if factors.Contains name then
                    for known in Option.toList derivative -> { Name = name; Derivative = known }
        ]
        {
            found with
                Parameters = own found.Parameters
                ByPhase = [ for phase in found.ByPhase -> PhaseDerivatives(phase.Time, own phase.Elasticities) ]
        },
        // Elasticities that differ only by rounding keep the order of the flows.
        flows |> List.sortBy (fun flow -> -float32(abs flow.Derivative.Elasticity))

    /// The derivatives of the one key of a question: in every parameter, and where there is a formula in every cell,
    /// event and switch. Fails where the model does not have the key.
    let ask (settings: Settings) (question: Question) (model: Model) : Result<Sensitivities, Problem list> =
        Catalogue.numberOf question
        |> Result.bind (fun row ->
            let scaled, flows =
                Stop.attempt settings (fun () -> if row.Formula.IsSome then FlowFactors.add model else model, [])
                |> Option.defaultValue (model, [])
            let factors = Set.ofList flows
            Differentiation.withFactors factors settings question row scaled
            |> Result.map (separate factors >> fun (found, ofFlows) -> Sensitivities(Key row, found, ofFlows)))

    /// The derivatives of a quantity in every cell, event, switch and parameter, at a small multiple of the cost of
    /// the quantity itself. Fails where the model does not have the quantity.
    let run (settings: Settings) (target: Target) (model: Model) : Result<SensitivityResult, Problem list> =
        ask settings (Question.ofKey (Catalogue.ofTarget target).Name) model
        |> Result.map (fun found -> {
            Target = target
            Value = found.Value
            Environments = found.Environments
            Overall = found.Overall
            Parameters = found.Parameters
            Switching = found.Switching
            Age = found.Age
            Ranking = found.Ranking
            Method = found.Method
            Converged = found.Converged
            Warnings = found.Warnings
        })
