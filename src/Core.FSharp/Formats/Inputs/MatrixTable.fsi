namespace PopFun.Core

/// How to read a table of matrices.
type TableOptions = {
    /// Applied to the model of each line, or of each group.
    Read: ReadOptions
    /// Conditions "COLUMN=VALUE", "COLUMN!=VALUE", or on numbers with <, <=, > or >=. A line is kept when it meets them all.
    Where: string list
    /// Lines that agree in these columns become the environments of one model.
    GroupBy: string list
    /// Whether COMPADRE's matC counts as survival. Otherwise it counts as births.
    ClonalIsSurvival: bool
}

/// The options that change nothing.
[<RequireQualifiedAccess>]
module TableOptions =
    /// One model for each line.
    val none: TableOptions

/// One line of a table, or one group of lines.
[<NoEquality; NoComparison>]
type TableRow = {
    /// Its texts in the key columns.
    Key: string list
    /// Reads its numbers and validates them. It may be called on any thread.
    Model: unit -> Result<Model, Problem list>
}

/// A table of matrices, being read.
[<NoEquality; NoComparison>]
type MatrixTable = {
    /// The columns that hold no matrix, or those that the lines are grouped by.
    KeyColumns: string list
    /// In the table's order. They are read from the stream as they are asked for, so enumerate them once.
    Rows: TableRow seq
}

/// Tables with a matrix on each line: in columns a11, a12, ..., or in COMPADRE's cells matA, matU, matF and matC.
/// Also JSON Lines of models, long and stacked tables, and workbooks with a matrix on each sheet.
[<RequireQualifiedAccess>]
module MatrixTable =
    /// Reads the header of a text table or a workbook. Keep the stream open until the rows have been read.
    /// Text is streamed in flat memory, unless its lines are grouped.
    val read: options: TableOptions -> name: string -> stream: System.IO.Stream -> Result<MatrixTable, Problem list>

    /// As `read`, for one sheet or range, or with COMPADRE's split in place of matA.
    val readWith:
        choices: FileChoices ->
        options: TableOptions ->
        name: string ->
        stream: System.IO.Stream ->
            Result<MatrixTable, Problem list>
