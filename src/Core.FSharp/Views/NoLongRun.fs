/// Why a model has no linear view, and so no r, R0 or anything that follows from them, with what can be asked instead.
[<RequireQualifiedAccess>]
module internal PopFun.Core.NoLongRun

let private refusal (place: string) (cause: string) (remedy: string) : Problem =
    Problem.at place cause remedy |> Problem.coded "no-long-run"

let private ofFlows (place: string) (cause: string) (remedy: string) : Problem =
    refusal
        place
        cause
        (remedy
         + " `simulate` and the keys risk, peak, infections and effectiveR follow the flows as they are.")

let history (source: string) : Problem =
    refusal
        source
        "The rates depend on t and the model has no period, so it is a history with no long run."
        "Add `period` if the rates repeat, or freeze them at one time with `At`. `simulate` and the keys of paths, such as risk, follow the history."

let nobodyInfected (place: string) : Problem =
    refusal
        place
        "No compartment is listed as infected, so there is no rare infection whose growth to measure."
        "List those that start rare under `infected`, or name them with `Infected`. `simulate` and the key risk follow the flows as they are."

let unsettled (place: string) (name: string) : Problem =
    ofFlows
        place
        ("The search found no disease-free state: with nobody infected, "
         + Say.quoted name
         + " did not settle, and nor did the rates of infection. It may grow without end, fall below zero or keep swinging.")
        "Balance its births by deaths or by crowding. A flow that only leaves the model needs no `to`. If it should settle, start it nearer to where it ends."

let emptied (place: string) : Problem =
    ofFlows
        place
        "With nobody infected every compartment empties, so in the long run the infection meets nobody."
        "Add births, or leave out the deaths."

let drained (place: string) (name: string) : Problem =
    ofFlows
        place
        ("With nobody infected, "
         + Say.quoted name
         + " is emptied by a flow that then switches off, so there is no disease-free state that tells whether an outbreak can start.")
        "For r and R0 without that flow, set it to 0."

let emptyGroup (place: string) (group: string) : Problem =
    ofFlows
        place
        ("The group "
         + Say.quoted group
         + " is empty at the disease-free state, and a rate divides by its size.")
        "Leave it out of `groups`, or give it some members."

[<Literal>]
let private RandomCode = "random-hosts"

/// Such a model still has a long run, which is sampled on the paths of its hosts.
let random (place: string) (name: string) : Problem =
    Problem.at
        place
        ("The disease-free state is random: "
         + Say.quoted name
         + " does not settle in the same way in all environments or periods, so the rare infection has no fixed matrices.")
        "The keys growthRate, r0, diseaseFree, emergenceProbability and outbreakProbability follow its paths."
    |> Problem.coded RandomCode

let isRandom (problem: Problem) : bool = problem.Code = RandomCode

let unforgetting (place: string) : Problem =
    ofFlows
        place
        "The search found no disease-free state: with nobody infected, paths of the other compartments did not come together in the same random environment. They may grow without end, keep swinging, or settle very slowly."
        "Balance births by deaths or by crowding. If they should settle, start them nearer to where they end."

let imported (place: string) (name: string) : Problem =
    ofFlows
        place
        ("The flow into "
         + Say.quoted name
         + " is not zero at the disease-free state: infection arrives with nobody infected.")
        "For r and R0, set imported cases to 0."

let removed (place: string) (name: string) : Problem =
    ofFlows
        place
        ("The flow out of "
         + Say.quoted name
         + " goes on with nobody infected, so there is no disease-free state.")
        "For r and R0, make it proportional to the infected when they are few."

let unlisted (place: string) (name: string) : Problem =
    ofFlows
        place
        ("The flow into "
         + Say.quoted name
         + " is driven by compartments that are not listed as infected, so near the disease-free state infection arrives with nobody infected.")
        "List under `infected` every compartment that carries the infection, the latent and those who may relapse included."

let nonlinear (place: string) : Problem =
    ofFlows
        place
        "The rate is not proportional to the infected when they are few, so the model has no linearisation at the disease-free state."
        "Look for a root or a power under 1 of an infected compartment, a ratio or minimum of two of them, or a total that is zero."
