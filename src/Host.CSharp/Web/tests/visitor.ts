/** What a user does on the page. Every test also fails on a script error, a breach of the policy or a request to elsewhere. */

import { readFileSync, mkdirSync } from "node:fs";
import { AxeBuilder } from "@axe-core/playwright";
import { test as base, expect, type Page } from "@playwright/test";
import { serve } from "./site";

export class Visitor {
  constructor(
    readonly page: Page,
    readonly url: string,
    /** Where saved files go. */
    readonly folder: string,
  ) {}

  get verdict() {
    return this.page.locator("#verdict");
  }

  get editor() {
    return this.page.getByRole("textbox", { name: "The model" });
  }

  async arrive(url = this.url): Promise<void> {
    await this.page.goto(url);
    await this.settled();
  }

  async settled(): Promise<void> {
    await expect(this.page.locator("#answer:not([data-busy])")).toBeAttached();
  }

  async press(name: string): Promise<void> {
    await this.page.getByRole("button", { name, exact: true }).click();
  }

  async openExample(name: string): Promise<void> {
    await this.press("Examples");
    await this.page.locator(".card", { has: this.page.getByText(name, { exact: true }) }).click();
  }

  async ask(command: string): Promise<void> {
    await this.page.locator(`#questions input[value=${command}]`).check();
  }

  async write(model: string): Promise<void> {
    await this.editor.focus();
    await this.page.keyboard.press("ControlOrMeta+a");
    await this.editor.evaluate((content, text) => {
      const clipboardData = new DataTransfer();
      clipboardData.setData("text/plain", text);
      content.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true, cancelable: true }));
    }, model);
  }

  async bring(files: Record<string, string | Buffer>): Promise<void> {
    if (!(await this.page.locator("#intake").isVisible())) await this.press("Your data");
    const payloads = Object.entries(files).map(([name, content]) => ({ name, mimeType: "", buffer: Buffer.from(content) }));
    await this.page.locator("#intake-picker").setInputFiles(payloads);
  }

  /** Says what the files hold. */
  async readAs(kind: string): Promise<void> {
    await this.page.locator(`#intake-kinds [value=${kind}]`).check();
  }

  async useModel(): Promise<void> {
    await this.press("Use this model");
    await expect(this.page.locator("#intake")).toBeHidden();
  }

  /** Gives the text of the file. */
  async save(label: string): Promise<string> {
    const [download] = await Promise.all([this.page.waitForEvent("download"), this.press(label)]);
    const path = `${this.folder}/${download.suggestedFilename()}`;
    await download.saveAs(path);
    return readFileSync(path, "utf8");
  }

  async code(language: "shell" | "r" | "python"): Promise<string> {
    return (await this.page.locator(`#code-${language}`).textContent()) ?? "";
  }

  /** No fault that axe-core finds, and no sideways scrolling. With POPFUN_SCREENS set, a screenshot goes in that folder. */
  async inspect(screen: string): Promise<void> {
    const { width = 0 } = this.page.viewportSize() ?? {};
    if (process.env.POPFUN_SCREENS)
      await this.page.screenshot({ path: `${process.env.POPFUN_SCREENS}/${screen}-${String(width)}.png` });
    const { violations } = await new AxeBuilder({ page: this.page }).setLegacyMode().analyze();
    expect.soft(violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${screen}, ${id}: ${html}`))).toEqual([]);
    expect.soft(await this.page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(width);
  }
}

export const test = base.extend<{ visitor: Visitor }, { url: string }>({
  url: [
    // eslint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from this pattern.
    async ({}, use) => {
      const server = await serve();
      await use(server.url);
      await server.close();
    },
    { scope: "worker" },
  ],
  visitor: async ({ page, url }, use, { outputDir }) => {
    const faults: string[] = [];
    page.on("pageerror", ({ message }) => faults.push(message));
    page.on("console", (message) => {
      if (/Content.Security.Policy/i.test(message.text())) faults.push(message.text());
    });
    page.context().on("request", (request) => {
      if (!/^(blob:|data:|http:\/\/127\.0\.0\.1:)/.test(request.url())) faults.push(request.url());
    });
    mkdirSync(outputDir, { recursive: true });
    await use(new Visitor(page, url, outputDir));
    expect(faults).toEqual([]);
  },
});
