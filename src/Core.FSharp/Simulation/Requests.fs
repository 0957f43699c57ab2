/// Checks of what `simulate` and `extinction` are asked, shared by every kind of model.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Requests

open System

[<Literal>]
let private LongestRun = 1_000_000

[<Literal>]
let private MostCells = 2e7

[<Literal>]
let private MostGenerations = 100_000

let private outside (option: string) (lowest: int) (highest: int) (value: int) : Problem list = [
    if value < lowest || value > highest then
        Problem.at option $"{value} is outside the limits, {lowest} to {highest}." "Give a whole number between them."
]

/// Goes on only when there are no problems.
let unless (problems: Problem list) (next: unit -> Result<'T, Problem list>) : Result<'T, Problem list> =
    if problems.IsEmpty then next () else Error problems

/// The faults of a request for paths of a model with this many stages.
let ofSimulation (stages: int) (request: SimulationRequest) : Problem list = [
    yield! outside "--until" 0 (min LongestRun (int (MostCells / float stages))) request.Until
    yield! outside "--paths" 1 Int32.MaxValue request.Paths
    yield! request.Generations |> Option.toList |> List.collect (outside "--generations" 1 MostGenerations)
    match request.Below with
    | Some below when not (below > 0.0 && Double.IsFinite below) ->
        Problem.at "--below" $"The threshold {Show.number below} is not a positive number." "Give a size above 0."
    | _ -> ()
]

let ofExtinction (request: ExtinctionRequest) : Problem list = [
    for time in request.Times do
        if not (time >= 0.0 && Double.IsFinite time) then
            Problem.at "--times" $"{Show.number time} is not a time after the start." "Give finite times of 0 or more."
    for size in request.Truncations do
        if size < 1 then
            Problem.at "--truncate" $"A size of {size} leaves no states." "Give sizes of 1 or more."
]

/// Questions about individuals need a whole number of them.
let ofWholeStart (start: Start) : Problem list = [
    match start.Population |> Array.tryFind (Double.IsInteger >> not) with
    | Some size ->
        Problem.at
            "initial.population"
            $"{Show.number size} is not a whole number of individuals."
            "Give whole numbers, in the model or with --initial."
    | None -> ()
]

/// The stages that one entry of `--count` names in a season. A bare number is always a position.
let private matching (entry: string) (names: string[]) : int[] =
    let position (text: string) =
        match Int32.TryParse(text, Globalization.NumberStyles.None, Globalization.CultureInfo.InvariantCulture) with
        | true, value -> Some(value - 1)
        | _ -> None
    let named (comparison: StringComparison) =
        Array.init names.Length id
        |> Array.filter (fun stage -> names[stage].Trim().Equals(entry.Trim(), comparison))
    match entry.Split('-', StringSplitOptions.TrimEntries) |> Array.map position with
    | [| Some only |] -> if only >= 0 && only < names.Length then [| only |] else [||]
    | [| Some first; Some last |] when first >= 0 && first <= last && last < names.Length -> [| first..last |]
    | _ when (named StringComparison.Ordinal).Length > 0 -> named StringComparison.Ordinal
    | _ -> named StringComparison.OrdinalIgnoreCase

/// Resolves `--count` against the stages at the times 0, 1, ... of one cycle.
let census (count: string list) (seasons: string[][]) : Result<Census, Problem list> =
    let counted (names: string[]) =
        if count.IsEmpty then
            Array.init names.Length id
        else
            count |> Seq.collect (fun entry -> matching entry names) |> Seq.distinct |> Seq.sort |> Array.ofSeq
    let unknown = [
        for entry in count do
            if seasons |> Array.forall (matching entry >> Array.isEmpty) then
                let names = seasons |> Seq.concat |> Seq.distinct |> Seq.truncate 30 |> String.concat ", "
                let widest = seasons |> Array.map Array.length |> Array.max
                Problem.at
                    "--count"
                    $"'{entry}' is no stage of this model."
                    $"Give positions from 1 to {widest}, or names: {names}."
    ]
    unless unknown (fun () ->
        let chosen = Array.map counted seasons
        Ok {
            Names = (fun time -> seasons[time % seasons.Length])
            Counted = fun time -> chosen[time % seasons.Length]
        })
