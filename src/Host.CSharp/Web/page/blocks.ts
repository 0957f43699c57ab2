/** Lays out the sentences, tables and figures of a reply. */

import { element } from "./dom";
import { prose, type Linker } from "./prose";
import type { Answer, Block, Problem } from "./protocol";

const mostRows = 300;

const isNumeric = (cell: string) => /^[-+±]? ?\d[\d.,]*(e[-+]?\d+)?%?( |$)/.test(cell);

/** The command's tables do not say whether their first row holds headings. */
function hasHeadings([first = [], second = []]: string[][]): boolean {
  if (first[0] === "" || first[0]?.includes(" \\ ")) return true;
  return isNumeric(second[0] ?? "") ? !isNumeric(first[0] ?? "") : !first.some(isNumeric) && first.length > 2;
}

function table(title: string | null, rows: string[][], isHeaded = hasHeadings(rows)): HTMLElement {
  const headings = isHeaded ? (rows[0] ?? []) : [];
  const body = rows.slice(isHeaded ? 1 : 0);
  const cell = (text: string, column: number) => {
    const className = text.length < 20 ? "short" : "long";
    return column === 0 && text !== "" ? element("th", { scope: "row", className }, text) : element("td", { className }, text);
  };
  const made = element(
    "table",
    {},
    isHeaded &&
      element(
        "thead",
        {},
        element("tr", {}, ...headings.map((text) => (text === "" ? element("td") : element("th", { scope: "col" }, text)))),
      ),
    element("tbody", {}, ...body.slice(0, mostRows).map((row) => element("tr", {}, ...row.map(cell)))),
  );
  return element(
    "div",
    { className: "table" },
    title !== null && element("p", { className: "title" }, title.replace(/:$/, "")),
    element("div", { className: "scrolls", tabIndex: 0, role: "group", ariaLabel: title ?? "Table" }, made),
    body.length > mostRows &&
      element("p", { className: "aside" }, `These are the first ${String(mostRows)} rows. The saved result has them all.`),
  );
}

const paragraph = (className: string, text: string, linker?: Linker) => element("p", { className }, ...prose(text, linker));

export function blockOf({ kind, text, rows }: Block, linker: Linker): HTMLElement {
  if (kind === "table") return table(text, rows);
  // A note's code is for looking it up, and so comes last.
  const [, code, words = text ?? ""] = (kind === "note" ? /^Note \((.*?)\): (.*)/s.exec(text ?? "") : null) ?? [];
  const made = paragraph(kind, words, linker);
  if (code) made.append(" ", element("small", {}, `(${code})`));
  return made;
}

/** What a terminal is told beside the text. The other warnings are those of rows, which their table gives. */
export const toldOf = ({ warnings }: Answer, linker: Linker): HTMLElement[] =>
  warnings.filter(({ code }) => ["note", "incomplete"].includes(code)).map(({ message }) => paragraph("note", message, linker));

/** As an image, in which a browser runs no script. */
export function figureOf(svg: string, caption?: string): HTMLElement {
  const title = /<title>.*?<\/title>/.exec(svg)?.[0] ?? "<title>Figure</title>";
  const alt = new DOMParser().parseFromString(title, "application/xml").documentElement.textContent;
  const [, width = "760", height = "340"] = /viewBox="0 0 ([\d.]+) ([\d.]+)"/.exec(svg) ?? [];
  const src = `data:image/svg+xml,${encodeURIComponent(svg)}`;
  const image = element("img", { src, alt, width: Number(width), height: Number(height) });
  return element("figure", {}, image, caption !== undefined && element("figcaption", {}, caption));
}

export function problemsOf(
  problems: Problem[],
  linker: Linker,
  actionFor?: (problem: Problem) => HTMLElement | undefined,
): HTMLElement {
  const items = problems.map((problem) =>
    element(
      "li",
      {},
      problem.place !== "" &&
        element("b", {}, ...(problem.place.startsWith("--") ? prose(problem.place, linker) : [problem.place])),
      element("span", {}, ...prose(`${problem.cause} ${problem.remedy}`, linker)),
      actionFor?.(problem),
    ),
  );
  return element("ul", { className: "problems" }, ...items);
}

/** A report is a page of its own. Only its text and its figures are taken over. */
export function reportOf(html: string): HTMLElement[] {
  const figures: string[] = [];
  const bare = html
    .slice(html.indexOf("<main>"))
    .replace(/(?<=<figure>)<svg.*?(?=<figcaption>)/gs, (svg) => (figures.push(svg), ""));
  const parts = new DOMParser().parseFromString(bare, "text/html").querySelectorAll("main > :not(h1)");
  return Array.from(parts, (found) => {
    const inner = found.querySelector("table");
    if (inner) {
      const rows = Array.from(inner.rows, (row) => Array.from(row.cells, (cell) => cell.textContent));
      return table(inner.caption?.textContent ?? null, rows, inner.tHead !== null);
    }
    if (found.localName === "figure") return figureOf(figures.shift() ?? "", found.textContent);
    if (found.localName === "h2") return element("h3", {}, found.textContent);
    if (found.localName === "ul")
      return element("ul", {}, ...Array.from(found.children, (item) => element("li", {}, item.textContent)));
    return paragraph(
      { verdict: "headline", risk: "headline", caution: "note", aside: "aside" }[found.className] ?? "",
      found.textContent,
    );
  });
}
