import { isPhone } from "./dom";
import { refusal, status, type Answer, type Job, type Progress, type Reply, type Report, type Request } from "./protocol";

export interface Listener {
  /** Asks for the best answer so far. */
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
  /** Hears the answer while its figure is still being drawn. */
  onAnswer?: (answer: Answer) => void;
}

/** How long stopped work may take to give what it has, before its worker is replaced. */
const patience = 4000;

const stopped = refusal("stopped", "The work was stopped before there was any answer.", "Ask again to start anew.");

/** Sends requests to the worker, one at a time. */
export class Engine {
  private worker: Worker | undefined;
  private last: Promise<unknown> = Promise.resolve();

  ask(request: Request, listener: Listener = {}): Promise<Reply> {
    const reply = this.last.then(() => (listener.signal?.aborted ? stopped : this.run(request, listener)));
    this.last = reply;
    return reply;
  }

  /** When all that has been asked is answered. */
  async idle(): Promise<void> {
    await this.last;
  }

  async close(): Promise<void> {
    await this.idle();
    this.worker?.terminate();
  }

  private run(request: Request, { signal, onProgress, onAnswer }: Listener): Promise<Reply> {
    const worker = (this.worker ??= new Worker("worker.js", { type: "module" }));
    const ticket = URL.createObjectURL(new Blob());
    return new Promise((resolve) => {
      let deadline: number | undefined;
      const finish = (reply: Reply, isFit = reply.status !== status.fault) => {
        clearTimeout(deadline);
        signal?.removeEventListener("abort", stop);
        URL.revokeObjectURL(ticket);
        if (!isFit) {
          worker.terminate();
          this.worker = undefined;
        }
        resolve(reply);
      };
      const stop = () => {
        URL.revokeObjectURL(ticket);
        deadline = window.setTimeout(finish, patience, stopped, false);
      };
      signal?.addEventListener("abort", stop);
      worker.onerror = () => {
        finish(refusal("fault", "PopFun could not be started.", "Check the connection, and reload the page."));
      };
      worker.onmessage = ({ data }: MessageEvent<Report>) => {
        const reply = JSON.parse(data.reply) as Reply | Progress;
        if ("progress" in reply) onProgress?.(reply);
        else if (data.isLast) finish(reply);
        else if ("blocks" in reply) onAnswer?.(reply);
      };
      // A report is saved to be read on any screen.
      const isNarrow = isPhone() && request.format !== "html";
      worker.postMessage({ request: JSON.stringify({ ...request, language: "browser" }), ticket, isNarrow } satisfies Job);
    });
  }
}
