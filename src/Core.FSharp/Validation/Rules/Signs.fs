namespace PopFun.Core

open System

/// The part of the period over which a formula may vary, or why it may not.
[<RequireQualifiedAccess>]
type internal TimeRange =
    | Between of float * float
    | Timeless of cause: string * remedy: string

/// What a number must be, and the way out when it is not.
[<RequireQualifiedAccess>]
type internal SignRule =
    | NotNegative of remedy: string
    | NotPositive of remedy: string
    /// For a cell that is stored with the other sign than it was written with.
    | NegatedRate of remedy: string
    | Finite

/// Binds numbers, formula matrices and laws, and checks their signs wherever they apply.
[<RequireQualifiedAccess>]
module internal Signs =
    /// A sum may miss its target by this much through rounding alone.
    [<Literal>]
    let Rounding = 1e-9

    let usesTime (expr: Expr) : bool = Expr.exists _.IsTime expr
    let usesSize (expr: Expr) : bool = Expr.exists _.IsSize expr

    let discrete: TimeRange =
        TimeRange.Timeless(
            "This depends on t, which discrete time does not have.",
            "Write each season as an environment of a cycle, or define a parameter t."
        )

    let noPeriod: TimeRange =
        TimeRange.Timeless(
            "This depends on t, but the model has no period.",
            "Add `period`, the time after which the rates repeat."
        )

    /// Without a period, t makes a history, whose signs are checked as far as a question follows it. Seasons repeat, so
    /// a t in them needs the period to be named.
    let withoutPeriod (plan: MatrixPlan) : TimeRange =
        let isCycle = plan.Switching.IsCycle && plan.Environments.Length > 1
        if isCycle || plan.Environments |> List.exists _.Duration.IsSome then
            noPeriod
        else
            TimeRange.Between(0.0, 0.0)

    let private breaks (rule: SignRule) (value: float) : bool =
        match rule with
        | _ when not (Double.IsFinite value) -> true
        | SignRule.NotNegative _ -> value < 0.0
        | SignRule.NotPositive _
        | SignRule.NegatedRate _ -> value > 0.0
        | SignRule.Finite -> false

    /// Reports a value that breaks its rule. `moment` is empty, or says at which t or x.
    let report (scope: Scope) (rule: SignRule) (place: string) (moment: string) (value: float) : unit =
        match rule with
        | SignRule.NotNegative remedy when Double.IsFinite value ->
            scope.Faults.Add(place, Show.number value + " is negative" + moment + ".", remedy)
        | SignRule.NegatedRate remedy when Double.IsFinite value ->
            scope.Faults.Add(place, Show.number -value + " is negative" + moment + ".", remedy)
        | SignRule.NotPositive remedy when Double.IsFinite value ->
            scope.Faults.Add(place, Show.number value + " is positive" + moment + ".", remedy)
        | _ -> scope.NotFinite(place + moment, value) |> ignore

    /// Whether a formula of one variable switches few enough times to be integrated.
    let isTame (scope: Scope) (place: string) (count: int) : bool =
        if count > Breakpoints.Limit then
            scope.Faults.Add(
                place,
                "The rates jump or kink more often than the limit of 100,000 times.",
                "Use a shorter `period`, or smoother rates."
            )
        count <= Breakpoints.Limit

    let private checkFormula
        (scope: Scope)
        (times: TimeRange)
        (rule: SignRule)
        (place: unit -> string)
        (bound: Expr)
        : unit =
        match times with
        | _ when usesSize bound ->
            scope.Faults.Add(
                place (),
                "This depends on x, which only the age model and pulsed time have.",
                "Define a parameter x, or use another name."
            )
        | TimeRange.Timeless(cause, remedy) -> scope.Faults.Add(place (), cause, remedy)
        | TimeRange.Between(from, until) when
            until > from && (Breakpoints.jumps from until bound).Length > Breakpoints.Limit
            ->
            isTame scope (place ()) Int32.MaxValue |> ignore
        | TimeRange.Between(from, until) when until > from ->
            let signed, sign =
                match rule with
                | SignRule.NotNegative _ -> bound, 1.0
                | SignRule.Finite -> Expr.unary Unary.Abs bound, 1.0
                | _ -> Expr.unary Unary.Negate bound, -1.0
            for time, value in Option.toList (Breakpoints.findNegative from until signed) do
                report scope rule (place ()) (" at t = " + Show.number time) (sign * value)
        | TimeRange.Between _ -> ()

    let term (scope: Scope) (times: TimeRange) (rule: SignRule) (term: Term) : Expr =
        let bound = scope.Bind term
        match bound with
        | Expr.Number value when breaks rule value -> report scope rule term.Place "" value
        | Expr.Number _ -> ()
        | _ -> checkFormula scope times rule (fun () -> term.Place) bound
        bound

    let bind (scope: Scope) (plan: FormulaMatrixPlan) : FormulaMatrix =
        plan.Cells
        |> FormulaMatrix.mapFormulas (fun cell ->
            scope.BindAt((fun () -> plan.PlaceOf cell.Row cell.Column), cell.Formula))

    /// Whether a formula is a product or a quotient of factors that are bounded, not negative, and as divisors positive.
    /// Each factor is bounded once, however many cells share it, as those of a seasonal disease-free state do.
    let private isPlainProduct (from: float) (until: float) : Expr -> bool =
        let lows = Collections.Generic.Dictionary<Expr, float>(Factors.comparer)
        let rec lowest (expr: Expr) : float =
            match expr with
            | Expr.Binary(Binary.Multiply, left, right) -> min (lowest left) (lowest right)
            | Expr.Binary(Binary.Divide, left, right) -> if lowest right > 0.0 then lowest left else -1.0
            | _ ->
                if not (lows.ContainsKey expr) then
                    let isSound =
                        not (usesSize expr)
                        && (Breakpoints.jumps from until expr).Length <= Breakpoints.Limit
                        && (Breakpoints.findNegative from until expr).IsNone
                    let range = Interval.along from until expr
                    lows[expr] <- if isSound && range.High < 1e30 then max 0.0 range.Low else -1.0
                lows[expr]
        fun shape -> shape.IsBinary && lowest shape >= 0.0

    let grid
        (scope: Scope)
        (times: TimeRange)
        (diagonal: SignRule)
        (elsewhere: SignRule)
        (plan: FormulaMatrixPlan)
        : FormulaMatrix =
        let bound = bind scope plan
        let cells, columns = bound.Numbers.Cells, bound.Numbers.Columns
        for row in 0 .. bound.Numbers.Rows - 1 do
            for column in 0 .. columns - 1 do
                let value = cells[row * columns + column]
                let rule = if row = column then diagonal else elsewhere
                if value <> 0.0 && breaks rule value then
                    report scope rule (plan.PlaceOf row column) "" value
        // A positive multiple of a formula that has passed needs no check of its own.
        let passed = Array.init 4 (fun _ -> Collections.Generic.HashSet Factors.comparer)
        let isPlain =
            match times with
            | TimeRange.Between(from, until) when until > from && bound.Formulas.Length > 100 ->
                isPlainProduct from until
            | _ -> fun _ -> false
        for cell in bound.Formulas do
            let rule = if cell.Row = cell.Column then diagonal else elsewhere
            let product, before = Factors.split cell.Formula, scope.Faults.Count
            let alike = passed[(if cell.Row = cell.Column then 2 else 0) + (if product.Number > 0.0 then 1 else 0)]
            if
                not (
                    rule.IsNotNegative && product.Number > 0.0 && isPlain product.Shape || alike.Contains product.Shape
                )
            then
                checkFormula scope times rule (fun () -> plan.PlaceOf cell.Row cell.Column) cell.Formula
                if scope.Faults.Count = before then
                    alike.Add product.Shape |> ignore
        bound

    let law (scope: Scope) (plan: LawPlan) : OffspringLaw<float> =
        match plan.Law with
        | OffspringLaw.Fixed term ->
            let count = scope.NotNegative term
            if Double.IsFinite count && not (Double.IsInteger count) then
                let number = Show.number count
                scope.Faults.Add(
                    term.Place,
                    number + " is not a whole number of births.",
                    "For a mean, write {law: poisson, mean: " + number + "}."
                )
            OffspringLaw.Fixed count
        | OffspringLaw.Table terms ->
            let chances = Array.map scope.NotNegative terms
            let total = Vec.normalise chances
            if abs (total - 1.0) > 1e-6 then
                scope.Faults.Add(
                    plan.Place,
                    "The table sums to " + Show.number total + ", not 1.",
                    "Give the chances of 0, 1, 2, ... births; fractions such as 1/3 are allowed."
                )
            OffspringLaw.Table chances
        | OffspringLaw.NegativeBinomial(mean, dispersion) ->
            OffspringLaw.NegativeBinomial(scope.NotNegative mean, scope.Positive dispersion)
        | OffspringLaw.Poisson _
        | OffspringLaw.Geometric _ -> OffspringLaw.map scope.NotNegative plan.Law

    /// A law whose numbers may depend on t. It must be a law at every time, which is checked in each smooth piece.
    let seasonalLaw (scope: Scope) (times: TimeRange) (plan: LawPlan) : OffspringLaw<Expr> =
        let before = scope.Faults.Count
        if OffspringLaw.isConstant (OffspringLaw.map (scope.Bind: Term -> Expr) plan.Law) then
            OffspringLaw.map Expr.Number (law scope plan)
        else
            let bound =
                OffspringLaw.map
                    (term scope times (SignRule.NotNegative "The numbers of a law are 0 or more at all times."))
                    plan.Law
            let checkAt (time: float) =
                let place = plan.Place + " at t = " + Show.number time
                if scope.Faults.Count = before then
                    law scope {
                        Law = OffspringLaw.compile bound time |> OffspringLaw.map (Blueprint.number place)
                        Place = place
                    }
                    |> ignore
            match times with
            | TimeRange.Between(from, until) when scope.Faults.Count = before && until > from ->
                for first, last in
                    Array.pairwise (
                        Array.concat [
                            [| from |]
                            Breakpoints.stops from until (OffspringLaw.numbers bound)
                            [| until |]
                        ]
                    ) do
                    for share in [ 0.113; 0.382; 0.618; 0.887 ] do
                        checkAt (first + share * (last - first))
            | _ -> ()
            bound
