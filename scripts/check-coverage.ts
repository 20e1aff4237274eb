// Fails unless the contract tests take every branch. Hardhat measures statements only, so in a scratch copy each side
// of each `if` is first given a statement of its own, the missing `else` too.
import { readdirSync } from "node:fs";
import { createRequire } from "node:module";
import { withScratchCopy, type ScratchCopy } from "./scratch-copy.js";

interface SyntaxNode {
  readonly nodeType?: string;
  /** "offset:length:file" */
  readonly src: string;
  readonly operator?: string;
  readonly trueBody?: SyntaxNode;
  readonly falseBody?: SyntaxNode;
}

const solc = createRequire(import.meta.url)("solc") as { compile(input: string): string };
const MARKER = "\nassert(true);\n";

function nodesOf(file: string, content: string): SyntaxNode[] {
  const input = {
    language: "Solidity",
    sources: { [file]: { content } },
    settings: { stopAfter: "parsing", outputSelection: { "*": { "": ["ast"] } } },
  };
  const nodes: SyntaxNode[] = [];
  JSON.parse(solc.compile(JSON.stringify(input)), (_key: string, value: unknown): unknown => {
    if (typeof value === "object" && value !== null && "nodeType" in value) nodes.push(value as SyntaxNode);
    return value;
  });
  return nodes;
}

/** The source, which is ASCII, with a marker in every branch. */
function markBranches(file: string, source: string): string {
  const insertions: [number, string][] = [];
  const wrap = (body: SyntaxNode, after: string): void => {
    const [start = 0, length = 0] = body.src.split(":").map(Number);
    const end = start + length + (source[start + length] === ";" ? 1 : 0);
    insertions.push([start, `{${MARKER}`], [end, `\n}${after}`]);
  };
  for (const { nodeType, operator, trueBody, falseBody } of nodesOf(file, source)) {
    if (nodeType === "Conditional" || nodeType === "TryStatement" || operator === "&&" || operator === "||") {
      throw new Error(`${file} has a branch that this check cannot see; write it with \`if\``);
    }
    if (nodeType !== "IfStatement" || trueBody === undefined) continue;
    wrap(trueBody, falseBody === undefined ? ` else {${MARKER}}` : "");
    if (falseBody !== undefined) wrap(falseBody, "");
  }
  insertions.sort(([a]: [number, string], [b]: [number, string]): number => b - a);
  return insertions.reduce(
    (text: string, [at, added]: [number, string]): string => text.slice(0, at) + added + text.slice(at),
    source,
  );
}

function filesIn(folder: string, ending: string): string[] {
  const entries = readdirSync(folder, { recursive: true, encoding: "utf8" });
  return entries
    .filter((entry: string): boolean => entry.endsWith(ending))
    .map((entry: string): string => `${folder}/${entry}`);
}

withScratchCopy((copy: ScratchCopy): void => {
  const files = filesIn("contracts", ".sol");
  for (const file of files) copy.write(file, markBranches(file, copy.read(file)));
  // The test of a fork runs on Anvil, which takes no contract as large as the instrumented registry.
  const tests = ["--grep", "^(?!.*before a fork)", ...filesIn("test/contracts", ".test.ts")];
  const { passed, output } = copy.run("hardhat", "test", "mocha", "--coverage", ...tests);
  if (!passed) throw new Error(`the contract tests failed:\n${output}`);

  const report = copy.read("coverage/lcov.info").split("end_of_record");
  const missed: string[] = [];
  let branches = 0;
  let statements = 0;
  for (const file of files) {
    const record = report.find((each: string): boolean => each.includes(`SF:${file}\n`)) ?? "";
    const hits = new Map(
      [...record.matchAll(/^DA:(\d+),(\d+)$/gm)].map(([, line, count]: string[]): [number, number] => [
        Number(line),
        Number(count),
      ]),
    );
    const lines = copy.read(file).split("\n");
    for (const [index, line] of lines.entries()) {
      const isBranch = line === MARKER.trim();
      if (isBranch) branches++;
      else if (hits.has(index + 1)) statements++;
      else continue;
      if (!hits.get(index + 1))
        missed.push(
          `${file}: ${lines
            .slice(Math.max(0, index - 3), index + 1)
            .join(" ")
            .replace(/\s+/g, " ")}`,
        );
    }
  }
  for (const place of missed) console.error(`not reached: ${place}`);
  console.log(`${branches} branches and ${statements} lines of the contracts; ${missed.length} not reached`);
  if (missed.length > 0 || branches === 0) process.exitCode = 1;
});
