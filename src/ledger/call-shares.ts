// The shares of one request. A batch is judged call by call, so each of its calls has shares of its own, and sees those of
// the calls before it.
import type { EvidenceField } from "../policy/evaluator.js";
import { evaluatorOf } from "../policy/policy.js";
import { isOfWholeRequest } from "../sources/fields.js";
import type { FieldReader } from "../sources/gather.js";
import { argumentInWhole, type PolicyTerms } from "../sources/provenance.js";
import type { WalletTotalName } from "../template/source-types.js";
import type { Address } from "../values/address.js";
import { least, sum } from "../values/amounts.js";
import { UINT_MAX } from "../values/limits.js";
import { metersOf, type Meter, type Share, type ValueOf } from "./meters.js";
import { isSpendingShare, spendingTotal } from "./spending.js";

/** For each call: its shares, under the name of each evidence field that reads their total. */
export type CallShares = readonly ReadonlyMap<string, Share>[];

/** What is known of one call. */
export interface MeteredCall {
  readonly valueOf: ValueOf;
  /** Whether the part that has this field judges the call. */
  judges(field: string): boolean;
  shareIn(meter: Meter): Share | undefined;
}

/** Gives an empty share of each total of a wallet's spending that a policy reads, under the name of its field. */
export function spendingTotalsRead(clientId: string, terms: PolicyTerms, valueOf: ValueOf): Map<string, Share> {
  const shares = new Map<string, Share>();
  for (const field of evaluatorOf(terms.policy).fields) {
    if (field.source?.kind !== "wallet") continue;
    const asset = argumentInWhole(terms, field, valueOf);
    const name = field.source.path[0] as WalletTotalName;
    shares.set(
      field.name,
      spendingTotal(clientId, name, typeof asset === "string" ? (asset.toLowerCase() as Address) : undefined),
    );
  }
  return shares;
}

/** Gives each call's share in one meter. It is undefined for a call that the meter's part does not judge. */
export function sharesInMeter(meter: Meter, calls: readonly MeteredCall[]): (Share | undefined)[] {
  const shares: (Share | undefined)[] = [];
  for (const [index, call] of calls.entries()) {
    const share = meter.names.some((name: string): boolean => call.judges(name)) ? call.shareIn(meter) : undefined;
    const isOnce = meter.sum !== undefined && isOfWholeRequest(meter.sum);
    const same = isOnce
      ? shares.find((each: Share | undefined): boolean => each?.totalId === share?.totalId)
      : undefined;
    shares.push(same ?? (share === undefined || index === 0 ? share : { ...share, part: String(index) }));
  }
  return shares;
}

export function sharesOfCalls(clientId: string, terms: PolicyTerms, calls: readonly MeteredCall[]): CallShares {
  const byCall = calls.map(({ valueOf }: MeteredCall): Map<string, Share> =>
    spendingTotalsRead(clientId, terms, valueOf),
  );
  for (const meter of metersOf(terms.policy)) {
    for (const [index, share] of sharesInMeter(meter, calls).entries())
      if (share !== undefined) for (const name of meter.names) byCall[index]?.set(name, share);
  }

  return byCall;
}

/** Lists each share once, however many fields and calls read it. */
export function distinctShares(shares: CallShares): Share[] {
  return [...new Set(shares.flatMap((ofCall: CallShares[number]): Share[] => [...ofCall.values()]))];
}

/** Gives the reader of each call's usage. `totalOf` gives a total as it stood before the request. */
export function usageReader(shares: CallShares, totalOf: (share: Share) => bigint): FieldReader {
  return ({ name }: EvidenceField, index: number): bigint => {
    const share = shares[index]?.get(name);
    // A total without a share depends on a field that is not valid, and that field's own error fails the decision.
    if (share === undefined) return 0n;
    // A wallet's totals also hold what no cap judged, so they can outgrow a uint.
    if (isSpendingShare(share)) return least(totalOf(share), UINT_MAX);
    const earlier = distinctShares(shares.slice(0, index)).filter(
      (each: Share): boolean => each !== share && each.totalId === share.totalId,
    );
    return totalOf(share) + sum(earlier.map(({ amount }: Share): bigint => amount));
  };
}
