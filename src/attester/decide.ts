// The middle of the pipeline: intent, evidence, evaluation. `attest`, the daemon and `verify` all run it. It has three
// steps, because oracles and records take time, and the daemon then reads usage under a lock.
import type { Binding } from "../attestation/binding.js";
import type { Call } from "../attestation/call.js";
import { mandateFault, type Mandate } from "../attestation/mandate.js";
import { PolicyEngineError } from "../error.js";
import { isSkipped } from "../policy/all-of.js";
import { refusedInput, waive, type Decision, type Evaluation } from "../policy/decision.js";
import { evidenceOfCalls, joinCallDecisions, joinCallEvidence } from "../policy/each-call.js";
import { evidenceHashOf, type Intent } from "../policy/hashes.js";
import { evaluatorOf, type Policy } from "../policy/policy.js";
import { isFetched, isUsage } from "../sources/fields.js";
import { setField, type Facts, type FieldReader, type Gathered } from "../sources/gather.js";
import { batchFault, callsIn } from "../sources/movement/call-batch.js";
import { fetchEvidenceFor, gatherFor } from "../sources/parts.js";
import type { SourceEnvironment } from "../sources/source.js";
import { isUnknownTotal, UNKNOWN_TOTAL } from "../sources/usage/unknown.js";
import type { Hash } from "../values/hex.js";
import type { InputFault } from "../values/input-fault.js";
import { isObject, type JsonObject } from "../values/json.js";

/** All that a decision is asked about. */
export interface Question extends Facts {
  readonly policy: Policy;
  /** It is undefined only for a simulation of a policy that no client is bound to. */
  readonly binding: Binding | undefined;
  readonly intent: Intent;
  /** Whoever calls `prepare` checks the mandate's signature, its uses and whether it is revoked. */
  readonly mandate?: Mandate | undefined;
  /** The soft constraints that an approver waived. */
  readonly waived?: readonly number[] | undefined;
  readonly salt: Hash;
}

export interface BoundQuestion extends Question {
  readonly binding: Binding;
}

/** A question with all its evidence but usage. */
export interface Prepared<Asked extends Question = Question> {
  readonly question: Asked;
  /**
   * The evidence of each call. There is one, unless the request is a batch. It is undefined if the evidence could not be put
   * together, and `errors` then says why.
   */
  readonly gathered: readonly Gathered[] | undefined;
  readonly errors: readonly InputFault[];
}

/** What a policy was evaluated on, in canonical form. */
export interface Grounds {
  readonly intent: JsonObject;
  readonly intentHash: Hash;
  readonly evidence: JsonObject;
  readonly evidenceHash: Hash;
}

export interface Answer extends Evaluation {
  /** It is undefined if the input was refused before any constraint ran. */
  readonly grounds: Grounds | undefined;
}

/** Step one: takes the evidence that the request gives. Throws if the policy or the intent is not the binding's. */
export function prepare<Asked extends Question>(question: Asked): Prepared<Asked> {
  return prepareCalls(question, (): unknown => question.supplied);
}

function prepareCalls<Asked extends Question>(
  question: Asked,
  suppliedTo: (index: number) => unknown,
): Prepared<Asked> {
  const { policy, binding, intent } = question;
  if (binding !== undefined && policy.id !== binding.templateId) {
    throw new PolicyEngineError(
      `template ID mismatch: the binding names ${binding.templateId}, but the bytecode is ${policy.id}`,
    );
  }
  if (intent.valid !== undefined && binding?.intentHash !== undefined && intent.valid.hash !== binding.intentHash) {
    throw new PolicyEngineError(
      `intent hash mismatch: the binding pins ${binding.intentHash}, but this intent is ${intent.valid.hash}`,
    );
  }
  const fault = faultOfMandate(question);
  if (fault !== undefined) return { question, gathered: undefined, errors: [{ path: "mandate", problem: fault }] };
  const malformed = batchFault(question.call);
  if (malformed !== undefined)
    return { question, gathered: undefined, errors: [{ path: "call.data", problem: malformed }] };
  const errors = [...intent.errors];
  const gathered: Gathered[] = [];
  for (const index of callsIn(question.call).keys()) {
    const facts = factsOfCall(question, index, suppliedTo(index));
    const ofCall = gatherFor({ policy, intent: intent.valid?.canonical }, facts, errors);
    if (ofCall === undefined) return { question, gathered: undefined, errors };
    gathered.push(ofCall);
  }
  return { question, gathered, errors };
}

function factsOfCall({ call: request, time, effects, abi, agreed }: Question, index: number, supplied: unknown): Facts {
  return { call: callsIn(request)[index] as Call, request, time, effects, supplied, abi, agreed };
}

function faultOfMandate({ binding, mandate, intent, call, time }: Question): string | undefined {
  if (binding?.intentSigner === undefined) return mandate && "this client pins its intent, and takes no mandate";
  if (mandate === undefined) return "missing; this client takes its intent from a mandate";
  const fault = mandateFault(mandate, binding, call, time);
  if (fault !== undefined || intent.valid === undefined) return fault;
  return intent.valid.hash === mandate.intentHash ? undefined : "its intent does not hash to its intentHash";
}

/** Step two: adds the evidence that sources fetch. Nothing is fetched for a request that is already at fault. */
export async function fetchSources<Asked extends Question>(
  prepared: Prepared<Asked>,
  environment: SourceEnvironment,
): Promise<Prepared<Asked>> {
  const { question, gathered } = prepared;
  const { policy, intent } = question;
  if (!evaluatorOf(policy).fields.some(isFetched)) return prepared;
  if (gathered === undefined || intent.valid === undefined || prepared.errors.length > 0)
    return { ...prepared, gathered: undefined };
  const errors: InputFault[] = [];
  for (const [index, ofCall] of gathered.entries()) {
    const facts = factsOfCall(question, index, question.supplied);
    if (errors.length === 0)
      await fetchEvidenceFor({ ...facts, ...ofCall, policy, intent: intent.valid }, environment, errors);
  }
  return { question, gathered: errors.length === 0 ? gathered : undefined, errors };
}

export function refusedAnswer(faults: readonly InputFault[]): Answer {
  return { decision: refusedInput(faults), faults, grounds: undefined };
}

/** Step three: adds usage, which comes last since it is grouped by the other fields, and evaluates. */
export function conclude(prepared: Prepared, usage: FieldReader): Answer {
  const { policy, intent, salt, supplied, waived } = prepared.question;
  const evaluator = evaluatorOf(policy);
  const errors = [...prepared.errors];
  const values: unknown[] = [];
  for (const [index, { evidence: gathered }] of (prepared.gathered ?? []).entries()) {
    for (const field of evaluator.fields) {
      if (!isUsage(field) || isSkipped(field.name, gathered, evaluator)) continue;
      const total = usage(field, index);
      if (isUnknownTotal(total)) return refusedAnswer([{ path: `evidence.${field.name}`, problem: UNKNOWN_TOTAL }]);
      setField(field, total, gathered, supplied, errors);
    }
    values.push(evaluator.evidence.read(gathered, errors));
  }
  const terms = intent.valid;
  if (terms === undefined || errors.length > 0) return refusedAnswer(errors);

  const evidence = joinCallEvidence(values.map((each: unknown): JsonObject => evaluator.evidence.canonical(each)));
  const decisions = values.map((each: unknown): Decision => evaluator.decide(terms.values, each));
  return {
    decision: waive(joinCallDecisions(decisions), waived),
    faults: [],
    grounds: {
      intent: terms.canonical,
      intentHash: terms.hash,
      evidence,
      evidenceHash: evidenceHashOf(evidence, salt),
    },
  };
}

/** Decides again, with `recorded` in place of all that the request alone does not give. */
export function decideAgain(question: Question, recorded: FieldReader): Answer {
  return conclude(recall(question, recorded), recorded);
}

/** Takes the place of `prepare` and `fetchSources` for a request that was decided before. `supplied` may be a batch's evidence. */
export function recall(question: Question, recorded: FieldReader): Prepared {
  const each = isObject(question.supplied) ? evidenceOfCalls(question.supplied) : [question.supplied];
  const prepared = prepareCalls(question, (index: number): unknown => each[index]);
  const fetched = evaluatorOf(question.policy).fields.filter(isFetched);
  for (const [index, { evidence }] of (prepared.gathered ?? []).entries())
    for (const field of fetched) evidence[field.name] = recorded(field, index);
  return prepared;
}
