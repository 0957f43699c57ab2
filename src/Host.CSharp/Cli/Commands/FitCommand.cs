using System.CommandLine;

namespace PopFun.Cli;

internal sealed class FitCommand : ReadingCommand
{
    public FitCommand()
        : base("fit", "From a census to matrices, or from counts over time to a trend and its variance.",
            "fit plants.csv --stage stage --fate fate --by year --offspring seedling=seedlings",
            "fit sightings.csv --individual plant --time year --recruits seedling=fruits --format yaml -o model.yaml",
            "fit bears.csv --time year --total females")
    {
        Add(new Argument<string[]>("TABLE") { Arity = ArgumentArity.ZeroOrMore, Description = "A file with an individual or a count on each line, or - for standard input." });
        AddValue("--stage", "COL", "The column of the stage; stage by default.");
        AddValue("--fate", "COL", "The column of the stage one step later; fate by default.");
        AddValue("--by", "COL", "Each value of this column, such as a year, is an environment.");
        AddValue("--group", "COL", "Each value of this column, such as a site, is a group with rates of its own.");
        AddValue("--count", "COL", "How many individuals a line stands for; none if each line is one.");
        AddRepeatable("--offspring", "STAGE=COL", "The offspring per head that are born into a stage.");
        AddValue("--individual", "COL", "Lines are sightings, and this column names the individual.");
        AddValue("--time", "COL", "Sightings and counts: the column of the time.");
        AddValue("--total", "COL", "Lines are counts of one population over time, and this column holds them.");
        AddFlag("--observation-error", "Counts: tell errors of counting apart from variation in growth.");
        AddValue("--crowding", "ricker", "Counts: let growth fall as the population rises.");
        AddValue("--wide", "COL,COL", "A line is an individual, and these columns hold its stage at each census.");
        AddValue("--gaps", "refuse|skip", "Sightings: skip leaves out steps into a gap, and intervals of another length.");
        AddValue("--vanished", "dead|unknown", "Sightings: the fate of a whole plot that vanishes with no record of death.");
        AddRepeatable("--recruits", "STAGE=COL", "Sightings: share a stage's newcomers in proportion to a column, or among a stage of parents.");
        AddFlag("--pooled", "Make one environment of all the years.");
        AddValue("--dead", "WORD,WORD", "The words for death; dead by default.");
        AddValue("--unknown", "WORD,WORD", "The words for a fate that is not known, and is left out; NA stands for any gap.");
        AddValue("--stages", "STAGES", "The stages in order, so that any other is an error; those of the table by default.");
        AddValue("--sheet", "NAME", "The sheet of a workbook.");
        AddValue("--switching", "independent|cycle", "For --format yaml: how the years follow each other; independent by default.");
        AddValue("--initial", "4264,3,30", "For --format yaml: the starting population, by stage.");
        AddRunOptions();
        AddOutputOptions("text", "json", "csv", "yaml");
    }

    protected override Exit Perform(Run run, CommandArguments arguments)
    {
        if (Operands(arguments, "TABLE") is not [var path])
            throw new PopFunException(Name, $"It takes one TABLE, not {arguments.All("TABLE").Length}.", $"For example: popfun {Examples[0]}");
        if (CountFitting.IsAsked(arguments))
            return CountFitting.Perform(run, arguments, path);
        var (columns, options) = (ReadColumns(arguments), ReadMatrixOptions(run, arguments));
        var census = path == "-" ? Census.Read(run.OpenStandardInput(), "standard input", columns) : Census.Load(path, columns, options);
        if (run.Format != "yaml")
        {
            run.Print(Document.Of(census), page => WriteText(page, census));
            return run.Illustrate(Exit.Done, _ => Figures.Diagram(census.ToModel(options)));
        }
        // A written model would answer the questions that this one refuses.
        var model = census.ToModel(options);
        run.Output.Write(model.Refusals.Count == 0 ? model.ToYaml() : throw new PopFunException(model.Refusals));
        foreach (var warning in census.Warnings)
            Terminal.Tell($"warning ({warning.Code}): {warning.Message}");
        return Exit.Done;
    }

    private static CensusColumns ReadColumns(CommandArguments arguments)
    {
        (string, string)[] Pairs(string option) =>
        [
            .. from text in arguments.All(option)
               from item in CommandArguments.Split(option, text)
               let sides = CommandArguments.Pair(option, item, '=', "STAGE=COLUMN")
               select (sides[0], sides[1]),
        ];
        return new()
        {
            Stage = arguments.Text("--stage"),
            Fate = arguments.Text("--fate"),
            By = arguments.Text("--by"),
            Group = arguments.Text("--group"),
            Count = arguments.Text("--count"),
            Individual = arguments.Text("--individual"),
            Time = arguments.Text("--time"),
            Dead = arguments.List("--dead"),
            Unknown = arguments.List("--unknown"),
            Wide = arguments.List("--wide"),
            Gaps = arguments.Choice("--gaps", "refuse", "skip") == "skip" ? CensusGaps.Skip : CensusGaps.Refuse,
            Vanished = arguments.Choice("--vanished", "dead", "unknown") switch
            {
                null => null,
                "dead" => VanishedFate.Dead,
                _ => VanishedFate.Unknown,
            },
            Offspring = Pairs("--offspring"),
            Recruits = Pairs("--recruits"),
            Pooled = arguments.Has("--pooled"),
            Stages = arguments.List("--stages"),
            Sheet = arguments.Text("--sheet"),
        };
    }

    private static void WriteText(Page page, Census census)
    {
        static string Counted(double count, string noun) => FormattableString.Invariant($"{count:n0} {noun}{(count == 1 ? "" : "s")}");
        var stages = census.Stages;
        var (years, groups) = (Counted(census.Years.DistinctBy(year => year.Name).Count(), "environment"), census.Years.DistinctBy(year => year.Group).Count());
        var parts = census.Years.Any(year => year.Group is not null) ? $", {years} and {Counted(groups, "group")}" : $" and {years}";
        page.Headline($"The census holds {Counted(census.Years.Sum(year => year.Individuals.Sum()), "fate")}, in {Counted(stages.Count, "stage")}{parts}.");
        foreach (var year in census.Years)
        {
            string Cell(int column, double rate, double count, double? among = null)
            {
                var size = among ?? year.Individuals[column];
                var whose = size == year.Individuals[column] ? "" : $" from {Wording.Number(size, 15)}";
                return rate == 0 ? "0" : $"{Wording.Number(rate, 3)} ({(size == 0 ? "pooled" : Wording.Number(count, double.IsInteger(count) ? 15 : 4) + whose)})";
            }
            string[] Line(string name, Func<int, string> cell) => [name, .. stages.Select((_, column) => cell(column))];
            page.Table($"{year.Label}: each rate per head, with its count",
            [
                [@"to \ from", .. stages],
                Line("individuals", column => Wording.Number(year.Individuals[column], 15)),
                .. stages.Select((name, row) => Line(name, column => Cell(column, year.Survival[row, column], year.Transitions[row, column]))),
                Line("dead", column => year.Individuals[column] == 0 ? "" : Cell(column, year.Deaths[column] / year.Individuals[column], year.Deaths[column])),
                .. stages.Index().Where(born => stages.Where((_, column) => year.Births[born.Index, column] > 0).Any())
                    .Select(born => Line($"births of {born.Item}", column => Cell(column, year.Births[born.Index, column], year.Offspring[born.Index, column], year.Parents[born.Index, column]))),
            ]);
        }
        page.Warnings(census.Warnings);
        page.Paragraph(Flags.Language == Language.Shell
            ? "--format yaml gives these matrices as a model. To carry the doubt that the counts leave, name the table under `census` in a model file."
            : "To ask questions of it, with the doubt that the counts leave, give the table as the `census` of a model.");
    }
}
