/** The page gives the command's numbers. What it saves is compared with what its own shell line prints for the model that it saves. */

import { expect } from "@playwright/test";
import { examples, inShell } from "./site";
import { test, type Visitor } from "./visitor";

type Json = Record<string, unknown>;

/** A browser has no fused multiply-add, so sums differ in their last digits and a search may end elsewhere within its error. */
const closeness = 1e-4;

function differences(page: unknown, command: unknown, path = "", error = 0): string[] {
  if (typeof page === "number" && typeof command === "number") {
    const isClose = Math.abs(page - command) <= error + closeness * Math.max(Math.abs(command), 1e-3);
    return isClose ? [] : [`${path}: ${String(page)}, not ${String(command)}`];
  }
  if (!(page instanceof Object && command instanceof Object))
    return page === command ? [] : [`${path}: ${JSON.stringify(page)}, not ${JSON.stringify(command)}`];
  const [ours, theirs] = [page as Json, command as Json];
  const stated = Number(ours.error ?? 0) + Number(theirs.error ?? 0);
  // Errors at the level of rounding differ, and messages quote them. The codes of the messages are compared.
  const keys = Object.keys({ ...ours, ...theirs }).filter((key) => !/^(errors?|message)$/.test(key));
  return keys.flatMap((key) => differences(ours[key], theirs[key], `${path}.${key}`, key === "value" ? stated : 0));
}

async function compare(visitor: Visitor, label: string): Promise<void> {
  await visitor.settled();
  await expect(visitor.page.getByRole("status").first(), label).toHaveText("Up to date.");
  await visitor.save("Save the model");
  const saved: unknown = JSON.parse(await visitor.save("Save JSON"));
  const line = await visitor.code("shell");
  const print = (format: string) => JSON.parse(inShell(`${line} --format ${format}`, visitor.folder)) as Json;
  // The page gets a bundle, as R and Python do. Rows have none.
  const printed = line.startsWith("popfun sweep") ? print("json") : print("bundle").json;
  expect.soft(differences(saved, printed), label).toEqual([]);
}

// Each part starts the page once.
const parts = 4;

for (let part = 0; part < parts; part++) {
  test(`examples answer their questions as the command does, with a figure (${String(part + 1)})`, async ({ page, visitor }) => {
    await visitor.arrive();
    for (const { name } of examples.filter((_, index) => index % parts === part)) {
      await visitor.openExample(name);
      await visitor.settled();
      // Keys that are asked for by name have no figure.
      if (!/analyze .*--report/.test(await visitor.code("shell")))
        expect.soft(await page.locator("#result img").count(), name).toBeGreaterThan(0);
      await compare(visitor, name);
    }
  });
}

test("every command is a question, and none of them is left without a reply", async ({ page, visitor }) => {
  await visitor.arrive();
  await visitor.openExample("annual-plant");
  const listed = inShell("popfun --help").matchAll(/^ {2}popfun (\w+)/gm);
  for (const command of Array.from(listed, ([, name = ""]) => name).filter((name) => name !== "example")) {
    await visitor.ask(command);
    await visitor.settled();
    await expect(page.locator("#question")).toHaveText(/\?$/);
    await expect(page.locator("#result")).toContainText(/\w/);
    await expect(page.locator("#result")).not.toContainText(/PopFun itself failed|could not go on/);
  }
});

test("a model with a dense matrix of 170 stages gets its eigenvalues on one thread", async ({ visitor }) => {
  const rows = Array.from({ length: 170 }, (_, row) =>
    Array.from({ length: 170 }, (_, column) => (row === 0 ? 0.2 : row === column + 1 ? 0.9 : 0)).join(),
  );
  await visitor.arrive();
  await visitor.bring({ "large.csv": rows.join("\n") });
  await visitor.press("Use this model");
  await expect(visitor.page.locator("#intake")).toBeHidden();
  await compare(visitor, "170 stages");
  await expect(visitor.page.locator("#details")).toContainText("damping ratio");
});
