using System.Text.Json;

namespace PopFun.Tests;

/// <summary>The requests and replies of <c>popfun worker</c>. The packages' own tests cover interrupts, crashes and forks.</summary>
public sealed class WorkerTests
{
    private const string Plant = """ "command": "analyze", "inputs": ["a.csv"], "files": {"a.csv": "0,2\n0.5,0.5\n"} """;

    [Fact]
    public void OneWorkerAnswersEachRequestAndEndsWithItsInput()
    {
        using var workspace = new Workspace();
        using var worker = workspace.Start("dotnet", Workspace.Tool, "worker");
        JsonElement Ask(string request)
        {
            worker.StandardInput.WriteLine(request);
            while (true)
            {
                var reply = JsonDocument.Parse(worker.StandardOutput.ReadLine()!).RootElement;
                if (reply.TryGetProperty("status", out _))
                    return reply;
            }
        }

        foreach (var malformed in new[] { "{", "[]", """{"files": {"a": 1}}""", """{"command": "analyze", "inputs": ["-"]}""", """{"command": "keys", "folder": "nowhere"}""" })
            Assert.Equal(2, Ask(malformed).GetProperty("status").GetInt32());
        foreach (var (language, setting) in new[] { ("shell", "--from"), ("r", "from"), ("python", "from_") })
        {
            var refusal = Ask($$"""{{{Plant}}, "options": {"birth_rows": 1, "report": "lifeExpectancy", "from": "egg"}, "language": "{{language}}"}""");
            var problem = refusal.GetProperty("problems")[0];
            Assert.Equal((setting, setting), (problem.GetProperty("setting").GetString(), problem.GetProperty("place").GetString()));
        }
        var answer = Ask($$$"""{{{{Plant}}}, "options": {"birth_rows": [1], "transpose": false}}""").GetProperty("output");
        Assert.Equal(2, answer.GetProperty("r0").GetProperty("value").GetDouble(), 1e-12);

        worker.StandardInput.Close();
        Assert.True(worker.WaitForExit(TimeSpan.FromMinutes(1)));
        Assert.Empty(workspace.FileNames);
    }
}
