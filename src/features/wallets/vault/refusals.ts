// What follows when a node refuses a wallet's transaction. The node's words do not decide that: the transaction is sent again at
// higher fees, then cancelled, and at last abandoned, so that no refusal holds up the transactions after it for good.
import type { SendRefusal } from "../../../chains/evm/send.js";
import type { WalletRequestRow } from "../../../store/schema.js";
import type { Store } from "../../../store/store.js";
import { withTenant, type Locked } from "../../../tenancy/lock.js";
import { abridge } from "../../../values/text.js";
import { announce, cancelledSince } from "../request-rows.js";

/** A transaction is cancelled at this many refusals in a row, and abandoned when its cancellation has had as many. */
export const MOST_REFUSALS = 4;

/**
 * Gives the change to a row whose transaction was refused.
 * @param counts Whether nothing else explains the refusal. A node may refuse a transaction for the sake of those before it.
 */
export function afterRefusal(
  row: WalletRequestRow,
  { kind, words }: SendRefusal,
  counts: boolean,
): Partial<WalletRequestRow> {
  const refusals = (row.refusals ?? 0) + Number(counts);
  if (row.cancelling === 1) {
    const problem = abridge(`${row.problem ?? ""}; the node refused the cancellation: ${words}`, 1000);
    return row.refusals === null ? { refusals, problem } : { refusals };
  }
  const problem = `the node refused it: ${words}`;
  return kind === "invalid" || refusals >= MOST_REFUSALS ? cancelledSince(problem) : { refusals, problem };
}

/**
 * Fails a request that no node takes, and lets the wallet's next transaction have its nonce. It may have reached a pool all the
 * same, so it is followed and keeps its shares until that nonce is used.
 */
export function abandon(store: Store, row: WalletRequestRow): Promise<void> {
  return withTenant(store, row.tenant_id, async (locked: Locked): Promise<void> => {
    const update = locked.db
      .updateTable("wallet_requests")
      .set({ abandoned: 1, status: "failed", transaction_hash: null });
    const changed = await update
      .where("id", "=", row.id)
      .where("settled_at", "is", null)
      .returningAll()
      .executeTakeFirst();
    if (changed !== undefined && row.status !== "failed") announce(locked, changed);
  });
}

/** Has an abandoned request hold its nonce again, for one more try at cancelling it. It gives false if another has the nonce. */
export function reclaimNonce(store: Store, { id, tenant_id, client_id, nonce }: WalletRequestRow): Promise<boolean> {
  return withTenant(store, tenant_id, async ({ db }: Locked): Promise<boolean> => {
    const rivals = db
      .selectFrom("wallet_requests")
      .select("id")
      .where("client_id", "=", client_id)
      .where("nonce", "=", nonce);
    if ((await rivals.where("id", "!=", id).where("abandoned", "is", null).executeTakeFirst()) !== undefined)
      return false;
    await db.updateTable("wallet_requests").set({ abandoned: null }).where("id", "=", id).execute();
    return true;
  });
}
