namespace PopFun.Core

/// Which keys a question is about.
[<RequireQualifiedAccess>]
type internal KeyChoice =
    | Named of string list
    /// What `analyze` gives.
    | Analysis
    /// What `extinction` gives.
    | Extinction

/// Whether paths have the chance of single births and deaths.
[<RequireQualifiedAccess>]
type internal Individuality =
    | Undecided
    /// The caller wants it, and a model that cannot have it is refused.
    | Asked
    | Declined
    /// The model as written can have it. In those that follow from it, survival is held at one.
    | Included
    | LeftOut of notes: Warning list

    member this.IsOn: bool = this.IsAsked || this.IsIncluded

    member this.Notes: Warning list =
        match this with
        | LeftOut notes -> notes
        | _ -> []

[<RequireQualifiedAccess>]
type internal QuestionParts = {
    Keys: KeyChoice
    /// Whether the tolerance holds only for r, R0, moments, chances and the rate of decay.
    IsOverview: bool
    Moments: float list
    Phases: int option
    Bootstrap: int option
    Times: float list
    Truncations: int list
    Type: string list
    From: string option
    Below: float option
    Until: int option
    Count: string list
    Paths: int option
    Individuality: Individuality
    /// The step at which a trend is frozen.
    At: float option
} with

    member this.Individuals: bool = this.Individuality.IsOn

/// Some keys to ask of a model, with the settings that those keys need. Make one with the module `Question`.
[<Sealed>]
type Question internal (parts: QuestionParts) =
    member internal _.Parts: QuestionParts = parts

/// Makes and changes questions.
[<RequireQualifiedAccess>]
module Question =
    let private about (keys: KeyChoice) : Question =
        Question {
            QuestionParts.Keys = keys
            IsOverview = not keys.IsNamed
            Moments = []
            Phases = None
            Bootstrap = None
            Times = []
            Truncations = []
            Type = []
            From = None
            Below = None
            Until = None
            Count = []
            Paths = None
            Individuality = Individuality.Undecided
            At = None
        }

    /// These keys, such as `r0` and `meanTime`, and no other work. The tolerance applies to each.
    let ofKeys (keys: string list) : Question = about (KeyChoice.Named keys)

    /// One key.
    let ofKey (key: string) : Question = ofKeys [ key ]

    /// The keys that `popfun analyze` gives, as an overview.
    let analysis: Question = about KeyChoice.Analysis

    /// The keys that `popfun extinction` gives, as an overview.
    let extinction: Question = about KeyChoice.Extinction

    /// Holds only r, R0, moments, chances and the rate of decay to the tolerance. Other keys have the error that follows.
    let asOverview (question: Question) : Question = Question { question.Parts with IsOverview = true }

    /// The orders of the key `moments`.
    let withMoments (orders: float list) (question: Question) : Question =
        Question { question.Parts with Moments = orders }

    /// At how many evenly spaced times of the period to give the key `profile`.
    let withPhases (count: int) (question: Question) : Question = Question { question.Parts with Phases = Some count }

    /// How many draws the key `bootstrap` takes.
    let withBootstrap (draws: int) (question: Question) : Question =
        Question { question.Parts with Bootstrap = Some draws }

    /// The times of the key `survival`.
    let withTimes (times: float list) (question: Question) : Question = Question { question.Parts with Times = times }

    /// The largest sizes of the key `truncations`.
    let withTruncations (sizes: int list) (question: Question) : Question =
        Question { question.Parts with Truncations = sizes }

    /// The stages whose births `typeR0` divides: names, 1-based positions or ranges.
    let withType (stages: string list) (question: Question) : Question = Question { question.Parts with Type = stages }

    /// The stage in which `lifeExpectancy` and the other keys of one life start: a name or a 1-based position.
    let withFrom (stage: string) (question: Question) : Question = Question { question.Parts with From = Some stage }

    /// The size under which `risk` counts a path as fallen.
    let withBelow (size: float) (question: Question) : Question = Question { question.Parts with Below = Some size }

    /// The last whole time of the keys that follow paths, such as `risk`.
    let withUntil (time: int) (question: Question) : Question = Question { question.Parts with Until = Some time }

    /// The stages whose total `risk` watches: names, 1-based positions or ranges. All count unless some are named.
    let withCount (stages: string list) (question: Question) : Question =
        Question { question.Parts with Count = stages }

    /// How many paths `risk` draws. Otherwise it draws as many as the tolerance needs.
    let withPaths (count: int) (question: Question) : Question = Question { question.Parts with Paths = Some count }

    /// Insists on the chance of single births and deaths, which `risk` has by default where a model without flows allows it.
    let withIndividuals (question: Question) : Question =
        Question { question.Parts with Individuality = Individuality.Asked }

    /// Leaves the chance of single births and deaths out of `risk`.
    let withoutIndividuals (question: Question) : Question =
        Question { question.Parts with Individuality = Individuality.Declined }

    /// Freezes a trend in discrete time at this step, so that the model has a long run.
    let withAt (step: float) (question: Question) : Question = Question { question.Parts with At = Some step }

    /// The same settings, for other keys.
    let withKeys (keys: string list) (question: Question) : Question =
        Question { question.Parts with Keys = KeyChoice.Named keys }
