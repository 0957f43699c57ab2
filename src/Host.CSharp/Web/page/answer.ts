/** The answer to the present question. Whatever is shown of an earlier one is marked as out of date. */

import { blockOf, figureOf, problemsOf, reportOf, toldOf } from "./blocks";
import { python, r, requestOf, shell, type Call } from "./call";
import { flagOf, type Question } from "./catalogue";
import { button, element, fill, notify, part, save, sleep } from "./dom";
import type { Engine } from "./engine";
import { bytesIn, mostBytes, overLimit, stem } from "./files";
import { pause, sharpen } from "./passes";
import type { Linker } from "./prose";
import { refusal, type Answer, type Bundle, type Problem, type Progress, type Reply } from "./protocol";

export interface Hooks {
  linker: Linker;
  onProblems(problems: Problem[]): void;
  /** A way to the place of a problem. */
  actionFor(problem: Problem): HTMLElement | undefined;
  /** Takes a fitted model, or that of the best plan. */
  onModel(model: string): void;
}

/** Why the question is asked: a slider wants its verdict at once, and typing is likely to go on. */
export type Cause = "choice" | "typing" | "slider";

/** `stale` is an answer to an earlier model, and `rough` one to this model whose work was cut short. */
type State = "empty" | "stale" | "rough" | "current";

/** After so many seconds the page recommends the command. */
const long = 15;

export class AnswerView {
  private readonly root = part("answer");
  /** Counts the questions, so that a run knows whether it is still the latest. */
  private turn = 0;
  private cleared = 0;
  private stopper = new AbortController();
  private again: () => void = () => undefined;

  constructor(
    private readonly engine: Engine,
    private readonly hooks: Hooks,
  ) {
    part("stop").onclick = () => {
      this.say("Stopping…");
      this.stopper.abort();
    };
    part("again").onclick = () => {
      this.again();
    };
  }

  get isBusy(): boolean {
    return this.root.dataset.busy !== undefined;
  }

  /** For another question or model, beside which the last answer would only mislead. */
  clear(): void {
    this.cleared = this.turn;
    for (const id of ["verdict", "figure", "notes", "details", "saves"]) fill(part(id));
    this.root.dataset.state = "empty";
  }

  async ask(question: Question, call: Call, cause: Cause): Promise<void> {
    const [turn, began] = [++this.turn, performance.now()];
    const earlier = this.stopper;
    // While a slider is dragged its runs may finish, or nothing would be seen until it rests.
    setTimeout(earlier.abort.bind(earlier), cause === "slider" && this.root.dataset.busy !== "figure" ? pause : 0);
    const { signal } = (this.stopper = new AbortController());
    this.again = () => void this.ask(question, call, "choice");
    this.begin(call);
    const isLatest = () => turn === this.turn;
    if (cause === "typing") await sleep(pause);
    await this.engine.idle();
    if (!isLatest()) return;
    const onProgress = (progress: Progress) => {
      if (isLatest() && !signal.aborted) this.tell(progress, began);
    };
    const onAnswer = (answer: Answer, isWhole: boolean) => {
      if (isLatest()) this.interim(question, call, answer, isWhole);
      else if (isWhole && turn > this.cleared) this.show(question, call, answer, "stale");
    };
    const unasked = unfit(question, call);
    const audience = { signal, isWaiting: isLatest, onProgress, onAnswer };
    const best = unasked
      ? { reply: unasked, isWhole: true }
      : await sharpen(this.engine, question, call, cause === "slider", audience);
    if (best && isLatest()) this.end(question, call, best.reply, best.isWhole);
  }

  private interim(question: Question, call: Call, answer: Answer, isWhole: boolean): void {
    this.show(question, call, answer, isWhole ? "current" : "rough");
    if (!isWhole) fill(part("saves"));
    this.root.dataset.busy = isWhole ? "figure" : "answer";
    this.say(isWhole ? "Drawing the figure…" : "A first, rough answer. Sharpening it…");
    if (answer.figure) this.draw(answer.figure);
  }

  private draw(figure: string | null): void {
    fill(part("figure"), figure ? figureOf(figure) : null);
    part("figure").classList.remove("stale");
  }

  private begin(call: Call): void {
    const isEmpty = this.root.dataset.state === "empty";
    if (!isEmpty) this.root.dataset.state = "stale";
    this.root.dataset.busy = "answer";
    part("figure").classList.add("stale");
    part("again").hidden = true;
    fill(part("saves"));
    this.say(isEmpty ? "Working…" : "Out of date. Working on the new answer…");
    for (const [id, write] of Object.entries({ shell, r, python })) fill(part(`code-${id}`), write(call));
  }

  private tell({ progress }: Progress, began: number): void {
    const seconds = Math.floor((performance.now() - began) / 1000);
    if (seconds < 1) return;
    const advice = seconds >= long ? " The command under “Do the same elsewhere” is many times faster." : "";
    fill(part("progress"), `${this.root.dataset.busy === "figure" ? "" : `${progress}, `}${String(seconds)} s.${advice}`);
  }

  private say(text: string): void {
    fill(part("status"), text);
    fill(part("progress"));
  }

  private end(question: Question, call: Call, reply: Reply, isWhole: boolean): void {
    const wasStopped = this.stopper.signal.aborted;
    const hadFocus = document.activeElement === part("stop");
    delete this.root.dataset.busy;
    part("again").hidden = !wasStopped;
    if (hadFocus) part(wasStopped ? "again" : "question").focus();
    this.draw("figure" in reply ? reply.figure : null);
    if ("problems" in reply) {
      this.refuse(call, reply.problems);
      return;
    }
    this.show(question, call, reply, isWhole ? "current" : "rough");
    this.say(isWhole ? "Up to date." : "Stopped before the end. This is as far as it came.");
  }

  private refuse(call: Call, problems: Problem[]): void {
    const isBeyond = problems.some(({ code }) => ["fault", "out-of-memory", "too-large"].includes(code));
    fill(
      part("verdict"),
      problemsOf(problems, this.hooks.linker, this.hooks.actionFor.bind(this.hooks)),
      isBeyond && element("pre", {}, shell(call)),
    );
    for (const id of ["notes", "details", "saves"]) fill(part(id));
    this.root.dataset.state = "current";
    this.say("There is no answer yet.");
    this.hooks.onProblems(problems);
  }

  private show(question: Question, call: Call, answer: Answer, state: State): void {
    const isReport = question.format === "html";
    const { linker } = this.hooks;
    // Notes come before the tables, where they are seen. Those of rows follow their table, which lists their codes.
    const notes = question.format === "bundle" ? answer.blocks.filter(({ kind }) => kind === "note") : [];
    const rest = answer.blocks.filter((block) => !notes.includes(block));
    const firstTable = rest.findIndex(({ kind }) => kind === "table");
    const cut = firstTable < 0 ? rest.length : firstTable;
    const blocks = isReport ? reportOf(String(answer.output)) : rest.map((block) => blockOf(block, linker));
    // The status line says that an answer is rough, so what the command tells of its time limit is left out.
    fill(part("verdict"), ...(state === "rough" ? [] : toldOf(answer, linker)), ...blocks.slice(0, cut));
    fill(part("notes"), ...notes.map((block) => blockOf(block, linker)));
    fill(part("details"), ...blocks.slice(cut));
    this.root.dataset.state = state;
    if (state === "stale") return;
    fill(part("saves"), ...this.savesOf(question, call, answer));
    this.hooks.onProblems([]);
  }

  private savesOf(question: Question, call: Call, { output, figure }: Answer): (HTMLElement | false)[] {
    const name = `${stem(call.inputs[0] ?? "popfun")}-${question.name}`;
    const saver = (label: string, extension: string, type: string, text: () => Promise<string | undefined> | string) =>
      button(label, async () => {
        const made = await text();
        if (made !== undefined) save(`${name}.${extension}`, type, made);
      });
    if (output === "" && question.format !== "text") return [];
    if (question.format === "html") return [saver("Save the report", "html", "text/html", () => String(output))];
    const bundle = question.format === "bundle" ? (output as Bundle) : undefined;
    const model = bundle?.model;
    return [
      saver("Save CSV", "csv", "text/csv", () => bundle?.csv ?? this.rows(call, "csv")),
      saver("Save JSON", "json", "application/json", () =>
        bundle ? JSON.stringify(bundle.json, null, 2) : this.rows(call, "json"),
      ),
      !!figure && saver("Save the figure", "svg", "image/svg+xml", () => figure),
      !!model && button("Open the model that it gives", this.hooks.onModel.bind(this.hooks, model), "primary"),
    ];
  }

  /** Rows come in one format at a time, so they are worked out again. */
  private async rows(call: Call, format: string): Promise<string | undefined> {
    const turn = this.turn;
    const { signal } = (this.stopper = new AbortController());
    this.root.dataset.busy = "file";
    this.say("Writing the file…");
    const reply = await this.engine.ask(requestOf(call, format), { signal });
    if (turn === this.turn) {
      delete this.root.dataset.busy;
      this.say(signal.aborted ? "No file was written." : "The file is written.");
    }
    if (signal.aborted) return undefined;
    if ("output" in reply) return typeof reply.output === "string" ? reply.output : JSON.stringify(reply.output, null, 2);
    notify(reply.problems.map(({ cause, remedy }) => `${cause} ${remedy}`).join(" "));
    return undefined;
  }
}

/** What the page refuses by itself. */
function unfit(question: Question, call: Call): Reply | undefined {
  if (bytesIn(call.files) + (call.model?.text.length ?? 0) > mostBytes)
    return refusal("too-large", `The input is ${overLimit}.`, "Run this on your computer:");
  if (question.operand !== null && call.inputs.length === 0)
    return refusal("no-file", "This question reads a file of yours.", "Bring one, or choose one above.");
  const lacking = question.options.find(
    (option) => option.required && option.form !== "FILE" && !call.options.some(([each]) => each === option),
  );
  return lacking && refusal("no-value", "This question needs it.", "Fill it in above.", flagOf(lacking.name));
}
