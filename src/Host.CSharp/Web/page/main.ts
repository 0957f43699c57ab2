/** Ties the parts of the page to the work that is open. */

import { AnswerView, type Cause } from "./answer";
import { callOf } from "./call";
import { operand, readCatalogue, type Catalogue, type Question } from "./catalogue";
import { button, byId, element, fill, notify, part, save, withCode } from "./dom";
import { Editor } from "./editor";
import { Engine } from "./engine";
import { merged, stem, type DataFile } from "./files";
import { Form } from "./form";
import { showGallery, workOf } from "./gallery";
import { Intake } from "./intake";
import { isLink, linkTo, readLink } from "./link";
import { parametersIn, plansIn, scaleOf, Sliders } from "./parameters";
import { keep, lastWork, newWork, newWorkId, type Fields, type Work } from "./work";

const firstExample = "orchid";

class Page {
  work = newWork("model.yaml", "");
  private form: Form | undefined;
  private readonly answer: AnswerView;
  private readonly editor = new Editor(part("editor"), (text, isSlid) => {
    this.change({ text });
    this.sliders.show(text);
    this.ask(isSlid ? "slider" : "typing");
  });
  private readonly sliders: Sliders = new Sliders(part("sliders"), (name, value) => {
    this.editor.setParameter(name, value);
  });

  constructor(
    engine: Engine,
    private readonly catalogue: Catalogue,
  ) {
    this.answer = new AnswerView(engine, {
      onProblems: (problems) => {
        this.editor.mark(problems, this.work.name);
        this.form?.mark(problems);
      },
      actionFor: (problem) => {
        const line = this.editor.lineOf(problem, this.work.name);
        return line === undefined ? undefined : button(`Go to line ${String(line)}`, this.editor.goTo.bind(this.editor, line));
      },
      onModel: (model) => {
        this.open(newWork(`${stem(this.work.name)}-${this.work.question}.yaml`, model, { files: this.work.files }));
      },
    });
    const choices = catalogue.questions.map(({ name, title }) => {
      const input = element("input", { type: "radio", name: "question", value: name, onchange: this.choose.bind(this, name) });
      return element("label", {}, input, element("span", {}, title));
    });
    fill(part("questions"), ...choices);
  }

  private get question(): Question {
    const { questions } = this.catalogue;
    const found = questions.find(({ name }) => name === this.work.question) ?? questions[0];
    if (!found) throw new Error("The command lists no questions.");
    return found;
  }

  open(work: Work): void {
    this.editor.open(work.text);
    this.work = { ...work, text: this.editor.text };
    this.sliders.show(this.work.text, true);
    fill(part("model-name"), work.name);
    document.title = `${work.name}: PopFun`;
    this.choose(work.question);
  }

  attach(files: DataFile[], question = this.work.question): void {
    this.change({ files: merged(this.work.files, files) });
    if (question === "batch") this.work.fields[question] = { [operand]: files[0]?.name ?? "" };
    this.choose(question);
  }

  async share(): Promise<void> {
    const { files } = callOf(this.question, this.work);
    const named = this.work.files.filter((file) => files.includes(file) || this.work.text.includes(file.name));
    const link = await linkTo(this.work, named);
    const held = ["the model", "the question", ...named.map(({ name }) => name)].join(", ");
    const field = byId("link", HTMLInputElement);
    field.value = link ?? "";
    part("link-row").hidden = link === undefined;
    fill(
      part("link-note"),
      link
        ? `The link itself holds ${held}. Whoever has it can read them; nothing is uploaded.`
        : "This is too large for a link. Save the model, and send it with its files.",
    );
    fill(part("link-copied"));
    byId("sharing", HTMLDialogElement).showModal();
    field.select();
  }

  private change(changes: Partial<Work>): void {
    // A reload may have given two tabs the same example, and each keeps its own changes.
    const id = this.work.changed === 0 ? newWorkId() : this.work.id;
    Object.assign(this.work, changes, { id, changed: Date.now() });
  }

  private choose(name: string): void {
    this.work.question = name;
    const { question, work } = this;
    work.question = question.name;
    for (const input of part("questions").querySelectorAll("input")) input.checked = input.value === question.name;
    const chosen = part("questions").querySelector<HTMLElement>("label:has(:checked)");
    part("questions").scrollLeft = (chosen?.offsetLeft ?? 0) - 40;
    fill(part("question"), question.title);
    fill(part("question-help"), question.help);
    const fields = (work.fields[question.name] ??= firstFields(question, work));
    const suggestions = {
      files: work.files.map((file) => file.name),
      parameters: parametersIn(work.text).map((each) => each.name),
      plans: plansIn(work.text),
      keys: this.catalogue.keys,
    };
    const leading = new Set([...question.leading, ...(suggestions.plans.length > 0 ? ["plan", "plans", "least"] : [])]);
    this.form = new Form(part("form"), question.options, leading, fields, suggestions, this.ask.bind(this, "typing"));
    this.listFiles();
    this.answer.clear();
    this.ask("choice");
  }

  private listFiles(): void {
    const items = this.work.files.map((file) => {
      const remove = button("Remove", () => {
        this.change({ files: this.work.files.filter((other) => other !== file) });
        this.choose(this.work.question);
      });
      return element("li", {}, element("span", {}, file.name), Object.assign(remove, { ariaLabel: `Remove ${file.name}` }));
    });
    fill(part("files"), ...items);
  }

  private ask(cause: Cause): void {
    const { name, text } = this.work;
    // A model opens with a comment that says what it is.
    const about = withCode(/^#(.*)/.exec(text)?.[1] ?? "");
    fill(part("about"), ...(this.question.operand === "INPUT" ? [element("b", {}, name), " ", ...about] : []));
    void keep(this.work);
    void this.answer.ask(this.question, callOf(this.question, this.work), cause);
  }
}

/** A question that needs a parameter or a table starts with the first one, so that it opens answered. Plans are compared. */
function firstFields({ name, operand: reads }: Question, { text, files }: Work): Fields {
  if (reads === "TABLE") return { [operand]: files[0]?.name ?? "" };
  if (name === "uncertainty" && plansIn(text).length > 1) return { plans: true };
  const first = parametersIn(text).find(({ value }) => Number.isFinite(value));
  if (!first) return {};
  const { min, max } = scaleOf(first.value);
  const starts: Partial<Record<string, Fields>> = {
    threshold: { parameter: first.name },
    sweep: { vary: `${first.name}=${String(min)}:${String(max)}:11` },
    compare: { with: `${first.name}=${String(first.value / 2 || max / 2)}` },
  };
  return starts[name] ?? {};
}

/** Opens the model of a link. The fragment is then dropped, so that a reload keeps later changes. */
async function follow(page: Page): Promise<boolean> {
  if (!isLink(location.hash)) return false;
  const work = await readLink(location.hash);
  history.replaceState(null, "", location.pathname + location.search);
  if (work) page.open(work);
  else notify("The link is cut short or damaged, so its model cannot be opened. Ask for it again, or for the model's file.");
  return work !== undefined;
}

function takeFiles(intake: Intake): void {
  const hasFiles = (event: DragEvent) => event.dataTransfer?.types.includes("Files") ?? false;
  addEventListener("dragover", (event) => {
    if (hasFiles(event)) event.preventDefault();
  });
  // Before the editor, which would insert a file's text.
  const drop = (event: DragEvent) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    event.stopPropagation();
    void intake.add([...(event.dataTransfer?.files ?? [])]);
  };
  addEventListener("drop", drop, { capture: true });
  addEventListener("paste", (event) => {
    if (!document.activeElement?.matches("input[type=text], input[type=number], textarea, #editor"))
      intake.paste(event.clipboardData?.getData("text/plain") ?? "");
  });
}

async function copyLink(): Promise<void> {
  try {
    await navigator.clipboard.writeText(byId("link", HTMLInputElement).value);
    fill(part("link-copied"), "Copied.");
  } catch {
    fill(part("link-copied"), "This browser does not let the page copy. Select the link, and copy it yourself.");
  }
}

async function start(): Promise<void> {
  byId("parameters", HTMLDetailsElement).open = matchMedia("(min-width: 56rem)").matches;
  const engine = new Engine();
  const catalogue = await readCatalogue(engine);
  const page = new Page(engine, catalogue);
  const intake = new Intake(engine, catalogue, page);
  await intake.resume();
  const actions = {
    "open-gallery": () => showGallery(catalogue, page.work, page.open.bind(page)),
    "open-intake": intake.show.bind(intake),
    share: page.share.bind(page),
    "copy-link": copyLink,
    "save-model": () => {
      save(page.work.name, "application/yaml", page.work.text);
    },
  };
  for (const [id, onclick] of Object.entries(actions)) Object.assign(part(id), { onclick, disabled: false });
  for (const close of document.querySelectorAll<HTMLElement>(".close")) close.onclick = () => close.closest("dialog")?.close();
  takeFiles(intake);
  addEventListener("hashchange", () => void follow(page));
  const example = catalogue.examples.find(({ name }) => name === firstExample);
  if (!(await follow(page))) page.open((await lastWork()) ?? (example ? workOf(example) : page.work));
  document.body.classList.remove("loading");
  // Without a service worker, as on plain HTTP, the page only loses its use offline.
  if ("serviceWorker" in navigator) await navigator.serviceWorker.register("offline.js").catch(() => undefined);
}

start().catch((failure: unknown) => {
  delete part("answer").dataset.busy;
  fill(part("status"), failure instanceof Error ? failure.message : "PopFun could not be started.");
});
