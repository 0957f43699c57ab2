/// The next-generation matrix of a cycle, by the season and stage in which a newborn is first counted (Bacaër 2009).
[<RequireQualifiedAccess>]
module internal PopFun.Core.NextGenerations

[<Literal>]
let private StateLimit = 400

let private tooLarge (count: int) : Answer<NextGeneration> =
    Answer.missing
        "too-large"
        ("The next-generation matrix would have "
         + string<int> count
         + " states, so it is left out. R0 does not depend on it.")

let private ofCycle (seasons: Season[]) : Answer<NextGeneration> =
    let count = seasons.Length
    let receivers = Array.init count (fun index -> Dense.filledRows seasons[(index + count - 1) % count].Births)
    let offsets = receivers |> Array.scan (fun total own -> total + own.Length) 0
    let states = offsets[count]
    let offspringOf (triangles: Matrix) (first: int) (stage: int) =
        let offspring = Array.zeroCreate states
        let live (alive: float[]) (index: int) =
            let next, births = (index + 1) % count, seasons[index].Births
            receivers[next]
            |> Array.iteri (fun place row ->
                offspring[offsets[next] + place] <-
                    offspring[offsets[next] + place]
                    + Vec.dotAt births.Cells (row * births.Columns) alive 0 alive.Length)
            Dense.apply seasons[index].Survival alive
        // The rest of its first cycle, then all later cycles at once.
        let survivors = Seq.fold live (Vec.unit seasons[first].Stages.Length stage) (seq { first .. count - 1 })
        Seq.fold live (Dense.substitute triangles survivors) (seq { 0 .. count - 1 }) |> ignore
        offspring
    if
        states > StateLimit
        || float states * (seasons |> Array.sumBy (fun season -> float season.Births.Cells.Length)) > 1e8
    then
        tooLarge states
    else
        match seasons |> Array.map _.Survival |> Dense.inTurn |> Perron.factorShifted 1.0 with
        | None -> Inapplicable
        | Some triangles ->
            let columns = receivers |> Array.mapi (fun index -> Array.map (offspringOf triangles index)) |> Array.concat
            let name (index: int) (stage: int) =
                (if count = 1 then "" else seasons[index].Name + ": ") + seasons[index].Stages[stage]
            Known {
                States = receivers |> Array.mapi (fun index -> Array.map (name index)) |> Array.concat |> List.ofArray
                Matrix = Matrix.init states states (fun row column -> columns[column][row])
            }

/// For a model whose R0 exists.
let ofSuccession (succession: Succession) : Answer<NextGeneration> =
    match succession with
    | Succession.Cycle seasons -> ofCycle seasons
    | Succession.Periodic model when model.IsConstant ->
        // births * losses⁻¹ is that of a discrete model with births / c and survival I - losses / c.
        let rates = model.Environments[0]
        let step = 1.0 / Dense.norm rates.Losses.Numbers
        let survival = Dense.fromIdentity 1.0 (Dense.scale step rates.Losses.Numbers)
        ofCycle [|
            {
                Name = rates.Name
                Stages = model.Stages
                Births = Dense.scale step rates.Births.Numbers
                Survival = survival
                BySurvivors = false
                Broods = [||]
                Founders = [||]
                Acted = None
                Events = None
            }
        |]
    | Succession.Random _
    | Succession.Periodic _
    | Succession.Switched _ -> Inapplicable
