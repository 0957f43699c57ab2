/// The vocabulary of expressions, shared by their reader and their writer.
[<RequireQualifiedAccess>]
module internal PopFun.Core.ExprWords

open System

let unary () : (string * Unary) list = [
    "exp", Unary.Exp
    "log", Unary.Log
    "sqrt", Unary.Sqrt
    "sin", Unary.Sin
    "cos", Unary.Cos
    "abs", Unary.Abs
    "floor", Unary.Floor
]

/// Functions whose names a model may take for a parameter or a series of its own, which then hides them.
let yielding () : (string * Unary) list = [
    "ln", Unary.Log
    "tanh", Unary.Tanh
    "atan", Unary.Atan
    "erf", Unary.Erf
    "gamma", Unary.Gamma
    "plogis", Unary.Logistic
    "qlogis", Unary.Logit
    "pnorm", Unary.NormalChance
]

/// The names that a series cannot have.
let functions () : string list = List.map fst (unary ()) @ [ "min"; "max"; "mod"; "if" ]

let allFunctions () : string list =
    functions () @ "pow" :: List.map fst (yielding ()) @ [ "dnorm"; "sign"; "ifelse"; "pmin"; "pmax" ]

let startsName (letter: char) : bool = Char.IsLetter letter || letter = '_'

let continuesName (letter: char) : bool = startsName letter || Char.IsNumber letter || letter = '.'

let isName (text: string) : bool =
    text.Length > 0 && startsName text[0] && String.forall continuesName text
