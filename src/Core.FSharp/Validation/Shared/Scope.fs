namespace PopFun.Core

open System
open System.Collections.Generic

/// What the names of one model stand for, and the place to report what is wrong with its numbers.
[<Sealed>]
type internal Scope(faults: Faults) =
    // Each bound parameter, with the depth and the number of nodes of its tree.
    let parameters = Dictionary<string, struct (Expr * int * int)>()
    let series = Dictionary<string, Series>()

    let resolve (node: Expr) : Expr =
        match node with
        | Expr.Name name ->
            match parameters.TryGetValue name, name with
            | (true, struct (bound, _, _)), _ -> bound
            | _, "t" -> Expr.Time
            | _, "x" -> Expr.Size
            | _, "pi" -> Expr.Number Math.PI
            | _ -> Expr.Number nan
        | Expr.Call(name, operand) ->
            match series.TryGetValue name, operand with
            | (true, data), Expr.Number time -> Expr.Number(Series.at data time)
            | (true, data), _ -> Expr.Lookup(data, operand)
            | _ -> Expr.Number nan
        | _ -> node

    /// The depth and size of a tree with its parameters written out. It gives up once past the limits.
    let measure (expr: Expr) : struct (int * int) =
        let deepest, nodes = ref 0, ref 0
        let rec visit (depth: int) (node: Expr) =
            let struct (_, below, size) =
                match node with
                | Expr.Name name -> parameters.GetValueOrDefault(name, struct (node, 1, 1))
                | _ -> struct (node, 1, 1)
            deepest.Value <- max deepest.Value (depth + below)
            nodes.Value <- nodes.Value + size
            for operand in Expr.operands node do
                if deepest.Value <= InputLimit.TreeDepth && nodes.Value <= InputLimit.TreeNodes then
                    visit (depth + 1) operand
        visit 0 expr
        struct (deepest.Value, nodes.Value)

    member _.Faults: Faults = faults

    member _.Bind(expr: Expr) : Expr = Expr.rewrite resolve expr

    /// Binds a formula, unless it would then be too large to work with.
    member this.BindAt(place: unit -> string, expr: Expr) : Expr =
        let struct (depth, nodes) = if expr.IsNumber then struct (1, 1) else measure expr
        if depth <= InputLimit.TreeDepth && nodes <= InputLimit.TreeNodes then
            this.Bind expr
        else
            let cause =
                "With its parameters written out, this formula is over the limit of 700 levels or 100,000 operations."
            Expr.Number(faults.Unknown(place (), cause, "Simplify it, or give its values as a series."))

    member this.Bind(term: Term) : Expr = this.BindAt((fun () -> term.Place), term.Formula)

    /// Reports a value that is not finite, unless it stands in for a fault that is already known.
    member _.NotFinite(place: string, value: float) : float =
        if Double.IsNaN value && faults.HasUnknowns then
            nan
        else
            let cause = if Double.IsNaN value then "This is not a number." else "This is infinite."
            faults.Unknown(
                place,
                cause,
                "Look for a division by zero, an overflow, or the log or root of a negative number."
            )

    /// A finite number that may depend on neither t nor x. NaN after a fault.
    member this.Constant(term: Term) : float =
        match this.Bind term with
        | Expr.Number value when Double.IsFinite value -> value
        | Expr.Number value -> this.NotFinite(term.Place, value)
        | _ ->
            faults.Unknown(
                term.Place,
                "This depends on t, x or something else that varies, but must be one number.",
                "Write it with numbers and constant parameters."
            )

    member this.Positive(term: Term) : float =
        let value = this.Constant term
        if value <= 0.0 then
            faults.Unknown(term.Place, Show.number value + " is not positive.", "Give a number above 0.")
        else
            value

    member this.NotNegative(term: Term) : float =
        let value = this.Constant term
        if value < 0.0 then
            faults.Unknown(term.Place, Show.number value + " is negative.", "Give a number that is 0 or more.")
        else
            value

    member this.Define(name: string, term: Term) : unit =
        parameters[name] <-
            match this.Bind term with
            | Expr.Number value when Double.IsFinite value -> struct (Expr.Number value, 1, 1)
            | Expr.Number value -> struct (Expr.Number(this.NotFinite(term.Place, value)), 1, 1)
            | bound ->
                let struct (depth, nodes) = measure term.Formula
                struct (bound, depth, nodes)

    /// A name that stays in the formulas, since it stands for a law or a size.
    member _.Declare(name: string) : unit = parameters[name] <- struct (Expr.Name name, 1, 1)

    member private _.Keep(name: string, bound: struct (Expr * int * int)) : unit = parameters[name] <- bound

    /// The same scope of discrete time, in which `change` has given values to t or to declared names.
    member _.Fixing(change: Expr -> Expr) : Scope =
        let other = Scope faults
        other.Keep("t", struct (change Expr.Time, 1, 1))
        for KeyValue(name, struct (bound, depth, nodes)) in parameters do
            other.Keep(name, struct (Expr.rewrite change bound, depth, nodes))
        other

    member _.Define(name: string, data: Series) : unit = series[name] <- data

/// Binds parameters and series, each after those that it uses.
[<RequireQualifiedAccess>]
module internal Definitions =
    /// The indices of the definitions that can be put in order, in that order.
    let private inOrder (names: string[]) (uses: string list[]) : ResizeArray<int> =
        let position = Dictionary<string, int>()
        names |> Array.iteri (fun index name -> position[name] <- index)
        let waiting, users = Array.zeroCreate<int> names.Length, Array.create names.Length []
        for index in names.Length - 1 .. -1 .. 0 do
            for name in List.filter position.ContainsKey uses[index] do
                waiting[index] <- waiting[index] + 1
                users[position[name]] <- index :: users[position[name]]
        let order = ResizeArray<int>()
        for index in 0 .. names.Length - 1 do
            if waiting[index] = 0 then
                order.Add index
        let mutable next = 0
        while next < order.Count do
            for user in users[order[next]] do
                waiting[user] <- waiting[user] - 1
                if waiting[user] = 0 then
                    order.Add user
            next <- next + 1
        order

    let private defineSeries (scope: Scope) (period: Term option) (plan: SeriesPlan) : unit =
        let fail (cause: string) (remedy: string) = scope.Faults.Unknown(plan.Place, cause, remedy) |> ignore
        let values = Array.map scope.Constant plan.Values
        match plan.Span |> Option.orElseWith (fun () -> Option.map scope.Positive period) with
        | None ->
            fail
                "A series covers one period, but the model has none."
                "Add `period`, or in continuous time give it times from 0 on."
        | Some length when length > 0.0 ->
            let count = values.Length
            let times =
                plan.Times
                |> Option.defaultWith (fun () -> Vec.init count (fun index -> length * float index / float count))
            // A last point one period after the first only closes the loop.
            let closes = count > 1 && times[count - 1] = times[0] + length && values[count - 1] = values[0]
            let points = Array.zip times values |> Array.take (if closes then count - 1 else count)
            let first, last = times[0], fst (Array.last points)
            match times |> Array.pairwise |> Array.tryFind (fun (earlier, later) -> later <= earlier) with
            | Some(earlier, later) ->
                fail ("The time " + Show.number later + " follows " + Show.number earlier + ".") "Give times that rise."
            | None when first < 0.0 || first > length || last - first >= length ->
                fail
                    ("The times run from "
                     + Show.number first
                     + " to "
                     + Show.number last
                     + ", and the period is "
                     + Show.number length
                     + ".")
                    "Give each point of one period once, the first between 0 and `period`. To draw whole periods of a longer record at random, set `switching: independent-periods`."
            | None when Array.exists Double.IsNaN times -> ()
            | None ->
                if plan.Span.IsNone then
                    SeriesRules.checkPeriod scope.Faults length plan times
                let wrapped = points |> Array.map (fun (time, value) -> time % length, value) |> Array.sortBy fst
                scope.Define(
                    plan.Name,
                    {
                        Times = Array.map fst wrapped
                        Values = Array.map snd wrapped
                        Period = length
                        IsLinear = plan.IsLinear
                        Curve = None
                    }
                )
        | Some _ -> ()

    /// In continuous time with no period, a series is a history.
    let private asUsed (faults: Faults) (blueprint: Blueprint) (series: SeriesPlan) : SeriesPlan =
        match blueprint.Body with
        | Body.Matrices plan when plan.IsContinuous && blueprint.Period.IsNone ->
            SeriesRules.checkRecord faults series
            SeriesRules.unrepeated series
        | Body.Matrices _
        | Body.Age _
        | Body.Pulses _ -> series

    /// A parameter that uses a compartment or a table by group is no one number, as x is not.
    let private ofWhole (blueprint: Blueprint) : (string * Term) list =
        let known =
            HashSet(
                [ "t"; "pi" ]
                @ List.map fst blueprint.Parameters
                @ List.map (fun (plan: SeriesPlan) -> plan.Name) blueprint.Series
            )
        let whole (name: string, term: Term) =
            if Expr.namesIn term.Formula |> List.forall (fun used -> used <> name && known.Contains used) then
                name, term
            else
                name, { term with Formula = Expr.Size }
        if blueprint.Compartments.IsSome || not (Blueprint.groups blueprint).IsEmpty then
            List.map whole blueprint.Parameters
        else
            blueprint.Parameters

    /// The scope of a blueprint, and its parameters in an order in which they can be worked out.
    let bind (faults: Faults) (blueprint: Blueprint) : Scope * (string * Expr) list =
        let scope = Scope faults
        blueprint.Variation.Laws |> List.iter (fun law -> scope.Declare law.Drawn)
        blueprint.Variation.Sizes |> List.iter (fun size -> scope.Declare size.Name)
        // A trait stays in the formulas, as x.
        for plan in blueprint.LifeCycle |> Option.bind _.Trait |> Option.toList do
            scope.Define(plan.Name, { Formula = Expr.Size; Place = plan.Place })
        if blueprint.Parameters.IsEmpty && blueprint.Series.IsEmpty then
            scope, []
        else
            let parameters, series = Array.ofList (ofWhole blueprint), Array.ofList blueprint.Series
            let names = Array.append (Array.map fst parameters) (Array.map (fun (plan: SeriesPlan) -> plan.Name) series)
            let uses (terms: Term list) =
                terms |> List.collect (fun term -> Expr.namesIn term.Formula)
            let order =
                inOrder names [|
                    for _, term in parameters -> uses [ term ]
                    for plan in series -> uses (Option.toList blueprint.Period @ List.ofArray plan.Values)
                |]
            if order.Count < names.Length then
                let stuck = Array.except order (Array.init names.Length id)
                let place =
                    if stuck[0] < parameters.Length then
                        (snd parameters[stuck[0]]).Place
                    else
                        blueprint.Source
                let cause =
                    "These are defined in a circle, or from one: " + Say.list (Seq.map (Array.get names) stuck) + "."
                let unknown = {
                    Formula = Expr.Number(faults.Unknown(place, cause, "Give one of them a number."))
                    Place = place
                }
                for index in stuck do
                    scope.Define(names[index], unknown)
            for index in order do
                if index < parameters.Length then
                    scope.Define(names[index], snd parameters[index])
                else
                    defineSeries scope blueprint.Period (asUsed faults blueprint series[index - parameters.Length])
            scope,
            [
                for index in order do
                    if index < parameters.Length then
                        names[index], (snd parameters[index]).Formula
            ]
