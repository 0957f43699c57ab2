import { expect } from "@playwright/test";
import { test } from "./visitor";

for (const viewport of [
  { width: 375, height: 740 },
  { width: 1366, height: 850 },
]) {
  test(`no screen has a fault at a width of ${String(viewport.width)}`, async ({ page, visitor }) => {
    await page.setViewportSize(viewport);
    await visitor.arrive();
    await expect(visitor.verdict).toContainText("The population declines by 3.36% per year");
    await visitor.inspect("first");

    await page.locator("#parameters").evaluate((drawer: HTMLDetailsElement) => (drawer.open = true));
    await page.getByRole("slider", { name: "grazing" }).fill("0.3");
    await visitor.settled();
    await expect(page.locator(".headline")).toBeInViewport();
    await visitor.inspect("sliders");

    await visitor.press("Examples");
    await visitor.inspect("examples");
    await visitor.press("Close");
    await visitor.openExample("dengue");
    await visitor.settled();
    await page.getByText("More options").first().click();
    await visitor.inspect("options");

    await visitor.openExample("songbird");
    await visitor.ask("report");
    await visitor.settled();
    await page.locator("#details figure").first().scrollIntoViewIfNeeded();
    await visitor.inspect("report");

    await visitor.ask("analyze");
    await visitor.write("stages: [young, old]\nenvironments:\n  always:\n    matrix: [[0, f], [0.5, 0]]\n");
    await visitor.settled();
    await page.getByText("Do the same elsewhere").click();
    await visitor.inspect("problem");

    await visitor.press("Share");
    await visitor.inspect("share");
    await visitor.press("Close");

    await visitor.bring({ "wet.csv": ",young,old\nyoung,0,3\nold,0.5,0.6", "dry.csv": ",young,old\nyoung,0,1\nold,0.2,0.5" });
    await expect(page.locator("#intake .problems")).toBeVisible();
    await visitor.inspect("files");
    await page.getByLabel("Order of the years").last().selectOption("independent");
    await page.getByLabel("Births into young").check();
    await expect(page.locator(".birth")).toBeVisible();
    await page.locator(".birth").scrollIntoViewIfNeeded();
    await visitor.inspect("births");
    await page.locator("#intake figure").scrollIntoViewIfNeeded();
    await visitor.inspect("understood");
    await visitor.useModel();

    await visitor.ask("sensitivity");
    await visitor.settled();
    await page.locator("#figure").scrollIntoViewIfNeeded();
    await visitor.inspect("figure");
    // Its letters are 13 pixels high as drawn, and would be unreadable at half that.
    const scale = await page.locator("#figure img").evaluate((image: HTMLImageElement) => image.width / image.naturalWidth);
    expect(scale).toBeGreaterThan(0.75);
  });
}
