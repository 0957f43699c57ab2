namespace PopFun.Core

// A census reduced to its counts: all that the matrices, and the doubt about them, depend on.

/// Individuals of one stage that met the same fate and had about the same offspring.
[<NoEquality; NoComparison>]
type internal CensusGroup = {
    /// The stage one step later; None for death.
    Fate: int option
    Count: float
    /// Per head, for each of the census's `Newborn`. It is 0 where they were not counted.
    Offspring: float[]
    /// For each of `Newborn`, whether their offspring were counted.
    IsCounted: bool[]
}

/// One step of a census: one environment.
[<NoEquality; NoComparison>]
type internal CensusStep = {
    Name: string
    /// The groups of each stage whose fate is known. A stage with nobody in it has none.
    Stages: CensusGroup[][]
    /// The groups of each stage whose fate is unknown. Only their offspring count.
    Untraced: CensusGroup[][]
    /// For each of `Newborn`, the newcomers that were shared among the parents; None where offspring were counted by parent.
    Recruits: float option[]
}

[<NoEquality; NoComparison>]
type internal CensusCounts = {
    File: string
    Stages: string[]
    /// The stage into which each column of offspring is born.
    Newborn: int[]
    Steps: CensusStep[]
    /// Why the rates give no growth: the records show births, and the rates have none.
    MissingBirths: Problem option
    /// The moves that transitions beside the census add, each from one stage to another. Births come from None.
    OtherMoves: (int option * int) list
    /// The group that these counts are of, if they are a part of a census.
    Group: string option
    /// With a column of groups: its axes, and the counts of each combination along them. The steps here are then their sum.
    ByGroup: (int[] * CensusCounts[]) option
}

/// What becomes of one individual of a stage.
[<NoEquality; NoComparison>]
type internal StageRates = { Survival: float[]; Offspring: float[] }

[<RequireQualifiedAccess>]
module internal CensusCounts =
    /// The counts of each group, or else the census itself.
    let parts (census: CensusCounts) : CensusCounts[] = census.ByGroup |> Option.fold (fun _ -> snd) [| census |]

    let size (groups: CensusGroup[]) : float = groups |> Array.sumBy _.Count

    let individuals (census: CensusCounts) : float =
        census.Steps |> Array.sumBy (fun step -> Array.sumBy size step.Stages)

    /// The individuals of a stage in all steps together.
    let pooled (census: CensusCounts) (stage: int) : CensusGroup[] =
        census.Steps |> Array.collect (fun step -> step.Stages[stage])

    /// The individuals of a stage whose offspring of one kind were counted, whatever is known of their fate.
    let parents (step: CensusStep) (stage: int) (kind: int) : CensusGroup[] =
        Array.append step.Stages[stage] step.Untraced[stage] |> Array.filter _.IsCounted[kind]

    /// The same in all steps together.
    let pooledParents (census: CensusCounts) (stage: int) (kind: int) : CensusGroup[] =
        census.Steps |> Array.collect (fun step -> parents step stage kind)

    /// Whether anyone's fate is known from a stage. Only transitions beside the census give rates to any other.
    let isFollowed (census: CensusCounts) (stage: int) : bool =
        census.Steps |> Array.exists (fun step -> step.Stages[stage].Length > 0)

    /// How many went to each stage, and the offspring of all.
    let totals (census: CensusCounts) (groups: CensusGroup[]) : StageRates =
        let sums = {
            Survival = Array.zeroCreate census.Stages.Length
            Offspring = Array.zeroCreate census.Newborn.Length
        }
        for group in groups do
            Vec.add group.Count group.Offspring sums.Offspring
            for fate in Option.toList group.Fate do
                sums.Survival[fate] <- sums.Survival[fate] + group.Count
        sums

    let observed (census: CensusCounts) (groups: CensusGroup[]) : StageRates =
        let sums = totals census groups
        if groups.Length > 0 then
            Vec.divide (size groups) sums.Survival
        for kind in 0 .. census.Newborn.Length - 1 do
            let counted = groups |> Array.filter _.IsCounted[kind] |> size
            sums.Offspring[kind] <- if counted > 0.0 then sums.Offspring[kind] / counted else 0.0
        sums

    /// The births and survival of each step, given the rates of any groups of a stage.
    /// Births come from the parents whose offspring were counted. A rate that nobody shows is that of all steps together.
    let matrices (ratesOf: int -> CensusGroup[] -> StageRates) (census: CensusCounts) : (Matrix * Matrix)[] =
        let count = census.Stages.Length
        let shared = Array.init count (fun stage -> lazy (ratesOf stage (pooled census stage)))
        let birthsOf (stage: int) (kind: int) (counted: CensusGroup[]) =
            if counted.Length = 0 then 0.0 else (ratesOf stage counted).Offspring[kind]
        let sharedBirths =
            Array.init count (fun stage ->
                Array.init census.Newborn.Length (fun kind ->
                    lazy (birthsOf stage kind (pooledParents census stage kind))))
        let ofStep (step: CensusStep) =
            let births, survival = Dense.zeros count count, Dense.zeros count count
            for stage in 0 .. count - 1 do
                let rates =
                    if step.Stages[stage].Length = 0 then
                        shared[stage].Value
                    else
                        ratesOf stage step.Stages[stage]
                for fate in 0 .. count - 1 do
                    survival.Cells[fate * count + stage] <- rates.Survival[fate]
                for kind in 0 .. census.Newborn.Length - 1 do
                    let cell = census.Newborn[kind] * count + stage
                    let born =
                        match parents step stage kind with
                        | [||] -> (sharedBirths[stage][kind]).Value
                        | counted when step.Untraced[stage].Length = 0 && counted.Length = step.Stages[stage].Length ->
                            rates.Offspring[kind]
                        | counted -> birthsOf stage kind counted
                    births.Cells[cell] <- births.Cells[cell] + born
            births, survival
        Array.map ofStep census.Steps

    let fitted (census: CensusCounts) : (Matrix * Matrix)[] = matrices (fun _ -> observed census) census
