namespace PopFun.Core

open System
open System.Collections.Generic
open System.Text.RegularExpressions

/// When two cells of a census name the same stage or environment.
[<RequireQualifiedAccess>]
module internal CensusNames =
    /// A name without its case and the width of its letters. A data frame writes 2 as 2.0 in a column that has gaps.
    let key (text: string) : string =
        match text.Split '.' with
        | [| whole; "0" |] when whole <> "" && String.forall Char.IsAsciiDigit whole -> whole
        | _ -> Names.key (String.map CellText.plainLetter text)

    /// A name without punctuation, HTML tags and colour codes. Signs of comparison tell classes apart, and so does a
    /// mark within a number: 1+ is not 1, and 1-2 is not 12.
    let withoutMarks (name: string) : string =
        let text = Regex.Replace(key name, @"</?[a-z]{1,8}>|&nbsp;|\e\[[0-9;]{0,16}m", "")
        let isDigit (index: int) = index < text.Length && Char.IsDigit text[index]
        let matters (index: int, letter: char) =
            Char.IsLetterOrDigit letter
            || letter > '\u007F' && not (Char.IsPunctuation letter)
            || "+<>=".Contains letter
            || isDigit (index + 1) && (index = 0 || isDigit (index - 1))
        match text |> Seq.indexed |> Seq.filter matters |> Seq.map snd |> Seq.toArray with
        | [||] -> text
        | bare -> String bare

/// Finds two names in a column that differ only by a stray mark, as "adult" and "adult." do.
[<Sealed>]
type internal StrayMarks(faults: Faults, noun: string, remedy: string) =
    let spellings = Dictionary<string, string * string>()

    /// Takes each name once, where it is first met.
    member _.Check(place: string, name: string) : unit =
        match spellings.TryGetValue(CensusNames.withoutMarks name) with
        | true, (other, otherPlace) ->
            // The longer of the two is the likelier slip.
            let (stray, at), clean =
                if name.Length >= other.Length then (name, place), other else (other, otherPlace), name
            faults.Refuse(
                at,
                "The " + noun + " " + Say.quoted stray + " differs from " + Say.quoted clean + " only by a mark.",
                "Spell them alike. " + remedy
            )
        | _ -> spellings[CensusNames.withoutMarks name] <- (name, place)
