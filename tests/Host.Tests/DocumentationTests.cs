using System.Text.RegularExpressions;

namespace PopFun.Tests;

/// <summary>
/// Runs each page in a folder of its own. A block with a file name after its language is saved under that name;
/// <c>sh</c> blocks that call popfun are run; so are the <c>fsharp</c> blocks as one script, and the <c>csharp</c>
/// blocks as one program. A block marked <c>norun</c> is left out. A quoted line must be one that a command printed.
/// </summary>
public sealed partial class DocumentationTests
{
    private static readonly string Shared = Path.Join(Workspace.Root, "..", "shared");

    public static TheoryData<string> Pages => [.. CurrentPages];

    public static TheoryData<string> PagesToRun => Workspace.ManualCommand is null ? ["README.md", "docs/dotnet.md"] : [.. CurrentPages, .. ReleasedPages];

    private static IEnumerable<string> CurrentPages => PagesIn("docs").Append("README.md");

    /// <summary>The files, commands and code of the released manuals, which must keep working.</summary>
    private static IEnumerable<string> ReleasedPages => PagesIn("tests/Release");

    private static IEnumerable<string> PagesIn(string folder) =>
        Directory.GetFiles(Path.Join(Workspace.Root, folder), "*.md", SearchOption.AllDirectories).Select(path => Path.GetRelativePath(Workspace.Root, path));

    [Theory, MemberData(nameof(PagesToRun))]
    public void CommandsAndCodeRun(string page)
    {
        using var workspace = new Workspace();
        if (Directory.Exists(Shared) && !OperatingSystem.IsWindows())
            Directory.CreateSymbolicLink(Path.Join(workspace.Folder, "..", "shared"), Path.GetFullPath(Shared));
        var (source, printed) = (File.ReadAllText(Path.Join(Workspace.Root, page)), "");
        var blocks = Fence().Matches(source)
            .Select(match => (Language: match.Groups[1].Value, Mark: match.Groups[2].Value, Text: match.Groups[3].Value))
            .Where(block => block.Mark != "norun" && (!block.Text.Contains("../shared") || Directory.Exists(Shared)))
            .ToList();
        foreach (var (language, name, text) in blocks)
        {
            if (name != "")
                workspace.Write(name, text);
            else if (language == "sh" && text.Contains("popfun ") && !OperatingSystem.IsWindows())
                printed += workspace.Bash(text).Expect(0).Output;
        }
        foreach (var quote in source.ReplaceLineEndings("\n").Split('\n').Where(line => line.StartsWith("> ") && !OperatingSystem.IsWindows()))
            Assert.Contains(quote[2..], printed);
        string[] Code(string language) => [.. blocks.Where(block => block.Language == language && block.Mark == "").SelectMany(block => block.Text.Split('\n'))];
        if (Code("fsharp") is [_, ..] script)
            RunFSharp(workspace, script);
        if (Code("csharp") is [_, ..] program)
            RunCSharp(workspace, program);
    }

    [Theory, MemberData(nameof(Pages))]
    public void LinksLeadSomewhere(string page)
    {
        var path = Path.Join(Workspace.Root, page);
        var targets = Link().Matches(Fence().Replace(File.ReadAllText(path), "")).Select(match => match.Groups[1].Value);
        Assert.DoesNotContain(targets, target => !Path.Exists(Path.Join(Path.GetDirectoryName(path), target)));
    }

    [Fact]
    public void TheTestsNamedForThePapersExist()
    {
        var sources = Directory.GetFiles(Path.Join(Workspace.Root, "tests", "Core.Tests"), "*.fs", SearchOption.AllDirectories).Select(File.ReadAllText).ToList();
        var names = TestName().Matches(File.ReadAllText(Path.Join(Workspace.Root, "docs", "reference", "papers.md"))).Select(match => match.Groups[1].Value).ToList();
        Assert.NotEmpty(names);
        Assert.DoesNotContain(names, name => !sources.Exists(source => source.Contains(name)));
    }

    private static void RunFSharp(Workspace workspace, string[] lines)
    {
        var loader = $"#load @\"{Path.Join(Workspace.Root, "examples", "PopFun.fsx")}\"";
        var script = workspace.Write("page.fsx", string.Join('\n', lines.Where(line => !line.StartsWith("#load ")).Prepend(loader)));
        workspace.Run("dotnet", "fsi", script).Expect(0);
    }

    private static void RunCSharp(Workspace workspace, string[] lines)
    {
        workspace.Write("Program.cs", string.Join('\n', lines.Where(line => Directive().IsMatch(line)).Distinct().Concat(lines.Where(line => !Directive().IsMatch(line)))));
        workspace.Write("Page.csproj", $"""
            <Project Sdk="Microsoft.NET.Sdk">
              <PropertyGroup>
                <OutputType>Exe</OutputType>
                <TargetFramework>net{Environment.Version.ToString(2)}</TargetFramework>
                <ImplicitUsings>enable</ImplicitUsings>
                <Nullable>enable</Nullable>
              </PropertyGroup>
              <ItemGroup><Reference Include="{AppContext.BaseDirectory}PopFun.dll" /></ItemGroup>
            </Project>
            """);
        workspace.Run("dotnet", "run", "--disable-build-servers").Expect(0);
    }

    [GeneratedRegex(@"^```(\w+) ?(\S*)\r?\n(.*?)^```", RegexOptions.Multiline | RegexOptions.Singleline)]
    private static partial Regex Fence();

    [GeneratedRegex(@"\]\(([^):#]+)[)#]")]
    private static partial Regex Link();

    [GeneratedRegex(@"\| \*([^*]+)\* \|")]
    private static partial Regex TestName();

    [GeneratedRegex(@"^using [\w. ]+;")]
    private static partial Regex Directive();
}
