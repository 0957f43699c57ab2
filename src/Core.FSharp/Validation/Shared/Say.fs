namespace PopFun.Core

/// Words for messages.
[<RequireQualifiedAccess>]
module internal Say =
    let count (value: int64) : string =
        value.ToString((if value < 1000L then "D" else "N0"), System.Globalization.CultureInfo.InvariantCulture)

    /// "1 stage", "2 stages".
    let counted (number: int) (noun: string) : string =
        count (int64 number) + " " + noun + (if number = 1 then "" else "s")

    /// A user's text in quotes, cut short and on one line.
    let quoted (text: string) : string =
        let short = if text.Length > 60 then text.Substring(0, 57) + "..." else text
        "'" + String.map (fun letter -> if System.Char.IsControl letter then ' ' else letter) short + "'"

    /// With a capital, to begin a sentence.
    let sentence (text: string) : string = text.Substring(0, 1).ToUpperInvariant() + text.Substring 1

    let list (names: string seq) : string =
        let first = names |> Seq.truncate 21 |> Seq.toList
        String.concat ", " (if first.Length > 20 then List.take 20 first @ [ "..." ] else first)

    let shape (rows: int) (columns: int) : string = counted rows "row" + " and " + counted columns "column"
