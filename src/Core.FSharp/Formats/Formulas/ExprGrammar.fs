/// The grammar of expressions. It stands alone so that a model of plain numbers never loads FParsec.
[<RequireQualifiedAccess>]
module internal PopFun.Core.ExprGrammar

open System
open System.Globalization
open System.Runtime.CompilerServices
open FParsec

/// Longer sums are halved, which keeps their trees shallow.
[<Literal>]
let private LongSum = 32

let private chain (first: Expr) (rest: (Binary * Expr) list) : Expr =
    rest |> List.fold (fun left (operation, right) -> Expr.binary operation left right) first

let rec private halved (operation: Binary) (terms: Expr list) : Expr =
    match terms with
    | [ only ] -> only
    | _ ->
        let left, right = List.splitAt (terms.Length / 2) terms
        Expr.binary operation (halved operation left) (halved operation right)

let private sum (first: Expr) (rest: (Binary * Expr) list) : Expr =
    let signed (operation: Binary, term: Expr) =
        if operation = Binary.Add then term else Expr.unary Unary.Negate term
    if rest.Length < LongSum then
        chain first rest
    else
        halved Binary.Add (first :: List.map signed rest)

/// Powers bind from the right and before signs, so -2^2 is -4 and 2^-1 is 0.5.
let private power (factors: (Binary list * Expr) list) : Expr =
    let raise (signs: Binary list, operand: Expr) (exponent: Expr) =
        let raised = Expr.binary Binary.Power operand exponent
        if (List.filter (fun (sign: Binary) -> sign.IsSubtract) signs).Length % 2 = 1 then
            Expr.unary Unary.Negate raised
        else
            raised
    List.foldBack raise factors Expr.one

/// Whether the model defines a name, which then hides a function that yields.
type private Defined = string -> bool

let private builtIn (name: string) (operands: Expr list) : Result<Expr, string> =
    match name, operands, List.tryFind (fst >> (=) name) (ExprWords.unary () @ ExprWords.yielding ()) with
    | _, [ operand ], Some(_, operation) -> Result.Ok(Expr.unary operation operand)
    | ("min" | "pmin"), _ :: _ :: _, _ -> Result.Ok(halved Binary.Min operands)
    | ("max" | "pmax"), _ :: _ :: _, _ -> Result.Ok(halved Binary.Max operands)
    | "mod", [ left; right ], _ -> Result.Ok(Expr.binary Binary.Mod left right)
    | "mix", [ weights; values ], _ -> Result.Ok(mixOf weights values)
    | "pow", [ left; right ], _ -> Result.Ok(Expr.binary Binary.Power left right)
    | ("min" | "max" | "mod" | "pmin" | "pmax"), _, _ -> Result.Error(name + " takes two arguments")
    | _, [ operand ], None -> Result.Ok(Expr.Call(name, operand))
    | _, _, Some _ -> Result.Error(name + " takes one argument")
    | _ -> Result.Error("there is no function " + Say.quoted name + " of several arguments")

let private apply (isHidden: bool) (name: string) (arguments: RFunctions.Argument list) : Result<Expr, string> =
    match arguments, RFunctions.tryCall name arguments with
    | [ None, operand ], _ when isHidden -> Result.Ok(Expr.Call(name, operand))
    | _ when isHidden && name <> "pow" && name <> "mix" ->
        Result.Error(Say.quoted name + " is a name of this model, which hides any function of that name")
    | _, Some found -> found
    | _ when List.exists (fst >> Option.isSome) arguments -> Result.Error(name + " takes no named arguments")
    | _ -> builtIn name (List.map snd arguments)

/// A condition, as the way to choose between two formulas.
type private Condition = Expr -> Expr -> Expr

/// A joined condition would write one of its formulas twice. Unless that is short, it goes through a 1 or a 0 instead,
/// so that trees stay as small as their texts.
let private joined
    (join: Condition -> Condition -> Condition)
    (twice: Expr -> Expr -> Expr)
    (first: Condition)
    (second: Condition)
    : Condition =
    fun yes no ->
        if (Expr.operands (twice yes no)).IsEmpty then
            join first second yes no
        else
            Expr.choose Comparison.Less Expr.zero (join first second Expr.one Expr.zero) yes no

let private both: Condition -> Condition -> Condition =
    joined (fun first second yes no -> first (second yes no) no) (fun _ no -> no)

let private either: Condition -> Condition -> Condition =
    joined (fun first second yes no -> first yes (second yes no)) (fun yes _ -> yes)

/// Whether the bracket ahead holds a comparison outside any call, and so a condition rather than a number.
let private opensCondition (stream: CharStream<Defined>) : bool =
    let rec scan (offset: int) (opened: bool list) (isAfterName: bool) =
        match stream.Peek offset, opened with
        | '\uffff', _ -> false
        | _, [] when offset > 0 -> false
        | '(', _ -> scan (offset + 1) ((isAfterName || List.tryHead opened = Some true) :: opened) false
        | ')', _ :: outer -> scan (offset + 1) outer false
        | ('<' | '>' | '='), false :: _ -> true
        | letter, _ ->
            scan (offset + 1) opened (if Char.IsWhiteSpace letter then isAfterName else ExprWords.continuesName letter)
    stream.Peek() = '(' && scan 0 [] false

let private build () : Parser<Expr, Defined> =
    let expression, definition = createParserForwardedToRef<Expr, Defined>()
    let token (text: string) = skipString text >>. unicodeSpaces
    let operator (choices: (string * 'T) list) =
        choice [ for text, meaning in choices -> token text >>% meaning ]
    let number =
        let options =
            NumberLiteralOptions.AllowFraction
            ||| NumberLiteralOptions.AllowFractionWOIntegerPart
            ||| NumberLiteralOptions.AllowExponent
        numberLiteral options "a number" .>> unicodeSpaces
        |>> fun literal -> Expr.Number(Double.Parse(literal.String, CultureInfo.InvariantCulture))
    let comparison =
        operator [
            "<=", Expr.choose Comparison.AtMost
            "<", Expr.choose Comparison.Less
            ">=", (fun left right -> Expr.choose Comparison.AtMost right left)
            ">", (fun left right -> Expr.choose Comparison.Less right left)
            "==", Expr.choose Comparison.Equal
            "!=", (fun left right yes no -> Expr.choose Comparison.Equal left right no yes)
        ]
    let next = token "," >>. expression
    let condition, conditionDefinition = createParserForwardedToRef<Condition, Defined>()
    let simple: Parser<Condition, Defined> =
        let bracketed, compared =
            between (token "(") (token ")") condition,
            pipe3 expression comparison expression (fun left choose -> choose left)
        fun stream -> if opensCondition stream then bracketed stream else compared stream
    let connective (word: string) (sign: string) =
        (skipString word >>? notFollowedBy (satisfy ExprWords.continuesName) <|> skipMany1 (pstring sign))
        >>. unicodeSpaces
    conditionDefinition.Value <-
        chainr1 (chainr1 simple (connective "and" "&" >>% both)) (connective "or" "|" >>% either)
    let conditional = pipe3 condition next next id
    let name = many1Satisfy2L ExprWords.startsName ExprWords.continuesName "a name" .>> unicodeSpaces
    let argument = opt (attempt (name .>> skipChar '=' .>> notFollowedByString "=") .>> unicodeSpaces) .>>. expression
    let call (called: string) (isDefined: Defined) =
        let isHidden = isDefined called && not (List.contains called (ExprWords.functions ()))
        if called = "if" || called = "ifelse" && not isHidden then
            conditional .>> token ")"
        else
            sepBy1 argument (token ",") .>> token ")"
            >>= fun arguments ->
                match apply isHidden called arguments with
                | Result.Ok found -> preturn found
                | Result.Error reason -> failFatally reason
    let named (called: string) =
        (token "(" >>. getUserState >>= call called) <|>% Expr.Name called
    let atom = number <|> (name >>= named) <|> between (token "(") (token ")") expression
    let plusOrMinus = operator [ "+", Binary.Add; "-", Binary.Subtract ]
    let factor = sepBy1 (many plusOrMinus .>>. atom) (token "^" <|> token "**") |>> power
    let product = pipe2 factor (many (operator [ "*", Binary.Multiply; "/", Binary.Divide ] .>>. factor)) chain
    definition.Value <- pipe2 product (many (plusOrMinus .>>. product)) sum
    unicodeSpaces >>. expression .>> eof

let private grammar: Lazy<Parser<Expr, Defined>> = lazy (build ())

/// The tree, or the offset at which the text stops making sense, with the reason where there is a special one.
[<MethodImpl(MethodImplOptions.NoInlining)>]
let parse (isDefined: string -> bool) (text: string) : Result<Expr, int * string option> =
    match runParserOnString grammar.Value isDefined "" text with
    | Success(expr, _, _) -> Result.Ok expr
    | Failure(_, error, _) ->
        let special (message: ErrorMessage) =
            match message with
            | Message reason -> Some reason
            | _ -> None
        Result.Error(int error.Position.Index, ErrorMessageList.ToSortedArray error.Messages |> Array.tryPick special)
