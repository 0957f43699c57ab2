namespace PopFun.Core

open System
open System.Collections.Generic

/// Formulas that are written onto a tape once, with a slot for each part that depends only on parameters. Binding works
/// those parts out and fills them in. Where values decide the shape of the tape, it is written afresh instead: with
/// a slot that is zero or not finite, a formula of t, a series or a switch. Threads may share a template.
[<Sealed>]
type internal TapeTemplate(names: TapeNames, formulas: Expr[]) =
    let parameters, positions = ResizeArray<Expr>(), Dictionary<string, int>()
    let parts = ResizeArray<Expr>()
    let mutable isTimed = false

    /// The tape of the slots, whose variables are the parameters, and the tape of the formulas for their values.
    let prepare () : (Tape * (float[] -> Tape)) option =
        let isFixed, slots =
            Dictionary<Expr, bool>(HashIdentity.Reference), Dictionary<Expr, int>(HashIdentity.Reference)
        let rec usesOnlyParameters (expr: Expr) : bool =
            match expr with
            | Expr.Number _ -> true
            | Expr.Name name when (names.Variable name).IsSome || (names.Product name).IsSome -> false
            | Expr.Name name ->
                if positions.TryAdd(name, parameters.Count) then
                    parameters.Add expr
                true
            | Expr.Time
            | Expr.Size
            | Expr.Call _
            | Expr.Lookup _ ->
                isTimed <- true
                false
            | _ ->
                if not (isFixed.ContainsKey expr) then
                    isFixed[expr] <- List.forall usesOnlyParameters (Expr.operands expr)
                isFixed[expr]
        let slotOf (expr: Expr) : int option =
            if expr.IsNumber || not (usesOnlyParameters expr) then
                None
            else
                let part =
                    match expr with
                    | Expr.Name name -> parameters[positions[name]]
                    | _ -> expr
                if slots.TryAdd(part, parts.Count) then
                    parts.Add part
                Some slots[part]
        let filled = TapeWriter(names, (fun _ -> Expr.one), slotOf).Write formulas
        if isTimed || (filled (Vec.ones parts.Count)).Structure.Switches.Length > 0 then
            None
        else
            Some(TapeWriter.write (fun name -> Some positions[name]) id (parts.ToArray()), filled)

    let prepared = lazy (prepare ())

    /// The tape in which each parameter is what `bind` makes of its name.
    member _.Bind(bind: Expr -> Expr) : Tape =
        let numberOf (index: int) =
            match bind parameters[index] with
            | Expr.Number value -> value
            | _ -> nan
        prepared.Value
        |> Option.bind (fun (ofSlots, filled) ->
            let given = Vec.init parameters.Count numberOf
            let values = ofSlots.At(0.0, given)
            if Array.forall Double.IsFinite given && Array.forall Double.IsNormal values then
                Some(filled values)
            else
                None)
        |> Option.defaultWith (fun () -> TapeWriter.withProducts names bind formulas)
