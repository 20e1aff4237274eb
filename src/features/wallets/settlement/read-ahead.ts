// Chooses what to read of a block while it is new, so that it can be settled when it is confirmed and its state is gone.
import type { AllowanceKey } from "../../../attestation/effects.js";
import { allowancesLogged } from "../../../chains/evm/asset-logs.js";
import { RECENT_BLOCKS } from "../../../chains/evm/protocol.js";
import { allowanceRead, readOf, type Read } from "../../../chains/evm/token-reads.js";
import { assetsMovedBy } from "../../../sources/effect/amounts.js";
import { distinct, isOpaque, onlyTokens } from "../../../sources/effect/declared.js";
import { inChunks } from "../../../store/queries.js";
import type { AllowanceRow, WalletRequestRow } from "../../../store/schema.js";
import type { Address } from "../../../values/address.js";
import { openPermits, permitRead, type OpenPermit } from "../allowances/permits.js";
import { allowanceRows, keyOfRow } from "../allowances/rows.js";
import { foreseenOf, openRequests } from "../request-rows.js";
import { PLAIN_GAS } from "../vault/quote.js";
import { declaredGrants, type Grant } from "./draws.js";
import type { Ending, FollowedWallet } from "./ending.js";
import type { Claims } from "./open-claims.js";
import { keepState } from "./past-state.js";

const MOST_LOGGED_ALLOWANCES = 32;

/** Whether a node may have pruned a block's state by the time that the block is confirmed. */
export function isSlowToConfirm({ view }: FollowedWallet, confirmed: number | undefined): boolean {
  return view.head.number - (confirmed ?? -1) > RECENT_BLOCKS / 2;
}

/** Gives the questions by which these allowances and permits are followed. */
export function readsOfClaims({ client }: FollowedWallet, { allowances, permits }: Claims): Read[] {
  const keys = [...allowances.map(keyOfRow), ...permits.flatMap(({ row }: OpenPermit): Grant[] => declaredGrants(row))];
  return [...keys.map((key: AllowanceKey): Read => allowanceRead(client.address, key)), ...permits.map(permitRead)];
}

/** Keeps the wallet's balances and claims as they were before and after a transaction's block. */
export async function readAround(followed: FollowedWallet, { row, mined }: Ending): Promise<void> {
  const { store, client, limits } = followed;
  if (mined === undefined || !mined.succeeded || mined.gasUsed === PLAIN_GAS) return;
  const foreseen = foreseenOf(row);
  const tokens = onlyTokens(distinct([...limits.tokens, ...assetsMovedBy(foreseen)]));
  const reads = tokens.map((token: Address): Read => readOf(token, "balanceOf", client.address));
  const logged = allowancesLogged(mined.logs, client.address).slice(0, MOST_LOGGED_ALLOWANCES);
  if (isOpaque(foreseen.call) || logged.length + declaredGrants(row).length > 0) {
    const [rows, open] = [await allowanceRows(store.db, client.id), await openRequests(store.db, client)];
    const allowances = rows.filter(({ open_on }: AllowanceRow): boolean => open_on !== null);
    // What the transactions before it grant will have rows of its own by the time that this one is settled.
    const granted = open.flatMap((each: WalletRequestRow): AllowanceKey[] => [
      ...declaredGrants(each),
      ...foreseenOf(each).effects.allowances,
    ]);
    reads.push(
      ...readsOfClaims(followed, { allowances, permits: openPermits(open) }),
      ...[...logged, ...granted].map((key: AllowanceKey): Read => allowanceRead(client.address, key)),
    );
  }
  for (const number of [mined.block.number - 1, mined.block.number]) await keepState(followed, number, reads);
}

/** Notes the block by which some requests' nonce was used, so that the node is not asked about them until that is confirmed. */
export async function notePassed(
  { store }: FollowedWallet,
  rows: readonly WalletRequestRow[],
  block: number | null,
): Promise<void> {
  for (const ids of inChunks(rows.map(({ id }: WalletRequestRow): string => id)))
    await store.db.updateTable("wallet_requests").set({ passed_block: block }).where("id", "in", ids).execute();
}
