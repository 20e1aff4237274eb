// What others can draw on that is counted already: a wallet's allowances and its open permits. A transaction that draws on
// one of these is not counted for that again.
import { allowanceId, type AllowanceKey, type GrantedAllowance } from "../../../attestation/effects.js";
import type { ChainView } from "../../../chains/chain.js";
import { fetchMined } from "../../../chains/evm/receipts.js";
import { detailsOf } from "../../../log/rows.js";
import { isCountable } from "../../../sources/effect/amounts.js";
import { distinct } from "../../../sources/effect/declared.js";
import type { AllowanceRow, ClientRow, Db, WalletRequestRow } from "../../../store/schema.js";
import { PERMIT2, type Address } from "../../../values/address.js";
import { decisionOfRequest, foreseenOf, openRequests } from "../request-rows.js";
import type { AssetLimit, WalletLimits } from "../rules/limits.js";
import { isPermitRow, openPermits, type OpenPermit } from "./permits.js";
import { allowanceRows, keyOfRow } from "./rows.js";

export interface CountedAllowance extends AllowanceKey {
  readonly counted: bigint;
}

export interface Claims {
  /** Every allowance that is known, also if none of it is counted. */
  readonly allowances: readonly CountedAllowance[];
  readonly permits: readonly OpenPermit[];
  /** The operators that the wallet has ever approved for a collection of NFTs. */
  readonly operators: readonly AllowanceKey[];
  /** The IDs of the allowances that a request which is not settled yet may set. */
  readonly changing: ReadonlySet<string>;
}

export const NO_CLAIMS: Claims = { allowances: [], permits: [], operators: [], changing: new Set() };

export function countedOf({ allowances }: Claims, key: AllowanceKey): bigint {
  return allowances.find((each: CountedAllowance): boolean => allowanceId(each) === allowanceId(key))?.counted ?? 0n;
}

/** Gives the allowances that may exist although the daemon never signed them: each limited token's, to the usual spenders. */
export function usualAllowances({ spending, tokens }: WalletLimits, others: readonly Address[]): AllowanceKey[] {
  const spenders = distinct([
    ...others,
    PERMIT2,
    ...spending.flatMap(({ trusted }: AssetLimit): readonly Address[] => trusted),
  ]);
  return tokens.flatMap((asset: Address): AllowanceKey[] =>
    spenders.map((spender: Address): AllowanceKey => ({ asset, spender })),
  );
}

/** Gives the allowances that a signed request sets, and what it holds of the caps for each. */
function grantsOf(row: WalletRequestRow): CountedAllowance[] {
  const { allowances } = foreseenOf(row).effects;
  return allowances.map((grant: GrantedAllowance): CountedAllowance => ({
    ...grant,
    counted: grant.exempt === undefined && isCountable(grant) ? grant.amount : 0n,
  }));
}

export function changingAllowances(open: readonly WalletRequestRow[]): Set<string> {
  return new Set(open.flatMap(grantsOf).map(allowanceId));
}

/** Whether a request's transaction is in the view's head block or an earlier one, though it is not settled yet. */
async function hasRun(db: Db, view: ChainView, client: ClientRow, row: WalletRequestRow): Promise<boolean> {
  if (row.nonce !== null) {
    const mined = row.transaction_hash === null ? undefined : await fetchMined(view, row.transaction_hash);
    return mined?.succeeded === true && mined.block.number <= view.head.number;
  }
  const decision = isPermitRow(row) ? undefined : await decisionOfRequest(db, row);
  if (decision === undefined || decision.state === "cancelled") return false;
  const { registry } = detailsOf(decision).binding;
  return (
    (await view.node.isNonceUsed(registry, client.address, BigInt(decision.nonce as string), view.head.number)) === true
  );
}

export async function claimsOn(db: Db, view: ChainView, client: ClientRow): Promise<Claims> {
  // A request that is settled between these two reads is missed, so the request in hand can only be counted for more.
  const rows = await allowanceRows(db, client.id);
  const open = await openRequests(db, client);
  const allowances = new Map<string, CountedAllowance>();
  const add = (allowance: CountedAllowance): void => {
    const before = allowances.get(allowanceId(allowance))?.counted ?? 0n;
    allowances.set(allowanceId(allowance), { ...allowance, counted: before + allowance.counted });
  };
  const isOperator = ({ kind }: AllowanceRow): boolean => kind === "operator";
  for (const row of rows) if (!isOperator(row)) add({ ...keyOfRow(row), counted: BigInt(row.counted) });
  for (const row of open) {
    const grants = grantsOf(row);
    const isInPlace = grants.length > 0 && (await hasRun(db, view, client, row));
    for (const grant of grants) add(isInPlace ? grant : { ...grant, counted: 0n });
  }
  return {
    allowances: [...allowances.values()],
    permits: openPermits(open),
    operators: rows.filter(isOperator).map(keyOfRow),
    changing: changingAllowances(open),
  };
}
