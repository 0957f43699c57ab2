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
        ModelReader.read faults "model" load (ModelReader.inMemory load) text |> Family.ofBlueprint faults

    let parse (text: string) : Result<Model, Problem list> = parseFamily text |> Result.bind Family.model

    let write (family: Family) : string = ModelWriter.write family.Prepared
