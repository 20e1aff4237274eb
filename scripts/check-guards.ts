// Removes each guard against a known fault, in a scratch copy, and fails unless that fault's test then fails.
import { CONTRACT_GUARDS } from "./guards/contracts.js";
import type { Edit, Guard } from "./guards/guard.js";
import { LAYER_GUARDS } from "./guards/wallet-layers.js";
import { withScratchCopy, type Outcome, type ScratchCopy } from "./scratch-copy.js";

/** Runs the test of the named guard. With no name, it runs the tests of all the guards. */
type Run = (name?: string) => Outcome;

const CONTRACT_TESTS = ["faults", "wallet", "bounds"].map((name: string): string => `test/contracts/${name}.test.ts`);

function isCaught(copy: ScratchCopy, run: Run, [name, ...edits]: Guard): boolean {
  const originals = edits.map(([file]: Edit): [string, string] => [file, copy.read(file)]);
  for (const [file, from, to] of edits) {
    if (!copy.read(file).includes(from)) throw new Error(`${file} no longer has \`${from}\``);
    copy.write(file, copy.read(file).replaceAll(from, to));
  }
  const { output } = run(name);
  // A build that breaks is not a test that fails.
  const failure = /^ {2}1 failing$[^]*?^\s*(\w*Error: .*)/m.exec(output)?.[1];
  console.log(failure === undefined ? `NOT CAUGHT  ${name}\n${output}` : `caught  ${name}: ${failure.slice(0, 110)}`);
  for (const [file, text] of originals) copy.write(file, text);
  return failure !== undefined;
}

/** Says of each guard that the command line picks whether its removal was caught. */
function check(copy: ScratchCopy, guards: readonly Guard[], run: Run): boolean[] {
  const chosen = guards.filter(([name]: Guard): boolean => new RegExp(process.argv[2] ?? "").test(name));
  const whole = chosen.length === 0 ? undefined : run();
  if (whole?.passed === false) throw new Error(`the tests fail with every guard in place:\n${whole.output}`);
  return chosen.map((guard: Guard): boolean => isCaught(copy, run, guard));
}

withScratchCopy((copy: ScratchCopy): void => {
  const results = [
    ...check(copy, CONTRACT_GUARDS, (name?: string): Outcome =>
      copy.run("hardhat", "test", "mocha", ...CONTRACT_TESTS, ...(name === undefined ? [] : ["--grep", name])),
    ),
    ...check(copy, LAYER_GUARDS, (): Outcome => {
      const built = copy.run("hardhat", "build", "--no-tests");
      return built.passed
        ? copy.run("mocha", "--no-diff", "test/wallets/model.test.ts", "--grep", "are never passed")
        : built;
    }),
  ];
  console.log(`${results.filter(Boolean).length} of ${results.length} removed guards made their test fail`);
  if (results.includes(false)) process.exitCode = 1;
});
