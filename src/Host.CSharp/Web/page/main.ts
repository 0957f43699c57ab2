/** Ties the parts of the page to the work that is open. */

import { AnswerView, type Cause } from "./answer";
import { callOf } from "./call";
import { operand, readCatalogue, type Catalogue, type Question } from "./catalogue";
import { button, byId, copier, element, fill, isPhone, notify, part, save } from "./dom";
import { Editor } from "./editor";
import { Engine } from "./engine";
import { columnsOf, fromBase64, merged, stem, type DataFile } from "./files";
import { Form } from "./form";
import { showGallery, workOf } from "./gallery";
import { Intake } from "./intake";
import { isLink, linkTo, readLink } from "./link";
import { parametersIn, plansIn, scaleOf, Sliders } from "./parameters";
import { link, prose, type Linker } from "./prose";
import { keep, lastWork, newWork, newWorkId, type Fields, type Work } from "./work";
import { lacksParameters, multipliers } from "./writing";

const firstExample = "orchid";

/** The questions that change a parameter. */
const changing = ["compare", "sweep", "threshold", "optimize"];

class Page {
  work = newWork("model.yaml", "");
  readonly intake: Intake;
  /** The field for which a file is being brought. */
  private wanting: string | undefined;
  private form: Form | undefined;
  private readonly answer: AnswerView;
  private readonly editor = new Editor(part("editor"), (text, isSlid) => {
    this.change({ text });
    this.sliders.show(text);
    this.ask(isSlid ? "slider" : "typing");
  });
  private readonly sliders: Sliders = new Sliders(
    part("sliders"),
    (name, value) => {
      this.editor.setParameter(name, value);
    },
    this.offerFor.bind(this),
  );

  private readonly linker: Linker = (term) => {
    const question = this.catalogue.questions.find(({ name }) => term === `popfun ${name}`);
    if (/^--format (csv|json)$/.test(term)) return `“Save ${term.slice("--format ".length).toUpperCase()}”`;
    if (!question) return this.form?.linkTo(term);
    return link(`“${question.title}”`, () => {
      this.choose(question.name);
      part("question").focus();
    });
  };

  constructor(
    engine: Engine,
    private readonly catalogue: Catalogue,
  ) {
    this.intake = new Intake(engine, catalogue, this);
    part("intake").addEventListener("close", () => (this.wanting = undefined));
    this.answer = new AnswerView(engine, {
      linker: this.linker,
      onProblems: (problems) => {
        this.editor.mark(problems, this.work.name);
        this.form?.mark(problems);
      },
      actionFor: (problem) => {
        const line = this.editor.lineOf(problem, this.work.name);
        if (line === undefined) return changing.includes(this.work.question) ? this.offerFor(this.work.text) : undefined;
        return button(`Go to line ${String(line)}`, this.editor.goTo.bind(this.editor, line));
      },
      onModel: (model) => {
        this.open(newWork(`${stem(this.work.name)}-${this.work.question}.yaml`, model, { files: this.work.files }));
      },
    });
    const choices = catalogue.questions.flatMap(({ name, title, group }, index, all) => {
      const input = element("input", { type: "radio", name: "question", value: name, onchange: this.choose.bind(this, name) });
      return [
        group !== all[index - 1]?.group && element("p", {}, group),
        element("label", {}, input, element("span", {}, title)),
      ];
    });
    fill(part("questions"), ...choices);
  }

  get isBusy(): boolean {
    return this.answer.isBusy;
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
    const name = question === this.work.question ? this.wanting : undefined;
    const field = this.catalogue.questions
      .find((each) => each.name === question)
      ?.options.find((each) => each.name === (name ?? (question === "batch" && operand)));
    const names = (field?.kind === "list" ? files : files.slice(-1)).map((file) => file.name).join("\n");
    // A second model takes the place of other values.
    if (field) this.work.fields[question] = { ...this.work.fields[question], with: "", [field.name]: names };
    this.choose(question);
  }

  async share(): Promise<void> {
    const { files } = callOf(this.question, this.work);
    const named = this.work.files.filter((file) => files.includes(file) || this.work.text.includes(file.name));
    const address = await linkTo(this.work, named);
    const held = new Intl.ListFormat("en-GB").format(["the model", "the question", ...named.map(({ name }) => name)]);
    const field = byId("link", HTMLInputElement);
    field.value = address ?? "";
    part("link-row").hidden = address === undefined;
    fill(
      part("link-note"),
      address
        ? `The link itself holds ${held}. Whoever has it can read them; nothing is uploaded.`
        : "This is too large for a link. Save the model, and send it with its files.",
    );
    part("link-local").hidden = !address || !["localhost", "127.0.0.1"].includes(location.hostname);
    byId("sharing", HTMLDialogElement).showModal();
    field.select();
  }

  private offerFor(text: string): HTMLElement | undefined {
    const add = () => {
      this.editor.append(multipliers);
      this.choose(this.work.question);
      part("question").focus();
    };
    return lacksParameters(text) ? button("Add parameters for births and deaths", add) : undefined;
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
    const typed = work.fields[question.name] ?? {};
    const fields = (work.fields[question.name] = Object.keys(typed).length > 0 ? typed : firstFields(question, work.text));
    const suggestions = {
      files: work.files.map((file) => file.name),
      parameters: parametersIn(work.text).map((each) => each.name),
      plans: plansIn(work.text),
      columns: columnsOf(work.files.find((file) => file.name === fields[operand])),
      keys: this.catalogue.keys,
    };
    // On a phone every field pushes the answer further out of sight.
    const usual = isPhone() ? question.options.filter(({ required }) => required).map((each) => each.name) : question.leading;
    const leading = new Set([...usual, ...(suggestions.plans.length > 0 ? ["plan", "plans", "least"] : [])]);
    this.form = new Form(part("form"), question.options, leading, fields, suggestions, {
      onChange: this.ask.bind(this, "typing"),
      bring: (option) => {
        this.wanting = option.name;
        this.intake.show(question.name === "fit" ? "census" : "data");
      },
      linker: this.linker,
    });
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
      const saver = button("Save", () => {
        save(file.name, "application/octet-stream", fromBase64(file.base64));
      });
      [saver.ariaLabel, remove.ariaLabel] = [`Save ${file.name}`, `Remove ${file.name}`];
      return element("li", {}, element("span", {}, file.name), saver, remove);
    });
    fill(part("files"), ...items);
  }

  private ask(cause: Cause): void {
    const { name, text } = this.work;
    // A model opens with a comment that says what it is.
    const about = prose(/^#(.*)/.exec(text)?.[1] ?? "");
    fill(part("about"), ...(this.question.operand === "INPUT" ? [element("b", {}, name), " ", ...about] : []));
    void keep(this.work);
    void this.answer.ask(this.question, callOf(this.question, this.work), cause);
  }
}

/** A question that needs a parameter starts with the first one, so that it opens answered. Plans are compared. */
function firstFields({ name }: Question, text: string): Fields {
  if (name === "uncertainty" && plansIn(text).length > 1) return { plans: true };
  const first = parametersIn(text).find(({ value }) => Number.isFinite(value));
  if (!first) return {};
  const { min, max } = scaleOf(first.value);
  const starts: Partial<Record<string, Fields>> = {
    threshold: { parameter: first.name },
    sweep: { vary: `${first.name}=${String(min)}:${String(max)}:11` },
    optimize: { over: `${first.name}=${String(min)}:${String(max)}` },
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

async function start(): Promise<void> {
  byId("parameters", HTMLDetailsElement).open = matchMedia("(min-width: 56rem)").matches;
  const engine = new Engine();
  const catalogue = await readCatalogue(engine);
  const page = new Page(engine, catalogue);
  const { intake } = page;
  await intake.resume();
  const actions = {
    "open-gallery": () => showGallery(catalogue, page.work, page.open.bind(page)),
    "open-intake": intake.show.bind(intake, undefined),
    share: page.share.bind(page),
    widen: () => (part("widen").ariaPressed = String(document.body.classList.toggle("wide"))),
    "save-model": () => {
      save(page.work.name, "application/yaml", page.work.text);
    },
  };
  for (const [id, onclick] of Object.entries(actions)) Object.assign(part(id), { onclick, disabled: false });
  part("link-row").append(copier(() => byId("link", HTMLInputElement).value, "primary"));
  for (const code of part("elsewhere").querySelectorAll("pre"))
    code.previousElementSibling?.append(copier(() => code.textContent));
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
