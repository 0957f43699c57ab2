namespace PopFun.Core

open System
open System.Numerics

/// Works out the laws and rates of sites.
[<RequireQualifiedAccess>]
module internal SiteRates =
    let private refuse (rate: SiteRate) (index: int) (value: float) (step: float) : unit =
        let place = rate.PlaceOf index + " at t = " + Show.number step
        if value < 0.0 then
            Variation.impossible
                place
                ("This is negative on some path, " + Show.number value + ".")
                "Rates and chances are 0 or more: max(0, ...) cuts one off, and `min` and `max` bound a law."
        else
            Variation.impossible
                place
                "This is not a finite number on some path."
                "Look for a division by zero, an overflow, or the log or root of a negative number."

    /// A rate at the values of a step, in a padded array that the next call overwrites. It must be finite and not negative.
    let reader (rate: SiteRate) : float[] -> float[] =
        let column = rate.Column()
        if rate.IsConstant then
            column
        else
            let result = Padded.zeros rate.Count
            fun values ->
                Array.Copy(column values, result, rate.Count)
                for at in 0 .. Vector<float>.Count .. result.Length - 1 do
                    let own = Vector(result, at)
                    if
                        not (
                            Vector.GreaterThanOrEqualAll(own, Vector -StepRates.Rounding)
                            && Vector.LessThanAll(own, Vector infinity)
                        )
                    then
                        let index =
                            result
                            |> Array.findIndex (fun value -> not (value >= -StepRates.Rounding && value < infinity))
                        refuse rate index result[index] (Array.last values)
                    Vector.Max(own, Vector<float>.Zero).CopyTo(result, at)
                result

    /// The intercept and the slope in the score of a normal law, or of the log of a lognormal one.
    let private tryLine (isLog: bool) (law: Distribution<float>) : (float * float) option =
        match law with
        | Distribution.Normal(mean, sd, None, None) when not isLog -> Some(mean, sd)
        | Distribution.Lognormal(mean, sd) when isLog && mean > 0.0 ->
            let variance = Precise.log1p (sd / mean * sd / mean)
            Some(log mean - 0.5 * variance, sqrt variance)
        | _ -> None

    /// Turns scores into the values of some laws, in place. `prepare` gives a law's quantiles.
    let private quantiles
        (prepare: Distribution<float> -> float -> LawValue)
        (laws: Distribution<float> option[])
        : float[] -> unit =
        let onLines (isLog: bool) =
            let lines = laws |> Array.map (Option.fold (fun _ -> tryLine isLog) (Some(0.0, 0.0)))
            let padded (part: float * float -> float) =
                Vec.init (Padded.length laws.Length) (fun site ->
                    if site < laws.Length then part lines[site].Value else 0.0)
            if Array.forall Option.isSome lines then Some(isLog, padded fst, padded snd) else None
        match List.tryPick onLines [ false; true ] with
        | Some(isLog, intercepts, slopes) ->
            fun scores ->
                let own = Padded.vectors scores
                let starts = Padded.vectors intercepts
                let rises = Padded.vectors slopes
                let used = (laws.Length + Vector<float>.Count - 1) / Vector<float>.Count
                for at in 0 .. used - 1 do
                    own[at] <- starts[at] + rises[at] * own[at]
                if isLog then
                    for at in 0 .. used - 1 do
                        own[at] <- Vector.Exp own[at]
        | None ->
            let known = laws |> Array.choose id |> Array.distinct |> Array.map (fun law -> law, prepare law) |> dict
            let draws = laws |> Array.map (Option.map (fun law -> known[law]))
            fun scores ->
                for site in 0 .. draws.Length - 1 do
                    if draws[site].IsSome then
                        scores[site] <- (draws[site].Value scores[site]).Value

    /// The same for one name at any step.
    let ofLaw (period: int) (law: SiteLaw) : int -> float[] -> unit =
        let at (prepare: Distribution<float> -> float -> LawValue) (step: int) =
            quantiles prepare (law.Laws |> Array.map (Option.map (Variation.lawAt (float step))))
        let isSteady =
            law.Laws
            |> Array.choose id
            |> Array.forall (_.Distribution >> Distribution.terms >> List.forall _.IsNumber)
        let kept =
            Array.init (if isSteady then 1 else max period 256) (fun step -> lazy (at Distribution.drawForMany step))
        fun step ->
            match
                (if isSteady then 0
                 elif period > 1 then step % period
                 else step)
            with
            | place when place < kept.Length -> kept[place].Value
            | _ -> at Distribution.draw step

/// The working space for a step of all sites by their matrices. It holds nothing of a path between steps.
[<Sealed>]
type internal SiteStep(system: SiteSystem, laws: (int -> float[] -> unit)[]) =
    let sites, values = system.Sites, Array.zeroCreate<float> system.Slots
    let mutable present = Array.init system.Stages (fun _ -> Padded.zeros sites)
    let mutable next = Array.init system.Stages (fun _ -> Padded.zeros sites)
    let spare, readers =
        Padded.zeros sites, Collections.Generic.Dictionary<SiteRate, float[] -> float[]>(HashIdentity.Reference)

    /// By stage and site.
    member _.Sizes: float[][] = present

    /// Empty arrays for the sizes after a season, which `Turn` makes the present ones.
    member _.Cleared() : float[][] =
        for own in next do
            Array.Clear own
        next

    member _.Turn() : unit =
        let last = present
        present <- next
        next <- last

    member _.Load(states: float[]) : unit =
        for stage in 0 .. present.Length - 1 do
            Array.Copy(states, stage * sites, present[stage], 0, sites)

    member _.Store(states: float[]) : unit =
        for stage in 0 .. present.Length - 1 do
            Array.Copy(present[stage], 0, states, stage * sites, sites)

    member _.Read(rate: SiteRate) : float[] =
        match readers.TryGetValue rate with
        | true, read -> read values
        | _ ->
            readers[rate] <- SiteRates.reader rate
            readers[rate] values

    /// Sets t, and the laws at their scores times a sign.
    member _.SetStep(step: int, scores: float[][], sign: float) : unit =
        values[values.Length - 1] <- float step
        for name in 0 .. laws.Length - 1 do
            Array.Clear spare
            Vec.add sign scores[name] spare
            laws[name] step spare
            Array.Copy(spare, 0, values, system.Laws[name].Slot, system.Laws[name].Laws.Length)

    /// Sets the named sizes from the present ones, which are in units of `unit`.
    member _.SetSizes(environment: int, unit: float) : unit =
        for size in system.Sizes do
            Array.Clear spare
            for stage in 0 .. present.Length - 1 do
                Padded.addProducts size.Weights.[environment].[stage] present[stage] spare
            for site in 0 .. sites - 1 do
                values[size.Slot + site] <- if spare[site] = 0.0 then 0.0 else unit * spare[site]

    /// Moves sizes, by stage and site, in their shares.
    member _.Disperse(move: SiteMove, sizes: float[][]) : unit =
        let arrived = spare
        for stage in move.Stages do
            let own = sizes[stage]
            Array.Clear arrived
            Padded.addProducts move.Staying own arrived
            for run in move.Runs do
                Padded.addProductsAt run.Shares (own, run.From) (arrived, run.Into)
            for struct (from, into, share) in move.Singles do
                arrived[into] <- arrived[into] + share * own[from]
            Span(arrived).CopyTo(Span own)

    /// Births, which are multiplied by a factor, and survival, and then dispersal.
    member this.Project(environment: int, birthFactor: float) : unit =
        for season in system.Steps[environment] do
            let into = this.Cleared()
            for cell in season.Births do
                Padded.addProducts (this.Read cell.Rate) present[cell.From] into[cell.Into]
            if birthFactor <> 1.0 then
                for own in into do
                    for site in 0 .. sites - 1 do
                        own[site] <- birthFactor * own[site]
            for cell in season.Survival do
                Padded.addProducts (this.Read cell.Rate) present[cell.From] into[cell.Into]
            this.Turn()
        for move in system.Moves[environment] do
            this.Disperse(move, present)

    /// The total of some stages in each site, in an array that the next step overwrites.
    member _.Totals(stages: int[]) : float[] =
        Array.Clear spare
        for stage in stages do
            Vec.add 1.0 present[stage] spare
        spare

    /// Scales each site down to its ceilings.
    member this.Cap(environment: int, unit: float) : unit =
        for ceiling in system.Ceilings do
            let room, totals = this.Read ceiling.Size, this.Totals ceiling.Capped[environment]
            for site in 0 .. sites - 1 do
                if totals[site] * unit > room[site] then
                    for stage in ceiling.Capped[environment] do
                        present[stage][site] <- room[site] / unit * (present[stage][site] / totals[site])
