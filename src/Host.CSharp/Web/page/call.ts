/** One question put to some files: as a request, and as the same call in the shell, R and Python. */

import { flagOf, operand } from "./catalogue";
import type { DataFile } from "./files";
import type { Command, Option, Request } from "./protocol";
import type { Fields, Work } from "./work";

type Value = string | string[] | boolean;

export interface Call {
  command: string;
  inputs: string[];
  options: [Option, Value][];
  /** The model's file, if the command reads it. */
  model?: { name: string; text: string };
  files: DataFile[];
}

const lines = (text: string) =>
  text
    .split("\n")
    .map((line) => line.trim())
    .filter(Boolean);

/** The fields that are filled in, and that the command has. */
export function given(options: Option[], fields: Fields): [Option, Value][] {
  return options.flatMap((option): [Option, Value][] => {
    const field = fields[option.name] ?? "";
    if (typeof field === "boolean") return field || option.kind === "switch" ? [[option, field]] : [];
    if (field.trim() === "") return [];
    return [[option, option.kind === "list" ? lines(field) : field.trim()]];
  });
}

export function callOf(command: Command, work: Work): Call {
  const fields = work.fields[command.name] ?? {};
  const model = command.operand === "INPUT" ? { name: work.name, text: work.text } : undefined;
  const all = given(command.options, fields);
  const named = all.filter(([option]) => option.form === "FILE").flatMap(([, value]) => value);
  const operands = all.filter(([option]) => option.name === operand).flatMap(([, value]) => value);
  const isUsed = ({ name }: DataFile) => named.includes(name) || (model?.text.includes(name) ?? false);
  return {
    command: command.name,
    inputs: [...(model ? [model.name] : []), ...work.files.map(({ name }) => name).filter((name) => operands.includes(name))],
    options: all.filter(([option]) => option.name !== operand),
    ...(model && { model }),
    files: work.files.filter(isUsed),
  };
}

export function requestOf({ command, inputs, options, model, files }: Call, format: string, figure = false): Request {
  return {
    command,
    inputs,
    options: Object.fromEntries(options.map(([option, value]) => [option.name, value])),
    files: {
      ...Object.fromEntries(files.map(({ name, base64 }) => [name, { base64 }])),
      ...(model && { [model.name]: model.text }),
    },
    format,
    figure,
  };
}

export function shell({ command, inputs, options }: Pick<Call, "command" | "inputs" | "options">): string {
  const quoted = (word: string) => (/^[\w.,:=+/@%-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);
  const words = options.flatMap(([{ name }, value]) => {
    if (typeof value === "boolean") return [flagOf(value ? name : `no_${name}`)];
    return [value].flat().flatMap((text) => (text.startsWith("-") ? [`${flagOf(name)}=${text}`] : [flagOf(name), text]));
  });
  return ["popfun", command, ...inputs, ...words, ...(command === "report" ? ["-o", "report.html"] : [])].map(quoted).join(" ");
}

interface Syntax {
  call(command: string, parts: string): string;
  argument(name: string, value: string): string;
  flag(value: boolean): string;
  list(items: string[]): string;
  map(pairs: [string, string][]): string;
}

const text = (value: string) => JSON.stringify(value);

const rSyntax: Syntax = {
  call: (command, parts) => `popfun::${command}(${parts})`,
  argument: (name, value) => `${name} = ${value}`,
  flag: (value) => (value ? "TRUE" : "FALSE"),
  list: (items) => `c(${items.join(", ")})`,
  map: (pairs) => `list(${pairs.map(([name, value]) => `${text(name)} = ${value}`).join(", ")})`,
};

const pythonSyntax: Syntax = {
  call: (command, parts) => `import popfun\nprint(popfun.${command}(${parts}))`,
  argument: (name, value) => `${name}${["from", "with"].includes(name) ? "_" : ""}=${value}`,
  flag: (value) => (value ? "True" : "False"),
  list: (items) => `[${items.join(", ")}]`,
  map: (pairs) => `{${pairs.map(([name, value]) => `${text(name)}: ${value}`).join(", ")}}`,
};

const isNumber = (word: string) => /^-?(0|[1-9]\d{0,14})(\.\d+)?(e-?\d+)?$/.test(word);

/** The packages take a text for a stage's name, and only a number for its position. */
function positions(word: string): string[] {
  const [, from, to] = /^(\d{1,3})-(\d{1,3})$/.exec(word) ?? [];
  return from && to ? Array.from({ length: Number(to) - Number(from) + 1 }, (_, step) => String(Number(from) + step)) : [word];
}

function literal(syntax: Syntax, form: string, value: Value): string {
  if (typeof value === "boolean") return syntax.flag(value);
  if (typeof value !== "string") {
    const pairs = value.map((item) => /^([^=]+)=(.*)/.exec(item));
    return form.startsWith("NAME=") && pairs.every((pair) => pair !== null)
      ? syntax.map(pairs.map(([, name = "", rest = ""]) => [name, literal(syntax, "", rest)]))
      : syntax.list(value.map(text));
  }
  const items = value.split(",").flatMap((item) => (form === "STAGES" ? positions(item.trim()) : item.trim()));
  if (!items.every(isNumber) || /^(COL|NAME|TEXT|WORD|FILE)/.test(form)) return text(value);
  return items.length === 1 ? items.join() : syntax.list(items);
}

function code(syntax: Syntax, { command, inputs, options }: Call): string {
  const files = command === "join" ? [syntax.list(inputs.map(text))] : inputs.map(text);
  const named = options.map(([{ name, form }, value]) => syntax.argument(name, literal(syntax, form, value)));
  const output = command === "report" ? [syntax.argument("output", text("report.html"))] : [];
  return syntax.call(command, [...files, ...named, ...output].join(", "));
}

export const r = (call: Call): string => code(rSyntax, call);
export const python = (call: Call): string => code(pythonSyntax, call);
