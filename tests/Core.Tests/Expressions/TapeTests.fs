module PopFun.Tests.TapeTests

open System
open PopFun.Core
open Xunit

let private tree (text: string) : Expr = ExprText.parse text |> Result.defaultWith (fst >> failwith)

let private variable (name: string) : int option = if name.StartsWith 'y' then Some(int name[1..]) else None

let private binding (a: Expr) (expr: Expr) : Expr =
    match expr with
    | Expr.Name "a" -> a
    | Expr.Name "b" -> Expr.Number 0.25
    | Expr.Name "t" -> Expr.Time
    | _ -> expr

let private near (expected: float[]) (found: float[]) : unit =
    Array.iter2 (fun (one: float) (other: float) -> Assert.Equal(one, other, 1e-12 * (1.0 + abs one))) expected found

let private plain: TapeNames = { Variable = variable; Product = fun _ -> None }

[<Theory>]
[<InlineData("a * y0 * y1 / (y0 + y1) - (a + b) * y1")>]
[<InlineData("y0^a + if(a < b, y0, 2 * y1) + max(a, b) * y1")>]
[<InlineData("if(y0 > a, b * y0, 0)")>]
[<InlineData("a * cos(b * t) * y0")>]
[<InlineData("a * b")>]
let ``A template gives the tape that would be written afresh`` (text: string) =
    let formulas = [| tree text |]
    let template = TapeTemplate(plain, formulas)
    for a in [ Expr.zero; Expr.one; Expr.Number 0.1; Expr.Number -7.0; tree "1 + t" ] do
        let fresh, bound = TapeWriter.write variable (binding a) formulas, template.Bind(binding a)
        near (fresh.At(2.0, [| 3.0; 5.0 |])) (bound.At(2.0, [| 3.0; 5.0 |]))
        Assert.Equal(fresh.Clocks.Length, bound.Clocks.Length)
        Assert.Equal(fresh.Structure.Switches.Length, bound.Structure.Switches.Length)

[<Theory>]
[<InlineData(3)>]
[<InlineData(14)>]
let ``A product has the values, derivatives and bounds of its sums`` (count: int) =
    let numbers =
        Matrix.init count count (fun row column -> if row = column then 0.0 else sin (float (row + 3 * column)))
    let values = Array.init count (fun column -> tree $"a * y{column} * y0")
    let names = {
        plain with
            Product = fun name -> if name.StartsWith 'm' then Some(numbers, values, int name[1..]) else None
    }
    let written (row: int) =
        values
        |> Array.mapi (fun column -> Expr.multiply (Expr.Number numbers[row, column]))
        |> Array.reduce Expr.add
    let state, bind = Vec.init count (fun index -> 1.0 + float index), binding (Expr.Number 3.0)
    let measures (tape: Tape) =
        let run, changes = Array.zeroCreate tape.Operations.Length, Array.zeroCreate tape.Operations.Length
        let ranges = Array.zeroCreate tape.Operations.Length
        tape.Run(0.0, state, [||], run)
        tape.Derivatives(0.0, state, [||], run, changes)
        tape.Bound(Interval.between 0.0 0.0, state |> Array.map (fun size -> Interval.between 0.5 size), [||], ranges)
        tape.Outputs
        |> Array.collect (fun at -> [| run[at]; changes[at]; ranges[at].Low; ranges[at].High |])
    let rows = Array.init count (fun row -> Expr.Name $"m{row}")
    let expected = measures (TapeWriter.write variable bind (Array.init count written))
    near expected (measures (TapeWriter.withProducts names bind rows))
    near expected (measures (TapeTemplate(names, rows).Bind bind))

[<Fact>]
let ``A derivative that is not finite is kept for those who ask`` () =
    let tape = TapeWriter.write variable id [| tree "sqrt(y0) + y1" |]
    let run, changes = Array.zeroCreate tape.Operations.Length, Array.zeroCreate tape.Operations.Length
    tape.Run(0.0, [| 0.0; 1.0 |], [||], run)
    tape.Derivatives(0.0, [| 1.0; 1.0 |], [||], run, changes)
    Assert.False(Double.IsFinite changes[tape.Outputs[0]])
    tape.Derivatives(0.0, [| 0.0; 1.0 |], [||], run, changes)
    Assert.Equal(1.0, changes[tape.Outputs[0]])
