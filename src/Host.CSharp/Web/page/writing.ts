/** The parts of a model's text that the page writes for its user. */

import type { Call } from "./call";
import { schemasAt } from "./completion";
import { entriesIn, without } from "./parameters";
import type { Option } from "./protocol";
import type { Fields } from "./work";

/** A model that names the census, and so keeps the doubt that its counts leave. The fitted matrices alone would lose it. */
export function censusModel({ inputs, options }: Call): string {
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
    ...(initial ? [`initial: {population: ${populationOf(String(initial))}}`] : []),
    "",
  ].join("\n");
}

/** From `4,3` or `adult=30`. */
const populationOf = (text: string) => (text.includes("=") ? `{${text.replaceAll("=", ": ")}}` : `[${text}]`);

const field = (name: string, form: string, help: string, required = true): Option => ({
  name,
  kind: "value",
  form,
  help,
  required,
});

/** What `observations` needs for one column of counts. */
export const observing = [
  field("time", "COL", "The column of the times or dates."),
  field("total", "COL", "The column of the counts."),
  field(
    "mean",
    "A FORMULA",
    "What the model expects of a count: a stage, as `I`, or a share of a named flow, as `reported * cases`.",
  ),
  field("dispersion", "A PARAMETER", "For counts that scatter more than Poisson's law allows, as most reports do.", false),
  field("origin", "2023-10-29", "The date or time at which the model starts. Dates need it.", false),
];

/** How the model's present observations are seen, which is likely to hold for new ones. */
export function observedIn(text: string): Fields {
  const [column] = entriesIn(text, ["observations", "columns"]);
  const entries = column ? entriesIn(text, ["observations", "columns", column.name]) : [];
  const known = entries.filter(({ name }) => ["mean", "dispersion"].includes(name));
  return Object.fromEntries(known.map(({ name, from, to }) => [name, text.slice(from, to).replace(/^(["'])(.*)\1$/, "$2")]));
}

/** The model with these counts in place of any earlier ones. */
export function withObservations(text: string, file: string, fields: Fields): string {
  const [time, total, mean, dispersion, origin] = observing.map(({ name }) => JSON.stringify(String(fields[name] ?? "").trim()));
  const law = dispersion === '""' ? "poisson" : `negative-binomial, dispersion: ${String(dispersion)}`;
  return [
    without(text, "observations").trimEnd(),
    "observations:",
    `  file: ${JSON.stringify(file)}`,
    `  time: ${String(time)}`,
    ...(origin === '""' ? [] : [`  origin: ${String(origin)}`]),
    "  columns:",
    `    ${String(total)}: {law: ${law}, mean: ${String(mean)}}`,
    "",
  ].join("\n");
}

/** Matrices and censuses come with no parameter to slide, vary or solve for. */
export function lacksParameters(text: string): boolean {
  const names = entriesIn(text, []).map(({ name }) => name);
  const has = (...wanted: string[]) => wanted.some((name) => names.includes(name));
  const hasBirths = has("census", "births") || (has("environments") && !/\bmatrix:/.test(text));
  return hasBirths && !has("parameters", "scale") && !/^\s*\{|^time: *continuous/m.test(text);
}

export const multipliers = `parameters:
  fertility: 1   # multiplies all births
  mortality: 1   # multiplies every chance of dying
scale:
  - {part: births, by: fertility}
  - {part: mortality, by: mortality}
`;
