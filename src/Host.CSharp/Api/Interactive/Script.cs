using Microsoft.FSharp.Collections;
using Microsoft.FSharp.Core;

namespace PopFun.Interactive;

/// <summary>
/// What a script needs beside the F# library, which reads no file and throws nothing. In F#, write
/// <c>open type PopFun.Interactive.Script</c>. Whatever is refused throws a <see cref="PopFunException"/>.
/// </summary>
public static class Script
{
    /// <summary>Reads a model file with the data files that it names, a matrix file, a pattern such as <c>years/*.csv</c>, or <c>example:NAME</c>.</summary>
    public static Core.Model LoadModel(string path, LoadOptions? options = null) => Model.Load(path, options).Inner;

    /// <summary>The same, with its parameters still free.</summary>
    public static Core.Family LoadFamily(string path, LoadOptions? options = null) => Model.Load(path, options).Family;

    /// <summary>Reads a table of parameters, such as the draws of a posterior.</summary>
    public static Core.ParameterTable LoadTable(string path, LoadOptions? options = null) => ParameterTable.Load(path, options).Inner;

    /// <summary>The value of a result. If it has none, the exception lists every problem.</summary>
    public static T OrFail<T>(FSharpResult<T, FSharpList<Core.Problem>> result) => result.OrThrow();

    /// <summary>The value of an answer. If it has none, the exception says why.</summary>
    public static T ValueOf<T>(Core.Answer<T> answer) => answer.OrThrow("answer", "Match on Known and Missing where it may not exist.");
}
