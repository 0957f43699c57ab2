/// Says when a size falls below zero, in a model whose rates are followed as they were written.
[<RequireQualifiedAccess>]
module internal PopFun.Core.NegativeSizes

/// The first compartment to go negative on one path, with the time. With no `until`, the path goes to the outbreak's end.
let private first (until: float option) (system: CompartmentSystem) : (int * float) option =
    let course, start =
        Epidemic.fixedCourse system (Epidemic.choiceOf system) (Beginning.given [||]), system.Start.Population
    let largest, found = Array.map abs start, ResizeArray<int * float>()
    // A dip within the error of the dense output is none, and nor is one among numbers that underflow.
    let observe (step: SmoothSpan) (panels: float[][]) (_: float) =
        let floor = 1e-10 * Vec.maxAbs largest + 1e-200
        for state in 0 .. (if found.Count = 0 then start.Length - 1 else -1) do
            let struct (low, high) = Chebyshev.range panels[state] -1.0 1.0
            largest[state] <- max largest[state] high
            let noise = 1e-6 * largest[state] + floor
            if low < -noise && Chebyshev.firstOver noise (Vec.scale -1.0 panels[state]) <= 1.0 then
                let point = System.Math.Round(Chebyshev.firstOver (1e-6 * noise) (Vec.scale -1.0 panels[state]), 9)
                found.Add((state, step.From + 0.5 * (point + 1.0) * (step.Until - step.From)))
    let path = EpidemicOde(system, course, None, [||], Epidemic.Coarse, Observer = Some observe)
    let follow () =
        match until with
        | Some time -> path.AdvanceTo time
        | None -> Outbreak.follow system course EpidemicOutcome.MostSteps path |> ignore
    Array.tryFindIndex (fun size -> size < 0.0) start
    |> Option.map (fun state -> state, 0.0)
    |> Option.orElseWith (fun () ->
        Epidemic.following follow |> ignore
        found |> Seq.sortBy snd |> Seq.tryHead)

let private note (finding: string) : Warning = {
    Code = "negative-size"
    Message = finding + " The rates are followed as they were written, though no population can be negative."
}

/// For paths that differ from the one that was watched.
let possible (view: PathView) : Warning list =
    match view with
    | PathView.Flows system when not system.Drains.IsEmpty -> [ note "A size can go negative on some paths." ]
    | PathView.Flows _
    | PathView.Stages _ -> []

let private notes (until: float option) (system: CompartmentSystem) : Warning list =
    let isRandom = not system.Environments.IsByCalendar
    match (if system.AllowsNegative then first until system else None) with
    | Some(state, time) -> [
        note (
            Say.quoted system.Names[state]
            + (if system.Start.Population[state] >= 0.0 then
                   " goes negative at the time " + Show.number time
               else
                   " is negative from the start")
            + (if isRandom then " on one of the paths." else ".")
        )
      ]
    | None when isRandom -> possible (PathView.Flows system)
    | None -> []

let ofView (until: float option) (view: PathView) : Warning list =
    match view with
    | PathView.Flows system -> notes until system
    | PathView.Stages _ -> []
