/// Compartments that no rate reads and that never settle, such as the dead of a population with births, or the source
/// and sink species of an SBML file. They change no rate, so the disease-free state holds them at their starting sizes.
[<RequireQualifiedAccess>]
module internal PopFun.Core.EndlessCounts

open System.Collections.Generic

/// The flows among the uninfected that go on with nobody infected.
let private lasting (system: CompartmentSystem) : CompartmentFlow[] =
    let stageAt = Network.stageOf system.Network
    let tapes =
        system.Formulas
        |> Array.map (fun own -> RateFormulas.tapeWithoutInfected system.Network own own.Rates)
    let goesOn (index: int) (tape: Tape) =
        tape.Operations[tape.Outputs[index]] <> Operation.Constant 0.0
    [|
        for index, flow in Array.indexed system.Transfers do
            if (stageAt flow.From).IsNone && (stageAt flow.To).IsNone && Array.exists (goesOn index) tapes then
                flow
    |]

/// The unread states that are sources, or that the flows reach from a source or from outside.
let private renewed (unread: HashSet<int>) (flows: CompartmentFlow[]) : int[] =
    let targets = System.Linq.Enumerable.ToLookup(flows, fun (flow: CompartmentFlow) -> defaultArg flow.From -1)
    let found = HashSet [ -1; yield! Seq.filter targets.Contains unread ]
    let waiting = Queue found
    while waiting.Count > 0 do
        targets[waiting.Dequeue()] |> Seq.choose _.To |> Seq.filter found.Add |> Seq.iter waiting.Enqueue
    unread |> Seq.filter found.Contains |> Seq.sort |> Array.ofSeq

/// Their states. There are none where chance or an action may move the uninfected.
let ofSystem (system: CompartmentSystem) : int[] =
    let unread = HashSet system.Uninfected
    for operation in system.Rates |> Seq.collect _.Operations do
        match operation with
        | Operation.Variable state -> unread.Remove state |> ignore
        | _ -> ()
    if unread.Count > 0 && system.Environments.IsByCalendar && system.Actions.Actions.Length = 0 then
        renewed unread (lasting system)
    else
        [||]

let notes (system: CompartmentSystem) : Warning list =
    match [ for state in ofSystem system -> Say.quoted system.Names[state] ] with
    | [] -> []
    | names -> [
        {
            Code = "count-held"
            Message =
                "No rate depends on "
                + Say.list names
                + ". Such a count need not settle, so the disease-free state gives its starting size."
        }
      ]
