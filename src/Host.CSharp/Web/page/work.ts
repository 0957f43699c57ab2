/** What the user is working on, and its keeping in this browser. */

import { createStore, del, get, set, update, values } from "idb-keyval";
import { notify } from "./dom";
import type { DataFile } from "./files";

/** The fields of a form as they were typed, by option. A list has an item on each line. */
export type Fields = Record<string, string | boolean>;

export interface Work {
  id: string;
  /** The name of the model's file. */
  name: string;
  text: string;
  files: DataFile[];
  question: string;
  /** By question. */
  fields: Record<string, Fields>;
  /** When the user last changed the model or its files; 0 for an example as it came. */
  changed: number;
}

const store = createStore("popfun", "works");
const unchanged = "example";
const draft = "draft";
const latest = "popfun-latest";

export const newWorkId = (): string => crypto.getRandomValues(new Uint32Array(2)).join("-");

export function newWork(name: string, text: string, rest: Partial<Work> = {}): Work {
  return { id: newWorkId(), name, text, files: [], question: "analyze", fields: {}, changed: Date.now(), ...rest };
}

let hasWarned = false;
/** The times of change that this tab has seen. Any other was written by another tab. */
const seen = new Set([0]);

/** Every model that was changed is kept apart, so that opening another loses nothing. So are two tabs' changes to one model. */
export async function keep(work: Work): Promise<void> {
  const key = work.changed === 0 ? unchanged : work.id;
  try {
    sessionStorage.setItem(latest, key);
    localStorage.setItem(latest, key);
    seen.add(work.changed);
    const present = { ...work };
    const unlessTaken = (kept = present) => {
      if (seen.has(kept.changed)) return present;
      if (work.id === key) work.id = newWorkId();
      return kept;
    };
    await update(key, unlessTaken, store);
    if (work.id !== present.id) await keep(work);
  } catch {
    if (!hasWarned) notify("This browser is not keeping your work. Save the model before you leave the page.");
    hasWarned = true;
  }
}

/** The work of this tab before a reload, or else the latest of any tab. */
export async function lastWork(): Promise<Work | undefined> {
  try {
    return await get<Work>(sessionStorage.getItem(latest) ?? localStorage.getItem(latest) ?? unchanged, store);
  } catch {
    return undefined;
  }
}

export async function ownWorks(): Promise<Work[]> {
  const all = await values<Work>(store).catch(() => []);
  return all.filter((work) => work.changed > 0).sort((one, other) => other.changed - one.changed);
}

/** The files that are still being brought. A phone may reload the page while its user copies the next matrix. */
export const keepDraft = (files: DataFile[]): Promise<void> => set(draft, files, store).catch(() => undefined);
export const lastDraft = async (): Promise<DataFile[]> => (await get<DataFile[]>(draft, store).catch(() => undefined)) ?? [];

export const forget = (work: Work): Promise<void> => del(work.id, store);
