namespace PopFun.Core

/// A model as it was understood, for people to check.
type Description = {
    /// Its kind and size, in one line.
    Summary: string
    /// "discrete", "continuous" or "pulsed".
    Time: string
    /// The name of a step or of the unit of time.
    Unit: string option
    /// Those of the first step. The age model and pulsed time have none.
    Stages: string list
    /// Each parameter with its value, or with its formula where it depends on t or x.
    Parameters: (string * string) list
    /// In order. The age model and pulsed time have none.
    Environments: EnvironmentDescription list
    /// The chances or rates of a Markov chain, with the environment now in rows.
    Switching: MatrixDescription option
    /// Everything else, as names and texts: the kind of switching, period, series, rates by age or size, and the start.
    Facts: (string * string) list
    /// What validation noticed. `refused` gives a reason why the model answers no question.
    /// `no-long-run` says why it has no r or R0, although its paths can be followed.
    /// `maybe-transposed` says that reading the matrices the other way round would cure survival above one.
    Warnings: Warning list
}

/// Describes models.
[<RequireQualifiedAccess>]
module Description =
    /// Does the slow part of describing a model, which is to find a disease-free state, and keeps it for later questions.
    /// Fails only if the settings say stop first.
    val prepare: settings: Settings -> model: Model -> Result<unit, Problem list>

    /// The description of a model.
    val ofModel: model: Model -> Description

    /// The description of a family's model at its present parameters.
    val ofFamily: family: Family -> Result<Description, Problem list>

    /// Why every question is refused, although the model can be described and written. Empty for most models.
    val internal refusals: model: Model -> Problem list

    /// Whether nobody gave a starting population, so that it is one individual of `firstStage`.
    val internal startsByDefault: model: Model -> bool

    /// The first stage of the season in which paths begin. The age model and pulsed time have none.
    val internal firstStage: model: Model -> string option

    /// Each random environment's name, with the share of the time that it holds. Empty where that is not constant.
    val internal chances: model: Model -> (string * float) list
