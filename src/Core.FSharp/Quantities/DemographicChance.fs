/// Whether the paths of a risk follow single individuals. That is decided once for a run, on the model as written, so
/// that every draw, point or trial value of the run answers the same question.
[<RequireQualifiedAccess>]
module internal PopFun.Core.DemographicChance

/// Why a model is not drawn as individuals unless that is asked for. `parts` are its sites, or else itself.
let private obstacleIn (parts: LinearModel[]) (model: LinearModel) : string option =
    let start = (StableStart.inWholeNumbers model).Start.Population
    match model.Dynamics with
    | _ when not model.BirthsNamed ->
        Some "It needs the births to be written apart from survival, or named by `BirthRows`."
    | _ when not (Array.forall RoundedSurvival.isPossible parts) ->
        Some "It needs survival that sums to at most 1 in every stage."
    | _ when not (Array.forall System.Double.IsInteger start) -> Some "It needs a start of whole numbers."
    | _ when not (ActionRules.fractional model.Actions).IsEmpty -> Some "It needs actions that move whole numbers."
    | _ when
        model.Sites
        |> Option.exists (fun sites -> not sites.HasPlainBirths && start.Length > InputLimit.Stages)
        ->
        Some SitePaths.NotPlain
    | Dynamics.Ages _ when start[0] > float AgeSimulation.MostFounders -> Some "The population is too large for it."
    | _ -> None

let private obstacle (model: Model) : string option =
    match model.System with
    | WrittenSystem.Stages({ Sites = Some _ } as linear) -> obstacleIn model.Groups.Value.Local linear
    | WrittenSystem.Stages linear
    | WrittenSystem.History linear -> obstacleIn [| linear |] linear
    | WrittenSystem.Flows _ -> Some "`Individuals` adds it."

let private leftOut (reason: string) : Individuality =
    Individuality.LeftOut [
        {
            Code = "no-individuals"
            Message = "The risk leaves out the chance of single births and deaths, so it may be too low. " + reason
        }
    ]

/// The choice for a run on these models.
let decide (choice: Individuality) (models: Model list) : Individuality =
    // The exact distribution of a pulsed model already holds every birth and death.
    let isExact = models |> List.exists (Outline.ofModel >> _.IsPulsed)
    match choice, lazy (List.tryPick obstacle models) with
    | Individuality.Undecided, _ when isExact -> Individuality.LeftOut []
    | Individuality.Declined, _ when isExact ->
        Individuality.LeftOut [
            {
                Code = "option-unused"
                Message = "`NoIndividuals` has no effect: birth pulses are a model of individuals."
            }
        ]
    | Individuality.Declined, _ -> leftOut "That was asked for."
    | Individuality.Undecided, Lazy(Some reason) -> leftOut reason
    | (Individuality.Undecided | Individuality.Asked), Lazy None -> Individuality.Included
    | _ -> choice

/// Whether a question has a size to fall under, or names another key that is drawn as the risk is.
let private isOfRisk (question: Question) : bool =
    let isDrawnSo (key: string) =
        List.contains ((key.ToLowerInvariant().Split '.')[0]) [ "declinerisk"; "expectedminimum" ]
    match question.Parts.Keys with
    | KeyChoice.Named keys when List.exists isDrawnSo keys -> true
    | _ -> question.Parts.Below.IsSome

/// The question with its choice made, where it is about a risk.
let settle (models: Model list) (question: Question) : Question =
    if isOfRisk question then
        Question { question.Parts with Individuality = decide question.Parts.Individuality models }
    else
        question

/// The same for the models of a family. If it is invalid as written, each of its models decides for itself.
let settleFor (family: Family) (question: Question) : Question =
    match (if isOfRisk question then Some(Family.model family) else None) with
    | Some(Ok model) -> settle [ model ] question
    | _ -> question

/// The choice for a simulation, which follows individuals by default only where it gives a risk.
let ofRequest (request: SimulationRequest) (model: Model) : Individuality =
    match request.Below with
    | _ when request.Individuals -> decide Individuality.Asked [ model ]
    | Some _ -> decide (if request.NoIndividuals then Individuality.Declined else Individuality.Undecided) [ model ]
    | None -> Individuality.LeftOut []
