// Chromium, driven as a person would. Any console error, and any request to another host, fails the test.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { expect } from "chai";
import { launchChromium } from "../../scripts/chromium.js";

/** Call it inside `describe`. It gives the function that opens a tab with no cookie. */
export function useBrowser() {
  let browser;
  const tabs = [];
  before(async () => (browser = await launchChromium()));
  afterEach(async () => {
    const opened = tabs.splice(0);
    const complaints = opened.flatMap(({ errors, expected }) => errors.filter((text) => !expected?.test(text)));
    await Promise.all(opened.map(({ context }) => context.close()));
    expect(complaints).to.deep.equal([]);
  });
  after(() => browser.close());

  /** `expected` matches what the browser itself logs of a request that is meant to fail. `wallet` answers EIP-1193. */
  return async (url, { expected = undefined, wallet = undefined, ...options } = {}) => {
    const context = await browser.newContext({ viewport: { width: 1440, height: 900 }, locale: "en-GB", ...options });
    context.setDefaultTimeout(20_000);
    const errors = [];
    tabs.push({ context, errors, expected });
    const page = await context.newPage();
    page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
    page.on("pageerror", (error) => errors.push(error.message));
    page.on("dialog", (dialog) => errors.push(`a dialog: ${dialog.message()}`));
    page.on(
      "request",
      (sent) => /^(blob:)?http:\/\/127\.0\.0\.1:/.test(sent.url()) || errors.push(`it asked ${sent.url()}`),
    );
    if (wallet !== undefined) {
      await page.exposeFunction("askWallet", wallet);
      await page.addInitScript("window.ethereum = { request: (request) => askWallet(request) }");
    }
    await page.goto(url);
    return page;
  };
}

/** Waits until nothing on the page is loading. */
export async function settled(page) {
  await page.locator("h1").waitFor();
  await page.waitForFunction(
    () => !document.querySelector("[aria-busy=true]") && !document.body.innerText.includes("Loading…"),
  );
}

export const button = (scope, name) => scope.getByRole("button", { name, exact: true });
export const card = (page, text) => page.locator("section", { hasText: text });

/** Opens a page of the dashboard at `url`, by the function that `useBrowser` gave. */
export async function openSignedIn(open, url, key, path, options) {
  const page = await open(`${url}/#key=${key}`, options);
  await page.getByRole("navigation").waitFor();
  await page.goto(`${url}/#${path}`);
  await settled(page);
  return page;
}

const AXE = readFileSync(createRequire(import.meta.url).resolve("axe-core/axe.min.js"), "utf8");

/** What axe finds that is serious or worse, and whether the page is wider than the window. */
export async function faultsOf(page) {
  if (await page.evaluate("typeof axe === 'undefined'")) await page.evaluate(AXE);
  const { violations } = await page.evaluate("axe.run({ resultTypes: ['violations'] })");
  const faults = violations
    .filter(({ impact }) => impact === "serious" || impact === "critical")
    .map(({ id, nodes }) => `${id}: ${nodes[0].html}`);
  const overflow = await page.evaluate(() => document.documentElement.scrollWidth - innerWidth);
  return overflow > 0 ? [...faults, `${overflow} pixels too wide`] : faults;
}

/** Presses Tab until that element has the focus. */
export async function tabTo(page, locator) {
  const element = await locator.elementHandle();
  for (let presses = 0; presses < 200; presses++) {
    if (await element.evaluate((node) => node === document.activeElement)) return;
    await page.keyboard.press("Tab");
  }
  expect.fail(`Tab never reaches ${locator}`);
}
