/// Validates laws and their correlations, for names that vary from step to step and for those that are uncertain.
[<RequireQualifiedAccess>]
module internal PopFun.Core.DistributionRules

/// The most names that may vary, and the most that may be uncertain.
[<Literal>]
let MostNames = 200

/// The most correlations that a message lists.
[<Literal>]
let private MostOffered = 45

/// A law whose fields are numbers; None after a fault.
let law (scope: Scope) (named: NamedLaw<Term>) : Distribution<float> option =
    let bound = Distribution.map scope.Constant named.Distribution
    if Distribution.terms bound |> List.exists System.Double.IsNaN then
        None
    else
        match Distribution.fault bound with
        | Some(cause, remedy) ->
            scope.Faults.Add(named.LawPlace, cause, remedy)
            None
        | None -> Some bound

/// Each correlation joins two names of one group, and no pair comes twice. The groups are drawn at different times.
let checkPairs (faults: Faults) (groups: string list list) (pairs: Correlated<'T> list) : unit =
    let all, seen = List.concat groups, System.Collections.Generic.HashSet<string * string>()
    for { Between = first, second; PairPlace = place } in pairs do
        let both = Say.quoted first + " and " + Say.quoted second
        match [ first; second ] |> List.tryFind (fun name -> not (List.contains name all)) with
        | Some name ->
            faults.Add(place, Say.quoted name + " is not drawn from a law.", Names.suggest "names with a law" all name)
        | None when first = second ->
            faults.Add(place, "A name cannot be correlated with itself.", "Give two different names.")
        | None when not (groups |> List.exists (fun names -> List.contains first names && List.contains second names)) ->
            faults.Add(
                place,
                "Of " + both + ", one is drawn at each step and the other once for the model.",
                "Correlate two `varying` names, or two `uncertain` ones."
            )
        | None when not (seen.Add((min first second, max first second))) ->
            faults.Add(place, "The correlation of " + both + " is given twice.", "Remove one of them.")
        | None -> ()

let private offer (names: string[]) (matrix: Matrix) : string =
    let nearest = Correlation.nearest matrix
    let changes = [
        for second in 1 .. names.Length - 1 do
            for first in 0 .. second - 1 do
                if nearest[first, second] <> matrix[first, second] then
                    Show.number (nearest[first, second] + 0.0) + " between " + names[first] + " and " + names[second]
    ]
    let shown =
        String.concat ", " (List.truncate MostOffered changes)
        + (if changes.Length > MostOffered then ", ..." else "")
    let factor = floor (1000.0 * Correlation.shrinkage matrix) / 1000.0
    "The nearest possible set has " + shown + ". Or multiply them all by " + Show.number factor + "."

/// The autocorrelation of a law, unless it is 0.
let autocorrelation (scope: Scope) (law: NamedLaw<Term>) : float option =
    law.Autocorrelation
    |> Option.map (fun term ->
        let value = scope.Constant term
        if abs value >= 1.0 then
            scope.Faults.Add(
                term.Place,
                Show.number value + " is not the autocorrelation of a stationary series.",
                "Give a number above -1 and under 1. A value that never changes belongs under `uncertain`."
            )
        value)
    |> Option.filter (fun value -> value <> 0.0 && abs value < 1.0)

/// Names that change at different speeds cannot stay closely correlated.
let checkAutocorrelations (faults: Faults) (variation: Variation) : unit =
    let lags, laws = Variation.autocorrelations variation, variation.Laws
    let innovations = Autoregression.innovationCorrelations lags variation.Correlations
    if Variation.isAutocorrelated variation && (Correlation.factor innovations).IsNone then
        let worst =
            Seq.init innovations.Cells.Length id
            |> Seq.filter (fun cell -> cell % (laws.Length + 1) <> 0)
            |> Seq.maxBy (fun cell -> abs innovations.Cells[cell])
        let first, second = worst / laws.Length, worst % laws.Length
        let remedy =
            if abs innovations.Cells[worst] > 1.0 then
                let most = variation.Correlations.Cells[worst] / innovations.Cells[worst]
                "With these autocorrelations, that between "
                + laws[first].Drawn
                + " and "
                + laws[second].Drawn
                + " lies within ±"
                + Show.number (floor (1000.0 * most) / 1000.0)
                + "."
            else
                "Multiply the correlations by "
                + Show.number (floor (1000.0 * Correlation.shrinkage innovations) / 1000.0)
                + ", or give the names the same autocorrelation."
        faults.Add(
            laws[if lags[first] <> 0.0 then first else second].LawPlace,
            "These correlations and autocorrelations are impossible together: names that change at different speeds cannot stay so closely correlated.",
            remedy
        )

/// The correlations among these names, with 0 where none is given; None after a fault. Other pairs are passed over.
/// `Correlation.factor` has a value for the matrix.
let correlations (scope: Scope) (names: string[]) (pairs: Correlated<Term> list) : Matrix option =
    let faults, matrix = scope.Faults, Dense.identity names.Length
    let own = [
        for pair in pairs do
            match System.Array.IndexOf(names, fst pair.Between), System.Array.IndexOf(names, snd pair.Between) with
            | first, second when min first second >= 0 && first <> second ->
                pair, first, second, scope.Constant pair.Coefficient
            | _ -> ()
    ]
    for pair, first, second, value in own do
        if abs value > 1.0 then
            faults.Add(
                pair.Coefficient.Place,
                Show.number value + " is not a correlation.",
                "Give a number from -1 to 1."
            )
        matrix.Cells[first * names.Length + second] <- value
        matrix.Cells[second * names.Length + first] <- value
    match own with
    | _ when not (matrix.Cells |> Array.forall (fun value -> abs value <= 1.0)) -> None
    | (pair, _, _, _) :: _ when (Correlation.factor matrix).IsNone ->
        faults.Add(
            pair.PairPlace,
            "These correlations are impossible together: their matrix is not positive semidefinite.",
            offer names matrix
        )
        None
    | _ -> Some matrix
