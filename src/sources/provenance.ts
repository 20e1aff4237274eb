// Whose value a field of evidence holds. In a policy that is all of several, two fields can both be `oracle.n` or
// `call.args.amount`, and yet hold different values, since each part has its own oracle and decodes the call for itself.
import { partKey, splitFieldName } from "../policy/all-of.js";
import type { EvidenceField } from "../policy/evaluator.js";
import { evaluatorOf, partsOf, type Policy } from "../policy/policy.js";
import { argumentOf } from "../template/tree.js";
import type { JsonObject } from "../values/json.js";
import { argumentValue } from "./argument.js";
import { originOf, sourceOf } from "./fields.js";

export interface PolicyTerms {
  readonly policy: Policy;
  /** The intent in canonical form. It is undefined if mandates choose it, or if it is not known. */
  readonly intent: JsonObject | undefined;
}

/** A field as the part that declares it has it. */
export interface OwnField {
  readonly index: number;
  readonly part: Policy;
  readonly field: EvidenceField;
}

export function ownField(policy: Policy, field: EvidenceField): OwnField {
  const parts = partsOf(policy);
  if (parts.length === 1) return { index: 0, part: policy, field };
  const [index, name] = splitFieldName(field.name);
  const part = parts[index] as Policy;
  return {
    index,
    part,
    field: evaluatorOf(part).fields.find((each: EvidenceField): boolean => each.name === name) as EvidenceField,
  };
}

/** What settles the field's value in the part at `index`, beside its origin. Undefined means that every part gets one value. */
export function scopeIn({ policy, intent }: PolicyTerms, index: number, field: EvidenceField): string | undefined {
  const parts = partsOf(policy);
  const part = parts[index] as Policy;
  if (field.source === undefined) return part.name;
  // A policy of one part keeps its totals when its intent changes.
  const own = parts.length === 1 ? undefined : (intent?.[partKey(index)] as JsonObject | undefined);
  return sourceOf(field)?.scope?.(field.source, part, own);
}

/** Whether another part could get another value from the same origin. */
export function isScoped(policy: Policy, whole: EvidenceField): boolean {
  const { index, field } = ownField(policy, whole);
  return scopeIn({ policy, intent: undefined }, index, field) !== undefined;
}

/** Fields with the same provenance hold the same value, in whichever policy and part they stand. */
export function provenanceOf(terms: PolicyTerms, whole: EvidenceField): string {
  const { index, field } = ownField(terms.policy, whole);
  return JSON.stringify([originOf(field), scopeIn(terms, index, field)]);
}

/** Does the same for a field of a policy that may be all of several, given a reader of the policy's other fields. */
export function argumentInWhole(
  terms: PolicyTerms,
  whole: EvidenceField,
  valueOf: (field: EvidenceField) => unknown,
): unknown {
  const { index, field } = ownField(terms.policy, whole);
  const argument = argumentOf(field.source);
  if (argument?.scope !== "evidence") return argumentValue(field.source, intentOfPart(terms, index), {});
  const name = whole.name.slice(0, -field.name.length) + argument.name;
  return valueOf(
    evaluatorOf(terms.policy).fields.find((each: EvidenceField): boolean => each.name === name) as EvidenceField,
  );
}

/** Gives one part's own intent. */
export function intentOfPart({ policy, intent }: PolicyTerms, index: number): JsonObject | undefined {
  return partsOf(policy).length === 1 ? intent : (intent?.[partKey(index)] as JsonObject | undefined);
}
