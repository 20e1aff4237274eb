// How the decisions of one template relate to another's, over every input.
import { reasons, type Outcome } from "../policy/decision.js";
import type { JsonObject } from "../values/json.js";
import { all } from "./formula.js";
import type { Subject } from "./origins.js";
import { Problem, type Example, type Side, type Witness } from "./problem.js";
import type { Solver } from "./solver.js";

export type Relation = "equivalent" | "stricter" | "looser" | "incomparable" | "unknown";

type Direction = "looser" | "stricter";

export interface Decided {
  readonly decision: Outcome;
  readonly intent: JsonObject;
  readonly evidence: JsonObject;
  readonly reasons: readonly string[];
}

/** One input on which the two disagree. Each has it under its own names. */
export interface Difference {
  readonly direction: Direction;
  readonly call: string | undefined;
  readonly old: Decided;
  readonly new: Decided;
}

export interface Comparison {
  readonly relation: Relation;
  /** One for each way in which the outcome can change. */
  readonly differences: readonly Difference[];
}

/** A review is looser than a denial, since a person can let it through. */
const LOOSENINGS: readonly (readonly [Outcome, Outcome])[] = [
  ["fail", "pass"],
  ["review", "pass"],
  ["fail", "review"],
];

function decided({ decision, intent, evidence }: Example): Decided {
  return { decision: decision.outcome, intent, evidence, reasons: reasons(decision) };
}

export async function diff(solver: Solver, old: Subject, fresh: Subject): Promise<Comparison> {
  const problem = new Problem([old, fresh]);
  const [before, after] = problem.sides as [Side, Side];
  const differences: Difference[] = [];

  /** Undefined if the solver could not say. */
  const exists = async (direction: Direction): Promise<boolean | undefined> => {
    let [isFound, isSure] = [false, true];
    for (const pair of LOOSENINGS) {
      const [was, is] = (direction === "looser" ? pair : pair.toReversed()) as [Outcome, Outcome];
      const confirms = ({ examples }: Witness): boolean =>
        examples[0]?.decision.outcome === was && examples[1]?.decision.outcome === is;
      const found = await problem.find(solver, all([before.outcomes[was], after.outcomes[is]]), confirms);
      isSure &&= found !== "unknown";
      if (typeof found === "string") continue;
      const [first, second] = found.examples.map(decided) as [Decided, Decided];
      differences.push({ direction, call: found.call, old: first, new: second });
      isFound = true;
    }
    return isFound || (isSure ? false : undefined);
  };

  const [looser, stricter] = [await exists("looser"), await exists("stricter")];
  if (looser === undefined || stricter === undefined) return { relation: "unknown", differences };
  if (looser) return { relation: stricter ? "incomparable" : "looser", differences };
  return { relation: stricter ? "stricter" : "equivalent", differences };
}
