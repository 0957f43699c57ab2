namespace PopFun.Cli;

internal sealed class KeysCommand : Subcommand
{
    public KeysCommand()
        : base("keys", "List every number that can be asked for, with its meaning.", "keys") => AddOutputOptions();

    protected override Exit Perform(Run run, CommandArguments arguments)
    {
        var keys = Key.All();
        run.Print(Document.Of(keys), page =>
        {
            page.Table(null, keys.Select(key => new[] { key.Name, Flags.Word(key.Meaning) }));
            page.Paragraph("Name any of them in --report, and one that is a single number in --of.");
        });
        return Exit.Done;
    }
}
