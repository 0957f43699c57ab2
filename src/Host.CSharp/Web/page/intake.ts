/** Reads the user's files and pasted cells, asks for what they do not say, and shows the model as it was understood. */

import { blockOf, problemsOf } from "./blocks";
import { given, requestOf, shell, type Call } from "./call";
import { operand, type Catalogue } from "./catalogue";
import { schemasAt } from "./completion";
import { button, byId, element, fill, part } from "./dom";
import type { Engine } from "./engine";
import { bytesIn, isModelFile, merged, mostBytes, overLimit, plainName, stem, textOf, toBase64, type DataFile } from "./files";
import { Form } from "./form";
import type { Bundle, Option, Reply } from "./protocol";
import { keepDraft, lastDraft, newWork, type Fields, type Work } from "./work";

export interface Hooks {
  open(work: Work): void;
  /** Adds files to the present work, and turns to a question about them if one is named. */
  attach(files: DataFile[], question?: string): void;
}

/** The present work is untouched until the user accepts what was read. */
export class Intake {
  private readonly dialog = byId("intake", HTMLDialogElement);
  private readonly accept = byId("intake-accept", HTMLButtonElement);
  private readonly kinds = byId("intake-kind", HTMLSelectElement);
  private files: DataFile[] = [];
  private fields: Fields = {};
  private form: Form | undefined;
  private stopper = new AbortController();

  constructor(
    private readonly engine: Engine,
    private readonly catalogue: Catalogue,
    private readonly hooks: Hooks,
  ) {
    const picker = byId("intake-picker", HTMLInputElement);
    const [cells, name] = [byId("intake-cells", HTMLTextAreaElement), byId("intake-name", HTMLInputElement)];
    picker.onchange = () => void this.add([...(picker.files ?? [])]).then(() => (picker.value = ""));
    part("intake-add").onclick = () => {
      this.paste(cells.value, name.value.trim());
      cells.value = name.value = "";
    };
    this.kinds.onchange = () => {
      this.fields = {};
      this.refresh();
    };
    this.dialog.onclose = () => {
      this.stopper.abort();
    };
  }

  show(): void {
    this.refresh();
    if (!this.dialog.open) this.dialog.showModal();
  }

  /** Takes up the files that a reload interrupted. */
  async resume(): Promise<void> {
    this.files = merged(await lastDraft(), this.files);
  }

  paste(text: string, name = ""): void {
    if (text.trim() === "") return;
    const isModel = /^\s*(#.*\n\s*)*([\w$]+:\s|\{)/.test(text) && !text.includes("\t");
    let number = 1;
    while (this.files.some((file) => stem(file.name) === `pasted-${String(number)}`)) number++;
    void this.add([new File([text], `${name || `pasted-${String(number)}`}.${isModel ? "yaml" : "txt"}`)]);
  }

  async add(added: File[]): Promise<void> {
    const refusals = part("intake-refusal");
    fill(refusals);
    if (bytesIn(this.files) + added.reduce((sum, { size }) => sum + size, 0) > mostBytes) {
      const inputs = [...this.files, ...added].map(({ name }) => plainName(name));
      const command = shell({
        command: ["fit", "batch"].includes(this.kinds.value) ? this.kinds.value : "analyze",
        inputs,
        options: [],
      });
      fill(
        refusals,
        element("p", { className: "note" }, `That is ${overLimit}. Run this on your computer:`),
        element("pre", {}, command),
      );
    } else {
      for (const file of added) {
        try {
          this.files = merged(this.files, [
            { name: plainName(file.name), base64: toBase64(new Uint8Array(await file.arrayBuffer())) },
          ]);
        } catch {
          refusals.append(
            element("p", { className: "note" }, `${file.name} cannot be read. If it is a folder, bring the files in it.`),
          );
        }
      }
    }
    this.show();
  }

  private get modelFile(): DataFile | undefined {
    return this.kinds.value === "check" ? this.files.find(({ name }) => isModelFile(name)) : undefined;
  }

  private get options(): Option[] {
    if (this.kinds.value === "fit")
      return this.catalogue.questions.find(({ name }) => name === "fit")?.options.filter(({ name }) => name !== operand) ?? [];
    return this.kinds.value === "check" && !this.modelFile ? this.catalogue.reading : [];
  }

  private get call(): Call {
    const inputs = (this.modelFile ? [this.modelFile] : this.files).map(({ name }) => name);
    return { command: this.kinds.value, inputs, options: given(this.options, this.fields), files: this.files };
  }

  private refresh(): void {
    void keepDraft(this.files);
    const items = this.files.map((file) => {
      const remove = button("Remove", () => {
        this.files = this.files.filter((other) => other !== file);
        this.refresh();
      });
      return element("li", {}, element("span", {}, file.name), Object.assign(remove, { ariaLabel: `Remove ${file.name}` }));
    });
    fill(part("intake-files"), ...items);
    part("intake-reading").hidden = this.files.length === 0;
    fill(part("intake-births"));
    this.layOutForm();
    void this.read();
  }

  private layOutForm(): void {
    const leading = new Set(this.catalogue.questions.find(({ name }) => name === this.kinds.value)?.leading);
    if (this.fields.birth_rows) leading.add("birth_columns");
    if (this.files.some(({ name }) => /\.(xml|sbml)$/i.test(name))) leading.add("infected");
    const suggestions = { files: [], parameters: [], plans: [], keys: [] };
    this.form = new Form(part("intake-form"), this.options, leading, this.fields, suggestions, () => void this.read());
  }

  private async read(): Promise<void> {
    this.stopper.abort();
    const { signal } = (this.stopper = new AbortController());
    const isRead = ["check", "fit"].includes(this.kinds.value);
    this.offer(
      isRead ? "Use this model" : "Add the files",
      isRead || this.files.length === 0 ? undefined : this.attach.bind(this),
    );
    fill(part("intake-preview"), isRead && element("p", { className: "aside" }, "Reading…"));
    if (!isRead || this.files.length === 0) return;
    const reply = await this.engine.ask(requestOf(this.call, "bundle"), { signal });
    if (!signal.aborted) this.preview(reply);
  }

  private preview(reply: Reply): void {
    const text = this.modelFile && textOf(this.modelFile);
    this.form?.mark("problems" in reply ? reply.problems : []);
    if ("problems" in reply) {
      fill(part("intake-preview"), problemsOf(reply.problems));
      if (text !== undefined) this.offer("Open it to mend it", this.open.bind(this, text));
      return;
    }
    const bundle = reply.output as Bundle;
    // Notes first: they say what was left out or assumed in reading.
    const blocks = [...reply.blocks].sort((one, other) => Number(one.kind === "table") - Number(other.kind === "table"));
    fill(part("intake-preview"), element("h3", {}, "As it was understood"), ...blocks.map(blockOf));
    this.askForBirths(bundle);
    const written = text ?? (this.kinds.value === "fit" ? (bundle.model ?? censusModel(this.call)) : undefined);
    this.offer("Use this model", written === undefined ? () => void this.convert() : this.open.bind(this, written));
  }

  /** Only where the files give whole matrices, with births and survival in one. */
  private askForBirths({ json, stages }: Bundle): void {
    const { environments = {} } = json as { environments?: Record<string, object> };
    const isWhole =
      !this.modelFile && this.kinds.value === "check" && Object.values(environments).some((each) => "matrix" in each);
    const rows = String(this.fields.birth_rows ?? "");
    const parent = part("intake-births");
    if (parent.dataset.asked === JSON.stringify([stages, rows]) && parent.childElementCount > 0) return;
    parent.dataset.asked = JSON.stringify([stages, rows]);
    // A name that could be taken for a position or a list is given by its position.
    const boxes = stages.map((stage, index) =>
      element("input", { type: "checkbox", value: /^\p{L}[\p{L}\d _-]*$/u.test(stage) ? stage : `#${String(index + 1)}` }),
    );
    for (const box of boxes) {
      box.checked = rows.split(",").includes(box.value);
      box.onchange = () => {
        this.fields.birth_rows = boxes
          .filter(({ checked }) => checked)
          .map(({ value }) => value)
          .join();
        parent.dataset.asked = JSON.stringify([stages, this.fields.birth_rows]);
        this.layOutForm();
        void this.read();
      };
    }
    const question = element(
      "fieldset",
      {},
      element("legend", {}, "Which rows hold births?"),
      element(
        "small",
        {},
        "R0 needs them. Every cell of a ticked row counts as births; “Birth columns” leaves out those that are survival.",
      ),
      element("div", { className: "ticks" }, ...boxes.map((box, index) => element("label", {}, box, stages[index]))),
    );
    fill(parent, (isWhole || rows !== "") && question);
  }

  private offer(label: string, action?: () => void): void {
    Object.assign(this.accept, { textContent: label, disabled: !action, onclick: action ?? null });
  }

  private async convert(): Promise<void> {
    const { signal } = this.stopper;
    this.offer("Writing the model…");
    const reply = await this.engine.ask(requestOf(this.call, "yaml"), { signal });
    if (signal.aborted) return;
    if ("problems" in reply) fill(part("intake-preview"), problemsOf(reply.problems));
    else this.open(String(reply.output));
  }

  private open(text: string): void {
    const { modelFile, files } = this;
    const name = modelFile?.name ?? (files.length === 1 ? `${stem(files[0]?.name ?? "")}.yaml` : "model.yaml");
    this.hooks.open(newWork(name, text, { files: files.filter((file) => file !== modelFile) }));
    this.finish();
  }

  private attach(): void {
    this.hooks.attach(this.files, this.kinds.value === "batch" ? "batch" : undefined);
    this.finish();
  }

  private finish(): void {
    [this.files, this.fields, this.kinds.value] = [[], {}, "check"];
    void keepDraft([]);
    fill(part("intake-refusal"));
    this.dialog.close();
  }
}

/** A model that names the census, and so keeps the doubt that its counts leave. The fitted matrices alone would lose it. */
function censusModel({ inputs, options }: Call): string {
  const split = (text: string) => text.split(",").map((item) => item.trim());
  const written = ([{ name, form }, value]: Call["options"][number]) => {
    if (Array.isArray(value))
      return Object.fromEntries(value.flatMap(split).map((pair) => pair.split("=", 2).map((side) => side.trim()))) as object;
    return typeof value === "string" && (form.includes(",") || name === "stages") ? split(value) : value;
  };
  const fieldsAt = (path: string[], indent: string, isWanted: (name: string) => boolean) =>
    options
      .filter(([{ name }]) => isWanted(name) && schemasAt(path).some((schema) => schema.properties?.[name]))
      .map((option) => `${indent}${option[0].name}: ${JSON.stringify(written(option))}`);
  const valueOf = (wanted: string) => options.find(([{ name }]) => name === wanted)?.[1];
  const initial = valueOf("initial");
  return [
    "census:",
    `  file: ${JSON.stringify(inputs[0])}`,
    ...fieldsAt(["census"], "  ", () => true),
    ...fieldsAt([], "", (name) => name === "stages"),
    `switching: ${String(valueOf("switching") ?? "independent")}`,
    ...(initial ? [`initial: {population: [${String(initial)}]}`] : []),
    "",
  ].join("\n");
}
