namespace PopFun.Core

/// Which of those who begin a step may breed in it.
[<RequireQualifiedAccess>]
type internal Breeders =
    | All
    | Survivors
    | Dying

/// Some of a stage's births, and who has them. The broods of one stage and one kind of breeder share their parents:
/// those of a smaller chance are among those of a larger one.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal Brood<'T> = {
    Parent: int
    By: Breeders
    /// The share of all who breed. By default it is all of those whom `By` names.
    Chance: 'T option
    /// The stages of the newborn. The broods of a cell of the births matrix divide it in proportion to these weights.
    Weights: (int * 'T)[]
    Place: string
}

[<RequireQualifiedAccess>]
module internal Brood =
    [<Literal>]
    let private Rounding = 1e-9

    /// What a model file calls each kind of breeder.
    let names () : (string * Breeders) list = [
        "all", Breeders.All
        "survivors", Breeders.Survivors
        "dying", Breeders.Dying
    ]

    let map (change: 'T -> 'U) (brood: Brood<'T>) : Brood<'U> = {
        Parent = brood.Parent
        By = brood.By
        Chance = Option.map change brood.Chance
        Weights = brood.Weights |> Array.map (fun (stage, weight) -> stage, change weight)
        Place = brood.Place
    }

    /// The share of a stage who are of this kind, where the share `surviving` survives.
    let share (surviving: float) (by: Breeders) : float =
        match by with
        | Breeders.All -> 1.0
        | Breeders.Survivors -> min 1.0 surviving
        | Breeders.Dying -> max 0.0 (1.0 - surviving)

    /// Why no individuals can have these mean births, and the way out.
    let fault (surviving: float) (by: Breeders) (chance: float option) (births: float) : (string * string) option =
        let most, verb = share surviving by, (if by.IsDying then "die" else "survive")
        match chance with
        | Some given when given > 1.0 + Rounding || given < -Rounding ->
            Some("The `chance` is " + Show.number given, "It is the share of all who breed, from 0 to 1.")
        | Some given when given > most + Rounding ->
            Some(
                "The `chance` " + Show.number given + " is over the share who " + verb + ", " + Show.number most,
                "It is the share of all who " + verb + " and breed, so multiply the two."
            )
        | Some given when given <= 0.0 && births > Rounding ->
            Some(
                "The `chance` is 0 and the births are not",
                "`births` is the mean over all, so multiply it by the chance."
            )
        | None when most <= 0.0 && births > Rounding ->
            Some("Only those who " + verb + " breed, and none do", "Leave `by` out, or make the births 0 there.")
        | _ -> None
