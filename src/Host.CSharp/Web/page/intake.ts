/** Reads the user's files and pasted cells, asks for what they do not say, and shows the model as it was understood. */

import { Births } from "./births";
import { blockOf, figureOf, problemsOf } from "./blocks";
import { given, requestOf, shell, type Call } from "./call";
import { operand, type Catalogue } from "./catalogue";
import { button, byId, element, fill, part } from "./dom";
import { Engine } from "./engine";
import {
  bytesIn,
  columnsOf,
  isModelFile,
  merged,
  mostBytes,
  overLimit,
  plainName,
  stem,
  textOf,
  toBase64,
  type DataFile,
} from "./files";
import { Form } from "./form";
import { link, type Linker } from "./prose";
import type { Bundle, Option, Problem, Reply } from "./protocol";
import { keepDraft, lastDraft, newWork, type Fields, type Work } from "./work";
import { censusModel, observedIn, observing, withObservations } from "./writing";

export interface Hooks {
  readonly work: Work;
  readonly isBusy: boolean;
  open(work: Work): void;
  /** Adds files to the present work, and turns to a question about them if one is named. */
  attach(files: DataFile[], question?: string): void;
}

/** What files may hold, with the command that reads them. */
const kinds = {
  model: { label: "A model, or its matrices", command: "check" },
  census: { label: "A census of individuals", command: "fit" },
  counts: { label: "Counts of a population over time", command: "fit" },
  cases: { label: "Counts to fit the open model to", command: "check" },
  batch: { label: "A table of many matrices", command: "batch" },
  data: { label: "Other files for the open model", command: "analyze" },
};
export type Kind = keyof typeof kinds;

/** A trend from counts is seldom sure, so its model opens on the fit, which says so. */
const firstQuestions: Partial<Record<Kind, string>> = { counts: "fit", cases: "calibrate" };

/** The options of `fit` that are for counts alone, and those that a census shares. */
const forCounts = ["total", "observation_error", "crowding"];
const forBoth = ["time", "sheet"];

const aside = (text: string) => element("p", { className: "aside" }, text);
const note = (text: string) => element("p", { className: "note" }, text);

/** The present work is untouched until the user accepts what was read. */
export class Intake {
  private readonly dialog = byId("intake", HTMLDialogElement);
  private readonly accept = byId("intake-accept", HTMLButtonElement);
  private readonly cells = byId("intake-cells", HTMLTextAreaElement);
  private readonly births = new Births(part("intake-births"), (name, value) => this.form?.set(name, value));
  private kind: Kind = "model";
  private files: DataFile[] = [];
  private fields: Fields = {};
  private form: Form | undefined;
  private stopper = new AbortController();
  /** Reads while the page's own worker is at long work. */
  private spare: Engine | undefined;

  constructor(
    private readonly engine: Engine,
    private readonly catalogue: Catalogue,
    private readonly hooks: Hooks,
  ) {
    const [picker, name] = [byId("intake-picker", HTMLInputElement), byId("intake-name", HTMLInputElement)];
    picker.onchange = () => void this.add([...(picker.files ?? [])]).then(() => (picker.value = ""));
    part("intake-add").onclick = () => {
      this.paste(this.cells.value, name.value.trim());
      this.cells.value = name.value = "";
    };
    name.onkeydown = ({ key }) => {
      if (key === "Enter") part("intake-add").click();
    };
    this.cells.oninput = this.allow.bind(this);
    const choices = Object.entries(kinds).map(([value, { label }]) =>
      element(
        "label",
        {},
        element("input", { type: "radio", name: "kind", value, onchange: this.show.bind(this, value as Kind) }),
        label,
      ),
    );
    fill(part("intake-kinds"), ...choices);
    this.dialog.onclose = () => {
      this.stopper.abort();
      void this.spare?.close();
      this.spare = undefined;
    };
  }

  show(kind = this.kind): void {
    if (kind !== this.kind) [this.kind, this.fields] = [kind, kind === "cases" ? observedIn(this.hooks.work.text) : {}];
    if (!this.dialog.open) {
      document.querySelector<HTMLDialogElement>("dialog[open]")?.close();
      if (this.hooks.isBusy) this.spare ??= new Engine();
      this.dialog.showModal();
    }
    this.refresh();
  }

  /** Takes up the files that a reload interrupted. */
  async resume(): Promise<void> {
    this.files = merged(await lastDraft(), this.files);
  }

  paste(text: string, name = ""): void {
    if (text.trim() === "") return;
    const isModel = /^\s*(#.*\n\s*)*([\w$]+:\s|\{)/.test(text) && !text.includes("\t");
    const extension = /^\s*<(\?xml|sbml)/.test(text) ? "xml" : isModel ? "yaml" : "txt";
    let number = 1;
    while (this.files.some((file) => stem(file.name) === `pasted-${String(number)}`)) number++;
    void this.add([new File([text], `${name || `pasted-${String(number)}`}.${extension}`)]);
  }

  async add(added: File[]): Promise<void> {
    const refusals = part("intake-refusal");
    fill(refusals);
    if (bytesIn(this.files) + added.reduce((sum, { size }) => sum + size, 0) > mostBytes) {
      const inputs = [...this.files, ...added].map(({ name }) => plainName(name));
      const command = shell({ command: kinds[this.kind].command.replace("check", "analyze"), inputs, options: [] });
      fill(refusals, note(`That is ${overLimit}. Run this on your computer:`), element("pre", {}, command));
    } else {
      for (const file of added) {
        const name = plainName(file.name);
        try {
          const base64 = toBase64(new Uint8Array(await file.arrayBuffer()));
          if (this.files.some((other) => other.name === name && other.base64 !== base64))
            refusals.append(note(`${name} replaces an earlier file of that name. To have both, give them different names.`));
          this.files = merged(this.files, [{ name, base64 }]);
        } catch {
          refusals.append(note(`${file.name} cannot be read. If it is a folder, bring the files in it.`));
        }
      }
    }
    this.show();
  }

  /** The latest, if there are several. */
  private get modelFile(): DataFile | undefined {
    return this.kind === "model" ? this.files.filter(({ name }) => isModelFile(name)).at(-1) : undefined;
  }

  private get options(): Option[] {
    const fit = this.catalogue.questions.find(({ name }) => name === "fit")?.options.filter(({ name }) => name !== operand) ?? [];
    if (this.kind === "census") return fit.filter(({ name }) => !forCounts.includes(name));
    if (this.kind === "counts") return fit.filter(({ name }) => [...forCounts, ...forBoth].includes(name));
    if (this.kind === "cases") return observing;
    return this.kind === "model" && !this.modelFile ? this.catalogue.reading : [];
  }

  private get call(): Call {
    const { kind, files, modelFile } = this;
    if (kind === "cases") {
      const { work } = this.hooks;
      const model = { name: work.name, text: withObservations(work.text, files.at(-1)?.name ?? "", this.fields) };
      return { command: "check", inputs: [work.name], options: [], model, files: merged(work.files, files) };
    }
    const inputs = (modelFile ? [modelFile] : files).map(({ name }) => name);
    return { command: kinds[kind].command, inputs, options: given(this.options, this.fields), files };
  }

  private readonly linker: Linker = (term) => this.form?.linkTo(term);

  /** Where the command says that a file is for another command, the ways to read it so. */
  private otherKinds({ cause, remedy }: Problem): HTMLElement | undefined {
    const said = `${cause} ${remedy}`;
    const ofFit: Kind[] = said.includes("--total") ? ["counts", "cases"] : ["census"];
    const others: Kind[] = said.includes("`popfun batch`") ? ["batch"] : said.includes("`popfun fit`") ? ofFit : [];
    const buttons = others
      .filter((kind) => kind !== this.kind)
      .map((kind) => button(kinds[kind].label, this.show.bind(this, kind)));
    return buttons.length > 0 ? element("div", { className: "actions" }, "Read it as:", ...buttons) : undefined;
  }

  /** Beside the button, since what is wrong may be out of sight. */
  private point(label?: string): void {
    const go = () => part("intake-preview").querySelector(".problems, .note")?.scrollIntoView({ block: "center" });
    fill(part("intake-pointer"), label !== undefined && link(label, go));
  }

  private refresh(): void {
    void keepDraft(this.files);
    const items = this.files.map((file) => {
      const remove = button("Remove", () => {
        this.files = this.files.filter((other) => other !== file);
        // The answers were about the files that are gone.
        if (this.files.length === 0) [this.kind, this.fields] = ["model", {}];
        fill(part("intake-refusal"));
        this.refresh();
        part("intake-picker").focus();
      });
      return element("li", {}, element("span", {}, file.name), Object.assign(remove, { ariaLabel: `Remove ${file.name}` }));
    });
    fill(part("intake-files"), ...items);
    part("intake-reading").hidden = this.files.length === 0;
    for (const input of part("intake-kinds").querySelectorAll("input")) input.checked = input.value === this.kind;
    this.births.clear();
    this.layOutForm();
    void this.read();
  }

  private layOutForm(): void {
    const { kind, files, options } = this;
    const ofModel = files.some(({ name }) => /\.(xml|sbml)$/i.test(name)) ? ["infected"] : ["initial"];
    const ofCensus = this.catalogue.questions.find(({ name }) => name === "fit")?.leading ?? [];
    const leading = new Set(
      kind === "model" ? ofModel : kind === "census" ? ofCensus : ["time", "total", ...observing.map(({ name }) => name)],
    );
    const columns = options.some(({ form }) => form === "COL") ? columnsOf(files.at(-1)) : [];
    fill(part("intake-columns"), columns.length > 0 && `The columns are ${columns.join(", ")}.`);
    const suggestions = { files: [], parameters: [], plans: [], keys: [], columns };
    this.form = new Form(part("intake-form"), options, leading, this.fields, suggestions, { onChange: () => void this.read() });
  }

  private async read(): Promise<void> {
    this.stopper.abort();
    const { signal } = (this.stopper = new AbortController());
    const isRead = !["batch", "data"].includes(this.kind);
    const required =
      this.kind === "counts" ? ["time", "total"] : this.options.filter((each) => each.required).map(({ name }) => name);
    const isFilled = required.every((name) => this.fields[name]);
    this.offer(
      isRead ? "Use this model" : "Add the files",
      isRead || this.files.length === 0 ? undefined : this.attach.bind(this),
    );
    fill(part("intake-preview"), isRead && aside(isFilled ? "Reading…" : "Fill in the fields above."));
    this.point();
    if (!isRead || !isFilled || this.files.length === 0) return;
    const reply = await (this.spare ?? this.engine).ask(requestOf(this.call, "bundle", true), { signal });
    if (!signal.aborted) this.preview(reply);
  }

  private preview(reply: Reply): void {
    const { modelFile, call } = this;
    const text = call.model?.text ?? (modelFile && textOf(modelFile));
    this.form?.mark("problems" in reply ? reply.problems : []);
    if ("problems" in reply) {
      fill(part("intake-preview"), problemsOf(reply.problems, this.linker, this.otherKinds.bind(this)));
      this.point("See what is needed");
      if (text !== undefined) this.offer("Open it to mend it", this.open.bind(this, text));
      return;
    }
    const bundle = reply.output as Bundle;
    const blocks = (...wanted: string[]) =>
      reply.blocks.filter(({ kind }) => wanted.includes(kind)).map((each) => blockOf(each, this.linker));
    const isRead = ({ name }: DataFile) => text === undefined || name === modelFile?.name || text.includes(name);
    const unread = this.files.filter((file) => !isRead(file)).map(({ name }) => name);
    fill(
      part("intake-preview"),
      element("h3", {}, "As it was understood"),
      ...blocks("headline"),
      unread.length > 0 && note(`The model does not name these files, so they have no part in it: ${unread.join(", ")}.`),
      // Notes first: they say what was left out or assumed in reading.
      ...blocks("note"),
      !!reply.figure && figureOf(reply.figure),
      ...blocks("table"),
    );
    const notes = part("intake-preview").querySelectorAll(".note").length;
    if (notes > 0) this.point(notes === 1 ? "Read the note first" : `Read the ${String(notes)} notes first`);
    if (this.kind === "model" && !modelFile) this.births.show(bundle, this.fields);
    const written = text ?? bundle.model ?? undefined;
    this.offer("Use this model", written === undefined ? () => void this.convert() : this.open.bind(this, written));
  }

  private offer(label: string, action?: () => void): void {
    Object.assign(this.accept, { textContent: label, onclick: action ?? null });
    this.allow();
  }

  /** Cells that were pasted and not added would be left out of the model. */
  private allow(): void {
    const isPending = this.cells.value.trim() !== "";
    this.accept.disabled = isPending || !this.accept.onclick;
    part("intake-pending").hidden = !isPending;
    part("intake-pointer").hidden = isPending;
  }

  /** The command writes no model that it would refuse to answer, so a census that lacks its births is mended here. */
  private async convert(): Promise<void> {
    const { call, stopper } = this;
    this.offer("Writing the model…");
    const reply = await (this.spare ?? this.engine).ask(requestOf(call, "yaml"), { signal: stopper.signal });
    if (stopper.signal.aborted) return;
    if ("problems" in reply) {
      this.offer("Use this model");
      this.preview(reply);
    } else this.open(this.kind === "census" ? censusModel(call) : String(reply.output));
  }

  private open(text: string): void {
    const { modelFile, call, kind } = this;
    const [first = ""] = call.inputs;
    const name = call.model?.name ?? modelFile?.name ?? (call.inputs.length === 1 ? `${stem(first)}.yaml` : "model.yaml");
    // Matrices are now written in the model, and later changes to their files would have no effect.
    const files = call.files.filter((file) => file !== modelFile && (kind !== "model" || modelFile));
    const fields = call.command === "fit" ? { fit: { ...this.fields, [operand]: first } } : {};
    this.hooks.open(newWork(name, text, { files, fields, question: firstQuestions[kind] ?? "analyze" }));
    this.finish();
  }

  private attach(): void {
    this.hooks.attach(this.files, this.kind === "batch" ? "batch" : undefined);
    this.finish();
  }

  private finish(): void {
    [this.files, this.fields, this.kind] = [[], {}, "model"];
    void keepDraft([]);
    fill(part("intake-refusal"));
    this.dialog.close();
  }
}
