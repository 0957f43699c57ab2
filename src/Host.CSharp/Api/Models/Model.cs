using System.Text;
using Microsoft.FSharp.Collections;
using Microsoft.FSharp.Core;

namespace PopFun;

/// <summary>
/// An immutable model of a population or an infection, safe to share between threads.
/// Whatever is refused throws a <see cref="PopFunException"/> that lists every fault.
/// </summary>
public sealed partial class Model
{
    private readonly Core.Family family;
    private Core.Model? inner;

    internal Model(Core.Family family, string name)
    {
        this.family = family;
        Name = name;
    }

    /// <summary>Where it came from.</summary>
    public string Name { get; }

    internal Core.Family Family => family;

    /// <summary>The numbers are checked on first use, so that several parameters can be set in any order.</summary>
    internal Core.Model Inner => inner ??= Core.FamilyModule.model(family).OrThrow();

    /// <summary>Reads a model file, a matrix file, a pattern such as <c>years/*.csv</c>, or <c>example:NAME</c>.</summary>
    public static Model Load(string path, LoadOptions? options = null) => LoadAll([path], options);

    /// <summary>Reads matrix files, one environment each and named after the file.</summary>
    public static Model LoadAll(IEnumerable<string> paths, LoadOptions? options = null)
    {
        var files = new List<Core.InputFile>();
        var problems = new List<Problem>();
        foreach (var path in paths.SelectMany(Files.Expand))
        {
            try
            {
                var isExample = path.StartsWith(Example.Prefix, StringComparison.Ordinal);
                files.Add(new(path, isExample ? Encoding.UTF8.GetBytes(Example.Named(path).Text) : Files.Read(path, options)));
            }
            catch (PopFunException refusal)
            {
                problems.AddRange(refusal.Problems);
            }
        }
        return problems.Count == 0 ? Of(files, options) : throw new PopFunException(problems);
    }

    /// <summary>Reads a model file or a matrix from a stream, which messages call <paramref name="name"/>.</summary>
    public static Model Read(Stream stream, string name, LoadOptions? options = null) => Of([new(name, Files.Read(stream, name))], options);

    /// <summary>Reads a model from YAML or JSON. Files that it names are relative to the current folder.</summary>
    public static Model Parse(string text, LoadOptions? options = null) => Of([new("model", Encoding.UTF8.GetBytes(text))], options);

    /// <summary>The same model with a parameter set to a number. Parameters that are defined from it follow.</summary>
    public Model With(string parameter, double value) => new(Core.FamilyModule.set(parameter, value, family).OrThrow(), Name);

    /// <summary>A model file that needs no other file.</summary>
    public string ToYaml()
    {
        _ = Inner;
        return Core.ModelFile.write(family);
    }

    /// <summary>Checks the numbers now, and finds a compartment model's disease-free state. Otherwise the first use does.</summary>
    /// <exception cref="PopFunException">The model is refused, or the work was stopped before that state was found.</exception>
    public Model Validate(RunOptions? options = null)
    {
        var settings = RunOptions.Start(options);
        _ = Core.DescriptionModule.prepare(settings, InnerWithin(settings)).OrThrow();
        return this;
    }

    /// <summary>One line on what kind of model it is.</summary>
    public override string ToString() => Core.FamilyModule.model(family) is { IsOk: true } valid ? valid.ResultValue.ToString() : Name;

    private Core.Model InnerWithin(Core.Settings settings) => inner ??= Core.FamilyModule.modelWithin(settings, family).OrThrow();

    /// <summary>One clock times both the first use and the question.</summary>
    private T Solve<T>(RunOptions? options, Func<Core.Settings, Core.Model, T> question)
    {
        var settings = RunOptions.Start(options);
        var model = InnerWithin(settings);
        return Refusals.Count == 0 ? question(settings, model) : throw new PopFunException(Refusals);
    }

    private static Model Of(List<Core.InputFile> files, LoadOptions? options)
    {
        Closure<string, FSharpResult<T, FSharpList<Core.Problem>>> Beside<T>(Func<string, LoadOptions?, T> read) => new(path =>
        {
            try
            {
                return FSharpResult<T, FSharpList<Core.Problem>>.NewOk(read(Path.Combine(Path.GetDirectoryName(files[0].Name) ?? "", path), options));
            }
            catch (PopFunException refusal)
            {
                var problems = refusal.Problems.Select(problem => new Core.Problem(problem.Code, problem.Place, problem.Cause, problem.Remedy));
                return FSharpResult<T, FSharpList<Core.Problem>>.NewError(problems.ToFSharp());
            }
        });
        var reading = options ?? new();
        var family = Core.Input.readStreaming(reading.ToChoices(), reading.ToCore(), Beside(Files.Read), Beside<Stream>(Files.Open), files.ToFSharp()).OrThrow();
        family = reading.StableInitial is { } total ? Core.FamilyModule.startingStable(total, family) : family;
        return new(family, files.Count == 1 ? files[0].Name : $"{files[0].Name} and {files.Count - 1} more");
    }
}
