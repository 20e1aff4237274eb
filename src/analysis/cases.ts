// A template's tests: inputs, each with the decision that it should get.
import { reasons, statusesOf, type Decision, type Status } from "../policy/decision.js";
import { evaluate } from "../policy/evaluate.js";
import { evaluatorOf, type Policy } from "../policy/policy.js";
import { label, listOf, oneOf, optional, readObject, record, refuse, smallUnsigned } from "../values/shape.js";
import { quote } from "../values/text.js";

type Fields = Readonly<Record<string, unknown>>;

interface Inputs {
  readonly intent?: Fields | undefined;
  readonly evidence?: Fields | undefined;
}

interface Case extends Inputs {
  readonly name: string;
  /** `invalid` is a fail before any constraint runs. It is told apart, so that a typo in a case cannot pass for a denial. */
  readonly expect: "pass" | "fail" | "review" | "invalid";
  /** The constraints that do not hold, and no others. */
  readonly failing?: readonly number[] | undefined;
}

const INPUTS = { intent: optional(readObject), evidence: optional(readObject) };
const readFile = record<Inputs & { cases: Case[] }>({
  ...INPUTS,
  cases: listOf(
    record<Case>({
      name: label(200),
      ...INPUTS,
      expect: oneOf("pass", "fail", "review", "invalid"),
      failing: optional(listOf(smallUnsigned(32))),
    }),
  ),
});

export interface CaseResult {
  readonly name: string;
  /** Empty if it got what it expects. */
  readonly faults: readonly string[];
}

export interface CaseResults {
  readonly results: readonly CaseResult[];
  /** The constraints that held, or were skipped, in every case. */
  readonly neverFailed: readonly string[];
}

/** A case's fields over the file's own. `null` leaves one out. */
function merged(base: Fields = {}, own: Fields = {}): Fields {
  return Object.fromEntries(
    Object.entries({ ...base, ...own }).filter(([, value]: [string, unknown]): boolean => value !== null),
  );
}

function failingOf(decision: Decision): number[] {
  return statusesOf(decision).flatMap((status: Status, index: number): number | [] =>
    status === "pass" || status === "skipped" ? [] : index,
  );
}

function faultsOf({ expect, failing }: Case, decision: Decision): string[] {
  const got = decision.inputErrors.length > 0 ? "invalid" : decision.outcome;
  if (got !== expect) return [`expected ${expect}, got ${got}`, ...reasons(decision)];
  const [wanted, actual] = [
    failing?.toSorted((a: number, b: number): number => a - b).join(", "),
    failingOf(decision).join(", "),
  ];
  return wanted === undefined || wanted === actual
    ? []
    : [`expected constraints [${wanted}] to fail, got [${actual}]`, ...reasons(decision)];
}

export function runCases(policy: Policy, json: unknown, isWanted: (name: string) => boolean): CaseResults {
  const file = readFile(json, "tests");
  const names = new Set<string>();
  const failed = new Set<number>();
  const results = file.cases.flatMap((each: Case, index: number): CaseResult | [] => {
    if (names.size === names.add(each.name).size)
      refuse(`tests.cases[${index}].name`, `another case is named ${quote(each.name)}`);
    const decision = evaluate(policy, {
      intent: merged(file.intent, each.intent),
      evidence: merged(file.evidence, each.evidence),
    });
    for (const constraint of failingOf(decision)) failed.add(constraint);
    return isWanted(each.name) ? { name: each.name, faults: faultsOf(each, decision) } : [];
  });
  const neverFailed = evaluatorOf(policy)
    .constraints()
    .flatMap((text: string, index: number): string | [] => (failed.has(index) ? [] : `constraint[${index}]: ${text}`));
  return { results, neverFailed };
}
