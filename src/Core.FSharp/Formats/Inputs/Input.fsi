namespace PopFun.Core

/// A file that the caller has read.
[<NoEquality; NoComparison>]
type InputFile = {
    /// Its path as the user gave it. Messages quote it, and a matrix file's environment is named after it.
    Name: string
    /// Its content, in any encoding.
    Bytes: byte[]
}

/// Models from the files that people have.
[<RequireQualifiedAccess>]
module Input =
    /// The largest file that is read: 256 MB.
    [<Literal>]
    val MaxBytes: int = 268_435_456

    /// Refuses a file over the limit, so that a caller need not load it.
    val internal checkSize: name: string -> bytes: int64 -> Result<unit, Problem list>

    /// Reads one model file (YAML or JSON), or any number of matrix files and workbooks. They are told apart by their
    /// extensions, or else by their content. `load` gets each path that a model file names, as it is written there.
    val read:
        options: ReadOptions ->
        load: (string -> Result<byte[], Problem list>) ->
        files: InputFile list ->
            Result<Family, Problem list>

    /// As `readWith`, but a model's census comes from `opener`, and is never held whole. Its stream is closed after use.
    val internal readStreaming:
        choices: FileChoices ->
        options: ReadOptions ->
        load: (string -> Result<byte[], Problem list>) ->
        opener: (string -> Result<System.IO.Stream, Problem list>) ->
        files: InputFile list ->
            Result<Family, Problem list>

    /// As `read`, for one sheet or range of each matrix file.
    val readWith:
        choices: FileChoices ->
        options: ReadOptions ->
        load: (string -> Result<byte[], Problem list>) ->
        files: InputFile list ->
            Result<Family, Problem list>
