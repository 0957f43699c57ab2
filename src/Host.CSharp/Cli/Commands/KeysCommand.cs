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
            page.Paragraph(Flags.Word("Name any of them in `Keys`, and one that is a single number in `Key`."));
        });
        return Exit.Done;
    }
}
