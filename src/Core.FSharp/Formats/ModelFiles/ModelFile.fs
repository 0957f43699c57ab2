namespace PopFun.Core

[<RequireQualifiedAccess>]
module ModelFile =
    let parseFamily (text: string) : Result<Family, Problem list> =
        let faults = Faults()
        let load (path: string) =
            Problem.fail
                path
                "A model given as text cannot open files."
                "Write the numbers in the model, or read it as a file."
        ModelReader.read [] faults "model" load (ModelReader.inMemory load) text
        |> Family.ofBlueprint faults

    let parse (text: string) : Result<Model, Problem list> = parseFamily text |> Result.bind Family.model

    let write (family: Family) : string =
        let blueprint = family.Prepared.Blueprint
        match blueprint.Period with
        | Some period when Family.model family |> Result.exists (PeriodCut.find >> Option.isSome) ->
            ModelWriter.write (Validation.prepare (Faults()) (PeriodCut.speltOut period blueprint))
        | _ -> ModelWriter.write family.Prepared
