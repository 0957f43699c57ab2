/** Asks which cells of whole matrices are births. The cells that it marks are those which the command took for births. */

import { element, fill } from "./dom";
import type { Bundle } from "./protocol";
import type { Fields } from "./work";

type Matrices = Partial<Record<"matrix" | "births" | "survival", number[][]>>;

const sides = { birth_rows: "into", birth_columns: "from" };
type Side = keyof typeof sides;

/** A larger matrix is shown in the preview, and its births are typed. */
const mostStages = 40;

export class Births {
  private shown = "";
  private cells: HTMLElement[][] = [];
  private boxes: Record<Side, HTMLInputElement[]> = { birth_rows: [], birth_columns: [] };

  constructor(
    private readonly parent: HTMLElement,
    private readonly onTick: (option: string, value: string) => void,
  ) {}

  clear(): void {
    this.shown = "";
    fill(this.parent);
  }

  show({ json, stages }: Bundle, fields: Fields): void {
    const [name, { matrix, births, survival } = {}] =
      Object.entries((json as { environments?: Record<string, Matrices> }).environments ?? {})[0] ?? [];
    const isNamed = Boolean(fields.birth_rows) || Boolean(fields.birth_columns);
    const whole = matrix ?? births?.map((row, to) => row.map((cell, from) => cell + (survival?.[to]?.[from] ?? 0)));
    if (!whole || !(matrix ?? isNamed) || stages.length > mostStages || whole.length !== stages.length) {
      this.clear();
      return;
    }
    // The boxes stay while they are being ticked, so that they keep the focus.
    if (this.shown !== JSON.stringify([stages, whole])) this.layOut(name ?? "", stages, whole);
    this.shown = JSON.stringify([stages, whole]);
    for (const [to, row] of this.cells.entries())
      for (const [from, cell] of row.entries()) cell.classList.toggle("birth", Boolean(births?.[to]?.[from]));
    for (const [side, boxes] of Object.entries(this.boxes))
      for (const box of boxes) box.checked = String(fields[side]).split(",").includes(box.value);
  }

  private layOut(name: string, stages: string[], whole: number[][]): void {
    const headings = (side: Side, scope: string) => {
      const onchange = () => {
        const ticked = this.boxes[side].filter(({ checked }) => checked);
        this.onTick(side, ticked.map(({ value }) => value).join());
      };
      // A name that could be taken for a position or a list is given by its position.
      this.boxes[side] = stages.map((stage, index) => {
        const value = /^\p{L}[\p{L}\d _-]*$/u.test(stage) ? stage : `#${String(index + 1)}`;
        return element("input", { type: "checkbox", value, onchange, ariaLabel: `Births ${sides[side]} ${stage}` });
      });
      return this.boxes[side].map((box, index) => element("th", { scope }, element("label", {}, box, stages[index])));
    };
    this.cells = whole.map((row) => row.map((cell) => element("td", {}, String(Number(cell.toPrecision(4))))));
    const rows = headings("birth_rows", "row").map((heading, to) => element("tr", {}, heading, ...(this.cells[to] ?? [])));
    const table = element(
      "table",
      {},
      element("thead", {}, element("tr", {}, element("td", {}, "to \\ from"), ...headings("birth_columns", "col"))),
      element("tbody", {}, ...rows),
    );
    const help = `R0 needs them. Tick the rows of the newborn. If those rows also hold survival, as of seeds in the soil, tick the columns of the parents too. Shown here is “${name}”.`;
    const legend = element("legend", {}, "Which cells are births?");
    fill(
      this.parent,
      element("fieldset", {}, legend, element("small", {}, help), element("div", { className: "scrolls" }, table)),
    );
  }
}
