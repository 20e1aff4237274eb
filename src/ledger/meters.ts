// A meter is one `total` or `count` of a policy. Its ID comes from the sources of its fields and not from their names,
// so an edited template keeps the meters of the template before it.
import type { EvidenceField } from "../policy/evaluator.js";
import { targetsKey } from "../policy/part-scopes.js";
import { evaluatorOf, type Policy } from "../policy/policy.js";
import { isExternal, originOf } from "../sources/fields.js";
import { isScoped, ownField, provenanceOf, type PolicyTerms } from "../sources/provenance.js";
import type { Keyring } from "../store/keyring.js";
import { sha256, utf8 } from "../values/hex.js";
import type { Json } from "../values/json.js";
import { compareText } from "../values/text.js";

export interface Meter {
  readonly id: string;
  /** The names of the evidence fields that read this meter. */
  readonly names: readonly string[];
  /** The field that is added up. It is undefined for a count. */
  readonly sum: EvidenceField | undefined;
  readonly by: readonly EvidenceField[];
  /** The length of the window, in seconds. */
  readonly window: number;
  /** Whether another part has a meter over the same sources. The first release kept one sum for both. */
  readonly hasTwin: boolean;
  /** The part that it belongs to, if that part judges only calls to some targets. */
  readonly targetedPart: number | undefined;
}

/** What one call adds to one total. */
export interface Share {
  readonly meter: string;
  /** Tells apart the shares that one request has in one meter. The first has none. */
  readonly part?: string | undefined;
  readonly totalId: string;
  /**
   * The total of the meter's past calls whose group was erased. Any of them may have been in this group, so they count in
   * it. It is undefined if the meter is grouped by nothing that can be erased.
   */
  readonly ungroupedId?: string | undefined;
  readonly amount: bigint;
  /** For how many seconds after the attestation's expiry the share counts. Undefined means that it counts for ever. */
  readonly window: number | undefined;
  /** The time from which its window runs, if that is not the attestation's expiry. */
  readonly agesFrom?: number | undefined;
}

const known = new WeakMap<Policy, Meter[]>();

/** Gives a policy's meters, in the order of their IDs. */
export function metersOf(policy: Policy): readonly Meter[] {
  let meters = known.get(policy);
  if (meters === undefined) known.set(policy, (meters = findMeters(policy)));
  return meters;
}

function idOf(identity: unknown): string {
  return sha256(utf8(JSON.stringify(identity))).slice(2, 26);
}

export function inputsOf({ sum, by }: Pick<Meter, "sum" | "by">): EvidenceField[] {
  return sum === undefined ? [...by] : [sum, ...by];
}

function findMeters(policy: Policy): Meter[] {
  const { fields, scopes } = evaluatorOf(policy);
  /** The first part that has each ID, among the meters that parts cannot share. */
  const owners = new Map<string, number>();
  const byName = new Map(fields.map((field: EvidenceField): [string, EvidenceField] => [field.name, field]));
  const named = (name: string): EvidenceField => byName.get(name) as EvidenceField;
  const meters = new Map<string, Meter>();
  for (const field of fields) {
    const { name, source } = field;
    if (source?.kind !== "usage") continue;
    const sum = source.sum === undefined ? undefined : named(source.sum);
    const by = source.by
      .map(named)
      .sort((a: EvidenceField, b: EvidenceField): number => compareText(originOf(a), originOf(b)));
    const { index } = ownField(policy, field);
    const targetedPart = scopes?.[index] === "targeted" ? index : undefined;
    const usual = idOf([
      sum && originOf(sum),
      by.map(originOf),
      source.window,
      ...(targetedPart === undefined ? [] : [targetedPart]),
    ]);
    if (!owners.has(usual) && inputsOf({ sum, by }).some((input: EvidenceField): boolean => isScoped(policy, input)))
      owners.set(usual, index);
    const isTwin = (owners.get(usual) ?? index) !== index;
    if (isTwin) meters.set(usual, { ...(meters.get(usual) as Meter), hasTwin: true });
    const id = isTwin ? idOf([usual, index]) : usual;
    const { names = [], hasTwin = isTwin } = meters.get(id) ?? {};
    meters.set(id, { id, names: [...names, name], sum, by, window: source.window, hasTwin, targetedPart });
  }
  return [...meters.values()].sort((a: Meter, b: Meter): number => compareText(a.id, b.id));
}

export type ValueOf = (field: EvidenceField) => unknown;

/** Every type that a meter takes is a scalar, and as text an `int` and a `uint` of one value are alike. */
function textOf(field: EvidenceField, valueOf: ValueOf): string | undefined {
  return (field.canonical(valueOf(field)) as Exclude<Json, object | null> | undefined)?.toString();
}

/** Gives undefined if a field that the meter is grouped by has no valid value. Those values can be personal, so they are hashed. */
export function totalIdOf(keyring: Keyring, clientId: string, { id, by }: Meter, valueOf: ValueOf): string | undefined {
  const group = by.map((field: EvidenceField): string | undefined => textOf(field, valueOf));
  return group.includes(undefined) ? undefined : keyring.tag("total", clientId, id, ...(group as string[]));
}

export function ungroupedIdOf(clientId: string, { id, by }: Meter): string | undefined {
  return by.some(isExternal) ? `${clientId} ${id} ungrouped` : undefined;
}

/** Gives a call's share in a meter, or undefined if a field that the meter needs has no valid value. */
export function shareOf(keyring: Keyring, clientId: string, meter: Meter, valueOf: ValueOf): Share | undefined {
  const amount = meter.sum === undefined ? "1" : textOf(meter.sum, valueOf);
  const totalId = totalIdOf(keyring, clientId, meter, valueOf);
  if (amount === undefined || totalId === undefined) return undefined;
  return {
    meter: meter.id,
    totalId,
    ungroupedId: ungroupedIdOf(clientId, meter),
    amount: BigInt(amount),
    window: meter.window,
  };
}

/** The totals that a request with this share is judged on. */
export function totalIdsOf({ totalId, ungroupedId }: Share): string[] {
  return ungroupedId === undefined ? [totalId] : [totalId, ungroupedId];
}

/** Says whose values a meter adds up, and whose it is grouped by. */
export interface MeterInputs {
  readonly id: string;
  readonly sum: string;
  readonly by: string;
}

export function meterInputsOf(terms: PolicyTerms, { id, sum, by, targetedPart }: Meter): MeterInputs {
  const provenance = (field: EvidenceField): string => provenanceOf(terms, field);
  const targets = targetedPart === undefined ? [] : [terms.intent?.[targetsKey(targetedPart)]];
  return { id, sum: idOf(sum === undefined ? null : provenance(sum)), by: idOf([...by.map(provenance), ...targets]) };
}

export const MANDATE_METER = "mandate";

/** A mandate's uses are a total like any other, which never ages. */
export function mandateShare(clientId: string, mandateId: string): Share {
  return { meter: MANDATE_METER, totalId: `${clientId} ${mandateId}`, amount: 1n, window: undefined };
}

/** Names a share among those of its request. */
export function nameOfShare({ meter, part }: Pick<Share, "meter" | "part">): string {
  return part === undefined ? meter : `${meter} ${part}`;
}

/**
 * For each share of a request, by its name, the amount of each attestation that counts in its total. The amounts are in decimal, under the attestation's
 * digest.
 */
export type Usage = Readonly<Record<string, Readonly<Record<string, string>>>>;
