// How much of an asset a request takes from a wallet: the greater of what its data says and what its simulation shows.
import type { FullCall } from "../../attestation/call.js";
import {
  allowanceId,
  amountOf,
  type AssetAmount,
  type Effects,
  type GrantedAllowance,
} from "../../attestation/effects.js";
import { PERMIT2, type Address } from "../../values/address.js";
import { greatest, isUnlimited, least } from "../../values/amounts.js";
import { UINT_MAX } from "../../values/limits.js";
import { batchOf } from "../movement/call-batch.js";
import { assetsOf, declaredBy } from "./declared.js";

export interface ForeseenCall {
  /** The whole request, which may be a batch. */
  readonly call: FullCall;
  readonly effects: Effects;
}

/**
 * Whether an allowance that has been signed keeps a share of the caps. Permit2 draws only on a signature or an allowance
 * of its own, and those are counted. An unlimited allowance passes no cap, so it is granted only while its token has none,
 * and counting it would then stop all spending under a cap that is added later.
 */
export function isCountable({ spender, permit2, amount }: GrantedAllowance): boolean {
  return !isUnlimited(amount) && (spender !== PERMIT2 || permit2 !== undefined);
}

/** The most that can leave in the transaction itself, allowances apart. */
export function sentAtMost({ call, effects }: ForeseenCall, asset: Address): bigint {
  return greatest(
    amountOf(effects.sent, asset),
    amountOf(declaredBy(call).transfers, asset),
    amountOf(batchOf(call)?.bounds ?? [], asset),
  );
}

function taken(
  foreseen: ForeseenCall,
  asset: Address,
  covered: bigint,
  counts: (grant: GrantedAllowance) => boolean,
): bigint {
  const { transfers, grants } = declaredBy(foreseen.call);
  const { allowances } = foreseen.effects;
  const exempt = allowances.filter(({ exempt: why }: GrantedAllowance): boolean => why !== undefined).map(allowanceId);
  const granted = (all: readonly GrantedAllowance[]): bigint =>
    amountOf(
      all.filter((grant: GrantedAllowance): boolean => !exempt.includes(allowanceId(grant)) && counts(grant)),
      asset,
    );
  // The second figure holds only what is left of each allowance, so a batch that approves and swaps counts once.
  const said = amountOf(transfers, asset) + granted(grants);
  const shown = sentAtMost(foreseen, asset) + granted(allowances) - covered;
  return least(greatest(said, shown), UINT_MAX);
}

const always = (): boolean => true;

/** What the request sends or allows. A cap on one transaction and a threshold compare this. */
export function movedBy(foreseen: ForeseenCall, asset: Address): bigint {
  return taken(foreseen, asset, 0n, always);
}

/** What the request needs of a cap over a window. That leaves out what it draws on allowances that are counted already. */
export function countedFor(foreseen: ForeseenCall, asset: Address): bigint {
  return taken(foreseen, asset, amountOf(foreseen.effects.covered, asset), always);
}

/** What the request holds of a cap from when it is signed until it is settled. */
export function reservedFor(foreseen: ForeseenCall, asset: Address): bigint {
  return taken(foreseen, asset, amountOf(foreseen.effects.covered, asset), isCountable);
}

/** The assets that the request sends or allows, or that its data names for either. */
export function assetsMovedBy({ call, effects }: ForeseenCall): Address[] {
  const { transfers, grants } = declaredBy(call);
  const bounds = (batchOf(call)?.bounds ?? []).filter(({ amount }: AssetAmount): boolean => amount > 0n);
  return assetsOf([...transfers, ...grants, ...bounds, ...effects.sent, ...effects.allowances]);
}
