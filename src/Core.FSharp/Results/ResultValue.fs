namespace PopFun.Core

/// One number of a result that has many, with what it belongs to: a row of a tidy table.
[<Sealed>]
type ResultEntry
    private
    (
        quantity: string,
        label: string,
        value: float,
        estimate: Estimate option,
        environment: string option,
        at: float option,
        stage: string option
    ) =
    internal new(quantity: string, label: string, estimate: Estimate) =
        ResultEntry(quantity, label, estimate.Value, Some estimate, None, None, None)
    internal new(quantity: string, label: string, value: float) =
        ResultEntry(quantity, label, value, None, None, None, None)

    /// Its name in a CSV result.
    member _.Quantity: string = quantity

    /// What it is, as a sentence would name it.
    member _.Label: string = label

    /// The number itself.
    member _.Value: float = value

    /// The number with its error, where it has one of its own.
    member _.Estimate: Estimate option = estimate

    /// The environment or season that it belongs to.
    member _.Environment: string option = environment

    /// The time, order or size that it belongs to.
    member _.At: float option = at

    /// The stage or age that it belongs to.
    member _.Stage: string option = stage

    member internal _.In(name: string) : ResultEntry =
        ResultEntry(quantity, label, value, estimate, Some name, at, stage)
    member internal _.AtPoint(point: float) : ResultEntry =
        ResultEntry(quantity, label, value, estimate, environment, Some point, stage)
    member internal _.OfStage(name: string) : ResultEntry =
        ResultEntry(quantity, label, value, estimate, environment, at, Some name)

/// What a key holds, in the shapes of JSON. The members of any other shape are None.
[<Sealed; StructuredFormatDisplay("{Display}")>]
type ResultValue private (content: objnull, entries: Lazy<ResultEntry list>) =
    static let noEntries = Lazy<ResultEntry list>(value = [])

    member private _.As<'T>() : 'T option =
        match content with
        | :? 'T as found -> Some found
        | _ -> None

    /// A number with its error.
    member this.Estimate: Estimate option = this.As<Estimate>()

    /// A plain number, inside a list or a table.
    member this.Number: float option = this.As<float>()

    /// A whole number, such as a size.
    member this.Count: int option = this.As<int>()

    /// A word, such as a verdict.
    member this.Word: string option = this.As<string>()

    /// Yes or no.
    member this.Flag: bool option = this.As<bool>()

    /// A list.
    member this.Items: ResultValue list option = this.As<ResultValue list>()

    /// Named parts, in order.
    member this.Fields: (string * ResultValue) list option = this.As<(string * ResultValue) list>()

    /// The numbers of a list or of named parts, each with what it belongs to.
    member _.Entries: ResultEntry list = entries.Value

    member private this.Display: string = this.ToString()

    override this.ToString() : string =
        let listed (texts: string list) = String.concat "; " (Printed.leading texts)
        match this.Number, this.Items, this.Fields with
        | Some number, _, _ -> Show.number number
        | _, Some items, _ -> "[" + listed [ for item in items -> item.ToString() ] + "]"
        | _, _, Some fields -> "{" + listed [ for name, item in fields -> name + " = " + item.ToString() ] + "}"
        | None, None, None -> string<objnull> content

    member internal _.WithEntries(listed: unit -> ResultEntry list) : ResultValue =
        ResultValue(content, lazy (listed ()))

    static member internal Nothing: ResultValue = ResultValue(null, noEntries)
    static member internal Of(estimate: Estimate) : ResultValue = ResultValue(estimate, noEntries)
    static member internal Of(number: float) : ResultValue = ResultValue(number, noEntries)
    static member internal Of(count: int) : ResultValue = ResultValue(count, noEntries)
    static member internal Of(word: string) : ResultValue = ResultValue(word, noEntries)
    static member internal Of(flag: bool) : ResultValue = ResultValue(flag, noEntries)
    static member internal OfItems(items: ResultValue list) : ResultValue = ResultValue(items, noEntries)
    static member internal OfFields(fields: (string * ResultValue) list) : ResultValue = ResultValue(fields, noEntries)
    static member internal OfNumbers(numbers: float list) : ResultValue =
        ResultValue.OfItems([ for number in numbers -> ResultValue.Of number ])
    static member internal OfWords(words: string list) : ResultValue =
        ResultValue.OfItems([ for word in words -> ResultValue.Of word ])

    static member internal OfRows(matrix: Matrix) : ResultValue =
        ResultValue.OfItems(
            List.init matrix.Rows (fun row -> ResultValue.OfNumbers(List.ofArray (Dense.row row matrix)))
        )
