import { defineConfig } from "@playwright/test";
import { launchOptions } from "./site";

export default defineConfig({
  timeout: 240_000,
  expect: { timeout: 120_000 },
  workers: 2,
  fullyParallel: true,
  forbidOnly: true,
  reporter: "list",
  outputDir: "../test-results",
  use: { launchOptions, viewport: { width: 1366, height: 850 }, actionTimeout: 30_000 },
});
