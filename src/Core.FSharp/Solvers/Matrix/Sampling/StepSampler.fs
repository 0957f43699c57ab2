/// The almost sure growth rate in discrete time, for any number of stages.
[<RequireQualifiedAccess>]
module internal PopFun.Core.StepSampler

[<Literal>]
let private Lanes = 32

/// Lanes score every environment, where a scalar path scores only those that can follow its own.
let private suitsVectors (controls: ControlVariates) : bool =
    let count = controls.RandomProduct.Chain.Count
    count <= 16 || ControlVariates.choices controls >= 0.5 * float count

let blocks (settings: Settings) (system: RandomProduct) (cohort: int[][]) : Blocks =
    let paths = Process.ofLineage 0.0 cohort (Linear.RandomProduct system)
    let closeness, aim = Blocks.closeness settings, Work.aim settings
    let mixing = BurnIn.measure settings.Seed closeness paths
    let bare = ControlVariates.create system paths.Values
    let pilotWork =
        if aim >= 1e-3 then 3e5
        elif aim >= 1e-6 then 4e6
        else 3e7
    let controls, controlSize =
        if mixing.Spread.IsSome then
            bare, 0.0
        else
            Pilot.fit settings.Seed mixing.Legs pilotWork paths bare
    let isVector = suitsVectors controls
    let stepCost =
        ControlVariates.cost controls
        * (if not isVector then 1.0
           elif system.Size >= 16 || system.Chain.Rows.Length > 16 then 0.4
           else 0.12)
    let burnIn = if mixing.Spread.IsSome then 0 else mixing.Legs
    let least = System.Math.Clamp((if aim >= 1e-6 then 2e4 else 2e5) / stepCost, 32.0, 8192.0)
    let length =
        if mixing.Spread.IsSome then
            mixing.Legs
        else
            max ((if aim >= 1e-6 then 3 else 12) * burnIn) (int least)
    let run =
        if isVector then
            Kernel.run (KernelTables(controls, Kernel.fastest controls)) burnIn length
        else
            Array.map (fun lane ->
                Stop.spend (float (burnIn + length) * stepCost)
                ControlVariates.run controls burnIn length lane)
    let draw (block: int64) =
        Array.init Lanes (fun lane ->
            ControlVariates.lane paths (RandomStream(settings.Seed, "growth", block * int64 Lanes + int64 lane)))
        |> run
        |> Array.map snd
    let chain = system.Chain
    let flows = Vec.init chain.Count (fun index -> chain.Stationary[index] * (1.0 - (chain.After index)[index]))
    let sizes = system.Matrices |> Array.map (fun matrix -> log (Vec.sum matrix.Cells))
    let effect = 4.0 + 2.0 * (Array.max sizes - Array.min sizes)
    let memory = defaultArg mixing.Spread (closeness * float burnIn / 16.0) / float length
    let rounding = 16.0 * Estimate.Epsilon * (1.0 + controlSize + Vec.maxAbs sizes) * sqrt (float length) / 8.0
    {
        Draw = draw
        First = 2
        Cost = float Lanes * float (burnIn + length) * stepCost
        Bias = memory + rounding
        Unseen = fun count -> Blocks.unseen flows effect (count * float length)
        IsSound = mixing.Spread.IsNone
    }
