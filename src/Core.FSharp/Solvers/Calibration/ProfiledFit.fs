namespace PopFun.Core

open System

/// A maximum of the likelihood, with the profiles of its parameters.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal ProfiledFit = {
    Peak: LikelihoodPeak
    /// For each parameter, the lower and the upper end of its profile. Empty if it lies on a ridge, or the run was stopped.
    Ends: ProfileEnd list[]
    /// The parameters that each ridge moves, and its direction.
    Ridges: (int list * float[]) list
} with

    member this.IsOnRidge(axis: int) : bool = this.Ridges |> List.exists (fst >> List.contains axis)

    /// The summits that lie within the 95% region. A range reaches over all their hills.
    member this.Hills: Summit list =
        this.Peak.Top
        :: (this.Peak.Rivals |> List.filter (fun own -> own.Height > this.Peak.Top.Height - ProfileRanges.Fall))

/// Follows the profiles of a peak's parameters and of quantities, and moves the peak if a profile meets a higher point.
[<RequireQualifiedAccess>]
module internal ProfiledFit =
    /// The end that lies furthest out on a side, with the highest point that any met.
    let private outermost (side: float) (ends: ProfileEnd list) : ProfileEnd = {
        (ends |> List.maxBy (fun own -> own.Value |> Option.fold (fun _ value -> side * value) infinity)) with
            Highest = ends |> List.map _.Highest |> List.maxBy _.Height
    }

    let private unlessStopped (settings: Settings) (work: unit -> 'T) : 'T option =
        if settings.ShouldStop() then None else Stop.attempt settings work

    let private sideOf (index: int) : float = if index % 2 = 0 then -1.0 else 1.0

    let private profile (settings: Settings) (space: SearchSpace) (peak: LikelihoodPeak) : ProfiledFit =
        let bare: ProfiledFit = { Peak = peak; Ends = [||]; Ridges = Identifiability.ridges peak }
        let endOf (index: int) =
            let axis, side = index / 2, sideOf index
            let follow () =
                let found =
                    bare.Hills
                    |> List.map (fun hill -> ProfileRanges.ofCoordinate settings.ShouldStop peak hill axis side)
                    |> outermost side
                let own = space.Parameters[axis]
                let limit = { Estimate.exact Method.Structure (own.ValueAt found.Point[axis]) with Converged = false }
                settings.Report {
                    Quantity = (if side < 0.0 then "lowest " else "highest ") + own.Name
                    Estimate = limit
                }
                found
            if bare.IsOnRidge axis then None else unlessStopped settings follow
        let ends = Work.map settings (2 * peak.Top.Point.Length) endOf |> Array.chunkBySize 2
        {
            bare with
                Ends =
                    ends
                    |> Array.map (fun both ->
                        if Array.forall Option.isSome both then List.choose id (List.ofArray both) else [])
        }

    let ofPeak (settings: Settings) (space: SearchSpace) (first: LikelihoodPeak) : ProfiledFit =
        let rec from (peak: LikelihoodPeak) (left: int) : ProfiledFit =
            let fit = profile settings space peak
            let highest = peak.Top :: (fit.Ends |> List.concat |> List.map _.Highest) |> List.maxBy _.Height
            let resume () = MaximumLikelihood.resume settings space peak highest.Point
            match
                highest.Height - peak.Top.Height >
                    (if peak.Surface.IsNoisy then 0.5 + 4.0 * peak.Noise else 1e3 * peak.Surface.Accuracy)
            with
            | false -> fit
            | true ->
                match (if left > 0 then unlessStopped settings resume else None) with
                | Some higher -> from higher (left - 1)
                | None -> {
                    fit with
                        Peak = { peak with Top = { highest with Converged = false } }
                        Ends = Array.create fit.Ends.Length []
                  }
        from first 6

    let private unbounded (isKnown: bool) : ProfileRange = { Low = None; High = None; IsKnown = isKnown }

    let rangeOfParameter (space: SearchSpace) (fit: ProfiledFit) (axis: int) : ProfileRange =
        match fit.Ends[axis] |> List.map (_.Value >> Option.map space.Parameters[axis].ValueAt) with
        | [ low; high ] -> { Low = low; High = high; IsKnown = true }
        | _ -> unbounded (fit.IsOnRidge axis)

    /// A sampled quantity is replaced by its tangent plane for the search, and only read at the ends that this finds.
    let private endsOf
        (settings: Settings)
        (fit: ProfiledFit)
        (quantity: float[] -> float)
        (isSampled: bool)
        (hill: Summit)
        : ProfileEnd list option =
        let count, value = hill.Point.Length, quantity hill.Point
        let error (axis: int) =
            Double.MinNumber(1.0, Climb.solve fit.Peak.Curvature (Vec.unit count axis) |> Array.item axis |> sqrt)
        let slopes =
            ProfileRanges.gradient
                quantity
                (if isSampled then Vec.init count error else Array.create count 1e-5)
                hill.Point
                value
        let plane (point: float[]) = value + Vec.dot slopes (Array.map2 (-) point hill.Point)
        let endOf (side: float) =
            let found =
                ProfileRanges.ofQuantity
                    settings.ShouldStop
                    fit.Peak
                    hill
                    ((if isSampled then plane else quantity), slopes)
                    side
            if isSampled then
                { found with Value = found.Value |> Option.map (fun _ -> quantity found.Point) }
            else
                found
        if fit.Ridges |> List.exists (snd >> Identifiability.changesAlong slopes) then
            None
        elif Vec.maxAbs slopes = 0.0 then
            Some(List.replicate 2 { ProfileEnd.Value = Some value; Point = hill.Point; Highest = hill })
        else
            Some(Work.map settings 2 (sideOf >> endOf) |> List.ofArray)

    /// The range of a quantity, which is NaN where it does not exist. It also covers the quantity at the ends of the
    /// parameters' profiles, which matters where it is flat at the estimate, as a risk of 0 is.
    let rangeOfQuantity
        (settings: Settings)
        (fit: ProfiledFit)
        (quantity: float[] -> float)
        (isSampled: bool)
        : ProfileRange =
        let follow () : ProfileRange =
            match fit.Hills |> List.map (endsOf settings fit quantity isSampled) with
            | found when List.exists Option.isNone found -> unbounded true
            | found ->
                let isInside (own: ProfileEnd) =
                    isSampled || fit.Peak.Surface.HeightAt own.Point > fit.Peak.Top.Height - ProfileRanges.Fall - 0.003
                let seen =
                    fit.Peak.Top.Point :: (fit.Ends |> List.concat |> List.filter isInside |> List.map _.Point)
                    |> List.map quantity
                let limit (index: int) =
                    let side = sideOf index
                    (outermost side [ for own in found -> own.Value[index] ]).Value
                    |> Option.map (fun value ->
                        value :: seen |> List.filter (Double.IsNaN >> not) |> List.maxBy ((*) side))
                { Low = limit 0; High = limit 1; IsKnown = true }
        unlessStopped settings follow |> Option.defaultValue (unbounded false)
