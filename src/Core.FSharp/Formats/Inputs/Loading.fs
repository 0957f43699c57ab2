namespace PopFun.Core

/// Puts a limit on the time that reading takes.
[<RequireQualifiedAccess>]
module Loading =
    /// What `load` gives, or a problem if the settings say stop while it reads files or expands groups.
    let within (settings: Settings) (load: unit -> 'T) : Result<'T, Problem list> =
        match Stop.attempt settings load with
        | Some loaded -> Ok loaded
        | None ->
            Problem.failAs
                "stopped"
                "`TimeLimit`"
                "The run was stopped while its input was being read, so there is no estimate."
                "Allow more time."
