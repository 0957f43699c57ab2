using System.CommandLine;

namespace PopFun.Cli;

/// <summary>A command whose input is one model.</summary>
internal abstract class ModelCommand(string name, string description, params string[] examples) : ReadingCommand(name, description, examples)
{
    protected void AddModelOptions()
    {
        Add(new Argument<string[]>("INPUT")
        {
            Arity = ArgumentArity.ZeroOrMore,
            Description = "A model file (YAML, JSON or SBML), - for standard input, example:NAME, or matrix files (CSV, TSV, text, xlsx).",
        });
        AddRepeatable("--set", "NAME=VALUE", "Overrides a parameter.");
        AddValue("--plan", "NAME", "Takes the values of one of the model's plans.");
        AddMatrixOptions();
        AddValue("--stages", "STAGES", "Puts labelled stages in this order, or else names the stages.");
        AddValue("--infected", "NAMES", "The infected species of an SBML file, or compartments of a model file.");
    }

    protected Model Load(Run run, CommandArguments arguments) => Load(run, arguments, Operands(arguments, "INPUT"));

    protected Model Load(Run run, CommandArguments arguments, string[] inputs)
    {
        if (inputs.Length == 0)
            throw new PopFunException(Name, "No INPUT was given.", $"Name a model file or matrix files, or try: popfun {Examples[0]}");
        var options = ReadMatrixOptions(run, arguments) with { Stages = arguments.List("--stages"), Infected = arguments.List("--infected") };
        var model = inputs is ["-"] ? Model.Read(run.OpenStandardInput(), "standard input", options) : Model.LoadAll(inputs, options);
        model = arguments.Text("--plan") is { } plan ? model.WithPlan(plan) : model;
        foreach (var setting in arguments.All("--set"))
        {
            var sides = CommandArguments.Pair("--set", setting, '=', "NAME=VALUE");
            model = model.With(sides[0], CommandArguments.Number($"--set {sides[0]}", sides[1]));
        }
        run.Inputs?.Add(model);
        run.Stages = () => model.Stages;
        return model;
    }
}
