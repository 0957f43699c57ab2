/// Refuses questions about extinction in a build that lacks their solver.
[<RequireQualifiedAccess>]
module PopFun.Core.Extinction

let private refuse () = Problem.fail "extinction" "This build lacks its solver." "Use a later build."

let run (_: Settings) (_: ExtinctionRequest) (_: Model) : Result<ExtinctionResult, Problem list> = refuse ()

let rate (_: Settings) (_: Model) : Result<Answer<Estimate>, Problem list> = refuse ()
