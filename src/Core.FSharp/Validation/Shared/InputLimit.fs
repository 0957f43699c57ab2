namespace PopFun.Core

/// The sizes past which input is refused.
[<RequireQualifiedAccess>]
module internal InputLimit =
    [<Literal>]
    let FileBytes = 268_435_456

    [<Literal>]
    let Stages = 2_000

    /// Stages in all groups together, where their structure is kept.
    [<Literal>]
    let States = 20_000

    [<Literal>]
    let Environments = 10_000

    /// Each time of `at` counts. So does each repeat that paths meet in continuous time.
    [<Literal>]
    let Actions = 100_000

    [<Literal>]
    let Cells = 50_000_000

    [<Literal>]
    let Plans = 100

    [<Literal>]
    let Nesting = 64

    [<Literal>]
    let ExpressionNesting = 200

    /// Of an expression's tree, once its parameters are written out. It keeps every recursion on the stack.
    [<Literal>]
    let TreeDepth = 700

    [<Literal>]
    let TreeNodes = 100_000

    /// Further problems are only counted.
    [<Literal>]
    let Problems = 100
