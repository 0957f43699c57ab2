namespace PopFun.Core

open System.Collections.Generic

/// An equation, or a flow with one end, as the gains and losses of its compartment.
[<Sealed>]
type private Account(position: int, word: Word, compartment: string, flow: FlowPlan, terms: RateTerm list) =
    /// The position of its flow. Equations come after the flows.
    member _.Position: int = position
    member _.End: Word = word
    member _.Compartment: string = compartment

    /// The flow that it came from, or one with no ends at the place of the equation.
    member _.Flow: FlowPlan = flow
    member _.IsEquation: bool = flow.From.IsEmpty && flow.To.IsNone
    member _.Terms: RateTerm list = terms

/// Makes flows from equations, and from flows that were copied from equations term by term.
[<Sealed>]
type internal FlowJoining(faults: Faults, names: TermNames, used: HashSet<string>, writtenOut: Set<string>) =
    /// Of the gains and losses of one product.
    [<Literal>]
    static let MostPairs = 1e6

    let polynomials = Polynomials()
    let terms = RateTerms(names, polynomials, writtenOut)

    /// The compartment of an end, which may go on to name a group.
    let compartmentOf (word: Word) : string option =
        Some((Names.tidy word.Text).Split(' ')[0]) |> Option.filter names.IsCompartment

    let has (compartment: string) (term: RateTerm) : bool =
        term.Product
        |> List.exists (fun (atom, power) -> power > 0.0 && polynomials.Atom atom = Expr.Name compartment)

    let actual (term: RateTerm) : float[] = (names.Values term.Coefficient)[.. TermNames.Actual - 1]

    /// Terms of one product: as they are if all have one sign, and otherwise netted. Values say which way they go.
    let netted (isEquation: bool) (like: RateTerm list) : RateTerm list =
        let first = like.Head.IsGain
        let net = terms.Merged(first, like)
        let isReversed = Array.sum (actual net) < 0.0
        if like |> List.forall (fun term -> term.IsGain = first) && not (isEquation && isReversed) then
            like
        elif (polynomials.Expand net.Coefficient).IsEmpty then
            []
        elif isReversed then
            [ terms.Merged(not first, like) ]
        else
            [ net ]

    /// Gains and losses in proportion to the compartment itself are births and deaths, which are not netted. A term that
    /// changes its sign with the time belongs to the one before it.
    let collected (isEquation: bool) (compartment: string) (all: RateTerm list) : RateTerm list =
        let cluster (found: RateTerm list list) (term: RateTerm) =
            match found with
            | last :: earlier when Array.min (actual term) < 0.0 && Array.max (actual term) > 0.0 ->
                (last @ [ term ]) :: earlier
            | _ -> [ term ] :: found
        [
            for product, like in all |> List.groupBy _.Product do
                if product = (polynomials.Single(Expr.Name compartment)).Powers then
                    yield!
                        like
                        |> List.collect terms.NetGrowth
                        |> List.fold cluster []
                        |> List.rev
                        |> List.collect (netted isEquation)
                else
                    yield! netted isEquation like
        ]

    let isDifference (account: Account) : bool =
        account.Terms |> List.exists (fun term -> term.IsGain = account.Flow.To.IsNone)

    let keptApart (flow: FlowPlan) (cause: string) (remedy: string) : unit =
        faults.Refuse(
            flow.Place,
            cause + " R0 would then count the wrong flows as new infections.",
            remedy + " With `new` it is taken as it is."
        )

    /// A rate per head is no difference, and nor is one whose losses would drain the compartment.
    let ofFlow (position: int) (flow: FlowPlan) (word: Word) : Account option =
        compartmentOf word
        |> Option.map (fun compartment ->
            let rate =
                if flow.IsPerHead then
                    Expr.multiply flow.Rate.Formula (Expr.Name compartment)
                else
                    flow.Rate.Formula
            Account(position, word, compartment, flow, collected false compartment (terms.Of(flow.To.IsSome, rate))))
        |> Option.filter (fun account ->
            let drains = account.Terms |> List.exists (fun term -> not (term.IsGain || has account.Compartment term))
            let isNamed = flow.FlowName.IsSome && isDifference account && not (flow.IsPerHead || drains)
            if isNamed && names.IsInfected account.Compartment then
                keptApart
                    flow
                    "The rate holds a difference, and its `name` keeps it from being split."
                    "Write a flow for each term."
            not (isDifference account && (flow.IsPerHead || drains || isNamed)))

    let ofEquation (position: int) (word: Word, rate: Term) : Account option =
        compartmentOf word
        |> Option.map (fun compartment ->
            Account(
                position,
                word,
                compartment,
                FlowPlan.ofRate rate,
                collected true compartment (terms.Of(true, rate.Formula))
            ))

    let made (like: FlowPlan) (from: Word option) (into: Word option) (rate: Expr) : FlowPlan = {
        like with
            From = Option.toList from
            To = into
            Rate = { like.Rate with Formula = rate }
            IsPerHead = false
    }

    /// A flow between two compartments whose rate is a difference, such as k * A - r * B, as a flow in each direction.
    let reversible (flow: FlowPlan) : FlowPlan list =
        match flow.From, flow.To |> Option.map _.Text with
        | [ from ], Some into when not flow.IsPerHead && flow.FlowName.IsNone && names.IsCompartment from.Text ->
            let forwards, backwards = terms.Of(true, flow.Rate.Formula) |> List.partition _.IsGain
            // Recovery may be written forwards, with the infection b * S * I as its return.
            let isRecovery =
                names.IsInfected from.Text && not (names.IsInfected into || List.exists (has into) forwards)
            let isReturn (term: RateTerm) = has into term && (isRecovery || not (has from.Text term))
            if not forwards.IsEmpty && not backwards.IsEmpty && List.forall isReturn backwards then
                [
                    made flow (Some from) flow.To (RateTerms.Sum forwards)
                    made flow flow.To (Some from) (RateTerms.Sum backwards)
                ]
            else
                [ flow ]
        | _ -> [ flow ]

    let mayJoin (accounts: Account[]) (loss: PendingLoss) (gain: PendingGain) : bool =
        let first, second = accounts[loss.Owner].Flow, accounts[gain.Owner].Flow
        let clashes = first.FlowName.IsSome && second.FlowName.IsSome && first.FlowName <> second.FlowName
        if clashes && gain.IsInfected && names.IsInfected loss.Compartment then
            keptApart
                second
                "This flow and one that leaves have the same rate, and their two names keep them from being joined."
                "Write them as one flow."
        not clashes

    /// A flow that holds a difference is an equation, so its losses are shared as those of one are.
    let share
        (accounts: Account[])
        (matching: TermMatching)
        (losses: PendingLoss list)
        (gains: PendingGain list)
        (isInfection: PendingGain -> bool)
        : unit =
        let isOfEquation (loss: PendingLoss) =
            accounts[loss.Owner].IsEquation || isDifference accounts[loss.Owner]
        if float gains.Length * float (gains.Length + losses.Length) <= MostPairs then
            matching.JoinEqual(losses, gains)
            let (ofEquations, ofFlows), movable =
                List.partition isOfEquation losses, List.filter (isInfection >> not) gains
            matching.JoinCovered(ofEquations, movable)
            matching.Unjoined(ofFlows, movable) |> Option.iter (FlowNotes.unjoined faults)
        elif gains |> List.exists _.IsInfected then
            keptApart
                accounts[gains.Head.Owner].Flow
                "So many terms have the product of this one that their pairs are over the limit of 1,000,000."
                "Write them as flows with both ends."

    /// The gains and losses, each gain with its source if it has one. Terms match only within the same group.
    let matched (accounts: Account[]) (matching: TermMatching) : PendingLoss list * PendingGain list =
        let keyOf (owner: int) (term: RateTerm) =
            (Names.tidy accounts[owner].End.Text).Substring accounts[owner].Compartment.Length, term.Product
        let losses = [
            for owner, account in Array.indexed accounts do
                for _, like in account.Terms |> List.filter (_.IsGain >> not) |> List.groupBy _.Product ->
                    PendingLoss(owner, account.Compartment, like)
        ]
        let lossesOf = losses |> List.groupBy (fun loss -> keyOf loss.Owner loss.Terms.Head) |> dict
        let hasSource (owner: int) (term: RateTerm) =
            lossesOf.ContainsKey(keyOf owner term)
            && lossesOf[keyOf owner term]
               |> List.exists (fun loss -> loss.Compartment <> accounts[owner].Compartment)
        let gains = [
            for owner, account in Array.indexed accounts do
                for term in account.Terms |> List.filter _.IsGain ->
                    let isInfected = names.IsInfected account.Compartment
                    PendingGain(
                        owner,
                        account.Compartment,
                        term,
                        isInfected,
                        not (isInfected || used.Contains account.Compartment)
                    )
        ]
        // Births such as mu * (S + I + R) are not the deaths of each compartment.
        let isBirths =
            accounts
            |> Array.mapi (fun owner account ->
                not (account.IsEquation || isDifference account || names.IsInfected account.Compartment)
                && not (List.forall (hasSource owner) account.Terms))
        let ownLosses = System.Linq.Enumerable.ToLookup(losses, fun (loss: PendingLoss) -> loss.Owner)
        for key, like in
            gains
            |> List.filter (fun gain -> not isBirths[gain.Owner])
            |> List.groupBy (fun gain -> keyOf gain.Owner gain.Term) do
            if lossesOf.ContainsKey key then
                share accounts matching lossesOf[key] like (fun gain ->
                    matching.IsMultipliedOut(gain, ownLosses[gain.Owner]))
        losses, gains

    /// What is left of a loss leaves the model. Where rounding has made its gains the larger, the excess enters.
    let restOf (account: Account) (loss: PendingLoss) : FlowPlan list =
        let rest = polynomials.Expand loss.Rest
        let values, scale = names.Values loss.Rest, Vec.maxAbs (names.Values loss.Coefficient)
        let scaled (coefficient: Expr) = polynomials.Scaled(coefficient, loss.Terms.Head.Product)
        if rest.IsEmpty then
            []
        elif Array.max values[.. TermNames.Actual - 1] < -1e-12 * scale then
            let excess = polynomials.Formula(polynomials.Expand(Expr.unary Unary.Negate loss.Rest))
            [ { made account.Flow None (Some account.End) (scaled excess) with IsNew = Some false } ]
        else
            [ made account.Flow (Some account.End) None (scaled (polynomials.Formula rest)) ]

    let flowsOf
        (accounts: Account[])
        (account: Account)
        (losses: PendingLoss list)
        (gains: PendingGain list)
        : FlowPlan list = [
        let sumOf (own: PendingGain list) = RateTerms.Sum [ for gain in own -> gain.Term ]
        let shared, whole = losses |> List.partition (_.Gains.IsEmpty >> not)
        match gains |> List.filter _.Source.IsNone with
        | [] -> ()
        | entering -> made account.Flow None (Some account.End) (sumOf entering)
        for owner, own in shared |> List.collect (_.Gains >> List.rev) |> List.groupBy _.Owner |> List.sortBy fst do
            let other = accounts[owner]
            {
                made other.Flow (Some account.End) (Some other.End) (sumOf own) with
                    FlowName = Option.orElse account.Flow.FlowName other.Flow.FlowName
            }
        yield! List.collect (restOf account) shared
        if not whole.IsEmpty then
            made
                account.Flow
                (Some account.End)
                None
                (RateTerms.Sum(List.collect (fun (loss: PendingLoss) -> loss.Terms) whole))
    ]

    let isFree (flow: FlowPlan) : bool =
        flow.IsNew.IsNone && flow.After.IsNone && not flow.IsCoupled

    let accountsOf (flows: FlowPlan list) (equations: (Word * Term) list) : Account[] = [|
        for position, flow in List.indexed flows do
            if isFree flow && flow.From.IsEmpty = flow.To.IsSome then
                yield! List.choose (ofFlow position flow) (flow.From @ Option.toList flow.To)
        yield! List.choose (ofEquation flows.Length) equations
    |]

    /// Whether the infected cause any flow into the infected from elsewhere.
    let hasInfection (flows: FlowPlan list) (accounts: Account[]) (gains: PendingGain list) : bool =
        let isInfected = compartmentOf >> Option.exists names.IsInfected
        let opened = HashSet(accounts |> Array.map _.Position)
        let infects (position: int, flow: FlowPlan) =
            not (opened.Contains position)
            && Option.exists isInfected flow.To
            && defaultArg flow.IsNew (not (List.exists isInfected flow.From))
        let enters (gain: PendingGain) =
            gain.IsInfected
            && not gain.Term.Product.IsEmpty
            && not (gain.Source |> Option.exists (fun owner -> isInfected accounts[owner].End))
        List.exists infects (List.indexed flows) || List.exists enters gains

    let noteGuesses (accounts: Account[]) (gains: PendingGain list) : unit =
        for gain in gains |> List.filter (fun gain -> gain.IsGuessed && gain.IsInfected) do
            let source = accounts[gain.Source.Value].Compartment
            if names.IsInfected source then
                FlowNotes.guessed faults gain source

    /// The flows in their order, with those of the equations after them.
    member _.Flows(flows: FlowPlan list, equations: (Word * Term) list) : FlowPlan list =
        let accounts = accountsOf flows equations
        let matching = TermMatching(names, polynomials, mayJoin accounts)
        let losses, gains = matched accounts matching
        if hasInfection flows accounts gains then
            matching.PartAlike(losses, gains)
        else
            matching.PartInfections(losses, gains)
        |> List.iter (FlowNotes.parted faults)
        let lossesOf, gainsOf =
            System.Linq.Enumerable.ToLookup(losses, fun (loss: PendingLoss) -> loss.Owner),
            System.Linq.Enumerable.ToLookup(gains, fun (gain: PendingGain) -> gain.Owner)
        let isChanged (owner: int) =
            accounts[owner].IsEquation
            || isDifference accounts[owner]
            || lossesOf[owner] |> Seq.exists (_.Gains.IsEmpty >> not)
            || gainsOf[owner] |> Seq.exists _.Source.IsSome
        let changed =
            System.Linq.Enumerable.ToLookup(
                Seq.filter isChanged (seq { 0 .. accounts.Length - 1 }),
                fun (owner: int) -> accounts[owner].Position
            )
        let remade (position: int) = [
            for owner in changed[position] do
                yield! flowsOf accounts accounts[owner] (List.ofSeq lossesOf[owner]) (List.ofSeq gainsOf[owner])
        ]
        noteGuesses accounts gains
        [
            for position, flow in List.indexed flows do
                if changed.Contains position then
                    yield! remade position
                    match flow.From |> List.except [ for owner in changed[position] -> accounts[owner].End ] with
                    | [] -> ()
                    | others -> { flow with From = others }
                else
                    yield! if isFree flow then reversible flow else [ flow ]
            yield! remade flows.Length
        ]

    /// The parameters that may hide a term of the infected: factors of the flows that have no other end, at any remove.
    member _.Hiding(flows: FlowPlan list) : Set<string> =
        let found = HashSet<string>()
        let factorsOf (rate: Expr) = [
            for term in terms.Of(true, rate) do
                for atom, power in term.Product do
                    match polynomials.Atom atom with
                    | Expr.Name name when power = 1.0 && (names.Definition name).IsSome -> name
                    | _ -> ()
        ]
        let waiting =
            Queue [
                for flow in flows do
                    match flow.From @ Option.toList flow.To with
                    | [ only ] when isFree flow && not flow.IsPerHead ->
                        let isInfected = compartmentOf only |> Option.exists names.IsInfected
                        yield!
                            factorsOf flow.Rate.Formula
                            |> List.filter (fun name -> isInfected || names.NeedsInfected(Expr.Name name))
                    | _ -> ()
            ]
        while waiting.Count > 0 && found.Count <= 16 do
            let name = waiting.Dequeue()
            if found.Add name then
                List.iter waiting.Enqueue (factorsOf (names.Definition name).Value)
        if found.Count <= 16 then Set.ofSeq found else Set.empty
