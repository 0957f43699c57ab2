namespace PopFun.Core

/// Model files as text, in YAML or JSON. `Input.read` reads those that name other files.
[<RequireQualifiedAccess>]
module ModelFile =
    /// The family of a text, whose parameters can still be set.
    val parseFamily: text: string -> Result<Family, Problem list>

    /// The model of a text, or everything that is wrong with it.
    val parse: text: string -> Result<Model, Problem list>

    /// A YAML model file that needs no other file, and reads back as the same family.
    val write: family: Family -> string
