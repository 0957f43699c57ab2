[<RequireQualifiedAccess>]
module PopFun.Core.Analysis

let standard: AnalysisRequest = { Moments = []; Phases = None; Bootstrap = None; Details = true }

let internal question (request: AnalysisRequest) : Question =
    let wanted =
        if request.Details then
            Question.analysis
        else
            let isKept (row: Definition) =
                row.Name = "equilibrium" || request.Phases.IsSome && row.Name <> "nextGeneration"
            Question.withKeys
                (GrowthKeys.rows @ List.filter isKept StableKeys.rows |> List.map _.Name)
                Question.analysis
    wanted
    |> Question.withMoments request.Moments
    |> Option.foldBack Question.withPhases request.Phases
    |> Option.foldBack Question.withBootstrap request.Bootstrap

/// The size is that of the key, whose error covers any mesh.
let private sized (size: Estimate) (equilibrium: Equilibrium) : Equilibrium = { equilibrium with Size = size }

/// The numbers of a key, or of its parts, in their order. Unlike the work behind it, they are extrapolated over any phases.
let rec private numbersOf (value: ResultValue) : float list =
    match value.Items, value.Fields with
    | Some items, _ -> List.collect numbersOf items
    | _, Some fields -> List.collect (snd >> numbersOf) fields
    | None, None -> Option.toList value.Number

/// The numbers of a key, in so many equal parts.
let private partsOf (key: string) (count: int) (answers: Answers) : float list list =
    answers[key] |> Answer.toOption |> Option.toList |> List.collect numbersOf |> List.splitInto count

/// The stable population of flows with delays has the numbers of its keys.
let private withLimits (answers: Answers) (result: AnalysisResult) : AnalysisResult =
    let seasons (found: SeasonStructure list) =
        (found, partsOf "stableStructure" found.Length answers, partsOf "reproductiveValue" found.Length answers)
        |||> List.map3 (fun own shares values -> { own with Shares = shares; ReproductiveValue = values })
    let moment (own: Phase) (numbers: float list) =
        let shares, values = List.splitAt own.Structure.Length numbers.Tail
        { own with Structure = shares; ReproductiveValue = values }
    let offspring (found: NextGeneration) = {
        found with
            Matrix =
                Matrix(found.Matrix.Rows, found.Matrix.Columns, Array.ofList (partsOf "nextGeneration" 1 answers).Head)
    }
    {
        result with
            Structure = answers["reproductiveValue"] |> Answer.bind (fun _ -> Answer.map seasons result.Structure)
            Profile =
                result.Profile
                |> Answer.map (fun found -> List.map2 moment found (partsOf "profile" found.Length answers))
            NextGeneration = Answer.map offspring result.NextGeneration
    }

let internal ofAnswers (answers: Answers) : AnalysisResult =
    let certain (key: string) = Answers.orUnknown (answers.Number key)
    let word = answers["verdict"] |> Answer.toOption |> Option.bind _.Word
    {
        GrowthRate = certain "growthRate"
        Lambda = certain "lambda"
        R0 = answers.Number "r0"
        Verdict =
            if word = Some(GrowthKeys.verdictName Verdict.DependsOnStart) then
                Verdict.DependsOnStart
            else
                Criticality.verdict (certain "growthRate")
        MeanGrowthRate = certain "meanGrowthRate"
        MeanR0 = answers.Number "meanR0"
        BreakEven = answers.Number "breakEven"
        GenerationTime = answers.Number "generationTime"
        Moments = [ for order, rate in Answers.atPoints "moments" answers -> { Order = order; Rate = rate } ]
        Bootstrap = Answers.part "bootstrap" GrowthKeys.bootstrap answers
        CycleGrowth = answers.Number "cycleGrowth"
        Structure = Answers.part "stableStructure" (StableKeys.demography >> _.Structure) answers
        Profile = Answers.part "profile" (StableKeys.profile >> snd) answers
        Ages = Answers.listed "ages" (StableKeys.profile >> fst) answers
        Entropy = answers.Number "entropy"
        ReproductivePotential = answers.Number "reproductivePotential"
        NextGeneration = Answers.part "nextGeneration" StableKeys.nextGeneration answers
        DampingRatio = answers.Number "dampingRatio"
        Equilibrium =
            Answers.part "equilibrium" StableKeys.equilibrium answers
            |> Answer.map (sized (certain "equilibrium"))
        Equilibria =
            Answers.part "equilibria" CrowdingKeys.equilibria answers
            |> Answer.map (fun found ->
                let sizes = Answers.atPoints "equilibria" answers |> List.map snd
                if sizes.Length = found.Length then List.map2 sized sizes found else found)
        Outlook =
            match answers["longRunSize"] with
            | Inapplicable -> Inapplicable
            | _ ->
                MeshRefinement.first answers.Evaluated.Context
                |> Context.attempt CrowdingKeys.longRunSize.Label CrowdingKeys.outlook
                |> Answer.map (fun outlook -> { outlook with Size = answers.Number "longRunSize" })
        Warnings = answers.Warnings
    }
    |> (if answers.Evaluated.Context.Model.Delays.IsSome then withLimits answers else id)

let run (settings: Settings) (request: AnalysisRequest) (model: Model) : Result<AnalysisResult, Problem list> =
    Answers.ask settings (question request) model |> Result.map ofAnswers
