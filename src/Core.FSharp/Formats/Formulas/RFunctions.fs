/// R's functions in expressions, with R's optional and named arguments. Each is written out in the operations of `Expr`.
[<RequireQualifiedAccess>]
module internal PopFun.Core.RFunctions

open System

/// An argument of a call, with its name where it has one.
type Argument = string option * Expr

/// The most nodes of an argument that is written out more than once. Nested calls would otherwise double without end.
[<Literal>]
let private MostRepeated = 2_000

let private isRepeatable (argument: Expr) : bool =
    let seen = ref 0
    let isTooMany (_: Expr) =
        seen.Value <- seen.Value + 1
        seen.Value > MostRepeated
    not (Expr.exists isTooMany argument)

/// R's rule: named arguments take their places, and the others fill the rest in order.
let private matched
    (name: string)
    (formals: string list)
    (arguments: Argument list)
    : Result<Map<string, Expr>, string> =
    let named = arguments |> List.choose (fun (key, value) -> key |> Option.map (fun own -> own, value))
    let unnamed = arguments |> List.filter (fst >> Option.isNone) |> List.map snd
    let free = formals |> List.except (List.map fst named)
    let found = Map(named @ List.ofSeq (Seq.zip free unnamed))
    if
        named.Length + free.Length = formals.Length
        && unnamed.Length <= free.Length
        && found.ContainsKey formals.Head
    then
        Ok found
    else
        Error("the arguments are " + name + "(" + String.concat ", " formals + "), each at most once")

let private flag (given: Map<string, Expr>) (key: string) (usual: bool) : Result<bool, string> =
    match given.TryFind key with
    | None -> Ok usual
    | Some(Expr.Name("TRUE" | "T" | "true") | Expr.Number 1.0) -> Ok true
    | Some(Expr.Name("FALSE" | "F" | "false") | Expr.Number 0.0) -> Ok false
    | Some _ -> Error(key + " is TRUE or FALSE")

/// A scale that has no value unless it is positive.
let private positive (key: string) (scale: Expr) : Result<Expr, string> =
    match scale with
    | Expr.Number value when value <= 0.0 -> Error("the " + key + " must be above 0")
    | _ when not (isRepeatable scale) -> Error("the " + key + " is too long; name it as a parameter")
    | _ -> Ok(Expr.choose Comparison.Less Expr.zero scale scale (Expr.Number nan))

/// A call of one of the functions of a law.
[<NoEquality; NoComparison>]
type private LawCall = { Value: Expr; Centre: Expr; Scale: Expr; IsLowerTail: bool; IsLog: bool }

/// `formals` names the value, the centre and the scale, and then the flags.
let private lawCall (name: string) (formals: string list) (arguments: Argument list) : Result<LawCall, string> =
    matched name formals arguments
    |> Result.bind (fun given ->
        let scale = positive formals[2] (defaultArg (given.TryFind formals[2]) Expr.one)
        match scale, flag given "lower.tail" true, flag given (List.last formals) false with
        | Ok spread, Ok isLowerTail, Ok isLog ->
            Ok {
                Value = given[formals.Head]
                Centre = defaultArg (given.TryFind formals[1]) Expr.zero
                Scale = spread
                IsLowerTail = isLowerTail
                IsLog = isLog
            }
        | Error reason, _, _
        | _, Error reason, _
        | _, _, Error reason -> Error reason)

let private applyIf (isWanted: bool) (operation: Unary) (operand: Expr) : Expr =
    if isWanted then Expr.unary operation operand else operand

let private score (call: LawCall) : Expr =
    Expr.binary Binary.Divide (Expr.subtract call.Value call.Centre) call.Scale

/// Both laws are symmetric, so an upper tail is a lower one and loses no digits.
let private chance (cumulative: Unary) (call: LawCall) : Expr =
    score call
    |> applyIf (not call.IsLowerTail) Unary.Negate
    |> Expr.unary cumulative
    |> applyIf call.IsLog Unary.Log

let private logisticQuantile (call: LawCall) : Expr =
    applyIf call.IsLog Unary.Exp call.Value
    |> Expr.unary Unary.Logit
    |> applyIf (not call.IsLowerTail) Unary.Negate
    |> Expr.binary Binary.Multiply call.Scale
    |> Expr.add call.Centre

let private normalDensity (call: LawCall) : Expr =
    let exponent = Expr.multiply (Expr.Number -0.5) (Expr.binary Binary.Power (score call) (Expr.Number 2.0))
    let divisor = Expr.multiply (Expr.Number(sqrt Math.Tau)) call.Scale
    if call.IsLog then
        Expr.subtract exponent (Expr.unary Unary.Log divisor)
    else
        Expr.binary Binary.Divide (Expr.unary Unary.Exp exponent) divisor

let private signOf (value: Expr) : Result<Expr, string> =
    if isRepeatable value then
        Expr.choose Comparison.Less Expr.zero value Expr.one Expr.zero
        |> Expr.choose Comparison.Less value Expr.zero (Expr.Number -1.0)
        |> Ok
    else
        Error "the argument of sign is too long; name it as a parameter"

/// The formula of a call, or why there is none. It is `None` for another function.
let tryCall (name: string) (arguments: Argument list) : Result<Expr, string> option =
    let ofLaw (formals: string list) (write: LawCall -> Expr) = Some(lawCall name formals arguments |> Result.map write)
    match name with
    | "plogis" -> ofLaw [ "q"; "location"; "scale"; "lower.tail"; "log.p" ] (chance Unary.Logistic)
    | "qlogis" -> ofLaw [ "p"; "location"; "scale"; "lower.tail"; "log.p" ] logisticQuantile
    | "pnorm" -> ofLaw [ "q"; "mean"; "sd"; "lower.tail"; "log.p" ] (chance Unary.NormalChance)
    | "dnorm" -> ofLaw [ "x"; "mean"; "sd"; "log" ] normalDensity
    | "sign" -> Some(matched name [ "x" ] arguments |> Result.bind (fun given -> signOf given["x"]))
    | _ -> None
