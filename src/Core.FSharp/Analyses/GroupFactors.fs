/// What a model with groups gains for its sensitivities: a parameter for each element of its lists, and a factor of 1 on
/// each group and each link of dispersal, so that the derivative in that factor is its elasticity.
[<RequireQualifiedAccess>]
module internal PopFun.Core.GroupFactors

[<RequireQualifiedAccess; NoEquality; NoComparison>]
type Added = {
    Model: Model
    /// The parameter of each group and of each link, with its name in results.
    Groups: Map<string, string>
    Links: Map<string, string>
    Notes: Warning list
}

let none (model: Model) : Added = { Model = model; Groups = Map.empty; Links = Map.empty; Notes = [] }

/// The most derivatives that are added: where each is a sum over cells, where each takes a few solutions, and where
/// each takes paths.
let private room (row: Definition) (model: Model) : int =
    if row.Basis.IsPaths then 40
    elif row.Formula.IsSome && model.Groups.IsSome && not model.HasTrait then 3000
    else 120

/// Takes whole lots while they fit, and gives the names of the others.
let private fitting (most: int) (lots: (string * int) list) : Set<string> * string list =
    let take (taken: Set<string>, left: string list, free: int) (name: string, size: int) =
        if size <= free then taken.Add name, left, free - size else taken, left @ [ name ], free
    let taken, left, _ = List.fold take (Set.empty, [], most) lots
    taken, left

let private withLinks (sites: SitePlan) : SitePlan * string list =
    let scaled (name: int -> int -> string) (rule: DispersalPlan) =
        let nameOf (link: DispersalLink) = name link.From link.Into
        let times (link: DispersalLink) =
            if link.From = link.Into then
                link
            else
                { link with Chance.Formula = Expr.multiply (Expr.Name(nameOf link)) link.Chance.Formula }
        { rule with Links = Array.map times rule.Links },
        [
            for link in rule.Links do
                if link.From <> link.Into then
                    nameOf link
        ]
    let rules, names = List.map2 scaled (SiteSensitivity.linkNames sites) sites.Dispersal |> List.unzip
    { sites with Dispersal = rules }, List.concat names

/// A group's factor is on all who stand in it as each step ends.
let private withGroups (sites: SitePlan) : SitePlan * (string * string) list =
    let names = sites.Groups.Names |> Array.map (fun name -> "the group " + name, name)
    let staying (group: int) (factor: string, _) : DispersalLink = {
        From = group
        Into = group
        Chance = { Formula = Expr.Name factor; Place = sites.Place }
    }
    let rule: DispersalPlan = {
        Stages = []
        Environments = []
        Along = sites.Groups.Every
        Links = Array.mapi staying names
        Place = sites.Place
    }
    { sites with Dispersal = sites.Dispersal @ [ rule ] }, List.ofArray names

let private leftOut (names: string list) : Warning list = [
    if not names.IsEmpty then
        {
            Code = "elements-left-out"
            Message =
                "There are too many to give a derivative for each of "
                + Say.list names
                + ". An element has its own once a formula or a law of the model names it."
        }
]

/// A model without groups stays as it is. Groups and links have factors only for keys with a formula.
let add (row: Definition) (model: Model) : Added =
    let written, groups = model.Blueprint, Blueprint.groups model.Blueprint
    let sites = written.Sites |> Option.filter (fun _ -> row.Formula.IsSome && groups.Count > 1)
    let ofGroups, ofLinks, ofTable = "the groups", "the links", fun (name: string) -> "the elements of " + name
    let taken, left =
        fitting (room row model) [
            if sites.IsSome then
                ofGroups, groups.Count
            for name, table in written.Tables |> List.sortBy (snd >> _.IsMatrix) do
                ofTable name, table.Plan.Cells.Numbers.Cells.Length
            for own in Option.toList sites do
                ofLinks,
                own.Dispersal
                |> List.sumBy (_.Links >> Array.filter (fun link -> link.From <> link.Into) >> Array.length)
        ]
    let lifted =
        Elements.lift
            [
                for name, _ in written.Parameters do
                    if taken.Contains(ofTable name) then
                        yield! Elements.all written name
            ]
            written
    let valid (blueprint: Blueprint) (named: (string * string) list) (links: string list) : Added option =
        let factors = [ for name in List.map fst named @ links -> name, Blueprint.number written.Source 1.0 ]
        Validation.model (Faults()) { blueprint with Parameters = blueprint.Parameters @ factors }
        |> Result.toOption
        |> Option.map (fun found -> {
            Model = { found with Notes = model.Notes }
            Groups = Map.ofList named
            Links = Map.ofList (List.zip links links)
            Notes = leftOut left
        })
    let withFactors (own: SitePlan) =
        let linked, links = if taken.Contains ofLinks then withLinks own else own, []
        let all, named = if taken.Contains ofGroups then withGroups linked else linked, []
        valid { lifted with Sites = Some all } named links
    Option.bind withFactors sites
    |> Option.orElseWith (fun () -> if obj.ReferenceEquals(lifted, written) then None else valid lifted [] [])
    |> Option.defaultValue { none model with Notes = leftOut left }
