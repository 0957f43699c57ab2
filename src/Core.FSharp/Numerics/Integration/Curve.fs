namespace PopFun.Core

open System

/// Sums of Chebyshev polynomials on [-1, 1] (Trefethen 2013).
[<RequireQualifiedAccess>]
module internal Chebyshev =
    /// By Clenshaw's recurrence.
    let at (coefficients: float[]) (x: float) : float =
        let mutable last = 0.0
        let mutable older = 0.0
        for degree in coefficients.Length - 1 .. -1 .. 1 do
            let next = coefficients[degree] + 2.0 * x * last - older
            older <- last
            last <- next
        coefficients[0] + x * last - older

    let mean (coefficients: float[]) : float =
        let share (degree: int) =
            if degree % 2 = 0 then 1.0 / float (1 - degree * degree) else 0.0
        Vec.dot coefficients (Vec.init coefficients.Length share)

    let derivative (coefficients: float[]) : float[] =
        let slopes = Array.zeroCreate<float>(coefficients.Length + 1)
        for degree in coefficients.Length - 1 .. -1 .. 1 do
            slopes[degree - 1] <- slopes[degree + 1] + 2.0 * float degree * coefficients[degree]
        slopes[0] <- 0.5 * slopes[0]
        slopes

    /// The place and the value of the highest point of a polynomial that is well resolved.
    let highest (coefficients: float[]) : float * float =
        let slopes = derivative coefficients
        let rec summit (left: float) (right: float) =
            let middle = 0.5 * (left + right)
            if right - left < 1e-14 then middle
            elif at slopes middle > 0.0 then summit middle right
            else summit left middle
        [
            -1.0
            for part in -8 .. 7 do
                let left, right = float part / 8.0, float (part + 1) / 8.0
                if at slopes left > 0.0 && at slopes right <= 0.0 then
                    summit left right
            1.0
        ]
        |> List.map (fun x -> x, at coefficients x)
        |> List.maxBy snd

    /// A bound on the second derivative (Markov's inequality).
    let bend (coefficients: float[]) : float =
        let mutable sum = 0.0
        for k in 2 .. coefficients.Length - 1 do
            sum <- sum + abs coefficients[k] * float (k * k * (k * k - 1)) / 3.0
        sum

    /// Bounds on the values between two points.
    let range (coefficients: float[]) (left: float) (right: float) : struct (float * float) =
        let width = 0.25 * (right - left)
        let bulge = bend coefficients * width * width / 8.0
        let mutable low = infinity
        let mutable high = -infinity
        for part in 0..4 do
            let value = at coefficients (left + float part * width)
            low <- min low value
            high <- max high value
        struct (low - bulge, high + bulge)

    /// The first point at which a polynomial is over a level, or infinity. Parts that cannot reach it are left out.
    let firstOver (level: float) (coefficients: float[]) : float =
        let most = bend coefficients / 8.0
        let rec search (left: float) (first: float) (right: float) (last: float) : float =
            let middle = 0.5 * (left + right)
            if not (max first last + most * (right - left) * (right - left) > level) then
                infinity
            elif right - left < 1e-15 then
                if last > level then right else infinity
            else
                let central = at coefficients middle
                let found = search left first middle central
                if found < infinity then found else search middle central right last
        if Double.IsFinite most then
            search -1.0 (at coefficients -1.0) 1.0 (at coefficients 1.0)
        else
            infinity

/// Interpolation at the extreme points of a Chebyshev polynomial.
[<Sealed>]
type internal ChebyshevGrid(degree: int) =
    let angle (point: int) : float = Math.PI * float (degree - point) / float degree
    let halved (index: int) : float = if index = 0 || index = degree then 0.5 else 1.0

    let transform =
        Array.init (degree + 1) (fun order ->
            Vec.init (degree + 1) (fun point ->
                2.0 / float degree * halved order * halved point * cos (float order * angle point)))

    /// From -1 to 1.
    member val Points: float[] = Vec.init (degree + 1) (angle >> cos)

    /// Fills in the coefficients of the polynomial with these values at the points.
    member _.Fit(values: float[], coefficients: float[]) : unit =
        for order in 0..degree do
            coefficients[order] <- Vec.dot transform[order] values

/// A function that is never negative, as a polynomial between each two of some rising edges.
[<Sealed>]
type internal Curve(edges: float[], panels: float[][]) =
    let bends = Array.map Chebyshev.bend panels

    let panelAt (time: float) : int =
        let found = Array.BinarySearch(edges, time)
        Math.Clamp((if found >= 0 then found else ~~~found - 1), 0, panels.Length - 1)

    let local (panel: int) (time: float) : float =
        Math.Clamp(2.0 * (time - edges[panel]) / (edges[panel + 1] - edges[panel]) - 1.0, -1.0, 1.0)

    let range (from: float) (until: float) : struct (float * float) =
        let mutable low = infinity
        let mutable high = 0.0
        for panel in panelAt from .. panelAt until do
            let left, right = local panel from, local panel until
            let first, last = Chebyshev.at panels[panel] left, Chebyshev.at panels[panel] right
            let bulge = bends[panel] * (right - left) * (right - left) / 8.0
            low <- min low (min first last - bulge)
            high <- max high (max first last + bulge)
        struct (max 0.0 low, high)

    let whole = range edges[0] edges[panels.Length]

    member _.At(time: float) : float =
        let panel = panelAt time
        max 0.0 (Chebyshev.at panels[panel] (local panel time))

    member _.Mean: float =
        Vec.sum (Vec.init panels.Length (fun panel -> (edges[panel + 1] - edges[panel]) * Chebyshev.mean panels[panel]))
        / (edges[panels.Length] - edges[0])

    /// Bounds on its values between two times.
    member _.Range(from: float, until: float) : struct (float * float) =
        if from <= edges[0] && until >= edges[panels.Length] then whole else range from until
