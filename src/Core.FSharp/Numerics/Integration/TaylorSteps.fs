namespace PopFun.Core

open System
open System.Runtime.CompilerServices
open System.Runtime.InteropServices
open System.Runtime.Intrinsics

/// A product or a quotient of two linear forms, each of which has a factor for every series before this one.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal SeriesNode = { Left: float[]; Right: float[]; IsQuotient: bool }

/// Taylor's method for equations whose slopes are rational in the state, with the coefficients by recurrence and the
/// step from the last two (Jorba & Zou 2005). The series are the states, the constant 1 and the `nodes`, and each of
/// `slopes` is a linear form in them. The second lane of each vector is another integration on the same steps, of a lower
/// order, so the gap between the lanes shows the error at no further cost.
[<Sealed>]
type internal TaylorSteps(start: float[], nodes: SeriesNode[], slopes: float[][]) =
    [<Literal>]
    static let Order = 20

    [<Literal>]
    static let LowerOrder = 17

    [<Literal>]
    static let Width = 21

    [<Literal>]
    static let Tolerance = 1e-14

    /// The second lane's last term is held to this. It binds where steps that are stable in the first lane would not be there.
    [<Literal>]
    static let LowerTolerance = 1e-10

    let size, count = start.Length, start.Length + 1 + nodes.Length
    // After the series come the two operands of each node.
    let series = Array.zeroCreate<Vector128<float>>((count + 2 * nodes.Length) * Width)

    // The forms in the order of their use, without their zeros, with where each ends.
    let terms, ends =
        let all, lasts = ResizeArray<struct (int * float)>(), ResizeArray<int>()
        for form in Array.append (nodes |> Array.collect (fun node -> [| node.Left; node.Right |])) slopes do
            for index in 0 .. form.Length - 1 do
                if form[index] <> 0.0 then
                    all.Add(struct (index * Width, form[index]))
            lasts.Add all.Count
        all.ToArray(), lasts.ToArray()

    do
        for state in 0 .. size - 1 do
            series[state * Width] <- Vector128.Create start[state]
        series[size * Width] <- Vector128.Create 1.0

    /// From the coefficients up to an order, the states' next ones.
    let raise (order: int) : unit =
        let origin = &MemoryMarshal.GetArrayDataReference series
        let all, lasts = terms, ends
        let share = Vector128.Create(1.0 / float (order + 1))
        let mutable term = 0
        for form in 0 .. lasts.Length - 1 do
            let mutable sum = Vector128<float>.Zero
            while term < lasts[form] do
                let struct (place, factor) = all[term]
                sum <- sum + Vector128.Create factor * Unsafe.Add(&origin, place + order)
                term <- term + 1
            if form >= 2 * nodes.Length then
                Unsafe.Add(&origin, (form - 2 * nodes.Length) * Width + order + 1) <- sum * share
            else
                let right = (count + form) * Width
                Unsafe.Add(&origin, right + order) <- sum
                if form % 2 = 1 then
                    let left, own, isQuotient = right - Width, (size + 1 + form / 2) * Width, nodes[form / 2].IsQuotient
                    let other = if isQuotient then own else left
                    let mutable earlier = Vector128<float>.Zero
                    for lower in 0 .. order - 1 do
                        earlier <-
                            earlier + Unsafe.Add(&origin, other + lower) * Unsafe.Add(&origin, right + order - lower)
                    let last, first = Unsafe.Add(&origin, left + order), Unsafe.Add(&origin, right)
                    Unsafe.Add(&origin, own + order) <-
                        if isQuotient then (last - earlier) / first else earlier + last * first

    /// A state's value in one lane.
    member _.Value(state: int, lane: int) : float = series[state * Width].GetElement lane

    /// Works out the series, and gives the longest step for which they hold. Each state keeps its digits down to its floor.
    member _.Expand(floors: float[]) : float =
        Stop.spend (float (Order * (terms.Length + Order * nodes.Length)))
        for order in 0 .. Order - 1 do
            raise order
        let mutable last = 0.0
        let mutable beforeLast = 0.0
        let mutable lower = 0.0
        for state in 0 .. size - 1 do
            let weight = 1.0 / (Tolerance * (abs (series[state * Width].ToScalar()) + floors[state]))
            last <- Math.Max(last, weight * abs (series[state * Width + Order].ToScalar()))
            beforeLast <- Math.Max(beforeLast, weight * abs (series[state * Width + Order - 1].ToScalar()))
            lower <- Math.Max(lower, weight * abs (series[state * Width + LowerOrder].GetElement 1))
            for order in LowerOrder + 1 .. Order do
                series[state * Width + order] <- Vector128.CreateScalar(series[state * Width + order].ToScalar())
        // A series can lack its last terms by chance, but not for long.
        let accurate = Math.Min(Math.Pow(last, -1.0 / float Order), Math.Pow(beforeLast, -1.0 / float (Order - 1)))
        Math.Min(accurate, Math.Pow(lower * Tolerance / LowerTolerance, -1.0 / float LowerOrder))

    /// The length of a polynomial of `Total`.
    static member Terms: int = Width

    /// The series of the total of some states in one lane.
    member _.Total(states: int[], lane: int, polynomial: float[]) : unit =
        for order in 0..Order do
            let mutable sum = Vector128<float>.Zero
            for state in states do
                sum <- sum + series[state * Width + order]
            polynomial[order] <- sum.GetElement lane

    /// Moves along the series that were last worked out.
    member _.Advance(span: float) : unit =
        let step = Vector128.Create span
        for state in 0 .. size - 1 do
            let mutable sum = series[state * Width + Order]
            for order in Order - 1 .. -1 .. 0 do
                sum <- sum * step + series[state * Width + order]
            series[state * Width] <- sum
