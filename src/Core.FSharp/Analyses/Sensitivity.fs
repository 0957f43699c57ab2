namespace PopFun.Core

/// Which rate matters most: everything that `popfun sensitivity` gives.
[<RequireQualifiedAccess>]
module Sensitivity =
    /// Takes the factors on the flows out of the parameters.
    let private separate (factors: Set<string>) (found: SensitivityResult) : SensitivityResult =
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
                // Elasticities that differ only by rounding keep the order of the flows.
                Flows = flows |> List.sortBy (fun flow -> -float32(abs flow.Derivative.Elasticity))
        }

    /// The derivatives of the one key of a question: in every parameter, and where there is a formula in every cell,
    /// event and switch. Fails where the model does not have the key.
    let ask (settings: Settings) (question: Question) (model: Model) : Result<SensitivityResult, Problem list> =
        Catalogue.numberOf question
        |> Result.bind (fun row ->
            let scaled, flows =
                Stop.attempt settings (fun () -> if row.Formula.IsSome then FlowFactors.add model else model, [])
                |> Option.defaultValue (model, [])
            let factors = Set.ofList flows
            Differentiation.withFactors
                factors
                settings
                question
                (if model.HasTrait || model.Delays.IsSome then { row with Formula = None } else row)
                scaled
            |> Result.map (fun found ->
                // The derivatives of every key can be split by phase.
                let unused = Evaluation.unused (Question.set "Phases" None question) [ row ] model
                separate factors { found with Warnings = found.Warnings @ unused }
                |> PhaseSensitivity.summed model.Blueprint))

    /// The derivatives of a quantity in every cell, event, switch and parameter, at a small multiple of the cost of
    /// the quantity itself. Fails where the model does not have the quantity.
    let run (settings: Settings) (target: Target) (model: Model) : Result<SensitivityResult, Problem list> =
        ask settings (Question.ofKey (Catalogue.ofTarget target).Name) model
