namespace PopFun.Core

/// What an option of a question holds.
[<RequireQualifiedAccess>]
type OptionKind =
    | Number
    /// A number above 0.
    | Size
    /// A number from 0.
    | Time
    /// A whole number from 1.
    | Count
    | Numbers
    | Counts
    /// A stage's name or its 1-based position.
    | Stage
    /// Names, positions or ranges of stages.
    | Stages
    /// Yes or no, where the default depends on the model.
    | Switch

[<RequireQualifiedAccess>]
type internal OptionValue =
    | Numbers of numbers: float list
    | Words of words: string list
    | Switch of isOn: bool

/// All that the libraries and the command know of one option of a question.
[<Sealed>]
type internal QuestionOption(name: string, kind: OptionKind, example: string, help: string, keys: string list) =
    member _.Name: string = name
    member _.Kind: OptionKind = kind

    /// What stands for its value in help.
    member _.Example: string = example

    member _.Help: string = help

    /// The keys that use it; empty where all do.
    member _.Keys: string list = keys

    member _.Serves(key: string) : bool =
        keys.IsEmpty || keys |> List.exists _.Equals(key, System.StringComparison.OrdinalIgnoreCase)

/// Every option of a question, each declared once.
[<RequireQualifiedAccess>]
module internal QuestionOptions =
    let private declare
        (name: string)
        (kind: OptionKind)
        (example: string)
        (keys: string list)
        (help: string)
        : QuestionOption =
        QuestionOption(name, kind, example, help, keys)

    let private ofLife: string list = [ "lifeExpectancy"; "lifespanSd"; "chanceOfMaturity"; "ageAtMaturity" ]
    let private ofPaths: string list = [
        "risk"
        "declineRisk"
        "expectedMinimum"
        "occupancy"
        "byGroup"
        "peak"
        "peakTime"
        "infections"
        "outbreakProbability"
    ]

    let all: QuestionOption list = [
        "Also give the growth rates of these powers of the size."
        |> declare "Moments" OptionKind.Numbers "0.5,2" [ "moments" ]

        "Continuous time: the structure at N times of the period."
        |> declare "Phases" OptionKind.Count "N" [ "profile"; "ages"; "diseaseFreeProfile" ]

        "Independent years: ranges of r and R0 from the fewness of the years. Any N gives the same."
        |> declare "Bootstrap" OptionKind.Count "N" [ "bootstrap" ]

        "Also give the chance of being alive at these times."
        |> declare "Times" OptionKind.Numbers "1,5" [ "survival" ]

        "Also give the decay rates of the master equation, cut off at these sizes."
        |> declare "Truncations" OptionKind.Counts "25,50" [ "truncations" ]

        "For typeR0: the stages whose births are divided."
        |> declare "Type" OptionKind.Stages "STAGES" [ "typeR0" ]

        "For invasionR0: the infected compartments that invade."
        |> declare "Invader" OptionKind.Stages "STAGES" [ "invasionR0" ]

        "For lifeExpectancy and the other keys of one life: the stage to start in; newborns by default."
        |> declare "From" OptionKind.Stage "STAGE" ofLife

        "For risk: the size to fall under. For occupancy: the size that makes a group occupied."
        |> declare "Below" OptionKind.Size "N" [ "risk"; "occupancy"; "byGroup" ]

        "The infections that make an outbreak; 100 by default. Given, peak and infections are means over such outbreaks."
        |> declare "Cases" OptionKind.Count "N" [ "outbreakProbability"; "peak"; "peakTime"; "infections" ]

        "For declineRisk: the share of the start that is lost, as 0.3 for 30%."
        |> declare "Decline" OptionKind.Number "SHARE" [ "declineRisk" ]

        "For risk and expectedMinimum: look only at this time and later."
        |> declare "After" OptionKind.Time "T" [ "risk"; "expectedMinimum"; "byGroup" ]

        "For risk and other keys of paths: the last time." |> declare "Until" OptionKind.Time "T" ofPaths

        "For risk, longRunSize, peak and infections: the stages that count; all, or all the infected, by default."
        |> declare "Count" OptionKind.Stages "STAGES" (ofPaths @ [ "longRunSize" ])

        "For risk and other keys of paths: how many paths; by default as many as the error needs."
        |> declare "Paths" OptionKind.Count "N" ofPaths

        "Add the chance of single births and deaths. The risk of a model without flows has it by default."
        |> declare "Individuals" OptionKind.Switch "" (ofPaths @ [ "logLikelihood" ])

        "Freeze a trend or a history at this time; for effectiveR, the time on the path."
        |> declare "At" OptionKind.Number "T" []
    ]

    let named (name: string) : QuestionOption = all |> List.find (fun option -> option.Name = name)
