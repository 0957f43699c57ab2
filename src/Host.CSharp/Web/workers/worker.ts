/** Runs the command, as WebAssembly, off the page's thread. */

import { refusal, type Job, type Report } from "../page/protocol";

declare const self: DedicatedWorkerGlobalScope;

interface Bridge {
  Answer(request: string, isNarrow: boolean): string;
}

interface Runtime {
  setModuleImports(module: string, imports: object): void;
  getAssemblyExports(assembly: string): Promise<{ PopFun: { Web: { Bridge: Bridge } } }>;
}

let ticket = "";

function send(reply: string, isLast = false): void {
  self.postMessage({ reply, isLast } satisfies Report);
}

/** A busy worker hears no message, and shared memory needs special headers. But it can see that a URL was revoked. */
function isStopped(): boolean {
  try {
    const probe = new XMLHttpRequest();
    probe.open("GET", ticket, false);
    probe.send();
    return false;
  } catch {
    return true;
  }
}

async function start(): Promise<Bridge> {
  const loader = new URL("_framework/dotnet.js", self.location.href).href;
  const { dotnet } = (await import(loader)) as { dotnet: { create(): Promise<Runtime> } };
  const runtime = await dotnet.create();
  runtime.setModuleImports("popfun", { send, isStopped });
  return (await runtime.getAssemblyExports("PopFun.Web")).PopFun.Web.Bridge;
}

const bridge = start();

async function answer(job: Job): Promise<string> {
  try {
    ticket = job.ticket;
    return (await bridge).Answer(job.request, job.isNarrow);
  } catch (failure) {
    const cause = `PopFun could not go on in this browser: ${failure instanceof Error ? failure.message : "it ended"}.`;
    return JSON.stringify(refusal("fault", cause, "Reload the page, or run the command on your computer."));
  }
}

// The runtime would take a worker with an `onmessage` property for one of its own threads.
self.addEventListener("message", ({ data }: MessageEvent<Job>) => {
  void answer(data).then((reply) => {
    send(reply, true);
  });
});
