/// What samplers and their users save beside the draws: warm-up and summaries; and CODA, which is no table.
[<RequireQualifiedAccess>]
module internal PopFun.Core.SamplerOutput

open System
open System.IO

/// The name and value of one of Stan's comments, such as `#  num_warmup = 1000 (Default)`.
let private setting (line: string) : (string * string) option =
    match line.Split([| '#'; '='; ' ' |], 4, StringSplitOptions.RemoveEmptyEntries) |> List.ofArray with
    | name :: value :: _ when line.StartsWith '#' && line.Contains '=' -> Some(name, value)
    | _ -> None

let private isTrue (text: string) : bool = text = "1" || Names.key text = "true"

let private endsAdaptation (line: string) : bool =
    line.StartsWith '#' && line.Contains "Adaptation terminated"

/// Whether the first lines of a file are Stan's, and leave it possible that the warm-up was saved.
let mayHoldWarmup (opening: string) : bool =
    let top = Decoding.lines (new StringReader(opening)) |> Seq.toArray
    match top |> Array.choose setting |> Array.tryFind (fst >> (=) "save_warmup") with
    | Some(_, value) -> isTrue value
    | None -> Array.exists endsAdaptation top

/// The numbers of the lines of warm-up in Stan's CSV, which may hold several chains. They are those before the end of
/// adaptation, or where there was none, as many as the settings say.
let warmupLines (text: TextReader) : Collections.Generic.HashSet<int> =
    let found, chain = Collections.Generic.HashSet<int>(), ResizeArray<int>()
    let settings, hasAdapted = Collections.Generic.Dictionary<string, string>(), ref false
    let number (name: string) =
        match settings.TryGetValue name with
        | true, value -> ExprText.plainNumber (value.AsSpan()) |> ValueOption.toOption
        | _ -> None
    let endChain () =
        if not hasAdapted.Value then
            let warmup = number "num_warmup" |> Option.orElse (number "warmup") |> Option.defaultValue 0.0
            found.UnionWith(Seq.truncate (int (ceil (warmup / max 1.0 (defaultArg (number "thin") 1.0)))) chain)
        chain.Clear()
        hasAdapted.Value <- false
    for index, line in Seq.indexed (Decoding.lines text) do
        match setting line with
        | Some(name, value) ->
            if name = "method" || name = "stan_version_major" then
                endChain ()
            settings[name] <- value
        | None when endsAdaptation line ->
            found.UnionWith chain
            hasAdapted.Value <- true
        | None when line.Contains "lp__" -> endChain ()
        | None when line <> "" && (Char.IsAsciiDigit line[0] || line[0] = '-') -> chain.Add(index + 1)
        | None -> ()
    endChain ()
    found

/// For a column that tells warm-up from draws, the test of its cells: PyMC's `tune`, a flag or a phase, or an iteration under 0.
let marksWarmup (heading: string) : (string -> bool) option =
    match String.filter Char.IsLetter (Names.key heading) with
    | "tune"
    | "warmup"
    | "iswarmup"
    | "burnin" -> Some isTrue
    | "phase"
    | "group" ->
        Some(fun cell ->
            [ "warmup"; "warm-up"; "tune"; "burnin"; "burn-in" ] |> List.exists (Names.key cell).StartsWith)
    | "draw"
    | "iter"
    | "iteration" -> Some(fun cell -> cell.StartsWith '-')
    | _ -> None

/// The rows of warm-up in a table that has lost Stan's comments. The step size changes at each of them, and then stays.
let adapting (stepSizes: float[]) : int[] =
    let counts = stepSizes |> Array.filter Double.IsFinite |> Array.countBy id |> dict
    let most = Seq.fold max 0 counts.Values
    [|
        for row, size in Array.indexed stepSizes do
            if most >= 3 && Double.IsFinite size && counts[size] <= max 1 (most / 20) then
                row
    |]

/// Whether a label names a statistic of draws, as those of pandas, ArviZ, R and stansummary do.
let isStatistic (label: string) : bool =
    let letters = String.filter Char.IsLetter (Names.key label)
    let isQuantile =
        String.exists Char.IsDigit label
        && (List.contains letters [ "q"; "hdi"; "eti"; "lci"; "uci"; "stqu"; "rdqu" ]
            || letters = "" && label.EndsWith '%')
    let named =
        "total sum mean average median mode sd std stdev stddev se semean mad var variance min max count lower upper estimate esterror mcse rhat neff ess essbulk esstail"
    isQuantile || Array.contains letters (named.Split ' ') && not (String.exists Char.IsDigit label)

/// The variable of a heading. ArviZ writes `('posterior', 'beta[0]', 0)` where a table has several groups.
let variable (heading: string) : string =
    if heading.StartsWith("('posterior', '", StringComparison.Ordinal) then
        heading.Split('\'')[3]
    else
        heading

/// The refusal of either file of CODA: a chain, which counts the iterations of one variable after another, or its index.
let coda (name: string) (opening: string) : Problem option =
    let top =
        Decoding.lines (new StringReader(opening))
        |> Seq.map _.Split([| ' '; '\t' |], StringSplitOptions.RemoveEmptyEntries)
        |> Seq.filter (Array.isEmpty >> not)
        |> Seq.truncate 20
        |> Seq.toArray
    let isWhole (cell: string) = String.forall Char.IsAsciiDigit cell
    let isChain (cells: string[]) =
        cells.Length = 2 && isWhole cells[0] && CellText.isValue cells[1]
    let isIndex (cells: string[]) =
        cells.Length = 3 && CellText.isText cells[0] && isWhole cells[1] && isWhole cells[2]
    if top.Length > 0 && (Array.forall isChain top || Array.forall isIndex top) then
        Problem.at
            name
            "This is a CODA file of JAGS or BUGS, which keeps the draws and their names in separate files."
            "Save them as one table, in R with write.csv(as.matrix(coda::read.coda(chain, index)), file)."
        |> Some
    else
        None
