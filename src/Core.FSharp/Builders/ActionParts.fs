namespace PopFun.Core

/// A release, a cull or a move, at some times. Make one with the module `ModelAction`.
[<Sealed>]
type ModelAction internal (tree: Tree) =
    member internal _.Tree: Tree = tree

/// Makes actions. Their times and amounts are formulas of the parameters.
[<RequireQualifiedAccess>]
module ModelAction =
    let private setting (field: string) (value: Tree) (action: ModelAction) : ModelAction =
        ModelAction(Node.set [ field ] value action.Tree)

    /// Moves this share of those who are there, at each of some times.
    let share (amount: string) (times: string list) : ModelAction =
        ModelAction(Node.fields [ "at", Node.texts times; "share", Node.text amount ])

    /// Moves this number, or all there are, at each of some times.
    let number (amount: string) (times: string list) : ModelAction =
        ModelAction(Node.fields [ "at", Node.texts times; "number", Node.text amount ])

    /// The stages that they leave. Without any, the action is a release.
    let from (stages: string list) (action: ModelAction) : ModelAction = setting "from" (Node.texts stages) action

    /// The stage that they enter. Without one, the action is a cull.
    let into (stage: string) (action: ModelAction) : ModelAction = setting "to" (Node.text stage) action

    /// It is done again so often.
    let every (interval: string) (action: ModelAction) : ModelAction = setting "every" (Node.text interval) action
