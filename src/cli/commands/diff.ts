import { Option, type Usage } from "clipanion";
import { diff, type Comparison, type Decided, type Difference } from "../../analysis/diff.js";
import type { Solver } from "../../analysis/solver.js";
import { PolicyEngineError } from "../../error.js";
import { canonicalJson } from "../../values/json.js";
import type { Results } from "../command.js";
import { readJsonFile } from "../inputs.js";
import { SolverCommand } from "../solver-command.js";

/** An input that is the same for both is written once. */
function linesOf(
  { direction, call, old, new: fresh }: Difference,
  scopes: readonly ("intent" | "evidence")[],
): Results {
  const inputs = scopes.flatMap((scope: "intent" | "evidence"): [string, string][] => {
    const [before, after] = [old, fresh].map((side: Decided): string => canonicalJson(side[scope])) as [string, string];
    if (before === after) return before === "{}" ? [] : [[scope, before]];
    return [
      [`old_${scope}`, before],
      [`new_${scope}`, after],
    ];
  });
  return {
    [direction]: `${old.decision} becomes ${fresh.decision}`,
    call,
    ...Object.fromEntries(inputs),
    old_reason: old.reasons,
    new_reason: fresh.reasons,
  };
}

export class DiffCommand extends SolverCommand {
  static override paths = [["diff"]];
  static override usage: Usage = {
    category: "Policies",
    description: "Prove whether a new template is equivalent to an old one, stricter, looser or incomparable",
    details:
      "Each is source or bytecode. Each difference comes with an input that shows it. It exits with 1 if the relation is unknown.",
    examples: [
      ["Compare two versions", "$0 diff old.template new.template --intent intent.json"],
      ["Compare two intents", "$0 diff cap.template cap.template --old-intent old.json --new-intent new.json"],
    ],
  };

  old = Option.String();
  new = Option.String();
  intent = Option.String("--intent", { description: "The intent of both, a JSON file. Default: every intent" });
  oldIntent = Option.String("--old-intent", { description: "The old one's intent" });
  newIntent = Option.String("--new-intent", { description: "The new one's intent" });
  failIfLooser = Option.Boolean("--fail-if-looser", false, {
    description: "Exit with 0 only if it is equivalent or stricter",
  });

  protected async perform(): Promise<boolean> {
    const both = await readJsonFile("intent", this.intent);
    const intents = [
      (await readJsonFile("intent", this.oldIntent)) ?? both,
      (await readJsonFile("intent", this.newIntent)) ?? both,
    ];
    const [old, fresh] = [await this.subject(this.old, intents[0]), await this.subject(this.new, intents[1])];
    const open = [old, fresh].find(
      ({ intent, template }: typeof old): boolean => intent === undefined && template.intent.length > 0,
    );
    if (
      open !== undefined &&
      (old.intent ?? fresh.intent) !== undefined &&
      (open === old ? fresh : old).template.intent.length > 0
    )
      throw new PolicyEngineError(
        `only one has an intent; give --${open === old ? "old" : "new"}-intent too, or --intent for both`,
      );

    const { relation, differences } = await this.solving((solver: Solver): Promise<Comparison> =>
      diff(solver, old, fresh),
    );
    if (this.json) this.report({ relation, differences });
    else {
      this.report({ relation });
      for (const each of differences)
        this.report(linesOf(each, open === undefined ? ["evidence"] : ["intent", "evidence"]));
    }
    if (relation === "unknown")
      this.note("The solver gave up. Give the intents, or a longer --timeout, or use `backtest`.");
    return relation === "equivalent" || relation === "stricter" || (relation !== "unknown" && !this.failIfLooser);
  }
}
