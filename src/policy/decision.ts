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
}

export interface ConstraintResult {
  readonly status: Status;
  /** The constraint as `print` writes it. */
  readonly constraint: string;
  /** For `fail` and `review`: the fields that it read. */
  readonly values?: readonly SeenValue[];
  /** For `error`: what went wrong. */
  readonly cause?: string;
}

export interface Decision {
  readonly outcome: Outcome;
  /** What is wrong with the intent or the evidence. If there is any, no constraint ran. */
  readonly inputErrors: readonly string[];
  /** In source order. */
  readonly constraints: readonly ConstraintResult[];
}

export function refusedInput(inputErrors: readonly string[]): Decision {
  return { outcome: "fail", inputErrors, constraints: [] };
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

/** Why a decision is not a pass, a line for each cause. */
export function reasons(decision: Decision): string[] {
  if (decision.outcome === "pass") return [];
  const lines = decision.inputErrors.map((error: string): string => `input validation error: ${error}`);
  for (const [index, { status, constraint, values = [], cause = "" }] of decision.constraints.entries()) {
    if (status === "error") lines.push(`constraint[${index}] error: ${constraint} (${cause})`);
    if (status !== "fail" && status !== "review") continue;
    const seen = values.map(({ field, value }: SeenValue): string => `${field} = ${value}`).join(", ");
    lines.push(`constraint[${index}] failed: ${constraint} (${seen === "" ? "it is always false" : seen})`);
  }
  return lines;
}
