// Opens a row of the log again, with the policy and the intent that it refers to.
import type { Receipt } from "../attestation/receipt.js";
import type { StoreAndCatalog } from "../catalog/catalog.js";
import {
  refusedInput,
  waive,
  type ConstraintResult,
  type Decision,
  type Evaluation,
  type SeenValue,
  type Status,
} from "../policy/decision.js";
import { evidenceOfCalls, joinCallDecisions } from "../policy/each-call.js";
import type { Intent } from "../policy/hashes.js";
import { evaluatorOf, underSemantics, type Policy } from "../policy/policy.js";
import { DamagedError } from "../store/keyring.js";
import type { DecisionRow } from "../store/schema.js";
import { toHex } from "../values/hex.js";
import { describeFault, type InputFault } from "../values/input-fault.js";
import type { JsonObject } from "../values/json.js";
import { entryOf, faultsOf, personalOf, type Entry, type PersonalData } from "./rows.js";

export interface Decided extends Evaluation {
  readonly entry: Entry;
  readonly policy: Policy;
}

/** Its policy and its intent are under the semantics that decided the row. */
export interface Reopened extends Decided {
  /** It is undefined if the row's personal data was erased. */
  readonly personal: PersonalData | undefined;
  /** It is undefined if the input was refused before any constraint ran. */
  readonly intent: Intent | undefined;
  /** Gives the values that each constraint read. A batch has none, since they differ from call to call. */
  readonly seen?: () => SeenValue[][] | undefined;
}

/**
 * Opens a row with all that it refers to. The reasons are not stored, so the policy is evaluated again to find them.
 */
export async function reopen({ store, catalog }: StoreAndCatalog, row: DecisionRow): Promise<Reopened> {
  const entry = entryOf(row);
  const personal = personalOf(store.keyring, row);
  const policy = underSemantics(await catalog.policy(store, row.tenant_id, entry.binding.templateId), entry.semantics);
  if (personal === undefined) return { entry, personal, policy, intent: undefined, ...erasedEvaluation(entry, policy) };
  const faults = faultsOf(personal);
  if (entry.hashes === undefined)
    return { entry, personal, policy, intent: undefined, decision: refusedInput(faults), faults };
  const intent = await catalog.intent(store, row.tenant_id, policy, entry.hashes.intentHash);
  const evaluator = evaluatorOf(policy);
  const errors: InputFault[] = [];
  const calls = evidenceOfCalls(personal.evidence ?? {}).map((each: JsonObject): unknown =>
    evaluator.evidence.read(each, errors),
  );
  if (intent.valid === undefined || errors.length > 0)
    throw new DamagedError(`the inputs of ${row.id} do not fit its template`);
  return {
    entry,
    personal,
    policy,
    intent,
    faults,
    seen: (): SeenValue[][] | undefined =>
      calls.length === 1 ? evaluator.seen?.(intent.valid?.values, calls[0]) : undefined,
    decision: waive(
      joinCallDecisions(calls.map((each: unknown): Decision => evaluator.decide(intent.valid?.values, each))),
      entry.approval?.waived,
    ),
  };
}

/** What can still be said of a decision whose evidence was erased: the outcome, and the status of each constraint. */
function erasedEvaluation({ outcome, constraints: statuses }: Entry, policy: Policy): Evaluation {
  const texts = evaluatorOf(policy).constraints();
  const constraints = statuses.map((status: Status, index: number): ConstraintResult => {
    const result = { status, constraint: texts[index] ?? "" };
    if (status === "pass" || status === "skipped") return result;
    return {
      ...result,
      findings: [{ text: `constraint[${index}] failed: ${result.constraint} (its evidence was erased)` }],
    };
  });
  const faults = statuses.length === 0 ? [{ path: "", problem: "the reasons were erased" }] : [];
  return { decision: { outcome, inputErrors: faults.map(describeFault), constraints }, faults };
}

/**
 * Gives a row's receipt. There is none if the input was refused before any constraint ran, or if the evidence was
 * erased.
 */
export function receiptOf({ entry, personal, policy, intent }: Reopened): Receipt | undefined {
  const { semantics, time, call, effects, binding, hashes, mandate, approval } = entry;
  return (
    personal &&
    hashes && {
      semantics,
      time,
      call,
      effects,
      binding,
      bytecode: toHex(policy.bytecode),
      intent: intent?.valid?.canonical,
      evidence: personal.evidence,
      salt: personal.salt,
      ...hashes,
      decision: { outcome: entry.outcome, constraints: entry.constraints },
      mandate,
      approval,
      readings: personal.readings,
      attestation: entry.attestation ?? null,
    }
  );
}
