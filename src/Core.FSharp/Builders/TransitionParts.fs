namespace PopFun.Core

/// A move of survivors, or births, in a step of discrete time. Make one with the module `ModelTransition`.
[<Sealed>]
type ModelTransition internal (tree: Tree) =
    member internal _.Tree: Tree = tree

/// Makes transitions. Their numbers are formulas of the parameters and of any trait.
[<RequireQualifiedAccess>]
module ModelTransition =
    let private setting (field: string) (value: Tree) (transition: ModelTransition) : ModelTransition =
        ModelTransition(Node.set [ field ] value transition.Tree)

    /// The chance of surviving the step and making this move.
    let survival (chance: string) : ModelTransition =
        ModelTransition(Node.fields [ "survival", Node.text chance ])

    /// The mean number of births, over all who begin the step.
    let births (mean: string) : ModelTransition = ModelTransition(Node.fields [ "births", Node.text mean ])

    /// From one stage to another, or to itself. A model of one stage needs none.
    let between (source: string) (target: string) (transition: ModelTransition) : ModelTransition =
        transition |> setting "from" (Node.text source) |> setting "to" (Node.text target)

    /// The law of the trait after the step. `RateLaw.withField` makes its fields formulas of the trait now.
    let withNext (law: RateLaw) (transition: ModelTransition) : ModelTransition = setting "next" law.Tree transition

    /// Survivors spend so many steps in their stage, each with this chance, and the last one makes the move.
    let after (steps: int) (transition: ModelTransition) : ModelTransition =
        setting "after" (Node.number (float steps)) transition

    /// Who breeds, for questions about individuals: all, survivors or dying.
    let by (breeders: string) (transition: ModelTransition) : ModelTransition =
        setting "by" (Node.text breeders) transition

    /// The share of all who breed.
    let withChance (share: string) (transition: ModelTransition) : ModelTransition =
        setting "chance" (Node.text share) transition

/// A continuous trait, such as size. Make one with the module `ModelTrait`.
[<Sealed>]
type ModelTrait internal (tree: Tree) =
    member internal _.Tree: Tree = tree

/// Makes traits.
[<RequireQualifiedAccess>]
module ModelTrait =
    let private setting (field: string) (value: Tree) (written: ModelTrait) : ModelTrait =
        ModelTrait(Node.set [ field ] value written.Tree)

    /// With the name that formulas call it, and its range.
    let create (name: string) (low: float) (high: float) : ModelTrait =
        ModelTrait(Node.fields [ "name", Node.text name; "min", Node.number low; "max", Node.number high ])

    /// Only these stages have it.
    let inStages (stages: string list) (written: ModelTrait) : ModelTrait = setting "stages" (Node.texts stages) written

    /// What becomes of those who would pass a bound: truncate, edge or lost.
    let withEviction (kind: string) (written: ModelTrait) : ModelTrait = setting "eviction" (Node.text kind) written

    /// The midpoint rule of a publication, which is then taken as exact.
    let withMesh (cells: int) (written: ModelTrait) : ModelTrait = setting "mesh" (Node.number (float cells)) written
