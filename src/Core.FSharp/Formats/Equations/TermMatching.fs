namespace PopFun.Core

open System.Collections.Generic

/// A gain of one compartment, which may turn out to come from another.
[<Sealed>]
type internal PendingGain(owner: int, compartment: string, term: RateTerm, isInfected: bool, isTally: bool) =
    /// The position of its equation or flow.
    member _.Owner: int = owner
    member _.Compartment: string = compartment
    member _.Term: RateTerm = term
    member _.IsInfected: bool = isInfected

    /// Whether no rate depends on its compartment, which may then only count cases.
    member _.IsTally: bool = isTally

    /// The position of the equation or flow that loses it.
    member val Source: int option = None with get, set

    /// Whether it is joined to a loss that merely covers it, and holds no equal term.
    member val IsCovered: bool = false with get, set

    /// Whether only the values of unrelated parameters say that it is a part of that loss.
    member val IsGuessed: bool = false with get, set

/// All that one equation or flow loses in proportion to one product of compartments.
[<Sealed>]
type internal PendingLoss(owner: int, compartment: string, terms: RateTerm list) =
    let coefficient = Expr.sum [| for term in terms -> term.Coefficient |]

    member _.Owner: int = owner
    member _.Compartment: string = compartment
    member _.Terms: RateTerm list = terms
    member _.Coefficient: Expr = coefficient

    /// The gains that it has been found to make.
    member val Gains: PendingGain list = [] with get, set

    /// The coefficient of what those leave over.
    member this.Rest: Expr = Expr.subtract coefficient (Expr.sum [| for gain in this.Gains -> gain.Term.Coefficient |])

/// Shares the losses of one product of compartments among its gains, as Fages, Gay & Soliman (2015) infer reactions
/// from differential equations. Equal terms are paired first, and then gains that add up to a loss.
[<Sealed>]
type internal TermMatching(names: TermNames, polynomials: Polynomials, mayJoin: PendingLoss -> PendingGain -> bool) =
    /// A gain may pass its loss by this share, as E / 3 does 0.333 * E.
    [<Literal>]
    static let Rounding = 0.01

    let agree (count: int) (first: float[]) (second: float[]) : bool =
        Seq.forall (fun at -> abs (first[at] - second[at]) <= 1e-12 * abs second[at]) (seq { 0 .. count - 1 })

    /// Equal for any values of the parameters, or equal where one side is a plain number.
    let areEqual (first: Expr) (second: Expr) : bool =
        let one, other = names.Values first, names.Values second
        agree one.Length one other
        || (first.IsNumber || second.IsNumber) && agree TermNames.Actual one other

    /// Whether a coefficient is all that is left of a loss, or some of the terms of that.
    let isPartOf (loss: PendingLoss) (coefficient: Expr) : bool =
        Stop.spend 2000.0
        let left, own = polynomials.Expand loss.Rest, polynomials.Expand coefficient
        let isAmong (part: Expr) =
            left |> List.exists (fun term -> term.Factor > 0.0 && areEqual part (polynomials.Formula [ term ]))
        let exceeds () =
            Array.exists2
                (fun gain rest -> gain > rest + 1e-9 * gain)
                (names.Values coefficient).[.. TermNames.Actual - 1]
                (names.Values loss.Rest).[.. TermNames.Actual - 1]
        not left.IsEmpty
        && not own.IsEmpty
        && (areEqual coefficient (polynomials.Formula left)
            || (isAmong coefficient || own |> List.forall (List.singleton >> polynomials.Formula >> isAmong))
               && not (exceeds ()))

    let isRelated (loss: PendingLoss) (gain: PendingGain) : bool =
        let own = Expr.namesIn gain.Term.Coefficient
        names.NamesBehind loss.Rest |> List.exists (fun name -> List.contains name own)

    let isOpenTo (loss: PendingLoss) (gain: PendingGain) : bool =
        gain.Source.IsNone && gain.Compartment <> loss.Compartment

    let join (loss: PendingLoss) (gains: PendingGain list) : unit =
        for gain in List.filter (mayJoin loss) gains do
            gain.Source <- Some loss.Owner
            loss.Gains <- gain :: loss.Gains

    let joinEqual (losses: PendingLoss list) (gains: PendingGain list) : unit =
        for gain in gains do
            losses
            |> List.tryFind (fun loss -> isOpenTo loss gain && isPartOf loss gain.Term.Coefficient)
            |> Option.iter (fun loss -> join loss [ gain ])
        for loss in losses do
            let waiting = List.filter (isOpenTo loss) gains
            [
                List.filter (isRelated loss) waiting
                waiting
                List.filter (fun (gain: PendingGain) -> gain.IsInfected) waiting
            ]
            |> List.tryFind (fun some ->
                some.Length > 1 && isPartOf loss (Expr.sum [| for gain in some -> gain.Term.Coefficient |]))
            |> Option.iter (join loss)

    let fits (loss: PendingLoss) (gain: PendingGain) : bool =
        Stop.spend 2000.0
        let own = (names.Values gain.Term.Coefficient)[.. TermNames.Actual - 1]
        let left = (names.Values loss.Rest)[.. TermNames.Actual - 1]
        Array.forall2 (fun part rest -> part <= (1.0 + Rounding) * rest) own left
        && (Array.max own > 0.0 || isRelated loss gain)

    let part (losses: PendingLoss list) (gains: PendingGain list) : PendingGain list =
        let parted = HashSet gains
        for loss in losses do
            loss.Gains <- loss.Gains |> List.filter (parted.Contains >> not)
        for gain in gains do
            gain.Source <- None
            gain.IsGuessed <- false
        gains

    /// Joins the gains that are equal to a loss or to a term of it, alone or together. Those of the infected come first,
    /// and a count of cases last.
    member _.JoinEqual(losses: PendingLoss list, gains: PendingGain list) : unit =
        let ordered = gains |> List.sortBy (fun gain -> not gain.IsInfected)
        // Where both a host and a virus are lost to an infection, the one infected was the host.
        let sources = losses |> List.sortBy (_.Compartment >> names.IsInfected)
        joinEqual sources (ordered |> List.filter (fun gain -> not gain.IsTally))
        joinEqual sources ordered

    /// Joins any other gain that the rest of a loss covers. One that is larger cannot be a move, so it is production.
    member _.JoinCovered(losses: PendingLoss list, gains: PendingGain list) : unit =
        let ordered = gains |> List.sortBy (fun gain -> not gain.IsInfected, gain.IsTally)
        for needsRelation in [ true; false ] do
            for gain in ordered do
                losses
                |> List.tryFind (fun loss ->
                    isOpenTo loss gain && (not needsRelation || isRelated loss gain) && fits loss gain)
                |> Option.iter (fun loss ->
                    gain.IsCovered <- true
                    gain.IsGuessed <- not needsRelation && not (gain.Term.Coefficient.IsNumber && loss.Rest.IsNumber)
                    join loss [ gain ])

    /// The first gain of the infected that has no source, although a loss of the infected would cover it.
    member _.Unjoined(losses: PendingLoss list, gains: PendingGain list) : (PendingGain * PendingLoss) option =
        List.allPairs (gains |> List.filter _.IsInfected) (losses |> List.filter (_.Compartment >> names.IsInfected))
        |> List.tryFind (fun (gain, loss) -> isOpenTo loss gain && fits loss gain)

    /// Whether a gain of the infected goes with a loss of its own compartment as c * y does with c * x * y in the
    /// equation of x. They are c * y * (1 - x) multiplied out, so the gain is an infection, whatever loss covers it.
    member _.IsMultipliedOut(gain: PendingGain, own: PendingLoss seq) : bool =
        let coefficient = gain.Term.Coefficient
        let crowded =
            Polynomials.Times(
                { Factor = 1.0; Powers = gain.Term.Product },
                polynomials.Single(Expr.Name gain.Compartment)
            )
        let isAlike (term: RateTerm) =
            let held = Expr.namesIn coefficient
            areEqual coefficient term.Coefficient
            || not held.IsEmpty && (List.except (Expr.namesIn term.Coefficient) held).IsEmpty
        gain.IsInfected
        && own |> Seq.collect _.Terms |> Seq.exists (fun term -> term.Product = crowded.Powers && isAlike term)

    /// For equations in which no term is left to infect anyone, as when E gains b * I and the loss g * I covers that.
    /// The covered gains of the first infected compartment that lead back to their source are parted from it, and returned.
    member _.PartInfections(losses: PendingLoss list, gains: PendingGain list) : PendingGain list =
        let lossesOf = System.Linq.Enumerable.ToLookup(losses, fun (loss: PendingLoss) -> loss.Compartment)
        let reachedFrom (compartment: string) =
            let found, waiting = HashSet [ compartment ], Queue [ compartment ]
            while waiting.Count > 0 do
                Stop.spend 200.0
                for gain in lossesOf[waiting.Dequeue()] |> Seq.collect _.Gains do
                    if gain.IsInfected && found.Add gain.Compartment then
                        waiting.Enqueue gain.Compartment
            found
        let returning (compartment: string, own: PendingGain list) =
            let met =
                HashSet(reachedFrom compartment |> Seq.collect (fun name -> lossesOf[name]) |> Seq.collect _.Gains)
            Some(List.filter met.Contains own) |> Option.filter (List.isEmpty >> not)
        gains
        |> List.filter (fun gain -> gain.IsInfected && gain.IsCovered)
        |> List.groupBy _.Compartment
        |> List.sortBy (fst >> names.RankOf)
        |> List.tryPick returning
        |> Option.fold (fun _ -> part losses) []

    /// Where one infected compartment makes another, as by b * I, a like gain c * A is made too, even if the values let
    /// a loss of A cover it. Such gains are parted from their sources, and returned.
    member _.PartAlike(losses: PendingLoss list, gains: PendingGain list) : PendingGain list =
        let isOfOtherInfected (gain: PendingGain) =
            match [ for atom, power in gain.Term.Product -> polynomials.Atom atom, power ] with
            | [ Expr.Name name, 1.0 ] -> gain.IsInfected && names.IsInfected name && name <> gain.Compartment
            | _ -> false
        let moved, made = gains |> List.filter isOfOtherInfected |> List.partition _.Source.IsSome
        let owners = HashSet(made |> List.map _.Owner)
        part losses (moved |> List.filter (fun gain -> gain.IsGuessed && owners.Contains gain.Owner))
