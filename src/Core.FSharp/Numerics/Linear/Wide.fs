namespace PopFun.Core

/// Mantissa * 2^(256 * Scale): a number that is not negative and never underflows.
[<Struct; NoEquality; NoComparison>]
type internal Wide = { Mantissa: float; Scale: int64 }

[<RequireQualifiedAccess>]
module internal Wide =
    /// 2^256 and its inverse. Mantissas stay between the two.
    [<Literal>]
    let Up = 1.157920892373162e77

    [<Literal>]
    let Down = 8.636168555094445e-78

    let rec settle (mantissa: float) (scale: int64) : Wide =
        if mantissa = 0.0 then { Mantissa = 0.0; Scale = -(1L <<< 60) }
        elif mantissa < Down then settle (mantissa * Up) (scale - 1L)
        elif mantissa > Up && mantissa < infinity then settle (mantissa * Down) (scale + 1L)
        else { Mantissa = mantissa; Scale = scale }

    let inline create (mantissa: float) (scale: int64) : Wide =
        if mantissa >= Down && mantissa <= Up then
            { Mantissa = mantissa; Scale = scale }
        else
            settle mantissa scale

    let ofFloat (value: float) : Wide = create value 0L

    let ofLog (logarithm: float) : Wide =
        if logarithm > -700.0 then
            ofFloat (exp logarithm)
        else
            let bounded = max logarithm -1e18
            let scale = ceil (bounded / log Up)
            create (exp (System.Math.Clamp(bounded - scale * log Up, -200.0, 0.0))) (int64 scale)

    /// The mantissa for a scale that is this many steps higher.
    let lowered (mantissa: float) (steps: int64) : float =
        if steps > 5L then 0.0 else System.Math.ScaleB(mantissa, -256 * int steps)

    let inline toFloat (value: Wide) : float =
        if value.Scale = 0L then value.Mantissa else lowered value.Mantissa -value.Scale

    let inline multiply (left: Wide) (right: Wide) : Wide =
        create (left.Mantissa * right.Mantissa) (left.Scale + right.Scale)

    /// first * left + second * right, for factors within a hundred powers of ten of 1.
    let inline combine (first: float) (left: Wide) (second: float) (right: Wide) : Wide =
        let one, other = first * left.Mantissa, second * right.Mantissa
        if left.Scale = right.Scale then
            create (one + other) left.Scale
        elif left.Scale > right.Scale then
            create (one + lowered other (left.Scale - right.Scale)) left.Scale
        else
            create (other + lowered one (right.Scale - left.Scale)) right.Scale
