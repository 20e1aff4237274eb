// What became of something that a wallet signed, as a confirmed block shows it.
import type { AttestationState } from "../../../api/types.js";
import { unixNow } from "../../../async/clock.js";
import { amountOf, withDecimals, type AssetAmount } from "../../../attestation/effects.js";
import type { Chain, ChainView } from "../../../chains/chain.js";
import type { MinedTransaction } from "../../../chains/evm/receipts.js";
import type { Ledger } from "../../../ledger/ledger.js";
import type { Share } from "../../../ledger/meters.js";
import { listedDigest, runsUntilOf } from "../../../ledger/past-rows.js";
import { assetShares, feeShare } from "../../../ledger/spending.js";
import { updateState } from "../../../log/writes.js";
import { assetsMovedBy } from "../../../sources/effect/amounts.js";
import { assetsOf, distinct } from "../../../sources/effect/declared.js";
import type { ClientRow, WalletRequestRow, WalletRow } from "../../../store/schema.js";
import type { Store } from "../../../store/store.js";
import type { Locked } from "../../../tenancy/lock.js";
import type { Address } from "../../../values/address.js";
import { announce, decisionOfRequest, foreseenOf } from "../request-rows.js";
import type { WalletLimits } from "../rules/limits.js";

export interface Ending {
  readonly row: WalletRequestRow;
  /** It did not run after this second, and never will. */
  readonly time: number;
  /** The state of its decision. It is undefined for a contract wallet, whose decisions the chain's follower settles. */
  readonly state?: Exclude<AttestationState, "outstanding">;
  readonly changes?: Partial<Pick<WalletRequestRow, "status" | "problem" | "transaction_hash">>;
  /** Whether its calls ran. It is undefined if the chain does not show that, and they are then counted as they were foreseen. */
  readonly ran: boolean | undefined;
  /** The transaction that was mined for it, which may have reverted or been a cancellation. */
  readonly mined?: MinedTransaction | undefined;
  /** Whether it gives back all its shares, as a permit does that expired unused. */
  readonly isReleased?: boolean;
}

/** An ending with what it is counted for. */
export interface CountedEnding extends Ending {
  readonly sent: readonly AssetAmount[];
}

/** One wallet on one chain, during one round of following it. */
export interface FollowedWallet {
  readonly store: Store;
  readonly chain: Chain;
  readonly view: ChainView;
  readonly wallet: WalletRow;
  readonly client: ClientRow;
  readonly limits: WalletLimits;
}

/** For how many seconds a node that has passed a transaction may still lack its receipt. */
export const RECEIPT_PATIENCE = 3600;

/** Records an ending. What it sent starts to age from then, in place of what it had reserved. */
export async function writeEnding(locked: Locked, ledger: Ledger, ending: CountedEnding): Promise<void> {
  const { row, state, time, changes = {}, mined, ran, sent, isReleased = false } = ending;
  const foreseen = foreseenOf(row);
  // A contract wallet's agent pays the fee.
  const fee = row.nonce === null ? 0n : (mined?.fee ?? (ran === undefined ? foreseen.effects.fee : 0n));
  const settlement = JSON.stringify(withDecimals({ sent, fee }));
  const ended = await locked.db
    .updateTable("wallet_requests")
    .set({
      ...changes,
      settlement,
      open_on: null,
      cancelling: null,
      uninspected: null,
      abandoned: null,
      settled_at: unixNow(),
    })
    .where("id", "=", row.id)
    .returningAll()
    .executeTakeFirstOrThrow();
  const decision = await decisionOfRequest(locked.db, row);
  // The follower has released an attestation that was not used, and holds it again if a reorganisation brings it back.
  if (state === undefined && ran === false) return;

  const { seq } = decision;
  const until = Math.min(runsUntilOf(decision), Math.max(time, decision.time));
  if (isReleased) await ledger.setHeld(seq, 0);
  const assets = distinct([...assetsMovedBy(foreseen), ...assetsOf(sent)]);
  const shares = assets.flatMap((asset: Address): Share[] =>
    assetShares(row.client_id, { asset, amount: amountOf(sent, asset) }),
  );
  for (const share of row.nonce === null ? shares : [...shares, feeShare(row.client_id, fee)])
    await ledger.replace(seq, until, share, listedDigest(decision));
  if (state === undefined) return;
  await ledger.advance(seq, runsUntilOf(decision) - until);
  await updateState(locked, decision, {
    state,
    runs_until: until,
    transaction_hash: ended.transaction_hash,
    released_after: isReleased ? locked.log.size : null,
  });
  if (changes.status !== undefined && changes.status !== row.status) announce(locked, ended);
}
