// What a key that is not an admin's may learn from a decision.
import type { ConstraintResult, Decision, SeenValue } from "../policy/decision.js";
import type { EvidenceField } from "../policy/evaluator.js";
import { evaluatorOf, type Policy } from "../policy/policy.js";

export function isPersonal({ source }: EvidenceField): boolean {
  return source?.kind === "identity" || source?.kind === "oracle";
}

/** The evidence fields that are personal, and the totals of such fields, as reasons name them. */
function personalFields(policy: Policy): string[] {
  const { fields } = evaluatorOf(policy);
  const personal = fields.filter(isPersonal).map(({ name }: EvidenceField): string => name);
  return fields
    .filter(({ name, source }: EvidenceField): boolean =>
      personal.includes(source?.kind === "usage" ? (source.sum ?? "") : name),
    )
    .map(({ name }: EvidenceField): string => `evidence.${name}`);
}

export function holdsSecrets(policy: Policy, privateIntent: boolean): boolean {
  return privateIntent || evaluatorOf(policy).fields.some(isPersonal);
}

const HIDDEN = "[hidden]";

/** The decision without the values that came from an identity record, an oracle or a private intent. */
export function redact(decision: Decision, policy: Policy, privateIntent: boolean): Decision {
  if (!holdsSecrets(policy, privateIntent)) return decision;
  const personal = personalFields(policy);
  const isSecret = (field: string): boolean =>
    personal.includes(field) || (privateIntent && field.startsWith("intent."));
  const hide = (seen: SeenValue): SeenValue => (isSecret(seen.field) ? { field: seen.field, value: HIDDEN } : seen);
  const inputErrors = decision.inputErrors.map((error: string): string => {
    const field = /^[\w.]*/.exec(error)?.[0] ?? "";
    return isSecret(field) ? `${field}: ${HIDDEN}` : error;
  });
  return {
    outcome: decision.outcome,
    inputErrors: [...new Set(inputErrors)],
    constraints: decision.constraints.map((result: ConstraintResult): ConstraintResult =>
      result.values === undefined ? result : { ...result, values: result.values.map(hide) },
    ),
  };
}
