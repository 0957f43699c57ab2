// Treats independent environments as a sample of years, in groups for the jackknife (Tukey 1958).
namespace PopFun.Core

/// Independent environments, taken as a sample of years.
[<NoEquality; NoComparison>]
type internal ObservedYears = {
    Blueprint: Blueprint
    Plan: MatrixPlan
    /// Of every environment; they sum to 1.
    Weights: float[]
    /// The environments that are left out together. Each is one year, unless there are very many.
    Groups: int[][]
} with

    member this.Count: int = this.Groups |> Array.sumBy _.Length

    /// The degrees of freedom of Student's t.
    member this.Freedom: float = float (this.Groups.Length - 1)

[<RequireQualifiedAccess>]
module internal ObservedYears =
    [<Literal>]
    let private MostGroups = 100

    /// Under this many years, a reader is told what they cannot show.
    [<Literal>]
    let private Few = 10

    /// The chances of the environments, where they depend neither on the last one nor on time.
    let private weightsOf (blueprint: Blueprint) (plan: MatrixPlan) : float[] option =
        let names = plan.Environments |> List.map _.Name |> Array.ofList
        SwitchingRules.table (Faults()) "" names plan.Switching
        |> Option.bind (fun table ->
            let scope, _ = Definitions.bind (Faults()) blueprint
            let bound = FormulaMatrix.mapFormulas (fun cell -> scope.Bind cell.Formula) table.Plan.Cells
            match Array.init bound.Numbers.Rows (fun row -> Dense.row row bound.Numbers) |> Array.distinct with
            | [| weights |] when FormulaMatrix.isConstant bound -> Some(Vec.shares weights)
            | _ -> None)

    /// None unless two or more environments are drawn independently at each step.
    let ofBlueprint (blueprint: Blueprint) : ObservedYears option =
        match blueprint.Body with
        | Body.Matrices plan when not plan.IsContinuous ->
            weightsOf blueprint plan
            |> Option.map (fun weights -> {
                Blueprint = blueprint
                Plan = plan
                Weights = weights
                Groups =
                    Array.init weights.Length id
                    |> Array.filter (fun year -> weights[year] > 0.0)
                    |> Array.indexed
                    |> Array.groupBy (fun (place, _) -> place % MostGroups)
                    |> Array.map (snd >> Array.map snd)
            })
            |> Option.filter (fun years -> years.Groups.Length > 1)
        | _ -> None

    /// Whether a name holds a year, as plot2-1984 does.
    let isDated (name: string) : bool =
        String.map (fun letter -> if System.Char.IsAsciiDigit letter then letter else ' ') name
        |> _.Split(' ')
        |> Array.exists (fun digits -> digits.Length = 4 && digits >= "1800" && digits < "2200")

    /// Whether an environment holds only matrices of numbers, as a matrix file does.
    let rec private isNumeric (environment: EnvironmentPlan) : bool =
        match environment.Content with
        | Content.Seasons seasons -> List.forall isNumeric seasons
        | Content.Events _ -> false
        | content -> Blueprint.grids content |> List.forall (_.Cells >> FormulaMatrix.isConstant)

    /// Whether the environments are years that were observed, and not kinds of year that someone chose: they come from
    /// a census, are named by years, or are matrices of numbers with no weights.
    let areObserved (years: ObservedYears) : bool =
        match years.Plan.Switching with
        | SwitchingPlan.Independent None when
            years.Blueprint.LifeCycle.IsNone && List.forall isNumeric years.Plan.Environments
            ->
            true
        | _ -> years.Blueprint.Census.IsSome || years.Plan.Environments |> List.forall (_.Name >> isDated)

    let refusal (setting: string) : Problem =
        Problem.at
            setting
            "Only independent years can be taken as a sample."
            "Use two or more environments with independent switching, or leave the option out."

    let remarks (years: ObservedYears) : Warning list = [
        if years.Count < Few then
            {
                Code = "few-years"
                Message =
                    "There are only "
                    + Say.counted years.Count "year"
                    + ". A catastrophe that was never observed is in no range."
            }
    ]

    /// The model as if one group of years had not been observed. The others keep their relative weights.
    let without (group: int[]) (years: ObservedYears) : Blueprint =
        let weights = Array.copy years.Weights
        for year in group do
            weights[year] <- 0.0
        let row = FormulaMatrixPlan.ofMatrix years.Blueprint.Source (Matrix(1, weights.Length, Vec.shares weights))
        {
            years.Blueprint with
                Body = Body.Matrices { years.Plan with Switching = SwitchingPlan.Independent(Some row) }
        }

    /// The model with each year's whole matrix multiplied by the exponential of its change.
    let changed (changes: float[]) (prepared: Prepared) : Prepared =
        match prepared.Blueprint.LifeCycle with
        | Some cycle when cycle.Trait.IsSome ->
            let factors = changes |> Array.map (fun change -> exp (System.Math.Clamp(change, -30.0, 30.0)))
            { prepared with Blueprint = TraitShape.scaled factors prepared.Blueprint cycle }
        | _ ->
            let sites = prepared.Blueprint.Sites |> Option.map (fun own -> { own with YearChanges = Some changes })
            {
                prepared with
                    Blueprint = { prepared.Blueprint with Sites = sites }
                    Layout = Option.map (Layout.withYearsChanged changes) prepared.Layout
            }
