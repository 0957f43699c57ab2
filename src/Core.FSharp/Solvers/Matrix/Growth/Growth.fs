// r, the growth rate of the mean and the moment exponents of a matrix model (Tuljapurkar 1990). Each is the largest
// over the model's lineages.
namespace PopFun.Core

/// r, the mean's rate and the moments of a matrix model.
[<RequireQualifiedAccess>]
module internal Growth =
    /// r with all births multiplied by a positive factor.
    let rounds (settings: Settings) (birthFactor: float) (decomposed: DecomposedModel) : Round<Estimate> seq =
        Seq.delay (fun () -> LyapunovExponent.ofAll settings birthFactor decomposed.Lineages)

    /// r from the first round alone, as searches need it.
    let rough (settings: Settings) (birthFactor: float) (decomposed: DecomposedModel) : Estimate =
        (Seq.head (rounds settings birthFactor decomposed)).Result

    /// The growth rate of the expected population in a random environment.
    let mean (decomposed: DecomposedModel) : Estimate =
        LyapunovExponent.meanOfAll 1.0 (LineageClass.ofMean decomposed.Model.Start decomposed.Lineages)

    /// Λ(order) in a random environment. With a fatal run Λ jumps at 0, and order 0 gives its limit from above.
    let moment (settings: Settings) (order: float) (decomposed: DecomposedModel) : Round<Estimate> seq =
        let lineages = LineageClass.ofMean decomposed.Model.Start decomposed.Lineages
        if order > 0.0 || (LineageClass.lasting lineages).IsEmpty then
            Seq.delay (fun () ->
                lineages
                |> List.map (LyapunovExponent.moment settings (max order 1e-13))
                |> LyapunovExponent.largest -infinity)
        else
            Work.finished (Estimate.exact Method.Structure 0.0)

    /// The lineages whose rates cannot be told from the largest, that one first, each with its rate.
    let leaders
        (rate: LineageClass -> Estimate)
        (lineages: LineageClass list)
        : (LineageClass * Estimate) list * float =
        match
            lineages
            |> List.map (fun lineage -> lineage, rate lineage)
            |> List.sortByDescending (fun (_, own) -> own.Value)
        with
        | [] -> [], infinity
        | (_, top) :: _ as ranked ->
            let tied, behind = ranked |> List.partition (fun (_, own) -> top.Value - own.Value <= top.Error + own.Error)
            tied, (if behind.IsEmpty then infinity else top.Value - (snd behind.Head).Value)
