namespace PopFun.Core

/// What a key holds.
[<RequireQualifiedAccess>]
type internal KeyShape =
    | Number
    | Word
    | Nested

/// How an overview treats a key. A key that is asked for by name is always leading.
[<RequireQualifiedAccess>]
type internal Role =
    /// The tolerance applies to it.
    | Leading
    /// There is a warning if it does not converge.
    | Supporting
    /// It follows from other keys, whose warnings cover it.
    | Derived

/// How a key meets laws and trends.
[<RequireQualifiedAccess>]
type internal Basis =
    /// It is given ordinary models in place of one with laws, and never one with a trend.
    | Ordinary
    /// As that, but it is given the model with laws, and pools what it reads of the ordinary ones itself.
    | Pooled
    /// It follows paths of the model as written.
    | Paths

/// One row of the catalogue: all that any command knows of a key.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal Definition = {
    Name: string
    /// As a sentence would name it.
    Label: string
    Meaning: string
    Shape: KeyShape
    Role: Role
    /// The key is refused where the model lacks this.
    View: View
    Basis: Basis
    Needs: Need list
    /// Why the key cannot be asked of this model, with these settings.
    Refusals: Context -> Problem list
    /// What its reader should know, besides why it is missing or has not converged.
    Remarks: Context -> Warning list
    Compute: Context -> Answer<ResultValue>
    /// Where there is a formula for its derivatives in the cells. Otherwise parameters are moved.
    Formula: Target option
    /// Whether its elasticity is divided by its value.
    IsRelative: bool
    /// Whether a cell of a table can hold it. A list or a matrix of numbers goes there in brackets.
    FitsColumn: bool
    /// Whether an overview of this model includes it. Asked for by name, it is always given.
    IsOffered: LinearModel -> bool
    /// The least and the most that it can be, where that is not just positive or free.
    Bounds: (float * float) option
    /// What a model must have for the key to apply, where not every model does.
    Requirement: string option
    /// Where it is a part of another key, as `peak.old` is. That key is then worked out, refused and remarked on.
    Part: KeyPart option
}

and [<RequireQualifiedAccess; NoEquality; NoComparison>] internal KeyPart = {
    Whole: Definition
    /// The context in which the whole key is asked.
    Within: Context -> Context
    Pick: ResultValue -> Answer<ResultValue>
}

/// The words in which rows are written.
[<RequireQualifiedAccess>]
module internal Definition =
    let private create
        (shape: KeyShape)
        (name: string)
        (label: string)
        (meaning: string)
        (compute: Context -> Answer<ResultValue>)
        : Definition = {
        Name = name
        Label = label
        Meaning = meaning
        Shape = shape
        Role = Role.Supporting
        View = View.Linear
        Basis = Basis.Ordinary
        Needs = []
        Refusals = fun _ -> []
        Remarks = fun _ -> []
        Compute = compute
        Formula = None
        IsRelative = true
        FitsColumn = not shape.IsNested
        IsOffered = fun _ -> true
        Bounds = None
        Requirement = None
        Part = None
    }

    let number (name: string) (label: string) (meaning: string) (compute: Context -> Answer<Estimate>) : Definition =
        create KeyShape.Number name label meaning (compute >> Answer.map ResultValue.Of)

    let word (name: string) (label: string) (meaning: string) (compute: Context -> Answer<string>) : Definition =
        create KeyShape.Word name label meaning (compute >> Answer.map ResultValue.Of)

    let flag (name: string) (label: string) (meaning: string) (compute: Context -> Answer<bool>) : Definition =
        create KeyShape.Word name label meaning (compute >> Answer.map ResultValue.Of)

    /// A list or named parts. Give its value `WithEntries`, and CSV and text show it too.
    let nested (name: string) (label: string) (meaning: string) (compute: Context -> Answer<ResultValue>) : Definition =
        create KeyShape.Nested name label meaning compute

    /// The key of which a row is a part, or else the row itself.
    let whole (row: Definition) : Definition = row.Part |> Option.fold (fun _ part -> part.Whole) row

    /// The context in which that key is asked.
    let wholeContext (row: Definition) (context: Context) : Context =
        row.Part |> Option.fold (fun _ part -> part.Within context) context

    let leading (row: Definition) : Definition = { row with Role = Role.Leading }
    let derived (row: Definition) : Definition = { row with Role = Role.Derived }
    let onPaths (row: Definition) : Definition = { row with View = View.Paths }
    let basedOn (basis: Basis) (row: Definition) : Definition = { row with Basis = basis }
    let fittingColumn (row: Definition) : Definition = { row with FitsColumn = true }
    let offeredWhere (isCheap: LinearModel -> bool) (row: Definition) : Definition = { row with IsOffered = isCheap }
    let needing (needs: Need list) (row: Definition) : Definition = { row with Needs = needs @ row.Needs }

    /// The check is made only where the earlier ones have passed.
    let refusedBy (check: Context -> Problem list) (row: Definition) : Definition = {
        row with
            Refusals =
                fun context ->
                    match row.Refusals context with
                    | [] -> check context
                    | problems -> problems
    }

    let remarking (remarks: Context -> Warning list) (row: Definition) : Definition = {
        row with
            Remarks = fun context -> row.Remarks context @ remarks context
    }

    let byFormula (target: Target) (row: Definition) : Definition = { row with Formula = Some target }

    /// Keeps the range that few years leave between two bounds.
    let within (low: float) (high: float) (row: Definition) : Definition = { row with Bounds = Some(low, high) }

    /// A key that is not known to have bounds is taken to be positive where it is relative and was never otherwise.
    let boundsOf (row: Definition) (values: float[]) : float * float =
        match row.Bounds with
        | Some bounds -> bounds
        | None when row.IsRelative && values |> Array.forall (fun value -> value >= 0.0) -> 0.0, infinity
        | None -> -infinity, infinity

    /// Says what a model must have for this key, as in "a period". It is the reason given where the key is inapplicable.
    let requiring (requirement: string) (row: Definition) : Definition = { row with Requirement = Some requirement }

    /// Why a key is inapplicable to a model.
    let whyInapplicable (row: Definition) : Warning = {
        Code = "inapplicable"
        Message =
            match row.Requirement with
            | Some requirement -> "The key " + row.Name + " needs " + requirement + "."
            | None -> "This kind of model does not have " + row.Label + "."
    }

    /// The keys that read only a model's growth solver, or its crowding.
    let ofGrowthAlone () : string list = [
        "growthRate"
        "lambda"
        "r0"
        "verdict"
        "breakEven"
        "generationTime"
        "generationInterval"
        "startGrowthRate"
        "cycleGrowth"
        "bootstrap"
        "equilibrium"
        "equilibriumIsStable"
        "equilibria"
        "longRunSize"
        "persistence"
        "profile"
        "ages"
        "diseaseFree"
        "diseaseFreeProfile"
    ]

    /// For a rate or a logarithm, which may be zero or negative.
    let withPlainElasticity (row: Definition) : Definition = { row with IsRelative = false }
