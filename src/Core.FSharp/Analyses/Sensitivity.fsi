/// Which rate matters most: everything that `popfun sensitivity` gives.
[<RequireQualifiedAccess>]
module PopFun.Core.Sensitivity

/// The derivatives of a quantity in every cell, event, switch and parameter, at a small multiple of the cost of
/// the quantity itself. Fails where the model does not have the quantity.
val run: settings: Settings -> target: Target -> model: Model -> Result<SensitivityResult, Problem list>
