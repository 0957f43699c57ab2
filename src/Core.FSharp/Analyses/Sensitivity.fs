namespace PopFun.Core

/// Which rate matters most: everything that `popfun sensitivity` gives.
[<RequireQualifiedAccess>]
module Sensitivity =
    /// Takes the factors on flows, groups and links out of the parameters.
    let private separate
        (flows: string list)
        (added: GroupFactors.Added)
        (factors: Set<string>)
        (found: SensitivityResult)
        : SensitivityResult =
        let own (named: (string * 'T) list) = named |> List.filter (fst >> factors.Contains >> not)
        // Elasticities that differ only by rounding keep their order.
        let ranked (names: Map<string, string>) =
            [
                for name, derivative in found.Parameters do
                    if names.ContainsKey name then
                        for known in Option.toList derivative -> { Name = names[name]; Derivative = known }
            ]
            |> List.sortBy (fun influence -> -float32(abs influence.Derivative.Elasticity))
        {
            found with
                Parameters = own found.Parameters
                ByPhase = [ for phase in found.ByPhase -> PhaseDerivatives(phase.Time, own phase.Elasticities) ]
                Flows = ranked (Map.ofList (List.zip flows flows))
                Groups = found.Groups @ ranked added.Groups
                Links = found.Links @ ranked added.Links
                Elements =
                    (List.map fst found.Parameters |> List.filter (Elements.lifted added.Model.Blueprint).ContainsKey)
                    @ found.Elements
                Warnings = found.Warnings @ added.Notes
        }

    /// The derivatives of the one key of a question: in every parameter, and where there is a formula in every cell,
    /// event and switch. Fails where the model does not have the key.
    let ask (settings: Settings) (question: Question) (model: Model) : Result<SensitivityResult, Problem list> =
        Catalogue.numberOf (Catalogue.forModel model question)
        |> Result.bind (fun row ->
            let added =
                Stop.attempt settings (fun () ->
                    if SiteSensitivity.serves row model then
                        GroupFactors.none model
                    else
                        GroupFactors.add row model)
                |> Option.defaultValue (GroupFactors.none model)
            let scaled, flows =
                Stop.attempt settings (fun () ->
                    if row.Formula.IsSome then FlowFactors.add added.Model else added.Model, [])
                |> Option.defaultValue (added.Model, [])
            let factors = set [ yield! flows; yield! added.Groups.Keys; yield! added.Links.Keys ]
            Differentiation.withFactors
                factors
                settings
                question
                (if model.HasTrait || model.Delays.IsSome then { row with Formula = None } else row)
                scaled
            |> Result.map (fun found ->
                // The derivatives of every key can be split by phase.
                let unused = Evaluation.unused (Question.set "Phases" None question) [ row ] model
                separate flows added factors { found with Warnings = found.Warnings @ unused }
                |> PhaseSensitivity.summed model.Blueprint))

    /// The derivatives of a quantity in every cell, event, switch and parameter, at a small multiple of the cost of
    /// the quantity itself. Fails where the model does not have the quantity.
    let run (settings: Settings) (target: Target) (model: Model) : Result<SensitivityResult, Problem list> =
        ask settings (Question.ofKey (Catalogue.ofTarget target).Name) model
