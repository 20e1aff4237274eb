// The first stage of gathering evidence: what the request supplies, and what is derived from it.
import type { Call } from "../attestation/call.js";
import type { Effects } from "../attestation/effects.js";
import { familyOf } from "../chains/families.js";
import type { DecodedCalldata } from "../chains/family.js";
import { PolicyEngineError } from "../error.js";
import type { Evaluator, EvidenceField } from "../policy/evaluator.js";
import { printSource } from "../template/printer.js";
import { argumentOf, type CallDeclaration, type PathSource, type Source } from "../template/tree.js";
import type { InputFault } from "../values/input-fault.js";
import { canonicalJson, isObject, member, mismatch, type JsonObject } from "../values/json.js";
import { argumentValue } from "./argument.js";
import { deriveField, sourceOf } from "./fields.js";
import type { DerivedSource } from "./source.js";

export interface Facts {
  readonly call: Call;
  /** The batch that `call` is a part of, if it is. */
  readonly request?: Call | undefined;
  readonly effects?: Effects | undefined;
  /** The attester's clock, in Unix time. */
  readonly time: number;
  /** The evidence that came with the request. */
  readonly supplied: unknown;
  /**
   * The ABI for a Rego policy that reads decoded calldata and has no ABI of its own. It never comes from the requester.
   */
  readonly abi?: readonly CallDeclaration[] | undefined;
  /** The oracle's fields as a quorum agreed on them. The oracle is then not run. */
  readonly agreed?: Readonly<Record<string, unknown>> | undefined;
}

export interface Gathered {
  /** The evidence, which has not been validated yet. */
  readonly evidence: Record<string, unknown>;
  readonly decoded: DecodedCalldata | undefined;
  /** For a policy that is all of several: what each part has, under its own names. A part that is skipped has nothing. */
  readonly parts?: readonly (Gathered | undefined)[];
}

/**
 * The evidence that follows from the request itself. A field with a source is always derived, and a supplied value that
 * differs is added to `errors`. Undefined if the evidence could not be put together at all.
 */
export function gather(
  evaluator: Evaluator,
  facts: Facts,
  intent: JsonObject | undefined,
  errors: InputFault[],
): Gathered | undefined {
  const { call, supplied } = facts;
  if (call.whoOnly) checkWhoOnly(evaluator);
  if (!isObject(supplied)) {
    errors.push({ path: "evidence", problem: mismatch("a JSON object", supplied) });
    return undefined;
  }

  let decoded: DecodedCalldata | undefined;
  if (!call.whoOnly && evaluator.decodes) {
    const calls = callsFor(evaluator, facts.abi);
    try {
      decoded = familyOf(call).decodeCall(calls, call.data);
    } catch (error: unknown) {
      if (!(error instanceof PolicyEngineError)) throw error;
      errors.push({ path: "call.data", problem: error.message });
      return undefined;
    }
  }

  const evidence = Object.assign(Object.create(null) as Record<string, unknown>, supplied);
  const { request = call, effects, time } = facts;
  const requestFacts = { call, request, effects, time, decoded, semantics: evaluator.semantics };
  for (const field of derivedFields(evaluator)) {
    const value = deriveField(field, requestFacts, argumentValue(field.source, intent, evidence));
    const problem = value === undefined ? (sourceOf(field) as DerivedSource).whyMissing?.(requestFacts) : undefined;
    if (problem !== undefined) {
      errors.push({
        path: `evidence.${field.name}`,
        problem: `${printSource(field.source as Source)} is not known, since ${problem}`,
      });
      return undefined;
    }
    setField(field, value, evidence, supplied, errors);
  }
  return { evidence, decoded };
}

const derived = new WeakMap<Evaluator, EvidenceField[]>();

/** Those that take an argument come last, since the argument may be one of the others. */
function derivedFields(evaluator: Evaluator): readonly EvidenceField[] {
  let fields = derived.get(evaluator);
  if (fields === undefined) {
    const rank = ({ source }: EvidenceField): number => Number(argumentOf(source) !== undefined);
    fields = evaluator.fields.filter((field: EvidenceField): boolean => sourceOf(field)?.stage === "derived");
    derived.set(
      evaluator,
      fields.sort((a: EvidenceField, b: EvidenceField): number => rank(a) - rank(b)),
    );
  }
  return fields;
}

function callsFor({ calls }: Evaluator, given: Facts["abi"]): readonly CallDeclaration[] {
  if (calls.length > 0) return calls;
  if (given !== undefined) return given;
  throw new PolicyEngineError(
    "this policy reads decoded calldata and has no abi.json, so the attester needs an ABI: `abi` when the client is enrolled, `attest --function SIGNATURE`, or `functionSignature` in a simulated call",
  );
}

/** `index` says which of a batch's calls is meant. It is 0 for a request of one call. */
export type FieldReader = (field: EvidenceField, index: number) => unknown;

/** Puts a source's value into the evidence. A request may repeat that value, and is at fault if it supplies another. */
export function setField(
  field: EvidenceField,
  value: unknown,
  evidence: Record<string, unknown>,
  supplied: unknown,
  errors: InputFault[],
): void {
  const { name, source } = field;
  evidence[name] = value;
  const claimed = isObject(supplied) ? member(supplied, name) : undefined;
  if (claimed !== undefined && !agree(field, claimed, value))
    errors.push({
      path: `evidence.${name}`,
      problem: `the supplied value differs from ${printSource(source as Source)}`,
    });
}

function agree(field: EvidenceField, a: unknown, b: unknown): boolean {
  const [first, second] = [field.canonical(a), field.canonical(b)];
  return first !== undefined && second !== undefined && canonicalJson(first) === canonicalJson(second);
}

/** A who-only attestation covers no value or data, so a policy that looked at either would prove nothing. */
function checkWhoOnly(evaluator: Evaluator): void {
  const refusal = "a who-only attestation covers no value or data, but this policy";
  if (evaluator.decodes) throw new PolicyEngineError(`${refusal} decodes calldata`);
  for (const field of evaluator.fields) {
    const [source, written] = [sourceOf(field), field.source as PathSource];
    if (source?.stage === "derived" && source.readsWholeCall(written.path))
      throw new PolicyEngineError(`${refusal} reads ${printSource(written)}`);
  }
}
