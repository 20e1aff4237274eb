// Finds what became of a vault wallet's transactions.
import { unixNow } from "../../../async/clock.js";
import { evmProvider } from "../../../chains/evm/family.js";
import { fetchMined } from "../../../chains/evm/receipts.js";
import type { BlockHeader } from "../../../chains/family.js";
import { batchOf } from "../../../sources/movement/call-batch.js";
import type { WalletRequestRow } from "../../../store/schema.js";
import type { Store } from "../../../store/store.js";
import { fromHex, keccak256 } from "../../../values/hex.js";
import { callOfRequest, cancelledSince, signedOf } from "../request-rows.js";
import { nonceAfter } from "../vault/nonces.js";
import { RECEIPT_PATIENCE, type Ending, type FollowedWallet } from "./ending.js";

/** A receipt does not say why a transaction reverted. */
function whyReverted(row: WalletRequestRow): string {
  const isBounded = (batchOf(callOfRequest(row))?.bounds.length ?? 0) > 0;
  return isBounded ? "it reverted, since a call failed or more would have left than its bounds allow" : "it reverted";
}

/** Finds the attempt of a request that was mined, if the node has a receipt of one. */
export async function minedEnding({ store, view }: FollowedWallet, row: WalletRequestRow): Promise<Ending | undefined> {
  const { attempts = [], cancelledFrom = Infinity } = signedOf(store.keyring, row);
  for (const [index, raw] of [...attempts.entries()].reverse()) {
    const mined = await fetchMined(evmProvider(view.node), keccak256(fromHex(raw)));
    if (mined === undefined) continue;
    const ending = { row, mined, time: mined.block.timestamp };
    if (index >= cancelledFrom)
      return { ...ending, ran: false, state: "cancelled", changes: { status: "failed", transaction_hash: null } };
    const outcome = mined.succeeded
      ? ({ status: "mined", problem: null } as const)
      : ({ status: "failed", problem: whyReverted(row) } as const);
    return { ...ending, ran: mined.succeeded, state: "spent", changes: { ...outcome, transaction_hash: mined.hash } };
  }
  return undefined;
}

/** The nonce of the authorization in a transaction that lost would stay unused, and hold up all those after it. */
async function cancelSecondNonce({ db }: Store, { id, nonce }: WalletRequestRow): Promise<void> {
  const changes = {
    ...cancelledSince("another transaction took its nonce"),
    nonce: (nonce as number) + 1,
    delegates: null,
    tried_ms: null,
  };
  await db
    .updateTable("wallet_requests")
    .set(changes)
    .where("id", "=", id)
    .where("delegates", "=", 1)
    .where("settled_at", "is", null)
    .execute();
}

/**
 * Ends the open requests of one nonce, which a confirmed block has passed. A missing receipt alone proves nothing, and a
 * payment that was mined but reported as failed would be paid twice.
 * @param delegation The transaction before, if its authorization took this nonce.
 */
async function endingsOfNonce(
  followed: FollowedWallet,
  rows: readonly WalletRequestRow[],
  confirmed: BlockHeader,
  delegation: Ending | undefined,
): Promise<Ending[]> {
  let winner: Ending | undefined;
  // Two identical requests can have been given the same transaction, which ran only once.
  for (const row of rows) winner ??= await minedEnding(followed, row);
  const taker = winner ?? delegation;
  const lastTried = Math.max(
    ...rows.map(({ tried_ms, signed_at }: WalletRequestRow): number =>
      Math.max((tried_ms ?? 0) / 1000, signed_at ?? 0),
    ),
  );
  if (taker === undefined && unixNow() - lastTried < RECEIPT_PATIENCE) return [];
  const problem =
    taker === undefined
      ? "its nonce is used, but the node has no receipt of it; look it up before sending it again"
      : "another transaction took its nonce";
  const endings = winner === undefined ? [] : [winner];
  for (const row of rows.filter((each: WalletRequestRow): boolean => each !== winner?.row)) {
    if (row.delegates === 1 && taker !== undefined && nonceAfter(taker.row) < nonceAfter(row))
      await cancelSecondNonce(followed.store, row);
    else
      endings.push({
        row,
        time: taker?.time ?? confirmed.timestamp,
        ran: taker && false,
        state: "cancelled",
        changes: { status: "failed", problem },
      });
  }
  return endings;
}

/** Ends the transactions whose nonces are below `passed`, as far as the node's receipts allow. */
export async function vaultEndings(
  followed: FollowedWallet,
  rows: readonly WalletRequestRow[],
  confirmed: BlockHeader,
  passed: number,
): Promise<Ending[]> {
  const endings: Ending[] = [];
  for (const nonce of new Set(rows.map((row: WalletRequestRow): number => row.nonce as number))) {
    if (nonce >= passed) break;
    const rivals = rows.filter((row: WalletRequestRow): boolean => row.nonce === nonce);
    // If two requests have the very same transaction, the request that was sent counts as the one that was mined.
    rivals.sort((a: WalletRequestRow, b: WalletRequestRow): number => b.broadcast - a.broadcast);
    const delegation = endings.findLast(
      ({ row, mined }: Ending): boolean => mined !== undefined && nonceAfter(row) > nonce,
    );
    endings.push(...(await endingsOfNonce(followed, rivals, confirmed, delegation)));
  }
  return endings;
}
