import { Option, type Usage } from "clipanion";
import { describeFinding } from "../../policy/decision.js";
import { findingOfFault, findingOfStop } from "../../policy/rego/findings.js";
import { runTests, type TestResult } from "../../rego/testing.js";
import { preview } from "../../rego/values/text.js";
import { RegoArray } from "../../rego/values/value.js";
import { showable } from "../../values/text.js";
import { BaseCommand } from "../command.js";
import { AS_DECISION, readRegoInputs } from "../rego-inputs.js";

function whyNot({ fault, stop, site, cases }: TestResult): string | undefined {
  if (cases !== undefined)
    return cases.length === 0 ? "it has no case" : `not true for ${preview(new RegoArray(cases), 400)}`;
  const finding = fault === undefined ? stop && findingOfStop(stop) : findingOfFault(fault, site);
  return finding && describeFinding(finding);
}

export class TestCommand extends BaseCommand {
  static override paths = [["test"]];
  static override usage: Usage = {
    category: "Policies",
    description: "Run the test_ rules of Rego modules, as `opa test` does",
    details: "It exits with 0 only if there are tests and none fails. A rule named `todo_test_…` is skipped.",
    examples: [["Test a bundle", "$0 test examples/spend_limit"]],
  };

  sources = Option.Rest({ required: 1, name: "path" });
  run = Option.String("--run", { description: "Only the tests whose names contain this" });
  verbose = Option.Boolean("-v,--verbose", false, { description: "List the tests that pass too" });
  asDecision = Option.Boolean("--as-decision", false, { description: AS_DECISION });

  protected async perform(): Promise<boolean> {
    const guarded = this.asDecision;
    const { modules, data } = await readRegoInputs(this.sources, guarded);
    const settings = { strict: guarded, guarded, now: BigInt(Date.now()) * 1_000_000n };
    const results = runTests(modules, data, settings, (name: string): boolean => name.includes(this.run ?? ""));
    const count = (...outcomes: TestResult["outcome"][]): number =>
      results.filter(({ outcome }: TestResult): boolean => outcomes.includes(outcome)).length;
    const [passed, failed] = [count("pass"), count("fail", "error")];

    if (results.length === 0) this.note("No test was found. A test is a rule whose name starts with test_.");
    if (this.json) {
      const tests = results.map((result: TestResult): object => {
        const { name, outcome, printed } = result;
        return { name, outcome, reason: whyNot(result), printed };
      });
      this.report({ passed, failed, skipped: count("skipped"), tests });
    } else {
      const lines = results.flatMap((result: TestResult): string[] => this.linesOf(result));
      this.context.stdout.write([...lines, `${passed} passed, ${failed} failed\n`].join("\n"));
    }
    return results.length > 0 && failed === 0;
  }

  private linesOf(result: TestResult): string[] {
    if (result.outcome === "pass" && !this.verbose) return [];
    const details = [...result.printed, whyNot(result) ?? []].flat();
    return [
      `${result.outcome.toUpperCase()} ${result.name}`,
      ...details.map((line: string): string => `  ${showable(line)}`),
    ];
  }
}
