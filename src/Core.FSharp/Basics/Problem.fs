namespace PopFun.Core

/// One fault in a model, a file or a request.
type Problem = {
    /// Where it is: a file with its line or cell, or an option.
    Place: string
    /// What is wrong, quoting the value or the limit at fault.
    Cause: string
    /// The way out.
    Remedy: string
} with

    override this.ToString() : string = this.Place + ": " + this.Cause + " " + this.Remedy

[<RequireQualifiedAccess>]
module internal Problem =
    let at (place: string) (cause: string) (remedy: string) : Problem = {
        Place = place
        Cause = cause
        Remedy = remedy
    }

    let fail (place: string) (cause: string) (remedy: string) : Result<'T, Problem list> =
        Error [ at place cause remedy ]

[<RequireQualifiedAccess>]
module internal Show =
    /// A number as messages quote it, whatever the culture.
    let number (value: float) : string =
        value.ToString("g7", System.Globalization.CultureInfo.InvariantCulture)
