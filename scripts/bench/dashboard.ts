// How long the overview and the log take to open in Chromium, with 100,000 decisions and with 1,000.
import { getAddress, id } from "ethers";
import type { Page } from "playwright-core";
import { startSandbox, type Sandbox } from "../../src/cli/dev/sandbox.js";
import { GatedToken__factory } from "../../src/index.js";
import { launchChromium } from "../chromium.js";
import { load } from "./load.js";
import { machine, median, ratio, report } from "./report.js";

const ROUNDS = 15;
/** What each page shows once its data has come. */
const PAGES = { overview: ".chart", decisions: "tbody tr .amount" };

const browser = await launchChromium();

async function filled(decisions: number): Promise<{ sandbox: Sandbox; page: Page }> {
  const sandbox = await startSandbox({ port: 0, logLevel: "silent", rateLimit: 1e9 }, 0);
  const { url, keys, examples, dashboard } = sandbox.info;
  const data = GatedToken__factory.createInterface().encodeFunctionData("transfer", [examples.purse, 1]);
  const bodies = Array.from({ length: 1000 }, (_: unknown, index: number): string =>
    JSON.stringify({
      call: { client: examples.token, from: getAddress(id(String(index)).slice(0, 42)), data },
      lifetime: 600,
    }),
  );
  await load({ url: `${url}/v1/attestations`, apiKey: keys.requester, bodies, connections: 50 }, decisions);
  const page = await (await browser.newContext()).newPage();
  await page.goto(dashboard);
  await page.getByText(decisions.toLocaleString("en-US"), { exact: true }).first().waitFor();
  return { sandbox, page };
}

/** From a blank tab, with the app's files in the browser's cache. */
async function opening(
  { sandbox, page }: Awaited<ReturnType<typeof filled>>,
  name: keyof typeof PAGES,
): Promise<number> {
  await page.goto("about:blank");
  await page.goto(`${sandbox.info.url}/#/${name}`, { waitUntil: "commit" });
  // The page's policy forbids the `eval` with which `waitForFunction` polls.
  return page.evaluate<number>(`new Promise((done) => {
    const look = () => (document.querySelector("${PAGES[name]}") ? done(performance.now()) : requestAnimationFrame(look));
    look();
  })`);
}

const [small, large] = [await filled(1000), await filled(100_000)];
const results: Record<string, object> = {};
for (const name of Object.keys(PAGES) as (keyof typeof PAGES)[]) {
  const [few, many, ratios]: [number[], number[], number[]] = [[], [], []];
  for (let round = 0; round < ROUNDS; round++) {
    const [a, b] = [await opening(small, name), await opening(large, name)];
    few.push(a);
    many.push(b);
    ratios.push(ratio(b, a));
  }
  results[name] = {
    ratio: median(ratios),
    msWith1000: Math.round(median(few)),
    msWith100000: Math.round(median(many)),
  };
}
report({ ...results, browser: browser.version(), machine: machine() });

await browser.close();
for (const { sandbox } of [small, large]) await sandbox.stop();
