/// Directed graphs, given by each node's successors.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Graph

/// The rows with a positive cell in one column: the stages that a stage leads to.
let targets (matrix: Matrix) (column: int) : int[] =
    Stop.spendOnCells (4 * matrix.Rows)
    let rows = ResizeArray<int>()
    for row in 0 .. matrix.Rows - 1 do
        if matrix.Cells[row * matrix.Columns + column] > 0.0 then
            rows.Add row
    rows.ToArray()

/// The targets of every column. The cells are read in the order in which they are stored.
let ofMatrix (matrix: Matrix) : int[][] =
    Stop.spendOnCells (4 * matrix.Cells.Length)
    let cells, width = matrix.Cells, matrix.Columns
    let counts = Array.zeroCreate<int> width
    for row in 0 .. matrix.Rows - 1 do
        for column in 0 .. width - 1 do
            if cells[row * width + column] > 0.0 then
                counts[column] <- counts[column] + 1
    let found = Array.init width (fun column -> Array.zeroCreate<int> counts[column])
    for row in matrix.Rows - 1 .. -1 .. 0 do
        for column in 0 .. width - 1 do
            if cells[row * width + column] > 0.0 then
                counts[column] <- counts[column] - 1
                found[column][counts[column]] <- row
    found

/// The places of the positive entries.
let positives (entries: float[]) : int[] =
    let places = ResizeArray<int> entries.Length
    for place in 0 .. entries.Length - 1 do
        if entries[place] > 0.0 then
            places.Add place
    places.ToArray()

/// Strongly connected classes, each sorted; a class comes after every class that it leads to.
/// Tarjan's algorithm, with its own stack because a cycle of seasons can be millions of nodes deep.
let classes (successors: int[][]) : int[][] =
    let count = successors.Length
    let order, lowest, cursor = Array.zeroCreate<int> count, Array.zeroCreate<int> count, Array.zeroCreate<int> count
    let path, waiting = Array.zeroCreate<int> count, Array.zeroCreate<int> count
    let found = ResizeArray<int[]>()
    let mutable visited = 0
    let mutable pending = 0
    for root in 0 .. count - 1 do
        let mutable depth = if order[root] = 0 then 1 else 0
        path[0] <- root
        while depth > 0 do
            let node = path[depth - 1]
            if order[node] = 0 then
                visited <- visited + 1
                order[node] <- visited
                lowest[node] <- visited
                waiting[pending] <- node
                pending <- pending + 1
            if cursor[node] < successors[node].Length then
                let next = successors[node][cursor[node]]
                if order[next] = 0 then
                    path[depth] <- next
                    depth <- depth + 1
                else
                    lowest[node] <- min lowest[node] lowest[next]
                    cursor[node] <- cursor[node] + 1
            else
                depth <- depth - 1
                if lowest[node] = order[node] then
                    let first = System.Array.LastIndexOf(waiting, node, pending - 1)
                    let members = Array.sub waiting first (pending - first)
                    pending <- first
                    for closed in members do
                        lowest[closed] <- System.Int32.MaxValue
                    System.Array.Sort members
                    found.Add members
    found.ToArray()

/// Whether a path can stay in the class for ever.
let hasCycle (successors: int[][]) (members: int[]) : bool =
    members.Length > 1 || Array.contains members[0] successors[members[0]]

/// The fewest steps from `starts` to each node, through nodes that are `allowed`; -1 where there is no path.
let distances (successors: int[][]) (allowed: int -> bool) (starts: int[]) : int[] =
    let distance = Array.create successors.Length -1
    let queue = ResizeArray<int>(starts)
    for start in starts do
        distance[start] <- 0
    let mutable head = 0
    while head < queue.Count do
        let node = queue[head]
        head <- head + 1
        for next in successors[node] do
            if distance[next] < 0 && allowed next then
                distance[next] <- distance[node] + 1
                queue.Add next
    distance

let reachable (successors: int[][]) (starts: int[]) : bool[] =
    distances successors (fun _ -> true) starts |> Array.map (fun distance -> distance >= 0)

/// A class's period, and each member's place in it (-1 outside the class).
let phases (successors: int[][]) (members: int[]) : int * int[] =
    let rec divisor (a: int) (b: int) = if b = 0 then abs a else divisor b (a % b)
    let inside = Array.zeroCreate<bool> successors.Length
    for node in members do
        inside[node] <- true
    let distance = distances successors (fun node -> inside[node]) [| members[0] |]
    let mutable period = 0
    for node in members do
        for next in successors[node] do
            if inside[next] && (period = 0 || (distance[node] + 1 - distance[next]) % period <> 0) then
                period <- divisor period (distance[node] + 1 - distance[next])
    let length = max period 1
    length, distance |> Array.map (fun steps -> if steps < 0 then -1 else steps % length)
