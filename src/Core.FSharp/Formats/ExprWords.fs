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

let functions () : string list = List.map fst (unary ()) @ [ "min"; "max"; "mod"; "if" ]

let startsName (letter: char) : bool = Char.IsLetter letter || letter = '_'

let continuesName (letter: char) : bool = startsName letter || Char.IsNumber letter || letter = '.'

let isName (text: string) : bool =
    text.Length > 0 && startsName text[0] && String.forall continuesName text
