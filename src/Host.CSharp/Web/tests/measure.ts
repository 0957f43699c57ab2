/** For benchmarks/browser.py: the seconds that the page takes, as JSON. Each argument is EXAMPLE:COMMAND. */

import { chromium, type Page } from "@playwright/test";
import { launchOptions, serve } from "./site";
import { Visitor } from "./visitor";

const moves = 7;

/** From a move of the first slider, forth or back, to a whole answer. */
function slide(page: Page, steps: number): Promise<number> {
  return page.evaluate(async (by) => {
    const [answer, slider] = [document.getElementById("answer"), document.querySelector<HTMLInputElement>("input[type=range]")];
    if (!answer || !slider) throw new Error("The example has no slider.");
    const began = performance.now();
    slider.stepUp(by);
    slider.dispatchEvent(new Event("input"));
    while (answer.dataset.state !== "current") await new Promise((resolve) => setTimeout(resolve, 2));
    return (performance.now() - began) / 1000;
  }, steps);
}

const [server, browser] = [await serve(), await chromium.launch(launchOptions)];
const visitor = new Visitor(await browser.newPage(), server.url, "");
visitor.page.setDefaultTimeout(300_000);
const began = performance.now();
await visitor.page.goto(server.url);
await visitor.page.waitForSelector("#answer[data-state=current]");
const opening = (performance.now() - began) / 1000;
const slides = [];
for (const [example = "", command = ""] of process.argv.slice(2).map((word) => word.split(":"))) {
  await visitor.openExample(example);
  await visitor.ask(command);
  await visitor.page.waitForSelector("#answer:not([data-busy])");
  const seconds = [];
  for (let move = 0; move < moves; move++) seconds.push(await slide(visitor.page, move % 2 === 0 ? 1 : -1));
  slides.push({ example, command, seconds, line: await visitor.code("shell") });
}
console.log(JSON.stringify({ opening, slides }));
await browser.close();
await server.close();
