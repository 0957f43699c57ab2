namespace PopFun.Core

type ThresholdResult = { Parameter: string; Threshold: Estimate; GrowsAbove: bool; Warnings: Warning list }

[<RequireQualifiedAccess>]
module Threshold =
    [<NoEquality; NoComparison>]
    type private Search = { Settings: Settings; Parameter: string; Family: Family }

    let private quote (search: Search) (value: float) : string = search.Parameter + " = " + Show.number value

    let private modelAt (search: Search) (value: float) : Result<Model, Problem list> =
        let locate (problem: Problem) = { problem with Cause = "With " + quote search value + ": " + problem.Cause }
        Family.set search.Parameter value search.Family
        |> Result.bind Family.model
        |> Result.mapError (List.map locate)

    /// Far from the threshold a rough growth rate will do. Near it, `tolerance` is the error to work towards.
    let private growthAt (search: Search) (tolerance: float option) (value: float) : Result<Estimate, Problem list> =
        let settings = { search.Settings with Tolerance = tolerance }
        modelAt search value
        |> Result.map (fun model ->
            let rough = GrowthRate.refine settings model |> Seq.head
            let isEnough = abs rough.Value > 64.0 * rough.Error || (not rough.Method.IsSampled && rough.Error < 1e-12)
            if isEnough then rough else GrowthRate.estimate settings model)

    let private pointAt (search: Search) (value: float) : Result<Root.Point, Problem list> =
        growthAt search None value |> Result.map (fun height -> { At = value; Height = height })

    let private describe (search: Search) (point: Root.Point) : string =
        point.Height.Rounded 4 + " at " + quote search point.At

    let private noChange
        (search: Search)
        (place: string)
        (low: Root.Point)
        (high: Root.Point)
        (more: string)
        (remedy: string)
        =
        let ends = describe search low + ", and " + describe search high
        Problem.fail place ("The growth rate does not change sign: it is " + ends + "." + more) remedy

    let private given (search: Search) (one: float, other: float) : Result<Root.Point * Root.Point, Problem list> =
        match pointAt search (min one other), pointAt search (max one other) with
        | Ok low, Ok high when Bracket.differInSign low high -> Ok(low, high)
        | Ok low, Ok high ->
            noChange search "--between" low high "" "Widen the range, or leave it out to have one searched for."
        | Error problems, _
        | _, Error problems -> Error problems

    let private searched (search: Search) : Result<Root.Point * Root.Point, Problem list> =
        let present = Family.parameters search.Family |> List.find (fst >> (=) search.Parameter) |> snd
        let wall (side: Bracket.Side) =
            match side.Wall with
            | Some(_, problem :: _) -> " Further out the model is invalid. " + problem.Cause
            | _ -> ""
        pointAt search (defaultArg present 1.0)
        |> Result.bind (fun origin ->
            match Bracket.around search.Settings.ShouldStop (growthAt search None) origin with
            | Ok ends -> Ok ends
            | Error(lower, upper) ->
                let tried = " The search spread out from " + quote search origin.At + " to those two ends."
                let cut = if search.Settings.ShouldStop() then " It was stopped there." else wall lower + wall upper
                "Try another parameter, or look for a narrow window with `sweep` and give --between."
                |> noChange search "--parameter" lower.Last upper.Last (tried + cut))

    /// The root finder knows no invalid points, so the first one ends its search as if it were the root.
    let private solve (search: Search) (tolerance: float option) (one: Root.Point, other: Root.Point) =
        let failure = ref None
        let height (value: float) =
            match growthAt search tolerance value with
            | Ok estimate -> estimate
            | Error problems ->
                failure.Value <- Some problems
                Estimate.exact Method.Structure 0.0
        let found = Root.between height one other
        match failure.Value with
        | Some problems -> Error problems
        | None -> Ok found

    /// The root's error is at most four times the growth rate's, over the slope.
    let rec private sharpen (search: Search) (ends: Root.Point * Root.Point) (found: Root.Found) =
        match search.Settings.Tolerance with
        | Some tolerance when
            found.Root.Error > tolerance && found.Root.Method.IsSampled && not (search.Settings.ShouldStop())
            ->
            let finer = Some(min (0.2 * tolerance * abs found.Slope) (0.5 * found.Nearest.Height.Error))
            match solve search finer ends with
            | Ok better when better.Root.Error < found.Root.Error -> sharpen search ends better
            | _ -> found
        | _ -> found

    let private conclude (search: Search) (one: Root.Point, other: Root.Point) (found: Root.Found) : ThresholdResult =
        let root, height = found.Root, found.Nearest.Height
        let isSound =
            if root.Method.IsSampled then
                root.Error < abs (one.At - other.At)
            else
                (Estimate.deterministic root.Method root.Value root.Error).Converged
        let threshold = Work.judge search.Settings { root with Converged = isSound }
        let jumps = abs height.Value > 16.0 * height.Error + Estimate.Acceptable
        {
            Parameter = search.Parameter
            Threshold = threshold
            GrowsAbove = (one.Height.Value > other.Height.Value) = (one.At > other.At)
            Warnings = [
                if jumps then
                    {
                        Code = "jump"
                        Message =
                            "The growth rate jumps across zero at " + quote search root.Value + " without being zero."
                    }
                yield! modelAt search root.Value |> Result.map _.Notes |> Result.defaultValue []
                yield! Work.shortfalls [ "The threshold", threshold ]
            ]
        }

    let find
        (settings: Settings)
        (parameter: string)
        (between: (float * float) option)
        (family: Family)
        : Result<ThresholdResult, Problem list> =
        let search = { Settings = settings; Parameter = parameter; Family = family }
        Family.set parameter 1.0 family
        |> Result.mapError (List.map (fun problem -> { problem with Place = "--parameter" }))
        |> Result.bind (fun _ ->
            match between with
            | Some ends -> given search ends
            | None -> searched search)
        |> Result.bind (fun ends -> solve search None ends |> Result.map (sharpen search ends >> conclude search ends))
