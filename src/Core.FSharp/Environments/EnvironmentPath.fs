namespace PopFun.Core

/// The environments of discrete time, as paths meet them. A step is a season of a cycle, or a whole random year.
[<NoEquality; NoComparison>]
type internal Steps = {
    /// Each kind of step, as the seasons that make it up.
    Kinds: Season[][]
    /// Starts a path: the result gives the kind of each step in turn.
    Begin: RandomStream -> unit -> int
    IsRandom: bool
}

/// The environments of continuous time, as paths meet them.
[<NoEquality; NoComparison>]
type internal Spells = {
    Environments: Rates[]
    Table: Timetable
    /// None where the calendar sets the environment.
    Switching: Switching option
    Start: float
}

/// A stretch of time in one environment and one slice of the period.
[<Struct>]
type internal Spell = { Environment: int; Slice: int; From: float; Until: float }

/// One path of a continuous-time environment. Seasonal rates of switching are drawn by thinning.
[<Sealed>]
type internal EnvironmentPath(spells: Spells, random: RandomStream) =
    let mutable present = spells.Switching |> Option.fold (fun _ switching -> random.Choose(switching.First, 1.0)) 0

    let switch (switching: Switching) (slice: int) (time: float) (bound: float) : unit =
        let rates = switching.At slice time
        let mutable left = random.NextDouble() * bound
        let from = present
        for next in 0 .. rates.Columns - 1 do
            if left >= 0.0 && left < rates[from, next] then
                present <- next
            left <- left - rates[from, next]

    /// Visits in order the spells of a part of one slice.
    member _.Within(slice: int, from: float, until: float, visit: Spell -> unit) : unit =
        match spells.Switching with
        | None -> visit { Environment = spells.Table.Owners[slice]; Slice = slice; From = from; Until = until }
        | Some switching ->
            let mutable now = from
            while now < until do
                let bound = switching.MostLeaving[slice][present]
                let tick = if bound > 0.0 then now + random.Wait bound else infinity
                visit { Environment = present; Slice = slice; From = now; Until = min tick until }
                if tick < until then
                    switch switching slice tick bound
                now <- tick

    /// Visits in order the spells of the unit of time that begins at `time` after the start.
    member this.Pass(time: int, visit: Spell -> unit) : unit =
        Timetable.forward spells.Table (spells.Start + float time) 1.0 (fun slice from until ->
            this.Within(slice, from, until, visit))

[<RequireQualifiedAccess>]
module internal Steps =
    let ofCycle (seasons: Season[]) (start: Start) : Steps =
        let turns (_: RandomStream) =
            let next = ref (defaultArg start.Environment 0)
            fun () ->
                let season = next.Value
                next.Value <- (season + 1) % seasons.Length
                season
        { Kinds = Array.map Array.singleton seasons; Begin = turns; IsRandom = false }

    let ofYears (years: Year[]) (chain: Chain) (start: Start) : Steps =
        let first = Cumulative.sums (Switching.firstLaw years.Length start (fun () -> chain.Stationary))
        let rows = Array.map Cumulative.sums chain.Rows
        let draws (random: RandomStream) =
            let law = ref first
            fun () ->
                let year = Cumulative.pick law.Value (random.NextDouble())
                law.Value <- rows[chain.RowOf[year]]
                year
        { Kinds = years |> Array.map _.Seasons; Begin = draws; IsRandom = true }

    /// The matrices of a step's seasons, multiplied in order.
    let product (matrixOf: Season -> Matrix) (seasons: Season[]) : Matrix =
        seasons |> Array.map matrixOf |> Dense.inTurn

    /// The most stages in any season.
    let width (steps: Steps) : int =
        steps.Kinds |> Seq.concat |> Seq.map _.Stages.Length |> Seq.max

[<RequireQualifiedAccess>]
module internal Spells =
    let ofPeriodic (model: Periodic) (start: Start) : Spells = {
        Environments = model.Environments
        Table = Timetable.ofPeriodic model
        Switching = None
        Start = start.Time
    }

    let ofSwitched (switching: Switching) (model: Switched) (start: Start) : Spells = {
        Environments = model.Environments
        Table = switching.Table
        Switching = Some switching
        Start = start.Time
    }

    /// The rules for individuals in each environment.
    let lives (spells: Spells) : LifeRules[] =
        let times (environment: int) = [|
            for slice in 0 .. spells.Table.Count - 1 do
                if spells.Switching.IsSome || spells.Table.Owners[slice] = environment then
                    yield! Timetable.samples spells.Table slice
        |]
        spells.Environments |> Array.mapi (times >> LifeRules.ofRates)
