using System.Runtime.InteropServices.JavaScript;
using System.Runtime.Versioning;
using PopFun.Cli;
using PopFun.Reports;

[assembly: SupportedOSPlatform("browser")]

namespace PopFun.Web;

/// <summary>What <c>workers/worker.ts</c> calls, and what it provides.</summary>
internal static partial class Bridge
{
    private static readonly InlineWorker Worker = new(Send, IsStopped);

    [JSExport]
    public static string Answer(string request, bool isNarrow)
    {
        Chart.IsNarrow = isNarrow;
        return Worker.Answer(request);
    }

    [JSImport("send", "popfun")]
    private static partial void Send(string reply);

    [JSImport("isStopped", "popfun")]
    private static partial bool IsStopped();

    /// <summary>The runtime needs an entry point, and never runs it.</summary>
    private static void Main()
    {
    }
}
