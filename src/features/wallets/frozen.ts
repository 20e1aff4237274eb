// Whether a wallet is frozen. That needs no chain, so it holds even if cancelling or pausing fails.
import type { WalletInfo } from "../../api/wallets.js";
import { revokes } from "../../sources/effect/source.js";
import { inChunks } from "../../store/queries.js";
import type { Flag, WalletRequestRow, WalletRow } from "../../store/schema.js";
import type { Store } from "../../store/store.js";
import { withTenant, type Locked } from "../../tenancy/lock.js";
import { cancelledSince, foreseenOf } from "./request-rows.js";
import { walletInfo } from "./wallets.js";

async function setFrozen(locked: Locked, wallet: WalletRow, frozen: Flag): Promise<void> {
  const row = locked.db
    .updateTable("wallets")
    .set({ frozen })
    .where("tenant_id", "=", wallet.tenant_id)
    .where("id", "=", wallet.id);
  const { numUpdatedRows } = await row.where("frozen", "!=", frozen).executeTakeFirstOrThrow();
  if (numUpdatedRows > 0n) locked.emit(frozen === 1 ? "wallet.frozen" : "wallet.unfrozen", { walletId: wallet.id });
}

export async function unfreeze(store: Store, wallet: WalletRow): Promise<WalletInfo> {
  await withTenant(store, wallet.tenant_id, (locked: Locked): Promise<void> => setFrozen(locked, wallet, 0));
  return walletInfo({ ...wallet, frozen: 0 });
}

/** Freezes a wallet, and gives the transactions that are now to be cancelled. A revocation is left to run. */
export async function freezeLocked(locked: Locked, wallet: WalletRow): Promise<WalletRequestRow[]> {
  await setFrozen(locked, wallet, 1);
  const open = await locked.db
    .selectFrom("wallet_requests")
    .selectAll()
    .where("open_on", "is not", null)
    .where("tenant_id", "=", wallet.tenant_id)
    .where("wallet_id", "=", wallet.id)
    .where("nonce", "is not", null)
    .where("cancelling", "is", null)
    .execute();
  const doomed = open.filter((row: WalletRequestRow): boolean => row.broadcast === 0 || !revokes(foreseenOf(row)));
  for (const ids of inChunks(doomed.map(({ id }: WalletRequestRow): string => id)))
    await locked.db
      .updateTable("wallet_requests")
      .set(cancelledSince("the wallet was frozen"))
      .where("id", "in", ids)
      .execute();
  return doomed;
}
