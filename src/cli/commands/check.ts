import { Option, type Usage } from "clipanion";
import { check, type CheckFinding } from "../../analysis/check.js";
import type { Solver } from "../../analysis/solver.js";
import { canonicalJson } from "../../values/json.js";
import { abridge } from "../../values/text.js";
import { readJsonFile } from "../inputs.js";
import { SolverCommand } from "../solver-command.js";

export class CheckCommand extends SolverCommand {
  static override paths = [["check"]];
  static override usage: Usage = {
    category: "Policies",
    description: "Find what is likely a mistake in a template, over every input",
    details: `
      It exits with 1 for a problem: nothing can pass, a constraint is always true, or the solver gave up. It warns of a
      constraint that the others imply, arithmetic that can overflow or divide by zero, evidence with no source, and unused fields.
    `,
    examples: [
      [
        "Check one under its intent",
        "$0 check examples/daily_limit.template --intent examples/daily_limit.intent.json",
      ],
    ],
  };

  template = Option.String();
  intent = Option.String("--intent", { description: "The intent, a JSON file. Default: every intent" });
  strict = Option.Boolean("--strict", false, { description: "Exit with 1 for a warning too" });

  protected async perform(): Promise<boolean> {
    const subject = await this.subject(this.template, await readJsonFile("intent", this.intent));
    const findings = await this.solving((solver: Solver): Promise<CheckFinding[]> => check(solver, subject));
    const problems = findings.filter(({ severity }: CheckFinding): boolean => severity === "problem").length;
    const counts = { problems, warnings: findings.length - problems };
    if (this.json) this.report({ ...counts, findings });
    else {
      for (const { severity, message, input } of findings) {
        const intent = subject.intent === undefined ? input?.intent : undefined;
        this.report({
          [severity]: abridge(message, 400),
          intent: intent && canonicalJson(intent),
          evidence: input && canonicalJson(input.evidence),
        });
      }
      this.report(counts);
    }
    return (this.strict ? findings.length : problems) === 0;
  }
}
