/// Paths of a population, summarised at each reported time in memory that does not grow with their number.
[<RequireQualifiedAccess>]
module PopFun.Core.Simulation

/// 1,000 paths to time 50, counting every stage.
val standard: SimulationRequest

/// The paths of one model at its own values, which is one of several whose paths must all have individuals, or none. Peaks and the effective
/// reproduction number are left out unless `isDetailed`.
val internal follow:
    settings: Settings ->
    isDetailed: bool ->
    individuality: Individuality ->
    asked: SimulationRequest ->
    model: Model ->
        Result<SimulationResult, Problem list>

/// Projects the start through the environments, or simulates each birth, move and death: with `Individuals`, and by
/// default with `Below`.
/// Each path draws its own parameters from `uncertain`, and its own rates from a census, unless `BestEstimate` holds them.
/// A model that leaves nothing to chance has one exact path. With `Generations` the population is also split into
/// generations, whose growth estimates R0 (Bacaër & Khaladi 2013). The same seed gives the same result on any
/// number of threads.
val run: settings: Settings -> request: SimulationRequest -> model: Model -> Result<SimulationResult, Problem list>

/// The paths that `run` summarises, one by one. They are drawn as they are read, so memory does not grow with their number.
val each: settings: Settings -> asked: SimulationRequest -> model: Model -> Result<PathPoint list, Problem list> seq

/// As `run`, for the model of a family, which knows the values that were set.
val internal runFor:
    settings: Settings ->
    asked: SimulationRequest ->
    family: Family ->
    model: Model ->
        Result<SimulationResult, Problem list>

/// As `each`, for the model of a family.
val internal eachFor:
    settings: Settings ->
    asked: SimulationRequest ->
    family: Family ->
    model: Model ->
        Result<PathPoint list, Problem list> seq

/// The infected of a compartment model, split where no flow joins them, as between hosts and vectors.
val populations: model: Model -> InfectedPopulation list

/// The error of a share of so many sampled paths, such as `Extinct` or `Below`: the longer side of Wilson's 95%
/// interval. A share of 0 has an error too, which covers what no path met.
val shareError: paths: int -> share: float -> float

/// The first `most` times up to `until` at which something is done, each with its kind: release, cull or move. With a
/// `group`, only what is done there.
val internal actionTimes: model: Model -> group: string option -> until: float -> most: int -> (float * string) list
