// What the example scripts share: reading a built-in model, and stopping at a wrong number.
#load "PopFun.fsx"

open PopFun.Core
open type PopFun.Interactive.Script

let valid (result: Result<'T, Problem list>) : 'T = OrFail result
let known (answer: Answer<'T>) : 'T = ValueOf answer
let example (name: string) : Family = LoadFamily("example:" + name)

let check (name: string) (expected: float) (within: float) (found: float) : unit =
    printfn $"%-58s{name} %12.6g{found}   expected %g{expected}"
    if not (abs (found - expected) <= within) then
        failwith $"{name} is {found}, not {expected}."
