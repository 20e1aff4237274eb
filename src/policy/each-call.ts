// A batch of calls is judged call by call, under one policy and one intent. This joins the evidence and the decisions.
import { isArray, isObject, member, type JsonObject } from "../values/json.js";
import { worstOutcome, type ConstraintResult, type Decision, type Status } from "./decision.js";

/** No field can have this name, so a batch's evidence is never taken for one call's. */
const CALLS = "$calls";

type Evidence = Readonly<Record<string, unknown>>;

/** Gives a request's evidence. A request of one call has that call's evidence as its own. */
export function joinCallEvidence(each: readonly JsonObject[]): JsonObject {
  return each.length === 1 ? (each[0] as JsonObject) : { [CALLS]: each };
}

/** Gives the evidence of each of a request's calls. */
export function evidenceOfCalls<T extends Evidence>(evidence: T): readonly T[] {
  const each = member(evidence, CALLS);
  return isArray(each) && each.length > 1 && each.every(isObject) && Object.keys(evidence).length === 1
    ? (each as readonly T[])
    : [evidence];
}

const LEAST_SEVERE_FIRST: readonly Status[] = ["skipped", "pass", "review", "fail", "error"];

/** Gives each constraint the result of the first call on which it did worst. */
export function joinCallDecisions(decisions: readonly Decision[]): Decision {
  const [first] = decisions as [Decision];
  if (decisions.length === 1) return first;
  const worse = (a: ConstraintResult, b: ConstraintResult): ConstraintResult =>
    LEAST_SEVERE_FIRST.indexOf(b.status) > LEAST_SEVERE_FIRST.indexOf(a.status) ? b : a;
  const constraints = first.constraints.map((_: ConstraintResult, index: number): ConstraintResult =>
    decisions
      .map((decision: Decision): ConstraintResult => decision.constraints[index] as ConstraintResult)
      .reduce(worse),
  );
  return { outcome: worstOutcome(decisions), inputErrors: [], constraints };
}
