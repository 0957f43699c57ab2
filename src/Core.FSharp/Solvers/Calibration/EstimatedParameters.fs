namespace PopFun.Core

open System

/// A parameter that is estimated, on a scale on which its bounds vanish: a logit between two, a log beside one, and else
/// an inverse hyperbolic sine.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal EstimatedParameter = {
    Name: string
    Target: Assignment
    /// Its value in the model as written, moved within the bounds.
    Written: float
    Low: float
    High: float
    /// The distance from a single bound at the coordinate 0, or without bounds the length of a unit step.
    Scale: float
    Law: Distribution<float> option
} with

    member this.ValueAt(coordinate: float) : float =
        match Double.IsFinite this.Low, Double.IsFinite this.High with
        | true, true -> min this.High (this.Low + (this.High - this.Low) * SpecialFunction.logistic coordinate)
        | true, false -> this.Low + this.Scale * exp coordinate
        | false, true -> this.High - this.Scale * exp -coordinate
        | false, false -> this.Written + this.Scale * sinh coordinate

    /// The derivative of the value in the coordinate.
    member this.SlopeAt(coordinate: float) : float =
        match Double.IsFinite this.Low, Double.IsFinite this.High with
        | true, true ->
            (this.High - this.Low) * SpecialFunction.logistic coordinate * SpecialFunction.logistic -coordinate
        | true, false -> this.Scale * exp coordinate
        | false, true -> this.Scale * exp -coordinate
        | false, false -> this.Scale * cosh coordinate

    /// A value on a bound is taken as one a little inside it.
    member this.CoordinateOf(value: float) : float =
        match Double.IsFinite this.Low, Double.IsFinite this.High with
        | _ when value <= this.Low -> -4.0
        | _ when value >= this.High -> 4.0
        | true, true -> log ((value - this.Low) / (this.High - value))
        | true, false -> log ((value - this.Low) / this.Scale)
        | false, true -> -log((this.High - value) / this.Scale)
        | false, false -> Math.Asinh((value - this.Written) / this.Scale)
        |> fun coordinate -> Math.Clamp(coordinate, -Climb.Edge, Climb.Edge)

/// A family, with the parameters in which its likelihood is maximised.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal SearchSpace = {
    /// Each estimated element of a list or a matrix is a parameter of its own here.
    Family: Family
    Parameters: EstimatedParameter[]
    Individuals: bool
    /// That of the phases of delays, where it is not the model's own.
    Level: int option
} with

    member this.ValuesAt(point: float[]) : float[] =
        Vec.init point.Length (fun axis -> this.Parameters[axis].ValueAt point[axis])

    member this.ObservedAt(point: float[]) : Result<ObservedModel, Problem list> =
        let targets =
            this.Parameters
            |> Array.map (fun own -> { Assignment.Parameter = own.Name; Assignment.Groups = [] })
        Likelihood.observedAt this.Individuals this.Family targets (this.ValuesAt point)
        |> Result.bind (this.Level |> Option.fold (fun _ -> ObservedModels.atLevel) Ok)

/// Finds the parameters to estimate, with their bounds: those of their laws, and those at which the model ceases to be valid.
[<RequireQualifiedAccess>]
module internal EstimatedParameters =
    [<Literal>]
    let Most = 100

    let private targetsOf (faults: Faults) (blueprint: Blueprint) (names: string list) : Assignment list =
        let known = List.map fst blueprint.Parameters
        let found = Assignment.ofExactNames blueprint (Array.ofList names)
        [
            for name, target in Seq.zip names found do
                match target with
                | Some(Ok own) ->
                    Assignment.replaced "`Estimate`" blueprint own.Parameter |> Option.iter faults.Add
                    own
                | Some(Error problem) -> faults.Add problem
                | None ->
                    Problem.at
                        "`Estimate`"
                        ("There is no parameter " + Say.quoted name + ".")
                        (Names.suggest "parameters" known name)
                    |> Problem.coded "unknown-parameter"
                    |> faults.Add
        ]
        |> List.distinct

    /// Whether the model is valid, with possible laws at its first line, when one parameter has a value.
    let private isValid (settings: Settings) (family: Family) (name: string) (value: float) : bool =
        let firstLine (observed: ObservedModel) =
            let path, reader =
                PathSolver.starter settings observed.Request None observed.View (RandomStream(0UL, "paths", 0L)),
                ObservationReader observed
            ObservedModels.advance observed 0 path
            reader.Read(observed.TimeOf 0, path)
            Ok(
                observed.Plan.Columns
                |> Array.indexed
                |> Array.forall (fun (index, own) ->
                    ObservedDensity.isPossible own.Law (reader.First index) (reader.Second index))
            )
        PathLikelihood.following (fun () ->
            Likelihood.observedAt false family [| { Assignment.Parameter = name; Assignment.Groups = [] } |] [|
                value
            |]
            |> Result.bind firstLine)
        |> Result.defaultValue false

    /// Rates and sizes end at 0, and shares at 1. A search meets any other end of the valid values as a wall.
    let private bounds (holds: float -> bool) (value: float) (low: float, high: float) : float * float =
        let tiny = 1e-6 * (if value = 0.0 then 1.0 else min 1.0 (abs value))
        (if low < 0.0 && high > 0.0 && value >= 0.0 && not (holds -tiny) && (holds tiny || holds value) then
             0.0
         else
             low),
        (if high > 1.0 && low < 1.0 && value <= 1.0 && not (holds 1.000001) && holds 0.999999 then
             1.0
         else
             high)

    let private parameter
        (settings: Settings)
        (family: Family)
        (law: Distribution<float> option)
        (target: Assignment, name: string)
        (value: float)
        : EstimatedParameter =
        let low, high =
            law
            |> Option.fold (fun _ -> Distribution.support) (-infinity, infinity)
            |> bounds (isValid settings family name) value
        let typical =
            if value > low && value < high then
                value
            else
                law |> Option.fold (fun _ own -> Distribution.quantile own 0.0) value
        let scale =
            match law with
            | _ when Double.IsFinite low -> typical - low
            | _ when Double.IsFinite high -> high - typical
            | Some own -> Distribution.quantile own 1.0 - Distribution.quantile own 0.0
            | None -> abs value
        {
            Name = name
            Target = target
            Written = Math.Clamp(value, low, high)
            Low = low
            High = high
            Scale = (if scale > 0.0 then scale else 1.0)
            Law = law
        }

    let private ofTargets
        (faults: Faults)
        (settings: Settings)
        (individuals: bool)
        (written: Family)
        (targets: Assignment list)
        : SearchSpace option =
        let blueprint = written.Prepared.Blueprint
        let family = Family.withElements (List.map (Assignment.name blueprint) targets) written
        let laws =
            (if blueprint.Uncertain.IsEmpty then None else UncertainEntry.bind faults blueprint)
            |> Option.fold (fun _ -> fst) [||]
        let values, lawOf =
            dict (Family.parameters family), Map.ofSeq (Seq.zip (blueprint.Uncertain |> List.map _.Drawn) laws)
        let ofTarget (target: Assignment) =
            let name = Assignment.name blueprint target
            let refuse (cause: string) (remedy: string) =
                faults.Add("`Estimate`", Say.quoted name + cause, remedy)
                None
            match values[name], lawOf.TryFind name with
            | None, _ ->
                refuse
                    " is not one number: it varies, or differs between groups."
                    "Estimate the numbers in its definition, or one element, as in beta.child."
            | _, Some(Distribution.Listed _) ->
                refuse
                    " has a list of values as its law, and a search needs a range."
                    "Give it `law: uniform`, or compare the values with `sweep`."
            | _, Some law when fst (Distribution.support law) = snd (Distribution.support law) ->
                refuse " has a law with no spread." "Widen the law, or leave the parameter out."
            | Some value, law -> Some(parameter settings family law (target, name) value)
        let parameters = List.choose ofTarget targets
        Some {
            Family = family
            Parameters = Array.ofList parameters
            Individuals = individuals
            Level = None
        }

    /// Without `names`, those of `uncertain`.
    let space
        (settings: Settings)
        (individuals: bool)
        (names: string list)
        (family: Family)
        : Result<SearchSpace, Problem list> =
        let faults, blueprint = Faults(), family.Prepared.Blueprint
        let wanted = if names.IsEmpty then blueprint.Uncertain |> List.map _.Drawn else names
        List.iter faults.Add blueprint.Refusals
        if blueprint.Observations.IsNone then
            faults.Add(ObservedModels.noObservations blueprint)
        elif wanted.IsEmpty then
            faults.Add(
                "`Estimate`",
                "No parameter is to be estimated.",
                "Name some, or give them laws under `uncertain`, whose bounds the search then keeps."
            )
        let targets =
            if faults.Within("`Estimate`", wanted.Length, Most, "estimated parameter") then
                targetsOf faults blueprint wanted
            else
                []
        faults.Result(if faults.Count = 0 then ofTargets faults settings individuals family targets else None)
