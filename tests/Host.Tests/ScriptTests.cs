namespace PopFun.Tests;

/// <summary>The scripts check their own numbers, and fail when one is wrong.</summary>
public sealed class ScriptTests
{
    public static TheoryData<string> Scripts =>
    [
        .. from folder in new[] { "examples", "tests/Scripts" }
           where Directory.Exists(Path.Join(Workspace.Root, folder))
           from path in Directory.GetFiles(Path.Join(Workspace.Root, folder), "*.fsx")
           where Path.GetFileName(path) is not ("PopFun.fsx" or "Checks.fsx")
           where Workspace.ManualCommand is not null || Path.GetFileName(path) == "tour.fsx"
           select $"{folder}/{Path.GetFileName(path)}",
    ];

    [Theory, MemberData(nameof(Scripts))]
    public void RunsInFSharpInteractive(string script)
    {
        using var workspace = new Workspace();
        Assert.NotEmpty(workspace.Run("dotnet", "fsi", Path.Join(Workspace.Root, script)).Expect(0).Output);
    }
}
