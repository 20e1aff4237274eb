// A wallet's requests as rows: what is sealed in them, their events, and how each key sees them.
import type { KeyInfo } from "../../api/types.js";
import type {
  RequestStatus,
  RuleResult,
  WalletBatch,
  WalletEffects,
  WalletMovement,
  WalletRequest,
  WalletSettlement,
} from "../../api/wallets.js";
import { callJson, readRecordedCall, type FullCall } from "../../attestation/call.js";
import { readEffects, withDecimals } from "../../attestation/effects.js";
import { rowAt } from "../../log/queries.js";
import { seqOf } from "../../log/rows.js";
import type { ForeseenCall } from "../../sources/effect/amounts.js";
import { declaredEffects } from "../../sources/effect/declared.js";
import { batchOf, callsIn } from "../../sources/movement/call-batch.js";
import { movementOf } from "../../sources/movement/movement.js";
import { DamagedError, type Keyring } from "../../store/keyring.js";
import type { ClientRow, Db, DecisionRow, WalletRequestRow } from "../../store/schema.js";
import type { Locked } from "../../tenancy/lock.js";
import type { Hex } from "../../values/hex.js";
import type { Wanted } from "./calls.js";

/** What the wallet signed for a request. Whoever has this can use it, so it is stored sealed. */
export interface Signed {
  readonly signature?: Hex;
  /** Each transaction that was signed at the request's nonce, oldest first. */
  readonly attempts?: readonly Hex[];
  /** The index of the first attempt that is a cancellation, which only uses up the nonce. */
  readonly cancelledFrom?: number | undefined;
}

export function sealSigned(keyring: Keyring, id: string, signed: Signed): string {
  return keyring.seal(`request ${id}`, JSON.stringify(signed));
}

export function signedOf(keyring: Keyring, { id, sealed }: WalletRequestRow): Signed {
  return sealed === null ? {} : (JSON.parse(keyring.open(`request ${id}`, sealed)) as Signed);
}

export function callOfRequest({ call }: WalletRequestRow): FullCall {
  return readRecordedCall(JSON.parse(call), "call") as FullCall;
}

/** Gives a request's call and its effects. One that an earlier release decided has those that its data says. */
export function foreseenOf(row: WalletRequestRow): ForeseenCall {
  const call = callOfRequest(row);
  return {
    call,
    effects: row.effects === null ? declaredEffects(call, null) : readEffects(JSON.parse(row.effects), "effects"),
  };
}

/** Gives the log's row of a request's latest decision. */
export async function decisionOfRequest(
  db: Db,
  { id, tenant_id, decision_id }: WalletRequestRow,
): Promise<DecisionRow> {
  const decision = await rowAt(db, tenant_id, seqOf(decision_id ?? ""));
  if (decision === undefined) throw new DamagedError(`the log has lost the decision of ${id}`);
  return decision;
}

/** Gives what a client has signed that could still run or is not settled yet, in order of nonce. */
export function openRequests(
  db: Db,
  { id, chain_id }: Pick<ClientRow, "id" | "chain_id">,
): Promise<WalletRequestRow[]> {
  return db
    .selectFrom("wallet_requests")
    .selectAll()
    .where("open_on", "=", chain_id)
    .where("client_id", "=", id)
    .orderBy("nonce")
    .orderBy("id")
    .execute();
}

/** A batch of one call is shown as that call, since the batch is there only to carry the bounds. */
export function shownCall(call: FullCall): FullCall {
  const [only, ...others] = callsIn(call);
  return others.length === 0 ? (only as FullCall) : call;
}

export function batchView(call: FullCall): WalletBatch | null {
  const batch = batchOf(call);
  const viewOf = (each: FullCall): WalletBatch["calls"][number] => ({
    to: each.to,
    value: String(each.value),
    data: each.data,
    movement: movementView(each),
  });
  return batch === undefined ? null : { calls: batch.calls.map(viewOf), bounds: withDecimals(batch.bounds) };
}

export function movementView(call: FullCall): WalletMovement {
  const movement = movementOf(shownCall(call));
  return { ...movement, amount: String(movement.amount) };
}

/** Whether a key is shown what was signed for a request. */
export function mayHaveSigned({ role, id }: KeyInfo, { key_id }: WalletRequestRow): boolean {
  return role === "admin" || id === key_id;
}

export function requestView(keyring: Keyring, viewer: KeyInfo, row: WalletRequestRow): WalletRequest {
  const call = callOfRequest(row);
  const { signature, attempts } = mayHaveSigned(viewer, row) ? signedOf(keyring, row) : ({} as Signed);
  return {
    id: row.id,
    walletId: row.wallet_id,
    status: row.status,
    call: callJson(call),
    batch: batchView(call),
    movement: movementView(call),
    effects: JSON.parse(row.effects ?? "null") as WalletEffects | null,
    settlement: JSON.parse(row.settlement ?? "null") as WalletSettlement | null,
    overran: row.overran === 1,
    results: JSON.parse(row.results) as RuleResult[],
    problem: row.problem,
    decisionId: row.decision_id,
    approvalId: row.approval_id,
    nonce: row.nonce,
    transaction: row.transaction_hash,
    signedTransaction: (row.broadcast === 0 ? attempts?.[0] : undefined) ?? null,
    signature: signature ?? null,
    attestation: null,
    execution: null,
    createdAt: row.created_at,
    signedAt: row.signed_at,
  };
}

/** Emits the event for the status that the row now has. */
export function announce(locked: Locked, row: WalletRequestRow): void {
  const { chainId, client, to, value } = shownCall(callOfRequest(row));
  const data = {
    walletId: row.wallet_id,
    requestId: row.id,
    chainId: String(chainId),
    to,
    value: String(value),
    transaction: row.transaction_hash,
    approvalId: row.approval_id,
    problem: row.problem,
    results: JSON.parse(row.results) as RuleResult[],
  };
  locked.emit(`wallet.${row.status as Exclude<RequestStatus, "sent">}`, data, { keyId: row.key_id, client });
}

export function findRequest(db: Db, tenantId: string, id: string): Promise<WalletRequestRow | undefined> {
  return db
    .selectFrom("wallet_requests")
    .selectAll()
    .where("id", "=", id)
    .where("tenant_id", "=", tenantId)
    .executeTakeFirst();
}

/** Ends a request that waited for a person. */
export async function rejectRequest(locked: Locked, id: string, problem: string): Promise<void> {
  const changed = locked.db
    .updateTable("wallet_requests")
    .set({ status: "rejected", problem, fingerprint: null })
    .where("id", "=", id);
  announce(locked, await changed.returningAll().executeTakeFirstOrThrow());
}

/** The change to a row that has the broadcaster cancel its transaction. */
export function cancelledSince(cause: string): Pick<WalletRequestRow, "cancelling" | "problem" | "refusals"> {
  return { cancelling: 1, refusals: null, problem: `it was cancelled, since ${cause}` };
}

/**
 * Gives what a request keeps while it waits for a person. The wallet goes on meanwhile, so the request keeps the nonce that
 * it named only if it is to replace another transaction.
 */
export async function wantedAfterReview(db: Db, clientId: string, wanted: Wanted): Promise<Wanted> {
  if (wanted.nonce === undefined) return wanted;
  const rivals = db.selectFrom("wallet_requests").select("id").where("client_id", "=", clientId);
  const rival = await rivals.where("nonce", "=", wanted.nonce).executeTakeFirst();
  return rival === undefined ? { ...wanted, nonce: undefined } : wanted;
}

/** Saves changes to a row, and says whether it did. Nothing is saved if another process has signed, cancelled or settled for it meanwhile. */
export async function saveIfUnchanged(
  db: Db,
  { id, sealed, cancelling }: WalletRequestRow,
  changes: Partial<WalletRequestRow>,
): Promise<boolean> {
  const update = db.updateTable("wallet_requests").set(changes).where("id", "=", id).where("sealed", "=", sealed);
  const unchanged = update
    .where("cancelling", cancelling === null ? "is" : "=", cancelling)
    .where("settled_at", "is", null);
  return (await unchanged.executeTakeFirstOrThrow()).numUpdatedRows > 0n;
}

/** Gives when the oldest transaction was signed that the daemon sends on a chain, and has not seen in a block. */
export async function oldestUnmined(db: Db, chainId: string): Promise<number | undefined> {
  const sent = db
    .selectFrom("wallet_requests")
    .where("open_on", "=", chainId)
    .where("broadcast", "=", 1)
    .where("nonce", "is not", null);
  const oldest = sent.where("passed_block", "is", null).select(db.fn.min<number | null>("signed_at").as("time"));
  return (await oldest.executeTakeFirstOrThrow()).time ?? undefined;
}
