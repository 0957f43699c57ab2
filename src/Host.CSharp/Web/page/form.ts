/** A form for any command, from the declarations of its options. */

import { flagOf, nameOf } from "./catalogue";
import { element, fill, newId } from "./dom";
import { choiceLabelOf, labelOf, placeholderOf } from "./labels";
import { link, prose, type Linker } from "./prose";
import type { Option, Problem } from "./protocol";
import type { Fields } from "./work";

export interface Suggestions {
  files: string[];
  parameters: string[];
  plans: string[];
  columns: string[];
  keys: { key: string; meaning: string }[];
}

type Control = HTMLInputElement | HTMLSelectElement | HTMLTextAreaElement;

export interface Hooks {
  onChange(): void;
  /** Lets the user bring a file for a field. */
  bring?(option: Option): void;
  linker?: Linker;
}

export class Form {
  private readonly first = element("div", { className: "fields" });
  private readonly more = element("details", { className: "more" }, element("summary", {}, "More options"));
  private readonly rows = new Map<string, { row: HTMLElement; control: Control }>();

  /** The form writes to `fields`. Options that are not `leading` stay folded away until they are set, or a problem names them. */
  constructor(
    parent: HTMLElement,
    private readonly options: Option[],
    leading: Set<string>,
    private readonly fields: Fields,
    private readonly suggestions: Suggestions,
    private readonly hooks: Hooks,
  ) {
    const sections = new Map<string, HTMLElement>();
    for (const option of options) {
      const { name, section = "" } = option;
      const isFirst = leading.has(name) || (fields[name] ?? "") !== "";
      if (!isFirst && !sections.has(section)) sections.set(section, element("div", { className: "fields" }));
      (isFirst ? this.first : sections.get(section))?.append(this.rowOf(option));
    }
    for (const [title, rows] of sections) this.more.append(...(title ? [element("h3", {}, title)] : []), rows);
    fill(parent, this.first, sections.size > 0 && this.more);
  }

  /** As if it had been typed. */
  set(name: string, value: string): void {
    const control = this.rows.get(name)?.control;
    if (control) Object.assign(control, { value }).dispatchEvent(new Event("input"));
  }

  /** A link to the field of a flag. With one of the flag's choices, as in `--switching cycle`, the link makes that choice. */
  linkTo(term: string): HTMLElement | undefined {
    const [, no, flag = "", choice] = /^--(no-)?(\S+)(?: (\w+))?$/.exec(term) ?? [];
    const { name, form } = this.options.find((option) => option.name === nameOf(`--${flag}`)) ?? {};
    if (!name || (choice && !form?.split("|").includes(choice))) return undefined;
    return link(choice ?? labelOf(name) + (no ? ": no" : ""), () => {
      this.unfold(name);
      this.rows.get(name)?.control.focus();
      if (choice) this.set(name, choice);
    });
  }

  /** Marks the fields at fault, and unfolds those that the problems name. */
  mark(problems: Problem[]): void {
    const named = new Set(problems.flatMap(({ place, remedy }) => `${place} ${remedy}`.match(/--[a-z-]+/g) ?? []));
    for (const [name, { control }] of this.rows) {
      control.ariaInvalid = String(problems.some(({ setting }) => setting === flagOf(name)));
      if (named.has(flagOf(name)) && !problems.some(({ remedy }) => remedy.startsWith("Its options"))) this.unfold(name);
    }
  }

  private unfold(name: string): void {
    const row = this.rows.get(name)?.row;
    if (row && this.more.contains(row) && !this.more.open) this.first.append(row);
  }

  private rowOf(option: Option): HTMLElement {
    const control = Object.assign(this.controlOf(option), { id: newId(), name: option.name });
    const about = option.help.replace(" Repeatable.", option.form === "FILE" ? "" : " One on each line.");
    const linker: Linker = (term) => this.linkTo(term) ?? this.hooks.linker?.(term);
    const help = element("small", { id: newId() }, ...prose(about, linker));
    if (option.form === "FILE")
      help.append(
        " ",
        link("Bring a file", () => this.hooks.bring?.(option)),
      );
    control.setAttribute("aria-describedby", help.id);
    control.addEventListener("input", () => {
      this.fields[option.name] = valueOf(option, control);
      this.hooks.onChange();
    });
    const label = element("label", { htmlFor: control.id }, labelOf(option.name));
    const row = element("div", { className: `field ${option.kind}` }, label, control, help);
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
      const typed = { value, placeholder: placeholderOf(form), spellcheck: false, autocapitalize: "off" };
      return kind === "list"
        ? element("textarea", { ...typed, rows: value.split("\n").length })
        : element("input", { ...typed, type: "text", autocomplete: "off" });
    }
    // A value that is none of the choices, such as a file that was removed, is still sent. So it has to be seen.
    const chosen = value.split("\n").filter(Boolean);
    const items = [...new Set([...choices, ...chosen])].map((choice) =>
      element("option", { value: choice, selected: chosen.includes(choice) }, choiceLabelOf(choice)),
    );
    const select = element("select", kind === "list" ? { multiple: true, size: 3 } : {});
    select.append(...(kind === "list" ? [] : [element("option", { value: "" }, "not chosen")]), ...items);
    return select;
  }

  private hintsOf({ name, form }: Option): HTMLOptionElement[] {
    if (form.startsWith("KEY"))
      return this.suggestions.keys.map(({ key, meaning }) => element("option", { value: key }, meaning));
    if (form === "COL") return this.suggestions.columns.map((value) => element("option", { value }));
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
