// How long `eval` takes beside a bare Node, and how time and memory grow with the size of a policy.
import { execFileSync, spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { machine, median, ratio, report } from "./report.js";

/** The Node that runs npm is the one that a user's shell would run the command with. */
const NODE = process.env.npm_node_execpath ?? process.execPath;
const CLI = resolve("dist/bin/policy-engine.cjs");
/** Variables such as NODE_EXTRA_CA_CERTS slow every start of Node, which would flatter the ratio. */
const env = { PATH: process.env.PATH };
const folder = mkdtempSync(join(tmpdir(), "policy-engine-bench-"));
const at = (name: string): string => join(folder, name);

function milliseconds(args: readonly string[]): number {
  const start = performance.now();
  execFileSync(NODE, args, { env, stdio: ["ignore", "ignore", "inherit"] });
  return performance.now() - start;
}

function peakKiB(args: readonly string[]): number {
  return Number(spawnSync(NODE, ["--require", at("peak.cjs"), ...args], { env, encoding: "utf8" }).stderr);
}

/** The median of each measurement, taken in turns so that a busy moment falls on all alike. */
function inTurns(runs: number, ...measurements: (() => number)[]): number[] {
  const rounds = Array.from({ length: runs }, (): number[] =>
    measurements.map((measure: () => number): number => measure()),
  );
  return measurements.map((_: unknown, index: number): number =>
    median(rounds.map((round: number[]): number => round[index] ?? Number.NaN)),
  );
}

interface Sample {
  readonly source: string;
  readonly intent: object;
  readonly evidence: object;
}

function times<T>(count: number, make: (index: number) => T): T[] {
  return Array.from({ length: count }, (_: unknown, index: number): T => make(index));
}

const SHAPES: Readonly<Record<string, { size: number; sample: (size: number) => Sample }>> = {
  fields: {
    size: 6000,
    sample: (size: number): Sample => ({
      source: `name t evidence { ${times(size, (i: number): string => `f${i}: int`).join("\n")} } requires { evidence.f0 >= 0 }`,
      intent: {},
      evidence: Object.fromEntries(times(size, (i: number): [string, number] => [`f${i}`, i])),
    }),
  },
  constraints: {
    size: 4000,
    sample: (size: number): Sample => ({
      source: `name t evidence { a: int } requires { ${times(size, (i: number): string => `evidence.a + ${i} > 0`).join(";\n")} }`,
      intent: {},
      evidence: { a: 1 },
    }),
  },
  setElements: {
    size: 50_000,
    sample: (size: number): Sample => ({
      source:
        "name t intent { blocked: set<address> } evidence { a: address } requires { evidence.a not in intent.blocked }",
      intent: {
        blocked: times(
          size,
          (i: number): string =>
            `0x${((BigInt(i + 1) * 0x9e3779b97f4a7c15f39cc0605cedc8341082276bn) % 2n ** 160n).toString(16).padStart(40, "0")}`,
        ),
      },
      evidence: { a: `0x${"0".repeat(40)}` },
    }),
  },
};

/** The time and the peak memory of `compile` and `eval` together. */
function cost({ source, intent, evidence }: Sample): { ms: number; kib: number } {
  writeFileSync(at("t.template"), source);
  writeFileSync(at("intent.json"), JSON.stringify(intent));
  writeFileSync(at("evidence.json"), JSON.stringify(evidence));
  const compile = [CLI, "compile", at("t.template"), "--out", at("t.bin")];
  const evaluate = [CLI, "eval", at("t.bin"), "--intent", at("intent.json"), "--evidence", at("evidence.json")];
  const [ms = 0, kib = 0] = inTurns(
    5,
    (): number => milliseconds(compile) + milliseconds(evaluate),
    (): number => Math.max(peakKiB(compile), peakKiB(evaluate)),
  );
  return { ms, kib };
}

try {
  writeFileSync(
    at("peak.cjs"),
    'process.on("exit", () => require("fs").writeSync(2, String(process.resourceUsage().maxRSS)));',
  );
  milliseconds([CLI, "compile", "examples/clothing_purchase.template", "--out", at("clothing.bin")]);
  const evaluate = [
    CLI,
    "eval",
    at("clothing.bin"),
    "--intent",
    "examples/clothing_purchase.intent.json",
    "--evidence",
    "examples/clothing_purchase.evidence.json",
  ];
  const [bareMs = 0, evalMs = 0] = inTurns(
    61,
    (): number => milliseconds(["-e", "0"]),
    (): number => milliseconds(evaluate),
  );

  // The cost at size 1 is that of starting, which would hide the growth.
  const tenTimes: Record<string, object> = {};
  for (const [name, { size, sample }] of Object.entries(SHAPES)) {
    const [base, small, large] = [cost(sample(1)), cost(sample(size)), cost(sample(10 * size))];
    tenTimes[name] = {
      from: size,
      time: ratio(large.ms - base.ms, small.ms - base.ms),
      memory: ratio(large.kib - base.kib, small.kib - base.kib),
    };
  }
  const node = execFileSync(NODE, ["--version"], { encoding: "utf8" }).trim();
  report({
    ratio: ratio(evalMs, bareMs),
    evalMs: ratio(evalMs, 1),
    bareNodeMs: ratio(bareMs, 1),
    tenTimes,
    node,
    machine: machine(),
  });
} finally {
  rmSync(folder, { recursive: true });
}
