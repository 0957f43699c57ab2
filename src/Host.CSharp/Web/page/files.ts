export interface DataFile {
  name: string;
  base64: string;
}

/** The most that one request may hold. A browser reads many times more slowly than the command. */
export const mostBytes = 5_000_000;
export const overLimit = `over the ${String(mostBytes / 1e6)} MB that this page takes`;

export function toBase64(bytes: Uint8Array): string {
  let text = "";
  for (let start = 0; start < bytes.length; start += 0x8000)
    text += String.fromCharCode(...bytes.subarray(start, start + 0x8000));
  return btoa(text);
}

export const fromBase64 = (text: string): Uint8Array<ArrayBuffer> =>
  Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));

export const bytesIn = (files: DataFile[]): number => files.reduce((sum, file) => sum + 0.75 * file.base64.length, 0);

/** A name that no command takes for a flag, a folder, a pattern or a built-in example. */
export const plainName = (name: string): string => name.replace(/[\p{C}/\\:*?]/gu, "_").replace(/^-|^$/, "_");

export const stem = (name: string): string => name.replace(/\.[^.]*$/, "");

export const isModelFile = (name: string): boolean => /\.(ya?ml|json)$/i.test(name);

/** Undefined unless the file is UTF-8. */
export function textOf(file: DataFile): string | undefined {
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(fromBase64(file.base64));
  } catch {
    return undefined;
  }
}

/** A guess at the headings of a text table, only to suggest them. */
export function columnsOf(file?: DataFile): string[] {
  const [line = ""] = new TextDecoder()
    .decode(fromBase64(file?.base64.slice(0, 4000) ?? ""))
    .trim()
    .split(/[\r\n]/);
  const names = line.split(/[\t;]/.exec(line)?.[0] ?? ",").map((name) => name.trim().replace(/^"(.*)"$/, "$1"));
  return names.length > 1 && !/[\p{C}\uFFFD]/u.test(names.join()) ? names.filter(Boolean).slice(0, 40) : [];
}

/** A later file replaces an earlier one of the same name. */
export const merged = (files: DataFile[], added: DataFile[]): DataFile[] => [
  ...new Map([...files, ...added].map((file) => [file.name, file])).values(),
];
