// What a request's own data says that it does. A cap counts this even where a simulation shows less.
import type { FullCall } from "../../attestation/call.js";
import {
  allowanceId,
  amountOf,
  type AllowanceKey,
  type AssetAmount,
  type Effects,
  type GrantedAllowance,
} from "../../attestation/effects.js";
import { ZERO_ADDRESS, type Address } from "../../values/address.js";
import { least } from "../../values/amounts.js";
import { UINT_MAX } from "../../values/limits.js";
import { callsIn } from "../movement/call-batch.js";
import { movementOf } from "../movement/movement.js";
import { isTransfer, permitOf } from "../movement/permits.js";
import { layoutOf, numberAt } from "../movement/token-calls.js";

export interface DeclaredGrant extends AllowanceKey {
  readonly amount: bigint;
  /** Whether the amount is on top of what is allowed already, and does not replace it. */
  readonly adds: boolean;
}

export interface Declared {
  readonly transfers: readonly AssetAmount[];
  /** In the order in which they are made. */
  readonly grants: readonly DeclaredGrant[];
}

function declaredByOne(call: FullCall): Declared {
  const { kind, asset, amount, recipient } = movementOf(call);
  const permit = permitOf(call);
  const coin = call.value === 0n ? [] : [{ asset: ZERO_ADDRESS, amount: call.value }];
  if (kind === "transfer" || (permit !== undefined && isTransfer(permit)))
    return { transfers: [...coin, { asset, amount }], grants: [] };
  if (kind !== "approval") return { transfers: coin, grants: [] };
  const layout = permit === undefined ? layoutOf(call.data) : undefined;
  const isPermit2 = permit?.standard === "permit2-allowance" || layout?.asset !== undefined;
  const grant = {
    asset,
    spender: recipient,
    permit2: isPermit2 ? call.to : undefined,
    amount,
    adds: layout?.adds === true,
  };
  return { transfers: coin, grants: [grant] };
}

const known = new WeakMap<FullCall, Declared>();

/** Gives what a call, a signature or all the calls of a batch say. */
export function declaredBy(call: FullCall): Declared {
  let declared = known.get(call);
  if (declared === undefined) {
    const each = callsIn(call).map(declaredByOne);
    declared = {
      transfers: each.flatMap(({ transfers }: Declared): Declared["transfers"] => transfers),
      grants: each.flatMap(({ grants }: Declared): Declared["grants"] => grants),
    };
    known.set(call, declared);
  }
  return declared;
}

/** Whether one of a request's calls has data that does not say what the call moves. */
export function isOpaque(call: FullCall): boolean {
  return callsIn(call).some((each: FullCall): boolean => movementOf(each).kind === "call");
}

/** Whether a call is exactly the one that sets an allowance, or an approval of all, to nothing. */
export function isRevokingCall(call: FullCall): boolean {
  const layout = call.signs === undefined && call.value === 0n ? layoutOf(call.data) : undefined;
  const word = layout?.kind === "approval" ? layout.amount : layout?.grants;
  if (word === undefined || layout?.adds === true) return false;
  // Permit2's `approve` has an expiration after its amount.
  const words = word + (layout?.asset === undefined ? 1 : 2);
  return call.data.length === 10 + 64 * words && numberAt(call.data, word) === 0n;
}

/** Gives each address once, in order, so that every member of a quorum records the same list. */
export function distinct(addresses: Iterable<Address>): Address[] {
  return [...new Set(addresses)].sort();
}

export function assetsOf(amounts: readonly Pick<AssetAmount, "asset">[]): Address[] {
  return distinct(amounts.map(({ asset }: Pick<AssetAmount, "asset">): Address => asset));
}

export function onlyTokens(assets: readonly Address[]): Address[] {
  return assets.filter((asset: Address): boolean => asset !== ZERO_ADDRESS);
}

/** Gives whom one call's data says that the wallet pays or allows. */
function payeesIn(call: FullCall): Address[] {
  const { kind, amount, recipient } = movementOf(call);
  const isGiven = kind === "nft-transfer" || (kind === "approval-for-all" ? !isRevokingCall(call) : amount > 0n);
  return [isGiven ? recipient : [], call.value > 0n ? call.to : [], permitOf(call)?.witnessed ?? []].flat();
}

/** Gives the effects of a request that is not simulated, which are what its data says. */
export function declaredEffects(call: FullCall, notSimulated: Effects["notSimulated"]): Effects {
  const { transfers, grants } = declaredBy(call);
  const allowances = new Map<string, GrantedAllowance>();
  for (const { adds, amount, ...key } of grants) {
    const before = adds ? (allowances.get(allowanceId(key))?.amount ?? 0n) : 0n;
    allowances.set(allowanceId(key), { ...key, amount: least(before + amount, UINT_MAX) });
  }
  const payees = distinct(callsIn(call).flatMap(payeesIn));
  return {
    block: null,
    notSimulated,
    sent: assetsOf(transfers).map((asset: Address): AssetAmount => ({
      asset,
      amount: least(amountOf(transfers, asset), UINT_MAX),
    })),
    received: [],
    allowances: [...allowances.values()],
    nfts: [],
    covered: [],
    payees,
    gainers: distinct([...payees, ...[permitOf(call)?.recipient ?? []].flat()]),
    unreadable: [],
    absent: [],
    mayDraw: false,
    revokes: false,
    fee: 0n,
    feeBudget: 0n,
  };
}
