/** What the fields of a form are called. An option that is not listed here goes by its own name. */

import { operand } from "./catalogue";

const labels: Partial<Record<string, string>> = {
  [operand]: "File",
  below: "Falling below",
  by: "Year or environment",
  count: "What to count",
  equals: "Target value",
  infected: "Infected compartments",
  initial: "Starting population",
  individuals: "Chance among individuals",
  least: "Lowest is best",
  max_seconds: "Time limit, in seconds",
  of: "Quantity",
  over: "Free to choose",
  plans: "Compare the plans",
  points: "Table of values",
  range: "Range of cells",
  report: "Numbers to give",
  switching: "Order of the years or seasons",
  table: "Table of draws",
  total: "Counts",
  with: "With other values",
  years: "Years are a sample",
};

const choices = new Map([
  ["independent", "independent: years at random"],
  ["cycle", "cycle: seasons in order"],
  ["true", "yes"],
  ["false", "no"],
]);

const placeholders: Partial<Record<string, string>> = {
  COL: "a column's name",
  "COL,COL": "names of columns",
  "STAGE=COL": "stage=column",
  "COL=V": "column=value",
  KEY: "such as r0",
  "KEY,KEY": "such as r0,lambda",
  EXPRESSION: "such as lambda",
  COMPARISON: "such as lambda >= 1",
  STAGES: "names, or as 2-4",
  NAMES: "names, with commas",
  "A,B": "such as 0,0.5",
  TEXT: "",
};

export const labelOf = (name: string): string =>
  labels[name] ?? name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");

export const choiceLabelOf = (choice: string): string => choices.get(choice) ?? choice;

/** From the form of an option's value in the command's help. */
export const placeholderOf = (form: string): string =>
  placeholders[form] ?? (form.length === 1 ? "a number" : /\d/.test(form) ? `such as ${form}` : form.toLowerCase());
