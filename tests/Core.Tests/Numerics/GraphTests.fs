/// The graph algorithms, against the boolean powers of the adjacency matrix.
module PopFun.Tests.GraphTests

open FsCheck.FSharp
open PopFun.Core
open Xunit

/// Edges go from each layer to the next, so that several layers give a period.
let private graphs =
    gen {
        let! size = Gen.choose (1, 12)
        let! layers = Gen.choose (1, 4)
        let! edges = Gen.choose (0, size - 1) |> Gen.two |> Gen.listOfLength (2 * size * layers)
        let leadsTo node next =
            List.contains (node, next) edges && (node + 1) % layers = next % layers
        return Array.init size (fun node -> Array.filter (leadsTo node) [| 0 .. size - 1 |])
    }
    |> Arb.fromGen

/// Where a walk can be after exactly 0, 1, 2, ... steps. Three times the nodes is enough to go round any cycle and return.
let private walks (graph: int[][]) (start: int) =
    List.scan (fun nodes _ -> set (Seq.collect (Array.get graph) nodes)) (set [ start ]) [ 1 .. 3 * graph.Length ]

let private returns graph node =
    walks graph node
    |> List.indexed
    |> List.tail
    |> List.filter (snd >> Set.contains node)
    |> List.map fst

[<Seeded(MaxTest = 100)>]
let ``classes are the nodes that reach each other, and come after those that they lead to`` () =
    Prop.forAll graphs (fun graph ->
        let classes, nodes = Graph.classes graph, [| 0 .. graph.Length - 1 |]
        let reach = Array.map (walks graph >> Set.unionMany) nodes
        let place node = Array.findIndex (Array.contains node) classes
        Assert.Equal<int[]>(nodes, Array.sort (Array.concat classes))
        for node in nodes do
            let mutual = nodes |> Array.filter (fun other -> reach[node].Contains other && reach[other].Contains node)
            Assert.Equal<int[]>(mutual, classes[place node])
            Assert.All(graph[node], fun next -> Assert.True(place next <= place node))
            Assert.Equal(not (returns graph node).IsEmpty, Graph.hasCycle graph mutual))

[<Seeded(MaxTest = 100)>]
let ``a distance is the length of the shortest walk through allowed nodes`` () =
    Prop.forAll graphs (fun graph ->
        let shortest within =
            Array.init graph.Length (fun node ->
                defaultArg (List.tryFindIndex (Set.contains node) (walks within 0)) -1)
        let allowed node = node % 5 <> 3
        Assert.Equal<int[]>(shortest (Array.map (Array.filter allowed) graph), Graph.distances graph allowed [| 0 |])
        Assert.Equal<bool[]>(shortest graph |> Array.map (fun steps -> steps >= 0), Graph.reachable graph [| 0 |]))

[<Fact>]
let ``the period divides every return, and each edge moves the phase on by one`` () =
    forMost 100 graphs (fun graph ->
        let members = Graph.classes graph |> Array.maxBy Array.length
        provided (Graph.hasCycle graph members) (fun () ->
            let period, phases = Graph.phases graph members
            let rec divisor a b = if b = 0 then a else divisor b (a % b)
            Assert.Equal(List.reduce divisor (returns graph members[0]), period)
            Assert.Equal<int[]>(members, [| 0 .. graph.Length - 1 |] |> Array.filter (fun node -> phases[node] >= 0))
            for node in members do
                for next in graph[node] |> Array.filter (fun next -> phases[next] >= 0) do
                    Assert.Equal((phases[node] + 1) % period, phases[next])))

[<Fact>]
let ``a column of a matrix leads to the rows of its positive cells`` () =
    let matrix = Matrix.ofRows [ [ -1.0; 0.0; 2.0 ]; [ 1e-300; 0.0; 0.0 ]; [ 0.5; 0.0; 0.1 ] ]
    Assert.Equal<int[][]>([| [| 1; 2 |]; [||]; [| 0; 2 |] |], Graph.ofMatrix matrix)

[<Fact>]
let ``a ring of a million nodes does not overflow the stack`` () =
    let size = 1_000_000
    let ring = Array.init size (fun node -> [| (node + 1) % size |])
    Assert.Equal(size, fst (Graph.phases ring (Array.exactlyOne (Graph.classes ring))))
