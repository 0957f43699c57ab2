namespace PopFun.Core

/// A model with its parameters still free: what a file describes. It is immutable.
[<Sealed>]
type Family =
    member internal Prepared: Prepared

    /// What was set since the model was read.
    member internal Given: Assignment list

    /// The parameters whose laws were taken away when they were set.
    member internal Held: string list

    /// Under a plan: its name, the family without it, from which draws are made, and its values.
    member internal Plan: (string * Family * (Assignment * Expr) list) option

    /// What kind of model it is, and its parameters.
    override ToString: unit -> string

/// Setting parameters, and getting the model.
[<RequireQualifiedAccess>]
module Family =
    /// The parameters in the order written, with their values; None for one that depends on t or x.
    val parameters: family: Family -> (string * float option) list

    /// Replaces a parameter's definition by a number. Those that are defined from it follow, and so does its law of
    /// `uncertain` if that is centred on its value. Under any other law it is held fixed. `beta.adult` or `beta[2]` is
    /// one element of a list by group. A parameter that every environment replaces is refused.
    val set: name: string -> value: float -> family: Family -> Result<Family, Problem list>

    /// The family under one of the model's `plans`, whose values replace those of the parameters and their laws.
    val withPlan: name: string -> family: Family -> Result<Family, Problem list>

    /// The names of the elements of a list or a matrix by group, such as `v.child`. Any other parameter has none.
    val elements: name: string -> family: Family -> string list

    /// The same family, in which the elements among some names are parameters of their own. A new value is then only bound.
    val internal withElements: names: string list -> family: Family -> Family

    /// The same family without any observations, and then without the priors that go with them.
    val internal withoutObservations: family: Family -> Family

    /// The value of a parameter or of an element, where that is one number for all groups and times.
    val valueOf: name: string -> family: Family -> float option

    /// The same family, starting with this many in all at the stable structure of the mean matrix.
    val startingStable: total: float -> family: Family -> Family

    /// As `startingStable`, with this many in the named stages, and the others in proportion.
    val startingStableOf: stages: string list -> total: float -> family: Family -> Family

    /// The model at the present parameters, or everything that is wrong with its numbers.
    val model: family: Family -> Result<Model, Problem list>

    /// The same, or a problem if the settings say stop while a compartment model's groups are written out.
    val modelWithin: settings: Settings -> family: Family -> Result<Model, Problem list>

    val internal unlessStopped:
        settings: Settings -> make: (unit -> Result<Model, Problem list>) -> Result<Model, Problem list>

    val internal instantiate: settings: Settings -> prepared: Prepared -> Result<Model, Problem list>

    /// Where anything was wrong with the reading, the faults of the numbers are listed with it.
    val internal ofBlueprint: faults: Faults -> blueprint: Blueprint option -> Result<Family, Problem list>

    val internal ofModel: model: Model -> Family
