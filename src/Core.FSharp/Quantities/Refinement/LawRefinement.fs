namespace PopFun.Core

open System.Collections.Generic

/// The keys of a model with laws or a period, each asked of the ordinary models that `LawQuadrature` puts in its place.
[<RequireQualifiedAccess>]
module internal LawRefinement =
    /// Rates that depend on ratios of sizes have no ordinary stand-ins, and their paths draw from the laws themselves.
    let private candidate (context: Context) : Variation option =
        context.Variation |> Option.filter (fun found -> found.NeedsStandIn && found.Ratios.IsNone)

    let private planned: Context -> LawQuadrature option =
        Context.shared (fun context ->
            candidate context
            |> Option.map (fun laws -> LawQuadrature.create context.Settings context.Effort context.Linear laws))

    /// The samplers of r fit a control variate to each row of a chain, and with more than these do worse than plain paths.
    [<Literal>]
    let private MostRows = 43

    let private autocorrelated (context: Context) : LawStage list option =
        candidate context
        |> Option.filter Variation.isAutocorrelated
        |> Option.map (fun _ -> (planned context).Value.Stages.Value)

    /// Whether no chain on nodes that can be afforded will do for the autocorrelated scores.
    let lacksChain (context: Context) : bool = autocorrelated context |> Option.exists List.isEmpty

    /// Whether r and R0 are found along paths of the autocorrelated scores.
    let private isGrowthWalked (context: Context) : bool =
        match autocorrelated context with
        | Some(first :: _) ->
            match (List.last first.StandIns).Value.Linear.Dynamics.Succession with
            | Some(Succession.Random(years, chain)) ->
                years[0].Seasons[0].Stages.Length > 1
                && chain.Rows.Length > MostRows
                && not context.Options.Keys.IsExtinction
            | _ -> false
        | Some [] -> true
        | None -> false

    /// What varies, where ordinary models can stand in for it.
    let lawsOf (context: Context) : Variation option = if lacksChain context then None else candidate context

    /// Whether a key is asked of those.
    let serves (context: Context) (row: Definition) : bool =
        (lawsOf context).IsSome
        && not (List.contains row.Name (Definition.ofGrowthAlone ()) && isGrowthWalked context)

    let private quadrature (context: Context) : LawQuadrature option =
        if lacksChain context then None else planned context

    let private contexts: Context -> Dictionary<StandIn, Context> =
        Context.shared (fun _ -> Dictionary<StandIn, Context>(HashIdentity.Reference))

    /// All keys share one context for each stand-in.
    let private contextOf (context: Context) (own: StandIn) : Context =
        let known = contexts context
        if not (known.ContainsKey own) then
            let needs = if isGrowthWalked context then Some(List.filter context.Needs [ Need.Moments ]) else None
            known[own] <- context.For(own.Settings, own.Effort, own.Linear).With(own.Settings, own.Effort, needs)
        known[own]

    /// The context of an ordinary model that has the same refusals, warnings and shapes of answers.
    let representative (context: Context) : Context =
        match quadrature context with
        | Some laws -> contextOf context (List.last laws.Stages.Value.Head.StandIns).Value
        | None -> context

    /// A rate of growth that a context gives, for a model with or without laws.
    let estimate (isRelative: bool) (read: Context -> Estimate) (context: Context) : Estimate =
        match quadrature context |> Option.filter (fun _ -> not (isGrowthWalked context)) with
        | Some laws ->
            LawQuadrature.refine laws true (contextOf context >> read) (fun pool -> pool isRelative)
            |> Work.judge context.Settings
        | None -> read context

    /// The order of the moment of the rates on which a key rests. The rate of decay is the least over small orders.
    let private orderNeeded (context: Context) (row: Definition) : float option =
        match row.Name with
        | "meanGrowthRate"
        | "meanR0" -> Some 1.0
        | "moments" -> context.Options.Moments |> List.sortDescending |> List.tryHead
        | "extinctionRate"
        | "theta"
        | "regime" -> Some 0.01
        | _ -> None

    /// Why a key has no answer, if the moment that it needs is infinite. Any set of nodes would give a finite one.
    let private infiniteMoment (context: Context) (row: Definition) : Answer<ResultValue> option =
        match orderNeeded context row, quadrature context |> Option.bind _.Plan.Heaviest with
        | Some order, Some(least, formula) when order > 0.0 && Distribution.lacksMoment order least ->
            Some(
                Answer.missing
                    "not-converged"
                    ("A rate that depends on "
                     + String.concat " and " (Expr.namesIn formula |> List.truncate 4 |> List.map Say.quoted)
                     + (if order = 1.0 then
                            " has an infinite mean"
                        else
                            " has an infinite moment of order " + Show.number order)
                     + ", so nothing finite can be given for "
                     + row.Label
                     + ". Bound the rate with min(...), or ask for growthRate and r0.")
            )
        | _ -> None

    /// A moment of autocorrelated rates may rest on runs of scores beyond every node. Finer rules then keep raising it,
    /// and their difference is no measure of what is left.
    let private withinReach (context: Context) (row: Definition) (found: Answer<ResultValue>) : Answer<ResultValue> =
        let isLoose (estimate: Estimate) =
            not estimate.Method.IsSampled && estimate.Error > 0.01 * max 1.0 (abs estimate.Value)
        match found with
        | Known value when
            (autocorrelated context).IsSome
            && (orderNeeded context row).IsSome
            && Option.toList value.Estimate @ List.choose (fun (own: ResultEntry) -> own.Estimate) value.Entries
               |> List.exists isLoose
            ->
            Answer.missing
                "not-converged"
                (Say.sentence row.Label
                 + " rests on runs of extreme years that are too rare to be summed. Bound the rates with min(...), or ask for growthRate and r0.")
        | _ -> found

    /// The answer to a key, where `solve` gives it for an ordinary model.
    let answer (context: Context) (row: Definition) (solve: Context -> Answer<ResultValue>) : Answer<ResultValue> =
        let isHeld = row.Role.IsLeading || not context.Options.IsOverview
        let ofStandIn (own: StandIn) =
            own.Resolution.IsSobol, Ladder.unlessStopped row.Label (solve (contextOf context own))
        let combine (pool: Pool) (found: (bool * Answer<ResultValue>) list) =
            let blend = if fst (List.last found) then List.average else List.last
            let judged (estimates: Estimate list) =
                let estimate = pool (row.IsRelative && row.Shape.IsNumber) estimates
                if isHeld then Work.judge context.Settings estimate else estimate
            Ladder.combine ("The laws leave " + row.Label) judged blend (List.map snd found)
        infiniteMoment context row
        |> Option.defaultWith (fun () -> LawQuadrature.refine (quadrature context).Value isHeld ofStandIn combine)
        |> withinReach context row

    /// What the reader should know of how the laws were integrated.
    let remarks (context: Context) : Warning list = [
        match quadrature context |> Option.map _.Stages.Value with
        | Some(LawStage.Scrambled(_, missed) :: _) when missed.Value.IsSome -> {
            Code = "not-converged"
            Message =
                "A condition or a narrow feature of several laws at once is so seldom met that only a bound on its effect is known. Write the rare case as an environment, or as a condition on one law."
          }
        | _ -> ()
    ]
