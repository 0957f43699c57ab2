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

/// The names in the model that is asked, which may stand where a key may.
[<RequireQualifiedAccess>]
type internal ModelNames = {
    Parameters: string list
    /// Those of its named flows, and those asked for that keep one to some groups, such as `deaths.old`.
    Flows: string list
    /// These are looked up only where a question names something else.
    Stages: string list
    Infected: string list
    /// The names asked for that stand for the size of some stages.
    Sizes: string list
}

[<RequireQualifiedAccess>]
type internal QuestionParts = {
    Keys: KeyChoice
    /// Whether the tolerance holds only for r, R0, moments, chances and the rate of decay.
    IsOverview: bool
    /// The options that were given, by their names in `QuestionOptions`.
    Given: Map<string, OptionValue>
    /// It begins as the option `Individuals`, and is then settled for the run.
    Individuality: Individuality
    Names: ModelNames
} with

    member this.Numbers(name: string) : float list =
        match this.Given.TryFind name with
        | Some(OptionValue.Numbers numbers) -> numbers
        | _ -> []

    member this.Words(name: string) : string list =
        match this.Given.TryFind name with
        | Some(OptionValue.Words words) -> words
        | _ -> []

    member this.Number(name: string) : float option = List.tryHead (this.Numbers name)
    member this.Whole(name: string) : int option = Option.map int (this.Number name)

    member this.Moments: float list = this.Numbers "Moments"
    member this.Phases: int option = this.Whole "Phases"
    member this.Bootstrap: int option = this.Whole "Bootstrap"
    member this.Times: float list = this.Numbers "Times"
    member this.Truncations: int list = List.map int (this.Numbers "Truncations")
    member this.Type: string list = this.Words "Type"
    member this.Invader: string list = this.Words "Invader"
    member this.From: string option = List.tryHead (this.Words "From")
    member this.Below: float option = this.Number "Below"
    member this.Cases: float option = this.Number "Cases"
    member this.Decline: float option = this.Number "Decline"
    member this.After: float option = this.Number "After"
    member this.Until: float option = this.Number "Until"
    member this.Count: string list = this.Words "Count"
    member this.Paths: int option = this.Whole "Paths"
    member this.Individuals: bool = this.Individuality.IsOn
    member this.At: float option = this.Number "At"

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
            Given = Map.empty
            Individuality = Individuality.Undecided
            Names = { Parameters = []; Flows = []; Stages = []; Infected = []; Sizes = [] }
        }

    /// Gives an option a value, or takes it away. An empty list is no value.
    let internal set (name: string) (value: OptionValue option) (question: Question) : Question =
        let kept = value |> Option.filter (fun own -> own <> OptionValue.Numbers [] && own <> OptionValue.Words [])
        let given = question.Parts.Given.Change((QuestionOptions.named name).Name, fun _ -> kept)
        let individuality =
            match given.TryFind "Individuals" with
            | _ when name <> "Individuals" -> question.Parts.Individuality
            | Some(OptionValue.Switch isOn) -> if isOn then Individuality.Asked else Individuality.Declined
            | _ -> Individuality.Undecided
        Question { question.Parts with Given = given; Individuality = individuality }

    let private withNumbers (name: string) (numbers: float list) (question: Question) : Question =
        set name (Some(OptionValue.Numbers numbers)) question

    let private withWords (name: string) (words: string list) (question: Question) : Question =
        set name (Some(OptionValue.Words words)) question

    /// The options that were given, and that none of these keys uses.
    let private idle (keys: string list) (question: Question) : QuestionOption list =
        let serves (option: QuestionOption) (key: string) =
            let names = question.Parts.Names
            if List.contains key names.Flows || List.contains key names.Sizes then
                List.contains option.Name [ "Until"; "Paths"; "Individuals" ]
            else
                // A part of a key, such as `peak.old`, says itself what counts.
                option.Serves key || option.Name <> "Count" && option.Serves((key.Split '.')[0])
        QuestionOptions.all
        |> List.filter (fun option ->
            question.Parts.Given.ContainsKey option.Name
            && not (option.Keys.IsEmpty || List.exists (serves option) keys))

    /// A warning for each option that none of these keys uses.
    let internal unused (keys: string list) (question: Question) : Warning list = [
        for option in idle keys question do
            let prefix = if question.Parts.Given[option.Name] = OptionValue.Switch false then "`No" else "`"
            {
                Code = "option-unused"
                Message =
                    prefix + option.Name + "` has no effect on these results. It is for " + Say.list option.Keys + "."
            }
    ]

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
    let withMoments (orders: float list) (question: Question) : Question = withNumbers "Moments" orders question

    /// At how many evenly spaced times of the period to give the key `profile`.
    let withPhases (count: int) (question: Question) : Question = withNumbers "Phases" [ float count ] question

    /// How many draws the key `bootstrap` takes.
    let withBootstrap (draws: int) (question: Question) : Question = withNumbers "Bootstrap" [ float draws ] question

    /// The times of the key `survival`.
    let withTimes (times: float list) (question: Question) : Question = withNumbers "Times" times question

    /// The largest sizes of the key `truncations`.
    let withTruncations (sizes: int list) (question: Question) : Question =
        withNumbers "Truncations" (List.map float sizes) question

    /// The stages whose births `typeR0` divides: names, 1-based positions or ranges.
    let withType (stages: string list) (question: Question) : Question = withWords "Type" stages question

    /// The infected compartments whose `invasionR0` is meant: names, 1-based positions or ranges.
    let withInvader (stages: string list) (question: Question) : Question = withWords "Invader" stages question

    /// The stage in which `lifeExpectancy` and the other keys of one life start: a name or a 1-based position.
    let withFrom (stage: string) (question: Question) : Question = withWords "From" [ stage ] question

    /// The size under which `risk` counts a path as fallen.
    let withBelow (size: float) (question: Question) : Question = withNumbers "Below" [ size ] question

    /// The infections that make an outbreak for `outbreakProbability`. `peak` and `infections` are then means over such outbreaks.
    let withCases (count: int) (question: Question) : Question = withNumbers "Cases" [ float count ] question

    /// The share of its start that `declineRisk` asks the counted total to lose, as 0.3 for 30%.
    let withDecline (share: float) (question: Question) : Question = withNumbers "Decline" [ share ] question

    /// The first time at which `risk` and `expectedMinimum` look.
    let withAfter (time: float) (question: Question) : Question = withNumbers "After" [ time ] question

    /// The last time of the keys that follow paths, such as `risk`.
    let withUntil (time: float) (question: Question) : Question = withNumbers "Until" [ time ] question

    /// The stages whose total `risk` watches, or the infected ones of `peak` and `infections`: names, 1-based positions or ranges. All count unless some are named.
    let withCount (stages: string list) (question: Question) : Question = withWords "Count" stages question

    /// How many paths `risk` draws. Otherwise it draws as many as the tolerance needs.
    let withPaths (count: int) (question: Question) : Question = withNumbers "Paths" [ float count ] question

    /// Insists on the chance of single births and deaths, which `risk` has by default where a model without flows allows it.
    let withIndividuals (question: Question) : Question = set "Individuals" (Some(OptionValue.Switch true)) question

    /// Leaves the chance of single births and deaths out of `risk`.
    let withoutIndividuals (question: Question) : Question = set "Individuals" (Some(OptionValue.Switch false)) question

    /// Freezes a trend in discrete time at this step, so that the model has a long run.
    let withAt (step: float) (question: Question) : Question = withNumbers "At" [ step ] question

    /// Other keys, with those of the options that they use.
    let withKeys (keys: string list) (question: Question) : Question =
        idle keys question
        |> List.fold
            (fun kept option -> set option.Name None kept)
            (Question { question.Parts with Keys = KeyChoice.Named keys })
