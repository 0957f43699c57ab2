/** The questions, their options and the examples, as the command itself lists them. */

import type { Engine } from "./engine";
import type { Command, Option, Request } from "./protocol";
import type { Fields } from "./work";

export interface Question extends Command {
  title: string;
  /** Its heading in the list of questions. */
  group: string;
  /** The options that a form shows first: those that the command needs, or uses in its first example. */
  leading: Set<string>;
  /** The format that gives the most from one run. */
  format: "bundle" | "text" | "html";
  hasFigure: boolean;
}

export interface Example {
  name: string;
  summary: string;
  text: string;
  question: string;
  fields: Fields;
}

export interface Catalogue {
  questions: Question[];
  examples: Example[];
  keys: { key: string; meaning: string }[];
  /** The options that say how to read files, and have no part once the model is in the editor. */
  reading: Option[];
}

/** The field that holds the files which a command reads, besides the model. */
export const operand = "operand";

/** For the commands whose help does not open with a question. */
const titles: Partial<Record<string, string>> = {
  fit: "What does my census say?",
  batch: "What of a whole table of matrices?",
  join: "What did a cluster find?",
  report: "What can I show a colleague?",
  check: "How was my model understood?",
  keys: "What else can I ask?",
};

/** Rows are written as they come, in one format. */
const formats: Partial<Record<string, Question["format"]>> = { sweep: "text", batch: "text", join: "text", report: "html" };

/** These name files to write, or share out the work. */
const hidden = ["plot", "output", "threads", "shard"];
const running = ["tolerance", "max_seconds", "seed"];
const setting = ["set", "plan"];

const groups = new Map([
  ["INPUT", "Of the model"],
  ["TABLE", "Of a table of data"],
]);

export const flagOf = (name: string): string => `--${name.replaceAll("_", "-")}`;
export const nameOf = (flag: string): string => flag.slice(2).replaceAll("-", "_");

export async function readCatalogue(engine: Engine): Promise<Catalogue> {
  async function output<Output>(request: Request): Promise<Output> {
    const reply = await engine.ask(request);
    if ("problems" in reply) throw new Error(reply.problems.map(({ cause, remedy }) => `${cause} ${remedy}`).join(" "));
    return reply.output as Output;
  }
  const { commands } = await output<{ commands: Command[] }>({ command: "commands" });
  const { examples } = await output<{ examples: Example[] }>({ command: "example" });
  const { keys } = await output<Pick<Catalogue, "keys">>({ command: "keys" });
  const reading = (commands.find(({ name }) => name === "check")?.options ?? []).filter(
    ({ name }) => ![...hidden, ...running, ...setting].includes(name),
  );
  const questions = commands.filter(({ name }) => name !== "example").map((command) => toQuestion(command, reading));
  const rank = ({ group }: Question) => [...groups.values(), group].indexOf(group);
  questions.sort((one, other) => rank(one) - rank(other));
  return { questions, examples: examples.map((example) => ({ ...example, ...suggestion(example.text) })), keys, reading };
}

function toQuestion(command: Command, reading: Option[]): Question {
  const [, title, rest] = /^(.*?\?) (.*)/.exec(command.help) ?? [];
  const isOfModel = (name: string) => setting.includes(name) || reading.some((option) => option.name === name);
  const sectionOf = (name: string) =>
    running.includes(name) ? "Accuracy and time" : command.operand === "INPUT" && isOfModel(name) ? "Changes to the model" : "";
  const options = command.options
    .filter(({ name }) => !hidden.includes(name))
    .map((each) => ({ ...each, section: sectionOf(each.name) }));
  const used = (command.examples[0]?.match(/--[a-z-]+/g) ?? []).map(nameOf);
  if (used.includes("minimize")) used.push("maximize");
  const files = operandOf(command);
  return {
    ...command,
    title: title ?? titles[command.name] ?? command.name,
    group: groups.get(command.operand ?? "") ?? "More",
    help: rest ?? command.help,
    options: [...files, ...options],
    leading: new Set([operand, ...used, ...options.filter(({ required }) => required).map(({ name }) => name)]),
    format: formats[command.name] ?? "bundle",
    hasFigure: command.operand === "INPUT" || command.name === "fit",
  };
}

function operandOf(command: Command): Option[] {
  const field = { name: operand, kind: "value", form: "FILE", required: true } as const;
  if (command.name === "compare") return [{ ...field, required: false, help: "A second model or matrix." }];
  if (command.operand === null || command.operand === "INPUT") return [];
  return [
    command.operand === "TABLE"
      ? { ...field, help: "The table." }
      : { ...field, kind: "list", help: "The parts that the runs wrote." },
  ];
}

/** An example names the question that it is for in a comment, as `# Try: popfun threshold example:dengue --parameter control`. */
function suggestion(text: string): Pick<Example, "question" | "fields"> {
  const [, question = "analyze", words = ""] = /^# Try: popfun (\w+) \S+(.*)/m.exec(text) ?? [];
  const fields: Fields = {};
  for (const [, flag = "", quoted, bare] of words.matchAll(/(--[a-z-]+)(?: '(.*?)'| (?!--)(\S+))?/g)) {
    const value = quoted ?? bare;
    const earlier = fields[nameOf(flag)];
    fields[nameOf(flag)] = typeof earlier === "string" && value !== undefined ? `${earlier}\n${value}` : (value ?? true);
  }
  return { question, fields };
}
