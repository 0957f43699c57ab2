import { defineConfig } from "@playwright/test";
import { launchOptions } from "./site";

export default defineConfig({
  // These only end a test that hangs. No test depends on the speed of the machine.
  timeout: 400_000,
  expect: { timeout: 90_000 },
  workers: 2,
  fullyParallel: true,
  forbidOnly: true,
  reporter: "list",
  outputDir: "../test-results",
  use: { launchOptions, viewport: { width: 1366, height: 850 }, actionTimeout: 90_000 },
});
