/// Sensitivities of a model with laws.
[<RequireQualifiedAccess>]
module internal PopFun.Core.LawSensitivity

/// The model's symbols, in which a parameter that is defined from a law, a size or t stays a formula.
let symbols (model: Model) : Symbols =
    model.Variation
    |> Option.fold (fun typical found -> { typical with Bind = found.Bind }) model.Symbols.Value
