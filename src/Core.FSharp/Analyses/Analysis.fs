[<RequireQualifiedAccess>]
module PopFun.Core.Analysis

let standard: AnalysisRequest = { Moments = []; Phases = None; Bootstrap = None; Details = true }

let private faults (request: AnalysisRequest) (model: Model) : Problem list = [
    for cause in List.choose Moments.faultOf request.Moments do
        Problem.at "--moments" cause "Give orders such as 0.5,2."
    match request.Phases, model.Dynamics with
    | None, _ -> ()
    | Some count, _ when count < 1 || count > 10_000 ->
        Problem.at "--phases" (string<int> count + " is not between 1 and 10000.") "Give a number of times such as 12."
    | _, (Dynamics.Periodic _ | Dynamics.Aged _) -> ()
    | _ ->
        Problem.at
            "--phases"
            "Only a constant or seasonal model in continuous time has a profile through its period."
            "Leave the option out."
    match request.Bootstrap, model.Dynamics with
    | None, _ -> ()
    | Some count, _ when count < 1 || count > 1_000_000 ->
        Problem.at
            "--bootstrap"
            (string<int> count + " is not between 1 and 1000000.")
            "Give a number of resamples such as 1000."
    | _, Dynamics.Random(_, chain) when chain.Rows.Length = 1 -> ()
    | _ ->
        Problem.at
            "--bootstrap"
            "Only independent years can be resampled."
            "Use two or more environments with independent switching, or leave the option out."
]

/// r, R0 and the moments share the time, so that a limit or an interruption leaves each with an answer.
let private rates
    (settings: Settings)
    (orders: float list)
    (subject: Subject)
    (meanR0: Answer<Estimate>)
    : Estimate * Answer<Estimate> * Moment list =
    let r0 = Reproduction.rounds settings subject meanR0
    let moments =
        orders
        |> List.map (fun order -> "moment of order " + Show.number order, Growth.moment settings order subject)
    let reproduction = r0 |> Answer.toOption |> Option.map (fun rounds -> "R0", rounds) |> Option.toList
    let found =
        Work.settleAll settings id (("growth rate", Growth.rounds settings 1.0 subject) :: moments @ reproduction)
        |> List.map (Work.judge settings)
    found.Head,
    r0 |> Answer.map (fun _ -> List.last found),
    orders |> List.mapi (fun index order -> { Order = order; Rate = found[index + 1] })

let private warningsOf (subject: Subject) (result: AnalysisResult) : Warning list =
    let named (name: string) (answer: Answer<Estimate>) =
        answer |> Answer.toOption |> Option.map (fun estimate -> name, estimate) |> Option.toList
    let ofMean =
        if Growth.isRandom subject.Model then
            ("The mean's growth rate", result.MeanGrowthRate) :: named "R*" result.MeanR0
        else
            []
    let moments =
        result.Moments
        |> List.map (fun moment -> "The moment of order " + Show.number moment.Order, moment.Rate)
    List.concat [
        Remarks.ofRates result.GrowthRate result.MeanGrowthRate
        Work.shortfalls (("The growth rate", result.GrowthRate) :: named "R0" result.R0 @ ofMean @ moments)
        subject.Model.Notes
        Remarks.ofStructure subject
        [ result.R0; result.MeanR0; result.GenerationTime; result.DampingRatio ]
        |> List.collect Answer.warnings
        Answer.warnings result.Bootstrap
        Answer.warnings result.Structure
        Answer.warnings result.NextGeneration
        Answer.warnings result.Equilibrium
    ]
    |> List.distinctBy _.Message

let private analyse (settings: Settings) (request: AnalysisRequest) (model: Model) : AnalysisResult =
    let subject = Growth.subject model
    let meanR0 = Reproduction.ofMean subject
    let rate, r0, moments = rates settings request.Moments subject meanR0
    let demography =
        if request.Details || request.Phases.IsSome then
            Demography.ofSubject request.Phases subject
        else
            Demography.none
    let ages, profile =
        match model.Dynamics, request.Phases with
        | Dynamics.Aged aged, Some count when System.Double.IsFinite rate.Value ->
            let grid, phases = AgeGrowth.profile count aged
            grid, Known phases
        | _ -> [], demography.Profile
    let result = {
        GrowthRate = rate
        Lambda = Estimate.exponential rate
        R0 = r0
        Verdict = Growth.verdict rate
        MeanGrowthRate = if Growth.isRandom model then Work.judge settings (Growth.mean subject) else rate
        MeanR0 = Answer.map (Work.judge settings) meanR0
        BreakEven = Answer.bind Reproduction.breakEven r0
        GenerationTime = Answer.bind (Reproduction.generationTime settings subject rate) r0
        Moments = moments
        Bootstrap =
            match request.Bootstrap, model.Dynamics with
            | Some count, Dynamics.Random(years, chain) ->
                Bootstrap.ranges settings count r0.IsKnown model years chain.Stationary
            | _ -> Inapplicable
        CycleGrowth = Growth.perCycle model rate
        Structure = demography.Structure
        Profile = profile
        Ages = ages
        Entropy = demography.Entropy
        ReproductivePotential = demography.Potential
        NextGeneration =
            if request.Details then
                r0 |> Answer.bind (fun _ -> NextGenerations.ofDynamics model.Dynamics)
            else
                Inapplicable
        DampingRatio = demography.Damping
        Equilibrium =
            match model.Dynamics with
            | Dynamics.Pulsed pulsed -> PulseGrowth.equilibrium pulsed
            | _ -> Inapplicable
        Warnings = []
    }
    { result with Warnings = warningsOf subject result }

let run (settings: Settings) (request: AnalysisRequest) (model: Model) : Result<AnalysisResult, Problem list> =
    match faults request model with
    | [] -> Ok(analyse settings request model)
    | problems -> Error problems
