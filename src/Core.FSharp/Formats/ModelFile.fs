namespace PopFun.Core

/// Model files, in YAML or JSON.
[<RequireQualifiedAccess>]
module ModelFile =
    /// The family of a text that names no other files.
    let parseFamily (text: string) : Result<Family, Problem list> =
        let faults = Faults()
        ModelReader.read faults "model" (fun _ -> Ok []) text |> Family.ofBlueprint faults

    /// The model of a text that names no other files.
    let parse (text: string) : Result<Model, Problem list> = parseFamily text |> Result.bind Family.model
