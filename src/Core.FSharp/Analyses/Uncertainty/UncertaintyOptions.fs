namespace PopFun.Core

[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal UncertaintyParts = {
    Draws: int option
    Table: ParameterTable option
    /// Without it, years count where they were observed.
    Years: bool option
    Shard: Shard
    /// Whether the likelihood of observations has the chance of single births and deaths.
    Individuals: bool
}

/// Which doubts to pass through a model, besides its own `uncertain` laws and its census.
/// Make them with the module `UncertaintyOptions`.
[<Sealed>]
type UncertaintyOptions internal (parts: UncertaintyParts) =
    member internal _.Parts: UncertaintyParts = parts

    /// Whether any independent environments are taken as a sample of years, and not only observed ones.
    member internal _.HasYears: bool = parts.Years = Some true

/// Makes and changes the options of `Uncertainty`.
[<RequireQualifiedAccess>]
module UncertaintyOptions =
    /// 1,000 draws of the model's own laws, census and observed years. Independent environments are observed years
    /// when they come from a census, are named by years, or are matrices of numbers with no weights.
    let standard: UncertaintyOptions =
        UncertaintyOptions {
            UncertaintyParts.Draws = None
            Table = None
            Years = None
            Shard = { Index = 1; Count = 1 }
            Individuals = false
        }

    /// How many draws to take. Of a table, so many evenly spaced rows are used.
    let withDraws (count: int) (options: UncertaintyOptions) : UncertaintyOptions =
        UncertaintyOptions { options.Parts with Draws = Some count }

    /// Draws of some parameters, such as a posterior. Each row is used once.
    let withTable (table: ParameterTable) (options: UncertaintyOptions) : UncertaintyOptions =
        UncertaintyOptions { options.Parts with Table = Some table }

    /// Adds the doubt that independent environments are only a sample of years.
    let withYears (options: UncertaintyOptions) : UncertaintyOptions =
        UncertaintyOptions { options.Parts with Years = Some true }

    /// Leaves that doubt out, and takes the observed years for all that can happen.
    let withoutYears (options: UncertaintyOptions) : UncertaintyOptions =
        UncertaintyOptions { options.Parts with Years = Some false }

    /// Only one of several consecutive parts of the draws. A draw does not depend on it.
    let withShard (shard: Shard) (options: UncertaintyOptions) : UncertaintyOptions =
        UncertaintyOptions { options.Parts with Shard = shard }

    /// Every doubt that a model carries, or None.
    let internal ofFamily (family: Family) : UncertaintyOptions option =
        let blueprint = family.Prepared.Blueprint
        if ObservedYears.ofBlueprint blueprint |> Option.exists ObservedYears.areObserved then
            Some(withYears standard)
        elif blueprint.Census.IsSome || not blueprint.Uncertain.IsEmpty then
            Some standard
        else
            None
