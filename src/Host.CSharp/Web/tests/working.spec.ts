import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect } from "@playwright/test";
import { command, serve, site } from "./site";
import { test, Visitor } from "./visitor";

/** Its lambda is `f`. */
const simple = (f: number) => `parameters: {f: ${String(f)}}\nenvironments:\n  always: {births: [[f]], survival: [[0]]}\n`;

test("the site is at most 7 MB with gzip, and gives the licences of what it holds", () => {
  const files = readdirSync(site, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  const sizes = files.map(({ parentPath, name }) => gzipSync(readFileSync(join(parentPath, name))).length);
  expect(sizes.reduce((sum, size) => sum + size)).toBeLessThanOrEqual(7e6);
  for (const name of ["CSparse", "LGPL-2.1", "@codemirror/view", "idb-keyval", "dotnet-notices"])
    expect(readFileSync(join(site, "licences.txt"), "utf8")).toContain(name);
});

test("a slider moved by the keyboard rewrites the model, and the old verdict is out of date until the new one comes", async ({
  page,
  visitor,
}) => {
  await visitor.arrive();
  await visitor.write(simple(1.5));
  await expect(visitor.verdict).toContainText("grows by 50%");
  await visitor.settled();
  const figure = await page.locator("#figure img").getAttribute("src");
  const seen = page.evaluate(
    () =>
      new Promise((resolve) => {
        addEventListener("input", () => {
          const text = (id: string) => document.getElementById(id)?.textContent;
          resolve([document.getElementById("answer")?.dataset.state, text("status")?.slice(0, 11), text("saves")]);
        });
      }),
  );
  await page.getByRole("slider", { name: "f" }).press("ArrowLeft");
  expect(await seen).toEqual(["stale", "Out of date", ""]);
  for (let step = 0; step < 9; step++) await page.keyboard.press("ArrowLeft");
  await visitor.settled();
  await expect(visitor.verdict).toContainText("grows by 40%");
  expect(await visitor.save("Save the model")).toBe(simple(1.4));
  expect(await visitor.save("Save the figure")).toMatch(/^<svg/);
  expect(await page.locator("#figure img").getAttribute("src")).not.toBe(figure);
});

test("the editor completes from the schema, and marks a problem at its line", async ({ page, visitor }) => {
  await visitor.arrive();
  await visitor.write("time: discrete\nenvironments:\n  always:\n    ");
  await page.keyboard.type("surv");
  await page.getByRole("option", { name: "survival" }).click();
  await page.keyboard.insertText("[[oops]]\n    births: [[1]]");
  await expect(visitor.verdict).toContainText("'oops' is not a number");
  await expect(page.locator(".cm-lintRange-error")).toHaveText("survival: [[oops]]");
  await visitor.press("Go to line 4");
  await expect(visitor.editor).toBeFocused();
  await page.keyboard.press("Tab");
  await expect(visitor.editor).not.toBeFocused();
});

test("long work gives a rough answer first, shows its progress and can be stopped", async ({ page, visitor }) => {
  await visitor.arrive();
  await visitor.ask("simulate");
  // Hours of work, on any machine.
  await page.locator("#form [name=until]").fill("1000");
  await page.getByText("More options").first().click();
  await page.locator("#form [name=paths]").fill("100000");
  await expect(page.locator("#status")).toContainText("rough answer");
  await expect(page.locator("#progress")).toContainText(/\d s\./);
  // Files are read meanwhile.
  await visitor.bring({ "one.csv": "0,3\n0.5,0.6" });
  await expect(page.locator("#intake-preview")).toContainText("The model is valid");
  await visitor.press("Close");
  await visitor.press("Stop");
  await expect(page.locator("#status")).toContainText("Stopped before the end");
  await expect(visitor.verdict).toContainText("from 590");
  await visitor.ask("analyze");
  await expect(page.locator("#status")).toHaveText("Up to date.");
});

test("a reload, another example and a damaged link lose nothing, even with the server gone", async ({ page, visitor }) => {
  const server = await serve();
  await visitor.arrive(server.url);
  await visitor.write(simple(1.25));
  await expect(visitor.verdict).toContainText("grows by 25%");
  await page.waitForFunction(() => navigator.serviceWorker.controller !== null);
  await server.close();
  await page.goto("about:blank");
  await visitor.arrive(`${server.url}#model=eJyrVspLzE1VslLK`);
  await expect(page.locator("#notice")).toContainText("cut short or damaged");
  await expect(visitor.verdict).toContainText("grows by 25%");
  await visitor.openExample("wet-and-dry");
  await page.reload();
  await expect(page.locator("#model-name")).toHaveText("wet-and-dry.yaml");
  await visitor.openExample("orchid.yaml");
  await expect(visitor.verdict).toContainText("grows by 25%");
});

test("two tabs that change one model both keep their changes, and pasted cells outlast a reload", async ({ page, visitor }) => {
  await visitor.arrive();
  await visitor.write(simple(1.25));
  await expect(visitor.verdict).toContainText("grows by 25%");
  const other = new Visitor(await page.context().newPage(), visitor.url, visitor.folder);
  await other.arrive();
  await other.write(simple(1.5));
  await expect(other.verdict).toContainText("grows by 50%");
  await visitor.press("Your data");
  await page.getByLabel("Or paste cells").fill("0\t3\n0.5\t0.6");
  await visitor.press("Add the cells");
  await expect(page.locator("#intake-preview")).toContainText("As it was understood");
  await visitor.press("Close");
  await visitor.ask("check");
  await visitor.settled();
  await other.page.reload();
  await expect(other.editor).toContainText("f: 1.5");
  await page.reload();
  await expect(visitor.editor).toContainText("f: 1.25");
  await visitor.press("Your data");
  await expect(page.locator("#intake-files")).toContainText("pasted-1.txt");
});

test("advice leads to the page's own fields and questions, and a value that is sent is always seen", async ({
  page,
  visitor,
}) => {
  await visitor.arrive();
  await page.locator("#notes").getByRole("link", { name: "Numbers to give" }).click();
  await page.keyboard.type("meanStructure");
  await expect(page.locator("#code-shell")).toContainText("--report meanStructure");

  await visitor.bring({ "points.csv": "grazing\n0.1\n" });
  await visitor.readAs("data");
  await visitor.press("Add the files");
  await visitor.ask("sweep");
  await page.getByText("More options").first().click();
  await page.locator("#form [name=points]").selectOption("points.csv");
  await visitor.press("Remove points.csv");
  await expect(page.locator("#form [name=points]")).toHaveValue("points.csv");
  await visitor.ask("sensitivity");
  await page.getByRole("link", { name: "What else can I ask?" }).click();
  await expect(page.locator("#details")).toContainText("growthRate");
});

test("a model with plans has them compared, and one can be picked", async ({ page, visitor }) => {
  await visitor.arrive();
  await visitor.write(
    `${simple(1.25)}uncertain: {f: {law: lognormal, mean: 1.25, sd: 0.1}}\nplans: {nothing --seed: {}, fence: {f: 2}}\n`,
  );
  await visitor.ask("uncertainty");
  await expect(page.getByLabel("Compare the plans")).toBeChecked();
  await expect(page.locator(".headline").first()).toContainText(/'fence'.*'nothing --seed'/);
  await visitor.ask("analyze");
  await page.getByLabel("Plan", { exact: true }).fill("fence");
  await expect(visitor.verdict).toContainText("R0 = 2");
});

test("a link gives another person the model and the question, and its names stay text", async ({ browser, page, visitor }) => {
  const name = "<img src=x onerror=alert(1)>";
  await visitor.arrive();
  await visitor.write(
    `stages: ["${name}", "</svg><script>"]\nenvironments:\n  always: {births: [[0, 2], [0, 0]], survival: [[0, 0], [0.5, 0.5]]}\n`,
  );
  await visitor.ask("report");
  await visitor.press("Share");
  await expect(page.getByLabel("The link")).toHaveValue(/#model=/);
  const link = await page.getByLabel("The link").inputValue();
  await visitor.press("Close");
  await visitor.settled();
  expect(await visitor.save("Save the report")).toContain("R0 = 2");
  const other = await browser.newPage();
  await other.goto(link);
  await expect(other.locator("#details")).toContainText(name);
  await expect(other.locator("#result script, #result img:not([src^='data:'])")).toHaveCount(0);
  expect(other.url()).toBe(visitor.url);
  await other.close();
});

test("the R and Python that the page shows give its answers", async ({ visitor }) => {
  const clients = join(import.meta.dirname, "../../../../clients");
  const options = {
    cwd: visitor.folder,
    encoding: "utf8",
    env: { ...process.env, POPFUN_COMMAND: command, PYTHONPATH: `${clients}/python/src`, R_LIBS: visitor.folder },
  } as const;
  execFileSync("R", ["CMD", "INSTALL", "--no-docs", "--no-byte-compile", `--library=${visitor.folder}`, `${clients}/r`], {
    ...options,
    stdio: "pipe",
  });
  await visitor.arrive();
  await visitor.write(
    "parameters: {f: 2}\nenvironments:\n  always: {births: [[0, f], [0, 0]], survival: [[0, 0], [0.5, 0.5]]}\ninitial: {population: [10, 20]}\n",
  );
  await visitor.save("Save the model");
  const questions = [
    { question: "sweep", fields: { vary: "f=1:3:2", report: "r0,lambda" }, answer: "1.5" },
    { question: "compare", fields: { with: "f=3.25", of: "r0" }, answer: "1.25" },
    { question: "simulate", fields: { until: "1", count: "2-2" }, answer: "from 20 to 15" },
  ];
  for (const { question, fields, answer } of questions) {
    await visitor.ask(question);
    await visitor.page.getByText("More options").first().click();
    for (const [name, value] of Object.entries<string>(fields)) await visitor.page.locator(`#form [name=${name}]`).fill(value);
    await expect(visitor.page.locator("#answer[data-state=current] #result")).toContainText(answer);
    expect(execFileSync("Rscript", ["-"], { ...options, input: await visitor.code("r") })).toContain(answer);
    expect(execFileSync("/usr/bin/python3", ["-B", "-c", await visitor.code("python")], options)).toContain(answer);
  }
});
