/// What the keys of matrices mean for flows with delays: results by compartment, and none that only phases would have.
[<RequireQualifiedAccess>]
module internal PopFun.Core.PhaseResults

/// The answer to a key that belongs to the phases and not to the delays.
let refusal (context: Context) (row: Definition) : Answer<ResultValue> option =
    let lacking (reason: string) =
        Some(if context.Options.IsOverview then Inapplicable else Answer.missing "inapplicable" reason)
    match row.Name with
    | "reactivity"
    | "attenuation"
    | "inertiaHigh"
    | "inertiaLow" ->
        lacking (
            "With a delay, "
            + row.Label
            + " would be that of one moment in it, and not of a compartment. Ask for inertia."
        )
    | "dampingRatio" when not (Phasing.isExact context.Model.Delays.Value) ->
        lacking
            "The damping ratio would be that of the phases that stand in for a delay. It is given only for gamma laws of whole shape."
    | _ -> None

/// The numbers of each run of equal names, as one.
let private byRun (merge: float list -> float) (names: string list) (numbers: float list) : float list =
    List.zip names numbers |> List.groupBy fst |> List.map (snd >> List.map snd >> merge)

let private ofPhases (phases: string list) (found: Demography) : Demography =
    let season (own: SeasonStructure) = {
        own with
            Stages = List.distinct phases
            Shares = byRun List.sum phases own.Shares
            ReproductiveValue = byRun List.head phases own.ReproductiveValue
    }
    let moment (own: Phase) = {
        own with
            Structure = byRun List.sum phases own.Structure
            ReproductiveValue = byRun List.head phases own.ReproductiveValue
    }
    {
        found with
            Structure = Answer.map (List.map season) found.Structure
            Profile = Answer.map (List.map moment) found.Profile
    }

/// The stable population by compartment. A reproductive value is that of one who has just entered.
let demography (model: Model) (found: Demography) : Demography =
    match model.Delays |> Option.map (fun _ -> model.System) with
    | Some(WrittenSystem.Flows system) -> ofPhases [ for state in system.Infected -> system.Names[state] ] found
    | _ -> found
