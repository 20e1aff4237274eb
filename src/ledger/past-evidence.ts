// Finds the value that a field of a new policy would have had for a call that an earlier policy decided.
import type { Call } from "../attestation/call.js";
import type { Effects } from "../attestation/effects.js";
import type { StoreAndCatalog } from "../catalog/catalog.js";
import { familyOf } from "../chains/families.js";
import type { DecodedCalldata } from "../chains/family.js";
import { PolicyEngineError } from "../error.js";
import type { Entry } from "../log/rows.js";
import { evidenceOfPart, splitFieldName } from "../policy/all-of.js";
import { evidenceOfCalls } from "../policy/each-call.js";
import type { EvidenceField } from "../policy/evaluator.js";
import { skipKey } from "../policy/part-scopes.js";
import { callsOf, evaluatorOf, oracleOf, partsOf, underSemantics, type Policy } from "../policy/policy.js";
import { deriveField, originOf, sourceOf } from "../sources/fields.js";
import { callsIn } from "../sources/movement/call-batch.js";
import { judges } from "../sources/parts.js";
import { argumentInWhole, isScoped, ownField, scopeIn, type PolicyTerms } from "../sources/provenance.js";
import type { RecordedValue } from "../sources/source.js";
import { UNKNOWN_AMOUNT } from "../sources/usage/unknown.js";
import type { Keyring } from "../store/keyring.js";
import type { PathSource, Source } from "../template/tree.js";
import { member, spelledInteger, type JsonObject } from "../values/json.js";
import type { MeteredCall } from "./call-shares.js";
import type { KeptShare } from "./ledger.js";
import { totalIdOf, ungroupedIdOf, type Meter, type Share, type ValueOf } from "./meters.js";

/** A past request, or one call of a past batch. */
export interface PastRequest extends PolicyTerms {
  readonly call: Call;
  /** The call as it was asked for, which may be a batch. */
  readonly request: Call;
  readonly effects: Effects | undefined;
  readonly time: number;
  /** It is undefined if the evidence was erased, or if the input was refused. */
  readonly evidence: JsonObject | undefined;
}

export async function pastRequestOf(
  { store, catalog }: StoreAndCatalog,
  tenantId: string,
  { call, effects, time, binding, hashes, semantics }: Entry,
  evidence: JsonObject | undefined,
): Promise<PastRequest> {
  const policy = await catalog.policy(store, tenantId, binding.templateId);
  // The intent matters only where it tells one part's oracle from another's, or names a wallet's assets.
  const needsIntent =
    binding.intentHash !== undefined &&
    (effects !== undefined || (partsOf(policy).length > 1 && partsOf(policy).some(oracleOf)));
  const intent =
    needsIntent && hashes !== undefined && evidence !== undefined
      ? await catalog.intent(store, tenantId, underSemantics(policy, semantics), hashes.intentHash)
      : undefined;
  return { call, request: call, effects, time, policy, intent: intent?.valid?.canonical, evidence };
}

export function pastCalls(past: PastRequest): PastRequest[] {
  const evidence = past.evidence && evidenceOfCalls(past.evidence);
  return callsIn(past.call).map((call: Call, index: number): PastRequest => ({
    ...past,
    call,
    evidence: evidence && (evidence[index] ?? {}),
  }));
}

/** The value that one part of the earlier policy recorded from the field's origin. */
function recordedIn(
  part: Policy,
  evidence: Readonly<Record<string, unknown>>,
  field: EvidenceField,
): RecordedValue | undefined {
  const recorded = (source: Source | undefined): RecordedValue | undefined => {
    const origin = originOf({ name: field.name, source });
    const same = evaluatorOf(part).fields.find((other: EvidenceField): boolean => originOf(other) === origin);
    return same && { value: member(evidence, same.name) };
  };
  const source = sourceOf(field);
  return source?.stage === "fetched" ? source.replay(field.source as PathSource, recorded) : recorded(field.source);
}

/**
 * A field's value as the earlier decision recorded it, or undefined if that decision did not record it. It comes from the
 * earlier part that had the same oracle or declarations. Failing that it comes from a part that is gone, since the new part
 * is then taken for an edit of that one.
 */
export function recordedValue(past: PastRequest, terms: PolicyTerms, whole: EvidenceField): RecordedValue | undefined {
  const { evidence } = past;
  if (evidence === undefined) return undefined;
  const { index, field } = ownField(terms.policy, whole);
  const scopes = partsOf(terms.policy).map((_: Policy, at: number): string | undefined => scopeIn(terms, at, field));
  const parts = partsOf(past.policy);
  let best: { readonly rank: number; readonly value: RecordedValue } | undefined;
  for (const [at, part] of parts.entries()) {
    const scope = scopeIn(past, at, field);
    if (scope !== scopes[index] && scopes.includes(scope)) continue;
    if (evidence[skipKey(at)] === true && parts.length > 1) continue;
    const value = recordedIn(part, parts.length === 1 ? evidence : evidenceOfPart(evidence, at), field);
    const rank = 2 * Number(scope === scopes[index]) + Number(at === index);
    if (value !== undefined && rank > (best?.rank ?? -1)) best = { rank, value };
  }
  return best?.value;
}

function decodedBy(part: Policy, call: Call): DecodedCalldata | undefined {
  try {
    return call.whoOnly ? undefined : familyOf(call).decodeCall(callsOf(part), call.data);
  } catch (error: unknown) {
    // The part does not declare that function.
    if (error instanceof PolicyEngineError) return undefined;
    throw error;
  }
}

/** Gives a reader of each field's past value, which its own part derives again if it can. Any other is taken from the record. */
function pastValues(terms: PolicyTerms, past: PastRequest): ValueOf {
  const { call, request, effects, time } = past;
  const valueOf = (whole: EvidenceField): unknown => {
    const { part, field } = ownField(terms.policy, whole);
    const decoded =
      isScoped(terms.policy, whole) && sourceOf(field)?.stage === "derived" ? decodedBy(part, call) : undefined;
    const facts = { call, request, effects, time, decoded, semantics: evaluatorOf(part).semantics };
    return (
      deriveField(field, facts, argumentInWhole(terms, whole, valueOf)) ?? recordedValue(past, terms, whole)?.value
    );
  };
  return valueOf;
}

/** An amount that is too large for the new field's type was still spent. */
function pastAmount({ sum }: Meter, valueOf: ValueOf): bigint | undefined {
  if (sum === undefined) return 1n;
  const value = valueOf(sum);
  const amount = spelledInteger(value);
  return amount !== undefined && (amount >= 0n || sum.canonical(value) !== undefined) ? amount : undefined;
}

/**
 * What a past call adds to a meter of the new terms. A value that was never recorded adds nothing. A value that was
 * erased is taken at its worst: the call counts in every group, or for an amount that is not known.
 * @param kept What the ledger still has of the call's share, for where the log no longer says.
 */
function pastShare(
  keyring: Keyring,
  clientId: string,
  meter: Meter,
  terms: PolicyTerms,
  past: PastRequest,
  kept: Partial<KeptShare> = {},
): Share | undefined {
  const valueOf = pastValues(terms, past);
  const isErased = (field: EvidenceField | undefined): boolean =>
    field !== undefined &&
    past.evidence === undefined &&
    recordedValue({ ...past, evidence: {} }, terms, field) !== undefined;
  const isGroupErased = (): boolean =>
    meter.by.every((field: EvidenceField): boolean => valueOf(field) !== undefined || isErased(field));
  const ungroupedId = ungroupedIdOf(clientId, meter);
  const amount = pastAmount(meter, valueOf) ?? kept.amount ?? (isErased(meter.sum) ? UNKNOWN_AMOUNT : undefined);
  const totalId =
    totalIdOf(keyring, clientId, meter, valueOf) ??
    kept.totalId ??
    (meter.by.some(isErased) && isGroupErased() ? ungroupedId : undefined);
  if (amount === undefined || totalId === undefined) return undefined;
  return { meter: meter.id, totalId, ungroupedId, amount, window: meter.window };
}

/** Gives the calls of a past request as the new terms meter them. `keptOf` gives what the ledger still has of a call's share. */
export function meteredPastCalls(
  keyring: Keyring,
  clientId: string,
  terms: PolicyTerms,
  past: PastRequest,
  keptOf?: (index: number) => Partial<KeptShare> | undefined,
): MeteredCall[] {
  const isWhole = partsOf(terms.policy).length > 1;
  return pastCalls(past).map((call: PastRequest, index: number): MeteredCall => ({
    valueOf: pastValues(terms, call),
    judges: (field: string): boolean => !isWhole || judges(terms, splitFieldName(field)[0], call),
    shareIn: (meter: Meter): Share | undefined => pastShare(keyring, clientId, meter, terms, call, keptOf?.(index)),
  }));
}
