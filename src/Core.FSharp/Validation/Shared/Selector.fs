/// Stages or environments chosen by name, by 1-based position, or by a range of either.
/// Where names are numbers, "2" in double quotes is always a name, and #2 is always a position.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Selector

open System
open System.Globalization

let position (text: string) : int option =
    match Int32.TryParse(text.Trim(), NumberStyles.None, CultureInfo.InvariantCulture) with
    | true, number -> Some(number - 1)
    | _ -> None

let private unquoted (text: string) : string option =
    if text.Length > 2 && text.StartsWith '"' && text.EndsWith '"' then
        Some(text.Substring(1, text.Length - 2))
    else
        None

/// The index of a word that says whether it is a name or a position.
let private marked (names: string[]) (text: string) : int option =
    match unquoted text with
    | Some name -> Names.labelFinder names name
    | None when text.StartsWith '#' -> position (text.Substring 1)
    | None -> None

let private missing (noun: string) (names: string[]) (word: Word) : Problem =
    let name = defaultArg (unquoted word.Text) word.Text
    Problem.at word.Place ("There is no " + noun + " " + Say.quoted name + ".") (Names.suggest (noun + "s") names name)

let private unmarked (names: string[]) (text: string) : (int * int) list =
    let find = Names.finder names
    // A number past the last position may be a name, such as that of the size class 40.
    let one (part: string) =
        match position part with
        | Some index when index < names.Length -> Some index
        | past -> find part |> Option.orElse past
    let ranges = [
        for cut in 1 .. min (text.Length - 2) 200 do
            if text[cut] = '-' || text[cut] = ':' || text[cut] = '\u2013' then
                match one (text.Substring(0, cut)), one (text.Substring(cut + 1)) with
                | Some first, Some last when first <= last -> first, last
                | _ -> ()
    ]
    match one text with
    | Some index when String.exists Char.IsLetter text -> [ index, index ]
    | Some index ->
        List.distinct ((index, index) :: List.filter (fun (first, last) -> first >= 0 && last < names.Length) ranges)
    | None -> List.truncate 1 ranges

/// Each way to read a word, as its first and last index. These may lie past the names.
let readings (names: string[]) (text: string) : (int * int) list =
    match (if Array.contains text names then None else marked names text), unquoted text with
    | Some index, _ -> [ index, index ]
    | None, Some name when not (Array.contains text names) -> if (position name).IsSome then [] else unmarked names name
    | None, _ -> unmarked names text

/// The first of each run of equal names. Such a run is the states of one stage, and is chosen as a whole.
let private runs (names: string[]) : int[] =
    Array.init names.Length id
    |> Array.filter (fun index -> index = 0 || names[index] <> names[index - 1])

/// What is wrong with a word, if it does not pick among these names. `noun` is "stage" or "environment".
let fault (noun: string) (states: string[]) (word: Word) : Problem option =
    let names = Array.map (Array.get states) (runs states)
    let problem (cause: string) (remedy: string) = Some(Problem.at word.Place cause remedy)
    match readings names word.Text with
    | [] -> Some(missing noun names word)
    | [ first, last ] when first >= 0 && last < names.Length -> None
    | [ _ ] ->
        problem
            (Say.quoted word.Text + " is out of range: the model has " + Say.counted names.Length noun + ".")
            ("Positions run from 1 to " + string<int> names.Length + ".")
    | _ -> problem (Say.quoted word.Text + " is both a name and a range of positions.") "List the positions one by one."

/// Which names the words pick. No words pick all, and a word that does not fit picks what it can.
let mask (names: string[]) (words: Word list) : bool[] =
    let chosen = Array.create names.Length words.IsEmpty
    let firsts = runs names
    let distinct, bounds = Array.map (Array.get names) firsts, Array.append firsts [| names.Length |]
    for word in words do
        for first, last in readings distinct word.Text do
            for run in max first 0 .. min last (firsts.Length - 1) do
                Array.fill chosen bounds[run] (bounds[run + 1] - bounds[run]) true
    chosen

/// The words of an option's values, each of which may be a list with commas.
let words (place: string) (texts: string seq) : Word list = [
    for text in texts do
        for part in text.Split(',', StringSplitOptions.TrimEntries) do
            { Text = part; Place = place }
]

/// The zero-based stages that a setting such as `Count` picks, in order. No texts pick all.
let stages (place: string) (names: string[]) (texts: string seq) : Result<int[], Problem list> =
    let typed = words place texts
    match List.choose (fault "stage" names) typed with
    | [] -> Ok(mask names typed |> Array.indexed |> Array.filter snd |> Array.map fst)
    | problems -> Error problems

/// One stage, environment, sheet or column. Here a name comes before a position, since age classes may be called 0, 1, 2.
let single (faults: Faults) (noun: string) (states: string[]) : Word -> int option =
    // Columns with equal headings, or with none, still count one by one.
    let firsts = if noun = "stage" then runs states else Array.init states.Length id
    let names = Array.map (Array.get states) firsts
    let find = Names.finder names
    fun word ->
        let found =
            find word.Text
            |> Option.orElse (marked names word.Text)
            |> Option.orElse (position word.Text)
            |> Option.filter (fun at -> at >= 0 && at < names.Length)
        if found.IsNone then
            faults.Add(missing noun names word)
        Option.map (Array.get firsts) found
