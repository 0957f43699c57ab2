/// Fits a scoring's controls on the batch sums of a pilot run. They are then frozen, so they add no bias.
[<RequireQualifiedAccess>]
module internal PopFun.Core.Pilot

[<Literal>]
let private Paths = 8

/// The pilot meets rare switches more often than paths do, so that the controls fit what follows them.
let private boosted (chances: float[]) (successors: int[]) : int64[] =
    chances
    |> Array.map (fun chance -> if chance > 0.0 then max chance (0.02 / float successors.Length) else 0.0)
    |> Vec.shares
    |> ControlVariates.thresholds

/// The sums over one batch of the score without controls, and of what each control would take from it.
/// `slots` gives each environment's place among the controls; `step` moves the population and names the environment.
let private batch
    (variates: ControlVariates)
    (slots: int[])
    (sizes: float[])
    (length: int)
    (step: unit -> unit)
    (last: int ref)
    (population: float[])
    : float * float[] =
    let size, chain = population.Length, variates.RandomProduct.Chain
    let features, image = Array.zeroCreate sizes.Length, Array.zeroCreate size
    let weighted = Array.zeroCreate<float>(chain.Count * size)
    let mutable total = 0.0
    for _ in 1..length do
        Stop.spend (float variates.Successors[chain.RowOf[last.Value]].Length * float (20 + 2 * size))
        let chances = chain.After last.Value
        for next in variates.Successors[chain.RowOf[last.Value]] do
            let gain = max ControlVariates.Tiny (Vec.dot variates.Gains[next] population)
            total <- total + chances[next] * log gain
            Vec.addAt (chances[next] / gain) population 0 weighted (next * size) size
        Vec.addAt -1.0 population 0 features slots[last.Value] size
        Vec.addAt 1.0 population 0 sizes slots[last.Value] size
        step ()
    for next in 0 .. chain.Count - 1 do
        let own = System.Span(weighted, next * size, size).ToArray()
        if Vec.sum own > 0.0 then
            variates.Matrices[next].ApplyInto(own, image)
            Vec.addAt 1.0 image 0 features slots[next] size
    total, features

/// Spends about `work` multiply-adds. Also returns the size of the terms that the controls add, which bounds their rounding.
let fit
    (seed: uint64)
    (burnIn: int)
    (work: float)
    (paths: Process)
    (variates: ControlVariates)
    : ControlVariates * float =
    let chain, size, stepCost =
        variates.RandomProduct.Chain, variates.RandomProduct.Size, ControlVariates.cost variates
    // A control for each environment if the fit can be afforded, else for each row of the chain, else one for all.
    let groups =
        if float (chain.Count * size) ** 3.0 <= work then Array.init chain.Count id
        elif chain.Rows.Length * size <= 320 then chain.RowOf
        else Array.zeroCreate chain.Count
    let slots, width = groups |> Array.map ((*) size), (Array.max groups + 1) * size
    let batchCost = float (width * width) / 4.0 + (variates.Matrices |> Array.sumBy _.Cost)
    let batches =
        System.Math.Clamp(work / (32.0 * stepCost + batchCost), 20.0 + 4.0 * float width, 600.0 + 20.0 * float width)
    // A prime length shows the fit the rhythm of a periodic class.
    let length =
        [ 31; 17; 11; 7 ]
        |> List.tryFind (fun steps -> batches * float steps * stepCost <= work)
        |> Option.defaultValue 5
    let thresholds, sizes = Array.map2 boosted chain.Rows variates.Successors, Array.zeroCreate width
    let follow (index: int) =
        let lane = ControlVariates.lane paths (RandomStream(seed, "pilot", int64 index))
        let last, scratch = ref lane.Last, Array.zeroCreate size
        let step () =
            Stop.spend (float (40 + chain.Count + 8 * size))
            last.Value <- ControlVariates.draw thresholds[chain.RowOf[last.Value]] lane.Random
            ControlVariates.advance variates last.Value lane.Population scratch |> ignore
        for _ in 1 .. burnIn / 2 do
            step ()
        Array.init (int batches / Paths) (fun _ -> batch variates slots sizes length step last lane.Population)
    if batches * (batchCost + float length * stepCost) > 1e9 then
        variates, 0.0
    else
        let rows = Array.collect follow (Array.init Paths id)
        let weights = Regression.fit rows (Vec.scale (1.0 / float rows.Length) sizes)
        let controls = slots |> Array.map (fun slot -> Array.sub weights slot size)
        ControlVariates.withControls controls variates,
        Vec.dot (Array.map abs weights) sizes / float (rows.Length * length)
