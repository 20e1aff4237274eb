// `backtest` on a log of 100,000 decisions that a real daemon made: that it is right, its rate beside `audit`'s, and its memory.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { getAddress, id } from "ethers";
import { startSandbox } from "../../src/cli/dev/sandbox.js";
import { GatedToken__factory } from "../../src/index.js";
import { AttesterClient, type LoggedDecision, type Page } from "../../src/sdk/index.js";
import { load, NODE } from "./load.js";
import { machine, ratio, report } from "./report.js";

const [FEW, MANY] = [10_000, 100_000];
const LOWER_CAP = 300n;
/** Node lets garbage pile up while it has room. In this little, whatever grew with the log would end the run. */
const SMALL_HEAP = ["--max-old-space-size=80", "--max-semi-space-size=8"];
const PEAK = `data:text/javascript,process.on("exit",()=>console.error("peak="+process.resourceUsage().maxRSS))`;

const sandbox = await startSandbox({ port: 0, logLevel: "silent", rateLimit: 1e9 }, 0);
const { url, keys, examples, database, masterSecret } = sandbox.info;
const folder = mkdtempSync(join(tmpdir(), "policy-engine-bench-"));
const token = GatedToken__factory.createInterface();
// Each sender comes up with several amounts, so a denial changes what fits after it.
const bodies = Array.from({ length: 5000 }, (_: unknown, index: number): string => {
  const data = token.encodeFunctionData("transfer", [examples.purse, 1 + (index % 7)]);
  return JSON.stringify({
    call: { client: examples.token, from: getAddress(id(String(index % 997)).slice(0, 42)), data },
    lifetime: 600,
  });
});
const fill = (count: number): Promise<unknown> =>
  load({ url: `${url}/v1/attestations`, apiKey: keys.requester, bodies, connections: 50 }, count);

async function run(line: string): Promise<{ json: Record<string, unknown>; seconds: number; memoryMiB: number }> {
  const began = performance.now();
  const env = { DATABASE_URL: database, POLICY_ENGINE_MASTER_SECRET: masterSecret };
  const child = spawn(
    NODE,
    [...SMALL_HEAP, "--import", PEAK, "dist/bin/policy-engine.cjs", ...line.split(" "), "--json"],
    { env },
  );
  const [stdout, stderr] = await Promise.all([text(child.stdout), text(child.stderr), once(child, "close")]);
  assert.equal(child.exitCode, 0, stderr);
  const memoryMiB = Math.round(Number(/peak=(\d+)/.exec(stderr)?.[1]) / 1024);
  return {
    json: JSON.parse(stdout) as Record<string, unknown>,
    seconds: (performance.now() - began) / 1000,
    memoryMiB,
  };
}

/** By the plainest arithmetic, on the log as the API gives it. */
async function deniedUnderLowerCap(): Promise<string[]> {
  const admin = new AttesterClient({ url, apiKey: keys.admin });
  const log: [id: string, sender: string, amount: bigint][] = [];
  for (let cursor: string | null | undefined; cursor !== null;) {
    const page: Page<LoggedDecision> = await admin.listDecisions({ limit: 200, cursor });
    for (const { id: decision, call, movement, state } of page.items) {
      assert.equal(state, "outstanding", "a share was released meanwhile, which this arithmetic leaves out");
      log.push([decision, call.from, BigInt(movement?.amount ?? 0)]);
    }
    cursor = page.nextCursor;
  }
  const [sent, denied] = [new Map<string, bigint>(), [] as string[]];
  for (const [decision, sender, amount] of log.reverse()) {
    const total = (sent.get(sender) ?? 0n) + amount;
    if (total > LOWER_CAP) denied.push(decision);
    else sent.set(sender, total);
  }
  return denied;
}

const SAME = "backtest examples/daily_limit.template";
// No block is mined, so no share is released however long this takes.
await sandbox.provider.send("evm_setIntervalMining", [0]);
await fill(FEW);
const [few, audit] = [await run(SAME), await run("audit")];
await fill(MANY - FEW);
const many = await run(SAME);
assert.deepEqual([many.json.decisions, many.json.changes], [MANY, []]);

const intent = JSON.parse(readFileSync("examples/daily_limit.intent.json", "utf8")) as object;
writeFileSync(join(folder, "lower.json"), JSON.stringify({ ...intent, daily_cap: String(LOWER_CAP) }));
const lower = await run(`${SAME} --intent ${join(folder, "lower.json")}`);
const listed = (lower.json.changes as { id: string }[]).map((change: { id: string }): string => change.id);
assert.deepEqual(listed, await deniedUnderLowerCap());

report({
  decisions: MANY,
  changedUnderTheSamePolicy: many.json.changed,
  changedUnderALowerCap: listed.length,
  perSecond: Math.round(MANY / many.seconds),
  ratioToAudit: ratio(audit.seconds, few.seconds),
  timeForTenTimes: ratio(many.seconds, few.seconds),
  memoryMiB: { at10000: few.memoryMiB, at100000: many.memoryMiB, lowerCap: lower.memoryMiB },
  machine: machine(),
});
rmSync(folder, { recursive: true });
await sandbox.stop();
