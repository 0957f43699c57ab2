/// Whether and how fast a population grows: everything that `popfun analyze` gives.
[<RequireQualifiedAccess>]
module PopFun.Core.Analysis

/// With structures and the other details, and with no moments, phases or bootstrap.
val standard: AnalysisRequest

/// The growth rate, R0, the verdict and what the request adds. Fails only on a request that does not fit the model.
val run: settings: Settings -> request: AnalysisRequest -> model: Model -> Result<AnalysisResult, Problem list>

/// The answers to `Question.analysis` as one record. A key that was not asked for is `Inapplicable`, and a growth rate
/// that was stopped before its first estimate has an infinite error.
val internal ofAnswers: answers: Answers -> AnalysisResult

/// The question that a request stands for.
val internal question: request: AnalysisRequest -> Question
