using System.Diagnostics;
using System.Text.Json;

namespace PopFun.Tests;

/// <summary>How a process ended.</summary>
internal sealed record Outcome(int Status, string Output, string Errors)
{
    public JsonElement Json => JsonDocument.Parse(Output).RootElement;

    public string[] Lines => Output.Split('\n', StringSplitOptions.RemoveEmptyEntries);

    public Outcome Expect(int status)
    {
        Assert.True(Status == status, $"Exit status {Status}, not {status}.\n{Errors}\n{Output}");
        Assert.DoesNotContain("Exception", Errors);
        return this;
    }
}

/// <summary>An empty folder in which to run the tool as its users do.</summary>
internal sealed class Workspace : IDisposable
{
    public static readonly string Root = FindRoot(AppContext.BaseDirectory);
    public static readonly string Tool = Path.Join(AppContext.BaseDirectory, "PopFun.Cli.dll");

    /// <summary>Another build of the command, such as the native file. With it every page and script of the manual is run, which takes minutes.</summary>
    public static readonly string? ManualCommand = Environment.GetEnvironmentVariable("POPFUN_MANUAL");

    private readonly DirectoryInfo top = Directory.CreateTempSubdirectory("popfun-test-");

    public Workspace() => Folder = top.CreateSubdirectory("work").FullName;

    public string Folder { get; }

    public string[] FileNames => [.. Directory.GetFiles(Folder).Select(path => Path.GetFileName(path)).Order(StringComparer.Ordinal)];

    public string Write(string name, string text)
    {
        var path = Path.Join(Folder, name);
        Directory.CreateDirectory(Path.GetDirectoryName(path)!);
        File.WriteAllText(path, text);
        return path;
    }

    public string Read(string name) => File.ReadAllText(Path.Join(Folder, name));

    /// <summary>The words of <paramref name="command"/> are parted at its spaces.</summary>
    public Outcome PopFun(string command, string input = "") => Finish(Start("dotnet", [Tool, .. command.Split(' ')]), input);

    public Outcome Run(string program, params string[] arguments) => Finish(Start(program, arguments));

    /// <summary>Runs a script with <c>popfun</c> on its path.</summary>
    public Outcome Bash(string script)
    {
        var command = ManualCommand is null ? $"dotnet '{Tool}'" : $"'{ManualCommand}'";
        var launcher = Write("../bin/popfun", $"#!/bin/sh\nexec {command} \"$@\"\n");
        if (!OperatingSystem.IsWindows())
            File.SetUnixFileMode(launcher, UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.UserExecute);
        return Run("bash", "-e", "-o", "pipefail", "-c", $"PATH='{Path.GetDirectoryName(launcher)}':$PATH\n{script}");
    }

    public Process Start(string program, params string[] arguments) => Process.Start(new ProcessStartInfo(program, arguments)
    {
        WorkingDirectory = Folder,
        RedirectStandardInput = true,
        RedirectStandardOutput = true,
        RedirectStandardError = true,
    })!;

    public static Outcome Finish(Process process, string input = "")
    {
        using (process)
        {
            var (output, errors) = (process.StandardOutput.ReadToEndAsync(), process.StandardError.ReadToEndAsync());
            process.StandardInput.Write(input);
            process.StandardInput.Close();
            if (!process.WaitForExit(TimeSpan.FromMinutes(5)))
            {
                process.Kill(entireProcessTree: true);
                Assert.Fail($"{string.Join(' ', process.StartInfo.ArgumentList)} hangs.");
            }
            return new(process.ExitCode, output.Result, errors.Result);
        }
    }

    public void Dispose() => top.Delete(recursive: true);

    private static string FindRoot(string folder) => File.Exists(Path.Join(folder, "PopFun.sln")) ? folder : FindRoot(Path.GetDirectoryName(folder)!);
}

/// <summary>A test that needs signals, pipes or bash.</summary>
internal sealed class UnixFactAttribute : FactAttribute
{
    public UnixFactAttribute() => Skip = OperatingSystem.IsWindows() ? "It needs a Unix shell." : null;
}
