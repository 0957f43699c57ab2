/** The built site on loopback, and the command to hold it to. They are named in POPFUN_SITE and POPFUN_COMMAND. */

import { execFileSync, spawnSync } from "node:child_process";
import { basename, dirname, resolve } from "node:path";
import { context } from "esbuild";

function setting(name: string): string {
  const value = process.env[name];
  if (!value) throw new Error(`Set ${name}.`);
  return resolve(value);
}

export const site = setting("POPFUN_SITE");
export const command = setting("POPFUN_COMMAND");

export const launchOptions = {
  executablePath:
    process.env.CHROMIUM ??
    execFileSync("sh", ["-c", "command -v chromium || command -v chromium-browser"], { encoding: "utf8" }).trim(),
  args: [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
  ],
};

/** Serves the folder above the site, so that the page is under a sub-path. */
export async function serve(): Promise<{ url: string; close: () => Promise<void> }> {
  const server = await context({ logLevel: "silent" });
  const { port } = await server.serve({ servedir: dirname(site), host: "127.0.0.1", port: 0 });
  return { url: `http://127.0.0.1:${String(port)}/${basename(site)}/`, close: () => server.dispose() };
}

/** What a line of the shell prints, with `popfun` as the command. */
export function inShell(line: string, cwd = "."): string {
  const { stdout, stderr, status } = spawnSync("sh", ["-c", `popfun() { "$0" "$@"; }; ${line}`, command], {
    cwd,
    encoding: "utf8",
  });
  if (status !== 0) throw new Error(`${line}: ${stderr}`);
  return stdout;
}

export const examples = (JSON.parse(inShell("popfun example --format json")) as { examples: { name: string }[] }).examples;
