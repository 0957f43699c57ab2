namespace PopFun.Core

/// What kind of model it is. Unlike a `Description`, this costs nothing, however large the model.
type internal Outline = {
    IsDiscrete: bool
    IsPulsed: bool
    /// Whether it is McKendrick's equation.
    HasAges: bool
    /// Whether the environment is random.
    IsRandom: bool
    /// Whether `sizes` or a ceiling limit the population, and no trend keeps it from a long run.
    HasLongRunSize: bool
    /// The name of a step or of the unit of time.
    TimeUnit: string option
    /// Those of the first step. The age model and pulsed time have none.
    StageNames: string list
    /// The length of a cycle of seasons, of the period of what depends on t, or of the interval between pulses.
    Period: float option
}

/// Outlines models.
[<RequireQualifiedAccess>]
module internal Outline =
    /// The outline of a model.
    val ofModel: model: Model -> Outline
