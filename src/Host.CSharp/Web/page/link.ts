/** A model in the fragment of a link, which browsers never send to a server. */

import { fromBase64, mostBytes, plainName, toBase64, type DataFile } from "./files";
import { newWork, type Fields, type Work } from "./work";

const prefix = "#model=";
/** Mail and chat programs cut longer links. */
const longest = 60_000;

/** Undefined where it would be too long. Only `files` go into it, and not the others of the work. */
export async function linkTo(work: Work, files: DataFile[]): Promise<string | undefined> {
  const { name, text, question } = work;
  const json = JSON.stringify({ name, text, question, fields: work.fields[question] ?? {}, files });
  const packed = await new Response(new Blob([json]).stream().pipeThrough(new CompressionStream("deflate"))).arrayBuffer();
  const code = toBase64(new Uint8Array(packed)).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
  return code.length > longest ? undefined : location.href.replace(/#.*/, "") + prefix + code;
}

export const isLink = (fragment: string): boolean => fragment.startsWith(prefix);

/** Undefined for a link that is cut short, too large or not one of ours. */
export async function readLink(fragment: string): Promise<Work | undefined> {
  try {
    const packed = fromBase64(fragment.slice(prefix.length).replaceAll("-", "+").replaceAll("_", "/"));
    const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate")).pipeThrough(limited());
    return toWork((await new Response(stream).json()) as Record<string, unknown>);
  } catch {
    return undefined;
  }
}

function limited(): TransformStream<Uint8Array, Uint8Array> {
  let length = 0;
  return new TransformStream({
    transform(chunk, output) {
      length += chunk.length;
      if (length > 2 * mostBytes) output.error();
      else output.enqueue(chunk);
    },
  });
}

function toWork({ name, text, question, fields, files }: Record<string, unknown>): Work | undefined {
  if (typeof name !== "string" || typeof text !== "string" || typeof question !== "string") return undefined;
  if (!isFields(fields) || !Array.isArray(files) || !files.every(isFile)) return undefined;
  return newWork(plainName(name), text, {
    question,
    fields: { [question]: fields },
    files: files.map((file) => ({ name: plainName(file.name), base64: file.base64 })),
  });
}

function isFields(value: unknown): value is Fields {
  return value instanceof Object && Object.values(value).every((field) => ["string", "boolean"].includes(typeof field));
}

function isFile(value: Partial<Record<keyof DataFile, unknown>> | null): value is DataFile {
  return (
    typeof value?.name === "string" && typeof value.base64 === "string" && toBase64(fromBase64(value.base64)) === value.base64
  );
}
