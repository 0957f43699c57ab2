/// A specimen written another way, with events or with formulas in t, that must keep its r and R0.
module PopFun.Tests.Rewritten

open PopFun.Tests.Specimen

let private braces (items: string seq) = "{" + String.concat ", " items + "}"

let private switching (cell: float -> string) specimen =
    match specimen.Kind with
    | Cycle -> "switching: cycle"
    | Independent weights -> $"switching: {{independent: {listed (List.map cell weights)}}}"
    | Markov rows -> $"switching: {{from-rows: {listed (List.map (List.map cell >> listed) rows)}}}"

/// Laws of the number of births, by their mean.
let laws: (float -> string) list = [
    fun mean -> $"{{law: poisson, mean: {number mean}}}"
    fun mean -> $"{{law: geometric, mean: {number mean}}}"
    fun mean -> $"{{law: negative-binomial, mean: {number mean}, dispersion: 0.3}}"
    fun mean -> $"{{table: [1 - {number mean} / 3, 0, 0, {number mean} / 3]}}"
]

/// Events whose means are the specimen's matrices, which must be square and lose individuals in every stage.
let asEvents (law: float -> string) specimen =
    let stages = List.init specimen.BirthCells.Head.Length (fun stage -> $"s{stage}")
    let positive (cells: float list) =
        List.zip stages cells |> List.filter (fun (_, cell) -> cell > 0.0)
    let events stage (births: float list) (others: float list) =
        let young =
            match positive births with
            | [] -> []
            | born -> [ "births: " + braces [ for target, mean in born -> $"{target}: {law mean}" ] ]
        let fates = positive others @ [ ("dead", (if specimen.IsContinuous then 0.0 else 1.0) - List.sum others) ]
        [
            for target, weight in fates do
                if specimen.IsContinuous then
                    braces [ $"stage: {stage}, rate: {number weight}, becomes: {target}" ]
                else
                    // A step's events exclude each other, so each one carries the births.
                    braces ($"stage: {stage}, probability: {number weight}, becomes: {target}" :: young)
            if specimen.IsContinuous && not young.IsEmpty then
                braces ($"stage: {stage}, rate: 1" :: young)
        ]
    let environment index births others =
        let all = List.map3 events stages (List.transpose births) (List.transpose others)
        $"  e{index}: {{events: {listed (List.concat all)}}}"
    String.concat "\n" [
        if specimen.IsContinuous then
            "time: continuous"
        $"stages: {listed stages}\nenvironments:"
        yield! List.mapi2 environment specimen.BirthCells specimen.OtherCells
        switching number specimen
    ]

/// Speeds of a clock, each with period 1 and mean 1: smooth, with jumps, with kinks, and standing still for a while.
/// Each has the largest swing that keeps the losses positive.
let paces = [
    "1", 0.04
    "1 + 0.5 * cos(2 * pi * t)", 0.02
    "if(mod(t, 1) < 0.25, 2.5, 0.5)", 0.02
    "0.5 + mod(t, 1)", 0.02
    "abs(sin(pi * t)) * pi / 2", 0.0
    "max(0, pi * sin(2 * pi * t))", 0.0
]

/// A continuous specimen on a clock of this pace, with every other stage counted in units that swing with the seasons.
/// The swing keeps the matrices of different times from commuting. After a whole period neither has any effect.
let withFormulas (pace: string, amplitude: float) specimen =
    let swing stage = amplitude * float (stage % 2)
    let cell isLoss i j rate =
        if isLoss && i = j then
            $"'{number -rate} * pace - {number (swing i)} * 2 * pi * cos(2 * pi * t)'"
        elif rate = 0.0 then
            "0"
        else
            $"'{number (if isLoss then -rate else rate)} * pace * exp({number (swing i - swing j)} * sin(2 * pi * t))'"
    let matrix isLoss rows =
        listed (rows |> List.mapi (fun i -> List.mapi (cell isLoss i) >> listed))
    let environment index births others =
        $"  e{index}: {{births: {matrix false births}, losses: {matrix true others}}}"
    String.concat "\n" [
        $"time: continuous\nperiod: {if specimen.Kind.IsCycle then specimen.BirthCells.Length else 1}"
        $"parameters: {{pace: '{pace}'}}\nenvironments:"
        yield! List.mapi2 environment specimen.BirthCells specimen.OtherCells
        switching (fun rate -> if rate = 0.0 then "0" else $"{number rate} * pace") specimen
    ]
