namespace PopFun.Core

/// One flow of a compartment model, with its groups taken together.
[<Sealed>]
type FlowDescription internal (number: int, from: string option, into: string option, rate: string, isNew: bool) =
    /// Its place in the list of flows, from 1. A flow from several compartments is described once for each.
    member _.Number: int = number

    /// None for a flow from outside, such as births.
    member _.From: string option = from

    /// None for a flow that leaves the model, such as deaths.
    member _.To: string option = into

    /// The whole rate, as an expression; or the delay, as in `after 6`.
    member _.Rate: string = rate

    /// Whether it counts as new infections.
    member _.IsNew: bool = isNew

/// Describes compartment models. Any other model has no compartments and no flows.
[<RequireQualifiedAccess>]
module FlowDescriptions =
    let private written
        (read: CompartmentPlan -> CompartmentSystem -> (int -> string) -> 'T list)
        (model: Model)
        : 'T list =
        match model.Blueprint.Compartments, model.System with
        | Some plan, WrittenSystem.Flows system ->
            read plan system (Axes.compartmentOf system.Axes >> Array.get system.Axes.Compartments)
        | _ -> []

    /// The compartments as they were written, without their groups.
    let internal compartments (model: Model) : string list =
        written (fun plan _ _ -> List.map fst plan.Compartments) model

    /// Those of them that are infected.
    let internal infected (model: Model) : string list =
        written (fun _ system nameOf -> system.Infected |> Seq.map nameOf |> Seq.distinct |> List.ofSeq) model

    /// The flows in their order.
    let flows (model: Model) : FlowDescription list =
        let describe (plan: CompartmentPlan) (system: CompartmentSystem) (nameOf: int -> string) = [
            let transfersOf = Network.byWritten system.Network
            for index, flow in List.indexed plan.Flows do
                for from, into, isNew in
                    transfersOf flow
                    |> Array.map (fun made -> Option.map nameOf made.From, Option.map nameOf made.To, made.IsNew)
                    |> Array.distinct do
                    FlowDescription(index + 1, from, into, CompartmentWriter.rateText flow from, isNew)
        ]
        written describe model
