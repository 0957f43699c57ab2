/** The requests and replies of `popfun worker`, which the R and Python packages use too. */

export interface Request {
  command: string;
  inputs?: string[];
  options?: Record<string, string | string[] | boolean>;
  files?: Record<string, string | { base64: string }>;
  format?: string;
  figure?: boolean;
}

export interface Problem {
  code: string;
  /** The flag at fault. */
  setting: string | null;
  place: string;
  cause: string;
  remedy: string;
}

export interface Block {
  kind: "headline" | "paragraph" | "note" | "table";
  text: string | null;
  rows: string[][];
}

export interface Answer {
  status: number;
  warnings: { code: string; message: string }[];
  figure: string | null;
  blocks: Block[];
  output: unknown;
}

export interface Refusal {
  status: number;
  problems: Problem[];
}

export type Reply = Answer | Refusal;

export interface Progress {
  progress: string;
  seconds: number;
}

/** The output in the format `bundle`. */
export interface Bundle {
  json: unknown;
  csv: string;
  stages: string[];
  model: string | null;
}

export interface Option {
  name: string;
  /** A switch can also be turned off. */
  kind: "value" | "list" | "flag" | "switch";
  form: string;
  help: string;
  required: boolean;
  /** The heading under which the page lists it. */
  section?: string;
}

export interface Command {
  name: string;
  help: string;
  operand: string | null;
  examples: string[];
  options: Option[];
}

/** Exit statuses. */
export const status = { done: 0, fault: 1, badInput: 2, interrupted: 130 };

/** From the page to its worker. The work stops once the URL of `ticket` is revoked. */
export interface Job {
  request: string;
  ticket: string;
  /** Whether the figure is drawn for a phone. */
  isNarrow: boolean;
}

export interface Report {
  reply: string;
  isLast: boolean;
}

export function refusal(code: string, cause: string, remedy: string, place = ""): Refusal {
  return {
    status: code === "fault" ? status.fault : status.badInput,
    problems: [{ code, setting: null, place, cause, remedy }],
  };
}
