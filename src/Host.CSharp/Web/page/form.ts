/** A form for any command, from the declarations of its options. */

import { flagOf, operand } from "./catalogue";
import { element, fill, newId, withCode } from "./dom";
import type { Option, Problem } from "./protocol";
import type { Fields } from "./work";

export interface Suggestions {
  files: string[];
  parameters: string[];
  plans: string[];
  keys: { key: string; meaning: string }[];
}

type Control = HTMLInputElement | HTMLSelectElement | HTMLTextAreaElement;

/** Plainer than the options' own names. */
const labels: Partial<Record<string, string>> = {
  [operand]: "File",
  of: "Quantity",
  plans: "Compare the plans",
  report: "Numbers to give",
  switching: "How do the years or seasons follow each other?",
  with: "With other values",
  max_seconds: "Time limit, in seconds",
};

const choiceLabels: Partial<Record<string, string>> = {
  independent: "Years at random (independent)",
  cycle: "Seasons in order (cycle)",
  true: "yes",
  false: "no",
};

export class Form {
  private readonly first = element("div", { className: "fields" });
  private readonly others = element("div", { className: "fields" });
  private readonly rows = new Map<string, { row: HTMLElement; control: Control }>();

  /** The form writes to `fields`. Options that are not `leading` stay folded away until they are set, or a problem names them. */
  constructor(
    parent: HTMLElement,
    options: Option[],
    leading: Set<string>,
    private readonly fields: Fields,
    private readonly suggestions: Suggestions,
    private readonly onChange: () => void,
  ) {
    for (const option of options) {
      const isSet = (fields[option.name] ?? "") !== "";
      (leading.has(option.name) || isSet ? this.first : this.others).append(this.rowOf(option));
    }
    const more = element("details", { className: "more" }, element("summary", {}, "More options"), this.others);
    fill(parent, this.first, this.others.childElementCount > 0 && more);
  }

  /** Marks the fields at fault, and unfolds those that the problems name. */
  mark(problems: Problem[]): void {
    const named = new Set(problems.flatMap(({ place, remedy }) => `${place} ${remedy}`.match(/--[a-z-]+/g) ?? []));
    for (const [name, { row, control }] of this.rows) {
      control.ariaInvalid = String(problems.some(({ setting }) => setting === flagOf(name)));
      const isFolded = row.parentElement === this.others && this.others.closest("details")?.open === false;
      if (isFolded && named.has(flagOf(name)) && !problems.some(({ remedy }) => remedy.startsWith("Its options")))
        this.first.append(row);
    }
  }

  private rowOf(option: Option): HTMLElement {
    const control = Object.assign(this.controlOf(option), { id: newId(), name: option.name });
    const about = option.help.replace(" Repeatable.", option.form === "FILE" ? "" : " One on each line.");
    const help = element("small", { id: newId() }, ...withCode(about.replace("`popfun keys`", "“What else can I ask?”")));
    control.setAttribute("aria-describedby", help.id);
    control.addEventListener("input", () => {
      this.fields[option.name] = valueOf(option, control);
      this.onChange();
    });
    const words = option.name.replaceAll("_", " ");
    const label = element(
      "label",
      { htmlFor: control.id },
      labels[option.name] ?? words.charAt(0).toUpperCase() + words.slice(1),
    );
    const flag = option.name !== operand && element("code", {}, flagOf(option.name));
    const row = element("div", { className: `field ${option.kind}` }, element("span", {}, label, flag), control, help);
    const hints = this.hintsOf(option);
    if (control instanceof HTMLInputElement && hints.length > 0) {
      row.append(element("datalist", { id: `${control.id}-hints` }, ...hints));
      control.setAttribute("list", `${control.id}-hints`);
    }
    this.rows.set(option.name, { row, control });
    return row;
  }

  private controlOf({ name, kind, form }: Option): Control {
    const field = this.fields[name] ?? "";
    if (kind === "flag") return element("input", { type: "checkbox", checked: field === true });
    const value = String(field);
    const choices =
      kind === "switch"
        ? ["true", "false"]
        : form === "FILE"
          ? this.suggestions.files
          : form.includes("|")
            ? form.split("|")
            : undefined;
    if (choices === undefined) {
      const typed = { value, placeholder: form, spellcheck: false, autocapitalize: "off" };
      return kind === "list"
        ? element("textarea", { ...typed, rows: 2 })
        : element("input", { ...typed, type: "text", autocomplete: "off" });
    }
    const items = choices.map((choice) =>
      element("option", { value: choice, selected: value.split("\n").includes(choice) }, choiceLabels[choice] ?? choice),
    );
    const select = element("select", { multiple: kind === "list" });
    select.append(...(kind === "list" ? [] : [element("option", { value: "" }, "not chosen")]), ...items);
    return select;
  }

  private hintsOf({ name, form }: Option): HTMLOptionElement[] {
    if (form.startsWith("KEY"))
      return this.suggestions.keys.map(({ key, meaning }) => element("option", { value: key }, meaning));
    if (!form.startsWith("NAME") || ["sheet", "infected"].includes(name)) return [];
    return this.suggestions[name === "plan" ? "plans" : "parameters"].map((value) => element("option", { value }));
  }
}

function valueOf({ kind }: Option, control: Control): string | boolean {
  if (control instanceof HTMLInputElement && kind === "flag") return control.checked || "";
  if (control instanceof HTMLSelectElement && kind === "list")
    return Array.from(control.selectedOptions, ({ value }) => value).join("\n");
  return kind === "switch" && control.value !== "" ? control.value === "true" : control.value;
}
