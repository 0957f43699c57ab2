/** For benchmarks/browser.py. Prints, as JSON, the seconds that the page takes. */

import { chromium, type Page } from "@playwright/test";
import { launchOptions, serve } from "./site";
import { Visitor } from "./visitor";

/** From a move of the first slider to a verdict that is not out of date, or to the end of all work but the figure. */
function slide(page: Page, states: string[]): Promise<number> {
  return page.evaluate(async (wanted) => {
    const [answer, slider] = [document.getElementById("answer"), document.querySelector<HTMLInputElement>("input[type=range]")];
    if (!answer || !slider) throw new Error("The example has no slider.");
    const began = performance.now();
    slider.stepUp();
    slider.dispatchEvent(new Event("input"));
    while (!wanted.includes(answer.dataset.state ?? "")) await new Promise((resolve) => setTimeout(resolve, 2));
    return (performance.now() - began) / 1000;
  }, states);
}

async function main(): Promise<void> {
  const [server, browser] = [await serve(), await chromium.launch(launchOptions)];
  const visitor = new Visitor(await browser.newPage(), server.url, "");
  const settled = () => visitor.page.waitForSelector("#answer:not([data-busy])", { timeout: 300_000 });
  const began = performance.now();
  await visitor.page.goto(server.url);
  await visitor.page.waitForSelector("#answer[data-state=current]", { timeout: 300_000 });
  const opening = (performance.now() - began) / 1000;
  const sliders: Record<string, number[]> = {};
  for (const name of process.argv.slice(2)) {
    await visitor.openExample(name);
    await visitor.ask("analyze");
    await settled();
    const times: number[] = (sliders[name] = []);
    for (let move = 0; move < 9; move++) times.push(await slide(visitor.page, ["current"]));
  }
  console.log(JSON.stringify({ opening, sliders }));
  await browser.close();
  await server.close();
}

await main();
