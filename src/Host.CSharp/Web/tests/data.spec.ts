import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "@playwright/test";
import { inShell } from "./site";
import { test } from "./visitor";

const data = join(import.meta.dirname, "../../../../../shared/data");

test("for pasted and dropped matrices the page asks how they follow each other, and which cells are births", async ({
  page,
  visitor,
}) => {
  await visitor.arrive();
  await visitor.press("Your data");
  await page.getByLabel("Or paste cells").fill("\tyoung\told\nyoung\t0\t3\nold\t0,5\t0,6\n");
  await page.getByLabel("A name for the cells").fill("wet");
  await visitor.press("Add the cells");
  const dataTransfer = await page.evaluateHandle(() => {
    const dropped = new DataTransfer();
    dropped.items.add(new File([",young,old\nyoung,0,1\nold,0.2,0.5"], "dry.csv"));
    return dropped;
  });
  await page.dispatchEvent("#intake", "drop", { dataTransfer });
  await expect(page.locator("#intake .problems")).toContainText("nothing says how they follow each other");
  await expect(page.getByRole("button", { name: "Use this model" })).toBeDisabled();
  await page.getByRole("link", { name: "cycle" }).click();
  await page.getByLabel("Births into young").check();
  await expect(page.locator("#intake-births .birth")).toHaveText(["3"]);
  // Cells that are pasted and not yet added are not left out in silence.
  await page.getByLabel("Or paste cells").fill("1\t2");
  await expect(page.getByRole("button", { name: "Use this model" })).toBeDisabled();
  await page.getByLabel("Or paste cells").clear();
  await visitor.press("Use this model");
  // The product of the two matrices is [[0.5, 0.6], [0.25, 0.9]], whose root is 0.7 + sqrt(0.19).
  await expect(visitor.verdict).toContainText(`r = ${(Math.log(0.7 + Math.sqrt(0.19)) / 2).toFixed(4)}`);
  await expect(visitor.verdict).toContainText("R0 = ");
});

test("a seed bank is left out of the births, and a matrix gets parameters to solve for", async ({ page, visitor }) => {
  await visitor.arrive();
  await visitor.bring({ "herb.csv": ",seed,plant\nseed,0.5,0.8\nplant,0.25,0.2" });
  await page.getByLabel("Births into seed").check();
  await expect(page.getByRole("link", { name: "Read the note first" })).toBeVisible();
  await page.getByLabel("Births from plant").check();
  await expect(page.locator("#intake-births .birth")).toHaveText(["0.8"]);
  await visitor.useModel();
  // A seed comes up with the chance 1/2, and a plant lives 1.25 years.
  await expect(visitor.verdict).toContainText("R0 = 0.5");
  await visitor.ask("threshold");
  await visitor.verdict.getByRole("button", { name: "Add parameters" }).click();
  await expect(visitor.verdict).toContainText("breaks even at fertility = 2");

  await visitor.ask("compare");
  await page.getByRole("link", { name: "Bring a file" }).click();
  await visitor.bring({ "mown.csv": ",seed,plant\nseed,0.5,1.6\nplant,0.25,0.2" });
  await visitor.press("Add the files");
  await expect(visitor.verdict).toContainText(/Lambda goes from [\d.]+ to 1,/);
  expect(await visitor.save("Save mown.csv")).toContain("1.6");
});

test("counts of cases take the place of a model's observations, and are fitted", async ({ page, visitor }) => {
  const reports = [20, 30, 90, 280, 900, 1600, 2100, 1700, 1200, 400];
  const lines = reports.map((count, week) => `${String(7 * week + 7)};${String(count)}`);
  await visitor.arrive();
  await visitor.openExample("weekly-cases");
  await visitor.bring({ "town.csv": ["day;new cases", ...lines].join("\n") });
  await visitor.readAs("cases");
  await expect(page.locator("#intake-columns")).toHaveText("The columns are day, new cases.");
  await expect(page.locator("#intake [name=mean]")).toHaveValue("reported * cases");
  await page.locator("#intake [name=time]").fill("day");
  await page.locator("#intake [name=total]").fill("new cases");
  await visitor.useModel();
  await expect(visitor.verdict).toContainText("Fitted to 10 observations, R0 is 1.");
});

test("a census becomes a model that keeps the doubt of its counts", async ({ page, visitor }) => {
  const fates = ["young,adult,0", "young,dead,0", "adult,adult,2", "adult,dead,2"];
  await visitor.arrive();
  await visitor.bring({ "fates.csv": ["stage,fate,chicks", ...fates, ...fates, ...fates].join("\n") });
  await visitor.press("A census of individuals");
  await page.locator("#intake").getByLabel("Offspring").fill("young=chicks");
  await expect(page.locator("#intake-preview")).toContainText("births of young");
  await visitor.press("Use this model");
  await expect(visitor.verdict).toContainText("R0 = 2");
  await visitor.ask("uncertainty");
  await expect(page.locator("#details")).toContainText("95% range");
  await expect(page.getByRole("img", { name: "The draws of" })).toBeVisible();
  // The census is shown as the model reads it.
  await visitor.ask("fit");
  await expect(page.locator("#details")).toContainText("births of young");
  await expect(page.getByRole("img", { name: "The life cycle" })).toBeVisible();
});

test("a workbook, a series of counts and a table of matrices are read as the command reads them", async ({ page, visitor }) => {
  await visitor.arrive();
  await visitor.bring({ "grizzly.csv": readFileSync(join(data, "grizzly.csv")) });
  await visitor.press("Counts of a population over time");
  await page.locator("#intake [name=time]").fill("year");
  await page.locator("#intake [name=total]").fill("N");
  const [trend = ""] = inShell("popfun fit grizzly.csv --time year --total N", data).split("\n");
  await expect(page.locator("#intake .headline")).toHaveText(trend);
  await expect(page.getByRole("img", { name: "The counts and their trend" })).toBeVisible();
  await visitor.useModel();
  await expect(visitor.verdict).toContainText(trend);
  await visitor.ask("analyze");
  await expect(visitor.verdict).toContainText("grows");

  await visitor.bring({ "soft-coral.xlsx": readFileSync(join(data, "soft-coral.xlsx")) });
  await expect(page.locator("#intake-preview")).toContainText("This is a table and no matrix");
  await page.locator("#intake [name=range]").fill("G2:K6");
  await visitor.useModel();
  const [growth = ""] = inShell("popfun analyze soft-coral.xlsx --range G2:K6", data).split("\n");
  await expect(visitor.verdict).toContainText(growth);

  await visitor.bring({ "many.csv": "site,matA\nfen,[0 2;0.5 0.5]\nhill,[0 3;0.5 0.5]\n" });
  await visitor.readAs("batch");
  await visitor.press("Add the files");
  await expect(page.getByRole("row", { name: "hill" })).toContainText("1.5");
  await visitor.settled();
  expect(await visitor.save("Save CSV")).toMatch(/^site,.*\nfen,.*\nhill,/);
});

test("a bad file leaves the model as it was, and one that is too large is refused with the command", async ({
  page,
  visitor,
}) => {
  await visitor.arrive();
  await visitor.bring({ "<b>photo.csv": Buffer.from([0x89, 0x50, 0x4e, 0x47, 13, 10, 26, 10, 0, 1, 2]) });
  await expect(page.locator("#intake .problems")).toContainText("<b>photo.csv");
  await visitor.press("Remove <b>photo.csv");
  await visitor.bring({ "all plots.csv": "0,1\n".repeat(1_300_000) });
  await expect(page.locator("#intake-refusal")).toContainText("popfun analyze 'all plots.csv'");
  await page.keyboard.press("Escape");
  await expect(page.locator("#model-name")).toHaveText("orchid.yaml");
  await expect(visitor.verdict).toContainText("declines by 3.36%");
});

test("an SBML file becomes a model once its infected species are named", async ({ page, visitor }) => {
  const species = (id: string, size: number) => `<species id="${id}" compartment="c" initialAmount="${String(size)}"/>`;
  const reaction = (from: string, to: string, factors: string) =>
    `<reaction id="${from}${to}" reversible="false"><listOfReactants><speciesReference species="${from}"/></listOfReactants>
    <listOfProducts><speciesReference species="${to}"/></listOfProducts>
    <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/>${factors}</apply></math></kineticLaw></reaction>`;
  await visitor.arrive();
  await visitor.bring({
    "sir.xml": `<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"><model id="sir">
      <listOfCompartments><compartment id="c" size="1"/></listOfCompartments>
      <listOfSpecies>${species("S", 1000)}${species("I", 0)}${species("R", 0)}</listOfSpecies>
      <listOfParameters><parameter id="beta" value="0.003"/></listOfParameters><listOfReactions>
      ${reaction("S", "I", "<ci>beta</ci><ci>S</ci><ci>I</ci>")}${reaction("I", "R", "<cn>2</cn><ci>I</ci>")}
      </listOfReactions></model></sbml>`,
  });
  await page.locator("#intake").getByLabel("Infected").fill("I");
  await visitor.press("Use this model");
  await expect(visitor.verdict).toContainText("R0 = 1.5");
  await expect(page.getByRole("slider", { name: "beta" })).toBeVisible();
});
