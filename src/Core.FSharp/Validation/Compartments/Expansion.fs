namespace PopFun.Core

/// Writes the rates and the starting sizes of a compartment model out for each group and environment.
[<Sealed>]
type internal Expansion(faults: Faults, blueprint: Blueprint, plan: CompartmentPlan, network: Network) =
    let count, symbols = plan.Groups.Count, Array.map Expr.Name network.Symbols

    let formulas =
        let states =
            plan.Compartments
            |> List.mapi (fun index (name, _) -> name, (fun (group: int) -> symbols[index * count + group]))
        GroupFormulas(faults, blueprint, dict states, true)

    let rec writtenOut (all: MatrixProducts) (formula: Expr) : Expr =
        formula
        |> Expr.rewrite (fun node ->
            match node with
            | Expr.Name name ->
                all.TryFind name |> Option.fold (fun _ -> MatrixProduct.writtenOut >> writtenOut all) node
            | _ -> node)

    /// The parameters that are not the same everywhere, or that use a compartment.
    member _.Factors: Set<string> = formulas.Kinds.Factors

    /// A formula in one environment and group. Ask only if making the expansion has reported no fault.
    member _.In(environment: int, group: int, term: Term) : Expr = formulas.In(environment, group, term)

    /// The whole rate of each transfer.
    member this.Rates(environment: int) : Expr[] =
        network.Transfers
        |> Array.map (fun transfer ->
            let rate = this.In(environment, transfer.Group, transfer.Written.Rate)
            if transfer.Written.IsPerHead then
                Expr.multiply rate symbols[transfer.From.Value]
            else
                rate)

    /// Those that the rates so far have used.
    member _.Products: MatrixProducts = formulas.Products

    /// The starting size of each compartment in each group.
    member this.Starts: Term[] =
        let sizeOf (written: Term) (group: int) =
            if Expr.namesIn written.Formula |> List.exists (fun name -> formulas.Kinds.IsReplaced(None, name)) then
                Expr.Number(
                    faults.Unknown(
                        written.Place,
                        "A starting size cannot differ between environments.",
                        "Use a number, or a parameter that no environment replaces."
                    )
                )
            else
                let size = this.In(0, group, written)
                if size.IsNumber then size else writtenOut this.Products size
        [|
            for _, table in plan.Compartments do
                let formulaAt, last = FormulaMatrixPlan.formulaAt table, FormulaMatrixPlan.columns table - 1
                for group in 0 .. count - 1 do
                    let written = { Formula = formulaAt 0 (min group last); Place = table.Place }
                    { written with Formula = sizeOf written group }
        |]
