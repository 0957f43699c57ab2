/// Holds schema/model.schema.json to the reader.
module PopFun.Tests.SchemaTests

open System
open System.IO
open System.Text.Json
open System.Text.RegularExpressions
open PopFun.Core
open PopFun.Tests
open PopFun.Tests.Reading
open Xunit

let private text: string = File.ReadAllText(Path.Combine(AppContext.BaseDirectory, "model.schema.json"))
let private schema: Json.Schema.JsonSchema = Json.Schema.JsonSchema.FromText text

let rec private json (tree: Tree) : string =
    match tree with
    | Tree.Scalar(_, value) ->
        match ExprText.plainNumber (value.AsSpan()) with
        | ValueSome number -> ExprText.number number
        | ValueNone -> JsonSerializer.Serialize value
    | Tree.Items(_, items) -> "[" + String.Join(',', Array.map json items) + "]"
    | Tree.Fields(_, fields) ->
        "{"
        + String.Join(
            ',',
            fields |> Array.map (fun field -> JsonSerializer.Serialize field.Key + ":" + json field.Value)
        )
        + "}"

let private treeOf (yaml: string) : Tree = (Tree.parse (Faults()) "model" yaml).Value
let private isValid (tree: Tree) : bool =
    schema.Evaluate(JsonDocument.Parse(json tree).RootElement).IsValid

/// Each tree that `change` makes out of one map of this one.
let rec private variations (change: TreeField[] -> TreeField[] list) (tree: Tree) : Tree list =
    match tree with
    | Tree.Scalar _ -> []
    | Tree.Items(line, items) -> [
        for index in 0 .. items.Length - 1 do
            for varied in variations change items[index] -> Tree.Items(line, Array.updateAt index varied items)
      ]
    | Tree.Fields(line, fields) -> [
        for changed in change fields -> Tree.Fields(line, changed)
        for index in 0 .. fields.Length - 1 do
            for varied in variations change fields[index].Value ->
                Tree.Fields(line, Array.updateAt index { fields[index] with Value = varied } fields)
      ]

let private withFiles: string =
    "time: continuous\nperiod: 1\nseries: {v: {file: b.xlsx}}\nenvironments: {e: {matrix: {file: b.xlsx, sheet: one, range: A1}}}"

let private withLabels: string =
    "environments: {e: {matrix: {values: [[1]], rows: [a], columns: [a], corner: from/to}}}"

let private withFlows: string =
    "time: continuous
groups: [young, old]
compartments: {S: [3, 4], I: {old: 1}}
infected: [I]
parameters: {C: [[1, 2], [3, 4]], b: 1}
flows: [{from: S, to: I, rate: 'b * S * mix(C, I)', new: true}, {from: [I], each: 2}, {from: I, after: 3, pace: 2}]
environments: {wet: {duration: 2, parameters: {b: [2, 3]}}, dry: {duration: 1}}
switching: cycle"

let private withEquations: string =
    "time: continuous
compartments: {S: 3, I: 1, W: 0}
infected: [I]
parameters: {N: S + I}
equations: {S: -S * I / N, I: S * I / N - I}
flows: [{to: W, rate: 2 * I, coupled: true}, {from: W, each: 1}]
negative-sizes: true
reported: [N]"

let private withVariation: string =
    "varying: {f: {law: lognormal, mean: 2, sd: 1, autocorrelation: 0.5}, g: {law: lognormal, meanlog: 0, sdlog: 1},
  h: {law: weibull, shape: 2, scale: 1}}
sizes: {n: [1]}
ceiling: {size: 50, stages: [1]}
actions: [{at: 1, every: 2, from: 1, share: 0.1}, {at: [1, 2], to: 1, number: 3}]
environments: {e: {births: f * g / (1 + n)}}
initial: {stable: 10}"

let private withTrait: string =
    "trait: {name: z, min: 0, max: 1, mesh: 4}
transitions: [{survival: 0.5}, {births: 1, next: {law: uniform, min: 0, max: 1}}]"

let private withObservations: string =
    "environments: {e: {births: 1}}
observations: {times: [1], origin: 0, columns: {n: {law: poisson, mean: total, values: [2]}}}"

let private withSites: string =
    "groups: {age: [young, old], site: [a, b]}
parameters: {f: {by: age, values: [1, 2]}, room: {a: 5, b: 9}}
environments: {e: {births: f, survival: {a: 0.5, b: 0.4}}}
dispersal: [{links: [{from: a, to: b, share: 0.1}], rest: stay}, {by: age, from-rows: [[0.5, 0.5], [0, 1]]}]
ceiling: [{size: room}, {size: 7, stages: [old]}]
plans: {nothing: {}, more: {f: [2, 3], room: {a: 6}}}"

let private withCensus: string = "census: {file: c.csv}"

let private reads (tree: Tree) : Result<Model, Problem list> =
    readWith ReadOptions.none [ workbook "b.xlsx" [ "one", "1" ]; file "c.csv" "stage,fate\na,a" ] [
        file "m.json" (json tree)
    ]

[<Fact>]
let ``the schema accepts the samples, as typed and as written back`` () =
    for sample in withSites :: withEquations :: withVariation :: withFlows :: samples do
        Assert.True(isValid (treeOf sample), sample)
        Assert.True(isValid (treeOf (ModelFile.write (ok (ModelFile.parseFamily sample)))), sample)
        same (matrices (ok (ModelFile.parse sample))) (matrices (ok (reads (treeOf sample))))

[<Fact>]
let ``without any one field, the schema refuses nothing that the reader accepts`` () =
    let withoutOne (fields: TreeField[]) =
        List.init fields.Length (fun index -> Array.removeAt index fields)
    let invalid =
        withVariation :: withFlows :: withCensus :: withFiles :: samples
        |> List.collect (treeOf >> variations withoutOne)
        |> List.filter (isValid >> not)
    Assert.InRange(invalid.Length, 30, 1000)
    for tree in invalid do
        Assert.True((reads tree).IsError, json tree)

[<Fact>]
let ``the schema and the reader know the same fields, and both refuse others`` () =
    let withStranger (fields: TreeField[]) = [
        Array.append fields [| { Key = "stranger"; KeyLine = 1; Value = Tree.Scalar(1, "1") } |]
    ]
    let known = [
        for tree in
            withObservations
            :: withSites
            :: withTrait
            :: withLabels
            :: withVariation
            :: withFlows
            :: withCensus
            :: withFiles
            :: samples
            |> List.collect (treeOf >> variations withStranger) do
            let message = reads tree |> Result.map (fun _ -> "") |> Result.defaultWith (Error >> problems)
            let listed = Regex.Match(message, @"The fields are: (.*)\.")
            if listed.Success then
                Assert.False(isValid tree, json tree)
                yield! listed.Groups[1].Value.Split ", "
    ]
    let rec declared (tree: Tree) : string list =
        match tree with
        | Tree.Scalar _ -> []
        | Tree.Items(_, items) -> List.collect declared (List.ofArray items)
        | Tree.Fields(_, fields) -> [
            for field in fields do
                match field.Key, field.Value with
                | "properties", Tree.Fields(_, properties) -> yield! properties |> Array.map _.Key
                | _ -> ()
                yield! declared field.Value
          ]
    let read, stated = Set.ofList known, Set.ofList (declared (treeOf text))
    same (Set.empty, Set.empty) (read - stated, stated - read)
