// Finds what became of a vault wallet's transactions.
import { unixNow } from "../../../async/clock.js";
import type { BlockHeader } from "../../../chains/blocks.js";
import { unlessRefused } from "../../../chains/evm/errors.js";
import { RECENT_BLOCKS } from "../../../chains/evm/protocol.js";
import { fetchMined } from "../../../chains/evm/receipts.js";
import { nonceAt } from "../../../chains/evm/token-reads.js";
import { batchOf } from "../../../sources/movement/call-batch.js";
import type { WalletRequestRow } from "../../../store/schema.js";
import type { Store } from "../../../store/store.js";
import { fromHex, keccak256 } from "../../../values/hex.js";
import { callOfRequest, cancelledSince, decisionOfRequest, signedOf } from "../request-rows.js";
import { nonceAfter } from "../vault/nonces.js";
import { RECEIPT_PATIENCE, type Ending, type FollowedWallet } from "./ending.js";
import { isSlowToConfirm, notePassed, readAround } from "./read-ahead.js";

/** A receipt does not say why a transaction reverted. */
function whyReverted(row: WalletRequestRow): string {
  const isBounded = (batchOf(callOfRequest(row))?.bounds.length ?? 0) > 0;
  return isBounded ? "it reverted, since a call failed or more would have left than its bounds allow" : "it reverted";
}

/** Finds the attempt of a request that was mined, if the node has a receipt of one. */
export async function minedEnding({ store, view }: FollowedWallet, row: WalletRequestRow): Promise<Ending | undefined> {
  const { attempts = [], cancelledFrom = Infinity } = signedOf(store.keyring, row);
  for (const [index, raw] of [...attempts.entries()].reverse()) {
    const mined = await fetchMined(view, keccak256(fromHex(raw)));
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

/** Whether a nonce was used before the oldest state that every node keeps. */
async function isUsedLongAgo({ view, wallet }: FollowedWallet, nonce: number): Promise<boolean> {
  const block = view.head.number - RECENT_BLOCKS;
  return block >= 0 && ((await unlessRefused(nonceAt(view, wallet.address, block))) ?? Infinity) > nonce;
}

/**
 * Whether a missing receipt has been waited for long enough. Either the daemon last tried an hour ago, or the chain has gone on
 * for an hour and the nonce was not used just now.
 */
async function isReceiptGone(followed: FollowedWallet, rows: readonly WalletRequestRow[]): Promise<boolean> {
  const lastTried = Math.max(
    ...rows.map(({ tried_ms, signed_at }: WalletRequestRow): number =>
      Math.max((tried_ms ?? 0) / 1000, signed_at ?? 0),
    ),
  );
  if (unixNow() - lastTried >= RECEIPT_PATIENCE) return true;
  const [{ store, view }, row] = [followed, rows.at(-1) as WalletRequestRow];
  const age = view.head.timestamp - (await decisionOfRequest(store.db, row)).time;
  return age >= RECEIPT_PATIENCE && isUsedLongAgo(followed, row.nonce as number);
}

/**
 * Gives the request that must have used a nonce, because the daemon signed nothing else at it: no rival, no cancellation and
 * no authorization. Only the daemon has the wallet's key.
 */
async function soleSigned(
  { store, client }: FollowedWallet,
  [row, ...rivals]: readonly WalletRequestRow[],
): Promise<WalletRequestRow | undefined> {
  if (row === undefined || rivals.length > 0 || signedOf(store.keyring, row).cancelledFrom !== undefined)
    return undefined;
  // An authorization has the nonce after that of the transaction which carries it, and that one may be settled already.
  const carrier = await store.db
    .selectFrom("wallet_requests")
    .select("id")
    .where("client_id", "=", client.id)
    .where("nonce", "=", (row.nonce as number) - 1)
    .where("delegates", "=", 1)
    .executeTakeFirst();
  return carrier === undefined ? row : undefined;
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
  winner: Ending | undefined,
  delegation: Ending | undefined,
): Promise<Ending[]> {
  const taker = winner ?? delegation;
  if (taker === undefined && !(await isReceiptGone(followed, rows))) return [];
  const sole = taker === undefined ? await soleSigned(followed, rows) : undefined;
  if (sole !== undefined) {
    const problem = "the node no longer has its receipt, so it may have reverted; it is counted as it was foreseen";
    return [
      { row: sole, time: confirmed.timestamp, ran: undefined, state: "spent", changes: { status: "mined", problem } },
    ];
  }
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

/** What became of the transactions whose nonces the head has passed. */
export interface PassedRequests {
  readonly endings: readonly Ending[];

  /** Whether all that a confirmed block shows have ended. One stays open while the node may yet give its receipt. */
  readonly isComplete: boolean;
}

/** Ends the transactions that a confirmed block shows. Their receipts say where they are, so no old state is needed. */
export async function vaultEndings(
  followed: FollowedWallet,
  rows: readonly WalletRequestRow[],
  confirmed: BlockHeader | undefined,
): Promise<PassedRequests> {
  const endings: Ending[] = [];
  let unconfirmed = 0;
  let last: Ending | undefined;
  for (const nonce of new Set(rows.map((row: WalletRequestRow): number => row.nonce as number))) {
    const rivals = rows.filter((row: WalletRequestRow): boolean => row.nonce === nonce);
    const noted = rivals[0]?.passed_block ?? null;
    if (noted !== null && noted > (confirmed?.number ?? -1)) {
      unconfirmed += rivals.length;
      continue;
    }
    // Two identical requests can have been given the same transaction. The one that was sent counts as the one that was mined.
    rivals.sort((a: WalletRequestRow, b: WalletRequestRow): number => b.broadcast - a.broadcast);
    let winner: Ending | undefined;
    for (const row of rivals) winner ??= await minedEnding(followed, row);
    const delegation = last !== undefined && nonceAfter(last.row) > nonce ? last : undefined;
    const block = (winner ?? delegation)?.mined?.block.number ?? noted ?? followed.view.head.number;
    last = winner;
    if (confirmed !== undefined && block <= confirmed.number) {
      endings.push(...(await endingsOfNonce(followed, rivals, confirmed, winner, delegation)));
      continue;
    }
    unconfirmed += rivals.length;
    if (winner?.ran === true && isSlowToConfirm(followed, confirmed?.number)) await readAround(followed, winner);
    // A receipt that is late is asked for again for as long as its block's state is sure to be kept.
    const isPlaced =
      (winner ?? delegation) !== undefined ||
      (await isUsedLongAgo(followed, nonce)) ||
      (await isReceiptGone(followed, rivals));
    if (isPlaced) await notePassed(followed, rivals, block);
  }
  return { endings, isComplete: endings.length + unconfirmed === rows.length };
}
