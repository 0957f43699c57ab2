namespace PopFun.Core

/// The name of something that can be asked of a model.
[<Sealed; StructuredFormatDisplay("{Name}")>]
type Key internal (row: Definition) =
    /// As in JSON results.
    member _.Name: string = row.Name

    /// As a sentence would name it.
    member _.Label: string = row.Label

    /// One line on what it is.
    member _.Meaning: string = row.Meaning

    /// Whether it is one number with its error, so that it has derivatives and thresholds.
    member _.IsNumber: bool = row.Shape.IsNumber

    /// Whether it is a list or has named parts.
    member _.IsNested: bool = row.Shape.IsNested

    /// Whether a cell of a table can hold it. A list or a matrix of numbers goes there in brackets.
    member _.FitsColumn: bool = row.FitsColumn

    /// Whether its elasticities are divided by its value.
    member _.IsRelative: bool = row.IsRelative

    override _.ToString() : string = row.Name

/// The catalogue of all that can be asked.
[<RequireQualifiedAccess>]
module Keys =
    /// Every key.
    let all () : Key list = List.map Key Catalogue.all

    /// The key of this name, in any case.
    let find (name: string) : Result<Key, Problem list> = Catalogue.find "`Key`" name |> Result.map Key

    /// The keys that a question asks for, in the order of its answers.
    let internal ofQuestion (question: Question) : Result<Key list, Problem list> =
        Catalogue.rowsOf question |> Result.map (List.map Key)

    /// The names of some keys for the columns of a table, in which `endemic` becomes one for each compartment.
    let internal inColumns (family: Family) (question: Question) : Result<string list, Problem list> =
        Catalogue.rowsOf question
        |> Result.map (
            List.collect (EndemicKeys.asNumbers family.Prepared.Blueprint) >> List.map _.Name >> List.distinct
        )
