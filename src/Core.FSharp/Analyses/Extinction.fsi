/// Whether, how fast and when a population of individuals dies out. All of it concerns the stages that the start
/// can reach. A model is refused when it names no births, lets survival exceed one, or starts with part of an individual.
[<RequireQualifiedAccess>]
module PopFun.Core.Extinction

/// The probability, the rate and the mean time, with no times and no truncations.
val standard: ExtinctionRequest

/// The rate of decay alone: the limit of log P(alive at t) / t, where extinction is certain.
/// For stages it is the least growth rate among the moments of order 0 to 1 (Bacaër 2017), and costs far less than `run`.
val rate: settings: Settings -> model: Model -> Result<Answer<Estimate>, Problem list>

/// Everything about extinction. Generating functions are run backwards in time, through sampled environments where
/// those are random. The tolerance of the settings applies to the probabilities and to the rate.
val run: settings: Settings -> request: ExtinctionRequest -> model: Model -> Result<ExtinctionResult, Problem list>

/// The answers to `Question.extinction` as one record.
val internal ofAnswers: answers: Answers -> ExtinctionResult

/// The question that a request stands for.
val internal question: request: ExtinctionRequest -> Question
