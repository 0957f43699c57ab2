using System.CommandLine;

namespace PopFun.Cli;

/// <summary>A command that reads matrices.</summary>
internal abstract class ReadingVerb(string name, string description, params string[] examples) : Verb(name, description, examples)
{
    protected void AddMatrixOptions()
    {
        AddValue("--switching", "independent|cycle", "How several matrices follow each other.");
        AddValue("--weights", "0.7,0.3", "The chances of independent matrices; equal by default.");
        AddValue("--birth-rows", "STAGES", "The rows that hold births: names or positions, as 1,2 or 3-6.");
        AddValue("--birth-columns", "STAGES", "The columns that hold births. One of the two alone means all of the other.");
        AddValue("--initial", "4264,3,30", "The starting population, by stage.");
        AddFlag("--transpose", "The matrices' rows are the stage now.");
    }

    protected static LoadOptions ReadMatrixOptions(Given given) => new()
    {
        Switching = given.Choice("--switching", "independent", "cycle") switch
        {
            null => null,
            "cycle" => Switching.Cycle,
            _ => Switching.Independent,
        },
        Weights = given.Numbers("--weights"),
        BirthRows = given.List("--birth-rows"),
        BirthColumns = given.List("--birth-columns"),
        Initial = given.Numbers("--initial"),
        Transpose = given.Has("--transpose"),
    };
}

/// <summary>A command whose input is one model.</summary>
internal abstract class ModelVerb(string name, string description, params string[] examples) : ReadingVerb(name, description, examples)
{
    protected void AddModelOptions()
    {
        Add(new Argument<string[]>("INPUT")
        {
            Arity = ArgumentArity.ZeroOrMore,
            Description = "A model file (YAML or JSON), - for standard input, example:NAME, or matrix files (CSV, TSV, text, xlsx).",
        });
        AddRepeatable("--set", "NAME=VALUE", "Overrides a parameter.");
        AddMatrixOptions();
    }

    protected Model Load(Given given)
    {
        var inputs = Operands(given, "INPUT");
        if (inputs.Length == 0)
            throw new PopFunException(Name, "No INPUT was given.", $"Name a model file or matrix files, or try: popfun {Examples[0]}");
        var options = ReadMatrixOptions(given);
        var model = inputs is ["-"] ? Model.Read(Console.OpenStandardInput(), "standard input", options) : Model.LoadAll(inputs, options);
        foreach (var setting in given.All("--set"))
        {
            var sides = Given.Pair("--set", setting, '=', "NAME=VALUE");
            model = model.With(sides[0], Given.Number($"--set {sides[0]}", sides[1]));
        }
        return model;
    }
}
