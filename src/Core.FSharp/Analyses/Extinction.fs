[<RequireQualifiedAccess>]
module PopFun.Core.Extinction

let standard: ExtinctionRequest = { Times = []; Truncations = [] }

let rate (settings: Settings) (model: Model) : Result<Answer<Estimate>, Problem list> =
    Answers.number settings "extinctionRate" model

let internal question (request: ExtinctionRequest) : Question =
    Question.extinction
    |> Question.withTimes request.Times
    |> Question.withTruncations request.Truncations

let internal ofAnswers (answers: Answers) : ExtinctionResult = {
    Probability = answers.Number "extinctionProbability"
    Rate = answers.Number "extinctionRate"
    Theta = answers.Number "theta"
    Regime =
        answers["regime"]
        |> Answer.toOption
        |> Option.bind _.Word
        |> Option.bind ExtinctionKeys.regimeNamed
        |> Option.defaultValue Regime.Undecided
    GrowthRate = Answers.orUnknown (answers.Number "growthRate")
    MeanGrowthRate = Answers.orUnknown (answers.Number "meanGrowthRate")
    MeanTime = answers.Number "meanTime"
    Survival = [ for time, chance in Answers.atPoints "survival" answers -> { Time = time; Probability = chance } ]
    Truncations = Answers.listed "truncations" (ExtinctionKeys.truncations >> Result.defaultValue []) answers
    QuasiStationary = Answers.part "quasiStationary" (ExtinctionKeys.parts >> _.QuasiStationary.Value) answers
    ProbabilityBound = answers.Number "probabilityBound"
    Warnings = answers.Warnings
}

let run (settings: Settings) (request: ExtinctionRequest) (model: Model) : Result<ExtinctionResult, Problem list> =
    Answers.ask settings (question request) model |> Result.map ofAnswers
