/// Matching the names that people type.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Names

open System
open System.Collections.Generic

/// A letter with the accent that follows it, as one character. macOS stores the two apart, and String.Normalize
/// does nothing in a program that runs without globalization data.
let private accented (letter: char) (accent: char) : char option =
    let plain, marked =
        match accent with
        | '\u0300' -> "aeiou", "àèìòù"
        | '\u0301' -> "aeiouycnsz", "áéíóúýćńśź"
        | '\u0302' -> "aeiou", "âêîôû"
        | '\u0303' -> "ano", "ãñõ"
        | '\u0308' -> "aeiouy", "äëïöüÿ"
        | '\u030A' -> "au", "åů"
        | '\u030C' -> "cenrsz", "čěňřšž"
        | '\u0327' -> "cs", "çş"
        | _ -> "", ""
    match plain.IndexOf(Char.ToLowerInvariant letter) with
    | -1 -> None
    | index -> Some(if Char.IsUpper letter then Char.ToUpperInvariant marked[index] else marked[index])

/// A name without its padding, and with one spelling of its spaces and accents.
let tidy (name: string) : string =
    let text =
        Text.StringBuilder(String.Join(' ', name.Split(Array.empty<char>, StringSplitOptions.RemoveEmptyEntries)))
    for index in text.Length - 1 .. -1 .. 1 do
        if text[index] >= '\u0300' then
            accented text[index - 1] text[index]
            |> Option.iter (fun letter -> text.Remove(index - 1, 2).Insert(index - 1, letter) |> ignore)
    text.ToString()

/// A name without its case and padding.
let key (name: string) : string = (tidy name).ToLowerInvariant()

/// What is left of a label once R has made a column name of it: "1st year" becomes "X1st.year".
let private skeleton (name: string) : string =
    let bare =
        if name.Length > 1 && name[0] = 'X' && not (Char.IsLetter name[1]) then
            name.Substring 1
        else
            name
    String.filter Char.IsLetterOrDigit (bare.ToLowerInvariant())

let private finderBy (spellings: (string -> string) list) (names: string[]) : string -> int option =
    let table (spell: string -> string) =
        let positions = Dictionary<string, int>()
        for index in 0 .. names.Length - 1 do
            let spelled = spell names[index]
            positions[spelled] <- if positions.ContainsKey spelled then -1 else index
        positions
    let tables = spellings |> List.map (fun spell -> spell, lazy (table spell))
    fun text ->
        tables
        |> List.tryPick (fun (spell, positions) ->
            match positions.Value.TryGetValue(spell text) with
            | true, index when index >= 0 -> Some index
            | _ -> None)

/// The position of the one name that a text matches: exactly, or else apart from case and padding.
let finder (names: string[]) : string -> int option = finderBy [ id; key ] names

/// As `finder`, for the labels of a file, whose punctuation a program may have changed.
let labelFinder (names: string[]) : string -> int option = finderBy [ id; key; skeleton ] names

let numbered (count: int) : string[] = Array.init count (fun index -> string<int>(index + 1))

/// Whether labels only count, from 0 or from 1.
let counts (labels: string[]) : bool =
    [ 0; 1 ]
    |> List.exists (fun first ->
        labels |> Array.indexed |> Array.forall (fun (index, label) -> label = string<int>(index + first)))

/// A sentence on the first label that a spreadsheet seems to have turned into a date, as it makes 09-May of 5-9.
let turnedIntoDate (labels: string[]) : string option =
    let isDate (label: string) =
        let months = "jan feb mar apr may jun jul aug sep oct nov dec mrz mai okt dez".Split ' '
        let parts = label.ToLowerInvariant().Split([| '-'; '/'; '.'; ' ' |], StringSplitOptions.RemoveEmptyEntries)
        match parts |> Array.partition (String.forall Char.IsAsciiDigit) with
        | ([| _ |] | [| _; _ |]), [| month |] -> Array.contains month months
        | [| _; _; _ |], [||] -> true
        | _ -> false
    Array.tryFind isDate labels
    |> Option.map (fun label ->
        "A spreadsheet seems to have turned a label into the date "
        + Say.quoted label
        + ". Format the labels as text, and type them again.")

let firstRepeated (names: string seq) : string option =
    let seen = HashSet<string>()
    names |> Seq.tryFind (seen.Add >> not)

/// The names, with a number after each repeat.
let distinct (names: string list) : string list =
    let taken, repeats = HashSet<string>(), Dictionary<string, int>()
    let rec free (name: string) =
        let count = repeats.GetValueOrDefault(name, 0) + 1
        repeats[name] <- count
        let tried = if count = 1 then name else name + " (" + string<int> count + ")"
        if taken.Add tried then tried else free name
    List.map free names

/// Edits between two words; swapping neighbours is one.
let private distance (first: string) (second: string) : int =
    let edits = Array2D.init (first.Length + 1) (second.Length + 1) (+)
    for i in 1 .. first.Length do
        for j in 1 .. second.Length do
            let replaced = edits[i - 1, j - 1] + (if first[i - 1] = second[j - 1] then 0 else 1)
            edits[i, j] <- min replaced (1 + min edits[i - 1, j] edits[i, j - 1])
            if i > 1 && j > 1 && first[i - 1] = second[j - 2] && first[i - 2] = second[j - 1] then
                edits[i, j] <- min edits[i, j] (edits[i - 2, j - 2] + 1)
    edits[first.Length, second.Length]

let nearest (known: string seq) (text: string) : string option =
    let clip (name: string) = key (name.Substring(0, min name.Length 40))
    let typed = clip text
    known
    |> Seq.truncate InputLimit.Stages
    |> Seq.map (fun name -> distance (clip name) typed, name)
    |> Seq.filter (fun (edits, name) -> 2 * edits <= max name.Length typed.Length)
    |> Seq.sortBy fst
    |> Seq.tryHead
    |> Option.map snd

/// The way out when `text` is none of the `known` things, which `plural` names.
let suggestListing (list: string seq -> string) (plural: string) (known: string seq) (text: string) : string =
    let all =
        if Seq.isEmpty known then
            "There are no " + plural + "."
        else
            "The " + plural + " are: " + list known + "."
    match nearest known text with
    | Some name -> "Did you mean " + Say.quoted name + "? " + all
    | None -> all

/// The same, with a long list cut short.
let suggest (plural: string) (known: string seq) (text: string) : string = suggestListing Say.list plural known text
