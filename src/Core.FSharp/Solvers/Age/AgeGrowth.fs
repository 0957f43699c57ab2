// r, R0 and the stable population of McKendrick's equation with seasonal rates (McKendrick 1926; Bacaër 2009, section
// 2.2), from its renewal equation.
namespace PopFun.Core

/// The stable population of the age model and its reproductive values, both without the trend exp(r t).
[<Sealed>]
type internal AgeProfile(stable: Renewal.StableBirths) =
    let mesh = stable.BirthTimeMesh
    let births, values = Renewal.birthRates stable, Renewal.newbornValues stable

    member _.Births: float[] = births
    member _.Values: float[] = values

    member _.NewbornValue(time: float) : float = max 0.0 (BirthTimeMesh.interpolate mesh values time)

    member _.Density(time: float, age: float) : float =
        let hazard = (Cohort.follow mesh (time - age) (0.0, age)).FinalHazard
        max 0.0 (BirthTimeMesh.interpolate mesh births (time - age)) * exp (-hazard - stable.Rate * age)

    member _.Value(time: float, age: float) : float =
        let cohort = Cohort.follow mesh (time - age) (age, infinity)
        let discounted (at: int) (later: float) =
            if cohort.Fertility[at] > 0.0 then
                cohort.Fertility[at] * exp (stable.LogFactor - cohort.Hazard[at] - stable.Rate * (later - age))
            else
                0.0
        max 0.0 (Cohort.integrate mesh values discounted cohort)

/// Growth of McKendrick's age-structured equation with seasonal rates (Bacaër 2009, section 2.2).
[<RequireQualifiedAccess>]
module internal AgeGrowth =
    /// r, with the fertility multiplied by `birthFactor`.
    let growthRate (birthFactor: float) (model: Aged) : Estimate =
        if birthFactor = 0.0 then
            Estimate.exact Method.Structure -infinity
        else
            let root = Renewal.solve (Renewal.Rate(log birthFactor)) (AgeRates.ofModel model) |> snd
            { root with Value = 0.0 - root.Value }

    /// The divisor of the fertility that makes r zero.
    let r0 (model: Aged) : Estimate =
        Renewal.solve Renewal.LogFactor (AgeRates.ofModel model)
        |> snd
        |> Estimate.scale -1.0
        |> Estimate.exponential

    /// Evenly spaced ages from 0 to the oldest.
    let ages (steps: int) (model: Aged) : float[] =
        Vec.init (steps + 1) (fun step ->
            if step = steps then model.Oldest else model.Oldest * float step / float steps)

    /// Evenly spaced times of the period.
    let times (count: int) (model: Aged) : float[] =
        Vec.init count (fun step -> defaultArg model.Period 1.0 * float step / float count)

    /// The stable structure and the reproductive value at evenly spaced times and ages. At each time the densities
    /// are scaled to sum to 1; the values are scaled once, so that v · structure = 1 at time 0.
    /// There are no phases where no lineage lasts.
    let profile (phases: int) (model: Aged) : float list * Phase list =
        let grid = ages 60 model
        match Renewal.solve (Renewal.Rate 0.0) (AgeRates.ofModel model) with
        | None, _ -> List.ofArray grid, []
        | Some(_, stable), _ ->
            let found = AgeProfile stable
            let shares (time: float) =
                grid |> Array.map (fun age -> found.Density(time, age)) |> Vec.shares
            let values (time: float) = grid |> Array.map (fun age -> found.Value(time, age))
            let total = Vec.dot (shares 0.0) (values 0.0)
            let phase (time: float) =
                let scaled = values time
                Vec.divide total scaled
                {
                    Time = time
                    Structure = List.ofArray (shares time)
                    ReproductiveValue = List.ofArray scaled
                }
            List.ofArray grid, times phases model |> Array.map phase |> List.ofArray
