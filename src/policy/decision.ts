import { describeFault, type InputFault } from "../values/input-fault.js";

export const OUTCOMES = ["pass", "fail", "review"] as const;
export const STATUSES = ["pass", "skipped", "fail", "review", "error"] as const;

export type Outcome = (typeof OUTCOMES)[number];

/** `review` is a soft constraint that was false. `skipped` is an `optional:` one whose field was absent. */
export type Status = (typeof STATUSES)[number];

export interface SeenValue {
  /** Such as `evidence.amount`. */
  readonly field: string;
  /** As a template would write it, cut short if it is long. */
  readonly value: string;
  /** In Rego, where `field` may be a rule or a variable: the inputs that the value can have come from. */
  readonly from?: readonly string[];
}

/** One thing that kept a Rego policy from passing. */
export interface Finding {
  /** A `deny` message, or the expression that failed. */
  readonly text: string;
  /** For an expression: its file and line, as `policy.rego:12`. */
  readonly at?: string;
  /** For an expression that did not hold: the references in it. */
  readonly values?: readonly SeenValue[];
  /** For an expression that ended the evaluation: what went wrong. */
  readonly cause?: string;
  /** For a `deny` message: the inputs that it can have been made from, such as `intent` and `evidence.oracle`. */
  readonly from?: readonly string[];
}

export interface ConstraintResult {
  readonly status: Status;
  /** The constraint as `print` writes it. */
  readonly constraint: string;
  /** The fields that it read: for `fail` and `review`, and for any status in a decision that is read from the log. */
  readonly values?: readonly SeenValue[];
  /** For `error`: what went wrong. */
  readonly cause?: string;
  /** A Rego policy has one constraint, its entrypoint. Unless that passes, these say why. */
  readonly findings?: readonly Finding[];
}

export interface Decision {
  readonly outcome: Outcome;
  /** What is wrong with the intent or the evidence. If there is any, no constraint ran. */
  readonly inputErrors: readonly string[];
  /** In source order. */
  readonly constraints: readonly ConstraintResult[];
}

/** A decision, with its `inputErrors` as data. */
export interface Evaluation {
  readonly decision: Decision;
  readonly faults: readonly InputFault[];
}

export function refusedInput(faults: readonly InputFault[]): Decision {
  return { outcome: "fail", inputErrors: faults.map(describeFault), constraints: [] };
}

/** The outcome of several decisions that must all pass. */
export function worstOutcome(decisions: readonly Decision[]): Outcome {
  const outcomes = decisions.map(({ outcome }: Decision): Outcome => outcome);
  return outcomes.includes("fail") ? "fail" : outcomes.includes("review") ? "review" : "pass";
}

/** A pass, if all that held it back is among the soft constraints `waived`. Those keep their status. */
export function waive(decision: Decision, waived: readonly number[] | undefined): Decision {
  if (decision.outcome !== "review" || waived === undefined) return decision;
  const covered = underReview(statusesOf(decision)).every((index: number): boolean => waived.includes(index));
  return covered ? { ...decision, outcome: "pass" } : decision;
}

export function statusesOf({ constraints }: Decision): Status[] {
  return constraints.map(({ status }: ConstraintResult): Status => status);
}

/** The indices of the soft constraints that were false. */
export function underReview(statuses: readonly Status[]): number[] {
  return statuses.flatMap((status: Status, index: number): number[] => (status === "review" ? [index] : []));
}

function listed(values: readonly SeenValue[]): string {
  return values.map(({ field, value }: SeenValue): string => `${field} = ${value}`).join(", ");
}

export function describeFinding({ text, at, values = [], cause }: Finding): string {
  if (at === undefined) return text;
  if (cause !== undefined) return `${at}: error: ${text} (${cause})`;
  return `${at}: failed: ${text}${values.length === 0 ? "" : ` (${listed(values)})`}`;
}

/** What starts each of a decision's reasons that is about its input. */
export const INPUT_ERROR_LABEL = "input validation error: ";

/** Why one constraint does not hold, a line for each cause. `label` starts a line that does not name its own place. */
export function constraintReasons(result: ConstraintResult, label = ""): string[] {
  const { status, constraint, values = [], cause = "", findings } = result;
  if (findings !== undefined) return findings.map(describeFinding);
  if (status === "error") return [`${label}error: ${constraint} (${cause})`];
  if (status === "pass" || status === "skipped") return [];
  return [`${label}failed: ${constraint} (${listed(values) || "it is always false"})`];
}

/**
 * Says why a decision is not a pass, with a line for each cause.
 *
 * @example
 * const decision = evaluate(policy, { intent: { cap: 100 }, evidence: { amount: 101 } });
 * console.log(reasons(decision).join("\n"));
 */
export function reasons(decision: Decision): string[] {
  if (decision.outcome === "pass") return [];
  const lines = decision.inputErrors.map((error: string): string => INPUT_ERROR_LABEL + error);
  for (const [index, result] of decision.constraints.entries())
    lines.push(...constraintReasons(result, `constraint[${index}] `));
  return lines;
}

/** The decision with the values that every constraint read, and not only those that failed. */
export function withSeen(decision: Decision, seen: readonly SeenValue[][] | undefined): Decision {
  const constraints = decision.constraints.map((result: ConstraintResult, index: number): ConstraintResult => {
    const values = seen?.[index] ?? [];
    return values.length === 0 ? result : { ...result, values };
  });
  return { ...decision, constraints };
}
