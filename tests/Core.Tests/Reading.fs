/// Ways to read text and look into the model, for the tests of the readers.
module PopFun.Tests.Reading

open System.IO
open System.IO.Compression
open System.Text
open PopFun.Core
open PopFun.Tests
open Xunit

let file (name: string) (text: string) : InputFile = { Name = name; Bytes = Encoding.UTF8.GetBytes text }

/// Reads `files`; a model file among them may name those of `beside`.
let readWith (options: ReadOptions) (beside: InputFile list) (files: InputFile list) : Result<Model, Problem list> =
    let load (path: string) =
        match beside |> List.tryFind (fun other -> other.Name = path) with
        | Some found -> Ok found.Bytes
        | None -> Problem.fail path "There is no such file." "Check the path."
    Input.read options load files |> Result.bind Family.model

let read (files: InputFile list) : Result<Model, Problem list> = readWith ReadOptions.none [] files

let rowsOf (matrix: Matrix) : float list list =
    List.init matrix.Rows (fun row -> List.ofArray (Dense.row row matrix))

/// Every matrix of a model, in order.
let matrices (model: Model) : float list list list =
    (Description.ofModel model).Environments |> List.collect _.Matrices |> List.map (_.Values >> rowsOf)

let stagesOf (model: Model) : string list = (Description.ofModel model).Stages

/// The times and values of a model's first series, as they were read.
let seriesOf (model: Model) : float list option * float list =
    let plan = model.Blueprint.Series.Head
    Option.map List.ofArray plan.Times, [ for term in plan.Values -> (Scope(Faults())).Constant term ]

let same (expected: 'T) (actual: 'T) : unit =
    if expected <> actual then
        Assert.Fail $"Expected %A{expected}\nbut got %A{actual}"

/// The input is refused, in words that hold each of those parted by | in `words`.
let refused (words: string) (result: Result<'T, Problem list>) : unit =
    let message = problems result
    for word in words.Split '|' do
        Assert.True(message.Contains word, $"'{word}' is not in: {message}")

let zip (parts: (string * (TextWriter -> unit)) list) : byte[] =
    let bytes = new MemoryStream()
    using (new ZipArchive(bytes, ZipArchiveMode.Create)) (fun archive ->
        for path, write in parts do
            using (new StreamWriter(archive.CreateEntry(path, CompressionLevel.Fastest).Open())) write)
    bytes.ToArray()

/// An xlsx file from sheets written as lines of cells parted by |. `=2` is a formula with that value, and `=` one without.
let workbook (name: string) (sheets: (string * string) list) : InputFile =
    let main = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    let relations = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    let each (write: int -> 'T -> string) (items: 'T seq) =
        items |> Seq.mapi (fun index -> write (index + 1)) |> String.concat ""
    let cell (row: int) (column: int) (text: string) =
        let at = $"<c r=\"{Sheet.letters (column - 1)}{row}\""
        if text = "" then
            ""
        elif text.StartsWith '=' then
            $"{at}><f>1+1</f><v>{text.Substring 1}</v></c>"
        elif text.StartsWith '#' then
            $"{at} t=\"e\"><f>1/0</f><v>{text}</v></c>"
        elif (ExprText.plainNumber (System.MemoryExtensions.AsSpan text)).IsSome then
            $"{at}><v>{text}</v></c>"
        else
            $"{at} t=\"inlineStr\"><is><t>{text}</t></is></c>"
    let row (number: int) (line: string) =
        $"<row r=\"{number}\">" + each (cell number) (line.Split '|') + "</row>"
    let entry (index: int) (title: string, _: string) =
        $"<sheet name=\"{title}\" sheetId=\"{index}\" r:id=\"r{index}\"/>"
    let link (index: int) (_: string * string) =
        $"<Relationship Id=\"r{index}\" Type=\"{relations}/worksheet\" Target=\"worksheets/sheet{index}.xml\"/>"
    let parts = [
        "xl/workbook.xml",
        $"<workbook xmlns=\"{main}\" xmlns:r=\"{relations}\"><sheets>{each entry sheets}</sheets></workbook>"
        "xl/_rels/workbook.xml.rels",
        $"<Relationships xmlns=\"http://schemas.openxmlformats.org/package/2006/relationships\">{each link sheets}</Relationships>"
        for index, (_, lines) in List.indexed sheets do
            let data = each row (lines.Split '\n')
            $"xl/worksheets/sheet{index + 1}.xml",
            $"<worksheet xmlns=\"{main}\"><sheetData>{data}</sheetData></worksheet>"
    ]
    {
        Name = name
        Bytes = zip [ for path, text in parts -> path, (fun writer -> writer.Write text) ]
    }

/// The workbook with a text replaced in all its parts.
let edited (changes: (string * string) list) (book: InputFile) : InputFile =
    use archive = new ZipArchive(new MemoryStream(book.Bytes))
    let part (entry: ZipArchiveEntry) =
        let text =
            changes
            |> List.fold
                (fun (whole: string) (old, fresh) -> whole.Replace(old, fresh))
                ((new StreamReader(entry.Open())).ReadToEnd())
        entry.FullName, (fun (writer: TextWriter) -> writer.Write text)
    { book with Bytes = zip (archive.Entries |> Seq.map part |> List.ofSeq) }

let table (options: TableOptions) (input: InputFile) : Result<MatrixTable, Problem list> =
    MatrixTable.read options input.Name (new MemoryStream(input.Bytes))

/// Between them, these use every field of the format.
let samples: string list = [
    "format: 1
unit: year
stages: [young, 'old, \"grey\"']
parameters: {care: 0.5, clutch: 4 * care}
uncertain: {care: {law: beta, mean: care, sd: 0.1, min: 0.1, max: 0.9}, clutch: {values: [1, 2], chances: [0.25, 0.75]}}
correlations: [{between: [care, clutch], value: 0.5}]
environments:
  wet: {matrix: [[0, clutch], [0.5, 0.25]]}
  'no': {matrix: '[0 1; 0.25 1/2]'}
births: {rows: [young], columns: [2]}
scale: [{rows: [2], columns: [1-2], by: care, environments: [wet]}]
switching: {from-columns: [[0.75, 0.5], [0.25, 0.5]]}
initial: {population: {young: 3}, environment: 'no'}"
    "environments:
  spring: {stages: [seed], births: [[0], [2]], survival: [[0.5], [0]]}
  autumn: {stages: [seed, plant], survival: [[0.5, 0.25]]}
switching: cycle
initial: {population: [1, 2], environment: autumn}"
    "environments:
  good: {seasons: {summer: {births: 2, survival: 0.5}, winter: {survival: 0.75}}}
  bad: {events: [{stage: 1, probability: 0.5, becomes: dead, births: {1: {table: [0.5, 0, 0.5]}}}]}
switching: {independent: [0.25, 0.75]}"
    "time: continuous
period: 2
stages: [E, I]
parameters: {swing: 0.5, contact: 3 * (1 + swing * cos(pi * t))}
series: {rain: {times: [0, 0.5], values: [1, 2], interpolate: linear}}
environments:
  term: {duration: 1.5, births: [[0, contact * rain(t)], [0, 0]], losses: [[2, 0], [-2, 'if(t < 1, 1, 2)']]}
  holiday:
    duration: 0.5
    events:
      - {stage: I, rate: 1, births: {E: {law: negative-binomial, mean: 2, dispersion: 0.5}}, becomes: dead}
      - {stage: E, rate: 2, becomes: I}
switching: cycle
initial: {time: 1.75}"
    "time: continuous
period: 1
environments: {good: {matrix: 1}, bad: {matrix: -2}}
switching: {from-rows: [[0, 2 + sin(2 * pi * t)], [1, -1]]}"
    "time: continuous
period: 1
age: {oldest: 3, fertility: x * (1 + cos(2 * pi * t)), mortality: 0.5}"
    "time: pulsed
interval: 0.5
mortality: 0.3 + 0.04 * x
offspring: {law: geometric, mean: 2}
initial: {population: [5]}"
]
