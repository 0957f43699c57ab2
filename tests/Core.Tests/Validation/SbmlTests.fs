/// The SBML reader against closed forms of the specification's semantics, and what it refuses.
module PopFun.Tests.SbmlTests

open System
open PopFun.Core
open PopFun.Tests.EquationTests
open PopFun.Tests.Reading
open Xunit

/// MathML from prefix notation, such as (times k (minus 1 A)).
let private math (text: string) : string =
    let isOpening (words: string[]) (at: int) = at > 0 && words[at - 1] = "("
    let words = text.Replace("(", " ( ").Replace(")", " ) ").Split(' ', StringSplitOptions.RemoveEmptyEntries)
    let element (at: int) (word: string) =
        match word with
        | "(" -> "<apply>"
        | ")" -> "</apply>"
        | "TIME" -> "<csymbol definitionURL='http://www.sbml.org/sbml/symbols/time'>t</csymbol>"
        | _ when word.StartsWith '<' -> word.Replace('~', ' ')
        | _ when Char.IsDigit word[word.Length - 1] && not (Char.IsLetter word[0]) -> $"<cn>{word}</cn>"
        | _ when isOpening words at && word.Length > 1 -> $"<{word}/>"
        | _ -> $"<ci> {word} </ci>"
    "<math xmlns='http://www.w3.org/1998/Math/MathML'>"
    + String.concat "" (Array.mapi element words)
    + "</math>"

let private listOf (name: string) (items: string list) : string =
    $"<listOf{name}>" + String.concat "\n" items + $"</listOf{name}>\n"

let private document (attributes: string) (parts: string list) : string =
    $"<?xml version='1.0'?>\n<sbml xmlns='http://www.sbml.org/sbml/level3/version2/core' level='3' version='2' {attributes}>\n<model>"
    + String.concat "" parts
    + "</model></sbml>"

let private cell (size: float) : string =
    listOf "Compartments" [ $"<compartment id='c' size='{size}'/>" ]
let private species (id: string) (attributes: string) : string = $"<species id='{id}' compartment='c' {attributes}/>"
let private parameters (values: (string * float) list) : string =
    listOf "Parameters" [ for id, value in values -> $"<parameter id='{id}' value='{value}'/>" ]
let private rule (kind: string) (id: string) (formula: string) : string =
    $"<{kind}Rule variable='{id}'>{math formula}</{kind}Rule>"

let private reaction (id: string) (taken: (string * int) list) (made: (string * int) list) (law: string) : string =
    let side (name: string) (own: (string * int) list) =
        listOf name [ for who, count in own -> $"<speciesReference species='{who}' stoichiometry='{count}'/>" ]
    $"<reaction id='{id}'>"
    + side "Reactants" taken
    + side "Products" made
    + $"<kineticLaw>{law}</kineticLaw></reaction>"

let private familyOf (infected: string list) (text: string) : Result<Family, Problem list> =
    Input.read { ReadOptions.none with Infected = infected } (fun path -> Problem.fail path "No." "") [
        file "m.xml" text
    ]

/// The file and its conversion both have these amounts at the time 1.
let private reaches (expected: (string * float) list) (parts: string list) : unit =
    let family = ok (familyOf [] (document "" parts))
    for model in [ ok (Family.model family); ok (ModelFile.parse (ModelFile.write family)) ] do
        let sizes = sizesAt 1.0 model
        for name, amount in expected do
            near (1e-8 * max 1.0 (abs amount)) amount sizes[name]

[<Fact>]
let ``laws read concentrations or amounts, and local parameters hide others`` () =
    reaches [ "A", 6.0 * exp -1.5; "B", 3.0 * exp -0.5; "P", 3.0 * 6.0 * (1.0 - exp -1.5); "X", 8.0 ] [
        cell 2.0
        listOf "Species" [
            species "A" "initialConcentration='3'"
            species "B" "initialAmount='3' hasOnlySubstanceUnits='true'"
            species "P" "initialAmount='0' conversionFactor='f'"
            species "X" "initialConcentration='4' boundaryCondition='true'"
        ]
        parameters [ "k", 0.5; "f", 1.5 ]
        listOf "Reactions" [
            reaction
                "first"
                [ "A", 1; "X", 1 ]
                [ "P", 2 ]
                (math "(times k A)" + listOf "LocalParameters" [ "<localParameter id='k' value='3'/>" ])
            reaction "second" [ "B", 1 ] [] (math "(times k B)")
        ]
    ]

[<Fact>]
let ``rules set species, parameters and sizes, and initial assignments hold only at the start`` () =
    reaches [ "A", 3.0 * (1.0 + 4.0); "B", 2.0; "N", 3.0 * (5.0 + 2.0 / 3.0); "p", -6.0; "Z", 4.0 + 7.0 ] [
        cell 2.0
        listOf "Species" [
            species "A" "initialAmount='2'"
            species "B" "initialConcentration='1' constant='true'"
            species "N" ""
            species "Z" "hasOnlySubstanceUnits='true'"
        ]
        parameters [ "p", -1.0; "first", 0.0 ]
        listOf "InitialAssignments" [
            $"""<initialAssignment symbol='first'>{math "(plus N 5 TIME)"}</initialAssignment>"""
            $"""<initialAssignment symbol='Z'>{math "(times c N)"}</initialAssignment>"""
        ]
        listOf "Rules" [
            rule "rate" "c" "1"
            rule "rate" "A" "4"
            rule "rate" "p" "-5"
            rule "rate" "Z" "first"
            rule "assignment" "N" "(plus A B)"
        ]
    ]

[<Fact>]
let ``ids may be the words of PopFun, and functions and reactions are names in formulas`` () =
    let twice = math "<lambda><bvar><ci>t</ci></bvar> (times 2 t) </lambda>"
    reaches [ "x", 2.0 * 5.0 * 0.5 + 3.0 * Math.PI + 7.0 * 6.0; "exp", 11.0; "e", 11.0 ] [
        listOf "FunctionDefinitions" [ $"<functionDefinition id='f'>{twice}</functionDefinition>" ]
        cell 1.0
        listOf "Species" [ for id in [ "x"; "exp"; "e" ] -> species id "initialAmount='0'" ]
        parameters [ "t", 5.0; "pi", 3.0; "gamma", 7.0; "if", 11.0 ]
        listOf "Rules" [
            rule "rate" "x" "(plus (times t (f TIME)) (times pi <pi/>) (times gamma (factorial (plus 3 (times 0 x)))))"
            rule "rate" "e" "made"
        ]
        listOf "Reactions" [ reaction "made" [] [ "exp", 1 ] (math "if") ]
    ]

[<Fact>]
let ``every operator has its value`` () =
    let a, b = 0.3, -2.5
    let cases = [
        "(tan a)", tan a
        "(sec a)", 1.0 / cos a
        "(csc a)", 1.0 / sin a
        "(cot a)", 1.0 / tan a
        "(sinh b)", sinh b
        "(cosh b)", cosh b
        "(tanh b)", tanh b
        "(sech b)", 1.0 / cosh b
        "(csch b)", 1.0 / sinh b
        "(coth b)", 1.0 / tanh b
        "(arcsin a)", asin a
        "(arccos a)", acos a
        "(arctan b)", atan b
        "(arcsec b)", acos (1.0 / b)
        "(arccsc b)", asin (1.0 / b)
        "(arccot b)", atan (1.0 / b)
        "(arcsinh b)", Math.Asinh b
        "(arccosh (abs b))", Math.Acosh -b
        "(arctanh a)", Math.Atanh a
        "(arcsech a)", Math.Acosh(1.0 / a)
        "(arccsch b)", Math.Asinh(1.0 / b)
        "(arccoth b)", Math.Atanh(1.0 / b)
        "(log a)", log10 a
        "(log <logbase> 2 </logbase> a)", Math.Log2 a
        "(ln a)", log a
        "(root a)", sqrt a
        "(root <degree> 3 </degree> a)", Math.Cbrt a
        "(power <exponentiale/> a)", exp a
        "(floor b)", -3.0
        "(ceiling b)", -2.0
        "(quotient b 2)", -1.0
        "(rem b 2)", -0.5
        "(min a b 1)", b
        "(max a b)", a
        "(minus b)", 2.5
        "(plus)", 0.0
        "(times)", 1.0
        "(lt b a 1)", 1.0
        "(gt a b 1)", 0.0
        "(leq a a)", 1.0
        "(geq b a)", 0.0
        "(eq a a b)", 0.0
        "(neq a b)", 1.0
        "(and <true/> (lt b a))", 1.0
        "(or <false/> (lt a b))", 0.0
        "(not (lt a b))", 1.0
        "(xor (lt b a) <true/> (lt b 0))", 1.0
        "(implies (lt a b) <false/>)", 1.0
        "<cn~type='e-notation'>2<sep/>-3</cn>", 0.002
        "<cn~type='rational'>1<sep/>4</cn>", 0.25
        "<piecewise><piece> 1 (lt a b) </piece><piece> 2 (lt a <infinity/>) </piece></piecewise>", 2.0
        "<semantics> a <annotation>any</annotation></semantics>", a
    ]
    reaches (cases |> List.mapi (fun index (_, value) -> $"v{index}", value)) [
        cell 1.0
        listOf "Species" (cases |> List.mapi (fun index _ -> species $"v{index}" "initialAmount='0'"))
        parameters [ "a", a; "b", b ]
        listOf "Rules" (cases |> List.mapi (fun index (formula, _) -> rule "rate" $"v{index}" formula))
    ]

let private epidemic (made: (string * int) list) : string =
    document "xmlns:l='http://www.sbml.org/sbml/level3/version1/layout/version1' l:required='false'" [
        "<notes><p>Any <b>text</b></p></notes><l:listOfLayouts><l:layout/></l:listOfLayouts>"
        cell 1.0
        listOf "Species" [ species "S" "initialAmount='100'"; species "I" "name='the ill' initialAmount='1'" ]
        parameters [ "beta", 0.005 ]
        listOf "Reactions" [
            reaction "infection" [ "S", 1; "I", 1 ] made (math "(times beta S I)")
            reaction "recovery" [ "I", 1 ] [] (math "(times 0.2 I)")
        ]
    ]

[<Fact>]
let ``an epidemic has its R0 and its chances, unless a reaction moves several at once`` () =
    let single = ok (familyOf [ "the ill" ] (epidemic [ "I", 2 ]))
    same "I> S>I*" (arrows (ok (Family.model single)))
    near 1e-9 0.6 (FlowTests.number "emergenceProbability" (ok (Family.model single))).Value
    near 1e-9 0.002 (ok (Threshold.find Settings.defaults "beta" None single)).Threshold.Value
    let double = ok (familyOf [ "I" ] (epidemic [ "I", 3 ]) |> Result.bind Family.model)
    near 1e-9 5.0 (FlowTests.number "r0" double).Value
    refused "coupled" (Answers.number Settings.defaults "emergenceProbability" double)
    refused "coupled" (simulated { Simulation.standard with Individuals = true } double)
    refused "no species 'J'" (familyOf [ "J" ] (epidemic [ "I", 2 ]))

[<Fact>]
let ``a virus that is absorbed and bursts has its published R0`` () =
    let text =
        document "" [
            cell 1.0
            listOf "Species" [
                for id, amount in [ "V", 1; "I", 0; "T", 1000 ] -> species id $"initialAmount='{amount}'"
            ]
            listOf "Reactions" [
                reaction "entry" [ "V", 1; "T", 1 ] [ "I", 1 ] (math "(times 0.001 T V)")
                reaction "burst" [ "I", 1 ] [ "V", 50 ] (math "(times 0.5 I)")
                reaction "clearance" [ "V", 1 ] [] (math "(times 3 V)")
            ]
        ]
    near
        1e-9
        (50.0 / (1.0 + 3.0))
        (FlowTests.number "r0" (ok (familyOf [ "I"; "V" ] text |> Result.bind Family.model))).Value

[<Theory>]
[<InlineData("</model>", "<listOfEvents><event/></listOfEvents></model>", "an event|line")>]
[<InlineData("</model>", "<listOfRules><algebraicRule/></listOfRules></model>", "algebraic rule")>]
[<InlineData("</model>", "<listOfConstraints><constraint/></listOfConstraints></model>", "a constraint")>]
[<InlineData("</model>", "<listOfThings/></model>", "listOfThings")>]
[<InlineData("id='recovery'", "id='recovery' fast='true'", "fast reaction")>]
[<InlineData("required='false'", "required='true'", "required package 'layout'")>]
[<InlineData("level='3'", "level='1'", "levels 2 and 3")>]
[<InlineData("<times/><cn>0.2", "<csymbol definitionURL='http://www.sbml.org/sbml/symbols/delay'/><cn>0.2", "delay")>]
[<InlineData("<times/><cn>0.2", "<gcd/><cn>0.2", "gcd")>]
[<InlineData("<ci> beta", "<ci> bet", "'bet' is not defined")>]
[<InlineData(" value='0.005'", "", "'beta' has no value")>]
[<InlineData("id='S'", "id='beta'", "used twice")>]
[<InlineData("</model>", "", "damaged")>]
[<InlineData("<sbml", "<!DOCTYPE sbml [<!ENTITY a 'b'>]><sbml", "DTD")>]
let ``what is not supported is refused by name`` (old: string) (fresh: string) (words: string) =
    refused words (familyOf [] ((epidemic [ "I", 2 ]).Replace(old, fresh)))

[<Fact>]
let ``a small file cannot be endless`` () =
    let nested = String.replicate 500 "<b>" + String.replicate 500 "</b>"
    refused "limit of 400" (familyOf [] ((epidemic []).Replace("<b>text</b>", nested)))
    let calling (body: string) =
        let definition = math $"<lambda><bvar><ci>y</ci></bvar> {body} </lambda>"
        document "" [
            listOf "FunctionDefinitions" [ $"<functionDefinition id='f'>{definition}</functionDefinition>" ]
            parameters [ "p", 1.0 ]
            listOf "Rules" [ rule "rate" "p" (String.replicate 40 "(f " + "p" + String.replicate 40 ")") ]
        ]
    refused "calls itself" (familyOf [] (calling "(f y)"))
    refused "2,000,000 operations" (familyOf [] (calling "(plus y y)"))
