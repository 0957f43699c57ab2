namespace PopFun.Core

/// An event with its stages resolved.
[<NoEquality; NoComparison>]
type internal LaidEvent = { Stage: int; Rate: Term; Births: (int * LawPlan)[]; Becomes: int option }

/// How a season was written, which decides what its cells may be.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal Written =
    | Whole
    | Split
    | Events of LaidEvent[]

/// One season as two formula matrices in the parameters.
[<NoEquality; NoComparison>]
type internal LaidSeason = {
    Staged: StagedSeason
    Births: FormulaMatrixPlan
    Rest: FormulaMatrixPlan
    Written: Written
    Deaths: ScaledDeath list
}

/// The work on a matrix model that no parameter changes, done once for its whole family.
[<NoEquality; NoComparison>]
type internal Layout = {
    Plan: MatrixPlan
    Seasons: LaidSeason[]
    BirthsNamed: bool
    /// False when a season had to be left out.
    IsComplete: bool
}

[<RequireQualifiedAccess>]
module internal Layout =
    let private zeros (season: StagedSeason) : Matrix = Dense.zeros season.Into.Length season.From.Length

    /// Seasons may differ in their stages, so a word is at fault only when it fits none of them.
    let private checkChoice (faults: Faults) (seasons: StagedSeason[]) (choice: CellChoice) : unit =
        let check (stagesOf: StagedSeason -> string[]) (word: Word) =
            let fault (season: StagedSeason) = Selector.fault "stage" (stagesOf season) word
            if seasons.Length > 0 && seasons |> Array.forall (fun season -> (fault season).IsSome) then
                fault seasons[0] |> Option.iter faults.Add
        let checkAll (stagesOf: StagedSeason -> string[]) (words: Word list) =
            if not words.IsEmpty then
                NameList.rejoined (Array.collect stagesOf seasons) words |> List.iter (check stagesOf)
        checkAll _.Into choice.Rows
        checkAll _.From choice.Columns

    let private layEvents (faults: Faults) (stages: string[]) (events: EventPlan list) : LaidEvent[] =
        let find = Selector.single faults "stage" stages
        let isDeath (word: Word) =
            Names.key word.Text = "dead" && not (Array.contains word.Text stages)
        [|
            for event in events do
                let births =
                    event.Births |> List.choose (fun (word, law) -> find word |> Option.map (fun stage -> stage, law))
                let stage = find event.Stage
                let becomes = event.Becomes |> Option.map (fun word -> if isDeath word then None else find word)
                for stage in Option.toList stage do
                    {
                        Stage = stage
                        Rate = event.Rate
                        Births = Array.ofList births
                        Becomes = defaultArg becomes (Some stage)
                    }
        |]

    /// The mean matrices of events: births, and survival or losses.
    let private means
        (isContinuous: bool)
        (season: StagedSeason)
        (events: LaidEvent[])
        : FormulaMatrix * FormulaMatrix =
        let cell (row: int) (event: LaidEvent) (factor: Expr) : Cell = {
            Row = row
            Column = event.Stage
            Formula = Expr.multiply event.Rate.Formula factor
        }
        let births = [
            for event in events do
                for stage, litter in event.Births ->
                    cell
                        stage
                        event
                        (OffspringLaw.meanFormula (OffspringLaw.map (fun (term: Term) -> term.Formula) litter.Law))
        ]
        let leaving = if isContinuous then 1.0 else -1.0
        let moves = [
            for event in events do
                if event.Becomes <> Some event.Stage then
                    cell event.Stage event (Expr.Number leaving)
                    for stage in Option.toList event.Becomes do
                        cell stage event (Expr.Number -leaving)
        ]
        FormulaMatrix.withTerms (zeros season) births,
        FormulaMatrix.withTerms (if isContinuous then zeros season else Dense.identity season.From.Length) moves

    let private noteDiagonalBirths (faults: Faults) (season: StagedSeason) (births: FormulaMatrix) : unit =
        let holdsBirths (stage: int) =
            season.From[stage] = season.Into[stage]
            && (births.Numbers[stage, stage] <> 0.0
                || births.Formulas |> Array.exists (fun cell -> cell.Row = stage && cell.Column = stage))
        let stages = if season.From.Length = season.Into.Length then season.From.Length else 0
        for stage in Option.toList (List.tryFind holdsBirths [ 0 .. stages - 1 ]) do
            faults.Note(
                "births-on-diagonal",
                "The cell from stage "
                + Say.quoted season.From[stage]
                + " to itself is counted as births. If it is survival, as in a seed bank, leave its column out of the births with `BirthColumns`, or R0 is wrong."
            )

    let private lay
        (faults: Faults)
        (plan: MatrixPlan)
        (rules: ScalePlan list)
        (season: StagedSeason)
        : LaidSeason option =
        let place = season.Plan.Place
        let derived (grid: FormulaMatrix) = FormulaMatrixPlan.unlabelled place (fun _ _ -> place) grid
        let orZeros (grid: FormulaMatrixPlan option) =
            grid |> Option.defaultWith (fun () -> derived (FormulaMatrix.ofMatrix (zeros season)))
        let laid (written: Written) (births: FormulaMatrixPlan) (rest: FormulaMatrixPlan) =
            let scaled, deaths = Scaling.rest season rules rest
            Some {
                Staged = season
                Births = Scaling.births season rules births
                Rest = scaled
                Written = written
                Deaths = deaths
            }
        match season.Plan.Content with
        | Content.Unreadable
        | Content.ByGroup _
        | Content.Seasons _ -> None
        | Content.Split(births, rest) ->
            if plan.IsContinuous then
                rest |> Option.iter (fun losses -> List.iter (Scaling.refuseUnsaidPart faults season losses) rules)
            laid Written.Split (orZeros births) (orZeros rest)
        | Content.Whole whole ->
            let births, rest =
                match plan.Births with
                | Some choice -> FormulaMatrix.partition (Scaling.masks choice season) whole.Cells
                | None -> FormulaMatrix.ofMatrix (zeros season), whole.Cells
            if plan.Births.IsSome then
                noteDiagonalBirths faults season births
            for rule in rules do
                if plan.Births.IsNone && rule.Part |> Option.exists (fun part -> not part.IsAll) then
                    faults.Add(
                        rule.Cells.Place,
                        "`part` tells births from the rest, but "
                        + Say.quoted season.Plan.Name
                        + " is a whole matrix with no births named.",
                        "Name their cells with `births`, or choose `rows` and `columns` in place of `part`."
                    )
            let others = if plan.IsContinuous then FormulaMatrix.scale -1.0 rest else rest
            laid Written.Whole { whole with Cells = births } { whole with Cells = others }
        | Content.Events written ->
            for rule in rules do
                faults.Add(
                    rule.Cells.Place,
                    "`scale` multiplies cells, but " + Say.quoted season.Plan.Name + " is written as events.",
                    "Put the factor in the events, or list other `environments` to scale."
                )
            let events = layEvents faults season.From written
            let births, rest = means plan.IsContinuous season events
            laid (Written.Events events) (derived births) (derived rest)

    /// Whether a rule applies to a season. It may name years, or seasons within them.
    let private reachOf
        (faults: Faults)
        (plan: MatrixPlan)
        (seasons: StagedSeason[])
        (rule: ScalePlan)
        : StagedSeason -> bool =
        let years = plan.Environments |> List.map _.Name |> Array.ofList
        let within = seasons |> Array.map _.Plan.Name |> Array.except years
        let ofSeasons, ofYears = rule.Environments |> List.partition (fun word -> Array.contains word.Text within)
        let find = Selector.single faults "environment" years
        let owners = ofYears |> List.choose find |> Set.ofList
        let reaches (season: StagedSeason) =
            rule.Environments.IsEmpty
            || owners.Contains season.Owner
            || ofSeasons |> List.exists (fun word -> word.Text = season.Plan.Name)
        checkChoice faults (Array.filter reaches seasons) rule.Cells
        reaches

    let private checkStructure (faults: Faults) (source: string) (plan: MatrixPlan) : unit =
        let several = plan.Environments.Length > 1
        if several && plan.Switching.IsUnstated then
            faults.Add(
                source,
                "There are "
                + Say.counted plan.Environments.Length "environment"
                + ", and nothing says how they follow each other.",
                "Add `switching`: cycle, independent, or a chain as {from-rows: ...}."
            )
        for environment in plan.Environments do
            if environment.Content.IsSeasons && plan.Switching.IsCycle then
                faults.Add(
                    environment.Place,
                    "`seasons` belong to the years of a chain, not to a cycle.",
                    "List the seasons themselves as the environments of the cycle."
                )
            if
                environment.Duration.IsSome
                && several
                && not (plan.Switching.IsCycle || plan.Switching.IsUnstated || plan.Switching.IsUnreadable)
            then
                faults.Add(
                    environment.Place,
                    "Only the seasons of a cycle have a `duration`.",
                    "Remove it: the rates of switching say how long an environment lasts."
                )

    let ofPlan (faults: Faults) (source: string) (plan: MatrixPlan) : Layout =
        checkStructure faults source plan
        let staged = Staging.seasons faults plan
        let wholes = staged |> Array.filter _.Plan.Content.IsWhole
        for choice in Option.toList plan.Births do
            checkChoice faults wholes choice
            if wholes.Length = 0 && faults.Count = 0 then
                faults.Add(
                    choice.Place,
                    "This picks the births out of a whole `matrix`, but the model already names its births.",
                    "Leave it out."
                )
        let rules = plan.Scale |> List.map (fun rule -> rule, reachOf faults plan staged rule)
        let rulesOf (season: StagedSeason) =
            rules |> List.filter (fun (_, reaches) -> reaches season) |> List.map fst
        let cells =
            staged
            |> Array.filter (fun season -> not season.Plan.Content.IsUnreadable)
            |> Array.sumBy (fun season -> int64 season.From.Length * int64 season.Into.Length)
        let seasons =
            if
                faults.Within(source, staged.Length, InputLimit.Environments, "environment")
                && faults.Reserve(source, cells)
            then
                staged |> Array.choose (fun season -> lay faults plan (rulesOf season) season)
            else
                [||]
        {
            Plan = plan
            Seasons = seasons
            BirthsNamed = plan.Births.IsSome || wholes.Length = 0
            IsComplete = seasons.Length = staged.Length
        }

    /// The layout with each year's whole matrix multiplied by the exponential of its change. Survival is never raised,
    /// since it might pass 1: what it would gain is added to the births.
    let withYearsChanged (changes: float[]) (layout: Layout) : Layout =
        let seasons = layout.Seasons |> Array.countBy _.Staged.Owner |> dict
        let scale (season: LaidSeason) =
            let year = season.Staged.Owner
            let factor = exp (System.Math.Clamp(changes[year], -30.0, 30.0) / float seasons[year])
            let births = FormulaMatrix.scale factor season.Births.Cells
            let gained () =
                FormulaMatrix.subtract births (FormulaMatrix.scale (1.0 - factor) season.Rest.Cells)
            {
                season with
                    Births = { season.Births with Cells = (if factor > 1.0 then gained () else births) }
                    Rest = { season.Rest with Cells = FormulaMatrix.scale (min factor 1.0) season.Rest.Cells }
                    Written = if season.Written.IsEvents then Written.Split else season.Written
            }
        { layout with Seasons = Array.map scale layout.Seasons }

    /// Births are never guessed: if one matrix hides them, those of the others join survival or losses too.
    let settle (layout: Layout) (births: FormulaMatrix) (rest: FormulaMatrix) : Formulas =
        if layout.BirthsNamed then
            { Births = births; SurvivalOrLosses = rest }
        else
            {
                Births = FormulaMatrix.ofMatrix (Dense.zeros births.Numbers.Rows births.Numbers.Columns)
                SurvivalOrLosses =
                    FormulaMatrix.subtract
                        rest
                        (if layout.Plan.IsContinuous then births else FormulaMatrix.scale -1.0 births)
            }
