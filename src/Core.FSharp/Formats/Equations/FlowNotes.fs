/// Notes on the flows whose reading decides R0, where equations, copied terms or SBML leave it open.
[<RequireQualifiedAccess>]
module internal PopFun.Core.FlowNotes

let private opening (gain: PendingGain) : string =
    "The gain " + ExprText.write gain.Term.Formula + " of " + Say.quoted gain.Compartment

/// A gain that only the values of the parameters make a move.
let guessed (faults: Faults) (gain: PendingGain) (source: string) : unit =
    faults.Note(
        "flow-inferred",
        opening gain
        + " is taken as a move from "
        + Say.quoted source
        + ", whose loss covers it. If it is a new infection, write the model as `flows`."
    )

/// A gain that a loss covers, but that the other terms show to be no move.
let parted (faults: Faults) (gain: PendingGain) : unit =
    faults.Note(
        "flow-inferred",
        opening gain
        + " is taken as new infections, though a loss would cover it. If it is a move, write the model as `flows`."
    )

/// Copied flows whose rates differ, as 0.25 * E does from 0.27 * E, though the loss may hold the gain.
let unjoined (faults: Faults) (gain: PendingGain, loss: PendingLoss) : unit =
    faults.Note(
        "flow-inferred",
        opening gain
        + " counts as new infections, since no flow leaves at the same rate. If it is a part of what "
        + Say.quoted loss.Compartment
        + " loses, write one flow with `from` and `to`. Otherwise say `new: true`."
    )

/// Virus or bacteria that other infected compartments make count as a generation, which many papers do not count.
let production (faults: Faults) (names: TermNames) (compartmentOf: Word -> string) (flows: FlowPlan list) : unit =
    let entering =
        flows
        |> List.filter (fun flow -> flow.IsNew.IsNone && Option.exists (compartmentOf >> names.IsInfected) flow.To)
    let isCaught (flow: FlowPlan) =
        flow.From |> List.exists (compartmentOf >> names.IsInfected >> not)
        && names.NeedsInfected flow.Rate.Formula
    let hosts = entering |> List.filter isCaught |> List.map (_.To.Value >> compartmentOf) |> List.distinct
    let isMade (flow: FlowPlan) =
        let made, used =
            compartmentOf flow.To.Value, names.NamesBehind flow.Rate.Formula |> List.filter names.IsCompartment
        flow.From.IsEmpty
        && not (hosts.IsEmpty || used.IsEmpty || List.contains made hosts)
        && used |> List.forall (fun name -> name <> made && names.IsInfected name)
    for flow in entering |> List.tryFind isMade |> Option.toList do
        faults.Note(
            "production-counted",
            "R0 counts what enters "
            + Say.quoted (compartmentOf flow.To.Value)
            + " as a generation of new infections. Many papers count only those of "
            + Say.list (List.map Say.quoted hosts)
            + ", and their R0 is the key `typeR0` of that type. Both are 1 at the threshold."
        )
