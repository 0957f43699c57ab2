/// Binds and validates the two kinds of model that have the variable x: the age model and birth pulses.
[<RequireQualifiedAccess>]
module internal PopFun.Core.SizeRules

open System

/// A time and an age at which a rate is negative beyond rounding, or not finite, with its value there.
let private findNegative (period: float) (oldest: float) (rate: Expr) : (float * float * float) option =
    let value = Expr.compile rate
    let points =
        Array.init 1024 (fun index ->
            period * (float (index / 32) + 0.5) / 32.0, oldest * (float (index % 32) + 0.5) / 32.0)
    let size = points |> Array.map value.Invoke |> Vec.maxAbs
    let lowest = if Double.IsFinite size then -1e-12 * size else 0.0
    let fault (time: float, age: float) =
        let found = value.Invoke(time, age)
        if found >= lowest && Double.IsFinite found then None else Some(time, age, found)
    // The box whose interval bound reaches lowest is quartered first; among equals, the largest.
    let boxes = Collections.Generic.PriorityQueue<float * float * float, struct (float * float)>()
    let add (time: float) (age: float) (share: float) =
        let range =
            Interval.over
                (Interval.between time (time + share * period))
                (Interval.between age (age + share * oldest))
                rate
        if range.Low < lowest && share > 1e-9 then
            boxes.Enqueue((time, age, share), struct (range.Low, -share))
    add 0.0 0.0 1.0
    let mutable found = Array.tryPick fault points
    let mutable left = 4000
    while found.IsNone && left > 0 && boxes.Count > 0 do
        let time, age, share = boxes.Dequeue()
        let later, older = time + 0.5 * share * period, age + 0.5 * share * oldest
        for corner, start in [ time, age; time, older; later, age; later, older ] do
            add corner start (0.5 * share)
        found <- fault (later, older)
        left <- left - 1
    found

let private ageRate (scope: Scope) (period: float option) (oldest: float) (term: Term) : Expr =
    let rule =
        SignRule.NotNegative "Fertility and mortality are 0 or more at every time and age; max(0, ...) cuts a rate off."
    let bound = scope.Bind term
    let report (moment: string) (value: float) = Signs.report scope rule term.Place moment value
    match Signs.usesSize bound, Signs.usesTime bound, period with
    | false, _, Some length -> Signs.term scope (TimeRange.Between(0.0, length)) rule term |> ignore
    | false, _, None -> Signs.term scope Signs.noPeriod rule term |> ignore
    | true, true, None -> Signs.term scope Signs.noPeriod rule { term with Formula = Expr.Time } |> ignore
    | true, true, Some length when length > 0.0 && oldest > 0.0 ->
        for time, age, value in Option.toList (findNegative length oldest bound) do
            report (" at t = " + Show.number time + " and x = " + Show.number age) value
    | true, false, _ when oldest > 0.0 && Signs.isTame scope term.Place (Breakpoints.jumps 0.0 oldest bound).Length ->
        for age, value in Option.toList (Breakpoints.findNegative 0.0 oldest bound) do
            report (" at x = " + Show.number age) value
    | _ -> ()
    bound

let private start (scope: Scope) (stage: string) (period: float option) (plan: StartPlan) : Start =
    Starts.environment scope [||] plan |> ignore
    {
        Population = Starts.population scope [| stage |] plan
        Environment = None
        FirstLaw = None
        Time = Starts.time scope period plan
    }

let age (scope: Scope) (blueprint: Blueprint) (plan: AgePlan) : Dynamics * Start =
    let period, oldest = Option.map scope.Positive blueprint.Period, scope.Positive plan.Oldest
    let fertility, mortality = ageRate scope period oldest plan.Fertility, ageRate scope period oldest plan.Mortality
    let seasonal = if Signs.usesTime fertility || Signs.usesTime mortality then period else None
    Dynamics.Ages { Oldest = oldest; Fertility = fertility; Mortality = mortality; Period = seasonal },
    start scope "newborn" seasonal blueprint.Start

/// The whole sizes at which mortality is tried: all the small ones, a fine ladder far out, and those beside each jump.
let private sizesToTry (mortality: Expr) : float seq =
    let isStair (node: Expr) =
        match node with
        | Expr.Unary(Unary.Floor, _)
        | Expr.Binary(Binary.Mod, _, _) -> true
        | _ -> false
    let dense, jumps =
        if Expr.exists isStair mortality then
            65536, [||]
        else
            1024, Breakpoints.jumps 1024.0 1e9 mortality
    let ladder =
        float dense
        |> Array.unfold (fun size -> if size < 1e15 then Some(size, ceil (1.02 * size)) else None)
    let beside = jumps |> Array.collect (fun jump -> [| round jump - 1.0; round jump; round jump + 1.0 |])
    Seq.append (Vec.init (dense - 2) (fun index -> float (index + 2))) (Array.sort (Array.append ladder beside))

let private checkMortality (scope: Scope) (place: string) (mortality: Expr) : unit =
    let compiled = Expr.compile mortality
    let at (size: float) = compiled.Invoke(0.0, size)
    let quote (size: float) = Show.number (at size) + " at x = " + Show.number size
    if not (Double.IsFinite(at 1.0)) then
        scope.NotFinite(place + " at x = 1", at 1.0) |> ignore
    elif at 1.0 <= 0.0 then
        scope.Faults.Add(
            place,
            "The mortality is " + quote 1.0 + ", which is not positive.",
            "A lone individual must be able to die: give a rate above 0."
        )
    elif not mortality.IsNumber then
        let peak, highest = ref 1.0, ref (at 1.0)
        let isFault (size: float) =
            let value = at size
            if value > highest.Value then
                peak.Value <- size
                highest.Value <- value
            value < highest.Value * (1.0 - 1e-12 * max 1.0 (size / 1e3)) || Double.IsNaN value
        // Once a part overflows, as the exp of a logistic curve does, only the formula's limit is left to use.
        let overflows (size: float) =
            let magnitude (part: Expr) (at: float) = abs ((Expr.compile part).Invoke(0.0, at))
            mortality
            |> Expr.exists (fun part -> Double.IsInfinity(magnitude part size) && magnitude part (size - 1.0) > 1e100)
        match Seq.tryFind isFault (sizesToTry mortality) with
        | Some size when overflows size -> ()
        | Some size when Double.IsNaN(at size) -> scope.NotFinite(place + " at x = " + Show.number size, nan) |> ignore
        | Some size ->
            scope.Faults.Add(
                place,
                "The mortality falls from " + quote peak.Value + " to " + quote size + ".",
                "It must never fall as the population grows."
            )
        | None -> ()

let pulses (scope: Scope) (blueprint: Blueprint) (plan: PulsePlan) : Dynamics * Start =
    let interval, mortality = scope.Positive plan.Interval, scope.Bind plan.Mortality
    if Signs.usesTime mortality then
        scope.Faults.Add(
            plan.Mortality.Place,
            "This depends on t, but pulsed mortality depends only on the size x.",
            "Remove t, or define a parameter t."
        )
    else
        checkMortality scope plan.Mortality.Place mortality
    Starts.refuseTime scope "A pulsed model starts just after a pulse: remove `time`." blueprint.Start
    Dynamics.Pulses { Interval = interval; Mortality = mortality; Offspring = Signs.law scope plan.Offspring },
    start scope "individual" None blueprint.Start
