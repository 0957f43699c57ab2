/// Lists of names with commas between them, in which a name may hold a comma too, as I [0,18) does.
[<RequireQualifiedAccess>]
module internal PopFun.Core.NameList

open System

let private pieces (text: string) : string[] =
    text.Split(',', StringSplitOptions.TrimEntries)
    |> Array.map (fun piece -> Names.key (piece.Trim '"'))

/// Puts together again the words that were parted at a comma within one of `names`, or within brackets.
/// Words that are all names themselves stay apart.
let rejoined (names: string[]) (words: Word list) : Word list =
    let parted =
        names
        |> Array.filter _.Contains(',')
        |> Array.map (fun name -> name, pieces name)
        |> Array.sortBy (fun (_, parts) -> -parts.Length)
    let typed = Array.ofList words
    let find = lazy (Names.finder names)
    let texts (start: int) (count: int) = typed[start .. start + count - 1] |> Array.map _.Text
    let inName (start: int) =
        parted
        |> Array.tryFind (fun (_, parts) ->
            let run = texts start parts.Length
            run.Length = parts.Length
            && Array.collect pieces run = parts
            && run |> Array.exists (find.Value >> Option.isNone))
        |> Option.map (fun (name, parts) -> name, parts.Length)
    let inBrackets (start: int) =
        let isOpen (text: string) =
            text.LastIndexOfAny [| '['; '(' |] > text.LastIndexOfAny [| ']'; ')' |]
        match texts start 2 with
        | [| first; second |] when isOpen first && (find.Value first).IsNone && second.IndexOfAny [| ']'; ')' |] >= 0 ->
            Some(first + "," + second, 2)
        | _ -> None
    0
    |> List.unfold (fun start ->
        if start >= typed.Length then
            None
        else
            match inName start |> Option.orElseWith (fun () -> inBrackets start) with
            | Some(text, count) -> Some({ typed[start] with Text = text }, start + count)
            | None -> Some(typed[start], start + 1))
