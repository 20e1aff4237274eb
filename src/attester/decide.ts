// The part of the pipeline that has no effects: intent, evidence, evaluation. Attesting runs it, and so does verifying.
import type { Binding } from "../attestation/binding.js";
import { PolicyEngineError } from "../error.js";
import { gather, type Facts } from "../evidence/gather.js";
import { refusedInput, type Decision } from "../policy/decision.js";
import { evidenceHashOf, intentHashOf } from "../policy/hashes.js";
import { evaluatorOf, type Policy } from "../policy/policy.js";
import type { Hash } from "../values/hex.js";
import type { JsonObject } from "../values/json.js";

export interface Question extends Facts {
  readonly policy: Policy;
  readonly binding: Binding;
  readonly intent: unknown;
  readonly salt: Hash;
}

/** What a policy was evaluated on, in canonical form. */
export interface Grounds {
  readonly intent: JsonObject;
  readonly intentHash: Hash;
  readonly evidence: JsonObject;
  readonly evidenceHash: Hash;
}

export interface Answer {
  readonly decision: Decision;
  /** Undefined if the input was refused before any constraint ran. */
  readonly grounds: Grounds | undefined;
}

/** Throws if the policy or the intent is not the one that the binding authorises. */
export function decide(question: Question): Answer {
  const { policy, binding } = question;
  const evaluator = evaluatorOf(policy);
  if (policy.id !== binding.templateId) {
    throw new PolicyEngineError(
      `template ID mismatch: the binding names ${binding.templateId}, but the bytecode is ${policy.id}`,
    );
  }
  if (binding.intentHash === undefined) {
    throw new PolicyEngineError(
      "this client takes its intent from mandates, and counting a mandate's uses needs an attester with a database",
    );
  }

  const errors: string[] = [];
  const intentValues = evaluator.intent.read(question.intent, errors);
  const intent = errors.length === 0 ? evaluator.intent.canonical(intentValues) : undefined;
  const intentHash = intent && intentHashOf(intent);
  if (intentHash !== undefined && intentHash !== binding.intentHash) {
    throw new PolicyEngineError(
      `intent hash mismatch: the binding pins ${binding.intentHash}, but this intent is ${intentHash}`,
    );
  }

  const gathered = gather(evaluator, question, errors);
  const evidenceValues = gathered && evaluator.evidence.read(gathered, errors);
  if (intent === undefined || errors.length > 0) return { decision: refusedInput(errors), grounds: undefined };

  const evidence = evaluator.evidence.canonical(evidenceValues);
  return {
    decision: evaluator.decide(intentValues, evidenceValues),
    grounds: {
      intent,
      intentHash: binding.intentHash,
      evidence,
      evidenceHash: evidenceHashOf(evidence, question.salt),
    },
  };
}
